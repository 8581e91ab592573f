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
        let mut points = Vec::new();
        for setting in settings.chunks(self.leading) {
            for condition in &self.conditions {
                points.extend(setting.iter().chain(condition));
            }
        }
        let beliefs = self.latent.predict_many(&points)?;
        Ok(beliefs.chunks(self.conditions.len()).map(|beliefs| beliefs[worst(beliefs)]).collect())
    }

    /// The point and the belief of `setting` under its worst condition beside those that it has
    /// `passed`, if any is left.
    pub(crate) fn beside(
        &self,
        setting: &[f64],
        passed: &[&[f64]],
    ) -> Result<Option<(Vec<f64>, Belief)>, Error> {
        let left = self.conditions.iter().filter(|condition| !passed.contains(&&condition[..]));
        let points: Vec<f64> =
            left.flat_map(|condition| setting.iter().chain(condition)).copied().collect();
        if points.is_empty() {
            return Ok(None);
        }
        let beliefs = self.latent.predict_many(&points)?;
        let index = worst(&beliefs);
        let point = points.chunks(self.latent.dimension()).nth(index);
        Ok(point.map(|point| (point.to_vec(), beliefs[index])))
    }
}

/// The index of the belief under which success is least likely.
fn worst(beliefs: &[Belief]) -> usize {
    let scores = beliefs.iter().map(|belief| belief.mean / (1.0 + belief.variance).sqrt());
    argmin(&scores.collect::<Vec<_>>())
}
