//! Settings that are fixed for one call, shared by a batch, or periodic.

use std::f64::consts::TAU;

use super::*;

/// The best x is 0.2 + 0.5 y, and a greater y is worse whatever x is.
fn valley(x: &[f64]) -> f64 {
    (x[0] - 0.2 - 0.5 * x[1]).powi(2) + x[1]
}

fn with_y(y: f64) -> Params {
    Params::new().with("y", y)
}

/// Runs `days` asks, each with another y that the study cannot choose.
fn run_days<T: Into<Outcome>>(
    study: &mut Study,
    days: usize,
    count: usize,
    mut f: impl FnMut(&[f64]) -> T,
) {
    let mut stream = Stream::new(5);
    for _ in 0..days {
        let y = stream.uniform();
        for trial in study.ask_fixed(count, &with_y(y)).unwrap() {
            assert_eq!(trial.params().real("y").unwrap(), y);
            study.tell(trial.id(), f(&trial.params().reals())).unwrap();
        }
    }
}

fn assert_follows_the_valley(study: &Study, tolerance: f64) {
    for y in [0.3, 0.85] {
        let best = study.recommend_fixed(&with_y(y)).unwrap();
        assert_eq!((best.params.real("y").unwrap(), best.trial), (y, None));
        assert_abs_diff_eq!(best.params.reals()[0], 0.2 + 0.5 * y, epsilon = tolerance);
    }
}

#[test]
fn the_best_setting_is_found_for_a_value_that_no_trial_had() {
    let mut study = exact(plane()).build().unwrap();
    run_days(&mut study, 16, 1, valley);
    assert_follows_the_valley(&study, 0.01);
    let next = study.ask_fixed(1, &with_y(0.9)).unwrap().remove(0);
    assert_abs_diff_eq!(next.params().real("x").unwrap(), 0.65, epsilon = 0.03);

    let mut sloped = exact(plane()).gradients().build().unwrap();
    let rise = |x: &[f64]| 2.0 * (x[0] - 0.2 - 0.5 * x[1]);
    run_days(&mut sloped, 8, 1, |x| (valley(x), [rise(x), 1.0 - 0.5 * rise(x)]));
    assert_follows_the_valley(&sloped, 0.01);

    let mut noisy = Study::minimize(plane()).build().unwrap();
    let mut stream = Stream::new(0);
    run_days(&mut noisy, 10, 3, |x| valley(x) + 0.005 * stream.normal());
    assert_follows_the_valley(&noisy, 0.05);
}

#[test]
fn fixing_changes_neither_the_model_nor_later_calls() {
    let space =
        Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).choices("c", ["a", "b", "c"]);
    let mut study = Study::minimize(space.build().unwrap()).build().unwrap();
    run(&mut study, 14, valley);
    let fresh = Study::from_json(&study.to_json().unwrap()).unwrap();
    let held = fresh.model_fixed(&at(&[0.1, 0.4]).with("c", "b")).unwrap();
    let free = study.model().unwrap();
    let point = at(&[0.7, 0.2]).with("c", "a");
    assert_eq!(held.summary(), free.summary());
    assert_eq!(held.predict(&point).unwrap(), free.predict(&point).unwrap());
    assert_eq!(fresh.clone().ask().unwrap(), study.ask().unwrap());
}

#[test]
fn a_slice_is_refined_as_a_whole_space_is() {
    let mut study = Study::minimize(plane()).build().unwrap();
    run(&mut study, 12, valley);
    study.add(at(&[0.0, 0.7]), valley(&[0.0, 0.7])).unwrap();
    // One poor trial there is no reason to pass over what the others show.
    let best = study.recommend_fixed(&with_y(0.7)).unwrap();
    assert!(best.trial.is_none() && best.params.reals()[0] > 0.3, "{best}");
    for _ in 0..10 {
        let trial = study.ask_fixed(1, &with_y(0.7)).unwrap().remove(0);
        assert_eq!(trial.params().real("y").unwrap(), 0.7);
        study.tell(trial.id(), valley(&trial.params().reals())).unwrap();
    }
    let best = study.recommend_fixed(&with_y(0.7)).unwrap();
    assert!(best.trial.is_some() && best.prediction.mean - 0.7 < 1e-6, "{best}");
}

#[test]
fn a_fixed_setting_keeps_rules_constraints_and_pools() {
    let space = Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).rule("x + y <= 1.1");
    let mut study = exact(space.build().unwrap()).constraint("size", 0.15..).build().unwrap();
    run_days(&mut study, 14, 1, |x| Outcome::value(valley(x)).with("size", x[0] - 0.15));
    assert!(points(&study).chunks(2).all(|x| x[0] + x[1] <= 1.1 + 1e-9));
    let best_x = |y| study.recommend_fixed(&with_y(y)).unwrap().params.reals()[0];
    assert_abs_diff_eq!([best_x(0.75), best_x(0.05)][..], [0.35, 0.3], epsilon = 0.01);

    let rows = (0..30).map(|index| at(&[f64::from(index / 3) / 10.0, f64::from(index % 3) / 5.0]));
    let mut study = exact(plane()).pool(rows).build().unwrap();
    run(&mut study, 12, valley);
    assert_eq!(study.recommend_fixed(&with_y(0.4)).unwrap().params, at(&[0.4, 0.4]));
    assert!(
        study
            .ask_fixed(2, &with_y(0.4))
            .unwrap()
            .iter()
            .all(|trial| trial.params().reals()[1] == 0.4)
    );
    assert!(study.ask_fixed(1, &with_y(0.3)).unwrap_err().to_string().contains("pool"));
}

#[test]
fn a_wide_study_improves_under_a_setting_that_changes_daily() {
    let names = (0..11).map(|index| format!("x{index}"));
    let space = names.fold(Space::builder(), |space, name| space.real(name, 0.0..=1.0));
    let mut study = exact(space.real("y", 0.0..=1.0).build().unwrap()).build().unwrap();
    let regret =
        |x: &[f64]| x[..11].iter().map(|entry| (entry - 0.2 - 0.1 * x[11]).powi(2)).sum::<f64>();
    run_days(&mut study, 60, 1, |x| regret(x) + x[11]);
    let best = study.recommend_fixed(&with_y(0.5)).unwrap();
    assert!(regret(&best.params.reals()) < 0.1 * regret(&[0.5; 12]), "{best}");
}

#[test]
fn a_front_and_a_match_are_found_in_a_slice() {
    let objectives = [Objective::minimize("a"), Objective::minimize("b")];
    let mut study = Study::with_objectives(plane(), objectives).noise(Noise::None).build().unwrap();
    let both = |x: &[f64]| Outcome::values([("a", valley(x)), ("b", (x[0] - 0.9).powi(2) + x[1])]);
    run_days(&mut study, 16, 1, both);
    let front = study.model_fixed(&with_y(0.6)).unwrap().front().unwrap().trade_offs;
    assert!(front.iter().all(|trade_off| trade_off.params.reals()[1] == 0.6));
    let ends = [&front[0], &front[front.len() - 1]].map(|trade_off| trade_off.params.reals()[0]);
    assert_abs_diff_eq!(ends[..], [0.5, 0.9], epsilon = 0.05);

    let builder = Study::with_objectives(plane(), [Objective::matching("ph", 1.0)]);
    let mut study = builder.noise(Noise::None).build().unwrap();
    run_days(&mut study, 12, 1, |x| x[0] + x[1]);
    let best = study.recommend_fixed(&with_y(0.3)).unwrap();
    assert_abs_diff_eq!(best.params.reals()[0], 0.7, epsilon = 0.01);
}

#[test]
fn a_condition_or_the_fidelity_can_be_fixed() {
    let mut study = exact(line()).environment("y", Environment::normal(0.5, 0.2)).build().unwrap();
    run_days(&mut study, 14, 1, valley);
    assert_abs_diff_eq!(study.recommend().unwrap().params.reals()[0], 0.45, epsilon = 0.02);
    let best = study.recommend_fixed(&with_y(0.8)).unwrap();
    assert_abs_diff_eq!(best.params.reals()[0], 0.6, epsilon = 0.02);
    assert_abs_diff_eq!(best.prediction.mean, 0.8, epsilon = 0.01);

    let fidelity = Fidelity::values([0.0, 1.0], 1.0, [1.0, 5.0]);
    let mut study = exact(line()).fidelity("y", fidelity).build().unwrap();
    for y in [0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0] {
        let trial = study.ask_fixed(1, &with_y(y)).unwrap().remove(0);
        assert_eq!(trial.params().real("y").unwrap(), y);
        study.tell(trial.id(), valley(&trial.params().reals())).unwrap();
    }
}

#[test]
fn what_cannot_be_fixed_is_named() {
    let space = Space::builder()
        .real("x", 0.0..=1.0)
        .stepped("y", 0.0..=1.0, 0.25)
        .choices("c", ["a", "b"]);
    let mut study = exact(space.build().unwrap()).build().unwrap();
    run(&mut study, 3, valley);
    let mistakes: [(_, Value, _); 6] = [
        ("z", 0.5.into(), "unknown parameter `z`"),
        ("x", 1.5.into(), "its range is 0 to 1"),
        ("x", f64::NAN.into(), "not a finite number"),
        ("x", "high".into(), "not a finite number"),
        ("y", 0.3.into(), "the nearest of its values is 0.25"),
        ("c", "d".into(), "unknown choice `d`"),
    ];
    for (name, value, hint) in mistakes {
        let fix = Params::new().with(name, value);
        for error in
            [study.ask_fixed(1, &fix).unwrap_err(), study.recommend_fixed(&fix).unwrap_err()]
        {
            assert!(error.to_string().contains(hint), "{error}");
        }
    }
    assert_eq!(study.trials().len(), 3);
    let model = study.model_fixed(&Params::new().with("x", 0.123)).unwrap();
    assert!(model.recommend(Basis::Evaluated).unwrap_err().to_string().contains("no trial has"));
}

fn one_oven() -> Space {
    Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).per_batch().build().unwrap()
}

fn assert_batches_share_y(study: &Study, size: usize) {
    for batch in points(study).chunks(2 * size) {
        assert!(batch.chunks(2).all(|x| x[1] == batch[1]), "{batch:?}");
    }
}

#[test]
fn a_batch_shares_one_value_and_still_finds_the_optimum() {
    let budget = Budget::evaluations(36).batch(4);
    let mut study = exact(one_oven()).build().unwrap();
    assert!(run(&mut study, budget, |x| -hill(x)).best.prediction.mean < -0.999);
    assert_batches_share_y(&study, 4);
    assert!(
        points(&study)
            .chunks(8)
            .all(|batch| least_gap(batch.iter().step_by(2).copied().collect()) > 0.0)
    );

    let mut study = Study::maximize(one_oven()).build().unwrap();
    let best = run_noisy(&mut study, budget, 0, |x, stream| hill(x) + 0.02 * stream.normal()).best;
    assert!(hill(&best.params.reals()) > 0.97, "{best}");
    assert_batches_share_y(&study, 4);
    assert!(
        study
            .ask_fixed(3, &with_y(0.1))
            .unwrap()
            .iter()
            .all(|trial| trial.params().reals()[1] == 0.1)
    );
}

#[test]
fn a_batch_shares_one_value_with_several_objectives_and_in_a_pool() {
    let objectives = [Objective::maximize("a"), Objective::minimize("b")];
    let mut study = Study::with_objectives(one_oven(), objectives).build().unwrap();
    run(&mut study, Budget::evaluations(18).batch(3), |x| {
        Outcome::values([("a", hill(x)), ("b", x[0])])
    });
    assert_batches_share_y(&study, 3);

    let rows = (0..12).map(|index| at(&[f64::from(index / 3) / 4.0, 0.3 * f64::from(index % 3)]));
    let mut study = exact(one_oven()).pool(rows).build().unwrap();
    assert_eq!(run(&mut study, Budget::evaluations(20).batch(5), hill).stop, Stop::Exhausted);
    assert_eq!(study.trials().len(), 12);
    assert_batches_share_y(&study, 4);
}

fn compass() -> Space {
    Space::builder().real("x", 0.0..=360.0).periodic().real("y", 0.0..=1.0).build().unwrap()
}

#[test]
fn an_optimum_at_or_across_the_seam_is_found() {
    for peak in [0.0, 358.0, 3.0] {
        let f = |x: &[f64]| {
            let (sine, cosine) = (x[0] - peak).to_radians().sin_cos();
            let value = 1.0 - (cosine - 1.0).exp() + (x[1] - 0.4).powi(2);
            (value, [sine * (cosine - 1.0).exp() * TAU / 360.0, 2.0 * (x[1] - 0.4)])
        };
        let mut study = exact(compass()).build().unwrap();
        assert!(run(&mut study, 26, |x| f(x).0).best.prediction.mean < 1e-5);
        assert!(points(&study).chunks(2).all(|x| (0.0..360.0).contains(&x[0])));
        let best = run(&mut exact(compass()).gradients().build().unwrap(), 14, f).best;
        assert!(best.prediction.mean < 1e-6 && best.notes.is_empty(), "{best:?}");
    }
}

#[test]
fn a_wide_descent_crosses_the_seams() {
    let angle = |space: SpaceBuilder, index| space.real(format!("a{index}"), 0.0..=TAU).periodic();
    let mut study =
        exact((0..10).fold(Space::builder(), angle).build().unwrap()).gradients().build().unwrap();
    let f = |x: &[f64]| {
        let gradient: Vec<f64> = x.iter().map(|angle| (angle + 0.4).sin()).collect();
        (x.iter().map(|angle| 1.0 - (angle + 0.4).cos()).sum::<f64>(), gradient)
    };
    let start = (0..10).map(|index| (format!("a{index}"), 0.2 + 0.05 * f64::from(index)));
    let start: Params = start.collect();
    study.add(start.clone(), f(&start.reals())).unwrap();
    assert!(run(&mut study, 16, f).best.prediction.mean < 1e-6);
}

#[test]
fn the_model_goes_round_and_values_are_wrapped() {
    let space = Space::builder().real("x", -180.0..=180.0).periodic().build().unwrap();
    let angles = [-530.0, -120.0, -50.0, 0.0, 60.0, 460.0, 180.0];
    let study = given(exact(space), angles.map(|x: f64| (x, x.to_radians().sin())));
    assert_eq!(points(&study), [-170.0, -120.0, -50.0, 0.0, 60.0, 100.0, -180.0]);
    let model = study.model().unwrap();
    let predict = |x: f64| model.predict(&Params::new().with("x", x)).unwrap();
    assert_eq!(predict(180.0), predict(-180.0));
    assert_abs_diff_eq!(predict(179.999).mean, predict(-179.999).mean, epsilon = 1e-4);
    assert_abs_diff_eq!(predict(150.0).mean, 0.5, epsilon = 0.01);
}

#[test]
fn the_ends_of_periodic_steps_are_one_point() {
    for (range, count) in [
        (Range::Integer(0, 6), 6),
        (Range::Stepped(0.0, 0.6, 0.1), 6),
        (Range::Stepped(0.0, 360.0, 100.0), 4),
    ] {
        let space = Space::builder().parameter("x", range).periodic();
        let mut study = exact(space.build().unwrap()).build().unwrap();
        assert_eq!(run(&mut study, 20, |x| x[0].sin()).stop, Stop::Exhausted);
        assert!(study.trials().len() == count && points(&study).contains(&0.0));
    }
    let space = Space::builder().stepped("x", 0.0..=0.6, 0.1).periodic().build().unwrap();
    assert_eq!(
        points(&given(exact(space), [(0.7, 1.0), (-0.2, 2.0), (1.2, 3.0)])),
        [0.1, 0.4, 0.0]
    );
}

#[test]
fn only_an_even_range_can_be_periodic() {
    let choices = Range::Choices(vec!["a".into(), "b".into()]);
    for range in [
        Range::Log(1.0, 2.0),
        Range::Values(vec![0.0, 1.0]),
        choices,
        Range::Real(1.0, 1.0),
        Range::Integer(0, 1),
    ] {
        let error = Space::builder().parameter("x", range).periodic().build().unwrap_err();
        assert!(error.to_string().starts_with("`x`: `periodic`"), "{error}");
    }
}

#[test]
fn a_loop_keeps_its_fixed_settings_and_judges_its_target_among_them() {
    let f = |x: &[f64]| (x[0] - x[1]).powi(2);
    let mut study = exact(plane()).build().unwrap();
    study.add(at(&[0.2, 0.2]), 0.0).unwrap();
    let other = study.ask_fixed(1, &Params::new().with("y", 0.1)).unwrap()[0].id();
    let fix = Params::new().with("y", 0.7);
    let budget = Budget::evaluations(25).target(1e-4);
    let Finished { best, stop, .. } =
        study.optimize_fixed(budget, &fix, |trial| f(&trial.params().reals())).unwrap();
    assert_eq!((stop, best.params.reals()[1]), (Stop::Target, 0.7));
    assert!(f(&best.params.reals()) <= 1e-4 && study.count(State::Done) > 1);
    assert!(study.trials()[2..].iter().all(|trial| trial.params().reals()[1] == 0.7));
    assert_eq!(study.trial(other).unwrap().state(), State::Pending);
}

#[test]
fn a_loop_at_a_fixed_fidelity_still_answers_for_the_full_one() {
    let fidelity = Fidelity::choices(["coarse", "fine"], "fine", [1.0, 20.0]);
    let mut study = exact(line()).fidelity("mesh", fidelity).build().unwrap();
    let fix = Params::new().with("mesh", "coarse");
    let best = study.optimize_fixed(4, &fix, |trial| trial.params().real("x")).unwrap().best;
    assert_eq!(study.cost(), 4.0);
    assert_eq!(best, study.recommend().unwrap());
}
