//! `bid mmake configure`: sets up a build tree for one target.

use crate::aros::text::{as_path, path_bytes};
use crate::aros::{Error, Result, files};
use bstr::ByteSlice;
use std::env::consts;
use std::path::{Path, PathBuf};

/// Starts the `mmake.config` that may be replaced, since no user wrote it.
const MARK: &str = "# Written by `bid mmake configure`.\n";

const FILES: [(&str, &str); 6] = [
    ("config/make.cfg", include_str!("data/make.cfg")),
    ("config/make.tmpl", include_str!("data/make.tmpl")),
    ("config/module.tmpl", include_str!("data/module.tmpl")),
    ("config/detach.c", include_str!("data/detach.c")),
    (
        "config/include/aros/module.h",
        include_str!("data/module.h"),
    ),
    (
        "config/include/aros/libcall.h",
        include_str!("data/libcall.h"),
    ),
];

struct Request {
    source: PathBuf,
    /// `ARCH-CPU` or `ARCH-CPU-VARIANT`
    target: String,
    assignments: Vec<(Vec<u8>, Vec<u8>)>,
}

/// Makes `build` the build tree, with `bid` as the program that its makefiles call.
/// Returns the target's name.
pub fn configure(arguments: &[Vec<u8>], build: &Path, bid: &Path) -> Result<String> {
    let request = Request::parse(arguments)?;
    let source = build.join(&request.source);
    let source = source
        .canonicalize()
        .map_err(|error| Error::about(&source, error))?;
    if source.join("mmake.config.in").exists() && source.join("config/make.tmpl").exists() {
        return Err(Error::about(
            &source,
            "this tree has its own make.tmpl; run its own configure",
        ));
    }
    let config = build.join("mmake.config");
    if !files::read(&config).is_ok_and(|text| text.starts_with(MARK.as_bytes())) {
        let names = FILES.iter().map(|(name, _)| *name);
        let mut paths = names
            .chain(["mmake.config", "config/target.cfg"])
            .map(|name| build.join(name));
        if let Some(path) = paths.find(|path| path.exists()) {
            return Err(Error::about(
                &path,
                "would be overwritten; configure in another directory",
            ));
        }
    }
    for path in [&source, build] {
        let special =
            |byte: &u8| byte.is_ascii_whitespace() || b"#$%:;=\\\"'`*?[()&|<>".contains(byte);
        if path_bytes(path).iter().any(special) {
            return Err(Error::about(
                path,
                "make cannot build in a path with spaces or such punctuation",
            ));
        }
    }
    let variables = request.variables(bid)?;
    let places = [
        b"top ",
        path_bytes(&source),
        b"\nbuildtop ",
        path_bytes(build),
        b"\n",
    ]
    .concat();
    let settings = include_bytes!("data/mmake.config");
    files::update(&config, &[MARK.as_bytes(), &places, settings].concat())?;
    files::update(&build.join("config/target.cfg"), &variables)?;
    for (name, text) in FILES {
        files::update(&build.join(name), text.as_bytes())?;
    }
    Ok(request.target)
}

fn host_cpu() -> &'static str {
    match consts::ARCH {
        "x86" => "i386",
        "powerpc" => "ppc",
        other => other,
    }
}

impl Request {
    fn parse(arguments: &[Vec<u8>]) -> Result<Request> {
        let mut request = Request {
            source: ".".into(),
            target: format!("{}-{}", consts::OS, host_cpu()),
            assignments: Vec::new(),
        };
        let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        for argument in arguments {
            match argument.split_once_str("=") {
                Some((b"--target", target)) => request.target = target.to_str_lossy().into_owned(),
                Some((b"--srcdir", dir)) => request.source = as_path(dir).to_owned(),
                Some((name @ [_, ..], value))
                    if name.iter().all(in_name) && !value.contains(&b'\n') =>
                {
                    request.assignments.push((name.to_vec(), value.to_vec()));
                }
                _ => {
                    return Err(Error::Input(format!(
                        "expected --target=ARCH-CPU, --srcdir=DIR or VAR=value, not \"{}\"",
                        argument.as_bstr()
                    )));
                }
            }
        }
        Ok(request)
    }

    /// The text of `target.cfg`, which both MetaMake and make read.
    fn variables(&self, bid: &Path) -> Result<Vec<u8>> {
        let is_name = |part: &&str| {
            !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let parts: Vec<_> = self.target.split('-').collect();
        let (arch, cpu, variant) = match (parts.iter().all(is_name), &parts[..]) {
            (true, &[arch, cpu]) => (arch, cpu, ""),
            (true, &[arch, cpu, variant]) => (arch, cpu, variant),
            _ => {
                return Err(Error::Input(format!(
                    "the target must be ARCH-CPU or ARCH-CPU-VARIANT, as in linux-x86_64, not \"{}\"",
                    self.target
                )));
            }
        };
        let suffix = if variant.is_empty() {
            String::new()
        } else {
            format!("-{variant}")
        };
        let mut text = MARK.as_bytes().to_vec();
        for (name, value) in [
            ("AROS_HOST_ARCH", consts::OS),
            ("AROS_HOST_CPU", host_cpu()),
            ("AROS_TARGET_ARCH", arch),
            ("AROS_TARGET_CPU", cpu),
            ("AROS_TARGET_VARIANT", variant),
            ("AROS_TARGET_SUFFIX", &suffix),
            ("AROS_TARGET_BOOTLOADER", "none"),
            ("ARCH", arch),
            ("CPU", cpu),
        ] {
            text.extend(format!("{name} := {value}\n").bytes());
        }
        let quoted = [
            b"'",
            &path_bytes(bid).replace("'", r"'\''").replace("$", "$$")[..],
            b"'",
        ];
        let bid = (b"BID".to_vec(), quoted.concat());
        for (name, value) in [&bid].into_iter().chain(&self.assignments) {
            text.extend([name, &b" := "[..], &value.replace("#", r"\#"), b"\n"].concat());
        }
        Ok(text)
    }
}
