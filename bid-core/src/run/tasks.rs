//! The one graph of the build. It grows while it runs, and only its wanted part runs.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Serialize, Deserialize)]
pub struct TaskId(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    /// Waits for the other task to end, however it ends.
    After,
    /// Also fails if the other task does.
    Needs,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Offered,
    Wanted,
    Released,
    Ended,
}

struct Task<W> {
    work: Option<W>,
    state: State,
    failed: bool,
    pending: u32,
    before: Vec<TaskId>,
    dependents: Vec<(TaskId, Edge)>,
}

pub struct Tasks<W> {
    tasks: Vec<Task<W>>,
    /// Wanted tasks whose edges are all satisfied.
    ready: std::collections::VecDeque<TaskId>,
}

impl<W> Tasks<W> {
    pub fn new() -> Tasks<W> {
        Tasks {
            tasks: Vec::new(),
            ready: std::collections::VecDeque::new(),
        }
    }

    fn task(&self, id: TaskId) -> &Task<W> {
        &self.tasks[id.0 as usize]
    }

    fn task_mut(&mut self, id: TaskId) -> &mut Task<W> {
        &mut self.tasks[id.0 as usize]
    }

    /// A task with no work only joins others.
    pub fn add(&mut self, work: Option<W>) -> TaskId {
        let task = Task {
            work,
            state: State::Offered,
            failed: false,
            pending: 0,
            before: Vec::new(),
            dependents: Vec::new(),
        };
        self.tasks.push(task);
        TaskId(self.tasks.len() as u32 - 1)
    }

    /// `task` must still be waiting for something, or not be wanted yet.
    pub fn connect(&mut self, task: TaskId, edge: Edge, other: TaskId) {
        if self.has_ended(other) {
            self.task_mut(task).failed |= edge == Edge::Needs && self.has_failed(other);
            return;
        }
        self.task_mut(other).dependents.push((task, edge));
        let entry = self.task_mut(task);
        entry.pending += 1;
        entry.before.push(other);
        if self.is_wanted(task) {
            self.want(other);
        }
    }

    /// A task that ends after all of `others`, if any of them has yet to.
    pub fn join(&mut self, others: impl IntoIterator<Item = TaskId>) -> Option<TaskId> {
        let mut others: Vec<TaskId> = others
            .into_iter()
            .filter(|other| !self.has_ended(*other))
            .collect();
        others.sort_unstable();
        others.dedup();
        if others.len() < 2 {
            return others.pop();
        }
        let join = self.add(None);
        others
            .into_iter()
            .for_each(|other| self.connect(join, Edge::After, other));
        Some(join)
    }

    /// Wants a task and all that it waits for. Earlier tasks become ready first.
    pub fn want(&mut self, id: TaskId) {
        let (mut stack, mut ready) = (vec![id], Vec::new());
        while let Some(id) = stack.pop() {
            let task = self.task_mut(id);
            if task.state == State::Offered {
                task.state = if task.pending == 0 {
                    State::Released
                } else {
                    State::Wanted
                };
                ready.extend((task.pending == 0).then_some(id));
                stack.extend(&task.before);
            }
        }
        ready.sort_unstable();
        self.ready.extend(ready);
    }

    pub fn end(&mut self, id: TaskId, failed: bool) {
        let task = self.task_mut(id);
        (task.state, task.work, task.before) = (State::Ended, None, Vec::new());
        task.failed |= failed;
        let failed = task.failed;
        for (id, edge) in std::mem::take(&mut task.dependents) {
            let dependent = self.task_mut(id);
            dependent.pending -= 1;
            dependent.failed |= failed && edge == Edge::Needs;
            if dependent.pending == 0 && dependent.state == State::Wanted {
                dependent.state = State::Released;
                self.ready.push_back(id);
            }
        }
    }

    pub fn next_ready(&mut self) -> Option<TaskId> {
        self.ready.pop_front()
    }

    /// Has a released task looked at again.
    pub fn retry(&mut self, id: TaskId) {
        self.ready.push_back(id);
    }

    pub fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    pub fn work(&self, id: TaskId) -> Option<&W> {
        self.tasks.get(id.0 as usize)?.work.as_ref()
    }

    pub fn work_mut(&mut self, id: TaskId) -> Option<&mut W> {
        self.task_mut(id).work.as_mut()
    }

    pub fn is_wanted(&self, id: TaskId) -> bool {
        self.task(id).state != State::Offered
    }

    pub fn has_ended(&self, id: TaskId) -> bool {
        self.task(id).state == State::Ended
    }

    /// Whether it failed, or something that it needs did.
    pub fn has_failed(&self, id: TaskId) -> bool {
        self.task(id).failed
    }

    /// One of the tasks that it still waits for.
    pub fn obstacle(&self, id: TaskId) -> Option<TaskId> {
        self.task(id)
            .before
            .iter()
            .copied()
            .find(|other| !self.has_ended(*other))
    }
}
