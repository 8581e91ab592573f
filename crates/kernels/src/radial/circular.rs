//! Radial kernels with axes that go round.

use std::f64::consts::TAU;
use std::sync::Arc;

use slopewise_numerics::vector::add_scaled;

use super::Radial;
use crate::error::check_positive;
use crate::{
    Error, Expansion, Functional, Functionals, Hyperparameter, Kernel, NamedHyperparameter,
    Profile, plain,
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

/// Embeds x as r (cos(x/r), sin(x/r)).
#[derive(Clone, Copy, Debug)]
struct Circle {
    /// The axis of x, and of the cosine.
    axis: usize,
    sine_axis: usize,
    period: f64,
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

impl<P: Profile> Circular<P> {
    /// `periods` lists each axis that goes round, with its period.
    pub fn new(kernel: Radial<P>, periods: &[(usize, f64)]) -> Result<Self, Error> {
        let mut circles: Vec<Circle> = Vec::new();
        for &(axis, period) in periods {
            check_positive("a period", &[period])?;
            let own = kernel.axes.get(axis).ok_or_else(|| Error::no_axis(axis))?;
            if own.categories.is_some() || circles.iter().any(|circle| circle.axis == axis) {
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

    /// Writes the embedding of `x`, differentiated along each of `directions`.
    fn embed(&self, x: &[f64], directions: &[&[f64]], out: &mut [f64]) {
        match directions {
            [] => out[..x.len()].copy_from_slice(x),
            [direction] => out[..x.len()].copy_from_slice(direction),
            _ => out.fill(0.0),
        }
        for circle in &self.circles {
            let scale: f64 = directions.iter().map(|direction| direction[circle.axis]).product();
            let pair = if scale == 0.0 { [0.0; 2] } else { circle.derivative(directions.len(), x) };
            out[circle.axis] = scale * pair[0];
            out[circle.sine_axis] = scale * pair[1];
        }
    }

    fn embedding(&self, x: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        let mut embedded = vec![0.0; self.embedded.dimension()];
        self.embed(x, directions, &mut embedded);
        embedded
    }

    /// Values and first derivatives, each of which is one functional of the embedded process.
    fn embed_all(&self, functionals: &Functionals) -> Functionals {
        let mut embedded = Functionals::new(self.embedded.dimension());
        let mut point = vec![0.0; self.embedded.dimension()];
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

    /// Writes the gradient in the hyperparameters, from that in the embedded kernel's.
    fn tie(&self, embedded: &[f64], gradient: &mut [f64]) {
        self.straight.by_axis(gradient, |partials| {
            partials.copy_from_slice(&embedded[..self.dimension()]);
            for circle in &self.circles {
                partials[circle.axis] += embedded[circle.sine_axis];
            }
        });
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
        let mut sum = 0.0;
        self.for_each_pair(a, b, |a, b| sum += self.embedded.evaluate(a, b));
        sum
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
        let mut sum = vec![0.0; self.embedded.dimension()];
        let mut term = sum.clone();
        self.for_each_pair(a, b, |a, b| {
            self.embedded.hyperparameter_gradient(a, b, &mut term);
            add_scaled(&mut sum, 1.0, &term);
        });
        self.tie(&sum, gradient);
    }

    fn categories(&self, axis: usize) -> Option<usize> {
        self.straight.categories(axis)
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        if a.order().max(b.order()) > 1 {
            return plain::block(self, a, b, out);
        }
        self.embedded.block(&self.embed_all(a), &self.embed_all(b), out);
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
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
            for circle in &self.circles {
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
        for circle in &self.circles {
            let turning = direction[circle.axis] * circle.slope(2, x, &of_value);
            gradient[circle.axis] = circle.slope(1, x, &of_slope) + turning;
        }
        slope
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        if rows.order() > 1 {
            return plain::contract(self, rows, weights, gradient);
        }
        let mut partials = vec![0.0; self.embedded.dimension()];
        let sum = self.embedded.contract(&self.embed_all(rows), weights, &mut partials);
        self.tie(&partials, gradient);
        sum
    }
}
