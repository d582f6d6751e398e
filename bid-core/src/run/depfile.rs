//! Reads the rules in which compilers and linkers list the files they read.

/// The prerequisites of all rules, each once. Names are bytes, escaped as gcc escapes them.
pub fn prerequisites(text: &[u8]) -> Vec<Vec<u8>> {
    let (mut names, mut name) = (Vec::new(), Vec::new());
    let mut seen = rustc_hash::FxHashSet::default();
    let mut past_colon = false;
    let mut bytes = text.iter().copied().chain([b'\n']).peekable();
    while let Some(byte) = bytes.next() {
        match (byte, bytes.peek()) {
            (b'\\', Some(b' ' | b'#' | b':')) | (b'$', Some(b'$')) => name.extend(bytes.next()),
            (b':', Some(b' ' | b'\t' | b'\n' | b'\\')) if !past_colon => {
                name.clear();
                past_colon = true;
            }
            (b'\\', Some(b'\n')) | (b' ' | b'\t' | b'\r' | b'\n', _) => {
                let name = std::mem::take(&mut name);
                if past_colon && !name.is_empty() && seen.insert(name.clone()) {
                    names.push(name);
                }
                match byte {
                    b'\\' => drop(bytes.next()),
                    b'\n' => past_colon = false,
                    _ => {}
                }
            }
            _ => name.push(byte),
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_continuations_and_empty_rules_are_understood() {
        let text =
            b"a.o b.o: /x/a.c my\\ file.h \\\n  pri$$e.h \xe9.h /x/a.c\n\n/x/a.c:\nc.o:\\\n d.h";
        let expected: [&[u8]; 5] = [b"/x/a.c", b"my file.h", b"pri$e.h", b"\xe9.h", b"d.h"];
        assert_eq!(prerequisites(text), expected);
    }
}
