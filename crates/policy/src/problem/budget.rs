//! What is left to spend in a study with a fidelity, and how it is shared out.
//!
//! The cost of running the answer in full is set aside first. The search gets the rest, at the
//! fidelities that the rest can pay for.

use slopewise_inner_optimizers::Axis;

use super::{Data, FidelityAxis, Space};

/// Costs such as 0.1 do not add up exactly, so a sum may pass the budget by this share of it.
const ROUNDING: f64 = 1e-12;
/// A second final run, in case the first goes wrong, is set aside if two take at most this share of
/// the whole budget.
const SHARE_FOR_TWO_RUNS: f64 = 0.1;
/// The same share, once a trial has failed, or has broken a constraint at full fidelity.
const SHARE_FOR_TWO_RISKY_RUNS: f64 = 1.0 / 3.0;

/// A loop's budget, as it stands at one ask. It only steers a study that has a fidelity.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// How many more trials may start.
    pub evaluations: usize,
    /// The most that all of the study's trials may cost, or infinity.
    pub max_cost: f64,
    /// What they have cost so far, pending ones included.
    pub spent: f64,
    /// Whether results are on their way, which a final run should wait for.
    pub awaits_results: bool,
    /// Whether the loop has met some other limit, so that only its answer is left to run.
    pub is_over: bool,
}

impl Budget {
    /// Whether a sum of costs is within `max_cost`, but for rounding.
    pub fn allows(max_cost: f64, cost: f64) -> bool {
        cost <= max_cost * (1.0 + ROUNDING)
    }

    /// How many trials may start if each costs 1, as a pending one does without a fidelity. The
    /// last may overshoot.
    pub fn trials_at_unit_cost(&self) -> usize {
        self.evaluations.min((self.max_cost - self.spent).ceil() as usize)
    }
}

/// What the trials of an ask are for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Search,
    /// To run the answer in full. If that has been done, the search goes on.
    Final,
    /// To run the answer in full, and nothing else.
    Over,
}

/// Some trials that the budget can pay for, wherever in `space` they lie.
pub(crate) struct Allowance {
    pub(crate) space: Space,
    pub(crate) count: usize,
    pub(crate) phase: Phase,
}

/// What is left of a [`Budget`], while the trials of an ask are chosen.
pub(crate) struct Balance {
    fidelity: FidelityAxis,
    evaluations: usize,
    /// In the units of the fidelity's declared costs.
    cost: f64,
    /// How many runs at full fidelity are set aside.
    final_runs: usize,
    /// Whether the final run leads the last batch. A batch that shares a setting, such as one
    /// firing of an oven, has a cost of its own, so no further one is spent on that run alone.
    final_run_leads: bool,
    awaits_results: bool,
    is_over: bool,
}

impl Balance {
    /// What is left of `budget` for an ask of `count` trials in `space`, if that has a fidelity.
    /// The study's first design has `design` trials.
    pub(crate) fn new(
        budget: Budget,
        space: &Space,
        data: &Data,
        count: usize,
        design: usize,
    ) -> Option<Self> {
        let fidelity = space.conditions.fidelity.clone()?;
        let declared: f64 = data.tried().map(|x| fidelity.cost_at(x[x.len() - 1])).sum();
        // Declared costs may be mere ratios, so told ones are taken to keep their proportion to them.
        let rate = if declared > 0.0 { budget.spent / declared } else { 1.0 };
        let mut cost = (budget.max_cost * (1.0 + ROUNDING) - budget.spent) / rate;
        if data.count() == 0 {
            // Without a first trial there is no answer, and that proportion stays unknown.
            cost = cost.max(least_cost(&fidelity, &space.condition_axes().pop()?));
        }

        let full_cost = fidelity.cost_at(fidelity.full());
        let breaks_a_constraint =
            data.records().any(|record| !record.is_feasible && fidelity.is_full(&record.x));
        let is_risky = breaks_a_constraint || !data.failed.is_empty();
        let share = if is_risky { SHARE_FOR_TWO_RISKY_RUNS } else { SHARE_FOR_TWO_RUNS };
        let all_evaluations = budget.evaluations.saturating_add(data.count());
        let all_runs = ((declared + cost) / full_cost).min(all_evaluations as f64);
        let wanted = match space.held_fidelity() {
            Some(held) if !fidelity.is_full(&[held]) => 0,
            _ if share * all_runs >= 2.0 => 2,
            _ => 1,
        };
        let Budget { evaluations, awaits_results, is_over, .. } = budget;
        let mut final_runs = wanted.min((cost / full_cost) as usize).min(evaluations);
        if budget.max_cost == f64::INFINITY && !is_over {
            // The design comes first, since such a loop is often extended by a few trials at a time.
            final_runs = final_runs.min(all_evaluations.saturating_sub(design));
        }
        let is_last_batch = evaluations <= count && final_runs > 0 && !awaits_results;
        let final_run_leads = is_last_batch && !space.geometry.shared.is_empty();
        Some(Self {
            fidelity,
            evaluations,
            cost,
            final_runs,
            final_run_leads,
            awaits_results,
            is_over,
        })
    }

    /// As many of `count` trials as the search can be sure to pay for, if there is one.
    pub(crate) fn for_the_search(&self, space: &Space, count: usize) -> Option<Allowance> {
        if self.is_over || self.final_run_leads {
            return None;
        }
        let set_aside = self.final_runs as f64 * self.fidelity.cost_at(self.fidelity.full());
        let spare = self.cost - set_aside;
        let count = count.min(self.evaluations.saturating_sub(self.final_runs));
        let (space, dearest) = space.costing_at_most(spare)?;
        let count = count.min(((spare / dearest) as usize).max(1));
        (count > 0).then_some(Allowance { space, count, phase: Phase::Search })
    }

    /// One trial for the final run, if one was set aside and no result is still to come. If the
    /// answer needs none, the search gets that trial: at full fidelity if it is the cost that has
    /// run out, and otherwise at any that the cost allows.
    pub(crate) fn for_the_final_run(&self, space: &Space) -> Option<Allowance> {
        if self.final_runs == 0 || self.awaits_results {
            return None;
        }
        let phase = if self.is_over { Phase::Over } else { Phase::Final };
        let space = if self.evaluations <= self.final_runs || self.final_run_leads {
            space.costing_at_most(self.cost)?.0
        } else {
            space.at_full_fidelity()
        };
        Some(Allowance { space, count: 1, phase })
    }

    /// Pays for a trial at `x`, whose result is then awaited.
    pub(crate) fn pay(&mut self, x: &[f64]) {
        self.cost -= self.fidelity.cost_at(x[x.len() - 1]);
        self.evaluations = self.evaluations.saturating_sub(1);
        self.awaits_results = true;
        if std::mem::take(&mut self.final_run_leads) {
            self.final_runs = 0;
        }
    }

    /// Whether the budget keeps some trial of `space` from being chosen.
    pub(crate) fn binds(&self, space: &Space) -> bool {
        let allowances = [self.for_the_search(space, 1), self.for_the_final_run(space)];
        let is_whole =
            |allowed: &Allowance| allowed.space.condition_axes() == space.condition_axes();
        self.is_over || !allowances.iter().flatten().any(is_whole)
    }
}

/// The cost of the cheapest trial on `axis`, which is the fidelity's or a part of it.
fn least_cost(fidelity: &FidelityAxis, axis: &Axis) -> f64 {
    let coordinates = match axis {
        Axis::Real { low, high } => vec![*low, *high],
        Axis::Levels(levels) => levels.clone(),
        _ => (0..axis.count().unwrap_or(0)).map(|source| source as f64).collect(),
    };
    coordinates.into_iter().map(|at| fidelity.cost_at(at)).fold(f64::INFINITY, f64::min)
}
