//! Products of one kernel on each axis.

mod aligned;
mod values;

use std::sync::Arc;

use slopewise_numerics::simd::{LANES, Lanes, dispatch};

use crate::error::{check_length, check_lengthscales};
use crate::functional::MOST_DIRECTIONS;
use crate::profile::{Curves, off_zero, parameters};
use crate::{
    Error, Expansion, Functional, Functionals, Hyperparameter, Kernel, NamedHyperparameter,
    Profile, Role, plain,
};
use aligned::Aligned;

/// k(a, b) = ∏ φ(½ (aᵢ − bᵢ)²/ℓᵢ²): a one-dimensional kernel on each axis, multiplied together.
///
/// With [`Matern52`](crate::Matern52) it is the tensorized kernel of Perrin and Le Riche (2024).
/// Its hyperparameters are the logs of the lengthscales, and then the profile's
/// [parameters](Profile::parameters). Derivatives along axes, of any order, are far faster than those
/// along other directions.
#[derive(Clone, Debug)]
pub struct AxisProduct<P> {
    profile: P,
    curves: Curves,
    lengthscales: Vec<f64>,
    /// 1/ℓ² for each axis.
    precisions: Vec<f64>,
}

impl<P: Profile> AxisProduct<P> {
    /// The kernel of `profile`, with one axis for each lengthscale.
    pub fn new(profile: P, lengthscales: &[f64]) -> Result<Self, Error> {
        check_lengthscales(lengthscales)?;
        parameters::check(&profile)?;
        let curves = profile.curves();
        let precisions = lengthscales.iter().map(|scale| 1.0 / (scale * scale)).collect();
        Ok(Self { profile, curves, lengthscales: lengthscales.to_vec(), precisions })
    }

    /// The profile φ.
    pub fn profile(&self) -> &P {
        &self.profile
    }

    /// The lengthscale ℓ of each axis.
    pub fn lengthscales(&self) -> &[f64] {
        &self.lengthscales
    }

    /// φ's `n`-th derivative at each gap.
    #[inline(always)]
    fn in_lanes(&self, n: usize, precision: f64, gaps: &Lanes) -> Lanes {
        let mut out = [0.0; LANES];
        for (out, gap) in out.iter_mut().zip(gaps) {
            *out = self.profile.derivative(n, off_zero(0.5 * precision * gap * gap));
        }
        out
    }
}

#[inline(always)]
fn multiply(product: &mut Lanes, factors: &Lanes) {
    for (product, factor) in product.iter_mut().zip(factors) {
        *product *= factor;
    }
}

/// The `n`-th derivative in δ of φ(½ pδ²), from those of φ up to that order, where p is the
/// precision 1/ℓ² and δ the gap.
#[inline(always)]
fn factor_derivative(n: usize, precision: f64, gap: f64, phi: impl Fn(usize) -> f64) -> f64 {
    let p = precision;
    let z = p * gap;
    let r2 = z * gap;
    match n {
        0 => phi(0),
        1 => z * phi(1),
        2 => p * (phi(1) + r2 * phi(2)),
        3 => p * z * (3.0 * phi(2) + r2 * phi(3)),
        4 => p * p * (3.0 * phi(2) + r2 * (6.0 * phi(3) + r2 * phi(4))),
        _ => p * p * z * (15.0 * phi(3) + r2 * (10.0 * phi(4) + r2 * phi(5))),
    }
}

/// cov(a, b), where `profile` gives the `n`-th derivative at s of an axis's profile.
fn product(
    lengthscales: &[f64],
    a: Functional<'_>,
    b: Functional<'_>,
    profile: impl Fn(usize, usize, f64) -> f64,
) -> f64 {
    let all = a.along_each(b.directions());
    let directions = all.directions();
    let everything = (1 << directions.len()) - 1;
    // For each subset of the directions, that derivative of the factors so far.
    let mut so_far = [0.0; 1 << MOST_DIRECTIONS];
    so_far[0] = if b.order().is_multiple_of(2) { 1.0 } else { -1.0 };
    for (axis, scale) in lengthscales.iter().enumerate() {
        let gap = (a.x()[axis] - b.x()[axis]) / scale;
        let active = (0..directions.len())
            .filter(|&i| directions[i][axis] != 0.0)
            .fold(0usize, |m, i| m | 1 << i);
        let mut phi = [0.0; MOST_DIRECTIONS + 1];
        let mut factors = phi;
        for n in 0..=active.count_ones() as usize {
            phi[n] = profile(axis, n, 0.5 * gap * gap);
            factors[n] = factor_derivative(n, 1.0, gap, |k| phi[k]);
        }
        for subset in (0..=everything).rev() {
            let mut sum = so_far[subset] * factors[0];
            // Each subset of the directions that this factor could take.
            let mut here = subset & active;
            while here != 0 {
                let chosen = directions.iter().enumerate().filter(|(i, _)| here >> i & 1 == 1);
                let weight: f64 = chosen.map(|(_, u)| u[axis] / scale).product();
                sum += so_far[subset ^ here] * weight * factors[here.count_ones() as usize];
                here = (here - 1) & subset & active;
            }
            so_far[subset] = sum;
        }
    }
    so_far[everything]
}

impl<P: Profile> Kernel for AxisProduct<P> {
    fn name(&self) -> String {
        format!("{}_product", self.profile.name())
    }

    fn dimension(&self) -> usize {
        self.lengthscales.len()
    }

    fn order(&self) -> usize {
        self.profile.order().min(4)
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        product(&self.lengthscales, a, b, |_, n, s| self.profile.derivative(n, off_zero(s)))
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        self.lengthscales
            .iter()
            .map(|scale| Hyperparameter::new(Role::Lengthscale, scale.ln()))
            .chain(parameters::hyperparameters(&self.profile))
            .collect()
    }

    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        let mut named = NamedHyperparameter::each("lengthscale", &self.lengthscales, true);
        named.extend(self.profile.parameters());
        named
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        check_length(
            "the hyperparameters",
            self.dimension() + self.curves.slopes.len(),
            values.len(),
        )?;
        let (logs, of_profile) = values.split_at(self.dimension());
        let lengthscales: Vec<f64> = logs.iter().map(|log| log.exp()).collect();
        Ok(Arc::new(Self::new(parameters::refitted(&self.profile, of_profile)?, &lengthscales)?))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        let (of_lengthscales, of_profile) = gradient.split_at_mut(self.dimension());
        plain::lengthscale_gradient(&self, a, b, of_lengthscales);
        // By the product rule, each axis in turn takes the profile's slope.
        for (partial, slope) in of_profile.iter_mut().zip(&self.curves.slopes) {
            let term = |changed: usize| {
                let curve = |axis| if axis == changed { slope } else { &self.curves.profile };
                product(&self.lengthscales, a, b, |axis, n, s| curve(axis).at(n, s))
            };
            *partial = (0..self.dimension()).map(term).sum();
        }
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        if a.order() + b.order() == 0 {
            return self.value_block(a, b, out);
        }
        let Some(of_a) = Aligned::of(a) else { return plain::block(&self, a, b, out) };
        if b.order() == 0 {
            return dispatch(
                #[inline(always)]
                || self.block_with_values(a, &of_a, b, out),
            );
        }
        match Aligned::of(b) {
            Some(of_b) => self.aligned_block(a, &of_a, b, &of_b, out),
            None => plain::block(&self, a, b, out),
        }
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        if at.order() + sum.centres().order() == 0 {
            return self.value_expand(at.x(), sum, gradient);
        }
        let Some(of_at) = Aligned::new(self.dimension(), [at].into_iter()) else {
            return plain::expand(&self, at, sum, gradient);
        };
        if sum.centres().order() == 0 {
            return dispatch(
                #[inline(always)]
                || self.expand_values(at, &of_at, sum, gradient),
            );
        }
        match Aligned::of(sum.centres()) {
            Some(of_centres) => self.aligned_expand(at, &of_at, sum, &of_centres, gradient),
            None => plain::expand(&self, at, sum, gradient),
        }
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        match Aligned::of(rows).filter(|_| self.curves.slopes.is_empty()) {
            Some(of_rows) => self.aligned_contract(rows, &of_rows, weights, gradient),
            None => plain::contract(&self, rows, weights, gradient),
        }
    }

    fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        let (first, second) = self.lengthscales.split_at_checked(leading)?;
        let part = |scales| Some(Arc::new(Self::new(self.profile.clone(), scales).ok()?) as _);
        Some([part(first)?, part(second)?])
    }
}
