//! What a user can check a model by.

use std::borrow::Cow;
use std::collections::HashMap;

use super::{Answers, Estimate, HeldOut, Summary};
use crate::model::Process;
use crate::problem::{Error, Outcome, Record, readings};

/// Of the trials that a model does not hold, those among this many newest are predicted.
const MOST_HELD_OUT: usize = 10_000;

impl Answers {
    fn process_of(&self, outcome: Outcome) -> &Process {
        match outcome {
            Outcome::Objective(index) => &self.global.models.objectives[index],
            Outcome::Constraint(index) => &self.global.models.constraints[index],
        }
    }

    /// The results of an outcome, oldest first.
    fn records_of(&self, outcome: Outcome) -> Cow<'_, [Record]> {
        match outcome {
            Outcome::Objective(index) => Cow::Borrowed(&self.data.objectives[index]),
            Outcome::Constraint(index) => {
                Cow::Owned(readings(index, self.data.records(), &self.data.failed))
            }
        }
    }

    /// Which model an outcome has.
    pub fn summary(&self, outcome: Outcome) -> Summary {
        let process = self.process_of(outcome);
        let posterior = &process.posteriors[0];
        Summary {
            kernel: process.kernel_name(),
            warp: process.warp.name(),
            noise: process.relative_noise / process.warp.slope_at_best(),
            jitter: posterior.jitter(),
            rows: posterior.observations().len(),
        }
    }

    /// For each trial that measured an outcome, what the other trials predict, noise included.
    pub fn leave_one_out(&self, outcome: Outcome) -> Result<Vec<HeldOut>, Error> {
        let process = self.process_of(outcome);
        let posterior = &process.posteriors[0];
        let rows = posterior
            .leave_one_out()?
            .into_iter()
            .zip(posterior.observations().functionals().iter());
        let values = rows.filter(|(_, row)| row.order() == 0).map(|(belief, _)| belief);
        let held: HashMap<u64, _> = process.trials.iter().copied().zip(values).collect();
        let records = self.records_of(outcome);
        let first_new = records.len().saturating_sub(MOST_HELD_OUT);
        let (low, high) = match outcome {
            Outcome::Objective(index) => self.definition.objectives[index].limits,
            Outcome::Constraint(_) => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let mut predictions = Vec::new();
        for (index, record) in records.iter().enumerate() {
            let belief = match held.get(&record.trial) {
                Some(&belief) => belief,
                None if index < first_new && process.believes(record) => continue,
                None => {
                    let mut belief = posterior.predict(&record.x)?;
                    belief.variance += process.noise_sd(&record.x, record.noise)?.powi(2);
                    belief
                }
            };
            let (mean, sd) = process.warp.restore(belief);
            let estimate = Estimate { mean: mean.clamp(low, high), sd };
            predictions.push(HeldOut { trial: record.trial, estimate });
        }
        Ok(predictions)
    }
}
