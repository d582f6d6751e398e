//! Seeded mutations of a file that bid parses. Any may be refused; none may crash or hang it.
//!
//! `BID_TEST_MUTATIONS` makes a long run, and `BID_TEST_SEED` another one. A mutation must never
//! be run as a command, nor lead a command out of its test's directory.

use std::fs;
use std::io::Read;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use rustix::process::{Pid, Resource, Rlimit, prlimit};

use super::Run;

/// Far above what any reader takes on a busy machine, and above the limits on a Tcl script.
const PATIENCE: Duration = Duration::from_secs(60);
const MEMORY: u64 = 2 << 30;
/// A short run goes on by at most this many, until a mutation has been accepted.
const SPARE_MUTATIONS: u64 = 200;
/// Enough to overflow the stack of a reader that recurses with no limit.
const MANY_TIMES: usize = 20_000;

const PIECES: [&[u8]; 23] = [
    b"\n",
    b"\r",
    b"\\\n",
    b"\\",
    b"\"",
    b"'",
    b"$",
    b"$(",
    b"(",
    b")",
    b"%",
    b":",
    b"#",
    b" ",
    b"/",
    b"=",
    b"\0",
    b"\xff",
    b"\xc3\xa9",
    b"\xef\xbb\xbf",
    b"0x",
    b"99999999999999999999",
    b"-",
];

/// SplitMix64, so that a seed means the same run everywhere.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % limit as u64) as usize
    }
}

pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// A place between two bytes, a few bytes, a word or a line.
fn span(random: &mut Random, text: &[u8]) -> Range<usize> {
    let at = random.below(text.len() + 1);
    let around = |is_inside: fn(&u8) -> bool| {
        let before = text[..at].iter().rev().take_while(|it| is_inside(it));
        at - before.count()..at + text[at..].iter().take_while(|it| is_inside(it)).count()
    };
    match random.below(6) {
        0 => at..at,
        1 | 2 => at..(at + random.below(12)).min(text.len()),
        3 | 4 => around(|byte| byte.is_ascii_alphanumeric() || *byte == b'_'),
        _ => {
            let line = around(|byte| *byte != b'\n');
            line.start..(line.end + 1).min(text.len())
        }
    }
}

fn mutate(random: &mut Random, clean: &[u8], words: &[&str]) -> Vec<u8> {
    let mut text = clean.to_vec();
    for _ in 0..=random.below(3) {
        let place = span(random, &text);
        let mut piece = match random.below(8) {
            0 => Vec::new(),
            1 => text[place.clone()].repeat(2),
            2 | 3 => clean[span(random, clean)].to_vec(),
            4 | 5 if !words.is_empty() => words[random.below(words.len())].into(),
            _ => PIECES[random.below(PIECES.len())].to_vec(),
        };
        if random.below(20) == 0 && piece.len() <= 8 {
            piece = piece.repeat(MANY_TIMES);
        }
        text.splice(place, piece);
    }
    if random.below(16) == 0 {
        text.truncate(random.below(text.len() + 1));
    }
    text
}

/// Puts `count` mutations in the place of `file`, which may also draw on the format's `words`.
/// `read` is given each, and tells whether it was accepted.
pub fn fuzz(file: &Path, count: u64, words: &[&str], mut read: impl FnMut(&[u8]) -> bool) {
    let (name, clean) = (file.display(), fs::read(file).unwrap());
    assert!(read(&clean), "{name} is refused as it is");
    let (seed, count) = (
        setting("BID_TEST_SEED", 1),
        setting("BID_TEST_MUTATIONS", count),
    );
    let (mut random, mut tried, mut accepted) = (Random(seed), 0, 0);
    while tried < count || accepted == 0 && tried < count + SPARE_MUTATIONS {
        let text = mutate(&mut random, &clean, words);
        fs::write(file, &text).unwrap();
        tried += 1;
        let Ok(is_accepted) = catch_unwind(AssertUnwindSafe(|| read(&text))) else {
            let kept = tempfile::NamedTempFile::new().unwrap().keep().unwrap().1;
            fs::write(&kept, text).unwrap();
            let kept = kept.display();
            panic!("mutation {tried} of {name} with seed {seed} is kept as {kept}");
        };
        accepted += u64::from(is_accepted && text != clean);
    }
    println!("{name}: {accepted} of {tried} mutations were accepted");
    assert!(accepted > 0, "no mutation of {name} was read to its end");
    fs::write(file, clean).unwrap();
}

/// The result of some work, unless it hangs.
pub fn patiently<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let (sender, result) = channel();
    std::thread::spawn(move || sender.send(work()).ok());
    let result = result.recv_timeout(PATIENCE);
    let has_panicked = matches!(result, Err(RecvTimeoutError::Disconnected));
    assert!(!has_panicked, "the reader panicked");
    result.ok()
}

/// Runs bid, which must come to one of its own endings in bounded time and memory.
pub fn survive(command: &mut Command) -> Run {
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut child = command
        .stdin(Stdio::null())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    // The command would keep the pipe open.
    command.stdout(Stdio::null()).stderr(Stdio::null());
    let limit = Rlimit {
        current: Some(MEMORY),
        maximum: Some(MEMORY),
    };
    prlimit(Some(Pid::from_child(&child)), Resource::Data, limit).ok();
    let output = patiently(move || {
        let mut output = Vec::new();
        reader.read_to_end(&mut output).unwrap();
        output
    });
    if output.is_none() {
        child.kill().unwrap();
    }
    let status = child.wait().unwrap();
    let output = String::from_utf8_lossy(&output.expect("bid hangs")).into_owned();
    let has_crashed = ["panicked", "internal error"].map(|sign| output.contains(sign));
    assert!(
        matches!(status.code(), Some(0..=2)) && has_crashed == [false; 2],
        "{status}\n{output:.2000}"
    );
    Run {
        status: status.code().unwrap(),
        output,
        written: Vec::new(),
    }
}

/// Whether every path that a text could name lies below the directory that it counts from.
pub fn stays_inside(text: &[u8]) -> bool {
    let leaves = |pair: &[u8]| pair == b".." || pair[1] == b'/' && !pair[0].is_ascii_alphanumeric();
    !text.starts_with(b"/") && !text.windows(2).any(leaves)
}
