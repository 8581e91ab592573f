//! One verdict for each column: its role, the reason, and whether that is sure.

use std::collections::BTreeSet;

use slopewise::names::{METRIC, is_reserved};

use super::evidence::Evidence;
use super::profile::Content;
use super::relations::{Relation, Relations};
use super::results::Tie;
use crate::sheet::exports::{Mark, Settings};
use crate::sheet::{Progress, Row, folded, headers, listed, quoted};

/// The fewest rows in which texts that all differ are taken for names. With fewer, each row may
/// well have tried another choice.
const FEWEST_NAMED_ROWS: usize = 12;
/// The fewest rows in which 1, 2, 3 and so on are taken for row numbers. With fewer, a setting may
/// well have been raised by one each time.
const FEWEST_COUNTED_ROWS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Setting,
    /// It is measured.
    Outcome,
    /// It follows from the settings, or says how the runs were arranged.
    Other,
    /// It can be no setting, whatever the user says.
    Unusable,
}

#[derive(Clone)]
pub(super) struct Verdict {
    pub(super) role: Role,
    /// Why it is no setting; or, of a doubtful setting, what speaks against it.
    pub(super) reason: String,
    pub(super) is_sure: bool,
}

fn sure(role: Role, reason: impl Into<String>) -> Option<Verdict> {
    Some(Verdict { role, reason: reason.into(), is_sure: true })
}

fn doubtful(role: Role, reason: impl Into<String>) -> Option<Verdict> {
    Some(Verdict { role, reason: reason.into(), is_sure: false })
}

type Rule = fn(&Evidence<'_>, usize) -> Option<Verdict>;

/// The rules that look at one column and its place. The first that applies decides.
const RULES: [Rule; 8] = [
    holds_no_setting,
    is_declared,
    is_marked_by_tool,
    has_no_name,
    is_the_only_one,
    keeps_the_books,
    arranges_the_runs,
    belongs_to_objective,
];

/// The verdict on a column. What [`by_itself`] leaves open is decided by its relations to the
/// other columns that are left, and at last by its looks.
pub(super) fn verdict(evidence: &Evidence<'_>, relations: &Relations, column: usize) -> Verdict {
    let alone = match by_itself(evidence, column) {
        Some(verdict) if verdict.role != Role::Setting => return verdict,
        setting => setting,
    };
    let is_share = relations.sums.iter().any(|sum| sum.shares.contains(&column));
    follows_from_others(evidence, relations, column)
        .or(alone)
        .or_else(|| is_term_of_objective(evidence, column))
        .or_else(|| looks_like_no_setting(evidence, column).filter(|_| !is_share))
        .unwrap_or(Verdict { role: Role::Setting, reason: String::new(), is_sure: true })
}

/// The verdict that needs no other settings, if there is one.
pub(super) fn by_itself(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    wherever_it_stands(evidence, column).or_else(|| stands_after_objective(evidence, column))
}

/// The verdict that does not depend on where the settings begin, if there is one.
pub(super) fn wherever_it_stands(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    RULES.iter().find_map(|rule| rule(evidence, column))
}

fn holds_no_setting(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let name = folded(evidence.name(column));
    let is_state = |cell: &str| ["done", "failed"].contains(&cell);
    if evidence.profile(column).filled == 0 && !evidence.sheet.has_unsaved_formulas(column) {
        sure(Role::Unusable, "it is empty")
    } else if is_reserved(&name) || (name == "state" && evidence.cells(column).all(is_state)) {
        sure(Role::Unusable, "it holds results")
    } else {
        None
    }
}

fn is_declared(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    if evidence.declared.outcomes.contains(&column) {
        sure(Role::Outcome, "it is an outcome, which is not used")
    } else {
        evidence.declared.settings.contains(&column).then(|| sure(Role::Setting, ""))?
    }
}

fn is_marked_by_tool(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let export = evidence.sheet.export.as_ref().filter(|_| !evidence.name(column).is_empty())?;
    let tool = export.tool.name;
    let profile = evidence.profile(column);
    let is_metric = profile.content == Content::Numbers
        && headers::sounds_measured(evidence.name(column))
        && profile.mostly_differs();
    match (export.marks[column], export.tool.settings) {
        (Mark::Record, _) => sure(Role::Other, format!("{tool} keeps its own records there")),
        (Mark::Result, _) => sure(Role::Outcome, format!("{tool} keeps results there")),
        (Mark::Setting, _) if !export.tool.is_search && names_each_row(evidence, column) => {
            doubtful(Role::Other, "its text is different in every row")
        }
        (Mark::Setting, _) if headers::is_seed(evidence.name(column)) && profile.distinct > 1 => {
            doubtful(Role::Setting, "it only seeds random numbers")
        }
        (Mark::Setting, _) => sure(Role::Setting, ""),
        (Mark::None, Settings::Prefixed(_)) => {
            sure(Role::Outcome, format!("{tool} does not mark it as one"))
        }
        (Mark::None, _) if evidence.is_filled_with_results(column) => {
            doubtful(Role::Outcome, "it is filled in just where the objective is")
        }
        (Mark::None, _) if is_metric => doubtful(Role::Outcome, "it is named like a result"),
        (Mark::None, Settings::Last) => {
            let objective = *evidence.objectives.iter().max()?;
            // Older versions, and people, put the objective last.
            export.marks[objective + 1..].contains(&Mark::None).then_some(())?;
            if column < objective {
                return sure(
                    Role::Outcome,
                    format!("it stands before the objective, where {tool} puts results"),
                );
            }
            let is_next = column == objective + 1 && profile.has_many_digits();
            if is_next && evidence.follows_objective(column) {
                return doubtful(
                    Role::Setting,
                    "it moves with the objective, as another result would",
                );
            }
            sure(Role::Setting, "")
        }
        (Mark::None, Settings::First) => {
            let (results, is_clear) = evidence.second_alphabet?;
            let reason = format!("it stands where {tool} puts results");
            (column >= results).then_some(())?;
            doubtful(
                if is_clear || profile.has_many_digits() { Role::Outcome } else { Role::Setting },
                reason,
            )
        }
    }
}

fn has_no_name(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let name = evidence.name(column);
    let profile = evidence.profile(column);
    let is_index =
        profile.is_whole() && (column == 0 || profile.all_differ() || profile.is_counting());
    if is_index && headers::is_placeholder(name) {
        sure(Role::Other, "it numbers the rows")
    } else if name.is_empty() {
        let is_sure = profile.filled < evidence.rows.len() || evidence.is_after_objectives(column);
        Some(Verdict { role: Role::Other, reason: "it has no name".into(), is_sure })
    } else {
        None
    }
}

fn is_the_only_one(evidence: &Evidence<'_>, _: usize) -> Option<Verdict> {
    (evidence.named_columns == 1).then(|| sure(Role::Setting, ""))?
}

fn names_each_row(evidence: &Evidence<'_>, column: usize) -> bool {
    let profile = evidence.profile(column);
    let rows = evidence.rows.len();
    !profile.has_numbers
        && profile.distinct + usize::from(profile.filled < rows) == rows
        && rows >= FEWEST_NAMED_ROWS
}

fn keeps_the_books(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let name = evidence.name(column);
    let profile = evidence.profile(column);
    let all_rows = || evidence.sheet.rows.iter().chain(&evidence.sheet.unfinished);
    let is_status = |row: &Row| Progress::of(row.cell(column)).is_some();
    if evidence.origin == Some(column) {
        sure(Role::Other, "it names the steps that made the trials")
    } else if folded(name).starts_with(METRIC) {
        sure(Role::Outcome, "it holds results")
    } else if headers::counts_rows(name) && !profile.has_fractions() && profile.all_differ() {
        sure(Role::Other, "it numbers the rows")
    } else if headers::holds_notes(name) || profile.are_dates {
        sure(Role::Other, "it holds notes or dates")
    } else if headers::holds_status(name) && all_rows().any(is_status) {
        // A machine's `state` may be set to `running` or `stopped`.
        let is_cut_short = |row: &Row| Progress::of(row.cell(column)) == Some(Progress::CutShort);
        let is_sure = all_rows().all(|row| row.cell(column).is_empty() || is_status(row))
            && !all_rows().all(is_cut_short);
        let reason = "it says whether the runs finished".into();
        Some(Verdict { role: Role::Other, reason, is_sure })
    } else if headers::is_bookkeeping(name) {
        sure(Role::Other, "it says how the runs were arranged")
    } else if profile.is_clock {
        doubtful(Role::Other, "it looks like the time of day")
    } else if column == 0
        && evidence.sheet.rows.len() >= FEWEST_COUNTED_ROWS
        && evidence.counts_up(column)
    {
        doubtful(Role::Other, "it seems to number the rows")
    } else if names_each_row(evidence, column) {
        doubtful(Role::Other, "its text is different in every row")
    } else {
        None
    }
}

/// Whether each cell spells out its run's levels, a sign for each factor, as `+−0` does. A
/// spreadsheet shortens the centre's `000` to 0.
fn are_patterns<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let cells: BTreeSet<&str> = cells.filter(|&cell| cell != "0").collect();
    let lengths: BTreeSet<usize> = cells.iter().map(|cell| cell.chars().count()).collect();
    let is_level = |sign: char| sign.is_ascii_digit() || "+-−–aA".contains(sign);
    cells.len() > 2
        && lengths.len() == 1
        && cells.iter().all(|cell| cell.chars().all(is_level))
        && cells.iter().any(|cell| cell.ends_with('+'))
}

/// Whether the cells are a design's words for its centre and its other points.
fn are_kinds_of_point<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    const OUTER: [&str; 7] = ["fact", "axial", "corner", "cube", "star", "vertex", "edge"];
    let kinds: BTreeSet<String> = cells.map(str::to_lowercase).collect();
    let outer = kinds.iter().filter(|kind| OUTER.iter().any(|word| kind.starts_with(word))).count();
    let central = kinds.iter().filter(|kind| kind.starts_with("cent")).count();
    outer > 0 && central > 0 && outer + central == kinds.len()
}

/// The columns that a program for the design of experiments adds to the factors.
fn arranges_the_runs(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let name = evidence.name(column);
    let profile = evidence.profile(column);
    let is_order =
        profile.is_counting() && profile.all_differ() && profile.filled >= FEWEST_COUNTED_ROWS;
    let is_worded = profile.content == Content::Words;
    let is_two_sided = profile.distinct == 2 && profile.ends() == Some((-1.0, 1.0));
    let are_groups = (headers::names_group(name) && profile.are_numbered_groups)
        || (headers::names_block(name) && (is_worded || is_two_sided));
    if is_worded && are_patterns(evidence.cells(column)) {
        sure(Role::Other, "it spells out the other columns' levels")
    } else if headers::names_kind_of_point(name) || (headers::names_order(name) && is_order) {
        sure(Role::Other, "it says how the runs were arranged")
    } else if are_groups || (is_worded && are_kinds_of_point(evidence.cells(column))) {
        doubtful(Role::Other, "it seems to say how the runs were arranged")
    } else if headers::is_numbering(name)
        && profile.is_whole()
        && profile.distinct > 1
        && headers::names_recipe(name)
    {
        doubtful(Role::Other, "it seems to number the recipes")
    } else if headers::is_seed(name) && profile.is_whole() && profile.distinct > 1 {
        doubtful(Role::Other, "it seems only to seed random numbers")
    } else {
        None
    }
}

fn belongs_to_objective(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let name = evidence.name(column);
    let is_spread = |&objective: &usize| headers::names_spread(name, evidence.name(objective));
    match evidence.ties.get(&column) {
        Some(Tie::Reading { objective, statistic }) => {
            let objective = evidence.name(*objective);
            sure(
                Role::Outcome,
                format!("it is one of the readings of which `{objective}` is the {statistic}"),
            )
        }
        Some(Tie::Rescaled(objective)) => doubtful(
            Role::Outcome,
            format!("it is `{}` on another scale", evidence.name(*objective)),
        ),
        _ if evidence.profile(column).has_fractions()
            && evidence.objectives.iter().any(is_spread) =>
        {
            doubtful(Role::Outcome, "it is named like the spread of a result")
        }
        _ => None,
    }
}

fn stands_after_objective(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let first = evidence.first_setting?;
    evidence.objectives.iter().any(|objective| (first..column).contains(objective)).then_some(())?;
    let is_sure = headers::sounds_measured(evidence.name(column))
        || evidence.profile(column).mostly_differs()
        || evidence.profile(column).distinct < 2;
    let reason = "it stands after the objective, and so is taken for an outcome".into();
    Some(Verdict { role: Role::Outcome, reason, is_sure })
}

fn follows_from_others(
    evidence: &Evidence<'_>,
    relations: &Relations,
    column: usize,
) -> Option<Verdict> {
    let name = |other: &usize| format!("`{}`", evidence.name(*other));
    let joined =
        |others: &[usize], between: &str| others.iter().map(name).collect::<Vec<_>>().join(between);
    match relations.found.get(&column)? {
        Relation::Follows { choice, describes } => {
            let more = if *describes { ", which it describes to the model" } else { "" };
            sure(Role::Other, format!("it follows from {}{more}", name(choice)))
        }
        Relation::Leads(followers) => doubtful(
            Role::Setting,
            format!(
                "it may only be a name for the settings of {}, which follow from it",
                quoted(followers.iter().map(|&it| evidence.name(it)))
            ),
        ),
        Relation::NamesRecipe => {
            doubtful(Role::Other, "it seems to name a combination of other columns")
        }
        Relation::Sum { terms, slips } if slips.is_empty() => {
            sure(Role::Other, format!("it is {}", joined(terms, " + ")))
        }
        Relation::Sum { terms, slips } => doubtful(
            Role::Other,
            format!(
                "it is {}, except in {}, which may have a slip",
                joined(terms, " + "),
                listed(slips)
            ),
        ),
        Relation::Formula(operands) => {
            sure(Role::Other, format!("it follows from {}", joined(operands, " and ")))
        }
        Relation::Sparse(lines) => doubtful(
            Role::Other,
            format!("it is empty in {} (--skip-incomplete leaves those out)", listed(lines)),
        ),
    }
}

fn is_term_of_objective(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let Tie::Term(objective) = evidence.ties.get(&column)? else { return None };
    let objective = evidence.name(*objective);
    doubtful(Role::Setting, format!("`{objective}` is calculated from it, so it may be measured"))
}

fn looks_like_no_setting(evidence: &Evidence<'_>, column: usize) -> Option<Verdict> {
    let name = evidence.name(column);
    let profile = evidence.profile(column);
    let is_number = profile.content == Content::Numbers && profile.distinct > 1;
    if is_number && headers::sounds_measured(name) {
        doubtful(Role::Setting, "it is named like a result")
    } else if profile.is_counting() && profile.all_differ() && profile.filled >= FEWEST_NAMED_ROWS {
        doubtful(Role::Setting, "it may only be the order of the runs")
    } else if is_number && evidence.looks_measured(column) {
        doubtful(Role::Setting, "it looks measured")
    } else {
        None
    }
}
