//! `bid ecos` from end to end, on the small repository beside this file.

mod building;
mod custom_steps;
mod errors;
mod headers;
mod inference;
mod project;
mod running;
mod verbs;
