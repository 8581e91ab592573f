//! The changes that a loop makes to a study.

use super::Offer;
use crate::{Error, Outcome, State, Study, Trial};

impl Trial {
    /// Whether the trial may still get a result from a loop: it is pending, or set aside after a
    /// loss.
    #[doc(hidden)]
    pub fn is_open(&self) -> bool {
        self.state() == State::Pending || self.losses.is_some()
    }
}

impl Study {
    /// Makes the trials of an offer pending, and returns it with them as they are here. The study
    /// may have changed since it made the offer.
    #[doc(hidden)]
    pub fn accept(&mut self, mut offer: Offer) -> Offer {
        match &mut offer {
            Offer::New(trials, notes) => {
                for (trial, id) in trials.iter_mut().zip(self.next_id()..) {
                    trial.id = id;
                }
                self.notes.clone_from(notes);
            }
            Offer::Again(trials) => {
                trials.retain(|trial| self.trial(trial.id).is_ok_and(Trial::is_open));
            }
            Offer::Wait | Offer::Stop(_) => {}
        }
        for trial in offer.trials() {
            self.put(trial.clone());
        }
        offer
    }

    /// How every loop tells: a result that is refused makes a failed trial, whose message holds it.
    /// `remarks` go below the message of any failure. Returns the trial as it is then.
    #[doc(hidden)]
    pub fn record(&mut self, id: u64, mut outcome: Outcome, remarks: &str) -> Result<Trial, Error> {
        let told = self.trial(id)?.clone().finished(outcome.clone());
        if let Err(reason) = self.encoding.checked(&self.definition, told, true) {
            outcome = outcome.to_failure(format!("its result, {outcome}, was refused: {reason}"));
        }
        self.tell(id, outcome.with_remarks(remarks))?;
        self.trial(id).cloned()
    }

    /// Cancels a loop's trial, and keeps the losses and kills that the loop has counted.
    /// One that has been told or cancelled from elsewhere stays as it is.
    #[doc(hidden)]
    pub fn set_aside(&mut self, trial: &Trial) -> Result<(), Error> {
        let current = self.trial(trial.id)?;
        if current.state() == State::Pending {
            let cancelled = current.clone().cancelled();
            self.put(cancelled.with_losses(trial.losses).with_kills(trial.kills));
        }
        Ok(())
    }
}
