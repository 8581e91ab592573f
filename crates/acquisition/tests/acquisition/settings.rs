//! The knowledge gradient's effort, and a situation's noise.

use super::*;

#[test]
fn more_effort_converges_to_the_best_point_and_its_true_value() {
    let grid: Vec<f64> =
        (0..81 * 81).flat_map(|i| [i / 81, i % 81].map(|k| f64::from(k) / 80.0)).collect();
    let mut shortfalls = [0.0; 3];
    for seed in 0..4 {
        let posterior = posterior(2, 12, 0.05, seed);
        let situation = Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.05));
        let reference = KnowledgeGradient::new().effort(4.0).score(&situation).unwrap();
        let best = maximize(&reference, &situation).unwrap();
        let most = reference.value(&best).unwrap();
        // The reference itself is the exact value over a fine grid, but for the grid's spacing.
        let on_grid = KnowledgeGradient::finite(grid.clone()).score(&situation).unwrap();
        assert!((on_grid.value(&best).unwrap() - most).abs() < 0.01, "seed {seed}");
        for (shortfall, effort) in shortfalls.iter_mut().zip([0.1, 1.0, 30.0]) {
            let batch = KnowledgeGradient::new().effort(effort).propose(&situation, 1).unwrap();
            *shortfall += (most - reference.value(&batch.points).unwrap()) / 4.0;
        }
    }
    let [low, usual, high] = shortfalls;
    assert!(low > usual && usual > high && high < 1e-3, "{shortfalls:?}");
}

#[test]
fn more_effort_finds_better_batches() {
    let mut values = [0.0; 3];
    for seed in 0..4 {
        let posterior = posterior(3, 15, 0.05, seed);
        let situation = Situation::new(&posterior, unit_box(3)).noise(Noise::variance(0.05));
        for (value, effort) in values.iter_mut().zip([0.1, 1.0, 10.0]) {
            let batch = KnowledgeGradient::new().effort(effort).propose(&situation, 3).unwrap();
            let reference = KnowledgeGradient::new().samples(1024);
            *value += reference.evaluate(&situation, &batch).unwrap().value;
        }
    }
    assert!(values.is_sorted_by(|less, more| less < more), "{values:?}");
}

#[test]
fn with_a_pending_point_more_effort_converges_too() {
    let mut errors = [0.0; 2];
    for seed in 0..16 {
        let posterior = posterior(2, 6, 0.05, seed);
        let situation = Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.05));
        let situation = situation.pending(&[0.5, 0.5], None).seed(seed);
        let method = KnowledgeGradient::finite(uniform(2 * 30, seed)).samples(1 << 16);
        let truth = method.evaluate(&situation, &Batch::new([0.3, 0.8])).unwrap().value;
        for (error, effort) in errors.iter_mut().zip([1.0, 100.0]) {
            let score = method.clone().effort(effort).score(&situation).unwrap();
            *error += (score.value(&[0.3, 0.8]).unwrap().exp() - truth).abs();
        }
    }
    assert!(errors[1] < 0.5 * errors[0], "{errors:?}");
}

#[test]
fn searches_keep_to_a_filter() {
    let posterior = line(&[(0.0, 0.5), (0.6, -0.4), (1.0, 0.4)], 0.3);
    let situation = Situation::new(&posterior, unit_box(1)).only_where(|x| x[0] < 0.3);
    assert!(!situation.allows(&[0.5]).unwrap());
    let strategies: [&dyn Strategy; 4] = [
        &ExpectedImprovement::new(),
        &KnowledgeGradient::new(),
        &Thompson::new(),
        &ConfidenceBound::ucb_pe(),
    ];
    for strategy in strategies {
        let batch = strategy.propose(&situation, 2).unwrap();
        assert!(situation.allows(&batch.points).unwrap(), "{}: {batch:?}", strategy.name());
    }
}

#[test]
fn an_effort_out_of_range_is_refused() {
    let posterior = posterior(1, 3, 0.05, 0);
    let situation = Situation::new(&posterior, unit_box(1));
    for effort in [0.0, -1.0, 101.0, f64::NAN] {
        let error = KnowledgeGradient::new().effort(effort).propose(&situation, 1).unwrap_err();
        assert!(error.to_string().contains("the effort must be from 0.1 to 100"), "{error}");
    }
}

#[test]
fn a_situation_takes_the_noise_that_was_learned_for_values() {
    let radial = Radial::new(Matern52, &[0.3]).unwrap();
    let model = Model::new(radial).with_noise_levels(&[0.5, 0.07]);
    let variance = |of_values: [Noise; 2]| {
        let mut data = Observations::new(1);
        for (x, noise) in [0.2, 0.7].into_iter().zip(of_values) {
            data.push_value_and_gradient(&[x], x, noise, &[1.0], Noise::learned(0)).unwrap();
        }
        let posterior = model.condition(&data).unwrap();
        let situation = Situation::new(&posterior, unit_box(1));
        assert_eq!(situation.noise_variance(&model, &[0.5]).unwrap(), 0.0);
        situation.learned_noise()?.noise_variance(&model, &[0.5])
    };
    assert_eq!(variance([Noise::learned(1), Noise::learned(1)]).unwrap(), 0.07);
    let mixed = variance([Noise::learned(0), Noise::learned(1)]).unwrap_err();
    assert!(mixed.to_string().contains("differ in their noise"));
    let exact = variance([Noise::NONE, Noise::NONE]).unwrap_err();
    assert!(exact.to_string().contains("learned no noise"));
    assert!(Situation::sampled(&[], unit_box(1)).learned_noise().is_err());
}
