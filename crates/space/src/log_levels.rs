//! Lists of values, such as 1e-5, 1e-4, …, 1, that are spread more evenly by their logs.

/// The greatest gap between neighbours must be this many times as wide on a linear scale. Nearer
/// to 1, lists such as 1, 2, 4 would change scale for no gain.
const UNEVENNESS: f64 = 1.5;

/// Places a number by log(number + offset), and below the least level by that curve's tangent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LogLevels {
    least: f64,
    /// The least level plus the offset, which is 0 unless that level is 0.
    unit: f64,
    /// The log of the greatest level, over that of the least.
    width: f64,
}

impl LogLevels {
    /// The scale for increasing `levels`, if a linear scale would squeeze most of them into one spot.
    pub(crate) fn of(levels: &[f64]) -> Option<Self> {
        let &[least, second, .., greatest] = levels else { return None };
        if least < 0.0 {
            return None;
        }
        let unit = if least == 0.0 { second } else { least };
        let scale = Self { least, unit, width: ((greatest - least) / unit).ln_1p() };
        let linear = widest_gap(levels, |level| level / (greatest - least));
        let by_logs = widest_gap(levels, |level| scale.coordinate(level));
        let stay_apart = levels.is_sorted_by(|&a, &b| scale.coordinate(a) < scale.coordinate(b));
        (stay_apart && linear > UNEVENNESS * by_logs).then_some(scale)
    }

    pub(crate) fn coordinate(&self, number: f64) -> f64 {
        let excess = (number - self.least) / self.unit;
        (if excess > 0.0 { excess.ln_1p() } else { excess }) / self.width
    }

    /// The derivative of the number in its coordinate.
    pub(crate) fn rate(&self, number: f64) -> f64 {
        self.width * (self.unit + (number - self.least).max(0.0))
    }
}

fn widest_gap(levels: &[f64], place: impl Fn(f64) -> f64) -> f64 {
    levels.windows(2).map(|pair| place(pair[1]) - place(pair[0])).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lists_that_logs_even_out_are_placed_by_them() {
        for levels in [&[1.0, 2.0, 4.0][..], &[0.0, 0.5, 1.0], &[-1.0, 1.0, 1e3], &[1.0, 1e9]] {
            assert_eq!(LogLevels::of(levels), None);
        }
        let decades = LogLevels::of(&[1e-4, 1e-3, 1e-2, 1e-1, 1.0]).unwrap();
        assert!((decades.coordinate(1e-3) - 0.25).abs() < 1e-15);
    }

    #[test]
    fn the_rate_is_the_inverse_of_the_slope() {
        for levels in [[0.0, 0.01, 0.1, 1.0, 10.0], [2.0, 8.0, 32.0, 128.0, 512.0]] {
            let scale = LogLevels::of(&levels).unwrap();
            for number in levels.into_iter().chain([-3.0, 0.004, 5.0, 900.0]) {
                let step = 1e-8 * scale.rate(number);
                let change = scale.coordinate(number + step) - scale.coordinate(number - step);
                assert!((change / 2e-8 - 1.0).abs() < 1e-6, "{number}: {change}");
            }
        }
    }
}
