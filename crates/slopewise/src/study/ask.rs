//! Handing out trials.

use slopewise_policy::{self as policy, Suggestion};

use crate::encoding::{Encoded, Purpose};
use crate::error::require;
use crate::{Budget, Error, Note, Params, State, Study, Trial, limits};

impl Study {
    /// The next trial, which is pending until it is told. Other pending trials are allowed for.
    pub fn ask(&mut self) -> Result<Trial, Error> {
        self.ask_batch(1)?.pop().ok_or(Error::Exhausted)
    }

    /// `count` trials that are chosen together, or fewer if a finite space runs out. They agree on
    /// each parameter that is [per batch](crate::SpaceBuilder::per_batch), so they are also fewer if
    /// the points with its chosen value do.
    pub fn ask_batch(&mut self, count: usize) -> Result<Vec<Trial>, Error> {
        self.ask_fixed(count, &Params::new())
    }

    /// A [batch](Self::ask_batch) with the settings of `fix` in every trial: today's humidity,
    /// or the resin on the shelf. All trials inform the choice, and later calls are free again.
    ///
    /// `fix` may name parameters, conditions of the environment and the fidelity, each at one of
    /// its own values. Fixing a conditional parameter keeps the trials where it is active.
    pub fn ask_fixed(&mut self, count: usize, fix: &Params) -> Result<Vec<Trial>, Error> {
        Ok(self.hand_out(self.suggest(count, fix, None)?))
    }

    /// The [trials](Self::ask_fixed) that a loop would ask for with this `budget`, of which only the
    /// evaluations and the [cost](Budget::max_cost) count. Pending trials are part of both. The
    /// trials are fewer than `count`, or none, once it runs out. With a fidelity they are also none
    /// while the final run waits for results: tell the pending trials first, and ask again.
    pub fn ask_within(
        &mut self,
        count: usize,
        fix: &Params,
        budget: &Budget,
    ) -> Result<Vec<Trial>, Error> {
        budget.check()?;
        let pending = self.count(State::Pending);
        let room = budget.remaining(self).saturating_sub(pending);
        let mut left = policy::Budget { spent: self.cost(), ..budget.for_the_policy(room) };
        left.awaits_results = pending > 0;
        if room == 0 || left.spent >= left.max_cost {
            return Ok(self.hand_out((Vec::new(), Vec::new())));
        }
        let most = if self.has_fidelity() { room } else { left.trials_at_unit_cost() };
        Ok(self.hand_out(self.suggest(count.min(most), fix, Some(left))?))
    }

    fn hand_out(&mut self, (trials, notes): (Vec<Trial>, Vec<Note>)) -> Vec<Trial> {
        for trial in &trials {
            self.put(trial.clone());
        }
        self.notes = notes;
        trials
    }

    /// Fails if the study was built to [refuse trials](crate::StudyBuilder::refuse_trials).
    #[doc(hidden)]
    pub fn check_can_suggest(&self) -> Result<(), Error> {
        self.definition.refusal.clone().map_or(Ok(()), |reason| Err(Error::Invalid(reason)))
    }

    /// The trials that an ask would hand out, and its notes.
    pub(super) fn suggest(
        &self,
        count: usize,
        fix: &Params,
        budget: Option<policy::Budget>,
    ) -> Result<(Vec<Trial>, Vec<Note>), Error> {
        self.check_can_suggest()?;
        require(count > 0, || "ask for at least one trial".into())?;
        limits::check("trials in one batch", count, limits::BATCH)?;
        limits::check("pending trials", self.count(State::Pending) + count, limits::PENDING)?;
        let Encoded { definition, space, data, fixed, mut held, notes } =
            self.encoded_with(fix, Purpose::Trials)?;
        let (suggestions, findings) =
            policy::suggest(&definition, &space, data, count, budget, &self.encoding.memory)?;
        let notes = self.encoding.notes(&self.definition, &fixed, findings, notes);
        let variables = self.variables();
        let mut trials = Vec::new();
        for (Suggestion { planned, repeat_of, origin }, id) in
            suggestions.into_iter().zip(self.next_id()..)
        {
            let is_in_full = self.encoding.is_in_full(&planned.x);
            let mut row = match repeat_of {
                Some(old) => self.encoding.row_of(self.trial(old)?),
                None => {
                    self.encoding.codec.row_at(&fixed.without(planned.x), variables.len(), &held)
                }
            };
            if let Some((_, fidelity)) = self.definition.fidelities.first().filter(|_| is_in_full) {
                // A trip through the unit box may change the last bits of a continuous target.
                row[variables.len() - 1] = fidelity.checked_target()?;
            }
            held.overwrite(&mut row);
            held.share(variables, &row);
            let direction = match planned.direction {
                Some(direction) => self.encoding.direction(&row, &fixed.without(direction))?,
                None => None,
            };
            let trial = Trial::new(id, self.encoding.named(&row)).with_origin(origin);
            trials.push(Trial { direction, ..trial });
        }
        Ok((trials, notes))
    }
}
