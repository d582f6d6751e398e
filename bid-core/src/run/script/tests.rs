use std::fs;
use std::process::Command;

use super::*;

/// Prints what `MAKE` prints, and fails as it does.
#[derive(Default)]
struct Log(String);

const MAKE: &str = r#"mk() { printf 'make %s %s\n' "$X" "$1"; [ "$1" != bad ] || return 2; }; "#;

impl Host for Log {
    fn takes(&self, request: &Request) -> bool {
        request.goals != [b"elsewhere"]
    }

    fn make(&mut self, request: &Request) -> i32 {
        let exported = request.exports.first().and_then(|(_, value)| value.clone());
        let goal = request.goals.first().cloned().unwrap_or_default();
        self.print(
            &[
                b"make ",
                &exported.unwrap_or_default()[..],
                b" ",
                &goal,
                b"\n",
            ]
            .concat(),
        );
        2 * i32::from(goal == b"bad")
    }

    fn print(&mut self, text: &[u8]) {
        self.0 += str::from_utf8(text).unwrap();
    }
}

fn files() -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("file"), "text").unwrap();
    fs::write(dir.path().join("empty"), "").unwrap();
    fs::create_dir(dir.path().join("dir")).unwrap();
    std::os::unix::fs::symlink("file", dir.path().join("link")).unwrap();
    std::os::unix::fs::symlink("none", dir.path().join("loose")).unwrap();
    dir
}

fn ours(dir: &Path, shell: &str, line: &str) -> Option<(String, i32)> {
    let context = Context {
        dir,
        settings: &Settings::new(&[(b"inherited".to_vec(), Vec::new())], &[]),
        shell: shell.as_bytes(),
        shell_flags: b"-c",
        make: b"mk",
    };
    let mut log = Log::default();
    let status = run(line.as_bytes(), &context, &mut log);
    assert!(status.is_some() || log.0.is_empty(), "{line} was begun");
    Some((log.0, status?))
}

#[test]
fn loops_tests_and_plain_messages_need_no_shell() {
    let dir = files();
    for (line, output, status) in [
        (
            "for d in a bad c; do \\\n X=$d mk $d; \\\n done",
            "make a a\nmake bad bad\nmake c c\n",
            0,
        ),
        ("set -e; for d in bad c; do mk $d; done", "make  bad\n", 2),
        (
            "for d in bad c; do mk ${d} || exit $?; done",
            "make  bad\n",
            2,
        ),
        ("for d in ; do rm $d; done", "", 0),
        ("if [ ! file -ef link ]; then ln -sf file link; fi", "", 0),
        ("test -d dir || mkdir -p $DIR", "", 0),
        ("echo -e \"a  b\" c", "a  b c\n", 0),
    ] {
        let expected = Some((output.to_owned(), status));
        assert_eq!(ours(dir.path(), "/bin/bash", line), expected, "{line}");
    }
}

#[test]
fn any_other_line_is_left_to_the_shell_before_it_has_had_an_effect() {
    let dir = files();
    let deep = format!("{}:{}", "if :; then ".repeat(9999), "; fi".repeat(9999));
    let loops: String = ('a'..='l')
        .map(|name| format!("for {name} in 1 2 3 4 5 6 7 8 9; do "))
        .collect();
    let long = format!("{loops}:{}", "; done".repeat(12));
    for line in [
        "echo a; rm b",
        "mk a || rm b",
        "mk a; mk elsewhere",
        "mk -n a; :",
        "if [ -d none ]; then :; else mkdir none; fi",
        "echo a > b",
        "echo a | cat",
        "echo $HOME",
        "echo f*",
        "echo [f]ile",
        "echo -e a",
        "echo 'a\\tb'",
        "for inherited in a; do mk a; done",
        "for PATH in a; do mk a; done",
        "for i in 'a b'; do mk $i; done",
        "if :; then echo a; done",
        "[ -e /dev/stdin ]",
        &deep,
        &long,
    ] {
        assert_eq!(ours(dir.path(), "/bin/sh", line), None, "{line}");
    }
    assert_eq!(ours(dir.path(), "/bin/zsh", "echo a"), None);
}

struct Writer(u64);

impl Writer {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = xxhash_rust::xxh3::xxh3_64(&self.0.to_le_bytes());
        (self.0 % limit as u64) as usize
    }

    fn pick(&mut self, choices: &str) -> String {
        let choices: Vec<&str> = choices.split(',').collect();
        choices[self.below(choices.len())].to_owned()
    }

    fn word(&mut self) -> String {
        self.pick(r#"file,empty,dir,link,loose,none,bad,bad,dir/,"",'a  b',$i,"$j",${i}x,\;,do,!,=,-n,"\"\$",]"#)
    }

    fn words(&mut self, most: usize) -> String {
        (0..self.below(most + 1))
            .map(|_| format!(" {}", self.word()))
            .collect()
    }

    fn list(&mut self, depth: usize) -> String {
        let mut line = self.command(depth);
        for _ in 0..self.below(3) {
            line += &(self.pick("; ,;\\\n, && ,||") + &self.command(depth));
        }
        line
    }

    fn command(&mut self, depth: usize) -> String {
        let not = self.pick(",,! ");
        match self.below(if depth < 2 { 10 } else { 7 }) {
            0 => self.pick(":,true,false,set -e,set -e,exit,exit 3,exit $?"),
            1 => format!("echo{}{}", self.pick(",,, -e, -n"), self.words(2)),
            2 => format!("mk {}", self.pick("good,bad")),
            3 => format!("X={} mk {}", self.word(), self.pick("good,bad,$i")),
            4 => format!(
                "[ {not}{} {} ]",
                self.pick("-e,-f,-d,-s,-L,-h,-n,-z"),
                self.word()
            ),
            5 => format!(
                "test {not}{} {} {}",
                self.word(),
                self.pick("=,!=,-ef"),
                self.word()
            ),
            6 => format!("[{} ]", self.words(4)),
            7 => format!(
                "for {} in{}; do {}; done",
                self.pick("i,j"),
                self.words(3),
                self.list(depth + 1)
            ),
            _ => {
                let mut line = format!("if {}; then {}; ", self.list(2), self.list(depth + 1));
                if self.below(3) == 0 {
                    line += &format!("elif {}; then {}; ", self.command(2), self.command(2));
                }
                if self.below(2) == 0 {
                    line += &format!("else {}; ", self.list(depth + 1));
                }
                line + "fi"
            }
        }
    }
}

/// `BID_TEST_MUTATIONS` makes it a long run.
#[test]
fn random_lines_and_their_mutations_do_what_they_do_in_a_shell() {
    let count = std::env::var("BID_TEST_MUTATIONS").map_or(1500, |count| count.parse().unwrap());
    let (dir, mut writer, mut compared) = (files(), Writer(1), 0);
    for _ in 0..count {
        let mut line = writer.list(0);
        if writer.below(4) == 0 {
            let at = writer.below(line.len());
            line.replace_range(at..=at, &writer.pick(", ,;,',\",\\,$,[,#,&,\\\n"));
        }
        for shell in ["/bin/sh", "/bin/bash"] {
            let Some(ours) = ours(dir.path(), shell, &line) else {
                continue;
            };
            let mut command = Command::new(shell);
            command.arg("-c").arg(format!("{MAKE}{line}"));
            let real = command.current_dir(&dir).env_clear().output().unwrap();
            let text = String::from_utf8([real.stdout, real.stderr].concat()).unwrap();
            assert_eq!(ours, (text, real.status.code().unwrap()), "{shell}: {line}");
            compared += 1;
        }
    }
    assert!(
        compared > count / 3,
        "only {compared} were run without a shell"
    );
}
