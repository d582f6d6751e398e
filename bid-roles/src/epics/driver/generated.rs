//! The rules for what is generated: C from SNL and grammars, the module's DBD file, the headers of
//! its menus and record types, and the code that registers it.

use bid_core::graph::text::{Word, cat, lossy, owned, unique};
use bid_core::graph::{Class, Recorder, paths};
use bid_core::make::{Makefile, Result};

use super::files::{self, stem_and_suffix};
use super::neighbours::{Neighbour, error_in_list};
use super::objects::{directories, tool};
use super::steps::Lines;
use super::{Variant, base};
use crate::epics::dbd::{included_names, without_pod};
use crate::epics::file_name;

const LABEL: Option<&str> = Some("Generating");

#[derive(Default)]
pub struct Made {
    /// The sources, with the C in the place of what it is made from.
    pub sources: Vec<Word>,
    /// The C of the grammars, beside which yacc may leave a header.
    pub parsers: Vec<Word>,
    pub headers: Vec<Word>,
    pub dbd: Option<Word>,
}

fn exists(makefile: &Makefile, name: &[u8]) -> Result<bool> {
    makefile
        .world()
        .exists(&makefile.dir().join(paths::path(name)))
}

pub fn define(makefile: &mut Makefile, sources: &[Word], neighbours: &[Neighbour]) -> Result<Made> {
    let (mut made, mut programs) = (Made::default(), Vec::new());
    let lex = tool("Generating", Class::Plain, &["$(LEX) $(LEXOPT) -o$@ $<"]);
    makefile.rule(owned(["%.c"]), owned(["%.l"]), lex.clone())?;
    for source in sources {
        let (stem, suffix) = stem_and_suffix(source);
        let (code, name) = (cat![stem, ".c"], lossy(stem));
        let recipe = match suffix {
            b"st" | b"stt" => {
                find_snc(makefile, source, neighbours)?;
                programs.push(code.clone());
                let flags =
                    "$(filter -D% -U%,$(CPPFLAGS) $(OP_SYS_CFLAGS)) $(INCLUDES) $(CPPSNCFLAGS)";
                let lines = [
                    format!("$(CPP) {flags} -MD -MF $@.bid.d -MT $@ $< -o {name}.i"),
                    format!("$(SNC) $(TARGET_SNCFLAGS) $(SNCFLAGS) -r {name}.i"),
                ];
                tool("Generating", Class::Plain, &lines)
            }
            b"y" => {
                made.parsers.push(code.clone());
                let lines = [
                    format!("$(YACC) -b{name} $(YACCOPT) $({name}_YACCOPT) $<"),
                    format!("mv {name}.tab.c $@"),
                    format!("test ! -f {name}.tab.h || mv {name}.tab.h {name}.h"),
                ];
                tool("Generating", Class::Generator, &lines)
            }
            b"l" => lex.clone(),
            _ => {
                made.sources.push(source.clone());
                continue;
            }
        };
        if !makefile.has_recipe(&code) {
            makefile.rule(vec![code.clone()], vec![source.clone()], recipe)?;
        }
        made.sources.push(code);
    }
    define_dbd(makefile, sources, programs, &mut made)?;
    Ok(made)
}

/// Sets `SNC`: that of the module `seq`, else the one beside base, else one on `PATH`.
fn find_snc(makefile: &mut Makefile, source: &[u8], neighbours: &[Neighbour]) -> Result<()> {
    if makefile.is_set("SNC")? {
        return Ok(());
    }
    let inner = makefile.expand(b"/bin/$(EPICS_HOST_ARCH)/snc")?;
    let sequencer = neighbours
        .iter()
        .find(|it| it.name == "seq" || it.name == "sequencer");
    let mut places: Vec<Word> = sequencer
        .iter()
        .map(|it| cat![paths::text(&it.dir), inner])
        .collect();
    places.push(cat![makefile.expand(b"$(dir $(EPICS_BASE))seq")?, inner]);
    places.push(makefile.expand(b"$(INSTALL_BIN)/snc")?);
    let on_path = Recorder::of(makefile)?.find_tool(b"snc");
    places.extend(on_path.map(|path| paths::text(&path).to_vec()));
    for place in places {
        if exists(makefile, &place)? {
            makefile.fix("SNC", place);
            return Ok(());
        }
    }
    let listed = source.strip_prefix(b"../").unwrap_or(source);
    let message = format!(
        "{} needs snc; install the module seq, or set SNC",
        lossy(listed)
    );
    error_in_list(makefile, "SOURCES", listed, message)
}

fn define_dbd(
    makefile: &mut Makefile,
    sources: &[Word],
    programs: Vec<Word>,
    made: &mut Made,
) -> Result<()> {
    let mut dbds = files::DBDS.listed(makefile)?;
    for table in dbds.iter_mut().filter(|name| name.ends_with(b".data")) {
        let dbd = cat![stem_and_suffix(table).0, ".dbd"];
        let recipe = tool("Generating", Class::Plain, &["$(MAKEBPT) $< $@"]);
        makefile.rule(
            vec![dbd.clone()],
            vec![std::mem::replace(table, dbd)],
            recipe,
        )?;
    }
    let records = sources
        .iter()
        .filter(|name| stem_and_suffix(name).0.ends_with(b"Record"));
    let own_dirs = directories(dbds.iter().chain(records.clone()));
    let more = makefile.expand_list("$(patsubst -I%,%,$(USR_DBDFLAGS)) $(EPICS_BASE)/dbd")?;
    let mut common = Lines::default().all("search", own_dirs.iter().chain(&more));
    if base::is_ancient(makefile)? {
        common = common.add("ancient", "");
    }

    // A header is made for each menu and record file of the module's own that it uses.
    let mut names: Vec<Word> = dbds
        .iter()
        .map(|name| without_pod(file_name(name)).to_vec())
        .collect();
    names.extend(records.map(|name| cat![stem_and_suffix(name).0, ".dbd"]));
    let (mut seen, mut pending) = (Vec::new(), unique(names));
    while let Some(name) = pending.pop() {
        if seen.contains(&name) {
            continue;
        }
        let mut file = dbds
            .iter()
            .find(|file| without_pod(file_name(file)) == name)
            .cloned();
        for place in own_dirs
            .iter()
            .flat_map(|dir| ["", ".pod"].map(|end| cat![dir, "/", name, end]))
        {
            if file.is_none() && super::settings::is_plain(&place) && exists(makefile, &place)? {
                file = Some(place);
            }
        }
        seen.push(name.clone());
        let Some(file) = file else { continue };
        if file.contains(&b'/') {
            let path = paths::absolute(makefile.dir(), paths::path(&file));
            pending.extend(included_names(
                &makefile.world().read_file(&path)?.unwrap_or_default(),
            ));
        }
        let stem = stem_and_suffix(&name).0;
        let header = cat![stem, ".h"];
        if (stem.starts_with(b"menu") || stem.ends_with(b"Record"))
            && !made.headers.contains(&header)
        {
            if !makefile.has_recipe(&header) {
                common.clone().add("file", &file).rule(
                    makefile,
                    &header,
                    "header",
                    LABEL,
                    vec![file],
                )?;
            }
            made.headers.push(header);
        }
    }

    if !dbds.is_empty() || !programs.is_empty() && !base::is_ancient(makefile)? {
        let dbd = cat![makefile.get("PRJ")?, ".dbd"];
        let lines = common.all("file", &dbds).all("program", &programs);
        lines.rule(makefile, &dbd, "dbd", LABEL, [dbds, programs].concat())?;
        makefile.fix("MODULEDBD", &dbd);
        made.dbd = Some(dbd);
    }
    Ok(())
}

/// Gives the sources that every library gets: its registration, its version, and the exports that
/// its `objects` lack.
pub fn define_glue(
    makefile: &mut Makefile,
    variant: Variant,
    dbd: Option<&Word>,
    objects: Vec<Word>,
) -> Result<Vec<Word>> {
    let (module, is_ancient) = (makefile.get("PRJ")?, base::is_ancient(makefile)?);
    let dbd: Vec<Word> = dbd.filter(|_| !is_ancient).into_iter().cloned().collect();
    let common = Lines::default().add("module", &module).all("file", &dbd);
    let mut sources = Vec::new();
    if !dbd.is_empty() {
        let (name, lines) = match variant {
            Variant::Psi => ("_registerRecordDeviceDriver.cpp", common.clone()),
            Variant::E3 => ("_init.cpp", common.clone().add("on load", "")),
        };
        sources.push(cat![module, name]);
        lines.rule(
            makefile,
            cat![module, name],
            "registration",
            LABEL,
            dbd.clone(),
        )?;
    }
    // With nothing to export, the file need not wait for the objects.
    let objects = if dbd.is_empty() { Vec::new() } else { objects };
    let version = (!makefile.is("USE_LIBVERSION", "NO")?).then_some(makefile.get("LIBVERSION")?);
    let (exports, lines) = (
        cat![module, "_exportAddress.c"],
        common.all("version", version),
    );
    lines.all("object", &objects).rule(
        makefile,
        &exports,
        "exports",
        LABEL,
        [dbd, objects].concat(),
    )?;
    sources.push(exports);
    Ok(sources)
}
