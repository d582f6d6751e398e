//! The programs that a compiler's driver starts in turn, which decide its output as much as it does.
//!
//! The driver is asked, so a wrapper script or a compiler cache in front of it hides nothing.

use bstr::ByteSlice;

use super::Recorder;
use crate::state::{Digest, Hasher, lock};

/// A run of the driver that only tells what it would start.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Question(Vec<Vec<u8>>);

/// The words before the first option: the driver, and any wrapper.
pub(super) fn name(words: &[Vec<u8>]) -> &[Vec<u8>] {
    let length = words.iter().take_while(|word| !word.starts_with(b"-"));
    &words[..length.count()]
}

impl Question {
    pub fn for_compile(words: &[Vec<u8>]) -> Question {
        let suffixes = [".cc", ".cpp", ".cxx", ".C"].map(str::as_bytes);
        let is_cxx = |word: &Vec<u8>| suffixes.iter().any(|suffix| word.ends_with(suffix));
        let language = if words.iter().any(is_cxx) { "c++" } else { "c" };
        Question::new(words, &["-###", "-c", "-x", language, "-"])
    }

    pub fn for_link(words: &[Vec<u8>]) -> Question {
        Question::new(words, &["-print-prog-name=ld"])
    }

    fn new(words: &[Vec<u8>], options: &[&str]) -> Question {
        let chooses_programs = |word: &&Vec<u8>| {
            word.starts_with(b"-fuse-ld=") || word.starts_with(b"-B") && word.contains(&b'/')
        };
        let given = name(words)
            .iter()
            .chain(words.iter().filter(chooses_programs));
        let options = options.iter().map(|option| option.as_bytes().to_vec());
        Question(given.cloned().chain(options).collect())
    }
}

/// gcc and clang show each command on a line that starts with a space. gcc also names itself.
fn programs_in(stdout: &[u8], stderr: &[u8]) -> Vec<Vec<u8>> {
    let shown = stderr.lines().filter_map(|line| {
        let command = line
            .strip_prefix(b" ")
            .or(line.strip_prefix(b"COLLECT_GCC="))?;
        command
            .split(|byte| b" \"".contains(byte))
            .find(|word| !word.is_empty())
    });
    shown
        .chain(stdout.lines().take(1))
        .map(<[u8]>::to_vec)
        .collect()
}

impl Recorder {
    /// The answer is kept for as long as the driver and the programs in it stay the same.
    pub(super) fn programs_behind(&self, Question(argv): &Question) -> Vec<Vec<u8>> {
        let (scene, site) = (&self.scene, &self.scene.site);
        let is_installed = |name: &Vec<u8>| {
            let file = scene.find_tool(name);
            file.is_some_and(|file| !site.is_built(file) && site.store.content(file).exists())
        };
        // What the build makes itself may not be there yet.
        if !argv.first().is_some_and(is_installed) {
            return Vec::new();
        }
        let key = Hasher::default().add(b"driver").add_all(argv).finish();
        let key = key.and(self.note_tools(name(argv)));
        let known = site.store.get::<(Vec<Vec<u8>>, Digest)>(key);
        if let Some((programs, digest)) = known
            && self.note_tools(&programs) == digest
        {
            return programs;
        }
        let output = site.ask(&scene.dir, &scene.settings, *lock(&scene.task), argv);
        let mut programs = programs_in(&output.stdout, &output.stderr);
        programs.retain(|name| output.status == 0 && is_installed(name));
        let digest = self.note_tools(&programs);
        if output.status < 128 {
            site.store.put(key, &(&programs, digest));
        }
        programs
    }
}
