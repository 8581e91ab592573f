//! Kernels whose variance changes over the domain, and is zero at its low corner.

use approx::assert_relative_eq;
use slopewise_acquisition::gp::kernels::{Autodiff, Formula, Real};

use super::*;

/// min(a, b), which is Brownian motion's; or else ab times a squared exponential.
#[derive(Clone, Debug)]
struct Pinned {
    is_rough: bool,
    /// Turns the axis round, which puts the zero at the high end.
    is_mirrored: bool,
}

impl Formula for Pinned {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], _: &[T]) -> T {
        let [a, b] = [a[0], b[0]].map(|x| if self.is_mirrored { -x + 1.0 } else { x });
        if self.is_rough {
            (a + b - (a - b).abs()) * 0.5
        } else {
            a * b * ((a - b).powi(2) * -12.0).exp()
        }
    }

    fn order(&self) -> usize {
        if self.is_rough { 0 } else { 4 }
    }
}

impl Pinned {
    fn place(&self, x: f64) -> f64 {
        if self.is_mirrored { 1.0 - x } else { x }
    }

    fn given(&self, values: [f64; 3], noise: f64) -> Posterior {
        let mut data = Observations::new(1);
        for (x, value) in [0.25, 0.55, 0.95].into_iter().zip(values) {
            data.push_value(&[self.place(x)], value, Noise::variance(noise)).unwrap();
        }
        Model::new(Autodiff::new(self.clone(), 1).unwrap()).condition(&data).unwrap()
    }
}

const VALUES: [f64; 3] = [0.1, -0.3, 0.2];
const SMOOTH: Pinned = Pinned { is_rough: false, is_mirrored: false };
const BROWNIAN: Pinned = Pinned { is_rough: true, is_mirrored: false };

fn grid(count: u32) -> Vec<f64> {
    (0..=count).map(|i| f64::from(i) / f64::from(count)).collect()
}

#[test]
fn the_knowledge_gradient_is_that_over_a_fine_grid_and_its_proposal_the_best() {
    for (kernel, noise) in [(SMOOTH, 0.0), (SMOOTH, 0.02), (BROWNIAN, 0.0), (BROWNIAN, 0.02)] {
        let posterior = kernel.given(VALUES, noise);
        let situation = Situation::new(&posterior, unit_box(1)).noise(Noise::variance(noise));
        let exact = KnowledgeGradient::finite(grid(400)).score(&situation).unwrap();
        let exact = |x: f64| exact.value(&[x]).unwrap().exp();
        let most = grid(50).into_iter().map(exact).fold(0.0, f64::max);

        let score = KnowledgeGradient::new().score(&situation).unwrap();
        for x in [0.0, 0.4, 0.7, 1.0] {
            let found = score.value(&[x]).unwrap().exp();
            assert_relative_eq!(found, exact(x), epsilon = 0.01 * most);
        }
        let proposed = KnowledgeGradient::new().propose(&situation, 1).unwrap().points[0];
        assert!(exact(proposed) > 0.98 * most, "{kernel:?} with noise {noise}: {proposed}");
    }
}

#[test]
fn a_constraint_weighs_on_a_score_that_is_no_log() {
    for kernel in [SMOOTH, BROWNIAN] {
        let posterior = kernel.given(VALUES, 0.0);
        let limit = line(&[(0.0, 0.0), (0.25, 0.25), (0.5, 0.5), (0.75, 0.75), (1.0, 1.0)], 2.0);
        let constraint = Constraint::within(&limit, f64::NEG_INFINITY, 0.4, Noise::NONE).unwrap();
        let situation = Situation::new(&posterior, unit_box(1));
        let score = Pointwise::lower_confidence_bound(&posterior, 1.0);
        assert!(maximize(&score, &situation).unwrap()[0] > 0.5);
        assert!(maximize(&score, &situation.constraint(constraint)).unwrap()[0] < 0.41);
    }
}

#[test]
fn the_scales_do_not_depend_on_which_corner_is_zero() {
    let weighted = |is_mirrored| {
        let kernel = Pinned { is_mirrored, ..SMOOTH };
        let posterior = kernel.given(VALUES, 0.0);
        let constraint = Constraint::within(&posterior, 0.0, 1.0, Noise::NONE).unwrap();
        let situation = Situation::new(&posterior, unit_box(1)).constraint(constraint);
        let score = Pointwise::lower_confidence_bound(&posterior, 1.0);
        WeightedScore::new(&score, &situation).unwrap().value(&[kernel.place(0.7)]).unwrap()
    };
    assert_relative_eq!(weighted(false), weighted(true), max_relative = 1e-9);
}

#[test]
fn no_score_is_nan_where_the_kernel_is_zero() {
    for noise in [0.0, 0.02] {
        let posterior = SMOOTH.given(VALUES, noise);
        let situation = Situation::new(&posterior, unit_box(1)).noise(Noise::variance(noise));
        let pending = situation.clone().pending(&[0.0], None);
        let points = grid(10);
        let scores: [Box<dyn Score>; 11] = [
            Box::new(ExpectedImprovement::new().score(&situation).unwrap()),
            Box::new(ExpectedImprovement::noisy().score(&situation).unwrap()),
            Box::new(ExpectedImprovement::noisy().score(&pending).unwrap()),
            Box::new(KnowledgeGradient::new().score(&situation).unwrap()),
            Box::new(KnowledgeGradient::kgcp().score(&pending).unwrap()),
            Box::new(Pointwise::log_probability_of_improvement(&posterior, -0.3)),
            Box::new(DerivativeImprovement::new(&posterior, -0.3, 1).unwrap()),
            Box::new(EntropySearch::new(&posterior, &situation, &points).unwrap()),
            Box::new(PredictiveEntropySearch::new(&posterior, &situation, &points).unwrap()),
            Box::new(max_value_entropy(&posterior, &situation, &points).unwrap()),
            Box::new(TwoStep::new(&posterior, &situation, &points).unwrap()),
        ];
        for (index, score) in scores.iter().enumerate() {
            let at_zero = score.value(&[0.0]).unwrap();
            let elsewhere = score.value(&[0.7]).unwrap();
            assert!(at_zero < elsewhere, "score {index}, noise {noise}: {at_zero}, {elsewhere}");
        }
    }
}

#[test]
fn no_strategy_measures_where_the_kernel_is_zero() {
    let strategies: [&dyn Strategy; 13] = [
        &ExpectedImprovement::new(),
        &ExpectedImprovement::noisy(),
        &KnowledgeGradient::new(),
        &KnowledgeGradient::kgcp(),
        &KnowledgeGradient::discretized(50),
        &ConfidenceBound::ucb_pe(),
        &Thompson::new(),
        &Sequential::probability_of_improvement(0.01),
        &Sequential::derivative_improvement(1),
        &Sequential::entropy_search(),
        &Sequential::predictive_entropy_search(),
        &Sequential::max_value_entropy_search(),
        &Sequential::two_step(),
    ];
    for (kernel, noise) in [(SMOOTH, 0.0), (SMOOTH, 0.02), (BROWNIAN, 0.0)] {
        let posterior = kernel.given(VALUES, noise);
        let situation = Situation::new(&posterior, unit_box(1)).noise(Noise::variance(noise));
        for strategy in strategies.iter().filter(|s| !kernel.is_rough || s.name() != "deriv-ei") {
            let case = format!("{} on {kernel:?} with noise {noise}", strategy.name());
            let batch = strategy.propose(&situation, 2).unwrap_or_else(|e| panic!("{case}: {e}"));
            assert!(batch.points.iter().all(|x| (0.05..=1.0).contains(x)), "{case}: {batch:?}");
        }
    }
}
