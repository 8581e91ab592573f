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
    std sd stdev sem variance measured observed result response output outcome objective target \
    precision recall r2 perplexity ppl bleu iou dice reward latency throughput runtime elapsed \
    porosity shrinkage viscosity modulus elongation absorbance titer titre";
/// What stands for a combination of settings.
const RECIPES: &str = "recipe formulation formula mix mixture blend batch sample specimen condition \
    conditions treatment design config configuration variant prototype experiment exp run trial case \
    combination setting setup group point";
/// What a design's runs are divided into, or how often each has been made.
const BLOCKS: &str =
    "block blocks blk batch plate lot run trial exp experiment replicates reps fold";
const SPREADS: &str = "sd std stdev stddev sem dev deviation";
const SPREADS_OF: &str = "se cv rsd ci err error var variance uncertainty";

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
    match &words(header)[..] {
        [only] => has(NOTES, only) || has("observations description", only),
        [.., last] => has("notes comment comments remarks date timestamp", last),
        [] => false,
    }
}

/// Whether a header is one such as `status` or `run_state`. A `state` may also be solid or liquid.
pub(crate) fn holds_status(header: &str) -> bool {
    match &words(header)[..] {
        [only] => has("state status", only),
        [thing, last] => {
            has("state status", last) && (has(THINGS, thing) || has("job task", thing))
        }
        _ => false,
    }
}

/// Whether a header is what pandas or R calls a column that had no name.
pub(crate) fn is_placeholder(header: &str) -> bool {
    let name = folded(header);
    is_position(header)
        || ["unnamed: ", "level_", "..."].iter().any(|start| name.starts_with(start))
}

/// Whether a header ends as `Recipe #` or `mix_id` does.
pub(crate) fn is_numbering(header: &str) -> bool {
    matches!(&words(header)[..], [_, .., last] if has(NUMBERINGS, last) || last == "code")
}

/// Whether a header is one such as `Formulation` or `mix ID`, whose cells may each stand for a
/// combination of settings.
pub(crate) fn names_recipe(header: &str) -> bool {
    let words = words(header);
    let is_suffix = |word: &&String| has(NUMBERINGS, word) || has(NAMINGS, word);
    match words.iter().rev().find(|word| !is_suffix(word)) {
        Some(last) => has(RECIPES, last),
        None => !words.is_empty(),
    }
}

/// Whether a header is one such as `Block` or `Whole Plots`, whose numbers may only group the runs.
pub(crate) fn names_group(header: &str) -> bool {
    match &words(header)[..] {
        [only] => has(BLOCKS, only) || has("recipe formulation sample specimen", only),
        [first, last] if has(NUMBERINGS, last) => has(BLOCKS, first),
        [first, last] => has("whole sub random", first) && has("plot plots block", last),
        _ => false,
    }
}

pub(crate) fn names_block(header: &str) -> bool {
    matches!(&words(header)[..], [only] if has("block blocks blk", only))
}

/// Whether a header is one such as `Std` or `Order`, which a design's program gives its orders.
pub(crate) fn names_order(header: &str) -> bool {
    words(header).iter().any(|word| has("std standard order ord sequence seq run", word))
}

/// Whether a header is one such as `Space Type`, under which a design tells its corners from its centre.
pub(crate) fn names_kind_of_point(header: &str) -> bool {
    match &words(header)[..] {
        [only] => has("pttype centerpt centrept pointtype", only),
        [first, last] => {
            (has("space point pt build", first) && last == "type")
                || (has("center centre", first) && has("pt point points", last))
        }
        _ => false,
    }
}

/// Whether a header is one such as `SD`, or `yield_error` beside the `result` called `yield`.
pub(crate) fn names_spread(header: &str, result: &str) -> bool {
    let of_result = words(result);
    let (shared, rest): (Vec<String>, Vec<String>) =
        words(header).into_iter().partition(|word| of_result.contains(word));
    let is_spread = |word: &String| {
        has(SPREADS, word) || word == "standard" || (!shared.is_empty() && has(SPREADS_OF, word))
    };
    !rest.is_empty() && rest.iter().all(is_spread)
}

pub(crate) fn is_seed(header: &str) -> bool {
    match &words(header)[..] {
        [.., first, last] if first == "random" => has("seed state", last),
        [.., last] => last == "seed",
        [] => false,
    }
}

/// Whether a header says that its `1:10` is no time.
pub(crate) fn names_ratio(header: &str) -> bool {
    words(header).iter().any(|word| has("ratio dilution scale", word))
}

pub(crate) fn sounds_measured(header: &str) -> bool {
    words(header).iter().any(|word| has(MEASURED, word))
}
