//! Whether a setting runs under every condition.

use slopewise_gp_core::{Belief, Posterior};
use slopewise_kernels::Measure;

use super::reduce::argmin;
use crate::Error;
use crate::error::require;

/// The latent process of [success](crate::Constraint::succeeds), at the condition under which a
/// setting is least likely to run.
///
/// An average would hide a crash in one case of three. The conditions that are looked at are the
/// measure's [representatives](Measure::representatives).
#[derive(Clone, Debug)]
pub struct WorstCase<'a> {
    latent: &'a Posterior,
    /// The number of a setting's axes.
    leading: usize,
    /// Without a measure there is one condition, which has no axes.
    conditions: Vec<Vec<f64>>,
}

impl<'a> WorstCase<'a> {
    /// The worst case of `latent` over `measure`, which is on its trailing axes.
    pub fn new(latent: &'a Posterior, measure: Option<&Measure>) -> Result<Self, Error> {
        let trailing = measure.map_or(0, Measure::dimension);
        require(trailing < latent.dimension(), || {
            "the measure must have fewer axes than the process of success".into()
        })?;
        let conditions = match measure {
            Some(measure) => {
                measure.representatives().chunks(trailing).map(<[f64]>::to_vec).collect()
            }
            None => vec![Vec::new()],
        };
        Ok(Self { latent, leading: latent.dimension() - trailing, conditions })
    }

    /// For each of `settings`, laid end to end, the belief under its worst condition.
    /// [`Constraint::probability`](crate::Constraint::probability) makes that a chance.
    pub fn predict_many(&self, settings: &[f64]) -> Result<Vec<Belief>, Error> {
        let beliefs = self.under_each(settings)?;
        let worst = |beliefs: &[Belief]| {
            beliefs[argmin(&beliefs.iter().map(|&belief| margin(belief)).collect::<Vec<_>>())]
        };
        Ok(beliefs.chunks(self.conditions.len()).map(worst).collect())
    }

    /// For each of `settings`, the belief under each condition.
    fn under_each(&self, settings: &[f64]) -> Result<Vec<Belief>, Error> {
        let mut points = Vec::new();
        for setting in settings.chunks(self.leading) {
            for condition in &self.conditions {
                points.extend(setting.iter().chain(condition));
            }
        }
        Ok(self.latent.predict_many(&points)?)
    }
}

/// The normal score of the chance of success.
fn margin(belief: Belief) -> f64 {
    belief.mean / (1.0 + belief.variance).sqrt()
}
