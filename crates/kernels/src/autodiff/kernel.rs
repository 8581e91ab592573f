use std::fmt::Debug;
use std::sync::Arc;

use super::derivative::Slice;
use super::factor::Factor;
use super::{Real, short_name};
use crate::error::{check_finite, check_length, check_positive};
use crate::{Error, Functional, Hyperparameter, Kernel, NamedHyperparameter, Role};

/// k(a, b) for any kind of number. [`Autodiff`] makes a [`Kernel`] of it.
///
/// It reads its hyperparameters by position. A [`NamedFormula`](crate::NamedFormula) reads them by name.
pub trait Formula: Clone + Debug + Send + Sync + 'static {
    /// k(a, b). The hyperparameters come in their own units, in the order in which they were added.
    fn covariance<T: Real>(&self, a: &[T], b: &[T], hyperparameters: &[T]) -> T;

    /// The kernel's [`order`](Kernel::order). Lower it if the formula has a kink.
    fn order(&self) -> usize {
        4
    }

    /// Whether k is the product of a kernel on the first `leading` axes and one on the others, for
    /// all hyperparameters. The two factors are then found for you, and an average over the others
    /// costs about what a value does. Without that it takes a quadrature for each covariance.
    fn separates(&self, _leading: usize) -> bool {
        false
    }

    /// Identifies the kernel in messages and saved studies; the type's name by default.
    fn name(&self) -> String {
        short_name::<Self>()
    }
}

/// A kernel from a [`Formula`], with its derivatives to fourth order and its hyperparameters'
/// gradients by automatic differentiation.
///
/// ```
/// use slopewise_kernels::{Autodiff, Formula, Real, conformance};
///
/// #[derive(Clone, Debug)]
/// struct Wave;
/// impl Formula for Wave {
///     fn covariance<T: Real>(&self, a: &[T], b: &[T], p: &[T]) -> T {
///         (((a[0] - b[0]) * std::f64::consts::PI / p[0]).sin().powi(2) * -2.0).exp()
///     }
/// }
/// conformance::check(Autodiff::new(Wave, 1)?.positive("period", 0.05)?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Gradients take one pass through the formula for each axis or hyperparameter, and allocate nothing.
/// A radial kernel is much faster as a [`RadialFormula`](crate::RadialFormula).
#[derive(Clone, Debug)]
#[doc(alias = "automatic differentiation", alias = "custom kernel")]
pub struct Autodiff<F> {
    pub(super) formula: F,
    dimension: usize,
    pub(super) declared: Vec<Declared>,
    /// The hyperparameters in their own units.
    values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Declared {
    pub(super) name: Arc<str>,
    role: Role,
    pub(super) log_scale: bool,
}

impl<F: Formula> Autodiff<F> {
    /// The kernel of `formula` on points of `dimension` axes, with no hyperparameters yet.
    pub fn new(formula: F, dimension: usize) -> Result<Self, Error> {
        check_positive("the dimension", &[dimension as f64])?;
        Ok(Self { formula, dimension, declared: Vec::new(), values: Vec::new() })
    }

    /// Adds a positive hyperparameter, which is fitted on a log scale.
    pub fn positive(self, name: &str, value: f64) -> Result<Self, Error> {
        self.declare(name, Role::Shape, true, value)
    }

    /// Adds a positive hyperparameter that gets the prior of a lengthscale.
    pub fn lengthscale(self, name: &str, value: f64) -> Result<Self, Error> {
        self.declare(name, Role::Lengthscale, true, value)
    }

    /// Adds a positive hyperparameter that gets the prior of a variance.
    pub fn variance(self, name: &str, value: f64) -> Result<Self, Error> {
        self.declare(name, Role::Variance, true, value)
    }

    /// Adds a hyperparameter of either sign, on a scale where a change of 1 is large.
    pub fn real(self, name: &str, value: f64) -> Result<Self, Error> {
        self.declare(name, Role::Shape, false, value)
    }

    fn declare(
        mut self,
        name: &str,
        role: Role,
        log_scale: bool,
        value: f64,
    ) -> Result<Self, Error> {
        if self.declared.iter().any(|other| *other.name == *name) {
            return Err(Error::Invalid(format!("the hyperparameter `{name}` is added twice")));
        }
        let declared = Declared { name: name.into(), role, log_scale };
        self.values.push(declared.checked(value)?);
        self.declared.push(declared);
        Ok(self)
    }

    /// The formula that the kernel differentiates.
    pub fn formula(&self) -> &F {
        &self.formula
    }

    /// The hyperparameters in their own units, as the formula gets them.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// [`Kernel::with_hyperparameters`], keeping the type.
    pub(crate) fn refitted(&self, values: &[f64]) -> Result<Self, Error> {
        check_length("the hyperparameters", self.values.len(), values.len())?;
        let in_natural_units = self.declared.iter().zip(values).map(|(declared, &value)| {
            declared.checked(if declared.log_scale { value.exp() } else { value })
        });
        Ok(Self { values: in_natural_units.collect::<Result<_, _>>()?, ..self.clone() })
    }
}

impl Declared {
    fn checked(&self, value: f64) -> Result<f64, Error> {
        let check = if self.log_scale { check_positive } else { check_finite };
        match check("it", &[value]) {
            Ok(()) => Ok(value),
            Err(error) => {
                Err(Error::Invalid(format!("the hyperparameter `{}`: {error}", self.name)))
            }
        }
    }
}

impl<F: Formula> Kernel for Autodiff<F> {
    fn name(&self) -> String {
        self.formula.name()
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn order(&self) -> usize {
        self.formula.order().min(4)
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.evaluate_in(Slice::WHOLE, a, b)
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        let unconstrained = |(declared, &value): (&Declared, &f64)| {
            Hyperparameter::new(declared.role, if declared.log_scale { value.ln() } else { value })
        };
        self.declared.iter().zip(&self.values).map(unconstrained).collect()
    }

    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        let named = |(declared, &value): (&Declared, &f64)| {
            NamedHyperparameter::new(&*declared.name, value, declared.log_scale)
        };
        self.declared.iter().zip(&self.values).map(named).collect()
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        Ok(Arc::new(self.refitted(values)?))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        for (index, partial) in gradient.iter_mut().enumerate() {
            *partial = self.hyperparameter_derivative(a, b, index);
        }
    }

    fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        Factor::whole(self)?.separate(leading)
    }
}
