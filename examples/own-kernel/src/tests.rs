use std::sync::Arc;

use slopewise_acquisition::{
    ExpectedImprovement, KnowledgeGradient, Score, Sequential, Situation, Strategy,
};
use slopewise_gp_core::optimizers::{Axis, Bounds, Domain, latin_hypercube};
use slopewise_gp_core::{Fit, Model, Noise, Observations, Posterior};
use slopewise_kernels::{IntoKernel, Kernel, Measure, Radial, Scaled, conformance};

use super::{TwoScales, gibbs};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Least at (0.37, 0.6).
fn valley(x: &[f64]) -> f64 {
    1.0 - (-6.0 * (x[0] - 0.25 - 0.2 * x[1]).powi(2)).exp() + (x[1] - 0.6).powi(2)
}

fn through_everything(kernel: Arc<dyn Kernel>, parameter: &str) -> Outcome {
    conformance::check(kernel.clone())?;

    let mut data = Observations::new(2);
    for x in latin_hypercube(20, 2, 1).chunks(2) {
        data.push_value(x, valley(x), Noise::NONE)?;
    }
    let prior = Model::new(Scaled::new(kernel.clone(), 1.0)?).with_least_jitter(1e-8);
    let fitted = Fit::map().run(&prior, &data)?;
    assert!(fitted.on_bounds.is_empty());
    assert!(fitted.log_likelihood > prior.condition(&data)?.log_likelihood() + 5.0);
    assert!(
        (fitted.model.hyperparameter(parameter)? - prior.hyperparameter(parameter)?).abs() > 0.05
    );

    let original = fitted.model.condition(&data)?;
    let text = serde_json::to_string(&original)?;
    let posterior = Posterior::restore_with(serde_json::from_str(&text)?, &[&*kernel])?;
    assert_eq!(posterior.predict(&[0.3, 0.3])?, original.predict(&[0.3, 0.3])?);

    let situation = Situation::new(&posterior, Domain::continuous(&Bounds::unit(2))?);
    let best = data.values().iter().copied().fold(f64::INFINITY, f64::min);
    let strategies: [&dyn Strategy; 3] = [
        &ExpectedImprovement::new(),
        &KnowledgeGradient::kgcp(),
        &Sequential::derivative_improvement(1),
    ];
    for strategy in strategies {
        let x = strategy.propose(&situation, 1)?.points;
        assert!(valley(&x) < 0.2 * best, "{} proposes {x:?}", strategy.name());
    }

    let situation = Situation::new(&posterior, Domain::continuous(&Bounds::unit(1))?)
        .averaging(Measure::uniform(&[0.0], &[1.0])?, vec![Axis::Real { low: 0.0, high: 1.0 }]);
    let bqo = KnowledgeGradient::new().propose(&situation, 1)?;
    let score = KnowledgeGradient::new().score(&situation)?;
    let proposed = score.value(&bqo.points)?;
    for x in latin_hypercube(8, 2, 2).chunks(2) {
        assert!(score.value(x)? < proposed, "{x:?} beats {bqo:?}");
    }
    Ok(())
}

#[test]
fn a_kernel_that_is_not_stationary_works_everywhere() -> Outcome {
    through_everything(gibbs(2)?.into_kernel(), "growth")
}

#[test]
fn a_profile_with_a_parameter_works_everywhere() -> Outcome {
    through_everything(Radial::new(TwoScales { detail: 0.3 }, &[0.4, 0.4])?.into_kernel(), "detail")
}
