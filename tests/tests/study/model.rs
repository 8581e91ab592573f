use super::*;

/// The next point after five results of [`wavy`], on a first axis that `to_user` maps, with its slope.
fn next_in_units(
    range: Range,
    to_user: fn(f64) -> (f64, f64),
    scale: f64,
    offset: f64,
    gradients: bool,
) -> Vec<f64> {
    let mut study =
        exact(Space::builder().parameter("x", range).real("y", 0.0..=1.0).build().unwrap())
            .build()
            .unwrap();
    for u in [[0.1, 0.2], [0.8, 0.1], [0.5, 0.55], [0.25, 0.9], [0.9, 0.75]] {
        let ((value, slopes), (x, rate)) = (wavy(&u), to_user(u[0]));
        let outcome = Outcome::value(scale * value + offset);
        let outcome = if gradients {
            outcome.gradient([scale * slopes[0] / rate, scale * slopes[1]])
        } else {
            outcome
        };
        study.add(Params::new().with("x", x).with("y", u[1]), outcome).unwrap();
    }
    study.ask().unwrap().params().reals()
}

#[test]
fn units_do_not_change_the_suggestion() {
    let plain = next_in_units(Range::Real(0.0, 1.0), |u| (u, 1.0), 1.0, 0.0, true);
    let stretched =
        next_in_units(Range::Real(0.0, 1000.0), |u| (1000.0 * u, 1000.0), 50.0, 0.0, true);
    assert_abs_diff_eq!([stretched[0] / 1000.0, stretched[1]][..], plain[..], epsilon = 1e-6);
    let logged = next_in_units(
        Range::Log(1.0, 5f64.exp()),
        |u| ((5.0 * u).exp(), 5.0 * (5.0 * u).exp()),
        1.0,
        0.0,
        true,
    );
    assert_abs_diff_eq!([logged[0].ln() / 5.0, logged[1]][..], plain[..], epsilon = 1e-6);
}

#[test]
fn the_objectives_scale_does_not_change_the_suggestion() {
    let next =
        |(scale, offset)| next_in_units(Range::Real(0.0, 1.0), |u| (u, 1.0), scale, offset, false);
    for change in [(1e-12, 0.0), (1e12, 0.0), (1.0, 1e6), (1e300, 0.0), (1e-300, 0.0)] {
        assert_abs_diff_eq!(next(change)[..], next((1.0, 0.0))[..], epsilon = 1e-5);
    }
}

#[test]
fn crowded_points_give_a_suggestion_and_a_jitter() {
    for slopes in [false, true] {
        let outcome = |x: f64| {
            if slopes { Outcome::value(x * x).gradient([2.0 * x]) } else { (x * x).into() }
        };
        let crowd = [0.1, 0.9, 0.5].into_iter().chain((0..21).map(|i| 0.5 + 1e-10 * f64::from(i)));
        let mut study = given(exact(line()), crowd.map(|x| (x, outcome(x))));
        assert!((0.0..=1.0).contains(&study.ask().unwrap().params().reals()[0]));
        assert!((1e-15..1e-8).contains(&study.model().unwrap().summary().jitter));
    }
}

#[test]
fn repeats_that_disagree_are_noted() {
    let mut study = given(exact(line()), [(0.1, 1.0), (0.5, 0.0), (0.5, 0.4), (0.9, 1.0)]);
    study.ask().unwrap();
    assert_eq!(study.notes(), [Note::LooksNoisy]);
    assert!(study.model().unwrap().summary().noise > 0.05);
}

#[test]
fn gradients_of_the_wrong_sign_are_noted() {
    for (sign, notes) in [(1.0, vec![]), (-1.0, vec![Note::GradientsContradictValues])] {
        let mut study = exact(plane()).gradients().build().unwrap();
        run(&mut study, 10, |x| {
            (wavy(x).0, wavy(x).1.iter().map(|partial| sign * partial).collect::<Vec<_>>())
        });
        assert_eq!(study.notes(), notes);
    }
}

#[test]
fn a_huge_penalty_does_not_blind_the_search() {
    for noise in [Noise::None, Noise::Learn] {
        let f = |x: &[f64]| if (x[0] - 0.9).abs() < 0.03 { 1e50 } else { (x[0] - 0.3).powi(2) };
        let mut study = given(
            Study::minimize(line()).noise(noise),
            [0.0, 0.1, 0.22, 0.41, 0.5, 0.6, 0.7, 0.8, 0.9].map(|x| (x, f(&[x]))),
        );
        let best = run(&mut study, 20, f).best;
        assert_abs_diff_eq!(best.params.reals()[0], 0.3, epsilon = 5e-3);
        assert_abs_diff_eq!(best.prediction.mean, 0.0, epsilon = 1e-3);
    }
}

#[test]
fn nor_do_penalties_in_most_of_the_space() {
    let best = run(&mut exact(line()).initial_trials(12).build().unwrap(), 24, |x| {
        if x[0] > 0.35 { 1e6 } else { (x[0] - 0.2).powi(2) }
    })
    .best;
    assert_abs_diff_eq!(best.params.reals()[0], 0.2, epsilon = 5e-3);
}

#[test]
fn with_nothing_to_learn_from_points_spread_out() {
    for count in [0, 1, 8] {
        let mut study = Study::minimize(line()).build().unwrap();
        (0..count).for_each(|_| {
            assert!(study.ask().and_then(|trial| study.tell(trial.id(), 7.0)).is_ok())
        });
        let expected = study.predict(&Params::new().with("x", 0.33)).unwrap();
        assert!(expected.mean.is_finite() && expected.sd > 0.0 && expected.sd.is_finite());
        study.ask_batch(4).unwrap();
        assert!(least_gap(points(&study)) > 0.005);
    }
    assert!(matches!(Study::minimize(line()).build().unwrap().recommend(), Err(Error::NoResults)));
}

#[test]
fn a_warp_is_not_seen_from_outside() {
    let study = given(
        Study::minimize(line()),
        (0..12)
            .map(|i| f64::from(i) / 11.0)
            .map(|x| (x, (12.0 * x).exp() * (1.0 + 0.3 * (20.0 * x).sin()))),
    );
    let model = study.model().unwrap();
    assert_eq!(model.summary().warp, "log");
    approx::assert_relative_eq!(
        model.predict(study.trials()[8].params()).unwrap().mean,
        study.trials()[8].value().unwrap(),
        max_relative = 0.1
    );
}

#[test]
fn a_trials_own_noise_is_believed() {
    let data =
        [(0.0, 0.0, 0.01), (0.3, 0.3, 0.01), (0.5, -5.0, 50.0), (0.7, 0.7, 0.01), (1.0, 1.0, 0.01)];
    let study =
        given(Study::minimize(line()), data.map(|(x, y, sd)| (x, Outcome::value(y).noise(sd))));
    assert_abs_diff_eq!(
        study.predict(&Params::new().with("x", 0.5)).unwrap().mean,
        0.5,
        epsilon = 0.1
    );
}

#[test]
fn gradients_never_take_the_model_past_its_size() {
    let modelled = |noise: Noise, count: usize| {
        let space =
            (0..40).fold(Space::builder(), |space, i| space.real(format!("x{i}"), 0.0..=1.0));
        let builder = Study::minimize(space.build().unwrap()).method(Method::Ei);
        let mut study = builder.noise(noise).gradients().build().unwrap();
        for trial in study.ask_batch(count).unwrap() {
            let x = trial.params().reals();
            study.tell(trial.id(), (x.iter().map(|x| 0.5 * x * x).sum(), x)).unwrap();
        }
        study.model().unwrap()
    };
    let dense = modelled(Noise::Learn, 45);
    assert!(dense.summary().rows <= 1_500);
    assert!(matches!(dense.notes(), [Note::DerivativesThinned { trials: 9, .. }]));
    // Exact gradients take the rotated form, in which more of them fit.
    let rotated = modelled(Noise::None, 45);
    assert!(rotated.summary().rows == 45 * 41 && rotated.notes().is_empty());
    assert!(matches!(
        modelled(Noise::None, 60).notes(),
        [Note::DerivativesThinned { trials: 7, .. }]
    ));
}

#[test]
fn exact_gradients_give_many_digits_in_few_trials() {
    let function = slopewise_testfunctions::hartmann3();
    let space = Space::builder()
        .real("a", 0.0..=1.0)
        .real("b", 0.0..=1.0)
        .real("c", 0.0..=1.0)
        .build()
        .unwrap();
    let best =
        run(&mut exact(space).gradients().build().unwrap(), 30, |x| function.value_and_gradient(x))
            .best;
    assert_abs_diff_eq!(best.prediction.mean, function.minimum(), epsilon = 1e-8);
}

#[test]
fn batches_try_the_optimum_of_values_that_were_not_declared_exact() {
    let bowl = |x: &[f64]| x.iter().map(|x| (x - 0.3).powi(2)).sum::<f64>();
    for seed in 0..4 {
        let mut study = Study::minimize(plane()).seed(seed).build().unwrap();
        for _ in 0..7 {
            for trial in study.ask_batch(3).unwrap() {
                study.tell(trial.id(), bowl(&trial.params().reals())).unwrap();
            }
        }
        let least = points(&study).chunks(2).map(bowl).fold(f64::MAX, f64::min);
        assert!(least < 1e-4, "seed {seed}: {least}");
        assert_eq!(study.recommend().unwrap().prediction.mean, least, "seed {seed}");
    }
}

#[test]
fn a_polynomial_keeps_its_smooth_model_as_the_rows_grow() {
    let (function, names) = (slopewise_testfunctions::rosenbrock(3).unwrap(), ["a", "b", "c"]);
    for seed in 0..3 {
        let space =
            names.iter().fold(Space::builder(), |space, name| space.real(*name, -2.0..=2.0));
        let mut study =
            Study::minimize(space.build().unwrap()).method(Method::Ei).seed(seed).build().unwrap();
        let mut observer = function.observer(seed).noise(0.5).partials(&[2]);
        for _ in 0..15 {
            for trial in study.ask_batch(4).unwrap() {
                let seen = observer.observe(&trial.params().reals()).unwrap();
                study
                    .tell(
                        trial.id(),
                        Outcome::value(seen.value).partial("c", seen.partials[2].unwrap()),
                    )
                    .unwrap();
            }
        }
        let summary = study.model().unwrap().summary();
        assert!(summary.kernel == "se" && summary.warp == "none", "{summary:?}");
    }
}

#[test]
fn with_one_partial_the_values_noise_does_not_swallow_the_other_axes() {
    let function = slopewise_testfunctions::rosenbrock(3).unwrap();
    // On these designs, one ascent ends with a noise of 5 to 130.
    for seed in [46, 58, 79, 138] {
        let space = ["a", "b", "c"]
            .iter()
            .fold(Space::builder(), |space, name| space.real(*name, -2.0..=2.0));
        let mut study = Study::minimize(space.build().unwrap()).seed(seed).build().unwrap();
        for trial in study.ask_batch(60).unwrap() {
            let (value, gradient) = function.value_and_gradient(&trial.params().reals()).unwrap();
            let phase = trial.id() as f64;
            let outcome = Outcome::value(value + 0.7 * (1e3 * phase).sin());
            study
                .tell(trial.id(), outcome.partial("c", gradient[2] + 0.7 * (7e2 * phase).cos()))
                .unwrap();
        }
        assert_abs_diff_eq!(study.model().unwrap().summary().noise, 0.5, epsilon = 0.4);
    }
}
