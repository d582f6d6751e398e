//! A facility in a sandbox: `epics/base-*`, `tools/`, `pool/` and `prefix/` beside the modules.

use std::ops::Deref;
use std::process::Command;

use crate::support::{Run, Sandbox};

pub const PSI: &str = "include ../tools/driver.makefile";
pub const E3: &str = "include $(E3_REQUIRE_TOOLS)/driver.makefile";

/// Where base 7.0.8 on `linux-test` finds the files of a version, and its library.
pub const RELEASE: &str = "R7.0.8";
pub const LIB: &str = "R7.0.8/lib/linux-test";

const ENVIRONMENT: &str = "export USER=tester IOC=LAB EPICS_HOST_ARCH=linux-test EPICS_RELEASE=7.0.8 \
    EPICS_LOCATION=$PWD/epics EPICS_DRIVER_PATH=$PWD/pool:$PWD/prefix/epics-modules \
    E3_REQUIRE_TOOLS=$PWD/e3 PREFIX=$PWD/prefix EPICS_BASE=$PWD/epics/base-7.0.8";

pub struct Site(Sandbox);

impl Deref for Site {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Site {
    /// With no base.
    pub fn bare() -> Site {
        let site = Site(Sandbox::empty());
        site.write(
            "tools/config",
            format!("EPICS_MODULES = {}\n", site.path("pool").display()),
        );
        site
    }

    /// With a base 7.0.8 that has a configuration and no code.
    pub fn new() -> Site {
        let site = Site::bare();
        site.base("7.0.8", "");
        site
    }

    pub fn base(&self, release: &str, configuration: &str) -> &Site {
        let dir = if release.starts_with("3.13") {
            "config"
        } else {
            "configure"
        };
        let text = format!("OS_CLASS = Linux\n{configuration}\n");
        self.write(&format!("epics/base-{release}/{dir}/CONFIG"), text);
        let names = ["VERSION", "REVISION", "MODIFICATION"]
            .iter()
            .zip(release.split('.'));
        let header: String = names
            .map(|(name, part)| format!("#define EPICS_{name} {part}\n"))
            .collect();
        self.write(
            &format!("epics/base-{release}/include/epicsVersion.h"),
            header,
        );
        self
    }

    /// `settings` start on line 2.
    pub fn module(&self, name: &str, include: &str, settings: &str) -> &Site {
        self.write(
            &format!("{name}/GNUmakefile"),
            format!("{include}\n{settings}\n"),
        );
        self
    }

    /// Puts a module into the pool with no build. Its library is an empty file.
    pub fn installed(&self, name: &str, version: &str, dependencies: &str) -> &Site {
        let lib = format!("pool/{name}/{version}/{LIB}");
        self.write(&format!("{lib}/lib{name}.so"), "");
        self.write(&format!("{lib}/{name}.dep"), dependencies);
        self
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) -> &Site {
        self.0.write(name, text);
        self
    }

    pub fn remove(&self, name: &str) -> &Site {
        self.0.remove(name);
        self
    }

    pub fn run(&self, script: &str) -> Run {
        self.0.run(&format!("{ENVIRONMENT}; {script}"))
    }

    /// bid with these arguments, in the facility's environment.
    pub fn bid(&self, arguments: &str) -> Command {
        let mut command = self.command("sh");
        command.args(["-c", &format!("{ENVIRONMENT}; exec bid {arguments}")]);
        command
    }

    #[track_caller]
    pub fn output(&self, script: &str) -> String {
        self.run(script).ok().output.trim().to_owned()
    }

    /// What `bid iocsh` makes of a script.
    pub fn translate(&self, script: &str) -> Run {
        self.write("st.cmd", script);
        self.run("bid iocsh st.cmd")
    }
}

/// The modules and versions that some commands load, in order: `["a/1.0.0"]`.
pub fn loaded(run: Run) -> Vec<String> {
    let output = run.ok().output;
    let paths = output
        .lines()
        .filter_map(|line| line.strip_prefix("dlload \"ROOT/l4/pool/"));
    paths
        .map(|path| path.split_once("/R7").unwrap().0.to_owned())
        .collect()
}
