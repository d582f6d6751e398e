//! The scheduler: one thread that owns the graph, and hands out evaluations and steps.
//!
//! Make runs directories one after the other. Here that order is two gates. A directory is read,
//! and its compiles start, once all before it are *prepared*: read, with their generators run. A
//! user's own recipe waits until all before it have *ended*. A link waits for just the files that
//! the linker will find.

mod dispatch;
mod readiness;
mod requests;
mod skipping;
mod wiring;

use std::collections::{BinaryHeap, VecDeque};

use std::sync::Arc;

use crossbeam::channel::{Receiver, Sender, select};
use rustc_hash::{FxHashMap, FxHashSet};

use super::nested::{Nested, Reply};
use super::slots::Slots;
use super::summary::Summary;
use super::survey::Survey;
use super::tasks::{Edge, TaskId, Tasks};
use super::workers::Workers;
use super::{Event, Outcome, Problem, Report, Site};
use crate::graph::plan::NodeId;
use crate::graph::unit::{Loaded, Scene, Unit};
use crate::graph::{Request, Settings};
use crate::state::FileId;
use skipping::{Branch, BranchId};

pub enum Message {
    Finished(TaskId, Finished),
    Tell(TaskId, Event),
    Note(String),
    Token(jobserver::Acquired),
    Nested(Box<Nested>, Sender<Reply>),
}

/// What a worker found.
pub enum Finished {
    Loaded(Loaded),
    Surveyed {
        is_opaque: bool,
    },
    Current,
    Ran(Report),
    /// The step is to be tried again once these offers are taken up.
    Needs(Vec<TaskId>),
    Problem(Problem),
}

struct Work {
    kind: WorkKind,
    audience: usize,
    /// The smallest branch that it lies in.
    branch: Option<BranchId>,
    /// Tasks that it has waited for, or must not wait for.
    awaited: Vec<TaskId>,
    /// The last of the pauses that it has been through.
    paused: Option<Pause>,
}

enum WorkKind {
    Load(Box<Entry>),
    /// The sub-make of a directory with no role.
    Foreign(Box<Entry>),
    Survey(Arc<Survey>, usize),
    /// A step, or a target whose sources must exist. With the files that its searches found.
    Node(Arc<Unit>, NodeId, Vec<FileId>),
    /// Answers a nested request, once all of it has ended.
    Answer {
        client: TaskId,
        replies: Sender<Reply>,
        done: TaskId,
    },
}

/// A request in its place in the graph.
#[derive(Clone)]
struct Entry {
    request: Arc<Request>,
    settings: Arc<Settings>,
    /// The requester. None for a request from outside.
    from: Option<Arc<Scene>>,
    /// Ends when all that make would have finished before this request has ended.
    predecessors: Option<TaskId>,
    prepared: TaskId,
    done: TaskId,
    /// The unit as it was read before its included makefiles were remade, and how often they were.
    earlier: Option<(Arc<Unit>, u32)>,
    /// A summary may spare reading it.
    has_summary: bool,
    /// The smallest branch that it lies in. Once it is being read, that may be its own.
    branch: Option<BranchId>,
}

/// Who hears of a task, and whom its failure concerns.
#[derive(Clone, Default)]
struct Audience {
    /// A nested `bid` that prints the events itself.
    listener: Option<Sender<Reply>>,
    /// Its failure is for a recipe to judge, or was in work that may not be needed.
    is_contained: bool,
    is_muted: bool,
    outcome: Option<Outcome>,
    is_foreign: bool,
}

/// What a task stands back for, from the shortest wait to the longest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pause {
    /// Until no directory is being read and no generator runs.
    Generators,
    /// The same, and after those that waited for that.
    Importers,
    /// Until every directory has been read, or nothing else can be done.
    Discovery,
}

struct Running {
    uses_slot: bool,
    /// It is a compile behind the launcher.
    is_launched: bool,
    discovers: bool,
    output: Option<FileId>,
    /// The nested requests that it waits for. Each has the loan of a slot.
    waits_for: Vec<TaskId>,
    /// The directories of all its nested requests so far.
    entered: Vec<std::path::PathBuf>,
}

pub struct Scheduler<'a> {
    site: &'a Arc<Site>,
    events: &'a mut dyn FnMut(&Event),
    tasks: Tasks<Work>,
    audiences: Vec<Audience>,
    /// Steps that wait for a slot: generators first, then the longest, then in make's order.
    queue: BinaryHeap<(bool, u32, std::cmp::Reverse<TaskId>)>,
    /// The same for compiles that go through a launcher, which have a limit of their own.
    launch_queue: BinaryHeap<(bool, u32, std::cmp::Reverse<TaskId>)>,
    evaluations: VecDeque<TaskId>,
    running: FxHashMap<TaskId, Running>,
    paused: Vec<(Pause, TaskId)>,
    /// Tasks that wait for another by no edge of the graph, under the one they wait for.
    watchers: FxHashMap<TaskId, Vec<TaskId>>,
    loads: Vec<TaskId>,
    /// Loads whose summaries can be judged only when the phases beside them have been.
    skippable: Vec<(TaskId, Summary)>,
    /// Those that can be judged at once, gathered so that all cores take their stamps.
    self_contained: Vec<(TaskId, Summary)>,
    /// The sorted files of each summary that stood. Their steps are not among the producers.
    passed_over: Vec<Vec<FileId>>,
    /// Each comes after those that it lies in.
    branches: Vec<Branch>,
    notes: FxHashSet<String>,
    outcome: Outcome,
    /// Steps dealt with, and steps known.
    progress: (usize, usize),
    /// Known steps that nothing has asked for yet. In a partial build, most stay so.
    unwanted: Vec<TaskId>,
    /// A dry run has passed over a recipe, which might have made any file.
    skipped_recipe: bool,
    workers: Workers,
    cores: usize,
    // The thread that waits for a token must end before the tokens in the inbox are given back.
    slots: Slots,
    inbox: Receiver<Message>,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        site: &'a Arc<Site>,
        inbox: Receiver<Message>,
        events: &'a mut dyn FnMut(&Event),
    ) -> Scheduler<'a> {
        Scheduler {
            site,
            events,
            tasks: Tasks::new(),
            audiences: vec![Audience::default()],
            queue: BinaryHeap::new(),
            launch_queue: BinaryHeap::new(),
            evaluations: VecDeque::new(),
            running: FxHashMap::default(),
            paused: Vec::new(),
            watchers: FxHashMap::default(),
            loads: Vec::new(),
            skippable: Vec::new(),
            self_contained: Vec::new(),
            passed_over: Vec::new(),
            branches: Vec::new(),
            notes: FxHashSet::default(),
            outcome: Outcome::Done,
            progress: (0, 0),
            unwanted: Vec::new(),
            skipped_recipe: false,
            workers: Workers::new(site.mailbox.clone()),
            cores: site.cores,
            slots: Slots::default(),
            inbox,
        }
    }

    pub fn run(mut self, requests: &[Request], settings: &Settings) -> Outcome {
        let done = self.enter_in_turn(requests, settings, 0, None);
        self.tasks.want(done);
        loop {
            while let Some(task) = self.tasks.next_ready() {
                self.examine(task);
            }
            self.dispatch();
            if self.decide_self_contained()
                || self.tasks.has_ready()
                || !self.is_stopping() && self.resume()
            {
                continue;
            }
            if self.running.is_empty() {
                break;
            }
            self.site.store.flush().ok();
            select! {
                recv(self.inbox) -> message => message.into_iter().for_each(|message| self.receive(message)),
                recv(self.site.options.interrupt.1) -> _ => {
                    self.outcome = Outcome::Interrupted;
                    self.site.terminate_children();
                }
            }
        }
        if self.outcome == Outcome::Done && !self.tasks.has_ended(done) {
            self.fail(
                done,
                Problem::new("the build is stuck: its steps wait for each other"),
            );
        } else if self.tasks.has_failed(done) {
            self.outcome = self.outcome.max(Outcome::StepFailed);
        }
        // A token that arrives late must still go back to the make above.
        drop(std::mem::take(&mut self.slots));
        for message in self.inbox.try_iter() {
            if let Message::Note(text) = message {
                (self.events)(&Event::Note(text));
            }
        }
        if self.outcome != Outcome::Interrupted {
            self.renew_summaries();
        }
        self.outcome
    }

    fn is_stopping(&self) -> bool {
        self.outcome == Outcome::Interrupted
            || self.outcome != Outcome::Done && !self.site.options.keep_going
    }

    fn add(&mut self, kind: WorkKind, audience: usize) -> TaskId {
        self.tasks.add(Some(Work {
            kind,
            audience,
            branch: None,
            awaited: Vec::new(),
            paused: None,
        }))
    }

    fn connect_all(&mut self, task: TaskId, edge: Edge, others: impl IntoIterator<Item = TaskId>) {
        others
            .into_iter()
            .for_each(|other| self.tasks.connect(task, edge, other));
    }

    fn audience(&self, task: TaskId) -> usize {
        self.tasks.work(task).map_or(0, |work| work.audience)
    }

    fn tell(&mut self, task: TaskId, event: Event) {
        let index = self.audience(task);
        let audience = &mut self.audiences[index];
        let outcome = match &event {
            _ if audience.is_muted => return,
            Event::Note(text) if !self.notes.insert(text.clone()) => return,
            Event::Error(_) => Outcome::BadInput,
            Event::Finished(Report {
                failure: Some(_), ..
            }) => Outcome::StepFailed,
            _ => Outcome::Done,
        };
        audience.outcome = audience.outcome.max(Some(outcome));
        if !audience.is_contained {
            self.outcome = self.outcome.max(outcome);
        }
        match &audience.listener {
            Some(listener) => drop(listener.send(Reply::Event(event))),
            None => (self.events)(&event),
        }
    }

    fn tell_progress(&mut self) {
        self.unwanted.retain(|task| !self.tasks.is_wanted(*task));
        let (done, known) = (self.progress.0, self.progress.1 - self.unwanted.len());
        (self.events)(&Event::Progress { done, known });
    }

    fn fail(&mut self, task: TaskId, problem: Problem) {
        self.tell(task, Event::Error(problem));
        self.end(task, true);
    }

    fn end(&mut self, task: TaskId, failed: bool) {
        if let Some(Work {
            kind: WorkKind::Node(..),
            ..
        }) = self.tasks.work(task)
        {
            self.progress.0 += 1;
        }
        self.tasks.end(task, failed);
        for watcher in self.watchers.remove(&task).unwrap_or_default() {
            self.tasks.retry(watcher);
        }
    }

    fn receive(&mut self, message: Message) {
        match message {
            Message::Tell(task, event) => {
                if matches!(event, Event::Started(_)) {
                    self.tell_progress();
                }
                self.tell(task, event);
            }
            Message::Note(text) => (self.events)(&Event::Note(text)),
            Message::Token(token) => self.slots.receive(token),
            Message::Nested(nested, replies) => self.accept(*nested, replies),
            Message::Finished(task, finished) => {
                self.running.remove(&task);
                self.conclude(task, finished);
            }
        }
    }

    fn conclude(&mut self, task: TaskId, finished: Finished) {
        match finished {
            Finished::Loaded(loaded) => self.loaded(task, loaded),
            Finished::Surveyed { is_opaque } => self.surveyed(task, is_opaque),
            Finished::Current => self.end(task, false),
            Finished::Problem(problem) => self.fail(task, problem),
            Finished::Needs(offers) => {
                offers.iter().for_each(|offer| self.tasks.want(*offer));
                self.await_offers(task, offers);
            }
            Finished::Ran(report) => {
                let failed = report.failure.is_some();
                self.tell(task, Event::Finished(report));
                self.end(task, failed);
                self.tell_progress();
            }
        }
    }
}
