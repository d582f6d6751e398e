//! Generates a tree of host-mode packages, each with headers, a library and a program.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

/// Of a package's objects, one is its program's and the rest its library's.
const OBJECTS_PER_PACKAGE: usize = 20;

fn write(path: &Path, text: &str) -> Result<()> {
    fs::create_dir_all(path.parent().ok_or("no directory")?)?;
    Ok(fs::write(path, text)?)
}

fn makefile(package_dir: &str, settings: &str, role: &str) -> String {
    format!(
        "PKGDIR ?= {package_dir}\nL4DIR ?= $(PKGDIR)/../..\n{settings}\ninclude $(L4DIR)/mk/{role}.mk\n"
    )
}

/// Gives a library source from the middle of the tree.
pub fn tree(root: &Path, objects: usize) -> Result<PathBuf> {
    bid_roles::init(root)?;
    let count = objects.div_ceil(OBJECTS_PER_PACKAGE).max(1);
    for index in 0..count {
        package(&root.join(format!("pkg/p{index}")), index)?;
    }
    Ok(root.join(format!("pkg/p{}/lib/f1.c", count / 2)))
}

/// A package uses the first one, and the one whose number is half its own.
fn package(dir: &Path, index: usize) -> Result<()> {
    let (name, used) = (format!("p{index}"), format!("p{}", index / 2));
    let functions = || 1..OBJECTS_PER_PACKAGE;
    let includes =
        format!("#include <l4/p0/api.h>\n#include <l4/{used}/api.h>\n#include <l4/{name}/api.h>\n");
    let host = "MODE = host\nPRIVATE_INCDIR = $(OBJ_BASE)/include";

    write(&dir.join("Makefile"), &makefile(".", "", "subdir"))?;
    write(
        &dir.join("include/Makefile"),
        &makefile("..", "", "include"),
    )?;
    let prototypes: String = functions()
        .map(|number| format!("int {name}_f{number}(int);\n"))
        .collect();
    write(
        &dir.join("include/api.h"),
        &format!("#pragma once\n#include <stddef.h>\n#include <l4/{name}/types.h>\n{prototypes}"),
    )?;
    write(
        &dir.join("include/types.h"),
        &format!("#pragma once\ntypedef int {name}_t;\n"),
    )?;

    let sources: String = functions().map(|number| format!(" f{number}.c")).collect();
    write(
        &dir.join("lib/Makefile"),
        &makefile(
            "..",
            &format!("TARGET = lib{name}.a\nSRC_C ={sources}\n{host}"),
            "lib",
        ),
    )?;
    for number in functions() {
        write(
            &dir.join(format!("lib/f{number}.c")),
            &format!("{includes}int {name}_f{number}(int x) {{ return x * {number}; }}\n"),
        )?;
    }
    let settings = format!("TARGET = {name}\nSRC_C = main.c\nLIBS = -l{name} -l{used}\n{host}");
    write(
        &dir.join("server/Makefile"),
        &makefile("..", &settings, "prog"),
    )?;
    write(
        &dir.join("server/main.c"),
        &format!("{includes}int main(void) {{ return {name}_f1(0) + {used}_f2(0); }}\n"),
    )
}

/// Changes what a source compiles to.
pub fn edit(source: &Path, version: usize) -> Result<()> {
    let text = fs::read_to_string(source)?;
    let kept = text.split("int edited").next().unwrap_or_default();
    write(source, &format!("{kept}int edited = {version};\n"))
}
