//! Results, gradients and standard errors that the other data contradict.

use super::*;

/// Thirty noisy yields of [`hill`], with the one of this rank from the top passed through `spoil`.
/// Returns that trial's number too.
fn yields(seed: u64, rank: usize, spoil: fn(f64) -> f64) -> (Study, u64) {
    let mut stream = Stream::new(seed);
    let mut rows: Vec<([f64; 2], f64)> = (0..30)
        .map(|_| {
            let x = [stream.uniform(), stream.uniform()];
            (x, 10.0 + 70.0 * hill(&x) + stream.normal())
        })
        .collect();
    rows.sort_by(|a, b| b.1.total_cmp(&a.1));
    rows[rank].1 = spoil(rows[rank].1);
    let mut study = Study::maximize(plane()).objective("yield").build().unwrap();
    for (x, value) in rows {
        study.add(at(&x), value).unwrap();
    }
    (study, rank as u64 + 1)
}

fn outliers(notes: &[Note]) -> Vec<u64> {
    let trial =
        |note: &Note| if let Note::Outlier { trial, .. } = note { Some(*trial) } else { None };
    notes.iter().filter_map(trial).collect()
}

#[test]
fn one_slip_is_named_and_does_not_move_the_answer() {
    type Slip = fn(f64) -> f64;
    let slips: [(usize, Slip); 4] =
        [(18, |y| 10.0 * y), (1, |y| 0.1 * y), (0, |y| -y), (3, |_| -999.0)];
    for (seed, (rank, spoil)) in (0..).zip(slips) {
        let (study, spoiled) = yields(seed, rank, spoil);
        let best = study.recommend().unwrap();
        assert!(
            hill(&best.params.reals()) > 0.97 && outliers(&best.notes) == [spoiled],
            "{best:?}"
        );
        assert_eq!(study.model().unwrap().leave_one_out().unwrap().len(), 30);
        assert_eq!(yields(seed, rank, |y| y).0.recommend().unwrap().notes, []);
    }
}

#[test]
fn a_surprisingly_good_result_is_run_again_and_kept_if_it_holds() {
    let (mut study, surprise) = yields(0, 22, |_| 130.0);
    let again = study.ask().unwrap();
    assert_eq!(outliers(study.notes()), [surprise]);
    assert_abs_diff_eq!(
        again.params().reals()[..],
        study.trial(surprise).unwrap().params().reals()[..],
        epsilon = 1e-12
    );
    study.tell(again.id(), 129.0).unwrap();
    let best = study.recommend().unwrap();
    assert!(best.notes.is_empty() && best.prediction.mean > 115.0, "{best:?}");
}

#[test]
fn a_wrong_partial_is_named_and_the_search_does_without_it() {
    let f =
        |x: &[f64]| (x[0] - 0.3).powi(2) + 2.0 * (x[1] - 0.6).powi(2) + 0.3 * (x[0] - 0.3).powi(4);
    let gradient =
        |x: &[f64]| [2.0 * (x[0] - 0.3) + 1.2 * (x[0] - 0.3).powi(3), 4.0 * (x[1] - 0.6)];
    for (wrong, noise) in [(-1.0, Noise::None), (1000.0, Noise::None), (0.1, Noise::Learn)] {
        let mut study = Study::minimize(plane()).noise(noise).gradients().build().unwrap();
        let best = run(&mut study, 22, |x| (f(x), [gradient(x)[0], wrong * gradient(x)[1]])).best;
        let [Note::WrongPartial { parameter, factor, .. }] = &best.notes[..] else {
            panic!("{best:?}")
        };
        assert!(
            parameter == "y" && (factor * wrong - 1.0).abs() < 0.1 && best.prediction.mean < 1e-5,
            "{best:?}"
        );
    }
}

#[test]
fn right_gradients_of_rough_functions_are_not_suspected() {
    use slopewise_testfunctions::Family;
    for (seed, family) in
        (0..).zip([Family::Cone, Family::Ripples, Family::Trench, Family::HeavyTail, Family::Wells])
    {
        let function = family.instance(2, seed).unwrap();
        let mut study = exact(plane()).gradients().seed(seed).build().unwrap();
        for _ in 0..25 {
            let trial = study.ask().unwrap();
            assert_eq!(study.notes(), [], "{family:?}");
            study.tell(trial.id(), function.value_and_gradient(&trial.params().reals())).unwrap();
        }
    }
}

#[test]
fn a_standard_error_of_zero_is_not_believed_against_its_neighbours() {
    let reading = |index: i32| {
        let x = f64::from(index) / 14.0;
        let outcome = if index == 11 {
            Outcome::value(-0.1).noise(0.0)
        } else {
            Outcome::value((x - 0.3).powi(2)).noise(0.1)
        };
        (x, outcome)
    };
    let best = given(Study::minimize(line()), (0..15).map(reading)).recommend().unwrap();
    assert!(best.params.reals()[0] < 0.6 && best.prediction.sd > 0.01, "{best}");
    // Where all trials say so and nothing disagrees, values are exact.
    let all = (0..6)
        .map(|index| f64::from(index) / 5.0)
        .map(|x| (x, Outcome::value((x - 0.3).abs()).noise(0.0)));
    assert_eq!(given(Study::minimize(line()), all).recommend().unwrap().prediction.sd, 0.0);
}

#[test]
fn right_gradients_of_rounded_values_are_not_suspected() {
    let roundings: [fn(f64) -> f64; 2] =
        [|y| f64::from((y + 100.0) as f32), |y| (1e4 * y).round() / 1e4];
    for round in roundings {
        let mut study = exact(plane()).gradients().build().unwrap();
        for _ in 0..30 {
            let trial = study.ask().unwrap();
            assert_eq!(study.notes(), []);
            let (value, gradient) = wavy(&trial.params().reals());
            study.tell(trial.id(), (round(value), gradient)).unwrap();
        }
    }
}

#[test]
fn a_slip_is_found_among_values_that_a_repeat_has_shown_to_be_exact() {
    let mut study = Study::minimize(plane()).build().unwrap();
    let mut stream = Stream::new(1);
    let points: Vec<[f64; 2]> = (0..25).map(|_| [stream.uniform(), stream.uniform()]).collect();
    for (index, x) in points.iter().chain(&points[..1]).enumerate() {
        study.add(at(x), (30.0 - 10.0 * hill(x)) * if index == 7 { 0.1 } else { 1.0 }).unwrap();
    }
    let best = study.recommend().unwrap();
    assert!(outliers(&best.notes) == [8] && best.prediction.mean > 19.0, "{best:?}");
}

/// Two dozen yields of 8 to 18 in so many dimensions, of which trial 8 has `value`.
fn one_among_yields(dimension: usize, value: f64, set: fn(StudyBuilder) -> StudyBuilder) -> Study {
    let mut study = set(Study::maximize(cube(dimension))).build().unwrap();
    let mut stream = Stream::new(3);
    for trial in 1..=24 {
        let x: Vec<f64> = (0..dimension).map(|_| stream.uniform()).collect();
        let usual = (80.0 + 60.0 * hill(&x) + 40.0 * stream.uniform()).round() / 10.0;
        study.add(in_cube(&x), if trial == 8 { value } else { usual }).unwrap();
    }
    study
}

#[test]
fn every_result_far_above_the_rest_is_named_left_out_and_run_again() {
    for dimension in [2, 12] {
        for value in [35.0, 70.0, 98.0, 99.0, 120.0, 140.0, 1e4, 1e30] {
            let mut study = one_among_yields(dimension, value, |builder| builder);
            let best = study.recommend().unwrap();
            assert_eq!(outliers(&best.notes), [8], "{value}");
            assert!(best.prediction.mean < 20.0, "{value}: {best}");
            let again = study.ask().unwrap();
            assert_eq!(again.params(), study.trial(8).unwrap().params(), "{value}");
            assert_eq!((again.origin(), outliers(study.notes())), (Some("confirm"), vec![8]));
        }
    }
}

#[test]
fn a_good_surprise_that_cannot_be_run_again_is_believed_with_a_note() {
    let settings: [fn(StudyBuilder) -> StudyBuilder; 2] =
        [|builder| builder.repeats(false), |builder| builder.noise(Noise::None)];
    for set in settings {
        for value in [35.0, 99.0, 1e4] {
            let mut study = one_among_yields(3, value, set);
            let best = study.recommend().unwrap();
            assert!(matches!(best.notes[..], [Note::Unconfirmed { trial: 8, .. }]), "{best:?}");
            assert!(best.prediction.mean > 0.7 * value, "{value}: {best}");
            assert_ne!(study.ask().unwrap().origin(), Some("confirm"));
        }
    }
}

#[test]
fn a_narrow_peak_that_near_trials_confirm_is_kept() {
    for (seed, (flanks, height)) in (0..).zip([(1, 40.0), (2, 90.0), (3, 400.0), (4, 25.0)]) {
        let mut stream = Stream::new(seed);
        let mut points: Vec<[f64; 2]> =
            (0..24).map(|_| [stream.uniform(), stream.uniform()]).collect();
        let flank = |index: i32| (2.0 * f64::from(index)).sin_cos();
        points.extend((0..flanks).map(flank).map(|(a, b)| [0.4 + 0.02 * a, 0.7 + 0.02 * b]));
        points.push([0.4, 0.7]);
        let mut study = Study::maximize(plane()).build().unwrap();
        for x in points {
            let peak = (-((x[0] - 0.4).powi(2) + (x[1] - 0.7).powi(2)) / 0.02f64.powi(2)).exp();
            study.add(at(&x), 10.0 + stream.normal() + height * peak).unwrap();
        }
        let best = study.recommend().unwrap();
        assert_eq!(best.notes, [], "{flanks} flanks");
        assert_abs_diff_eq!(best.params.reals()[..], [0.4, 0.7], epsilon = 0.02);
    }
}

#[test]
fn the_tail_of_many_real_residuals_is_no_slip() {
    let mut stream = Stream::new(0);
    let mut study = Study::minimize(plane()).build().unwrap();
    for trial in 0..500 {
        let x = [stream.uniform(), stream.uniform()];
        study
            .add(at(&x), hill(&x) + 0.1 * if trial == 77 { 6.5 } else { stream.normal() })
            .unwrap();
    }
    assert_eq!(study.recommend().unwrap().notes, []);
}

#[test]
fn the_newest_result_is_checked_however_many_there_are() {
    for (dimension, count, newest) in
        [(2, 8, 140.0), (10, 61, 27.0), (10, 64, 27.0), (2, 114, 27.0)]
    {
        let mut study = Study::maximize(cube(dimension)).build().unwrap();
        let mut stream = Stream::new(1);
        for trial in 1..=count {
            let x: Vec<f64> = (0..dimension).map(|_| stream.uniform()).collect();
            let usual = (80.0 + 80.0 * hill(&x) + 20.0 * stream.uniform()).round() / 10.0;
            study.add(in_cube(&x), if trial == count { newest } else { usual }).unwrap();
        }
        let notes = study.recommend().unwrap().notes;
        assert!(notes[0].to_string().starts_with(&format!("trial {count} ")), "{count}: {notes:?}");
        assert_eq!(study.ask().unwrap().origin(), Some("confirm"), "{count}");
    }
}
