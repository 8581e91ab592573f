//! The models as the acquisition crate sees them, which both the search and the answer need.

use slopewise_acquisition::{Constraint, Situation};

use super::model::Models;
use crate::Error;
use crate::problem::{Problem, Reported};

impl Models {
    /// The measured constraints in their order, then success if it is modelled.
    pub(crate) fn constraints(&self, problem: &Problem) -> Result<Vec<Constraint<'_>>, Error> {
        let measured = self.constraints.iter().zip(&problem.constraints).map(|(process, own)| {
            let low = process.warp.apply(own.low);
            let high = process.warp.apply(own.high);
            Ok(Constraint::within(
                &process.posteriors[0],
                low,
                high.max(low.next_up()),
                process.noise_at(&self.reference, None),
            )?)
        });
        measured.chain(self.success.iter().map(|latent| Ok(Constraint::succeeds(latent)))).collect()
    }

    /// Without anything pending or excluded.
    pub(crate) fn situation<'a>(&'a self, problem: &'a Problem) -> Result<Situation<'a>, Error> {
        let situation = self.unconstrained_situation(problem)?;
        Ok(self.constraints(problem)?.into_iter().fold(situation, Situation::constraint))
    }

    /// The [situation](Self::situation) without its constraints and its model of success.
    pub(crate) fn unconstrained_situation<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> Result<Situation<'a>, Error> {
        let objective = &self.objective;
        let mut situation = Situation::sampled(&objective.posteriors, problem.domain.clone())
            .seed(problem.step_seed());
        if let Some(measure) = problem.measure()? {
            situation = situation.averaging(measure, problem.trailing_axes());
        }
        situation = if objective.has_uniform_noise() {
            situation.noise(objective.noise_at(&self.reference, self.told_noise))
        } else {
            situation.varying_noise(|x| objective.noise_at(x, self.told_noise))
        };
        if let Some((least, _)) = self.best_stand_in(problem)? {
            situation = situation.improving_on(least);
        }
        let with_noise =
            |axis: &usize| (*axis, objective.layout.of_slope([(*axis, 1.0)].into_iter(), 1.0));
        situation = match &problem.reported {
            Reported::Nothing => situation,
            Reported::Partials(axes) => situation.partials(axes.iter().map(with_noise)),
            Reported::Direction(axes) => situation.chosen_direction(axes.iter().map(with_noise)),
        };
        if let Some(fidelity) = &problem.fidelity {
            situation = situation.cost(|x| fidelity.cost_at(x[x.len() - 1]));
        }
        Ok(situation)
    }
}
