use super::*;

fn one(range: Range) -> Space {
    Space::builder().parameter("x", range).build().unwrap()
}

#[test]
fn suggestions_stay_inside_and_are_accepted_back_from_text() {
    for (low, high, range) in
        [(-3.07596, 0.32121, Range::Real as fn(_, _) -> _), (1e-4, 0.2, Range::Log)]
    {
        let mut study = exact(one(range(low, high))).build().unwrap();
        assert_eq!(run(&mut study, 10, |x| -x[0]).best.params.reals(), [high]);
        let texts = study.trials().iter().map(|trial| trial.params().get("x").unwrap().to_string());
        let copy =
            given(exact(one(range(low, high))), texts.map(|text| (text.parse().unwrap(), 0.0)));
        assert!(
            points(&copy) == points(&study)
                && points(&copy).iter().all(|x| (low..=high).contains(x))
        );
    }
}

#[test]
fn narrow_ranges_behave_like_the_unit_one() {
    let best = |range, unit: fn(f64) -> f64| {
        unit(
            run(&mut exact(one(range)).build().unwrap(), 10, |x| (unit(x[0]) - 0.3).powi(2))
                .best
                .params
                .reals()[0],
        )
    };
    assert_abs_diff_eq!(
        best(Range::Log(1e-19, 1e-14), |x| (x.log10() + 19.0) / 5.0),
        0.3,
        epsilon = 1e-3
    );
    assert_abs_diff_eq!(
        best(Range::Real(1e6, 1e6 + 0.001), |x| (x - 1e6) * 1e3),
        0.3,
        epsilon = 1e-3
    );
}

#[test]
fn equal_bounds_fix_a_parameter() {
    let mut study =
        exact(Space::builder().real("z", 1.0..=1.0).real("x", 0.0..=1.0).build().unwrap())
            .gradients()
            .build()
            .unwrap();
    assert_eq!(run(&mut study, 6, |x| (x[0] + x[1], [1.0, 1.0])).best.params.reals(), [1.0, 0.0]);
    study.add(Params::new().with("z", 2.0).with("x", 0.5), -9.0).unwrap();
    let best = study.recommend().unwrap();
    assert!(best.params.reals() == [1.0, 0.0] && best.notes.is_empty(), "{best:?}");
}

#[test]
fn whole_numbers_and_steps_are_searched_without_repeats() {
    let mut study = exact(one(Range::Integer(0, 25))).build().unwrap();
    assert_eq!(run(&mut study, 12, |x| (x[0] - 7.4).powi(2)).best.params.integer("x").unwrap(), 7);
    assert!(least_gap(points(&study)) >= 1.0);
    let mut study = exact(one(Range::Stepped(-0.3, 0.32, 0.05))).build().unwrap();
    assert_eq!(run(&mut study, 99, |x| x[0].abs()).stop, Stop::Exhausted);
    assert!(study.trials().len() == 13 && points(&study).iter().all(|x| x.to_string().len() <= 5));
}

#[test]
fn rules_hold_on_whole_numbers_until_nothing_is_left() {
    let mut study = exact(
        Space::builder()
            .integer("a", 0..=2)
            .integer("b", 0..=2)
            .rule("a + b <= 3")
            .build()
            .unwrap(),
    )
    .build()
    .unwrap();
    let finished = run(&mut study, 20, |x| -x[0] - 1.1 * x[1]);
    assert_eq!(
        (finished.stop, study.trials().len(), finished.best.params.reals()),
        (Stop::Exhausted, 8, vec![1.0, 2.0])
    );
    assert!(matches!(study.ask(), Err(Error::Exhausted)));
}

#[test]
fn two_choices_run_out_unless_they_are_noisy() {
    let space = || Space::builder().choices("c", ["good", "bad"]).build().unwrap();
    let f = |trial: &Trial| {
        f64::from(trial.params().text("c").unwrap() == "bad") + 0.1 * (trial.id() as f64).sin()
    };
    let mut study = exact(space()).build().unwrap();
    assert_eq!(study.optimize(9, f).unwrap().best.params.text("c").unwrap(), "good");
    assert!(study.ask().unwrap_err().to_string().contains("exhausted"));
    assert_eq!(
        Study::minimize(space())
            .build()
            .unwrap()
            .optimize(Budget::evaluations(9).batch(3), f)
            .unwrap()
            .stop,
        Stop::Evaluations
    );
    assert_eq!(
        Study::minimize(space()).repeats(false).build().unwrap().optimize(9, f).unwrap().stop,
        Stop::Exhausted
    );
}

#[test]
fn every_point_of_a_simplex_sums_to_one() {
    let names: Vec<String> = (0..10).map(|i| format!("w{i}")).collect();
    let space = names
        .iter()
        .fold(Space::builder(), |space, name| space.real(name, 0.0..=1.0))
        .rule(names.join(" + ") + " = 1");
    for method in [Method::Auto, Method::Kg] {
        let mut study = exact(space.clone().build().unwrap()).method(method).build().unwrap();
        assert!(
            run(&mut study, Budget::evaluations(24).batch(2), |x| (x[0] - 0.6).powi(2) + x[1])
                .best
                .prediction
                .mean
                < 0.02
        );
        assert!(
            points(&study)
                .chunks(10)
                .all(|x| (x.iter().sum::<f64>() - 1.0).abs() < 1e-9 && x.iter().all(|&w| w >= 0.0))
        );
    }
    assert!(space.rule("w0 + w1 >= 1.1").build().unwrap_err().to_string().contains("contradict"));
}

#[test]
fn old_data_outside_the_bounds_inform_but_are_not_suggested() {
    let mut study = given(
        exact(one(Range::Real(0.4, 0.6))),
        [-1.0, -0.5, 0.0, 0.2, 0.8, 1.0, 1.5].map(|x| (x, x)),
    );
    assert_abs_diff_eq!(
        study.predict(&Params::new().with("x", 0.5)).unwrap().mean,
        0.5,
        epsilon = 0.01
    );
    assert_eq!(study.recommend().unwrap().params.reals(), [0.4]);
    assert_eq!(study.ask().unwrap().params().reals(), [0.4]);
}

#[test]
fn a_pool_gives_back_its_own_rows() {
    let rows: Vec<Params> = (1..200)
        .map(|i| {
            Params::new().with("x", 0.1 * f64::from(i).sqrt()).with("c", ["a", "b"][i as usize % 2])
        })
        .collect();
    let space = Space::builder().log("x", 0.1..=1.0).choices("c", ["a", "b"]).build().unwrap();
    let mut study = exact(space).pool(rows.clone()).build().unwrap();
    assert_eq!(run(&mut study, 16, |x| (x[0] - 0.7).powi(2)).best.params, rows[48]);
    assert!(study.trials().iter().all(|trial| rows[..100].contains(trial.params())));
}

#[test]
fn mistakes_and_limits_are_refused_at_once() {
    let space = |builder: SpaceBuilder| builder.build().unwrap_err().to_string();
    assert!(space(Space::builder().log("x", 0.0..=1.0)).contains("above 0"));
    assert!(space(Space::builder().real("x", 0.0..=f64::NAN)).contains("finite"));
    assert!(space(Space::builder().real("x", 0.0..=1.0).integer("x", 0..=1)).contains("twice"));
    assert!(
        space(Space::builder().real("alpha", 0.0..=1.0).rule("alfa <= 1"))
            .contains("nearest is `alpha`")
    );
    assert!(
        space((0..501).fold(Space::builder(), |space, i| space.real(i.to_string(), 0.0..=1.0)))
            .contains("limit of 500")
    );
    let mut study = given(exact(line()), (0..=limits::RESULTS).map(|i| (i as f64 / 1e6, 0.0)));
    assert!(
        matches!(study.ask(), Err(Error::Limit { .. }))
            && matches!(exact(line()).build().unwrap().ask_batch(257), Err(Error::Limit { .. }))
    );
}

#[test]
fn whole_steps_and_values_come_back_as_integers() {
    let space = Space::builder()
        .stepped("step", 8.0..=64.0, 8.0)
        .stepped("half", 1.0..=2.0, 0.5)
        .parameter("size", Range::Values(vec![16.0, 32.0]));
    let builder = exact(space.build().unwrap())
        .environment("load", Environment::values([1.0, 2.0], [1.0; 2]));
    let trial = builder
        .fidelity("epochs", Fidelity::values([10.0, 30.0], 30.0, [1.0, 3.0]))
        .build()
        .unwrap()
        .ask()
        .unwrap();
    let whole =
        ["step", "size", "load", "epochs", "half"].map(|name| trial.params().integer(name).is_ok());
    assert_eq!(whole, [true, true, true, true, false]);
}

#[test]
fn samples_weigh_each_value_by_how_often_it_occurs() {
    let asked = |environment| {
        let mut study = exact(line()).environment("load", environment).build().unwrap();
        run(&mut study, 8, |x| (x[0] - 0.2 * x[1]).powi(2)).best
    };
    assert_eq!(
        asked(Environment::samples([4.0, 1.0, 1.0, 1.0])),
        asked(Environment::values([1.0, 4.0], [0.75, 0.25]))
    );
}

#[test]
fn names_are_neither_reserved_nor_shared() {
    let named = |name: &str| exact(Space::builder().real(name, 0.0..=1.0).build().unwrap());
    let refusal = |builder: StudyBuilder| builder.build().unwrap_err().to_string();
    for name in ["grad.x", "trial.cost", "direction.x"] {
        let builders = [
            named(name),
            named("x").objective(name),
            named("x").constraint(name, ..1.0),
            named("x").environment(name, Environment::normal(0.0, 1.0)),
        ];
        assert!(builders.into_iter().all(|builder| refusal(builder).contains("reserved")));
    }
    assert!(refusal(named("x").objective("x")).contains("give the objective another"));
    assert_eq!(named("value").build().unwrap().objective(), "objective");
}

#[test]
fn a_list_of_decades_is_searched_by_its_logs() {
    let decades: Vec<f64> = (-9..=0).map(|power| format!("1e{power}").parse().unwrap()).collect();
    let space = |levels: Vec<f64>| {
        Space::builder().parameter("x", Range::Values(levels)).real("y", 0.0..=1.0)
    };
    let f = |x: &[f64]| ((x[0] + 1e-10).log10() + 4.0).powi(2) / 10.0 + (x[1] - 0.3).powi(2);
    for levels in [decades.clone(), [&[0.0], &decades[..]].concat()] {
        let mut study = exact(space(levels).build().unwrap()).build().unwrap();
        assert_eq!(run(&mut study, 12, f).best.params.real("x").unwrap(), 1e-4);
        assert_abs_diff_eq!(study.predict(&at(&[3e-6, 0.3])).unwrap().mean, 0.23, epsilon = 0.05);
        study.add(at(&[-1e-9, 0.5]), 5.0).unwrap();
        assert!(study.ask().is_ok());
    }
    let mut ruled =
        exact(space(decades).rule("1000 * x + y <= 0.5").build().unwrap()).build().unwrap();
    run(&mut ruled, 8, f);
    assert!(points(&ruled).chunks(2).all(|x| 1000.0 * x[0] + x[1] <= 0.5 + 1e-6));
}

#[test]
fn a_list_that_is_placed_by_its_logs_is_spread_by_them() {
    let decades = [1e-4, 1e-3, 1e-2, 1e-1, 1.0];
    let space = Space::builder().parameter("rate", Range::Values(decades.into())).build().unwrap();
    assert_eq!(space.parameters()[0].spread(5), decades.map(Value::Real));
    assert_eq!(space.parameters()[0].spread(3), [1e-4, 1e-2, 1.0].map(Value::Real));
}

#[test]
fn each_of_crowded_values_is_offered_and_the_best_is_found() {
    for levels in [
        vec![0.0, 1.0, 2.0, 3.0, 1e12],
        vec![-1e18, 0.0, 1.0, 2.0, 1e18],
        vec![0.0, 1.0, 1.0 + 1e-13, 2.0, 3.0],
        vec![1.0, 2.0, 3.0, 4.0, f64::MAX],
    ] {
        let builder = exact(one(Range::Values(levels.clone())));
        assert_eq!(builder.clone().build().unwrap().ask_batch(5).unwrap().len(), 5);
        let mut study = builder.build().unwrap();
        let best = run(&mut study, 9, |x| f64::from(x[0] != levels[2])).best;
        assert_eq!((best.params.reals()[0], study.trials().len()), (levels[2], 5));
    }
}

#[test]
fn a_log_range_whose_ends_have_one_logarithm_is_searched() {
    const LOW: i64 = 1_000_000_000_000_000;
    for range in [Range::Log(1e15, 1e15 + 4.0), Range::LogInteger(LOW, LOW + 4)] {
        let mut study = exact(one(range)).build().unwrap();
        assert_eq!(run(&mut study, 5, |x| 1e15 - x[0]).best.params.reals(), [1e15 + 4.0]);
    }
}

#[test]
fn millions_of_whole_numbers_on_a_log_scale_are_searched_without_a_list() {
    let space = one(Range::LogInteger(1, 10_000_000));
    assert!(!matches!(space.parameters()[0].axis(), optimizers::Axis::Levels(_)));
    let mut study = exact(space).build().unwrap();
    let best = run(&mut study, 12, |x| (x[0] / 30.0).ln().powi(2)).best;
    assert_eq!(best.params.integer("x").unwrap(), 30);
}

#[test]
fn identifiers_that_round_to_one_float_stay_apart_when_saved() {
    let ids = [(1i64 << 60) + 1, (1 << 60) + 2];
    let mut study = exact(Space::builder().choices("id", ids).build().unwrap()).build().unwrap();
    study.optimize(2, |trial| f64::from(trial.params().integer("id").unwrap() == ids[0])).unwrap();
    let loaded = Study::from_json(&study.to_json().unwrap()).unwrap();
    assert_eq!(loaded.trials(), study.trials());
    assert_eq!(loaded.recommend().unwrap().params.integer("id").unwrap(), ids[1]);
    assert!(study.add(Params::new().with("id", ids[1] + 1), 0.0).is_err());
}

/// Three shares of a whole, with bounds of 100, and a parameter that no rule names.
fn loose_shares() -> Space {
    let shares =
        ["a", "b", "c"].iter().fold(Space::builder(), |space, name| space.real(*name, 0.0..=100.0));
    shares.real("d", 0.0..=1.0).rule("a + b + c = 1").build().unwrap()
}

fn shares(a: f64, b: f64, c: f64) -> Params {
    Params::new().with("a", a).with("b", b).with("c", c)
}

const THIRD: f64 = 0.333_333_333;

#[test]
fn trials_are_judged_by_the_tolerance_of_the_declared_ranges() {
    let thirds = shares(THIRD, THIRD, THIRD).with("d", 0.5);
    let mut study = exact(loose_shares()).build().unwrap();
    study.add(thirds.clone(), 0.0).unwrap();
    study.add(shares(0.5, 0.25, 0.25).with("d", 0.5), 1.0).unwrap();
    study.add(shares(0.9, 0.05, 0.0501).with("d", 0.5), -1.0).unwrap();
    assert_eq!(study.recommend().unwrap().params, thirds);

    for (bound, rule, kept, broken) in [
        (0.0..=1e9, "x + y = 10", [3.0, 7.000_001], [8.0, 3.0]),
        (0.0..=1e12, "x + y <= 10", [3.0, 7.000_001], [8.0, 3.0]),
        (-100.0..=100.0, "x^2 + y^2 = 1", [0.6, 0.800_000_000_001], [-0.6, 0.801]),
    ] {
        let space = Space::builder().real("x", bound.clone()).real("y", bound).rule(rule);
        let mut study = exact(space.build().unwrap()).build().unwrap();
        study.add(at(&kept), 0.0).unwrap();
        study.add(at(&broken), -1.0).unwrap();
        let loaded = Study::from_json(&study.to_json().unwrap()).unwrap();
        assert_eq!(loaded.recommend().unwrap().params, at(&kept), "{rule}");
    }
}

#[test]
fn pools_and_fixed_values_are_judged_by_the_tolerance_of_the_declared_ranges() {
    let thirds = shares(THIRD, THIRD, THIRD);
    let row = thirds.clone().with("d", 0.5);
    let mut pooled = exact(loose_shares()).pool([row.clone()]).build().unwrap();
    assert_eq!(pooled.ask().unwrap().params(), &row);

    let mut study = exact(loose_shares()).build().unwrap();
    let budget = Budget::evaluations(99);
    for _ in 0..3 {
        let trial = study.ask_within(1, &thirds, &budget).unwrap().remove(0);
        assert_eq!(trial.params().reals()[..3], [THIRD; 3]);
        study.tell(trial.id(), trial.params().real("d").unwrap()).unwrap();
    }
    assert!(study.recommend().unwrap().trial.is_some());
    assert!(study.ask_within(1, &shares(0.333, 0.333, 0.333), &budget).is_err());
}

#[test]
fn many_crowded_lists_under_a_rule_stay_linear_and_cost_no_other_axis_its_place() {
    let crowded = || {
        Range::Values(
            [0.0, 1e-7].into_iter().chain((1..=10).map(|i| f64::from(i) / 10.0)).collect(),
        )
    };
    let second_levels = |names: &[&str]| {
        let lists =
            names.iter().fold(Space::builder(), |space, name| space.parameter(*name, crowded()));
        let space = lists.parameter("n", crowded()).real("x", 0.0..=1e10);
        let space = space.rule(names.join(" + ") + " <= 1").rule("x <= 10").build().unwrap();
        let [first, .., alone, loose] = space.parameters() else { panic!("too few parameters") };
        assert!(loose.coordinate(10.0) > 0.9 && alone.coordinate(1e-7) > 0.01);
        first.coordinate(1e-7)
    };
    assert!(second_levels(&["a", "b"]) > 0.01);
    assert!(second_levels(&["a", "b", "c"]) < 1e-6);
    assert!(second_levels(&["a", "b", "c", "d"]) < 1e-6);
}

#[test]
fn long_names_do_not_count_against_a_list() {
    let names: Vec<String> = (0..12).map(|i| format!("quantity_of_x{i}_in_the_mix")).collect();
    let totals: Vec<String> = (0..3500).map(|total| total.to_string()).collect();
    let space = names.iter().fold(Space::builder(), |space, name| space.integer(name, 0..=300));
    let rule = format!("{} in [{}]", names.join("+"), totals.join(","));
    let mut study = exact(space.rule(rule).build().unwrap()).build().unwrap();
    assert!(study.ask().unwrap().params().reals().iter().sum::<f64>() < 3500.0);
}
