//! The architectures of `architectures.toml`, with their tools and flags.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[serde(from = "Entry")]
pub struct Architecture {
    pub name: String,
    pub default_cpu: String,
    pub default_l4api: String,
    /// Candidates for `SYSTEM_TARGET`, best first. Empty where the host's tools serve.
    pub tool_prefixes: Vec<String>,
    /// What selects the architecture in a compiler that serves several.
    pub compiler_flags: String,
    pub dice_flags: String,
    /// Plain `=` assignments, such as `LD_EMULATION_x86`.
    pub variables: Vec<(String, String)>,
}

/// An architecture as the file spells it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: String,
    default_cpu: String,
    default_l4api: String,
    #[serde(default)]
    tool_prefixes: Vec<String>,
    #[serde(default)]
    compiler_flags: String,
    #[serde(default)]
    dice_flags: String,
    ld_emulation: String,
    object_format: String,
    code_flags: Option<String>,
    assembler_flags: Option<String>,
    #[serde(default)]
    cpu_flags: BTreeMap<String, String>,
}

impl From<Entry> for Architecture {
    fn from(entry: Entry) -> Architecture {
        let arch = &entry.name;
        let for_all_cpus = [
            ("LD_EMULATION", Some(entry.ld_emulation)),
            ("OFORMAT", Some(entry.object_format)),
            ("CARCHFLAGS", entry.code_flags),
            ("ASFLAGS", entry.assembler_flags),
        ]
        .into_iter()
        .filter_map(|(stem, value)| Some((format!("{stem}_{arch}"), value?)));
        let for_one_cpu = entry
            .cpu_flags
            .into_iter()
            .map(|(cpu, flags)| (format!("CARCHFLAGS_{arch}_{cpu}"), flags));
        Architecture {
            variables: for_all_cpus.chain(for_one_cpu).collect(),
            name: entry.name,
            default_cpu: entry.default_cpu,
            default_l4api: entry.default_l4api,
            tool_prefixes: entry.tool_prefixes,
            compiler_flags: entry.compiler_flags,
            dice_flags: entry.dice_flags,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    architecture: Vec<Architecture>,
    dice_flags: BTreeMap<String, String>,
}

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("architectures.toml")).expect("the embedded table is valid")
});

pub fn architectures() -> &'static [Architecture] {
    &TABLE.architecture
}

/// The flags that make dice generate code for an L4 API; none for an unknown one.
pub fn dice_flags(l4api: &str) -> &'static str {
    TABLE.dice_flags.get(l4api).map_or("", String::as_str)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_variables_named_for_architecture_and_cpu() {
        let variables: BTreeMap<_, _> = architectures()
            .iter()
            .flat_map(|architecture| &architecture.variables)
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .collect();
        assert_eq!(variables["LD_EMULATION_x86"], "elf_i386");
        assert_eq!(variables["CARCHFLAGS_x86_K7"], "-march=athlon");
        assert_eq!(variables["CARCHFLAGS_amd64"], "-mno-red-zone");
        assert_eq!(variables["OFORMAT_ppc32"], "elf32-powerpc");
        assert!(!variables.contains_key("CARCHFLAGS_x86"));
    }

    #[test]
    fn an_unknown_l4api_leaves_dice_at_its_default() {
        assert_eq!(dice_flags("l4v2"), "-Bifiasco");
        assert_eq!(dice_flags("l4x0"), "");
    }
}
