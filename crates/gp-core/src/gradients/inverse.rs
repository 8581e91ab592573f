//! What needs the inverse of the covariance matrix: leave-one-out and the likelihood's gradient.

use slopewise_kernels::{Kernel, RadialForm, Role};
use slopewise_numerics::dense::{Cholesky, View, identity};
use slopewise_numerics::simd::{add_scaled, dot};

use super::layout::fill_gap;
use super::rotated::{Rotated, Rotation};
use crate::observations::check_rows;
use crate::{Belief, Error};

/// K⁻¹ in the rotated basis.
struct Inverse<'a> {
    rotation: &'a Rotation,
    /// Among the rows within the span.
    within: Vec<f64>,
    /// A⁻¹, which holds along every axis across the span.
    across: Vec<f64>,
    basis: Vec<f64>,
}

/// The part of a symmetric matrix W between two points, as far as Σ WₐᵦKₐᵦ depends on it. M is its
/// block of partials against partials.
struct PairWeights {
    /// Value against value.
    value: f64,
    /// The first's partials against the second's value, less the reverse.
    mixed: Vec<f64>,
    /// (M + Mᵀ)δ.
    curved: Vec<f64>,
    /// The trace of M.
    trace: f64,
}

/// Σ WₐᵦKₐᵦ without noise, and its gradient in each log lengthscale.
struct Contraction {
    sum: f64,
    by_lengthscale: Vec<f64>,
}

/// The derivatives of Σ WₐᵦKₐᵦ with W = K⁻¹ − ααᵀ held fixed: −2 times the log likelihood's.
pub(crate) struct Sensitivities {
    by_variance: f64,
    by_lengthscale: Vec<f64>,
    /// In each row's noise variance: the diagonal of W.
    pub(crate) by_noise: Vec<f64>,
}

impl Sensitivities {
    /// Whether the kernel's hyperparameters are only variances, and a lengthscale for each axis
    /// or one for all.
    pub(crate) fn cover(kernel: &dyn Kernel) -> bool {
        let all = kernel.hyperparameters();
        let count = |role| all.iter().filter(|parameter| parameter.role == role).count();
        let lengthscales = count(Role::Lengthscale);
        count(Role::Variance) + lengthscales == all.len()
            && [0, 1, kernel.dimension()].contains(&lengthscales)
    }

    /// Writes those in the hyperparameters of a kernel that they [cover](Self::cover).
    pub(crate) fn fill(&self, kernel: &dyn Kernel, gradient: &mut [f64]) {
        let mut by_lengthscale = Vec::new();
        for (partial, parameter) in gradient.iter_mut().zip(kernel.hyperparameters()) {
            match parameter.role {
                Role::Variance => *partial = self.by_variance,
                _ => by_lengthscale.push(partial),
            }
        }
        if let [shared] = &mut by_lengthscale[..] {
            **shared = self.by_lengthscale.iter().sum();
            return;
        }
        for (partial, own) in by_lengthscale.into_iter().zip(&self.by_lengthscale) {
            *partial = *own;
        }
    }
}

impl Rotated {
    fn inverse(&self) -> Result<Inverse<'_>, Error> {
        let size = self.rotation.rows_within();
        check_rows(size)?;
        let mut within = identity(size);
        self.whiten_rotated(&mut within, size.max(1));
        self.whiten_rotated_transposed(&mut within, size.max(1));
        let basis = self.rotation.span.basis();
        Ok(Inverse { rotation: &self.rotation, within, across: self.free.inverse(), basis })
    }

    /// Each observation's prediction from the other points, given the `values` and the `weights` α.
    pub(crate) fn leave_one_out(
        &self,
        values: &[f64],
        weights: &[f64],
    ) -> Result<Vec<Belief>, Error> {
        let inverse = self.inverse()?;
        let Rotation { layout, span, value_places, .. } = &self.rotation;
        let rank = span.rank();
        let mut rotated_weights = self.rotation.scaled_gradient_weights(weights);
        span.rotate(&mut rotated_weights);
        let mut beliefs = vec![Belief::new(0.0, 0.0); values.len()];
        for (i, point) in layout.points.iter().enumerate() {
            // The point's partials within the span, then its value.
            let gradient_weights = rotated_weights.chunks(layout.dimension()).nth(i);
            let mut own_weights = gradient_weights.map_or(Vec::new(), |all| all[..rank].to_vec());
            own_weights.extend(point.value_row.map(|row| weights[row]));
            let mut places = inverse.partial_places(i);
            places.extend(value_places[i]);
            let size = places.len();
            let covariance = Cholesky::of(&inverse.block(&places, &places), 0.0)?.inverse();
            let covariance_view = View::new(&covariance, size, size);
            let residuals = covariance_view.times(View::column(&own_weights));

            if let Some(row) = point.value_row {
                let variance = covariance[size * size - 1];
                beliefs[row] = Belief::new(values[row] - residuals[size - 1], variance);
            }
            if let (Some(first), Some(gradient_weights)) = (point.gradient_row, gradient_weights) {
                let across = inverse.across(i, i).recip();
                let mut residual: Vec<f64> = gradient_weights.iter().map(|w| across * w).collect();
                residual[..rank].copy_from_slice(&residuals[..rank]);
                span.rotate_back(&mut residual);
                let rows = covariance.chunks(size.max(1)).take(rank);
                let within: Vec<f64> = rows.flat_map(|row| &row[..rank]).copied().collect();
                let variances = inverse.unrotated_diagonal(&within, across);
                for (axis, lengthscale) in layout.kernel.lengthscales().iter().enumerate() {
                    let mean = values[first + axis] - residual[axis] / lengthscale;
                    beliefs[first + axis] =
                        Belief::new(mean, variances[axis] / lengthscale.powi(2));
                }
            }
        }
        Ok(beliefs)
    }

    /// `weights` are α.
    pub(crate) fn sensitivities(&self, weights: &[f64]) -> Result<Sensitivities, Error> {
        let layout = &self.rotation.layout;
        let inverse = self.inverse()?;
        let of_inverse = inverse.contraction();
        let of_weights = self.rotation.outer_contraction(weights);
        let mut by_variance = of_inverse.sum - of_weights.sum;
        let mut by_lengthscale = of_inverse.by_lengthscale;
        add_scaled(&mut by_lengthscale, -1.0, &of_weights.by_lengthscale);
        let mut by_noise = inverse.diagonal();
        for (entry, weight) in by_noise.iter_mut().zip(weights) {
            *entry -= weight * weight;
        }

        // The jitter is a share of the prior variance, so it moves with it.
        for row in layout.points.iter().filter_map(|point| point.value_row) {
            by_variance += by_noise[row] * self.jitter() * layout.value_variance();
        }
        let scaled_jitter = self.jitter() * layout.partial_variance();
        for rows in layout.gradient_rows() {
            for (axis, lengthscale) in layout.kernel.lengthscales().iter().enumerate() {
                let term = by_noise[rows.start + axis] * scaled_jitter / lengthscale.powi(2);
                by_variance += term;
                by_lengthscale[axis] -= 2.0 * term;
            }
        }
        Ok(Sensitivities { by_variance, by_lengthscale, by_noise })
    }
}

impl Inverse<'_> {
    /// The places of a point's partials within the span, if it has any.
    fn partial_places(&self, point: usize) -> Vec<usize> {
        let axes = if point < self.rotation.layout.gradients { self.rotation.rank() } else { 0 };
        (0..axes).map(|axis| self.rotation.place(point, axis)).collect()
    }

    fn block(&self, rows: &[usize], columns: &[usize]) -> Vec<f64> {
        let size = self.rotation.rows_within();
        let entries =
            |row: usize| columns.iter().map(move |column| self.within[row * size + column]);
        rows.iter().copied().flat_map(entries).collect()
    }

    fn across(&self, i: usize, j: usize) -> f64 {
        self.across[i * self.rotation.layout.gradients + j]
    }

    /// The diagonal, before rotation, of the matrix that is `within` in the span and `across`
    /// times the identity across it.
    fn unrotated_diagonal(&self, within: &[f64], across: f64) -> Vec<f64> {
        let rank = self.rotation.rank();
        let dimension = self.rotation.layout.dimension();
        let product = View::new(within, rank, rank).times(View::new(&self.basis, rank, dimension));
        let entry = |axis: usize| {
            let column = || (axis..self.basis.len()).step_by(dimension);
            let share_within: f64 = column().map(|k| self.basis[k].powi(2)).sum();
            let share_across = if rank < dimension { (1.0 - share_within).max(0.0) } else { 0.0 };
            column().map(|k| self.basis[k] * product[k]).sum::<f64>() + across * share_across
        };
        (0..dimension).map(entry).collect()
    }

    /// The diagonal of K⁻¹, row by row of the data.
    fn diagonal(&self) -> Vec<f64> {
        let layout = &self.rotation.layout;
        let mut diagonal = vec![0.0; layout.rows];
        for (point, &place) in layout.points.iter().zip(&self.rotation.value_places) {
            if let (Some(row), Some(place)) = (point.value_row, place) {
                diagonal[row] = self.within[place * (self.rotation.rows_within() + 1)];
            }
        }
        for (i, rows) in layout.gradient_rows().enumerate() {
            let places = self.partial_places(i);
            let scaled = self.unrotated_diagonal(&self.block(&places, &places), self.across(i, i));
            for (axis, lengthscale) in layout.kernel.lengthscales().iter().enumerate() {
                diagonal[rows.start + axis] = scaled[axis] * lengthscale.powi(2);
            }
        }
        diagonal
    }

    /// For W = K⁻¹.
    fn contraction(&self) -> Contraction {
        let Rotation { layout, span, value_places, .. } = self.rotation;
        let rank = span.rank();
        let dimension = layout.dimension();
        let places: Vec<_> = (0..layout.points.len()).map(|i| self.partial_places(i)).collect();
        // Σ φ′M, within the span and across it.
        let mut flat_within = vec![0.0; rank * rank];
        let mut flat_across = 0.0;
        let points: Vec<&[f64]> = (0..layout.points.len()).map(|i| span.point(i)).collect();
        let (sum, forces) = contract(&layout.kernel, &points, |i, j, gap, first, pair| {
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
        Contraction { sum, by_lengthscale: by_lengthscale(&layout.scaled, &forces, flat) }
    }
}

impl Rotation {
    /// The weights of each gradient, end to end, as they apply to the scaled partials.
    fn scaled_gradient_weights(&self, weights: &[f64]) -> Vec<f64> {
        let lengthscales = self.layout.kernel.lengthscales();
        let axes =
            self.layout.gradient_rows().flat_map(|rows| weights[rows].iter().zip(lengthscales));
        axes.map(|(weight, lengthscale)| weight / lengthscale).collect()
    }

    /// For W = ααᵀ, which needs no rotation.
    fn outer_contraction(&self, weights: &[f64]) -> Contraction {
        let layout = &self.layout;
        let dimension = layout.dimension();
        let on_value = |i: usize| layout.points[i].value_row.map_or(0.0, |row| weights[row]);
        let mut on_gradients = self.scaled_gradient_weights(weights);
        on_gradients.resize(layout.scaled.len(), 0.0);
        let on_gradient = |i: usize| &on_gradients[i * dimension..][..dimension];
        let mut flat = vec![0.0; dimension];
        let points: Vec<&[f64]> = layout.scaled.chunks(dimension).collect();
        let (sum, forces) = contract(&layout.kernel, &points, |i, j, gap, first, pair| {
            pair.value = on_value(i) * on_value(j);
            add_scaled(&mut pair.mixed, on_value(j), on_gradient(i));
            add_scaled(&mut pair.mixed, -on_value(i), on_gradient(j));
            add_scaled(&mut pair.curved, dot(on_gradient(j), gap), on_gradient(i));
            add_scaled(&mut pair.curved, dot(on_gradient(i), gap), on_gradient(j));
            pair.trace = dot(on_gradient(i), on_gradient(j));
            for (flat, (a, b)) in flat.iter_mut().zip(on_gradient(i).iter().zip(on_gradient(j))) {
                *flat += first * a * b;
            }
        });
        Contraction { sum, by_lengthscale: by_lengthscale(&layout.scaled, &forces, flat) }
    }
}

/// Σ wφ + φ′ (g·δ − tr M) − φ″ δᵀMδ over all ordered pairs of points. Also, for each point, a force
/// F such that stretching an axis, with g and δᵀMδ, changes the sum by Σ Fᵢuᵢ along that axis.
///
/// `weigh` is given two points' indices, δ and φ′, and adds to weights that start at zero.
fn contract(
    kernel: &RadialForm,
    points: &[&[f64]],
    mut weigh: impl FnMut(usize, usize, &[f64], f64, &mut PairWeights),
) -> (f64, Vec<f64>) {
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
            // A point has no gap to itself, and its terms would only add rounding error.
            if i != j {
                let by_s = pair.value * first + second * linear - third * quadratic;
                add_scaled(force, 2.0 * by_s, &gap);
                add_scaled(force, 4.0 * first, &pair.mixed);
                add_scaled(force, -4.0 * second, &pair.curved);
            }
        }
    }
    (sum, forces)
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
