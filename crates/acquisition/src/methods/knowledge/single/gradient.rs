//! The gradient of one value's knowledge gradient, with the alternatives held fixed.

use slopewise_kernels::{Expansion, Functional, Functionals};
use slopewise_numerics::dense::View;
use slopewise_numerics::simd::{add_scaled, dot};

use super::{Envelope, LineGradient, LogKnowledgeGradient};
use crate::posterior::preposterior::{Alternatives, Measurements};
use crate::posterior::reduce::log_mean_exp;
use crate::{Error, TargetPosterior};

impl LogKnowledgeGradient<'_> {
    /// Returns the log knowledge gradient of a value at `x`, and writes its gradient.
    pub(super) fn differentiate(&self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let (measurement, alternatives) = self.measure(x)?;
        let alternatives = &*alternatives;
        let new_point = alternatives.len();
        let lines = new_point + 1;
        let scenarios = self.preposterior.scenarios;
        let mut by_intercepts = vec![0.0; scenarios * lines];
        let mut by_slopes = vec![0.0; scenarios * lines];
        let mut envelope = Envelope::default();
        let mut intercepts = Vec::new();
        let mut shares = Vec::new();
        for scenario in 0..scenarios {
            self.fill_intercepts(alternatives, &measurement, 0, scenario, &mut intercepts);
            let slopes = &measurement.slopes[0][..intercepts.len()];
            let by_line = LineGradient {
                by_intercept: &mut by_intercepts[scenario * lines..][..lines],
                by_slope: &mut by_slopes[scenario * lines..][..lines],
            };
            shares.push(self.in_scenario(&intercepts, slopes, &mut envelope, Some(by_line)));
        }
        let value = log_mean_exp(&mut shares);

        let by_slope = View::row(&shares).times(View::new(&by_slopes, scenarios, lines));
        let by_covariance: Vec<f64> =
            by_slope.iter().map(|by| by / measurement.spreads[0]).collect();
        self.move_measurement(alternatives, &measurement, &by_covariance, gradient)?;
        let weighted = shares.iter().zip(by_intercepts.chunks(lines));
        let by_new_mean: Vec<f64> = weighted.map(|(share, by)| share * by[new_point]).collect();
        self.move_new_alternative(&measurement, &by_new_mean, by_covariance[new_point], gradient)?;
        Ok(value)
    }

    /// Writes the gradient as the measurement moves, with all alternatives held still, given the
    /// derivatives in its covariances with them.
    fn move_measurement(
        &self,
        alternatives: &Alternatives,
        measurement: &Measurements,
        by_covariance: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let belief = &self.preposterior.belief;
        let TargetPosterior { posterior, target, .. } = belief;
        let kernel = posterior.model().kernel();
        let x = measurement.rows.points();
        let at = Functional::value(x);
        let new_point = alternatives.len();
        let by_variance =
            -0.5 * dot(by_covariance, &measurement.slopes[0]) / measurement.spreads[0];

        // Through what the data explain.
        let mut on_data = vec![0.0; belief.rows()];
        let whitened = View::new(&alternatives.whitened, alternatives.len(), belief.rows());
        View::row(&by_covariance[..new_point]).add_times(whitened, -1.0, &mut on_data);
        add_scaled(&mut on_data, -by_covariance[new_point], &measurement.as_alternatives.whitened);
        add_scaled(&mut on_data, -2.0 * by_variance, &measurement.whitened);
        posterior.factor().whiten_transposed(&mut on_data);
        kernel.expand(
            at,
            &Expansion::new(posterior.observations().functionals(), &on_data)?,
            gradient,
        );

        // Through the prior variance, the prior covariances and the noise.
        let mut term = vec![0.0; x.len()];
        kernel.expand(at, &Expansion::new(&measurement.rows, &[1.0])?, &mut term);
        add_scaled(gradient, 2.0 * by_variance, &term);
        let all = [&alternatives.points[..], &measurement.as_alternatives.points].concat();
        let all = Functionals::values(target.dimension(), &all)?;
        target.pull(&Expansion::new(&all, by_covariance)?, at, &mut term)?;
        add_scaled(gradient, 1.0, &term);
        self.situation.add_noise_gradient(posterior.model(), x, by_variance, gradient)
    }

    /// Adds the gradient as the measurement's own alternative moves with it, given the derivatives
    /// in that one's mean in each scenario, and in its covariance with the measurement.
    fn move_new_alternative(
        &self,
        measurement: &Measurements,
        by_new_mean: &[f64],
        by_covariance: f64,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let by_mean: f64 = by_new_mean.iter().sum();
        if by_mean == 0.0 && by_covariance == 0.0 {
            return Ok(());
        }
        let belief = &self.preposterior.belief;
        let pending = self.preposterior.pending;
        let mut weights = vec![0.0; belief.rows()];
        for (draw, &by) in self.preposterior.draws.chunks(pending.max(1)).zip(by_new_mean) {
            add_scaled(&mut weights[belief.rows() - pending..], by, draw);
        }
        add_scaled(&mut weights, -by_covariance, &measurement.whitened);
        belief.posterior.factor().whiten_transposed(&mut weights);
        add_scaled(&mut weights, by_mean, belief.posterior.weights());
        weights.push(by_covariance);

        let x = &measurement.as_alternatives.points;
        let link = belief.target.extend(&belief.link, &measurement.rows)?;
        let mut term = vec![0.0; x.len()];
        belief.target.expansion(&link, &weights)?.evaluate(x, &mut term);
        belief.prior_mean.add_gradient(Functional::value(x), by_mean, &mut term);
        add_scaled(gradient, 1.0, &term);
        Ok(())
    }
}
