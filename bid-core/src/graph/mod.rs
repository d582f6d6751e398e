//! Steps, files and their order: from a request, through evaluation, to a plan.

mod dialect;
mod driver;
mod environment;
mod observe;
pub mod paths;
pub(crate) mod plan;
mod planner;
pub(crate) mod reads;
mod recorder;
mod request;
pub mod text;
pub(crate) mod unit;

pub use dialect::{
    Action, Call, Class, Dialect, Layout, Offer, Performed, Ran, Reader, SubMake, Tool,
};
pub(crate) use environment::Settings;
pub use recorder::Recorder;
pub(crate) use request::path_bytes;
pub use request::{Flags, Request};
