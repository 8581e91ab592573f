//! How failures weigh a recommendation, which must run under every condition.
//!
//! A setting that has given a value is known not to fail under that condition, and so is the new
//! measurement if it gives one. Otherwise only settings far from the edge of a failing region could
//! ever be recommended.

use slopewise_numerics::vector::add_scaled;

use crate::{Constraint, Error, Score, Situation, WorstCase};

/// A setting that has run under one condition counts as safe under another if it is this likely to
/// run there. A classifier is never quite sure, and its least doubt would outweigh all that cheap
/// fidelities can teach.
const SAFE: f64 = 0.9;

/// One model of success.
pub(super) struct Success<'a> {
    constraint: Constraint<'a>,
    worst_case: WorstCase<'a>,
    /// The points that have given a value or are pending, with their conditions. A pending one
    /// counts, or its neighbours would each be worth the proof that they run once more.
    tried: Vec<Vec<f64>>,
    /// The number of a setting's axes.
    leading: usize,
}

/// Where a setting may yet fail, and how much that counts.
struct Risk {
    /// The setting, under the worst of the conditions in which it has not run.
    point: Vec<f64>,
    log_weight: f64,
    /// The factor on the constraint's own log weight at that point.
    share: f64,
}

impl<'a> Success<'a> {
    /// The situation's constraints that evaluations must not fail.
    pub(super) fn all(situation: &Situation<'a>) -> Result<Vec<Self>, Error> {
        let finished = situation.posteriors[0].observations().functionals().points();
        let tried = [finished, &situation.pending_points()].concat();
        let success = |constraint: &Constraint<'a>| {
            Ok(Self {
                constraint: constraint.clone(),
                worst_case: WorstCase::new(constraint.posterior, situation.measure())?,
                tried: tried.chunks(situation.dimension()).map(<[f64]>::to_vec).collect(),
                leading: situation.domain.dimension(),
            })
        };
        let constraints = situation.constraints.iter();
        constraints.filter(|constraint| constraint.noise().is_none()).map(success).collect()
    }

    /// The log weight of each of `settings` by the model alone, which is continuous in them.
    pub(super) fn as_if_untried(&self, settings: &[f64]) -> Result<Vec<f64>, Error> {
        let beliefs = self.worst_case.predict_many(settings)?.into_iter();
        Ok(beliefs.map(|belief| self.constraint.log_weight_of(belief)).collect())
    }

    /// Adds the log weight of each of `settings`.
    pub(super) fn add_for_settings(&self, settings: &[f64], sums: &mut [f64]) -> Result<(), Error> {
        for (setting, sum) in settings.chunks(self.leading).zip(sums) {
            *sum += self.risk(setting, None)?.map_or(0.0, |risk| risk.log_weight);
        }
        Ok(())
    }

    /// The log weight of the setting of a measurement at `x`, once that has given a value.
    pub(super) fn once_run(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.risk(&x[..self.leading], Some(x))?.map_or(0.0, |risk| risk.log_weight))
    }

    /// Adds `scale` times the gradient of [`once_run`](Self::once_run).
    pub(super) fn add_gradient(
        &self,
        x: &[f64],
        scale: f64,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        if let Some(Risk { point, share, .. }) = self.risk(&x[..self.leading], Some(x))? {
            let mut term = vec![0.0; x.len()];
            self.constraint.log_weight().value_and_gradient(&point, &mut term)?;
            add_scaled(&mut gradient[..self.leading], scale * share, &term[..self.leading]);
        }
        Ok(())
    }

    /// The risk of `setting`, given the data and a `new` point that has run. There is none if it
    /// has run, or is safe, under every condition.
    fn risk(&self, setting: &[f64], new: Option<&[f64]>) -> Result<Option<Risk>, Error> {
        let runs = self.tried.iter().map(Vec::as_slice).chain(new);
        let passed: Vec<&[f64]> = runs.filter_map(|x| x.strip_prefix(setting)).collect();
        let Some((point, belief)) = self.worst_case.beside(setting, &passed)? else {
            return Ok(None);
        };
        let log_weight = self.constraint.log_weight_of(belief);
        if passed.is_empty() {
            return Ok(Some(Risk { point, log_weight, share: 1.0 }));
        }
        // Failures that strike at random are no property of a setting, so a run under one condition
        // clears it of those under all.
        let share = self.constraint.wall_weight();
        let doubt = log_weight - SAFE.ln();
        Ok((doubt < 0.0).then_some(Risk { point, log_weight: share * doubt, share }))
    }
}
