//! Builds BID (DROPS/L4) source trees from their unchanged Makefiles.
//!
//! Load a [`Tree`], describe a [`Build`], and then plan it or run it. The library prints nothing:
//! all that happens arrives as an [`Event`].
//!
//! ```
//! use bid_roles::{Event, Outcome, Tree};
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let dir = tempfile::tempdir()?;
//! bid_roles::init(dir.path())?;
//! let server = dir.path().join("pkg/hello/server");
//! std::fs::create_dir_all(&server)?;
//! std::fs::write(server.join("../Makefile"), "PKGDIR = .\nL4DIR ?= ../..\ninclude $(L4DIR)/mk/subdir.mk\n")?;
//! std::fs::write(server.join("main.c"), "int main(void) { return 0; }\n")?;
//! std::fs::write(
//!     server.join("Makefile"),
//!     "PKGDIR ?= ..\nL4DIR ?= $(PKGDIR)/../..\n\
//!      TARGET = hello\nMODE = host\nSRC_C = main.c\n\
//!      include $(L4DIR)/mk/prog.mk\n",
//! )?;
//!
//! let build = Tree::load(dir.path())?.build().directory("pkg/hello").variable("OPTS", "-O1");
//! assert!(build.plan()?.iter().any(|step| step.output.ends_with("main.o")));
//!
//! let mut made = Vec::new();
//! let outcome = build.run(|event| {
//!     if let Event::Finished(report) = event {
//!         made.push(report.step.output.clone());
//!     }
//! })?;
//! assert_eq!(outcome, Outcome::Done);
//! assert!(made.iter().any(|file| file.ends_with("bin/host/hello")));
//! assert!(build.plan()?.is_empty());
//! # Ok(())
//! # }
//! ```

#[doc(hidden)]
pub mod aros;
#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod ecos;
#[doc(hidden)]
pub mod epics;
mod matrix;
mod roles;
#[doc(hidden)]
pub mod scaffold;
#[doc(hidden)]
pub mod tools;
mod tree;

pub use bid_core::{Event, Interrupt, Outcome, Problem, Report, Step, Transcript};
#[doc(hidden)]
pub use roles::is_role;
#[doc(hidden)]
pub use roles::runux::run_test;
pub use tree::{Build, Tree, init};
