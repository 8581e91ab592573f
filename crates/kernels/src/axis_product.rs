use std::sync::Arc;

use crate::error::check_length;
use crate::functional::MOST_DIRECTIONS;
use crate::profiles::off_zero;
use crate::vector::{LANES, Lanes, accumulate, dispatch, total};
use crate::{
    Error, Expansion, Functional, Functionals, Hyperparameter, Kernel, Profile, Radial, Role, plain,
};

/// k(a, b) = ∏ φ(½ (aᵢ − bᵢ)²/ℓᵢ²): a one-dimensional kernel on each axis, multiplied together.
///
/// With [`Matern52`](crate::Matern52) it is the tensorized kernel of Perrin and Le Riche (2024).
/// Its hyperparameters are the logs of the lengthscales.
#[derive(Clone, Debug)]
pub struct AxisProduct<P> {
    profile: P,
    lengthscales: Vec<f64>,
}

impl<P: Profile> AxisProduct<P> {
    /// One axis for each lengthscale.
    pub fn new(profile: P, lengthscales: &[f64]) -> Result<Self, Error> {
        Radial::new(profile.clone(), lengthscales)?;
        Ok(Self { profile, lengthscales: lengthscales.to_vec() })
    }

    /// The `n`-th derivative of one factor in its scaled gap δ.
    fn factor(&self, n: usize, gap: f64) -> f64 {
        let (square, phi) = (gap * gap, |n| self.profile.derivative(n, off_zero(0.5 * gap * gap)));
        match n {
            0 => phi(0),
            1 => gap * phi(1),
            2 => phi(1) + square * phi(2),
            3 => gap * (3.0 * phi(2) + square * phi(3)),
            4 => 3.0 * phi(2) + square * (6.0 * phi(3) + square * phi(4)),
            _ => gap * (15.0 * phi(3) + square * (10.0 * phi(4) + square * phi(5))),
        }
    }

    /// One factor's profile, or its derivative, between `x` and each point of a group.
    #[inline(always)]
    fn factors(&self, n: usize, x: f64, centres: &Lanes, lengthscale: f64) -> Lanes {
        let (mut out, half_precision) = ([0.0; LANES], 0.5 / (lengthscale * lengthscale));
        for (out, centre) in out.iter_mut().zip(centres) {
            *out =
                self.profile.derivative(n, off_zero(half_precision * (x - centre) * (x - centre)));
        }
        out
    }
}

#[inline(always)]
fn multiply(product: &mut Lanes, factors: &Lanes) {
    product.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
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
        let all = b.directions().iter().fold(a, |all, u| all.along(u));
        let directions = all.directions();
        let everything = (1 << directions.len()) - 1;
        // For each subset of the directions, that derivative of the factors so far.
        let mut so_far = [0.0; 1 << MOST_DIRECTIONS];
        so_far[0] = if b.order().is_multiple_of(2) { 1.0 } else { -1.0 };
        for (axis, scale) in self.lengthscales.iter().enumerate() {
            let gap = (a.x()[axis] - b.x()[axis]) / scale;
            let active = (0..directions.len())
                .filter(|&i| directions[i][axis] != 0.0)
                .fold(0usize, |m, i| m | 1 << i);
            let mut factors = [0.0; MOST_DIRECTIONS + 1];
            (0..=active.count_ones() as usize).for_each(|n| factors[n] = self.factor(n, gap));
            for subset in (0..=everything).rev() {
                let (mut sum, mut here) = (so_far[subset] * factors[0], subset & active);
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

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        self.lengthscales
            .iter()
            .map(|scale| Hyperparameter::new(Role::Lengthscale, scale.ln()))
            .collect()
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        check_length("the hyperparameters", self.dimension(), values.len())?;
        let lengthscales: Vec<f64> = values.iter().map(|value| value.exp()).collect();
        Ok(Arc::new(Self::new(self.profile.clone(), &lengthscales)?))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        plain::lengthscale_gradient(self, a, b, gradient);
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        if a.order() + b.order() > 0 {
            return plain::block(self, a, b, out);
        }
        dispatch(
            #[inline(always)]
            || {
                for (a, row) in a.iter().zip(out.chunks_mut(b.len().max(1))) {
                    for (group, out) in row.chunks_mut(LANES).enumerate() {
                        let mut product = [1.0; LANES];
                        for ((&x, centres), &scale) in
                            a.x().iter().zip(b.group(group)).zip(&self.lengthscales)
                        {
                            multiply(&mut product, &self.factors(0, x, centres, scale));
                        }
                        out.copy_from_slice(&product[..out.len()]);
                    }
                }
            },
        );
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        if at.order() + sum.centres().order() > 0 {
            return plain::expand(self, at, sum, gradient);
        }
        // For each axis: its factor, its slope times the factors before it, and the sum of partials.
        let mut axes = vec![[[0.0; LANES]; 3]; self.dimension()];
        let mut value = [0.0; LANES];
        dispatch(
            #[inline(always)]
            || {
                for (group, weights) in sum.values.iter().enumerate() {
                    let (mut before, mut after) = (*weights, [1.0; LANES]);
                    for (i, [factor, slope, _]) in axes.iter_mut().enumerate() {
                        let (x, centres, scale) =
                            (at.x()[i], &sum.centres().group(group)[i], self.lengthscales[i]);
                        (*factor, *slope) = (
                            self.factors(0, x, centres, scale),
                            self.factors(1, x, centres, scale),
                        );
                        multiply(
                            slope,
                            &std::array::from_fn(|lane| before[lane] * (x - centres[lane])),
                        );
                        multiply(&mut before, factor);
                    }
                    accumulate(&mut value, |lane| before[lane]);
                    for [factor, slope, partial] in axes.iter_mut().rev() {
                        accumulate(partial, |lane| slope[lane] * after[lane]);
                        multiply(&mut after, factor);
                    }
                }
            },
        );
        for ((gradient, [.., partial]), scale) in
            gradient.iter_mut().zip(axes).zip(&self.lengthscales)
        {
            *gradient = total(partial) / (scale * scale);
        }
        total(value)
    }

    fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        let (first, second) = self.lengthscales.split_at_checked(leading)?;
        let part = |scales| Some(Arc::new(Self::new(self.profile.clone(), scales).ok()?) as _);
        Some([part(first)?, part(second)?])
    }
}
