//! The files of `%build_module_macro`: its configuration, `headers.tmpl`, and `AROS_LH` functions.

use super::module::{self, Checked, FIRST_ENTRY, Function, Module, identifier};
use crate::aros::text::{first_word, numbered_lines, split_while, words};
use crate::aros::{Error, Result};
use bstr::{BString, ByteSlice};
use std::path::Path;

const KEYWORDS: [&str; 11] = [
    "name",
    "libname",
    "basename",
    "libbase",
    "libbasetype",
    "libbasetypeptr",
    "version",
    "copyright",
    "define",
    "type",
    "option",
];
const TYPES: [&str; 4] = ["device", "library", "resource", "hidd"];
const OPTIONS: [&str; 5] = ["noexpunge", "rom", "unique", "nolibheader", "hasrt"];

pub fn read_config(name: &str, file: &Path, text: &[u8]) -> Result<Module> {
    let mut module = Module {
        date: "00.00.0000".into(),
        guard: "_LIBDEFS_H".into(),
        public_pointer: "struct Library *".into(),
        ..Module::default()
    };
    let mut name = name.to_owned();
    for (number, line) in numbered_lines(text) {
        setting(&mut module, &mut name, line)
            .map_err(|message| Error::at(file, number, message))?;
    }
    // Each name that the file leaves out follows from the one before it.
    if module.name.is_empty() {
        module.name = name.to_ascii_lowercase();
    }
    if module.base_name.is_empty() {
        module.base_name = module::capitalized(&name.to_ascii_lowercase());
    }
    if module.base.is_empty() {
        module.base = format!("{}Base", module.base_name);
    }
    if module.base_type.is_empty() {
        // The base's variable has this name too, so in C it can only be a structure's tag.
        module.base_type = format!("struct {}", module.base).into();
    }
    if module.base_pointer.is_empty() {
        module.base_pointer = [&module.base_type[..], b" *"].concat().into();
    }
    Ok(module)
}

fn setting(module: &mut Module, name: &mut String, line: &[u8]) -> Checked<()> {
    let (keyword, value) = first_word(line);
    let text = || value.to_str_lossy().into_owned();
    match keyword {
        [] | [b'#', ..] => {}
        b"name" => *name = text(),
        b"libname" => module.name = text(),
        b"basename" => module.base_name = identifier(value)?,
        b"libbase" => module.base = identifier(value)?,
        b"libbasetype" => module.base_type = value.into(),
        b"libbasetypeptr" => module.base_pointer = value.into(),
        b"version" => module.version = module::version(value)?,
        b"copyright" => module.copyright = value.into(),
        b"define" => module.guard = identifier(value)?,
        b"type" if TYPES.contains(&&*text()) => module.kind = Some(text()),
        b"type" => return Err(module::unknown("type", value, &TYPES)),
        b"option" | b"options" => words(value).try_for_each(|word| option(module, word))?,
        other => return Err(module::unknown("keyword", other, &KEYWORDS)),
    }
    Ok(())
}

fn option(module: &mut Module, word: &[u8]) -> Checked<()> {
    let options = &mut module.options;
    match word {
        b"noexpunge" => options.no_expunge = true,
        b"rom" => (options.rom, options.no_expunge, options.unique) = (true, true, true),
        b"unique" => options.unique = true,
        b"nolibheader" => options.own_header = true,
        b"hasrt" => options.tracks_resources = true,
        other => return Err(module::unknown("option", other, &OPTIONS)),
    }
    Ok(())
}

pub fn read_headers(module: &mut Module, file: &Path, text: &[u8]) -> Result<()> {
    module::read_sections(
        file,
        text,
        &["defines", "clib", "proto"],
        |section, line| {
            let header = match section {
                b"defines" => &mut module.defines,
                b"clib" => &mut module.clib,
                _ => &mut module.proto,
            };
            header.extend([line, b"\n"].concat());
            Ok(())
        },
    )
}

/// Adds the one function that a C file defines with `AROS_LH0`, `AROS_LH1` and so on.
pub fn read_function(module: &mut Module, file: &Path, text: &[u8]) -> Result<()> {
    let text = without_comments(text);
    let mut calls = text.find_iter("AROS_LH").filter_map(|at| {
        let (count, rest) =
            split_while(&text[at + "AROS_LH".len()..], |byte| byte.is_ascii_digit());
        let count: usize = count.to_str().ok()?.parse().ok()?;
        Some((text[..at].find_iter("\n").count() + 1, count, rest))
    });
    let none = || {
        Error::about(
            file,
            "defines no function with an AROS_LH macro; list it under files=",
        )
    };
    let (line, count, rest) = calls.next().ok_or_else(none)?;
    if let Some((second, ..)) = calls.next() {
        return Err(Error::at(
            file,
            second,
            "a file in funcs= defines only one function",
        ));
    }
    let added = function(count, rest).and_then(|function| module.add(function));
    added.map_err(|message| Error::at(file, line, message))
}

fn function(count: usize, call: &[u8]) -> Checked<Function> {
    let wrong = || {
        format!(
            "expected AROS_LH{count}(type, name, {count} of AROS_LHA, base type, base, entry, basename)"
        )
    };
    let arguments = macro_arguments(call).ok_or_else(wrong)?;
    let [result, name, parameters @ .., _, _, entry, _] = &arguments[..] else {
        return Err(wrong());
    };
    let parameters: Option<Vec<_>> = parameters.iter().map(|text| parameter(text)).collect();
    let parameters = parameters
        .filter(|all| all.len() == count)
        .ok_or_else(wrong)?;
    let entry = match entry.to_str_lossy().parse::<u16>().map(usize::from) {
        Ok(entry @ FIRST_ENTRY..) => entry,
        _ => {
            return Err(format!(
                "the entry must be a number from {FIRST_ENTRY} up, not {}",
                entry.as_bstr()
            ));
        }
    };
    let list = if count == 0 {
        b"void".to_vec()
    } else {
        parameters.join(&b", "[..])
    };
    Ok(Function {
        name: identifier(name)?,
        entry,
        prototype: Some(BString::from(
            [result, &b" "[..], name, b"(", &list, b")"].concat(),
        )),
    })
}

fn parameter(text: &[u8]) -> Option<Vec<u8>> {
    match macro_arguments(text.strip_prefix(b"AROS_LHA")?)?[..] {
        [kind, name, _register] => Some([kind, b" ", name].concat()),
        _ => None,
    }
}

/// The arguments in the brackets that `text` starts with.
fn macro_arguments(text: &[u8]) -> Option<Vec<&[u8]>> {
    let text = text.trim_ascii_start().strip_prefix(b"(")?;
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, &byte) in text.iter().enumerate() {
        match (byte, depth) {
            (b',' | b')', 0) => {
                arguments.push(text[start..at].trim_ascii());
                start = at + 1;
                if byte == b')' {
                    return Some(arguments);
                }
            }
            (b'(', _) => depth += 1,
            (b')', _) => depth -= 1,
            _ => {}
        }
    }
    None
}

/// C with its comments and literals blanked, and its lines where they were.
fn without_comments(text: &[u8]) -> Vec<u8> {
    let (mut code, mut rest) = (Vec::new(), text);
    while let Some((&first, tail)) = rest.split_first() {
        let length = match rest {
            [b'/', b'*', inner @ ..] => inner.find("*/").map(|at| at + 4),
            [b'/', b'/', ..] => rest.find_byte(b'\n'),
            [b'"' | b'\'', ..] => literal_length(first, tail),
            _ => {
                code.push(first);
                rest = tail;
                continue;
            }
        };
        let (skipped, after) = rest.split_at(length.unwrap_or(rest.len()));
        code.push(b' ');
        code.extend(skipped.iter().filter(|&&byte| byte == b'\n'));
        rest = after;
    }
    code
}

fn literal_length(quote: u8, inside: &[u8]) -> Option<usize> {
    let mut escaped = false;
    let end = inside.iter().position(|&byte| {
        let ends = !escaped && (byte == quote || byte == b'\n');
        escaped = !escaped && byte == b'\\';
        ends
    });
    end.map(|at| at + 2)
}
