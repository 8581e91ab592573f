//! The inverse of the covariance matrix in the rotated form.

use slopewise_numerics::dense::{View, identity};

use super::rotated::Rotated;
use super::rotation::Rotation;
use crate::Error;
use crate::observations::check_rows;

/// K⁻¹ in the rotated basis.
pub(super) struct Inverse<'a> {
    pub(super) rotation: &'a Rotation,
    /// The block of K⁻¹ among the rows within the span.
    within: Vec<f64>,
    /// A⁻¹, which holds along every axis across the span.
    across: Vec<f64>,
    pub(super) basis: Vec<f64>,
}

impl Rotated {
    pub(super) fn inverse(&self) -> Result<Inverse<'_>, Error> {
        let size = self.rotation.rows_within();
        check_rows(size)?;
        let mut within = identity(size);
        self.whiten_rotated(&mut within, size.max(1));
        self.whiten_rotated_transposed(&mut within, size.max(1));
        let basis = self.rotation.span.basis();
        Ok(Inverse { rotation: &self.rotation, within, across: self.free.inverse(), basis })
    }
}

impl Inverse<'_> {
    /// The places of a point's partials within the span, if it has any.
    pub(super) fn partial_places(&self, point: usize) -> Vec<usize> {
        let axes = if point < self.rotation.layout.gradients { self.rotation.rank() } else { 0 };
        (0..axes).map(|axis| self.rotation.place(point, axis)).collect()
    }

    pub(super) fn block(&self, rows: &[usize], columns: &[usize]) -> Vec<f64> {
        let size = self.rotation.rows_within();
        let entries =
            |row: usize| columns.iter().map(move |column| self.within[row * size + column]);
        rows.iter().copied().flat_map(entries).collect()
    }

    pub(super) fn across(&self, i: usize, j: usize) -> f64 {
        self.across[i * self.rotation.layout.gradients + j]
    }

    /// The diagonal, before rotation, of the matrix that is `within` in the span and `across`
    /// times the identity across it.
    pub(super) fn unrotated_diagonal(&self, within: &[f64], across: f64) -> Vec<f64> {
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
    pub(super) fn diagonal(&self) -> Vec<f64> {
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
}

impl Rotation {
    /// The weights of each gradient, end to end, as they apply to the scaled partials.
    pub(super) fn scaled_gradient_weights(&self, weights: &[f64]) -> Vec<f64> {
        let lengthscales = self.layout.kernel.lengthscales();
        let axes =
            self.layout.gradient_rows().flat_map(|rows| weights[rows].iter().zip(lengthscales));
        axes.map(|(weight, lengthscale)| weight / lengthscale).collect()
    }
}
