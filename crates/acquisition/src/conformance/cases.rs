//! The posteriors and points on which acquisition functions are checked.

use std::sync::Arc;

use slopewise_gp_core::{Mean, Model, Noise, Observations, Posterior};
use slopewise_inner_optimizers::{Axis, Bounds, Domain};
use slopewise_kernels::{
    IntoKernel, Kernel, Matern52, Measure, Radial, Scaled, SquaredExponential,
};
use slopewise_numerics::random::{Stream, latin_hypercube};

use crate::{Constraint, Error, Feature, Situation};

/// The measurements of a case: so few, at so short a lengthscale, that every point is still
/// uncertain.
pub(super) const MEASUREMENTS: usize = 3;
const LENGTHSCALE: f64 = 0.2;
/// The kernel's variance. It is not 1, which would hide a variance that is taken for a standard
/// deviation.
const VARIANCE: f64 = 1.7;
const NOISE: f64 = 0.05;
pub(super) const POINTS: usize = 4;
/// Differences need this much room inside the box.
pub(super) const ROOM: f64 = 0.02;
const UNIT: Axis = Axis::Real { low: 0.0, high: 1.0 };

pub(super) struct Case {
    pub(super) description: String,
    pub(super) posterior: Posterior,
    pub(super) measured_point: Vec<f64>,
    /// Where to check, end to end.
    pub(super) points: Vec<f64>,
    noise: Noise,
}

/// All that a case is made from. Its points lie in the unit box, end to end.
pub(super) struct Plan {
    /// How a failure names the case.
    pub(super) name: String,
    pub(super) kernel: Arc<dyn Kernel>,
    /// The variance of the noise on each measurement.
    pub(super) noise: f64,
    pub(super) has_gradients: bool,
    pub(super) measured: Vec<f64>,
    pub(super) checked: Vec<f64>,
}

impl Case {
    /// The number of fixed cases: three dimensions, two kernels, with noise or without, and with
    /// gradients or without.
    pub(super) const COUNT: usize = 24;

    /// One of the fixed cases.
    pub(super) fn fixed(index: usize) -> Result<Self, Error> {
        let [is_rough, is_noisy, has_gradients] = [1, 2, 4].map(|bit| index & bit != 0);
        let dimension = 1 + index / 8;
        let lengthscales = vec![LENGTHSCALE * (dimension as f64).sqrt(); dimension];
        let kernel = if is_rough {
            Radial::new(Matern52, &lengthscales)?.into_kernel()
        } else {
            Radial::new(SquaredExponential, &lengthscales)?.into_kernel()
        };
        let mut stream = Stream::new(index as u64);
        let measured = latin_hypercube(MEASUREMENTS, dimension, stream.seed());
        Self::new(Plan {
            name: format!("case {index}: {}", kernel.name()),
            kernel: Scaled::new(kernel, VARIANCE)?.into_kernel(),
            noise: if is_noisy { NOISE } else { 0.0 },
            has_gradients,
            measured,
            checked: (0..POINTS * dimension)
                .map(|_| ROOM + (1.0 - 2.0 * ROOM) * stream.uniform())
                .collect(),
        })
    }

    pub(super) fn new(plan: Plan) -> Result<Self, Error> {
        let Plan { name, kernel, noise, has_gradients, measured, checked } = plan;
        let dimension = kernel.dimension();
        let description = format!(
            "{name} in {dimension} dimensions, on {} {}",
            if noise > 0.0 { "noisy" } else { "exact" },
            if has_gradients { "values and gradients" } else { "values" },
        );
        let noise = Noise::variance(noise);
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
            posterior: Model::new(kernel).with_mean(trend).condition(&data)?,
            measured_point: measured[..dimension].to_vec(),
            points: checked,
            noise,
        })
    }

    /// The case for strategies: noisy values in two dimensions.
    pub(super) fn for_strategies() -> Result<Self, Error> {
        Self::fixed(11)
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

    /// The situation with one feature, for a case in two dimensions. No point may be repeated.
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
