//! A few points that cover a measure, for asking whether something holds all over it.

use slopewise_numerics::random::Stream;
use slopewise_numerics::vector::dot;

use super::measure::{Measure, Part};

/// Each representative costs its user one prediction at every setting that is looked at.
const MOST_REPRESENTATIVES: usize = 32;
/// The standard scores of a normal axis, which span 95% of its weight.
const SCORES: [f64; 5] = [-2.0, -1.0, 0.0, 1.0, 2.0];
/// The shares of a uniform axis.
const SHARES: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

impl Measure {
    /// At most 32 points that cover the measure, laid end to end.
    ///
    /// A finite part has its points of positive weight, or 32 quantiles of them if they are more.
    /// A continuous axis has five levels. All combinations of those are taken if they are few
    /// enough; otherwise each level of each part occurs at least once.
    #[doc(hidden)]
    pub fn representatives(&self) -> Vec<f64> {
        let levels: Vec<Vec<Vec<f64>>> = self.parts.iter().map(levels).collect();
        let columns = levels.iter().map(Vec::len);
        let combinations = columns.fold(1, usize::saturating_mul);
        let count = combinations.min(MOST_REPRESENTATIVES);
        let mut points = vec![Vec::new(); count];
        let mut stream = Stream::new(0);
        let mut stride = 1;
        for levels in &levels {
            let mut picks: Vec<usize> = (0..count).map(|i| i / stride % levels.len()).collect();
            if count == combinations {
                stride *= levels.len();
            } else {
                stream.shuffle(&mut picks);
            }
            for (point, pick) in points.iter_mut().zip(picks) {
                point.extend(&levels[pick]);
            }
        }
        points.concat()
    }
}

/// The points that stand for one part.
fn levels(part: &Part) -> Vec<Vec<f64>> {
    match part {
        Part::Uniform { low, high } => {
            SHARES.iter().map(|share| vec![low + share * (high - low)]).collect()
        }
        Part::Normal { mean, factor, .. } => {
            let standard = Part::Finite { points: SCORES.into(), weights: vec![0.2; SCORES.len()] };
            let scores = Measure { parts: vec![standard; mean.len()] }.representatives();
            let rows = || mean.iter().zip(factor.chunks(mean.len()));
            let place = |z: &[f64]| rows().map(|(mean, row)| mean + dot(row, z)).collect();
            scores.chunks(mean.len()).map(place).collect()
        }
        Part::Finite { points, weights } => {
            let mut indices: Vec<usize> =
                (0..weights.len()).filter(|&i| weights[i] > 0.0).collect();
            if indices.len() > MOST_REPRESENTATIVES {
                let share = |k: usize| (k as f64 + 0.5) / MOST_REPRESENTATIVES as f64;
                indices = quantiles(weights, (0..MOST_REPRESENTATIVES).map(share));
                indices.dedup();
            }
            let width = part.dimension();
            indices.into_iter().map(|i| points[i * width..][..width].to_vec()).collect()
        }
    }
}

/// For each of `shares`, the first index at which the running sum of `weights` passes it.
pub(super) fn quantiles(weights: &[f64], shares: impl Iterator<Item = f64>) -> Vec<usize> {
    let add = |sum: &mut f64, weight: &f64| {
        *sum += weight;
        Some(*sum)
    };
    let sums: Vec<f64> = weights.iter().scan(0.0, add).collect();
    shares.map(|share| sums.partition_point(|&sum| sum <= share).min(sums.len() - 1)).collect()
}
