//! Blocks and sums, one pair at a time: the defaults of [`Kernel`], and the oracle for fast paths.

use slopewise_numerics::vector::add_scaled;

use crate::{Expansion, Functional, Functionals, Kernel};

/// What the plain paths need of a kernel. They take it as a trait object, and are compiled once.
pub(crate) trait Pairwise {
    /// [`Kernel::evaluate`].
    fn of_pair(&self, a: Functional<'_>, b: Functional<'_>) -> f64;

    /// [`Kernel::hyperparameter_gradient`].
    fn gradient_of_pair(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]);
}

impl<K: Kernel + ?Sized> Pairwise for &K {
    fn of_pair(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.evaluate(a, b)
    }

    fn gradient_of_pair(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        self.hyperparameter_gradient(a, b, gradient);
    }
}

pub(crate) fn block(kernel: &dyn Pairwise, a: &Functionals, b: &Functionals, out: &mut [f64]) {
    for (a, row) in a.iter().zip(out.chunks_mut(b.len().max(1))) {
        for (b, out) in b.iter().zip(row) {
            *out = kernel.of_pair(a, b);
        }
    }
}

pub(crate) fn expand(
    kernel: &dyn Pairwise,
    at: Functional<'_>,
    sum: &Expansion<'_>,
    gradient: &mut [f64],
) -> f64 {
    let covariance = |at: Functional<'_>| -> f64 {
        let terms = sum.centres().iter().zip(sum.weights()).filter(|(_, weight)| **weight != 0.0);
        terms.map(|(b, weight)| weight * kernel.of_pair(at, b)).sum()
    };
    for_each_axis(gradient.len(), |axis, unit| gradient[axis] = covariance(at.along(unit)));
    covariance(at)
}

pub(crate) fn contract(
    kernel: &dyn Pairwise,
    rows: &Functionals,
    weights: &[f64],
    gradient: &mut [f64],
) -> f64 {
    let mut sum = 0.0;
    let mut term = vec![0.0; gradient.len()];
    gradient.fill(0.0);
    for (i, a) in rows.iter().enumerate() {
        for (j, b) in rows.iter().enumerate().take(i + 1) {
            let weight = weights[i * rows.len() + j] * if i == j { 1.0 } else { 2.0 };
            kernel.gradient_of_pair(a, b, &mut term);
            add_scaled(gradient, weight, &term);
            sum += weight * kernel.of_pair(a, b);
        }
    }
    sum
}

/// Visits each axis with its unit vector.
pub(crate) fn for_each_axis(dimension: usize, mut visit: impl FnMut(usize, &[f64])) {
    /// A unit vector of up to this many axes needs no allocation.
    const ON_STACK: usize = 32;
    let mut short = [0.0; ON_STACK];
    let mut long = vec![0.0; if dimension > ON_STACK { dimension } else { 0 }];
    let unit = short.get_mut(..dimension).unwrap_or(&mut long);
    for axis in 0..dimension {
        unit[axis] = 1.0;
        visit(axis, unit);
        unit[axis] = 0.0;
    }
}

/// The gradient in the log lengthscales of a kernel that depends on (a − b)/ℓ alone. There
/// ∂k/∂log ℓᵢ = −(aᵢ − bᵢ) ∂k/∂aᵢ, and this is Leibniz's rule on that product.
pub(crate) fn lengthscale_gradient(
    kernel: &dyn Pairwise,
    a: Functional<'_>,
    b: Functional<'_>,
    gradient: &mut [f64],
) {
    for_each_axis(gradient.len(), |axis, unit| {
        let term = |scale: f64, a: Functional<'_>, b: Functional<'_>| {
            if scale == 0.0 { 0.0 } else { scale * kernel.of_pair(a.along(unit), b) }
        };
        let of_a = a.directions().iter().enumerate().map(|(i, u)| term(-u[axis], a.without(i), b));
        let of_b = b.directions().iter().enumerate().map(|(i, u)| term(u[axis], a, b.without(i)));
        gradient[axis] = term(b.x()[axis] - a.x()[axis], a, b) + of_a.chain(of_b).sum::<f64>();
    });
}
