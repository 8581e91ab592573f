//! Equalities on steps and whole numbers, through whole studies.

use std::collections::HashSet;

use slopewise::{Error, Method, Noise, Space, SpaceBuilder, Study, Trial};

fn whole_numbers(names: &[&str]) -> SpaceBuilder {
    names.iter().fold(Space::builder(), |space, name| space.integer(*name, 0..=1000))
}

/// The settings in steps of `step`, none of which may be a copy.
fn distinct_steps(trials: &[Trial], step: f64) -> HashSet<Vec<i64>> {
    let steps =
        |trial: &Trial| trial.params().reals().iter().map(|x| (x / step).round() as i64).collect();
    let all: HashSet<Vec<i64>> = trials.iter().map(steps).collect();
    assert_eq!(all.len(), trials.len(), "copies among {all:?}");
    all
}

#[test]
fn batches_of_a_blend_have_no_copies() -> Result<(), Error> {
    for method in [Method::Auto, Method::Kg] {
        let parts = ["a", "b", "c", "d"].iter();
        let space =
            parts.fold(Space::builder(), |space, name| space.stepped(*name, 0.0..=100.0, 0.1));
        let space =
            space.rule("a + b + c + d = 100").rule("0.12*a + 0.35*b + 0.48*c + 0.07*d = 25.5");
        let mut study =
            Study::minimize(space.build()?).noise(Noise::None).method(method).build()?;
        for count in [8, 4] {
            for trial in study.ask_batch(count)? {
                let x = trial.params().reals();
                study.tell(trial.id(), (x[0] - 20.0).powi(2) + (x[1] - 30.0).powi(2))?;
            }
        }
        assert_eq!(study.trials().len(), 12);
        for x in distinct_steps(study.trials(), 0.1) {
            assert_eq!(x.iter().sum::<i64>(), 1000);
            assert_eq!(12 * x[0] + 35 * x[1] + 48 * x[2] + 7 * x[3], 25_500);
        }
    }
    Ok(())
}

#[test]
fn a_sparse_line_is_tried_whole() -> Result<(), Error> {
    let space = whole_numbers(&["a", "b"]).rule("16*a + 19*b = 29856").build()?;
    let mut study = Study::minimize(space).noise(Noise::None).build()?;
    let best = study.optimize(30, |trial| (trial.params().reals()[0] - 916.0).abs())?.best;
    assert_eq!(distinct_steps(study.trials(), 1.0).len(), 17);
    assert_eq!(best.params.reals(), [916.0, 800.0]);
    Ok(())
}

#[test]
fn a_remainder_is_met_or_refused() -> Result<(), Error> {
    let space = whole_numbers(&["a", "b", "c"]);
    let met = space.clone().rule("2*a + 3*b + 3*c = 3829").rule("b <= c").build()?;
    for x in distinct_steps(&Study::minimize(met).build()?.ask_batch(6)?, 1.0) {
        assert!(2 * x[0] + 3 * x[1] + 3 * x[2] == 3829 && x[1] <= x[2], "{x:?}");
    }
    let refused = space.rule("6*a + 3*b + 3*c = 3829").build().unwrap_err();
    assert!(refused.to_string().contains("whole numbers"), "{refused}");
    Ok(())
}

#[test]
fn a_real_parameter_makes_up_for_one_equality_of_two() -> Result<(), Error> {
    let space = whole_numbers(&["a", "b", "c"]).real("water", 0.0..=1000.0);
    let space =
        space.rule("58.44*a + 74.55*b + 110.98*c = 73191").rule("a + b + c + water = 1500.5");
    let mut study = Study::minimize(space.build()?).noise(Noise::None).build()?;
    study.optimize(10, |trial| (trial.params().reals()[3] - 500.0).powi(2))?;
    for x in distinct_steps(study.trials(), 0.5) {
        assert_eq!(5844 * x[0] + 7455 * x[1] + 11_098 * x[2], 2 * 7_319_100);
        assert_eq!(x.iter().sum::<i64>(), 3001);
    }
    Ok(())
}
