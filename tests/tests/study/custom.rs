//! A user's own kernel and strategy.

use std::f64::consts::FRAC_PI_2;
use std::sync::{Arc, LazyLock};

use rayon::prelude::*;
use slopewise::acquisition::{Batch, Feature, Pointwise, Sequential, Situation, Strategy};
use slopewise::kernels::{Functional, Hyperparameter, Kernel, Role, conformance};

use super::*;

/// A sum of waves in the plane, with a log lengthscale. It has only the required methods.
#[derive(Debug)]
pub(super) struct Waves(pub(super) f64);

impl Waves {
    /// The covariance, and its derivative in the log lengthscale.
    fn both(&self, a: Functional<'_>, b: Functional<'_>) -> [f64; 2] {
        static WAVES: LazyLock<[[f64; 2]; 24]> = LazyLock::new(|| {
            std::array::from_fn(|index| {
                let k = 1.0 + index as f64;
                [0.1 * k * (2.4 * k).cos(), 0.1 * k * (2.4 * k).sin()]
            })
        });
        let rate = (-self.0).exp();
        let gap = [a.x()[0] - b.x()[0], a.x()[1] - b.x()[1]];
        let order = (a.order() + b.order()) as f64;
        let shift = FRAC_PI_2 * (a.order() as f64 - b.order() as f64);
        let directions = [a.directions(), b.directions()].concat();
        let mut value = 0.0;
        let mut slope = 0.0;
        for &[u, v] in &*WAVES {
            let mut size = 1.0 / 24.0;
            for direction in &directions {
                size *= rate * (u * direction[0] + v * direction[1]);
            }
            let phase = rate * (u * gap[0] + v * gap[1]);
            let (sine, cosine) = (phase + shift).sin_cos();
            value += size * cosine;
            slope += size * (phase * sine - order * cosine);
        }
        [value, slope]
    }
}

impl Kernel for Waves {
    fn name(&self) -> String {
        "waves".into()
    }

    fn dimension(&self) -> usize {
        2
    }

    fn order(&self) -> usize {
        4
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.both(a, b)[0]
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        vec![Hyperparameter::new(Role::Lengthscale, self.0)]
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, kernels::Error> {
        Ok(Arc::new(Self(values[0])))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        gradient[0] = self.both(a, b)[1];
    }
}

#[test]
fn a_general_kernel_works_in_every_method_and_in_averages() {
    conformance::check(Waves(-1.0)).unwrap();
    let bowl = |x: &[f64]| (x[0] - 0.4).powi(2) + (x[1] - 0.6).powi(2);
    // The regret of the best trial: the model alone would find this bowl's bottom from any design.
    let regret = |builder: StudyBuilder| {
        let mut study = builder.kernel(Waves(-1.0)).initial_trials(6).build().unwrap();
        for x in [[0.1, 0.1], [0.9, 0.2], [0.1, 0.9], [0.8, 0.9], [0.5, 0.3], [0.7, 0.6]] {
            study.add(at(&x), bowl(&x)).unwrap();
        }
        run(&mut study, 10, bowl);
        study.trials().iter().filter_map(Trial::value).fold(f64::MAX, f64::min)
    };
    assert!(regret(exact(plane()).strategy(Always(0.0))) > 0.05);
    Method::ALL.par_iter().for_each(|&method| {
        let regret = regret(exact(plane()).method(method));
        // PI creeps, and PES measures around the optimum. Both must still halve the design's 0.09.
        let is_slow = matches!(method, Method::Pi | Method::PredictiveEntropySearch);
        assert!(regret < if is_slow { 0.045 } else { 2e-3 }, "{method}: {regret}");
    });
    let builder = exact(line())
        .kernel(Waves(-1.0))
        .environment("w", Environment::values([0.2, 0.9], [1.0, 1.0]));
    assert_abs_diff_eq!(
        run(&mut builder.initial_trials(8).build().unwrap(), 10, bowl).best.params.reals()[0],
        0.4,
        epsilon = 0.02
    );
}

struct Always(f64);

impl Strategy for Always {
    fn name(&self) -> String {
        "always".into()
    }

    fn propose(&self, now: &Situation<'_>, count: usize) -> Result<Batch, acquisition::Error> {
        Ok(Batch::new(vec![self.0; count * now.domain().dimension()]))
    }
}

#[test]
fn a_strategy_is_followed_unless_it_leaves_the_space() {
    let ask = |x: f64| {
        given(exact(line()).strategy(Always(x)), [(0.1, 1.0), (0.5, 0.0), (0.9, 2.0)])
            .ask()
            .map(|trial| trial.params().reals())
    };
    assert_eq!(ask(0.25).unwrap(), [0.25]);
    assert!(
        ask(1.5).unwrap_err().to_string().contains("the strategy always") && ask(f64::NAN).is_err()
    );
}

/// It refuses to be asked for what it was declared to lack.
fn bound_without(feature: Feature, width: f64) -> Sequential {
    let bound = Sequential::new("bound", move |posterior, _| {
        Ok(Box::new(Pointwise::lower_confidence_bound(posterior, width)))
    });
    bound.without(feature)
}

#[test]
fn a_strategy_without_batches_is_asked_for_one_point_at_a_time() {
    // Of width 0 it is greedy, and what it is told of pending points does not move it.
    for width in [2.0, 0.0] {
        let builder = exact(line()).strategy(bound_without(Feature::Batches, width));
        let mut study = given(builder, [(0.1, 1.0), (0.5, 0.0), (0.9, 2.0)]);
        assert_eq!(study.ask_batch(3).unwrap().len(), 3);
        // Those are pending.
        study.ask().unwrap();
        assert!(least_gap(points(&study).split_off(3)) > 1e-3, "{:?}", points(&study));
    }
}

#[test]
fn a_strategy_without_constraints_survives_failures_and_leaves_them() {
    for count in [1, 2] {
        let strategy = bound_without(Feature::Constraints, 2.0).without(Feature::Batches);
        let mut study = exact(line()).strategy(strategy).build().unwrap();
        // The values lead downhill into the region that fails.
        let budget = Budget::evaluations(16).batch(count);
        let finished = run(&mut study, budget, |x| if x[0] > 0.7 { f64::NAN } else { -x[0] });
        assert_eq!(study.trials().len(), 16);
        assert!(finished.best.params.reals()[0] > 0.68, "{:?}", points(&study));
        // The optimum is at the edge, so trials go on failing, but only ever nearer to it.
        let failures: Vec<f64> = points(&study).into_iter().filter(|&x| x > 0.7).collect();
        assert!(
            failures.len() > 2 && failures[2..].iter().all(|&x| x < failures[0]),
            "{failures:?}"
        );
        assert!(points(&study)[12..].iter().all(|&x| x < 0.71), "{:?}", points(&study));
    }
    let constrained =
        exact(line()).constraint("g", ..=0.0).strategy(bound_without(Feature::Constraints, 2.0));
    assert!(matches!(constrained.build(), Err(Error::Unsupported(_))));
}

#[test]
fn a_failure_steers_such_a_strategy_only_nearby_and_only_if_failures_are_learned() {
    let ask = |failed: f64, learns: bool| {
        let builder = exact(line()).strategy(bound_without(Feature::Constraints, 0.0));
        let bowl = [0.0, 0.2, 0.5, 0.8, 1.0].map(|x: f64| (x, (x - 0.4).powi(2)));
        let data = bowl.into_iter().chain([(failed, f64::NAN)]);
        given(builder.learn_failures(learns), data).ask().unwrap().params().reals()[0]
    };
    assert_abs_diff_eq!(ask(0.5001, true), 0.4, epsilon = 0.02);
    assert_abs_diff_eq!(ask(0.38, false), 0.4, epsilon = 0.02);
    assert_abs_diff_eq!(ask(0.38, true), 0.44, epsilon = 0.005);
}

#[test]
fn a_strategy_sees_the_declared_range_however_little_the_rules_leave() {
    let space = Space::builder().real("x", 0.0..=1024.0).rule("x <= 10").build().unwrap();
    let builder = exact(space).strategy(Always(1.0 / 256.0));
    let mut study = given(builder, [(1.0, 1.0), (5.0, 0.0), (9.0, 2.0)]);
    assert_eq!(study.ask().unwrap().params().reals(), [4.0]);
}

#[test]
fn a_kernel_that_sees_crowded_values_linearly_is_still_offered_each() {
    let space = Space::builder().parameter("x", Range::Values(vec![0.0, 1.0, 2.0, 3.0, 1e12]));
    let kernel = kernels::Radial::new(kernels::Matern32, &[0.3]).unwrap();
    let mut study = exact(space.build().unwrap()).kernel(kernel).build().unwrap();
    run(&mut study, 9, |x| x[0].atan());
    assert_eq!(study.trials().len(), 5);
}
