//! Decides whether a command needs a shell, and splits it if it does not.

use super::text::{logical_lines, words};

/// Commands that only a shell can run. GNU make starts one for the same names.
const SHELL_ONLY: &str = ". : alias bg break case cd command continue eval exec exit export fc fg \
    for getopts hash if jobs login logout read readonly return set shift test times trap type \
    ulimit umask unalias unset wait while";
/// Names that mean something else inside a shell than outside.
const SHELL_VARIANTS: &str = "! echo printf pwd kill time source until do done then else elif fi \
    esac function select declare typeset local let shopt pushd popd builtin";

fn listed(list: &str, word: &[u8]) -> bool {
    list.as_bytes().split(|&b| b == b' ').any(|w| w == word)
}

pub(crate) fn is_bourne(shell: &[u8]) -> bool {
    let name = shell.rsplit(|&byte| byte == b'/').next().unwrap_or(shell);
    listed("sh bash ksh rksh zsh ash dash", name)
}

struct Split {
    words: Vec<Vec<u8>>,
    /// GNU make would have split it too.
    plain: bool,
}

fn split(line: &[u8]) -> Option<Split> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut plain = true;
    let mut bytes = line.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b' ' | b'\t' => words.extend(word.take()),
            b'\\' => match bytes.next()? {
                b'\n' => {}
                quoted => word.get_or_insert_default().push(quoted),
            },
            b'\'' | b'"' => {
                plain &= byte == b'\'';
                read_quoted(&mut bytes, byte, word.get_or_insert_default())?;
            }
            b'\n' | b';' | b'*' | b'?' | b'[' | b']' | b'&' | b'|' | b'<' | b'>' | b'(' | b')'
            | b'{' | b'}' | b'$' | b'`' | 0 => return None,
            b'#' | b'!' | b'~' if word.is_none() => return None,
            b'~' if matches!(word.as_deref(), Some([.., b'=' | b':'])) => return None,
            _ => {
                plain &= !matches!(byte, b'#' | b'!' | b'~' | b'^');
                word.get_or_insert_default().push(byte);
            }
        }
    }
    words.extend(word);
    Some(Split { words, plain })
}

fn read_quoted(bytes: &mut impl Iterator<Item = u8>, quote: u8, word: &mut Vec<u8>) -> Option<()> {
    loop {
        match bytes.next()? {
            byte if byte == quote => return Some(()),
            byte if quote == b'\'' => word.push(byte),
            b'$' | b'`' => return None,
            b'\\' => match bytes.next()? {
                b'\n' => {}
                quoted @ (b'"' | b'\\' | b'$' | b'`') => word.push(quoted),
                other => word.extend([b'\\', other]),
            },
            byte => word.push(byte),
        }
    }
}

/// The words of `line` with quotes and backslashes resolved, if it has no other shell syntax.
pub fn simple_words(line: &[u8]) -> Option<Vec<Vec<u8>>> {
    split(line).map(|split| split.words)
}

/// The arguments that run `line`: its own words where a Bourne shell would add nothing.
pub fn command_line(shell: &[u8], shell_flags: &[u8], line: &[u8]) -> Vec<Vec<u8>> {
    arguments(shell, shell_flags, line, false)
}

/// With `like_gnu`, spares the shell only where GNU make does: a missing program shows which.
pub(super) fn arguments(shell: &[u8], flags: &[u8], line: &[u8], like_gnu: bool) -> Vec<Vec<u8>> {
    let ordinary = is_bourne(shell) && !shell.contains(&b' ') && matches!(flags, b"-c" | b"-ec");
    if ordinary
        && let Some(split) = split(line)
        && let Some(program) = split.words.first()
        && !program.contains(&b'=')
        && !listed(SHELL_ONLY, program)
        && (split.plain && shell == b"/bin/sh" || !like_gnu && !listed(SHELL_VARIANTS, program))
    {
        return split.words;
    }
    let mut argv: Vec<Vec<u8>> = words(shell).map(<[u8]>::to_vec).collect();
    argv.extend(simple_words(flags).unwrap_or_else(|| words(flags).map(<[u8]>::to_vec).collect()));
    argv.push(line.to_vec());
    argv
}

/// The arguments for `$(shell)`, where a newline ends no command: GNU make 4.3 drops it on the way
/// to a shell, and keeps it as part of a word otherwise.
pub(super) fn substitution_arguments(
    shell: &[u8],
    flags: &[u8],
    text: &[u8],
    like_gnu: bool,
) -> Vec<Vec<u8>> {
    let lines: Vec<_> = logical_lines(text).collect();
    if lines.len() == 1 {
        return arguments(shell, flags, text, like_gnu);
    }
    let quoted = lines.join(b"'\n'".as_slice());
    match arguments(shell, flags, &quoted, true) {
        argv if argv.last() == Some(&quoted) => arguments(shell, flags, &lines.concat(), true),
        argv => argv,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(shell: &str, line: &str) -> String {
        let argv = command_line(shell.as_bytes(), b"-c", line.as_bytes());
        String::from_utf8(argv.join(&b'|')).unwrap()
    }

    #[test]
    fn quotes_alone_need_no_shell() {
        assert_eq!(
            run("/bin/bash", r#"cc -DA="b c" 'd'\ e ''"#),
            "cc|-DA=b c|d e|"
        );
    }

    #[test]
    fn syntax_builtins_and_other_interpreters_need_one() {
        assert_eq!(run("/bin/sh", "a > b"), "/bin/sh|-c|a > b");
        assert_eq!(run("/bin/sh", "cd x"), "/bin/sh|-c|cd x");
        assert_eq!(run("/bin/sh", "A=b c"), "/bin/sh|-c|A=b c");
        assert_eq!(run("/bin/sh", "echo \"a\""), "/bin/sh|-c|echo \"a\"");
        assert_eq!(run("perl", "print"), "perl|-c|print");
    }
}
