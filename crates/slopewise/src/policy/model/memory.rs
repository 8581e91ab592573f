//! Fits that a study has already made.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::data::NoiseLayout;
use super::selection::Choice;
use super::warp::Warps;
use crate::Error;
use crate::problem::{Record, Scope};

/// Enough for a global and a local model of the objective and of several constraints.
const MOST_FITS: usize = 16;

/// All that a choice of hyperparameters depends on, besides the study's definition.
#[derive(PartialEq)]
pub(super) struct Question {
    pub(super) training: Vec<Record>,
    pub(super) layout: NoiseLayout,
    pub(super) scope: Scope,
    pub(super) own_kernel: bool,
    pub(super) warps: Warps,
    pub(super) is_known_exact: bool,
    pub(super) repeats: bool,
    pub(super) former_choices: Vec<(usize, usize)>,
}

/// The latest answers of a pure function, so a suggestion is the same with it as without.
#[derive(Clone, Default)]
pub(crate) struct Memory(Arc<Mutex<Vec<(Question, Choice)>>>);

impl Memory {
    pub(super) fn recall_or(
        &self,
        question: Question,
        choose: impl FnOnce(&Question) -> Result<Choice, Error>,
    ) -> Result<Choice, Error> {
        let recalled = {
            let mut fits = self.lock();
            let place = fits.iter().position(|(known, _)| *known == question);
            place.map(|place| fits.remove(place).1)
        };
        let choice = recalled.map_or_else(|| choose(&question), Ok)?;
        let mut fits = self.lock();
        fits.insert(0, (question, choice.clone()));
        fits.truncate(MOST_FITS);
        Ok(choice)
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(Question, Choice)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
