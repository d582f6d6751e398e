//! Mutates the cases at random, and checks that evaluating them never panics.
//!
//! Nothing is run or written: the `World` here is make-believe. `BID_FUZZ_ROUNDS` and
//! `BID_FUZZ_SEED` give a longer or another run.

use bid_core::make::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const CASES: [&str; 8] = [
    include_str!("cases/directives.txt"),
    include_str!("cases/explicit_rules.txt"),
    include_str!("cases/functions.txt"),
    include_str!("cases/pattern_rules.txt"),
    include_str!("cases/recipes.txt"),
    include_str!("cases/search.txt"),
    include_str!("cases/target_variables.txt"),
    include_str!("cases/variables.txt"),
];

const PIECES: &[&str] = &[
    "$",
    "$(",
    "${",
    ")",
    "}",
    "(",
    ",",
    ":",
    "::",
    "&:",
    ";",
    "=",
    "+=",
    ":=",
    "%",
    "\\",
    "\\\n",
    "\n",
    "\n\t",
    " ",
    "#",
    "|",
    "/",
    "./",
    "*",
    "[",
    "~",
    "'",
    "\"",
    "\r",
    "$$",
    "$@",
    "$(eval ",
    "$(call ",
    "\ndefine ",
    "\nendef\n",
    "\nelse ",
    "\n.SECONDEXPANSION:\n",
    "\n.ONESHELL:\n",
    "\nVPATH=d\n",
    "\nMAKEFLAGS+=-",
    "-l",
    "99999999999999999999",
];

/// Xorshift.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 % limit as u64) as usize
    }
}

struct Pretend(Arc<Source>);

impl World for Pretend {
    fn source(&self, path: &Path) -> Result<Option<Arc<Source>>> {
        Ok(path.ends_with("Makefile").then(|| self.0.clone()))
    }
    fn exists(&self, path: &Path) -> Result<bool> {
        Ok(path.as_os_str().len().is_multiple_of(3))
    }
    fn wildcard(&self, _: &Path, pattern: &[u8]) -> Result<Vec<Vec<u8>>> {
        Ok(vec![pattern.to_vec()])
    }
    fn realpath(&self, path: &Path) -> Result<Option<PathBuf>> {
        Ok(Some(path.into()))
    }
    fn shell(&self, _: &Path, argv: &[Vec<u8>]) -> Result<ShellOutput> {
        Ok(ShellOutput {
            stdout: argv.join(&b'\n'),
            status: 0,
        })
    }
    fn read_file(&self, _: &Path) -> Result<Option<Vec<u8>>> {
        Ok(None)
    }
    fn write_file(&self, _: &Path, _: &[u8], _: bool) -> Result<()> {
        Ok(())
    }
    fn message(&self, _: MessageKind, _: Option<&Place>, _: &[u8]) {}
}

fn mutate(random: &mut Random, corpus: &[String]) -> Vec<u8> {
    let mut text = corpus[random.below(corpus.len())].clone().into_bytes();
    for _ in 0..=random.below(4) {
        let start = random.below(text.len() + 1);
        let end = text.len().min(start + random.below(4));
        let other = corpus[random.below(corpus.len())].as_bytes();
        let piece = match random.below(6) {
            0 => Vec::new(),
            1 => vec![random.below(256) as u8],
            2 => other[random.below(other.len() + 1)..].to_vec(),
            _ => PIECES[random.below(PIECES.len())].into(),
        };
        text.splice(start..end, piece);
    }
    text
}

fn evaluate(text: &[u8]) -> Result<()> {
    let _ = Arguments::parse(text, &words(text).map(<[u8]>::to_vec).collect::<Vec<_>>());
    let world = Arc::new(Pretend(Arc::new(Source::parse(text))));
    let mut makefile = Makefile::new(Setup::new("/d".into(), world))?;
    makefile.include(b"Makefile", false)?;
    makefile.finish()?;
    makefile.default_goal()?;
    for name in words(text).take(20).chain([&b"a"[..], b"all", b"d/a.o"]) {
        let target = makefile.target(name.strip_suffix(b":").unwrap_or(name));
        let scope = makefile.scope(target, &Scope::default())?;
        for rule in 0..makefile.resolve(target)?.rules.len() {
            for how in [Expansion::Preview, Expansion::Run { newer: &[] }] {
                makefile.exports(target, rule, &scope, how)?;
                for command in makefile.commands(target, rule, &scope, how)?.commands {
                    assert!(!command_line(b"/bin/sh", b"-c", &command.text).is_empty());
                }
            }
        }
    }
    Ok(())
}

fn fuzz() {
    let setting =
        |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let makefile = |case: &str| {
        let lines = case.lines().skip(1).filter(|line| !line.starts_with("%% "));
        lines.flat_map(|line| [line, "\n"]).collect()
    };
    let corpus: Vec<String> = CASES
        .iter()
        .flat_map(|file| file.split("\n=== "))
        .map(makefile)
        .collect();
    let mut random = Random(setting("BID_FUZZ_SEED", 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1);
    let rounds = setting("BID_FUZZ_ROUNDS", 2000);
    let mut accepted = 0;
    for _ in 0..rounds {
        let text = mutate(&mut random, &corpus);
        match std::panic::catch_unwind(|| evaluate(&text)) {
            Ok(result) => accepted += u64::from(result.is_ok()),
            Err(_) => panic!("the makefile was \"{}\"", text.escape_ascii()),
        }
    }
    assert!(
        accepted > rounds / 5,
        "only {accepted} mutants got past the reader"
    );
}

#[test]
fn mutated_makefiles_never_panic() {
    let thread = std::thread::Builder::new().stack_size(64 << 20).spawn(fuzz);
    thread.unwrap().join().unwrap();
}
