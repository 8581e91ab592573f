//! What a column's name gives away.

use super::folded;

/// What is numbered or named, one to a row.
const THINGS: &str = "run trial sample exp expt experiment entry row test specimen obs observation \
    vial well serial record";
/// What a few rows may share. Alone it may be a setting, as the size of a batch is.
const GROUPS: &str = "batch plate mix reaction rxn case job";
const NUMBERINGS: &str = "# id no nr num number index idx";
const NAMINGS: &str = "name label code";
const ORDERS: &str = "run std standard random";
const REPLICATES: &str = "rep replicate replication repeat repetition";
const NOTES: &str = "note notes comment comments remark remarks date timestamp datetime operator";
const MEASURED: &str = "yield conversion purity impurity selectivity ee dr ton tof efficiency recovery \
    accuracy acc loss error err rmse mae mse auc f1 score strength toughness hardness cost price \
    std sd stdev sem variance measured observed result response output outcome objective target";

fn has(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

/// A header's words in lower case: `StdOrder`, `std_order` and `Std. order` have the same two.
fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in header.chars() {
        if letter == '#' || (letter.is_uppercase() && spaced.ends_with(char::is_lowercase)) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphanumeric() || letter == '#' { letter } else { ' ' });
    }
    folded(&spaced).split_whitespace().map(String::from).collect()
}

/// Whether a header is one such as `run`, `ID` or `sample_no`, whose column tells rows apart if its
/// cells differ.
pub(crate) fn counts_rows(header: &str) -> bool {
    match &words(header)[..] {
        [] => false,
        [only] => [THINGS, NUMBERINGS, NAMINGS].iter().any(|list| has(list, only)),
        [thing, naming] if has(THINGS, thing) && has(NAMINGS, naming) => true,
        [.., last] => {
            is_bookkeeping(header) || is_position(header) || has("# id no nr idx index", last)
        }
    }
}

/// Whether a header is one such as `RunOrder`, `batch no` or `replicate`, whose column is no
/// setting even if its cells repeat.
pub(crate) fn is_bookkeeping(header: &str) -> bool {
    match &words(header)[..] {
        [only] => has(REPLICATES, only) || has("runorder stdorder", only),
        [first, second] if second == "order" => has(ORDERS, first),
        [first, second] if has(NUMBERINGS, second) => {
            [THINGS, GROUPS, REPLICATES].iter().any(|list| has(list, first))
        }
        // Minitab's kinds of point.
        [first, second] => {
            [["pt", "type"], ["center", "pt"]].contains(&[first.as_str(), second.as_str()])
        }
        _ => false,
    }
}

/// Whether a header is that of a position, such as the index that pandas writes, which changes when
/// rows are sorted or inserted.
pub(crate) fn is_position(header: &str) -> bool {
    ["", "index", "idx", "row", "unnamed: 0"].contains(&folded(header).as_str())
}

/// Whether a header is one such as `ligand_id`, whose numbers are only names.
pub(crate) fn is_identifier(header: &str) -> bool {
    words(header).last().is_some_and(|last| has("# id no nr idx code cas cid", last))
}

pub(crate) fn holds_notes(header: &str) -> bool {
    matches!(&words(header)[..], [only] if has(NOTES, only))
}

pub(crate) fn sounds_measured(header: &str) -> bool {
    words(header).iter().any(|word| has(MEASURED, word))
}
