//! The [`Situation`] of an objective, and the constraints on it.

use slopewise_acquisition::{Constraint, Situation};

use super::Modelled;
use crate::problem::{Derivatives, Error};

impl<'a> Modelled<'a> {
    /// The measured constraints in their order, then success if it is modelled.
    pub(crate) fn constraints(self) -> Result<Vec<Constraint<'a>>, Error> {
        let mut constraints = Vec::new();
        for (process, range) in
            self.models.constraints.iter().zip(&self.view.definition.constraints)
        {
            let low = process.warp.apply(range.low);
            let high = process.warp.apply(range.high).max(low.next_up());
            let posterior = &process.posteriors[0];
            constraints.push(Constraint::within(posterior, low, high, process.typical_noise())?);
        }
        constraints.extend(self.models.success.iter().map(Constraint::succeeds));
        Ok(constraints)
    }

    /// An objective's situation under the constraints, with nothing pending or excluded.
    pub(crate) fn situation(self, objective: usize) -> Result<Situation<'a>, Error> {
        let situation = self.unconstrained_situation(objective)?;
        Ok(self.constraints()?.into_iter().fold(situation, Situation::constraint))
    }

    /// An objective's [situation](Self::situation), without the constraints and the model of success.
    pub(crate) fn unconstrained_situation(self, objective: usize) -> Result<Situation<'a>, Error> {
        let space = self.view.space;
        let process = &self.models.objectives[objective];
        let mut situation =
            Situation::sampled(&process.posteriors, space.domain.clone()).seed(self.view.seed());
        if let Some(measure) = self.average(objective)?.measure {
            situation = situation.averaging(measure, space.condition_axes());
        }
        situation = if process.has_uniform_noise() {
            situation.noise(process.typical_noise())
        } else {
            situation.varying_noise(|x| process.expected_noise(x))
        };
        if let Some((least, _)) = self.best_projected(objective)? {
            situation = situation.improving_on(least);
        }
        let with_noise = |&axis: &usize| (axis, process.noise_of_partial(axis));
        situation = match process.derivatives() {
            Derivatives::None => situation,
            Derivatives::Partials(axes) => situation.partials(axes.iter().map(with_noise)),
            Derivatives::Direction(axes) => situation.chosen_direction(axes.iter().map(with_noise)),
        };
        if let Some(fidelity) = &space.conditions.fidelity {
            situation = situation.cost(|x| fidelity.cost_at(x[x.len() - 1]));
        }
        Ok(situation)
    }
}
