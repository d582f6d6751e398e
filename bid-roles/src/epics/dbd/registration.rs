//! The code that tells an IOC where the things are that a module's DBD names.

use std::collections::BTreeSet;

use bid_core::graph::text::lossy;
use bid_core::make::Result;

use super::Statement;

#[derive(Default)]
pub struct Registry {
    records: BTreeSet<String>,
    devices: BTreeSet<String>,
    drivers: BTreeSet<String>,
    links: BTreeSet<String>,
    registrars: BTreeSet<String>,
    functions: BTreeSet<String>,
    /// Name and C type.
    variables: BTreeSet<(String, &'static str)>,
}

impl Registry {
    pub fn new(statements: &[Statement]) -> Result<Registry> {
        let mut registry = Registry::default();
        for statement in statements {
            let (set, at) = match &statement.keyword[..] {
                // With no fields, it only declares a type that another module defines.
                b"recordtype" if statement.inner("field").next().is_some() => {
                    (&mut registry.records, 0)
                }
                b"device" => (&mut registry.devices, 2),
                b"driver" => (&mut registry.drivers, 0),
                b"link" => (&mut registry.links, 1),
                b"registrar" => (&mut registry.registrars, 0),
                b"function" => (&mut registry.functions, 0),
                b"variable" => {
                    let c_type = match statement.argument(1) {
                        b"" | b"int" => "int",
                        b"double" => "double",
                        other => {
                            let other = lossy(other);
                            return Err(statement
                                .error(format!("a variable is int or double, not {other}")));
                        }
                    };
                    registry.variables.insert((statement.name(0)?, c_type));
                    continue;
                }
                _ => continue,
            };
            set.insert(statement.name(at)?);
        }
        Ok(registry)
    }

    /// C++ that defines the IOC command `<module>_registerRecordDeviceDriver`. Given the text of
    /// the DBD, the library loads that and registers as soon as it is loaded itself.
    pub fn code(&self, module: &str, own_dbd: Option<&[u8]>) -> String {
        let (mut externs, mut calls) = (String::new(), String::new());
        let mut add = |declaration: String, call: String| {
            externs += &format!("extern {declaration};\n");
            calls += &format!("    {{ {call}; }}\n");
        };
        for name in &self.records {
            add(
                format!(
                    "rset *pvar_rset_{name}RSET;\nextern computeSizeOffset pvar_func_{name}RecordSizeOffset"
                ),
                format!(
                    "static const char *name = \"{name}\"; static recordTypeLocation code = \
                     {{pvar_rset_{name}RSET, pvar_func_{name}RecordSizeOffset}}; \
                     registerRecordTypes(base, 1, &name, &code)"
                ),
            );
        }
        for (names, c_type, function) in [
            (&self.devices, "dset", "registerDevices"),
            (&self.drivers, "drvet", "registerDrivers"),
        ] {
            for name in names {
                let symbol = format!("pvar_{c_type}_{name}");
                let call = format!(
                    "static const char *name = \"{name}\"; {function}(base, 1, &name, &{symbol})"
                );
                add(format!("struct {c_type} *{symbol}"), call);
            }
        }
        for name in &self.links {
            add(
                format!("jlif *pvar_jlif_{name}"),
                format!("registerJLinks(base, 1, &pvar_jlif_{name})"),
            );
        }
        let functions = self
            .functions
            .iter()
            .map(|name| format!("register_func_{name}"));
        for name in self.registrars.iter().cloned().chain(functions) {
            add(
                format!("void (*pvar_func_{name})(void)"),
                format!("pvar_func_{name}()"),
            );
        }
        for (name, c_type) in &self.variables {
            let kind = if *c_type == "int" {
                "iocshArgInt"
            } else {
                "iocshArgDouble"
            };
            add(
                format!("{c_type} *pvar_{c_type}_{name}"),
                format!(
                    "static iocshVarDef list[] = {{{{\"{name}\", {kind}, pvar_{c_type}_{name}}}, \
                     {{0, iocshArgInt, 0}}}}; iocshRegisterVariable(list)"
                ),
            );
        }
        let command = format!("{module}_registerRecordDeviceDriver");
        let on_load = own_dbd.map(|text| self_registration(module, &command, text));
        let on_load = on_load.unwrap_or_default();
        format!(
            r#"// Written by bid.
#ifndef USE_TYPED_RSET
#define USE_TYPED_RSET
#endif
#include <stdio.h>
#include "dbStaticLib.h"
#include "iocsh.h"
#include "recSup.h"
#include "registryCommon.h"

extern "C" {{
{externs}
int {command}(DBBASE *base)
{{
    static bool done;
    if (!base) {{
        fputs("{module}: load a DBD file before registering\n", stderr);
        return -1;
    }}
    if (done)
        return 0;
    done = true;
{calls}    return 0;
}}

static void call(const iocshArgBuf *) {{ {command}(*iocshPpdbbase); }}
}}

static int onLoad()
{{
    static const iocshArg argument = {{"pdbbase", iocshArgPdbbase}};
    static const iocshArg *const arguments[] = {{&argument}};
    static const iocshFuncDef definition = {{"{command}", 1, arguments}};
    iocshRegister(&definition, call);
{on_load}    return 0;
}}

int {module}_loaded = onLoad();
"#
        )
    }

    /// C for the exports that the module's own code leaves out, as code for base 3.13 does.
    /// `defines` tells whether the objects define a symbol.
    pub fn missing_exports(&self, defines: impl Fn(&str) -> bool) -> String {
        let mut code = String::new();
        let records = self
            .records
            .iter()
            .map(|name| (format!("{name}RSET"), "rset"));
        let tables = [
            (&self.devices, "dset"),
            (&self.drivers, "drvet"),
            (&self.links, "jlif"),
        ];
        let tables = (tables.into_iter())
            .flat_map(|(names, kind)| names.iter().map(move |name| (name.clone(), kind)));
        for (name, kind) in records.chain(tables).chain(self.variables.iter().cloned()) {
            if defines(&name) && !defines(&format!("pvar_{kind}_{name}")) {
                code += &format!("extern char {name}[];\nvoid *pvar_{kind}_{name} = {name};\n");
            }
        }
        for name in &self.registrars {
            if defines(name) && !defines(&format!("pvar_func_{name}")) {
                code += &format!("void {name}(void);\nvoid (*pvar_func_{name})(void) = {name};\n");
            }
        }
        for name in &self.functions {
            if defines(name) && !defines(&format!("pvar_func_register_func_{name}")) {
                code += &format!(
                    "#include <registryFunction.h>\nvoid {name}(void);\n\
                     static void add_{name}(void) {{ registryFunctionAdd(\"{name}\", {name}); }}\n\
                     void (*pvar_func_register_func_{name})(void) = add_{name};\n"
                );
            }
        }
        code
    }
}

/// The DBD is compiled in, so the library depends on no path.
fn self_registration(module: &str, command: &str, dbd: &[u8]) -> String {
    let escape = |byte: &u8| match byte {
        b'\n' => "\\n\"\n        \"".to_owned(),
        b' '..=b'~' if !b"\"\\?".contains(byte) => char::from(*byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    let dbd: String = dbd.iter().map(escape).collect();
    format!(
        r#"    static char dbd[] = "\n{dbd}";
    FILE *text = iocshPpdbbase && *iocshPpdbbase ? fmemopen(dbd, sizeof dbd - 1, "r") : 0;
    if (text && dbReadDatabaseFP(iocshPpdbbase, text, 0, 0) == 0)
        return {command}(*iocshPpdbbase);
    fputs("{module}: not registered; load it after base's DBD file and before iocInit\n", stderr);
"#
    )
}
