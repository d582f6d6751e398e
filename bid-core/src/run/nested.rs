//! A `bid` that a recipe starts hands its request to the build that runs the recipe.
//!
//! So there is one graph, one job limit and one writer of the state, however deep `$(MAKE)` goes.
//! The two talk over an abstract socket, which leaves no file behind and serves only its own user.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crossbeam::channel::{Sender, unbounded};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::scheduler::Message;
use super::{Event, Outcome, Site, TaskId};
use crate::graph::{Request, paths};

/// Holds `<socket>:<task>:<build directory>`.
pub const VARIABLE: &str = "BID_PARENT";

#[derive(Serialize, Deserialize)]
pub(super) struct Nested {
    pub task: TaskId,
    pub requests: Vec<Request>,
    /// None for that of the task itself.
    pub environment: Option<Vec<(Vec<u8>, Vec<u8>)>>,
    /// The inode of its standard output. If that is redirected, it gets the events to print.
    pub stdout: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Reply {
    Event(Event),
    End(Outcome),
    /// The makefile has no role, and the request gave a command to be run in that case.
    Foreign,
}

fn send(stream: &mut UnixStream, value: &impl Serialize) -> io::Result<()> {
    let bytes = postcard::to_stdvec(value).map_err(io::Error::other)?;
    stream.write_all(&[&(bytes.len() as u64).to_le_bytes(), &bytes[..]].concat())
}

fn receive<T: DeserializeOwned>(stream: &mut UnixStream) -> io::Result<T> {
    let (mut length, mut bytes) = ([0; 8], Vec::new());
    stream.read_exact(&mut length)?;
    stream
        .take(u64::from_le_bytes(length))
        .read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}

fn connect(name: &str) -> io::Result<UnixStream> {
    UnixStream::connect_addr(&SocketAddr::from_abstract_name(name)?)
}

pub(super) struct Server {
    name: String,
    stopped: Arc<AtomicBool>,
}

impl Server {
    fn start(mailbox: Sender<Message>) -> io::Result<Server> {
        let name = format!("bid-{}-{}", std::process::id(), crate::state::now());
        let listener = UnixListener::bind_addr(&SocketAddr::from_abstract_name(&name)?)?;
        let stopped = Arc::new(AtomicBool::new(false));
        let server = Server {
            name,
            stopped: stopped.clone(),
        };
        thread::Builder::new().spawn(move || {
            for stream in listener
                .incoming()
                .take_while(|_| !stopped.load(Ordering::SeqCst))
                .flatten()
            {
                let peer = rustix::net::sockopt::socket_peercred(&stream);
                if peer.is_ok_and(|peer| peer.uid == rustix::process::geteuid()) {
                    let mailbox = mailbox.clone();
                    thread::Builder::new()
                        .spawn(move || serve(stream, &mailbox))
                        .ok();
                }
            }
        })?;
        Ok(server)
    }

    pub fn stop(&self) {
        self.stopped.store(true, Ordering::SeqCst);
        connect(&self.name).ok();
    }
}

fn serve(mut stream: UnixStream, mailbox: &Sender<Message>) -> io::Result<()> {
    let (sender, replies) = unbounded();
    mailbox
        .send(Message::Nested(Box::new(receive(&mut stream)?), sender))
        .map_err(|_| io::ErrorKind::BrokenPipe)?;
    replies
        .into_iter()
        .try_for_each(|reply| send(&mut stream, &reply))
}

impl Site {
    pub(super) fn address(&self, task: TaskId) -> Option<OsString> {
        let server = self
            .server
            .get_or_init(|| Server::start(self.mailbox.clone()).ok())
            .as_ref()?;
        let start = format!("{}:{}:", server.name, task.0);
        Some(OsString::from_vec(
            [start.as_bytes(), paths::text(&self.options.build_dir)].concat(),
        ))
    }

    /// Serves a recipe's plain `$(MAKE)` line with no process. None if it has to be run after all.
    pub(super) fn make_in_place(&self, task: TaskId, request: Request) -> Option<Outcome> {
        let (sender, replies) = unbounded();
        let nested = Nested {
            task,
            requests: vec![request],
            environment: None,
            stdout: None,
        };
        self.mailbox
            .send(Message::Nested(Box::new(nested), sender))
            .ok()?;
        match replies.recv() {
            Ok(Reply::End(outcome)) => Some(outcome),
            Ok(Reply::Foreign) => None,
            _ => Some(Outcome::Interrupted),
        }
    }
}

/// The build whose recipe started this process.
pub struct Parent {
    socket: String,
    task: TaskId,
    build_dir: PathBuf,
}

impl Parent {
    pub fn from_environment(environment: &[(Vec<u8>, Vec<u8>)]) -> Option<Parent> {
        let (_, value) = environment
            .iter()
            .find(|(name, _)| name == VARIABLE.as_bytes())?;
        let mut parts = value.splitn(3, |byte| *byte == b':');
        let socket = str::from_utf8(parts.next()?).ok()?.to_owned();
        let task = TaskId(str::from_utf8(parts.next()?).ok()?.parse().ok()?);
        Some(Parent {
            socket,
            task,
            build_dir: paths::path(parts.next()?).to_owned(),
        })
    }

    pub fn build_dir(&self) -> &Path {
        &self.build_dir
    }

    /// Has the parent build the requests. None if it is gone.
    pub fn build(
        &self,
        requests: &[Request],
        environment: &[(Vec<u8>, Vec<u8>)],
        events: &mut dyn FnMut(&Event),
    ) -> Option<Outcome> {
        let stdout = Some(rustix::fs::fstat(io::stdout()).map_or(0, |file| file.st_ino));
        let nested = Nested {
            task: self.task,
            requests: requests.to_vec(),
            environment: Some(environment.to_vec()),
            stdout,
        };
        let mut stream = connect(&self.socket).ok()?;
        send(&mut stream, &nested).ok()?;
        loop {
            match receive(&mut stream) {
                Ok(Reply::Event(event)) => events(&event),
                Ok(Reply::End(outcome)) => return Some(outcome),
                Ok(Reply::Foreign) | Err(_) => return Some(Outcome::Interrupted),
            }
        }
    }
}
