//! Turns one recipe into a step or into sub-makes.

use std::sync::Arc;

use bstr::ByteSlice;

use super::{Handle, Planner};
use crate::graph::driver::{self, Question};
use crate::graph::plan::{Kind, Node, NodeId, Step};
use crate::graph::request::Exports;
use crate::graph::{Action, Class, Request, SubMake, reads};
use crate::make::{Arguments, Commands, Error, Expansion, Result, Rule, simple_words};
use crate::state::{Digest, Hasher};

pub(crate) fn command_digest(commands: &Commands, environment: Digest) -> Digest {
    let mut hasher = Hasher::default();
    hasher.add(&commands.shell).add(&commands.shell_flags);
    for command in &commands.commands {
        hasher.add(&command.text);
    }
    hasher.finish().and(environment)
}

impl Planner<'_> {
    /// The environment of a sub-make, less the command line's variables, which it inherits anyway.
    fn handed_down(&mut self, handle: &Handle, how: Expansion) -> Result<Exports> {
        let exports = self
            .makefile
            .exports(handle.target, handle.rule, &handle.scope, how)?
            .into_iter();
        let assigned = |name: &[u8]| self.recorder.scene.settings.assigns(name);
        Ok(exports
            .filter(|export| !assigned(&export.name))
            .map(|export| (export.name, export.value))
            .collect())
    }

    pub(super) fn sub_makes(
        &mut self,
        mut node: Node,
        how: &SubMake,
        handle: &Handle,
    ) -> Result<NodeId> {
        let expansion = Expansion::Run { newer: &[] };
        let lines = self
            .makefile
            .commands(handle.target, handle.rule, &handle.scope, expansion)?
            .commands;
        let exports = self.handed_down(handle, expansion)?;
        let make = self.makefile.value(b"MAKE")?;
        let (file, mut last) = (node.file, None);
        for line in lines {
            let unclear = || {
                Error::new(
                    None,
                    format!("cannot read the make arguments \"{}\"", line.text.as_bstr()),
                )
            };
            let text = line.text.strip_prefix(b"make").ok_or_else(unclear)?;
            let arguments = Arguments::parse(b"", &simple_words(text).ok_or_else(unclear)?)?;
            node.kind = Kind::SubMake(Arc::new(Request {
                text: how.text.clone(),
                optional: how.optional,
                lenient: how.lenient,
                exports: exports.clone(),
                command: [&make, text].concat(),
                ..Request::new(self.makefile.dir(), &arguments)
            }));
            node.phony = true;
            let id = self.push_in_order(node);
            node = Node {
                file,
                order_only: vec![id],
                ..Node::new(Kind::Group)
            };
            last = Some(id);
        }
        Ok(last.unwrap_or_else(|| self.push(node)))
    }

    /// A digest of the exported variables, and of those inherited ones that are named.
    fn environment<'n>(
        &mut self,
        handle: &Handle,
        named: impl Iterator<Item = &'n [u8]>,
    ) -> Result<Digest> {
        let exports = self.makefile.exports(
            handle.target,
            handle.rule,
            &handle.scope,
            Expansion::Preview,
        )?;
        let mut hasher = Hasher::default();
        for export in exports.iter().filter(|export| export.explicit) {
            hasher
                .add(&export.name)
                .add(export.value.as_deref().unwrap_or_default());
        }
        for name in named {
            // Asking makes the variable one that the evaluation depends on.
            self.makefile.origin(name);
            let exported = exports.iter().find(|export| export.name == name);
            let value = exported.map_or(self.recorder.scene.settings.get(name), |export| {
                export.value.as_deref()
            });
            hasher.add(value.unwrap_or_default());
        }
        Ok(hasher.finish())
    }

    fn tool_environment(&mut self, handle: &Handle) -> Result<Digest> {
        if let Some(digest) = self.tool_environment {
            return Ok(digest);
        }
        let named = self
            .layout
            .tool_environment
            .iter()
            .map(|name| name.as_bytes());
        let digest = self.environment(handle, named)?;
        Ok(*self.tool_environment.insert(digest))
    }

    fn tool(&mut self, name: &[u8]) -> u32 {
        let tools = &mut self.plan.tools;
        let index = tools
            .iter()
            .position(|tool| tool == name)
            .unwrap_or_else(|| {
                tools.push(name.to_vec());
                tools.len() - 1
            });
        index as u32
    }

    /// The programs that a role's compile or link starts through a compiler's driver.
    fn tools_behind(&mut self, step: &Step, words: &[Vec<u8>]) -> Vec<u32> {
        let name = driver::name(words);
        let is_driver = self.drivers.iter().any(|known| known == name);
        let question = if step.compiles {
            self.drivers.extend((!is_driver).then(|| name.to_vec()));
            Question::for_compile(words)
        } else if step.class == Class::Link && is_driver {
            Question::for_link(words)
        } else {
            return Vec::new();
        };
        if let Some(tools) = self.behind.get(&question) {
            return tools.clone();
        }
        let programs = self.recorder.programs_behind(&question);
        let tools: Vec<u32> = programs.iter().map(|name| self.tool(name)).collect();
        self.behind.insert(question, tools.clone());
        tools
    }

    pub(super) fn step(
        &mut self,
        mut node: Node,
        action: Option<&Action>,
        double_colon: bool,
        rule: &Rule,
        handle: Handle,
    ) -> Result<NodeId> {
        let commands = self.makefile.commands(
            handle.target,
            handle.rule,
            &handle.scope,
            Expansion::Preview,
        )?;
        let store = &self.recorder.scene.site.store;
        let mut step = Step {
            class: Class::Conservative,
            own: action.is_none(),
            double_colon: double_colon.then_some(handle.rule as u32),
            command: Digest::default(),
            late: commands.impure && action.is_some(),
            tracked: false,
            builtin: false,
            compiles: false,
            also_makes: rule
                .also_makes
                .iter()
                .map(|sibling| self.file(self.makefile.name(*sibling)))
                .collect(),
            fills: Vec::new(),
            tools: Vec::new(),
            searches: Vec::new(),
            hints: Vec::new(),
        };
        for name in self.layout.optional.iter().filter(|_| !step.own) {
            let (file, before) = (self.file(name), node.inputs.len());
            node.inputs.retain(|input| {
                let input = self.plan.node(*input);
                !matches!(input.kind, Kind::Source) || input.file != Some(file)
            });
            step.searches
                .extend((node.inputs.len() < before).then(|| vec![file]));
        }
        let environment = match action {
            Some(Action::Builtin {
                class,
                fills,
                tracked,
                ..
            }) => {
                (step.class, step.tracked, step.builtin) = (*class, *tracked, true);
                step.fills = fills.iter().map(|dir| store.id(dir)).collect();
                self.tool_environment(&handle)?
            }
            Some(Action::Tool(tool)) => {
                step.class = tool.class;
                self.tool_environment(&handle)?
            }
            _ => {
                let named = commands
                    .commands
                    .iter()
                    .flat_map(|command| reads::shell_variables(&command.text));
                self.environment(&handle, named)?
            }
        };
        step.command = command_digest(&commands, environment);
        if !step.builtin {
            self.read_commands(&mut step, &commands, &handle)?;
        }
        // With nothing to compare, a double-colon rule always runs.
        node.phony |= double_colon && rule.prerequisites.is_empty() && step.own;
        let (own, command) = (step.own, step.command);
        node.after
            .extend(self.same_command.get(&command).filter(|_| own));
        if let Some(file) = node.file {
            self.handles.insert((file, step.double_colon), handle);
        }
        node.kind = Kind::Step(Box::new(step));
        let id = self.push_in_order(node);
        if own {
            self.same_command.insert(command, id);
        }
        Ok(id)
    }

    fn read_commands(
        &mut self,
        step: &mut Step,
        commands: &Commands,
        handle: &Handle,
    ) -> Result<()> {
        let site = &self.recorder.scene.site;
        let dir = self.makefile.dir().to_owned();
        let output = self.path(self.makefile.name(handle.target));
        for command in &commands.commands {
            let words = reads::words(&command.text);
            // A recipe's second word is as likely a file that it writes.
            for program in reads::programs(&words).take(if step.own { 1 } else { 2 }) {
                if program != site.options.make_command && self.path(program) != output {
                    let tool = self.tool(program);
                    step.tools.push(tool);
                }
            }
            step.compiles = step.class == Class::Plain
                && commands.commands.len() == 1
                && reads::is_compile(&words);
            let behind = self.tools_behind(step, &words);
            step.tools.extend(behind);
            let links = step.own && words.iter().any(|word| word.starts_with(b"-L"));
            if links || step.class == Class::Link {
                let mut words = words.clone();
                // A compiler's driver adds these directories to the user's.
                let listed = self.makefile.value(b"LIBRARY_PATH")?;
                let listed = listed.split_str(":").filter(|name| !name.is_empty());
                words.extend(listed.map(|name| [b"-L", name].concat()));
                let searches = reads::linker_searches(&dir, &words, &output);
                let ids = |places: Vec<std::path::PathBuf>| {
                    places.iter().map(|place| site.store.id(place)).collect()
                };
                // A file that a user's recipe names may be one that it makes on the way.
                step.searches.extend(
                    searches
                        .into_iter()
                        .filter(|places| !step.own || places.len() > 1)
                        .map(ids),
                );
            }
            if let Some(mut hint) =
                Request::from_command(&dir, &site.options.make_command, &command.text)
            {
                hint.exports
                    .splice(0..0, self.handed_down(handle, Expansion::Preview)?);
                step.hints.push(hint);
            }
        }
        step.tools.sort_unstable();
        step.tools.dedup();
        Ok(())
    }
}
