//! The names of other files that a source mentions, under whatever conditions.

use std::fs;
use std::path::Path;
use std::sync::{Arc, Mutex};

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use crate::state::{Digest, lock};

#[derive(Default)]
pub struct Includes {
    /// Of every `#include` and IDL `import`.
    pub names: Vec<Vec<u8>>,
    /// Which of those stand in quotes, and so are first sought beside the file itself.
    quoted: Vec<usize>,
    /// One of them is named by a macro.
    pub computed: bool,
    /// Of `__has_include`.
    pub tested: Vec<Vec<u8>>,
    /// Of the assembler's `.incbin`, which no compiler lists.
    pub embedded: Vec<Vec<u8>>,
    /// The same for its `.include`.
    pub assembled: Vec<Vec<u8>>,
}

/// The name in brackets or quotes that follows each `keyword`. In a C string, the quotes are escaped.
fn operands(text: &[u8], keyword: &str) -> Vec<Vec<u8>> {
    let names = text.find_iter(keyword).filter_map(|at| {
        let rest = &text[at + keyword.len()..];
        let rest = rest.strip_prefix(b"_next").unwrap_or(rest);
        let (open, rest) = rest[rest.find_not_byteset(" \t(\\")?..].split_first()?;
        let name = &rest[..rest.find_byteset(">\"\\\n")?];
        (b"<\"".contains(open) && !name.is_empty()).then(|| name.to_vec())
    });
    names.collect()
}

impl Includes {
    fn parse(text: &[u8]) -> Includes {
        let mut includes = Includes {
            tested: operands(text, "__has_include"),
            embedded: operands(text, ".incbin"),
            assembled: operands(text, ".include"),
            ..Includes::default()
        };
        for line in text.lines().map(<[u8]>::trim_ascii_start) {
            let directive = line
                .strip_prefix(b"#")
                .map_or(line, <[u8]>::trim_ascii_start);
            let is_include = line.starts_with(b"#") && directive.starts_with(b"include");
            if is_include || directive.starts_with(b"import") {
                let names = directive
                    .split(|byte| b"<>\"".contains(byte))
                    .skip(1)
                    .step_by(2);
                let before = includes.names.len();
                includes.names.extend(names.map(<[u8]>::to_vec));
                includes.computed |= is_include && includes.names.len() == before;
                if directive.iter().find(|byte| b"<\"".contains(byte)) == Some(&b'"') {
                    includes.quoted.extend(before..includes.names.len());
                }
            }
        }
        includes
    }

    pub fn quoted(&self) -> impl Iterator<Item = &[u8]> {
        self.quoted.iter().map(|at| &self.names[*at][..])
    }
}

/// What files mention, by their content.
#[derive(Default)]
pub struct Memo(Mutex<FxHashMap<Digest, Arc<Includes>>>);

impl Memo {
    pub fn of(&self, path: &Path, digest: Digest) -> Arc<Includes> {
        if let Some(known) = lock(&self.0).get(&digest) {
            return known.clone();
        }
        // A device or a pipe must not be read.
        let text = path.is_file().then(|| fs::read(path).unwrap_or_default());
        let includes = Arc::new(Includes::parse(&text.unwrap_or_default()));
        lock(&self.0).insert(digest, includes.clone());
        includes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn includes_and_imports_are_found_under_any_condition() {
        let includes = Includes::parse(
            b"#if 0\n # include <a/b.h>\n#endif\nimport \"x.idl\", \"y.idl\";\n#include NAME\n",
        );
        assert_eq!(includes.names, [&b"a/b.h"[..], b"x.idl", b"y.idl"]);
        assert_eq!(includes.quoted().collect::<Vec<_>>(), [b"x.idl", b"y.idl"]);
        assert!(includes.computed);
    }

    #[test]
    fn tests_and_the_assemblers_directives_are_found_also_within_a_string() {
        let includes = Includes::parse(
            br#"#if defined __has_include && __has_include (<a.h>) || __has_include_next("b.h")
            asm(".incbin \"blob\""); .include "m.s"; x.included = "no"; .incbin"#,
        );
        assert_eq!(includes.tested, [b"a.h", b"b.h"]);
        assert_eq!(includes.embedded, [b"blob"]);
        assert_eq!(includes.assembled, [b"m.s"]);
    }
}
