//! A radial kernel's computations. They are not generic, so they are compiled once, in this crate.

use std::sync::Arc;

use slopewise_numerics::simd::{Arithmetic, LANES, Lanes};

use super::Axis;
use super::pairings::Pairings;
use crate::plain::{self, Pairwise};
use crate::profile::Curve;
use crate::{Expansion, Functional, Functionals};

/// A borrowed [`Radial`](super::Radial), whose fields these are.
#[derive(Clone, Copy)]
pub(super) struct Erased<'a> {
    pub(super) curve: &'a dyn Curve,
    pub(super) slopes: &'a [Arc<dyn Curve>],
    pub(super) axes: &'a [Axis],
    pub(super) all_ordered: bool,
    pub(super) isotropic: bool,
}

impl Erased<'_> {
    pub(super) fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.derivative(a, b, 0)
    }

    pub(super) fn hyperparameter_gradient(
        &self,
        a: Functional<'_>,
        b: Functional<'_>,
        gradient: &mut [f64],
    ) {
        let (of_lengthscales, of_profile) = self.split(gradient);
        self.by_axis(of_lengthscales, |partials| {
            plain::lengthscale_gradient(self, a, b, partials);
            for (i, axis) in self.axes.iter().enumerate() {
                if axis.categories.is_some() {
                    partials[i] = -2.0 * axis.share(a.x()[i] - b.x()[i]) * self.derivative(a, b, 1);
                }
            }
        });
        for (partial, slope) in of_profile.iter_mut().zip(self.slopes) {
            *partial = Erased { curve: &**slope, ..*self }.evaluate(a, b);
        }
    }

    pub(super) fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        match a.order().max(b.order()) {
            0 => self.value_block(a, b, out),
            1 => self.slope_block(a, b, out),
            _ => plain::block(self, a, b, out),
        }
    }

    pub(super) fn expand(
        &self,
        at: Functional<'_>,
        sum: &Expansion<'_>,
        gradient: &mut [f64],
    ) -> f64 {
        match (at.directions(), sum.centres().order()) {
            ([], 0) => self.expand_in_lanes::<false, false, 1>(at.x(), &[], sum, gradient),
            ([], 1) => self.expand_in_lanes::<false, true, 2>(at.x(), &[], sum, gradient),
            ([u], 0) => self.expand_in_lanes::<true, false, 3>(at.x(), u, sum, gradient),
            ([u], 1) => self.expand_in_lanes::<true, true, 4>(at.x(), u, sum, gradient),
            _ => plain::expand(self, at, sum, gradient),
        }
    }

    pub(super) fn contract(
        &self,
        rows: &Functionals,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let contract = match rows.order() {
            0 => Erased::contract_values,
            1 => Erased::contract_slopes,
            _ => return plain::contract(self, rows, weights, gradient),
        };
        let (of_lengthscales, of_profile) = self.split(gradient);
        for (partial, slope) in of_profile.iter_mut().zip(self.slopes) {
            let unused = &mut vec![0.0; self.axes.len()];
            *partial = contract(&Erased { curve: &**slope, ..*self }, rows, weights, unused);
        }
        self.by_axis(of_lengthscales, |partials| contract(self, rows, weights, partials))
    }

    /// A gradient's parts in the lengthscales and in the profile's parameters.
    pub(super) fn split<'g>(&self, gradient: &'g mut [f64]) -> (&'g mut [f64], &'g mut [f64]) {
        gradient.split_at_mut(gradient.len() - self.slopes.len())
    }

    /// Makes a gradient in the fitted lengthscales of one that `fill` writes for each axis.
    pub(super) fn by_axis<T>(&self, gradient: &mut [f64], fill: impl FnOnce(&mut [f64]) -> T) -> T {
        let mut partials = vec![0.0; if self.isotropic { self.axes.len() } else { 0 }];
        let result = fill(if self.isotropic { &mut partials } else { &mut *gradient });
        if self.isotropic {
            gradient[0] = partials.iter().sum();
        }
        result
    }

    pub(super) fn half_square_distance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.axes.iter().zip(a).zip(b).map(|((axis, a), b)| axis.share(a - b)).sum()
    }

    /// Writes s from `x` to as many groups of `points` as `s` holds, from group `first` on. Each
    /// goes into its group's first row, where [`Curve::fill_one`] and its like take it from.
    #[inline(always)]
    pub(super) fn fill_distances<const ROWS: usize>(
        &self,
        arithmetic: Arithmetic,
        x: &[f64],
        points: &Functionals,
        first: usize,
        s: &mut [[Lanes; ROWS]],
    ) {
        // Two groups at once share the loads of each axis.
        let (pairs, rest) = s.as_chunks_mut::<2>();
        for (pair, s) in pairs.iter_mut().enumerate() {
            let [mut left, mut right] = [[0.0; LANES]; 2];
            let groups =
                points.group(first + 2 * pair).iter().zip(points.group(first + 2 * pair + 1));
            let axes = self.axes.iter().zip(x).zip(groups);
            if self.all_ordered {
                for ((axis, &x), (of_left, of_right)) in axes {
                    axis.add_shares::<false>(arithmetic, x, of_left, &mut left);
                    axis.add_shares::<false>(arithmetic, x, of_right, &mut right);
                }
            } else {
                for ((axis, &x), (of_left, of_right)) in axes {
                    axis.add_shares::<true>(arithmetic, x, of_left, &mut left);
                    axis.add_shares::<true>(arithmetic, x, of_right, &mut right);
                }
            }
            s[0][0] = left;
            s[1][0] = right;
        }
        if let [s] = rest {
            let mut sum = [0.0; LANES];
            for ((axis, &x), centres) in
                self.axes.iter().zip(x).zip(points.group(first + 2 * pairs.len()))
            {
                axis.add_shares::<true>(arithmetic, x, centres, &mut sum);
            }
            s[0] = sum;
        }
    }

    /// Writes ∇s = (a − b)/ℓ².
    #[inline(always)]
    pub(super) fn fill_scaled_gap(&self, a: &[f64], b: &[f64], out: &mut [f64]) {
        for (((out, axis), a), b) in out.iter_mut().zip(self.axes).zip(a).zip(b) {
            *out = axis.precision * (a - b);
        }
    }

    /// cov(a, b) with the `shift`-th derivative of the profile in its place.
    fn derivative(&self, a: Functional<'_>, b: Functional<'_>, shift: usize) -> f64 {
        let s = self.half_square_distance(a.x(), b.x());
        if a.order() + b.order() == 0 {
            return self.curve.at(shift, s);
        }
        let terms = Pairings::new(a, b, |axis| self.axes[axis].precision);
        terms.sum(|n| self.curve.at(n + shift, s))
    }
}

impl Pairwise for Erased<'_> {
    fn of_pair(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.evaluate(a, b)
    }

    fn gradient_of_pair(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        self.hyperparameter_gradient(a, b, gradient);
    }
}
