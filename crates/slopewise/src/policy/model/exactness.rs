//! Whether values are exact. Nothing else decides it.

use super::{Models, neighbourhood};
use crate::Error;
use crate::problem::{Problem, Record};

/// Noise below this share of all values' spread is no noise that matters.
const NEGLIGIBLE_NOISE: f64 = 1e-4;
/// The same for the spread in a neighbourhood, which is far smaller.
const QUIET: f64 = 3e-3;

impl Models {
    /// Whether values are exact, by declaration or by all appearances.
    pub(crate) fn is_exact(&self) -> bool {
        self.relative_noise < NEGLIGIBLE_NOISE
    }

    /// The same near the best trial. A rough function can look noisy as a whole.
    pub(crate) fn is_exact_near_best(&self, problem: &Problem) -> Result<bool, Error> {
        if self.is_exact() {
            return Ok(true);
        }
        let Some(&best) = problem.ranked().first() else { return Ok(false) };
        Ok(quiet_neighbourhood(problem, best)?.is_some())
    }
}

/// The problem around `centre` and its model, if values there look exact.
pub(crate) fn quiet_neighbourhood(
    problem: &Problem,
    centre: &Record,
) -> Result<Option<(Problem, Models)>, Error> {
    Ok(neighbourhood::around(problem, centre)?.filter(|(_, models)| models.relative_noise < QUIET))
}
