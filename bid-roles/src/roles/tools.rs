//! The programs that recipes name, and the functions that ask them what they can do.

use std::path::Path;

use bid_core::graph::{Action, Recorder, paths};
use bid_core::make::{Makefile, Native, Result, ShellOutput, command_line, simple_words, words};
use bstr::ByteSlice;

use super::text::{Text, Word, cat, lossy};
use crate::matrix;

pub const NO_DICE: &str = "did_not_find_dice___please_install_dice";

/// Set with `=`: a `Makeconf.local`, a line after the role or the command line changes them.
const TOOLS: &[(&str, &str)] = &[
    ("SHELL", "/bin/bash"),
    ("HOST_CC", "gcc"),
    ("HOST_CXX", "g++"),
    ("SYSTEM_TARGET", "$(SYSTEM_TARGET_$(ARCH))"),
    ("LD_EMULATION", "$(LD_EMULATION_$(ARCH))"),
    ("OFORMAT", "$(OFORMAT_$(ARCH))"),
    ("AWKP", "gawk --posix"),
    ("CP", "cp"),
    ("CVS", "cvs -q"),
    ("ECHO", "echo"),
    ("GREP", "grep"),
    ("INDENT", "indent -sob"),
    ("INSTALL", "install"),
    ("LATEX", "latex"),
    ("LN", "ln"),
    ("MKDIR", "mkdir -p"),
    ("PDFLATEX", "pdflatex"),
    ("PWDCMD", "sh -c pwd"),
    ("RM", "rm -f"),
    ("SCRUB", "$(RM) $(wildcard *.old *~ *.bak #*#)"),
    ("SED", "sed"),
    ("SVN", "svn"),
    ("TR", "tr"),
    ("ABS2REL", "$(L4DIR)/tool/bin/abs2rel.sh"),
    ("GENOFFSETS", "$(L4DIR)/tool/bin/genoffsets.pl"),
    ("GEN_DOPECODE", "$(L4DIR)/tool/gen_dopecode/gen_dopecode"),
    (
        "DICE",
        "$(call BID_find_tool,dice,$(DICE_OBJDIR)/src $(DROPS_STDDIR)/tool/bin)",
    ),
    ("DICE_CPP_NAME", "cpp0"),
    (
        "GOSH",
        "$(call BID_find_tool,gosh,$(L4DIR)/../tools/gosh $(DROPS_STDDIR)/tool/bin)",
    ),
    ("IDL_SYSTEMS", "x86-l4v2"),
    ("GCCINCDIR", "$(GCCDIR)/include $(GCCDIR)/include-fixed"),
    ("I_GCCINCDIR", "$(addprefix -I,$(GCCINCDIR))"),
    ("absfilename", "$(abspath $(1))"),
    ("absfilename_target_dir_needs_to_exist", "$(abspath $(1))"),
    ("checkcc", "$(if $(call BID_can_compile,$(CC) $(1)),$(1))"),
    (
        "checkcxx",
        "$(if $(call BID_can_compile,$(CXX) $(1),c++),$(1))",
    ),
    ("BID_IDENT", "$(1)"),
    ("BID_COMMA", ","),
    ("PL_j", "$(if $(PL),-j $(PL))"),
];

/// Asked of the compiler in force, when first needed. The original keeps them in its configuration.
const PROBED: &[(&str, &str)] = &[
    (
        "GCCDIR",
        "$(patsubst %/include,%,$(call BID_ask,$(CC) -print-file-name=include))",
    ),
    ("GCCLIB", "$(call BID_ask,$(CC) -print-libgcc-file-name)"),
    (
        "GCCLIB_EH",
        "$(filter /%,$(call BID_ask,$(CC) -print-file-name=libgcc_eh.a))",
    ),
    (
        "GCCVERSION",
        "$(basename $(call BID_ask,$(CC) -dumpversion))",
    ),
    (
        "GCCMAJORVERSION",
        "$(firstword $(subst ., ,$(call BID_ask,$(CC) -dumpversion)))",
    ),
    (
        "GCCMINORVERSION",
        "$(lastword $(wordlist 1,2,$(subst ., ,$(call BID_ask,$(CC) -dumpversion))))",
    ),
    (
        "GCCSUBVERSION",
        "$(lastword $(subst ., ,$(call BID_ask,$(CC) -dumpversion)))",
    ),
    ("GCCNOSTACKPROTOPT", "$(call checkcc,-fno-stack-protector)"),
    (
        "LD_HAS_HASH_STYLE_OPTION",
        "$(call BID_has_option,$(LD),--hash-style=)",
    ),
];

/// Set with `?=`.
const DEFAULTS: &[(&str, &str)] = &[
    ("DICE_SRCDIR", "$(L4DIR)/../dice"),
    ("DICE_OBJDIR", "$(DICE_SRCDIR)"),
    ("DICE_INCDIR", "$(DICE_SRCDIR)/include"),
    ("DISASM_CMD", "$(SYSTEM_TARGET)objdump -ld $(1)"),
    ("FIASCOUX", "$(L4DIR)/../kernel/fiasco/build-ux/fiasco"),
    ("HOST_SYSTEM", "linux"),
    // Without it, the linker aligns the first section of an amd64 program to a megabyte.
    ("LDNMAGIC", "-n"),
];

const BINUTILS: [&str; 8] = ["ar", "as", "ld", "nm", "objcopy", "ranlib", "size", "strip"];

const FUNCTIONS: [(&str, Native); 6] = [
    ("findfile", find_file),
    ("BID_ask", ask),
    ("BID_can_compile", can_compile),
    ("BID_find_tool", find_tool),
    ("BID_has_option", has_option),
    ("BID_tool_prefix", tool_prefix),
];

pub fn define(makefile: &mut Makefile) -> Result<()> {
    FUNCTIONS
        .iter()
        .for_each(|(name, function)| makefile.define_native(name.as_bytes(), *function));
    TOOLS
        .iter()
        .chain(PROBED)
        .try_for_each(|(name, text)| makefile.set(name, text))?;
    DEFAULTS
        .iter()
        .try_for_each(|(name, text)| makefile.set_default(name, text))?;
    for tool in BINUTILS {
        makefile.set(tool.to_uppercase(), cat!["$(SYSTEM_TARGET)", tool])?;
    }
    for architecture in matrix::architectures() {
        architecture
            .variables
            .iter()
            .try_for_each(|(name, text)| makefile.set(name, text))?;
        if !architecture.tool_prefixes.is_empty() {
            let prefixes = architecture.tool_prefixes.join(" ");
            makefile.set(
                cat!["SYSTEM_TARGET_", architecture.name],
                cat!["$(call BID_tool_prefix,", prefixes, ")"],
            )?;
        }
    }
    makefile.append("LDFLAGS_amd64", "$(LDNMAGIC)")?;
    makefile.append("MKFLAGS", "$(MKFLAGS_$@)")?;
    // A user's -MMD wins over -MD, and keeps the headers of -isystem out of the depfile. What is
    // passed with -Wp comes later still.
    makefile.set(
        "BID_all_headers",
        cat![
            "$(1)$(if $(filter -MMD,$(1)), $(strip -Wp,-MD,$@",
            Action::DEPFILE_SUFFIX,
            "))"
        ],
    )?;
    // Put before a compiler in a user's recipe, it has the headers tracked.
    makefile.set(
        "MAKEDEP",
        cat!["SUNPRO_DEPENDENCIES=$(abspath $@)", Action::DEPFILE_SUFFIX],
    )
}

/// The configured compilers are for the configured architecture. Any other gets its own.
pub fn adapt_to_architecture(makefile: &mut Makefile) -> Result<()> {
    let configured = makefile.get("BUILD_ARCH")?;
    let arch = if makefile.has_system()? {
        makefile.get("ARCH")?
    } else {
        configured.clone()
    };
    let has_compiler = makefile.origin(b"CC") != Some(bid_core::make::Origin::Default);
    if has_compiler && (configured.is_empty() || configured == arch) {
        return Ok(());
    }
    let known = matrix::architectures()
        .iter()
        .find(|known| known.name.as_bytes() == arch);
    let flags = known.map_or("", |known| &known.compiler_flags);
    makefile.set("CC", cat!["$(SYSTEM_TARGET)gcc ", flags].trim_ascii())?;
    makefile.set("CXX", cat!["$(SYSTEM_TARGET)g++ ", flags].trim_ascii())?;
    PROBED
        .iter()
        .try_for_each(|(name, text)| makefile.set(name, text))
}

/// One of the arguments of a `$(call)`.
pub fn argument(arguments: &[Word], index: usize) -> &[u8] {
    arguments
        .get(index)
        .map_or(&[], |argument| argument.trim_ascii())
}

fn probe(makefile: &Makefile, command: &[u8]) -> Result<ShellOutput> {
    let argv = simple_words(command)
        .filter(|argv| argv.first().is_some_and(|first| !first.contains(&b'=')));
    Ok(Recorder::of(makefile)?
        .probe(&argv.unwrap_or_else(|| command_line(b"/bin/sh", b"-c", command))))
}

/// `$(call BID_ask,COMMAND)`: like `$(shell)`, but remembered until the program changes.
fn ask(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    Ok(probe(makefile, argument(arguments, 0))?
        .stdout
        .trim_ascii()
        .to_vec())
}

/// `$(call BID_can_compile,COMMAND[,LANGUAGE])`: `y` if it compiles an empty file.
fn can_compile(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let language = Some(argument(arguments, 1))
        .filter(|language| !language.is_empty())
        .unwrap_or(b"c");
    let command = cat![
        argument(arguments, 0),
        " -o /dev/null -c -x ",
        language,
        " /dev/null"
    ];
    Ok(if probe(makefile, &command)?.status == 0 {
        b"y".to_vec()
    } else {
        Vec::new()
    })
}

/// `$(call BID_has_option,PROGRAM,OPTION)`: `y` or `n`, by its `--help`.
fn has_option(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let help = probe(makefile, &cat![argument(arguments, 0), " --help"])?.stdout;
    Ok(if help.contains_str(argument(arguments, 1)) {
        b"y"
    } else {
        b"n"
    }
    .to_vec())
}

/// `$(call findfile,NAME,DIRECTORIES)`. A file that is planned counts as being there.
fn find_file(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let (recorder, name) = (Recorder::of(makefile)?, argument(arguments, 0));
    for dir in words(argument(arguments, 1)) {
        let candidate = cat![dir, "/", name];
        if candidate.find_byteset("*?[").is_some() {
            if let Some(found) = makefile
                .world()
                .wildcard(makefile.dir(), &candidate)?
                .into_iter()
                .next()
            {
                return Ok(found);
            }
        } else if recorder.available(paths::path(&candidate)) {
            return Ok(candidate);
        }
    }
    recorder.missed();
    Ok(cat![name, "_NOT_FOUND"])
}

/// `$(call BID_find_tool,NAME,DIRECTORIES)`: in those directories, else on `PATH`.
fn find_tool(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let (recorder, name) = (Recorder::of(makefile)?, argument(arguments, 0));
    let mut candidates = words(argument(arguments, 1)).map(|dir| cat![dir, "/", name]);
    let found = candidates.find(|candidate| recorder.available(paths::path(candidate)));
    let found = found.or_else(|| {
        recorder
            .find_tool(name)
            .as_deref()
            .map(|path: &Path| paths::text(path).to_vec())
    });
    Ok(found.unwrap_or_else(|| {
        format!("did_not_find_{0}___please_install_{0}", lossy(name)).into_bytes()
    }))
}

/// `$(call BID_tool_prefix,PREFIXES)`: the first with a compiler on `PATH`, else the first.
fn tool_prefix(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let recorder = Recorder::of(makefile)?;
    let prefixes = || words(argument(arguments, 0));
    let installed = prefixes().find(|prefix| recorder.find_tool(&cat![prefix, "gcc"]).is_some());
    Ok(installed
        .or_else(|| prefixes().next())
        .unwrap_or_default()
        .to_vec())
}
