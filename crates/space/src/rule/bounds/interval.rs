//! Interval arithmetic (Moore 1966), with the inverses that narrow an operation's arguments.

use std::ops::{Add, Mul, Neg};

/// A sum below this share of its terms is rounding error.
const CANCELLATION: f64 = 4.0 * f64::EPSILON;

/// The numbers from `low` to `high`, of which there is at least one. The ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub(super) low: f64,
    pub(super) high: f64,
}

/// `a + b`, or exactly 0 where they cancel, as 0.1 + 0.2 − 0.3 does.
pub(super) fn sum(a: f64, b: f64) -> f64 {
    if (a + b).abs() < CANCELLATION * a.abs() { 0.0 } else { a + b }
}

impl Interval {
    pub(super) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub(super) const NOT_NEGATIVE: Self = Self { low: 0.0, high: f64::INFINITY };

    /// The interval between two numbers in either order. A NaN says nothing, so it gives all numbers.
    pub(super) fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self { low: a.min(b), high: a.max(b) } }
    }

    pub(super) fn point(number: f64) -> Self {
        Self::between(number, number)
    }

    pub(super) fn at_most(high: f64) -> Self {
        Self::between(f64::NEG_INFINITY, high)
    }

    pub(super) fn at_least(low: f64) -> Self {
        Self::between(low, f64::INFINITY)
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub(super) fn meets(self, other: Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    /// The part within `limits`, or else the nearest end: rounding alone can part two intervals.
    pub(super) fn within(self, limits: Self) -> Self {
        limits.map(|end| end.clamp(self.low, self.high))
    }

    /// The interval with each end moved outward by this share of itself.
    pub(super) fn widened(self, share: f64) -> Self {
        Self::between(self.low - share * self.low.abs(), self.high + share * self.high.abs())
    }

    /// The image under a monotone function.
    pub(super) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::between(function(self.low), function(self.high))
    }

    /// The image under a monotone function that is defined from 0 on.
    pub(super) fn map_from_zero(self, function: impl Fn(f64) -> f64) -> Self {
        Self::NOT_NEGATIVE.within(self).map(|end| function(end.abs()))
    }

    /// All numbers with the sign that this interval has, if it has but one.
    pub(super) fn side(self) -> Self {
        if self.low >= 0.0 {
            Self::NOT_NEGATIVE
        } else if self.high <= 0.0 {
            -Self::NOT_NEGATIVE
        } else {
            Self::ALL
        }
    }

    pub(super) fn reciprocal(self) -> Self {
        if self.low >= 0.0 {
            self.map_from_zero(f64::recip)
        } else if self.high <= 0.0 {
            -(-self).reciprocal()
        } else {
            Self::ALL
        }
    }

    /// Where x lies if x times a number of `factor` lies in this interval.
    pub(super) fn over(self, factor: Self) -> Self {
        let zero = Self::point(0.0);
        if self.meets(zero) && factor.meets(zero) { Self::ALL } else { self * factor.reciprocal() }
    }

    pub(super) fn abs(self) -> Self {
        Self { low: self.low.max(-self.high).max(0.0), high: self.high.max(-self.low) }
    }

    /// Where x lies if it lies in `known`, and |x| in this interval.
    pub(super) fn signed_like(self, known: Self) -> Self {
        let size = Self::NOT_NEGATIVE.within(self);
        if known.low >= 0.0 {
            size
        } else if known.high <= 0.0 {
            -size
        } else {
            size.hull(-size)
        }
    }

    /// The image under x ↦ x^`exponent`.
    pub(super) fn power(self, exponent: f64) -> Self {
        let raise = |x: f64| x.powf(exponent);
        match exponent.rem_euclid(2.0) {
            0.0 => self.abs().map_from_zero(raise),
            1.0 if exponent > 0.0 => self.map(raise),
            1.0 => self.power(-exponent).reciprocal(),
            _ => self.map_from_zero(raise),
        }
    }

    /// Where x lies if it lies in `known`, and x^`exponent` in this interval.
    pub(super) fn root(self, exponent: f64, known: Self) -> Self {
        let root = |x: f64| x.abs().powf(exponent.recip()).copysign(x);
        match exponent.rem_euclid(2.0) {
            _ if exponent == 0.0 => Self::ALL,
            0.0 => self.map_from_zero(root).signed_like(known),
            1.0 if exponent > 0.0 => self.map(root),
            1.0 if known.low < 0.0 => Self::ALL,
            _ => self.map_from_zero(root),
        }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::between(sum(self.low, other.low), sum(self.high, other.high))
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        // An infinite end stands for large numbers, and zero times those is zero.
        let times = |a: f64| other.map(|b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b });
        times(self.low).hull(times(self.high))
    }
}

/// For each of `parts`, all the others combined. Taking one out of the total would lose the digits
/// of the small ones.
pub(super) fn all_but_each(
    parts: &[Interval],
    neutral: f64,
    combine: fn(Interval, Interval) -> Interval,
) -> Vec<Interval> {
    let mut others = Vec::with_capacity(parts.len());
    let mut earlier = Interval::point(neutral);
    for &part in parts {
        others.push(earlier);
        earlier = combine(earlier, part);
    }
    let mut later = Interval::point(neutral);
    for (others, &part) in others.iter_mut().zip(parts).rev() {
        *others = combine(*others, later);
        later = combine(later, part);
    }
    others
}
