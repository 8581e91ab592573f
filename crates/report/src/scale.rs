//! Axes: where a value lies, and where the ticks go.

use slopewise::{Parameter, Range, Value};

use crate::text::{digits, number};

pub(crate) enum Scale {
    Numbers { low: f64, high: f64, log: bool, whole: bool },
    Choices(Vec<Value>),
}

impl Scale {
    pub(crate) fn of(parameter: &Parameter) -> Self {
        let range = parameter.range();
        match (range.choices(), &parameter.spread(2)[..]) {
            (Some(choices), _) => Self::Choices(choices.to_vec()),
            (_, ends) => {
                let [low, high] = [ends.first(), ends.last()]
                    .map(|end| end.and_then(Value::as_real).unwrap_or(0.0));
                Self::Numbers {
                    low,
                    high,
                    log: parameter.is_log() && low > 0.0,
                    whole: matches!(range, Range::Integer(..)),
                }
            }
        }
    }

    /// A scale around `values`, with a margin; in logs if they are positive and span over three
    /// decades.
    pub(crate) fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = values
            .into_iter()
            .filter(|value| value.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        if low > 0.0 && high > 1e3 * low {
            return Self::Numbers { low: low / 1.5, high: high * 1.5, log: true, whole: false };
        }
        let margin =
            if high > low { 0.05 * high - 0.05 * low } else { 0.5 * low.abs().max(1e-300) };
        Self::Numbers { low: low - margin, high: high + margin, log: false, whole: false }
    }

    /// The place of `x`, from 0 at one end of the scale to 1 at the other.
    pub(crate) fn at(&self, x: f64) -> f64 {
        match *self {
            Self::Numbers { low, high, log: true, .. } => {
                (x.max(f64::MIN_POSITIVE).ln() - low.ln()) / (high.ln() - low.ln())
            }
            Self::Numbers { low, high, .. } => (0.5 * x - 0.5 * low) / (0.5 * high - 0.5 * low),
            Self::Choices(ref choices) => (x + 0.5) / choices.len() as f64,
        }
    }

    pub(crate) fn place(&self, value: &Value) -> f64 {
        match self {
            Self::Choices(choices) => {
                // A choice that was removed lies beyond the axis.
                let index = choices.iter().position(|choice| choice == value);
                self.at(index.unwrap_or(choices.len()) as f64)
            }
            Self::Numbers { .. } => self.at(value.as_real().unwrap_or(0.0)),
        }
    }

    /// About four round numbers, or every choice, with their places. Numbers are written times
    /// `factor`, which is a power of ten.
    pub(crate) fn ticks(&self, factor: f64) -> Vec<(f64, String)> {
        let (low, high, log, whole) = match self {
            Self::Choices(choices) => {
                return choices
                    .iter()
                    .map(|choice| (self.place(choice), choice.to_string()))
                    .collect();
            }
            Self::Numbers { low, high, log, whole } => {
                (*low, *high, *log && *high >= 20.0 * low, *whole)
            }
        };
        let (from, to) = if log { (low.log10(), high.log10()) } else { (low, high) };
        let rough = (to / 5.5 - from / 5.5).max(if log || whole { 1.0 } else { 0.0 });
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|multiple| multiple * power)
            .into_iter()
            .find(|&step| step >= rough)
            .unwrap_or(rough);
        let marks = (0..7)
            .map(|i| ((from / step - 1e-9).ceil() + f64::from(i)) * step)
            .filter(|&mark| mark <= to + 1e-9 * step);
        marks
            .map(|mark| if log { (10f64.powf(mark), 1) } else { (mark, digits(mark, step)) })
            .map(|(x, digits)| (self.at(x), number(factor * x, digits)))
            .collect()
    }
}
