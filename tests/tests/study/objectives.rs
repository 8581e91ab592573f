//! Several objectives, and a value to match.

use super::*;

/// Two bowls on [`plane`]. Their front is the line y = 0.5 from x = 0.2 to 0.8.
fn bowls(x: &[f64]) -> [f64; 2] {
    [0.2, 0.8].map(|centre| (x[0] - centre).powi(2) + (x[1] - 0.5).powi(2))
}

/// The greatest hypervolume of [`bowls`] within 0.36 in both: ∫ (0.36 − (0.6 − √a)²) da.
const VOLUME: f64 = 0.36 * 0.36 * 5.0 / 6.0;

/// The first is maximized, as its negative.
fn both(space: Space) -> StudyBuilder {
    let gain = Objective::maximize("gain").threshold(-0.36);
    Study::with_objectives(space, [gain, Objective::minimize("cost").threshold(0.36)])
}

fn told([a, b]: [f64; 2]) -> Outcome {
    Outcome::values([("gain", -a), ("cost", b)])
}

/// The share of [`VOLUME`] that the front's settings truly reach.
fn share(front: &Front) -> f64 {
    let truths = front.trade_offs.iter().flat_map(|trade_off| bowls(&trade_off.params.reals()));
    acquisition::pareto::hypervolume(&truths.collect::<Vec<_>>(), &[0.36, 0.36]).unwrap() / VOLUME
}

fn message<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    result.unwrap_err().to_string()
}

#[test]
fn exact_trials_fill_the_front_and_the_answer_is_balanced() {
    for batch in [1, 4] {
        let mut study = both(plane()).noise(Noise::None).build().unwrap();
        let best = run(&mut study, Budget::evaluations(28).batch(batch), |x| told(bowls(x))).best;
        let front = study.front().unwrap();
        assert!(share(&front) > 0.96, "{batch}: {}", share(&front));
        assert_abs_diff_eq!(front.hypervolume, share(&front) * VOLUME, epsilon = 1e-12);
        assert_eq!(front.thresholds, [-0.36, 0.36]);
        assert!(front.trade_offs.is_sorted_by(|a, b| a.prediction.mean > b.prediction.mean));
        for trade_off in &front.trade_offs {
            let trial = study.trial(trade_off.trial.unwrap()).unwrap();
            let cost = &trade_off.prediction.objectives[1];
            assert_eq!((Some(cost.mean), cost.sd), (study.value_of(trial, 1), 0.0));
        }
        assert_abs_diff_eq!(&best.params.reals()[..], &[0.5, 0.5][..], epsilon = 0.05);
        let history = study.hypervolumes(&front.thresholds).unwrap();
        assert!(history.is_sorted_by(|a, b| a.0 < b.0 && a.1 <= b.1));
        assert_abs_diff_eq!(history.last().unwrap().1, front.hypervolume, epsilon = 1e-12);
    }
}

#[test]
fn inferred_thresholds_let_the_front_reach_its_ends_in_any_units() {
    let objectives = [Objective::minimize("a"), Objective::minimize("b")];
    let mut study = Study::with_objectives(plane(), objectives).build().unwrap();
    run(&mut study, 30, |x| {
        let [a, b] = bowls(x);
        Outcome::value(1e-6 * a).with("b", 1e6 * b + 1e7)
    });
    let front = study.front().unwrap();
    assert!(share(&front) > 0.95, "{}", share(&front));
    assert!(
        front
            .trade_offs
            .iter()
            .all(|trade_off| trade_off.trial.is_some() && trade_off.prediction.sd == 0.0)
    );
}

#[test]
fn inferred_thresholds_do_not_hide_a_far_end_of_the_front() {
    let space = Space::builder().real("x", 0.0..=1.0).choices("metal", ["iron", "gold"]);
    let objectives = [Objective::maximize("yield"), Objective::minimize("cost")];
    let builder = Study::with_objectives(space.build().unwrap(), objectives);
    let mut study = builder.noise(Noise::None).build().unwrap();
    let evaluate = |params: &Params| {
        let x = params.real("x").unwrap();
        let is_gold = params.get("metal") == Some(&Value::from("gold"));
        let [harvest, cost] = if is_gold { [90.0 * x * x, 30.0 + x] } else { [50.0 * x, 1.0 + x] };
        Outcome::value(harvest).with("cost", cost)
    };
    // Gold has only been tried where iron beats it in both.
    let gold = [0.1, 0.3, 0.6].map(|x| (x, "gold"));
    for (x, metal) in gold.into_iter().chain([0.1, 0.5, 0.9].map(|x| (x, "iron"))) {
        let params = Params::new().with("x", x).with("metal", metal);
        study.add(params.clone(), evaluate(&params)).unwrap();
    }
    study.optimize(20, |trial| evaluate(trial.params())).unwrap();
    assert!(study.front().unwrap().trade_offs[0].prediction.mean > 85.0);
}

#[test]
fn with_noise_the_front_is_the_models_and_its_error_bars_hold() {
    let mut scores = Vec::new();
    for seed in 0..4 {
        let mut study = both(plane()).seed(seed).build().unwrap();
        run_noisy(&mut study, 30, seed, |x, stream| {
            told(bowls(x).map(|value| value + 0.02 * stream.normal()))
        });
        let front = study.front().unwrap();
        assert!(share(&front) > 0.93, "{}", share(&front));
        for trade_off in &front.trade_offs {
            let [a, b] = bowls(&trade_off.params.reals());
            let pairs = trade_off.prediction.objectives.iter().zip([-a, b]);
            scores
                .extend(pairs.map(|(estimate, truth)| (estimate.mean - truth).abs() / estimate.sd));
        }
    }
    let within =
        |sds: f64| scores.iter().filter(|&&z| z < sds).count() as f64 / scores.len() as f64;
    assert!(within(2.0) > 0.9 && within(0.25) < 0.5, "{} {}", within(2.0), within(0.25));
}

#[test]
fn the_front_keeps_to_constraints_and_away_from_failures() {
    let mut study = both(plane()).noise(Noise::None).constraint("y", ..=0.4);
    assert!(message(study.build()).contains("used twice"));
    study = both(plane()).noise(Noise::None).constraint("height", ..=0.4);
    let mut study = study.build().unwrap();
    run(&mut study, 40, |x| {
        if x[0] > 0.7 { Outcome::failed("too hot") } else { told(bowls(x)).with("height", x[1]) }
    });
    let front = study.front().unwrap();
    assert!(
        front
            .trade_offs
            .iter()
            .all(|trade_off| trade_off.feasible && trade_off.params.reals()[1] <= 0.4)
    );
    assert!(share(&front) > 0.83, "{}", share(&front));
    assert!(study.count(State::Failed) < 15, "{}", study.count(State::Failed));
}

#[test]
fn each_objectives_gradient_speeds_the_search() {
    let space = (0..6).fold(Space::builder(), |space, i| space.real(format!("x{i}"), 0.0..=1.0));
    let mut study = both(space.build().unwrap()).noise(Noise::None).gradients().build().unwrap();
    let gaps = |x: &[f64], centre: f64| -> Vec<f64> {
        x.iter().enumerate().map(|(i, x)| x - if i == 0 { centre } else { 0.5 }).collect()
    };
    run(&mut study, 16, |x| {
        let [a, b] = [0.2, 0.8].map(|centre| gaps(x, centre));
        let slopes = |gaps: &[f64], by: f64| gaps.iter().map(|gap| by * gap).collect::<Vec<_>>();
        told([&a, &b].map(|gaps| gaps.iter().map(|gap| gap * gap).sum()))
            .gradient_of("gain", slopes(&a, -2.0))
            .gradient_of("cost", slopes(&b, 2.0))
    });
    let front = study.front().unwrap();
    assert!(front.hypervolume > 0.9 * VOLUME && front.notes.is_empty(), "{front:?}");
}

#[test]
fn a_pool_with_choices_gives_up_its_whole_front() {
    let space = Space::builder().stepped("x", 0.0..=1.0, 0.1).choices("tin", ["a", "b", "c"]);
    let space = space.stepped("y", 0.0..=1.0, 0.25).build().unwrap();
    let row = |i: usize| {
        let tin = ["a", "b", "c"][i % 3];
        at(&[(i / 15) as f64 / 10.0, (i / 3 % 5) as f64 / 4.0]).with("tin", tin)
    };
    let mut study = both(space).noise(Noise::None).pool((0..165).map(row)).build().unwrap();
    let evaluate = |trial: &Trial| {
        let params = trial.params();
        let tax = if params.get("tin") == Some(&Value::from("b")) { 0.0 } else { 0.05 };
        told(bowls(&["x", "y"].map(|name| params.real(name).unwrap())).map(|value| value + tax))
    };
    study.optimize(30, evaluate).unwrap();
    let front = study.front().unwrap();
    // The five rows inside the thresholds: .03 × .11 + .05 × .2 + .07 × .27 + .09 × .32 + .11 × .35.
    assert_abs_diff_eq!(front.hypervolume, 0.0995, epsilon = 1e-9);
}

#[test]
fn averages_over_an_environment_have_a_front() {
    let builder = both(plane()).environment("wind", Environment::uniform(-1.0..=1.0));
    let mut study = builder.noise(Noise::None).build().unwrap();
    // In any one wind, the best y is far from the average's.
    run(&mut study, 30, |x| told(bowls(x).map(|value| value + 0.5 * x[2] * x[1])));
    let front = study.front().unwrap();
    assert!(share(&front) > 0.95, "{}", share(&front));
    assert!(front.trade_offs.iter().all(|trade_off| trade_off.trial.is_none()));
}

#[test]
fn a_cheap_fidelity_serves_the_front_at_the_full_one() {
    let mesh = Fidelity::values([0.0, 1.0], 1.0, [1.0, 20.0]);
    let mut study = both(plane()).fidelity("mesh", mesh).noise(Noise::None).build().unwrap();
    run(&mut study, 30, |x| told(bowls(x).map(|value| value + 0.1 * (1.0 - x[2]) * x[1])));
    assert!(share(&study.front().unwrap()) > 0.95);
    assert!(study.cost() < 0.7 * 30.0 * 20.0, "{}", study.cost());
}

#[test]
fn six_objectives_draw_the_trials_into_their_front() {
    let names = ["a", "b", "c", "d", "e", "f"];
    let builder = Study::with_objectives(plane(), names.map(Objective::minimize));
    let mut study = builder.noise(Noise::None).build().unwrap();
    // The front is a hexagon of radius 0.2, a tenth of the plane.
    run(&mut study, 30, |x| {
        Outcome::values(names.iter().zip(0..).map(|(name, i)| {
            let (sine, cosine) = (f64::from(i) * std::f64::consts::FRAC_PI_3).sin_cos();
            (*name, (x[0] - 0.4 - 0.2 * cosine).powi(2) + (x[1] - 0.6 - 0.2 * sine).powi(2))
        }))
    });
    let is_inside = |x: &&[f64]| (x[0] - 0.4).hypot(x[1] - 0.6) < 0.21;
    assert!(points(&study).chunks(2).filter(is_inside).count() >= 18);
    let best = study.recommend().unwrap().params.reals();
    assert_abs_diff_eq!(&best[..], &[0.4, 0.6][..], epsilon = 0.08);
}

#[test]
fn a_value_is_matched_by_modelling_the_outcome() {
    let acidity = |x: &[f64]| 3.0 + 8.0 * x[0] * x[0] + (3.0 * x[1]).sin();
    let builder = || Study::with_objectives(plane(), [Objective::matching("pH", 7.2)]);
    let mut study = builder().noise(Noise::None).build().unwrap();
    let finished = run(&mut study, Budget::evaluations(20).target(1e-4), acidity);
    assert_eq!(finished.stop, Stop::Target);
    assert_abs_diff_eq!(finished.best.prediction.mean, 7.2, epsilon = 1e-4);

    let mut study = builder().build().unwrap();
    let best = run_noisy(&mut study, 30, 0, |x, stream| acidity(x) + 0.2 * stream.normal()).best;
    assert_abs_diff_eq!(acidity(&best.params.reals()), 7.2, epsilon = 0.15);
    for params in study.trials().iter().map(Trial::params) {
        let predicted = study.predict(params).unwrap().mean;
        assert_abs_diff_eq!(predicted, acidity(&params.reals()), epsilon = 0.6);
    }
}

#[test]
fn a_match_is_traded_against_a_cost_and_taken_on_average() {
    let objectives = [Objective::matching("pH", 1.0).threshold(0.05), Objective::minimize("cost")];
    let mut study = Study::with_objectives(plane(), objectives).noise(Noise::None).build().unwrap();
    run(&mut study, 25, |x| Outcome::value(x[0] + x[1]).with("cost", x[0].powi(2) + x[1].powi(2)));
    let front = study.front().unwrap();
    assert!(front.trade_offs.len() >= 3);
    for trade_off in &front.trade_offs {
        assert_abs_diff_eq!(&trade_off.params.reals()[..], &[0.49, 0.49][..], epsilon = 0.06);
    }

    let builder = Study::with_objectives(line(), [Objective::matching("mean", 0.5)]);
    let builder = builder.environment("w", Environment::uniform(0.0..=1.0)).noise(Noise::None);
    let best = run(&mut builder.build().unwrap(), 15, |x| x[0] + x[1] * x[1]).best;
    assert_abs_diff_eq!(best.params.reals()[0], 0.5 - 1.0 / 3.0, epsilon = 5e-3);
}

#[test]
fn an_objective_may_go_unmeasured_and_none_is_taken_for_another() {
    let mut study = both(plane()).noise(Noise::None).build().unwrap();
    run(&mut study, 24, |x| {
        let [a, b] = bowls(x);
        told([if x[1] > 0.7 { f64::NAN } else { a }, b])
    });
    assert!(share(&study.front().unwrap()) > 0.9 && study.count(State::Failed) == 0);
    let id = study.add(at(&[0.1, 0.1]), told([f64::NAN; 2]).metric("seconds", 3.0)).unwrap();
    assert_eq!(study.trial(id).unwrap().state(), State::Failed);

    let mut alone = Study::minimize(plane()).objective("cost").noise(Noise::None).build().unwrap();
    study.trials().iter().for_each(|trial| alone.restore(trial.clone()).unwrap());
    let best = alone.recommend().unwrap();
    assert_eq!(best.prediction.mean, bowls(&best.params.reals())[1]);
    assert!(best.prediction.mean < 0.01);
}

#[test]
fn a_trial_that_lacks_an_objective_still_tells_of_the_constraints() {
    let objectives = [Objective::minimize("a"), Objective::minimize("b")];
    let builder = Study::with_objectives(line(), objectives).constraint("c", ..=0.5);
    let told = |a: f64, b: f64, c: f64| Outcome::values([("a", a), ("b", b), ("c", c)]);
    let mut study =
        given(builder, [0.05, 0.15, 0.25, 0.35, 0.45].map(|x| (x, told(x, f64::NAN, x))));
    assert!(message(study.front()).contains("no trial has measured `b`"));
    for x in [0.0, 0.1, 0.2, 0.3, 0.4] {
        study.add(Params::new().with("x", x), told(x, 1.0 - x, x)).unwrap();
    }
    for x in [0.7, 0.8, 0.9, 1.0] {
        study.add(Params::new().with("x", x), told(f64::NAN, 1.0 - x, 5.0)).unwrap();
    }
    assert!(study.predict(&Params::new().with("x", 0.9)).unwrap().feasibility < 0.01);
    assert!(
        study.front().unwrap().trade_offs.iter().all(|trade_off| trade_off.params.reals()[0] < 0.6)
    );
}

#[test]
fn a_guess_does_not_push_measured_trade_offs_off_the_front() {
    let builder = Study::with_objectives(line(), ["a", "b"].map(Objective::minimize));
    let rows =
        [[0.0, 10.0, 1.0], [0.1, 8.0, 2.0], [0.2, 7.0, 2.2], [0.3, 5.0, 4.0], [0.4, 4.0, 5.0]];
    let rows = rows.into_iter().chain([[1.0, 3.0, f64::NAN]]);
    let told = |[x, a, b]: [f64; 3]| (x, Outcome::value(a).with("b", b));
    let front = given(builder.noise(Noise::None), rows.map(told)).front().unwrap();
    assert!(front.trade_offs.iter().any(|trade_off| trade_off.trial == Some(4)));
}

#[test]
fn the_search_leaves_a_region_where_an_objective_cannot_be_measured() {
    let mut study = both(plane()).noise(Noise::None).build().unwrap();
    run(&mut study, 36, |x| told([bowls(x)[0], if x[0] > 0.6 { f64::NAN } else { bowls(x)[1] }]));
    let wasted = points(&study).chunks(2).skip(12).filter(|x| x[0] > 0.6).count();
    assert!(wasted <= 5, "{wasted}");
}

#[test]
fn a_fidelity_that_lacks_an_objective_is_not_tried_for_ever() {
    let mesh = Fidelity::values([0.0, 1.0], 1.0, [1.0, 10.0]);
    let mut study = both(plane()).fidelity("mesh", mesh).noise(Noise::None).build().unwrap();
    run(&mut study, 24, |x| told([bowls(x)[0], if x[2] == 1.0 { bowls(x)[1] } else { f64::NAN }]));
    let is_full = |trial: &&Trial| trial.params().reals()[2] == 1.0;
    assert!(study.trials()[12..].iter().filter(is_full).count() >= 6);
}

#[test]
fn notes_name_their_objective_and_thresholds_that_nothing_meets() {
    let mut study = both(plane()).noise(Noise::None).build().unwrap();
    for (x, cost) in [(0.1, 1.0), (0.5, 2.0), (0.9, 3.0), (0.9, 3.5)] {
        study.add(at(&[x, 0.5]), Outcome::values([("gain", x), ("cost", cost)])).unwrap();
    }
    let front = study.front().unwrap();
    assert!(front.notes[0].to_string().starts_with("for `cost`, the data look noisy"));
    assert_eq!(front.notes[1..], [Note::BeyondThresholds]);
    assert!(front.hypervolume == 0.0 && !front.trade_offs.is_empty());
    assert!(study.ask().is_ok());
}

#[test]
fn mistakes_with_objectives_are_named() {
    let with = |objective: Objective| Study::with_objectives(plane(), [objective]).build();
    assert!(message(Study::with_objectives(plane(), []).build()).contains("at least one"));
    assert!(message(with(Objective::matching("pH", 15.0).limits(0.0..=14.0))).contains("match 15"));
    assert!(message(with(Objective::matching("pH", 7.0).threshold(0.0))).contains("greatest miss"));
    assert!(
        message(with(Objective::maximize("y1").limits(..=1.0).threshold(2.0))).contains("beat")
    );
    assert!(message(both(plane()).method(Method::Thompson).build()).contains("several objectives"));
    assert!(message(both(plane()).limits(0.0..).build()).contains("its own limits"));

    let mut study = both(plane()).build().unwrap();
    let mut add = |outcome: Outcome| message(study.add(at(&[0.5, 0.5]), outcome));
    assert!(add(Outcome::value(1.0)).contains("`cost` needs a value"));
    assert!(add(Outcome::values([("gain", 1.0), ("cots", 2.0)])).contains("cost"));
    assert!(add(told([1.0, f64::INFINITY])).contains("`cost` is inf"));
    assert!(add(told([1.0, 2.0]).partial("x", 1.0)).contains("`grad.gain.x`"));
    assert!(add(told([1.0, 2.0]).gradient_of("mass", [1.0, 2.0])).contains("mass"));
    assert!(add(told([1.0, 2.0]).noise_of("cost", -1.0)).contains("at least 0"));
    assert!(message(study.front()).contains("result"));
    let budget = Budget::evaluations(3).target(0.0);
    assert!(message(study.optimize(budget, |_| told([1.0, 2.0]))).contains("threshold"));
}

#[test]
fn a_lone_objective_that_misses_its_threshold_gets_a_note() {
    let cases = [
        (Objective::maximize("y").threshold(4.0), true),
        (Objective::maximize("y").threshold(3.0), false),
        (Objective::minimize("y").threshold(0.5), true),
        (Objective::minimize("y").threshold(1.5), false),
        (Objective::matching("y", 5.0).threshold(1.0), true),
        (Objective::matching("y", 3.5).threshold(1.0), false),
    ];
    for (objective, misses) in cases {
        let builder = Study::with_objectives(line(), [objective.clone()]).noise(Noise::None);
        let study = given(builder, [(0.1, 1.0), (0.5, 2.0), (0.9, 3.0)]);
        let expected = Vec::from_iter(misses.then_some(Note::BeyondThresholds));
        assert_eq!(study.recommend().unwrap().notes, expected, "{objective:?}");
        assert_eq!(study.front().unwrap().notes, expected, "{objective:?}");
    }
}
