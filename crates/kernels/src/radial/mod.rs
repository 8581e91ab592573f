//! Kernels that depend on one scaled distance.

mod axis;
mod block;
mod circular;
mod contract;
mod embedding;
mod erased;
mod expand;
mod form;
mod gaussian_mean;
pub(crate) mod pairings;

use std::any::TypeId;
use std::sync::Arc;

use crate::error::{check_length, check_lengthscales, check_positive};
use crate::profile::{Curves, parameters};
use crate::{Error, Expansion, Functional, Functionals, Hyperparameter, Kernel, Measure};
use crate::{NamedHyperparameter, Profile, Role, SquaredExponential};
use axis::Axis;
pub use circular::Circular;
use erased::Erased;
pub use form::RadialForm;

/// k(a, b) = φ(½ Σ (aᵢ − bᵢ)²/ℓᵢ²) for a [`Profile`] φ, with a lengthscale ℓᵢ for each axis.
///
/// Its hyperparameters are the logs of the lengthscales, and then the profile's
/// [parameters](Profile::parameters). Wrap it in [`Scaled`](crate::Scaled) for a variance other than φ(0).
#[derive(Clone, Debug)]
pub struct Radial<P> {
    profile: P,
    curves: Curves,
    axes: Vec<Axis>,
    /// Whether every axis is ordered, which lets the innermost loops leave out the axes' caps.
    all_ordered: bool,
    /// Whether the axes share one lengthscale.
    isotropic: bool,
}

impl<P: Profile> Radial<P> {
    /// The kernel of `profile`, with one axis for each lengthscale.
    pub fn new(profile: P, lengthscales: &[f64]) -> Result<Self, Error> {
        check_lengthscales(lengthscales)?;
        parameters::check(&profile)?;
        let curves = profile.curves();
        let axes = lengthscales.iter().map(|&scale| Axis::new(scale, None)).collect();
        Ok(Self { profile, curves, axes, all_ordered: true, isotropic: false })
    }

    /// The kernel of `profile` with one lengthscale for all axes, whose log is its only
    /// hyperparameter.
    pub fn isotropic(profile: P, dimension: usize, lengthscale: f64) -> Result<Self, Error> {
        Ok(Self { isotropic: true, ..Self::new(profile, &vec![lengthscale; dimension])? })
    }

    fn with_axes(&self, axes: Vec<Axis>) -> Self {
        let all_ordered = axes.iter().all(|axis| axis.categories.is_none());
        Self { axes, all_ordered, ..self.clone() }
    }

    fn refitted(&self, values: &[f64]) -> Result<Self, Error> {
        let count = self.fitted_axes().len();
        check_length("the hyperparameters", count + self.curves.slopes.len(), values.len())?;
        let (log_lengthscales, of_profile) = values.split_at(count);
        let profile = parameters::refitted(&self.profile, of_profile)?;
        let axes = axis::refitted(&self.axes, log_lengthscales)?;
        Ok(Self { curves: profile.curves(), profile, axes, ..*self })
    }

    /// Makes `axis` hold the index of one of `categories` categories, any two of which are a
    /// distance of 1 apart.
    pub fn unordered(mut self, axis: usize, categories: usize) -> Result<Self, Error> {
        check_positive("the number of categories", &[categories as f64])?;
        let axis = self.axes.get_mut(axis).ok_or_else(|| Error::no_axis(axis))?;
        *axis = Axis::new(axis.lengthscale, Some(categories));
        Ok(Self { all_ordered: false, ..self })
    }

    /// The profile φ.
    pub fn profile(&self) -> &P {
        &self.profile
    }

    /// Whether the axes share one lengthscale.
    pub fn is_isotropic(&self) -> bool {
        self.isotropic
    }

    /// The lengthscale ℓ of each axis.
    pub fn lengthscales(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.lengthscale).collect()
    }

    /// An axis for each lengthscale that is fitted.
    fn fitted_axes(&self) -> &[Axis] {
        if self.isotropic { &self.axes[..self.axes.len().min(1)] } else { &self.axes }
    }

    fn erased(&self) -> Erased<'_> {
        Erased {
            curve: &*self.curves.profile,
            slopes: &self.curves.slopes,
            axes: &self.axes,
            all_ordered: self.all_ordered,
            isotropic: self.isotropic,
        }
    }

    fn is_gaussian(&self) -> bool {
        TypeId::of::<P>() == TypeId::of::<SquaredExponential>()
    }
}

impl Radial<SquaredExponential> {
    /// A kernel for categories alone: ∏ exp(−[aᵢ ≠ bᵢ]/(2ℓᵢ²)), with `categories[i]` on axis i.
    pub fn categorical(categories: &[usize], lengthscales: &[f64]) -> Result<Self, Error> {
        check_length("the lengthscales", categories.len(), lengthscales.len())?;
        let kernel = Self::new(SquaredExponential, lengthscales)?;
        categories
            .iter()
            .enumerate()
            .try_fold(kernel, |kernel, (axis, &count)| kernel.unordered(axis, count))
    }
}

impl<P: Profile> Kernel for Radial<P> {
    fn name(&self) -> String {
        let name = self.profile.name();
        if self.isotropic { format!("isotropic {name}") } else { name }
    }

    fn dimension(&self) -> usize {
        self.axes.len()
    }

    fn order(&self) -> usize {
        self.profile.order().min(4)
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.erased().evaluate(a, b)
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        let log = |axis: &Axis| Hyperparameter::new(Role::Lengthscale, axis.lengthscale.ln());
        self.fitted_axes()
            .iter()
            .map(log)
            .chain(parameters::hyperparameters(&self.profile))
            .collect()
    }

    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        let mut named = match (&self.axes[..], self.isotropic) {
            ([axis, ..], true) => {
                vec![NamedHyperparameter::new("lengthscale", axis.lengthscale, true)]
            }
            _ => NamedHyperparameter::each("lengthscale", &self.lengthscales(), true),
        };
        named.extend(self.profile.parameters());
        named
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        Ok(Arc::new(self.refitted(values)?))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        self.erased().hyperparameter_gradient(a, b, gradient);
    }

    fn categories(&self, axis: usize) -> Option<usize> {
        self.axes.get(axis)?.categories
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        self.erased().block(a, b, out);
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        self.erased().expand(at, sum, gradient)
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        self.erased().contract(rows, weights, gradient)
    }

    fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        let part = |axes: &[Axis]| Arc::new(self.with_axes(axes.to_vec())) as _;
        let (first, second) = self.axes.split_at_checked(leading)?;
        self.is_gaussian().then(|| [part(first), part(second)])
    }

    fn closed_form_mean(&self, measure: &Measure, b: Functional<'_>) -> Option<f64> {
        if !self.is_gaussian() || !self.all_ordered {
            return None;
        }
        gaussian_mean::mean(&self.lengthscales(), measure, b)
    }

    fn radial(&self) -> Option<RadialForm> {
        self.all_ordered.then(|| RadialForm::new(self.curves.clone(), self.lengthscales()))
    }
}
