//! Random rules, held against a plain evaluation in the user's units.

use std::cell::Cell;

use proptest::prelude::*;
use slopewise_inner_optimizers::{Domain, Search};

use super::parse::parse;
use super::tree::{Expression, Function, Kind, Sign, links};
use crate::{Parameter, Space, SpaceBuilder};

const NAMES: [&str; 4] = ["a", "b", "n", "size"];

fn space() -> SpaceBuilder {
    let numbers = Space::builder().real("a", -1.3..=2.0).log("b", 0.01..=30.0).integer("n", -2..=5);
    numbers.choices("size", [4, 1, 2])
}

fn formulas() -> impl Strategy<Value = String> {
    "a|b|n|a|b|size|0|1|2|0\\.3".prop_recursive(2, 6, 2, |inner| {
        (inner.clone(), inner, 0..13usize).prop_map(|(u, v, form)| {
            let forms = [
                "(U + V)",
                "(U - V)",
                "(U * V)",
                "(U / V)",
                "(U^2)",
                "(b^U)",
                "abs(U)",
                "sqrt(U)",
                "exp(-U)",
                "log(U)",
                "min(U, V)",
                "max(U, V)",
                "count(U > 0, V <= 1)",
            ];
            forms[form].replace('U', &u).replace('V', &v)
        })
    })
}

fn rules() -> impl Strategy<Value = String> {
    let comparison = (formulas(), "<=|>=|<|>|=|!=", formulas());
    comparison.prop_map(|(u, sign, v)| format!("{u} + 0 {sign} {v}")).prop_recursive(
        2,
        4,
        2,
        |inner| {
            (inner.clone(), inner, 0..4).prop_map(|(p, q, form)| match form {
                0 => format!("({p}) and ({q})"),
                1 => format!("({p}) or ({q})"),
                2 => format!("not ({p})"),
                // Whether an equality of reals counts is for rounding to decide.
                _ if [&p, &q].iter().any(|part| part.contains(" = ") || part.contains("!=")) => p,
                _ => format!("count({p}, {q}, a > 0) = 1"),
            })
        },
    )
}

struct Setting<'a> {
    numbers: &'a [f64],
    /// The comparisons so far whose sides differ, but only by rounding.
    ties: Cell<usize>,
    /// Whether a comparison that rounding decides was counted. Neither answer is wrong then.
    in_doubt: Cell<bool>,
}

/// Whether the numbers keep the rule, unless that is in doubt.
fn keeps(rule: &Expression, numbers: &[f64]) -> Option<bool> {
    let setting = Setting { numbers, ties: Cell::new(0), in_doubt: Cell::new(false) };
    let is_kept = is(true, rule, &setting);
    // A tie may be all that keeps it, as in `exp(-b) = 0`.
    let in_doubt = if is_kept { setting.ties.get() > 0 } else { setting.in_doubt.get() };
    (!in_doubt).then_some(is_kept)
}

fn value(expression: &Expression, x: &Setting) -> Option<f64> {
    let values =
        |all: &[Expression]| all.iter().map(|part| value(part, x)).collect::<Option<Vec<_>>>();
    let number = match &expression.kind {
        Kind::Number(number) => *number,
        Kind::Word(name) => x.numbers[NAMES.iter().position(|known| known == name)?],
        Kind::Negate(inner) => -value(inner, x)?,
        Kind::Sum(terms) => values(terms)?.iter().sum(),
        Kind::Product(factors) => {
            factors[1].0.apply(value(&factors[0].1, x)?, value(&factors[1].1, x)?)
        }
        Kind::Power(pair) => value(&pair[0], x)?.powf(value(&pair[1], x)?),
        Kind::Call(function, arguments) => match function {
            Function::Abs => value(&arguments[0], x)?.abs(),
            Function::Sqrt => value(&arguments[0], x)?.sqrt(),
            Function::Exp => value(&arguments[0], x)?.exp(),
            Function::Log => value(&arguments[0], x)?.ln(),
            Function::Min => values(arguments)?.into_iter().reduce(f64::min)?,
            Function::Max => values(arguments)?.into_iter().reduce(f64::max)?,
            Function::Count => {
                let ties = x.ties.get();
                let count = arguments.iter().filter(|part| is(true, part, x)).count();
                x.in_doubt.set(x.in_doubt.get() || x.ties.get() > ties);
                count as f64
            }
        },
        other => unreachable!("{other:?}"),
    };
    number.is_finite().then_some(number)
}

/// Whether the condition has this truth. One without a value has neither.
fn is(truth: bool, expression: &Expression, x: &Setting) -> bool {
    match (&expression.kind, truth) {
        (Kind::Not(inner), _) => is(!truth, inner, x),
        (Kind::And(all), true) | (Kind::Or(all), false) => {
            all.iter().all(|part| is(truth, part, x))
        }
        (Kind::And(any) | Kind::Or(any), _) => any.iter().any(|part| is(truth, part, x)),
        (Kind::Compare(sides, signs), _) => links(sides, signs).all(|link| {
            let Some((u, v)) = value(link.left, x).zip(value(link.right, x)) else { return false };
            let is_close = (u - v).abs() <= 1e-10 * (1.0 + u.abs());
            x.ties.set(x.ties.get() + usize::from(is_close && u != v));
            match (link.sign, truth) {
                (Sign::Below, true) | (Sign::AtLeast, false) => u < v,
                (Sign::Above, true) | (Sign::AtMost, false) => u > v,
                (Sign::Unequal, true) | (Sign::Equal, false) => u != v,
                (Sign::AtMost, true) | (Sign::Above, false) => u <= v || is_close,
                (Sign::AtLeast, true) | (Sign::Below, false) => u >= v || is_close,
                (Sign::Equal, true) | (Sign::Unequal, false) => is_close,
            }
        }),
        (other, _) => unreachable!("{other:?}"),
    }
}

fn decoded(space: &Space, x: &[f64]) -> Vec<f64> {
    let ranges = || space.parameters().iter().map(|parameter| &parameter.range);
    let mut numbers: Vec<f64> =
        space.parameters().iter().zip(x).map(|(parameter, &x)| parameter.number_at(x)).collect();
    space.tidy(&mut numbers);
    ranges().zip(numbers).filter_map(|(range, number)| range.value(number).as_real()).collect()
}

/// The point of `space` with the settings that `x` has in `open`, whose axes may run across more.
fn moved(x: &[f64], open: &Space, space: &Space) -> Vec<f64> {
    let coordinate = |((from, to), &x): ((&Parameter, &Parameter), &f64)| {
        if from.searched() == to.searched() { x } else { to.coordinate(from.number_at(x)) }
    };
    open.parameters().iter().zip(space.parameters()).zip(x).map(coordinate).collect()
}

/// Points from each way that a domain has of finding them.
fn found(domain: &Domain, anywhere: &[f64]) -> Vec<f64> {
    let mut points = domain.sample(12, 0);
    for x in anywhere.chunks(NAMES.len()).take(6) {
        points.extend(domain.nearest(x).unwrap());
        let mut projected = x.to_vec();
        if domain.project(&mut projected) {
            points.extend(projected);
        }
    }
    let search = Search::new(0).samples(4).starts(1).max_iterations(3);
    points.extend(search.minimize(&|x: &[f64]| x.iter().sum(), domain).unwrap().remove(0).x);
    points
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, max_shrink_iters: 200, rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_is_found_keeps_the_rule_and_what_keeps_it_is_found(text in rules()) {
        let rule = parse(&text, &NAMES).unwrap();
        let open = space().build().unwrap();
        let anywhere = open.domain().sample(64, 1);
        let verdict = |x: &[f64]| keeps(&rule, &decoded(&open, x));
        match space().rule(&text).build() {
            Ok(space) => {
                for x in found(space.domain(), &anywhere).chunks(NAMES.len()) {
                    let numbers = decoded(&space, x);
                    prop_assert!(space.domain().contains(x) && keeps(&rule, &numbers) != Some(false), "{numbers:?}");
                }
                for x in anywhere.chunks(NAMES.len()) {
                    prop_assert_ne!(Some(!space.domain().contains(&moved(x, &open, &space))), verdict(x), "{:?}", decoded(&open, x));
                }
            }
            Err(error) if error.to_string().contains("names no parameter") => {}
            Err(error) => prop_assert!(!anywhere.chunks(NAMES.len()).any(|x| verdict(x) == Some(true)), "{error}"),
        }
    }

    #[test]
    fn no_setting_that_keeps_the_rules_lies_beyond_their_bounds(texts in prop::collection::vec(rules(), 1..4)) {
        let open = space().build().unwrap();
        let bounds = super::bounds(open.parameters(), &texts).unwrap();
        let rules: Vec<_> = texts.iter().map(|text| parse(text, &NAMES).unwrap()).collect();
        for x in open.domain().sample(128, 1).chunks(NAMES.len()) {
            let numbers = decoded(&open, x);
            if rules.iter().all(|rule| keeps(rule, &numbers) == Some(true)) {
                // The bounds of `size`, the last, are on its index.
                for (number, (low, high)) in numbers[..3].iter().zip(&bounds) {
                    prop_assert!((low - 1e-9..=high + 1e-9).contains(number), "{numbers:?} {bounds:?}");
                }
            }
        }
    }
}
