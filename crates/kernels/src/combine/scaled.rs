use std::sync::Arc;

use slopewise_numerics::simd::dispatch;

use crate::error::{check_length, check_positive};
use crate::{
    Error, Expansion, Functional, Functionals, Hyperparameter, IntoKernel, Kernel, Measure,
    NamedHyperparameter, RadialForm, Role,
};

/// σ²k. Its hyperparameters are log σ², then those of k.
#[derive(Clone, Debug)]
pub struct Scaled {
    kernel: Arc<dyn Kernel>,
    variance: f64,
}

impl Scaled {
    /// `kernel` times `variance`, which is σ².
    pub fn new(kernel: impl IntoKernel, variance: f64) -> Result<Self, Error> {
        check_positive("the variance", &[variance])?;
        Ok(Self { kernel: kernel.into_kernel(), variance })
    }

    /// The variance σ².
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The kernel k that is scaled.
    pub fn inner(&self) -> &dyn Kernel {
        &*self.kernel
    }

    fn scale(&self, values: &mut [f64]) {
        dispatch(
            #[inline(always)]
            || values.iter_mut().for_each(|value| *value *= self.variance),
        );
    }
}

impl Kernel for Scaled {
    fn name(&self) -> String {
        format!("scaled {}", self.kernel.name())
    }

    fn dimension(&self) -> usize {
        self.kernel.dimension()
    }

    fn order(&self) -> usize {
        self.kernel.order()
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.variance * self.kernel.evaluate(a, b)
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        [
            vec![Hyperparameter::new(Role::Variance, self.variance.ln())],
            self.kernel.hyperparameters(),
        ]
        .concat()
    }

    /// `variance`, and then the hyperparameters of k. If k has a `variance` too, its names start
    /// with `inner.`.
    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        let mut named = self.kernel.named_hyperparameters();
        if named.iter().any(|hyperparameter| hyperparameter.name == "variance") {
            named = NamedHyperparameter::prefixed("inner.", named);
        }
        named.insert(0, NamedHyperparameter::new("variance", self.variance, true));
        named
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        check_length("the hyperparameters", 1 + self.kernel.hyperparameters().len(), values.len())?;
        Ok(Arc::new(Self::new(self.kernel.with_hyperparameters(&values[1..])?, values[0].exp())?))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        gradient[0] = self.kernel.evaluate(a, b);
        self.kernel.hyperparameter_gradient(a, b, &mut gradient[1..]);
        self.scale(gradient);
    }

    fn categories(&self, axis: usize) -> Option<usize> {
        self.kernel.categories(axis)
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        self.kernel.block(a, b, out);
        self.scale(out);
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        let value = self.kernel.expand(at, sum, gradient);
        for partial in gradient {
            *partial *= self.variance;
        }
        self.variance * value
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        gradient[0] = self.kernel.contract(rows, weights, &mut gradient[1..]);
        self.scale(gradient);
        gradient[0]
    }

    fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        let [kernel, trailing] = self.kernel.separate(leading)?;
        Some([Arc::new(Self { kernel, variance: self.variance }), trailing])
    }

    fn closed_form_mean(&self, measure: &Measure, b: Functional<'_>) -> Option<f64> {
        Some(self.variance * self.kernel.closed_form_mean(measure, b)?)
    }

    fn radial(&self) -> Option<RadialForm> {
        Some(self.kernel.radial()?.scaled(self.variance))
    }
}
