//! The functions that choose, loop, call, and look at variables.

use super::functions;
use crate::make::text::{split_word, trim, words};
use crate::make::{Makefile, Origin, Result};
use bstr::ByteSlice;

/// Expands a condition into `out`, and says whether that added anything.
fn holds(makefile: &mut Makefile, condition: &[u8], out: &mut Vec<u8>) -> Result<bool> {
    let start = out.len();
    makefile.expand_into(trim(condition), out)?;
    Ok(out.len() > start)
}

/// `$(if)`
pub fn choose(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    let branch = if holds(makefile, arguments[0], out)? {
        1
    } else {
        2
    };
    out.truncate(start);
    makefile.expand_into(arguments.get(branch).copied().unwrap_or_default(), out)
}

pub fn or(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    for argument in arguments {
        if holds(makefile, argument, out)? {
            break;
        }
    }
    Ok(())
}

pub fn and(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    for argument in arguments {
        out.truncate(start);
        if !holds(makefile, argument, out)? {
            break;
        }
    }
    Ok(())
}

pub fn foreach(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let name = makefile.expand(arguments[0])?;
    let name = split_word(&name).0;
    let list = makefile.expand_holding(out.len(), arguments[1])?;
    let binding = (Vec::new(), makefile.locals.calls.len());
    let outer = makefile.locals.loops.insert(name.to_vec(), binding);
    let result = makefile.nested(list.len(), |makefile| {
        for (index, word) in words(&list).enumerate() {
            if let Some((value, _)) = makefile.locals.loops.get_mut(name) {
                word.clone_into(value);
            }
            if index > 0 {
                out.push(b' ');
            }
            makefile.count_reference()?;
            makefile.expand_into(arguments[2], out)?;
            makefile.check_size(out.len())?;
        }
        Ok(())
    });
    match outer {
        Some(outer) => makefile.locals.loops.insert(name.to_vec(), outer),
        None => makefile.locals.loops.remove(name),
    };
    result
}

pub fn call(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let name = trim(arguments[0]);
    if let Some(function) = functions::named(name) {
        return makefile.nested(0, |makefile| makefile.apply(function, &arguments[1..], out));
    }
    let Some(variable) = makefile.lookup(name) else {
        makefile.warn_undefined(name);
        return Ok(());
    };
    let owned = || arguments[1..].iter().map(|argument| argument.to_vec());
    let for_native: Vec<_> = match variable.native.is_some() || variable.appends {
        true => owned().collect(),
        false => Vec::new(),
    };
    let mut frame: Vec<_> = [name.to_vec()].into_iter().chain(owned()).collect();
    // The arguments of an enclosing call are hidden, not left undefined.
    let outer = makefile.locals.calls.last().map_or(0, Vec::len);
    frame.resize(frame.len().max(outer), Vec::new());
    let held: usize = frame
        .iter()
        .map(|argument| argument.len() + size_of::<Vec<u8>>())
        .sum();
    makefile.locals.calls.push(frame);
    makefile.progress.called.push(variable.clone());
    makefile.progress.held += held;
    let result = makefile.expand_body(&variable, &for_native, out);
    makefile.progress.held -= held;
    makefile.progress.called.pop();
    makefile.locals.calls.pop();
    result
}

pub fn value(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    match makefile.lookup(arguments[0]) {
        // A native variable has no text, so give one that expands to the same.
        Some(variable) if variable.native.is_some() => {
            out.extend(makefile.value(arguments[0])?.replace("$", "$$"));
        }
        Some(variable) => out.extend_from_slice(&variable.value),
        None => {}
    }
    Ok(())
}

pub fn origin(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    out.extend(
        makefile
            .origin(arguments[0])
            .map_or("undefined", Origin::name)
            .bytes(),
    );
    Ok(())
}

pub fn flavor(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let flavor = match makefile.lookup(arguments[0]) {
        None => "undefined",
        Some(variable) if variable.recursive => "recursive",
        Some(_) => "simple",
    };
    out.extend(flavor.bytes());
    Ok(())
}
