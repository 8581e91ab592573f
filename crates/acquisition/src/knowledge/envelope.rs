//! The exact expected minimum of lines in one standard normal (Frazier et al. 2009).

use slopewise_inner_optimizers::normal;

use crate::score::log_sum_exp;

/// Computes log(min aᵢ − E min(aᵢ + bᵢZ)), reusing its buffers from one call to the next.
#[derive(Default)]
pub(crate) struct Envelope {
    /// The lines that may be lowest somewhere, as (b, a, index), by falling slope.
    lines: Vec<(f64, f64, usize)>,
    /// The lines that are, each with the Z at which it takes over.
    hull: Vec<((f64, f64, usize), f64)>,
    /// For each corner, its share of the gain and the slope of its log.
    shares: Vec<f64>,
    slopes: Vec<f64>,
}

impl Envelope {
    /// The gain is a sum over the envelope's corners cᵢ of |Δb| h(−|cᵢ|), with h(z) = zΦ(z) + φ(z).
    /// No term is negative, so its log is accurate however small it is.
    pub(crate) fn log_gain(&mut self, intercepts: &[f64], slopes: &[f64]) -> f64 {
        self.keep_contenders(intercepts, slopes);
        self.lines.sort_unstable_by(|p, q| q.0.total_cmp(&p.0).then(p.1.total_cmp(&q.1)));
        self.hull.clear();
        'lines: for &line in &self.lines {
            while let Some(&(top, from)) = self.hull.last() {
                let corner = (line.1 - top.1) / (top.0 - line.0);
                // A parallel line, or one so nearly parallel that the square of its corner overflows.
                if corner.is_nan() || corner > 1e100 {
                    continue 'lines;
                }
                if corner > from.max(-1e100) {
                    self.hull.push((line, corner));
                    continue 'lines;
                }
                self.hull.pop();
            }
            self.hull.push((line, f64::NEG_INFINITY));
        }
        self.shares.clear();
        self.slopes.clear();
        for pair in self.hull.windows(2) {
            let (log, slope) = normal::log_improvement(-pair[1].1.abs());
            self.shares.push((pair[0].0.0 - pair[1].0.0).ln() + log);
            self.slopes.push(slope);
        }
        log_sum_exp(&mut self.shares)
    }

    /// Drops most lines before the sort. In the plane of (b, a), a line can only be lowest if it lies
    /// on or below the chord from the lowest at Z = 0 to the steepest on its side.
    fn keep_contenders(&mut self, intercepts: &[f64], slopes: &[f64]) {
        self.lines.clear();
        let lines = || slopes.iter().zip(intercepts).enumerate().map(|(i, (&b, &a))| (b, a, i));
        let Some(first) = lines().next() else { return };
        let (mut lowest, mut rising, mut falling) = (first, first, first);
        for line in lines() {
            lowest = if line.1 < lowest.1 { line } else { lowest };
            rising = if line.0 > rising.0 { line } else { rising };
            falling = if line.0 < falling.0 { line } else { falling };
        }
        self.lines.extend(lines().filter(|line| {
            let end = if line.0 > lowest.0 { rising } else { falling };
            (line.1 - lowest.1) * (end.0 - lowest.0).abs()
                <= (end.1 - lowest.1) * (line.0 - lowest.0).abs()
        }));
    }

    /// Adds `scale` times the gradient of the last [`log_gain`](Self::log_gain).
    pub(crate) fn add_gradient(&self, scale: f64, by_intercept: &mut [f64], by_slope: &mut [f64]) {
        for ((pair, share), slope) in self.hull.windows(2).zip(&self.shares).zip(&self.slopes) {
            let (left, (right, corner)) = (pair[0].0, pair[1]);
            let weight = scale * share / (left.0 - right.0);
            let (of_slopes, of_intercepts) =
                (weight * (1.0 + corner.abs() * slope), weight * slope * corner.signum());
            by_slope[left.2] += of_slopes;
            by_slope[right.2] -= of_slopes;
            by_intercept[left.2] += of_intercepts;
            by_intercept[right.2] -= of_intercepts;
        }
    }
}
