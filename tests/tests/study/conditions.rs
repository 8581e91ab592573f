//! The model at one condition or fidelity, and the model of a constraint.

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
