//! Writes the C that makes a module of its functions: headers, start-up code and stubs.
//!
//! The logic is in `data/start.c` and `data/module.h`. What is written here are the facts of one
//! module, as macros and tables.

use super::module::{FIRST_ENTRY, Function, Module};
use bstr::ByteSlice;

const NOTICE: &str = "/* Generated from the module's configuration file. */\n";

/// Text in any encoding goes into the C unchanged.
#[derive(Default)]
struct Code(Vec<u8>);

impl Code {
    fn line(&mut self, text: impl AsRef<[u8]>) -> &mut Code {
        self.0.extend([text.as_ref(), b"\n"].concat());
        self
    }

    fn define(&mut self, name: &str, value: impl AsRef<[u8]>) -> &mut Code {
        self.line([b"#define ", name.as_bytes(), b" ", value.as_ref()].concat())
    }

    fn source(&self) -> Vec<u8> {
        [NOTICE.as_bytes(), &self.0].concat()
    }

    fn header(&self, guard: &str) -> Vec<u8> {
        let start = format!("{NOTICE}#ifndef {guard}\n#define {guard}\n");
        [start.as_bytes(), &self.0, b"#endif\n"].concat()
    }
}

fn string_literal(text: &[u8]) -> String {
    let escape = |&byte: &u8| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.iter().map(escape).collect::<String>())
}

impl Module {
    fn header_guard(&self, dir: &str) -> String {
        format!("{dir}_{}_H", self.base_name).to_ascii_uppercase()
    }

    /// For the module's own sources.
    pub fn libdefs(&self, modtype: &str) -> Vec<u8> {
        let (
            Module {
                base,
                base_name,
                options,
                ..
            },
            (version, revision),
        ) = (self, self.version);
        let name = format!("{}.{}", self.name, self.kind.as_deref().unwrap_or(modtype));
        let id = format!("$VER: {name} {version}.{revision} ({})", self.date);
        let prefix = if options.unique {
            format!("{base_name}_ ## ")
        } else {
            String::new()
        };
        let mut code = Code::default();
        code.line("#include <aros/module.h>")
            .define(&format!("INSIDE_{}", self.header_guard("PROTO")), "1")
            .define("LIBBASE", base)
            .define("LIBBASETYPE", &self.base_type)
            .define("LIBBASETYPEPTR", &self.base_pointer)
            .define("LIBFUNCTABLE", format!("{base_name}_functable"))
            .define("LC_BUILDNAME(name)", format!("{prefix}name"))
            .define("NAME_STRING", string_literal(name.as_bytes()))
            .define("VERSION_NUMBER", version.to_string())
            .define("REVISION_NUMBER", revision.to_string())
            .define("VERSION_STRING", string_literal(id.as_bytes()))
            .define("COPYRIGHT_STRING", string_literal(&self.copyright));
        for (name, is_set) in [
            ("NOEXPUNGE", options.no_expunge),
            ("ROMBASED", options.rom),
            ("NOLIBHEADER", options.own_header),
            ("HASRT", options.tracks_resources),
        ] {
            code.define(name, if is_set { "1" } else { "0" });
        }
        code.line("extern LIBBASETYPEPTR LIBBASE;")
            .header(&self.guard)
    }

    /// The public headers, each with its path below the include directory.
    pub fn headers(&self, modname: &str) -> [(String, Vec<u8>); 3] {
        let (mut clib, mut defines, mut proto) =
            (Code::default(), Code::default(), Code::default());
        clib.line("#include <aros/module.h>").line(&self.clib);
        for Function {
            name,
            entry,
            prototype,
        } in &self.functions
        {
            defines.define(&format!("LVO{name}"), entry.to_string());
            if let Some(prototype) = prototype {
                clib.line([&prototype[..], b";"].concat());
            }
        }
        defines.line(&self.defines);
        proto
            .line(format!(
                "#include <clib/{modname}_protos.h>\n#include <defines/{modname}.h>"
            ))
            .line(format!("#ifndef INSIDE_{}", self.header_guard("PROTO")))
            .line(
                [
                    b"extern ",
                    &self.public_pointer[..],
                    self.base.as_bytes(),
                    b";\n#endif",
                ]
                .concat(),
            )
            .line(&self.proto);
        [
            (
                format!("clib/{modname}_protos.h"),
                clib.header(&self.header_guard("CLIB")),
            ),
            (
                format!("defines/{modname}.h"),
                defines.header(&self.header_guard("DEFINES")),
            ),
            (
                format!("proto/{modname}.h"),
                proto.header(&self.header_guard("PROTO")),
            ),
        ]
    }

    /// The module's entry point, and with `has_table` its function table.
    pub fn start(&self, has_table: bool) -> Vec<u8> {
        let mut code = Code::default();
        let last = self.functions.iter().map(|function| function.entry).max();
        code.line("#include \"libdefs.h\"").line(&self.clib);
        code.define("AROS_HAS_TABLE", if has_table { "1" } else { "0" });
        if has_table {
            // By its symbol, a function needs no prototype and clashes with none.
            for Function { name, entry, .. } in &self.functions {
                code.line(format!(
                    "extern void aros_entry_{entry}(void) __asm__(\"{name}\");"
                ));
            }
            let cell =
                |each: &Function| format!("[{}] = aros_entry_{},", each.entry - 1, each.entry);
            code.define(
                "AROS_TABLE_SIZE",
                last.unwrap_or(FIRST_ENTRY - 1).to_string(),
            );
            code.define(
                "AROS_TABLE_CELLS",
                bstr::join(" ", self.functions.iter().map(cell)),
            );
        }
        code.line(include_str!("data/start.c")).source()
    }

    /// The link library, which opens the module at `path` below `root` before `main` runs.
    pub fn stubs(&self, root: &[u8], path: &[u8]) -> Vec<u8> {
        let (base, mut code) = (&self.base, Code::default());
        let slot = |function: &Function| format!("aros_slot_{base}_{}", function.entry);
        code.line("#include <aros/module.h>");
        code.line(format!(
            "__attribute__((visibility(\"hidden\"))) struct Library *{base};"
        ));
        for forced in &self.forced_bases {
            code.line(format!("extern struct Library *{forced};"));
            code.line(format!(
                "__attribute__((used)) static void *force_{forced} = &{forced};"
            ));
        }
        for function in &self.functions {
            code.line(format!("AROS_STUB({}, {})", function.name, slot(function)));
        }
        let (root, path) = (
            string_literal(root),
            string_literal(path.trim_start_with(|c| c == '/')),
        );
        code.line("__attribute__((constructor)) static void aros_open(void)\n{");
        code.line(format!(
            "    {base} = AROS_AutoOpen({root}, {path}, {});",
            self.version.0
        ));
        for function in &self.functions {
            let index = function.entry - 1;
            code.line(format!(
                "    {} = {base}->lib_Functions[{index}];",
                slot(function)
            ));
        }
        code.line("}\n__attribute__((destructor)) static void aros_close(void)\n{");
        code.line(format!("    AROS_CloseModule({base});\n}}"))
            .source()
    }
}
