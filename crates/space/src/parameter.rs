//! One named variable.

use slopewise_inner_optimizers::Axis;

use crate::choices::ChoiceIndex;
use crate::error::{check_limit, require};
use crate::level_scale::LevelScale;
use crate::{Error, Range, Value};

/// The most variables that a study can have: parameters, conditions and the fidelity together.
pub const MOST_VARIABLES: usize = 500;
/// A periodic range stops short of its high end by this share, since that point is its low end.
const SEAM: f64 = 1e-12;
/// No coordinate lies further out than this, so that its square stays finite.
const FARTHEST: f64 = 1e100;

/// A named variable.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) range: Range,
    pub(crate) when: Option<String>,
    pub(crate) periodic: bool,
    pub(crate) per_batch: bool,
    pub(crate) before: Option<Value>,
    pub(crate) was: Vec<String>,
    pub(crate) placement: Placement,
    choice_index: ChoiceIndex,
}

/// How a variable's axis differs from its declared range. It follows from the whole space.
#[derive(Clone, Debug, Default)]
pub(crate) struct Placement {
    /// The [part](Range::window) of the range that the axis runs across, if not all of it.
    pub(crate) window: Option<Range>,
    /// The scale of a list of values, if it is not linear.
    pub(crate) levels: Option<LevelScale>,
    /// Whether uneven values are [listed](Range::listed_axis), however many they are.
    pub(crate) is_listed: bool,
}

/// Two variables are equal if they were declared alike.
impl PartialEq for Parameter {
    fn eq(&self, other: &Self) -> bool {
        let Self {
            name,
            range,
            when,
            periodic,
            per_batch,
            before,
            was,
            placement: _,
            choice_index: _,
        } = self;
        (name, range, when) == (&other.name, &other.range, &other.when)
            && (periodic, per_batch) == (&other.periodic, &other.per_batch)
            && (before, was) == (&other.before, &other.was)
    }
}

impl Parameter {
    /// A variable without modifiers.
    #[doc(hidden)]
    pub fn new(name: impl Into<String>, range: Range) -> Self {
        Self {
            name: name.into(),
            choice_index: ChoiceIndex::new(range.choices().unwrap_or_default()),
            range,
            when: None,
            periodic: false,
            per_batch: false,
            before: None,
            was: Vec::new(),
            placement: Placement::default(),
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
        let number_at = |coordinate| match self.placement.window {
            Some(_) => range.number_at(coordinate),
            None => self.unwrapped_at(coordinate),
        };
        let coordinates = (0..count).map(|i| i as f64 / (count - 1).max(1) as f64);
        let mut values: Vec<Value> =
            coordinates.map(|coordinate| range.value(number_at(coordinate))).collect();
        values.dedup();
        values
    }

    /// Whether the model places the variable by its log, as it does some lists of values too.
    #[doc(hidden)]
    pub fn is_log(&self) -> bool {
        self.range.is_log() || matches!(self.placement.levels, Some(LevelScale::Log(_)))
    }

    /// A setting for people to read: with the digits that place it to within a ten-thousandth of
    /// the range, and at least four. One that is short enough to have been typed stays whole.
    #[doc(hidden)]
    pub fn legible(&self, value: &Value) -> Value {
        match value {
            Value::Real(x) if crate::rounded(*x, 7) == *x => value.clone(),
            Value::Real(x) if self.range.is_continuous() && !self.range.is_fixed() => {
                let step = 1e-4 * self.rate(*x);
                let digits = x.abs().log10().floor() - step.log10().floor() + 1.0;
                let shown = crate::rounded(*x, digits.max(4.0) as usize);
                // An end with many digits must not be rounded out of the range.
                let (low, high) = self.range.ends();
                Value::Real(if (low..=high).contains(&shown) { shown } else { *x })
            }
            other => other.clone(),
        }
    }

    /// The range that the variable's axis runs across: all of the declared one, unless the rules
    /// leave only a small part. No value outside it keeps the rules.
    #[doc(hidden)]
    pub fn searched(&self) -> &Range {
        self.placement.window.as_ref().unwrap_or(&self.range)
    }

    /// The model's axis for a variable that is not fixed.
    #[doc(hidden)]
    pub fn axis(&self) -> Axis {
        if let (Range::Values(levels), Some(_)) = (self.searched(), &self.placement.levels) {
            return Axis::Levels(levels.iter().map(|&level| self.coordinate(level)).collect());
        }
        let range = self.searched();
        match if self.placement.is_listed { range.listed_axis() } else { range.axis() } {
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
        match self.index_of(value) {
            Some(index) => Ok(index as f64),
            None => Ok(self.wrapped(self.range.number(value)?)),
        }
    }

    /// The place of `value` among the variable's choices, if it is one of them.
    #[doc(hidden)]
    pub fn index_of(&self, value: &Value) -> Option<usize> {
        self.choice_index.find(self.range.choices()?, value)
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
        let coordinate = match &self.placement.levels {
            Some(scale) => scale.coordinate(number),
            None => self.searched().coordinate(number),
        };
        coordinate.clamp(-FARTHEST, FARTHEST)
    }

    /// The variable's value that is nearest to a coordinate, as a number.
    #[doc(hidden)]
    pub fn number_at(&self, coordinate: f64) -> f64 {
        self.wrapped(self.unwrapped_at(coordinate))
    }

    /// The number that is nearest to a coordinate, before a periodic range's high end is wrapped.
    fn unwrapped_at(&self, coordinate: f64) -> f64 {
        let (Range::Values(levels), Some(scale)) = (self.searched(), &self.placement.levels) else {
            let (low, high) = self.range.ends();
            return self.searched().number_at(coordinate).clamp(low, high);
        };
        let gap = |level: &f64| (scale.coordinate(*level) - coordinate).abs();
        levels.iter().copied().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(f64::NAN)
    }

    /// The derivative of the number in its coordinate.
    #[doc(hidden)]
    pub fn rate(&self, number: f64) -> f64 {
        match &self.placement.levels {
            Some(scale) => scale.rate(number),
            None => self.searched().rate(number),
        }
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
