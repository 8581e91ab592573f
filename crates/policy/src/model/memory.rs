//! Fits that a study has already made.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::fit::{Fitted, Training, fit};
use super::recipe::Recipe;
use crate::problem::Error;

/// Enough for a global and a local model of the objective and of several constraints.
const MOST_FITS: usize = 16;

/// The latest fits of a study. Their key is all of a pure function's arguments, so a suggestion is
/// the same with them as without.
#[derive(Clone, Default)]
pub struct Memory(Arc<Mutex<Vec<Entry>>>);

struct Entry {
    recipe: Recipe,
    training: Training,
    fitted: Fitted,
}

impl Memory {
    /// The result of [`fit`], remembered or made anew.
    pub(super) fn fit(&self, recipe: &Recipe, training: Training) -> Result<Fitted, Error> {
        let recalled = {
            let mut entries = self.lock();
            let is_same = |entry: &Entry| entry.recipe == *recipe && entry.training == training;
            entries.iter().position(is_same).map(|place| entries.remove(place).fitted)
        };
        let fitted = recalled.map_or_else(|| fit(recipe, &training), Ok)?;
        let mut entries = self.lock();
        entries.insert(0, Entry { recipe: *recipe, training, fitted: fitted.clone() });
        entries.truncate(MOST_FITS);
        Ok(fitted)
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
