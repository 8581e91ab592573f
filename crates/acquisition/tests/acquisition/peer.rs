//! Our numbers beside those of GPyTorch and BoTorch, which `fixtures/make_peer.py` recorded.

use approx::assert_relative_eq;
use serde_json::Value;
use slopewise_acquisition::gp::kernels::{Profile, Scaled};

use super::*;

fn fixture() -> Value {
    serde_json::from_str(include_str!("../fixtures/peer.json")).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

fn noise() -> Noise {
    Noise::variance(number(&fixture()["noise"]))
}

fn conditioned(profile: impl Profile, has_gradients: bool) -> Posterior {
    let peer = fixture();
    let mut data = Observations::new(2);
    for (x, y) in numbers(&peer["x"]).chunks(2).zip(numbers(&peer["y"]).chunks(3)) {
        data.push_value(x, y[0], noise()).unwrap();
        if has_gradients {
            data.push_gradient(x, &y[1..], noise()).unwrap();
        }
    }
    let radial = Radial::new(profile, &numbers(&peer["lengthscales"])).unwrap();
    let model = Model::new(Scaled::new(radial, number(&peer["variance"])).unwrap());
    model.with_mean(Mean::constant(number(&peer["mean"]))).condition(&data).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &Value) {
    assert_relative_eq!(found, &numbers(expected)[..], epsilon = 1e-9, max_relative = 1e-9);
}

#[test]
fn a_posterior_with_gradients_is_gpytorchs() {
    let peer = fixture();
    let mut rows = Functionals::new(2);
    for x in numbers(&peer["at"]).chunks(2) {
        rows.push(Functional::value(x)).unwrap();
        rows.push_partial(x, 0).unwrap();
        rows.push_partial(x, 1).unwrap();
    }
    for (posterior, expected) in [
        (conditioned(SquaredExponential, true), &peer["squared_exponential"]),
        (conditioned(Matern52, true), &peer["matern52"]),
    ] {
        let joint = posterior.joint(&rows).unwrap();
        assert_close(joint.mean(), &expected["mean"]);
        assert_close(joint.covariance(), &expected["covariance"]);
        let log_likelihood = number(&expected["log_likelihood"]);
        assert_relative_eq!(posterior.log_likelihood(), log_likelihood, max_relative = 1e-9);
    }
}

#[test]
fn log_ei_and_its_gradient_are_botorchs() {
    let peer = fixture();
    let posterior = conditioned(Matern52, false);
    for expected in peer["log_improvement"].as_array().unwrap() {
        let score = Pointwise::log_expected_improvement(&posterior, number(&expected["best"]));
        let at = numbers(&peer["at"]);
        let mut gradients = vec![0.0; at.len()];
        let mut values = Vec::new();
        for (x, gradient) in at.chunks(2).zip(gradients.chunks_mut(2)) {
            values.extend(score.value_and_gradient(x, gradient).unwrap());
        }
        assert_close(&values, &expected["values"]);
        assert_close(&gradients, &expected["gradients"]);
    }
}

/// The tolerances are the Monte Carlo errors of BoTorch's 8,192 and 256 fantasies.
#[test]
fn the_knowledge_gradient_is_botorchs() {
    let peer = fixture();
    let posterior = conditioned(Matern52, false);
    let situation = Situation::new(&posterior, unit_box(2)).noise(noise());
    for expected in peer["knowledge_gradient"].as_array().unwrap() {
        let batch = Batch::new(numbers(&expected["batch"]));
        let of = |method: KnowledgeGradient| method.evaluate(&situation, &batch).unwrap().value;
        let finite = of(KnowledgeGradient::finite(numbers(&peer["candidates"])));
        assert_relative_eq!(finite, number(&expected["finite"]), max_relative = 3e-3);
        let whole = of(KnowledgeGradient::new());
        assert_relative_eq!(whole, number(&expected["whole"]), max_relative = 3e-2);
    }
}
