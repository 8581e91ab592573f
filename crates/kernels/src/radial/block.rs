//! Covariance blocks of values and first derivatives.

use super::Radial;
use crate::profiles::off_zero;
use crate::vector::{LANES, dispatch};
use crate::{Functionals, Profile};

impl<P: Profile> Radial<P> {
    pub(super) fn value_block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        let (mut s, n) = (vec![[0.0; LANES]; b.group_count()], b.len());
        // Of a matrix with itself, one triangle is computed and the other is copied.
        let symmetric = std::ptr::eq(a, b);
        dispatch(
            #[inline(always)]
            || {
                for (point, row) in out.chunks_mut(n.max(1)).enumerate().take(a.len()) {
                    let s = &mut s[..if symmetric { point / LANES + 1 } else { b.group_count() }];
                    self.fill_distances(a.point(point), b, 0, s);
                    for (out, &s) in row.iter_mut().zip(s.as_flattened()) {
                        *out = self.profile.derivative(0, off_zero(s));
                    }
                }
            },
        );
        for first in (LANES..n).step_by(LANES).filter(|_| symmetric) {
            let (above, group) = out.split_at_mut(first * n);
            for (column, row) in above.chunks_mut(n).enumerate() {
                for (entry, mirrored) in row[first..].iter_mut().zip(group.chunks(n).take(LANES)) {
                    *entry = mirrored[column];
                }
            }
        }
    }

    /// With z = ∇s, the entries are φ, φ′ u·z, −φ′ v·z and −φ″ (u·z)(v·z) − φ′ u·v/ℓ².
    pub(super) fn slope_block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        let dimension = self.axes.len();
        let curved = a.order() + b.order() == 2;
        let mut s = vec![[0.0; LANES]; b.group_count()];
        let [mut value, mut first, mut second, mut along_u] =
            [(); 4].map(|()| vec![0.0; b.point_count()]);
        let (mut gaps, mut along_v) = (vec![0.0; b.point_count() * dimension], vec![0.0; b.len()]);
        let mut scaled_u = vec![0.0; dimension];
        dispatch(
            #[inline(always)]
            || {
                for point in 0..a.point_count() {
                    let x = a.point(point);
                    self.fill_distances(x, b, 0, &mut s);
                    let profiles = value.iter_mut().zip(&mut first).zip(&mut second);
                    for (((value, first), second), &s) in profiles.zip(s.as_flattened()) {
                        *value = self.profile.derivative(0, off_zero(s));
                        *first = self.profile.derivative(1, off_zero(s));
                        *second =
                            if curved { self.profile.derivative(2, off_zero(s)) } else { 0.0 };
                    }
                    for (j, gap) in gaps.chunks_exact_mut(dimension).enumerate() {
                        self.fill_scaled_gap(x, b.point(j), gap);
                    }
                    for (along_v, v) in
                        along_v.iter_mut().zip(b.rows()).filter(|(_, v)| v.order == 1)
                    {
                        *along_v = b.dot_direction(v, &gaps[v.point * dimension..][..dimension]);
                    }
                    for row in a.rows_at(point) {
                        let u = &a.rows()[row];
                        let entries = out[row * b.len()..].iter_mut().zip(b.rows()).zip(&along_v);
                        if u.order == 0 {
                            for ((out, v), along_v) in entries {
                                *out = if v.order == 0 {
                                    value[v.point]
                                } else {
                                    -first[v.point] * along_v
                                };
                            }
                            continue;
                        }
                        for (along_u, gap) in along_u.iter_mut().zip(gaps.chunks_exact(dimension)) {
                            *along_u = a.dot_direction(u, gap);
                        }
                        // Only slopes read it, and values alone must not pay for every axis.
                        if curved {
                            let axes = a.direction(u).iter().zip(&self.axes);
                            for (scaled, (u, axis)) in scaled_u.iter_mut().zip(axes) {
                                *scaled = u * axis.precision;
                            }
                        }
                        for ((out, v), along_v) in entries {
                            let j = v.point;
                            *out = if v.order == 0 {
                                first[j] * along_u[j]
                            } else {
                                -second[j] * along_u[j] * along_v
                                    - first[j] * b.dot_direction(v, &scaled_u)
                            };
                        }
                    }
                }
            },
        );
    }
}
