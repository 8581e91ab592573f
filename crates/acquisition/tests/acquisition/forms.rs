//! Acquisition functions give the same numbers on a posterior's rotated and dense forms.

use approx::assert_relative_eq;
use slopewise_acquisition::gp::Form;

use super::*;

const DIMENSION: usize = 5;

/// Rotated, then dense.
fn both_forms(seed: u64) -> [Posterior; 2] {
    let model = Model::new(Radial::new(Matern52, &[0.6; DIMENSION]).unwrap());
    let noise = || Noise::variance(0.05);
    let mut data = Observations::new(DIMENSION);
    for x in uniform(3 * DIMENSION, seed).chunks(DIMENSION) {
        let (sine, cosine) = x.iter().sum::<f64>().sin_cos();
        data.push_value_and_gradient(x, sine, noise(), &[cosine; DIMENSION], noise()).unwrap();
    }
    data.push_value(&[0.5; DIMENSION], 0.0, noise()).unwrap();
    assert!(matches!(model.form(&data).unwrap(), Form::Rotated { .. }));
    let rotated = model.condition(&data).unwrap();
    // A noise covariance forces the dense form, even if it is zero.
    data.correlate(0, 1, 0.0).unwrap();
    [rotated, model.condition(&data).unwrap()]
}

/// Values and gradients of the methods that solve with the factor, with a measurement pending.
fn numbers(posterior: &Posterior, seed: u64) -> Vec<f64> {
    let x = uniform(DIMENSION, 10 + seed);
    let situation = Situation::new(posterior, unit_box(DIMENSION))
        .noise(Noise::variance(0.05))
        .partials((0..DIMENSION).map(|axis| (axis, Noise::variance(0.05))))
        .pending(&uniform(DIMENSION, 20 + seed), None);
    let knowledge = KnowledgeGradient::finite(uniform(8 * DIMENSION, 30 + seed));
    let scores: [&dyn Score; 4] = [
        &ExpectedImprovement::noisy().score(&situation).unwrap(),
        &knowledge.score(&situation).unwrap(),
        &KnowledgeGradient::kgcp().score(&situation).unwrap(),
        &DerivativeImprovement::new(posterior, 0.5, 1).unwrap(),
    ];
    let estimators: [&dyn Estimator; 2] = [
        &ExpectedImprovement::new().estimator(&situation).unwrap(),
        &knowledge.estimator(&situation).unwrap(),
    ];
    let mut numbers = Vec::new();
    for score in scores {
        let mut gradient = [0.0; DIMENSION];
        numbers.push(score.value_and_gradient(&x, &mut gradient).unwrap().unwrap());
        numbers.extend(gradient);
    }
    for estimator in estimators {
        let mut gradient = Batch::new(&x[..]);
        numbers.push(estimator.estimate(&Batch::new(&x[..]), 64, 0, Some(&mut gradient)).unwrap());
        numbers.extend(gradient.points);
    }
    numbers
}

#[test]
fn the_form_changes_no_acquisition_value_and_no_gradient() {
    for seed in 0..4 {
        let [rotated, dense] = both_forms(seed).map(|posterior| numbers(&posterior, seed));
        assert_relative_eq!(rotated[..], dense[..], epsilon = 1e-12, max_relative = 1e-9);
    }
}
