//! Strict comparisons between steps, as ones that are not strict: on whole numbers, `a < b` is
//! `a + 1 <= b`.
//!
//! The search first takes steps for real numbers. Under `a < b` it would stop a hair from the edge,
//! round to `a = b` and have to branch, each time.

use super::linear::Linear;
use super::tree::Sign;
use crate::{Parameter, Range};

/// The least gap between the sums, as a share of their span. It is ten times the tolerance of a
/// linear rule, which must not reach across it.
const LEAST_GAP: f64 = 1e-9;
/// How far the sums may drift from multiples of their gap, as a share of their span. It is far
/// within the tolerance of a rule.
const DRIFT: f64 = 1e-14;
/// The rounding error of a sum, as a share of its terms.
const ROUNDING: f64 = 1e-14;
/// A gap must be this many times that rounding error, or it is unclear which sums are at the edge.
const CLEARANCE: f64 = 100.0;

/// For a strict comparison of several parameters whose sum moves in even steps: the sign that is
/// not strict, and what to add to the left side so that it allows the same settings.
pub(super) fn closed(linear: &Linear<'_>, parameters: &[Parameter]) -> Option<(Sign, f64)> {
    let (sign, side) = match linear.sign {
        // A limit on one parameter is a bound, which the search rounds by itself.
        _ if linear.terms.len() < 2 => return None,
        Sign::Below => (Sign::AtMost, 1.0),
        Sign::Above => (Sign::AtLeast, -1.0),
        _ => return None,
    };
    let mut at_low_ends = linear.constant;
    let mut size = linear.constant.abs();
    let mut strides = Vec::new();
    for (coefficient, parameter) in linear.resolved(parameters)? {
        let range = parameter.searched();
        let (low, high) = range.ends();
        at_low_ends += coefficient * low;
        size += coefficient.abs() * low.abs().max(high.abs());
        if !range.is_fixed() {
            let step = step(range)?;
            strides.push(Stride { length: coefficient.abs() * step, count: (high - low) / step });
        }
    }
    let gap = common_gap(&strides).filter(|&gap| gap > CLEARANCE * ROUNDING * size)?;
    // On its side, the sum is that at the low ends plus a multiple of the gap, and must be below zero.
    let greatest_multiple = ((-side * at_low_ends - ROUNDING * size) / gap).floor();
    Some((sign, -(at_low_ends + side * greatest_multiple * gap)))
}

/// A move of some length, which can be made some times over.
struct Stride {
    length: f64,
    count: f64,
}

/// A length of which all differences between the range's values are multiples.
fn step(range: &Range) -> Option<f64> {
    match range {
        Range::Integer(..) | Range::LogInteger(..) => Some(1.0),
        Range::Stepped(.., step) => Some(*step),
        Range::Values(levels) => {
            let stride = |pair: &[f64]| Stride { length: pair[1] - pair[0], count: 1.0 };
            common_gap(&levels.windows(2).map(stride).collect::<Vec<_>>())
        }
        _ => None,
    }
}

/// The greatest length of which all strides are multiples, by Euclid's algorithm, unless it is tiny.
fn common_gap(strides: &[Stride]) -> Option<f64> {
    let span: f64 = strides.iter().map(|stride| stride.length * stride.count).sum();
    let remainder = |length: f64, gap: f64| (length - (length / gap).round() * gap).abs();
    let mut gap = 0.0;
    let mut longest: f64 = 0.0;
    for stride in strides {
        let mut next = stride.length;
        while next > LEAST_GAP * span {
            (gap, next) = (next, remainder(gap, next));
        }
        // The remainders gather rounding error, which dividing a whole stride takes off again.
        longest = longest.max(stride.length);
        gap = if gap > 0.0 { longest / (longest / gap).round() } else { gap };
    }
    let drift: f64 =
        strides.iter().map(|stride| remainder(stride.length, gap) * stride.count).sum();
    (gap.is_normal() && drift <= DRIFT * span).then_some(gap)
}

#[cfg(test)]
mod tests {
    use crate::{Range, Space};

    /// The numbers of all points of a space of `a` and `b`.
    fn points(space: &Space) -> Vec<[f64; 2]> {
        let numbers = |x: &[f64]| [0, 1].map(|i| space.parameters()[i].number_at(x[i]));
        space.domain().points(1000).unwrap().chunks(2).map(numbers).collect()
    }

    #[test]
    fn a_strict_comparison_keeps_exactly_the_points_short_of_its_edge() {
        let ranges = [
            Range::Integer(-3, 9),
            Range::LogInteger(1, 12),
            Range::Stepped(0.1, 2.0, 0.1),
            Range::Stepped(0.0, 3.0, 0.25),
            Range::Values(vec![0.5, 1.0, 2.5, 4.0]),
        ];
        // Each rule says that p·a + q·b + r is below zero.
        let rules = [
            ("a < b", [1.0, -1.0, 0.0]),
            ("a > b", [-1.0, 1.0, 0.0]),
            ("2 a + 0.3 < 3 b", [2.0, -3.0, 0.3]),
            ("a + b > 2.000001", [-1.0, -1.0, 2.000001]),
            ("a < b + 1e-6", [1.0, -1.0, -1e-6]),
            ("a < 3.14159265358979 b", [1.0, -std::f64::consts::PI, 0.0]),
        ];
        for (a, b) in ranges.iter().flat_map(|a| ranges.iter().map(move |b| (a, b))) {
            let open = Space::builder().parameter("a", a.clone()).parameter("b", b.clone());
            for (rule, [p, q, r]) in rules {
                let mut expected = points(&open.clone().build().unwrap());
                expected.retain(|[a, b]| p * a + q * b + r < -1e-12);
                let space = open.clone().rule(rule).build().unwrap();
                assert_eq!(points(&space), expected, "{a:?}, {b:?}: {rule}");
            }
        }
    }

    #[test]
    fn on_steps_it_is_searched_as_the_rule_that_is_not_strict() {
        for (range, rule) in [
            (Range::Integer(50, 5000), "a + 1 <= b"),
            (Range::Stepped(0.0, 100.0, 0.5), "a + 0.5 <= b"),
            (Range::Values(vec![2.0, 4.0, 10.0, 14.0]), "a + 2 <= b"),
        ] {
            let open = Space::builder().parameter("a", range.clone()).parameter("b", range);
            let [strict, closed] =
                ["a < b", rule].map(|rule| open.clone().rule(rule).build().unwrap());
            assert_eq!(format!("{:?}", strict.domain()), format!("{:?}", closed.domain()));
            assert!(closed.has_plain_rules() && !strict.has_plain_rules());
        }
    }
}
