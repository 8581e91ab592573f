//! The verdicts in words. Those that are doubtful come first, each with the flag that settles it.

use std::collections::BTreeMap;

use super::verdict::{Role, Verdict};
use crate::sheet::Sheet;

/// More columns than this with one verdict share a line.
const MOST_APART: usize = 3;
/// The most columns that such a line names.
const MOST_NAMED: usize = 30;

/// A flag with a column's name, as a shell takes it.
pub(super) fn flag(flag: &str, name: &str) -> String {
    let is_plain = name.chars().all(|letter| letter.is_alphanumeric() || "_./".contains(letter));
    if is_plain {
        format!("{flag} {name}")
    } else {
        format!("{flag} '{}'", name.replace('\'', r"'\''"))
    }
}

/// What is said of a column with this `name`, which is empty if it has none.
fn words(verdict: &Verdict, name: &str) -> String {
    let reason = &verdict.reason;
    match (verdict.role, verdict.is_sure) {
        (Role::Setting, _) => format!(
            "taken for a parameter, but {reason}; if you do not set it, say so with {}",
            flag("--outcome", name)
        ),
        (Role::Unusable, _) => format!("not a parameter, since {reason}"),
        (_, true) if name.is_empty() => format!("not a parameter, since {reason}"),
        (_, false) if name.is_empty() => {
            format!("not a parameter, since {reason}; if you set it, give it one")
        }
        (_, true) => format!("not a parameter, since {reason}; --parameter makes it one"),
        (_, false) => format!(
            "not taken for a parameter, since {reason}; if you set it, say so with {}",
            flag("--parameter", name)
        ),
    }
}

/// The lines on those `verdicts` that are sure, or on those that are not. A setting that is sure
/// needs none, and neither does an empty column without a name.
pub(super) fn lines(
    sheet: &Sheet,
    verdicts: &BTreeMap<usize, Verdict>,
    are_sure: bool,
) -> Vec<String> {
    let mut groups: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (&column, verdict) in verdicts.iter().filter(|(_, it)| it.is_sure == are_sure) {
        let name = &sheet.header[column];
        let is_silent = (verdict.role == Role::Setting && are_sure)
            || (verdict.role == Role::Unusable && name.is_empty());
        if !is_silent {
            let placeholder = if name.is_empty() { "" } else { "COLUMN" };
            groups.entry(words(verdict, placeholder)).or_default().push(column);
        }
    }
    let title = |column: usize| match sheet.header[column].as_str() {
        "" => format!("column {}", column + 1),
        name => slopewise::Error::excerpt(name),
    };
    let mut lines = BTreeMap::new();
    for (shared, columns) in groups {
        if columns.len() <= MOST_APART {
            for column in columns {
                let words = words(&verdicts[&column], &sheet.header[column]);
                lines.insert(column, format!("{}: {words}", title(column)));
            }
            continue;
        }
        let most = if are_sure { MOST_NAMED } else { slopewise::limits::VARIABLES };
        let titles: Vec<String> = columns.iter().take(most).map(|&column| title(column)).collect();
        let more = columns.len() - titles.len();
        let more = if more > 0 { format!(" and {more} more") } else { String::new() };
        lines.insert(columns[0], format!("{}{more}: {shared}", titles.join(", ")));
    }
    lines.into_values().collect()
}
