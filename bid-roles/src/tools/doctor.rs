//! Checks the machine for what builds need, and says how to get what it lacks.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bid_core::Problem;
use bid_core::graph::paths;
use bid_core::make::simple_words;
use serde::Serialize;

use super::Snapshot;
use crate::Build;
use crate::roles::text::lossy;

/// The tree's variables that name tools.
const VARIABLES: [&str; 7] = [
    "HOST_CC",
    "HOST_CXX",
    "CC",
    "DICE",
    "FIASCOUX",
    "GOSH",
    "BID_LAUNCHER",
];

/// A subject, its programs, their Debian packages, and who needs them. None means everyone.
const PROGRAMS: [(&str, &[&str], &str, Option<&str>); 7] = [
    (
        "binutils",
        &["ld", "ar", "objcopy", "strip"],
        "binutils",
        None,
    ),
    ("shell", &["bash"], "bash", None),
    (
        "GNU make",
        &["make"],
        "make",
        Some("typing \"make\" in the tree"),
    ),
    (
        "parser tools",
        &["yacc", "flex"],
        "bison flex",
        Some(".y and .l sources"),
    ),
    (
        "doxygen",
        &["doxygen"],
        "doxygen",
        Some("reference documentation"),
    ),
    (
        "LaTeX",
        &["latex", "pdflatex", "dvips"],
        "texlive-latex-base",
        Some(".tex documentation"),
    ),
    (
        "fig2dev",
        &["fig2dev"],
        "fig2dev",
        Some("figures in documentation"),
    ),
];

const MAIN: &str = "int main(void) { return 0; }\n";

#[derive(Serialize)]
pub struct Finding {
    pub subject: &'static str,
    pub found: bool,
    /// What was found, or what is wrong.
    pub detail: String,
    /// None if nothing builds without it.
    pub needed_for: Option<&'static str>,
    pub remedy: String,
}

fn finding(
    subject: &'static str,
    result: Result<String, String>,
    needed_for: Option<&'static str>,
    remedy: &str,
) -> Finding {
    Finding {
        subject,
        found: result.is_ok(),
        detail: result.unwrap_or_else(|fault| fault),
        needed_for,
        remedy: remedy.to_owned(),
    }
}

/// With a build, its tree's settings say where the tools are. The problems are that tree's.
pub fn examine(build: Option<&Build>) -> Result<(Vec<Finding>, Vec<Problem>), Problem> {
    let scratch = tempfile::tempdir()
        .map_err(|error| Problem::new(format!("cannot make a temporary directory: {error}")))?;
    let scratch = scratch.path();
    let (settings, problems) = match build {
        Some(build) => settings(build, scratch)?,
        None => Default::default(),
    };
    let setting = |name: &str| settings.get(name).map(String::as_str);
    let mut findings = compilers(&setting, scratch);
    for (subject, names, packages, needed_for) in PROGRAMS {
        let absent: Vec<&str> = names
            .iter()
            .copied()
            .filter(|name| find(name).is_none())
            .collect();
        let result = match absent.is_empty() {
            true => Ok(names.join(", ")),
            false => Err(format!("no {} on PATH", absent.join(", "))),
        };
        findings.push(finding(subject, result, needed_for, &install(packages)));
    }
    let tool = |variable: &str, name: &str| {
        let named = setting(variable).filter(|value| !value.starts_with("did_not_find"));
        let name = named
            .and_then(|value| value.split_whitespace().next())
            .unwrap_or(name);
        let path = find(name).ok_or_else(|| format!("{name} is not there"))?;
        Ok(path.canonicalize().unwrap_or(path).display().to_string())
    };
    findings.extend([
        finding("gosh", tool("GOSH", "gosh"), Some(".txt documentation"),
            "it comes with the DROPS sources: keep tools/gosh beside the tree, or set GOSH"),
        finding("dice", tool("DICE", "dice"), Some("IDL files"),
            "it comes with the DROPS sources: run \"./configure && make\" in dice beside the tree, or set DICE"),
        finding("kernel", tool("FIASCOUX", "fiasco"), Some("tests that run under Fiasco-UX"),
            "it comes with the DROPS sources: build kernel/fiasco for UX in its build-ux, or set FIASCOUX"),
    ]);
    if setting("BID_LAUNCHER").is_some() {
        let remedy = "install it, or unset BID_LAUNCHER";
        findings.push(finding("launcher", tool("BID_LAUNCHER", ""), None, remedy));
    }
    Ok((findings, problems))
}

fn install(packages: &str) -> String {
    format!("on Debian or Ubuntu: apt install {packages}")
}

type Settings = BTreeMap<&'static str, String>;

fn settings(build: &Build, scratch: &Path) -> Result<(Settings, Vec<Problem>), Problem> {
    // This goal needs nothing, so only the root's own files are read.
    let mut build = build.clone().directory(build.tree().root()).goal("FORCE");
    if !build.build_dir()?.exists() {
        build = build.variable("O", scratch.join("build"));
    }
    let root = build.tree().root().to_owned();
    let mut snapshot = Snapshot::with_units(&build, move |unit| {
        if unit.is_foreign() || unit.request().dir != root {
            return Ok(None);
        }
        unit.with_makefile(|makefile| {
            let mut settings = Settings::new();
            for name in VARIABLES {
                let value = lossy(&makefile.get(name)?);
                // The root's `L4DIR` is relative.
                let value = match value.starts_with('.') {
                    true => paths::absolute(&root, value).display().to_string(),
                    false => value,
                };
                settings.extend((!value.is_empty()).then_some((name, value)));
            }
            Ok(Some(settings))
        })
    })?;
    Ok((snapshot.units.pop().unwrap_or_default(), snapshot.problems))
}

fn find(name: &str) -> Option<PathBuf> {
    let is_program = |path: &PathBuf| {
        (path.metadata()).is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    if name.contains('/') {
        return Some(PathBuf::from(name)).filter(is_program);
    }
    let search_path = std::env::var_os("PATH")?;
    std::env::split_paths(&search_path)
        .map(|dir| dir.join(name))
        .find(is_program)
}

fn compilers<'a>(setting: &dyn Fn(&str) -> Option<&'a str>, scratch: &Path) -> Vec<Finding> {
    let host = |variable: &str, is_cxx: bool| Compiler::find(setting(variable), is_cxx, scratch);
    let (c, cxx) = (host("HOST_CC", false), host("HOST_CXX", true));
    let probe = |compiler: &Result<Compiler, String>, flags: &[&str], source: &str| {
        let compiler = compiler.as_ref().map_err(String::clone)?;
        compiler
            .try_with(flags, source)
            .map(|()| compiler.describe(flags))
    };
    let mut findings = vec![
        finding(
            "C compiler",
            probe(&c, &[], MAIN),
            None,
            &install("gcc libc6-dev"),
        ),
        finding(
            "C++ compiler",
            probe(&cxx, &[], MAIN),
            Some("C++ sources"),
            &install("g++"),
        ),
        finding(
            "32-bit code",
            probe(&c, &["-m32", "-c"], MAIN),
            Some("the architecture x86"),
            "use a gcc for x86 or x86-64, or name a cross compiler with \"bid config\"",
        ),
        finding(
            "32-bit libraries",
            probe(&c, &["-m32"], &format!("#include <errno.h>\n{MAIN}")),
            Some("linking for x86 with libgcc or the host's C library"),
            &install("gcc-multilib g++-multilib"),
        ),
    ];
    if let Some(command) = setting("CC") {
        let result = probe(
            &Compiler::find(Some(command), false, scratch),
            &["-c"],
            MAIN,
        );
        let remedy = "install it, or name another with \"bid config\"";
        findings.push(finding(
            "tree's compiler",
            result,
            Some("the configured architecture"),
            remedy,
        ));
    }
    findings
}

struct Compiler<'a> {
    tool: cc::Tool,
    /// The further words of a command such as `gcc -m32`.
    flags: Vec<String>,
    is_cxx: bool,
    scratch: &'a Path,
}

impl<'a> Compiler<'a> {
    /// The compiler that `command` runs or, with none, the host's usual one.
    fn find(command: Option<&str>, is_cxx: bool, scratch: &'a Path) -> Result<Self, String> {
        let arch = match std::env::consts::ARCH {
            "x86" => "i686",
            arch => arch,
        };
        let host = format!("{arch}-unknown-linux-gnu");
        let mut build = cc::Build::new();
        build.host(&host).target(&host).opt_level(0).debug(false);
        build
            .cargo_metadata(false)
            .cargo_warnings(false)
            .cargo_output(false);
        build.no_default_flags(true).out_dir(scratch).cpp(is_cxx);
        let words = command.and_then(|command| simple_words(command.as_bytes()));
        let mut words = words.iter().flatten().map(|word| lossy(word));
        if let Some(program) = words.next() {
            build.compiler(program);
        }
        let tool = build
            .try_get_compiler()
            .map_err(|error| error.to_string())?;
        let name = tool.path().display().to_string();
        find(&name).ok_or_else(|| format!("{name} is not there"))?;
        Ok(Compiler {
            tool,
            flags: words.collect(),
            is_cxx,
            scratch,
        })
    }

    fn command(&self) -> Command {
        let mut command = Command::new(self.tool.path());
        command.args(&self.flags).stdin(Stdio::null());
        command
    }

    fn name(&self, flags: &[&str]) -> String {
        let program = self.tool.path().display().to_string();
        let flags = flags
            .iter()
            .copied()
            .chain(self.flags.iter().map(String::as_str));
        let words: Vec<&str> = [&*program]
            .into_iter()
            .chain(flags.filter(|flag| flag.starts_with("-m")))
            .collect();
        words.join(" ")
    }

    fn describe(&self, flags: &[&str]) -> String {
        let family = match &self.tool {
            tool if tool.is_like_clang() => "clang",
            tool if tool.is_like_gnu() => "gcc",
            _ => "version",
        };
        let output = self.command().arg("-dumpversion").output();
        let version = output
            .map(|output| lossy(&output.stdout))
            .unwrap_or_default();
        format!("{} ({family} {})", self.name(flags), version.trim())
    }

    fn try_with(&self, flags: &[&str], source: &str) -> Result<(), String> {
        let file = self
            .scratch
            .join(if self.is_cxx { "probe.cc" } else { "probe.c" });
        let output = std::fs::write(&file, source).and_then(|()| {
            let mut command = self.command();
            command
                .args(flags)
                .arg(&file)
                .arg("-o")
                .arg(self.scratch.join("probe"))
                .output()
        });
        let complaint = match output {
            Ok(output) if output.status.success() => return Ok(()),
            Ok(output) => lossy(&output.stderr),
            Err(error) => error.to_string(),
        };
        let line = complaint
            .lines()
            .find(|line| line.contains("error") || line.contains("cannot"));
        let line = line
            .or(complaint.lines().next())
            .unwrap_or("it gives no reason");
        Err(format!("{} fails: {line}", self.name(flags)))
    }
}
