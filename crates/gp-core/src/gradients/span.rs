//! An orthonormal basis that takes in the points one after another: Householder's QR.

use slopewise_numerics::dense::View;
use slopewise_numerics::simd::{add_scaled, dot};

/// What a point has outside the span so far is rounding error if below this share of its length.
/// Such a point, a repeat for one, adds no axis.
const ROUNDING: f64 = 1e-14;

/// The rotation Qᵀ = I − Σ vₖyₖᵀ, after which each point lies along the leading axes alone.
#[derive(Clone, Debug)]
pub(super) struct Span {
    dimension: usize,
    /// The unit normal vₖ of each reflection.
    normals: Vec<f64>,
    /// yₖ: 2vₖ, taken back through the reflections before it.
    duals: Vec<f64>,
    /// For each point, the number of axes that it and those before it need.
    pub(super) ranks: Vec<usize>,
    /// The rotated points, each with as many coordinates as the last needs.
    coordinates: Vec<f64>,
}

impl Span {
    /// The span of `points`, which are laid end to end.
    pub(super) fn new(points: &[f64], dimension: usize) -> Self {
        let mut span = Self {
            dimension,
            normals: Vec::new(),
            duals: Vec::new(),
            ranks: Vec::new(),
            coordinates: Vec::new(),
        };
        let mut rotated = points.to_vec();
        for point in rotated.chunks_mut(dimension) {
            span.take_in(point);
            span.ranks.push(span.rank());
        }
        let rank = span.rank();
        span.coordinates = rotated.chunks(dimension).flat_map(|u| &u[..rank]).copied().collect();
        span
    }

    /// Rotates `point`, adding a reflection if it leaves the span.
    fn take_in(&mut self, point: &mut [f64]) {
        let rank = self.rank();
        let length = dot(point, point).sqrt();
        for normal in self.normals.chunks(self.dimension) {
            add_scaled(point, -2.0 * dot(normal, point), normal);
        }
        let outside = &mut point[rank..];
        let remainder = dot(outside, outside).sqrt();
        if remainder <= ROUNDING * length || outside.is_empty() {
            return outside.fill(0.0);
        }
        // The opposite sign keeps the subtraction below from cancelling.
        let coordinate = -remainder.copysign(outside[0]);
        outside[0] -= coordinate;
        let norm = dot(outside, outside).sqrt();
        let mut normal = vec![0.0; self.dimension];
        add_scaled(&mut normal[rank..], norm.recip(), outside);
        outside.fill(0.0);
        outside[0] = coordinate;

        let mut dual: Vec<f64> = normal.iter().map(|v| 2.0 * v).collect();
        for (v, y) in self.normals.chunks(self.dimension).zip(self.duals.chunks(self.dimension)) {
            add_scaled(&mut dual, -2.0 * dot(v, &normal), y);
        }
        self.normals.extend(normal);
        self.duals.extend(dual);
    }

    /// The dimension of the span.
    pub(super) fn rank(&self) -> usize {
        self.normals.len() / self.dimension
    }

    /// A point's coordinates in the span.
    pub(super) fn point(&self, index: usize) -> &[f64] {
        &self.coordinates[index * self.rank()..][..self.rank()]
    }

    /// g ← Qᵀg for each of `vectors`.
    pub(super) fn rotate(&self, vectors: &mut [f64]) {
        self.subtract_projections(vectors, &self.duals, &self.normals);
    }

    /// g ← Qg for each of `vectors`.
    pub(super) fn rotate_back(&self, vectors: &mut [f64]) {
        self.subtract_projections(vectors, &self.normals, &self.duals);
    }

    /// g ← g − Σ (g·ontoₖ) alongₖ
    fn subtract_projections(&self, vectors: &mut [f64], onto: &[f64], along: &[f64]) {
        let count = vectors.len() / self.dimension;
        let onto = View::new(onto, self.rank(), self.dimension);
        let along = View::new(along, self.rank(), self.dimension);
        let projections = View::new(vectors, count, self.dimension).times(onto.transposed());
        View::new(&projections, count, self.rank()).add_times(along, -1.0, vectors);
    }

    /// The span's axes in the original coordinates, end to end.
    pub(super) fn basis(&self) -> Vec<f64> {
        let mut basis = vec![0.0; self.normals.len()];
        for entry in basis.iter_mut().step_by(self.dimension + 1) {
            *entry = 1.0;
        }
        self.rotate_back(&mut basis);
        basis
    }
}
