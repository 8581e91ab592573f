//! The best that has been measured, with no model.

use crate::{Error, Outcome, State, Study, Trial};

impl Study {
    /// What a trial that is done measured of the objective with this index.
    pub fn value_of(&self, trial: &Trial, objective: usize) -> Option<f64> {
        self.value_in(trial.outcome().filter(|_| trial.state() == State::Done)?, objective)
    }

    /// What an outcome measured of the objective with this index. Its trial may have been
    /// withdrawn.
    #[doc(hidden)]
    pub fn value_in(&self, outcome: &Outcome, objective: usize) -> Option<f64> {
        let value = outcome.result().ok()?;
        if outcome.is_named() {
            outcome.get(self.objectives().get(objective)?.name())
        } else {
            (objective == 0).then_some(value)
        }
    }

    /// The trials that set a new record, in order: each met the constraints, at full fidelity, and
    /// none before it was as good in every objective. With noise or an environment they may only
    /// have been lucky.
    pub fn records(&self) -> Vec<&Trial> {
        let mut records = Vec::new();
        self.for_each_record(|trial, _| records.push(trial));
        records
    }

    /// For each [record](Self::records), its number and the hypervolume of all that had been
    /// measured by then, within `thresholds` such as a [front's](crate::Front::thresholds).
    pub fn hypervolumes(&self, thresholds: &[f64]) -> Result<Vec<(u64, f64)>, Error> {
        let mut volumes = Vec::new();
        self.for_each_record(|trial, front| {
            let volume = self.definition.hypervolume(&front.concat(), thresholds);
            volumes.push(volume.map(|volume| (trial.id, volume)));
        });
        volumes.into_iter().collect()
    }

    /// Visits each record, with the losses of the front as it then was.
    fn for_each_record<'a>(&'a self, mut visit: impl FnMut(&'a Trial, &[Vec<f64>])) {
        let is_as_good = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| a <= b);
        let mut front: Vec<Vec<f64>> = Vec::new();
        for trial in self.trials.iter().filter(|trial| self.counts_as_record(trial)) {
            let Some(losses) = self.losses(trial) else { continue };
            if !front.iter().any(|old| is_as_good(old, &losses)) {
                front.retain(|old| !is_as_good(&losses, old));
                front.push(losses);
                visit(trial, &front);
            }
        }
    }

    /// The loss in each objective, if the trial measured them all.
    pub(super) fn losses(&self, trial: &Trial) -> Option<Vec<f64>> {
        let objectives = self.objectives().iter().enumerate();
        objectives
            .map(|(index, objective)| Some(objective.loss(self.value_of(trial, index)?)))
            .collect()
    }

    pub(super) fn counts_as_record(&self, trial: &Trial) -> bool {
        let Some(outcome) = trial.outcome() else { return false };
        let is_feasible = self.definition.constraints.iter().all(|(name, (low, high))| {
            outcome.get(name).is_some_and(|value| (*low..=*high).contains(&value))
        });
        is_feasible && self.is_at_full_fidelity(trial)
    }

    pub(super) fn is_at_full_fidelity(&self, trial: &Trial) -> bool {
        self.definition.fidelities.iter().all(|(name, fidelity)| {
            trial.params.get(name).is_some_and(|value| value.matches(fidelity.target()))
        })
    }
}
