//! Searches that could go astray: flat branches, screening tests, copied rows and shared batches.

use super::*;

fn origins(study: &Study) -> Vec<&str> {
    study.trials().iter().filter_map(Trial::origin).collect()
}

#[test]
fn a_choice_whose_parameters_make_no_difference_keeps_only_its_share() {
    for seed in 0..4 {
        let mut space = Space::builder().choices("kind", ["flat", "well"]).real("idle", 0.0..=1.0);
        for name in ["x", "y", "z"] {
            space = space.real(name, 0.0..=1.0);
            // With and without branches.
            if seed % 2 == 0 {
                space = space.when("kind == 'well'");
            }
        }
        let is_flat = |trial: &Trial| trial.params().get("kind") == Some(&"flat".into());
        let mut study = Study::minimize(space.build().unwrap()).seed(seed).build().unwrap();
        let depth = |trial: &Trial| {
            let square = |name| (trial.params().real(name).unwrap() - 0.8).powi(2);
            (-(square("x") + square("y") + square("z")) / 0.12).exp()
        };
        let best =
            study.optimize(45, |trial| if is_flat(trial) { 0.5 } else { 1.0 - depth(trial) });
        let flat = study.trials().iter().filter(|trial| is_flat(trial)).count();
        assert!(flat <= 16, "seed {seed}: {flat} flat trials");
        assert!(best.unwrap().best.prediction.mean < 0.2, "seed {seed}");
    }
}

#[test]
fn the_reading_of_a_screening_test_leads_to_trials_that_pass() {
    for objectives in [&["f"][..], &["f", "g"]] {
        let goals = objectives.iter().map(|name| Objective::minimize(*name));
        let builder = Study::with_objectives(cube(3), goals).constraint("gap", ..=0.15);
        let mut study = builder.noise(Noise::None).build().unwrap();
        let found = run(&mut study, 24, |x| {
            let gap = ((x[0] - 0.15).powi(2) + (x[1] - 0.2).powi(2) + (x[2] - 0.85).powi(2)).sqrt();
            let value = |index: usize| if gap <= 0.15 { x[index] } else { f64::NAN };
            let values = objectives.iter().enumerate().map(|(index, name)| (*name, value(index)));
            Outcome::values(values).with("gap", gap)
        });
        assert!(study.trials()[..6].iter().all(|trial| trial.state() == State::Failed));
        assert!(study.count(State::Done) >= 4, "{objectives:?}: {}", study.count(State::Done));
        assert!(found.best.feasible);
    }
}

#[test]
fn a_shared_batch_still_settles_whether_values_are_exact() {
    let space = Space::builder().real("x", 0.0..=1.0).per_batch().real("y", 0.0..=1.0);
    let mut study = Study::minimize(space.build().unwrap()).build().unwrap();
    let best = run(&mut study, Budget::evaluations(18).batch(3), |x| wavy(x).0.abs()).best;
    assert_eq!(origins(&study).iter().filter(|origin| **origin == "repeat").count(), 1);
    assert_eq!(best.prediction.sd, 0.0);
    for batch in study.trials().chunks(3) {
        assert!(batch.iter().all(|trial| trial.params().get("x") == batch[0].params().get("x")));
    }
}

/// A fit on some of the rows can take their copies for proof that there is no noise.
#[test]
fn copied_rows_in_a_large_sheet_do_not_make_the_model_swing() {
    for seed in 0..4 {
        let mut stream = Stream::new(seed);
        let mut study = Study::maximize(cube(6)).seed(seed).build().unwrap();
        for row in 0..330 {
            let mut x: Vec<f64> = (0..6).map(|_| stream.uniform()).collect();
            let value = hill(&x) + 0.3 * x[2] + 0.03 * stream.normal();
            for _ in 0..if value > 1.0 { 3 } else { 1 } {
                study.add(in_cube(&x), value).unwrap();
            }
            if row % 80 == 0 {
                x[5] = (x[5] - 1e-4).abs();
                study.add(in_cube(&x), value - 0.1).unwrap();
            }
        }
        let batch = study.ask_batch(4).unwrap();
        let is_promising = |trial: &Trial| hill(&trial.params().reals()) > 0.6;
        assert!(is_promising(&batch[0]), "seed {seed}: {}", batch[0].params());
        assert_eq!(study.notes(), [], "seed {seed}");
    }
}

#[test]
fn a_batch_that_repeats_itself_says_so() {
    let space = Space::builder().integer("n", 0..=2).build().unwrap();
    let mut study = Study::minimize(space).noise(Noise::Known(1.0)).build().unwrap();
    for n in 0..3 {
        study.add(Params::new().with("n", n), f64::from(n)).unwrap();
    }
    study.ask_batch(2).unwrap();
    assert_eq!(study.notes(), []);
    assert_eq!(study.ask_batch(5).unwrap().len(), 5);
    assert!(
        matches!(study.notes(), [Note::NearRepeats { trials: 2.., .. }]),
        "{:?}",
        study.notes()
    );
}

#[test]
fn error_bars_hold_in_slices_that_few_trials_have_come_near() {
    let functions: [fn(&[f64]) -> f64; 2] = [
        |x| x.iter().map(|x| (x - 0.35).powi(2)).sum::<f64>().sqrt(),
        |x| x.iter().map(|x| (5.0 * x).sin() + x * x).sum(),
    ];
    let mut misses = Vec::new();
    for (f, seed) in functions.into_iter().cycle().zip(0..40) {
        let mut study = exact(cube(3)).seed(seed).build().unwrap();
        run(&mut study, 8 + seed as usize % 9, f);
        let fix = Params::new().with("x0", Stream::new(seed).uniform());
        let best = study.recommend_fixed(&fix).unwrap();
        misses.push((f(&best.params.reals()) - best.prediction.mean).abs() / best.prediction.sd);
    }
    let beyond = |deviations: f64| misses.iter().filter(|&&miss| miss > deviations).count();
    assert!(beyond(2.0) <= 5 && beyond(4.0) == 0, "{misses:?}");
    assert!(beyond(0.3) >= 20, "the bars are padded: {misses:?}");
}

#[test]
fn a_descent_that_crosses_into_another_branch_repeats_no_trial() {
    let space = Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).when("x > 0.5");
    for seed in 0..6 {
        let mut study =
            exact(space.clone().build().unwrap()).gradients().seed(seed).build().unwrap();
        run(&mut study, 20, |x| match *x {
            [x, y] => (x + (y - 0.3).powi(2), vec![1.0, 2.0 * (y - 0.3)]),
            _ => (2.0 - x[0], vec![-1.0]),
        });
        let trials = study.trials();
        for (index, trial) in trials.iter().enumerate() {
            assert!(
                trials[..index].iter().all(|other| other.params() != trial.params()),
                "{trial:?}"
            );
        }
    }
}

#[test]
fn a_run_of_passes_is_no_plateau() {
    let space =
        Space::builder().real("x", 0.0..=1.0).choices("chance", [0.97, 0.4]).build().unwrap();
    let mut good = 0;
    for seed in 0..3 {
        let mut study = Study::maximize(space.clone()).seed(seed).build().unwrap();
        run_noisy(&mut study, 30, seed, |x, stream| f64::from(stream.uniform() < x[1]));
        good += points(&study).chunks(2).filter(|x| x[1] > 0.9).count();
    }
    assert!(good > 50, "{good} of 90");
}
