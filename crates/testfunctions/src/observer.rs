use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{Error, TestFunction};

/// A test function as an experiment sees it. By default it is exact and gives no partials.
#[derive(Clone, Debug)]
pub struct Observer {
    function: TestFunction,
    random: ChaCha8Rng,
    sd: f64,
    partials: Vec<usize>,
}

/// One measurement by an [`Observer`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observed {
    /// The measured value, with any noise.
    pub value: f64,
    /// For each axis, its partial if that is shown.
    pub partials: Vec<Option<f64>>,
}

impl Observer {
    pub(crate) fn new(function: TestFunction, seed: u64) -> Self {
        Self { function, random: ChaCha8Rng::seed_from_u64(seed), sd: 0.0, partials: Vec::new() }
    }

    /// Adds normal noise of this standard deviation to the value and to each partial.
    #[must_use]
    pub fn noise(self, sd: f64) -> Self {
        Self { sd, ..self }
    }

    /// Shows the partials along these axes.
    #[must_use]
    pub fn partials(self, axes: &[usize]) -> Self {
        Self { partials: axes.to_vec(), ..self }
    }

    /// Measures at `x`.
    pub fn observe(&mut self, x: &[f64]) -> Result<Observed, Error> {
        if !(0.0..f64::INFINITY).contains(&self.sd)
            || self.partials.iter().any(|&axis| axis >= x.len())
        {
            return Err(Error(format!(
                "the noise, {}, must be at least 0, and the axes, {:?}, below the dimension",
                self.sd, self.partials
            )));
        }
        let (value, gradient) = if self.partials.is_empty() {
            (self.function.value(x)?, Vec::new())
        } else {
            self.function.value_and_gradient(x)?
        };
        let mut noisy = |exact: f64| exact + self.sd * self.random.sample::<f64, _>(StandardNormal);
        Ok(Observed {
            value: noisy(value),
            partials: (0..x.len())
                .map(|axis| self.partials.contains(&axis).then(|| noisy(gradient[axis])))
                .collect(),
        })
    }
}
