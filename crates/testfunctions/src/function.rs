use std::fmt;
use std::sync::Arc;

use crate::dual::Dual;
use crate::error::check_point;
use crate::{Error, Observer};

/// Returns the value, and writes as many partials as there is room for: none or all.
type Formula = dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync;

/// A function on a box, with its gradient and its minimum.
#[derive(Clone)]
pub struct TestFunction {
    pub(crate) name: String,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) minimizer: Vec<f64>,
    pub(crate) formula: Arc<Formula>,
}

impl TestFunction {
    pub(crate) fn new(
        name: impl Into<String>,
        bounds: Vec<(f64, f64)>,
        minimizer: impl Into<Vec<f64>>,
        f: impl Fn(&[Dual]) -> Dual + Send + Sync + 'static,
    ) -> Self {
        let formula = move |x: &[f64], gradient: &mut [f64]| {
            let along = |axis: usize| {
                f(&x.iter()
                    .enumerate()
                    .map(|(i, &x)| Dual(x, f64::from(i == axis)))
                    .collect::<Vec<_>>())
            };
            gradient.iter_mut().enumerate().for_each(|(axis, partial)| *partial = along(axis).1);
            along(0).0
        };
        Self { name: name.into(), bounds, minimizer: minimizer.into(), formula: Arc::new(formula) }
    }

    /// The function's name, such as `hartmann6`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The ends of each axis of the function's usual box. It is defined beyond them too.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// A point where the function is least, unless the function that made it says otherwise.
    pub fn minimizer(&self) -> &[f64] {
        &self.minimizer
    }

    /// The function's value at its [minimizer](Self::minimizer).
    pub fn minimum(&self) -> f64 {
        (self.formula)(&self.minimizer, &mut [])
    }

    /// The function's value at `x`.
    pub fn value(&self, x: &[f64]) -> Result<f64, Error> {
        check_point(x, self.bounds.len()).map(|()| (self.formula)(x, &mut []))
    }

    /// The function's value and gradient at `x`.
    pub fn value_and_gradient(&self, x: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let mut gradient = vec![0.0; x.len()];
        check_point(x, self.bounds.len()).map(|()| ((self.formula)(x, &mut gradient), gradient))
    }

    /// A wrapper that can add seeded noise and hide partials.
    pub fn observer(&self, seed: u64) -> Observer {
        Observer::new(self.clone(), seed)
    }
}

impl fmt::Debug for TestFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
