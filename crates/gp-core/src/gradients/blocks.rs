//! The blocks of the covariance matrix among the free and the coupled rows of a [`Rotation`].

use slopewise_numerics::dense::{Cholesky, FactorError, View, transpose};

use super::layout::fill_gap;
use super::rotation::Rotation;

/// Free rows are eliminated in blocks of at least this many. Smaller blocks skip more zeros, but
/// make for slower matrix products.
const BLOCK: usize = 64;

/// The whitened covariances of some free rows with the coupled ones.
#[derive(Clone, Debug)]
pub(super) struct Coupling {
    /// The free rows' places in a rotated vector.
    pub(super) places: Vec<usize>,
    /// The free rows are independent of the coupled rows before this one.
    pub(super) first: usize,
    /// The loadings, with a row for each place, and a column for each coupled row from `first` on.
    loadings: Vec<f64>,
}

impl Coupling {
    pub(super) fn view(&self, coupled: usize) -> View<'_> {
        View::new(&self.loadings, self.places.len(), coupled - self.first)
    }
}

impl Rotation {
    /// The Cholesky factor of A, the covariance of the partials along one axis, with `jitter`.
    pub(super) fn free_factor(&self, jitter: f64) -> Result<Option<Cholesky>, FactorError> {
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
        Cholesky::attempt(&matrix, &vec![self.layout.partial_variance(); size], jitter)
    }

    /// The upper triangle of the coupled rows' covariance matrix, with noise.
    pub(super) fn coupled_covariance(&self) -> Vec<f64> {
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

    pub(super) fn coupled_prior_variances(&self) -> Vec<f64> {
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
    pub(super) fn couplings(&self, free: &Cholesky) -> Vec<Coupling> {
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
}

/// `out = scale * v`, as far as the shorter goes.
fn fill_scaled(out: &mut [f64], scale: f64, v: &[f64]) {
    for (out, v) in out.iter_mut().zip(v) {
        *out = scale * v;
    }
}
