//! Kernels that are not radial. Each is a [`Formula`].

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use crate::error::check_length;
use crate::{
    Autodiff, Error, Formula, Functional, Hyperparameter, Kernel, NamedHyperparameter, Real,
};

/// The periodic kernel k(a, b) = exp(−2 Σ sin²(π(aᵢ − bᵢ)/pᵢ)/ℓᵢ²), which repeats with period pᵢ
/// along axis i (MacKay 1998). Infinitely smooth.
///
/// ℓᵢ has no unit: below about 1, each period has finer detail than a sine. Its hyperparameters are
/// the logs of `lengthscale[i]`, and then of `period[i]`. The likelihood has many local maxima in a
/// period, so start a fit near the right one.
#[derive(Clone, Debug)]
#[doc(alias = "ExpSineSquared")]
pub struct Periodic(Autodiff<PeriodicFormula>);

impl Periodic {
    /// The kernel with a lengthscale and a period for each axis.
    pub fn new(lengthscales: &[f64], periods: &[f64]) -> Result<Self, Error> {
        check_length("the periods", lengthscales.len(), periods.len())?;
        let kernel = Autodiff::new(PeriodicFormula, periods.len())?;
        let kernel = add_each(kernel, "lengthscale", lengthscales, Autodiff::positive)?;
        add_each(kernel, "period", periods, Autodiff::positive).map(Self)
    }

    /// The lengthscale ℓ of each axis.
    pub fn lengthscales(&self) -> &[f64] {
        &self.0.values()[..self.dimension()]
    }

    /// The period p of each axis.
    pub fn periods(&self) -> &[f64] {
        &self.0.values()[self.dimension()..]
    }
}

#[derive(Clone, Debug)]
struct PeriodicFormula;

impl Formula for PeriodicFormula {
    fn name(&self) -> String {
        "periodic".into()
    }

    fn separates(&self, _leading: usize) -> bool {
        true
    }

    fn covariance<T: Real>(&self, a: &[T], b: &[T], hyperparameters: &[T]) -> T {
        let (lengthscales, periods) = hyperparameters.split_at(a.len());
        let term = |i: usize| (((a[i] - b[i]) * PI / periods[i]).sin() / lengthscales[i]).powi(2);
        ((0..a.len()).map(term).sum::<T>() * -2.0).exp()
    }
}

/// The linear kernel k(a, b) = σ₀² + Σ σᵢ² aᵢbᵢ: a plane, whose height at the origin and whose
/// slopes are independent normals. Its hyperparameters are the logs of `offset_variance`, and then
/// of `slope_variance[i]`.
#[derive(Clone, Debug)]
#[doc(alias = "DotProduct")]
pub struct Linear(Autodiff<LinearFormula>);

impl Linear {
    /// The kernel with the offset's variance σ₀², and a slope's variance σᵢ² for each axis.
    pub fn new(offset_variance: f64, slope_variances: &[f64]) -> Result<Self, Error> {
        let kernel = Autodiff::new(LinearFormula, slope_variances.len())?;
        let kernel = kernel.variance("offset_variance", offset_variance)?;
        add_each(kernel, "slope_variance", slope_variances, Autodiff::variance).map(Self)
    }

    /// The offset's variance σ₀².
    pub fn offset_variance(&self) -> f64 {
        self.0.values()[0]
    }

    /// The slope's variance σᵢ² along each axis.
    pub fn slope_variances(&self) -> &[f64] {
        &self.0.values()[1..]
    }
}

#[derive(Clone, Debug)]
struct LinearFormula;

impl Formula for LinearFormula {
    fn name(&self) -> String {
        "linear".into()
    }

    fn covariance<T: Real>(&self, a: &[T], b: &[T], variances: &[T]) -> T {
        variances[0] + (0..a.len()).map(|i| variances[1 + i] * a[i] * b[i]).sum::<T>()
    }
}

/// k(a, b) = Σₘ wₘ cos(2π μₘ·(a − b)) exp(−½ Σᵢ (aᵢ − bᵢ)²/ℓₘᵢ²): the kernel whose spectrum is a
/// mixture of normals with means ±μₘ and standard deviations 1/(2πℓₘ) (Wilson and Adams 2013).
/// Infinitely smooth.
///
/// Its hyperparameters are the logs of `weight[m]`, the `frequency[j]` themselves, and the logs of
/// `lengthscale[j]`, where j = m × dimension + i.
#[derive(Clone, Debug)]
pub struct SpectralMixture(Autodiff<SpectralFormula>);

impl SpectralMixture {
    /// The kernel from a weight for each component; then for each in turn its frequency along every
    /// axis, in cycles for each unit; and its lengthscales likewise.
    pub fn new(weights: &[f64], frequencies: &[f64], lengthscales: &[f64]) -> Result<Self, Error> {
        let components = weights.len();
        if components == 0 {
            return Err(Error::Invalid("a mixture needs at least one component".into()));
        }
        let dimension = frequencies.len().div_ceil(components).max(1);
        check_length("the frequencies", components * dimension, frequencies.len())?;
        check_length("the lengthscales", frequencies.len(), lengthscales.len())?;
        let kernel = Autodiff::new(SpectralFormula { components }, dimension)?;
        let kernel = add_each(kernel, "weight", weights, Autodiff::variance)?;
        let kernel = add_each(kernel, "frequency", frequencies, Autodiff::real)?;
        add_each(kernel, "lengthscale", lengthscales, Autodiff::lengthscale).map(Self)
    }

    /// The weight w of each component.
    pub fn weights(&self) -> &[f64] {
        self.0.formula().split(self.0.values()).weights
    }

    /// The frequencies μ, component by component.
    pub fn frequencies(&self) -> &[f64] {
        self.0.formula().split(self.0.values()).frequencies
    }

    /// The lengthscales ℓ, component by component.
    pub fn lengthscales(&self) -> &[f64] {
        self.0.formula().split(self.0.values()).lengthscales
    }
}

#[derive(Clone, Debug)]
struct SpectralFormula {
    components: usize,
}

struct Spectrum<'a, T> {
    weights: &'a [T],
    frequencies: &'a [T],
    lengthscales: &'a [T],
}

impl SpectralFormula {
    fn split<'a, T>(&self, hyperparameters: &'a [T]) -> Spectrum<'a, T> {
        let (weights, rest) = hyperparameters.split_at(self.components);
        let (frequencies, lengthscales) = rest.split_at(rest.len() / 2);
        Spectrum { weights, frequencies, lengthscales }
    }
}

impl Formula for SpectralFormula {
    fn name(&self) -> String {
        format!("spectral_mixture({})", self.components)
    }

    fn covariance<T: Real>(&self, a: &[T], b: &[T], hyperparameters: &[T]) -> T {
        let Spectrum { weights, frequencies, lengthscales } = self.split(hyperparameters);
        let component = |m: usize| {
            let gaps = || (0..a.len()).map(|i| (m * a.len() + i, a[i] - b[i]));
            let cycles: T = gaps().map(|(j, gap)| frequencies[j] * gap).sum();
            let square: T = gaps().map(|(j, gap)| (gap / lengthscales[j]).powi(2)).sum();
            weights[m] * (cycles * TAU).cos() * (square * -0.5).exp()
        };
        (0..self.components).map(component).sum()
    }
}

/// Adds `name[0]`, `name[1]` and so on.
fn add_each<F>(
    mut kernel: Autodiff<F>,
    name: &str,
    values: &[f64],
    add: impl Fn(Autodiff<F>, &str, f64) -> Result<Autodiff<F>, Error>,
) -> Result<Autodiff<F>, Error> {
    for (index, &value) in values.iter().enumerate() {
        kernel = add(kernel, &format!("{name}[{index}]"), value)?;
    }
    Ok(kernel)
}

/// Implements [`Kernel`] for wrappers of an [`Autodiff`].
macro_rules! forward_kernel {
    ($($wrapper:ty),*) => {$(
        impl Kernel for $wrapper {
            fn name(&self) -> String {
                self.0.name()
            }

            fn dimension(&self) -> usize {
                self.0.dimension()
            }

            fn order(&self) -> usize {
                self.0.order()
            }

            fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
                self.0.evaluate(a, b)
            }

            fn hyperparameters(&self) -> Vec<Hyperparameter> {
                self.0.hyperparameters()
            }

            fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
                self.0.named_hyperparameters()
            }

            fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
                Ok(Arc::new(Self(self.0.refitted(values)?)))
            }

            fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, out: &mut [f64]) {
                self.0.hyperparameter_gradient(a, b, out);
            }

            fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
                self.0.separate(leading)
            }
        }
    )*};
}

forward_kernel!(Periodic, Linear, SpectralMixture);
