//! The worst error of each derivative, and what was not checked.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use slopewise::acquisition::{Batch, Estimator, Score, conformance};
use slopewise::optimizers::{Objective, check_gradient};

/// The tolerance for a derivative that is exact, so that only the differences err.
pub(super) const EXACT: f64 = 1e-7;
/// The number of Monte Carlo samples: enough that in most cases one gains from the batch, so that
/// its gradient is not just zero.
const SAMPLES: usize = 64;
pub(super) const STEP: f64 = 1e-5;

struct Row {
    worst: f64,
    tolerance: f64,
}

#[derive(Default)]
pub(super) struct Table {
    rows: BTreeMap<String, Row>,
    /// The derivatives that were not checked, each with the reason.
    skipped: BTreeMap<String, &'static str>,
}

impl Table {
    pub(super) fn note(&mut self, name: &str, error: f64, tolerance: f64) {
        let row = self.rows.entry(name.into()).or_insert(Row { worst: 0.0, tolerance });
        row.worst = row.worst.max(if error.is_nan() { f64::INFINITY } else { error });
    }

    pub(super) fn skip(&mut self, name: &str, reason: &'static str) {
        self.skipped.insert(name.into(), reason);
    }

    pub(super) fn function<E>(
        &mut self,
        name: &str,
        f: impl Fn(&[f64]) -> Result<f64, E>,
        x: &[f64],
        gradient: &[f64],
    ) {
        let error = check_gradient(|x| f(x).unwrap_or(f64::NAN), x, gradient, STEP);
        self.note(name, error, EXACT);
    }

    pub(super) fn objective(&mut self, name: &str, objective: &dyn Objective, x: &[f64]) {
        let mut gradient = vec![f64::NAN; x.len()];
        objective.value_and_gradient(x, &mut gradient);
        self.function(name, |x| anyhow::Ok(objective.value(x)), x, &gradient);
    }

    pub(super) fn score(
        &mut self,
        name: &str,
        score: &dyn Score,
        x: &[f64],
        tolerance: f64,
    ) -> Result<()> {
        let error = conformance::score_gradient_error(score, x, tolerance)
            .with_context(|| name.to_owned())?;
        let error = error.with_context(|| format!("{name} has no gradient"))?;
        self.note(&format!("acquisition: {name}"), error, tolerance);
        Ok(())
    }

    /// Records a score that has no gradient today. It is checked as soon as it has one.
    pub(super) fn score_without_gradient(
        &mut self,
        name: &str,
        score: &dyn Score,
        x: &[f64],
    ) -> Result<()> {
        let name = format!("acquisition: {name}");
        match conformance::score_gradient_error(score, x, EXACT)? {
            Some(error) => self.note(&name, error, EXACT),
            None => self.skip(&name, "it has no analytic gradient, and is searched without one"),
        }
        Ok(())
    }

    pub(super) fn estimator(
        &mut self,
        name: &str,
        estimator: &dyn Estimator,
        batch: &Batch,
        tolerance: f64,
    ) -> Result<()> {
        let error = conformance::estimator_gradient_error(estimator, batch, SAMPLES, tolerance)
            .with_context(|| name.to_owned())?;
        self.note(&format!("acquisition: {name}"), error, tolerance);
        Ok(())
    }

    /// Prints the table. It is an error if any row is beyond its tolerance.
    pub(super) fn print(&self) -> Result<()> {
        let mut failures = 0;
        for (name, Row { worst, tolerance }) in &self.rows {
            let verdict = if worst <= tolerance { "" } else { "  FAILED" };
            failures += usize::from(!verdict.is_empty());
            println!("{name:76} {worst:8.1e}  (tolerance {tolerance:.0e}){verdict}");
        }
        for (name, reason) in &self.skipped {
            println!("{name:76}  skipped: {reason}");
        }
        ensure!(failures == 0, "{failures} derivatives are wrong");
        Ok(())
    }
}
