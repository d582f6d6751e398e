//! Writes a configuration as a savefile that ecosconfig reads too.

use super::{CONFIGURATION, TITLE_COMMANDS, VALUE_COMMANDS};
use crate::ecos::cdl::{Flavor, Kind, Meaning};
use crate::ecos::config::{Configuration, NodeId, Setting, Source, standings};
use crate::ecos::tcl::quoted;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// Every option, with comments for the person who edits the file.
    Full,
    /// Only the values that are not defaults.
    Minimal,
}

const INDENT: &str = "    ";

struct Writer<'a> {
    config: &'a Configuration,
    detail: Detail,
    text: String,
}

pub fn write(config: &Configuration, detail: Detail) -> String {
    let mut writer = Writer {
        config,
        detail,
        text: String::new(),
    };
    writer.comment(
        "",
        "An eCos configuration. To set an option, take the # from its user_value line and edit it.",
    );
    writer.comment(
        "",
        "Comments are written anew each time that the file is saved.",
    );
    writer.preamble();
    writer.title();
    for conflict in config.conflicts() {
        writer.comment("", &conflict.to_string());
    }
    for node in config.model.in_order() {
        writer.entry(node);
    }
    writer.text
}

fn words(flavor: Flavor, setting: &Setting) -> String {
    let (switch, data) = (u8::from(setting.enabled), quoted(&setting.data.to_string()));
    match flavor {
        Flavor::None | Flavor::Bool => switch.to_string(),
        Flavor::Data => data,
        Flavor::BoolData => format!("{switch} {data}"),
    }
}

impl Writer<'_> {
    fn line(&mut self, parts: &[&str]) {
        self.text.extend(parts.iter().copied());
        self.text.push('\n');
    }

    /// Tcl counts braces and continues lines even in a comment.
    fn comment(&mut self, indent: &str, text: &str) {
        if self.detail == Detail::Minimal {
            return;
        }
        for line in text
            .split(|c: char| c.is_ascii_control() && c != '\t')
            .map(str::trim)
            .filter(|line| !line.is_empty())
        {
            if line.contains(['\\', '{', '}']) {
                self.line(&[
                    indent,
                    "# ",
                    &line
                        .replace('\\', r"\\")
                        .replace('{', r"\{")
                        .replace('}', r"\}"),
                ]);
            } else {
                self.line(&[indent, "# ", line]);
            }
        }
    }

    fn preamble(&mut self) {
        self.line(&["cdl_savefile_version 1;"]);
        let commands = [
            ("cdl_savefile_version", &[][..]),
            ("cdl_savefile_command", &[]),
            (CONFIGURATION, &TITLE_COMMANDS),
        ];
        for (command, inner) in commands
            .into_iter()
            .chain(Kind::ALL.map(|kind| (kind.command(), &VALUE_COMMANDS[..])))
        {
            self.line(&[
                "cdl_savefile_command ",
                command,
                " { ",
                &inner.join(" "),
                " };",
            ]);
        }
    }

    fn title(&mut self) {
        let title = &self.config.title;
        self.line(&["\n", CONFIGURATION, " ", &quoted(&title.name), " {"]);
        self.line(&[INDENT, "description ", &quoted(&title.description), " ;"]);
        self.comment(
            INDENT,
            "Change these with the verbs target, template, add, remove and version.",
        );
        for (command, name) in [
            ("hardware    ", &title.target),
            ("template    ", &title.template),
        ] {
            if !name.is_empty() {
                self.line(&[INDENT, command, &quoted(name), " ;"]);
            }
        }
        for loaded in &self.config.model.packages {
            let template = if loaded.reason.template {
                "-template "
            } else {
                ""
            };
            let target = if loaded.reason.target {
                "-hardware "
            } else {
                ""
            };
            let release = &loaded.package.release;
            self.line(&[
                INDENT,
                "package ",
                template,
                target,
                &release.name,
                " ",
                &quoted(&release.version),
                " ;",
            ]);
        }
        self.line(&["};"]);
    }

    fn entry(&mut self, node: NodeId) {
        let Configuration { model, state, .. } = self.config;
        let (entity, values) = (model.entity(node), state.values(node));
        if self.detail == Detail::Minimal
            && (!entity.is_modifiable() || values.strongest() == Source::Default)
        {
            return;
        }
        self.line(&[]);
        self.comment("", &entity.display);
        self.comment("", &entity.description);
        self.line(&[entity.kind.command(), " ", &entity.name, " {"]);
        if entity.is_modifiable() {
            self.values(node);
        }
        if self.detail == Detail::Full {
            self.explain(node);
        }
        self.line(&["};"]);
    }

    fn values(&mut self, node: NodeId) {
        let (flavor, values) = (
            self.config.model.entity(node).flavor,
            self.config.state.values(node),
        );
        for source in [Source::User, Source::Wizard, Source::Inferred] {
            match values.get(source) {
                Some(setting) => {
                    self.line(&[INDENT, source.name(), "_value ", &words(flavor, setting)])
                }
                None if source == Source::User && self.detail == Detail::Full => {
                    self.line(&[INDENT, "# user_value ", &words(flavor, values.current())]);
                }
                None => {}
            }
        }
        if values.source() != values.strongest() {
            self.line(&[INDENT, "value_source ", values.source().name()]);
        }
    }

    fn explain(&mut self, node: NodeId) {
        let Configuration { model, state, .. } = self.config;
        let entity = model.entity(node);
        let activity = match model
            .node(node)
            .parent
            .filter(|parent| !state.is_on(*parent))
        {
            Some(parent) => format!(", inactive while {} is off", model.entity(parent).name),
            None if !state.is_active(node) => ", inactive".to_owned(),
            None => String::new(),
        };
        let value = words(entity.flavor, state.setting(node));
        self.line(&[
            INDENT,
            "# Flavor ",
            entity.flavor.name(),
            ", value ",
            &value,
            &activity,
        ]);
        for rule in entity
            .rules
            .iter()
            .filter(|rule| !matches!(rule.meaning, Meaning::Parent(_)))
        {
            self.comment(INDENT, &format!("{} {}", rule.property, rule.text.trim()));
            let standings = standings(model, state, rule);
            if !standings.is_empty() {
                self.comment(INDENT, &format!("({})", standings.join(", ")));
            }
        }
        let mut users: Vec<&str> = model
            .node(node)
            .referrers
            .iter()
            .map(|rule| model.entity(rule.node).name.as_str())
            .collect();
        users.sort_unstable();
        users.dedup();
        for some in users.chunks(2) {
            self.comment(INDENT, &format!("Named by {}", some.join(", ")));
        }
    }
}
