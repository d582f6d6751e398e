//! A source tree, and builds of it: the library's front door.

mod build;
mod locate;

use std::path::{Path, PathBuf};

use bid_core::Problem;

pub use build::Build;
pub(crate) use locate::stays_in;

/// Makes a new, empty tree in `dir`. No file is overwritten.
pub fn init(dir: impl AsRef<Path>) -> Result<(), Problem> {
    locate::check_name(&locate::absolute(dir.as_ref())?)?;
    crate::scaffold::init(dir.as_ref()).map_err(Problem::new)
}

/// A BID source tree, as seen from one directory.
#[derive(Clone, Debug)]
pub struct Tree {
    root: PathBuf,
    /// The source directory from which names count.
    dir: PathBuf,
    /// Where the user stands, which may be in a build directory.
    standing: PathBuf,
    /// That build directory.
    within: Option<PathBuf>,
}

impl Tree {
    /// Finds the tree that `dir` belongs to. It may be a source directory, a directory of a build
    /// tree, or a package outside the tree whose Makefile names it.
    pub fn load(dir: impl AsRef<Path>) -> Result<Tree, Problem> {
        Tree::load_with(dir.as_ref(), &[])
    }

    /// The same, where `L4DIR` may be among the command line's assignments.
    #[doc(hidden)]
    pub fn load_with(dir: &Path, assignments: &[Vec<u8>]) -> Result<Tree, Problem> {
        locate::tree(&locate::absolute(dir)?, assignments)
    }

    /// The tree of the first directory named, if that is not the tree of the current directory.
    #[doc(hidden)]
    pub fn load_for(directories: &[PathBuf], assignments: &[Vec<u8>]) -> Result<Tree, Problem> {
        let here = locate::absolute(Path::new("."))?;
        let around = locate::tree(&here, assignments);
        let named = directories
            .first()
            .map(|dir| Tree::load_with(dir, assignments));
        match (around, named) {
            (Ok(around), Some(Ok(named))) if around.root == named.root => Ok(around),
            (_, Some(Ok(named))) => Ok(Tree {
                dir: here.clone(),
                standing: here,
                ..named
            }),
            (Err(_), Some(problem)) => problem,
            (around, _) => around,
        }
    }

    /// The source directory that a directory of the build tree stands for, if its Makefile says.
    pub(crate) fn source_behind(dir: &Path) -> Option<PathBuf> {
        locate::generated(dir).map(|[_, _, source_dir]| source_dir)
    }

    /// The directory that Makefiles call `L4DIR`.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The directory that a name on the command line stands for.
    #[doc(hidden)]
    pub fn source_path(&self, name: &Path) -> Result<PathBuf, Problem> {
        let path = locate::absolute(&self.dir.join(name))?;
        locate::check_name(&path).map(|()| path)
    }

    /// A build of the directory that the tree was loaded from, with this process's environment.
    pub fn build(&self) -> Build {
        Build::new(self.clone())
    }
}
