//! A test's make variables, and the command line that follows from them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bid_core::graph::paths;
use bid_core::make::simple_words;
use bstr::ByteSlice;

use crate::roles::text::{Word, cat, lossy, owned};

/// The variables that the runner is given.
pub const NAMES: [&str; 23] = [
    "ARCH",
    "BASE_SERVERS",
    "COMPARE_CMD",
    "DEBUG_PERL",
    "EXPECTED_OUT",
    "EXPECT_FAIL",
    "FIASCOUX",
    "FIASCOUX_PARAM",
    "FILTER_KEEP_ALL",
    "L4DIR",
    "MEMORY",
    "NO_FBUF_DEV",
    "OBJ_BASE",
    "PKGNAME",
    "PTEST_END_EARLY",
    "SYSTEM",
    "TEST_CLIENT",
    "TEST_RUNNER",
    "TEST_SERVER",
    "TIMEOUT",
    "TMP_OUT",
    "USE_LINES",
    "USE_SYMBOLS",
];

/// Followed by a base server's name, the variable that holds its arguments.
pub const FOR_SERVER: &str = "BASE_SERVERS_PARAM_";
pub const BASE_SERVERS: &str = "log names dm_phys";

/// A year. More would overflow the clock.
const MAX_SECONDS: f64 = 3.2e7;

/// The variables that are not empty.
pub type Values = BTreeMap<Word, Word>;

/// The variable at fault, and what is wrong with it.
type Refusal = (&'static str, String);

/// A program for the kernel to load.
pub struct Module {
    /// It is the first of these that exists.
    places: Vec<PathBuf>,
    arguments: Vec<Word>,
}

pub struct Test {
    values: Values,
    /// sigma0 and roottask. None under a `TEST_RUNNER`.
    boot: Option<[PathBuf; 2]>,
    kernel_options: Vec<Word>,
    modules: Vec<Module>,
    pub timeout: Option<Duration>,
}

fn value(values: &Values, name: impl AsRef<[u8]>) -> &[u8] {
    values.get(name.as_ref()).map_or(&[], Vec::as_slice)
}

/// The words of a value, as the shell of the original's recipe splits it.
fn shell_words(name: &'static str, text: &[u8]) -> Result<Vec<Word>, Refusal> {
    simple_words(text).ok_or_else(|| {
        let text = lossy(text);
        let message =
            format!("{name} has an open quote or shell syntax outside single quotes: {text}");
        (name, message)
    })
}

pub fn has_several_clients(text: &[u8]) -> bool {
    simple_words(text).is_some_and(|words| words.len() > 1)
}

impl Module {
    /// From a program's name and its arguments.
    fn new(values: &Values, text: &[u8]) -> Option<Module> {
        let mut words = bid_core::make::words(text);
        let name = words.next()?;
        let system = value(values, "SYSTEM").replace("-", "/");
        let installed = cat![value(values, "OBJ_BASE"), "/bin/", system, "/", name];
        let places = match name {
            [b'/', ..] => vec![name],
            // The specification takes such a name as it is; the original looks among the programs.
            _ if name.contains(&b'/') => vec![name, &installed],
            _ => vec![&installed[..]],
        };
        Some(Module {
            places: places.iter().map(|name| paths::path(name).into()).collect(),
            arguments: owned(words),
        })
    }

    fn file(&self) -> Result<&Path, String> {
        let found = self.places.iter().find(|place| place.is_file());
        found.map(PathBuf::as_path).ok_or_else(|| {
            let places = self.places.iter().map(|place| place.display().to_string());
            let places = places.collect::<Vec<_>>().join(" or ");
            format!("missing module: there is no {places}, and no package builds it")
        })
    }

    /// The kernel splits this at the first space.
    fn word(&self) -> Result<Word, String> {
        let mut words = vec![paths::text(self.file()?).to_vec()];
        words.extend(self.arguments.iter().cloned());
        Ok(words.join(&b' '))
    }
}

/// Base servers, client, server: the order of the original.
fn modules(values: &Values, boots: bool) -> Result<Vec<Module>, Refusal> {
    let words = |name: &'static str| shell_words(name, value(values, name));
    let base = match value(values, "BASE_SERVERS") {
        [] if boots => owned(BASE_SERVERS.split(' ')),
        _ => words("BASE_SERVERS")?,
    };
    let mut lines = Vec::new();
    for server in base.iter().flat_map(|word| word.split_str(",")) {
        let own = shell_words("BASE_SERVERS", value(values, cat![FOR_SERVER, server]))?;
        lines.push(cat![server, " ", own.join(&b' ')]);
    }
    lines.extend(words("TEST_CLIENT")?.pop());
    lines.push(words("TEST_SERVER")?.join(&b' '));
    let modules = lines.iter().filter_map(|line| Module::new(values, line));
    Ok(modules.collect())
}

fn timeout(text: &[u8]) -> Result<Option<Duration>, Refusal> {
    match lossy(text).parse::<f64>() {
        Ok(seconds) if (0.0..=MAX_SECONDS).contains(&seconds) => {
            Ok((seconds > 0.0).then(|| Duration::from_secs_f64(seconds)))
        }
        _ => Err((
            "TIMEOUT",
            format!("TIMEOUT is \"{}\", not a number of seconds", lossy(text)),
        )),
    }
}

impl Test {
    pub fn new(values: &Values) -> Result<Test, Refusal> {
        let get = |name: &str| value(values, name);
        let boots = get("TEST_RUNNER").is_empty();
        if boots && !get("TEST_SERVER").is_empty() && get("ARCH") != b"x86" {
            let arch = lossy(get("ARCH"));
            let message = format!(
                "Fiasco-UX runs only x86 programs, not {arch}; narrow SYSTEMS, or name a TEST_RUNNER"
            );
            return Err(("SYSTEMS", message));
        }
        if !get("MEMORY").iter().all(u8::is_ascii_digit) {
            let memory = lossy(get("MEMORY"));
            let message = format!("MEMORY is \"{memory}\", not a number of megabytes");
            return Err(("MEMORY", message));
        }
        let mut kernel_options = shell_words("FIASCOUX_PARAM", get("FIASCOUX_PARAM"))?;
        if let [only] = &kernel_options[..] {
            // The original passes it through two shells, so users quote it as a whole.
            kernel_options = shell_words("FIASCOUX_PARAM", only)?;
        }
        let built = |name: &str| {
            let dir = cat![
                get("OBJ_BASE"),
                "/pkg/",
                name,
                "/server/src/OBJ-",
                get("SYSTEM")
            ];
            paths::path(&dir).join(name)
        };
        Ok(Test {
            boot: boots.then(|| ["sigma0", "roottask"].map(built)),
            kernel_options,
            modules: modules(values, boots)?,
            timeout: timeout(get("TIMEOUT"))?,
            values: values.clone(),
        })
    }

    pub fn get(&self, name: &str) -> &[u8] {
        value(&self.values, name)
    }

    pub fn path(&self, name: &str) -> &Path {
        paths::path(self.get(name))
    }

    pub fn is_on(&self, switch: &str) -> bool {
        !matches!(self.get(switch), b"" | b"0" | b"n" | b"no")
    }

    /// Whether there is a kernel, and not a `TEST_RUNNER`.
    pub fn boots(&self) -> bool {
        self.boot.is_some()
    }

    fn starter(&self) -> &Path {
        self.path(if self.boots() {
            "FIASCOUX"
        } else {
            "TEST_RUNNER"
        })
    }

    /// Every file that the run may start or load.
    pub fn files(&self) -> Vec<Word> {
        let places = self.modules.iter().flat_map(|module| &module.places);
        let files = places.chain(self.boot.iter().flatten());
        let mut files = owned(files.map(|file| paths::text(file)));
        files.extend(Some(paths::text(self.starter()).to_vec()).filter(|name| !name.is_empty()));
        files
    }

    /// The programs that are there, in which an address may lie.
    pub fn programs(&self) -> Vec<&Path> {
        let modules = self.modules.iter().filter_map(|module| module.file().ok());
        modules
            .chain(self.boot.iter().flatten().map(PathBuf::as_path))
            .collect()
    }

    /// An error names the file that is missing.
    pub fn command(&self) -> Result<Vec<Word>, String> {
        let mut starter = Path::new(".").join(self.starter());
        if self.boots() && starter.is_dir() {
            starter.push("fiasco");
        }
        if !starter.is_file() {
            let what = if self.boots() {
                "kernel (FIASCOUX)"
            } else {
                "TEST_RUNNER"
            };
            return Err(format!("missing {what}: there is no {}", starter.display()));
        }
        let mut command = vec![paths::text(&starter).to_vec()];
        if let Some(boot) = &self.boot {
            if let Some(file) = boot.iter().find(|file| !file.is_file()) {
                let file = file.display();
                return Err(format!(
                    "missing module: there is no {file}, and no package builds it"
                ));
            }
            command.extend(self.boot_options(starter.parent().unwrap_or(&starter), boot));
        }
        for module in &self.modules {
            command.extend(self.boots().then(|| cat!["-l"]));
            command.push(module.word()?);
        }
        Ok(command)
    }

    fn boot_options(&self, kernel_dir: &Path, [sigma0, roottask]: &[PathBuf; 2]) -> Vec<Word> {
        let beside = |name: &str| cat![paths::text(kernel_dir), "/", name];
        let (mut options, mut roottask) =
            (self.kernel_options.clone(), cat![paths::text(roottask)]);
        for (switch, option, file) in [
            ("USE_SYMBOLS", "-symbols", "Symbols"),
            ("USE_LINES", "-lines", "Lines"),
        ] {
            if self.get(switch) == b"y" {
                options.extend([cat![option], beside(file)]);
                roottask.extend(cat![" ", option]);
            }
        }
        let memory = match self.get("MEMORY") {
            [] => b"32",
            given => given,
        };
        let display = if self.is_on("NO_FBUF_DEV") {
            cat!["/bin/true"]
        } else {
            beside("con_ux")
        };
        for (option, value) in [
            ("-m", cat![memory]),
            ("-R", roottask),
            ("-S", cat![paths::text(sigma0)]),
            ("-I", beside("irq0")),
            ("-F", display),
        ] {
            options.extend([cat![option], value]);
        }
        options
    }
}
