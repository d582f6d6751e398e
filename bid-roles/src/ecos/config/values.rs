//! The values of one option: up to one from each source, of which one is in force.

use crate::ecos::cdl::{Flavor, Value};

/// From the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Source {
    Default,
    Inferred,
    Wizard,
    User,
}

impl Source {
    pub const ALL: [Source; 4] = [
        Source::Default,
        Source::Inferred,
        Source::Wizard,
        Source::User,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Source::Default => "default",
            Source::Inferred => "inferred",
            Source::Wizard => "wizard",
            Source::User => "user",
        }
    }

    /// Whether a person chose the value, so that inference must leave it alone.
    pub fn is_chosen(self) -> bool {
        self > Source::Inferred
    }
}

#[derive(Clone)]
pub struct Setting {
    pub enabled: bool,
    pub data: Value,
}

impl Setting {
    pub fn blank(flavor: Flavor) -> Setting {
        Setting {
            enabled: !flavor.has_switch(),
            data: (flavor == Flavor::None).into(),
        }
    }

    /// What the result of an expression means to an option of this flavor.
    pub fn from_result(flavor: Flavor, result: Value) -> Setting {
        let mut setting = Setting::blank(flavor);
        setting.enabled |= result.is_true();
        if flavor.has_data() && setting.enabled {
            setting.data = result;
        }
        setting
    }

    pub fn equals(&self, other: &Setting) -> bool {
        self.enabled == other.enabled && self.data.equals(&other.data)
    }
}

#[derive(Clone)]
pub struct Values {
    flavor: Flavor,
    default: Setting,
    /// By source, after the default.
    others: [Option<Setting>; 3],
    source: Source,
}

impl Values {
    pub fn new(flavor: Flavor) -> Values {
        Values {
            flavor,
            default: Setting::blank(flavor),
            others: [None, None, None],
            source: Source::Default,
        }
    }

    pub fn source(&self) -> Source {
        self.source
    }

    pub fn get(&self, source: Source) -> Option<&Setting> {
        (source as usize)
            .checked_sub(1)
            .map_or(Some(&self.default), |index| self.others[index].as_ref())
    }

    pub fn current(&self) -> &Setting {
        self.get(self.source).unwrap_or(&self.default)
    }

    /// The source that is in force unless a savefile says otherwise.
    pub fn strongest(&self) -> Source {
        Source::ALL
            .into_iter()
            .rfind(|source| self.get(*source).is_some())
            .unwrap_or(Source::Default)
    }

    /// The setting of a source, which comes into force unless a stronger one is.
    pub fn edit(&mut self, source: Source) -> &mut Setting {
        self.source = self.source.max(source);
        match (source as usize).checked_sub(1) {
            Some(index) => self.others[index].get_or_insert_with(|| Setting::blank(self.flavor)),
            None => &mut self.default,
        }
    }

    pub fn choose(&mut self, source: Source) {
        self.source = source;
    }

    /// Takes over all that `other` has besides its default.
    pub fn take_over(&mut self, other: &Values) {
        (self.others, self.source) = (other.others.clone(), other.source);
    }
}
