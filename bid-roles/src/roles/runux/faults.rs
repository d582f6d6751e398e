//! Turns the instruction addresses in a failed test's output into functions, files and lines.

use std::fs;
use std::path::{Path, PathBuf};

use addr2line::Context;
use gimli::{Dwarf, EndianSlice, RunTimeEndian};
use object::{File, Object, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind};

use super::filter::pattern;
use super::parameters::Test;

/// Fault messages and backtraces agree on no format, so any long hexadecimal word is tried.
const ADDRESS: &str = r"\b(?:0x)?([0-9a-fA-F]{6,16})\b";
const MAX_WORDS: usize = 10_000;
const MAX_ADDRESSES: usize = 20;
const MAX_INLINED: usize = 16;
const MAX_DEPTH: usize = 12;

fn addresses(text: &[u8]) -> Vec<u64> {
    let Ok(address) = pattern(ADDRESS) else {
        return Vec::new();
    };
    let mut seen = rustc_hash::FxHashSet::default();
    let numbers = address.captures_iter(text).filter_map(|found| {
        u64::from_str_radix(str::from_utf8(found.get(1)?.as_bytes()).ok()?, 16).ok()
    });
    numbers
        .filter(|number| seen.insert(*number))
        .take(MAX_WORDS)
        .collect()
}

/// A line for each address that lies in a function of one of the test's programs.
pub fn explain(test: &Test, output: &[u8]) -> String {
    let addresses = addresses(output);
    let mut found = Vec::new();
    for program in test
        .programs()
        .into_iter()
        .filter(|_| !addresses.is_empty())
    {
        let Some(bytes) = unstripped(program, test.path("OBJ_BASE"), &addresses) else {
            continue;
        };
        let name = program.file_name().unwrap_or_default().display();
        for (order, place) in places(&bytes, &addresses).unwrap_or_default() {
            found.push((order, format!("  {place} [{name}]\n")));
        }
    }
    found.sort();
    found.dedup();
    let lines: String = found
        .into_iter()
        .take(MAX_ADDRESSES)
        .map(|(_, line)| line)
        .collect();
    match lines.is_empty() {
        true => lines,
        false => format!("Addresses in the output:\n{lines}"),
    }
}

fn code<'a>(file: &File<'a>) -> Option<(u64, &'a [u8])> {
    let section = file.section_by_name(".text")?;
    Some((section.address(), section.data().ok()?))
}

/// The program, if an address lies in it. An installed one is stripped as a rule, so this looks
/// below the build directory for the one that was linked: the same name and the same code.
fn unstripped(program: &Path, build_dir: &Path, addresses: &[u64]) -> Option<Vec<u8>> {
    let bytes = fs::read(program).ok()?;
    let file = File::parse(&*bytes).ok()?;
    let holds = |section: object::Section| {
        let offset = |address: &u64| address.checked_sub(section.address());
        addresses
            .iter()
            .filter_map(offset)
            .any(|offset| offset < section.size())
    };
    // Where a position-independent program was loaded is not known.
    if file.kind() != ObjectKind::Executable || !file.sections().any(holds) {
        return None;
    }
    let is_twin = |other: &Vec<u8>| {
        File::parse(&**other)
            .is_ok_and(|other| other.symbol_table().is_some() && code(&other) == code(&file))
    };
    let twin = match file.has_debug_symbols() {
        true => None,
        false => namesakes(build_dir, program)
            .iter()
            .filter_map(|path| fs::read(path).ok())
            .find(is_twin),
    };
    Some(twin.unwrap_or(bytes))
}

fn namesakes(build_dir: &Path, program: &Path) -> Vec<PathBuf> {
    let mut pending = Vec::from(["pkg", "ext-pkg"].map(|top| (build_dir.join(top), 0)));
    let mut found = Vec::new();
    while let Some((dir, depth)) = pending.pop() {
        for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(b"OBJ-") {
                found.extend(program.file_name().map(|name| entry.path().join(name)));
            } else if depth < MAX_DEPTH && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.push((entry.path(), depth + 1));
            }
        }
    }
    found
}

/// For each address in a function: its index, and its description.
fn places(bytes: &[u8], addresses: &[u64]) -> Option<Vec<(usize, String)>> {
    let file = File::parse(bytes).ok()?;
    let order = match file.is_little_endian() {
        true => RunTimeEndian::Little,
        false => RunTimeEndian::Big,
    };
    let dwarf = Dwarf::load(|id| {
        let data = file
            .section_by_name(id.name())
            .and_then(|section| section.data().ok());
        Ok::<_, gimli::Error>(EndianSlice::new(data.unwrap_or_default(), order))
    });
    let lines = dwarf.and_then(Context::from_dwarf).ok();
    let functions: Vec<_> = file
        .symbols()
        .filter(|symbol| symbol.kind() == SymbolKind::Text)
        .collect();
    let places = addresses.iter().enumerate().filter_map(|(index, address)| {
        let (function, offset) = functions.iter().find_map(|function| {
            let offset = address.checked_sub(function.address())?;
            (offset < function.size()).then_some((function, offset))
        })?;
        let name = addr2line::demangle_auto(function.name().ok()?.into(), None);
        let place = lines
            .as_ref()
            .and_then(|lines| source(lines, *address, &name));
        let place = place.unwrap_or_else(|| format!("{name}+{offset:#x}"));
        Some((index, format!("{address:#010x}: {place}")))
    });
    Some(places.take(MAX_ADDRESSES).collect())
}

/// `inner at a.h:3, inlined in outer at b.c:9`
fn source(
    lines: &Context<EndianSlice<RunTimeEndian>>,
    address: u64,
    symbol: &str,
) -> Option<String> {
    let mut frames = lines.find_frames(address).skip_all_loads().ok()?;
    let mut parts = Vec::new();
    while let Some(frame) = frames.next().ok()?.filter(|_| parts.len() < MAX_INLINED) {
        let name = frame
            .function
            .as_ref()
            .and_then(|name| name.demangle().ok());
        let place = frame.location?;
        let name = name.as_deref().unwrap_or(symbol);
        parts.push(format!("{name} at {}:{}", place.file?, place.line?));
    }
    (!parts.is_empty()).then(|| parts.join(", inlined in "))
}
