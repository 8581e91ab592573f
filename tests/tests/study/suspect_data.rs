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
