//! File name patterns, as the C library's `glob` reads them: bytes, `*`, `?`, `[...]`, no braces.

use super::text::as_path;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The files that `pattern` names, sorted. A relative pattern starts at `dir`.
pub fn glob(dir: &Path, pattern: &[u8]) -> Vec<Vec<u8>> {
    let mut found = vec![Vec::new()];
    let mut listed = false;
    for part in pattern.split_inclusive(|&byte| byte == b'/') {
        let name = part.strip_suffix(b"/").unwrap_or(part);
        let slash = &part[name.len()..];
        listed = has_wildcard(name);
        if !listed {
            let literal = unescape(part);
            found.iter_mut().for_each(|path| path.extend(&literal));
            continue;
        }
        let mut next = Vec::new();
        for path in &found {
            let Ok(entries) = std::fs::read_dir(dir.join(as_path(path))) else {
                continue;
            };
            let entries = entries.flatten().map(|entry| entry.file_name());
            for entry in entries.chain([".".into(), "..".into()]) {
                let entry = entry.as_bytes();
                let hidden = entry.starts_with(b".") && !name.starts_with(b".");
                if !hidden && matches(name, entry) {
                    next.push([path, entry, slash].concat());
                }
            }
        }
        found = next;
    }
    if !listed || pattern.ends_with(b"/") {
        found.retain(|path| !path.is_empty() && dir.join(as_path(path)).symlink_metadata().is_ok());
    }
    found.sort();
    found
}

/// The directory whose names alone decide what `pattern` matches, if there is one.
pub fn only_directory(pattern: &[u8]) -> Option<&[u8]> {
    let start = pattern.iter().rposition(|byte| *byte == b'/');
    let (dir, name) = pattern.split_at(start.map_or(0, |slash| slash + 1));
    (!name.is_empty() && !has_wildcard(dir) && !dir.contains(&b'\\')).then_some(dir)
}

pub(super) fn has_wildcard(name: &[u8]) -> bool {
    name.iter().any(|byte| matches!(byte, b'*' | b'?' | b'['))
}

fn unescape(text: &[u8]) -> Vec<u8> {
    let mut bytes = text.iter().copied();
    let next = || match bytes.next()? {
        b'\\' => bytes.next().or(Some(b'\\')),
        byte => Some(byte),
    };
    std::iter::from_fn(next).collect()
}

/// Whether one path component matches. Only the last `*` is retried, so time stays quadratic.
pub(super) fn matches(mut pattern: &[u8], mut name: &[u8]) -> bool {
    let mut retry = None;
    loop {
        if let [b'*', rest @ ..] = pattern {
            pattern = rest;
            retry = Some((pattern, name));
            continue;
        }
        let Some((&byte, name_rest)) = name.split_first() else {
            return pattern.is_empty();
        };
        if let Some(rest) = match_byte(pattern, byte) {
            (pattern, name) = (rest, name_rest);
        } else if let Some((after_star, [_, later @ ..])) = retry {
            (pattern, name) = (after_star, later);
            retry = Some((pattern, name));
        } else {
            return false;
        }
    }
}

/// The rest of `pattern`, if its first element matches `byte`.
fn match_byte(pattern: &[u8], byte: u8) -> Option<&[u8]> {
    let (matched, rest) = match pattern {
        [] => return None,
        [b'?', rest @ ..] => (true, rest),
        [b'[', rest @ ..] => match_set(rest, byte).unwrap_or((byte == b'[', rest)),
        [b'\\', literal, rest @ ..] | [literal, rest @ ..] => (*literal == byte, rest),
    };
    matched.then_some(rest)
}

/// Reads a set after its `[`. `None` if it never closes.
fn match_set(set: &[u8], byte: u8) -> Option<(bool, &[u8])> {
    let negated = matches!(set.first(), Some(b'!' | b'^'));
    let mut rest = &set[usize::from(negated)..];
    let (mut first, mut matched) = (true, false);
    loop {
        rest = match rest {
            [] => return None,
            [b']', rest @ ..] if !first => return Some((matched != negated, rest)),
            [b'[', b':', class @ ..] => {
                let end = class.windows(2).position(|pair| pair == b":]")?;
                matched |= in_class(&class[..end], byte);
                &class[end + 2..]
            }
            [low, b'-', high, rest @ ..] if *high != b']' => {
                matched |= (*low..=*high).contains(&byte);
                rest
            }
            [b'\\', one, rest @ ..] | [one, rest @ ..] => {
                matched |= *one == byte;
                rest
            }
        };
        first = false;
    }
}

fn in_class(class: &[u8], byte: u8) -> bool {
    match class {
        b"alnum" => byte.is_ascii_alphanumeric(),
        b"alpha" => byte.is_ascii_alphabetic(),
        b"blank" => super::text::is_blank(byte),
        b"cntrl" => byte.is_ascii_control(),
        b"digit" => byte.is_ascii_digit(),
        b"graph" => byte.is_ascii_graphic(),
        b"lower" => byte.is_ascii_lowercase(),
        b"print" => byte.is_ascii_graphic() || byte == b' ',
        b"punct" => byte.is_ascii_punctuation(),
        b"space" => super::text::is_space(byte),
        b"upper" => byte.is_ascii_uppercase(),
        b"xdigit" => byte.is_ascii_hexdigit(),
        _ => false,
    }
}
