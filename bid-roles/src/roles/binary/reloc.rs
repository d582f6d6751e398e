//! The address at which a program is linked: from the `STATIC` file, else `DEFAULT_RELOC`.

use std::path::Path;

use bid_core::graph::paths;
use bid_core::make::{Error, Makefile, MessageKind, Place, Result, words};
use bstr::ByteSlice;

use crate::roles::text::{Word, cat, literal, lossy};
use crate::roles::tools::argument;

const FALLBACK: &[u8] = b"0x01000000";

pub fn define(makefile: &mut Makefile) {
    makefile.define_native(b"default_reloc", default_reloc);
    makefile.define_native(b"BID_link_address", link_address);
}

/// A sum of numbers as a shell reads them: hexadecimal, octal or decimal.
fn number(text: &[u8]) -> Option<u64> {
    text.split_str("+").try_fold(0u64, |sum, term| {
        let term = term.trim_ascii().to_str().ok()?;
        let value = match term.strip_prefix("0x").or_else(|| term.strip_prefix("0X")) {
            Some(digits) => u64::from_str_radix(digits, 16),
            None => u64::from_str_radix(term, if term.starts_with('0') { 8 } else { 10 }),
        };
        sum.checked_add(value.ok()?)
    })
}

fn address_in(makefile: &mut Makefile, name: &[u8], value: &[u8]) -> Result<u64> {
    match number(value) {
        Some(address) => Ok(address),
        None => makefile.error_at(
            name,
            value,
            format!(
                "{} is \"{}\", which is no address",
                lossy(name),
                lossy(value)
            ),
        ),
    }
}

/// Such as `00d00000`. The original's shell complains of it, and the link goes on without.
fn is_mistyped_number(text: &[u8]) -> bool {
    number(text).is_none()
        && text.first().is_some_and(u8::is_ascii_digit)
        && text.iter().all(u8::is_ascii_alphanumeric)
}

fn warn_of_no_address(makefile: &mut Makefile, name: &[u8], value: &[u8]) {
    let warned = cat!["BID_WARNED_", name];
    if !makefile.is_defined(&warned) {
        makefile.fix(warned, "y");
        let text = cat![
            name,
            " is \"",
            value,
            "\", which is no address; the linker chooses one"
        ];
        let place = makefile.place_of(name, value);
        makefile
            .world()
            .message(MessageKind::Warning, place.as_ref(), &text);
    }
}

/// `$(call default_reloc,TARGET)`
fn default_reloc(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let target = literal(argument(arguments, 0));
    let endings = [
        cat!["_", target, "_$(OSYSTEM)"],
        cat!["_", target],
        cat!["_$(OSYSTEM)"],
        cat!["_$(ARCH)"],
        Vec::new(),
    ];
    let mut base = None;
    for ending in endings {
        let name = makefile.expand(&cat!["DEFAULT_RELOC", ending])?;
        if let Some(value) = makefile.list(&name)?.into_iter().next() {
            if makefile.is("MODE", "host")? || makefile.is("MODE", "l4linux")? {
                return makefile.error_at(
                    &name,
                    &value,
                    format!(
                        "{} must not be set in the modes host and l4linux",
                        lossy(&name)
                    ),
                );
            }
            if is_mistyped_number(&value) {
                warn_of_no_address(makefile, &name, &value);
                return Ok(Vec::new());
            }
            base = Some(address_in(makefile, &name, &value)?);
            break;
        }
    }
    let needs_none = makefile.is("ROLE", "lib.mk")?
        || makefile.is_set("HOST_LINK")?
        || makefile.is_set("NO_DEFAULT_RELOC")?;
    let Some(base) = base.or(number(FALLBACK).filter(|_| !needs_none)) else {
        return Ok(Vec::new());
    };
    let ram = makefile.get("RAM_BASE")?;
    Ok(format!(
        "0x{:x}",
        base.wrapping_add(address_in(makefile, b"RAM_BASE", &ram)?)
    )
    .into_bytes())
}

/// `$(call BID_link_address,TARGET,BASE)`: the linker's option, if the target needs one.
fn link_address(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let names = [argument(arguments, 0), argument(arguments, 1)];
    let default = default_reloc(makefile, &[names[1].to_vec()])?;
    if default.is_empty() || makefile.is("MODE", "loader")? {
        return Ok(Vec::new());
    }
    for file in makefile.list("STATICFILE")? {
        let path = paths::absolute(makefile.dir(), paths::path(&file));
        if let Some(text) = makefile.world().read_file(&path)? {
            let entries = parse_static(&path, &text)?;
            let found = names
                .iter()
                .find_map(|name| entries.iter().find(|(_, program)| program == name));
            return Ok(cat![
                "-Ttext=",
                found.map_or(&default[..], |(address, _)| address)
            ]);
        }
    }
    Ok(cat!["-Ttext=", default])
}

/// The address and the name of each line.
fn parse_static<'a>(path: &Path, text: &'a [u8]) -> Result<Vec<(&'a [u8], &'a [u8])>> {
    let error = |line: u32, message: String| {
        Error::new(
            Some(Place {
                file: path.into(),
                line,
            }),
            message,
        )
    };
    if text.contains(&0) {
        return Err(error(
            1,
            "the file is UTF-16 or not text; save it as UTF-8".to_owned(),
        ));
    }
    let end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut entries = Vec::new();
    for (line, text) in (1..).zip(
        text.strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(text)
            .split(|byte| *byte == end),
    ) {
        // The linker reads hexadecimal, with or without its prefix.
        let is_address = |word: &[u8]| {
            number(&cat![
                "0x",
                word.strip_prefix(b"0x")
                    .or(word.strip_prefix(b"0X"))
                    .unwrap_or(word)
            ])
            .is_some()
        };
        match words(text)
            .take_while(|word| !word.starts_with(b"#"))
            .collect::<Vec<_>>()[..]
        {
            [] => {}
            [address, name, ..] if is_address(address) => entries.push((address, name)),
            [name, address, ..] if is_address(address) => {
                return Err(error(
                    line,
                    format!(
                        "the address comes first; did you mean \"{} {}\"?",
                        lossy(address),
                        lossy(name)
                    ),
                ));
            }
            _ => {
                let found = lossy(text.trim_ascii());
                return Err(error(
                    line,
                    format!(
                        "expected an address and a name, as in \"0x01000000 hello\", not \"{found}\""
                    ),
                ));
            }
        }
    }
    Ok(entries)
}
