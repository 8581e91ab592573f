//! log ∫₀^∞ uᵖ φ(z − u) ∏ Φ(tᵢ + kᵢ(z − u)) du, and its derivatives.
//!
//! The integrand is log-concave, so it has one peak, and falls at least exponentially on each side.

use slopewise_inner_optimizers::normal;

use super::stationary::Terms;

/// How far the log of the integrand falls before the rest is left out.
const DEPTH: f64 = 18.0;

struct Integrand<'a> {
    power: f64,
    terms: &'a Terms,
}

/// A node, and its part of the integral relative to the peak's height.
type Nodes = [(f64, f64); 5];

impl Integrand<'_> {
    fn log(&self, u: f64) -> f64 {
        let (y, growth) =
            (self.terms.z - u, if self.power > 0.0 { self.power * u.ln() } else { 0.0 });
        growth
            + normal::log_pdf(y)
            + self.terms.axes.iter().map(|(t, k)| normal::log_cdf(t + k * y)).sum::<f64>()
    }

    fn slope(&self, u: f64) -> f64 {
        let y = self.terms.z - u;
        self.power / u + y
            - self.terms.axes.iter().map(|(t, k)| k * normal::hazard(t + k * y)).sum::<f64>()
    }

    /// By bisection: first of the exponent, since the peak may lie anywhere, then of what is left.
    fn peak(&self) -> f64 {
        let (mut low, mut high) = (1e-30f64, 1e30f64);
        // The curvature is at least 1, and at most this, beside the power's.
        let narrowest =
            (1.0 + self.terms.axes.iter().map(|(_, k)| k * k).sum::<f64>()).sqrt().recip();
        for _ in 0..60 {
            let middle = (low * high).sqrt();
            *(if self.slope(middle) > 0.0 { &mut low } else { &mut high }) = middle;
            if high - low < 0.2 * low.min(narrowest) {
                break;
            }
        }
        (low * high).sqrt()
    }

    /// The five-point Gauss–Legendre rule.
    fn panel(&self, from: f64, to: f64, height: f64) -> Nodes {
        const RULE: Nodes = [
            (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
            (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
            (0.0, 0.568_888_888_888_888_9),
            (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
            (0.906_179_845_938_664, 0.236_926_885_056_189_1),
        ];
        let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
        RULE.map(|(t, weight)| {
            (
                middle + half * t,
                half.abs() * weight * (self.log(middle + half * t) - height).min(DEPTH).exp(),
            )
        })
    }
}

fn mass(nodes: &[(f64, f64)]) -> f64 {
    nodes.iter().map(|node| node.1).sum()
}

/// Returns the log, and its derivatives in z and in each axis's t and k.
pub(super) fn log_integral(power: i32, terms: &Terms) -> (f64, Terms) {
    let integrand = Integrand { power: f64::from(power), terms };
    let peak = integrand.peak();
    let height = integrand.log(peak);
    // With a curvature of at least 1 it has fallen far enough after 7, and often much sooner.
    let end = |reach: f64| {
        let within = |k: &i32| integrand.log(peak + reach * 0.5f64.powi(k + 1)) > height - DEPTH;
        peak + reach * 0.5f64.powi((0..120).find(within).unwrap_or(120))
    };
    let mut open: Vec<_> = [end(-peak.min(7.0)), end(7.0)]
        .map(|end| (peak, end, integrand.panel(peak, end, height), 0))
        .into();
    let (tolerance, mut nodes) =
        (1e-7 * open.iter().map(|panel| mass(&panel.2)).sum::<f64>(), Vec::new());
    while let Some((from, to, coarse, depth)) = open.pop() {
        let halves = [(from, 0.5 * (from + to)), (0.5 * (from + to), to)]
            .map(|(from, to)| (from, to, integrand.panel(from, to, height), depth + 1));
        // Far in the tail the logs are so large that their rounding would never let the panels agree.
        if depth < 10
            && (mass(&halves[0].2) + mass(&halves[1].2) - mass(&coarse)).abs()
                > tolerance * (1.0 + 1e-7 * height.abs())
        {
            open.extend(halves);
        } else {
            nodes.extend(halves.iter().flat_map(|half| half.2));
        }
    }
    let (total, mut by) = (
        mass(&nodes).max(f64::MIN_POSITIVE),
        Terms { flatness: 0.0, sd: 0.0, z: 0.0, axes: vec![(0.0, 0.0); terms.axes.len()] },
    );
    for (y, share) in nodes.into_iter().map(|(u, part)| (terms.z - u, part / total)) {
        by.z -= share * y;
        for ((t, k), (by_t, by_k)) in terms.axes.iter().zip(&mut by.axes) {
            let pull = share * normal::hazard(t + k * y);
            (*by_t, *by_k, by.z) = (*by_t + pull, *by_k + pull * y, by.z + pull * k);
        }
    }
    (height + total.ln(), by)
}
