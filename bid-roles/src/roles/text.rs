//! What BID's roles add to the engine's words for talking to a makefile.

use std::path::PathBuf;
use std::sync::Arc;

pub use bid_core::graph::text::*;
use bid_core::graph::{Action, Class, Tool, paths};
use bid_core::make::{Makefile, Recipe, Result};

pub trait Text {
    /// The variable as an absolute path.
    fn path(&mut self, name: &str) -> Result<PathBuf>;
    /// Whether this is the evaluation for one system, in its `OBJ-` directory.
    fn has_system(&mut self) -> Result<bool>;
    /// `text`, if the user wants to be told what steps do.
    fn label(&mut self, text: &'static str) -> Result<Option<&'static str>>;
    /// A recipe of commands, which are shown unless `VERBOSE` is `@`.
    fn tool_recipe(
        &mut self,
        label: &'static str,
        class: Class,
        lines: &[&str],
    ) -> Result<Option<Arc<Recipe>>>;
}

impl Text for Makefile {
    fn path(&mut self, name: &str) -> Result<PathBuf> {
        let value = self.get(name)?;
        Ok(paths::absolute(self.dir(), paths::path(&value)))
    }

    fn has_system(&mut self) -> Result<bool> {
        self.is_set("SYSTEM")
    }

    fn label(&mut self, text: &'static str) -> Result<Option<&'static str>> {
        Ok((self.is("SHOWMESSAGES", "y")? || self.is("SHOWMESSAGES", "true")?).then_some(text))
    }

    fn tool_recipe(
        &mut self,
        label: &'static str,
        class: Class,
        lines: &[&str],
    ) -> Result<Option<Arc<Recipe>>> {
        let tool = Tool {
            label: self.label(label)?,
            class,
            depfile_suffix: None,
        };
        let lines: Vec<Word> = lines.iter().map(|line| cat!["$(VERBOSE)", line]).collect();
        Ok(Some(Action::Tool(tool).recipe(&lines)))
    }
}
