use std::borrow::Cow;

use slopewise_gp_core::Posterior;
use slopewise_gp_core::linalg::add_scaled;
use slopewise_kernels::{Expansion, Functional, Functionals, check_length};

use super::Rivals;
use crate::normals::Normals;
use crate::pointwise::{log_improvement, positive_sd};
use crate::score::log_mean_exp;
use crate::situation::Rows;
use crate::{Error, Pointwise, Score, TargetPosterior};

/// Draws of the rivals' values. Only those are sampled, so few are needed.
const DRAWS: usize = 64;

/// The log of the expected improvement that one point adds to others whose values are uncertain.
///
/// It averages the closed form of EI over draws of the others, so it is smooth, and keeps a slope
/// where every sample of a plain Monte Carlo estimate would be zero. With no others it is log EI.
pub struct LogImprovement<'a> {
    /// As if the rivals were known, and equal to their means.
    posterior: Cow<'a, Posterior>,
    rivals: usize,
    /// For each draw, the rivals' standard normal scores, and the value to improve on.
    draws: Vec<f64>,
    bests: Vec<f64>,
}

impl<'a> LogImprovement<'a> {
    pub(super) fn new(posterior: &'a Posterior, rivals: &Rivals, seed: u64) -> Result<Self, Error> {
        let count = rivals.rows.len();
        if count == 0 {
            return Ok(Self {
                posterior: Cow::Borrowed(posterior),
                rivals: 0,
                draws: Vec::new(),
                bests: vec![rivals.best],
            });
        }
        let known = Rows { functionals: rivals.rows.clone(), noise: vec![0.0; count] }
            .believed(posterior, None)?;
        let means = &known.observations().values()[posterior.weights().len()..];
        let factor =
            known.factor().trailing(count).ok_or(slopewise_gp_core::Error::NotPositiveDefinite)?;
        let draws = Normals::new(count, DRAWS, seed).all();
        let deviations = factor.colour(&draws);
        let bests =
            deviations.chunks(count).map(|deviations| rivals.least(means, deviations)).collect();
        Ok(Self { posterior: Cow::Owned(known), rivals: count, draws, bests })
    }

    /// The score if there are no rivals.
    fn plain(&self) -> Option<Pointwise<'_>> {
        (self.rivals == 0)
            .then(|| Pointwise::log_expected_improvement(&self.posterior, self.bests[0]))
    }

    /// For each draw, log EI and its derivatives. `whitened` is L⁻¹k(X, x), whose last entries say
    /// how far each rival's score moves the mean.
    fn terms(&self, mean: f64, variance: f64, whitened: &[f64]) -> impl Iterator<Item = [f64; 3]> {
        let (sd, loadings) = (positive_sd(variance), &whitened[whitened.len() - self.rivals..]);
        self.draws.chunks(self.rivals).zip(&self.bests).map(move |(draw, &best)| {
            log_improvement(
                best,
                mean + draw.iter().zip(loadings).map(|(a, b)| a * b).sum::<f64>(),
                sd,
            )
        })
    }
}

impl Score for LogImprovement<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let mut value = [0.0];
        self.values(x, &mut value).map(|()| value[0])
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        if let Some(plain) = self.plain() {
            return plain.value_and_gradient(x, gradient);
        }
        check_length("a point", self.posterior.dimension(), x.len())?;
        check_length("the gradient", x.len(), gradient.len())?;
        let here = Functionals::values(x.len(), x)?;
        let joint = self.posterior.joint(&here)?;
        let variance = joint.covariance()[0];
        let terms: Vec<[f64; 3]> =
            self.terms(joint.mean()[0], variance, joint.whitened()).collect();
        let mut shares: Vec<f64> = terms.iter().map(|term| term[0]).collect();
        let value = log_mean_exp(&mut shares);

        let (mut by_mean, mut by_sd, mut weights) = (0.0, 0.0, vec![0.0; joint.whitened().len()]);
        let first = weights.len() - self.rivals;
        for ((term, share), draw) in terms.iter().zip(shares).zip(self.draws.chunks(self.rivals)) {
            (by_mean, by_sd) = (by_mean + share * term[1], by_sd + share * term[2]);
            add_scaled(&mut weights[first..], share * term[1], draw);
        }
        self.posterior.factor().whiten_transposed(&mut weights);
        let through_draws = Expansion::new(self.posterior.observations().functionals(), &weights)?;
        self.posterior.model().kernel().expand(Functional::value(x), &through_draws, gradient);
        add_scaled(
            gradient,
            1.0,
            &joint.pull_back(&[by_mean], &[0.5 * by_sd / positive_sd(variance)])?,
        );
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        if let Some(plain) = self.plain() {
            return plain.values(points, out);
        }
        let (beliefs, whitened) = TargetPosterior::new(&self.posterior, None)?.whitened(points)?;
        check_length("the scores", beliefs.len(), out.len())?;
        for ((out, belief), whitened) in
            out.iter_mut().zip(beliefs).zip(whitened.chunks(self.posterior.weights().len()))
        {
            *out = log_mean_exp(
                &mut self
                    .terms(belief.mean, belief.variance, whitened)
                    .map(|term| term[0])
                    .collect::<Vec<_>>(),
            );
        }
        Ok(())
    }

    fn is_log(&self) -> bool {
        true
    }
}
