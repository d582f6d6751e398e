//! A tree with one test, the script in the kernel's place, and files in the programs' places.

use crate::support::Sandbox;

/// The test's `OBJ-` directory, where the kernel runs.
pub const OBJ: &str = "../build/pkg/a/ptest/OBJ-x86_586-l4v2";

/// What a kernel prints before the programs start.
pub const BOOT: &str = r"printf 'Welcome\n\nRoottask: Loading 4 modules.\n#05: loading\n\n'";

/// Adds a package whose test starts `server`, and expects the line `hello`.
pub fn add_test(tree: &Sandbox, package: &str, settings: &str) {
    let settings = format!("TEST_SERVER = server\n{settings}");
    tree.role(&format!("{package}/ptest"), "runux", &settings)
        .write(&format!("pkg/{package}/ptest/expected.txt"), "hello\n");
}

/// The test `pkg/a/ptest`, with a kernel that runs `script` and prints nothing else.
pub fn with_kernel(settings: &str, script: &str) -> Sandbox {
    let tree = Sandbox::new();
    let kernel = tree.path("../bin/fiasco");
    tree.tool("fiasco", script)
        .append("Makeconf.local", "BUILD_SYSTEMS = x86_586-l4v2")
        .append(
            "Makeconf.local",
            &format!("FIASCOUX = {}", kernel.display()),
        );
    for name in ["log", "names", "dm_phys", "server", "client"] {
        tree.write(&format!("../build/bin/x86_586/l4v2/{name}"), "");
    }
    for name in ["sigma0", "roottask"] {
        tree.write(
            &format!("../build/pkg/{name}/server/src/OBJ-x86_586-l4v2/{name}"),
            "",
        );
    }
    add_test(&tree, "a", settings);
    tree
}

/// The same, with a kernel that boots and then runs `script`.
pub fn booting(settings: &str, script: &str) -> Sandbox {
    with_kernel(settings, &format!("{BOOT}\n{script}"))
}
