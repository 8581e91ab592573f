//! Blocks and sums of plain values, which need no table of derivatives.

use slopewise_numerics::simd::{LANES, Lanes, accumulate, dispatch, total};

use super::{AxisProduct, multiply};
use crate::{Expansion, Functionals, Profile};

/// What an expansion keeps for one axis.
#[derive(Clone, Default)]
struct OnAxis {
    factor: Lanes,
    /// The factor's slope, times the weight and the factors before it.
    slope: Lanes,
    partial: Lanes,
}

impl<P: Profile> AxisProduct<P> {
    pub(super) fn value_block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        dispatch(
            #[inline(always)]
            || {
                for (point, row) in out.chunks_mut(b.len().max(1)).enumerate().take(a.len()) {
                    for (group, out) in row.chunks_mut(LANES).enumerate() {
                        let mut product = [1.0; LANES];
                        let axes = a.point(point).iter().zip(b.group(group));
                        for ((x, centres), &precision) in axes.zip(&self.precisions) {
                            let gaps = std::array::from_fn(|lane| x - centres[lane]);
                            multiply(&mut product, &self.in_lanes(0, precision, &gaps));
                        }
                        out.copy_from_slice(&product[..out.len()]);
                    }
                }
            },
        );
    }

    pub(super) fn value_expand(&self, x: &[f64], sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        let mut axes = vec![OnAxis::default(); x.len()];
        let mut value = [0.0; LANES];
        dispatch(
            #[inline(always)]
            || {
                for (group, weights) in sum.values.iter().enumerate() {
                    let mut before = *weights;
                    let inputs = x.iter().zip(sum.centres().group(group)).zip(&self.precisions);
                    for (axis, ((x, centres), &precision)) in axes.iter_mut().zip(inputs) {
                        let gaps = std::array::from_fn(|lane| x - centres[lane]);
                        let factor = self.in_lanes(0, precision, &gaps);
                        let first = self.in_lanes(1, precision, &gaps);
                        axis.slope =
                            std::array::from_fn(|lane| before[lane] * gaps[lane] * first[lane]);
                        axis.factor = factor;
                        multiply(&mut before, &factor);
                    }
                    accumulate(&mut value, |lane| before[lane]);
                    let mut after = [1.0; LANES];
                    for OnAxis { factor, slope, partial } in axes.iter_mut().rev() {
                        accumulate(partial, |lane| slope[lane] * after[lane]);
                        multiply(&mut after, factor);
                    }
                }
            },
        );
        for ((gradient, axis), precision) in gradient.iter_mut().zip(axes).zip(&self.precisions) {
            *gradient = precision * total(axis.partial);
        }
        total(value)
    }
}
