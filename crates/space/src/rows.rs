//! Named settings as a row of numbers, one for each variable. An inactive parameter has NaN.

use std::borrow::Cow;

use crate::{Error, Parameter, Space, Value};

/// A variable's name and its value. In a list of settings no name comes twice.
pub type Setting = (String, Value);

/// The value that `settings` have for `name`.
pub fn get<'a>(settings: &'a [Setting], name: &str) -> Option<&'a Value> {
    settings.iter().find(|(known, _)| known == name).map(|(_, value)| value)
}

/// Where settings come from, which decides how far they may differ from today's space.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// A point that is asked about. It may use old names.
    Question,
    /// A result or a pool's row that is handed in. It may also lack a parameter that has `before`.
    New,
    /// A trial that the study already has. It may also have a choice that was removed since.
    Stored,
}

/// The index of the variable that has or had this name.
pub fn find(variables: &[Parameter], name: &str) -> Option<usize> {
    let by_old_name =
        || variables.iter().position(|variable| variable.was().iter().any(|old| old == name));
    variables.iter().position(|variable| variable.name == name).or_else(by_old_name)
}

/// `settings` under today's names.
pub fn renamed<'a>(
    variables: &[Parameter],
    settings: &'a [Setting],
) -> Result<Cow<'a, [Setting]>, Error> {
    if variables.iter().all(|variable| variable.was().is_empty()) {
        return Ok(Cow::Borrowed(settings));
    }
    let mut today: Vec<Setting> = Vec::new();
    for (given, value) in settings {
        let name = find(variables, given).map_or(&**given, |index| variables[index].name());
        match today.iter_mut().find(|(known, _)| known == name) {
            None => today.push((name.into(), value.clone())),
            Some((_, other)) if other.matches(value) => *other = value.clone(),
            Some((_, other)) => {
                return Err(Error::Invalid(format!(
                    "`{name}` is given under two of its names, as {other} and as {value}"
                )));
            }
        }
    }
    Ok(Cow::Owned(today))
}

/// The row of `settings`, which must set the active ones of `variables`, and nothing unknown.
/// `variables` start with the parameters of `space`. A removed choice has the first unused index.
pub fn read_row(
    space: &Space,
    variables: &[Parameter],
    settings: &[Setting],
    source: Source,
) -> Result<Vec<f64>, Error> {
    let settings = renamed(variables, settings)?;
    // Settings nearly always come in the variables' order, and then need no search.
    let mut given: Vec<Option<&Value>> = vec![None; variables.len()];
    for (place, (name, value)) in settings.iter().enumerate() {
        let in_place = variables.get(place).is_some_and(|variable| variable.name == *name);
        let index = if in_place { Some(place) } else { find(variables, name) };
        given[index.ok_or_else(|| unknown(variables, name, source))?] = Some(value);
    }
    let read = |(variable, &given): (&Parameter, _)| known_number(variable, given, source);
    let known: Vec<Option<f64>> = variables.iter().zip(&given).map(read).collect();
    let mut numbers: Vec<f64> = known.iter().map(|number| number.unwrap_or(f64::NAN)).collect();
    // What is given for an inactive parameter, or left out, is no mistake.
    let inactive = space.blank_inactive(&mut numbers);
    for (index, variable) in variables.iter().enumerate() {
        if known[index].is_none() && !inactive.contains(&index) {
            numbers[index] = read_number(variable, given[index], source)?;
        }
    }
    Ok(numbers)
}

fn unknown(variables: &[Parameter], name: &str, source: Source) -> Error {
    let error = Error::unknown("parameter", name, variables.iter().map(Parameter::name));
    match source {
        Source::Question => error,
        Source::New | Source::Stored => Error::Invalid(format!(
            "{error}. If it was renamed, give the old name as `was`; to stop searching it, keep it with one value"
        )),
    }
}

/// What a setting says, or else the variable's value from before it was added.
fn told<'a>(
    variable: &'a Parameter,
    given: Option<&'a Value>,
    source: Source,
) -> Option<&'a Value> {
    given.or(variable.before().filter(|_| source != Source::Question))
}

/// The number for a setting, if it has one. It words no error, which would compare a value with
/// every choice in each row where the variable is inactive.
fn known_number(variable: &Parameter, given: Option<&Value>, source: Source) -> Option<f64> {
    let value = told(variable, given, source)?;
    let Some(choices) = variable.range.choices() else { return variable.number(value).ok() };
    let removed = (source == Source::Stored && value.is_finite()).then_some(choices.len());
    choice_of(variable, value).or(removed).map(|index| index as f64)
}

/// The number for a setting of an active variable, or what is wrong with it.
fn read_number(variable: &Parameter, given: Option<&Value>, source: Source) -> Result<f64, Error> {
    let name = &variable.name;
    let Some(value) = told(variable, given, source) else {
        let advice = match (source, variable.when()) {
            (Source::Question, None) => String::new(),
            (_, Some(condition)) => format!(", though `{condition}` holds"),
            (_, None) => ". If it was added later, give its earlier value as `before`".into(),
        };
        return Err(Error::Invalid(format!("`{name}` has no value{advice}")));
    };
    variable.number(value).map_err(|error| error.about(format_args!("`{name}`")))
}

/// The index of the choice that a setting makes. Tables of numbers have no null, and pandas puts
/// NaN in its place, so NaN is the choice of nothing where the variable has that.
fn choice_of(variable: &Parameter, value: &Value) -> Option<usize> {
    let null = || {
        let index = variable.index_of(&Value::Null)?;
        let is_nan = value.as_real().is_some_and(f64::is_nan);
        (is_nan && variable.range.value(index as f64) == Value::Null).then_some(index)
    };
    variable.index_of(value).or_else(null)
}

/// The number that stands for a setting. NaN is the choice of nothing, where the variable has that.
pub fn number_of(variable: &Parameter, value: &Value) -> Result<f64, Error> {
    choice_of(variable, value).map_or_else(|| variable.number(value), |index| Ok(index as f64))
}

/// Whether `number` stands for a choice that was removed.
pub fn is_former(variable: &Parameter, number: f64) -> bool {
    variable.range.choices().is_some_and(|choices| number >= choices.len() as f64)
}

/// The settings that a trial keeps: its row by name, and of `given` what the row cannot hold.
pub fn kept(
    variables: &[Parameter],
    numbers: &[f64],
    given: &[Setting],
) -> Result<Vec<Setting>, Error> {
    let given = renamed(variables, given)?;
    let mut entries = Vec::with_capacity(variables.len());
    for (variable, &number) in variables.iter().zip(numbers) {
        let name = variable.name();
        if !number.is_nan() && !is_former(variable, number) {
            entries.push((name.into(), variable.range.value(number)));
        } else if let Some(value) = get(&given, name) {
            let is_blank = !value.is_finite() || (*value == Value::Null && number.is_nan());
            let number = match variable.range.choices() {
                Some(_) => variable.index_of(value).map(|index| index as f64),
                None => variable.number(value).ok(),
            };
            match number {
                Some(number) => entries.push((name.into(), variable.range.value(number))),
                None if is_blank => {}
                None => entries.push((name.into(), value.clone())),
            }
        }
    }
    Ok(entries)
}

/// The choices that trials have and the space no longer does. They take the indices after today's.
#[derive(Clone, Default)]
pub struct FormerChoices(Vec<(usize, Value)>);

impl FormerChoices {
    /// The row of settings that have been [`kept`].
    pub fn row(
        &mut self,
        space: &Space,
        variables: &[Parameter],
        settings: &[Setting],
    ) -> Vec<f64> {
        let mut entries = settings.iter().peekable();
        let mut numbers = Vec::with_capacity(variables.len());
        for (index, variable) in variables.iter().enumerate() {
            let entry = entries.next_if(|(name, _)| *name == variable.name);
            numbers.push(match (entry, variable.range.choices()) {
                (None, _) => f64::NAN,
                (Some((_, value)), None) => variable.number(value).unwrap_or(f64::NAN),
                (Some((_, value)), Some(choices)) => match variable.index_of(value) {
                    Some(known) => known as f64,
                    None => (choices.len() + self.place(index, value)) as f64,
                },
            });
        }
        space.blank_inactive(&mut numbers);
        numbers
    }

    /// A value's place among this variable's former choices.
    fn place(&mut self, variable: usize, value: &Value) -> usize {
        let known = self.of(variable).position(|former| former.matches(value));
        known.unwrap_or_else(|| {
            self.0.push((variable, value.clone()));
            self.of(variable).count() - 1
        })
    }

    /// The former choices of one variable, in the order of their indices.
    pub fn of(&self, variable: usize) -> impl Iterator<Item = &Value> {
        self.0.iter().filter(move |(index, _)| *index == variable).map(|(_, value)| value)
    }
}
