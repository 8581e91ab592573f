//! Covariance blocks of values and first derivatives.

use slopewise_numerics::simd::{Arithmetic, LANES, Lanes, dispatch_fused};

use super::Erased;
use crate::Functionals;

/// What the functionals at one point share of their covariances with a list, where z = ∇s.
struct Shared {
    /// Where φ and its derivatives are worked out, a group of points at a time.
    scratch: Vec<Lanes>,
    /// For each point of the list: φ, φ′, φ″ and z.
    value: Vec<f64>,
    first: Vec<f64>,
    second: Vec<f64>,
    z: Vec<f64>,
    /// v·z for each row with a direction v, unless the gradients are whole.
    along_v: Vec<f64>,
}

impl Erased<'_> {
    pub(super) fn value_block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        // Of a matrix with itself, one triangle is computed and the other is copied.
        let symmetric = std::ptr::eq(a, b);
        // Against a few points most lanes would be idle, so the two lists then swap places.
        let swapped = a.group_count() * b.len() < b.group_count() * a.len() / 2;
        let (outer, inner) = if swapped { (b, a) } else { (a, b) };
        let mut row = vec![[[0.0; LANES]]; inner.group_count()];
        dispatch_fused(
            #[inline(always)]
            |arithmetic| {
                for point in 0..outer.len() {
                    let row =
                        &mut row[..if symmetric { point / LANES + 1 } else { inner.group_count() }];
                    self.fill_distances(arithmetic, outer.point(point), inner, 0, row);
                    self.curve.fill(row);
                    let row = row.as_flattened().as_flattened();
                    let row = &row[..inner.len().min(row.len())];
                    if swapped {
                        for (out, value) in out.chunks_exact_mut(b.len()).zip(row) {
                            out[point] = *value;
                        }
                    } else {
                        let out = out.get_mut(point * b.len()..).unwrap_or_default();
                        let len = row.len().min(out.len());
                        out[..len].copy_from_slice(&row[..len]);
                    }
                }
            },
        );
        if symmetric {
            mirror_groups(out, b.len());
        }
    }

    /// The block of values and first derivatives. With z = ∇s, the entries are φ, φ′ u·z, −φ′ v·z
    /// and −φ″ (u·z)(v·z) − φ′ u·v/ℓ².
    pub(super) fn slope_block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        let dimension = self.axes.len();
        let curved = a.order() + b.order() == 2;
        let by_point = || vec![0.0; LANES * b.group_count()];
        let mut shared = Shared {
            scratch: vec![[0.0; LANES]; 3 * b.group_count()],
            value: by_point(),
            first: by_point(),
            second: by_point(),
            z: vec![0.0; b.point_count() * dimension],
            along_v: vec![0.0; b.len()],
        };
        let mut along_u = by_point();
        let mut scaled_u = vec![0.0; dimension];
        dispatch_fused(
            #[inline(always)]
            |arithmetic| {
                for point in 0..a.point_count() {
                    self.fill_shared(arithmetic, a.point(point), b, curved, &mut shared);
                    for row in a.rows_at(point) {
                        let u = &a.rows()[row];
                        let out = &mut out[row * b.len()..];
                        if u.order == 0 {
                            shared.fill_value_row(b, out);
                            continue;
                        }
                        for (along_u, z) in along_u.iter_mut().zip(shared.z.chunks_exact(dimension))
                        {
                            *along_u = a.dot_direction(u, z);
                        }
                        // Only slopes read it, and values alone must not pay for every axis.
                        if curved {
                            let axes = a.direction(u).iter().zip(self.axes);
                            for (scaled, (u, axis)) in scaled_u.iter_mut().zip(axes) {
                                *scaled = u * axis.precision;
                            }
                        }
                        shared.fill_slope_row(b, &along_u, &scaled_u, out);
                    }
                }
            },
        );
    }

    /// Writes the first `ROWS` of φ, φ′ and φ″ from `x` to each point of `b`.
    #[inline(always)]
    fn fill_profile<const ROWS: usize>(
        &self,
        arithmetic: Arithmetic,
        x: &[f64],
        b: &Functionals,
        shared: &mut Shared,
    ) {
        let groups = &mut shared.scratch.as_chunks_mut::<ROWS>().0[..b.group_count()];
        self.fill_distances(arithmetic, x, b, 0, groups);
        self.curve.fill(groups);
        let by_order = [&mut shared.value, &mut shared.first, &mut shared.second];
        for (order, out) in by_order.into_iter().enumerate().take(ROWS) {
            for (out, group) in out.as_chunks_mut().0.iter_mut().zip(&*groups) {
                *out = group[order];
            }
        }
    }

    #[inline(always)]
    fn fill_shared(
        &self,
        arithmetic: Arithmetic,
        x: &[f64],
        b: &Functionals,
        curved: bool,
        shared: &mut Shared,
    ) {
        let dimension = self.axes.len();
        if curved {
            self.fill_profile::<3>(arithmetic, x, b, shared);
        } else {
            self.fill_profile::<2>(arithmetic, x, b, shared);
        }
        for (point, z) in shared.z.chunks_exact_mut(dimension).enumerate() {
            self.fill_scaled_gap(x, b.point(point), z);
        }
        if b.has_whole_gradients() {
            return;
        }
        for (along_v, v) in shared.along_v.iter_mut().zip(b.rows()) {
            if v.order == 1 {
                *along_v = b.dot_direction(v, &shared.z[v.point * dimension..][..dimension]);
            }
        }
    }
}

impl Shared {
    #[inline(always)]
    fn fill_value_row(&self, b: &Functionals, out: &mut [f64]) {
        if b.has_whole_gradients() {
            let points =
                out.chunks_exact_mut(b.dimension() + 1).zip(self.z.chunks_exact(b.dimension()));
            for ((out, z), (value, first)) in points.zip(self.value.iter().zip(&self.first)) {
                out[0] = *value;
                for (out, z) in out[1..].iter_mut().zip(z) {
                    *out = -first * z;
                }
            }
            return;
        }
        for ((out, v), along_v) in out.iter_mut().zip(b.rows()).zip(&self.along_v) {
            *out = if v.order == 0 { self.value[v.point] } else { -self.first[v.point] * along_v };
        }
    }

    /// Writes the row of the derivative along u. `along_u` is u·z for each point, and `scaled_u` is
    /// u/ℓ².
    #[inline(always)]
    fn fill_slope_row(&self, b: &Functionals, along_u: &[f64], scaled_u: &[f64], out: &mut [f64]) {
        if b.has_whole_gradients() {
            let points =
                out.chunks_exact_mut(b.dimension() + 1).zip(self.z.chunks_exact(b.dimension()));
            let profiles = self.first.iter().zip(&self.second);
            for (((out, z), (first, second)), along_u) in points.zip(profiles).zip(along_u) {
                out[0] = first * along_u;
                for ((out, z), u) in out[1..].iter_mut().zip(z).zip(scaled_u) {
                    *out = -second * along_u * z - first * u;
                }
            }
            return;
        }
        for ((out, v), along_v) in out.iter_mut().zip(b.rows()).zip(&self.along_v) {
            let j = v.point;
            *out = if v.order == 0 {
                self.first[j] * along_u[j]
            } else {
                -self.second[j] * along_u[j] * along_v
                    - self.first[j] * b.dot_direction(v, scaled_u)
            };
        }
    }
}

/// Copies what lies below the diagonal's groups to its place above them, a group of rows at a time.
fn mirror_groups(matrix: &mut [f64], n: usize) {
    for first in (LANES..n).step_by(LANES) {
        let (above, group) = matrix.split_at_mut(first * n);
        let width = LANES.min(n - first);
        // A short last group repeats its last row.
        let rows: [&[f64]; LANES] =
            std::array::from_fn(|lane| &group[lane.min(width - 1) * n..][..first]);
        for (column, row) in above.chunks_exact_mut(n).enumerate() {
            let mirrored: Lanes = std::array::from_fn(|lane| rows[lane][column]);
            match row[first..].first_chunk_mut() {
                Some(whole) => *whole = mirrored,
                None => row[first..].copy_from_slice(&mirrored[..width]),
            }
        }
    }
}
