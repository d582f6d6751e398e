//! The names of versions: which is newer, and which numbers they hold.

use std::cmp::Ordering;

pub const CURRENT: &str = "current";

/// What can follow a common start, from the oldest to the newest: `v2beta`, `v2`, `v2.1`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Number(u64),
    Letter(char),
    End,
    Separator,
}

fn parts(version: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    for c in version.strip_prefix(['v', 'V']).unwrap_or(version).chars() {
        match (c.to_digit(10), parts.last_mut()) {
            (Some(digit), Some(Part::Number(number))) => {
                *number = number.saturating_mul(10).saturating_add(digit.into())
            }
            (Some(digit), _) => parts.push(Part::Number(digit.into())),
            _ if matches!(c, '.' | '-' | '_') => parts.push(Part::Separator),
            _ => parts.push(Part::Letter(c)),
        }
    }
    parts.push(Part::End);
    parts
}

/// The newer version comes first.
pub fn compare(a: &str, b: &str) -> Ordering {
    (b == CURRENT, parts(b)).cmp(&(a == CURRENT, parts(a)))
}

/// The major, minor and release numbers, as they are written in `system.h`.
pub fn numbers(version: &str) -> [&str; 3] {
    if version == CURRENT {
        return ["CYGNUM_VERSION_CURRENT", "-1", "-1"];
    }
    let mut rest = version;
    [(); 3].map(|()| {
        let Some(digits) = rest.find(|c: char| c.is_ascii_digit()) else {
            return "-1";
        };
        let start = digits - usize::from(rest[..digits].ends_with('-'));
        let end = digits
            + rest[digits..]
                .bytes()
                .take_while(u8::is_ascii_digit)
                .count();
        let number = &rest[start..end];
        rest = &rest[end..];
        number
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn current_is_newest_and_a_beta_comes_before_its_release() {
        let mut versions = ["v1_9", "v2beta", "current", "v2", "v1_10", "V2.1"];
        versions.sort_by(|a, b| compare(a, b));
        assert_eq!(
            versions,
            ["current", "V2.1", "v2", "v2beta", "v1_10", "v1_9"]
        );
    }

    #[test]
    fn absent_numbers_are_minus_one() {
        assert_eq!(numbers("V1.12beta"), ["1", "12", "-1"]);
        assert_eq!(numbers("beta"), ["-1", "-1", "-1"]);
        assert_eq!(numbers("v3-2_1_9"), ["3", "-2", "1"]);
    }
}
