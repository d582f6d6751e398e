//! `cargo install`, in each of its ways. It compiles bid three times, so it runs only when it is
//! named: `cargo test --test install`.

#![allow(clippy::unwrap_used)]

#[path = "support/mod.rs"]
mod support;

use std::path::Path;
use std::process::Command;

use support::Sandbox;

#[test]
fn an_installed_bid_works_with_the_checkout_gone() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let patches = r#"--config "patch.crates-io.bid-core.path='$(echo $PWD/bid-core-*)'" --config "patch.crates-io.bid-roles.path='$(echo $PWD/bid-roles-*)'""#;
    let packaged = format!(
        "cargo package --workspace --no-verify --target-dir packed && mkdir ../crates && cd ../crates && \
         for crate in ../checkout/packed/package/*.crate; do tar xmf $crate; done && \
         cargo install --debug --path bid-cli-* {patches}"
    );
    let ways = [
        "cargo install --debug --locked --path bid-cli",
        "cargo install --debug --locked --git file://$PWD bid-cli",
        &packaged,
    ];
    for way in ways {
        let tree = Sandbox::empty();
        tree.remove("../bin/bid");
        let installed = Command::new("sh")
            .args([
                "-c",
                &format!("git clone -q \"$0\" checkout && cd checkout && {way}"),
            ])
            .arg(&workspace)
            .current_dir(tree.path("../"))
            .env("CARGO_INSTALL_ROOT", tree.path("../"))
            .env(
                "CARGO_TARGET_DIR",
                Path::new(env!("CARGO_TARGET_TMPDIR")).join("install"),
            )
            .status();
        assert!(installed.unwrap().success(), "{way}");
        tree.run("rm -rf ../checkout ../crates && bid init . && bid new pkg/a && bid build && bid new pkg/b && make -C pkg/b").ok();
        assert_eq!(
            tree.output("../build/bin/host/a; ../build/bin/host/b"),
            "Hello from a\nHello from b"
        );
    }
}
