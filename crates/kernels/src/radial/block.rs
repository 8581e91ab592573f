//! Covariance blocks of values and first derivatives.

use slopewise_numerics::simd::{LANES, Lanes, dispatch};

use super::Radial;
use crate::profiles::off_zero;
use crate::{Functionals, Profile};

/// What the functionals at one point share of their covariances with a list, where z = ∇s.
struct Shared {
    /// For each point of the list: s, φ, φ′, φ″ and z.
    s: Vec<Lanes>,
    value: Vec<f64>,
    first: Vec<f64>,
    second: Vec<f64>,
    z: Vec<f64>,
    /// v·z for each row with a direction v.
    along_v: Vec<f64>,
}

impl<P: Profile> Radial<P> {
    pub(super) fn value_block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        let mut s = vec![[0.0; LANES]; b.group_count()];
        // Of a matrix with itself, one triangle is computed and the other is copied.
        let symmetric = std::ptr::eq(a, b);
        dispatch(
            #[inline(always)]
            || {
                for (point, row) in out.chunks_mut(b.len().max(1)).enumerate().take(a.len()) {
                    let s = &mut s[..if symmetric { point / LANES + 1 } else { b.group_count() }];
                    self.fill_distances(a.point(point), b, 0, s);
                    for (out, &s) in row.iter_mut().zip(s.as_flattened()) {
                        *out = self.profile.derivative(0, off_zero(s));
                    }
                }
            },
        );
        if symmetric {
            mirror_groups(out, b.len());
        }
    }

    /// With z = ∇s, the entries are φ, φ′ u·z, −φ′ v·z and −φ″ (u·z)(v·z) − φ′ u·v/ℓ².
    pub(super) fn slope_block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        let dimension = self.axes.len();
        let curved = a.order() + b.order() == 2;
        let by_point = || vec![0.0; b.point_count()];
        let mut shared = Shared {
            s: vec![[0.0; LANES]; b.group_count()],
            value: by_point(),
            first: by_point(),
            second: by_point(),
            z: vec![0.0; b.point_count() * dimension],
            along_v: vec![0.0; b.len()],
        };
        let mut along_u = by_point();
        let mut scaled_u = vec![0.0; dimension];
        dispatch(
            #[inline(always)]
            || {
                for point in 0..a.point_count() {
                    self.fill_shared(a.point(point), b, curved, &mut shared);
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
                            let axes = a.direction(u).iter().zip(&self.axes);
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

    #[inline(always)]
    fn fill_shared(&self, x: &[f64], b: &Functionals, curved: bool, shared: &mut Shared) {
        let dimension = self.axes.len();
        self.fill_distances(x, b, 0, &mut shared.s);
        let profiles = shared.value.iter_mut().zip(&mut shared.first).zip(&mut shared.second);
        for (((value, first), second), &s) in profiles.zip(shared.s.as_flattened()) {
            let s = off_zero(s);
            *value = self.profile.derivative(0, s);
            *first = self.profile.derivative(1, s);
            *second = if curved { self.profile.derivative(2, s) } else { 0.0 };
        }
        for (point, z) in shared.z.chunks_exact_mut(dimension).enumerate() {
            self.fill_scaled_gap(x, b.point(point), z);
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
        for ((out, v), along_v) in out.iter_mut().zip(b.rows()).zip(&self.along_v) {
            *out = if v.order == 0 { self.value[v.point] } else { -self.first[v.point] * along_v };
        }
    }

    /// `along_u` is u·z for each point, and `scaled_u` is u/ℓ².
    #[inline(always)]
    fn fill_slope_row(&self, b: &Functionals, along_u: &[f64], scaled_u: &[f64], out: &mut [f64]) {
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
        for (column, row) in above.chunks_mut(n).enumerate() {
            for (entry, mirrored) in row[first..].iter_mut().zip(group.chunks(n).take(LANES)) {
                *entry = mirrored[column];
            }
        }
    }
}
