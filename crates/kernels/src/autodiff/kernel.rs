use std::fmt::Debug;
use std::sync::Arc;

use super::jet::HyperDual;
use super::{Real, short_name};
use crate::error::{check_finite, check_length, check_positive};
use crate::{Error, Functional, Hyperparameter, Kernel, NamedHyperparameter, Role};

/// k(a, b) for any kind of number. [`Autodiff`] makes a [`Kernel`] of it.
pub trait Formula: Clone + Debug + Send + Sync + 'static {
    /// k(a, b). The hyperparameters come in their own units, in the order in which they were added.
    fn covariance<T: Real>(&self, a: &[T], b: &[T], hyperparameters: &[T]) -> T;

    /// The kernel's [`order`](Kernel::order). Lower it if the formula has a kink.
    fn order(&self) -> usize {
        4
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
/// Gradients take one pass through the formula for each axis or hyperparameter. A radial kernel is
/// much faster as a [`RadialFormula`](crate::RadialFormula).
#[derive(Clone, Debug)]
#[doc(alias = "automatic differentiation", alias = "custom kernel")]
pub struct Autodiff<F> {
    formula: F,
    dimension: usize,
    declared: Vec<Declared>,
    /// The hyperparameters in their own units.
    values: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Declared {
    name: Arc<str>,
    role: Role,
    log_scale: bool,
}

impl<F: Formula> Autodiff<F> {
    /// On points of `dimension` axes, with no hyperparameters yet.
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

    /// The formula.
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
        let own_units = self.declared.iter().zip(values).map(|(declared, &value)| {
            declared.checked(if declared.log_scale { value.exp() } else { value })
        });
        Ok(Self { values: own_units.collect::<Result<_, _>>()?, ..self.clone() })
    }

    /// The derivative along the directions of `a` and `b`, each times `side`, and in one
    /// hyperparameter if that is given.
    fn derivative(
        &self,
        a: Functional<'_>,
        b: Functional<'_>,
        side: f64,
        by: Option<usize>,
    ) -> f64 {
        match a.order() + b.order() + usize::from(by.is_some()) {
            0 => self.formula.covariance(a.x(), b.x(), &self.values),
            1 => self.mixed::<2>(a, b, side, by),
            2 => self.mixed::<4>(a, b, side, by),
            3 => self.mixed::<8>(a, b, side, by),
            4 => self.mixed::<16>(a, b, side, by),
            5 => self.mixed::<32>(a, b, side, by),
            // `Kernel::covariance` refuses these orders.
            _ => f64::NAN,
        }
    }

    /// Each direction gets a variable of its own, and the last term is the derivative along all.
    fn mixed<const N: usize>(
        &self,
        a: Functional<'_>,
        b: Functional<'_>,
        side: f64,
        by: Option<usize>,
    ) -> f64 {
        let inputs = a.x().iter().chain(b.x()).chain(&self.values);
        let mut inputs: Vec<HyperDual<N>> = inputs.map(|&value| value.into()).collect();
        let (at_a, rest) = inputs.split_at_mut(self.dimension);
        let (at_b, hyperparameters) = rest.split_at_mut(self.dimension);
        let mut term = 1;
        for (point, functional) in [(&mut *at_a, a), (&mut *at_b, b)] {
            for direction in functional.directions() {
                for (x, u) in point.iter_mut().zip(*direction) {
                    x.0[term] = side * u;
                }
                term *= 2;
            }
        }
        if let Some(index) = by {
            let rate = if self.declared[index].log_scale { self.values[index] } else { 1.0 };
            hyperparameters[index].0[term] = rate;
        }
        self.formula.covariance(at_a, at_b, hyperparameters).0[N - 1]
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
        let order = a.order() + b.order();
        let forward = self.derivative(a, b, 1.0, None);
        if order <= self.order() {
            return forward;
        }
        // This derivative may jump. Reversing every direction reaches the other side of a kink.
        let backward = self.derivative(a, b, -1.0, None);
        forward.midpoint(if order.is_multiple_of(2) { backward } else { -backward })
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
            *partial = self.derivative(a, b, 1.0, Some(index));
        }
    }
}
