//! The one door between evaluation and the machine, so that a caller can cache and record.

use super::{Place, Result, Source};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Everything that evaluation sees or does outside itself.
///
/// Paths are absolute but not normalised. An error aborts evaluation and is passed up unchanged.
pub trait World: std::any::Any + Send + Sync {
    /// A makefile, or `None` if it is absent.
    fn source(&self, path: &Path) -> Result<Option<Arc<Source>>>;
    /// Asked by `vpath` and by the search for a pattern rule.
    fn exists(&self, path: &Path) -> Result<bool>;
    /// One word of `$(wildcard)`, or a glob in a rule or include line. See [`glob`](super::glob()).
    fn wildcard(&self, dir: &Path, pattern: &[u8]) -> Result<Vec<Vec<u8>>>;
    fn realpath(&self, path: &Path) -> Result<Option<PathBuf>>;
    /// Runs `argv`, which is never empty, for `$(shell)` or `!=`.
    fn shell(&self, dir: &Path, argv: &[Vec<u8>]) -> Result<ShellOutput>;
    /// `$(file <name)`.
    fn read_file(&self, path: &Path) -> Result<Option<Vec<u8>>>;
    /// `$(file >name,text)` and `$(file >>name,text)`.
    fn write_file(&self, path: &Path, text: &[u8], append: bool) -> Result<()>;
    /// `$(info)`, `$(warning)` and make's own warnings. The text has no last newline.
    fn message(&self, kind: MessageKind, place: Option<&Place>, text: &[u8]);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageKind {
    Info,
    Warning,
}

/// What a command wrote, untouched, and its exit status.
#[derive(Clone, Debug)]
pub struct ShellOutput {
    pub stdout: Vec<u8>,
    pub status: i32,
}
