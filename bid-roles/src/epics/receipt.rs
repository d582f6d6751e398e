//! The record of an e3 install. Its files lie in a prefix that all modules share, so only this
//! tells whose they are and of which version.

use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bid_core::graph::text::{cat, lossy};
use bstr::ByteSlice;

pub const SUFFIX: &str = ".receipt";

#[derive(Default, PartialEq)]
pub struct Receipt {
    pub version: String,
    pub release: String,
    pub arch: String,
    pub library: Option<PathBuf>,
    pub files: Vec<PathBuf>,
}

impl Receipt {
    pub fn path(location: &Path, module: &str) -> PathBuf {
        location.join(format!("{module}{SUFFIX}"))
    }

    pub fn read(path: &Path) -> Option<Receipt> {
        Some(Receipt::parse(&std::fs::read(path).ok()?, path.parent()?))
    }

    pub fn parse(text: &[u8], location: &Path) -> Receipt {
        let mut receipt = Receipt::default();
        for (key, value) in text.lines().filter_map(|line| line.split_once_str(" ")) {
            let path = || paths::absolute(location, paths::path(value));
            match key {
                b"version" => receipt.version = lossy(value),
                b"release" => receipt.release = lossy(value),
                b"arch" => receipt.arch = lossy(value),
                b"library" => receipt.library = Some(path()),
                b"file" => receipt.files.push(path()),
                _ => {}
            }
        }
        receipt
    }

    /// Paths are relative to `location`, so that a prefix can be moved.
    pub fn text(&self, location: &Path) -> Vec<u8> {
        let Receipt {
            version,
            release,
            arch,
            ..
        } = self;
        let mut text = format!("version {version}\nrelease {release}\narch {arch}\n").into_bytes();
        let library = self.library.iter().map(|path| ("library ", path));
        for (key, path) in library.chain(self.files.iter().map(|path| ("file ", path))) {
            let mut ways = location.ancestors().enumerate();
            let way = ways.find_map(|(up, top)| Some((up, path.strip_prefix(top).ok()?)));
            let (up, rest) = way.unwrap_or((0, path));
            text.extend(cat![key, "../".repeat(up), paths::text(rest), "\n"]);
        }
        text
    }
}
