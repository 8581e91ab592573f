//! Parameters that exist only in some branches.

use super::*;

/// `damping` is nested in `nesterov`, and `plain` has no parameter of its own.
fn optimizers() -> SpaceBuilder {
    Space::builder()
        .choices("optimizer", ["adam", "sgd", "plain"])
        .log("beta", 0.01..=1.0)
        .when("optimizer == 'adam'")
        .real("momentum", 0.0..=1.0)
        .when("optimizer == 'sgd'")
        .choices("nesterov", ["no", "yes"])
        .when("optimizer == 'sgd'")
        .real("damping", 0.0..=1.0)
        .when("nesterov == 'yes'")
}

/// With its partials in the active parameters. The least is 0, at momentum 0.8 and damping 0.25.
fn loss(params: &Params) -> (f64, Vec<f64>) {
    match (params.text("optimizer").unwrap(), &params.reals()[..]) {
        ("plain", []) => (0.7, Vec::new()),
        ("adam", [beta]) => {
            (0.2 + 0.1 * (beta.ln() + 2.0).powi(2), vec![0.2 * (beta.ln() + 2.0) / beta])
        }
        ("sgd", [momentum]) => (0.3 + (momentum - 0.8).powi(2), vec![2.0 * (momentum - 0.8)]),
        ("sgd", [momentum, damping]) => {
            let gaps = [momentum - 0.8, damping - 0.25];
            (gaps[0].powi(2) + gaps[1].powi(2), vec![2.0 * gaps[0], 2.0 * gaps[1]])
        }
        _ => panic!("{params} is of no branch"),
    }
}

fn names(params: &Params) -> Vec<&str> {
    params.iter().map(|(name, _)| name).collect()
}

fn plain() -> Params {
    Params::new().with("optimizer", "plain")
}

#[test]
fn the_optimum_of_a_nested_branch_is_found_and_a_bare_branch_is_run_once() {
    for batch in [1, 3] {
        let mut study = exact(optimizers().build().unwrap()).build().unwrap();
        let budget = Budget::evaluations(36).batch(batch);
        let best = study.optimize(budget, |trial| loss(trial.params()).0).unwrap().best;
        assert_eq!(names(&best.params), ["optimizer", "momentum", "nesterov", "damping"]);
        assert!(best.prediction.mean < 1e-4, "{best}");
        assert_eq!(study.trials().iter().filter(|trial| *trial.params() == plain()).count(), 1);
    }
}

#[test]
fn gradients_and_directions_cover_only_the_active_parameters() {
    for derivatives in [Derivatives::Gradient, Derivatives::Direction] {
        let builder = exact(optimizers().build().unwrap()).derivatives(derivatives);
        let mut study = builder.build().unwrap();
        let best = study.optimize(24, |trial| loss(trial.params())).unwrap().best;
        assert!(best.prediction.mean < 1e-4 && best.notes.is_empty(), "{best:?}");
        for trial in study.trials() {
            let along = trial.direction().map(names).unwrap_or_default();
            assert!(along.iter().all(|name| trial.params().get(name).is_some()), "{trial:?}");
        }
    }
}

#[test]
fn noise_constraints_and_failures_go_with_branches() {
    let builder = Study::minimize(optimizers().build().unwrap()).constraint("load", ..=0.6);
    let mut study = builder.build().unwrap();
    let mut stream = Stream::new(1);
    let evaluate = |trial: &Trial| match trial.params().real("beta") {
        Ok(beta) if beta > 0.3 => Outcome::failed("diverged"),
        _ => Outcome::value(loss(trial.params()).0 + 0.01 * stream.normal())
            .with("load", trial.params().real("momentum").unwrap_or(0.0)),
    };
    let best = study.optimize(Budget::evaluations(36).batch(2), evaluate).unwrap().best;
    assert!(loss(&best.params).0 < 0.07 && best.params.real("momentum").unwrap() < 0.601, "{best}");
}

#[test]
fn a_front_spans_two_branches() {
    let objectives = [Objective::minimize("loss"), Objective::minimize("time")];
    let builder = Study::with_objectives(optimizers().build().unwrap(), objectives);
    let mut study = builder.noise(Noise::None).build().unwrap();
    let evaluate = |trial: &Trial| {
        let time = trial.params().iter().len() as f64;
        Outcome::values([("loss", loss(trial.params()).0), ("time", time)])
    };
    study.optimize(24, evaluate).unwrap();
    let front = study.front().unwrap().trade_offs;
    let losses: Vec<f64> = front.iter().map(|trade_off| trade_off.prediction.mean).collect();
    assert_abs_diff_eq!(losses[..], [0.0, 0.2, 0.7], epsilon = 0.02);
}

#[test]
fn the_first_trials_visit_a_rare_branch() {
    for seed in 0..4 {
        let space = Space::builder().integer("kind", 1..=30).real("x", 0.0..=1.0).when("kind == 7");
        let mut study = exact(space.build().unwrap()).seed(seed).build().unwrap();
        let first = study.ask_batch(2).unwrap();
        assert_eq!(first.iter().filter(|trial| trial.params().get("x").is_some()).count(), 1);

        let space = Space::builder().choices("kind", 1..=7).real("x", 0.0..=1.0).when("kind == 7");
        let mut study = exact(space.build().unwrap()).seed(seed).build().unwrap();
        run(&mut study, 7, |x| x[0]);
        let kinds = study.trials().iter().map(|trial| trial.params().real("kind").unwrap());
        assert_eq!(least_gap(kinds.collect()), 1.0);
    }
}

#[test]
fn a_finite_space_lists_each_point_of_each_branch_once() {
    let space = Space::builder().choices("c", ["a", "b"]).integer("n", 1..=3).when("c == 'b'");
    let mut study = exact(space.build().unwrap()).build().unwrap();
    let stop = run(&mut study, 9, |x| x.iter().sum::<f64>()).stop;
    assert_eq!((stop, study.trials().len()), (Stop::Exhausted, 4));
}

#[test]
fn a_value_for_an_inactive_parameter_is_kept_but_not_modelled() {
    let study_with = |extra: &[(&str, Value)]| {
        let mut study = exact(optimizers().build().unwrap()).build().unwrap();
        let params =
            extra.iter().fold(plain(), |params, (name, value)| params.with(*name, value.clone()));
        study.add(params, -1.0).unwrap();
        study.optimize(12, |trial| loss(trial.params()).0).unwrap();
        study
    };
    let extra = [("beta", 0.0.into()), ("nesterov", "yes".into()), ("damping", "n/a".into())];
    let padded = study_with(&extra);
    assert_eq!(names(padded.trials()[0].params()), ["optimizer", "beta", "nesterov", "damping"]);
    assert_eq!(padded.trials()[1..], study_with(&[]).trials()[1..]);
    assert_eq!(padded.recommend().unwrap().params, plain());
    let model = padded.model().unwrap();
    assert_eq!(
        model.predict(&plain()).unwrap(),
        model.predict(&plain().with("momentum", 0.9)).unwrap()
    );
}

#[test]
fn a_pool_has_rows_of_several_branches() {
    let sgd = |index: i32| {
        let params =
            Params::new().with("optimizer", "sgd").with("momentum", f64::from(index) / 10.0);
        params.with("nesterov", "no")
    };
    let padded = [0.1, 0.9].map(|momentum| plain().with("momentum", momentum));
    let builder = exact(optimizers().build().unwrap()).pool((0..10).map(sgd).chain(padded));
    let mut study = builder.build().unwrap();
    let finished = study.optimize(20, |trial| loss(trial.params()).0).unwrap();
    assert_eq!((finished.best.params, study.trials().len()), (sgd(8), 11));
}

#[test]
fn fixing_a_parent_picks_its_branch_and_so_does_fixing_a_child() {
    let mut study = exact(optimizers().build().unwrap()).build().unwrap();
    study.optimize(20, |trial| loss(trial.params()).0).unwrap();
    let adam = study.ask_fixed(2, &Params::new().with("optimizer", "adam")).unwrap();
    assert!(adam.iter().all(|trial| names(trial.params()) == ["optimizer", "beta"]));
    let damped = Params::new().with("damping", 0.9);
    for trial in study.ask_fixed(2, &damped).unwrap() {
        assert_eq!(trial.params().real("damping").unwrap(), 0.9);
    }
    assert_eq!(study.recommend_fixed(&damped).unwrap().params.real("damping").unwrap(), 0.9);
    assert!(matches!(study.ask_fixed(1, &plain()), Err(Error::Exhausted)));
    let error = study.ask_fixed(1, &plain().with("beta", 0.5)).unwrap_err().to_string();
    assert!(error.contains("no point has optimizer = plain, beta = 0.5"), "{error}");
}

#[test]
fn a_batch_shares_a_conditional_parameter_where_it_is_active() {
    let space = Space::builder().real("x", 0.0..=1.0).real("oven", 20.0..=90.0);
    let mut study = exact(space.when("x >= 0.5").per_batch().build().unwrap()).build().unwrap();
    let f =
        |x: &[f64]| (x[0] - 0.7).powi(2) + x.get(1).map_or(0.1, |oven| (oven / 70.0 - 1.0).powi(2));
    assert!(run(&mut study, Budget::evaluations(32).batch(4), f).best.prediction.mean < 1e-3);
    for batch in study.trials().chunks(4) {
        let ovens: Vec<f64> =
            batch.iter().filter_map(|trial| trial.params().real("oven").ok()).collect();
        assert!(ovens.iter().all(|&oven| oven == ovens[0]), "{ovens:?}");
    }
}

#[test]
fn mistakes_in_branches_are_named() {
    let mut study = exact(optimizers().build().unwrap()).build().unwrap();
    let adam = Params::new().with("optimizer", "adam");
    let error = study.add(adam.clone(), 1.0).unwrap_err().to_string();
    assert!(error.contains("`beta` has no value, though `optimizer == 'adam'` holds"), "{error}");
    let error = study.add(adam.with("beta", 0.5), (1.0, [1.0, 2.0])).unwrap_err().to_string();
    assert!(error.contains("the gradient has 2 entries"), "{error}");
    let refusal = |space: SpaceBuilder| space.build().unwrap_err().to_string();
    assert!(refusal(Space::builder().when("x > 0").real("x", 0.0..=1.0)).contains("must follow"));
    assert!(refusal(optimizers().when("optimiser == 'sgd'")).contains("nearest is `optimizer`"));
}
