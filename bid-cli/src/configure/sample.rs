//! The configuration that the editors are tested on.

use bid_roles::config::{Files, Session};
use tempfile::TempDir;

pub(super) const DEFINITION: &str = r#"
mainmenu_name 'Board'
choice 'Architecture' "x86 X86 arm ARM" x86
mainmenu_option next_comment
comment 'Debugging'
bool 'Trace calls' TRACE
if [ "$TRACE" = "y" ]; then
  int 'Trace depth' DEPTH 3
fi
endmenu
comment 'Memory'
hex 'Load address' BASE 0x1000
string 'Label' LABEL plain
"#;

pub(super) fn open(definition: &str) -> (TempDir, Session) {
    let directory = TempDir::new().unwrap();
    let path = |name| directory.path().join(name);
    let details: String = (1..=40)
        .map(|number| format!("  Detail {number}.\n"))
        .collect();
    let help = format!("Trace calls\nTRACE\n  Logs every call.\n{details}");
    std::fs::write(path("config.in"), definition).unwrap();
    std::fs::write(path("config.help"), help).unwrap();
    let files = Files {
        directory: path(""),
        definition: path("config.in"),
        defaults: path("defconfig"),
        help: path("config.help"),
        config: path(".config"),
        header: path("config.h"),
        makefile: path("Makeconf.bid.local"),
        macro_name: "CONFIG_H_INCLUDED".into(),
        title: "Sample Tool".into(),
        undef: false,
    };
    let session = Session::open(&files).unwrap();
    (directory, session)
}

pub(super) fn value(session: &Session, symbol: &str) -> String {
    let (_, value) = session
        .values()
        .into_iter()
        .find(|(name, _)| name == symbol)
        .unwrap();
    String::from_utf8(value).unwrap()
}
