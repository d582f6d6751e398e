//! Tests through [`Session`], on files in a temporary directory.

mod files;
mod language;
mod setting;

use std::fs;

use tempfile::TempDir;

use super::*;

struct Package {
    directory: TempDir,
    files: Files,
}

impl Package {
    fn new(definition: impl AsRef<[u8]>, defaults: impl AsRef<[u8]>) -> Self {
        let directory = TempDir::new().unwrap();
        let path = |name| directory.path().join(name);
        let files = Files {
            directory: path(""),
            definition: path("config.in"),
            defaults: path("defconfig"),
            help: path("config.help"),
            config: path("build/.config"),
            header: path("build/include/config.h"),
            makefile: path("build/Makeconf.bid.local"),
            macro_name: "HAVE_CONFIG".into(),
            title: "Test".into(),
            undef: false,
        };
        let package = Self { directory, files };
        package.write("config.in", definition);
        package.write("defconfig", defaults);
        package
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        write_if_changed(&self.directory.path().join(name), content.as_ref()).unwrap();
    }

    fn open(&self) -> Session {
        Session::open(&self.files).unwrap()
    }

    /// Does what `bid oldconfig SETTINGS` does. Gives the values, or else the error.
    fn oldconfig(&self, settings: &[&str]) -> String {
        let run = || {
            let mut session = Session::open(&self.files)?;
            for (symbol, value) in settings.iter().map(|text| text.split_once('=').unwrap()) {
                session.set(symbol, value)?;
            }
            session.save().map(|_| session.values())
        };
        match run() {
            Ok(values) => {
                let texts = values
                    .iter()
                    .map(|(symbol, value)| format!("{symbol}={}", readable(value)));
                texts.collect::<Vec<_>>().join(" ")
            }
            Err(error) => error
                .to_string()
                .replace(self.files.directory.to_str().unwrap(), ""),
        }
    }
}

fn oldconfig(definition: &str, defaults: &str) -> String {
    Package::new(definition, defaults).oldconfig(&[])
}
