//! Handing out trials.

use crate::encoding::Encoded;
use crate::error::require;
use crate::policy::Suggestion;
use crate::{Error, State, Study, Trial, limits, policy};

impl Study {
    /// The next trial, which is pending until it is told. Other pending trials are allowed for.
    pub fn ask(&mut self) -> Result<Trial, Error> {
        self.ask_batch(1)?.pop().ok_or(Error::Exhausted)
    }

    /// `count` trials that are chosen together, or fewer if a finite space runs out.
    pub fn ask_batch(&mut self, count: usize) -> Result<Vec<Trial>, Error> {
        require(count > 0, || "ask for at least one trial".into())?;
        limits::check("trials in one batch", count, limits::BATCH)?;
        limits::check("pending trials", self.count(State::Pending) + count, limits::PENDING)?;
        let Encoded { problem, fixed, left_out } = self.encoded()?;
        let (suggestions, findings) = policy::suggest(problem, count)?;
        let notes = self.encoding.notes(&self.definition, &fixed, findings, left_out);
        let mut trials = Vec::new();
        for (Suggestion { planned, repeat_of }, id) in suggestions.into_iter().zip(self.next_id()..)
        {
            let params = match repeat_of {
                Some(old) => self.trial(old)?.params.clone(),
                None => {
                    self.encoding.params(&fixed.without(planned.x), self.encoding.variables.len())
                }
            };
            let direction = planned
                .direction
                .map(|direction| self.encoding.direction(&params, &fixed.without(direction)))
                .transpose()?;
            trials.push(Trial { direction, ..Trial::new(id, params) });
        }
        self.trials.extend(trials.iter().cloned());
        self.notes = notes;
        Ok(trials)
    }
}
