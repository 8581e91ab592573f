//! Checks of the data against what the user declared.

use super::exactness::Replicates;
use super::slopes::{self, Fault};
use crate::policy::{Finding, median};
use crate::problem::{NoiseModel, Problem, Reported};
use crate::{Error, Note};

/// The problem as it will be modelled, and what the user should know of it.
pub(crate) fn review(mut problem: Problem) -> Result<(Problem, Vec<Finding>), Error> {
    if problem.slice.is_some() {
        let (whole, findings) = review(problem.released().into_owned())?;
        return Ok((Problem { domain: problem.domain, slice: problem.slice, ..whole }, findings));
    }
    let mut findings = Vec::new();
    let told_exact = doubt_zero_noise(&mut problem);
    problem.replicates = match Replicates::of(&problem) {
        Replicates::None | Replicates::TooFew if told_exact => Replicates::Agree,
        found => found,
    };
    // No exact model could explain repeats that disagree.
    if problem.noise == NoiseModel::Exact
        && matches!(problem.replicates, Replicates::Disagree { .. })
    {
        findings.push(Finding::Plain(Note::LooksNoisy));
        problem.noise = NoiseModel::Learned;
        problem.repeats = false;
    }
    // Without one wrong partial, the others cannot be checked: a step's change is no longer explained.
    match slopes::fault(&problem)? {
        Some(Fault::Partial { axis, factor }) => {
            findings.push(Finding::WrongPartial { axis, factor });
            leave_out_partials(&mut problem, |own| own == axis);
        }
        Some(Fault::All) => {
            findings.push(Finding::Plain(Note::GradientsContradictValues));
            leave_out_partials(&mut problem, |_| true);
        }
        None => {}
    }
    if problem.has_nothing_feasible() {
        findings.push(Finding::Plain(Note::NothingFeasibleYet));
    }
    Ok((problem, findings))
}

/// A standard error of 0 is what a few equal readings give. Such a trial takes the typical noise of
/// those that tell some, or else the study's. Returns whether all trials told 0.
fn doubt_zero_noise(problem: &mut Problem) -> bool {
    let records = &mut problem.records;
    let zeros = records.iter().filter(|record| record.noise == Some(0.0)).count();
    let typical = median(records.iter().filter_map(|record| record.noise).filter(|&sd| sd > 0.0));
    let typical = typical.filter(|_| problem.noise != NoiseModel::Exact);
    for record in records.iter_mut().filter(|record| record.noise == Some(0.0)) {
        record.noise = typical;
    }
    zeros > 0 && zeros == records.len()
}

fn leave_out_partials(problem: &mut Problem, is_wrong: impl Fn(usize) -> bool) {
    for record in &mut problem.records {
        record.partials.retain(|&(axis, _)| !is_wrong(axis));
        record.slope = None;
    }
    // A direction is still owed to each trial, so that it can be evaluated.
    if let Reported::Partials(axes) = &mut problem.reported {
        axes.retain(|&axis| !is_wrong(axis));
        if axes.is_empty() {
            problem.reported = Reported::Nothing;
        }
    }
}
