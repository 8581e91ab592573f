//! Many parameters and many trials.

use slopewise::optimizers::{Bounds, Lbfgsb};
use slopewise_testfunctions::Family;

use super::*;

fn cube(dimension: usize) -> SpaceBuilder {
    (0..dimension).fold(Space::builder(), |space, axis| space.real(format!("x{axis}"), 0.0..=1.0))
}

fn named(x: &[f64]) -> Params {
    x.iter().enumerate().map(|(axis, &x)| (format!("x{axis}"), x)).collect()
}

/// Least at 0.3 on each axis, and 0.08 for each axis at the centre, on average.
fn bowl(x: &[f64]) -> (f64, Vec<f64>) {
    let weight = |axis: usize| 1.0 + (axis % 3) as f64;
    let gradient: Vec<f64> =
        x.iter().enumerate().map(|(axis, x)| 2.0 * weight(axis) * (x - 0.3)).collect();
    (x.iter().zip(&gradient).map(|(x, slope)| 0.5 * slope * (x - 0.3)).sum(), gradient)
}

fn least(study: &Study) -> f64 {
    study.records().last().unwrap().value().unwrap()
}

#[test]
fn a_descent_on_gradients_is_ahead_of_lbfgsb_whether_or_not_values_are_declared_exact() {
    let function = Family::Quartic.instance(30, 1).unwrap();
    let start = [0.4; 30];
    let mut values = Vec::new();
    let counted = |x: &[f64], gradient: &mut [f64]| {
        let (value, slopes) = function.value_and_gradient(x).unwrap();
        gradient.copy_from_slice(&slopes);
        values.push(value);
        value
    };
    Lbfgsb::new().max_iterations(40).minimize(counted, &start, &Bounds::unit(30)).unwrap();
    let rival = values[..40].iter().copied().fold(f64::MAX, f64::min);
    for noise in [Noise::None, Noise::Learn] {
        let mut study =
            Study::minimize(cube(30).build().unwrap()).noise(noise).gradients().build().unwrap();
        study.add(named(&start), function.value_and_gradient(&start).unwrap()).unwrap();
        let best = run(&mut study, 40, |x| function.value_and_gradient(x)).best;
        assert!(
            best.prediction.mean == least(&study) && least(&study) < rival,
            "{best} against {rival}"
        );
    }
}

#[test]
fn a_descent_begins_at_the_trial_that_was_given() {
    for (dimension, gradients) in [(3, true), (100, true), (100, false)] {
        let builder = exact(cube(dimension).build().unwrap());
        let mut study = if gradients { builder.gradients() } else { builder }.build().unwrap();
        let start = vec![0.9; dimension];
        let (value, gradient) = bowl(&start);
        study
            .add(
                named(&start),
                if gradients { (value, gradient).into() } else { Outcome::value(value) },
            )
            .unwrap();
        let next = study.ask().unwrap().params().reals();
        let square = next.iter().map(|x| (x - 0.9).powi(2)).sum::<f64>() / dimension as f64;
        assert!((0.01..0.06).contains(&square.sqrt()), "{next:?}");
        assert!(!gradients || bowl(&next).0 < value);
    }
}

#[test]
fn after_a_descent_has_converged_the_search_finds_a_deeper_basin() {
    // Each of the first two axes has a shallow well at 0.2 and a deep one near 0.8.
    let wells = |x: &[f64]| {
        let (mut value, mut gradient) = bowl(&x[2..]);
        for &x in x[..2].iter().rev() {
            value += 40.0 * ((x - 0.2) * (x - 0.8)).powi(2) - 0.5 * (x - 0.2).powi(2);
            gradient.insert(0, 80.0 * (x - 0.2) * (x - 0.8) * (2.0 * x - 1.0) - (x - 0.2));
        }
        (value, gradient)
    };
    let mut study = exact(cube(10).build().unwrap()).gradients().build().unwrap();
    study.add(named(&[0.15; 10]), wells(&[0.15; 10])).unwrap();
    assert_abs_diff_eq!(run(&mut study, 14, wells).best.prediction.mean, 0.0, epsilon = 1e-5);
    assert!(run(&mut study, 90, wells).best.prediction.mean < -0.18);
}

#[test]
fn values_alone_gain_digits_and_one_repeat_shows_that_they_are_exact() {
    let function = Family::Sparse.instance(25, 2).unwrap();
    for (noise, repeats) in [(Noise::None, 0), (Noise::Learn, 1)] {
        let mut study = Study::minimize(cube(25).build().unwrap()).noise(noise).build().unwrap();
        let best = run(&mut study, 90, |x| function.value(x)).best;
        let first = study.trials()[0].value().unwrap();
        assert!(
            best.prediction.mean < 0.01 * first && best.prediction.sd == 0.0,
            "{best} from {first}"
        );
        let trials = study.trials();
        let is_repeat = |index: &usize| {
            trials[..*index].iter().any(|old| old.params() == trials[*index].params())
        };
        assert_eq!((0..90).filter(is_repeat).count(), repeats);
    }
}

#[test]
fn noise_is_averaged_away_with_gradients_and_without() {
    for (gradients, budget, share) in [(true, 40, 0.02), (false, 100, 0.25)] {
        let builder = Study::minimize(cube(12).build().unwrap());
        let mut study = if gradients { builder.gradients() } else { builder }.build().unwrap();
        let noisy = |x: &[f64], stream: &mut Stream| {
            let (value, gradient) = bowl(x);
            let outcome = Outcome::value(value + 0.05 * stream.normal());
            let gradient: Vec<f64> =
                gradient.iter().map(|slope| slope + 0.2 * stream.normal()).collect();
            if gradients { outcome.gradient(gradient) } else { outcome }
        };
        let best = run_noisy(&mut study, budget, 0, noisy).best;
        assert!(bowl(&best.params.reals()).0 < share * bowl(&[0.5; 12]).0, "{best}");
    }
}

#[test]
fn every_feature_works_inside_a_region() {
    let features = ["batch", "rules", "constraints", "failures", "mixed", "partials"];
    let mut cases: Vec<Vec<&str>> = features.iter().map(|&feature| vec![feature]).collect();
    cases.push(features[..5].to_vec());
    for (features, gradients) in cases.iter().flat_map(|case| [(case, false), (case, true)]) {
        let has = |feature: &str| features.contains(&feature);
        let mut space = cube(10);
        if has("mixed") {
            space = space.integer("n", 0..=20).choices("c", ["poor", "good"]);
        }
        if has("rules") {
            space = space.rule("x0 + x1 >= 0.7").rule("x2 - x3 = 0");
        }
        let mut builder = exact(space.build().unwrap());
        if has("constraints") {
            builder = builder.constraint("g", 0.35..);
        }
        if gradients {
            let observed = if has("partials") { 6 } else { 10 };
            builder = builder.derivatives(Derivatives::Partials(
                (0..observed).map(|axis| format!("x{axis}")).collect(),
            ));
        }
        let mut study = builder.build().unwrap();
        let observed = study.partial_names().len();
        let evaluate = |trial: &Trial| {
            let x = trial.params().reals();
            assert!(!has("rules") || (x[0] + x[1] >= 0.7 - 1e-9 && (x[2] - x[3]).abs() < 1e-9));
            if has("failures") && x[5] < 0.28 {
                return Outcome::failed("");
            }
            let (mut value, gradient) = bowl(&x[..10]);
            if has("mixed") {
                value += ((x[10] - 7.0) / 20.0).powi(2)
                    + 0.2 * f64::from(trial.params().text("c").unwrap() == "poor");
            }
            let outcome = if gradients {
                Outcome::value(value).gradient(&gradient[..observed])
            } else {
                value.into()
            };
            if has("constraints") { outcome.with("g", x[4]) } else { outcome }
        };
        let budget = Budget::evaluations(if gradients { 48 } else { 90 }).batch(if has("batch") {
            3
        } else {
            1
        });
        let best = study.optimize(budget, evaluate).unwrap().best;
        // The centre is worth 0.76, and the rule and the constraint cost 0.012 between them.
        assert!(
            best.feasible && best.prediction.mean < 0.08,
            "{features:?}, gradients {gradients}: {best}"
        );
        let mut points: Vec<String> =
            study.trials().iter().map(|trial| trial.params().to_string()).collect();
        points.sort();
        let copy = points.windows(2).find(|pair| pair[0] == pair[1]);
        assert_eq!(copy, None, "{features:?}, gradients {gradients}");
    }
}

#[test]
fn pending_steps_are_apart() {
    let mut study = exact(cube(20).build().unwrap()).gradients().build().unwrap();
    run(&mut study, 3, bowl);
    let [first, second] = [(); 2].map(|()| study.ask().unwrap().params().reals());
    let distance =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let step = distance(&first, &study.records().last().unwrap().params().reals());
    assert!(step > 0.01);
    assert!(distance(&first, &second) > 0.05 * step, "{}, {step}", distance(&first, &second));
}

#[test]
fn a_loop_that_remembers_its_fits_suggests_what_a_fresh_study_does() {
    for (dimension, noise, trials) in [(12, 0.0, 45), (12, 0.05, 45), (2, 0.05, 108)] {
        let builder = Study::minimize(cube(dimension).build().unwrap()).initial_trials(trials - 6);
        let mut study = builder.build().unwrap();
        let mut stream = Stream::new(0);
        for index in 0..trials {
            let mut fresh =
                (index >= trials - 5).then(|| Study::from_json(&study.to_json().unwrap()).unwrap());
            let trial = study.ask().unwrap();
            assert!(fresh.as_mut().is_none_or(|fresh| fresh.ask().unwrap() == trial));
            study
                .tell(trial.id(), bowl(&trial.params().reals()).0 + noise * stream.normal())
                .unwrap();
        }
    }
}

#[test]
fn a_study_of_more_trials_than_a_model_holds_goes_on_and_keeps_its_best() {
    let mut study = exact(cube(10).build().unwrap()).build().unwrap();
    let mut stream = Stream::new(0);
    let near = [0.31; 10];
    study.add(named(&near), bowl(&near).0).unwrap();
    for _ in 0..12_000 {
        let x: Vec<f64> = (0..10).map(|_| stream.uniform()).collect();
        study.add(named(&x), bowl(&x).0).unwrap();
    }
    assert_eq!(study.recommend().unwrap().trial, Some(1));
    for _ in 0..12 {
        let trial = study.ask().unwrap();
        study.tell(trial.id(), bowl(&trial.params().reals()).0).unwrap();
    }
    assert!(least(&study) < bowl(&near).0);
}

#[test]
fn a_descent_that_has_ended_makes_way_for_others() {
    // The first descent ends within a few steps, to the last digit.
    let ripples = |x: &[f64]| {
        let value = x.iter().map(|x| (x - 0.3).powi(2) - 0.05 * (30.0 * x).cos()).sum::<f64>();
        (value, x.iter().map(|x| 2.0 * (x - 0.3) + 1.5 * (30.0 * x).sin()).collect::<Vec<_>>())
    };
    let mut study = exact(cube(10).build().unwrap()).gradients().build().unwrap();
    run(&mut study, 45, ripples);
    let mut ends: Vec<Vec<i64>> = Vec::new();
    for x in
        points(&study).chunks(10).filter(|x| ripples(x).1.iter().all(|slope| slope.abs() < 0.3))
    {
        ends.push(x.iter().map(|x| (x * 30.0 / std::f64::consts::TAU).round() as i64).collect());
    }
    ends.sort();
    ends.dedup();
    assert!(ends.len() >= 2, "{ends:?}");
}

#[test]
fn a_repeat_that_fails_is_tried_again_elsewhere() {
    let mut study = Study::minimize(cube(10).build().unwrap()).build().unwrap();
    let evaluate = |trial: &Trial| {
        if trial.id() == 2 { f64::NAN } else { bowl(&trial.params().reals()).0.sin() }
    };
    assert_eq!(study.optimize(40, evaluate).unwrap().best.prediction.sd, 0.0);
}
