//! The recommendation, its error bar, and when a loop believes it.

use rayon::prelude::*;

use super::*;

/// How many of `seeds` runs pass.
fn passes(seeds: u64, check: impl Fn(u64) -> bool + Sync) -> usize {
    (0..seeds).into_par_iter().filter(|&seed| check(seed)).count()
}

#[test]
fn error_bars_hold_at_a_kink_and_are_not_padded_on_a_hill() {
    let cone = |x: &[f64]| (x[0] - 0.6).hypot(x[1] - 0.3);
    type Function = fn(&[f64]) -> f64;
    let cases: [(Function, f64); 2] = [(cone, 0.02), (|x| -hill(x), 0.05)];
    for (f, noise) in cases {
        let one = |seed: u64| {
            let mut study = Study::minimize(plane()).seed(seed).build().unwrap();
            let best =
                run_noisy(&mut study, 25, seed, |x, stream| f(x) + noise * stream.normal()).best;
            (best.prediction.mean - f(&best.params.reals()), best.prediction.sd)
        };
        let runs: Vec<(f64, f64)> = (0..16).into_par_iter().map(one).collect();
        let covered = runs.iter().filter(|(error, sd)| error.abs() <= 2.0 * sd).count();
        let errors: f64 = runs.iter().map(|(error, _)| error * error).sum();
        let variances: f64 = runs.iter().map(|(_, sd)| sd * sd).sum();
        assert!(covered >= 12 && variances < 5.0 * errors, "{runs:?}");
    }
}

#[test]
fn at_a_cliff_of_an_undeclared_exact_function_the_answer_is_the_best_trial() {
    for (seed, method) in
        [Method::Auto, Method::Auto, Method::Ei, Method::Kg].into_iter().enumerate()
    {
        let mut study = Study::minimize(plane()).method(method).seed(seed as u64).build().unwrap();
        let best = run(&mut study, 24, |x| {
            if x[0] + 2.0 * x[1] > 1.0 { x[0] * x[0] + x[1].sqrt() } else { 4.0 }
        })
        .best;
        assert_eq!(best.trial, study.records().last().map(|trial| trial.id()), "{method}");
    }
}

#[test]
fn the_repeat_that_settles_exactness_has_the_very_same_settings() {
    for seed in 0..8 {
        let space = Space::builder().log("x", 0.003..=7.1).real("y", -3.7..=11.3).build().unwrap();
        let mut study = Study::minimize(space).seed(seed).build().unwrap();
        let f = |x: &[f64]| (x[0] - 0.4).abs() + (x[1] - 0.1).abs() / 3.0;
        study.add(at(&[0.41, 0.13333333]), f(&[0.41, 0.13333333])).unwrap();
        assert_eq!(run(&mut study, 7, f).best.prediction.sd, 0.0);
        assert_eq!(study.trials()[5].params(), study.trials()[0].params());
        assert_ne!(study.trials()[6].params(), study.trials()[0].params());
    }
}

#[test]
fn the_answer_is_on_the_right_side_of_a_noisy_constraint_and_of_an_edge() {
    let is_good =
        |best: Recommendation| (0.5..0.62).contains(&best.params.reals().iter().sum::<f64>());
    let cost = |x: &[f64]| x[0] * x[0] + x[1] * x[1];
    let constrained = passes(6, |seed| {
        let builder = exact(plane()).constraint("g", 0.5..).constraint_noise("g", Noise::Learn);
        let noisy = |x: &[f64], stream: &mut Stream| {
            Outcome::value(cost(x)).with("g", x[0] + x[1] + 0.03 * stream.normal())
        };
        is_good(run_noisy(&mut builder.seed(seed).build().unwrap(), 25, seed, noisy).best)
    });
    let failing = passes(6, |seed| {
        let noisy = |x: &[f64], stream: &mut Stream| {
            if x[0] + x[1] < 0.5 { f64::NAN } else { cost(x) + 0.01 * stream.normal() }
        };
        is_good(
            run_noisy(&mut Study::minimize(plane()).seed(seed).build().unwrap(), 30, seed, noisy)
                .best,
        )
    });
    assert!(constrained >= 5 && failing >= 5, "{constrained} and {failing} of 6");
}

#[test]
fn a_constraint_has_its_own_noise_and_warp() {
    let data = || {
        (0..12)
            .map(|i| f64::from(i) / 11.0)
            .map(|x| (x, Outcome::value(x).with("g", (14.0 * x).exp())))
    };
    let predicted = |noise: Noise| {
        let study =
            given(exact(line()).constraint("g", 20.0..).constraint_noise("g", noise), data());
        study.predict(&Params::new().with("x", 0.23)).unwrap().constraints.remove(0)
    };
    approx::assert_relative_eq!(
        predicted(Noise::None).mean,
        (14.0f64 * 0.23).exp(),
        max_relative = 0.02
    );
    assert!(predicted(Noise::Known(50.0)).sd > 10.0 * predicted(Noise::None).sd);
}

#[test]
fn kg_on_exact_values_tries_the_optimum() {
    let mut study = exact(plane()).method(Method::Kg).build().unwrap();
    let best = run(&mut study, Budget::evaluations(16).batch(2), |x| 3.0 * x[1] - x[0]).best;
    assert_abs_diff_eq!(best.params.reals()[..], [1.0, 0.0][..], epsilon = 1e-6);
}

#[test]
fn on_a_plateau_with_cliffs_the_answer_is_as_good_as_the_trials() {
    let space = || {
        Space::builder()
            .integer("a", 0..=9)
            .integer("b", 0..=9)
            .integer("c", 0..=9)
            .build()
            .unwrap()
    };
    let accuracy = |x: &[f64]| {
        if x[0] + x[1] > 14.0 { 0.2 } else { 0.92 - 0.001 * (x[2] - 6.0).powi(2) - 0.002 * x[0] }
    };
    let good = passes(6, |seed| {
        let mut study = Study::maximize(space()).seed(seed).build().unwrap();
        let best =
            run_noisy(&mut study, 30, seed, |x, stream| accuracy(x) + 0.002 * stream.normal()).best;
        accuracy(&best.params.reals()) > 0.914 && best.prediction.sd < 0.01
    });
    assert!(good >= 5, "{good} of 6");
}

#[test]
fn no_prediction_leaves_the_limits() {
    let yields = [(0.0, 20.0), (0.2, 70.0), (0.35, 97.0), (0.65, 97.0), (0.8, 70.0), (1.0, 20.0)];
    let best = |builder: StudyBuilder| {
        given(builder.noise(Noise::Known(0.1)), yields).recommend().unwrap().prediction
    };
    assert!(best(Study::maximize(line())).mean > 101.0);
    let limited = best(Study::maximize(line()).limits(0.0..=100.0));
    assert!((97.0..=100.0).contains(&limited.mean) && limited.sd > 0.0, "{limited:?}");
}

#[test]
fn results_of_zero_or_one_are_a_chance() {
    let mut study = Study::maximize(plane()).build().unwrap();
    let best =
        run_noisy(&mut study, 50, 0, |x, stream| f64::from(stream.uniform() < 0.8 * hill(x))).best;
    let chance = 0.8 * hill(&best.params.reals());
    assert_eq!(study.model().unwrap().summary().warp, "probit");
    assert!(
        chance > 0.5 && (best.prediction.mean - chance).abs() < 2.5 * best.prediction.sd,
        "{best}"
    );
    let far = study.predict(&at(&[1.0, 0.0])).unwrap();
    assert!((0.0..best.prediction.mean).contains(&far.mean) && far.mean < 2.5 * far.sd, "{far:?}");
}

#[test]
fn a_target_is_not_reached_by_one_easy_condition_or_one_lucky_reading() {
    let stop = |target: f64| {
        let mut study =
            exact(line()).environment("w", Environment::choices([-0.2, 0.0, 0.2])).build().unwrap();
        run(&mut study, Budget::evaluations(16).target(target), |x| (x[0] - 0.4).powi(2) + x[1])
            .stop
    };
    assert_eq!((stop(-0.1), stop(0.05)), (Stop::Evaluations, Stop::Target));
    let mut study = Study::minimize(line()).noise(Noise::Known(0.1)).build().unwrap();
    let end = run_noisy(&mut study, Budget::evaluations(30).target(-0.1), 0, |x, stream| {
        (x[0] - 0.4).powi(2) + 0.1 * stream.normal()
    });
    assert!(
        end.stop == Stop::Evaluations && study.records().last().unwrap().value().unwrap() < -0.1
    );
}

#[test]
fn a_study_that_has_seen_nothing_does_not_stop_for_want_of_gain() {
    let budget = Budget::evaluations(14).min_gain(10.0);
    assert_eq!(run(&mut exact(plane()).build().unwrap(), budget, |_| 0.0).stop, Stop::Evaluations);
    let mut study = exact(plane()).constraint("g", 5.0..).build().unwrap();
    assert_eq!(
        run(&mut study, budget, |x| Outcome::value(x[0]).with("g", x[1])).stop,
        Stop::Evaluations
    );
    assert_eq!(
        run(&mut exact(plane()).build().unwrap(), budget, |x| x[0]).stop,
        Stop::ExpectedGain
    );
}

#[test]
fn trials_from_before_a_range_was_narrowed_or_fixed_still_inform_the_model() {
    for range in [0.699..=0.701, 0.7..=0.7] {
        let space = Space::builder().real("x", range).real("y", 0.0..=1.0).build().unwrap();
        let mut study = Study::minimize(space)
            .environment("w", Environment::uniform(0.0..=1.0))
            .build()
            .unwrap();
        let mut stream = Stream::new(0);
        for _ in 0..40 {
            let [x, y, w] = [(); 3].map(|()| stream.uniform());
            let value = (y - x).powi(2) + 0.1 * w + 0.003 * stream.normal();
            study.add(at(&[x, y]).with("w", w), value).unwrap();
        }
        let best = study.recommend().unwrap();
        assert_abs_diff_eq!(best.params.reals()[..], [0.7, 0.7][..], epsilon = 0.03);
        assert_abs_diff_eq!(study.predict(&at(&[0.7, 0.2])).unwrap().mean, 0.3, epsilon = 0.02);
        assert_abs_diff_eq!(study.ask().unwrap().params().reals()[0], 0.7, epsilon = 0.0011);
    }
}
