//! Finds the modules that hold the record types and device supports which some records use.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bid_core::graph::text::{Word, lossy};
use bid_core::make::{Error, Result};
use bstr::ByteSlice;

use super::macros::{Expander, Macros};
use super::{Startup, words};
use crate::epics::dbd::{Definitions, Token, tokens};
use crate::epics::version::Wanted;

/// A record type, and with it the name of a device support if one is meant.
type Need = (String, Option<String>);

#[derive(Default)]
pub struct Providers {
    /// Each module, with what it is needed for.
    pub modules: BTreeMap<String, BTreeSet<String>>,
    /// What neither a module nor base holds. Empty if `EPICS_BASE` does not say where base is.
    pub missing: Vec<String>,
}

fn describe((record, device): &Need) -> String {
    match device {
        Some(device) => format!("device support \"{device}\" for {record}"),
        None => format!("record type {record}"),
    }
}

fn offered_by(dbd: &Path) -> Result<BTreeSet<Need>> {
    let mut definitions = Definitions::default();
    definitions.add_file(dbd)?;
    let offers = definitions
        .statements()?
        .into_iter()
        .filter_map(|it| match &it.keyword[..] {
            b"recordtype" if !it.body.is_empty() => Some((lossy(it.argument(0)), None)),
            b"device" => Some((lossy(it.argument(0)), Some(lossy(it.argument(3))))),
            _ => None,
        });
    Ok(offers.collect())
}

/// Each use of a template in a substitution file, with its macros.
fn instances(text: &[u8]) -> Vec<(Word, Macros)> {
    let all: Vec<Token> = text
        .lines()
        .flat_map(|line| tokens(line).unwrap_or_default())
        .collect();
    let (mut instances, mut globals, mut names) = (Vec::new(), Macros::default(), Vec::new());
    let (mut file, mut rest) = (Word::new(), &all[..]);
    while let Some((first, after)) = rest.split_first() {
        rest = match (first, after) {
            (Token::Word(b"file"), [name, Token::Mark(b'{'), after @ ..]) => {
                file = name.text().unwrap_or_default().to_vec();
                names.clear();
                after
            }
            (Token::Word(_), [Token::Mark(b'{'), inner @ ..]) | (Token::Mark(b'{'), inner) => {
                let end = inner
                    .iter()
                    .position(|it| *it == Token::Mark(b'}'))
                    .unwrap_or(inner.len());
                let values = inner[..end]
                    .iter()
                    .filter_map(Token::text)
                    .map(<[u8]>::to_vec);
                match first {
                    Token::Word(b"pattern") => names = values.collect(),
                    Token::Word(_) => globals.extend(pairs(&inner[..end])),
                    _ => {
                        let mut macros = globals.clone();
                        macros.extend(if names.is_empty() {
                            pairs(&inner[..end])
                        } else {
                            names.iter().cloned().zip(values).collect()
                        });
                        instances.push((file.clone(), macros));
                    }
                }
                &inner[end..]
            }
            _ => after,
        };
    }
    instances
}

/// `A=1, B = "x"`, wherever the spaces fall.
fn pairs(tokens: &[Token]) -> Vec<(Word, Word)> {
    let mut parts: Vec<Option<&[u8]>> = Vec::new();
    for token in tokens {
        match token {
            Token::Word(word) => {
                let pieces = word
                    .split_str("=")
                    .flat_map(|piece| [None, Some(piece)])
                    .skip(1);
                parts.extend(pieces.filter(|piece| *piece != Some(b"")));
            }
            other => parts.push(other.text().or(Some(b""))),
        }
    }
    let pairs = parts.windows(3).filter_map(|three| match three {
        [Some(name), None, Some(value)] => Some((name.to_vec(), value.to_vec())),
        _ => None,
    });
    pairs.collect()
}

impl Startup {
    /// `files` hold records, or substitutions for templates.
    pub fn providers(&self, files: &[PathBuf]) -> Result<Providers> {
        let names = self.pool.modules().into_iter();
        let installed: Vec<_> = names
            .filter_map(|name| Some((self.pool.find(&name, &Wanted::Any)?, name)))
            .collect();
        let include_path = self.get("EPICS_DB_INCLUDE_PATH").unwrap_or_default();
        let own_dirs = include_path
            .split_str(":")
            .map(|dir| self.dir.join(paths::path(dir)));
        let module_dirs = installed.iter().map(|(module, _)| module.dir.join("db"));
        let search_path: Vec<PathBuf> = own_dirs.chain(module_dirs).collect();

        let (mut providers, mut needs) = (Providers::default(), BTreeSet::new());
        for file in files {
            if !file
                .extension()
                .is_some_and(|end| end.as_encoded_bytes().starts_with(b"sub"))
            {
                needs.extend(self.needs_of(file, &search_path, &[Macros::default()])?);
                continue;
            }
            let error =
                |message: String| Error::new(None, format!("{}: {message}", file.display()));
            let mut uses: BTreeMap<Word, Vec<Macros>> = BTreeMap::new();
            for (name, macros) in
                instances(&fs::read(file).map_err(|cause| error(cause.to_string()))?)
            {
                uses.entry(name).or_default().push(macros);
            }
            for (name, macros) in uses {
                let name = self.expanded(&name, &Macros::default());
                let dirs = file
                    .parent()
                    .into_iter()
                    .chain(search_path.iter().map(PathBuf::as_path));
                let found = dirs.map(|dir| dir.join(&name)).find(|path| path.is_file());
                let template =
                    found.ok_or_else(|| error(format!("cannot find the template {name}")))?;
                if let Some((_, module)) = installed
                    .iter()
                    .find(|(it, _)| template.starts_with(it.dir.join("db")))
                {
                    providers
                        .modules
                        .entry(module.clone())
                        .or_default()
                        .insert(format!("template {name}"));
                }
                needs.extend(self.needs_of(&template, &search_path, &macros)?);
            }
        }

        let base = self
            .get("EPICS_BASE")
            .map(|base| paths::path(&base).join("dbd/base.dbd"));
        let in_base = base.as_deref().map(offered_by).transpose()?;
        needs.retain(|need| in_base.as_ref().is_none_or(|offers| !offers.contains(need)));
        let mut unmet = needs.clone();
        for (module, name) in &installed {
            let offers = module
                .dbd
                .as_deref()
                .map(offered_by)
                .transpose()?
                .unwrap_or_default();
            for need in needs.intersection(&offers) {
                providers
                    .modules
                    .entry(name.clone())
                    .or_default()
                    .insert(describe(need));
                unmet.remove(need);
            }
        }
        providers.missing = unmet
            .iter()
            .filter(|_| base.is_some())
            .map(describe)
            .collect();
        Ok(providers)
    }

    fn expanded(&self, text: &[u8], macros: &Macros) -> String {
        let letters = Expander::new(macros, &self.environment).line(text);
        lossy(&letters.map_or_else(|_| text.to_vec(), |letters| words::plain(&letters)))
    }

    fn needs_of(&self, file: &Path, search_path: &[PathBuf], uses: &[Macros]) -> Result<Vec<Need>> {
        let mut definitions = Definitions::new(search_path.to_vec());
        definitions.add_file(file)?;
        let mut needs = Vec::new();
        for record in definitions
            .statements()?
            .iter()
            .filter(|it| it.is("record") || it.is("grecord"))
        {
            let device = record
                .inner("field")
                .filter(|field| field.argument(0) == b"DTYP")
                .last();
            for macros in uses {
                let kind = self.expanded(record.argument(0), macros);
                let device = device.map(|field| self.expanded(field.argument(1), macros));
                needs.extend([
                    (kind.clone(), None),
                    (kind, device.filter(|name| !name.is_empty())),
                ]);
            }
        }
        // `*` adds to a record that another file defines.
        needs.retain(|(kind, _)| kind != "*");
        Ok(needs)
    }
}
