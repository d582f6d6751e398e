//! Names of systems, and which of them a directory is built for (specification, 6.1 and 6.4).

use std::collections::BTreeSet;
use std::fmt;

/// `<ARCH>[_<CPU>][-<L4API>]`. A part that is left out is empty.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct System {
    pub arch: String,
    pub cpu: String,
    pub l4api: String,
}

impl System {
    pub fn parse(name: &str) -> System {
        let (processor, l4api) = name.split_once('-').unwrap_or((name, ""));
        let (arch, cpu) = processor.split_once('_').unwrap_or((processor, ""));
        System {
            arch: arch.to_owned(),
            cpu: cpu.to_owned(),
            l4api: l4api.to_owned(),
        }
    }

    fn without_cpu(&self) -> System {
        System {
            cpu: String::new(),
            ..self.clone()
        }
    }

    fn without_l4api(&self) -> System {
        System {
            l4api: String::new(),
            ..self.clone()
        }
    }

    /// What one entry of `SYSTEMS` builds when the user asks for this system. An entry that names
    /// only the start of the system needs no L4 binding, so the result has none.
    fn narrowed_to(&self, entry: &str) -> Option<System> {
        let spellings = [self.to_string(), self.without_cpu().to_string()];
        if spellings.iter().any(|name| name == entry) {
            Some(self.clone())
        } else if spellings.iter().any(|name| name.starts_with(entry)) {
            Some(self.without_l4api())
        } else {
            None
        }
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.arch)?;
        if !self.cpu.is_empty() {
            write!(f, "_{}", self.cpu)?;
        }
        if !self.l4api.is_empty() {
            write!(f, "-{}", self.l4api)?;
        }
        Ok(())
    }
}

/// A system to build, with the entry of `SYSTEMS` that asked for it.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Match {
    pub system: System,
    pub osystem: String,
}

/// Intersects `SYSTEMS` with `BUILD_SYSTEMS`, in the order of make's `$(sort)`.
///
/// The idl role passes `without_cpu`: generated stubs serve every CPU of an architecture.
pub fn select(systems: &[&str], build_systems: &[&str], without_cpu: bool) -> Vec<Match> {
    let mut names = BTreeSet::new();
    for name in build_systems {
        let mut wanted = System::parse(name);
        if without_cpu {
            wanted = wanted.without_cpu();
        }
        let built = systems.iter().filter_map(|entry| wanted.narrowed_to(entry));
        names.extend(built.map(|system| system.to_string()));
    }
    names
        .iter()
        .map(|name| {
            let system = System::parse(name);
            let osystem = systems
                .iter()
                .find(|entry| system.narrowed_to(entry).as_ref() == Some(&system))
                .map_or_else(String::new, |entry| (*entry).to_owned());
            Match { system, osystem }
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selected(systems: &str, build_systems: &str, without_cpu: bool) -> Vec<String> {
        let systems: Vec<_> = systems.split_whitespace().collect();
        let build_systems: Vec<_> = build_systems.split_whitespace().collect();
        select(&systems, &build_systems, without_cpu)
            .iter()
            .map(|found| format!("{} from {}", found.system, found.osystem))
            .collect()
    }

    #[test]
    fn a_name_splits_into_its_parts_and_prints_back() {
        for (name, parts) in [
            ("x86_586-l4v2", ["x86", "586", "l4v2"]),
            ("amd64_k8", ["amd64", "k8", ""]),
            ("arm-l4_x0", ["arm", "", "l4_x0"]),
            ("ppc32", ["ppc32", "", ""]),
        ] {
            let system = System::parse(name);
            assert_eq!([&system.arch, &system.cpu, &system.l4api], parts);
            assert_eq!(system.to_string(), name);
        }
    }

    #[test]
    fn a_match_takes_each_cpu_that_the_user_asks_for() {
        assert_eq!(
            selected(
                "x86-l4v2 arm-l4v2",
                "x86_K7-l4v2 x86_586 x86_586-l4v2",
                false
            ),
            ["x86_586-l4v2 from x86-l4v2", "x86_K7-l4v2 from x86-l4v2"]
        );
    }

    #[test]
    fn an_entry_without_an_l4api_is_built_once_for_all_bindings() {
        assert_eq!(
            selected("x86", "x86_586-l4v2 x86_586-l4x2", false),
            ["x86_586 from x86"]
        );
    }

    #[test]
    fn an_entry_with_a_cpu_matches_only_that_cpu() {
        assert_eq!(
            selected("x86_686-l4v2", "x86_586-l4v2 x86_686-l4v2", false),
            ["x86_686-l4v2 from x86_686-l4v2"]
        );
    }

    #[test]
    fn another_binding_or_architecture_does_not_match() {
        assert!(selected("x86-l4x2 amd64", "x86_586 x86_586-l4v2", false).is_empty());
    }

    #[test]
    fn idl_stubs_are_generated_once_for_all_cpus() {
        assert_eq!(
            selected("x86-l4v2", "x86_586-l4v2 x86_K7-l4v2", true),
            ["x86-l4v2 from x86-l4v2"]
        );
    }
}
