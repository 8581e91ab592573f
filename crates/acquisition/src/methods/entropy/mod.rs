//! How much a measurement tells about the minimum (Frazier 2018, §4.3).

mod location;
mod max_value;
mod predictive;

use slopewise_gp_core::Posterior;
use slopewise_kernels::Functionals;
use slopewise_numerics::dense::Cholesky;
use slopewise_numerics::simd::add_scaled;

use crate::posterior::normals::Normals;
use crate::posterior::preposterior::OneStep;
use crate::posterior::reduce::argmin;
use crate::situation::Task;
use crate::{Error, Situation};
pub use location::EntropySearch;
pub use max_value::max_value_entropy;
pub use predictive::PredictiveEntropySearch;

/// A finite set that stands for the domain. The values there are μ + Lw for standard normal w.
struct Representers<'a> {
    one_step: OneStep<'a>,
    mean: Vec<f64>,
    factor: Cholesky,
    /// Draws of w, and for each the least representer.
    draws: Vec<f64>,
    minima: Vec<Least>,
}

struct Least {
    index: usize,
    value: f64,
}

impl<'a> Representers<'a> {
    fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        points: &[f64],
        draws: usize,
    ) -> Result<Self, Error> {
        let one_step = OneStep::new(posterior, situation, points, "entropy search")?;
        let rows = Functionals::values(posterior.dimension(), points)?;
        let joint = posterior.joint(&rows)?;
        let factor = joint.factor(&[])?;
        let draws = Normals::new(rows.len(), draws, situation.task_seed(Task::Fantasies)).all();
        let least = |values: &mut [f64]| {
            add_scaled(values, 1.0, joint.mean());
            let index = argmin(values);
            Least { index, value: values[index] }
        };
        let minima = factor.colour(&draws).chunks_mut(rows.len()).map(least).collect();
        Ok(Self { one_step, mean: joint.mean().to_vec(), factor, draws, minima })
    }

    /// The probability that each representer is the least.
    fn chances(&self) -> Vec<f64> {
        let mut chances = vec![0.0; self.mean.len()];
        for least in &self.minima {
            chances[least.index] += 1.0 / self.minima.len() as f64;
        }
        chances
    }

    /// The covariance of w with a standardized measurement, from that of the representers.
    fn loadings(&self, slopes: &[f64]) -> Vec<f64> {
        let mut loadings = slopes[..self.mean.len()].to_vec();
        self.factor.whiten(&mut loadings);
        loadings
    }
}
