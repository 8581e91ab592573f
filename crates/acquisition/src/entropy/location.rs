use slopewise_gp_core::Posterior;
use slopewise_gp_core::linalg::{View, dot};

use super::Representers;
use crate::{Error, Score, Situation};

const DRAWS: usize = 4096;
/// The standardized outcome is tabulated on this many points, this far apart.
const BINS: usize = 41;
const SPACING: f64 = 0.22;

/// The log of entropy search (Hennig and Schuler 2012): the mutual information between a new value
/// and which of some representer points is the least. It has no gradient.
///
/// It draws the representers' values once. Given a draw the new value is normal, so given the
/// place of the minimum it is a mixture of normals, whose entropy is a sum on a grid.
pub struct EntropySearch<'a>(Representers<'a>);

impl<'a> EntropySearch<'a> {
    /// `representers` are laid end to end; [`Situation::contenders`] gives good ones.
    pub fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        representers: &[f64],
    ) -> Result<Self, Error> {
        Representers::new(posterior, situation, representers, DRAWS).map(Self)
    }
}

impl Score for EntropySearch<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let (loadings, size) =
            (self.0.loadings(&self.0.viewpoint.probe(x)?.slopes[0]), self.0.mean.len());
        let mut centres = vec![0.0; size * BINS];
        for (centre, (least, _)) in View::new(&self.0.draws, DRAWS, size)
            .times(View::new(&loadings, size, 1))
            .into_iter()
            .zip(&self.0.minima)
        {
            let place = (centre / SPACING + (BINS / 2) as f64).clamp(0.0, BINS as f64 - 1.001);
            centres[least * BINS + place as usize] += 1.0 - place.fract();
            centres[least * BINS + place as usize + 1] += place.fract();
        }
        // The grid cannot resolve an outcome that the representers fix more closely than its spacing.
        let variance = (1.0 - dot(&loadings, &loadings)).max(0.5 * SPACING * SPACING);
        let bell: Vec<f64> =
            (0..BINS).map(|gap| (-0.5 * (gap as f64 * SPACING).powi(2) / variance).exp()).collect();
        let blur: Vec<f64> =
            (0..BINS * BINS).map(|k| bell[(k / BINS).abs_diff(k % BINS)]).collect();
        let joint = View::new(&centres, size, BINS).times(View::new(&blur, BINS, BINS));
        let by_outcome = View::new(&vec![1.0; size], 1, size).times(View::new(&joint, size, BINS));
        let (total, mut information) = (by_outcome.iter().sum::<f64>(), 0.0);
        for row in joint.chunks(BINS) {
            let chance = row.iter().sum::<f64>() / total;
            let terms = row.iter().zip(&by_outcome).filter(|(both, _)| **both > 1e-100);
            information += terms
                .map(|(both, outcome)| both / total * (both / (chance * outcome)).ln())
                .sum::<f64>();
        }
        Ok(information.max(f64::MIN_POSITIVE).ln())
    }

    fn is_log(&self) -> bool {
        true
    }
}
