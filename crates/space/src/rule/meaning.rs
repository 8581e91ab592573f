//! From a rule in the user's names and units to a condition on coordinates.

use std::collections::{BTreeSet, HashMap};

use slopewise_inner_optimizers::{Condition, Formula};

use super::linear::Linear;
use super::tree::{Comparison, Expression, Fault, Function, Kind, Sign, links};
use crate::{Error, Parameter, Range, Value};

/// The most steps that a rule's formulas may have, once each item of a list is written as a
/// comparison, and each choice in arithmetic as a case. That can square its length, and this many
/// steps already take more than a gigabyte.
const MOST_WRITTEN_OUT: usize = 50_000_000;
/// A parameter in a formula is its coordinate, times a width, plus a low end.
const STEPS_OF_A_PARAMETER: usize = 5;
/// The case that two parameters share a choice takes the memory of about this many steps.
const STEPS_OF_A_SHARED_CHOICE: usize = 20;

/// Where a parameter's coordinate comes from.
#[derive(Clone)]
pub(super) enum Source {
    Axis(usize),
    /// A fixed parameter, which has no axis to be inactive on, with its condition if it has one.
    Fixed(Option<Condition>),
}

/// The coordinate of any number. A fixed range has no width to measure by, but a trial from before
/// it was fixed may have another value.
pub(super) fn coordinate(parameter: &Parameter, number: f64) -> f64 {
    /// The coordinate of a choice that has been removed.
    const NO_CHOICE: f64 = -1.0;
    let range = &parameter.range;
    match range.choices() {
        Some(_) if number.is_nan() => number,
        Some(choices) if !(0.0..choices.len() as f64).contains(&number) => NO_CHOICE,
        None if range.is_fixed() => number / unit_of_fixed(range),
        _ => parameter.coordinate(number),
    }
}

fn unit_of_fixed(range: &Range) -> f64 {
    Some(range.ends().0.abs()).filter(|size| size.is_normal()).unwrap_or(1.0)
}

/// A number that a real parameter is compared with.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) parameter: usize,
    pub(super) number: f64,
}

/// Reads expressions, and notes what they mention.
pub(super) struct Reader<'a> {
    parameters: &'a [Parameter],
    sources: &'a [Source],
    pub(super) named: BTreeSet<usize>,
    pub(super) edges: Vec<Edge>,
    /// The counts so far, by where they start. A list or a chain compares one several times, and
    /// reading it anew would multiply the cost at each level of nesting.
    counts: HashMap<usize, Formula>,
    /// The steps so far, toward [`MOST_WRITTEN_OUT`].
    written: usize,
}

fn compared(left: Formula, sign: Sign, right: Formula) -> Condition {
    match sign {
        Sign::Below => left.below(right),
        Sign::AtMost => left.at_most(right),
        Sign::Equal => left.equals(right),
        Sign::Unequal => !left.equals(right),
        Sign::AtLeast => left.at_least(right),
        Sign::Above => left.above(right),
    }
}

/// About how many steps a copy of the expression's formula has.
fn steps(expression: &Expression) -> usize {
    let parts = expression.parts();
    match expression.kind {
        _ if expression.name().is_some() => STEPS_OF_A_PARAMETER,
        // The copies of a count share its conditions.
        Kind::Call(Function::Count, _) => parts.len(),
        _ => parts.len().max(1) + parts.into_iter().map(steps).sum::<usize>(),
    }
}

/// The value of a word that is no parameter's name.
fn keyword(word: &str) -> Option<Value> {
    match word {
        "true" | "True" => Some(Value::Bool(true)),
        "false" | "False" => Some(Value::Bool(false)),
        "null" | "None" => Some(Value::Null),
        _ => None,
    }
}

/// The choice that `expression` spells out, if it is no formula and names no parameter.
pub(super) fn literal(
    expression: &Expression,
    is_parameter: impl Fn(&str) -> bool,
) -> Option<Value> {
    match &expression.kind {
        Kind::Quoted(text) => Some(Value::Text(text.clone())),
        Kind::Word(word) if !is_parameter(word) => keyword(word),
        Kind::LongInteger(whole) => Some(Value::Integer(*whole)),
        Kind::Negate(inner) if let Kind::LongInteger(whole) = inner.kind => {
            Some(Value::Integer(-whole))
        }
        _ => expression.constant().map(Value::Real),
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(parameters: &'a [Parameter], sources: &'a [Source]) -> Self {
        Self {
            parameters,
            sources,
            named: BTreeSet::new(),
            edges: Vec::new(),
            counts: HashMap::new(),
            written: 0,
        }
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }

    /// The parameter that `expression` names, with its choices, if it has any.
    fn chooser(&self, expression: &Expression) -> Option<(usize, &'a [Value])> {
        let index = self.find(expression.name()?)?;
        Some((index, self.parameters[index].range.choices()?))
    }

    fn unknown(&self, expression: &Expression, name: &str) -> Fault {
        expression.fault(Error::unknown(
            "parameter",
            name,
            self.parameters.iter().map(Parameter::name),
        ))
    }

    /// Counts `steps` against [`MOST_WRITTEN_OUT`].
    fn write_out(&mut self, expression: &Expression, steps: usize) -> Result<(), Fault> {
        self.written = self.written.saturating_add(steps);
        if self.written <= MOST_WRITTEN_OUT {
            return Ok(());
        }
        Err(expression.fault(format!(
            "it is too intricate: with its lists written out, it has more than {MOST_WRITTEN_OUT} steps"
        )))
    }

    fn coordinate(&mut self, index: usize) -> Formula {
        self.named.insert(index);
        let parameter = &self.parameters[index];
        match &self.sources[index] {
            Source::Axis(axis) => Formula::axis(*axis),
            Source::Fixed(condition) => {
                let fixed = Formula::from(coordinate(parameter, parameter.range.ends().0));
                condition.iter().cloned().fold(fixed, Formula::given)
            }
        }
    }

    /// The condition that a parameter has the choice of this index.
    fn has_choice(&mut self, index: usize, choice: usize) -> Condition {
        self.coordinate(index).equals(self.parameters[index].range.coordinate(choice as f64))
    }

    /// The parameter that `expression` names, in the user's units.
    fn parameter(&mut self, expression: &Expression, name: &str) -> Result<Formula, Fault> {
        let index = self.find(name).ok_or_else(|| self.unknown(expression, name))?;
        let parameter = &self.parameters[index];
        let range = parameter.searched();
        let coordinate = self.coordinate(index);
        let low = range.ends().0;
        if range.is_continuous() && !range.is_fixed() && low < 0.0 {
            // Zero matters to `abs(a) > 0` and to `sqrt(a)`, which do not compare `a` with it.
            self.edges.push(Edge { parameter: index, number: 0.0 });
        }
        if let (Range::Values(levels), Some(scale), &Source::Axis(axis)) =
            (range, &parameter.placement.levels, &self.sources[index])
        {
            self.write_out(expression, levels.len())?;
            let entries = levels.iter().map(|&level| (scale.coordinate(level), level));
            return Ok(Formula::table(axis, entries.collect()));
        }
        let Some(choices) = range.choices() else {
            return Ok(match range.rate(1.0) {
                _ if range.is_fixed() => coordinate * unit_of_fixed(range),
                width if range.is_curved() => (coordinate * width + low.ln()).exp(),
                width => coordinate * width + low,
            });
        };
        self.write_out(expression, choices.len())?;
        let entry = |(choice, value): (usize, &Value)| {
            let number = value.as_real().ok_or_else(|| {
                expression.fault(format!(
                    "`{name}` can be `{value}`, which is no number: compare it by `==`, `!=` or `in`"
                ))
            })?;
            Ok((range.coordinate(choice as f64), number))
        };
        let entries = choices.iter().enumerate().map(entry).collect::<Result<Vec<_>, _>>()?;
        Ok(match self.sources[index] {
            Source::Axis(axis) => Formula::table(axis, entries),
            // The only choice has the coordinate 0, which still says whether it is absent.
            Source::Fixed(_) => coordinate + entries[0].1,
        })
    }

    fn formulas(&mut self, expressions: &[Expression]) -> Result<Vec<Formula>, Fault> {
        expressions.iter().map(|expression| self.formula(expression)).collect()
    }

    /// The formulas of a list, folded into one. The parser leaves no list empty.
    fn combined(
        &mut self,
        expressions: &[Expression],
        by: fn(Formula, Formula) -> Formula,
    ) -> Result<Formula, Fault> {
        let first = self.formula(&expressions[0])?;
        Ok(self.formulas(&expressions[1..])?.into_iter().fold(first, by))
    }

    fn formula(&mut self, expression: &Expression) -> Result<Formula, Fault> {
        Ok(match &expression.kind {
            Kind::Number(number) if number.is_finite() => Formula::from(*number),
            Kind::LongInteger(whole) => Formula::from(*whole as f64),
            Kind::Number(_) => return Err(expression.fault("this number is not finite")),
            Kind::Word(word) if keyword(word).is_some() && self.find(word).is_none() => {
                return Err(
                    expression.fault(format!("`{word}` can only be compared with a choice"))
                );
            }
            Kind::Word(name) | Kind::Name(name) | Kind::Quoted(name) => {
                self.parameter(expression, name)?
            }
            Kind::Negate(inner) => -self.formula(inner)?,
            Kind::Sum(terms) => self.combined(terms, |sum, term| sum + term)?,
            Kind::Product(factors) => {
                let mut product = self.formula(&factors[0].1)?;
                for (operator, factor) in &factors[1..] {
                    product = operator.apply(product, self.formula(factor)?);
                }
                product
            }
            Kind::Power(pair) => self.combined(&pair[..], Formula::pow)?,
            Kind::Call(function, arguments) => match function {
                Function::Abs => self.formula(&arguments[0])?.abs(),
                Function::Sqrt => self.formula(&arguments[0])?.sqrt(),
                Function::Exp => self.formula(&arguments[0])?.exp(),
                Function::Log => self.formula(&arguments[0])?.ln(),
                Function::Min => self.combined(arguments, Formula::min)?,
                Function::Max => self.combined(arguments, Formula::max)?,
                Function::Count => self.count(expression, arguments)?,
            },
            Kind::Compare(..) | Kind::In(..) | Kind::Not(_) | Kind::And(_) | Kind::Or(_) => {
                let advice = "a number is needed here: `count(…)` makes 1 or 0 of a condition";
                return Err(expression.fault(advice));
            }
        })
    }

    fn count(&mut self, call: &Expression, arguments: &[Expression]) -> Result<Formula, Fault> {
        if let Some(known) = self.counts.get(&call.span.start) {
            return Ok(known.clone());
        }
        let count = Formula::count(self.conditions(arguments)?);
        self.counts.insert(call.span.start, count.clone());
        Ok(count)
    }

    fn conditions(&mut self, expressions: &[Expression]) -> Result<Vec<Condition>, Fault> {
        expressions.iter().map(|expression| self.condition(expression)).collect()
    }

    pub(super) fn condition(&mut self, expression: &Expression) -> Result<Condition, Fault> {
        Ok(match &expression.kind {
            Kind::Not(inner) => !self.condition(inner)?,
            Kind::And(all) => Condition::all(self.conditions(all)?),
            Kind::Or(any) => Condition::any(self.conditions(any)?),
            Kind::Compare(sides, signs) => {
                let each = links(sides, signs).map(|link| self.comparison(link));
                Condition::all(each.collect::<Result<Vec<_>, _>>()?)
            }
            Kind::In(left, items) => {
                self.write_out(expression, steps(left).saturating_mul(items.len()))?;
                let link = |right| Comparison { left, sign: Sign::Equal, right };
                let each = items.iter().map(|item| self.comparison(link(item)));
                Condition::any(each.collect::<Result<Vec<_>, _>>()?)
            }
            _ => return self.switch(expression),
        })
    }

    /// A choice between true and false is a condition by itself.
    fn switch(&mut self, expression: &Expression) -> Result<Condition, Fault> {
        let is_switch =
            |choices: &[Value]| choices.iter().all(|choice| matches!(choice, Value::Bool(_)));
        match self.chooser(expression) {
            Some((index, choices)) if is_switch(choices) => {
                Ok(match choices.iter().position(|choice| *choice == Value::Bool(true)) {
                    Some(on) => self.has_choice(index, on),
                    None => !self.has_choice(index, 0),
                })
            }
            chooser => {
                if chooser.is_none() {
                    // An unknown name is the likelier mistake.
                    drop(self.formula(expression)?);
                }
                Err(expression.fault("this needs one of `<=`, `>=`, `=`, `<`, `>`, `!=` and `in`"))
            }
        }
    }

    pub(super) fn comparison(&mut self, comparison: Comparison<'_>) -> Result<Condition, Fault> {
        let Comparison { left, sign, right } = comparison;
        if matches!(sign, Sign::Equal | Sign::Unequal)
            && let Some(same) = self.same_choice(left, right)?
        {
            return Ok(if sign == Sign::Equal { same } else { !same });
        }
        let plain = compared(self.formula(left)?, sign, self.formula(right)?);
        let solved = Linear::of(comparison).and_then(|linear| linear.solved());
        let Some((name, sign, number)) = solved else { return Ok(plain) };
        let index = self.find(name).ok_or_else(|| self.unknown(left, name))?;
        let parameter = &self.parameters[index];
        let range = parameter.searched();
        if range.is_continuous() && !range.is_fixed() {
            self.edges.push(Edge { parameter: index, number });
        }
        // Along its axis a log scale is not curved, and nor is a list's scale.
        if (range.is_curved() && number > 0.0) || parameter.placement.levels.is_some() {
            return Ok(compared(self.coordinate(index), sign, parameter.coordinate(number).into()));
        }
        Ok(plain)
    }

    /// The condition that the left side plus `shift` stands in the comparison's sign to the right side.
    pub(super) fn shifted(
        &mut self,
        comparison: Comparison<'_>,
        shift: f64,
    ) -> Result<Condition, Fault> {
        let Comparison { left, sign, right } = comparison;
        Ok(compared(self.formula(left)? + shift, sign, self.formula(right)?))
    }

    /// The condition that two sides are equal, if one is a parameter with choices and the other no formula.
    fn same_choice(
        &mut self,
        left: &Expression,
        right: &Expression,
    ) -> Result<Option<Condition>, Fault> {
        let is_quoted = |side: &Expression| matches!(side.kind, Kind::Quoted(_));
        let sides =
            if is_quoted(left) && !is_quoted(right) { [right, left] } else { [left, right] };
        let (index, choices, other) = match (self.chooser(sides[0]), self.chooser(sides[1])) {
            (Some((index, choices)), _) => (index, choices, sides[1]),
            (None, Some((index, choices))) => (index, choices, sides[0]),
            (None, None) => return Ok(None),
        };
        if let Some((second, others)) = self.chooser(other).filter(|_| !is_quoted(other)) {
            self.write_out(other, STEPS_OF_A_SHARED_CHOICE * choices.len())?;
            // Each choice of the first has its case, so that both are read even if none is shared.
            let mut cases = Vec::new();
            for (place, choice) in choices.iter().enumerate() {
                let same = self.parameters[second]
                    .index_of(choice)
                    .filter(|&same| others[same].matches(choice));
                let twin = match same {
                    Some(same) => self.has_choice(second, same),
                    None => self.coordinate(second).below(0.0),
                };
                cases.push(Condition::all([self.has_choice(index, place), twin]));
            }
            return Ok(Some(Condition::any(cases)));
        }
        let Some(value) = literal(other, |word| self.find(word).is_some()) else {
            return match &other.kind {
                Kind::Word(word)
                    if self.find(word).is_none()
                        && choices.contains(&Value::Text(word.clone())) =>
                {
                    Err(other.fault(format!("a choice goes in quotes: '{word}'")))
                }
                _ => Ok(None),
            };
        };
        let parameter = &self.parameters[index];
        // A long whole number that is no choice still stands for the only one that rounds as it does.
        let rounded = || parameter.index_of(&Value::Real(value.as_real()?));
        let choice = match parameter.index_of(&value).or_else(rounded) {
            Some(choice) => choice,
            None => parameter.number(&value).map_err(|error| other.fault(error))? as usize,
        };
        Ok(Some(self.has_choice(index, choice)))
    }
}
