//! Released items that now live in other crates. `cargo-semver-checks` cannot follow them there, so
//! these tests use every variant, method and trait that they were released with.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use slopewise::{Environment, Error, Fidelity, Parameter, Range, Space, Study, Value, limits};

use crate::line;

fn has_released_traits<T>(item: &T)
where
    T: Clone + Debug + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static,
{
    assert_eq!(item.clone(), *item);
}

/// The range in which a study's trials set its last variable.
fn last_range(study: Result<Study, Error>) -> Range {
    study.unwrap().variables().last().unwrap().range().clone()
}

#[test]
fn values_are_as_released() {
    let values: [(Value, Value, &str, Option<f64>); 8] = [
        (Value::Real(0.5), 0.5.into(), "0.5", Some(0.5)),
        (Value::Integer(2), 2i64.into(), "2", Some(2.0)),
        (Value::Integer(3), 3i32.into(), "3", Some(3.0)),
        (Value::Text("a".into()), "a".into(), "a", None),
        (Value::Text("b".into()), String::from("b").into(), "b", None),
        (Value::Bool(true), true.into(), "true", None),
        (Value::Null, Value::Null, "null", None),
        (Value::List(vec![1.into()]), Value::List(vec![Value::Integer(1)]), "[1]", None),
    ];
    for (value, converted, text, number) in values {
        has_released_traits(&value);
        assert_eq!(value, converted);
        assert_eq!(value.to_string(), text);
        assert_eq!(value.as_real(), number);
    }
}

#[test]
fn ranges_are_as_released() {
    let choices: Vec<Value> = vec!["a".into(), "b".into()];
    let described = Range::described(choices.clone(), vec![("size".into(), vec![1.0, 2.0])]);
    assert!(matches!(described, Range::Described(_)));
    // Whether each is on a log scale, continuous and fixed.
    let ranges = [
        (Range::Real(1.0, 1.0), [false, true, true], None),
        (Range::Log(1.0, 9.0), [true, true, false], None),
        (Range::Integer(1i64, 9), [false; 3], None),
        (Range::LogInteger(1i64, 9), [true, false, false], None),
        (Range::Stepped(0.0, 1.0, 0.5), [false; 3], None),
        (Range::Values(vec![1.0, 2.0]), [false; 3], None),
        (Range::Choices(choices.clone()), [false; 3], Some(&choices[..])),
        (described, [false; 3], Some(&choices[..])),
    ];
    for (range, kind, choices) in ranges {
        has_released_traits(&range);
        assert_eq!([range.is_log(), range.is_continuous(), range.is_fixed()], kind, "{range:?}");
        assert_eq!(range.choices(), choices);
    }
}

#[test]
fn parameters_are_as_released() {
    let angle = Space::builder().real("x", 0.0..=1.0).real("angle", 0.0..=360.0);
    let space =
        angle.when("x > 0.5").periodic().per_batch().before(90).was("turn").build().unwrap();
    let angle: &Parameter = &space.parameters()[1];
    has_released_traits(angle);
    assert_eq!(angle.name(), "angle");
    assert_eq!(angle.range(), &Range::Real(0.0, 360.0));
    assert_eq!(angle.when(), Some("x > 0.5"));
    assert!(angle.is_periodic());
    assert!(angle.is_per_batch());
    assert_eq!(angle.before(), Some(&Value::Integer(90)));
    assert_eq!(angle.was(), ["turn"]);
    assert_eq!(angle.spread(3), [0.0, 180.0, 360.0].map(Value::Real));
}

#[test]
fn environments_are_as_released() {
    let range = |environment: Environment| {
        has_released_traits(&environment);
        last_range(Study::minimize(line()).environment("w", environment).build())
    };
    assert_eq!(range(Environment::values([2.0, 1.0], [1.0, 3.0])), Range::Values(vec![1.0, 2.0]));
    assert_eq!(range(Environment::samples([2.0, 1.0, 2.0])), Range::Values(vec![1.0, 2.0]));
    let folds = Range::Choices(vec!["a".into(), "b".into()]);
    assert_eq!(range(Environment::choices(["a", "b"])), folds);
    assert_eq!(range(Environment::weighted_choices(["a", "b"], [1.0, 3.0])), folds);
    assert_eq!(range(Environment::uniform(1.0..=2.0)), Range::Real(1.0, 2.0));
    assert_eq!(range(Environment::normal(8.0, 2.0)), Range::Real(2.0, 14.0));
    assert_eq!(range(Environment::log_normal(0.0, 1.0)), Range::Log((-3f64).exp(), 3f64.exp()));
    assert!(range(Environment::gamma(2.0, 3.0)).is_log());
}

#[test]
fn fidelities_are_as_released() {
    let range = |fidelity: Fidelity| {
        has_released_traits(&fidelity);
        last_range(Study::minimize(line()).fidelity("s", fidelity).build())
    };
    assert_eq!(range(Fidelity::continuous(0.1..=1.0, 1.0, [1.0, 9.0])), Range::Real(0.1, 1.0));
    assert_eq!(range(Fidelity::values([1.0, 2.0], 2.0, [1.0, 9.0])), Range::Values(vec![1.0, 2.0]));
    let sources = Range::Choices(vec!["coarse".into(), "fine".into()]);
    assert_eq!(range(Fidelity::choices(["coarse", "fine"], "fine", [1.0, 9.0])), sources);
}

#[test]
fn a_spaces_mistakes_are_the_facades_errors() {
    let backwards: Result<Space, Error> = Space::builder().real("x", 1.0..=0.0).build();
    let Err(Error::Invalid(message)) = backwards else { panic!("{backwards:?}") };
    assert_eq!(message, "`x`: its low end, 1, is above its high end, 0");
    let names = (0..=limits::VARIABLES).map(|index| format!("x{index}"));
    let too_many = names.fold(Space::builder(), |space, name| space.real(name, 0.0..=1.0)).build();
    assert!(matches!(
        too_many,
        Err(Error::Limit { what: "variables", found: 501, limit: 500, .. })
    ));
}
