//! Results by type and by dotted name.

use slopewise::names::Key;

use super::*;

fn listed(outcome: &Outcome) -> Vec<(&str, f64)> {
    outcome.results().collect()
}

/// A study of real `parameters` that has been given one result, at their middle.
fn told(parameters: &[&str], objectives: &[&str], outcome: Outcome) -> Result<Study, Error> {
    let space =
        parameters.iter().fold(Space::builder(), |space, name| space.real(*name, 0.0..=1.0));
    let objectives = objectives.iter().map(|name| Objective::minimize(*name));
    let mut study = Study::with_objectives(space.build()?, objectives).build()?;
    study.add(parameters.iter().map(|name| (*name, 0.5)).collect(), outcome)?;
    Ok(study)
}

#[test]
fn every_reading_of_a_name_prints_as_that_name() {
    for (name, readings) in [
        ("price", 1),
        ("grad.x", 1),
        ("grad.a.b.x", 3),
        ("grad..x", 2),
        ("trial.noise.a.b", 1),
        ("trial.noisy", 1),
        ("trial.slope.", 1),
        ("trial.cost", 1),
        ("metric.", 1),
        ("metric.é.x", 2),
    ] {
        let printed: Vec<String> = Key::readings(name).map(|key| key.to_string()).collect();
        assert_eq!(printed, vec![name; readings]);
    }
    assert_eq!(Key::parse("trial.noise.a.b"), Key::Noise(Some("a.b")));
    assert_eq!(Key::parse("trial.noisy"), Key::Value("trial.noisy"));
}

#[test]
fn a_number_is_the_same_by_its_method_and_by_its_name() {
    let by_method =
        Outcome::value(1.0).slope(2.0).noise(3.0).cost(4.0).metric("m", 5.0).partial("x", 6.0);
    let names = [
        ("grad.x", 6.0),
        ("metric.m", 5.0),
        ("trial.cost", 4.0),
        ("trial.noise", 3.0),
        ("trial.slope", 2.0),
    ];
    let by_name = names.iter().fold(Outcome::value(1.0), |all, (name, x)| all.with(*name, *x));
    assert_eq!(by_method, by_name);
    assert_eq!(listed(&by_method), names);

    // It has been listed, and the partial becomes an objective's. Neither may keep a former number.
    let changed = by_method.named_as("a").with("grad.a.x", 7.0);
    assert_eq!(listed(&changed)[..3], [("a", 1.0), ("grad.a.x", 7.0), ("metric.m", 5.0)]);
    assert_eq!(changed.get("grad.a.x"), Some(7.0));
}

#[test]
fn dots_in_users_names_do_not_misplace_a_partial() {
    let both = Outcome::values([("a", 1.0), ("a.b", 2.0)]).gradient_of("a", [3.0]);
    let both = both.gradient_of("a.b", [4.0]);
    for parameter in ["x", "b.x"] {
        let study = told(&[parameter], &["a", "a.b"], both.clone()).unwrap();
        let kept = study.trials()[0].outcome().unwrap();
        assert_eq!(kept.get(&format!("grad.a.{parameter}")), Some(3.0));
        assert_eq!(kept.get(&format!("grad.a.b.{parameter}")), Some(4.0));
        let loaded = Study::from_json(&study.to_json().unwrap()).unwrap();
        let point = Params::new().with(parameter, 0.6);
        let expected = study.predict(&point).unwrap().objectives;
        assert!(expected[0].mean > 1.0, "the slope is unused: {expected:?}");
        assert_eq!(loaded.predict(&point).unwrap().objectives, expected);
    }
    let clash = told(
        &["x", "b.x"],
        &["a", "a.b"],
        both.gradient_of("a", [1.0, 2.0]).gradient_of("a.b", [3.0, 4.0]),
    );
    let message = clash.unwrap_err().to_string();
    assert!(message.contains("`grad.a.b.x` would stand for two partials"), "{message}");
}

#[test]
fn a_constraint_may_be_named_like_a_metric() {
    let builder = exact(line()).constraint("metric.size", ..=1.0);
    let sized = |value: f64, size: f64| Outcome::value(value).metric("size", size);
    let study = given(builder, [(0.2, sized(1.0, 5.0)), (0.8, sized(2.0, 0.5))]);
    assert_eq!(study.recommend().unwrap().trial, Some(2));
    assert_eq!(listed(study.trials()[0].outcome().unwrap()), [("metric.size", 5.0)]);
}

#[test]
fn nan_is_the_choice_of_nothing_where_there_is_one() {
    let study_of = |choices: Vec<Value>| {
        exact(Space::builder().choices("depth", choices).build().unwrap()).build().unwrap()
    };
    let nan = Params::new().with("depth", f64::NAN);
    let mut study = study_of(vec![3.into(), Value::Null]);
    assert_eq!(study.ask_fixed(1, &nan).unwrap()[0].params().get("depth"), Some(&Value::Null));
    let id = study.add(nan.clone(), 1.0).unwrap();
    assert_eq!(study.trial(id).unwrap().params().get("depth"), Some(&Value::Null));
    assert!(study_of(vec![3.into(), 5.into()]).add(nan, 1.0).is_err());
}
