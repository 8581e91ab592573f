//! The exact expected minimum of lines in one standard normal (Frazier et al. 2009).

use slopewise_numerics::normal;

use crate::posterior::reduce::log_sum_exp;

/// A corner further out than this has a square that overflows, so its lines count as parallel.
const FARTHEST: f64 = 1e100;

/// The line a + bZ, in a standard normal Z.
#[derive(Clone, Copy)]
struct Line {
    slope: f64,
    intercept: f64,
    index: usize,
}

/// A line that is the lowest from some Z on.
#[derive(Clone, Copy)]
struct Piece {
    line: Line,
    from: f64,
}

/// The derivatives of a log knowledge gradient in its lines.
pub(super) struct LineGradient<'a> {
    pub(super) by_intercept: &'a mut [f64],
    pub(super) by_slope: &'a mut [f64],
}

/// Computes log(min aᵢ − E min(aᵢ + bᵢZ)), reusing its buffers from one call to the next.
#[derive(Default)]
pub(super) struct Envelope {
    /// The lines that may be lowest somewhere, by falling slope.
    lines: Vec<Line>,
    pieces: Vec<Piece>,
    /// For each corner, its share of the gain and the slope of log h there.
    shares: Vec<f64>,
    log_slopes: Vec<f64>,
}

impl Envelope {
    /// The log of the expected gain. The gain is a sum over the envelope's corners cᵢ of |Δb|
    /// h(−|cᵢ|), with h(z) = zΦ(z) + φ(z). No term is negative, so its log is accurate however
    /// small it is.
    pub(super) fn log_gain(&mut self, intercepts: &[f64], slopes: &[f64]) -> f64 {
        self.keep_contenders(intercepts, slopes);
        self.lines.sort_unstable_by(|p, q| {
            q.slope.total_cmp(&p.slope).then(p.intercept.total_cmp(&q.intercept))
        });
        self.pieces.clear();
        for &line in &self.lines {
            add_line(&mut self.pieces, line);
        }
        self.shares.clear();
        self.log_slopes.clear();
        for [left, right] in self.pieces.array_windows() {
            let (log, slope) = normal::log_improvement(-right.from.abs());
            self.shares.push((left.line.slope - right.line.slope).ln() + log);
            self.log_slopes.push(slope);
        }
        log_sum_exp(&mut self.shares)
    }

    /// Drops most lines before the sort. In the plane of (b, a), a line can only be lowest if it lies
    /// on or below the chord from the lowest at Z = 0 to the steepest on its side.
    fn keep_contenders(&mut self, intercepts: &[f64], slopes: &[f64]) {
        self.lines.clear();
        let lines = || {
            let pairs = slopes.iter().zip(intercepts).enumerate();
            pairs.map(|(index, (&slope, &intercept))| Line { slope, intercept, index })
        };
        let Some(first) = lines().next() else { return };
        let [mut lowest, mut rising, mut falling] = [first; 3];
        for line in lines() {
            lowest = if line.intercept < lowest.intercept { line } else { lowest };
            rising = if line.slope > rising.slope { line } else { rising };
            falling = if line.slope < falling.slope { line } else { falling };
        }
        self.lines.extend(lines().filter(|line| {
            let end = if line.slope > lowest.slope { rising } else { falling };
            (line.intercept - lowest.intercept) * (end.slope - lowest.slope).abs()
                <= (end.intercept - lowest.intercept) * (line.slope - lowest.slope).abs()
        }));
    }

    /// Adds `scale` times the gradient of the last [`log_gain`](Self::log_gain).
    pub(super) fn add_gradient(&self, scale: f64, by_intercept: &mut [f64], by_slope: &mut [f64]) {
        for (corner, [left, right]) in self.pieces.array_windows().enumerate() {
            let log_slope = self.log_slopes[corner];
            let weight = scale * self.shares[corner] / (left.line.slope - right.line.slope);
            let of_slopes = weight * (1.0 + right.from.abs() * log_slope);
            let of_intercepts = weight * log_slope * right.from.signum();
            by_slope[left.line.index] += of_slopes;
            by_slope[right.line.index] -= of_slopes;
            by_intercept[left.line.index] += of_intercepts;
            by_intercept[right.line.index] -= of_intercepts;
        }
    }
}

/// Adds a line of no greater slope than any before it, and removes the pieces that it hides.
#[inline]
fn add_line(pieces: &mut Vec<Piece>, line: Line) {
    while let Some(last) = pieces.last() {
        let corner = (line.intercept - last.line.intercept) / (last.line.slope - line.slope);
        if corner.is_nan() || corner > FARTHEST {
            return;
        }
        if corner > last.from.max(-FARTHEST) {
            return pieces.push(Piece { line, from: corner });
        }
        pieces.pop();
    }
    pieces.push(Piece { line, from: f64::NEG_INFINITY });
}
