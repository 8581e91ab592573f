//! The values of one variable, worked out without the code under test.

use slopewise::optimizers::Stream;
use slopewise::{Params, Range, Value};

use super::random::one_of;
use super::rules::Comparison;

/// How many evenly spread values stand for a continuous range.
const GRID_POINTS: u32 = 9;

/// A parameter, a condition of the environment or a fidelity.
#[derive(Clone)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) range: Range,
    pub(super) periodic: bool,
    pub(super) per_batch: bool,
    pub(super) when: Option<Comparison>,
}

impl Variable {
    pub(super) fn new(name: impl Into<String>, range: Range) -> Self {
        Self { name: name.into(), range, periodic: false, per_batch: false, when: None }
    }

    pub(super) fn is_active(&self, point: &Params) -> bool {
        self.when.as_ref().is_none_or(|condition| condition.holds(point))
    }

    /// Every value of a discrete variable, or a grid over a continuous one.
    pub(super) fn levels(&self) -> Vec<Value> {
        let shares = (0..GRID_POINTS).map(|index| f64::from(index) / f64::from(GRID_POINTS - 1));
        let mut numbers: Vec<f64> = match self.range {
            Range::Real(low, high) => shares.map(|share| low + share * (high - low)).collect(),
            Range::Log(low, high) => {
                shares.map(|share| (low * (high / low).powf(share)).min(high)).collect()
            }
            Range::Integer(low, high) | Range::LogInteger(low, high) => {
                (low..=high).map(|number| number as f64).collect()
            }
            Range::Stepped(low, high, step) => (0..)
                .map(|index| low + f64::from(index) * step)
                .take_while(|number| *number <= high)
                .collect(),
            Range::Values(ref values) => values.clone(),
            _ => return self.range.choices().unwrap().to_vec(),
        };
        if self.periodic {
            numbers.pop();
        }
        numbers.into_iter().map(Value::Real).collect()
    }

    pub(super) fn draw(&self, stream: &mut Stream) -> Value {
        one_of(&self.levels(), stream)
    }

    pub(super) fn contains(&self, value: &Value) -> bool {
        match self.range {
            Range::Real(low, high) | Range::Log(low, high) => {
                value.as_real().is_some_and(|number| (low..=high).contains(&number))
            }
            _ => self.levels().iter().any(|level| is_same(level, value)),
        }
    }

    /// Where `value` lies along the range, from 0 to 1.
    pub(super) fn share(&self, value: &Value) -> f64 {
        let between = |low: f64, high: f64, scale: fn(f64) -> f64| {
            (scale(value.as_real().unwrap()) - scale(low)) / (scale(high) - scale(low))
        };
        match self.range {
            Range::Real(low, high) | Range::Stepped(low, high, _) => between(low, high, f64::from),
            Range::Log(low, high) => between(low, high, f64::ln),
            Range::Integer(low, high) => between(low as f64, high as f64, f64::from),
            Range::LogInteger(low, high) => between(low as f64, high as f64, f64::ln),
            _ => {
                let levels = self.levels();
                let index = levels.iter().position(|level| is_same(level, value)).unwrap();
                index as f64 / (levels.len() - 1) as f64
            }
        }
    }
}

/// Whether two values are equal, with 2 and 2.0 counted as one.
pub(super) fn is_same(first: &Value, second: &Value) -> bool {
    first == second || (first.as_real().is_some() && first.as_real() == second.as_real())
}

/// Whether `point` has every one of `settings`.
pub(super) fn has(point: &Params, settings: &Params) -> bool {
    settings.iter().all(|(name, value)| point.get(name).is_some_and(|found| is_same(found, value)))
}

/// The settings of `point` that belong to `variables`.
pub(super) fn only<'a>(
    point: &Params,
    variables: impl IntoIterator<Item = &'a Variable>,
) -> Params {
    let setting =
        |variable: &'a Variable| Some((&variable.name, point.get(&variable.name)?.clone()));
    variables.into_iter().filter_map(setting).collect()
}
