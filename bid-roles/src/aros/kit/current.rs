//! The configuration file of `%build_module`: the sections config, cdef and functionlist.

use super::module::{self, Checked, FIRST_ENTRY, Function, Module, identifier, is_identifier_byte};
use crate::aros::Result;
use crate::aros::text::first_word;
use bstr::{BString, ByteSlice};
use std::path::Path;

const SECTIONS: [&str; 3] = ["config", "cdef", "functionlist"];
const OPTIONS: [&str; 8] = [
    "basename",
    "libbase",
    "libbasetype",
    "libbasetypeextern",
    "version",
    "date",
    "libcall",
    "forcebase",
];

struct Reader {
    module: Module,
    in_registers: bool,
    next_entry: usize,
}

pub fn read(name: &str, file: &Path, text: &[u8]) -> Result<Module> {
    let mut reader = Reader {
        module: Module {
            name: name.to_owned(),
            base_name: module::capitalized(name),
            base_type: "struct LibHeader".into(),
            public_pointer: "struct Library *".into(),
            date: "00.00.0000".into(),
            guard: "_LIBDEFS_H".into(),
            ..Module::default()
        },
        in_registers: false,
        next_entry: FIRST_ENTRY,
    };
    module::read_sections(file, text, &SECTIONS, |section, line| {
        match (section, line.trim_ascii()) {
            (b"cdef", _) => {
                reader.module.clib.extend([line, b"\n"].concat());
                Ok(())
            }
            (_, [] | [b'#', ..]) => Ok(()),
            (b"config", line) => reader.option(line),
            (_, line) => reader.function(line),
        }
    })?;
    let mut module = reader.module;
    if module.base.is_empty() {
        module.base = format!("{}Base", module.base_name);
    }
    module.base_pointer = [&module.base_type[..], b" *"].concat().into();
    module.options.unique = true;
    Ok(module)
}

impl Reader {
    fn option(&mut self, line: &[u8]) -> Checked<()> {
        let module = &mut self.module;
        match first_word(line) {
            (b"basename", value) => module.base_name = identifier(value)?,
            (b"libbase", value) => module.base = identifier(value)?,
            (b"libbasetype", value) => module.base_type = object_type(value)?,
            (b"libbasetypeextern", value) => {
                module.public_pointer = [&object_type(value)?[..], b" *"].concat().into();
            }
            (b"version", value) => module.version = module::version(value)?,
            (b"date", value) => module.date = date(value)?,
            (b"libcall", value @ (b"stack" | b"register")) => {
                self.in_registers = value == b"register"
            }
            (b"libcall", _) => return Err("libcall must be stack or register".into()),
            (b"forcebase", value) => module.forced_bases.push(identifier(value)?),
            (other, _) => return Err(module::unknown("option", other, &OPTIONS)),
        }
        Ok(())
    }

    /// `name` or `type name(arguments)`, and after either perhaps `(registers)`.
    fn function(&mut self, line: &[u8]) -> Checked<()> {
        let line = line.strip_suffix(b";").unwrap_or(line).trim_ascii();
        let head = line.split_str("(").next().unwrap_or_default().trim_ascii();
        let name_start = head.iter().rposition(|&byte| !is_identifier_byte(byte));
        let name = identifier(&head[name_start.map_or(0, |at| at + 1)..])?;
        let declaration_end = match name_start {
            Some(_) => {
                after_brackets(line).ok_or_else(|| format!("{name} has no argument list"))?
            }
            None => head.len(),
        };
        let (declaration, registers) = line.split_at(declaration_end);
        match registers.trim_ascii() {
            [] if self.in_registers => {
                return Err(format!(
                    "with libcall register, {name} needs registers, as in (D0,A0)"
                ));
            }
            [] => {}
            [b'(', list @ .., b')'] => check_registers(list)?,
            other => return Err(format!("expected (registers), found {}", other.as_bstr())),
        }
        let (entry, prototype) = (self.next_entry, name_start.map(|_| declaration.into()));
        self.next_entry += 1;
        self.module.add(Function {
            name,
            entry,
            prototype,
        })
    }
}

/// Where the first pair of round brackets ends.
fn after_brackets(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let close = text.iter().position(|&byte| {
        depth += isize::from(byte == b'(') - isize::from(byte == b')');
        byte == b')' && depth == 0
    });
    close.map(|at| at + 1)
}

fn check_registers(list: &[u8]) -> Checked<()> {
    let is_register = |name: &&[u8]| matches!(name, [b'A' | b'D' | b'a' | b'd', b'0'..=b'7']);
    let mut names = list
        .split(|byte| b",/".contains(byte))
        .map(<[u8]>::trim_ascii);
    match names.find(|name| !is_register(name) && !list.trim_ascii().is_empty()) {
        Some(name) => Err(format!(
            "\"{}\" is no register from D0 to A7",
            name.as_bstr()
        )),
        None => Ok(()),
    }
}

fn object_type(text: &[u8]) -> Checked<BString> {
    match text {
        [] | [.., b'*'] => Err("expected the type of the base itself, not of a pointer".into()),
        _ => Ok(text.into()),
    }
}

fn date(text: &[u8]) -> Checked<String> {
    let digits = |part: &[u8]| part.iter().all(u8::is_ascii_digit).then_some(part.len());
    match text.split_str(".").map(digits).collect::<Vec<_>>()[..] {
        [Some(1..=2), Some(1..=2), Some(4)] => Ok(text.to_str_lossy().into_owned()),
        _ => Err(format!(
            "the date must be DD.MM.YYYY, not \"{}\"",
            text.as_bstr()
        )),
    }
}
