use std::borrow::Cow;

use slopewise_gp_core::{self as gp, Belief, Posterior};
use slopewise_kernels::{Expansion, Functional, Functionals, check_length};
use slopewise_numerics::dense::transpose;
use slopewise_numerics::simd::{add_scaled, dispatch, dot};
use slopewise_numerics::vector;

use super::Baseline;
use crate::posterior::closed_forms::{Differentiated, log_mean_improvement, positive_sd};
use crate::posterior::normals::Normals;
use crate::situation::Rows;
use crate::{Error, Pointwise, Score, TargetPosterior};

/// Draws of the baseline's values. Only those are sampled, so few are needed.
const DRAWS: usize = 64;

/// The log of the expected improvement that one point adds to others whose values are uncertain.
///
/// It averages the closed form of EI over draws of the others, so it is smooth, and keeps a slope
/// where every sample of a plain Monte Carlo estimate would be zero. With no others it is log EI.
pub struct LogImprovement<'a> {
    /// The posterior as if the baseline's values were known, and equal to their means.
    posterior: Cow<'a, Posterior>,
    /// The number of the baseline's values that are uncertain.
    uncertain: usize,
    /// For each uncertain value, its standard normal score in each draw.
    scores: Vec<f64>,
    /// For each draw, the value to improve on.
    bests: Vec<f64>,
}

impl<'a> LogImprovement<'a> {
    pub(super) fn new(
        posterior: &'a Posterior,
        baseline: &Baseline,
        seed: u64,
    ) -> Result<Self, Error> {
        let uncertain = baseline.rows.len();
        if uncertain == 0 {
            let posterior = Cow::Borrowed(posterior);
            return Ok(Self {
                posterior,
                uncertain,
                scores: Vec::new(),
                bests: vec![baseline.best],
            });
        }
        let exact = Rows { functionals: baseline.rows.clone(), noise: vec![0.0; uncertain] };
        let known = exact.believed(posterior, None)?;
        let means = &known.observations().values()[posterior.weights().len()..];
        let factor = known.factor().trailing(uncertain).ok_or(gp::Error::NotPositiveDefinite)?;
        let draws = Normals::new(uncertain, DRAWS, seed).all();
        let deviations = factor.colour(&draws);
        let bests = deviations.chunks(uncertain).map(|draw| baseline.least(means, draw)).collect();
        let scores = transpose(&draws, DRAWS, uncertain);
        Ok(Self { posterior: Cow::Owned(known), uncertain, scores, bests })
    }

    /// The score if the baseline is known.
    fn plain(&self) -> Option<Pointwise<'_>> {
        (self.uncertain == 0)
            .then(|| Pointwise::log_expected_improvement(&self.posterior, self.bests[0]))
    }

    /// The log of the mean EI, with its derivative in each draw's mean. `whitened` is L⁻¹k(X, x),
    /// whose last entries say how far each of the baseline's scores moves the mean.
    fn over_draws(&self, belief: Belief, whitened: &[f64]) -> (Differentiated, [f64; DRAWS]) {
        let loadings = &whitened[whitened.len() - self.uncertain..];
        let mut gaps: [f64; DRAWS] = std::array::from_fn(|draw| self.bests[draw] - belief.mean);
        dispatch(
            #[inline(always)]
            || {
                for (scores, loading) in self.scores.as_chunks::<DRAWS>().0.iter().zip(loadings) {
                    vector::add_scaled(&mut gaps, -loading, scores);
                }
                log_mean_improvement(&gaps, positive_sd(belief.variance))
            },
        )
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
        let belief = Belief::new(joint.mean()[0], joint.covariance()[0]);
        let (Differentiated { value, by_mean, by_sd }, by_means) =
            self.over_draws(belief, joint.whitened());
        let mut weights = vec![0.0; joint.whitened().len() - self.uncertain];
        weights.extend(self.scores.chunks(DRAWS).map(|scores| dot(scores, &by_means)));
        self.posterior.factor().whiten_transposed(&mut weights);
        let through_draws = Expansion::new(self.posterior.observations().functionals(), &weights)?;
        self.posterior.model().kernel().expand(Functional::value(x), &through_draws, gradient);
        let by_variance = 0.5 * by_sd / positive_sd(belief.variance);
        add_scaled(gradient, 1.0, &joint.pull_back(&[by_mean], &[by_variance])?);
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        if let Some(plain) = self.plain() {
            return plain.values(points, out);
        }
        let target = TargetPosterior::new(&self.posterior, None)?;
        let (beliefs, whitened) = target.whitened(points)?;
        check_length("the scores", beliefs.len(), out.len())?;
        for (i, whitened) in whitened.chunks(target.rows()).enumerate() {
            out[i] = self.over_draws(beliefs[i], whitened).0.value;
        }
        Ok(())
    }

    fn is_log(&self) -> bool {
        true
    }
}
