//! A circular kernel's computations, on points that are embedded in a larger space. They are not
//! generic, so they are compiled once.

use std::f64::consts::TAU;

use slopewise_numerics::vector::add_scaled;

use super::Erased;
use crate::plain::{self, Pairwise};
use crate::{Expansion, Functional, Functionals};

/// Embeds x as r (cos(x/r), sin(x/r)).
#[derive(Clone, Copy, Debug)]
pub(super) struct Circle {
    /// The axis of x, and of the cosine.
    pub(super) axis: usize,
    pub(super) sine_axis: usize,
    pub(super) period: f64,
}

impl Circle {
    /// The embedding's derivative of this order at `x`.
    fn derivative(&self, order: usize, x: &[f64]) -> [f64; 2] {
        let radius = self.period / TAU;
        let (sine, cosine) = (x[self.axis] / radius).sin_cos();
        let turned = [[cosine, sine], [-sine, cosine], [-cosine, -sine], [sine, -cosine]];
        turned[order % 4].map(|entry| entry * radius.powi(1 - order as i32))
    }

    /// The slope along that derivative, of a function with `gradient` in the embedded point.
    fn slope(&self, order: usize, x: &[f64], gradient: &[f64]) -> f64 {
        let [first, second] = self.derivative(order, x);
        first * gradient[self.axis] + second * gradient[self.sine_axis]
    }
}

/// A borrowed [`Circular`](super::Circular), whose fields these are.
pub(super) struct Bent<'a> {
    pub(super) straight: Erased<'a>,
    pub(super) circles: &'a [Circle],
    pub(super) embedded: Erased<'a>,
}

impl Bent<'_> {
    /// Writes the embedding of `x`, differentiated along each of `directions`.
    fn embed(&self, x: &[f64], directions: &[&[f64]], out: &mut [f64]) {
        match directions {
            [] => out[..x.len()].copy_from_slice(x),
            [direction] => out[..x.len()].copy_from_slice(direction),
            _ => out.fill(0.0),
        }
        for circle in self.circles {
            let scale: f64 = directions.iter().map(|direction| direction[circle.axis]).product();
            let pair = if scale == 0.0 { [0.0; 2] } else { circle.derivative(directions.len(), x) };
            out[circle.axis] = scale * pair[0];
            out[circle.sine_axis] = scale * pair[1];
        }
    }

    fn embedding(&self, x: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        let mut embedded = vec![0.0; self.embedded.axes.len()];
        self.embed(x, directions, &mut embedded);
        embedded
    }

    /// Values and first derivatives, each of which is one functional of the embedded process.
    fn embed_all(&self, functionals: &Functionals) -> Functionals {
        let mut embedded = Functionals::new(self.embedded.axes.len());
        let mut point = vec![0.0; self.embedded.axes.len()];
        let mut direction = point.clone();
        for functional in functionals.iter() {
            self.embed(functional.x(), &[], &mut point);
            if functional.order() == 0 {
                embedded.push_checked(Functional::value(&point));
            } else {
                self.embed(functional.x(), functional.directions(), &mut direction);
                embedded.push_checked(Functional::value(&point).along(&direction));
            }
        }
        embedded
    }

    /// The directions of the embedded functionals whose sum is `functional`. By Faà di Bruno's
    /// formula there is one for each way to group its own directions.
    fn terms(&self, functional: Functional<'_>) -> Vec<Vec<Vec<f64>>> {
        let mut groupings: Vec<Vec<Vec<&[f64]>>> = vec![Vec::new()];
        for &direction in functional.directions() {
            let mut longer = Vec::new();
            for mut grouping in groupings {
                for group in 0..grouping.len() {
                    let mut joined = grouping.clone();
                    joined[group].push(direction);
                    longer.push(joined);
                }
                grouping.push(vec![direction]);
                longer.push(grouping);
            }
            groupings = longer;
        }
        let embed = |group: &Vec<&[f64]>| self.embedding(functional.x(), group);
        groupings.iter().map(|grouping| grouping.iter().map(embed).collect()).collect()
    }

    /// Visits the pairs of embedded functionals whose covariances add up to cov(a, b).
    fn for_each_pair(
        &self,
        a: Functional<'_>,
        b: Functional<'_>,
        mut visit: impl FnMut(Functional<'_>, Functional<'_>),
    ) {
        let first = self.embedding(a.x(), &[]);
        let second = self.embedding(b.x(), &[]);
        let terms_of_b = self.terms(b);
        for of_a in self.terms(a) {
            for of_b in &terms_of_b {
                visit(
                    Functional::value(&first).along_each(&of_a),
                    Functional::value(&second).along_each(of_b),
                );
            }
        }
    }

    /// Room for a gradient in the embedded kernel's hyperparameters.
    fn embedded_gradient(&self) -> Vec<f64> {
        vec![0.0; self.embedded.axes.len() + self.embedded.slopes.len()]
    }

    /// Writes the gradient in the hyperparameters, from that in the embedded kernel's.
    fn tie(&self, embedded: &[f64], gradient: &mut [f64]) {
        let (of_lengthscales, of_profile) = self.straight.split(gradient);
        of_profile.copy_from_slice(&embedded[self.embedded.axes.len()..]);
        self.straight.by_axis(of_lengthscales, |partials| {
            partials.copy_from_slice(&embedded[..self.straight.axes.len()]);
            for circle in self.circles {
                partials[circle.axis] += embedded[circle.sine_axis];
            }
        });
    }

    pub(super) fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        if a.order().max(b.order()) > 1 {
            return plain::block(self, a, b, out);
        }
        self.embedded.block(&self.embed_all(a), &self.embed_all(b), out);
    }

    pub(super) fn expand(
        &self,
        at: Functional<'_>,
        sum: &Expansion<'_>,
        gradient: &mut [f64],
    ) -> f64 {
        if at.order().max(sum.centres().order()) > 1 {
            return plain::expand(self, at, sum, gradient);
        }
        let x = at.x();
        let centres = self.embed_all(sum.centres());
        let sum = Expansion::of(&centres, sum.weights());
        let point = self.embedding(x, &[]);
        let mut of_value = vec![0.0; point.len()];
        let value = self.embedded.expand(Functional::value(&point), &sum, &mut of_value);
        let [direction] = at.directions() else {
            gradient.copy_from_slice(&of_value[..x.len()]);
            for circle in self.circles {
                gradient[circle.axis] = circle.slope(1, x, &of_value);
            }
            return value;
        };
        let along = self.embedding(x, &[direction]);
        let mut of_slope = vec![0.0; point.len()];
        let slope =
            self.embedded.expand(Functional::value(&point).along(&along), &sum, &mut of_slope);
        gradient.copy_from_slice(&of_slope[..x.len()]);
        // The embedded direction turns as the point moves.
        for circle in self.circles {
            let turning = direction[circle.axis] * circle.slope(2, x, &of_value);
            gradient[circle.axis] = circle.slope(1, x, &of_slope) + turning;
        }
        slope
    }

    pub(super) fn contract(
        &self,
        rows: &Functionals,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        if rows.order() > 1 {
            return plain::contract(self, rows, weights, gradient);
        }
        let mut partials = self.embedded_gradient();
        let sum = self.embedded.contract(&self.embed_all(rows), weights, &mut partials);
        self.tie(&partials, gradient);
        sum
    }
}

impl Pairwise for Bent<'_> {
    fn of_pair(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        let mut sum = 0.0;
        self.for_each_pair(a, b, |a, b| sum += self.embedded.evaluate(a, b));
        sum
    }

    fn gradient_of_pair(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        let mut sum = self.embedded_gradient();
        let mut term = sum.clone();
        self.for_each_pair(a, b, |a, b| {
            self.embedded.hyperparameter_gradient(a, b, &mut term);
            add_scaled(&mut sum, 1.0, &term);
        });
        self.tie(&sum, gradient);
    }
}
