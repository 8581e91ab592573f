//! Σ Wᵢⱼ Kᵢⱼ and its gradient in the log lengthscales: the heart of a likelihood's gradient.

use slopewise_numerics::simd::{Arithmetic, LANES, Lanes, dispatch_fused, total};
use slopewise_numerics::vector::dot;

use super::Erased;
use crate::Functionals;
use crate::functionals::Row;

impl Erased<'_> {
    pub(super) fn contract_values(
        &self,
        rows: &Functionals,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let mut s = vec![[[0.0; LANES]]; rows.group_count()];
        let mut terms = vec![[0.0; LANES]; rows.group_count()];
        let mut partials = vec![[0.0; LANES]; self.axes.len()];
        let mut below = [0.0; LANES];
        let mut diagonal = 0.0;
        dispatch_fused(
            #[inline(always)]
            |arithmetic| {
                for (i, weights) in weights.chunks(rows.len().max(1)).enumerate() {
                    let x = rows.point(i);
                    let groups = i.div_ceil(LANES);
                    diagonal += weights[i];
                    let s = &mut s[..groups];
                    self.fill_distances(arithmetic, x, rows, 0, s);
                    // The weights of the last group end at the diagonal. Those beyond stay zero.
                    terms.as_flattened_mut()[..i].copy_from_slice(&weights[..i]);
                    self.curve.weigh_values(s, &terms, &mut below);
                    let terms = s.as_flattened();
                    if self.all_ordered {
                        self.add_squares::<false>(arithmetic, x, rows, terms, &mut partials);
                    } else {
                        self.add_squares::<true>(arithmetic, x, rows, terms, &mut partials);
                    }
                }
            },
        );
        // ∂s/∂log ℓ is −2 times the axis's share, and each pair stands twice in the matrix.
        for ((gradient, axis), partial) in gradient.iter_mut().zip(self.axes).zip(partials) {
            *gradient = -4.0 * axis.half_precision * total(partial);
        }
        2.0 * total(below) + diagonal * self.curve.at(0, 0.0)
    }

    /// Adds to each axis's sum the squared gaps from `x` to the first of `rows`, times their `weights`.
    #[inline(always)]
    fn add_squares<const CAPPED: bool>(
        &self,
        arithmetic: Arithmetic,
        x: &[f64],
        rows: &Functionals,
        weights: &[Lanes],
        sums: &mut [Lanes],
    ) {
        // With the axes innermost, the compiler would vectorize across them, by gathers.
        let groups = || rows.groups(0, weights.len()).chunks_exact(self.axes.len()).zip(weights);
        for (k, ((axis, &x), total)) in self.axes.iter().zip(x).zip(sums).enumerate() {
            let mut sum = *total;
            for (group, weights) in groups() {
                let centres = &group[k];
                arithmetic.add_products(
                    &mut sum,
                    |lane| weights[lane],
                    |lane| axis.capped::<CAPPED>(x - centres[lane]),
                );
            }
            *total = sum;
        }
    }

    /// [`Kernel::contract`](crate::Kernel::contract) for values and first derivatives. With z = ∇s,
    /// the part of the sum between two points is wφ + φ′ (g·z − Σ Mᵢᵢ/ℓᵢ²) − φ″ zᵀMz.
    pub(super) fn contract_slopes(
        &self,
        rows: &Functionals,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let mut z = vec![0.0; self.axes.len()];
        let mut pair = PairWeights::new(rows);
        let mut sum = 0.0;
        gradient.fill(0.0);
        for (i, j) in (0..rows.point_count()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let a = rows.point(i);
            let b = rows.point(j);
            self.fill_scaled_gap(a, b, &mut z);
            pair.gather(rows, weights, i, j, &z);
            let PairWeights { w, g, m_z, m_diagonal, .. } = &mut pair;
            for (m, axis) in m_diagonal.iter_mut().zip(self.axes) {
                *m *= axis.precision;
            }
            let linear = dot(g, &z) - m_diagonal.iter().sum::<f64>();
            let quadratic = 0.5 * dot(m_z, &z);
            let [p0, p1, p2, p3] = self.curve.up_to_third(self.half_square_distance(a, b));
            let copies = if i == j { 1.0 } else { 2.0 };
            sum += copies * (*w * p0 + p1 * linear - p2 * quadratic);
            let through_s = *w * p1 + p2 * linear - p3 * quadratic;
            for (k, (gradient, axis)) in gradient.iter_mut().zip(self.axes).enumerate() {
                let direct = (p1 * g[k] - p2 * m_z[k]) * z[k] - p1 * m_diagonal[k];
                *gradient -= 2.0 * copies * (axis.share(a[k] - b[k]) * through_s + direct);
            }
        }
        sum
    }
}

/// The weights between two points, added up: a number w for the values, a vector g for value
/// against slope, and a matrix M for slope against slope.
struct PairWeights {
    w: f64,
    g: Vec<f64>,
    /// (M + Mᵀ)z
    m_z: Vec<f64>,
    m_diagonal: Vec<f64>,
    /// For each direction v at the second point: v·z, and its weights times each u·z.
    along_v: Vec<f64>,
    by_column: Vec<f64>,
}

impl PairWeights {
    fn new(rows: &Functionals) -> Self {
        let by_axis = || vec![0.0; rows.dimension()];
        let by_row = || vec![0.0; rows.len()];
        Self {
            w: 0.0,
            g: by_axis(),
            m_z: by_axis(),
            m_diagonal: by_axis(),
            along_v: by_row(),
            by_column: by_row(),
        }
    }

    /// Adds up the weights between the points `i` and `j`.
    #[inline(always)]
    fn gather(&mut self, rows: &Functionals, weights: &[f64], i: usize, j: usize, z: &[f64]) {
        let has_value = rows.rows()[rows.rows_at(j).start].order == 0;
        let slopes = rows.rows_at(j).start + usize::from(has_value)..rows.rows_at(j).end;
        let columns = &rows.rows()[slopes.clone()];
        let along_v = &mut self.along_v[..columns.len()];
        let by_column = &mut self.by_column[..columns.len()];
        self.w = 0.0;
        for sums in [&mut self.g[..], &mut self.m_z, &mut self.m_diagonal, by_column] {
            sums.fill(0.0);
        }
        for (along_v, v) in along_v.iter_mut().zip(columns) {
            *along_v = rows.dot_direction(v, z);
        }
        for row in rows.rows_at(i) {
            let u = &rows.rows()[row];
            let weights = &weights[row * rows.len()..];
            let on_value = if has_value { weights[slopes.start - 1] } else { 0.0 };
            let on_slopes = &weights[slopes.clone()];
            if u.order == 0 {
                self.w = on_value;
                for (v, weight) in columns.iter().zip(on_slopes) {
                    rows.add_direction(v, -weight, &mut self.g);
                }
                continue;
            }
            let along_u = rows.dot_direction(u, z);
            rows.add_direction(u, on_value, &mut self.g);
            rows.add_direction(u, dot(on_slopes, along_v), &mut self.m_z);
            for ((v, &weight), by_column) in columns.iter().zip(on_slopes).zip(&mut *by_column) {
                *by_column += weight * along_u;
                add_diagonal(rows, u, v, weight, &mut self.m_diagonal);
            }
        }
        for (v, &sum) in columns.iter().zip(&*by_column) {
            rows.add_direction(v, sum, &mut self.m_z);
        }
    }
}

/// Adds the diagonal of `weight` · uvᵀ.
#[inline(always)]
fn add_diagonal(rows: &Functionals, u: &Row, v: &Row, weight: f64, diagonal: &mut [f64]) {
    match (u.axis, v.axis) {
        (Some(axis), Some(other)) if axis != other => {}
        (Some(axis), Some(_)) => diagonal[axis] += weight,
        _ => {
            for ((entry, u), v) in diagonal.iter_mut().zip(rows.direction(u)).zip(rows.direction(v))
            {
                *entry += weight * u * v;
            }
        }
    }
}
