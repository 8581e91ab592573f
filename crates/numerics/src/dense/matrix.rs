use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// A borrowed matrix, perhaps transposed.
#[derive(Clone, Copy, Debug)]
pub struct View<'a>(pub(super) MatRef<'a, f64>);

impl<'a> View<'a> {
    /// A matrix of this shape, from its rows laid end to end.
    ///
    /// # Panics
    ///
    /// If `data` has not `rows` × `columns` entries.
    pub fn new(data: &'a [f64], rows: usize, columns: usize) -> Self {
        assert!(
            rows.checked_mul(columns) == Some(data.len()),
            "{} entries make no matrix of {rows} rows and {columns} columns",
            data.len()
        );
        Self(MatRef::from_row_major_slice(data, rows, columns))
    }

    /// A matrix of one row.
    pub fn row(data: &'a [f64]) -> Self {
        Self::new(data, 1, data.len())
    }

    /// A matrix of one column.
    pub fn column(data: &'a [f64]) -> Self {
        Self::new(data, data.len(), 1)
    }

    /// The transpose of this matrix.
    #[must_use]
    pub fn transposed(self) -> Self {
        Self(self.0.transpose())
    }

    /// This matrix's columns from `first` on.
    #[must_use]
    pub fn columns_from(self, first: usize) -> Self {
        Self(self.0.subcols(first, self.0.ncols() - first))
    }

    /// This matrix times `other`.
    pub fn times(self, other: View<'_>) -> Vec<f64> {
        let mut out = vec![0.0; self.0.nrows() * other.0.ncols()];
        self.add_times(other, 1.0, &mut out);
        out
    }

    /// `out += scale * self * other`
    pub fn add_times(self, other: View<'_>, scale: f64, out: &mut [f64]) {
        let out = MatMut::from_column_major_slice_mut(out, other.0.ncols(), self.0.nrows());
        matmul(out, Accum::Add, other.0.transpose(), self.0.transpose(), scale, Par::Seq);
    }
}

/// Subtracts BᵀB from the bottom right corner of a square `matrix`, in its upper triangle alone.
pub fn subtract_gram(matrix: &mut [f64], b: View<'_>) {
    let size = matrix.len().isqrt();
    let width = b.0.ncols();
    let whole = MatMut::from_column_major_slice_mut(matrix, size, size);
    triangular::matmul(
        whole.submatrix_mut(size - width, size - width, width, width),
        BlockStructure::TriangularLower,
        Accum::Add,
        b.0.transpose(),
        BlockStructure::Rectangular,
        b.0,
        BlockStructure::Rectangular,
        -1.0,
        Par::Seq,
    );
}

/// The transpose of a matrix of this shape.
pub fn transpose(matrix: &[f64], rows: usize, columns: usize) -> Vec<f64> {
    let mut out = vec![0.0; matrix.len()];
    MatMut::from_column_major_slice_mut(&mut out, rows, columns)
        .copy_from(View::new(matrix, rows, columns).0);
    out
}

/// The identity matrix.
pub fn identity(size: usize) -> Vec<f64> {
    let mut matrix = vec![0.0; size * size];
    add_to_diagonal(&mut matrix, std::iter::repeat(1.0));
    matrix
}

/// The diagonal of a square matrix.
pub fn diagonal(matrix: &[f64]) -> Vec<f64> {
    matrix.iter().step_by(matrix.len().isqrt() + 1).copied().collect()
}

/// Adds `terms` to the diagonal of a square matrix, as far as they go.
pub fn add_to_diagonal(matrix: &mut [f64], terms: impl IntoIterator<Item = f64>) {
    let size = matrix.len().isqrt();
    for (entry, term) in matrix.iter_mut().step_by(size + 1).zip(terms) {
        *entry += term;
    }
}
