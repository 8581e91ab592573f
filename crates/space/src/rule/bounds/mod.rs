//! The bounds that rules imply: under `a + b <= 10`, an `a` from 0 to 10⁷ ends at 10.
//!
//! Intervals are carried up each comparison's tree and back down, until none narrows (HC4, of
//! Benhamou, Goualard, Granvilliers and Puget 1999). No setting that keeps the rules is lost, beyond
//! rounding, but the bounds need not be the tightest.

mod inequality;
mod interval;
mod region;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};

use super::linear::Linear;
use super::meaning::literal;
use super::tree::{Comparison, Expression, Function, Kind, Operator, Sign, links};
use crate::{Parameter, Value};
use inequality::{Inequality, add_consequences};
use interval::Interval;
use region::{Arithmetic, Operand, Region};

/// Rules that lean on each other, as `a <= b + 1` and `b <= a / 2` do, narrow by a factor in each
/// round. So many rounds cross any plausible range.
const MOST_ROUNDS: usize = 200;
/// The characters of comparisons that may be read, and the intervals copied: a fraction of a
/// second. Stopping early only leaves the bounds looser.
const BUDGET: usize = 10_000_000;
/// The rules are narrowed for each choice in turn, of a parameter that has at most this many.
const MOST_CASES: usize = 16;
/// A comparison only counts as impossible if it fails by this share of its numbers.
const SLACK: f64 = 1e-12;

/// For each parameter, the least and the greatest number that it can have while it is active and
/// the rules hold. Where that cannot be told, as of rules that leave no point, they are its ends.
pub(super) fn implied(
    parameters: &[Parameter],
    whens: &[Option<&Expression>],
    rules: &[&Expression],
) -> Vec<(f64, f64)> {
    if rules.is_empty() {
        return parameters.iter().map(|parameter| parameter.range.ends()).collect();
    }
    let propagation = Propagation::new(parameters, whens, rules);
    let ends = |parameter: &Parameter| {
        let (low, high) = parameter.range.ends();
        Interval::between(low, high)
    };
    let declared = Region {
        intervals: parameters.iter().map(ends).collect(),
        active: whens.iter().map(Option::is_none).collect(),
    };
    let everywhere = propagation.narrowed_by_cases(declared.clone()).unwrap_or(declared);
    let mut intervals = everywhere.intervals.clone();
    let mut branches = HashMap::new();
    for &index in &propagation.ruled_conditionals {
        let when = parameters[index].when();
        let branch = branches.entry(when).or_insert_with(|| {
            let mut branch = everywhere.clone();
            for (active, parameter) in branch.active.iter_mut().zip(parameters) {
                *active |= parameter.when() == when;
            }
            propagation.narrowed(branch)
        });
        if let Some(branch) = branch {
            intervals[index] = branch.intervals[index];
        }
    }
    intervals.into_iter().map(|interval| (interval.low, interval.high)).collect()
}

/// What a comparison says where it names a parameter that may be inactive.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// In a rule it does not apply, and so says nothing.
    Rule,
    /// In a condition that holds, it says that the parameter is active.
    Condition,
}

struct Propagation<'a> {
    parameters: &'a [Parameter],
    whens: &'a [Option<&'a Expression>],
    rules: &'a [&'a Expression],
    /// Each parameter's index and what it stands for in arithmetic, by name.
    names: HashMap<&'a str, (usize, Operand)>,
    inequalities: Vec<Inequality>,
    /// The indices of the conditional parameters that a rule names.
    ruled_conditionals: Vec<usize>,
    budget: Cell<usize>,
}

impl<'a> Propagation<'a> {
    fn new(
        parameters: &'a [Parameter],
        whens: &'a [Option<&'a Expression>],
        rules: &'a [&'a Expression],
    ) -> Self {
        let mut names = HashMap::new();
        for (index, parameter) in parameters.iter().enumerate() {
            let number = |choice: &Value| choice.as_real().map_or(Interval::ALL, Interval::point);
            let choices = parameter.range.choices().unwrap_or_default();
            let numbers = choices.iter().map(number).reduce(Interval::hull);
            let operand = numbers.map_or(Operand::Number(index), Operand::Choice);
            names.insert(parameter.name(), (index, operand));
        }
        let mut propagation = Self {
            parameters,
            whens,
            rules,
            names,
            inequalities: Vec::new(),
            ruled_conditionals: Vec::new(),
            budget: Cell::new(BUDGET),
        };
        let mut named = Vec::new();
        for rule in rules {
            propagation.add_inequalities(rule);
            rule.visit(&mut |part| named.extend(propagation.index(part)));
        }
        add_consequences(&mut propagation.inequalities);
        named.retain(|&index| whens[index].is_some());
        named.sort_unstable();
        named.dedup();
        Self { ruled_conditionals: named, ..propagation }
    }

    /// The index of the parameter that `expression` names.
    fn index(&self, expression: &Expression) -> Option<usize> {
        self.names.get(expression.name()?).map(|&(index, _)| index)
    }

    /// Keeps the linear comparisons of a rule that stand alone or between `and`s.
    fn add_inequalities(&mut self, rule: &Expression) {
        match &rule.kind {
            Kind::And(all) => all.iter().for_each(|inner| self.add_inequalities(inner)),
            Kind::Compare(sides, signs) => {
                for linear in links(sides, signs).filter_map(Linear::of) {
                    let sides: &[f64] = match linear.sign {
                        Sign::Below | Sign::AtMost => &[1.0],
                        Sign::Above | Sign::AtLeast => &[-1.0],
                        Sign::Equal => &[1.0, -1.0],
                        Sign::Unequal => &[],
                    };
                    for &side in sides {
                        self.inequalities.extend(self.inequality(&linear, side));
                    }
                }
            }
            _ => {}
        }
    }

    /// `side` times the linear formula is at most zero. It is none if the formula names a choice.
    fn inequality(&self, linear: &Linear<'_>, side: f64) -> Option<Inequality> {
        let mut terms = BTreeMap::new();
        for (name, coefficient) in &linear.terms {
            let &(_, Operand::Number(index)) = self.names.get(name)? else { return None };
            terms.insert(index, side * coefficient);
        }
        Some(Inequality { terms, bound: -side * linear.constant })
    }

    /// Whether the budget has room for `work`, which is then taken from it.
    fn affords(&self, work: usize) -> bool {
        self.budget.set(self.budget.get().saturating_sub(work));
        self.budget.get() > 0
    }

    /// `region` narrowed by all rules, and by the conditions of what is active in it. It is none if
    /// no setting is left.
    fn narrowed(&self, mut region: Region) -> Option<Region> {
        for _ in 0..MOST_ROUNDS {
            let before = region.clone();
            for (index, when) in self.whens.iter().enumerate() {
                if let Some(when) = when.filter(|_| region.active[index]) {
                    region = self.keeping(when, true, Role::Condition, region)?;
                }
            }
            for &index in &self.ruled_conditionals {
                let is_sure = |when| self.holds_throughout(when, &region);
                region.active[index] =
                    region.active[index] || self.whens[index].is_some_and(is_sure);
            }
            // Going both ways carries a bound along a whole chain in one round.
            for inequality in self.inequalities.iter().chain(self.inequalities.iter().rev()) {
                let applies = inequality.terms.keys().all(|&index| region.active[index]);
                if self.affords(inequality.terms.len()) && applies {
                    inequality.narrow(&mut region.intervals);
                }
            }
            for rule in self.rules {
                region = self.keeping(rule, true, Role::Rule, region)?;
            }
            if region == before {
                break;
            }
        }
        Some(region)
    }

    /// `region` [narrowed](Self::narrowed), also where each choice has a different rule to limit it.
    fn narrowed_by_cases(&self, region: Region) -> Option<Region> {
        let mut region = self.narrowed(region)?;
        for (index, parameter) in self.parameters.iter().enumerate() {
            let count = parameter.range.choices().map_or(0, <[Value]>::len);
            // The other half of the budget is kept for the conditional parameters.
            if (2..=MOST_CASES).contains(&count)
                && region.active[index]
                && self.budget.get() > BUDGET / 2
            {
                let case = |choice: usize, mut region: Region| {
                    region.intervals[index] = Interval::point(choice as f64);
                    self.narrowed(region)
                };
                region = self.joined(0..count, false, case, region)?;
            }
        }
        Some(region)
    }

    /// Whether `condition` is sure to be true all over `region`.
    fn holds_throughout(&self, condition: &Expression, region: &Region) -> bool {
        // Where a formula has no value, a comparison is not true although it is not false.
        let mut may_lack_a_value = false;
        condition.visit(&mut |part| {
            may_lack_a_value |= match &part.kind {
                Kind::Power(_) | Kind::Call(Function::Sqrt | Function::Log | Function::Exp, _) => {
                    true
                }
                Kind::Product(factors) => factors.iter().any(|(by, _)| *by == Operator::Divide),
                _ => false,
            }
        });
        !may_lack_a_value
            && self.affords(condition.span.len() + region.active.len())
            && self.keeping(condition, false, Role::Rule, region.clone()).is_none()
    }

    /// The part of `region` in which `condition` may have this `truth`, if there is any.
    fn keeping(
        &self,
        condition: &Expression,
        truth: bool,
        role: Role,
        region: Region,
    ) -> Option<Region> {
        let inner = |inner, region| self.keeping(inner, truth, role, region);
        let link = |link: Comparison<'_>, region| {
            let sign = if truth { link.sign } else { link.sign.negated() };
            self.comparing(Comparison { sign, ..link }, role, region)
        };
        match &condition.kind {
            Kind::Not(denied) => self.keeping(denied, !truth, role, region),
            Kind::And(all) => self.joined(all.iter(), truth, inner, region),
            Kind::Or(any) => self.joined(any.iter(), !truth, inner, region),
            Kind::Compare(sides, signs) => self.joined(links(sides, signs), truth, link, region),
            Kind::In(left, items) => {
                let equal = |right| Comparison { left, sign: Sign::Equal, right };
                self.joined(items.iter().map(equal), !truth, link, region)
            }
            _ => self.choosing(condition, &Value::Bool(true), truth, role, region),
        }
    }

    /// The part of `region` that `keep` leaves for all of `parts`, or else for any.
    fn joined<T>(
        &self,
        mut parts: impl Iterator<Item = T>,
        needs_all: bool,
        keep: impl Fn(T, Region) -> Option<Region>,
        region: Region,
    ) -> Option<Region> {
        if needs_all {
            return parts.try_fold(region, |region, part| keep(part, region));
        }
        let mut hull: Option<Region> = None;
        for part in parts {
            if !self.affords(region.active.len()) {
                return Some(region);
            }
            if let Some(kept) = keep(part, region.clone()) {
                match &mut hull {
                    Some(hull) => hull.include(&kept),
                    None => hull = Some(kept),
                }
            }
        }
        hull
    }

    /// The part of `region` in which `comparison` may be true.
    fn comparing(
        &self,
        comparison: Comparison<'_>,
        role: Role,
        mut region: Region,
    ) -> Option<Region> {
        let Comparison { left, sign, right } = comparison;
        if !self.affords(left.span.len() + right.span.len()) {
            return Some(region);
        }
        if matches!(sign, Sign::Equal | Sign::Unequal) {
            for (side, other) in [(left, right), (right, left)] {
                if self.chooser(side).is_some() {
                    let is_quoted = matches!(side.kind, Kind::Quoted(_));
                    let choice = literal(other, |word| self.names.contains_key(word));
                    let Some(choice) = choice.filter(|_| !is_quoted) else { continue };
                    return self.choosing(side, &choice, sign == Sign::Equal, role, region);
                }
            }
            if self.chooser(left).or(self.chooser(right)).is_some() {
                return Some(region);
            }
        }
        if !(self.applies(left, role, &mut region) && self.applies(right, role, &mut region)) {
            return Some(region);
        }
        let operand = |name: &str| {
            self.names.get(name).map_or(Operand::Choice(Interval::ALL), |&(_, operand)| operand)
        };
        let exact = Arithmetic { operand: &operand, slack: 0.0 };
        let generous = Arithmetic { operand: &operand, slack: SLACK };
        let intervals = &mut region.intervals;
        let reach = allowed(sign, generous.value(right, intervals));
        if !generous.value(left, intervals).meets(reach) {
            return None;
        }
        exact.narrow(left, allowed(sign, exact.value(right, intervals)), intervals);
        exact.narrow(right, allowed(sign.mirrored(), exact.value(left, intervals)), intervals);
        Some(region)
    }

    /// The index of the parameter that `expression` names, if it has choices.
    fn chooser(&self, expression: &Expression) -> Option<usize> {
        self.index(expression).filter(|&index| self.parameters[index].range.choices().is_some())
    }

    /// The part of `region` in which the parameter that `name` names may have `choice`, or else another.
    fn choosing(
        &self,
        name: &Expression,
        choice: &Value,
        has_it: bool,
        role: Role,
        mut region: Region,
    ) -> Option<Region> {
        let Some(index) = self.chooser(name) else { return Some(region) };
        let place = self.parameters[index].index_of(choice);
        let Some(place) = place.filter(|_| self.applies(name, role, &mut region)) else {
            return Some(region);
        };
        let place = place as f64;
        let Interval { mut low, mut high } = region.intervals[index];
        if has_it {
            low = low.max(place);
            high = high.min(place);
        } else {
            low += f64::from(low == place);
            high -= f64::from(high == place);
        }
        region.intervals[index] = Interval { low, high };
        (low <= high).then_some(region)
    }

    /// Whether all that `formula` reads is active, which it must be in a condition that holds.
    fn applies(&self, formula: &Expression, role: Role, region: &mut Region) -> bool {
        if let Some(index) = self.index(formula) {
            region.active[index] |= role == Role::Condition;
            return region.active[index];
        }
        // A count has a value whatever is inactive.
        matches!(formula.kind, Kind::Call(Function::Count, _))
            || formula.parts().into_iter().all(|part| self.applies(part, role, region))
    }
}

/// The numbers that may stand in `sign` to one of `other`. Strictness changes no bound.
fn allowed(sign: Sign, other: Interval) -> Interval {
    match sign {
        Sign::Below | Sign::AtMost => Interval::at_most(other.high),
        Sign::Equal => other,
        Sign::Unequal => Interval::ALL,
        Sign::AtLeast | Sign::Above => Interval::at_least(other.low),
    }
}
