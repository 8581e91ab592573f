//! Blocks and sums of functionals whose directions all lie along axes.
//!
//! Such a covariance is one derivative of each factor, multiplied together. So the factors'
//! derivatives between two points are tabulated once, for all the functionals there.

use slopewise_numerics::simd::{LANES, Lanes, accumulate, dispatch, total};

use super::{AxisProduct, factor_derivative, multiply};
use crate::functional::MOST_DIRECTIONS;
use crate::{Expansion, Functional, Functionals, Profile};

/// One factor's derivatives in a, by order, between a point and a group of centres.
type Derivatives = [Lanes; MOST_DIRECTIONS + 1];

/// Functionals as multiples of mixed partial derivatives.
pub(super) struct Aligned {
    dimension: usize,
    /// For each functional, its order along each axis.
    orders: Vec<usize>,
    /// For each functional, the product of its directions' lengths.
    scales: Vec<f64>,
}

impl Aligned {
    /// The functionals in this form, unless some direction has more than one axis.
    pub(super) fn new<'a>(
        dimension: usize,
        functionals: impl ExactSizeIterator<Item = Functional<'a>>,
    ) -> Option<Self> {
        let mut orders = vec![0; functionals.len() * dimension];
        let mut scales = vec![1.0; functionals.len()];
        for ((functional, orders), scale) in
            functionals.zip(orders.chunks_mut(dimension)).zip(&mut scales)
        {
            for direction in functional.directions() {
                let axis = direction.iter().position(|&u| u != 0.0).unwrap_or(0);
                if direction[axis + 1..].iter().any(|&u| u != 0.0) {
                    return None;
                }
                orders[axis] += 1;
                *scale *= direction[axis];
            }
        }
        Some(Self { dimension, orders, scales })
    }

    pub(super) fn of(list: &Functionals) -> Option<Self> {
        Self::new(list.dimension(), list.iter())
    }

    #[inline(always)]
    fn orders(&self, row: usize) -> &[usize] {
        &self.orders[row * self.dimension..][..self.dimension]
    }

    /// The scale of a row that acts on b, where each derivative changes the sign.
    #[inline(always)]
    fn scale_on_b(&self, row: usize) -> f64 {
        let even = self.orders(row).iter().sum::<usize>().is_multiple_of(2);
        if even { self.scales[row] } else { -self.scales[row] }
    }
}

impl<P: Profile> AxisProduct<P> {
    /// Fills each axis's derivatives up to the order `top`, between `x` and a group of centres.
    /// It is out of line because its callers would each repeat its six loops.
    #[inline(never)]
    fn tabulate(&self, top: usize, x: &[f64], group: &[Lanes], table: &mut [Derivatives]) {
        dispatch(
            #[inline(always)]
            || match top {
                0 => self.tabulate_orders::<1>(x, group, table),
                1 => self.tabulate_orders::<2>(x, group, table),
                2 => self.tabulate_orders::<3>(x, group, table),
                3 => self.tabulate_orders::<4>(x, group, table),
                4 => self.tabulate_orders::<5>(x, group, table),
                _ => self.tabulate_orders::<6>(x, group, table),
            },
        );
    }

    #[inline(always)]
    fn tabulate_orders<const COUNT: usize>(
        &self,
        x: &[f64],
        group: &[Lanes],
        table: &mut [Derivatives],
    ) {
        for (((out, centres), &x), &precision) in
            table.iter_mut().zip(group).zip(x).zip(&self.precisions)
        {
            let gaps: Lanes = std::array::from_fn(|lane| x - centres[lane]);
            // Written out, so that each order is a constant and its loop over lanes vectorizes.
            macro_rules! fill {
                ($($n:literal)*) => {
                    let phi = [$(if $n < COUNT { self.in_lanes($n, precision, &gaps) } else { [0.0; LANES] }),*];
                    $(if $n < COUNT {
                        for lane in 0..LANES {
                            out[$n][lane] = factor_derivative($n, precision, gaps[lane], |k| phi[k][lane]);
                        }
                    })*
                };
            }
            fill!(0 1 2 3 4 5);
        }
    }

    fn empty_table(&self) -> Vec<Derivatives> {
        vec![Derivatives::default(); self.lengthscales.len()]
    }

    /// cov(aᵢ, bⱼ) where all bⱼ are values.
    #[inline(always)]
    pub(super) fn block_with_values(
        &self,
        a: &Functionals,
        of_a: &Aligned,
        b: &Functionals,
        out: &mut [f64],
    ) {
        let mut table = self.empty_table();
        for point in 0..a.point_count() {
            for group in 0..b.group_count() {
                self.tabulate(a.order(), a.point(point), b.group(group), &mut table);
                let columns = group * LANES..b.len().min((group + 1) * LANES);
                for row in a.rows_at(point) {
                    let mut product = [of_a.scales[row]; LANES];
                    for (derivatives, &order) in table.iter().zip(of_a.orders(row)) {
                        multiply(&mut product, &derivatives[order]);
                    }
                    out[row * b.len()..][columns.clone()]
                        .copy_from_slice(&product[..columns.len()]);
                }
            }
        }
    }

    /// Visits each row of `b` with its point's lane in a table to the order `top`.
    fn for_each_column(
        &self,
        top: usize,
        x: &[f64],
        b: &Functionals,
        mut visit: impl FnMut(usize, &[Derivatives], usize),
    ) {
        let mut table = self.empty_table();
        for point in 0..b.point_count() {
            if point.is_multiple_of(LANES) {
                self.tabulate(top, x, b.group(point / LANES), &mut table);
            }
            for column in b.rows_at(point) {
                visit(column, &table, point % LANES);
            }
        }
    }

    pub(super) fn aligned_block(
        &self,
        a: &Functionals,
        of_a: &Aligned,
        b: &Functionals,
        of_b: &Aligned,
        out: &mut [f64],
    ) {
        for point in 0..a.point_count() {
            self.for_each_column(
                a.order() + b.order(),
                a.point(point),
                b,
                |column, table, lane| {
                    let scale = of_b.scale_on_b(column);
                    for row in a.rows_at(point) {
                        let axes = table.iter().zip(of_a.orders(row)).zip(of_b.orders(column));
                        let product: f64 =
                            axes.map(|((factor, m), n)| factor[m + n][lane]).product();
                        out[row * b.len() + column] = of_a.scales[row] * scale * product;
                    }
                },
            );
        }
    }

    /// The expansion where all centres are values. Each partial is its axis's next derivative,
    /// times the factors before that axis and those after it.
    #[inline(always)]
    pub(super) fn expand_values(
        &self,
        at: Functional<'_>,
        of_at: &Aligned,
        sum: &Expansion<'_>,
        gradient: &mut [f64],
    ) -> f64 {
        let orders = of_at.orders(0);
        let top = orders.iter().max().map_or(0, |order| order + 1);
        let mut table = self.empty_table();
        let mut scratch = vec![[0.0; LANES]; 2 * gradient.len()];
        let (befores, partials) = scratch.split_at_mut(gradient.len());
        let mut value = [0.0; LANES];
        for (group, weights) in sum.values.iter().enumerate() {
            self.tabulate(top, at.x(), sum.centres().group(group), &mut table);
            let mut product = *weights;
            for ((before, derivatives), &order) in befores.iter_mut().zip(&table).zip(orders) {
                *before = product;
                multiply(&mut product, &derivatives[order]);
            }
            accumulate(&mut value, |lane| product[lane]);
            let mut after = [1.0; LANES];
            for (axis, &order) in orders.iter().enumerate().rev() {
                let next = &table[axis][order + 1];
                accumulate(&mut partials[axis], |lane| {
                    befores[axis][lane] * next[lane] * after[lane]
                });
                multiply(&mut after, &table[axis][order]);
            }
        }
        for (gradient, partial) in gradient.iter_mut().zip(partials) {
            *gradient = of_at.scales[0] * total(*partial);
        }
        of_at.scales[0] * total(value)
    }

    pub(super) fn aligned_expand(
        &self,
        at: Functional<'_>,
        of_at: &Aligned,
        sum: &Expansion<'_>,
        of_centres: &Aligned,
        gradient: &mut [f64],
    ) -> f64 {
        let mut rule = ProductRule::new(gradient);
        let top = at.order() + sum.centres().order() + 1;
        self.for_each_column(top, at.x(), sum.centres(), |column, table, lane| {
            let weight = sum.weights()[column] * of_at.scales[0] * of_centres.scale_on_b(column);
            let order = |axis: usize| of_at.orders(0)[axis] + of_centres.orders(column)[axis];
            rule.add(
                weight,
                |axis| table[axis][order(axis)][lane],
                |axis| table[axis][order(axis) + 1][lane],
            );
        });
        rule.value
    }

    /// [`Kernel::contract`] for aligned functionals. A factor's n-th derivative fₙ has the
    /// derivative −n fₙ − (a − b) fₙ₊₁ in its log lengthscale.
    pub(super) fn aligned_contract(
        &self,
        rows: &Functionals,
        of_rows: &Aligned,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let mut rule = ProductRule::new(gradient);
        for point in 0..rows.point_count() {
            let a = rows.point(point);
            self.for_each_column(2 * rows.order() + 1, a, rows, |column, table, lane| {
                let b = rows.point(rows.rows()[column].point);
                for row in rows.rows_at(point).filter(|&row| row >= column) {
                    let copies = if row == column { 1.0 } else { 2.0 };
                    let scale = copies * of_rows.scales[row] * of_rows.scale_on_b(column);
                    let order =
                        |axis: usize| of_rows.orders(row)[axis] + of_rows.orders(column)[axis];
                    let factor = |axis: usize| table[axis][order(axis)][lane];
                    rule.add(scale * weights[row * rows.len() + column], factor, |axis| {
                        let next = table[axis][order(axis) + 1][lane];
                        -(order(axis) as f64) * factor(axis) - (a[axis] - b[axis]) * next
                    });
                }
            });
        }
        rule.value
    }
}

/// A weighted sum of products and its gradient, where each variable enters one factor.
struct ProductRule<'a> {
    value: f64,
    gradient: &'a mut [f64],
    /// The product of the factors before each factor.
    befores: Vec<f64>,
}

impl<'a> ProductRule<'a> {
    fn new(gradient: &'a mut [f64]) -> Self {
        gradient.fill(0.0);
        Self { value: 0.0, befores: vec![0.0; gradient.len()], gradient }
    }

    fn add(&mut self, weight: f64, factor: impl Fn(usize) -> f64, slope: impl Fn(usize) -> f64) {
        let mut product = weight;
        for (axis, before) in self.befores.iter_mut().enumerate() {
            *before = product;
            product *= factor(axis);
        }
        self.value += product;
        let mut after = 1.0;
        for (axis, before) in self.befores.iter().enumerate().rev() {
            self.gradient[axis] += before * slope(axis) * after;
            after *= factor(axis);
        }
    }
}
