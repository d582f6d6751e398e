//! The names and dates in an `ar` archive, for targets such as `lib.a(member.o)`.

use super::text::trim_end;
use bstr::ByteSlice;

const HEADER_SIZE: usize = 60;

pub(super) struct Member<'a> {
    pub name: &'a [u8],
    /// Seconds since 1970. A deterministic archive has 0.
    pub date: u64,
    /// Where the date's twelve digits lie in the file, so that `-t` can rewrite them.
    pub date_offset: usize,
}

fn number(field: &[u8]) -> Option<usize> {
    trim_end(field).to_str().ok()?.parse().ok()
}

/// The members of a System V or BSD archive, as far as it is sound.
pub(super) fn members(archive: &[u8]) -> impl Iterator<Item = Member<'_>> {
    let mut at = if archive.starts_with(b"!<arch>\n") {
        8
    } else {
        archive.len()
    };
    let mut long_names: &[u8] = b"";
    std::iter::from_fn(move || {
        loop {
            let (header, rest) = archive.get(at..)?.split_at_checked(HEADER_SIZE)?;
            let body = rest.get(..number(&header[48..58])?)?;
            let date_offset = at + 16;
            at += HEADER_SIZE + body.len().next_multiple_of(2);
            let name = match trim_end(&header[..16]) {
                b"/" | b"/SYM64/" => continue,
                b"//" => {
                    long_names = body;
                    continue;
                }
                [b'/', offset @ ..] => long_names.get(number(offset)?..)?.lines().next()?,
                [b'#', b'1', b'/', length @ ..] => {
                    body.get(..number(length)?)?.split_str("\0").next()?
                }
                name => name,
            };
            return Some(Member {
                name: name.strip_suffix(b"/").unwrap_or(name),
                date: number(&header[16..28]).unwrap_or(0) as u64,
                date_offset,
            });
        }
    })
}

/// An archive keeps no directories, so only the last part of `name` counts.
pub(super) fn find<'a>(archive: &'a [u8], name: &[u8]) -> Option<Member<'a>> {
    let name = name.rsplit_str("/").next()?;
    members(archive).find(|member| member.name == name)
}
