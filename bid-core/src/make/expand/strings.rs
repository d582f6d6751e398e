//! The functions on text, words and file names.

use crate::make::limits::MAX_EXPANSION_SIZE;
use crate::make::text::{
    Pattern, WordWriter, is_space, show, split_word, trim, trim_end, trim_start, words,
};
use crate::make::{Makefile, Result};
use bstr::ByteSlice;
use rustc_hash::FxHashSet;
use std::os::unix::ffi::OsStrExt;

fn write_words<'a>(list: impl IntoIterator<Item = &'a [u8]>, out: &mut Vec<u8>) {
    let mut writer = WordWriter::new(out);
    list.into_iter().for_each(|word| writer.push(&[word]));
}

/// Replaces each occurrence of `from` whose position `accept` allows.
fn replace(from: &[u8], to: &[u8], text: &[u8], accept: impl Fn(usize) -> bool, out: &mut Vec<u8>) {
    let mut copied = 0;
    for at in text.find_iter(from).filter(|&at| accept(at)) {
        if out.len() > MAX_EXPANSION_SIZE {
            return;
        }
        out.extend_from_slice(&text[copied..at]);
        out.extend_from_slice(to);
        copied = at + from.len();
    }
    out.extend_from_slice(&text[copied..]);
}

pub fn subst(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let (from, to, text) = (arguments[0], arguments[1], arguments[2]);
    replace(
        from,
        to,
        text,
        |at| !from.is_empty() || at == text.len(),
        out,
    );
}

pub fn replace_words(from: &Pattern, to: &Pattern, text: &[u8], out: &mut Vec<u8>) {
    let mut writer = WordWriter::new(out);
    for word in words(text) {
        match from.stem(word) {
            None => writer.push(&[word]),
            Some(_) if to.suffix.is_none() && to.prefix.is_empty() => {}
            Some(stem) => writer.push(&to.parts(stem)),
        }
    }
}

pub fn patsubst(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let (from, to, text) = (
        Pattern::new(arguments[0]),
        Pattern::new(arguments[1]),
        arguments[2],
    );
    if from.suffix.is_some() {
        return replace_words(&from, &to, text, out);
    }
    // Without a `%`, whole words are replaced and the spacing stays.
    let whole = |at: usize| {
        let edges = [text[..at].last(), text.get(at + from.prefix.len())];
        edges.into_iter().flatten().all(|&byte| is_space(byte))
            && (!from.prefix.is_empty() || at == text.len())
    };
    replace(&from.prefix, &to.fill(b"%"), text, whole, out);
}

pub fn strip(arguments: &[&[u8]], out: &mut Vec<u8>) {
    write_words(words(arguments[0]), out);
}

pub fn findstring(arguments: &[&[u8]], out: &mut Vec<u8>) {
    if arguments[1].contains_str(arguments[0]) {
        out.extend_from_slice(arguments[0]);
    }
}

fn select(arguments: &[&[u8]], keep: bool, out: &mut Vec<u8>) {
    let mut literals = FxHashSet::default();
    let mut patterns = Vec::new();
    for word in words(arguments[0]) {
        if word.contains(&b'%') {
            patterns.push(Pattern::new(word));
        } else {
            literals.insert(word);
        }
    }
    let matches = |word: &[u8]| {
        literals.contains(word) || patterns.iter().any(|pattern| pattern.stem(word).is_some())
    };
    write_words(
        words(arguments[1]).filter(|word| matches(word) == keep),
        out,
    );
}

pub fn filter(arguments: &[&[u8]], out: &mut Vec<u8>) {
    select(arguments, true, out);
}

pub fn filter_out(arguments: &[&[u8]], out: &mut Vec<u8>) {
    select(arguments, false, out);
}

pub fn sort(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let mut list: Vec<_> = words(arguments[0])
        .collect::<FxHashSet<_>>()
        .into_iter()
        .collect();
    list.sort_unstable();
    write_words(list, out);
}

/// `None` where a preview has put a stand-in for the number.
fn number(makefile: &Makefile, text: &[u8], which: &str, function: &str) -> Result<Option<usize>> {
    let digits = trim(text);
    if !text.is_empty() && digits.iter().all(u8::is_ascii_digit) {
        let add = |sum: usize, digit: &u8| {
            sum.saturating_mul(10)
                .saturating_add(usize::from(digit - b'0'))
        };
        return Ok(Some(digits.iter().fold(0, add)));
    }
    if makefile.context.preview && makefile.progress.impure {
        return Ok(None);
    }
    let text = show(text);
    Err(makefile.expansion_error(format!(
        "non-numeric {which} argument to '{function}' function: '{text}'"
    )))
}

pub fn word(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    match number(makefile, arguments[0], "first", "word")? {
        Some(0) => {
            let message = "first argument to 'word' function must be greater than 0";
            return Err(makefile.expansion_error(message));
        }
        Some(position) => write_words(words(arguments[1]).nth(position - 1), out),
        None => out.extend(arguments.join(&b',')),
    }
    Ok(())
}

pub fn wordlist(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    fn skip(mut text: &[u8], mut count: usize) -> &[u8] {
        while count > 0 && !text.is_empty() {
            (text, count) = (split_word(text).1, count - 1);
        }
        text
    }
    let first = number(makefile, arguments[0], "first", "wordlist")?;
    let last = number(makefile, arguments[1], "second", "wordlist")?;
    match first.zip(last) {
        Some((0, _)) => {
            let message = "invalid first argument to 'wordlist' function: '0'";
            return Err(makefile.expansion_error(message));
        }
        Some((first, last)) => {
            let from = skip(trim_start(arguments[2]), first - 1);
            let after = skip(from, last.saturating_sub(first - 1));
            out.extend_from_slice(trim_end(&from[..from.len() - after.len()]));
        }
        None => out.extend(arguments.join(&b',')),
    }
    Ok(())
}

pub fn count(arguments: &[&[u8]], out: &mut Vec<u8>) {
    out.extend(words(arguments[0]).count().to_string().bytes());
}

pub fn firstword(arguments: &[&[u8]], out: &mut Vec<u8>) {
    write_words(words(arguments[0]).next(), out);
}

pub fn lastword(arguments: &[&[u8]], out: &mut Vec<u8>) {
    write_words(
        trim_end(arguments[0]).rsplit(|&byte| is_space(byte)).next(),
        out,
    );
}

pub fn dir(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let dirs = words(arguments[0]).map(|w| w.rfind_byte(b'/').map_or(&b"./"[..], |at| &w[..=at]));
    write_words(dirs, out);
}

pub fn notdir(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let names = words(arguments[0]).map(|w| w.rfind_byte(b'/').map_or(w, |at| &w[at + 1..]));
    write_words(names, out);
}

fn last_dot(word: &[u8]) -> Option<usize> {
    let at = word.iter().rposition(|byte| matches!(byte, b'.' | b'/'))?;
    (word[at] == b'.').then_some(at)
}

pub fn suffix(arguments: &[&[u8]], out: &mut Vec<u8>) {
    write_words(
        words(arguments[0]).filter_map(|word| Some(&word[last_dot(word)?..])),
        out,
    );
}

pub fn basename(arguments: &[&[u8]], out: &mut Vec<u8>) {
    write_words(
        words(arguments[0]).map(|w| last_dot(w).map_or(w, |at| &w[..at])),
        out,
    );
}

pub fn addprefix(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let mut writer = WordWriter::new(out);
    words(arguments[1]).for_each(|word| writer.push(&[arguments[0], word]));
}

pub fn addsuffix(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let mut writer = WordWriter::new(out);
    words(arguments[1]).for_each(|word| writer.push(&[word, arguments[0]]));
}

pub fn join(arguments: &[&[u8]], out: &mut Vec<u8>) {
    let mut writer = WordWriter::new(out);
    let mut right = words(arguments[1]);
    for left in words(arguments[0]) {
        writer.push(&[left, right.next().unwrap_or_default()]);
    }
    right.for_each(|word| writer.push(&[word]));
}

pub fn abspath(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let mut writer = WordWriter::new(out);
    for word in words(arguments[0]) {
        let mut parts = Vec::new();
        let path = makefile.absolute(word);
        for part in path.as_os_str().as_bytes().split(|&byte| byte == b'/') {
            match part {
                b"" | b"." => {}
                b".." => drop(parts.pop()),
                _ => parts.push(part),
            }
        }
        writer.push(&[b"/", &parts.join(&b'/')]);
    }
    Ok(())
}
