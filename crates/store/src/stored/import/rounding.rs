//! How far rounding may have moved a sheet's numbers.

use std::ops::RangeInclusive;

use crate::Error;
use crate::sheet::{Row, Sheet};

/// Spreadsheets save about ten digits of a number, so those that agree this far are the same.
const SAME: f64 = 1e-8;
pub(super) const ANY: RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

/// The share of its range by which a number may have been rounded, and still be the same number.
#[derive(Clone, Copy)]
pub(super) struct Slack(f64);

impl Slack {
    pub(super) const NONE: Self = Self(0.0);
    /// The slack for a row that has only its settings in common with a trial.
    pub(super) const SMALL: Self = Self(0.01);
    /// The slack for a row that has a trial's result too, which is much less likely to be chance.
    pub(super) const WIDE: Self = Self(0.05);
}

/// A number in a sheet, or the index of a choice.
#[derive(Clone, Copy)]
pub(super) struct Rounded {
    pub(super) number: f64,
    /// Half of the place value of the number's last digit.
    rounding: f64,
    /// The width of the number's range.
    width: f64,
}

impl Rounded {
    pub(super) fn exact(number: f64) -> Self {
        Self { number, rounding: 0.0, width: 0.0 }
    }

    pub(super) fn read(sheet: &Sheet, row: &Row, column: usize, width: f64) -> Result<Self, Error> {
        let cell = sheet.number(row, column)?;
        Ok(Self { number: cell.value, rounding: 0.5 * cell.resolution, width })
    }

    /// The numbers that this rounded one may stand for.
    pub(super) fn interval(self, slack: Slack) -> RangeInclusive<f64> {
        let mut saving = if self.rounding > 0.0 { SAME * self.number.abs() } else { 0.0 };
        if self.width > 0.0 {
            saving = saving.min(Slack::SMALL.0 * self.width);
        }
        let reach = self.rounding.min(slack.0 * self.width) + saving;
        self.number - reach..=self.number + reach
    }
}

/// Gives a column's results a common range and rounding. No result has been rounded more than the
/// column's other cells have, so that a 44.2 which becomes 44 among cells with a decimal is seen to
/// have changed.
pub(super) fn share_rounding(mut values: Vec<&mut Rounded>) {
    values.sort_by(|a, b| a.rounding.total_cmp(&b.rounding));
    let usual = values.get(values.len().saturating_sub(1) / 2).map_or(0.0, |value| value.rounding);
    let numbers = || values.iter().map(|value| value.number);
    let width = numbers().fold(f64::MIN, f64::max) - numbers().fold(f64::MAX, f64::min);
    for value in values {
        *value = Rounded { rounding: value.rounding.min(usual), width, ..*value };
    }
}
