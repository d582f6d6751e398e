//! The doc role with real doxygen, LaTeX and fig2dev, and `bid check`.

#[path = "../support/mod.rs"]
mod support;

mod check;
mod doxygen;
mod fuzz;
mod latex;
