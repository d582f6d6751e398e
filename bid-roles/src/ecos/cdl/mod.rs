//! The Component Definition Language: what a package's scripts define.

mod evaluate;
mod expression;
mod property;
mod read;
#[cfg(test)]
mod tests;
mod token;
mod value;

use std::rc::Rc;

pub use evaluate::{Evaluated, Options, allows, search};
pub use expression::{Binary, Comparison, Expression, Logic, Name, Names, Query, Span, Unary};
pub use read::read;
pub use token::is_symbol;
pub use value::{Value, boolean};

use super::error::Place;
use super::repository::Release;
use super::tcl::Interpreter;

pub struct Package {
    pub release: Release,
    /// Where its scripts ran, and its `define_proc`s will.
    pub interpreter: Interpreter,
    /// The package itself, then all that it defines, in order.
    pub entities: Vec<Rc<Entity>>,
    pub exports: Exports,
}

/// The properties that only a package has.
#[derive(Default)]
pub struct Exports {
    pub define_header: Option<String>,
    pub library: Option<String>,
    pub include_dir: Option<String>,
    pub include_files: Option<Vec<(String, Place)>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Package,
    Component,
    Option,
    Interface,
}

impl Kind {
    pub const ALL: [Kind; 4] = [
        Kind::Package,
        Kind::Component,
        Kind::Option,
        Kind::Interface,
    ];

    /// Its command, in CDL and in a savefile.
    pub fn command(self) -> &'static str {
        match self {
            Kind::Package => "cdl_package",
            Kind::Component => "cdl_component",
            Kind::Option => "cdl_option",
            Kind::Interface => "cdl_interface",
        }
    }

    pub fn of(command: &str) -> Option<Kind> {
        Kind::ALL.into_iter().find(|kind| kind.command() == command)
    }

    pub fn contains_others(self) -> bool {
        matches!(self, Kind::Package | Kind::Component)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Flavor {
    None,
    Bool,
    Data,
    BoolData,
}

impl Flavor {
    pub const ALL: [Flavor; 4] = [Flavor::None, Flavor::Bool, Flavor::Data, Flavor::BoolData];

    pub fn name(self) -> &'static str {
        match self {
            Flavor::None => "none",
            Flavor::Bool => "bool",
            Flavor::Data => "data",
            Flavor::BoolData => "booldata",
        }
    }

    pub fn has_switch(self) -> bool {
        matches!(self, Flavor::Bool | Flavor::BoolData)
    }

    pub fn has_data(self) -> bool {
        matches!(self, Flavor::Data | Flavor::BoolData)
    }
}

/// A package, component, option or interface.
pub struct Entity {
    pub kind: Kind,
    pub name: String,
    pub place: Place,
    /// The index of the entity in whose body or script it stands.
    pub container: Option<usize>,
    pub flavor: Flavor,
    pub display: String,
    pub description: String,
    pub rules: Vec<Rule>,
    pub defines: Defines,
    pub compiles: Vec<Compile>,
    pub steps: Vec<CustomStep>,
}

impl Entity {
    fn new(kind: Kind, name: &str, place: Place, container: Option<usize>) -> Entity {
        Entity {
            kind,
            name: name.to_owned(),
            place,
            container,
            flavor: match kind {
                Kind::Package => Flavor::BoolData,
                Kind::Interface => Flavor::Data,
                Kind::Component | Kind::Option => Flavor::Bool,
            },
            display: String::new(),
            description: String::new(),
            rules: Vec::new(),
            defines: Defines::default(),
            compiles: Vec::new(),
            steps: Vec::new(),
        }
    }

    /// Whether a user or inference can give it a value.
    pub fn is_modifiable(&self) -> bool {
        let is_calculated = self
            .rules
            .iter()
            .any(|rule| matches!(rule.meaning, Meaning::Calculated(_)));
        matches!(self.kind, Kind::Component | Kind::Option)
            && self.flavor != Flavor::None
            && !is_calculated
    }
}

/// A property that refers to other entities.
pub struct Rule {
    pub meaning: Meaning,
    /// The property's name and its arguments, as they are written.
    pub property: String,
    pub text: String,
    pub place: Place,
}

pub enum Meaning {
    Default(Expression),
    Calculated(Expression),
    ActiveIf(Expression),
    Requires(Expression),
    Legal(Vec<Span>),
    Implements(Name),
    /// With no name, the top of the hierarchy.
    Parent(Option<Name>),
}

impl Rule {
    pub fn names(&self) -> Vec<Name> {
        let mut names = Vec::new();
        match &self.meaning {
            Meaning::Default(expression)
            | Meaning::Calculated(expression)
            | Meaning::ActiveIf(expression)
            | Meaning::Requires(expression) => expression.names(&mut names),
            Meaning::Legal(spans) => {
                let ends = spans
                    .iter()
                    .flat_map(|(first, last)| [first].into_iter().chain(last));
                ends.for_each(|end| end.names(&mut names));
            }
            Meaning::Implements(name) => names.push(*name),
            Meaning::Parent(name) => names.extend(name),
        }
        names
    }
}

/// The properties that shape the configuration headers.
#[derive(Default)]
pub struct Defines {
    pub no_define: bool,
    pub format: Option<String>,
    pub symbols: Vec<Define>,
    pub conditions: Vec<IfDefine>,
    pub procedures: Vec<(String, Place)>,
}

pub struct Define {
    pub symbol: String,
    pub format: Option<String>,
    pub is_global: bool,
}

pub struct IfDefine {
    pub condition: String,
    pub symbol: String,
    pub is_global: bool,
}

pub struct Compile {
    pub source: String,
    pub library: Option<String>,
    pub place: Place,
}

/// A `make` or `make_object` property.
pub struct CustomStep {
    pub target: String,
    pub prerequisites: Vec<String>,
    pub commands: Vec<String>,
    pub priority: u32,
    pub is_object: bool,
    pub library: Option<String>,
    pub place: Place,
}
