//! The gradient of one value's knowledge gradient, with the alternatives held fixed.

use slopewise_numerics::dense::View;

use super::{Envelope, LineGradient, Lines, LogKnowledgeGradient, Weighted};
use crate::Error;
use crate::posterior::pull_back::ByLines;
use crate::posterior::reduce::log_mean_exp;

impl LogKnowledgeGradient<'_> {
    /// Returns the log knowledge gradient of a value at `x`, and writes its gradient.
    pub(super) fn differentiate(&self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let (measurement, alternatives) = self.measure(x)?;
        let alternatives = &*alternatives;
        let new_point = alternatives.len();
        let width = new_point + 1;
        let count = self.lines(alternatives);
        let slopes = &measurement.slopes[0][..count];
        let after = self
            .feasibility
            .as_ref()
            .map(|feasibility| feasibility.after(&measurement))
            .transpose()?;
        let log_weights = after.as_ref().map(|after| after.log_weights(0, count)).transpose()?;
        let log_weights = log_weights.unwrap_or_default();
        let scenarios = self.preposterior.scenarios;
        let mut by_intercepts = vec![0.0; scenarios * width];
        let mut by_slopes = vec![0.0; scenarios * width];
        let mut by_log_weights = vec![0.0; log_weights.len()];
        let mut envelope = Envelope::default();
        let mut weighted = Weighted::default();
        let mut intercepts = Vec::new();
        let mut shares = Vec::new();
        for scenario in 0..scenarios {
            self.fill_intercepts(alternatives, &measurement, 0, scenario, &mut intercepts);
            let by_line = LineGradient {
                by_intercept: &mut by_intercepts[scenario * width..][..width],
                by_slope: &mut by_slopes[scenario * width..][..width],
            };
            if let Some(feasibility) = &self.feasibility {
                let span = scenario * count..(scenario + 1) * count;
                let lines = Lines {
                    intercepts: &intercepts,
                    slopes,
                    log_weights: &log_weights[span.clone()],
                };
                shares.push(feasibility.log_gain(scenario, &lines, &mut weighted));
                weighted.write_gradient(by_line, &mut by_log_weights[span]);
            } else {
                shares.push(self.in_scenario(&intercepts, slopes, &mut envelope, Some(by_line)));
            }
        }
        let value = log_mean_exp(&mut shares);

        let by_scenario = shares.iter().zip(by_intercepts.chunks(width));
        let by = ByLines {
            slopes: View::row(&shares).times(View::new(&by_slopes, scenarios, width)),
            new_means: by_scenario.map(|(share, by)| share * by[new_point]).collect(),
            new_variance: 0.0,
        };
        let by_noise = self.preposterior.pull_back(alternatives, &measurement, &by, gradient)?;
        let model = self.preposterior.belief.posterior.model();
        self.situation.add_noise_gradient(model, x, by_noise, gradient)?;
        if let Some(after) = after {
            for (entry, by) in by_log_weights.iter_mut().enumerate() {
                *by *= shares[entry / count];
            }
            after.add_gradient(&by_log_weights, gradient)?;
        }
        Ok(value)
    }
}
