//! What a command will read, as far as its words tell: programs, libraries, header directories.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::paths;

fn is_assignment(word: &[u8]) -> bool {
    word.iter()
        .position(|byte| *byte == b'=')
        .is_some_and(|end| is_name(&word[..end]))
}

fn is_name(word: &[u8]) -> bool {
    !word.is_empty()
        && word
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
}

/// The words of a command, with quotes resolved where no shell is needed to do so.
pub fn words(command: &[u8]) -> Vec<Vec<u8>> {
    crate::make::simple_words(command).unwrap_or_else(|| {
        let words =
            command.split(|byte| byte.is_ascii_whitespace() || b";&|()<>\"'`".contains(byte));
        words
            .filter(|word| !word.is_empty())
            .map(<[u8]>::to_vec)
            .collect()
    })
}

/// The program that a command runs, and the next word, which is one too behind a wrapper.
pub fn programs(words: &[Vec<u8>]) -> impl Iterator<Item = &[u8]> {
    let words = words
        .iter()
        .map(Vec::as_slice)
        .skip_while(|word| is_assignment(word));
    words.take(2).take_while(|word| !word.starts_with(b"-"))
}

/// Whether the command starts with a compiler that makes an object and lists the headers it read.
pub fn is_compile(words: &[Vec<u8>]) -> bool {
    let lists_headers = |word: &Vec<u8>| word.starts_with(b"-M") || word.starts_with(b"-Wp,-M");
    words.first().is_some_and(|first| !is_assignment(first))
        && words.iter().any(|word| word == b"-c")
        && words.iter().any(lists_headers)
}

/// Programs that write no file, whatever their arguments.
const READERS: &str = "arch basename cat cut date dirname echo egrep expr false fgrep grep head \
    hostname id ls nproc printf pwd readlink realpath seq stat tail test tr true uname wc which \
    whoami";

/// Whether a command is known to change no file: one that only reads, or a pipeline of such.
pub fn only_reads(argv: &[Vec<u8>]) -> bool {
    let is_reader = |words: &[Vec<u8>]| match words {
        [program, arguments @ ..] if program == b"find" => {
            let actions: [&[u8]; 5] = [b"-delete", b"-exec", b"-ok", b"-fprint", b"-fls"];
            let acts = |word: &Vec<u8>| actions.iter().any(|action| word.starts_with(action));
            !arguments.iter().any(acts)
        }
        [program, ..] => READERS.split(' ').any(|name| name.as_bytes() == program),
        [] => false,
    };
    match argv {
        [shell, flag, line] if flag == b"-c" && crate::make::is_bourne(shell) => {
            // Patterns and a muted standard error need a shell, and do no harm.
            let line = (line.replace(" 2>/dev/null ", " ").replace("*", "x")).replace("?", "x");
            let line = line.strip_suffix(b" 2>/dev/null").unwrap_or(&line);
            (line.split(|byte| *byte == b'|'))
                .all(|part| crate::make::simple_words(part).is_some_and(|words| is_reader(&words)))
        }
        words => is_reader(words),
    }
}

/// The environment variables that a shell would substitute.
pub fn shell_variables(command: &[u8]) -> impl Iterator<Item = &[u8]> {
    command
        .split(|byte| *byte == b'$')
        .skip(1)
        .filter_map(|rest| {
            let rest = rest.strip_prefix(b"{").unwrap_or(rest);
            let length = rest.iter().take_while(|byte| is_name(&[**byte])).count();
            (length > 0).then_some(&rest[..length])
        })
}

/// The values of an option that is written `-Ivalue` or `-I value`.
fn values<'a>(words: &[&'a [u8]], option: &[u8]) -> Vec<(usize, &'a [u8])> {
    let found =
        words
            .iter()
            .enumerate()
            .filter_map(|(at, word)| match word.strip_prefix(option)? {
                [] => Some((at, *words.get(at + 1)?)),
                value => Some((at, value)),
            });
    found.collect()
}

fn linker_words(words: &[Vec<u8>]) -> Vec<&[u8]> {
    unpacked(words, "-Wl,")
}

/// The options as a tool gets them, with those that a compiler driver passes on to it unpacked.
fn unpacked<'a>(words: &'a [Vec<u8>], passer: &str) -> Vec<&'a [u8]> {
    let unpacked = words
        .iter()
        .flat_map(|word| match word.strip_prefix(passer.as_bytes()) {
            Some(list) => list.split(|byte| *byte == b',').collect(),
            None => vec![&word[..]],
        });
    unpacked.collect()
}

fn dirs_of(dir: &Path, words: &[&[u8]], option: &str) -> Vec<PathBuf> {
    let names = values(words, option.as_bytes()).into_iter();
    names
        .map(|(_, name)| paths::absolute(dir, paths::path(name)))
        .collect()
}

pub fn library_dirs(dir: &Path, words: &[Vec<u8>]) -> Vec<PathBuf> {
    dirs_of(dir, &linker_words(words), "-L")
}

/// For each library, script and object of a link, the paths that the linker tries, in its order.
/// Every `-L` counts for every `-l`, and a shared library goes before an archive in one directory.
pub fn linker_searches(dir: &Path, words: &[Vec<u8>], output: &Path) -> Vec<Vec<PathBuf>> {
    let (dirs, words) = (library_dirs(dir, words), linker_words(words));
    let within = |dirs: &[PathBuf], names: &[Vec<u8>]| -> Vec<PathBuf> {
        dirs.iter()
            .flat_map(|dir| {
                names
                    .iter()
                    .map(|name| paths::absolute(dir, paths::path(name)))
            })
            .collect()
    };
    let mut searches = Vec::new();
    for (at, name) in values(&words, b"-l") {
        let archives_only = words[..at].iter().rev().find_map(|word| match *word {
            b"-static" | b"-Bstatic" | b"-r" => Some(true),
            b"-Bdynamic" => Some(false),
            _ => None,
        });
        let library = |suffix: &[u8]| [b"lib", name, suffix].concat();
        searches.push(match name.strip_prefix(b":") {
            Some(exact) => within(&dirs, &[exact.to_vec()]),
            None if archives_only == Some(true) => within(&dirs, &[library(b".a")]),
            None => within(&dirs, &[library(b".so"), library(b".a")]),
        });
    }
    for (_, script) in values(&words, b"-T") {
        if ![&b"text"[..], b"data", b"bss"]
            .iter()
            .any(|section| script.starts_with(section))
        {
            let mut places = within(&[&[dir.to_owned()], &dirs[..]].concat(), &[script.to_vec()]);
            places.dedup();
            searches.push(places);
        }
    }
    let files = words.iter().filter(|word| {
        !word.starts_with(b"-")
            && word.contains(&b'/')
            && [&b".a"[..], b".o", b".so"]
                .iter()
                .any(|end| word.ends_with(end))
    });
    searches.extend(files.map(|name| vec![paths::absolute(dir, paths::path(name))]));
    let mut seen = rustc_hash::FxHashSet::default();
    searches
        .retain(|places| !places.is_empty() && places != &[output] && seen.insert(places.clone()));
    searches
}

/// The options that a preprocessor gets, also through an IDL compiler's `-P`.
fn preprocessor_words(words: &[Vec<u8>]) -> Vec<&[u8]> {
    words
        .iter()
        .map(|word| {
            word.strip_prefix(b"-P")
                .filter(|rest| !rest.is_empty())
                .unwrap_or(word)
        })
        .collect()
}

/// The directories that a preprocessor searches, in its order.
pub struct HeaderSearch {
    /// By its options and its environment.
    pub given: Vec<PathBuf>,
    /// Those among them whose headers count as the system's.
    pub system: Vec<PathBuf>,
    /// Those of its own directories that others install into.
    pub usual: &'static [&'static str],
}

pub fn header_search<'a>(
    dir: &Path,
    words: &[Vec<u8>],
    variable: impl Fn(&[u8]) -> Option<&'a [u8]>,
) -> HeaderSearch {
    let words = preprocessor_words(words);
    let option = |name: &str| dirs_of(dir, &words, name);
    let listed = |name: &str| -> Vec<PathBuf> {
        let list = variable(name.as_bytes()).filter(|list| !list.is_empty());
        let names = list.into_iter().flat_map(|list| list.split_str(":"));
        names
            .map(|name| paths::absolute(dir, paths::path(name)))
            .collect()
    };
    let system = [
        option("-isystem"),
        listed("C_INCLUDE_PATH"),
        listed("CPLUS_INCLUDE_PATH"),
        option("-idirafter"),
    ]
    .concat();
    HeaderSearch {
        given: [
            option("-iquote"),
            option("-I"),
            listed("CPATH"),
            system.clone(),
        ]
        .concat(),
        system,
        usual: match words.contains(&&b"-nostdinc"[..]) {
            true => &[],
            false => &["/usr/local/include", "/usr/include"],
        },
    }
}

/// The same by its options alone.
pub fn include_dirs(dir: &Path, words: &[Vec<u8>]) -> Vec<PathBuf> {
    header_search(dir, words, |_| None).given
}

/// Where an assembler seeks the files of `.include` and `.incbin`, in its order.
pub fn assembler_dirs(dir: &Path, words: &[Vec<u8>]) -> Vec<PathBuf> {
    let given = dirs_of(dir, &unpacked(words, "-Wa,"), "-I");
    [vec![dir.to_owned()], given].concat()
}

/// The files from which a tool takes more options.
pub fn option_files<'a>(dir: &'a Path, words: &'a [Vec<u8>]) -> impl Iterator<Item = PathBuf> + 'a {
    linker_words(words).into_iter().filter_map(|word| {
        let mut starts = ["@", "-specs=", "--specs="].iter();
        let name = starts.find_map(|start| word.strip_prefix(start.as_bytes()))?;
        Some(paths::absolute(dir, paths::path(name)))
    })
}

/// A depfile named with `-Wp,` takes the place of the one that the driver is told to write.
pub fn overriding_depfile(words: &[Vec<u8>]) -> Option<&Path> {
    let words = unpacked(words, "-Wp,");
    let is_option = |word: &[u8]| word == b"-MD" || word == b"-MMD";
    let mut pairs = words.windows(2);
    let pair = pairs.rfind(|pair| is_option(pair[0]) && !pair[1].starts_with(b"-"))?;
    Some(paths::path(pair[1]))
}

/// The headers that `-include` puts before the source.
pub fn forced_includes(words: &[Vec<u8>]) -> Vec<&[u8]> {
    values(&preprocessor_words(words), b"-include")
        .into_iter()
        .map(|(_, name)| name)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn searches(command: &str) -> Vec<String> {
        let found = linker_searches(
            Path::new("/o"),
            &words(command.as_bytes()),
            Path::new("/o/prog"),
        );
        let line = |places: Vec<PathBuf>| {
            places
                .iter()
                .map(|place| place.display().to_string())
                .collect::<Vec<_>>()
        };
        found
            .into_iter()
            .map(|places| line(places).join(" "))
            .collect()
    }

    #[test]
    fn a_command_only_reads_if_each_of_its_programs_is_known_to() {
        let only_reads = |line: &str| {
            only_reads(&crate::make::command_line(
                b"/bin/sh",
                b"-c",
                line.as_bytes(),
            ))
        };
        for line in [
            "whoami",
            "find . -name \\*.h -printf '%P '",
            "ls *.c 2>/dev/null | wc -l",
            "echo a",
        ] {
            assert!(only_reads(line), "{line}");
        }
        for line in [
            "./gen",
            "date > stamp",
            "ls | tee list",
            "find . -delete",
            "echo `rm a`",
            "true || rm a",
            "ls; rm a",
            "echo 'a | cat ' > b",
        ] {
            assert!(!only_reads(line), "{line}");
        }
    }

    #[test]
    fn a_library_is_sought_in_every_directory_as_shared_first_until_static() {
        assert_eq!(
            searches("ld -o prog -la -L/x -static -lb -L ../y -lb"),
            [
                "/x/liba.so /x/liba.a /y/liba.so /y/liba.a",
                "/x/libb.a /y/libb.a"
            ]
        );
    }

    #[test]
    fn scripts_and_named_files_are_found_but_addresses_are_not() {
        assert_eq!(
            searches("gcc -Wl,-T,main.ld -Ttext=0x1000 -L/x ../sub/part.a"),
            ["/o/main.ld /x/main.ld", "/sub/part.a"]
        );
    }
}
