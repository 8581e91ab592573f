//! The values that one variable may take, and their coordinates in the model.

use slopewise_inner_optimizers::Axis;

use crate::choices::ChoiceIndex;
use crate::described::Described;
use crate::error::require;
use crate::{Error, Value};

/// Whole numbers beyond this are not all distinct as `f64`.
const LARGEST_INTEGER: i64 = 1 << 52;
/// The most whole numbers on a log scale. A user's own kernel or strategy gets each of them listed.
const MOST_LOG_INTEGERS: i64 = 10_000_000;
/// More whole numbers on a log scale than this are not listed, since each region would copy the list.
const LISTED_LOG_INTEGERS: i64 = 10_000;
/// A log range whose ends differ by less than this share is placed linearly. The two scales agree to
/// that share, and the logs would have few digits left to tell its numbers apart.
const NARROW: f64 = 1e-6;
/// This share of a step lets 0.3 be three steps of 0.1.
const STEP_MARGIN: f64 = 1e-9;

fn is_integer(number: f64) -> bool {
    number.fract() == 0.0 && number.abs() <= LARGEST_INTEGER as f64
}

/// The values that a parameter may take. Ends are included; equal ends fix it. Steps and values
/// that are all whole numbers come as [`Value::Integer`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Range {
    /// Any number from the first to the second.
    Real(f64, f64),
    /// Any positive number from the first to the second, where the order of magnitude is what matters.
    Log(f64, f64),
    /// The whole numbers from the first to the second.
    Integer(i64, i64),
    /// The positive whole numbers from the first to the second, on a log scale.
    LogInteger(i64, i64),
    /// From the first, up to the second, in steps of the third.
    Stepped(f64, f64, f64),
    /// These numbers, in increasing order.
    Values(Vec<f64>),
    /// These choices, which have no order.
    Choices(Vec<Value>),
    /// Choices that numbers describe: see [`described`](Self::described).
    Described(Described),
}

fn check_choices(choices: &[Value]) -> Result<(), Error> {
    require(!choices.is_empty(), || "it needs at least one choice".into())?;
    let mut seen = std::collections::HashSet::new();
    for choice in choices {
        require(choice.is_finite(), || format!("the choice {choice} is not finite"))?;
        require(seen.insert(choice.to_string()), || {
            format!("the choice {choice} is listed twice")
        })?;
    }
    Ok(())
}

impl Range {
    /// Choices with descriptors, each of which has a name and a number for every choice. The model
    /// orders the choices along the descriptors' first principal component, and expects like
    /// results of neighbours.
    pub fn described(choices: Vec<Value>, descriptors: Vec<(String, Vec<f64>)>) -> Self {
        Self::Described(Described::new(choices, descriptors))
    }

    /// The range's choices, whether or not they are described; none if it is a range of numbers.
    pub fn choices(&self) -> Option<&[Value]> {
        match self {
            Self::Choices(choices) | Self::Described(Described { choices, .. }) => Some(choices),
            _ => None,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Choices(choices) => return check_choices(choices),
            Self::Described(described) => {
                return check_choices(&described.choices).and(described.check());
            }
            Self::Values(levels) => {
                require(!levels.is_empty() && levels.is_sorted_by(|a, b| a < b), || {
                    "it needs different values, in increasing order".into()
                })?
            }
            Self::Integer(low, high) | Self::LogInteger(low, high) => {
                require(*low >= -LARGEST_INTEGER && *high <= LARGEST_INTEGER, || {
                    format!("whole numbers must lie within ±{LARGEST_INTEGER}")
                })?;
            }
            _ => {}
        }
        let (low, high) = self.ends();
        require((high - low).is_finite(), || {
            format!("its ends must be finite, but are {low} and {high}")
        })?;
        require(low <= high, || format!("its low end, {low}, is above its high end, {high}"))?;
        require(!self.is_log() || low > 0.0, || {
            format!("a log scale needs a low end above 0, but it is {low}")
        })?;
        match self {
            Self::Stepped(.., step) => {
                require(*step > 0.0 && step.is_finite() && (high - low) / step < 1e12, || {
                    format!(
                        "its step must be positive, and more than 1e-12 of its range, but is {step}"
                    )
                })
            }
            Self::LogInteger(low, high) => require(high - low < MOST_LOG_INTEGERS, || {
                format!(
                    "a log scale takes at most {MOST_LOG_INTEGERS} whole numbers: use a real one, and round it"
                )
            }),
            _ => Ok(()),
        }
    }

    /// Whether the range is on a log scale.
    pub fn is_log(&self) -> bool {
        matches!(self, Self::Log(..) | Self::LogInteger(..))
    }

    /// Whether coordinates follow the logs of numbers, as on all but the [narrowest](NARROW) log scales.
    pub(crate) fn is_curved(&self) -> bool {
        let (low, high) = self.ends();
        self.is_log() && high - low > NARROW * low
    }

    /// Whether the range takes every number between its ends.
    pub fn is_continuous(&self) -> bool {
        matches!(self, Self::Real(..) | Self::Log(..))
    }

    /// Whether the range has only one value.
    pub fn is_fixed(&self) -> bool {
        self.steps().map_or(self.ends().0 == self.ends().1, |steps| steps == 0)
    }

    /// Whether all of the range's values are whole numbers.
    fn is_whole(&self) -> bool {
        match self {
            Self::Integer(..) | Self::LogInteger(..) => true,
            Self::Stepped(low, _, step) => is_integer(*low) && is_integer(*step),
            Self::Values(values) => values.iter().copied().all(is_integer),
            _ => false,
        }
    }

    /// The ends as declared. A choice's number is its index.
    #[doc(hidden)]
    pub fn ends(&self) -> (f64, f64) {
        match self {
            Self::Real(low, high) | Self::Log(low, high) | Self::Stepped(low, high, _) => {
                (*low, *high)
            }
            Self::Integer(low, high) | Self::LogInteger(low, high) => (*low as f64, *high as f64),
            Self::Values(levels) => (
                levels.first().copied().unwrap_or(f64::NAN),
                levels.last().copied().unwrap_or(f64::NAN),
            ),
            Self::Choices(choices) | Self::Described(Described { choices, .. }) => {
                (0.0, choices.len() as f64 - 1.0)
            }
        }
    }

    /// The length of a step and the number of steps, if the values are evenly spaced.
    fn grid(&self) -> Option<(f64, usize)> {
        let step = match self {
            Self::Integer(..) => 1.0,
            Self::LogInteger(..) if !self.is_curved() => 1.0,
            Self::Stepped(.., step) => *step,
            _ => return None,
        };
        Some((step, ((self.ends().1 - self.ends().0) / step + STEP_MARGIN) as usize))
    }

    pub(crate) fn steps(&self) -> Option<usize> {
        self.grid().map(|(_, steps)| steps)
    }

    /// How far a number moves, or its log, as its coordinate goes from 0 to 1.
    fn width(&self) -> f64 {
        let (low, high) = self.ends();
        match self.grid() {
            Some((step, steps)) => step * steps as f64,
            None if self.is_curved() => high.ln() - low.ln(),
            None => high - low,
        }
    }

    /// The derivative of the number in its coordinate.
    pub(crate) fn rate(&self, number: f64) -> f64 {
        self.width() * if self.is_curved() { number } else { 1.0 }
    }

    /// The model's axis for a range that is not fixed.
    #[doc(hidden)]
    pub fn axis(&self) -> Axis {
        match *self {
            Self::LogInteger(low, high)
                if self.is_curved() && high - low >= LISTED_LOG_INTEGERS =>
            {
                Axis::log_grid(low as f64, (high - low + 1) as usize)
            }
            _ => self.listed_axis(),
        }
    }

    /// The axis, with uneven values listed however many they are.
    pub(crate) fn listed_axis(&self) -> Axis {
        match (self, self.steps()) {
            (_, Some(steps)) => Axis::Grid { low: 0.0, step: 1.0 / steps as f64, count: steps + 1 },
            (Self::Choices(choices), _) => Axis::Categories(choices.len()),
            (Self::Described(described), _) => Axis::Levels(described.coordinates.clone()),
            (Self::Values(levels), _) => {
                Axis::Levels(levels.iter().map(|&level| self.coordinate(level)).collect())
            }
            (Self::LogInteger(low, high), _) => {
                Axis::Levels((*low..=*high).map(|i| self.coordinate(i as f64)).collect())
            }
            _ => Axis::Real { low: 0.0, high: 1.0 },
        }
    }

    /// The number that stands for `value`. It may lie outside the range, as old trials do.
    pub(crate) fn number(&self, value: &Value) -> Result<f64, Error> {
        if let Some(choices) = self.choices() {
            let index = ChoiceIndex::default().find(choices, value);
            return index.map(|index| index as f64).ok_or_else(|| {
                Error::unknown("choice", &value.to_string(), choices.iter().map(Value::to_string))
            });
        }
        let number = value
            .as_real()
            .filter(|number| number.is_finite())
            .ok_or_else(|| Error::Invalid(format!("`{value}` is not a finite number")))?;
        require(!self.is_log() || number > 0.0, || {
            format!("{value} must be above 0 on a log scale")
        })?;
        // Squares of coordinates must stay finite.
        require(self.is_fixed() || self.coordinate(number).abs() < 1e100, || {
            format!("{value} is too far outside its range")
        })?;
        Ok(number)
    }

    /// The value of a number.
    #[doc(hidden)]
    pub fn value(&self, number: f64) -> Value {
        match self {
            Self::Choices(choices) | Self::Described(Described { choices, .. }) => {
                choices[number as usize].clone()
            }
            _ if is_integer(number) && self.is_whole() => Value::Integer(number as i64),
            _ => Value::Real(number),
        }
    }

    /// A number's coordinate. One on a step gets exactly the coordinate that the axis has.
    #[doc(hidden)]
    pub fn coordinate(&self, number: f64) -> f64 {
        let low = self.ends().0;
        match (self, self.grid()) {
            (Self::Choices(_), _) => number,
            (Self::Described(described), _) => described.coordinates[number as usize],
            (_, Some((step, steps))) => {
                let index = (number - low) / step;
                let rounding = STEP_MARGIN + 2e-14 * number.abs() / step;
                let is_on_a_step = (index - index.round()).abs() <= rounding;
                (if is_on_a_step { index.round() } else { index }) * (1.0 / steps as f64)
            }
            _ if self.is_curved() => (number.ln() - low.ln()) / self.width(),
            _ => (number - low) / self.width(),
        }
    }

    /// The value of the range that is nearest to a coordinate, as a number.
    pub(crate) fn number_at(&self, coordinate: f64) -> f64 {
        let (low, high) = self.ends();
        let plain = match coordinate {
            _ if self.is_fixed() => low,
            ..=0.0 => low,
            1.0.. => high,
            _ if self.is_curved() => (low.ln() + coordinate * self.width()).exp(),
            _ => low + coordinate * self.width(),
        };
        let number = match (self, self.grid()) {
            (Self::Choices(_), _) => coordinate.round(),
            (Self::Described(described), _) => described.nearest(coordinate) as f64,
            (Self::Values(levels), _) => levels
                .iter()
                .copied()
                .min_by(|a, b| (a - plain).abs().total_cmp(&(b - plain).abs()))
                .unwrap_or(plain),
            (Self::LogInteger(..), _) => plain.round(),
            (_, Some((step, steps))) => {
                let index = (coordinate * steps as f64).round();
                // Whole steps can add up to more than 2⁵³ on the way to a number that is exact.
                let is_whole = low.fract() == 0.0 && step.fract() == 0.0;
                let raw = if is_whole { step.mul_add(index, low) } else { low + step * index };
                // Fifteen digits print 3 × 0.05 as 0.15.
                let decimals = 14.0 - low.abs().max(high.abs()).max(step).log10().floor();
                format!("{raw:.*}", decimals.max(0.0) as usize).parse().unwrap_or(raw) + 0.0
            }
            _ => plain,
        };
        number.clamp(low, high)
    }
}
