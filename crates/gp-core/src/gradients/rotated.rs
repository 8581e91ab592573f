//! The factor of the covariance matrix, with the gradients rotated to suit the points.
//!
//! In the [`Span`]'s basis a point and all before it are zero beyond its rank. Its partials along
//! those further axes are called *free* here. Every δ between two points vanishes along the free
//! axes of the later one, so free partials are independent from axis to axis, and along each axis
//! their covariance is a leading block of the one matrix A = −φ′(sᵢⱼ) + noise. They are eliminated
//! first, all through A's factor. What remains is the Schur complement of the *coupled* rows, the
//! values and the other partials: n(n + 1)/2 of them at most for n points, whatever the dimension.
//!
//! A *rotated vector* has the values, and then for each axis the partials of all points. Its
//! entries along the axes across the whole span therefore come last.

use std::ops::Range;

use slopewise_numerics::dense::{
    Cholesky, FactorError, View, subtract_gram, transpose, with_least_jitter,
};
use slopewise_numerics::simd::add_scaled;

use super::layout::{Layout, fill_gap};
use super::span::Span;
use crate::observations::check_rows;
use crate::{Error, Model, Observations};

/// Scaled noise variances that differ by less than this share differ by rounding alone.
const ALIKE: f64 = 1e-13;

/// If the points span every axis, rotating pays only if at most this share of the rows is left.
const WORTHWHILE: f64 = 2.0 / 3.0;

/// Free rows are eliminated in blocks of at least this many. Smaller blocks skip more zeros, but
/// make for slower matrix products.
const BLOCK: usize = 64;

/// All that is known of the rotated form before anything is factored.
#[derive(Clone, Debug)]
pub(crate) struct Rotation {
    pub(super) layout: Layout,
    pub(super) span: Span,
    /// For each point, its value's place in a rotated vector.
    pub(super) value_places: Vec<Option<usize>>,
    /// For each value, its row and the variance of its noise.
    value_rows: Vec<usize>,
    value_noise: Vec<f64>,
    /// For each gradient, the variance of the noise on each scaled partial.
    partial_noise: Vec<f64>,
    /// For each point, where its coupled rows start; and their total.
    starts: Vec<usize>,
}

impl Rotation {
    /// None if the data do not allow the rotated form, or if it would save nothing.
    pub(crate) fn plan(model: &Model, data: &Observations) -> Result<Option<Self>, Error> {
        let Some(layout) = Layout::find(model, data) else {
            return Ok(None);
        };
        let Some(partial_noise) = partial_noise(model, data, &layout)? else {
            return Ok(None);
        };
        let span = Span::new(&layout.scaled, layout.dimension());
        let mut value_places = Vec::new();
        let mut value_rows = Vec::new();
        let mut starts = vec![0];
        let mut coupled = 0;
        for (point, &rank) in layout.points.iter().zip(&span.ranks) {
            value_places.push(point.value_row.map(|_| value_rows.len()));
            value_rows.extend(point.value_row);
            coupled += usize::from(point.value_row.is_some());
            coupled += point.gradient_row.map_or(0, |_| rank);
            starts.push(coupled);
        }
        if span.rank() == layout.dimension() && coupled as f64 > WORTHWHILE * data.len() as f64 {
            return Ok(None);
        }
        let value_noise = value_rows.iter().map(|&row| model.noise_variance(&data.noise[row]));
        let value_noise = value_noise.collect::<Result<_, _>>()?;
        Ok(Some(Self {
            layout,
            span,
            value_places,
            value_rows,
            value_noise,
            partial_noise,
            starts,
        }))
    }

    /// The size of the larger of the two factors.
    pub(crate) fn factored_rows(&self) -> usize {
        self.coupled_count().max(self.layout.gradients)
    }

    /// The dimension of the span of the differences between the points.
    pub(crate) fn rank(&self) -> usize {
        self.span.rank()
    }

    /// The number of values and of partials within the span.
    pub(crate) fn rows_within(&self) -> usize {
        self.place(0, self.rank())
    }

    /// The place of a point's partial in a rotated vector.
    pub(super) fn place(&self, point: usize, axis: usize) -> usize {
        self.value_rows.len() + axis * self.layout.gradients + point
    }

    fn coupled_count(&self) -> usize {
        self.starts[self.layout.points.len()]
    }

    /// The axes of a point's coupled partials.
    fn coupled_axes(&self, point: usize) -> Range<usize> {
        0..if point < self.layout.gradients { self.span.ranks[point] } else { 0 }
    }

    /// The index among the coupled rows of a point's first partial, which follows its value.
    fn first_partial(&self, point: usize) -> usize {
        self.starts[point] + usize::from(self.value_places[point].is_some())
    }

    /// The place of each coupled row in a rotated vector.
    fn coupled_places(&self) -> Vec<usize> {
        let mut places = Vec::with_capacity(self.coupled_count());
        for (point, value_place) in self.value_places.iter().enumerate() {
            places.extend(value_place);
            places.extend(self.coupled_axes(point).map(|axis| self.place(point, axis)));
        }
        places
    }

    /// A, with `jitter`.
    fn free_factor(&self, jitter: f64) -> Result<Option<Cholesky>, FactorError> {
        let size = self.layout.gradients;
        let mut matrix = vec![0.0; size * size];
        let mut gap = vec![0.0; self.rank()];
        for (i, row) in matrix.chunks_mut(size).enumerate() {
            for (j, entry) in row.iter_mut().enumerate().skip(i) {
                let s = fill_gap(self.span.point(i), self.span.point(j), &mut gap);
                *entry = -self.layout.kernel.derivative(1, s);
            }
            row[i] += self.partial_noise[i];
        }
        Cholesky::attempt(matrix, &vec![self.layout.partial_variance(); size], jitter)
    }

    /// The upper triangle of the coupled rows' covariance matrix, with noise.
    fn coupled_covariance(&self) -> Vec<f64> {
        let size = self.coupled_count();
        let mut matrix = vec![0.0; size * size];
        let mut gap = vec![0.0; self.rank()];
        for i in 0..self.layout.points.len() {
            for j in i..self.layout.points.len() {
                let s = fill_gap(self.span.point(i), self.span.point(j), &mut gap);
                let [value, first, second] = [0, 1, 2].map(|n| self.layout.kernel.derivative(n, s));
                let partials = self.first_partial(j)..self.starts[j + 1];
                if let Some(place) = self.value_places[i] {
                    let row = &mut matrix[self.starts[i] * size..][..size];
                    if self.value_places[j].is_some() {
                        let noise = if i == j { self.value_noise[place] } else { 0.0 };
                        row[self.starts[j]] = value + noise;
                    }
                    fill_scaled(&mut row[partials.clone()], -first, &gap);
                }
                for axis in self.coupled_axes(i) {
                    let row = &mut matrix[(self.first_partial(i) + axis) * size..][..size];
                    if self.value_places[j].is_some() {
                        row[self.starts[j]] = first * gap[axis];
                    }
                    fill_scaled(&mut row[partials.clone()], -second * gap[axis], &gap);
                    if !partials.is_empty() {
                        let noise = if i == j { self.partial_noise[i] } else { 0.0 };
                        row[partials.start + axis] += noise - first;
                    }
                }
            }
        }
        matrix
    }

    fn coupled_prior_variances(&self) -> Vec<f64> {
        let mut variances = vec![self.layout.partial_variance(); self.coupled_count()];
        for (&start, place) in self.starts.iter().zip(&self.value_places) {
            if place.is_some() {
                variances[start] = self.layout.value_variance();
            }
        }
        variances
    }

    /// Point i's free partial along axis k has the covariance uⱼₖTᵢ with the coupled rows of a
    /// later point j, and Aᵢⱼ more with the one along k. T does not depend on k. This is L⁻¹T for
    /// A = LLᵀ, with a row for each gradient.
    fn shared_loadings(&self, free: &Cholesky) -> Vec<f64> {
        let gradients = self.layout.gradients;
        let size = self.coupled_count();
        let mut shared = vec![0.0; gradients * size];
        let mut gap = vec![0.0; self.rank()];
        for (i, row) in shared.chunks_mut(size.max(1)).enumerate() {
            for j in i + 1..self.layout.points.len() {
                let s = fill_gap(self.span.point(i), self.span.point(j), &mut gap);
                if self.value_places[j].is_some() {
                    row[self.starts[j]] = -self.layout.kernel.derivative(1, s);
                }
                let partials = &mut row[self.first_partial(j)..self.starts[j + 1]];
                fill_scaled(partials, self.layout.kernel.derivative(2, s), &gap);
            }
        }
        let mut columns = transpose(&shared, gradients, size);
        free.whiten(&mut columns);
        transpose(&columns, size, gradients)
    }

    /// The whitened covariances of the free rows within the span with the coupled rows.
    fn couplings(&self, free: &Cholesky) -> Vec<Coupling> {
        let size = self.coupled_count();
        let shared = self.shared_loadings(free);
        let mut blocks: Vec<Coupling> = Vec::new();
        for axis in 0..self.rank() {
            let first_off_zero = self.span.ranks.partition_point(|&rank| rank <= axis);
            let first = self.starts[first_off_zero];
            let mut block = blocks.pop_if(|block| block.places.len() < BLOCK).unwrap_or(Coupling {
                places: Vec::new(),
                first,
                loadings: Vec::new(),
            });
            for i in 0..first_off_zero.min(self.layout.gradients) {
                block.places.push(self.place(i, axis));
                let mut row = vec![0.0; size];
                for j in first_off_zero..self.layout.points.len() {
                    let rows = self.starts[j]..self.starts[j + 1];
                    let coordinate = self.span.point(j)[axis];
                    fill_scaled(&mut row[rows.clone()], coordinate, &shared[i * size..][rows]);
                    if j < self.layout.gradients {
                        row[self.first_partial(j) + axis] += free.get(j, i);
                    }
                }
                block.loadings.extend_from_slice(&row[block.first..]);
            }
            blocks.push(block);
        }
        blocks
    }

    /// Factors with the least jitter from `jitter` up that works.
    pub(crate) fn factor(self, jitter: f64) -> Result<Rotated, Error> {
        check_rows(self.factored_rows())?;
        let size = self.coupled_count();
        let scales = self.coupled_prior_variances();
        let (free, couplings, coupled) = with_least_jitter(jitter, |jitter| {
            let Some(free) = self.free_factor(jitter)? else {
                return Ok(None);
            };
            let couplings = self.couplings(&free);
            let mut complement = self.coupled_covariance();
            for block in &couplings {
                subtract_gram(&mut complement, block.view(size));
            }
            let coupled = Cholesky::attempt(complement, &scales, jitter)?;
            Ok(coupled.map(|coupled| (free, couplings, coupled)))
        })?;
        let coupled_places = self.coupled_places();
        Ok(Rotated { rotation: self, free, couplings, coupled, coupled_places })
    }

    /// Turns a vector over the data's rows into a rotated one. Partials are multiplied by ℓ.
    fn rotate(&self, vector: &mut [f64]) {
        let lengthscales = self.layout.kernel.lengthscales();
        let values: Vec<f64> = self.value_rows.iter().map(|&row| vector[row]).collect();
        let mut gradients = Vec::with_capacity(vector.len());
        for rows in self.layout.gradient_rows() {
            gradients.extend(vector[rows].iter().zip(lengthscales).map(|(g, scale)| g * scale));
        }
        self.span.rotate(&mut gradients);
        let (for_values, for_partials) = vector.split_at_mut(values.len());
        for_values.copy_from_slice(&values);
        for_partials.copy_from_slice(&transpose(
            &gradients,
            self.layout.gradients,
            lengthscales.len(),
        ));
    }

    /// The transpose of [`rotate`](Self::rotate).
    fn rotate_transposed(&self, vector: &mut [f64]) {
        let lengthscales = self.layout.kernel.lengthscales();
        let (values, partials) = vector.split_at(self.value_rows.len());
        let values = values.to_vec();
        let mut gradients = transpose(partials, lengthscales.len(), self.layout.gradients);
        self.span.rotate_back(&mut gradients);
        for (&row, value) in self.value_rows.iter().zip(values) {
            vector[row] = value;
        }
        for (rows, gradient) in
            self.layout.gradient_rows().zip(gradients.chunks(lengthscales.len()))
        {
            for (entry, (g, scale)) in
                vector[rows].iter_mut().zip(gradient.iter().zip(lengthscales))
            {
                *entry = g * scale;
            }
        }
    }
}

/// For each gradient, the variance of the noise on its scaled partials, if they all have the same.
fn partial_noise(
    model: &Model,
    data: &Observations,
    layout: &Layout,
) -> Result<Option<Vec<f64>>, Error> {
    let mut variances = Vec::with_capacity(layout.gradients);
    for rows in layout.gradient_rows() {
        let mut common = None;
        for (noise, lengthscale) in data.noise[rows].iter().zip(layout.kernel.lengthscales()) {
            let variance = model.noise_variance(noise)? * lengthscale * lengthscale;
            if (variance - *common.get_or_insert(variance)).abs() > ALIKE * variance {
                return Ok(None);
            }
        }
        variances.extend(common);
    }
    Ok(Some(variances))
}

/// `out = scale * v`, as far as the shorter goes.
fn fill_scaled(out: &mut [f64], scale: f64, v: &[f64]) {
    for (out, v) in out.iter_mut().zip(v) {
        *out = scale * v;
    }
}

/// The whitened covariances of some free rows with the coupled ones.
#[derive(Clone, Debug)]
struct Coupling {
    /// The free rows' places in a rotated vector.
    places: Vec<usize>,
    /// They are independent of the coupled rows before this one.
    first: usize,
    /// A row for each place, and a column for each coupled row from `first` on.
    loadings: Vec<f64>,
}

impl Coupling {
    fn view(&self, coupled: usize) -> View<'_> {
        View::new(&self.loadings, self.places.len(), coupled - self.first)
    }
}

/// A square root L of the data's covariance matrix LLᵀ. It is not triangular.
#[derive(Clone, Debug)]
pub(crate) struct Rotated {
    pub(crate) rotation: Rotation,
    /// Of A.
    pub(super) free: Cholesky,
    couplings: Vec<Coupling>,
    /// Of the Schur complement.
    coupled: Cholesky,
    coupled_places: Vec<usize>,
}

impl Rotated {
    pub(crate) fn len(&self) -> usize {
        self.rotation.layout.rows
    }

    pub(crate) fn jitter(&self) -> f64 {
        self.free.jitter()
    }

    /// log det LLᵀ.
    pub(crate) fn log_determinant(&self) -> f64 {
        let Rotation { layout, span, .. } = &self.rotation;
        let free_axes = |point: usize| (layout.dimension() - span.ranks[point]) as f64;
        let log_pivots = (0..layout.gradients).map(|i| free_axes(i) * self.free.get(i, i).ln());
        2.0 * log_pivots.sum::<f64>() + self.coupled.log_determinant() + self.log_jacobian()
    }

    /// The part of that which the partials across the span have.
    pub(crate) fn log_determinant_across(&self) -> f64 {
        let dimension = self.rotation.layout.dimension();
        let axes = (dimension - self.rotation.rank()) as f64;
        axes * (self.free.log_determinant() + self.log_jacobian() / dimension as f64)
    }

    /// What undoing the partials' scaling adds to the log determinant.
    fn log_jacobian(&self) -> f64 {
        let layout = &self.rotation.layout;
        let log_volume: f64 = layout.kernel.lengthscales().iter().map(|scale| scale.ln()).sum();
        -2.0 * layout.gradients as f64 * log_volume
    }

    /// v ← L⁻¹v on the leading entries of each vector of `stride` entries.
    pub(crate) fn whiten(&self, vectors: &mut [f64], stride: usize) {
        for vector in vectors.chunks_exact_mut(stride) {
            self.rotation.rotate(&mut vector[..self.len()]);
        }
        self.whiten_rotated(vectors, stride);
    }

    /// v ← L⁻ᵀv on the leading entries of each vector of `stride` entries.
    pub(crate) fn whiten_transposed(&self, vectors: &mut [f64], stride: usize) {
        self.whiten_rotated_transposed(vectors, stride);
        for vector in vectors.chunks_exact_mut(stride) {
            self.rotation.rotate_transposed(&mut vector[..self.len()]);
        }
    }

    /// The partials in a rotated vector of `stride` entries, which may stop after any axis.
    fn partials(&self, stride: usize) -> Range<usize> {
        self.rotation.place(0, 0)..stride.min(self.len())
    }

    pub(super) fn whiten_rotated(&self, vectors: &mut [f64], stride: usize) {
        let count = vectors.len() / stride;
        let size = self.coupled_places.len();
        let mut coupled = gather(vectors, stride, &self.coupled_places);
        // Along each axis the free partials lead, so the coupled ones behind them do no harm.
        for vector in vectors.chunks_exact_mut(stride) {
            self.free.whiten(&mut vector[self.partials(stride)]);
        }
        for block in &self.couplings {
            let free = gather(vectors, stride, &block.places);
            let explained = View::new(&free, count, block.places.len()).times(block.view(size));
            let explained = explained.chunks((size - block.first).max(1));
            for (rest, explained) in coupled.chunks_mut(size.max(1)).zip(explained) {
                add_scaled(&mut rest[block.first..], -1.0, explained);
            }
        }
        self.coupled.whiten(&mut coupled);
        scatter(vectors, stride, &self.coupled_places, &coupled);
    }

    pub(super) fn whiten_rotated_transposed(&self, vectors: &mut [f64], stride: usize) {
        let count = vectors.len() / stride;
        let size = self.coupled_places.len();
        let mut coupled = gather(vectors, stride, &self.coupled_places);
        self.coupled.whiten_transposed(&mut coupled);
        for block in &self.couplings {
            let mut free = gather(vectors, stride, &block.places);
            let trailing = View::new(&coupled, count, size).columns_from(block.first);
            trailing.add_times(block.view(size).transposed(), -1.0, &mut free);
            scatter(vectors, stride, &block.places, &free);
        }
        // With zeros behind them, the free partials meet only their leading block of A's factor.
        scatter(vectors, stride, &self.coupled_places, &vec![0.0; coupled.len()]);
        for vector in vectors.chunks_exact_mut(stride) {
            self.free.whiten_transposed(&mut vector[self.partials(stride)]);
        }
        scatter(vectors, stride, &self.coupled_places, &coupled);
    }
}

/// Each vector's entries at `places`, end to end.
fn gather(vectors: &[f64], stride: usize, places: &[usize]) -> Vec<f64> {
    let mut entries = Vec::with_capacity(vectors.len() / stride * places.len());
    for vector in vectors.chunks_exact(stride) {
        entries.extend(places.iter().map(|&place| vector[place]));
    }
    entries
}

/// The reverse of [`gather`].
fn scatter(vectors: &mut [f64], stride: usize, places: &[usize], entries: &[f64]) {
    for (vector, entries) in
        vectors.chunks_exact_mut(stride).zip(entries.chunks(places.len().max(1)))
    {
        for (&place, &entry) in places.iter().zip(entries) {
            vector[place] = entry;
        }
    }
}
