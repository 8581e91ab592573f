//! A user's own kernel and strategy.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use rayon::prelude::*;
use slopewise::acquisition::{Batch, Situation, Strategy};
use slopewise::kernels::{Functional, Hyperparameter, Kernel, Role, conformance};

use super::*;

/// A sum of waves in the plane, with a log lengthscale. It has only the required methods.
#[derive(Debug)]
pub(super) struct Waves(pub(super) f64);

impl Waves {
    /// The covariance, and its derivative in the log lengthscale.
    fn both(&self, a: Functional<'_>, b: Functional<'_>) -> [f64; 2] {
        (1..=24).map(f64::from).fold([0.0; 2], |[value, slope], k| {
            let along = |v: &[f64]| {
                0.1 * k * (-self.0).exp() * (v[0] * (2.4 * k).cos() + v[1] * (2.4 * k).sin())
            };
            let size: f64 = a.directions().iter().chain(b.directions()).map(|u| along(u)).product();
            let (gap, order) = (along(a.x()) - along(b.x()), (a.order() + b.order()) as f64);
            let (sine, cosine) =
                (gap + FRAC_PI_2 * (a.order() as f64 - b.order() as f64)).sin_cos();
            [value + size * cosine / 24.0, slope + size * (gap * sine - order * cosine) / 24.0]
        })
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
    Method::ALL.par_iter().for_each(|&method| {
        let mut study =
            exact(plane()).kernel(Waves(-1.0)).method(method).initial_trials(12).build().unwrap();
        run(&mut study, 13, bowl);
        assert!(
            bowl(&study.model().unwrap().recommend(Basis::Model).unwrap().params.reals()) < 2e-3,
            "{method}"
        );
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

    fn propose(&self, _: &Situation<'_>, count: usize) -> Result<Batch, acquisition::Error> {
        Ok(Batch::new(vec![self.0; count]))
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
