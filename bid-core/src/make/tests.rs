//! The evaluator as a front end uses it. The language itself is compared with GNU make elsewhere.

use super::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Files in `/d`, and nothing else.
struct Memory(Vec<(&'static str, Vec<u8>)>);

impl World for Memory {
    fn source(&self, path: &Path) -> Result<Option<Arc<Source>>> {
        Ok(self
            .read_file(path)?
            .map(|text| Arc::new(Source::parse(&text))))
    }
    fn exists(&self, path: &Path) -> Result<bool> {
        Ok(self.read_file(path)?.is_some())
    }
    fn wildcard(&self, _: &Path, _: &[u8]) -> Result<Vec<Vec<u8>>> {
        Ok(Vec::new())
    }
    fn realpath(&self, _: &Path) -> Result<Option<PathBuf>> {
        Ok(None)
    }
    fn shell(&self, _: &Path, _: &[Vec<u8>]) -> Result<ShellOutput> {
        Err(Error::new(None, "no shell here"))
    }
    fn read_file(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        let found = self
            .0
            .iter()
            .find(|(name, _)| Path::new("/d").join(name) == path);
        Ok(found.map(|(_, text)| text.clone()))
    }
    fn write_file(&self, _: &Path, _: &[u8], _: bool) -> Result<()> {
        Ok(())
    }
    fn message(&self, _: MessageKind, _: Option<&Place>, _: &[u8]) {}
}

fn setup(text: impl AsRef<[u8]>, others: &[&'static str]) -> Setup {
    let mut files = vec![("Makefile", text.as_ref().to_vec())];
    files.extend(others.iter().map(|name| (*name, Vec::new())));
    Setup::new("/d".into(), Arc::new(Memory(files)))
}

fn read(setup: Setup) -> Result<Makefile> {
    let mut makefile = Makefile::new(setup)?;
    makefile.include(b"Makefile", false)?;
    makefile.finish()?;
    Ok(makefile)
}

fn preview(makefile: &mut Makefile, name: &str) -> (String, bool) {
    let target = makefile.target(name.as_bytes());
    let scope = makefile.scope(target, &Scope::default()).unwrap();
    let commands = makefile
        .commands(target, 0, &scope, Expansion::Preview)
        .unwrap();
    let lines: Vec<_> = commands
        .commands
        .iter()
        .map(|command| text::show(&command.text))
        .collect();
    (lines.join("\n"), commands.impure)
}

#[test]
fn a_makefile_can_move_between_threads() {
    let mut makefile = read(setup("A = b\n", &[])).unwrap();
    let value = std::thread::spawn(move || makefile.value(b"A")).join();
    assert_eq!(value.unwrap().unwrap(), b"b");
}

#[test]
fn built_in_rules_chain_through_vpath() {
    let mut makefile = read(setup("vpath %.y src\np.o: CFLAGS += -g\n", &["src/p.y"])).unwrap();
    assert_eq!(preview(&mut makefile, "p.o").0, "cc -g   -c -o p.o p.c");
    assert_eq!(
        preview(&mut makefile, "p.c").0,
        "yacc  src/p.y \nmv -f y.tab.c p.c"
    );
    let source = makefile.target(b"p.c");
    assert!(makefile.resolve(source).unwrap().intermediate);
}

#[test]
fn a_preview_runs_nothing_and_says_so() {
    let mut makefile = read(setup("a: ; @x $(word $(shell y $@),z)\nb: ; z\n", &[])).unwrap();
    assert_eq!(preview(&mut makefile, "a"), ("x shell y a,z".into(), true));
    assert_eq!(preview(&mut makefile, "b"), ("z".into(), false));
}

#[test]
fn an_includer_defines_natives_and_rules_in_place() {
    struct Role;
    impl Includer for Role {
        fn include(&self, makefile: &mut Makefile, name: &[u8]) -> Result<bool> {
            if name != b"role.mk" {
                return Ok(false);
            }
            makefile.define_native(b"F", |makefile, arguments| {
                Ok([makefile.value(b"@")?, arguments.concat()].concat())
            });
            makefile.add_rule(RuleText {
                targets: vec![b"all".to_vec()],
                recipe: Some(Arc::new(Recipe::new(vec![b"$(call F,1,2)".to_vec()], None))),
                ..RuleText::default()
            })?;
            Ok(true)
        }
    }
    let mut setup = setup("include role.mk\nF += $1\nall: F += x\n", &[]);
    setup.includer = Some(Arc::new(Role));
    let mut makefile = read(setup).unwrap();
    assert_eq!(makefile.default_goal().unwrap().unwrap(), b"all");
    assert_eq!(preview(&mut makefile, "all").0, "all12 1 x");
    assert_eq!(makefile.included().len(), 1);
}

#[test]
fn exports_are_the_differences_from_the_environment() {
    let mut setup = setup("A = $@\nunexport B\nexport D = d\nE = e\nall: ; x\n", &[]);
    setup.environment = [b"A", b"B", b"C"]
        .map(|name| (name.to_vec(), b"1".to_vec()))
        .into();
    let mut makefile = read(setup).unwrap();
    let all = makefile.target(b"all");
    let exports = makefile
        .exports(all, 0, &Scope::default(), Expansion::Preview)
        .unwrap();
    let pairs: Vec<_> = exports
        .iter()
        .map(|e| (&e.name[..], e.value.as_deref()))
        .collect();
    assert_eq!(
        pairs,
        [
            (&b"A"[..], Some(&b"all"[..])),
            (b"B", None),
            (b"D", Some(b"d"))
        ]
    );
}

#[test]
fn unset_names_are_seen_and_assignments_are_kept() {
    let mut setup = setup("A = 0\nA := $(UNSET)\nA += 2\nB = $(LATER)\n", &[]);
    setup.track_names = true;
    let makefile = read(setup).unwrap();
    let seen = makefile.names_seen();
    assert!(seen.contains(&name_hash(b"UNSET")) && !seen.contains(&name_hash(b"LATER")));
    let lines: Vec<_> = makefile
        .assignments(b"A")
        .into_iter()
        .map(|a| a.place.unwrap().line)
        .collect();
    assert_eq!(lines, [2, 3]);
}

#[test]
fn line_ends_and_a_byte_order_mark_change_nothing() {
    let mut makefile = read(setup(b"\xef\xbb\xbfA = \xe9 \\\r\n b\r\nB = c", &[])).unwrap();
    assert_eq!(makefile.expand(b"$A|$B").unwrap(), b"\xe9 b|c");
}

#[test]
fn utf16_is_refused_by_name() {
    let error = read(setup(b"\xff\xfeA\0=\0", &[])).err().unwrap();
    assert_eq!(
        error.to_string(),
        "Makefile:1: the file is in UTF-16; save it as UTF-8"
    );
}

#[test]
fn the_limits_are_reached_within_a_stack_of_64_mb() {
    let bodies = [
        "$(call F)",
        "$(foreach a,b,$(call F))",
        "$(eval a: A := $$(call F))",
        "$(eval ifeq ($$(call F),))",
        "$(eval include $$(call F))",
    ];
    for body in bodies {
        let run = move || read(setup(format!("F = {body}\n$(call F)\n"), &[])).err();
        let thread = std::thread::Builder::new().stack_size(64 << 20).spawn(run);
        let error = thread.unwrap().join().unwrap().unwrap();
        assert!(error.message.starts_with("expansion nests"), "{error}");
    }
}
