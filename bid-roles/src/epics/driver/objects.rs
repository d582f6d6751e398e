//! The rules of `O.<release>_<arch>`: flags, compiling and linking.

use std::sync::Arc;

use bid_core::graph::text::{Word, cat, lossy, owned, unique};
use bid_core::graph::{Action, Class, Tool, paths};
use bid_core::make::{Makefile, Op, Recipe, Result, RuleText};
use bstr::ByteSlice;

use super::files::{self, stem_and_suffix};
use super::goals::WORK;
use super::install::plan::{define_rule, placements};
use super::neighbours::{self, Neighbour};
use super::steps::Lines;
use super::{Variant, base, generated, settings};

/// These also have forms such as `CFLAGS_Linux`, and all again with `USR_` before them.
const FLAGS: [&str; 11] = [
    "INCLUDES",
    "CFLAGS",
    "CXXFLAGS",
    "CPPFLAGS",
    "CODE_CXXFLAGS",
    "LDFLAGS",
    "LIBS",
    "SYS_LIBS",
    "LIB_LDFLAGS",
    "LIB_LIBS",
    "LIB_SYS_LIBS",
];

/// The linker arguments that name the libraries of an e3 module's dependencies.
const LINK_ARGUMENTS: &str = "dependencies.link";

pub fn tool<T: AsRef<[u8]>>(label: &'static str, class: Class, lines: &[T]) -> Option<Arc<Recipe>> {
    let lines: Vec<Word> = lines.iter().map(|line| cat!["@", line]).collect();
    let tool = Tool {
        label: Some(label),
        class,
        depfile_suffix: None,
    };
    Some(Action::Tool(tool).recipe(&lines))
}

/// The directories of some files, each once.
pub fn directories<'a>(files: impl IntoIterator<Item = &'a Word>) -> Vec<Word> {
    let dir = |name: &Word| {
        name.rsplit_once_str("/")
            .map_or(cat!["."], |(dir, _)| dir.to_vec())
    };
    unique(files.into_iter().map(dir).collect())
}

pub fn define(makefile: &mut Makefile, variant: Variant, installs: bool) -> Result<()> {
    let neighbours = neighbours::choose(makefile, variant)?;
    let sources = files::SOURCES.listed(makefile)?;
    let mut headers = files::HEADERS.listed(makefile)?;
    define_flags(
        makefile,
        variant,
        &neighbours,
        &directories(sources.iter().chain(&headers)),
    )?;

    let made = generated::define(makefile, &sources, &neighbours)?;
    headers.extend(made.headers.iter().cloned());
    let first = [&made.headers[..], &made.parsers, &unfound(&headers)].concat();
    let mut own_objects = files::LIBOBJS.listed(makefile)?;
    for source in &made.sources {
        own_objects.push(compile(makefile, source, &first)?);
    }
    let dependencies = collect_dependencies(makefile, variant, &neighbours, &own_objects)?;

    let mut library = None;
    if !own_objects.is_empty() || made.dbd.is_some() {
        let mut objects = own_objects.clone();
        for source in generated::define_glue(makefile, variant, made.dbd.as_ref(), own_objects)? {
            objects.push(compile(makefile, &source, &[])?);
        }
        library = Some(link(makefile, variant, objects)?);
    }
    let products = [
        library.as_slice(),
        made.dbd.as_slice(),
        &made.headers,
        &[dependencies],
    ]
    .concat();
    let mut plan = placements(
        makefile,
        variant,
        library.as_ref(),
        made.dbd.as_ref(),
        &unique(headers),
    )?;
    let inputs = [
        products,
        plan.iter().map(|(file, ..)| file.clone()).collect(),
    ]
    .concat();
    if !installs {
        return makefile.rule(owned([WORK]), inputs, None);
    }
    plan.sort();
    define_rule(makefile, variant, &plan, library, inputs)
}

/// The listed headers that a rule has to make before anything is compiled.
fn unfound(headers: &[Word]) -> Vec<Word> {
    headers
        .iter()
        .filter(|name| !name.contains(&b'/'))
        .cloned()
        .collect()
}

/// `-I` for each directory, and for those that it holds for this operating system.
fn include_flags(makefile: &mut Makefile, dirs: &[Word]) -> Result<Word> {
    let inner = makefile.expand_list("os/$(OS_CLASS) $(POSIX_$(POSIX)) os/default")?;
    let mut flags = Vec::new();
    for dir in dirs {
        let places = inner.iter().map(|inner| cat![dir, "/", inner]);
        for place in [dir.clone()].into_iter().chain(places) {
            if makefile
                .world()
                .exists(&paths::absolute(makefile.dir(), paths::path(&place)))?
            {
                flags.push(cat!["-I", place]);
            }
        }
    }
    Ok(unique(flags).join(&b' '))
}

fn define_flags(
    makefile: &mut Makefile,
    variant: Variant,
    neighbours: &[Neighbour],
    source_dirs: &[Word],
) -> Result<()> {
    let endings = settings::endings(makefile)?;
    makefile.fix("VAR_EXTENSIONS", endings.join(&b' '));
    let os_class = makefile.get("OS_CLASS")?;
    for name in FLAGS
        .iter()
        .flat_map(|name| [name.to_string(), format!("USR_{name}")])
    {
        let mut forms = settings::forms(&name, &endings).split_off(1);
        if !makefile.is_defined(cat![name, "_", os_class]) {
            forms.push(cat![name, "_DEFAULT"]);
        }
        for form in forms {
            if makefile.is_defined(&form) {
                makefile.append(&name, cat!["$(filter-out -nil-,$(", form, "))"])?;
            }
        }
    }
    makefile.append("CFLAGS", "$(EXTRA_CFLAGS)")?;
    // Device support sees no deprecation; record support says itself which interface it has.
    makefile.append("CPPFLAGS", "$(SUPPRESS_RSET_WARNING)")?;
    makefile.set_default("SUPPRESS_RSET_WARNING", "-DUSE_TYPED_RSET=")?;
    let for_records = "$(if $(USING_NEW_RSET),-DUSE_TYPED_RSET=,$(if $(filter WIN32,$(OS_CLASS)),,-Wno-deprecated-declarations))";
    let pattern = makefile.expand(b"%Record$(OBJ)")?;
    makefile.assign_for(
        &pattern,
        b"SUPPRESS_RSET_WARNING",
        Op::Recursive,
        for_records.as_bytes(),
    )?;

    let source_dirs = unique([source_dirs, &owned([".."])].concat());
    for pattern in ["%.c", "%.cc", "%.cpp", "%.h", "%.y", "%.l"] {
        makefile.add_vpath(pattern.as_bytes(), &source_dirs.join(&b' '));
    }
    let flags = include_flags(makefile, &source_dirs)?;
    makefile.fix("SRC_INCLUDES", flags);
    let others = match variant {
        Variant::E3 => vec![settings::place(makefile, "INSTALL_INCLUDE")?],
        Variant::Psi => (neighbours.iter().flat_map(|it| &it.headers))
            .map(|dir| paths::text(dir).to_vec())
            .collect(),
    };
    // With no prefix set, e3 has no neighbours; `/include` is not theirs.
    let has_others = variant == Variant::Psi || makefile.is_set("INSTALL_PREFIX")?;
    let flags = include_flags(makefile, if has_others { &others } else { &[] })?;
    makefile.fix("INSTALL_INCLUDES", flags);
    let from_base =
        "$(addprefix -I$(EPICS_BASE)/include,/ /compiler/$(CMPLR_CLASS) /os/$(OS_CLASS))";
    makefile.set("RELEASE_INCLUDES", from_base)?;
    if base::is_ancient(makefile)? {
        makefile.append(
            "USR_INCLUDES",
            "$(SRC_INCLUDES) $(INSTALL_INCLUDES) $(RELEASE_INCLUDES)",
        )?;
    }

    makefile.append("SHRLIB_SEARCH_DIRS", "$(EPICS_BASE)/lib/$(T_A)")?;
    for neighbour in neighbours
        .iter()
        .filter(|it| it.is_required && variant == Variant::Psi)
    {
        let dir = cat![paths::text(&neighbour.dir), "/lib/$(T_A)"];
        makefile.set(format!("{}_DIR", neighbour.name), dir)?;
        if os_class == b"WIN32" {
            makefile.append("LIB_LIBS", &neighbour.name)?;
        }
    }
    if os_class == b"WIN32" {
        makefile.append("LIB_LIBS", "$(EPICS_BASE_IOC_LIBS)")?;
    }
    Ok(())
}

/// Gives the object, or the file itself if it is one.
fn compile(makefile: &mut Makefile, source: &Word, first: &[Word]) -> Result<Word> {
    let (stem, suffix) = stem_and_suffix(source);
    let compiler = match suffix {
        b"c" => "$(COMPILE.c)",
        b"cc" | b"cpp" | b"cxx" | b"C" => "$(COMPILE.cpp)",
        b"o" | b"a" | b"obj" | b"lib" => return Ok(source.clone()),
        _ => {
            let listed = source.strip_prefix(b"../").unwrap_or(source);
            let message = format!(
                "{} is no C, C++, SNL, yacc, lex or object file",
                lossy(listed)
            );
            return neighbours::error_in_list(makefile, "SOURCES", listed, message);
        }
    };
    let ending = makefile.get("OBJ")?;
    let object = cat![stem, ending];
    if makefile.has_recipe(&object) {
        return Ok(object);
    }
    let depfile = format!("$@{}", Action::DEPFILE_SUFFIX);
    let lines = match makefile.is("CMPLR_CLASS", "msvc")? {
        true => vec![format!("{compiler} -c $<")],
        // The engine takes its depfile away, and the module's dependencies are read from the copy.
        false => vec![
            format!("{compiler} -MD -MF {depfile} -c $<"),
            format!("cp {depfile} $*.d"),
        ],
    };
    // Base's flags go by `$*`, which only a pattern sets.
    makefile.add_rule(RuleText {
        targets: vec![object.clone()],
        static_pattern: Some(cat!["%", ending]),
        prerequisites: vec![source.clone()],
        order_only: first.to_vec(),
        recipe: tool("Compiling", Class::Plain, &lines),
        ..RuleText::default()
    })?;
    Ok(object)
}

fn collect_dependencies(
    makefile: &mut Makefile,
    variant: Variant,
    neighbours: &[Neighbour],
    objects: &[Word],
) -> Result<Word> {
    let depfiles = objects
        .iter()
        .map(|object| cat![stem_and_suffix(object).0, ".d"]);
    let mut lines = Lines::default().all("depfile", depfiles);
    for neighbour in neighbours {
        let Neighbour { name, request, .. } = neighbour;
        lines = lines
            .add("module", format!("{name} {request}"))
            .all("required", neighbour.is_required.then_some(""))
            .all(
                "headers",
                neighbour.headers.iter().map(|path| paths::text(path)),
            )
            .all("library", neighbour.library.as_deref().map(paths::text));
    }
    if variant == Variant::E3 {
        let lines = lines.clone().add("for linker", "");
        lines.rule(
            makefile,
            LINK_ARGUMENTS,
            "dependencies",
            None,
            objects.to_vec(),
        )?;
    }
    let file = cat![makefile.get("PRJ")?, ".dep"];
    lines.rule(makefile, &file, "dependencies", None, objects.to_vec())?;
    Ok(file)
}

fn link(makefile: &mut Makefile, variant: Variant, mut inputs: Vec<Word>) -> Result<Word> {
    makefile.fix("LIBRARY_OBJS", inputs.join(&b' '));
    makefile.set("LOADABLE_LIBRARY", "$(PRJ)")?;
    if !files::SHRLIBS.listed(makefile)?.is_empty() && makefile.is("OS_CLASS", "Linux")? {
        makefile.append("LDFLAGS", "-Wl,-rpath,$(INSTALL_LIB)")?;
    }
    let (pattern, lines) = if makefile.is("OS_CLASS", "vxWorks")? || base::is_ancient(makefile)? {
        // vxWorks finds constructors only through a table that is made from the symbols.
        let lines = [
            "$(LD) -o $*Lib $(LIBRARY_OBJS)",
            "$(NM) $*Lib | $(MUNCH) > ctdt.c",
            "$(COMPILE.c) -fdollars-in-identifiers -c ctdt.c",
            "$(LD) $(MUNCH_LDFLAGS) -o $@ ctdt$(OBJ) $*Lib",
        ];
        (cat!["%Lib.munch"], owned(lines))
    } else {
        let mut line = cat!["$(LINK.shrlib)"];
        if variant == Variant::E3 {
            line.extend(cat![" @", LINK_ARGUMENTS]);
            inputs.push(cat![LINK_ARGUMENTS]);
        }
        (
            makefile.expand(b"$(LIB_PREFIX)%$(SHRLIB_SUFFIX)")?,
            vec![line, cat!["$(MT_DLL_COMMAND)"]],
        )
    };
    let library = pattern.replace("%", makefile.get("PRJ")?);
    makefile.fix("MODULELIB", &library);
    makefile.add_rule(RuleText {
        targets: vec![library.clone()],
        static_pattern: Some(pattern),
        prerequisites: inputs,
        recipe: tool("Linking", Class::Link, &lines),
        ..RuleText::default()
    })?;
    Ok(library)
}
