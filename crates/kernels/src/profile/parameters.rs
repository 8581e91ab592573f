//! A profile's parameters as hyperparameters of its kernel.

use std::sync::Arc;

use super::{Curve, Profile};
use crate::{Error, Hyperparameter, NamedHyperparameter, Role};

/// Refuses a profile that lists parameters, but cannot set them or give its slopes in them.
pub(crate) fn check(profile: &impl Profile) -> Result<(), Error> {
    /// The s at which a profile is checked: one lengthscale away, where no profile is singular.
    const S: f64 = 0.5;
    for (index, parameter) in profile.parameters().iter().enumerate() {
        let refuse = |problem: String| {
            let name = profile.name();
            Error::Invalid(format!("the parameter `{}` of {name}: {problem}", parameter.name))
        };
        parameter.check().map_err(|error| refuse(error.to_string()))?;
        if profile.parameter_derivative(index, 0, S).is_nan() {
            return Err(refuse("its slope is NaN: write `Profile::parameter_derivative`".into()));
        }
    }
    let values: Vec<f64> = profile.parameters().iter().map(|parameter| parameter.value).collect();
    profile.with_parameters(&values).map(drop).map_err(|error| {
        let name = profile.name();
        Error::Invalid(format!("{name} needs a `with_parameters` that takes its own: {error}"))
    })
}

pub(crate) fn hyperparameters(profile: &impl Profile) -> impl Iterator<Item = Hyperparameter> {
    let parameters = profile.parameters().into_iter();
    parameters.map(|parameter| Hyperparameter::new(Role::Shape, parameter.unconstrained()))
}

/// The profile with these `values` of its [`hyperparameters`].
pub(crate) fn refitted<P: Profile>(profile: &P, values: &[f64]) -> Result<P, Error> {
    let in_units = |(parameter, &value): (NamedHyperparameter, &f64)| {
        let value = if parameter.log_scale { value.exp() } else { value };
        NamedHyperparameter { value, ..parameter }.check().map(|()| value)
    };
    let values: Result<Vec<f64>, Error> =
        profile.parameters().into_iter().zip(values).map(in_units).collect();
    profile.with_parameters(&values?)
}

/// ∂φ/∂θ for each of the profile's [`hyperparameters`] θ. A kernel is linear in its profile, so each
/// takes φ's place in any loop to give that loop's derivative.
pub(super) fn slopes<P: Profile>(profile: &P) -> Vec<Arc<dyn Curve>> {
    let slope = |(index, parameter): (usize, NamedHyperparameter)| {
        let rate = if parameter.log_scale { parameter.value } else { 1.0 };
        Arc::new(Slope { profile: profile.clone(), index, rate }) as _
    };
    profile.parameters().into_iter().enumerate().map(slope).collect()
}

/// The slope of a profile in one of its parameters, times `rate`.
#[derive(Clone, Debug)]
struct Slope<P> {
    profile: P,
    index: usize,
    rate: f64,
}

impl<P: Profile> Profile for Slope<P> {
    fn name(&self) -> String {
        self.profile.name()
    }

    #[inline(always)]
    fn derivative(&self, n: usize, s: f64) -> f64 {
        self.rate * self.profile.parameter_derivative(self.index, n, s)
    }
}
