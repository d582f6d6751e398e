//! Runs plans: one scheduler for the whole tree, its processes, its job limit and its events.

mod check;
mod depfile;
mod entrances;
mod events;
mod execute;
mod includes;
pub mod inspect;
mod nested;
mod process;
mod scan;
mod scheduler;
mod script;
mod shadows;
mod site;
mod slots;
mod stale;
mod summary;
mod survey;
mod tasks;
mod terminal;
mod workers;

pub use events::{Event, Outcome, Problem, Report, Step, Transcript};
pub use nested::Parent;
pub(crate) use site::Site;
pub use site::{Interrupt, Options, build};
pub use slots::inherited_jobserver;
pub(crate) use tasks::TaskId;
