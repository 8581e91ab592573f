use crate::error::{check_point, require};
use crate::{Error, Termination};

/// The share of its first rate at which Adam ends, so that it settles despite the noise.
const FINAL_RATE: f64 = 0.1;

/// Projected stochastic gradient ascent.
#[derive(Clone, Debug)]
pub struct StochasticAscent {
    rate: f64,
    /// The exponent by which plain steps shrink; none for Adam.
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
    /// Why the ascent stopped.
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

    /// Ascends from `start`. `gradient(x, out)` writes an estimate of the gradient, and `project(x)`
    /// makes a point feasible.
    pub fn ascend(
        &self,
        mut gradient: impl FnMut(&[f64], &mut [f64]),
        mut project: impl FnMut(&mut [f64]),
        start: &[f64],
    ) -> Result<Ascended, Error> {
        let scales = self.scales.clone().unwrap_or_else(|| vec![1.0; start.len()]);
        check_point(start, scales.len())?;
        let mut settings = scales.iter().chain([&self.rate]).chain(&self.decay);
        require(settings.all(|value| *value >= 0.0 && value.is_finite()), || {
            "the rate, the exponent and the scales must be finite and at least 0".into()
        })?;
        let mut adam = Adam::new(start.len());
        let mut step = vec![0.0; start.len()];
        let mut slope = step.clone();
        let mut x = start.to_vec();
        project(&mut x);
        for taken in 0..self.steps {
            crate::interrupt::poll();
            gradient(&x, &mut slope);
            if !slope.iter().all(|partial| partial.is_finite()) {
                return Err(Error::NotFinite(x));
            }
            if let Some(exponent) = self.decay {
                let rate = self.rate * (taken as f64 + 1.0).powf(-exponent);
                for (step, slope) in step.iter_mut().zip(&slope) {
                    *step = rate * slope;
                }
            } else {
                let rate = self.rate * FINAL_RATE.powf(taken as f64 / self.steps as f64);
                adam.fill_step(rate, &slope, &mut step);
            }
            for ((x, scale), step) in x.iter_mut().zip(&scales).zip(&step) {
                *x += scale * step;
            }
            project(&mut x);
        }
        Ok(Ascended { x, termination: Termination::Iterations })
    }
}

/// Running means of the gradient and of its square.
struct Adam {
    mean: Vec<f64>,
    square: Vec<f64>,
    /// β₁ᵗ and β₂ᵗ: the weights that the means still give to their start at zero.
    mean_bias: f64,
    square_bias: f64,
}

impl Adam {
    const BETA_1: f64 = 0.7;
    const BETA_2: f64 = 0.95;

    fn new(dimension: usize) -> Self {
        let zeros = vec![0.0; dimension];
        Self { mean: zeros.clone(), square: zeros, mean_bias: 1.0, square_bias: 1.0 }
    }

    fn fill_step(&mut self, rate: f64, slope: &[f64], step: &mut [f64]) {
        self.mean_bias *= Self::BETA_1;
        self.square_bias *= Self::BETA_2;
        let rate = rate * (1.0 - self.square_bias).sqrt() / (1.0 - self.mean_bias);
        let moments = self.mean.iter_mut().zip(&mut self.square);
        for (((mean, square), slope), step) in moments.zip(slope).zip(step) {
            *mean += (1.0 - Self::BETA_1) * (slope - *mean);
            *square += (1.0 - Self::BETA_2) * (slope * slope - *square);
            *step = if *square > 0.0 { rate * *mean / square.sqrt() } else { 0.0 };
        }
    }
}
