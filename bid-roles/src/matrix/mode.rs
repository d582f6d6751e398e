//! The modes of `modes.toml`, as the variables of the specification's section 6.6.
//!
//! A built-in mode is defined just as a user's own is, so the roles treat both alike.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use super::architectures;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Libc {
    Uclibc,
    Dietlibc,
}

/// Stands for the architecture in the variables of a mode that serves them all.
const ANY_ARCHITECTURE: &str = "all";

type Assignments = Vec<(String, String)>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    replacements: BTreeMap<String, String>,
    variables: BTreeMap<String, String>,
    uclibc: Library,
    dietlibc: Library,
    mode: BTreeMap<String, Mode>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Library {
    variables: BTreeMap<String, String>,
    defaults: BTreeMap<String, String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Mode {
    any_architecture: bool,
    links_on_host: bool,
    base: Settings,
    arch: BTreeMap<String, Settings>,
    dietlibc: Settings,
}

type Settings = BTreeMap<Setting, String>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Setting {
    Includes,
    Libdirs,
    Libc,
    L4,
    Crt0,
    Crtn,
    Script,
}

const VARIABLE_STEMS: [(Setting, &str); 7] = [
    (Setting::Includes, "LIBCINCDIR"),
    (Setting::Libdirs, "LIBCLIBDIR"),
    (Setting::Libc, "LIBCLIBS"),
    (Setting::L4, "L4LIBS"),
    (Setting::Crt0, "CRT0"),
    (Setting::Crtn, "CRTN"),
    (Setting::Script, "LDSCRIPT"),
];

impl Mode {
    fn assignments(&self, name: &str, libc: Libc, arch: &str) -> Assignments {
        let differences = match libc {
            Libc::Uclibc => self.arch.get(arch),
            Libc::Dietlibc => Some(&self.dietlibc),
        };
        let mut assignments = vec![(format!("BID_SUPPORTED_{arch}_{name}"), "y".to_owned())];
        for (setting, stem) in &VARIABLE_STEMS {
            let text = differences
                .and_then(|settings| settings.get(setting))
                .or_else(|| self.base.get(setting));
            let text = text.map_or("", String::as_str);
            assignments.push((format!("{stem}_{arch}_{name}"), one_line(text)));
        }
        assignments
    }
}

impl Table {
    fn library(&self, libc: Libc) -> &Library {
        match libc {
            Libc::Uclibc => &self.uclibc,
            Libc::Dietlibc => &self.dietlibc,
        }
    }

    fn assignments(&self, libc: Libc, arch: &str) -> Assignments {
        let mut assignments = listed(&self.variables);
        assignments.extend(listed(&self.library(libc).variables));
        for (name, mode) in &self.mode {
            if mode.any_architecture {
                assignments.extend(mode.assignments(name, libc, ANY_ARCHITECTURE));
            } else if arch != ANY_ARCHITECTURE {
                assignments.extend(mode.assignments(name, libc, arch));
            }
        }
        assignments
    }
}

fn listed(variables: &BTreeMap<String, String>) -> Assignments {
    variables
        .iter()
        .map(|(name, text)| (name.clone(), one_line(text)))
        .collect()
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// All that one C library defines, worked out once because every unit asks for it.
struct Resolved {
    by_architecture: BTreeMap<&'static str, Assignments>,
    elsewhere: Assignments,
    defaults: Assignments,
}

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("modes.toml")).expect("the embedded table is valid")
});
static UCLIBC: LazyLock<Resolved> = LazyLock::new(|| resolve(Libc::Uclibc));
static DIETLIBC: LazyLock<Resolved> = LazyLock::new(|| resolve(Libc::Dietlibc));

fn resolve(libc: Libc) -> Resolved {
    Resolved {
        by_architecture: architectures()
            .iter()
            .map(|arch| (arch.name.as_str(), TABLE.assignments(libc, &arch.name)))
            .collect(),
        elsewhere: TABLE.assignments(libc, ANY_ARCHITECTURE),
        defaults: listed(&TABLE.library(libc).defaults),
    }
}

fn resolved(libc: Libc) -> &'static Resolved {
    match libc {
        Libc::Uclibc => &UCLIBC,
        Libc::Dietlibc => &DIETLIBC,
    }
}

/// The `=` assignments that define the modes of an architecture. One that a user defines gets only
/// the modes that serve any architecture.
pub fn mode_variables(libc: Libc, arch: &str) -> &'static [(String, String)] {
    let resolved = resolved(libc);
    resolved
        .by_architecture
        .get(arch)
        .unwrap_or(&resolved.elsewhere)
}

/// The `?=` assignments that the modes use.
pub fn mode_defaults(libc: Libc) -> &'static [(String, String)] {
    &resolved(libc).defaults
}

pub fn mode_names() -> Vec<&'static str> {
    TABLE.mode.keys().map(String::as_str).collect()
}

/// Whether the compiler links the mode's programs, with the start-up code and script of Linux.
pub fn links_on_host(mode: &str) -> bool {
    TABLE.mode.get(mode).is_some_and(|mode| mode.links_on_host)
}

/// What to use instead of a mode that is no longer offered.
pub fn replacement(mode: &str) -> Option<&'static str> {
    TABLE.replacements.get(mode).map(String::as_str)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(libc: Libc, arch: &str, name: &str) -> Option<&'static str> {
        let mut variables = mode_variables(libc, arch).iter();
        variables
            .find(|(candidate, _)| candidate == name)
            .map(|(_, text)| text.as_str())
    }

    #[test]
    fn every_mode_is_supported_on_every_architecture_with_either_libc() {
        let specified = "tiny sigma0 l4env l4env_minimal l4env_base libc host l4linux";
        for libc in [Libc::Uclibc, Libc::Dietlibc] {
            for arch in ["x86", "amd64", "arm", "ppc32"] {
                for mode in specified.split(' ') {
                    let supported = [arch, "all"].iter().find_map(|spelling| {
                        value(libc, arch, &format!("BID_SUPPORTED_{spelling}_{mode}"))
                    });
                    assert_eq!(supported, Some("y"), "{libc:?} {arch} {mode}");
                }
            }
        }
    }

    #[test]
    fn an_architecture_changes_only_the_settings_that_it_names() {
        let of = |arch, stem| value(Libc::Uclibc, arch, &format!("{stem}_{arch}_tiny"));
        assert_eq!(of("arm", "L4LIBS"), Some("-static -lmain -ll4util -ll4sys"));
        assert_ne!(of("arm", "LIBCLIBS"), of("x86", "LIBCLIBS"));
        assert_eq!(of("ppc32", "LIBCLIBS"), of("x86", "LIBCLIBS"));
    }

    #[test]
    fn dietlibc_names_nothing_of_uclibc() {
        for arch in architectures() {
            for (name, text) in mode_variables(Libc::Dietlibc, &arch.name) {
                let text = text.to_lowercase();
                assert!(
                    !text.contains("uclibc") && !text.contains("-luc_"),
                    "{name}"
                );
            }
        }
    }

    #[test]
    fn an_architecture_of_the_users_own_gets_only_the_portable_modes() {
        let supported = |name| value(Libc::Uclibc, "mips", name);
        assert_eq!(supported("BID_SUPPORTED_all_host"), Some("y"));
        assert_eq!(supported("BID_SUPPORTED_mips_l4env"), None);
        assert_eq!(supported("BID_SUPPORTED_all_l4env"), None);
    }

    #[test]
    fn only_the_linux_modes_link_on_the_host() {
        let mut names = mode_names();
        names.retain(|mode| links_on_host(mode));
        assert_eq!(names, ["host", "l4linux", "linux"]);
    }

    #[test]
    fn a_refused_mode_points_at_one_that_exists() {
        assert_eq!(replacement("sigma0_oskit06"), Some("sigma0"));
        assert_eq!(replacement("loader"), None);
        for instead in TABLE.replacements.values() {
            assert!(mode_names().contains(&instead.as_str()));
        }
    }
}
