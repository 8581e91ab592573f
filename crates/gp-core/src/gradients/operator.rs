//! The covariance matrix of values and gradients, as a product that takes O(n²d).

use slopewise_numerics::dense::{Cholesky, FactorError, View, with_least_jitter};
use slopewise_numerics::simd::{add_scaled, dot};

use super::layout::{Layout, fill_gap};
use crate::observations::check_rows;
use crate::{Error, Model, Observations};

/// The data's covariance matrix as an operator. It acts on *packed* vectors: a value for every
/// point, zero where there is none, and then the scaled gradients end to end.
#[derive(Clone, Debug)]
pub(super) struct Operator {
    layout: Layout,
    /// φ, φ′ and φ″ between all points.
    profile: [Vec<f64>; 3],
    /// The variance of each packed entry's noise, with the jitter.
    noise: Vec<f64>,
    preconditioner: Preconditioner,
}

/// The matrix without its terms in δ: that of the values, and one for the partials along any axis.
#[derive(Clone, Debug)]
struct Preconditioner {
    values: Cholesky,
    partials: Cholesky,
}

impl Operator {
    pub(super) fn new(model: &Model, data: &Observations, layout: Layout) -> Result<Self, Error> {
        let count = layout.points.len();
        check_rows(count)?;
        let profile = profile_between_points(&layout);
        let noise = model.noise_variances(data)?;
        let mut noise = pack(&layout, &noise, |lengthscale| lengthscale * lengthscale);
        let preconditioner = Preconditioner::new(&layout, &profile, &noise, model.least_jitter)?;
        for (index, noise) in noise.iter_mut().enumerate() {
            let prior =
                if index < count { layout.value_variance() } else { layout.partial_variance() };
            *noise += preconditioner.values.jitter() * prior;
        }
        Ok(Self { layout, profile, noise, preconditioner })
    }

    pub(super) fn jitter(&self) -> f64 {
        self.preconditioner.values.jitter()
    }

    /// Packs a vector over the data's rows. Partials are multiplied by ℓ.
    pub(super) fn pack(&self, vector: &[f64]) -> Vec<f64> {
        pack(&self.layout, vector, |lengthscale| lengthscale)
    }

    /// The transpose of [`pack`](Self::pack).
    pub(super) fn unpack(&self, packed: &[f64]) -> Vec<f64> {
        let lengthscales = self.layout.kernel.lengthscales();
        let (values, gradients) = packed.split_at(self.layout.points.len());
        let mut vector = vec![0.0; self.layout.rows];
        for (point, &value) in self.layout.points.iter().zip(values) {
            if let Some(row) = point.value_row {
                vector[row] = value;
            }
        }
        let partials = gradients.iter().zip(lengthscales.iter().cycle());
        for (row, (partial, lengthscale)) in self.layout.gradient_rows().flatten().zip(partials) {
            vector[row] = partial * lengthscale;
        }
        vector
    }

    /// With weights aⱼ on the values and bⱼ on the gradients, point i gets the value
    /// Σ φaⱼ − φ′ δ·bⱼ and the gradient Σ (φ′aⱼ − φ″ δ·bⱼ) δ − φ′bⱼ.
    pub(super) fn times(&self, packed: &[f64]) -> Vec<f64> {
        let Layout { points, gradients, scaled, .. } = &self.layout;
        let count = points.len();
        let dimension = self.layout.dimension();
        let (on_values, on_gradients) = packed.split_at(count);
        let on_gradients = View::new(on_gradients, *gradients, dimension);
        let positions = View::new(scaled, count, dimension);
        let projections = positions.times(on_gradients.transposed());

        let mut product: Vec<f64> =
            packed.iter().zip(&self.noise).map(|(v, noise)| v * noise).collect();
        let (values, partials) = product.split_at_mut(count);
        let mut on_positions = Vec::with_capacity(gradients * count);
        let mut flat = Vec::with_capacity(gradients * gradients);
        let mut along = vec![0.0; count];
        for (i, projected) in projections.chunks(*gradients).enumerate() {
            let [value, first, second] =
                self.profile.each_ref().map(|all| &all[i * count..][..count]);
            for (j, projected) in projected.iter().enumerate() {
                along[j] = projected - projections[j * (gradients + 1)];
            }
            if points[i].value_row.is_some() {
                values[i] += dot(value, on_values) - dot(first, &along);
            }
            if i < *gradients {
                // Σ cⱼ(uᵢ − uⱼ) puts −cⱼ on each uⱼ, and their sum on uᵢ.
                let mut row: Vec<f64> =
                    (0..count).map(|j| second[j] * along[j] - first[j] * on_values[j]).collect();
                row[i] = 0.0;
                row[i] = -row.iter().sum::<f64>();
                on_positions.extend(row);
                flat.extend_from_slice(&first[..*gradients]);
            }
        }
        View::new(&on_positions, *gradients, count).add_times(positions, 1.0, partials);
        View::new(&flat, *gradients, *gradients).add_times(on_gradients, -1.0, partials);
        product
    }

    /// The preconditioner's inverse times a packed vector.
    pub(super) fn precondition(&self, packed: &[f64]) -> Vec<f64> {
        let mut solved = packed.to_vec();
        let (values, gradients) = solved.split_at_mut(self.layout.points.len());
        self.preconditioner.values.solve(values);
        self.preconditioner.partials.solve_columns(gradients);
        solved
    }
}

impl Preconditioner {
    fn new(
        layout: &Layout,
        profile: &[Vec<f64>; 3],
        noise: &[f64],
        jitter: f64,
    ) -> Result<Self, FactorError> {
        let count = layout.points.len();
        let has_value = |point: usize| layout.points[point].value_row.is_some();
        let mut values = profile[0].clone();
        for (i, row) in values.chunks_mut(count).enumerate() {
            for j in (0..count).filter(|&j| j != i && !(has_value(i) && has_value(j))) {
                row[j] = 0.0;
            }
            row[i] += noise[i];
        }
        let mut partials = vec![0.0; layout.gradients * layout.gradients];
        let noise_by_point = noise[count..].chunks(layout.dimension());
        for (i, (row, noise)) in
            partials.chunks_mut(layout.gradients).zip(noise_by_point).enumerate()
        {
            add_scaled(row, -1.0, &profile[1][i * count..]);
            row[i] += noise.iter().sum::<f64>() / noise.len() as f64;
        }
        let value_scales = vec![layout.value_variance(); count];
        let partial_scales = vec![layout.partial_variance(); layout.gradients];
        with_least_jitter(jitter, |jitter| {
            let values = Cholesky::attempt(&values, &value_scales, jitter)?;
            let partials = Cholesky::attempt(&partials, &partial_scales, jitter)?;
            Ok(values.zip(partials).map(|(values, partials)| Self { values, partials }))
        })
    }
}

fn profile_between_points(layout: &Layout) -> [Vec<f64>; 3] {
    let mut gap = vec![0.0; layout.dimension()];
    let mut distances = Vec::new();
    for a in layout.scaled.chunks(gap.len()) {
        distances.extend(layout.scaled.chunks(gap.len()).map(|b| fill_gap(a, b, &mut gap)));
    }
    let mut profile = [(); 3].map(|()| distances.clone());
    for (order, entries) in profile.iter_mut().enumerate() {
        layout.kernel.map_derivative(order, entries);
    }
    // φ″ may be singular where δ is zero, and would magnify the rounding error of δ·b there.
    for (second, _) in profile[2].iter_mut().zip(&distances).filter(|(_, s)| **s == 0.0) {
        *second = 0.0;
    }
    profile
}

/// Packs a vector over the data's rows. `scale` gives a partial's factor from its lengthscale.
fn pack(layout: &Layout, vector: &[f64], scale: impl Fn(f64) -> f64) -> Vec<f64> {
    let values = layout.points.iter().map(|point| point.value_row.map_or(0.0, |row| vector[row]));
    let partials =
        layout.gradient_rows().flatten().zip(layout.kernel.lengthscales().iter().cycle());
    values.chain(partials.map(|(row, &lengthscale)| vector[row] * scale(lengthscale))).collect()
}
