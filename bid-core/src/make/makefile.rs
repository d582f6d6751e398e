//! The state of one evaluation, and how it starts.

use super::assign::Specific;
use super::expand::Progress;
use super::rules::Rules;
use super::text::{Pattern, as_path};
use super::variables::{Context, Exporting, Locals, Name, Table, Variable};
use super::{Arguments, Error, Included, MessageKind, Origin, Place, Result, World, builtin};
use rustc_hash::FxHashSet;
use std::cell::RefCell;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Lets a front end take over an include.
pub trait Includer: Send + Sync {
    /// Called for each included name before the disk is asked. `true` means it is handled.
    fn include(&self, makefile: &mut Makefile, name: &[u8]) -> Result<bool>;

    /// Whether `$(wildcard)` finds this name even if no such file is on disk.
    fn provides(&self, _name: &[u8]) -> bool {
        false
    }
}

/// What a run of make starts with.
#[derive(Clone)]
pub struct Setup {
    /// Absolute. Relative names are relative to it.
    pub dir: PathBuf,
    pub world: Arc<dyn World>,
    pub includer: Option<Arc<dyn Includer>>,
    pub environment: Vec<(Vec<u8>, Vec<u8>)>,
    pub arguments: Arguments,
    /// `$(MAKE)`
    pub make_command: Vec<u8>,
    /// `$(MAKELEVEL)`
    pub level: u32,
    /// Whether to keep [`Makefile::names_seen`].
    pub track_names: bool,
}

impl Setup {
    pub fn new(dir: PathBuf, world: Arc<dyn World>) -> Setup {
        Setup {
            dir,
            world,
            includer: None,
            environment: Vec::new(),
            arguments: Arguments::default(),
            make_command: b"make".to_vec(),
            level: 0,
            track_names: false,
        }
    }
}

/// The variables and rules of one run of make.
///
/// Deeply recursive makefiles need a stack of 64 MB to reach the limits that stop them.
pub struct Makefile {
    pub(super) dir: PathBuf,
    pub(super) world: Arc<dyn World>,
    pub(super) includer: Option<Arc<dyn Includer>>,
    pub(super) environment: Vec<(Vec<u8>, Vec<u8>)>,
    pub(super) arguments: Arguments,

    pub(super) variables: Table,
    /// Shortest pattern first.
    pub(super) pattern_variables: Vec<(Pattern, Specific)>,
    /// The globals that may change a recipe's environment, so that not all need be looked at.
    pub(super) export_candidates: FxHashSet<Name>,
    pub(super) export_all: bool,
    pub(super) seen: Option<RefCell<FxHashSet<u32>>>,

    pub(super) context: Context,
    pub(super) locals: Locals,
    pub(super) progress: Progress,

    pub(super) place: Option<Place>,
    pub(super) included: Vec<Included>,
    /// The files being read, the outermost first, each with its include line.
    pub(super) including: Vec<(Vec<u8>, Option<Place>)>,
    pub(super) recipe_prefix: u8,
    /// Off while the files of `MAKEFILES` are read.
    pub(super) sets_default_goal: bool,

    pub(super) rules: Rules,
    /// `$(shell)` starts a shell wherever GNU make would, even where that is needless.
    pub(super) shell_like_gnu: bool,
}

impl Makefile {
    pub fn new(setup: Setup) -> Result<Makefile> {
        let mut makefile = Makefile {
            variables: builtin::variables(!setup.arguments.no_builtin_variables),
            rules: Rules::new(!setup.arguments.no_builtin_rules),
            dir: setup.dir,
            world: setup.world,
            includer: setup.includer,
            environment: setup.environment,
            arguments: setup.arguments,
            pattern_variables: Vec::new(),
            export_candidates: FxHashSet::default(),
            export_all: false,
            seen: setup.track_names.then(RefCell::default),
            context: Context::default(),
            locals: Locals::default(),
            progress: Progress::default(),
            place: None,
            included: Vec::new(),
            including: Vec::new(),
            recipe_prefix: b'\t',
            sets_default_goal: true,
            shell_like_gnu: false,
        };
        makefile.preset(b"MAKE_COMMAND", &setup.make_command, Origin::Default, false);
        makefile.import_environment(setup.level);
        makefile.define_run_variables();
        makefile.define_command_line_variables()?;
        makefile.define_makeflags(false);
        for text in makefile.arguments.evals.clone() {
            makefile.eval(&text)?;
        }
        Ok(makefile)
    }

    fn import_environment(&mut self, level: u32) {
        let level = (b"MAKELEVEL".to_vec(), level.to_string().into_bytes());
        for (name, value) in self.environment.iter().chain([&level]) {
            let text = Arc::new(value.clone());
            let mut variable = Variable::new(name[..].into(), text, Origin::Environment, true);
            match name.as_slice() {
                // The user's login shell never runs recipes.
                b"SHELL" => {
                    (variable.value, variable.origin) =
                        (Arc::new(b"/bin/sh".to_vec()), Origin::File)
                }
                b"MAKEFLAGS" | b"MFLAGS" | b"MAKEOVERRIDES" => continue,
                b"MAKELEVEL" => variable.recursive = false,
                _ => variable.exporting = Exporting::Inherited,
            }
            self.variables
                .insert(variable.name.clone(), Arc::new(variable));
        }
    }

    fn define_run_variables(&mut self) {
        let dir = self.dir.as_os_str().as_bytes().to_vec();
        self.preset(b"CURDIR", &dir, Origin::File, false);
        self.preset(b".DEFAULT_GOAL", b"", Origin::File, false);
        let dirs = self.include_dirs().join(&b' ');
        self.preset(b".INCLUDE_DIRS", &dirs, Origin::Default, true);
        if self.arguments.no_builtin_rules {
            self.preset(b"SUFFIXES", b"", Origin::Default, false);
        }
        let goals = self.arguments.goals.clone();
        let goals = goals.iter().map(|goal| super::text::strip_dot_slash(goal));
        let goals: Vec<_> = goals.collect();
        if !goals.is_empty() {
            self.preset(b"MAKECMDGOALS", &goals.join(&b' '), Origin::Default, false);
        }
        for goal in goals {
            self.mention(goal);
        }
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    pub fn world(&self) -> &Arc<dyn World> {
        &self.world
    }

    /// After [`finish`](Makefile::finish), with the flags that the makefiles put in `MAKEFLAGS`.
    pub fn arguments(&self) -> &Arguments {
        &self.arguments
    }

    /// The line being read. While an [`Includer`] runs, that is the include line.
    pub fn place(&self) -> Option<Place> {
        self.place.clone()
    }

    pub(super) fn absolute(&self, name: &[u8]) -> PathBuf {
        self.dir.join(as_path(name))
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        Error::new(self.place(), message)
    }

    pub(super) fn warn(&self, place: Option<&Place>, text: &str) {
        self.world
            .message(MessageKind::Warning, place, text.as_bytes());
    }

    /// Runs `action` with another target's variables in force.
    pub(super) fn within<T>(&mut self, context: Context, action: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = action(self);
        self.context = outer;
        result
    }

    /// Runs `action` as if `place` were being read.
    pub(super) fn at<T>(&mut self, place: Option<Place>, action: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let result = action(self);
        self.place = outer;
        result
    }
}
