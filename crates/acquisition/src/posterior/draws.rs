//! Joint draws of a target's values.

use slopewise_numerics::random::Stream;

use super::conditional::Conditional;
use crate::{Error, TargetPosterior};

/// A variance below this share of the prior's is rounding error, and is not drawn.
const TOLERANCE: f64 = 1e-13;

impl TargetPosterior<'_> {
    /// Joint draws of the target at `points`, in `pairs` antithetic pairs. Each draw has a value
    /// for each point. The time grows as the cube of the number of points.
    #[doc(hidden)]
    pub fn draws(&self, points: &[f64], pairs: usize, seed: u64) -> Result<Vec<Vec<f64>>, Error> {
        let count = points.len() / self.dimension();
        let conditional =
            Conditional::pivoted(self.clone(), points, &vec![TOLERANCE; count], count)?;
        let given = conditional.at(points)?;
        let at = |scores: &[f64]| (0..count).map(|point| given.mean(point, scores)).collect();
        let mut stream = Stream::new(seed);
        let mut draws = Vec::new();
        for _ in 0..pairs {
            let scores: Vec<f64> = (0..conditional.rank()).map(|_| stream.normal()).collect();
            let mirrored: Vec<f64> = scores.iter().map(|score| -score).collect();
            draws.extend([at(&scores), at(&mirrored)]);
        }
        Ok(draws)
    }
}
