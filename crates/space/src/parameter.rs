//! One named variable.

use slopewise_inner_optimizers::Axis;

use crate::error::{check_limit, require};
use crate::log_levels::LogLevels;
use crate::{Error, Range, Value};

/// The most variables that a study can have: parameters, conditions and the fidelity together.
pub const MOST_VARIABLES: usize = 500;
/// A periodic range stops short of its high end by this share, since that point is its low end.
const SEAM: f64 = 1e-12;

/// A named variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) range: Range,
    pub(crate) when: Option<String>,
    pub(crate) periodic: bool,
    pub(crate) per_batch: bool,
    pub(crate) before: Option<Value>,
    pub(crate) was: Vec<String>,
    pub(crate) log_levels: Option<LogLevels>,
}

impl Parameter {
    /// A variable without modifiers.
    #[doc(hidden)]
    pub fn new(name: impl Into<String>, range: Range) -> Self {
        Self {
            name: name.into(),
            range,
            when: None,
            periodic: false,
            per_batch: false,
            before: None,
            was: Vec::new(),
            log_levels: None,
        }
    }

    /// The variable's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The values that the variable may take.
    pub fn range(&self) -> &Range {
        &self.range
    }

    /// The [condition](crate::SpaceBuilder::when) under which the parameter exists, as it was written.
    pub fn when(&self) -> Option<&str> {
        self.when.as_deref()
    }

    /// Whether the range's two ends are [one point](crate::SpaceBuilder::periodic).
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// Whether all trials of a batch [share the parameter's value](crate::SpaceBuilder::per_batch).
    pub fn is_per_batch(&self) -> bool {
        self.per_batch
    }

    /// The parameter's value in the trials from [before](crate::SpaceBuilder::before) it was added.
    pub fn before(&self) -> Option<&Value> {
        self.before.as_ref()
    }

    /// The parameter's [names](crate::SpaceBuilder::was) in earlier trials.
    pub fn was(&self) -> &[String] {
        &self.was
    }

    /// Up to `count` of the variable's values, spread evenly from end to end on the model's scale,
    /// or all of its choices.
    pub fn spread(&self, count: usize) -> Vec<Value> {
        let range = &self.range;
        if let Some(choices) = range.choices() {
            return choices.to_vec();
        }
        let coordinates = (0..count).map(|i| i as f64 / (count - 1).max(1) as f64);
        let mut values: Vec<Value> =
            coordinates.map(|coordinate| range.value(self.unwrapped_at(coordinate))).collect();
        values.dedup();
        values
    }

    /// Whether the model places the variable by its log, as it does some lists of values too.
    #[doc(hidden)]
    pub fn is_log(&self) -> bool {
        self.range.is_log() || self.log_levels.is_some()
    }

    /// A setting for people to read: with the digits that place it to within a ten-thousandth of
    /// the range, and at least four. One that is short enough to have been typed stays whole.
    #[doc(hidden)]
    pub fn legible(&self, value: &Value) -> Value {
        match value {
            Value::Real(x) if crate::rounded(*x, 7) == *x => value.clone(),
            Value::Real(x) if self.range.is_continuous() && !self.range.is_fixed() => {
                let step = 1e-4 * self.range.rate(*x);
                let digits = x.abs().log10().floor() - step.log10().floor() + 1.0;
                let shown = crate::rounded(*x, digits.max(4.0) as usize);
                // An end with many digits must not be rounded out of the range.
                let (low, high) = self.range.ends();
                Value::Real(if (low..=high).contains(&shown) { shown } else { *x })
            }
            other => other.clone(),
        }
    }

    /// The model's axis for a variable that is not fixed.
    #[doc(hidden)]
    pub fn axis(&self) -> Axis {
        if let (Range::Values(levels), Some(_)) = (&self.range, self.log_levels) {
            return Axis::Levels(levels.iter().map(|&level| self.coordinate(level)).collect());
        }
        match self.range.axis() {
            Axis::Real { low, high } if self.periodic => Axis::Real { low, high: high - SEAM },
            Axis::Grid { low, step, count } if self.period() == Some(1.0) => {
                Axis::Grid { low, step, count: count - 1 }
            }
            axis => axis,
        }
    }

    /// How far a periodic parameter's coordinate goes in one turn: 1, unless its last step stops short of its high end.
    #[doc(hidden)]
    pub fn period(&self) -> Option<f64> {
        let period = self.periodic.then(|| self.range.coordinate(self.range.ends().1))?;
        Some(if (period - 1.0).abs() < SEAM { 1.0 } else { period })
    }

    /// The number that stands for `value`. It may lie outside the range, unless that goes round.
    #[doc(hidden)]
    pub fn number(&self, value: &Value) -> Result<f64, Error> {
        Ok(self.wrapped(self.range.number(value)?))
    }

    fn wrapped(&self, number: f64) -> f64 {
        if !self.periodic {
            return number;
        }
        let (low, high) = self.range.ends();
        let period = high - low;
        let is_inside = (low..high).contains(&number);
        let wrapped = if is_inside { number } else { low + (number - low).rem_euclid(period) };
        let coordinate = self.range.coordinate(wrapped);
        if wrapped >= high || coordinate >= self.range.coordinate(high) {
            low
        } else if !is_inside && !self.range.is_continuous() && self.axis().contains(coordinate) {
            // The step itself, without the rounding error of the remainder.
            self.range.number_at(coordinate)
        } else {
            wrapped
        }
    }

    /// A number's coordinate on its axis.
    #[doc(hidden)]
    pub fn coordinate(&self, number: f64) -> f64 {
        match self.log_levels {
            Some(scale) => scale.coordinate(number),
            None => self.range.coordinate(number),
        }
    }

    /// The variable's value that is nearest to a coordinate, as a number.
    #[doc(hidden)]
    pub fn number_at(&self, coordinate: f64) -> f64 {
        self.wrapped(self.unwrapped_at(coordinate))
    }

    /// The number that is nearest to a coordinate, before a periodic range's high end is wrapped.
    fn unwrapped_at(&self, coordinate: f64) -> f64 {
        let (Range::Values(levels), Some(scale)) = (&self.range, self.log_levels) else {
            return self.range.number_at(coordinate);
        };
        let gap = |level: &f64| (scale.coordinate(*level) - coordinate).abs();
        levels.iter().copied().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(f64::NAN)
    }

    /// The derivative of the number in its coordinate.
    #[doc(hidden)]
    pub fn rate(&self, number: f64) -> f64 {
        self.log_levels.map_or_else(|| self.range.rate(number), |scale| scale.rate(number))
    }

    fn check(&self) -> Result<(), Error> {
        self.range.check()?;
        if self.periodic {
            let is_even =
                matches!(self.range, Range::Real(..) | Range::Integer(..) | Range::Stepped(..));
            require(is_even, || "`periodic` needs a `low` and a `high`, and no log scale".into())?;
            let is_one_point =
                self.range.is_fixed() || matches!(self.axis(), Axis::Grid { count: 1, .. });
            require(!is_one_point, || {
                "`periodic` makes its two ends one point, which leaves it no other value".into()
            })?;
        }
        if let Some(before) = &self.before {
            self.range.number(before).map_err(|error| error.about("`before`"))?;
        }
        Ok(())
    }
}

/// Refuses bad ranges, and names that are empty or used twice.
pub fn check_variables(variables: &[Parameter]) -> Result<(), Error> {
    check_limit("variables", variables.len(), MOST_VARIABLES)?;
    for (index, variable) in variables.iter().enumerate() {
        let name = &variable.name;
        require(!name.trim().is_empty(), || "a parameter needs a name".into())?;
        require(variables[..index].iter().all(|other| other.name != *name), || {
            format!("the name `{name}` is used twice")
        })?;
        variable.check().map_err(|error| error.about(format_args!("`{name}`")))?;
        for old in &variable.was {
            require(!old.trim().is_empty(), || format!("`{name}`: `was` needs a name"))?;
            require(variables.iter().all(|other| other.name != *old), || {
                format!("`{name}`: `was` names `{old}`, which is still in use")
            })?;
            if let Some(other) = variables[..index].iter().find(|other| other.was.contains(old)) {
                return Err(Error::Invalid(format!(
                    "`{}` and `{name}` both give `{old}` for `was`",
                    other.name
                )));
            }
        }
    }
    Ok(())
}
