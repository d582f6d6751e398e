//! Lists of file names: quoted spaces, `~`, wildcards and `archive(member member)`.

use crate::make::archive::members;
use crate::make::glob::{has_wildcard, matches};
use crate::make::text::{archive_member, split_unquoted, strip_dot_slash, trim_start};
use crate::make::{Makefile, Result};
use bstr::ByteSlice;
use std::borrow::Cow;

/// The names in `text`. A backslash keeps a blank in a name.
pub(in crate::make) fn split_names(mut text: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    std::iter::from_fn(move || {
        let (name, rest) = split_unquoted(trim_start(text), b" \t\n", false);
        text = rest;
        (!name.is_empty()).then_some(name)
    })
}

/// Rewrites `lib(a b)` as `lib(a) lib(b)`.
fn spread_archive_groups(names: Vec<Cow<'_, [u8]>>) -> Vec<Cow<'_, [u8]>> {
    let last_close = names.iter().rposition(|name| name.ends_with(b")"));
    let mut archive: Option<Vec<u8>> = None;
    let mut spread = Vec::new();
    for (index, name) in names.into_iter().enumerate() {
        let mut member = &name[..];
        if archive.is_none()
            && Some(index) < last_close
            && !name.ends_with(b")")
            && let Some(open @ 1..) = name.find_byte(b'(')
        {
            archive = Some(name[..=open].to_vec());
            member = &name[open + 1..];
        }
        let Some(opening) = &archive else {
            spread.push(name);
            continue;
        };
        let last = member.strip_suffix(b")");
        if !last.unwrap_or(member).is_empty() {
            spread.push([opening, last.unwrap_or(member), b")"].concat().into());
        }
        if last.is_some() {
            archive = None;
        }
    }
    spread
}

impl Makefile {
    /// The files that expanded `text` names. A wildcard that matches nothing stays as it is.
    pub(in crate::make) fn file_names(&mut self, text: &[u8]) -> Result<Vec<Vec<u8>>> {
        let mut written: Vec<_> = split_names(text).collect();
        if text.contains(&b'(') {
            written = spread_archive_groups(written);
        }
        let mut names = Vec::with_capacity(written.len());
        for name in &written {
            let name = self.expand_tilde(strip_dot_slash(name).into())?;
            let matches = match archive_member(&name) {
                _ if !has_wildcard(&name) => Vec::new(),
                Some((archive, member)) => self.matching_members(archive, member)?,
                None => self.world.wildcard(&self.dir, &name)?,
            };
            if matches.is_empty() {
                names.push(name.into_owned());
            }
            names.extend(matches);
        }
        Ok(names)
    }

    fn matching_members(&self, archive: &[u8], member: &[u8]) -> Result<Vec<Vec<u8>>> {
        let mut names = Vec::new();
        for file in self.world.wildcard(&self.dir, archive)? {
            let bytes = self
                .world
                .read_file(&self.absolute(&file))?
                .unwrap_or_default();
            let members = members(&bytes).filter(|found| matches(member, found.name));
            names.extend(members.map(|found| [&file, &b"("[..], found.name, b")"].concat()));
        }
        names.sort();
        Ok(names)
    }

    pub(in crate::make) fn expand_tilde<'a>(
        &mut self,
        name: Cow<'a, [u8]>,
    ) -> Result<Cow<'a, [u8]>> {
        if !matches!(*name, [b'~'] | [b'~', b'/', ..]) {
            return Ok(name);
        }
        let home = self.value(b"HOME")?;
        Ok(if home.is_empty() {
            name
        } else {
            [&home, &name[1..]].concat().into()
        })
    }
}
