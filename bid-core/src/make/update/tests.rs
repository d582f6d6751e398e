use super::*;

struct Silence;

impl Console for Silence {
    fn write(&self, _: Stream, _: &[u8]) {}

    fn is_one_file(&self) -> bool {
        true
    }
}

#[test]
fn a_run_takes_its_jobs_from_the_callers_jobserver_and_gives_them_back() {
    let dir = tempfile::tempdir().unwrap();
    let meet = "all: a b\na b: ; @touch $@; n=0; until test -e a -a -e b; \
                do test $$((n+=1)) -lt 600 || exit 1; sleep .05; done\n";
    std::fs::write(dir.path().join("Makefile"), meet).unwrap();
    let invocation = Invocation {
        arguments: Arguments::default(),
        dir: dir.path().to_owned(),
        environment: vec![(b"PATH".to_vec(), std::env::var("PATH").unwrap().into())],
        make_command: b"make".to_vec(),
        program: "make".into(),
        is_role: |_, _| false,
        console: Arc::new(Silence),
    };
    let jobserver = Client::new(1).unwrap();
    let outcome = run_sharing(invocation, Some(jobserver.clone()));
    assert_eq!(outcome, Outcome::Exit(0));
    assert_eq!(jobserver.available().unwrap(), 1);
}
