use std::collections::BTreeSet;
use std::sync::Arc;

use pyo3::prelude::*;
use slopewise::{Basis, Estimate, Note, Objective};
use slopewise_store::export;

use crate::background;
use crate::convert::{many_params, raise};

/// A mean and a standard deviation for each of some outcomes.
type Estimates = Vec<(f64, f64)>;
/// The objectives, the probability of being feasible, and the constraints.
type Prediction = (Estimates, f64, Estimates);
/// The trade-offs as JSON, the thresholds, the hypervolume and the notes.
type Front = (Vec<String>, Vec<f64>, f64, Vec<String>);

#[pyclass(frozen, module = "slopewise._native")]
pub(crate) struct Model {
    pub(crate) model: Arc<slopewise::Model>,
    pub(crate) objectives: Vec<Objective>,
}

fn pairs(estimates: &[Estimate]) -> Estimates {
    estimates.iter().map(|estimate| (estimate.mean, estimate.sd)).collect()
}

impl Model {
    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&slopewise::Model) -> Result<T, slopewise::Error> + Send + 'static,
    ) -> PyResult<T> {
        let model = self.model.clone();
        background::compute(py, move || Ok(question(&model)?))
    }
}

#[pymethods]
impl Model {
    /// The predictions, and each of their notes once.
    fn predict(
        &self,
        py: Python<'_>,
        points: &Bound<'_, PyAny>,
    ) -> PyResult<(Vec<Prediction>, BTreeSet<String>)> {
        let points = many_params(points)?;
        let predictions = self.with(py, move |model| model.predict_many(&points))?;
        let numbers = predictions
            .iter()
            .map(|at| (pairs(&at.objectives), at.feasibility, pairs(&at.constraints)));
        let notes = predictions.iter().flat_map(|at| &at.notes).map(Note::to_string);
        Ok((numbers.collect(), notes.collect()))
    }

    fn acquisition(
        &self,
        py: Python<'_>,
        points: &Bound<'_, PyAny>,
        method: &str,
    ) -> PyResult<Vec<f64>> {
        let method = method.parse::<slopewise::Method>().map_err(raise)?;
        let points = many_params(points)?;
        self.with(py, move |model| model.acquisition(&points, method))
    }

    fn recommend(&self, py: Python<'_>, basis: &str) -> PyResult<String> {
        let basis = basis.parse::<Basis>().map_err(raise)?;
        self.with(py, move |model| model.recommend(basis))
            .map(|best| export::recommendation_json(&self.objectives, &best, None))
    }

    fn front(&self, py: Python<'_>) -> PyResult<Front> {
        let front = self.with(py, slopewise::Model::front)?;
        let as_json = |trade_off| export::recommendation_json(&self.objectives, trade_off, None);
        let trade_offs = front.trade_offs.iter().map(as_json).collect();
        let notes = front.notes.iter().map(Note::to_string).collect();
        Ok((trade_offs, front.thresholds, front.hypervolume, notes))
    }

    fn leave_one_out(&self, py: Python<'_>, outcome: String) -> PyResult<Vec<(u64, f64, f64)>> {
        let held_out = self.with(py, move |model| model.leave_one_out_of(&outcome))?;
        Ok(held_out.iter().map(|at| (at.trial, at.mean, at.sd)).collect())
    }

    fn expected_gain(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, slopewise::Model::expected_gain)
    }

    fn remaining_gain(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, slopewise::Model::remaining_gain)
    }

    fn summary(&self, outcome: &str) -> PyResult<(String, String, f64, f64, usize)> {
        let summary = self.model.summary_of(outcome).map_err(raise)?;
        Ok((summary.kernel, summary.warp, summary.noise, summary.jitter, summary.rows))
    }

    fn notes(&self) -> Vec<String> {
        self.model.notes().iter().map(Note::to_string).collect()
    }
}
