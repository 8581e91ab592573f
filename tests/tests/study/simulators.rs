//! Averages and fidelities as a simulation engineer meets them: crashes, decades, scales, replications.

use super::*;

fn mesh() -> Fidelity {
    Fidelity::choices([0.0, 1.0], 1.0, [1.0, 10.0])
}

fn square(x: &[f64], centre: &[f64]) -> f64 {
    centre.iter().zip(x).map(|(centre, x)| (x - centre).powi(2)).sum()
}

#[test]
fn a_setting_that_crashed_where_it_counts_is_no_answer() {
    let builders = [
        Study::maximize(line()).fidelity("w", mesh()),
        Study::maximize(line()).environment("w", Environment::choices([0.0, 1.0])),
        Study::maximize(line()).environment("w", Environment::values([0.0, 1.0], [0.9, 0.1])),
    ];
    for builder in builders {
        let mut study = builder.noise(Noise::None).build().unwrap();
        for x in (0..=10).map(|step| f64::from(step) / 10.0) {
            let at = |w: f64| Params::new().with("x", x).with("w", w);
            study.add(at(0.0), 0.9 * x).unwrap();
            study.add(at(1.0), if x < 0.65 { x } else { f64::NAN }).unwrap();
        }
        let best = study.recommend().unwrap();
        assert!((0.45..0.66).contains(&best.params.reals()[0]), "{best}");
        assert!(study.predict(&Params::new().with("x", 0.9)).unwrap().feasibility < 0.2);
    }
}

#[test]
fn the_search_finds_the_edge_of_what_runs_in_every_case() {
    for seed in 0..3 {
        let cases = Environment::choices([0.0, 1.0, 2.0, 3.0]);
        let mut study = exact(plane()).environment("case", cases).seed(seed).build().unwrap();
        let crashes = |x: &[f64]| x[2] == 1.0 && x[1] < 0.45;
        let f = |x: &[f64]| if crashes(x) { f64::NAN } else { square(x, &[0.5, 0.2]) + 0.1 * x[2] };
        let best = run(&mut study, 30, f).best;
        assert!((0.45..0.7).contains(&best.params.reals()[1]), "seed {seed}: {best}");
    }
}

/// The mean of the logs is least at 0.5, and that of the times themselves at about 0.74.
#[test]
fn the_answer_is_the_optimum_of_the_average_and_not_of_the_warped_one() {
    let time = |x: f64, case: f64| (8.0 * (x - 0.2 - 0.6 * case).powi(2) + 5.0 * case).exp();
    let average = |x: f64| 0.5 * (time(x, 0.0) + time(x, 1.0));
    let environments = [Environment::choices([0.0, 1.0]), Environment::samples([0.0, 1.0])];
    for environment in environments {
        let mut study = exact(line()).environment("case", environment).build().unwrap();
        let best = run(&mut study, 24, |x| time(x[0], x[1])).best;
        assert_eq!(study.model().unwrap().summary().warp, "log");
        let grid = (0..=1000).map(|step| average(f64::from(step) / 1e3));
        let found = average(best.params.reals()[0]);
        assert!(found < 1.02 * grid.fold(f64::MAX, f64::min), "{best}");
        assert_abs_diff_eq!(best.prediction.mean / found, 1.0, epsilon = 0.05);
    }
}

#[test]
fn times_over_decades_are_predicted_above_zero_under_a_continuous_condition() {
    let centre = [0.3, 0.6];
    let mut study = Study::minimize(plane())
        .environment("load", Environment::normal(0.0, 0.5))
        .build()
        .unwrap();
    let best = run(&mut study, 36, |x| (9.0 * square(x, &centre) + x[2]).exp()).best;
    assert!(square(&best.params.reals(), &centre) < 0.01, "{best}");
    // The mean of a log-normal factor.
    assert_abs_diff_eq!(best.prediction.mean, 0.125f64.exp(), epsilon = 0.12);
}

#[test]
fn divergence_at_every_fidelity_does_not_hide_the_optimum() {
    let loss =
        |x: &[f64]| 0.1 + square(x, &[0.4, 0.3]) + 10f64.powf(12.0 * (x[0] - 0.7).max(0.0)) - 1.0;
    for seed in 0..3 {
        let epochs = Fidelity::values([3.0, 10.0, 30.0], 30.0, [1.0, 3.0, 10.0]);
        let mut study =
            Study::minimize(plane()).fidelity("epochs", epochs).seed(seed).build().unwrap();
        let best = run(&mut study, 40, |x| loss(x) * (1.0 + 1.0 / x[2])).best;
        assert!(loss(&best.params.reals()) < 0.14, "seed {seed}: {best}");
    }
}

#[test]
fn a_choice_on_another_scale_does_not_flatten_the_one_that_is_sought() {
    for (seed, size) in (0..).zip([100.0, 1e4]) {
        let space =
            Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).choices("task", [0.0, 1.0]);
        let mut study = Study::maximize(space.build().unwrap()).seed(seed).build().unwrap();
        let mut stream = Stream::new(seed);
        for _ in 0..25 {
            let x = [stream.uniform(), stream.uniform()];
            let old = size * (hill(&[x[0] - 0.15, x[1] + 0.1]) + 0.01 * stream.normal());
            study.add(at(&x).with("task", 0.0), old).unwrap();
        }
        let fix = Params::new().with("task", 1.0);
        for _ in 0..16 {
            let trial = study.ask_fixed(1, &fix).unwrap().remove(0);
            study.tell(trial.id(), hill(&trial.params().reals()) + 0.01 * stream.normal()).unwrap();
        }
        let best = study.recommend_fixed(&fix).unwrap();
        assert!(hill(&best.params.reals()) > 0.96, "{size}: {best}");
        assert_abs_diff_eq!(best.prediction.mean, 1.0, epsilon = 0.1);
    }
}

#[test]
fn cheap_replications_inform_the_full_number_as_if_there_were_no_bias() {
    let days = Fidelity::values([2.0, 8.0, 32.0], 32.0, [2.0, 8.0, 32.0]);
    let mut study = Study::maximize(plane()).fidelity("days", days).build().unwrap();
    let mut plain = Study::maximize(plane()).build().unwrap();
    let mut stream = Stream::new(0);
    for trial in 0..60 {
        let x = [stream.uniform(), stream.uniform()];
        let days: f64 = if trial % 20 == 9 { 32.0 } else { [2.0, 2.0, 2.0, 8.0][trial % 4] };
        let error = 0.1 / days.sqrt();
        let outcome = Outcome::value(hill(&x) + error * stream.normal()).noise(error);
        plain.add(at(&x), outcome.clone()).unwrap();
        study.add(at(&x).with("days", days), outcome).unwrap();
    }
    let best = study.recommend().unwrap();
    let unbiased = plain.predict(&best.params).unwrap();
    assert!(hill(&best.params.reals()) > 0.95, "{best}");
    assert!(best.prediction.sd < 1.2 * unbiased.sd, "{best} against {unbiased:?}");
    // Each level is planned with its own noise: the full one's is the least.
    assert!(study.model().unwrap().summary().noise < 0.04);
}

#[test]
fn a_design_spends_about_as_much_on_each_fidelity() {
    let mut study = Study::minimize(cube(12)).fidelity("mesh", mesh()).build().unwrap();
    let design = study.ask_batch(20).unwrap();
    let is_fine = |trial: &&Trial| trial.params().real("mesh").unwrap() == 1.0;
    assert_eq!(design.iter().filter(is_fine).count(), 2);
}

/// With more rows than a first fit takes, its lengthscales can be too long for the others.
#[test]
fn many_exact_gradients_give_no_false_minimum() {
    let f = |x: &[f64]| {
        let ridge = 1.0 / (0.02 + square(x, &[0.3, 0.6]));
        let value = ridge + square(x, &[0.5; 6]);
        let of_ridge = |axis: usize| [0.3, 0.6].get(axis).map_or(0.0, |centre| x[axis] - centre);
        let partial = |axis: usize| 2.0 * (x[axis] - 0.5) - 2.0 * ridge * ridge * of_ridge(axis);
        (value, (0..6).map(partial).collect::<Vec<_>>())
    };
    for seed in 0..3 {
        let mut study = exact(cube(6)).gradients().seed(seed).build().unwrap();
        let mut stream = Stream::new(seed);
        for _ in 0..90 {
            let x: Vec<f64> = (0..6).map(|_| stream.uniform()).collect();
            study.add(in_cube(&x), f(&x)).unwrap();
        }
        let found = study.model().unwrap().recommend(Basis::Model).unwrap();
        let miss = (f(&found.params.reals()).0 - found.prediction.mean).abs();
        assert!(miss < 4.0 * found.prediction.sd + 0.01, "seed {seed}: {found}");
    }
}

#[test]
fn a_warped_average_counts_rare_cases_and_tails() {
    let builder = exact(line())
        .environment("storm", Environment::weighted_choices([0.0, 1.0], [0.997, 0.003]))
        .environment("wind", Environment::uniform(0.0..=1.0))
        .environment("load", Environment::normal(0.0, 1.0));
    let mut study = builder.build().unwrap();
    let mut stream = Stream::new(0);
    for trial in 0..70 {
        let [x, wind, load] = [stream.uniform(), stream.uniform(), 6.0 * stream.uniform() - 3.0];
        let storm = f64::from(trial % 2);
        let params = Params::new().with("x", x).with("storm", storm).with("wind", wind);
        study.add(params.with("load", load), (x + 8.0 * storm + 0.1 * wind + load).exp()).unwrap();
    }
    let truth = (0.997 + 0.003 * 8f64.exp()) * 10.0 * 0.1f64.exp_m1() * 0.5f64.exp();
    let found = study.predict(&Params::new().with("x", 0.0)).unwrap();
    assert!(
        (found.mean - truth).abs() < 2.5 * found.sd && found.sd < 0.4 * truth,
        "{found:?}, {truth}"
    );
}

#[test]
fn a_full_run_that_went_wrong_does_not_vouch_for_its_setting() {
    for (value, reading) in [(5.0, 0.3), (0.0, 3.0)] {
        let mut study =
            Study::minimize(line()).fidelity("w", mesh()).constraint("c", ..=1.0).build().unwrap();
        let mut stream = Stream::new(0);
        for step in 0..28 {
            let x = (f64::from(step) + 0.2) / 28.0;
            let outcome = Outcome::value((x - 0.3).powi(2) + 0.003 * stream.normal());
            let params = Params::new().with("x", x).with("w", f64::from(step % 2 == 0 && x > 0.45));
            study.add(params, outcome.with("c", 0.3 + 0.01 * stream.normal())).unwrap();
        }
        let wrong = study.add(
            Params::new().with("x", 0.3).with("w", 1.0),
            Outcome::value(value).with("c", reading),
        );
        assert_ne!(study.recommend().unwrap().trial, Some(wrong.unwrap()), "{value}, {reading}");
    }
}
