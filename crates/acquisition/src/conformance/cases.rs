//! The posteriors and points on which acquisition functions are checked.

use slopewise_gp_core::{Mean, Model, Noise, Observations, Posterior};
use slopewise_inner_optimizers::{Axis, Bounds, Domain};
use slopewise_kernels::{IntoKernel, Matern52, Measure, Radial, Scaled, SquaredExponential};
use slopewise_numerics::random::{Stream, latin_hypercube};

use crate::{Constraint, Error, Feature, Situation};

/// So few measurements, at so short a lengthscale, that every point is still uncertain.
const MEASUREMENTS: usize = 3;
const LENGTHSCALE: f64 = 0.2;
/// Not 1, which would hide a variance that is taken for a standard deviation.
const VARIANCE: f64 = 1.7;
const NOISE: f64 = 0.05;
const POINTS: usize = 4;
const UNIT: Axis = Axis::Real { low: 0.0, high: 1.0 };

pub(super) struct Case {
    pub(super) description: String,
    pub(super) posterior: Posterior,
    pub(super) measured_point: Vec<f64>,
    /// Where to check, end to end.
    pub(super) points: Vec<f64>,
    noise: Noise,
}

impl Case {
    /// Three dimensions, two kernels, with noise or without, and with gradients or without.
    pub(super) const COUNT: usize = 24;

    pub(super) fn new(index: usize) -> Result<Self, Error> {
        let [is_rough, is_noisy, has_gradients] = [1, 2, 4].map(|bit| index & bit != 0);
        let dimension = 1 + index / 8;
        let lengthscales = vec![LENGTHSCALE * (dimension as f64).sqrt(); dimension];
        let kernel = if is_rough {
            Radial::new(Matern52, &lengthscales)?.into_kernel()
        } else {
            Radial::new(SquaredExponential, &lengthscales)?.into_kernel()
        };
        let description = format!(
            "case {index}: {} in {dimension} dimensions, on {} {}",
            kernel.name(),
            if is_noisy { "noisy" } else { "exact" },
            if has_gradients { "values and gradients" } else { "values" },
        );
        let noise = if is_noisy { Noise::variance(NOISE) } else { Noise::NONE };
        let mut stream = Stream::new(index as u64);
        let measured = latin_hypercube(MEASUREMENTS, dimension, stream.seed());
        let mut data = Observations::new(dimension);
        for x in measured.chunks(dimension) {
            let (sine, cosine) = (5.0 * x.iter().sum::<f64>()).sin_cos();
            data.push_value(x, sine, noise.clone())?;
            if has_gradients {
                data.push_gradient(x, &vec![5.0 * cosine; dimension], noise.clone())?;
            }
        }
        let trend = Mean::polynomial(dimension, 1)?.with_coefficients(&vec![0.1; dimension + 1])?;
        Ok(Self {
            description,
            posterior: Model::new(Scaled::new(kernel, VARIANCE)?)
                .with_mean(trend)
                .condition(&data)?,
            measured_point: measured[..dimension].to_vec(),
            // Differences need room inside the box.
            points: (0..POINTS * dimension).map(|_| 0.02 + 0.96 * stream.uniform()).collect(),
            noise,
        })
    }

    /// Noisy values in two dimensions.
    pub(super) fn for_strategies() -> Result<Self, Error> {
        Self::new(11)
    }

    pub(super) fn dimension(&self) -> usize {
        self.posterior.dimension()
    }

    fn situation_on(&self, domain: Domain) -> Situation<'_> {
        Situation::new(&self.posterior, domain).noise(self.noise.clone())
    }

    pub(super) fn situation(&self) -> Result<Situation<'_>, Error> {
        Ok(self.situation_on(Domain::continuous(&Bounds::unit(self.dimension()))?))
    }

    /// For the case [for strategies](Self::for_strategies). No point may be repeated.
    pub(super) fn situation_with(&self, feature: Option<Feature>) -> Result<Situation<'_>, Error> {
        let plain = self.situation()?;
        let situation = match feature {
            None => plain,
            Some(Feature::Batches) => plain.pending(&self.points[..self.dimension()], None),
            Some(Feature::MixedDomains) => {
                self.situation_on(Domain::new(vec![UNIT, Axis::Levels(vec![0.1, 0.5, 0.8])])?)
            }
            Some(Feature::Constraints) => plain.constraint(Constraint::within(
                &self.posterior,
                -0.5,
                2.0,
                self.noise.clone(),
            )?),
            Some(Feature::Costs) => plain.cost(|x| 1.0 + x[0]),
            Some(Feature::Averages) => {
                let measure = Measure::finite(&[0.2, 0.7], &[1.0, 2.0])?;
                self.situation_on(Domain::new(vec![UNIT])?).averaging(measure, vec![UNIT])
            }
        };
        Ok(situation.without_repeats(self.posterior.observations().functionals().points()))
    }
}
