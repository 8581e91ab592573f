//! Σ Wᵢⱼ Kᵢⱼ and its gradient in the log lengthscales: the heart of a likelihood's gradient.

use super::Radial;
use crate::profiles::off_zero;
use crate::vector::{LANES, accumulate, dispatch, dot, total};
use crate::{Functionals, Profile};

impl<P: Profile> Radial<P> {
    pub(super) fn contract_values(
        &self,
        rows: &Functionals,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let [mut s, mut terms] = [(); 2].map(|()| vec![[0.0; LANES]; rows.group_count()]);
        let mut partials = vec![[0.0; LANES]; self.axes.len()];
        let (mut below, mut diagonal) = ([0.0; LANES], 0.0);
        dispatch(
            #[inline(always)]
            || {
                for (i, weights) in weights.chunks(rows.len().max(1)).enumerate() {
                    let (x, groups) = (rows.point(i), i.div_ceil(LANES));
                    diagonal += weights[i];
                    self.fill_distances(x, rows, 0, &mut s[..groups]);
                    let (s_flat, terms_flat) = (s.as_flattened_mut(), terms.as_flattened_mut());
                    for ((s, term), weight) in s_flat.iter_mut().zip(terms_flat).zip(&weights[..i])
                    {
                        let at = off_zero(*s);
                        *term = weight * self.profile.derivative(0, at);
                        *s = weight * self.profile.derivative(1, at);
                    }
                    s_flat[i..groups * LANES].fill(0.0);
                    for (group, (slopes, terms)) in s.iter().zip(&terms).take(groups).enumerate() {
                        accumulate(&mut below, |lane| terms[lane]);
                        let axes = self.axes.iter().zip(x).zip(rows.group(group));
                        for (((axis, &x), at), partial) in axes.zip(&mut partials) {
                            let mut sum = *partial;
                            accumulate(&mut sum, |lane| slopes[lane] * axis.square(x - at[lane]));
                            *partial = sum;
                        }
                    }
                }
            },
        );
        // ∂s/∂log ℓ is −2 times the axis's share, and each pair stands twice in the matrix.
        gradient.iter_mut().zip(self.axes.iter().zip(partials)).for_each(
            |(gradient, (axis, partial))| *gradient = -4.0 * axis.half_precision * total(partial),
        );
        2.0 * total(below) + diagonal * self.profile.derivative(0, off_zero(0.0))
    }

    /// Between two points, the weights add up to a number w for the values, a vector g for value
    /// against slope and a matrix M for slope against slope. With z = ∇s their part of the sum is
    /// wφ + φ′ (g·z − Σ Mᵢᵢ/ℓᵢ²) − φ″ zᵀMz.
    pub(super) fn contract_slopes(
        &self,
        rows: &Functionals,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let [mut z, mut g, mut m_z, mut m_diagonal] = [(); 4].map(|()| vec![0.0; self.axes.len()]);
        let (mut along, mut by_column) = (vec![0.0; rows.len()], vec![0.0; rows.len()]);
        let mut sum = 0.0;
        gradient.fill(0.0);
        for (i, j) in (0..rows.point_count()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let (a, b) = (rows.point(i), rows.point(j));
            self.fill_scaled_gap(a, b, &mut z);
            [&mut g, &mut m_z, &mut m_diagonal].into_iter().for_each(|v| v.fill(0.0));
            let has_value = rows.rows()[rows.rows_at(j).start].order == 0;
            let slopes = rows.rows_at(j).start + usize::from(has_value)..rows.rows_at(j).end;
            let columns = &rows.rows()[slopes.clone()];
            let (along, by_column) = (&mut along[..columns.len()], &mut by_column[..columns.len()]);
            by_column.fill(0.0);
            along.iter_mut().zip(columns).for_each(|(along, v)| *along = rows.dot_direction(v, &z));
            let mut w = 0.0;
            for row in rows.rows_at(i) {
                let (u, weights) = (&rows.rows()[row], &weights[row * rows.len()..]);
                let on_value = if has_value { weights[slopes.start - 1] } else { 0.0 };
                let weights = &weights[slopes.clone()];
                if u.order == 0 {
                    w = on_value;
                    columns
                        .iter()
                        .zip(weights)
                        .for_each(|(v, weight)| rows.add_direction(v, -weight, &mut g));
                    continue;
                }
                let along_u = rows.dot_direction(u, &z);
                rows.add_direction(u, on_value, &mut g);
                rows.add_direction(u, dot(weights, along), &mut m_z);
                for ((v, weight), by_column) in
                    columns.iter().zip(weights).zip(by_column.iter_mut())
                {
                    *by_column += weight * along_u;
                    match (u.axis, v.axis) {
                        (Some(axis), Some(other)) if axis != other => {}
                        (Some(axis), Some(_)) => m_diagonal[axis] += weight,
                        _ => {
                            let products = rows.direction(u).iter().zip(rows.direction(v));
                            m_diagonal
                                .iter_mut()
                                .zip(products)
                                .for_each(|(m, (u, v))| *m += weight * u * v);
                        }
                    }
                }
            }
            // `m_z` becomes (M + Mᵀ)z.
            columns
                .iter()
                .zip(by_column)
                .for_each(|(v, sum)| rows.add_direction(v, *sum, &mut m_z));
            m_diagonal.iter_mut().zip(&self.axes).for_each(|(m, axis)| *m *= axis.precision);
            let (linear, quadratic) =
                (dot(&g, &z) - m_diagonal.iter().sum::<f64>(), 0.5 * dot(&m_z, &z));
            let s = self.half_square_distance(a, b);
            let (p0, p1) = (self.profile.derivative(0, s), self.profile.derivative(1, s));
            let (p2, p3) = (self.profile.derivative(2, s), self.profile.derivative(3, s));
            let twice = if i == j { 1.0 } else { 2.0 };
            sum += twice * (w * p0 + p1 * linear - p2 * quadratic);
            let through_s = w * p1 + p2 * linear - p3 * quadratic;
            for (k, (gradient, axis)) in gradient.iter_mut().zip(&self.axes).enumerate() {
                let direct = (p1 * g[k] - p2 * m_z[k]) * z[k] - p1 * m_diagonal[k];
                *gradient -= 2.0 * twice * (axis.share(a[k] - b[k]) * through_s + direct);
            }
        }
        sum
    }
}
