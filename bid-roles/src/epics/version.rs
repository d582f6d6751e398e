//! Module versions, and which of them satisfy a request.

use std::path::Path;

/// One to three numbers. Any other version is a test version.
pub fn numbers(version: &str) -> Option<Vec<u64>> {
    let number = |part: &str| {
        let is_plain = part.bytes().all(|byte| byte.is_ascii_digit());
        part.parse().ok().filter(|_| is_plain)
    };
    let parts: Vec<u64> = version.split('.').map(number).collect::<Option<_>>()?;
    (parts.len() <= 3).then_some(parts)
}

/// Major, minor and patch.
pub fn rank(version: &str) -> Option<[u64; 3]> {
    numbers(version).map(|parts| [0, 1, 2].map(|at| parts.get(at).copied().unwrap_or(0)))
}

/// Whether `version` is `group`, or starts with it and a dot.
pub fn is_within(version: &[u8], group: &[u8]) -> bool {
    matches!(version.strip_prefix(group), Some([] | [b'.', ..]))
}

/// The version that a tag such as `1.2.3` or `mydriver_7_2` stands for.
pub fn of_tag(tag: &str) -> Option<String> {
    let is_number = |part: &&str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    let parts = match numbers(tag) {
        Some(parts) => parts,
        None => {
            let mut last: Vec<&str> = tag.rsplit('_').take_while(is_number).take(3).collect();
            last.reverse();
            numbers(&last.join("."))?
        }
    };
    match parts[..] {
        [major, minor] => Some(format!("{major}.{minor}.0")),
        [major, minor, patch] => Some(format!("{major}.{minor}.{patch}")),
        _ => None,
    }
}

/// How far a module's higher versions can stand in for lower ones.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Exactness {
    Major,
    Minor,
    Patch,
}

impl Exactness {
    /// The setting that asks for it, and the file that then marks the installed module.
    pub const MARKS: [(Exactness, &str, &str); 2] = [
        (Exactness::Patch, "USE_EXACT_VERSION", "use_exact_version"),
        (
            Exactness::Minor,
            "USE_EXACT_MINOR_VERSION",
            "use_exact_minor_version",
        ),
    ];

    pub fn marked_in(dir: &Path) -> Exactness {
        let mark = Self::MARKS.iter().find(|mark| dir.join(mark.2).exists());
        mark.map_or(Exactness::Major, |mark| mark.0)
    }

    /// How many numbers must be equal.
    fn fixed(self) -> usize {
        self as usize + 1
    }
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Wanted {
    Any,
    Numbered { numbers: Vec<u64>, or_higher: bool },
    Test(String),
}

impl Wanted {
    pub fn parse(text: &str) -> Wanted {
        let bare = text.strip_suffix('+');
        match numbers(bare.unwrap_or(text)) {
            Some(numbers) => Wanted::Numbered {
                numbers,
                or_higher: bare.is_some(),
            },
            None if text.is_empty() => Wanted::Any,
            None => Wanted::Test(text.to_owned()),
        }
    }

    /// Whether an installed version may be picked.
    pub fn selects(&self, version: &str, exactness: Exactness) -> bool {
        match (self, rank(version)) {
            (Wanted::Test(name), _) => name == version,
            (_, None) => false,
            (Wanted::Any, _) => true,
            (Wanted::Numbered { numbers, or_higher }, Some(found)) => {
                let fixed = if *or_higher { exactness.fixed() } else { 3 };
                stands_in(found, numbers, fixed)
            }
        }
    }

    /// Whether a version that is loaded already will do.
    pub fn accepts(&self, loaded: &str, exactness: Exactness) -> bool {
        match (self, rank(loaded)) {
            (Wanted::Test(name), _) => name == loaded,
            (Wanted::Any, _) | (_, None) => true,
            (Wanted::Numbered { numbers, .. }, Some(found)) => {
                stands_in(found, numbers, exactness.fixed())
            }
        }
    }
}

fn stands_in(found: [u64; 3], wanted: &[u64], fixed: usize) -> bool {
    found.iter().zip(wanted).take(fixed).all(|(a, b)| a == b) && found[..] >= *wanted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_ends_in_two_or_three_numbers() {
        for (tag, version) in [
            ("mydriver_7_2", Some("7.2.0")),
            ("s7plc_1_5_4", Some("1.5.4")),
            ("1.2.3", Some("1.2.3")),
            ("1.2", Some("1.2.0")),
            ("driver_7", None),
            ("v1.2", None),
            ("1.2.3.4", None),
        ] {
            assert_eq!(of_tag(tag).as_deref(), version, "{tag}");
        }
    }

    #[test]
    fn a_loaded_version_stands_in_as_far_as_its_exactness_allows() {
        use Exactness::*;
        for (loaded, wanted, exactness, is_accepted) in [
            ("1.2.3", "", Patch, true),
            ("1.2.3", "1.2.3", Patch, true),
            ("1.2.3", "1.2.2", Major, true),
            ("1.2.3", "1.2.4", Major, false),
            ("1.3.0", "1.2.9", Major, true),
            ("1.1.9", "1.2+", Major, false),
            ("2.0.0", "1.2+", Major, false),
            ("1.3.0", "1.2+", Minor, false),
            ("1.2.3", "1.2.2", Minor, true),
            ("1.2.3", "1.2.2+", Patch, false),
            ("trial", "1.2", Major, true),
            ("trial", "other", Major, false),
            ("1.2.3", "trial", Major, false),
        ] {
            let answer = Wanted::parse(wanted).accepts(loaded, exactness);
            assert_eq!(answer, is_accepted, "{loaded} for {wanted}");
        }
    }
}
