//! pkg-examples builds, and its programs run.

use crate::NOTHING;
use crate::support::{Sandbox, needs, skip};

const CHECKSUM: &str = "cbf43926 123456789";

#[test]
fn the_programs_run_and_a_second_build_writes_nothing() {
    let tree = Sandbox::examples();
    let run = tree.run("bid build").ok();
    assert!(run.written.iter().all(|file| file.starts_with("build/")));
    assert_eq!(
        tree.output("../build/bin/amd64_k8/hello 123456789"),
        format!("hello from amd64, 64 bits, linked at 0x02000000\n{CHECKSUM}")
    );
    assert_eq!(tree.output("../build/bin/host/crcsum 123456789"), CHECKSUM);
    assert_eq!(tree.run("bid build").ok().written, NOTHING);
    if tree.run("gcc -m32 -c -x c /dev/null -o /dev/null").status == 0 || skip("gcc -m32") {
        assert_eq!(
            tree.output("../build/bin/x86_586/hello"),
            "hello from x86, 32 bits, linked at 0x02000000"
        );
    }
}

#[test]
fn without_32_bit_support_it_says_so_and_builds_the_rest() {
    let tree = Sandbox::examples();
    tree.tool(
        "gcc",
        "case \" $* \" in *' -m32 '*) exit 1;; esac\nPATH=${PATH#*:} exec gcc \"$@\"",
    );
    tree.run("bid build && ../build/bin/amd64_k8/hello")
        .ok()
        .says("32-bit")
        .says("hello from amd64");
    assert!(!tree.exists("../build/bin/x86_586"));
}

#[test]
fn one_program_builds_from_nothing_and_follows_its_address_and_script() {
    let tree = Sandbox::examples();
    let build_and_run =
        "bid build pkg/hello BUILD_SYSTEMS=amd64_k8-l4v2 && ../build/bin/amd64_k8/hello";
    tree.run(build_and_run).ok().says("linked at 0x02000000");
    assert!(!tree.exists("../build/bin/host"));
    assert_eq!(
        tree.remove("pkg/STATIC")
            .run(build_and_run)
            .ok()
            .says("linked at 0x01800000")
            .compiled(),
        NOTHING
    );
    tree.append("pkg/barec/lib/bare.ld", "added_symbol = 1;")
        .run(build_and_run)
        .ok();
    tree.run("nm ../build/bin/amd64_k8/hello")
        .ok()
        .says("added_symbol");
}

#[test]
fn cross_builds_share_the_hosts_build_directory() {
    if ![
        "arm-linux-gnueabi-gcc",
        "powerpc-linux-gnu-gcc",
        "qemu-arm",
        "qemu-ppc",
    ]
    .into_iter()
    .all(needs)
    {
        return;
    }
    let tree = Sandbox::examples();
    let host = "bid build BUILD_SYSTEMS=amd64_k8-l4v2";
    tree.run(&format!(
        "{host} && bid build BUILD_SYSTEMS='arm_int-l4v2 ppc32_750-l4v2'"
    ))
    .ok();
    for (command, arch) in [
        ("qemu-arm ../build/bin/arm_int", "arm"),
        ("qemu-ppc ../build/bin/ppc32_750", "ppc32"),
    ] {
        assert_eq!(
            tree.output(&format!("{command}/hello 123456789")),
            format!("hello from {arch}, 32 bits, linked at 0x02000000\n{CHECKSUM}")
        );
    }
    assert_eq!(
        tree.run(&format!("{host} && ../build/bin/amd64_k8/hello"))
            .ok()
            .compiled(),
        NOTHING
    );
}
