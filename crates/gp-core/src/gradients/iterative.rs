//! Solving with the covariance matrix by conjugate gradients, without ever forming it.

use slopewise_inner_optimizers::Objective;
use slopewise_kernels::{Functional, Functionals, check_length};
use slopewise_numerics::simd::{add_scaled, dot};

use super::layout::Layout;
use super::operator::Operator;
use crate::error::require;
use crate::path::Path;
use crate::posterior::floor_variance;
use crate::{Belief, Error, Model, Observations};

/// Conditions on more gradients than can be factored, by preconditioned conjugate gradients.
///
/// For n points in d dimensions an iteration takes O(n²d) time, and the memory is O(n² + nd). The
/// kernel and the rows must be as for the [rotated form](crate::Form::Rotated), but the partials'
/// noise may be anything. Exact data at points that are close together, measured in lengthscales,
/// need many iterations; noise or [jitter](Model::with_least_jitter) helps.
///
/// ```
/// use slopewise_gp_core::kernels::{Matern52, Radial};
/// use slopewise_gp_core::{ConjugateGradients, Model, Noise, Observations};
///
/// let mut data = Observations::new(2);
/// for [x, y] in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]] {
///     data.push_value_and_gradient(&[x, y], x * y, Noise::NONE, &[y, x], Noise::NONE)?;
/// }
/// let model = Model::new(Radial::new(Matern52, &[2.0, 2.0])?);
/// let posterior = ConjugateGradients::new().condition(&model, &data)?;
/// assert!((posterior.predict(&[0.3, 0.3])?.mean - 0.09).abs() < 0.03);
/// # Ok::<(), slopewise_gp_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ConjugateGradients {
    tolerance: f64,
    max_iterations: usize,
}

impl Default for ConjugateGradients {
    fn default() -> Self {
        Self::new()
    }
}

struct Solution {
    weights: Vec<f64>,
    iterations: usize,
}

impl ConjugateGradients {
    /// A solver with a tolerance of 1e-8 and at most 5,000 iterations.
    pub fn new() -> Self {
        Self { tolerance: 1e-8, max_iterations: 5_000 }
    }

    /// A solve ends once its residual is this share of its right-hand side, with partials taken
    /// per lengthscale.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// A solve that needs more iterations fails with [`Error::NotConverged`].
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The posterior of `model`, given `data`.
    pub fn condition(
        &self,
        model: &Model,
        data: &Observations,
    ) -> Result<IterativePosterior, Error> {
        require(self.tolerance > 0.0 && self.tolerance < 1.0, || {
            format!("the tolerance must be between 0 and 1, but is {}", self.tolerance)
        })?;
        model.check(&data.rows)?;
        let layout = Layout::find(model, data).ok_or_else(|| {
            Error::Invalid(
                "conjugate gradients need a radial kernel, independent noise, and data that hold \
                 only values and whole gradients, with at least one gradient"
                    .into(),
            )
        })?;
        let operator = Operator::new(model, data, layout)?;
        let Solution { weights, iterations } = self.solve(&operator, &model.residuals(data))?;
        let model = model.clone();
        Ok(IterativePosterior {
            model,
            data: data.clone(),
            solver: *self,
            operator,
            weights,
            iterations,
        })
    }

    /// K⁻¹v, for a vector over the data's rows.
    fn solve(&self, operator: &Operator, vector: &[f64]) -> Result<Solution, Error> {
        let target = operator.pack(vector);
        let norm = |v: &[f64]| dot(v, v).sqrt();
        let allowed = self.tolerance * norm(&target);
        let mut solution = vec![0.0; target.len()];
        let mut residual = target.clone();
        let mut direction = vec![0.0; target.len()];
        let mut last_energy = f64::INFINITY;
        let mut iterations = 0;
        loop {
            // The updated residual drifts from the true one, so only the true one may end the solve.
            if norm(&residual) <= allowed {
                residual.clone_from(&target);
                add_scaled(&mut residual, -1.0, &operator.times(&solution));
                if norm(&residual) <= allowed && allowed.is_finite() {
                    return Ok(Solution { weights: operator.unpack(&solution), iterations });
                }
                last_energy = f64::INFINITY;
            }
            let mut next = operator.precondition(&residual);
            let energy = dot(&residual, &next);
            add_scaled(&mut next, energy / last_energy, &direction);
            direction = next;
            last_energy = energy;

            let image = operator.times(&direction);
            let step = energy / dot(&direction, &image);
            if !(step > 0.0 && step.is_finite()) || iterations == self.max_iterations {
                let residual = norm(&residual) / norm(&target);
                return Err(Error::NotConverged { iterations, residual });
            }
            add_scaled(&mut solution, step, &direction);
            add_scaled(&mut residual, -step, &image);
            iterations += 1;
        }
    }
}

/// A posterior from [`ConjugateGradients`]. It has no factor, and so no likelihood, samples or
/// acquisition functions: those need a [`Posterior`](crate::Posterior).
#[derive(Clone, Debug)]
pub struct IterativePosterior {
    model: Model,
    data: Observations,
    solver: ConjugateGradients,
    operator: Operator,
    weights: Vec<f64>,
    iterations: usize,
}

impl IterativePosterior {
    /// The posterior mean as a function, with its gradient. It takes O(nd), and is NaN at a point
    /// of the wrong length.
    pub fn mean(&self) -> Result<impl Objective + '_, Error> {
        Path::new(&self.model, &self.data.rows, &self.weights)
    }

    /// The belief about f(x), without noise. Its variance takes a solve.
    pub fn predict(&self, x: &[f64]) -> Result<Belief, Error> {
        check_length("a point", self.data.dimension(), x.len())?;
        let cross = self.model.block(&Functionals::values(x.len(), x)?, &self.data.rows);
        let at = Functional::value(x);
        let prior = self.model.kernel.evaluate(at, at);
        let explained = dot(&cross, &self.solver.solve(&self.operator, &cross)?.weights);
        let mean = self.model.mean.evaluate(at) + dot(&cross, &self.weights);
        Ok(Belief::new(mean, floor_variance(prior - explained, prior)))
    }

    /// α = K⁻¹(y − m): the posterior mean is m(x) + Σ αⱼ cov(f(x), observation j).
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The share of its prior variance that was added to each observation's noise.
    pub fn jitter(&self) -> f64 {
        self.operator.jitter()
    }

    /// The number of iterations that the weights took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}
