//! What a loop needs to know of all trials, kept as they change, so that a step reads none of the finished ones.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::{State, Study, Trial};

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::study) struct Tally {
    pub(super) done: usize,
    pub(super) failed: usize,
    /// The failed trial with the highest number.
    pub(super) last_failed: Option<u64>,
    /// The latest [record](Study::records), if there is one objective.
    pub(super) record: Option<Best>,
    /// The trials that may still get a result: those that are pending, or set aside after a loss.
    open: BTreeSet<u64>,
    finished_cost: f64,
}

/// A trial with its loss, ordered so that the least is the best trial, and the oldest of equals.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Best {
    pub(super) loss: f64,
    trial: u64,
}

/// How far a study has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Standing {
    /// How many trials are done or have failed.
    pub finished: usize,
    /// The value of the latest [record](Study::records), if there is one objective.
    pub best: Option<f64>,
}

impl Tally {
    pub(super) fn of(study: &Study) -> Self {
        let mut tally = Self::default();
        for trial in &study.trials {
            tally.enter(study, trial);
        }
        tally
    }

    /// Counts a trial that is new, or had not finished.
    fn enter(&mut self, study: &Study, trial: &Trial) {
        self.open.remove(&trial.id);
        match trial.state() {
            State::Cancelled if trial.losses.is_none() => {}
            State::Cancelled | State::Pending => {
                self.open.insert(trial.id);
            }
            State::Failed => {
                self.failed += 1;
                self.finished_cost += study.cost_of(trial);
                self.last_failed = self.last_failed.max(Some(trial.id));
            }
            State::Done => {
                self.done += 1;
                self.finished_cost += study.cost_of(trial);
                if study.counts_as_record(trial)
                    && let Some(&[loss]) = study.losses(trial).as_deref()
                {
                    let entered = Best { loss, trial: trial.id };
                    self.record = self.record.filter(|best| *best < entered).or(Some(entered));
                }
            }
        }
    }

    pub(super) fn finished(&self) -> usize {
        self.done + self.failed
    }

    /// The trials that may still get a result, by number.
    pub(super) fn open<'a>(&self, study: &'a Study) -> Vec<&'a Trial> {
        self.open.iter().filter_map(|&id| study.trial(id).ok()).collect()
    }

    /// The [cost](Study::cost) of all trials, pending ones included.
    pub(super) fn cost(&self, study: &Study) -> f64 {
        let pending = self.open(study).into_iter().filter(|trial| !trial.cancelled);
        pending.fold(self.finished_cost, |cost, trial| cost + study.cost_of(trial))
    }
}

impl Study {
    /// Counts the trials, unless that has been done. Until a finished trial is changed, the calls
    /// of a loop then take no longer in a long study than in a short one, apart from the model's.
    #[doc(hidden)]
    pub fn keep_tally(&mut self) {
        if self.tally.is_none() {
            self.tally = Some(Tally::of(self));
        }
    }

    pub(super) fn tally(&self) -> Cow<'_, Tally> {
        self.tally.as_ref().map_or_else(|| Cow::Owned(Tally::of(self)), Cow::Borrowed)
    }

    /// Counts `trial`, before it is put in. A record cannot be taken back, so a change to a
    /// finished trial drops the tally.
    pub(in crate::study) fn update_tally(&mut self, trial: &Trial) {
        let Some(mut tally) = self.tally.take() else { return };
        match self.trial(trial.id) {
            Ok(old) if old == trial => {}
            Ok(old) if matches!(old.state(), State::Done | State::Failed) => return,
            _ => tally.enter(self, trial),
        }
        self.tally = Some(tally);
    }

    /// The pending trials, by number.
    #[doc(hidden)]
    pub fn pending(&self) -> impl Iterator<Item = &Trial> {
        self.tally().open(self).into_iter().filter(|trial| !trial.cancelled)
    }

    /// How far the study has come.
    #[doc(hidden)]
    pub fn standing(&self) -> Standing {
        let tally = self.tally();
        let best = tally.record.and_then(|best| self.trial(best.trial).ok()?.value());
        Standing { finished: tally.finished(), best }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{Budget, Outcome, Params, Space, Stop};

    #[test]
    fn a_kept_tally_agrees_with_counting_afresh() {
        let space = Space::builder().real("x", 0.0..=1.0).build().unwrap();
        let mut study = Study::maximize(space).constraint("price", ..=1.0).build().unwrap();
        let pending = |id| Trial::new(id, Params::new().with("x", 0.5));
        for id in 1..=8 {
            study.restore(pending(id)).unwrap();
        }
        let told = |value: f64, price: f64| Outcome::value(value).with("price", price).cost(value);
        let changes: [&dyn Fn(&mut Study); 9] = [
            &|study| study.tell(4, told(2.0, 0.0)).unwrap(),
            &|study| study.tell(2, told(2.0, 0.0)).unwrap(),
            &|study| study.tell(3, told(9.0, 5.0)).unwrap(),
            &|study| study.tell(6, Outcome::failed("")).unwrap(),
            &|study| study.set_aside(&pending(5).cancelled().with_losses(Some(1))).unwrap(),
            &|study| study.correct(5, told(3.0, 0.0)).unwrap(),
            &|study| study.withdraw(5).unwrap(),
            &|study| study.correct(3, told(4.0, 0.0)).unwrap(),
            &|study| study.cancel(7).unwrap(),
        ];
        for change in changes {
            study.keep_tally();
            change(&mut study);
            assert_eq!(*study.tally(), Tally::of(&study));
            assert_eq!(study.tally().cost(&study), study.cost());
            let finished = study.count(State::Done) + study.count(State::Failed);
            let best = study.records().pop().and_then(Trial::value);
            assert_eq!(study.standing(), Standing { finished, best });
        }
        let stop = study.should_stop(&Budget::evaluations(4), Duration::ZERO).unwrap();
        assert_eq!(stop, Some(Stop::Evaluations));
    }
}
