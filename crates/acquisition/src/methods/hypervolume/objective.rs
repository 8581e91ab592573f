use std::sync::Arc;

use slopewise_kernels::check_length;

use crate::error::{check_finite, require};
use crate::{Error, Situation};

/// One of several objectives: its model, what counts as its *loss*, and the worst loss of any interest.
///
/// The first objective's situation also gives the domain, the constraints, the cost, the pending and the
/// excluded points, and the seed. The others give only their posteriors, noise and average.
#[derive(Clone)]
#[doc(alias = "objective")]
pub struct Aim<'a> {
    pub(super) situation: Situation<'a>,
    pub(super) threshold: f64,
    pub(super) target: Option<f64>,
    pub(super) map: Option<Arc<dyn Fn(f64) -> f64 + Send + Sync + 'a>>,
}

impl<'a> Aim<'a> {
    /// An objective to minimize. The loss is its value, and counts only below `threshold`, which is
    /// on the model's scale. The thresholds of all the objectives are the hypervolume's reference point.
    pub fn new(situation: Situation<'a>, threshold: f64) -> Self {
        Self { situation, threshold, target: None, map: None }
    }

    /// Makes this an objective to match. The loss is the miss |f − `target`|, and the threshold is
    /// the greatest miss of any interest.
    #[must_use]
    pub fn matching(self, target: f64) -> Self {
        Self { target: Some(target), ..self }
    }

    /// Measures volume in `map(loss)`, for a model of a warped outcome. The map must increase. It
    /// is taken as linear between the losses on the front and the threshold, and goes on beyond the
    /// best of them with the slope that it has there.
    #[must_use]
    pub fn scaled(self, map: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        Self { map: Some(Arc::new(map)), ..self }
    }

    pub(super) fn loss(&self, value: f64) -> f64 {
        self.target.map_or(value, |target| (value - target).abs())
    }

    /// The first objective's situation, if all the objectives fit together.
    pub(super) fn check_all(objectives: &[Self]) -> Result<&Situation<'a>, Error> {
        require(!objectives.is_empty(), || "a hypervolume needs at least one aim".into())?;
        let first = &objectives[0].situation;
        for objective in objectives {
            let situation = &objective.situation;
            situation.check()?;
            check_length(
                "a point of an aim's domain",
                first.domain.dimension(),
                situation.domain.dimension(),
            )?;
            check_length("a point of an aim's model", first.dimension(), situation.dimension())?;
            check_finite("a threshold", objective.threshold)?;
            if let Some(target) = objective.target {
                check_finite("the value to match", target)?;
                require(objective.threshold > 0.0, || {
                    format!(
                        "the greatest miss of interest must be positive, but is {}",
                        objective.threshold
                    )
                })?;
            }
        }
        Ok(first)
    }
}
