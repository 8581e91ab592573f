use slopewise_gp_core::Posterior;
use slopewise_numerics::dense::View;
use slopewise_numerics::simd::dot;

use super::Representers;
use crate::{Error, Score, Situation};

const DRAWS: usize = 4096;
/// The standardized outcome is tabulated on this many points, this far apart.
const BINS: usize = 41;
const SPACING: f64 = 0.22;
/// The farthest place on the grid that still has a bin above it.
const LAST_PLACE: f64 = BINS as f64 - 1.001;
/// Less mass than this adds nothing to the information, and its log could be infinite.
const NEGLIGIBLE: f64 = 1e-100;

/// The log of entropy search (Hennig and Schuler 2012): the mutual information between a new value
/// and which of some representer points is the least. It has no gradient.
///
/// It draws the representers' values once. Given a draw the new value is normal, so given the
/// place of the minimum it is a mixture of normals, whose entropy is a sum on a grid.
#[doc(alias = "ES")]
pub struct EntropySearch<'a>(Representers<'a>);

impl<'a> EntropySearch<'a> {
    /// Entropy search on `representers`, which are laid end to end; [`Situation::contenders`] gives
    /// good ones.
    pub fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        representers: &[f64],
    ) -> Result<Self, Error> {
        Representers::new(posterior, situation, representers, DRAWS).map(Self)
    }

    /// For each representer, the histogram of the outcome's mean over the draws in which it is the
    /// least. Each draw is shared between its two nearest bins.
    fn histograms(&self, loadings: &[f64]) -> Vec<f64> {
        let size = loadings.len();
        let means = View::new(&self.0.draws, DRAWS, size).times(View::column(loadings));
        let mut histograms = vec![0.0; size * BINS];
        for (mean, least) in means.into_iter().zip(&self.0.minima) {
            let place = (mean / SPACING + (BINS / 2) as f64).clamp(0.0, LAST_PLACE);
            let bin = least.index * BINS + place as usize;
            histograms[bin] += 1.0 - place.fract();
            histograms[bin + 1] += place.fract();
        }
        histograms
    }
}

/// The matrix that spreads each bin into a normal of this variance, up to a factor.
fn blur(variance: f64) -> Vec<f64> {
    let bell: Vec<f64> =
        (0..BINS).map(|gap| (-0.5 * (gap as f64 * SPACING).powi(2) / variance).exp()).collect();
    (0..BINS * BINS).map(|k| bell[(k / BINS).abs_diff(k % BINS)]).collect()
}

/// The mutual information between the rows and the bins of a table of masses.
fn mutual_information(joint: &[f64]) -> f64 {
    let size = joint.len() / BINS;
    let by_outcome = View::row(&vec![1.0; size]).times(View::new(joint, size, BINS));
    let total: f64 = by_outcome.iter().sum();
    let mut information = 0.0;
    for row in joint.chunks(BINS) {
        let chance = row.iter().sum::<f64>() / total;
        let cells = row.iter().zip(&by_outcome).filter(|(both, _)| **both > NEGLIGIBLE);
        let terms = cells.map(|(both, outcome)| both / total * (both / (chance * outcome)).ln());
        information += terms.sum::<f64>();
    }
    information
}

impl Score for EntropySearch<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let loadings = self.0.loadings(&self.0.one_step.measure(x)?.slopes[0]);
        // The grid cannot resolve an outcome that the representers fix more closely than its spacing.
        let variance = (1.0 - dot(&loadings, &loadings)).max(0.5 * SPACING * SPACING);
        let histograms = self.histograms(&loadings);
        let joint = View::new(&histograms, loadings.len(), BINS).times(View::new(
            &blur(variance),
            BINS,
            BINS,
        ));
        Ok(mutual_information(&joint).max(f64::MIN_POSITIVE).ln())
    }

    fn is_log(&self) -> bool {
        true
    }
}
