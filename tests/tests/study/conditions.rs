//! The model at one condition or fidelity, the model of a constraint, and what is left to gain.

use super::*;

/// Each kind of fidelity, with its coarse setting and its target.
pub(crate) fn meshes() -> [(Fidelity, Value, Value); 3] {
    [
        (
            Fidelity::choices(["coarse", "fine"], "fine", [1.0, 10.0]),
            "coarse".into(),
            "fine".into(),
        ),
        (Fidelity::values([2.0, 4.0, 8.0], 8.0, [1.0, 3.0, 10.0]), 2.0.into(), 8.0.into()),
        (Fidelity::continuous(0.1..=0.7, 0.7, [1.0, 10.0]), 0.1.into(), 0.7.into()),
    ]
}

fn on(mesh: &Value) -> Params {
    Params::new().with("mesh", mesh.clone())
}

fn passed_over(model: &Model, point: &Params) -> Vec<String> {
    let name = |note| match note {
        Note::PassedOver { variable, .. } => variable,
        other => panic!("{other}"),
    };
    model.predict(point).unwrap().notes.into_iter().map(name).collect()
}

#[test]
fn a_model_can_be_fixed_at_any_kind_of_fidelity() {
    for (fidelity, coarse, fine) in meshes() {
        let mut study = exact(line()).fidelity("mesh", fidelity).build().unwrap();
        for x in (0..9).map(|i| f64::from(i) / 8.0) {
            study.add(on(&coarse).with("x", x), (x - 0.25).powi(2) + 1.0).unwrap();
            study.add(on(&fine).with("x", x), (x - 0.75).powi(2)).unwrap();
        }
        let point = Params::new().with("x", 0.45);
        let usual = study.model().unwrap();
        let fixed = study.model_fixed(&on(&coarse)).unwrap();
        assert_abs_diff_eq!(usual.predict(&point).unwrap().mean, 0.09, epsilon = 0.01);
        assert_abs_diff_eq!(fixed.predict(&point).unwrap().mean, 1.04, epsilon = 0.01);
        let best = fixed.recommend(Basis::Auto).unwrap();
        assert_abs_diff_eq!(best.params.reals()[0], 0.25, epsilon = 0.02);
        assert_eq!(study.recommend_fixed(&on(&fine)).unwrap(), study.recommend().unwrap());

        for (model, predicted, other) in [(&usual, &fine, &coarse), (&fixed, &coarse, &fine)] {
            let named = on(other).with("x", 0.45);
            assert_eq!(model.predict(&named).unwrap(), model.predict(&point).unwrap());
            assert_eq!(passed_over(model, &named), ["mesh"]);
            assert!(passed_over(model, &on(predicted).with("x", 0.45)).is_empty());
            assert!(passed_over(model, &point).is_empty());
        }
    }
}

#[test]
fn a_condition_that_a_point_names_gets_a_note_unless_the_model_has_fixed_it() {
    let builder = exact(line()).environment("y", Environment::uniform(0.0..=1.0));
    let mut study = builder.environment("case", Environment::choices(["a", "b"])).build().unwrap();
    for trial in study.ask_batch(8).unwrap() {
        study.tell(trial.id(), trial.params().real("y")).unwrap();
    }
    let point = at(&[0.5, 0.25]).with("case", "a");
    assert_eq!(passed_over(&study.model().unwrap(), &point), ["y", "case"]);
    let fixed = study.model_fixed(&Params::new().with("y", 0.25)).unwrap();
    assert_eq!(passed_over(&fixed, &point), ["case"]);
    assert_eq!(passed_over(&fixed, &at(&[0.5, 0.5])), ["y"]);
}

#[test]
fn a_constraint_is_checked_as_an_objective_is() {
    let price = |x: f64| 50.0 + 20.0 * (3.0 * x).sin();
    let told = |i: i32| {
        let x = f64::from(i) / 11.0;
        (x, Outcome::value(x).with("price", if i == 4 { f64::NAN } else { price(x) }))
    };
    let builder = Study::maximize(line()).noise(Noise::None).constraint("price", ..=60.0);
    let study = given(builder, (0..12).map(told));
    let model = study.model().unwrap();
    let held_out = model.leave_one_out_of("price").unwrap();
    assert_eq!(held_out.len(), 11);
    for HeldOut { trial, mean, .. } in held_out {
        let x = study.trial(trial).unwrap().params().reals()[0];
        assert_abs_diff_eq!(mean, price(x), epsilon = 0.5);
    }
    assert_eq!((model.summary_of("price").unwrap().rows, model.summary().rows), (11, 12));
    let error = model.summary_of("prize").unwrap_err().to_string();
    assert!(error.contains("constraint") && error.contains("price"), "{error}");
}

/// Service rises with x, and must be at least a half. Every third reading is `error` too high.
fn with_errors(builder: StudyBuilder, error: f64, usual: Option<f64>) -> Study {
    let told = |i: i32| {
        let x = f64::from(i) / 11.0;
        let outcome = Outcome::value(x).with("service", x);
        let outcome = match (i % 3, usual) {
            (0, _) => outcome.with("service", x + error).noise_of("service", error),
            (_, Some(sd)) => outcome.noise_of("service", sd),
            (_, None) => outcome,
        };
        (x, outcome)
    };
    given(builder.constraint("service", 0.5..), (0..12).map(told))
}

#[test]
fn a_reading_counts_for_less_by_its_standard_error() {
    let usual_errors = [Some(0.002), Some(1e-6), Some(0.0), None];
    for usual in usual_errors {
        let study = with_errors(exact(line()), 0.5, usual);
        let best = study.recommend().unwrap();
        assert!((0.49..0.56).contains(&best.params.reals()[0]), "{usual:?}: {best}");
        let loaded = Study::from_json(&study.to_json().unwrap()).unwrap();
        assert_eq!(loaded.recommend().unwrap(), best);
        let lucky = Budget::evaluations(99).target(0.3);
        assert_eq!(study.should_stop(&lucky, std::time::Duration::ZERO).unwrap(), None);
    }
    let best = with_errors(Study::minimize(line()), 0.5, Some(0.002)).recommend().unwrap();
    assert!((0.49..0.56).contains(&best.params.reals()[0]), "{best}");
}

#[test]
fn standard_errors_go_by_name_and_are_checked() {
    let mut study = exact(line()).constraint("service", 0.5..).build().unwrap();
    let told = || Outcome::value(1.0).with("service", 0.7);
    let mut add = |outcome: Outcome| {
        let id = study.add(Params::new().with("x", 0.5), outcome)?;
        Ok::<_, Error>(study.trial(id)?.outcome().cloned())
    };
    let by_name = add(told().noise_of("value", 3.0).noise_of("service", 0.1)).unwrap();
    assert_eq!(by_name, Some(told().noise(3.0).with("trial.noise.service", 0.1)));
    assert!(add(Outcome::failed("late").with("service", 0.7).noise_of("service", 0.1)).is_ok());
    let refused = [
        (told().noise_of("service", -1.0), "at least 0"),
        (told().noise_of("servic", 1.0), "trial.noise.servic"),
        (told().noise(1.0).noise_of("value", 2.0), "twice"),
    ];
    for (outcome, cause) in refused {
        let error = add(outcome).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn many_trials_gain_what_one_noisy_trial_cannot() {
    let gains = |scale: f64| {
        let mut stream = Stream::new(3);
        let builder = Study::maximize(line()).noise(Noise::Known(scale));
        let mut study = builder.environment("y", Environment::uniform(0.0..=1.0)).build().unwrap();
        for _ in 0..150 {
            let x = [stream.uniform(), stream.uniform()];
            study.add(at(&x), scale * ((14.0 * x[0]).sin() + x[1] + stream.normal())).unwrap();
        }
        let model = study.model().unwrap();
        (model.expected_gain().unwrap() / scale, model.remaining_gain().unwrap() / scale)
    };
    let (of_one, of_many) = gains(1.0);
    assert!(of_many > 3.0 * of_one, "{of_many} against {of_one}");
    assert_abs_diff_eq!(gains(300.0).1, of_many, epsilon = 0.1 * of_many);
}

#[test]
fn nothing_is_left_to_gain_once_every_exact_point_is_known() {
    let space = Space::builder().integer("n", 0..=5).build().unwrap();
    let mut study = exact(space).build().unwrap();
    run(&mut study, 6, |x| (2.0 * x[0]).sin());
    assert_abs_diff_eq!(study.model().unwrap().remaining_gain().unwrap(), 0.0, epsilon = 1e-6);
}
