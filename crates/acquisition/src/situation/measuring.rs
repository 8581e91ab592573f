//! What measurements yield and cost.

use slopewise_gp_core::{Model, Noise, Observations, Posterior};
use slopewise_kernels::{Functional, Functionals, check_length};

use super::{NoiseOfValues, Situation};
use crate::error::require;
use crate::{Batch, Error};

/// The step by which a user's cost or noise is differenced, as a share of the axis.
const STEP: f64 = 1e-6;

/// The functionals that some measurements yield, and the variances of their noise.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub(crate) functionals: Functionals,
    pub(crate) noise: Vec<f64>,
}

impl Rows {
    pub(crate) fn len(&self) -> usize {
        self.noise.len()
    }

    /// The posterior after these rows come out as expected, or their values as `lie`.
    pub(crate) fn believed(
        &self,
        posterior: &Posterior,
        lie: Option<f64>,
    ) -> Result<Posterior, Error> {
        let joint = posterior.joint(&self.functionals)?;
        let mut data = Observations::new(posterior.dimension());
        for (i, row) in self.functionals.iter().enumerate() {
            let outcome = lie.filter(|_| row.order() == 0).unwrap_or(joint.mean()[i]);
            data.push(row, outcome, Noise::variance(self.noise[i]))?;
        }
        Ok(posterior.extended(&data)?)
    }

    /// Values at `points`, all with one noise.
    pub(crate) fn values(dimension: usize, points: &[f64], noise: f64) -> Result<Self, Error> {
        let functionals = Functionals::values(dimension, points)?;
        Ok(Self { noise: vec![noise; functionals.len()], functionals })
    }
}

impl Situation<'_> {
    /// The variance of the noise on a new value at `x`.
    pub fn noise_variance(&self, model: &Model, x: &[f64]) -> Result<f64, Error> {
        check_length("a point", self.dimension(), x.len())?;
        match &self.noise {
            NoiseOfValues::Constant(noise) => Ok(model.noise_variance(noise)?),
            NoiseOfValues::Varying(noise) => Ok(model.noise_variance(&noise(x))?),
        }
    }

    /// Adds `scale` times the gradient of the noise's variance.
    pub(crate) fn add_noise_gradient(
        &self,
        model: &Model,
        x: &[f64],
        scale: f64,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        match self.noise {
            NoiseOfValues::Constant(_) => Ok(()),
            NoiseOfValues::Varying(_) => {
                self.add_difference(|x| self.noise_variance(model, x), x, scale, gradient)
            }
        }
    }

    /// The [cost](Self::cost) of measuring at `x`.
    pub fn cost_at(&self, x: &[f64]) -> Result<f64, Error> {
        check_length("a point", self.dimension(), x.len())?;
        let cost = self.cost.as_ref().map_or(1.0, |cost| cost(x));
        require(cost > 0.0 && cost.is_finite(), || {
            format!("a cost must be positive and finite, but is {cost} at {x:?}")
        })?;
        Ok(cost)
    }

    /// Adds `scale` times the gradient of a user's function, by differences within the real axes.
    pub(crate) fn add_difference(
        &self,
        f: impl Fn(&[f64]) -> Result<f64, Error>,
        x: &[f64],
        scale: f64,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let domain = self.measurable()?;
        let mut moved = x.to_vec();
        for axis in (0..x.len()).filter(|&axis| domain.is_continuous(axis)) {
            let low = domain.bounds().low()[axis];
            let high = domain.bounds().high()[axis];
            let ends = [-STEP, STEP].map(|step| (x[axis] + step * (high - low)).clamp(low, high));
            let [below, above] = ends.map(|end| {
                moved[axis] = end;
                f(&moved)
            });
            moved[axis] = x[axis];
            if ends[0] < ends[1] {
                gradient[axis] += scale * (above? - below?) / (ends[1] - ends[0]);
            }
        }
        Ok(())
    }

    /// The noise variance of the partial along each axis that has one.
    pub(crate) fn slope_noises(&self, model: &Model) -> Result<Vec<(usize, f64)>, Error> {
        self.slopes.iter().map(|(axis, noise)| Ok((*axis, model.noise_variance(noise)?))).collect()
    }

    /// The rows of the pending measurements, followed by those of `batch`. A point that has no
    /// direction, though one can be chosen, yields only its value.
    pub(crate) fn rows(&self, model: &Model, batch: &Batch) -> Result<Rows, Error> {
        let slopes = self.slope_noises(model)?;
        let mut rows = Rows { functionals: Functionals::new(self.dimension()), noise: Vec::new() };
        let pending = self.pending.iter().map(|pending| (&pending.x[..], &pending.direction));
        let new = batch.points.chunks(self.dimension()).map(|x| (x, &batch.direction));
        for (x, direction) in pending.chain(new) {
            rows.functionals.push(Functional::value(x))?;
            rows.noise.push(self.noise_variance(model, x)?);
            if let Some(direction) = direction {
                rows.functionals.push(Functional::value(x).along(direction))?;
                rows.noise.push(
                    slopes.iter().map(|&(axis, noise)| direction[axis].powi(2) * noise).sum(),
                );
            } else if !self.chooses_direction {
                for &(axis, noise) in &slopes {
                    rows.functionals.push_partial(x, axis)?;
                    rows.noise.push(noise);
                }
            }
        }
        Ok(rows)
    }
}
