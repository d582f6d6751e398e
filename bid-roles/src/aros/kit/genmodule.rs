//! `bid mmake genmodule`, which the module macros call: from configuration to C.

use super::module::Module;
use super::{current, legacy};
use crate::aros::text::{as_path, path_bytes};
use crate::aros::{Error, Result, files};
use bstr::ByteSlice;
use rustc_hash::FxHashMap;
use std::path::Path;

struct Request<'a> {
    options: FxHashMap<&'a [u8], &'a [u8]>,
    functions: Vec<&'a Path>,
}

pub fn genmodule(arguments: &[Vec<u8>]) -> Result<()> {
    let request = Request::parse(arguments);
    let name = request.required("modname")?.to_str_lossy();
    let kind = request.required("modtype")?.to_str_lossy();
    let is_legacy = request.get("legacy").is_some();
    let module = request.module(&name, is_legacy)?;
    let generated = request.path("gendir")?;

    let has_includes = !is_legacy || ["library", "gadget", "device"].contains(&&*kind);
    if request.switch("genincludes").unwrap_or(has_includes) {
        for (name, text) in module.headers(&name) {
            files::update(&request.path("includedir")?.join(name), &text)?;
        }
    }
    files::update(&generated.join("libdefs.h"), &module.libdefs(&kind))?;
    let (root, path) = (request.path("root")?, request.path("module")?);
    let path = path
        .strip_prefix(root)
        .map_err(|_| Error::about(path, "lies outside --root"))?;
    files::replace(
        &generated.join("stubs.c"),
        &module.stubs(path_bytes(root), path_bytes(path)),
    )?;
    // Last, since make takes this file for the whole result.
    let has_table = request
        .switch("genfunctable")
        .unwrap_or(!is_legacy || !module.functions.is_empty());
    files::replace(&generated.join("start.c"), &module.start(has_table))
}

impl<'a> Request<'a> {
    fn parse(arguments: &'a [Vec<u8>]) -> Request<'a> {
        let (mut options, mut functions) = (FxHashMap::default(), Vec::new());
        for argument in arguments {
            match argument.strip_prefix(b"--") {
                Some(option) => {
                    options.extend([option.split_once_str("=").unwrap_or((option, b""))])
                }
                None => functions.push(as_path(argument)),
            }
        }
        Request { options, functions }
    }

    fn get(&self, name: &str) -> Option<&'a [u8]> {
        self.options.get(name.as_bytes()).copied()
    }

    fn required(&self, name: &str) -> Result<&'a [u8]> {
        let value = self.get(name).filter(|value| !value.is_empty());
        value.ok_or_else(|| Error::Input(format!("genmodule needs --{name}=...")))
    }

    fn path(&self, name: &str) -> Result<&'a Path> {
        self.required(name).map(as_path)
    }

    fn switch(&self, name: &str) -> Option<bool> {
        self.get(name)
            .filter(|value| !value.is_empty())
            .map(|value| value == b"yes")
    }

    fn module(&self, name: &str, is_legacy: bool) -> Result<Module> {
        let file = self.path("conffile")?;
        if !is_legacy {
            return current::read(name, file, &files::read(file)?);
        }
        let mut module = legacy::read_config(name, file, &files::read(file)?)?;
        if let Some(headers) = self.get("headers").map(as_path) {
            legacy::read_headers(&mut module, headers, &files::read(headers)?)?;
        }
        for file in &self.functions {
            legacy::read_function(&mut module, file, &files::read(file)?)?;
        }
        Ok(module)
    }
}
