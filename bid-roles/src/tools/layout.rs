//! Where the built programs load, and which of them would overlap if they were booted together.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use bid_core::graph::Class;
use bid_core::run::inspect::StepFacts;
use bid_core::{Problem, spelling};
use object::read::elf::{ElfFile, FileHeader, ProgramHeader};
use object::{Endianness, FileKind, Object, ObjectKind, ObjectSection, elf};
use serde::Serialize;

use super::Snapshot;

/// A suggested address keeps this distance from other programs, and is a multiple of it.
const GAP: u64 = 0x1_0000;

#[derive(Clone, Serialize)]
pub struct Program {
    pub name: String,
    pub system: String,
    pub file: String,
    /// By physical address, as a boot loader goes. Empty if the program is position independent.
    pub ranges: Vec<Range<u64>>,
    pub up_to_date: bool,
    /// The address that the linker's `-Ttext` sets.
    #[serde(skip)]
    text: u64,
    #[serde(skip)]
    last_address: u64,
}

#[derive(Serialize)]
pub struct Overlap {
    pub system: String,
    pub programs: [String; 2],
    pub range: Range<u64>,
    /// A link address at which the second meets no built program of the system.
    pub free_address: Option<u64>,
}

#[derive(Serialize)]
pub struct Layout {
    pub programs: Vec<Program>,
    pub overlaps: Vec<Overlap>,
}

/// With no names, this lists all programs and finds no fault: most never run together.
pub fn layout(snapshot: &Snapshot, named: &[String]) -> Result<Layout, Problem> {
    let links: Vec<&StepFacts> = snapshot
        .steps
        .iter()
        .filter(|step| step.class == Class::Link)
        .collect();
    let mut built = Vec::new();
    for step in &links {
        match read(snapshot, step) {
            Ok(program) => built.extend(program),
            Err(problem) if named.contains(&target(step)) => return Err(problem),
            Err(_) => {}
        }
    }
    built.sort_by_key(|program| {
        (
            program.system.clone(),
            span(program).start,
            program.file.clone(),
        )
    });
    if let Some(name) =
        (named.iter()).find(|name| !built.iter().any(|program| program.name == **name))
    {
        return Err(Problem::new(absent(&links, name)));
    }
    let mut programs = built.clone();
    programs.retain(|program| named.is_empty() || named.contains(&program.name));
    let mut overlaps = Vec::new();
    for (at, second) in programs.iter().enumerate().filter(|_| !named.is_empty()) {
        let rivals = programs[..at].iter();
        let rivals =
            rivals.filter(|first| first.system == second.system && first.name != second.name);
        let met: Vec<_> = rivals
            .filter_map(|first| Some((first, shared(first, second)?)))
            .collect();
        let free_address = (!met.is_empty())
            .then(|| move_clear(second, &mut built))
            .flatten();
        overlaps.extend(met.into_iter().map(|(first, range)| Overlap {
            system: second.system.clone(),
            programs: [first.name.clone(), second.name.clone()],
            range,
            free_address,
        }));
    }
    Ok(Layout { programs, overlaps })
}

fn target(step: &StepFacts) -> String {
    let name = step.output.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

fn absent(links: &[&StepFacts], name: &str) -> String {
    match links.iter().find(|step| target(step) == name) {
        Some(step) if step.output.exists() => format!("\"{name}\" is no program"),
        Some(_) => format!("\"{name}\" is not built yet; run \"bid build\" first"),
        None => {
            let known: BTreeSet<String> = links.iter().map(|step| target(step)).collect();
            let hint = spelling::hint(name, known.iter().map(String::as_str));
            format!("no directory has a program \"{name}\" as its TARGET{hint}")
        }
    }
}

/// None for a file that is not built, or is a library.
fn read(snapshot: &Snapshot, step: &StepFacts) -> Result<Option<Program>, Problem> {
    let Ok(data) = std::fs::read(&step.output) else {
        return Ok(None);
    };
    let dir = step
        .directory
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    let system = dir.strip_prefix("OBJ-").unwrap_or(&dir);
    let program = Program {
        name: target(step),
        // A target with a mode of its own is built in `OBJ-<system>.<target>`.
        system: system.split('.').next().unwrap_or(system).to_owned(),
        file: snapshot.names.file(&step.output),
        ranges: Vec::new(),
        up_to_date: step.reason.is_none(),
        text: 0,
        last_address: 0,
    };
    match FileKind::parse(&*data) {
        Ok(FileKind::Archive) => Ok(None),
        Ok(FileKind::Elf64) => measure::<elf::FileHeader64<Endianness>>(&data, program),
        _ => measure::<elf::FileHeader32<Endianness>>(&data, program),
    }
    .map_err(|error| Problem::new(format!("{}: {error}", step.output.display())))
}

fn measure<Elf: FileHeader>(data: &[u8], mut program: Program) -> object::Result<Option<Program>> {
    let file = ElfFile::<Elf>::parse(data)?;
    let is_library = Path::new(&program.name)
        .extension()
        .is_some_and(|suffix| suffix == "so");
    match file.kind() {
        ObjectKind::Executable => {}
        ObjectKind::Dynamic if !is_library => return Ok(Some(program)),
        _ => return Ok(None),
    }
    let endian = file.endian();
    for header in file.elf_program_headers() {
        let (start, size): (u64, u64) =
            (header.p_paddr(endian).into(), header.p_memsz(endian).into());
        if header.p_type(endian) == elf::PT_LOAD && size > 0 {
            program.ranges.push(start..start.saturating_add(size));
        }
    }
    program.ranges.sort_by_key(|range| range.start);
    let text = file
        .section_by_name(".text")
        .map(|section| section.address());
    program.text = text.unwrap_or(span(&program).start);
    program.last_address = if file.is_64() {
        u64::MAX
    } else {
        u32::MAX.into()
    };
    Ok(Some(program))
}

fn span(program: &Program) -> Range<u64> {
    let start = program.ranges.first().map_or(0, |range| range.start);
    start
        ..program
            .ranges
            .iter()
            .map(|range| range.end)
            .max()
            .unwrap_or(start)
}

/// From the first to the last address that both use.
fn shared(first: &Program, second: &Program) -> Option<Range<u64>> {
    let pairs = first
        .ranges
        .iter()
        .flat_map(|a| second.ranges.iter().map(move |b| (a, b)));
    pairs
        .map(|(a, b)| a.start.max(b.start)..a.end.min(b.end))
        .filter(|both| !both.is_empty())
        .reduce(|all, next| all.start.min(next.start)..all.end.max(next.end))
}

/// The next link address at which `program` is clear of all others. Its place there counts as taken.
fn move_clear(program: &Program, built: &mut Vec<Program>) -> Option<u64> {
    let own = span(program);
    let (below, above) = (
        program.text.checked_sub(own.start)?,
        own.end.checked_sub(program.text)?,
    );
    // Headers at an address of their own do not move with the text.
    let below = below.min(GAP);
    let others = built.iter().filter(|other| other.system == program.system);
    let others = others.filter(|other| other.file != program.file);
    let mut taken: Vec<&Range<u64>> = others.flat_map(|other| &other.ranges).collect();
    taken.sort_by_key(|range| range.start);
    let mut address = program.text.checked_next_multiple_of(GAP)?;
    for range in taken {
        let end = address.checked_add(above)?.checked_add(GAP)?;
        if range.start < end && range.end.checked_add(GAP)? > address.saturating_sub(below) {
            address = range
                .end
                .checked_add(GAP + below)?
                .checked_next_multiple_of(GAP)?;
        }
    }
    let place = address.saturating_sub(below)..address.checked_add(above)?;
    (place.end <= program.last_address).then(|| {
        built.push(Program {
            ranges: vec![place],
            ..program.clone()
        });
        address
    })
}
