//! The likelihood's gradient in the rotated form.

use slopewise_kernels::{Kernel, RadialForm, Role};
use slopewise_numerics::dense::View;
use slopewise_numerics::simd::{add_scaled, dot};

use super::inverse::Inverse;
use super::layout::fill_gap;
use super::rotated::Rotated;
use super::rotation::Rotation;
use crate::Error;

/// The part of a symmetric matrix W between two points, as far as Σ WₐᵦKₐᵦ depends on it. M is its
/// block of partials against partials.
struct PairWeights {
    /// The weight of the two points' values against each other.
    value: f64,
    /// The weights of the first point's partials against the second's value, less the reverse.
    mixed: Vec<f64>,
    /// (M + Mᵀ)δ.
    curved: Vec<f64>,
    /// The trace of M.
    trace: f64,
}

/// Σ WₐᵦKₐᵦ without noise, and its gradient in each log lengthscale and each of the profile's
/// parameters.
struct Contraction {
    sum: f64,
    by_shape: Vec<f64>,
    by_lengthscale: Vec<f64>,
}

/// The derivatives of Σ WₐᵦKₐᵦ with W = K⁻¹ − ααᵀ held fixed: −2 times the log likelihood's.
pub(crate) struct Sensitivities {
    by_variance: f64,
    by_shape: Vec<f64>,
    by_lengthscale: Vec<f64>,
    /// The derivative in each row's noise variance: the diagonal of W.
    pub(crate) by_noise: Vec<f64>,
}

impl Sensitivities {
    /// Whether the kernel's hyperparameters are only variances, the parameters of its profile, and a
    /// lengthscale for each axis or one for all.
    pub(crate) fn cover(kernel: &dyn Kernel) -> bool {
        let all = kernel.hyperparameters();
        let count = |role| all.iter().filter(|parameter| parameter.role == role).count();
        let lengthscales = count(Role::Lengthscale);
        let shapes = kernel.radial().map_or(0, |form| form.parameter_derivatives().len());
        count(Role::Shape) == shapes
            && count(Role::Variance) + lengthscales + shapes == all.len()
            && [0, 1, kernel.dimension()].contains(&lengthscales)
    }

    /// Writes the derivatives in the hyperparameters of a kernel that these sensitivities
    /// [cover](Self::cover).
    pub(crate) fn fill(&self, kernel: &dyn Kernel, gradient: &mut [f64]) {
        let mut by_shape = Vec::new();
        let mut by_lengthscale = Vec::new();
        for (partial, parameter) in gradient.iter_mut().zip(kernel.hyperparameters()) {
            match parameter.role {
                Role::Variance => *partial = self.by_variance,
                Role::Shape => by_shape.push(partial),
                _ => by_lengthscale.push(partial),
            }
        }
        for (partial, found) in by_shape.into_iter().zip(&self.by_shape) {
            *partial = *found;
        }
        if let [shared] = &mut by_lengthscale[..] {
            **shared = self.by_lengthscale.iter().sum();
            return;
        }
        for (partial, sensitivity) in by_lengthscale.into_iter().zip(&self.by_lengthscale) {
            *partial = *sensitivity;
        }
    }
}

impl Rotated {
    /// The likelihood's sensitivities, where `weights` are α.
    pub(crate) fn sensitivities(&self, weights: &[f64]) -> Result<Sensitivities, Error> {
        let layout = &self.rotation.layout;
        let inverse = self.inverse()?;
        let of_inverse = inverse.contraction();
        let of_weights = self.rotation.outer_contraction(weights);
        let mut by_variance = of_inverse.sum - of_weights.sum;
        let mut by_lengthscale = of_inverse.by_lengthscale;
        add_scaled(&mut by_lengthscale, -1.0, &of_weights.by_lengthscale);
        let mut by_shape = of_inverse.by_shape;
        add_scaled(&mut by_shape, -1.0, &of_weights.by_shape);
        let mut by_noise = inverse.diagonal();
        for (entry, weight) in by_noise.iter_mut().zip(weights) {
            *entry -= weight * weight;
        }

        // The jitter is a share of the prior variance, so it moves with it.
        let shapes = layout.kernel.parameter_derivatives();
        let of_value: Vec<f64> = shapes.iter().map(|shape| shape.derivative(0, 0.0)).collect();
        let of_partial: Vec<f64> = shapes.iter().map(|shape| -shape.derivative(1, 0.0)).collect();
        for row in layout.points.iter().filter_map(|point| point.value_row) {
            add_scaled(&mut by_shape, by_noise[row] * self.jitter(), &of_value);
            by_variance += by_noise[row] * self.jitter() * layout.value_variance();
        }
        let scaled_jitter = self.jitter() * layout.partial_variance();
        for rows in layout.gradient_rows() {
            for (axis, lengthscale) in layout.kernel.lengthscales().iter().enumerate() {
                let term = by_noise[rows.start + axis] * scaled_jitter / lengthscale.powi(2);
                by_variance += term;
                add_scaled(&mut by_shape, term / layout.partial_variance(), &of_partial);
                by_lengthscale[axis] -= 2.0 * term;
            }
        }
        Ok(Sensitivities { by_variance, by_shape, by_lengthscale, by_noise })
    }
}

impl Inverse<'_> {
    /// The contraction for W = K⁻¹.
    fn contraction(&self) -> Contraction {
        let Rotation { layout, span, value_places, .. } = self.rotation;
        let rank = span.rank();
        let dimension = layout.dimension();
        let places: Vec<_> = (0..layout.points.len()).map(|i| self.partial_places(i)).collect();
        // Σ φ′M, within the span and across it.
        let mut flat_within = vec![0.0; rank * rank];
        let mut flat_across = 0.0;
        let points: Vec<&[f64]> = (0..layout.points.len()).map(|i| span.point(i)).collect();
        let Sums { sum, by_shape, forces } =
            contract(&layout.kernel, &points, |i, j, gap, first, pair| {
                let [value_i, value_j] = [i, j].map(|point| value_places[point].as_slice());
                pair.value = self.block(value_i, value_j).iter().sum();
                add_scaled(&mut pair.mixed, 1.0, &self.block(&places[i], value_j));
                add_scaled(&mut pair.mixed, -1.0, &self.block(value_i, &places[j]));
                if i.max(j) < layout.gradients {
                    let block = self.block(&places[i], &places[j]);
                    pair.trace = (dimension - rank) as f64 * self.across(i, j);
                    for (axis, row) in block.chunks(rank.max(1)).enumerate() {
                        pair.curved[axis] += dot(row, gap);
                        add_scaled(&mut pair.curved, gap[axis], row);
                        pair.trace += row[axis];
                    }
                    add_scaled(&mut flat_within, first, &block);
                    flat_across += first * self.across(i, j);
                }
            });
        let basis = View::new(&self.basis, rank, dimension);
        let forces = View::new(&forces, points.len(), rank).times(basis);
        let flat = self.unrotated_diagonal(&flat_within, flat_across);
        Contraction { sum, by_shape, by_lengthscale: by_lengthscale(&layout.scaled, &forces, flat) }
    }
}

impl Rotation {
    /// The contraction for W = ααᵀ, which needs no rotation.
    fn outer_contraction(&self, weights: &[f64]) -> Contraction {
        let layout = &self.layout;
        let dimension = layout.dimension();
        let on_value = |i: usize| layout.points[i].value_row.map_or(0.0, |row| weights[row]);
        let mut on_gradients = self.scaled_gradient_weights(weights);
        on_gradients.resize(layout.scaled.len(), 0.0);
        let on_gradient = |i: usize| &on_gradients[i * dimension..][..dimension];
        let mut flat = vec![0.0; dimension];
        let points: Vec<&[f64]> = layout.scaled.chunks(dimension).collect();
        let Sums { sum, by_shape, forces } =
            contract(&layout.kernel, &points, |i, j, gap, first, pair| {
                pair.value = on_value(i) * on_value(j);
                add_scaled(&mut pair.mixed, on_value(j), on_gradient(i));
                add_scaled(&mut pair.mixed, -on_value(i), on_gradient(j));
                add_scaled(&mut pair.curved, dot(on_gradient(j), gap), on_gradient(i));
                add_scaled(&mut pair.curved, dot(on_gradient(i), gap), on_gradient(j));
                pair.trace = dot(on_gradient(i), on_gradient(j));
                for (flat, (a, b)) in flat.iter_mut().zip(on_gradient(i).iter().zip(on_gradient(j)))
                {
                    *flat += first * a * b;
                }
            });
        Contraction { sum, by_shape, by_lengthscale: by_lengthscale(&layout.scaled, &forces, flat) }
    }
}

struct Sums {
    /// Σ wφ + φ′ (g·δ − tr M) − φ″ δᵀMδ over all ordered pairs of points.
    sum: f64,
    /// The sum over pairs, with φ's slope in each of its parameters in φ's place.
    by_shape: Vec<f64>,
    /// For each point, a force F such that stretching an axis, with g and δᵀMδ, changes the sum by
    /// Σ Fᵢuᵢ along that axis.
    forces: Vec<f64>,
}

/// Sums over all pairs of points. `weigh` is given two points' indices, δ and φ′, and adds to
/// weights that start at zero.
fn contract(
    kernel: &RadialForm,
    points: &[&[f64]],
    mut weigh: impl FnMut(usize, usize, &[f64], f64, &mut PairWeights),
) -> Sums {
    let shapes = kernel.parameter_derivatives();
    let mut by_shape = vec![0.0; shapes.len()];
    let width = points.first().map_or(0, |point| point.len());
    let mut gap = vec![0.0; width];
    let mut forces = vec![0.0; points.len() * width];
    let mut sum = 0.0;
    for (i, a) in points.iter().enumerate() {
        let force = &mut forces[i * width..][..width];
        for (j, b) in points.iter().enumerate() {
            let s = fill_gap(a, b, &mut gap);
            let [value, first, second, third] = [0, 1, 2, 3].map(|n| kernel.derivative(n, s));
            let zeros = || vec![0.0; width];
            let mut pair = PairWeights { value: 0.0, mixed: zeros(), curved: zeros(), trace: 0.0 };
            weigh(i, j, &gap, first, &mut pair);
            let linear = dot(&pair.mixed, &gap) - pair.trace;
            let quadratic = 0.5 * dot(&pair.curved, &gap);
            sum += pair.value * value + first * linear - second * quadratic;
            for (sum, shape) in by_shape.iter_mut().zip(&shapes) {
                let [value, first, second] = [0, 1, 2].map(|n| shape.derivative(n, s));
                *sum += pair.value * value + first * linear - second * quadratic;
            }
            // A point has no gap to itself, and its terms would only add rounding error.
            if i != j {
                let by_s = pair.value * first + second * linear - third * quadratic;
                add_scaled(force, 2.0 * by_s, &gap);
                add_scaled(force, 4.0 * first, &pair.mixed);
                add_scaled(force, -4.0 * second, &pair.curved);
            }
        }
    }
    Sums { sum, by_shape, forces }
}

/// A longer lengthscale shrinks its axis. `flat` is the diagonal of Σ φ′M.
fn by_lengthscale(points: &[f64], forces: &[f64], flat: Vec<f64>) -> Vec<f64> {
    let mut gradient: Vec<f64> = flat.iter().map(|flat| 2.0 * flat).collect();
    for (point, force) in points.chunks(flat.len()).zip(forces.chunks(flat.len())) {
        for (partial, (u, force)) in gradient.iter_mut().zip(point.iter().zip(force)) {
            *partial -= force * u;
        }
    }
    gradient
}

#[cfg(test)]
mod tests {
    use slopewise_kernels::{Matern52, Periodic, Radial, RationalQuadratic, Scaled};

    use super::Sensitivities;

    #[test]
    fn they_cover_a_profiles_parameters_and_no_other_shapes() {
        let learned = Radial::new(RationalQuadratic::learned(2.0).unwrap(), &[1.0, 2.0]).unwrap();
        assert!(Sensitivities::cover(&Scaled::new(learned, 3.0).unwrap()));
        assert!(Sensitivities::cover(&Radial::isotropic(Matern52, 4, 1.0).unwrap()));
        assert!(!Sensitivities::cover(&Periodic::new(&[1.0], &[2.0]).unwrap()));
    }
}
