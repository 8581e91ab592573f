//! Radial kernels with axes that go round.

use std::sync::Arc;

use super::Radial;
use super::embedding::{Bent, Circle};
use crate::error::check_positive;
use crate::plain::Pairwise;
use crate::{
    Error, Expansion, Functional, Functionals, Hyperparameter, Kernel, NamedHyperparameter, Profile,
};

/// A [`Radial`] kernel with some of its axes bent into circles.
///
/// Along an axis of period p, the gap a − b gives way to the chord (p/π) sin(π(a − b)/p). Short
/// gaps hardly change, so the lengthscales keep their meaning. Chords are distances in a plane, so
/// every profile stays positive definite, which arcs would not ensure. Its smoothness and its
/// hyperparameters are the radial kernel's; to fit a period, take [`Periodic`](crate::Periodic).
///
/// ```
/// use slopewise_kernels::{Circular, Functional, Kernel, Matern52, Radial};
///
/// let kernel = Circular::new(Radial::new(Matern52, &[40.0])?, &[(0, 360.0)])?;
/// let between = |a: f64, b: f64| kernel.covariance(Functional::value(&[a]), Functional::value(&[b]));
/// assert!((between(355.0, 5.0)? - between(20.0, 30.0)?).abs() < 1e-14);
/// # Ok::<(), slopewise_kernels::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Circular<P> {
    straight: Radial<P>,
    circles: Vec<Circle>,
    /// The kernel on the embedded points, which have a further axis for each circle.
    embedded: Radial<P>,
}

impl<P: Profile> Circular<P> {
    /// Bends some axes of `kernel` into circles. `periods` lists each axis that goes round, with
    /// its period.
    pub fn new(kernel: Radial<P>, periods: &[(usize, f64)]) -> Result<Self, Error> {
        let mut circles: Vec<Circle> = Vec::new();
        for &(axis, period) in periods {
            check_positive("a period", &[period])?;
            let bent = kernel.axes.get(axis).ok_or_else(|| Error::no_axis(axis))?;
            if bent.categories.is_some() || circles.iter().any(|circle| circle.axis == axis) {
                return Err(Error::range(
                    "a periodic axis",
                    "ordered, and listed once",
                    axis as f64,
                ));
            }
            circles.push(Circle { axis, sine_axis: kernel.axes.len() + circles.len(), period });
        }
        Ok(Self::bent(kernel, circles))
    }

    fn bent(straight: Radial<P>, circles: Vec<Circle>) -> Self {
        let mut axes = straight.axes.clone();
        axes.extend(circles.iter().map(|circle| straight.axes[circle.axis]));
        let embedded = Radial { isotropic: false, ..straight.with_axes(axes) };
        Self { straight, circles, embedded }
    }

    /// The kernel before its axes were bent.
    pub fn inner(&self) -> &Radial<P> {
        &self.straight
    }

    /// Each axis that goes round, with its period.
    pub fn periods(&self) -> Vec<(usize, f64)> {
        self.circles.iter().map(|circle| (circle.axis, circle.period)).collect()
    }

    fn bent_form(&self) -> Bent<'_> {
        Bent {
            straight: self.straight.erased(),
            circles: &self.circles,
            embedded: self.embedded.erased(),
        }
    }
}

impl<P: Profile> Kernel for Circular<P> {
    fn name(&self) -> String {
        format!("circular {}", self.straight.name())
    }

    fn dimension(&self) -> usize {
        self.straight.dimension()
    }

    fn order(&self) -> usize {
        self.straight.order()
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.bent_form().of_pair(a, b)
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        self.straight.hyperparameters()
    }

    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        self.straight.named_hyperparameters()
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        Ok(Arc::new(Self::bent(self.straight.refitted(values)?, self.circles.clone())))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        self.bent_form().gradient_of_pair(a, b, gradient);
    }

    fn categories(&self, axis: usize) -> Option<usize> {
        self.straight.categories(axis)
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        self.bent_form().block(a, b, out);
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        self.bent_form().expand(at, sum, gradient)
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        self.bent_form().contract(rows, weights, gradient)
    }
}
