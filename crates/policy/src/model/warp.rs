//! Monotone maps from the user's values to the scale on which a Gaussian process models them.

use slopewise_gp_core::Belief;
use slopewise_numerics::normal;
use slopewise_numerics::order::sort_numbers;

use crate::problem::{Record, length};

/// Keeps the probit of a chance of 0 or 1 finite.
const LEAST_CHANCE: f64 = 1e-12;
/// Values whose median is in this lowest share of their range have a heavy tail.
const SKEWED: f64 = 0.25;
/// Values whose median is in this lowest share of their range have a very heavy tail.
const VERY_SKEWED: f64 = 0.1;

/// Values that differ by this share may differ only by rounding.
const TIE: f64 = 1e-14;

/// A value beyond this may be the greatest float, given as a penalty.
const HUGE: f64 = 1e150;
/// A huge value counts as this many times the greatest of the others, so that their differences do
/// not underflow beside it.
const PENALTY_FACTOR: f64 = 1e100;

/// Which warps the evidence may choose among.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Warps {
    None,
    /// The one that suits the values' skew.
    Objective,
    /// A log, but only for a tail so heavy that no model could do without. A warp that is merely likelier
    /// would make a rare good result look like noise.
    HeavyTail,
    /// Those of an objective, and the plain log, since a limit may lie decades below the usual
    /// values, and conditions or fidelities may act as factors.
    AndLog,
}

/// A map of u, the value's place between the least (0) and the greatest (1) so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Affine,
    /// log(1 + u/offset), for a heavy tail of poor values.
    Log(f64),
    /// log(1 + log(1 + u/offset)), for penalties so large that their log is still an outlier.
    LogLog(f64),
    /// −log(1 + (1 − u)/offset), for deep wells in a plateau.
    Well(f64),
    /// Φ⁻¹(u), for the chance of a result that is 0 or 1.
    Probit,
}

impl Shape {
    /// The map and its slope.
    fn at(self, u: f64) -> (f64, f64) {
        match self {
            Self::Affine => (u, 1.0),
            Self::Log(offset) => ((u / offset).ln_1p(), 1.0 / (offset + u)),
            Self::LogLog(offset) => {
                let (once, slope) = Self::Log(offset).at(u);
                (once.ln_1p(), slope / (1.0 + once))
            }
            Self::Well(offset) => (-((1.0 - u) / offset).ln_1p(), 1.0 / (offset + 1.0 - u)),
            Self::Probit => {
                let score = normal::quantile(u.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE));
                (score, 1.0 / normal::pdf(score))
            }
        }
    }

    fn inverse(self, w: f64) -> f64 {
        match self {
            Self::Affine => w,
            Self::Log(offset) => offset * w.exp_m1(),
            Self::LogLog(offset) => offset * w.exp_m1().exp_m1(),
            Self::Well(offset) => 1.0 - offset * (-w).exp_m1(),
            Self::Probit => normal::cdf(w),
        }
    }
}

/// A shape, with the affine maps that put its input on [0, 1] and standardize its output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Warp {
    shape: Shape,
    low: f64,
    /// Greater values count as this one.
    cap: f64,
    /// Half the range of the values, which cannot overflow.
    half_range: f64,
    centre: f64,
    scale: f64,
    /// Whether learned noise is constant on the warped scale, and so greater for poor values.
    /// Otherwise it is constant in the user's units.
    pub(super) warps_noise: bool,
}

impl Warp {
    /// The warp of `values`. `fallback` is the range to assume if the values are all the same.
    pub(crate) fn new(shape: Shape, values: &[f64], fallback: f64) -> Self {
        let low = values.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let cap = cap(values);
        let above = values.iter().map(|value| 0.5 * value.min(cap) - 0.5 * low);
        // A range so small that it has no inverse is rounding error.
        let half_range = above.filter(|half| half.is_normal()).fold(0.0, f64::max);
        let warp = Self {
            shape,
            low,
            cap,
            half_range: if half_range > 0.0 { half_range } else { 0.5 * fallback },
            centre: 0.0,
            scale: 1.0,
            warps_noise: false,
        };
        if half_range == 0.0 {
            return warp;
        }
        let mean = |f: &dyn Fn(f64) -> f64| {
            values.iter().map(|&value| f(warp.apply(value))).sum::<f64>() / values.len() as f64
        };
        let centre = mean(&|w| w);
        Self { centre, scale: mean(&|w| (w - centre).powi(2)).sqrt(), ..warp }
    }

    /// The warp of the chance of a result that is `low` or one more.
    pub(super) fn probit(low: f64) -> Self {
        Self {
            shape: Shape::Probit,
            low,
            cap: f64::INFINITY,
            half_range: 0.5,
            centre: 0.0,
            scale: 1.0,
            warps_noise: true,
        }
    }

    /// This affine warp of `values`, and those that suit their skew.
    fn candidates(self, values: &[f64], warps: Warps, learns_noise: bool) -> Vec<Self> {
        if warps == Warps::None {
            return vec![self];
        }
        // A tie with the least value, but for rounding, would pass for a gap of many decades.
        let tie = self.place(self.low + TIE * self.low.abs());
        let mut places: Vec<f64> =
            values.iter().map(|&value| self.place(value)).filter(|&u| u > tie).collect();
        sort_numbers(&mut places);
        let Some(median) =
            places.get(places.len().saturating_sub(1) / 2).map(|median| median.max(1e-250))
        else {
            return vec![self];
        };
        if warps == Warps::HeavyTail && median > VERY_SKEWED {
            return vec![self];
        }
        // Where most values are penalties, the median is one too, and the gap below it gives the scale.
        let is_gap = |pair: &&[f64]| pair[1] > pair[0] * if median < SKEWED { 1e12 } else { 1e3 };
        let gap = places.windows(2).rfind(is_gap).map(|pair| pair[0].max(1e-250));
        let shape = match gap {
            Some(below) if below >= places[places.len() / 8] => Shape::LogLog(below.min(median)),
            _ if median < SKEWED => Shape::Log(median),
            _ => Shape::Well(0.1),
        };
        let skewed = Self::new(shape, values, 1.0);
        let mut candidates = vec![self, skewed];
        if learns_noise && median < SKEWED {
            candidates.push(Self { warps_noise: true, ..skewed });
        }
        let zero = 0.5 * self.low / self.half_range;
        if warps == Warps::AndLog && (1e-250..median).contains(&zero) {
            candidates.push(Self::new(Shape::Log(zero), values, 1.0));
        }
        // On the tiniest values, the slope of a log can overflow.
        candidates.retain(|warp| warp.is_affine() || warp.slope_at_best().is_finite());
        candidates
    }

    fn place(&self, value: f64) -> f64 {
        (0.5 * value.min(self.cap) - 0.5 * self.low) / self.half_range
    }

    /// A value on the model's scale. Beyond the values seen, the map continues as a straight line.
    pub(crate) fn apply(&self, value: f64) -> f64 {
        let u = self.place(value);
        let (w, slope) = self.shape.at(u.clamp(0.0, 1.0));
        (w + slope * (u - u.clamp(0.0, 1.0)) - self.centre) / self.scale
    }

    /// A value on the model's scale, where a log stays a log beyond the worst value seen. In a heavy
    /// tail, ten times the worst value is one more step, and not a cliff.
    pub(super) fn continued(&self, value: f64) -> f64 {
        let u = self.place(value);
        if self.is_log() && u > 1.0 {
            (self.shape.at(u).0 - self.centre) / self.scale
        } else {
            self.apply(value)
        }
    }

    pub(crate) fn slope(&self, value: f64) -> f64 {
        self.shape.at(self.place(value).clamp(0.0, 1.0)).1 / self.scale * 0.5 / self.half_range
    }

    /// The slope at the least value, where noise matters most; for a chance, at one half.
    pub(crate) fn slope_at_best(&self) -> f64 {
        self.slope(if self.is_probit() { self.low + self.half_range } else { self.low })
    }

    pub(crate) fn invert(&self, warped: f64) -> f64 {
        let w = self.centre + self.scale * warped;
        let inside = w.clamp(self.shape.at(0.0).0, self.shape.at(1.0).0);
        let u = self.shape.inverse(inside);
        let beyond = match self.shape {
            Shape::Affine => w - inside,
            Shape::Probit => 0.0,
            // A warp can be so flat at the worst value that its line would run off to any size.
            shape => ((w - inside) / shape.at(u).1).min(1.0),
        };
        2.0 * (0.5 * self.low + self.half_range * (u + beyond))
    }

    /// The mean and the standard deviation of a belief, in the user's units.
    pub(crate) fn restore(&self, belief: Belief) -> (f64, f64) {
        if self.is_affine() {
            return (self.invert(belief.mean), belief.sd() / self.slope_at_best());
        }
        // The five-point Gauss–Hermite rule. More points would reach tails in which the model means nothing.
        let root = 10f64.sqrt();
        let [inner, outer] =
            [-1.0, 1.0].map(|sign| ((5.0 + sign * root).sqrt(), (7.0 - sign * 2.0 * root) / 60.0));
        let nodes = [(0.0, 8.0 / 15.0), inner, (-inner.0, inner.1), outer, (-outer.0, outer.1)];
        let values = nodes.map(|(z, weight)| (self.invert(belief.mean + z * belief.sd()), weight));
        let mean: f64 = values.iter().map(|(value, weight)| weight * value).sum();
        (mean, length(&values.map(|(value, weight)| weight.sqrt() * (value - mean))))
    }

    /// The greatest of the values that the warp was made for.
    pub(crate) fn worst(&self) -> f64 {
        2.0 * (0.5 * self.low + self.half_range)
    }

    pub(crate) fn is_affine(&self) -> bool {
        self.shape == Shape::Affine
    }

    pub(crate) fn is_log(&self) -> bool {
        matches!(self.shape, Shape::Log(_) | Shape::LogLog(_))
    }

    pub(crate) fn is_probit(&self) -> bool {
        self.shape == Shape::Probit
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.shape {
            Shape::Affine => "none",
            Shape::Log(_) => "log",
            Shape::LogLog(_) => "log-log",
            Shape::Well(_) => "mirrored log",
            Shape::Probit => "probit",
        }
    }
}

/// The value at which huge penalties among `values` are cut off, or infinity if there are none.
fn cap(values: &[f64]) -> f64 {
    let usual = values.iter().map(|value| value.abs()).filter(|&size| size <= HUGE);
    match usual.reduce(f64::max) {
        Some(greatest) if values.iter().any(|&value| value > HUGE) => {
            PENALTY_FACTOR * if greatest > 0.0 { greatest } else { 1.0 }
        }
        _ => f64::INFINITY,
    }
}

/// The affine warp of the records' values, then those that suit their skew.
pub(super) fn candidates(records: &[Record], warps: Warps, learns_noise: bool) -> Vec<Warp> {
    let values: Vec<f64> = records.iter().map(|record| record.value).collect();
    Warp::new(Shape::Affine, &values, fallback_range(records)).candidates(
        &values,
        warps,
        learns_noise,
    )
}

/// The range to assume while all values are the same: that of the slopes, or else of the value itself.
fn fallback_range(records: &[Record]) -> f64 {
    let slopes = records.iter().flat_map(|record| {
        record
            .partials
            .iter()
            .map(|partial| partial.1)
            .chain(record.slope.iter().map(|slope| slope.1))
    });
    let sizes = [
        length(&slopes.collect::<Vec<_>>()),
        records.first().map_or(0.0, |record| record.value.abs()),
    ];
    sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn warps_invert_and_have_the_right_slopes() {
        let mut stream = slopewise_inner_optimizers::Stream::new(0);
        for shape in [Shape::Affine, Shape::Log(0.05), Shape::LogLog(0.01), Shape::Well(0.1)] {
            let warp = Warp::new(shape, &[3.0, -1.0, 9.0, 0.5], 1.0);
            for value in (0..50).map(|_| 14.0 * stream.uniform() - 3.0) {
                assert_relative_eq!(warp.invert(warp.apply(value)), value, epsilon = 1e-10);
                assert_relative_eq!(
                    warp.slope(value),
                    (warp.apply(value + 1e-6) - warp.apply(value - 1e-6)) / 2e-6,
                    max_relative = 1e-6
                );
            }
        }
    }

    #[test]
    fn a_tie_to_rounding_is_not_taken_for_a_gap_below_penalties() {
        let values = [-0.866, (-0.866f64).next_up(), 0.0, 0.5, 0.866];
        let affine = Warp::new(Shape::Affine, &values, 1.0);
        assert!(
            affine.candidates(&values, Warps::Objective, false).iter().all(|warp| !warp.is_log())
        );
    }

    #[test]
    fn a_belief_keeps_its_moments_where_the_warp_is_straight() {
        let warp = Warp::new(Shape::Log(1e6), &[0.0, 4.0], 1.0);
        let (mean, sd) = warp.restore(Belief::new(0.5, 0.04));
        assert_relative_eq!(mean, 3.0, max_relative = 1e-5);
        assert_relative_eq!(sd, 0.4, max_relative = 1e-5);
    }
}
