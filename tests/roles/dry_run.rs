//! Reads the commands of a dry run. That shows flags for any system and mode, with no compiler for it.

use crate::support::Sandbox;

/// The commands that a build would run, with single spaces and one at each end.
pub struct Commands(Vec<String>);

pub struct Line(pub String);

impl Commands {
    #[track_caller]
    pub fn of(tree: &Sandbox, arguments: &str) -> Commands {
        let output = tree
            .run(&format!("bid build -n -v {arguments}"))
            .ok()
            .output;
        let spaced = |line: &str| {
            format!(
                " {} ",
                line.split_whitespace().collect::<Vec<_>>().join(" ")
            )
        };
        Commands(output.lines().map(spaced).collect())
    }

    /// Those that write a file, as `-o` or `ar` names it.
    pub fn all_making(&self, file: &str) -> Vec<Line> {
        let marks = [format!(" -o {file} "), format!(" crs {file} ")];
        let lines = self
            .0
            .iter()
            .filter(|line| marks.iter().any(|mark| line.contains(mark)));
        lines.cloned().map(Line).collect()
    }

    #[track_caller]
    pub fn making(&self, file: &str) -> Line {
        let mut lines = self.all_making(file);
        assert_eq!(
            lines.len(),
            1,
            "commands for {file} in\n{}",
            self.0.join("\n")
        );
        lines.remove(0)
    }
}

impl Line {
    /// Whole words, next to each other.
    pub fn holds(&self, words: &str) -> bool {
        self.0.contains(&format!(" {words} "))
    }

    #[track_caller]
    pub fn has(&self, words: &str) -> &Line {
        assert!(self.holds(words), "no {words:?} in{}", self.0);
        self
    }

    #[track_caller]
    pub fn lacks(&self, text: &str) -> &Line {
        assert!(!self.0.contains(text), "{text:?} in{}", self.0);
        self
    }
}

/// `pkg/app/server`: the program `app` from `main.c`, in a tree whose C library is said to be there.
pub fn app(settings: &str) -> Sandbox {
    let tree = with_start_up_code();
    tree.role(
        "app/server",
        "prog",
        &format!("TARGET = app\nSRC_C = main.c\n{settings}"),
    );
    for source in ["main.c", "extra.c", "class.cc", "start.S"] {
        tree.write(&format!("pkg/app/server/{source}"), "");
    }
    tree
}

/// A tree with the files that the built-in modes look for.
pub fn with_start_up_code() -> Sandbox {
    let tree = Sandbox::new();
    for file in [
        "crt0.o",
        "crt0.s.o",
        "main_stat.ld",
        "main_dyn.ld",
        "main_rel.ld",
    ] {
        tree.write(&format!("../build/lib/{file}"), "");
    }
    tree
}
