//! The configuration headers of `include/pkgconf`.

use std::fmt::Write;

use super::cdl::{Entity, Kind, Package, is_symbol};
use super::config::Configuration;
use super::error::Result;
use super::tcl::{Command, Tcl, elements, quoted};
use super::version;

const SYSTEM: &str = "system.h";

fn file_name(package: &Package) -> String {
    package.exports.define_header.clone().unwrap_or_else(|| {
        let short = package
            .release
            .name
            .split_once('_')
            .map_or(&package.release.name[..], |(_, rest)| rest);
        format!("{}.h", short.to_lowercase())
    })
}

/// The name and text of each header.
pub fn generate(config: &Configuration, tcl: &mut Tcl) -> Result<Vec<(String, String)>> {
    let mut headers = vec![(
        SYSTEM.to_owned(),
        "#define CYGNUM_VERSION_CURRENT 0x7fffff00\n".to_owned(),
    )];
    for loaded in &config.model.packages {
        let name = file_name(&loaded.package);
        let own = headers
            .iter()
            .position(|(known, _)| *known == name)
            .unwrap_or_else(|| {
                headers.push((name, String::new()));
                headers.len() - 1
            });
        let mut writer = Writer {
            tcl,
            package: &loaded.package,
            headers: &mut headers,
            own,
        };
        for node in loaded.nodes().filter(|node| config.state.is_on(*node)) {
            let entity = config.model.entity(node);
            let data = entity
                .flavor
                .has_data()
                .then(|| config.state.setting(node).data.to_string());
            writer.entity(entity, data.as_deref())?;
        }
    }
    for (name, text) in &mut headers {
        let guard = name
            .to_uppercase()
            .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let note =
            "/* Written by bid ecos from the savefile. Change the savefile, not this header. */";
        *text = format!(
            "#ifndef CYGONCE_PKGCONF_{guard}\n#define CYGONCE_PKGCONF_{guard}\n{note}\n\n{text}\n#endif\n"
        );
    }
    Ok(headers)
}

/// Writes the defines of one package.
struct Writer<'a> {
    tcl: &'a mut Tcl,
    package: &'a Package,
    headers: &'a mut [(String, String)],
    own: usize,
}

impl Writer<'_> {
    fn header(&mut self, is_global: bool) -> &mut String {
        &mut self.headers[if is_global { 0 } else { self.own }].1
    }

    fn entity(&mut self, entity: &Entity, data: Option<&str>) -> Result<()> {
        let (defines, is_package) = (&entity.defines, entity.kind == Kind::Package);
        if !defines.no_define {
            let lines = self.define(entity, &entity.name, data, defines.format.as_deref())?;
            self.header(is_package).push_str(&lines);
            if is_package {
                self.version(&entity.name);
            }
        }
        for define in &defines.symbols {
            let lines = self.define(entity, &define.symbol, data, define.format.as_deref())?;
            self.header(define.is_global).push_str(&lines);
        }
        for define in &defines.conditions {
            writeln!(
                self.header(define.is_global),
                "#ifdef {}\n# define {} 1\n#endif",
                define.condition,
                define.symbol
            )
            .ok();
        }
        for (script, place) in &defines.procedures {
            for command in self.tcl.eval(self.package.interpreter, script, place)? {
                self.puts(&command)?;
            }
        }
        Ok(())
    }

    fn define(
        &mut self,
        entity: &Entity,
        symbol: &str,
        data: Option<&str>,
        format: Option<&str>,
    ) -> Result<String> {
        let Some(data) = data else {
            return Ok(format!("#define {symbol} 1\n"));
        };
        let mut lines = match format {
            Some(format) => format!("#define {symbol} {}\n", self.format(entity, format, data)?),
            None => format!("#define {symbol} {data}\n"),
        };
        let second = format!("{symbol}_{data}");
        if is_symbol(&second) {
            writeln!(lines, "#define {second}").ok();
        }
        Ok(lines)
    }

    fn format(&mut self, entity: &Entity, format: &str, data: &str) -> Result<String> {
        // ecosconfig pastes the format into a command, so packages quote it once more.
        let unquoted = elements(format);
        let format = if let [only] = &unquoted[..] {
            only
        } else {
            format
        };
        let script = format!("puts [format {} {}]", quoted(format), quoted(data));
        let commands = self
            .tcl
            .eval(self.package.interpreter, &script, &entity.place)?;
        Ok(commands
            .into_iter()
            .flat_map(|command| command.arguments)
            .collect())
    }

    fn version(&mut self, package: &str) {
        let Some((head, rest)) = package.split_once('_') else {
            return;
        };
        let Some(head) = head.strip_suffix("PKG").filter(|head| !head.is_empty()) else {
            return;
        };
        for (part, number) in ["MAJOR", "MINOR", "RELEASE"]
            .into_iter()
            .zip(version::numbers(&self.package.release.version))
        {
            writeln!(
                self.header(true),
                "#define {head}NUM_{rest}_VERSION_{part} {number}"
            )
            .ok();
        }
    }

    fn puts(&mut self, command: &Command) -> Result<()> {
        if command.name != "puts" {
            return Err(command.unknown(&["puts"]));
        }
        let words: Vec<&str> = command.arguments.iter().map(String::as_str).collect();
        let (end, words) = words
            .strip_prefix(&["-nonewline"])
            .map_or(("\n", &words[..]), |rest| ("", rest));
        match *words {
            ["cdl_header", text] => self.header(false).extend([text, end]),
            ["cdl_system_header", text] => self.header(true).extend([text, end]),
            [_] | ["stdout" | "stderr", _] => {}
            _ => {
                return Err(command.error(
                    "expected: puts $::cdl_header TEXT, or puts $::cdl_system_header TEXT",
                ));
            }
        }
        Ok(())
    }
}
