//! log ∫₀^∞ uᵖ φ(z − u) ∏ Φ(tᵢ + kᵢ(z − u)) du, and its derivatives.
//!
//! The integrand is log-concave, so it has one peak, and falls at least exponentially on each side.

use std::sync::LazyLock;

use slopewise_numerics::normal;
use slopewise_numerics::quadrature::GaussRule;

use super::stationary::{Curvature, Terms};

/// How far the log of the integrand falls before the rest is left out.
const DEPTH: f64 = 18.0;
/// How far from its peak the integrand is followed. The log's curvature is at least 1, so this
/// far from the peak it has fallen by more than [`DEPTH`].
const REACH: f64 = 7.0;
/// The peak lies within this factor of 1, and is sought to this share of its width.
const PEAK_RANGE: f64 = 1e30;
const PEAK_PRECISION: f64 = 0.2;
const MOST_BISECTIONS: usize = 60;
/// Halving the reach this often takes it below the least peak.
const MOST_HALVINGS: i32 = 120;
/// A panel is split until its halves agree with it to this share of the integral, at most so often.
const TOLERANCE: f64 = 1e-7;
const MOST_SPLITS: usize = 10;

const NODES: usize = 5;
static RULE: LazyLock<GaussRule> = LazyLock::new(|| GaussRule::legendre(NODES));

struct Integrand<'a> {
    power: f64,
    terms: &'a Terms,
}

#[derive(Clone, Copy)]
struct Node {
    u: f64,
    /// The node's part of the integral, relative to the peak's height.
    mass: f64,
}

struct Panel {
    from: f64,
    to: f64,
    nodes: [Node; NODES],
    splits: usize,
}

fn mass(nodes: &[Node]) -> f64 {
    nodes.iter().map(|node| node.mass).sum()
}

impl Integrand<'_> {
    fn log(&self, u: f64) -> f64 {
        let y = self.terms.z - u;
        let growth = if self.power > 0.0 { self.power * u.ln() } else { 0.0 };
        let convexity = self.terms.axes.iter().map(|axis| normal::log_cdf(axis.t + axis.k * y));
        growth + normal::log_pdf(y) + convexity.sum::<f64>()
    }

    fn slope(&self, u: f64) -> f64 {
        let y = self.terms.z - u;
        let convexity =
            self.terms.axes.iter().map(|axis| axis.k * normal::hazard(axis.t + axis.k * y));
        self.power / u + y - convexity.sum::<f64>()
    }

    /// The integrand's peak, by bisection: first of the exponent, since the peak may lie anywhere,
    /// then of what is left.
    fn peak(&self) -> f64 {
        let mut low = PEAK_RANGE.recip();
        let mut high = PEAK_RANGE;
        // Beside the power's, the log's curvature is at most this.
        let curvature = 1.0 + self.terms.axes.iter().map(|axis| axis.k * axis.k).sum::<f64>();
        for _ in 0..MOST_BISECTIONS {
            let middle = (low * high).sqrt();
            if self.slope(middle) > 0.0 {
                low = middle;
            } else {
                high = middle;
            }
            if high - low < PEAK_PRECISION * low.min(curvature.sqrt().recip()) {
                break;
            }
        }
        (low * high).sqrt()
    }

    fn panel(&self, from: f64, to: f64, height: f64, splits: usize) -> Panel {
        let node = |i: usize| {
            let u = 0.5 * (from + to) + 0.5 * (to - from) * RULE.nodes()[i];
            let relative = (self.log(u) - height).min(DEPTH).exp();
            Node { u, mass: (to - from).abs() * RULE.weights()[i] * relative }
        };
        Panel { from, to, nodes: std::array::from_fn(node), splits }
    }

    /// Adaptive quadrature on both sides of the `peak`, whose log is `height`.
    fn nodes(&self, peak: f64, height: f64) -> Vec<Node> {
        let side = |reach: f64| {
            let at = |halvings: i32| peak + reach * 0.5f64.powi(halvings);
            let matters_beyond_half = |&halvings: &i32| self.log(at(halvings + 1)) > height - DEPTH;
            let halvings = (0..MOST_HALVINGS).find(matters_beyond_half).unwrap_or(MOST_HALVINGS);
            self.panel(peak, at(halvings), height, 0)
        };
        let mut open = vec![side(-peak.min(REACH)), side(REACH)];
        let rough: f64 = open.iter().map(|panel| mass(&panel.nodes)).sum();
        // Far in the tail the logs are so large that their rounding would never let panels agree.
        let allowed = TOLERANCE * rough * (1.0 + TOLERANCE * height.abs());
        let mut nodes = Vec::new();
        while let Some(whole) = open.pop() {
            let middle = 0.5 * (whole.from + whole.to);
            let first = self.panel(whole.from, middle, height, whole.splits + 1);
            let second = self.panel(middle, whole.to, height, whole.splits + 1);
            let error = (mass(&first.nodes) + mass(&second.nodes) - mass(&whole.nodes)).abs();
            if whole.splits < MOST_SPLITS && error > allowed {
                open.extend([first, second]);
            } else {
                nodes.extend(first.nodes.into_iter().chain(second.nodes));
            }
        }
        nodes
    }
}

/// Returns the log of the integral, and its derivatives in z and in each axis's t and k.
pub(super) fn log_integral(power: i32, terms: &Terms) -> (f64, Terms) {
    let integrand = Integrand { power: f64::from(power), terms };
    let peak = integrand.peak();
    let height = integrand.log(peak);
    let nodes = integrand.nodes(peak, height);
    let total = mass(&nodes).max(f64::MIN_POSITIVE);
    let axes = vec![Curvature { t: 0.0, k: 0.0 }; terms.axes.len()];
    let mut by = Terms { flatness: 0.0, sd: 0.0, z: 0.0, axes };
    for node in nodes {
        let y = terms.z - node.u;
        let share = node.mass / total;
        by.z -= share * y;
        for (axis, by_axis) in terms.axes.iter().zip(&mut by.axes) {
            let pull = share * normal::hazard(axis.t + axis.k * y);
            by_axis.t += pull;
            by_axis.k += pull * y;
            by.z += pull * axis.k;
        }
    }
    (height + total.ln(), by)
}
