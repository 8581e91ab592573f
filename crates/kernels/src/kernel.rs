use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use crate::error::{check_finite, check_positive};
use crate::{
    Error, Expansion, Functional, Functionals, Hyperparameter, Measure, NamedHyperparameter,
    RadialForm, plain,
};

/// The covariance function of a Gaussian process, with its derivatives.
///
/// Callers want [`covariance`](Self::covariance), which checks its arguments. The methods marked
/// *unchecked* are for implementers and hot loops: their caller guarantees that functionals pass
/// [`check`](Self::check) and that buffers have the stated lengths.
///
/// Most kernels are far shorter as a [`Formula`](crate::Formula), a
/// [`RadialFormula`](crate::RadialFormula) or a [`Profile`](crate::Profile).
pub trait Kernel: Any + Debug + Send + Sync {
    /// Identifies the kernel in messages and saved studies. It must not depend on hyperparameters.
    fn name(&self) -> String;

    /// The number of axes.
    fn dimension(&self) -> usize;

    /// The total order, at most 4, to which derivatives are continuous, however it is split between
    /// the two arguments. The process has half as many.
    fn order(&self) -> usize;

    /// cov(a, b), unchecked.
    ///
    /// Gradients of acquisition functions ask for one order more than [`order`](Self::order).
    /// Where that derivative jumps, give the middle of the jump.
    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64;

    /// The numbers that fitting may change.
    fn hyperparameters(&self) -> Vec<Hyperparameter>;

    /// A copy of the kernel with other values of its hyperparameters, in the order of
    /// [`hyperparameters`](Self::hyperparameters).
    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error>;

    /// Writes the derivative of cov(a, b) in each hyperparameter. Unchecked.
    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]);

    /// The hyperparameters by name and in their own units, in the order of
    /// [`hyperparameters`](Self::hyperparameters). By default each is named for its role.
    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        NamedHyperparameter::by_role(&self.hyperparameters())
    }

    /// The hyperparameter of this name, in its own units.
    ///
    /// ```
    /// use slopewise_kernels::{Kernel, Matern52, Radial, Scaled};
    ///
    /// let kernel = Scaled::new(Radial::new(Matern52, &[0.3, 2.0])?, 1.5)?;
    /// assert_eq!(kernel.hyperparameter("lengthscale[1]")?, 2.0);
    /// assert_eq!(kernel.with_hyperparameter("variance", 1.0)?.hyperparameter("variance")?, 1.0);
    /// # Ok::<(), slopewise_kernels::Error>(())
    /// ```
    fn hyperparameter(&self, name: &str) -> Result<f64, Error> {
        let named = self.named_hyperparameters();
        Ok(named[position(&named, name)?].value)
    }

    /// A copy of the kernel with another value, in its own units, for the hyperparameter of this
    /// name.
    fn with_hyperparameter(&self, name: &str, value: f64) -> Result<Arc<dyn Kernel>, Error> {
        let named = self.named_hyperparameters();
        let changed = position(&named, name)?;
        let fitted = if named[changed].log_scale {
            check_positive("this hyperparameter", &[value])?;
            value.ln()
        } else {
            value
        };
        let all = self.hyperparameters().into_iter().enumerate();
        let values: Vec<f64> =
            all.map(|(i, h)| if i == changed { fitted } else { h.value }).collect();
        self.with_hyperparameters(&values)
    }

    /// If `axis` is unordered, the number of its categories. Coordinates there are indices, and
    /// derivatives along it are zero.
    fn categories(&self, _axis: usize) -> Option<usize> {
        None
    }

    /// Refuses a functional that does not lie in this kernel's space. Like
    /// [`check_order`](Self::check_order) and [`covariance`](Self::covariance), it follows from the
    /// trait's other methods: models and combinations of kernels do not heed an override.
    fn check(&self, functional: Functional<'_>) -> Result<(), Error> {
        functional.check(self.dimension())?;
        check_categories(self, functional.x())
    }

    /// Refuses a total order of differentiation that this kernel does not have.
    fn check_order(&self, needed: usize) -> Result<(), Error> {
        if needed > self.order() {
            return Err(Error::TooRough { kernel: self.name(), order: self.order(), needed });
        }
        Ok(())
    }

    /// The covariance of two functionals, cov(a, b), after checking them.
    fn covariance(&self, a: Functional<'_>, b: Functional<'_>) -> Result<f64, Error> {
        self.check_order(a.order() + b.order())?;
        self.check(a)?;
        self.check(b)?;
        let value = self.evaluate(a, b);
        check_finite("the kernel's value", &[value])?;
        Ok(value)
    }

    /// Writes cov(aᵢ, bⱼ) at `out[i * b.len() + j]`. Unchecked; override it for speed.
    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        plain::block(&self, a, b, out);
    }

    /// Returns Σ wⱼ cov(at, bⱼ), and writes its gradient in the point of `at`. Unchecked; override
    /// it for speed.
    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        plain::expand(&self, at, sum, gradient)
    }

    /// Returns Σ Wᵢⱼ cov(rowsᵢ, rowsⱼ) for a symmetric matrix W, and writes its gradient in the
    /// hyperparameters. Unchecked; override it for speed.
    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        plain::contract(&self, rows, weights, gradient)
    }

    /// If the kernel is the product of one on the first `leading` axes and one on the others,
    /// those two. Averages over the others then cost no more than values.
    fn separate(&self, _leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        None
    }

    /// ∫ cov(f(w), b) dp(w) over all axes, if it has a closed form. Unchecked.
    fn closed_form_mean(&self, _measure: &Measure, _b: Functional<'_>) -> Option<f64> {
        None
    }

    /// If the kernel is a function of one scaled distance over ordered axes, that function.
    fn radial(&self) -> Option<RadialForm> {
        None
    }
}

impl dyn Kernel {
    /// The kernel as its own type, if that is `K`: the way to the getters of a fitted kernel.
    pub fn downcast_ref<K: Kernel>(&self) -> Option<&K> {
        (self as &dyn Any).downcast_ref()
    }
}

fn position(named: &[NamedHyperparameter], name: &str) -> Result<usize, Error> {
    named.iter().position(|hyperparameter| hyperparameter.name == name).ok_or_else(|| {
        let names: Vec<&str> = named.iter().map(|hyperparameter| &*hyperparameter.name).collect();
        Error::Invalid(format!("the kernel has no hyperparameter `{name}`, only {names:?}"))
    })
}

/// Whether `value` is the index of one of `count` categories.
pub fn is_category(value: f64, count: usize) -> bool {
    value.fract() == 0.0 && (0.0..count as f64).contains(&value)
}

pub(crate) fn check_categories(kernel: &(impl Kernel + ?Sized), x: &[f64]) -> Result<(), Error> {
    for (axis, &value) in x.iter().enumerate() {
        if kernel.categories(axis).is_some_and(|count| !is_category(value, count)) {
            let what = "a coordinate on an unordered axis";
            return Err(Error::range(what, "the index of a category", value));
        }
    }
    Ok(())
}

/// A kernel, or one that is already shared.
pub trait IntoKernel {
    /// The kernel as a shared trait object.
    fn into_kernel(self) -> Arc<dyn Kernel>;
}

impl<K: Kernel> IntoKernel for K {
    fn into_kernel(self) -> Arc<dyn Kernel> {
        Arc::new(self)
    }
}

impl IntoKernel for Arc<dyn Kernel> {
    fn into_kernel(self) -> Arc<dyn Kernel> {
        self
    }
}
