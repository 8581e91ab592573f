//! The factor of the covariance matrix in the rotated form: the free rows of a [`Rotation`] first,
//! and then the Schur complement of the coupled ones.

use std::ops::Range;

use slopewise_numerics::dense::{Cholesky, View, subtract_gram, with_least_jitter};
use slopewise_numerics::simd::add_scaled;

use super::blocks::Coupling;
use super::rotation::Rotation;
use crate::Error;
use crate::observations::check_rows;

impl Rotation {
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
            let coupled = Cholesky::attempt(&complement, &scales, jitter)?;
            Ok(coupled.map(|coupled| (free, couplings, coupled)))
        })?;
        let coupled_places = self.coupled_places();
        Ok(Rotated { rotation: self, free, couplings, coupled, coupled_places })
    }
}

/// A square root L of the data's covariance matrix LLᵀ. It is not triangular.
#[derive(Clone, Debug)]
pub(crate) struct Rotated {
    pub(crate) rotation: Rotation,
    /// The factor of A, the covariance of the free partials along one axis.
    pub(super) free: Cholesky,
    couplings: Vec<Coupling>,
    /// The factor of the coupled rows' Schur complement.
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

    /// The part of the log determinant that the partials across the span have.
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

/// Writes entries back to their `places`: the reverse of [`gather`].
fn scatter(vectors: &mut [f64], stride: usize, places: &[usize], entries: &[f64]) {
    for (vector, entries) in
        vectors.chunks_exact_mut(stride).zip(entries.chunks(places.len().max(1)))
    {
        for (&place, &entry) in places.iter().zip(entries) {
            vector[place] = entry;
        }
    }
}
