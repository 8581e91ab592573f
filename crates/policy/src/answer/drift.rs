//! Whether results change with the order of the trials, beyond what their settings explain.
//!
//! A search gets better as it goes, so a trend in the results alone means nothing. The test is that
//! of β in y = f(x) + βt + noise, by generalized least squares under the model's own covariance.

use slopewise_gp_core::Posterior;
use slopewise_numerics::normal;
use slopewise_numerics::vector::dot;

use super::Answers;
use crate::problem::{Finding, Record};

/// The chance of a false alarm in a study, if its model is right. Real rates are higher, since none
/// is, and `docs/report.md` has one that was measured.
const FALSE_ALARMS: f64 = 0.001;
/// With fewer results than this, a model is too rough to test anything by.
const LEAST_RESULTS: usize = 12;

/// A straight trend over the trials.
struct Trend {
    /// The change from the first trial to the last, on the model's scale.
    change: f64,
    /// The size of its t statistic, as a normal score.
    score: f64,
}

impl Answers {
    /// That an objective's results drift, if they do.
    pub(super) fn drift(&self, objective: usize) -> Option<Finding> {
        let process = &self.global.models.objectives[objective];
        let is_testable = process.trials.len() >= LEAST_RESULTS
            && !process.looks_exact()
            && !process.warp.is_probit()
            && !is_sorted(&self.data.objectives[objective]);
        if !is_testable {
            return None;
        }
        let Trend { change, score } = trend(&process.posteriors[0], &process.trials)?;
        let each_tail = 0.5 * FALSE_ALARMS / self.definition.objectives.len() as f64;
        (score > -normal::quantile(each_tail))
            .then_some(Finding::Drift { objective, is_rising: change > 0.0 })
    }
}

/// Whether results only rise or only fall, as in a sheet that was sorted by them.
fn is_sorted(records: &[Record]) -> bool {
    records.is_sorted_by(|a, b| a.value <= b.value)
        || records.is_sorted_by(|a, b| a.value >= b.value)
}

/// The trend in a posterior's values, which are those of `trials`. There is none if the settings
/// leave nothing of the order to be told apart.
fn trend(posterior: &Posterior, trials: &[u64]) -> Option<Trend> {
    let first = *trials.iter().min()?;
    let last = *trials.iter().max()?;
    let rows = posterior.weights().len();
    // The two regressors. Neither moves a derivative.
    let mut constant = vec![0.0; rows];
    let mut time = vec![0.0; rows];
    let functionals = posterior.observations().functionals().iter().enumerate();
    for ((row, _), trial) in functionals.filter(|(_, row)| row.order() == 0).zip(trials) {
        constant[row] = 1.0;
        time[row] = (trial - first) as f64 / (last - first) as f64;
    }
    let solved = |regressor: &[f64]| {
        let mut solution = regressor.to_vec();
        posterior.factor().solve(&mut solution);
        solution
    };
    // The model's mean has a constant, so only the rest of the time can show a trend.
    let solved_constant = solved(&constant);
    let constant_information = dot(&constant, &solved_constant);
    let mean_time = dot(&time, &solved_constant) / constant_information;
    for (time, constant) in time.iter_mut().zip(&constant) {
        *time -= mean_time * constant;
    }
    let information = dot(&time, &solved(&time));
    let change = dot(&time, posterior.weights()) / information;

    let likelihood = posterior.likelihood();
    let squares = likelihood.within.quadratic_form + likelihood.across.quadratic_form
        - dot(&constant, posterior.weights()).powi(2) / constant_information;
    let explained = change * change * information / squares;
    // Wallace's (1959) normal score of Student's t, in which 1 + t²/ν = 1 / (1 − explained).
    let freedom = (rows - 2) as f64;
    let score =
        (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0) * (-freedom * (-explained).ln_1p()).sqrt();
    (information > 0.0 && !score.is_nan()).then_some(Trend { change, score })
}
