//! Random trees and random edits, each followed by a comparison with a clean build.
//!
//! `BID_TEST_EDITS` and `BID_TEST_SEED` make it a long run, or repeat one.

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, SystemTime};

use crate::assert_same_installed;
use crate::support::Sandbox;
use crate::support::mutation::{Random, setting};

const EDITS_PER_TREE: u64 = 50;

/// The choices that make up a package. Each is a digit, so that edits keep a file's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Knob {
    State,
    Header,
    HidingHeader,
    HidingLibrary,
    FirstSource,
    SecondSource,
    Define,
    LocalSettings,
    GeneratorInput,
    GeneratorRecipe,
    LibraryName,
    LibrarySystem,
    ProgramName,
    Uses,
    PhonyRecipe,
    Question,
    Answer,
}

use Knob::*;

const KNOBS: [Knob; 17] = [
    State,
    Header,
    HidingHeader,
    HidingLibrary,
    FirstSource,
    SecondSource,
    Define,
    LocalSettings,
    GeneratorInput,
    GeneratorRecipe,
    LibraryName,
    LibrarySystem,
    ProgramName,
    Uses,
    PhonyRecipe,
    Question,
    Answer,
];

struct Model {
    packages: Vec<BTreeMap<Knob, usize>>,
    /// For the command line and the environment.
    variables: [usize; 2],
}

impl Model {
    fn files(&self) -> BTreeMap<String, String> {
        let mut files = BTreeMap::new();
        for (index, knobs) in self
            .packages
            .iter()
            .enumerate()
            .filter(|(_, knobs)| knobs[&State] != 0)
        {
            let mut add =
                |name: &str, text: String| files.insert(format!("pkg/p{index}/{name}"), text);
            let role = |up: &str, role: &str, settings: &str| {
                format!(
                    "PKGDIR ?= {up}\nL4DIR ?= $(PKGDIR)/../..\n{settings}\ninclude $(L4DIR)/mk/{role}.mk\n"
                )
            };
            let live = |other: &usize| self.packages[*other][&State] > 1;
            let used = Some(knobs[&Uses] % self.packages.len())
                .filter(live)
                .unwrap_or(index);
            let library =
                |package: usize| format!("p{package}v{}", self.packages[package][&LibraryName] % 2);
            let headers = format!("$(words $(wildcard $(OBJ_BASE)/include/x86/l4/p{used}/*.h))");
            let question = match knobs[&Question] {
                0 => "Q = $(shell cat $(SRC_DIR)/../answer)".to_owned(),
                1 => "Q := $(shell cat $(SRC_DIR)/../answer)".to_owned(),
                2 | 3 => format!("Q := {headers}"),
                4 => format!("Q = {headers}"),
                _ => String::new(),
            };
            let shared = format!(
                "MODE = host\nPRIVATE_INCDIR = $(SRC_DIR) . $(OBJ_BASE)/include\nDEFINES = -DD={} -DV=$(A)$(B)$(C)$(Q)\nifneq ($(SYSTEM),)\ninclude $(L4DIR)/mk/Makeconf\n{question}\nendif",
                knobs[&Define]
            );
            let include = format!("#include <l4/p{used}/api.h>\n");

            let phony = match knobs[&PhonyRecipe] {
                0 | 1 => "lib: again\nagain:\n\t@for d in include; do $(MAKE) -C $$d; done\n",
                2 => "server: again\nagain:\n\t@$(MAKE) -C lib\n",
                3 => "lib include: again\nagain:\n\t@cat /dev/null\n",
                4 => "all::\n\t@test -d $(OBJ_BASE)\n",
                _ => "",
            };
            add("Makefile", role(".", "subdir", "") + phony);
            add("answer", knobs[&Answer].to_string());
            add("include/Makefile", role("..", "include", ""));
            add("include/api.h", format!("header {}\n", knobs[&Header]));
            let sources = if knobs[&SecondSource] > 3 {
                "a.c b.c"
            } else {
                "a.c"
            };
            let generator = format!(
                "a.o: made.h\nmade.h: $(SRC_DIR)/input\n\techo {} $$(<$<) > $@",
                knobs[&GeneratorRecipe]
            );
            let settings = format!(
                "TARGET = lib{}.a\nSRC_C = {sources}\nSYSTEMS = {}\n{shared}",
                library(index),
                ["x86", "x86-l4v2"][knobs[&LibrarySystem] % 2]
            );
            add(
                "lib/Makefile",
                format!("{}{generator}\n", role("..", "lib", &settings)),
            );
            add("lib/input", knobs[&GeneratorInput].to_string());
            add(
                "lib/a.c",
                format!(
                    "{include}#include <made.h>\nsource {}\n",
                    knobs[&FirstSource]
                ),
            );
            let settings = format!(
                "TARGET = p{index}v{}\nSRC_C = main.c\nLIBS = -l{}\nPRIVATE_LIBDIR = $(SRC_DIR)\n{shared}",
                knobs[&ProgramName] % 2,
                library(used)
            );
            add("server/Makefile", role("..", "prog", &settings));
            add("server/main.c", include);
            let optional = [
                (knobs[&State] == 1, "broken".to_owned(), String::new()),
                (
                    knobs[&Header] > 5,
                    "include/ARCH-x86/more.h".to_owned(),
                    String::new(),
                ),
                (
                    knobs[&SecondSource] > 3,
                    "lib/b.c".to_owned(),
                    format!("source {}\n", knobs[&SecondSource]),
                ),
                (
                    knobs[&HidingHeader] > 6,
                    format!("lib/l4/p{used}/api.h"),
                    format!("hiding {}\n", knobs[&HidingHeader]),
                ),
                (
                    knobs[&HidingLibrary] > 6,
                    format!("server/lib{}.a", library(used)),
                    format!("hiding {}\n", knobs[&HidingLibrary]),
                ),
                (
                    knobs[&LocalSettings] > 5,
                    "Makeconf.local".to_owned(),
                    format!("C = {}\n", knobs[&LocalSettings]),
                ),
            ];
            for (_, name, text) in optional.into_iter().filter(|(is_there, ..)| *is_there) {
                add(&name, text);
            }
        }
        files
    }
}

struct Trial {
    tree: Sandbox,
    random: Random,
    model: Model,
    written: BTreeMap<String, String>,
}

impl Trial {
    fn new(seed: u64) -> Trial {
        let (tree, mut random) = (Sandbox::new(), Random(seed));
        tree.write("../toy.c", include_str!("toy.c"))
            .run("gcc -O -Wall -Werror ../toy.c -o ../bin/toy")
            .ok();
        tree.write("Makeconf.local", "HOST_CC = toy\nAR = toy\n");
        let packages = (0..2 + random.below(2))
            .map(|_| KNOBS.map(|knob| (knob, random.below(10))).into())
            .collect();
        Trial {
            tree,
            random,
            model: Model {
                packages,
                variables: [0; 2],
            },
            written: BTreeMap::new(),
        }
    }

    /// Brings the files into line with the model. A changed one keeps its time, or gets an old or a new one.
    fn write(&mut self) {
        let files = self.model.files();
        for name in self
            .written
            .keys()
            .filter(|name| !files.contains_key(*name))
        {
            self.tree.remove(name);
        }
        for (name, text) in files
            .iter()
            .filter(|(name, text)| self.written.get(*name) != Some(text))
        {
            let before = self
                .tree
                .path(name)
                .metadata()
                .and_then(|file| file.modified())
                .ok();
            self.tree.write(name, text);
            if let Some(time) = [
                None,
                before,
                Some(SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 29)),
            ][self.random.below(3)]
            {
                fs::File::open(self.tree.path(name))
                    .unwrap()
                    .set_modified(time)
                    .unwrap();
            }
        }
        self.written = files;
    }

    fn edit(&mut self) -> String {
        let (package, value) = (
            self.random.below(self.model.packages.len()),
            self.random.below(10),
        );
        match self.random.below(23) {
            which @ (0 | 1) => {
                self.model.variables[which] = value;
                format!("variable {which} = {value}")
            }
            2 => {
                self.tree
                    .run("cp ../bin/toy ../new && echo >> ../new && mv ../new ../bin/toy")
                    .ok();
                "a new compiler".to_owned()
            }
            3 | 4 => self.damage(value),
            5 => self.fail_once(package),
            6 | 7 => self.build_one_between_edits(package),
            8 => self.change_nothing(),
            _ => self.turn_knob(),
        }
    }

    fn turn_knob(&mut self) -> String {
        let package = self.random.below(self.model.packages.len());
        let (knob, value) = (KNOBS[self.random.below(KNOBS.len())], self.random.below(10));
        self.model.packages[package].insert(knob, value);
        format!("p{package}: {knob:?} = {value}")
    }

    fn build_one_between_edits(&mut self, package: usize) -> String {
        let first = self.turn_knob();
        self.write();
        if self.model.packages[package][&State] > 0 {
            let (status, output) = self.build_with(&["O=../build", &format!("pkg/p{package}")]);
            assert_eq!(status, Some(0), "{first}; p{package} alone\n{output}");
        }
        format!("{first}; p{package} alone; {}", self.turn_knob())
    }

    /// Every file is written again, each Makefile with a comment or without.
    fn change_nothing(&mut self) -> String {
        self.write();
        self.build("build");
        for (name, text) in &self.written {
            let has_comment = name.ends_with("Makefile") && self.random.below(2) == 0;
            let comment = if has_comment { "# a comment\n" } else { "" };
            self.tree.write(name, [comment, text].concat());
        }
        self.build("build").1.lines().for_each(|line| {
            let is_work = ["Compiling", "Archiving", "Linking", "Installing"];
            assert!(!is_work.iter().any(|word| line.contains(word)), "{line}");
        });
        "touches and comments".to_owned()
    }

    fn damage(&mut self, how: usize) -> String {
        let mut files = self.tree.files("../build");
        files.retain(|name| {
            ["bin/", "lib/", "include/l4/p", "pkg/"]
                .iter()
                .any(|start| name.starts_with(start))
        });
        let Some(name) = files
            .get(self.random.below(files.len().max(1)))
            .map(|name| format!("../build/{name}"))
        else {
            return "nothing".to_owned();
        };
        self.tree.remove(&name);
        if how > 4 {
            self.tree.write(&name, "damaged\n");
        }
        format!("damage {how} to {name}")
    }

    /// A build that stops half way, at an error that is then mended.
    fn fail_once(&mut self, package: usize) -> String {
        let name = format!("pkg/p{package}/lib/a.c");
        self.model
            .packages
            .iter_mut()
            .for_each(|knobs| *knobs.entry(Header).or_default() ^= 1);
        self.write();
        if self.model.packages[package][&State] > 1 {
            self.tree.write(&name, "#error\n");
            assert_eq!(self.build("build").0, Some(1));
            self.tree.write(&name, &self.written[&name]);
        }
        format!("a failure in {name}")
    }

    fn build(&mut self, dir: &str) -> (Option<i32>, String) {
        self.build_with(&[&format!("O=../{dir}")])
    }

    fn build_with(&mut self, arguments: &[&str]) -> (Option<i32>, String) {
        let [first, second] = self.model.variables;
        let mut command = self.tree.command("bid");
        command
            .args(["build", &format!("-j{}", 1 + self.random.below(4))])
            .args(arguments);
        command
            .args((first > 4).then(|| format!("A={first}")))
            .envs((second > 4).then(|| ("B", second.to_string())));
        let output = command.output().unwrap();
        (
            output.status.code(),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
        )
    }
}

#[test]
fn after_any_edits_an_incremental_build_equals_a_clean_one() {
    let first = setting("BID_TEST_SEED", 1);
    for seed in first..first + setting("BID_TEST_EDITS", 100).div_ceil(EDITS_PER_TREE) {
        let (mut trial, mut history) = (Trial::new(seed), Vec::new());
        for _ in 0..EDITS_PER_TREE {
            history.push(trial.edit());
            trial.write();
            fs::remove_dir_all(trial.tree.path("../clean")).ok();
            let (incremental, clean) = (trial.build("build"), trial.build("clean"));
            let context = format!("seed {seed}, after {history:#?}\n{}", incremental.1);
            assert_eq!(
                (incremental.0, clean.0),
                (Some(0), Some(0)),
                "{context}\n{}",
                clean.1
            );
            assert_same_installed(
                &trial.tree.path("../build"),
                &trial.tree.path("../clean"),
                &context,
            );
            if trial.random.below(4) == 0 {
                assert_eq!(trial.build("build").1, "", "a needless step; {context}");
            }
        }
    }
}
