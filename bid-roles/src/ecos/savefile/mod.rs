//! The format of `ecos.ecc`, which templates and exported files share. It is a Tcl script.

mod read;
mod write;

pub use read::{packages, read};
pub use write::{Detail, write};

const CONFIGURATION: &str = "cdl_configuration";
const TITLE_COMMANDS: [&str; 4] = ["description", "hardware", "template", "package"];
const VALUE_COMMANDS: [&str; 4] = [
    "value_source",
    "user_value",
    "wizard_value",
    "inferred_value",
];
