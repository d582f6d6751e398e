//! `BID_LAUNCHER`, also with real ccache and distcc.

use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::time::Duration;

use crate::support::{Sandbox, needs};
use crate::{Background, MAIN, small_tree};

#[test]
fn only_compiles_go_through_it_and_changing_it_rebuilds_nothing() {
    let tree = small_tree();
    tree.tool(
        "noting",
        r#"echo "$*" >> "$HOME/launched"; shift; exec "$@""#,
    );
    tree.run("BID_LAUNCHER='noting --flag' bid build").ok();
    let launched = tree.read("../launched");
    assert_eq!(launched.lines().count(), 3);
    assert!(
        launched
            .lines()
            .all(|line| line.starts_with("--flag gcc -c ")),
        "{launched}"
    );
    assert_eq!(tree.output("bid build; bid build BID_LAUNCHER=absent"), "");
    tree.write("../build/Makeconf.local", "BID_LAUNCHER = absent\n");
    assert_eq!(tree.output("bid build"), "");
    tree.append("pkg/sum/lib/sum.c", "int more;");
    tree.run("bid build")
        .exits(1)
        .says("absent: command not found");
}

#[test]
fn compiles_exceed_the_cores_while_links_and_sub_makes_stay_within_them() {
    let cores = std::thread::available_parallelism().unwrap().get();
    let (tree, count) = (Sandbox::new(), cores + 2);
    // No compile ends before all have started.
    tree.tool("gate", &format!(r#"touch "$HOME/compiling/$$"
        for try in $(seq 600); do [ $(ls "$HOME/compiling" | wc -l) -ge {count} ] && exec "$@"; sleep 0.1; done; exit 1"#));
    tree.tool("busy", r#"touch "$HOME/busy/$$"; sleep 0.3; ls "$HOME/busy" | wc -l >> "$HOME/counts"; rm "$HOME/busy/$$""#);
    tree.tool(
        "linker",
        r#"case "$*" in *" -c "*|-c*|-print-*) ;; *) busy;; esac; exec gcc "$@""#,
    );
    for number in 0..count {
        tree.program(&format!("p{number}"), "", MAIN);
    }
    let jobs: Vec<String> = (0..count).map(|number| format!("job{number}")).collect();
    tree.write(
        "pkg/zz/Makefile",
        format!(
            "all: {0}\ninclude idl lib:\n{0}:\n\t@busy\n",
            jobs.join(" ")
        )
        .replace("include idl", "idl include"),
    );
    tree.run(&format!(
        "mkdir ../compiling ../busy; bid build -j{} BID_LAUNCHER=gate HOST_CC=linker",
        count + 4
    ))
    .ok();
    let counts: Vec<usize> = tree
        .read("../counts")
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    assert_eq!(counts.len(), 2 * count);
    assert!(counts.iter().all(|count| *count <= cores), "{counts:?}");
}

#[test]
fn ccache_serves_a_second_build_whose_headers_are_still_tracked() {
    if !needs("ccache") {
        return;
    }
    let tree = small_tree();
    let build = "CCACHE_DIR=$HOME/cache bid build BID_LAUNCHER=ccache";
    tree.run(&format!("{build} && bid clean && {build}")).ok();
    let hits = tree.output(
        "CCACHE_DIR=$HOME/cache ccache --print-stats | grep -E '^(direct|preprocessed)_cache_hit'",
    );
    let hits = hits
        .lines()
        .map(|line| line.rsplit('\t').next().unwrap().parse::<u32>().unwrap());
    assert_eq!(hits.sum::<u32>(), 3);
    tree.append("pkg/sum/include/sum.h", "int more(void);");
    assert_eq!(tree.run(build).ok().compiled(), ["main.o"]);
}

#[test]
fn compiles_run_on_a_distccd_and_give_what_a_local_build_gives() {
    if !needs("distccd") {
        return;
    }
    let tree = Sandbox::examples();
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let log = std::fs::File::create(tree.path("../distccd.log")).unwrap();
    let mut daemon = tree.command("distccd");
    daemon.args([
        "--daemon",
        "--no-detach",
        "--listen",
        "127.0.0.1",
        "--allow",
        "127.0.0.1",
    ]);
    daemon.args([
        "--port",
        &port.to_string(),
        "--jobs",
        "4",
        "--log-stderr",
        "--log-level",
        "info",
    ]);
    let mut daemon = Background(daemon.stdin(Stdio::null()).stderr(log).spawn().unwrap());
    while !tree.read("../distccd.log").contains("listening on")
        || TcpStream::connect(("127.0.0.1", port)).is_err()
    {
        assert!(
            daemon.0.try_wait().unwrap().is_none(),
            "{}",
            tree.read("../distccd.log")
        );
        std::thread::sleep(Duration::from_millis(20));
    }
    // Debugging information tells where a compiler ran.
    let build = "bid build -j4 OPTS=-O2 BID_CFLAGS_GSTAB=";
    let sums = "cd ../build && find . -name '*.o' -o -name '*.a' -o -name hello -type f -o -name crcsum -type f | sort | xargs cksum";
    tree.run(build).ok();
    let local = tree.output(sums);
    tree.remove("../build");
    let remote =
        format!("DISTCC_HOSTS=127.0.0.1:{port}/4 DISTCC_FALLBACK=0 BID_LAUNCHER=distcc {build}");
    tree.run(&remote).ok();
    assert!(local.contains("bin/amd64_k8/hello"));
    assert_eq!(tree.output(sums), local);
    tree.append("pkg/crc/include/crc.h", "int more(void);");
    assert!(tree.run(&remote).ok().compiled().contains(&"crc.o"));
    drop(daemon);
    let log = tree.read("../distccd.log");
    assert!(
        log.lines()
            .any(|line| line.contains("COMPILE_OK") && line.contains("crc.c")),
        "{log}"
    );
}
