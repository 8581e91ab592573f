use slopewise::kernels::{Matern32, Matern52, Radial};

use super::*;

#[test]
fn saving_after_every_round_changes_nothing() {
    let build = || Study::minimize(plane()).gradients().seed(5).build().unwrap();
    let (mut straight, mut resumed) = (build(), build());
    run(&mut straight, 10, wavy);
    for _ in 0..10 {
        let trial = resumed.ask().unwrap();
        resumed = Study::from_json(&resumed.to_json().unwrap()).unwrap();
        resumed.tell(trial.id(), wavy(&trial.params().reals())).unwrap();
    }
    assert_eq!(straight.trials(), resumed.trials());
}

#[test]
fn a_custom_kernel_must_be_supplied_again() {
    let kernel = Radial::new(Matern32, &[0.3]).unwrap();
    let saved = given(exact(line()).kernel(kernel.clone()), [(0.5, 1.0)]).to_json().unwrap();
    assert!(
        Study::from_json(&saved)
            .unwrap_err()
            .to_string()
            .contains("built with the kernel `matern32`")
    );
    assert!(
        Loader::from_json(&saved)
            .unwrap()
            .kernel(Radial::new(Matern52, &[0.3]).unwrap())
            .load()
            .is_err()
    );
    assert_eq!(Loader::from_json(&saved).unwrap().kernel(kernel).load().unwrap().trials().len(), 1);
}

/// The fixture was written by the release of version 1, and must never change.
#[test]
fn version_1_opens_whole() {
    let text = include_str!("../../fixtures/study-v1.json").trim();
    let mut study = Study::from_json(text).unwrap();
    // `load` takes only whole numbers, so it comes back as an integer.
    let expected = [1, 2, 4].iter().fold(text.to_owned(), |text, load| {
        text.replace(
            &format!(r#""load",{{"real":{load}.0}}"#),
            &format!(r#""load",{{"integer":{load}}}"#),
        )
    });
    assert_eq!(study.to_json().unwrap(), expected);
    assert_eq!(
        [State::Done, State::Failed, State::Pending].map(|state| study.count(state)),
        [2, 1, 1]
    );
    assert_eq!(study.ask().unwrap().id(), 5);
    assert!(
        Study::from_json(&text.replacen("\"version\":1", "\"version\":5,\"new\":0", 1))
            .unwrap_err()
            .to_string()
            .contains("version 5")
    );
    assert!(
        (0..text.len())
            .step_by(97)
            .all(|cut| matches!(Study::from_json(&text[..cut]), Err(Error::Format(_))))
    );
}

/// The fixture was written by that release, and must never change.
#[test]
fn what_d02685f_saved_opens_whole_and_is_saved_the_same() {
    let text = include_str!("../../fixtures/study-d02685f.json").trim();
    let mut study = Study::from_json(text).unwrap();
    assert_eq!(study.to_json().unwrap(), text);
    assert_eq!(study.trial(3).unwrap().outcome().unwrap().result(), Ok(1e-30));
    assert_eq!(study.ask().unwrap().id(), 7);
}

#[test]
fn a_withdrawn_trial_keeps_its_outcome_and_no_longer_counts() {
    let mut study = given(exact(line()), [(0.1, -9.0), (0.2, f64::NAN), (0.3, 5.0)]);
    study.withdraw(1).and(study.withdraw(2)).unwrap();
    let mut loaded = Study::from_json(&study.to_json().unwrap()).unwrap();
    assert_eq!(loaded.trials(), study.trials());
    assert_eq!(
        (loaded.recommend().unwrap().trial, Budget::evaluations(3).remaining(&loaded)),
        (Some(3), 2)
    );
    let kept = loaded.trial(1).unwrap().outcome().unwrap().clone();
    assert!(matches!(
        loaded.tell(1, kept.clone()),
        Err(Error::AlreadyTold { state: State::Cancelled, .. })
    ));
    loaded.correct(1, kept).unwrap();
    assert_eq!(loaded.recommend().unwrap().prediction.mean, -9.0);
}

/// Hands out a trial that has no origin, and so needs no version 4.
fn ask_without_origin(study: &mut Study) -> Trial {
    let asked = study.clone().ask().unwrap();
    let trial = Trial::new(asked.id(), asked.params().clone());
    study.restore(trial.clone()).unwrap();
    trial
}

#[test]
fn what_version_2_added_is_saved_as_version_2_and_comes_back() {
    let choices = || vec![Value::from("a"), "b".into(), "c".into(), "d".into()];
    let descriptors = vec![
        ("size".to_owned(), vec![0.3, 0.1, 0.7, 0.1]),
        ("mass".to_owned(), vec![31.0, 12.0, 60.1, 12.0]),
    ];
    let of = |range| exact(Space::builder().parameter("c", range).build().unwrap());
    let pair = Value::List(vec![64.into(), Value::Null]);
    let builders = [
        exact(line()).limits(0.0..),
        exact(line()).constraint("p", ..=1.0).constraint_noise("p", Noise::Known(0.2)),
        of(Range::Choices(vec![Value::Null, "none".into(), pair])),
        of(Range::described(choices(), descriptors)),
    ];
    let expected = [r#""limits":[0.0,null]"#, r#"["p",{"known":0.2}]"#, r#""null""#, "described"];
    for (builder, expected) in builders.into_iter().zip(expected) {
        let mut study = builder.build().unwrap();
        ask_without_origin(&mut study);
        let saved = study.to_json().unwrap();
        assert!(saved.starts_with(r#"{"version":2,"#) && saved.contains(expected), "{saved}");
        let mut loaded = Study::from_json(&saved).unwrap();
        assert_eq!(loaded.to_json().unwrap(), saved);
        assert_eq!(loaded.variables(), study.variables());
        assert_eq!(loaded.ask().unwrap(), study.ask().unwrap());
    }
}

#[test]
fn a_cancelled_trial_is_kept_though_it_no_longer_fits() {
    let old = Trial::new(1, Params::new().with("gone", 1.5)).finished(2.0.into());
    let mut study = exact(line()).build().unwrap();
    assert!(study.restore(old.clone()).is_err());
    study.restore(old.clone().cancelled()).unwrap();
    let mut loaded = Study::from_json(&study.to_json().unwrap()).unwrap();
    assert!(loaded.to_json().unwrap().starts_with(r#"{"version":3,"#));
    assert_eq!(loaded.trials(), [old.cancelled()]);
    assert!(loaded.correct(1, 2.0).is_err());
    assert_eq!(loaded.ask().unwrap().id(), 2);
}

#[test]
fn what_version_3_added_is_saved_as_version_3_and_comes_back() {
    use slopewise::Objective;
    let seeking = |objectives: &[Objective]| Study::with_objectives(line(), objectives.to_vec());
    let angle = || Space::builder().choices("c", ["a", "b"]).real("angle", 0.0..=360.0);
    let within = |space: slopewise::SpaceBuilder| exact(space.build().unwrap());
    let two = [Objective::maximize("a").limits(0.0..), Objective::minimize("b").noise(Noise::None)];
    let cases = [
        (seeking(&two), r#""limits":[0.0,null]"#),
        (seeking(&[Objective::matching("pH", 7.2)]), r#""goal":{"match":7.2}"#),
        (seeking(&[Objective::minimize("a").threshold(3.0)]), r#""threshold":3.0"#),
        (seeking(&[Objective::minimize("a").noise(Noise::Known(0.5))]), r#"{"known":0.5}"#),
        (within(angle().when("c == 'a'")), r#""when":"c == 'a'""#),
        (within(angle().periodic()), r#""periodic":true"#),
        (within(angle().per_batch()), r#""per_batch":true"#),
        (within(angle().before(90)), r#""before":{"integer":90}"#),
        (within(angle().was("turn").was("phi")), r#""was":["turn","phi"]"#),
    ];
    for (builder, expected) in cases {
        let mut study = builder.build().unwrap();
        let names: Vec<String> =
            study.objectives().iter().map(|objective| objective.name().into()).collect();
        for _ in 0..3 {
            let trial = ask_without_origin(&mut study);
            // The first objective of the second trial is not measured.
            let values = [if trial.id() == 2 { f64::NAN } else { 1.5 }, trial.id() as f64];
            study.tell(trial.id(), Outcome::values(names.iter().zip(values))).unwrap();
        }
        study.withdraw(3).unwrap();
        let saved = study.to_json().unwrap();
        assert!(saved.starts_with(r#"{"version":3,"#) && saved.contains(expected), "{saved}");
        let mut loaded = Study::from_json(&saved).unwrap();
        assert_eq!(loaded.to_json().unwrap(), saved);
        assert_eq!(loaded.trials(), study.trials());
        assert_eq!(loaded.objectives(), study.objectives());
        assert_eq!(loaded.variables(), study.variables());
        assert_eq!(loaded.ask().unwrap(), study.ask().unwrap());
    }
    let plain = seeking(&[Objective::maximize("a")]).build().unwrap();
    assert!(plain.to_json().unwrap().starts_with(r#"{"version":1,"#));
}

#[test]
fn rules_and_trials_that_version_1_would_refuse_are_saved_as_version_3() {
    let space = Space::builder().real("a", 0.0..=1.0).real("b (g)", 0.0..=1.0);
    let space = space.log("rate", 0.1..=1.0).choices("c", ["x", "y"]);
    let is_version = |study: &Study, version: u32| {
        study.to_json().unwrap().starts_with(&format!(r#"{{"version":{version},"#))
    };
    let rules = [
        ("0.2 <= 2 a - `b (g)` / 2 <= 0.8", 1),
        ("a + '(b)' = 1", 1),
        ("a < 0.5", 3),
        ("2 * (a + 1) <= 3", 3),
        ("a <= 2^-1", 3),
        ("a <= 2**-1", 3),
        ("a * a <= 0.5", 3),
        ("a <= 0.8 and a >= 0.2", 3),
        ("rate <= 0.5", 3),
        ("c == 'x'", 3),
    ];
    for (rule, version) in rules {
        let space = space.clone().real("(b)", 0.0..=1.0).rule(rule).build().unwrap();
        assert!(is_version(&exact(space).build().unwrap(), version), "{rule}");
    }
    for (choice, version) in [("x", 1), ("gone", 3)] {
        let mut study = exact(space.clone().build().unwrap()).build().unwrap();
        let params = Params::new().with("a", 0.5).with("b (g)", 0.5).with("rate", 0.5);
        study.restore(Trial::new(1, params.with("c", choice))).unwrap();
        assert!(is_version(&study, version), "{choice}");
    }
}
