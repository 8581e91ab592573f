//! Integration on a line: Gauss rules, and an adaptive rule for a function with a kink.

use std::sync::LazyLock;

/// The nodes and weights that integrate polynomials of degree below twice their number exactly,
/// against a probability measure.
#[derive(Clone, Debug, PartialEq)]
pub struct GaussRule {
    nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl GaussRule {
    /// The Gauss–Legendre rule, for the uniform distribution on [−1, 1].
    pub fn legendre(count: usize) -> Self {
        Self::symmetric(count, 1.0, |k| k / (4.0 * k * k - 1.0).sqrt())
    }

    /// The Gauss–Hermite rule, for the standard normal distribution. `count` is held to 256, where
    /// the outer weights are already below 1e-200 and beyond which they overflow their recurrence.
    pub fn hermite(count: usize) -> Self {
        let count = count.min(256);
        Self::symmetric(count, 2.0 * (count as f64).sqrt(), f64::sqrt)
    }

    /// The rule for a symmetric measure whose nodes lie within ±`reach`, and whose orthonormal
    /// polynomials satisfy x pₖ = β(k + 1) pₖ₊₁ + β(k) pₖ₋₁.
    fn symmetric(count: usize, reach: f64, beta: impl Fn(f64) -> f64) -> Self {
        /// Enough bisections to narrow the bracket to one unit in the last place.
        const BISECTIONS: usize = 60;
        let betas: Vec<f64> = (1..=count).map(|k| beta(k as f64)).collect();
        let root = |index: usize| {
            // Lopsided, so that no midpoint is the root at 0.
            let mut low = -reach;
            let mut high = 1.01 * reach;
            for _ in 0..BISECTIONS {
                let middle = 0.5 * (low + high);
                if Recurrence::at(middle, &betas).roots_above > index {
                    low = middle;
                } else {
                    high = middle;
                }
            }
            low
        };
        let nodes: Vec<f64> = (0..count).map(root).collect();
        let weights = nodes.iter().map(|&x| 1.0 / Recurrence::at(x, &betas).squares).collect();
        Self { nodes, weights }
    }

    /// The nodes, greatest first.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The nodes' weights, which sum to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Σ wᵢ f(xᵢ).
    pub fn expectation(&self, mut f: impl FnMut(f64) -> f64) -> f64 {
        self.nodes.iter().zip(&self.weights).map(|(&x, weight)| weight * f(x)).sum()
    }
}

/// What the orthonormal polynomials' values at a point tell.
struct Recurrence {
    /// The last polynomial's roots above the point: by Sturm's theorem, the changes of sign.
    roots_above: usize,
    /// Σ pₖ², which at a node is the reciprocal of its weight.
    squares: f64,
}

impl Recurrence {
    fn at(x: f64, betas: &[f64]) -> Self {
        let mut found = Self { roots_above: 0, squares: 0.0 };
        let mut previous = 0.0;
        let mut current = 1.0;
        let mut previous_beta = 0.0;
        for &beta in betas {
            let next = (x * current - previous_beta * previous) / beta;
            found.squares += current * current;
            found.roots_above += usize::from((next < 0.0) != (current < 0.0));
            previous = current;
            current = next;
            previous_beta = beta;
        }
        found
    }
}

/// ∫ f from `low` to `high`, to about 1e-9 of ∫ |f|, for an f that is smooth on either side of
/// `kink` and may peak sharply there. It is NaN unless `low` ≤ `high`.
pub fn integrate_around(low: f64, kink: f64, high: f64, f: &mut dyn FnMut(f64) -> f64) -> f64 {
    /// Without a panel this many times narrower on each side, a peak could fall between the nodes.
    const NARROWING: f64 = 32.0;
    /// The change on halving a panel at which to stop. The error that remains is far smaller.
    const TOLERANCE: f64 = 1e-8;
    const MOST_HALVINGS: usize = 10;

    if kink.is_nan() || low.partial_cmp(&high).is_none_or(|order| order.is_gt()) {
        return f64::NAN;
    }
    let kink = kink.clamp(low, high);
    let cuts = [low, kink + (low - kink) / NARROWING, kink, kink + (high - kink) / NARROWING, high];
    let ends = cuts.windows(2).filter(|ends| ends[0] < ends[1]);
    let panels: Vec<Panel> = ends.map(|ends| Panel::new(ends[0], ends[1], f)).collect();
    let tolerance = TOLERANCE * panels.iter().map(|panel| panel.integral.abs()).sum::<f64>();
    panels.iter().map(|panel| panel.refined(tolerance, MOST_HALVINGS, f)).sum()
}

struct Panel {
    low: f64,
    high: f64,
    integral: f64,
}

impl Panel {
    fn new(low: f64, high: f64, f: &mut dyn FnMut(f64) -> f64) -> Self {
        static RULE: LazyLock<GaussRule> = LazyLock::new(|| GaussRule::legendre(8));
        let width = high - low;
        Self { low, high, integral: width * RULE.expectation(|t| f(low + width * 0.5 * (t + 1.0))) }
    }

    fn refined(&self, tolerance: f64, halvings: usize, f: &mut dyn FnMut(f64) -> f64) -> f64 {
        let middle = 0.5 * (self.low + self.high);
        let left = Self::new(self.low, middle, f);
        let right = Self::new(middle, self.high, f);
        let integral = left.integral + right.integral;
        if halvings > 0 && (integral - self.integral).abs() > tolerance {
            left.refined(tolerance, halvings - 1, f) + right.refined(tolerance, halvings - 1, f)
        } else {
            integral
        }
    }
}
