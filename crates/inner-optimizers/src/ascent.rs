use crate::error::{check_point, require};
use crate::{Error, Termination};

/// Projected stochastic gradient ascent.
#[derive(Clone, Debug)]
pub struct StochasticAscent {
    rate: f64,
    /// None for Adam.
    decay: Option<f64>,
    steps: usize,
    scales: Option<Vec<f64>>,
}

/// Where a [`StochasticAscent`] ended. It never sees values, so it has none.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ascended {
    /// The last point.
    pub x: Vec<f64>,
    /// Why it stopped.
    pub termination: Termination,
}

impl StochasticAscent {
    /// Adam (Kingma and Ba 2015), with steps of about `rate` that shrink to a tenth of that by the
    /// end. The gradient's scale does not matter. Its memory is short (β₁ = 0.7, β₂ = 0.95), to suit
    /// runs of tens of steps.
    pub fn adam(rate: f64) -> Self {
        Self { rate, decay: None, steps: 100, scales: None }
    }

    /// Plain steps of rate/tᵉ times the gradient, as in Wu et al. (2017), who take e = 0.7.
    pub fn decaying(rate: f64, exponent: f64) -> Self {
        Self { decay: Some(exponent), ..Self::adam(rate) }
    }

    /// The number of steps; 100 by default.
    #[must_use]
    pub fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// Multiplies each coordinate's steps; 0 holds it still.
    #[must_use]
    pub fn scales(self, scales: &[f64]) -> Self {
        Self { scales: Some(scales.to_vec()), ..self }
    }

    /// `gradient(x, out)` writes an estimate of the gradient, and `project(x)` makes a point feasible.
    pub fn ascend(
        &self,
        mut gradient: impl FnMut(&[f64], &mut [f64]),
        mut project: impl FnMut(&mut [f64]),
        start: &[f64],
    ) -> Result<Ascended, Error> {
        const MEMORY: (f64, f64) = (0.7, 0.95);
        let scales = self.scales.clone().unwrap_or_else(|| vec![1.0; start.len()]);
        check_point(start, scales.len())?;
        let valid = scales
            .iter()
            .chain([&self.rate])
            .chain(&self.decay)
            .all(|value| *value >= 0.0 && value.is_finite());
        require(valid, || {
            "the rate, the exponent and the scales must be finite and at least 0".into()
        })?;
        let [mut slope, mut mean, mut square] = [(); 3].map(|()| vec![0.0; start.len()]);
        let (mut x, mut forgotten) = (start.to_vec(), (1.0, 1.0));
        project(&mut x);
        for step in 0..self.steps {
            gradient(&x, &mut slope);
            if !slope.iter().all(|partial| partial.is_finite()) {
                return Err(Error::NotFinite(x));
            }
            forgotten = (forgotten.0 * MEMORY.0, forgotten.1 * MEMORY.1);
            let annealed = self.rate
                * 0.1f64.powf(step as f64 / self.steps as f64)
                * (1.0 - forgotten.1).sqrt()
                / (1.0 - forgotten.0);
            for i in 0..x.len() {
                mean[i] += (1.0 - MEMORY.0) * (slope[i] - mean[i]);
                square[i] += (1.0 - MEMORY.1) * (slope[i] * slope[i] - square[i]);
                x[i] += scales[i]
                    * match self.decay {
                        Some(exponent) => {
                            self.rate * (step as f64 + 1.0).powf(-exponent) * slope[i]
                        }
                        None if square[i] > 0.0 => annealed * mean[i] / square[i].sqrt(),
                        None => 0.0,
                    };
            }
            project(&mut x);
        }
        Ok(Ascended { x, termination: Termination::Iterations })
    }
}
