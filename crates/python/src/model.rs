use std::sync::Arc;

use pyo3::prelude::*;
use slopewise::Basis;
use slopewise_store::export;

use crate::background;
use crate::convert::{many_params, raise};

/// The mean, the standard deviation, the probability of being feasible, and each constraint's first two.
type Prediction = (f64, f64, f64, Vec<(f64, f64)>);

#[pyclass(frozen, module = "slopewise._native")]
pub(crate) struct Model(pub(crate) Arc<slopewise::Model>);

impl Model {
    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&slopewise::Model) -> Result<T, slopewise::Error> + Send + 'static,
    ) -> PyResult<T> {
        let model = self.0.clone();
        background::compute(py, move || Ok(question(&model)?))
    }
}

#[pymethods]
impl Model {
    fn predict(&self, py: Python<'_>, points: &Bound<'_, PyAny>) -> PyResult<Vec<Prediction>> {
        let points = many_params(points)?;
        let predictions = self.with(py, move |model| model.predict_many(&points))?;
        Ok(predictions
            .into_iter()
            .map(|at| {
                (
                    at.mean,
                    at.sd,
                    at.feasibility,
                    at.constraints.iter().map(|one| (one.mean, one.sd)).collect(),
                )
            })
            .collect())
    }

    fn acquisition(
        &self,
        py: Python<'_>,
        points: &Bound<'_, PyAny>,
        method: &str,
    ) -> PyResult<Vec<f64>> {
        let (method, points) =
            (method.parse::<slopewise::Method>().map_err(raise)?, many_params(points)?);
        self.with(py, move |model| model.acquisition(&points, method))
    }

    fn recommend(&self, py: Python<'_>, basis: &str) -> PyResult<String> {
        let basis = basis.parse::<Basis>().map_err(raise)?;
        self.with(py, move |model| model.recommend(basis))
            .map(|best| export::recommendation_json(&best, None))
    }

    fn leave_one_out(&self, py: Python<'_>) -> PyResult<Vec<(u64, f64, f64)>> {
        let held_out = self.with(py, slopewise::Model::leave_one_out)?;
        Ok(held_out.iter().map(|at| (at.trial, at.mean, at.sd)).collect())
    }

    fn expected_gain(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, slopewise::Model::expected_gain)
    }

    fn summary(&self) -> (String, String, f64, f64, usize, Vec<String>) {
        let (summary, notes) =
            (self.0.summary(), self.0.notes().iter().map(ToString::to_string).collect());
        (summary.kernel, summary.warp, summary.noise, summary.jitter, summary.rows, notes)
    }
}
