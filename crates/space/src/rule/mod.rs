//! Rules and conditions written as text, such as `width * height <= 12`. `docs/rules.md` has the language.

mod bounds;
mod linear;
mod meaning;
#[cfg(test)]
mod oracle;
mod parse;
mod strict;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::BTreeSet;

use slopewise_inner_optimizers::{Axis, Condition, Domain, Rule};

use crate::error::check_limit;
use crate::{Error, Parameter};
use linear::Linear;
use meaning::{Edge, Reader, Source, coordinate};
use tree::{Comparison, Expression, Fault, Kind, links};

/// Enough for a sum over the most variables that a study can have, with long names.
const MOST_CHARACTERS: usize = 100_000;
/// A coordinate this near to a number in a rule counts as equal to it in the domain.
const SAME_COORDINATE: f64 = 2e-13;

/// What the rules and conditions say of settings in the user's units. These come as a number for
/// each parameter, fixed or not, in which a choice is its index.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    /// Each parameter, if a rule or a condition names it.
    named: Vec<Option<Parameter>>,
    /// A domain with an axis for every parameter, and the search's own conditions, so the two always agree.
    activity: Option<Domain>,
    edges: Vec<Edge>,
}

impl Conditions {
    /// Whether each parameter is active. The numbers of those that are not do not matter.
    pub(crate) fn active(&self, numbers: &[f64]) -> Vec<bool> {
        let Some(activity) = &self.activity else { return vec![true; numbers.len()] };
        let place = |(named, &number): (&Option<Parameter>, &f64)| {
            named.as_ref().map_or(0.0, |parameter| coordinate(parameter, number))
        };
        let x: Vec<f64> = self.named.iter().zip(numbers).map(place).collect();
        (0..numbers.len()).map(|parameter| activity.is_active(parameter, &x)).collect()
    }

    /// Whether some rule or condition names this parameter.
    pub(crate) fn is_named(&self, parameter: usize) -> bool {
        matches!(self.named.get(parameter), Some(Some(_)))
    }

    /// Takes the rounding error off decoded numbers that lie on an edge: 100.00000000000001 would
    /// break `not temperature > 100`.
    pub(crate) fn tidy(&self, numbers: &mut [f64]) {
        for edge in &self.edges {
            let Some(parameter) = &self.named[edge.parameter] else { continue };
            let range = parameter.searched();
            let number = &mut numbers[edge.parameter];
            let error = SAME_COORDINATE * (range.rate(*number) + number.abs());
            let (low, high) = range.ends();
            if (*number - edge.number).abs() <= error && (low..=high).contains(&edge.number) {
                *number = edge.number;
            }
        }
    }
}

/// Whether a rule of these parameters is in the language of the first saved format: a chain of `<=`,
/// `=` and `>=` between sums of multiples of numbers on plain scales, without brackets or powers.
pub(crate) fn is_plain(text: &str, parameters: &[Parameter]) -> bool {
    let names: Vec<&str> = parameters.iter().map(Parameter::name).collect();
    let Ok(Expression { kind: Kind::Compare(sides, signs), .. }) = parse::parse(text, &names)
    else {
        return false;
    };
    let is_linear = |link| Linear::of(link).is_some_and(|linear| linear.is_plain(parameters));
    // The tree keeps no brackets, and a name in quotes may have any.
    let mut outside = String::new();
    let mut open = None;
    for character in text.chars() {
        match (open, character) {
            (None, '`' | '\'' | '"') => open = Some(character),
            (None, _) => outside.push(character),
            (Some(quote), _) => open = open.filter(|_| character != quote),
        }
    }
    links(&sides, &signs).all(is_linear) && !outside.contains(['(', '^']) && !outside.contains("**")
}

/// A rule or a condition that has been parsed.
struct Text<'a> {
    /// What messages call the rule or the condition.
    subject: String,
    text: &'a str,
    expression: Expression,
}

impl<'a> Text<'a> {
    fn parse(subject: String, text: &'a str, parameters: &[Parameter]) -> Result<Self, Error> {
        check_limit("characters in a rule", text.chars().count(), MOST_CHARACTERS)?;
        let names: Vec<&str> = parameters.iter().map(Parameter::name).collect();
        let expression =
            parse::parse(text, &names).map_err(|fault| fault.in_text(text).about(&subject))?;
        Ok(Self { subject, text, expression })
    }

    fn rule(text: &'a str, parameters: &[Parameter]) -> Result<Self, Error> {
        Self::parse(format!("the rule \"{}\"", Error::excerpt(text)), text, parameters)
    }

    /// Each parameter's condition, if it has one.
    fn whens(parameters: &'a [Parameter]) -> Result<Vec<Option<Self>>, Error> {
        let when = |parameter: &'a Parameter| {
            let Some(text) = parameter.when() else { return Ok(None) };
            let subject = format!("`{}`, when \"{}\"", parameter.name, Error::excerpt(text));
            Self::parse(subject, text, parameters).map(Some)
        };
        parameters.iter().map(when).collect()
    }

    /// What `read` makes of the text, and the reader with its notes.
    fn read<'r, T>(
        &self,
        mut reader: Reader<'r>,
        read: impl FnOnce(&mut Reader<'r>, &Expression) -> Result<T, Fault>,
    ) -> Result<(T, Reader<'r>), Error> {
        let meaning = read(&mut reader, &self.expression)
            .map_err(|fault| fault.in_text(self.text).about(&self.subject))?;
        if reader.named.is_empty() {
            return Err(Error::Invalid(format!("{}: it names no parameter", self.subject)));
        }
        Ok((meaning, reader))
    }
}

/// A rule, taken apart at its `and`s and chains. Linear parts have a faster and exact search of their own.
#[derive(Default)]
struct Parts {
    linear: Vec<Rule>,
    others: Vec<Condition>,
}

impl Parts {
    fn add(
        &mut self,
        expression: &Expression,
        reader: &mut Reader<'_>,
        parameters: &[Parameter],
    ) -> Result<(), Fault> {
        match &expression.kind {
            Kind::And(all) => {
                return all.iter().try_for_each(|inner| self.add(inner, reader, parameters));
            }
            Kind::Compare(sides, signs) => {
                for link in links(sides, signs) {
                    self.add_comparison(link, reader, parameters)?;
                }
            }
            _ => self.others.push(reader.condition(expression)?),
        }
        Ok(())
    }

    fn add_comparison(
        &mut self,
        mut comparison: Comparison<'_>,
        reader: &mut Reader<'_>,
        parameters: &[Parameter],
    ) -> Result<(), Fault> {
        let Some(mut linear) = Linear::of(comparison) else {
            self.others.push(reader.comparison(comparison)?);
            return Ok(());
        };
        let closed = strict::closed(&linear, parameters);
        if let Some((sign, shift)) = closed {
            comparison.sign = sign;
            linear.sign = sign;
            linear.constant += shift;
        }
        match (linear.rule(parameters), closed) {
            (Some(rule), _) => {
                let named: Vec<_> = linear.terms.keys().map(|name| reader.find(name)).collect();
                reader.named.extend(named.into_iter().flatten());
                self.linear.push(rule);
            }
            (None, Some((_, shift))) => self.others.push(reader.shifted(comparison, shift)?),
            (None, None) => self.others.push(reader.comparison(comparison)?),
        }
        Ok(())
    }
}

/// For each parameter, bounds that hold wherever it is active and the rules are kept.
pub(crate) fn bounds(parameters: &[Parameter], rules: &[String]) -> Result<Vec<(f64, f64)>, Error> {
    let whens = Text::whens(parameters)?;
    let rules = rules.iter().map(|text| Text::rule(text, parameters));
    let rules = rules.collect::<Result<Vec<_>, _>>()?;
    let whens: Vec<_> = whens.iter().map(|when| Some(&when.as_ref()?.expression)).collect();
    let rules: Vec<_> = rules.iter().map(|rule| &rule.expression).collect();
    Ok(bounds::implied(parameters, &whens, &rules))
}

/// The indices of the parameters that a rule names.
pub(crate) fn named(rule: &str, parameters: &[Parameter]) -> Result<BTreeSet<usize>, Error> {
    let sources: Vec<Source> = (0..parameters.len()).map(Source::Axis).collect();
    let reader = Reader::new(parameters, &sources);
    let (_, reader) = Text::rule(rule, parameters)?.read(reader, Reader::condition)?;
    Ok(reader.named)
}

/// The domain of the parameters that are not fixed.
pub(crate) fn domain(
    parameters: &[Parameter],
    rules: &[String],
) -> Result<(Domain, Conditions), Error> {
    let whens = Text::whens(parameters)?;
    let (mut conditions, order) = Conditions::of(parameters, &whens)?;

    let mut axes = Vec::new();
    let mut sources = Vec::new();
    for parameter in parameters {
        let is_fixed = parameter.range.is_fixed();
        sources.push(if is_fixed { Source::Fixed(None) } else { Source::Axis(axes.len()) });
        axes.extend((!is_fixed).then(|| parameter.axis()));
    }
    let mut branches = Vec::new();
    for index in order {
        let Some(when) = &whens[index] else { continue };
        let (condition, _) = when.read(Reader::new(parameters, &sources), Reader::condition)?;
        match &mut sources[index] {
            Source::Axis(axis) => branches.push((*axis, condition)),
            Source::Fixed(activity) => *activity = Some(condition),
        }
    }

    let mut linear = Vec::new();
    let mut requirements = Vec::new();
    for text in rules {
        let rule = Text::rule(text, parameters)?;
        let mut parts = Parts::default();
        let ((), reader) = rule.read(Reader::new(parameters, &sources), |reader, expression| {
            parts.add(expression, reader, parameters)
        })?;
        conditions.note(reader, parameters);
        if !parts.others.is_empty() {
            requirements.push((rule.subject.clone(), Condition::all(parts.others)));
        }
        linear.extend(parts.linear.into_iter().map(|part| (rule.subject.clone(), part)));
    }
    let domain = under_linear_rules(&Domain::new(axes)?, &linear)?.with_conditions(branches);
    let domain = domain.and_then(|domain| domain.with_requirements(requirements));
    Ok((domain.map_err(invalid)?, conditions))
}

/// Whatever a domain refuses here is the definition's fault.
fn invalid(error: slopewise_inner_optimizers::Error) -> Error {
    Error::Invalid(error.to_string())
}

/// If the rules leave no point, the error names the first with which they do not.
fn under_linear_rules(domain: &Domain, rules: &[(String, Rule)]) -> Result<Domain, Error> {
    let first = |count: usize| {
        domain.clone().with_rules(rules[..count].iter().map(|(_, rule)| rule.clone()).collect())
    };
    first(rules.len()).map_err(|error| {
        let earlier = (1..rules.len()).find_map(|count| Some((count, first(count).err()?)));
        let (count, error) = earlier.unwrap_or((rules.len(), error));
        rules[..count].last().into_iter().fold(invalid(error), |error, (name, _)| error.about(name))
    })
}

impl Conditions {
    /// The conditions of the `whens` alone, and the parameters in an order in which they can be decided.
    fn of(
        parameters: &[Parameter],
        whens: &[Option<Text<'_>>],
    ) -> Result<(Self, Vec<usize>), Error> {
        let count = parameters.len();
        let mut conditions = Self { named: vec![None; count], ..Self::default() };
        let mut parents = vec![Vec::new(); count];
        let sources: Vec<Source> = (0..count).map(Source::Axis).collect();
        let mut branches = Vec::new();
        for (index, when) in whens.iter().enumerate() {
            let Some(when) = when else { continue };
            let (condition, reader) =
                when.read(Reader::new(parameters, &sources), Reader::condition)?;
            parents[index] = reader.named.iter().copied().collect();
            conditions.note(reader, parameters);
            branches.push((index, condition));
        }
        let order = parents_first(&parents, parameters)?;
        if !branches.is_empty() {
            let unit = Domain::new(vec![Axis::Real { low: 0.0, high: 1.0 }; count])?;
            conditions.activity = Some(unit.with_conditions(branches).map_err(invalid)?);
        }
        Ok((conditions, order))
    }

    fn note(&mut self, reader: Reader<'_>, parameters: &[Parameter]) {
        for index in reader.named {
            self.named[index].get_or_insert_with(|| parameters[index].clone());
        }
        self.edges.extend(reader.edges);
    }
}

/// The parameters, each after all that its condition names.
fn parents_first(parents: &[Vec<usize>], parameters: &[Parameter]) -> Result<Vec<usize>, Error> {
    let mut waiting: BTreeSet<usize> = (0..parents.len()).collect();
    let mut order = Vec::new();
    while let Some(&first) = waiting.first() {
        // Going up from any parameter ends at one that waits for nothing, or goes round.
        let mut path = vec![first];
        while let Some(&parent) = parents[path[path.len() - 1]].iter().find(|i| waiting.contains(i))
        {
            if let Some(start) = path.iter().position(|&earlier| earlier == parent) {
                let name = |&index: &usize| format!("`{}`", parameters[index].name);
                let names: Vec<String> = path[start..].iter().chain([&parent]).map(name).collect();
                let cycle = names.join(" depends on ");
                return Err(Error::Invalid(format!("conditions cannot form a cycle, but {cycle}")));
            }
            path.push(parent);
        }
        order.extend(path.pop().filter(|last| waiting.remove(last)));
    }
    Ok(order)
}
