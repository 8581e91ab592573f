//! The chain rule from what one new value does to the alternatives, back to its point.

use slopewise_kernels::{Expansion, Functional, Functionals};
use slopewise_numerics::dense::View;
use slopewise_numerics::simd::{add_scaled, dot};

use super::preposterior::{Alternatives, Measurements, Preposterior};
use crate::{Error, TargetPosterior};

/// A function's derivatives in all that moves with a measurement.
pub(crate) struct ByLines {
    /// In its slope at each alternative, and then at its own point.
    pub(crate) slopes: Vec<f64>,
    /// In the mean at its own point, for each scenario.
    pub(crate) new_means: Vec<f64>,
    /// In the variance at its own point.
    pub(crate) new_variance: f64,
}

impl ByLines {
    pub(crate) fn zero(alternatives: usize, scenarios: usize) -> Self {
        Self {
            slopes: vec![0.0; alternatives + 1],
            new_means: vec![0.0; scenarios],
            new_variance: 0.0,
        }
    }
}

impl Preposterior<'_> {
    /// Writes a function's gradient in the point of a lone `measurement`, with its noise and the
    /// `alternatives` held fixed. Returns the derivative in the noise's variance.
    pub(crate) fn pull_back(
        &self,
        alternatives: &Alternatives,
        measurement: &Measurements,
        by: &ByLines,
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let by_covariance: Vec<f64> =
            by.slopes.iter().map(|by| by / measurement.spreads[0]).collect();
        let by_variance =
            self.move_measurement(alternatives, measurement, &by_covariance, gradient)?;
        self.move_new_alternative(measurement, by, by_covariance[alternatives.len()], gradient)?;
        Ok(by_variance)
    }

    /// Writes the gradient as the measurement moves, with all alternatives held still, given the
    /// derivatives in its covariances with them. Returns the derivative in its variance.
    fn move_measurement(
        &self,
        alternatives: &Alternatives,
        measurement: &Measurements,
        by_covariance: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let belief = &self.belief;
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

        // Through the prior variance and the prior covariances.
        let mut term = vec![0.0; x.len()];
        kernel.expand(at, &Expansion::new(&measurement.rows, &[1.0])?, &mut term);
        add_scaled(gradient, 2.0 * by_variance, &term);
        let all = [&alternatives.points[..], &measurement.as_alternatives.points].concat();
        let all = Functionals::values(target.dimension(), &all)?;
        target.pull(&Expansion::new(&all, by_covariance)?, at, &mut term)?;
        add_scaled(gradient, 1.0, &term);
        Ok(by_variance)
    }

    /// Adds the gradient as the measurement's own alternative moves with it, given the derivatives
    /// in that one's beliefs, and in its covariance with the measurement.
    fn move_new_alternative(
        &self,
        measurement: &Measurements,
        by: &ByLines,
        by_covariance: f64,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let by_mean: f64 = by.new_means.iter().sum();
        if by_mean == 0.0 && by_covariance == 0.0 && by.new_variance == 0.0 {
            return Ok(());
        }
        let belief = &self.belief;
        let pending = self.pending;
        let mut weights = vec![0.0; belief.rows()];
        for (draw, &by) in self.draws.chunks(pending.max(1)).zip(&by.new_means) {
            add_scaled(&mut weights[belief.rows() - pending..], by, draw);
        }
        add_scaled(&mut weights, -by_covariance, &measurement.whitened);
        let x = &measurement.as_alternatives.points;
        if by.new_variance != 0.0 {
            let twice = 2.0 * by.new_variance;
            add_scaled(&mut weights, -twice, &measurement.as_alternatives.whitened);
            let here = Functionals::values(x.len(), x)?;
            belief.target.add_covariance_gradient(
                x,
                &Expansion::new(&here, &[twice])?,
                &mut gradient[..x.len()],
            )?;
        }
        belief.posterior.factor().whiten_transposed(&mut weights);
        add_scaled(&mut weights, by_mean, belief.posterior.weights());
        weights.push(by_covariance);

        let link = belief.target.extend(&belief.link, &measurement.rows)?;
        let mut term = vec![0.0; x.len()];
        belief.target.expansion(&link, &weights)?.evaluate(x, &mut term);
        belief.prior_mean.add_gradient(Functional::value(x), by_mean, &mut term);
        add_scaled(gradient, 1.0, &term);
        Ok(())
    }
}
