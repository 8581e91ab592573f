//! What every covariance function and its derivatives must satisfy.

use slopewise_numerics::small::cholesky;
use slopewise_numerics::vector::moved;

use super::advice;
use super::case::{Case, Layout};
use super::compare::{
    Checked, Fault, ROUNDING_TOLERANCE, compare, compare_with_slope, describe, variance, worst,
};
use crate::{Kernel, plain};

/// The tolerance on a limit at zero distance. It is loose, since a rough kernel's top derivative
/// nears its limit only as a root of the distance.
const LIMIT_TOLERANCE: f64 = 1e-2;

pub(super) fn order(kernel: &dyn Kernel) -> usize {
    kernel.order().min(4)
}

pub(super) fn derivatives(kernel: &dyn Kernel, case: &Case) -> Checked {
    worst(case.pairs(order(kernel) + 1).skip(1).map(|(a, b)| {
        let lower = |h: f64| match b.directions().first() {
            Some(u) => kernel.evaluate(a, b.without(0).at(&moved(b.x(), h, u))),
            None => kernel.evaluate(a.without(0).at(&moved(a.x(), h, a.directions()[0])), b),
        };
        compare_with_slope(kernel.evaluate(a, b), lower, variance(kernel, a), || describe(a, b))
    }))
}

pub(super) fn symmetry(kernel: &dyn Kernel, case: &Case) -> Checked {
    worst(case.pairs(order(kernel)).map(|(a, b)| {
        let swapped = kernel.evaluate(b, a);
        compare(kernel.evaluate(a, b), swapped, variance(kernel, a), ROUNDING_TOLERANCE, || {
            describe(a, b)
        })
    }))
}

pub(super) fn continuity(kernel: &dyn Kernel, case: &Case) -> Checked {
    /// The gap at which a limit is taken, in widths of the box: as small as the coordinates'
    /// rounding allows.
    const NUDGE: f64 = 1e-13;
    worst(case.coincidences().iter().map(|x| {
        let near = moved(x, NUDGE, &case.across);
        worst(case.pairs(order(kernel)).map(|(a, b)| {
            let found = kernel.evaluate(a, b.at(x));
            let limit = kernel.evaluate(a, b.at(&near));
            let inputs = || describe(a, b.at(x));
            compare(found, limit, variance(kernel, a), LIMIT_TOLERANCE, inputs).map_err(|fault| {
                let order = a.order() + b.order();
                let advice =
                    if found.is_finite() { advice::kink(order) } else { advice::SINGULAR.into() };
                Fault { advice: Some(advice), ..fault }
            })
        }))
    }))
}

/// Checks the derivative that jumps. The gradient of a posterior variance asks for one order above
/// the kernel's at zero distance, and is wrong unless that is the mean of its limits from opposite
/// sides.
pub(super) fn middle_of_the_jump(kernel: &dyn Kernel, case: &Case) -> Checked {
    /// The distance to each side of a jump, in the kernel's scales: far enough for the two sides to
    /// stay opposite after rounding.
    const NUDGE: f64 = 1e-6;
    /// The least change that counts as a jump, as a share of the variance. Between the sides, a
    /// derivative that is continuous changes by less.
    const LEAST_JUMP: f64 = 1e-4;
    // Far from zero on each axis, so that every coordinate moves.
    let side: Vec<f64> = (0..case.across.len())
        .map(|axis| case.directions.iter().map(|u| u[axis].abs()).sum())
        .collect();
    worst(case.coincidences().iter().map(|x| {
        worst(case.pairs_of_order(order(kernel) + 1).map(|(a, b)| {
            let [left, right] =
                [-NUDGE, NUDGE].map(|h| kernel.evaluate(a, b.at(&moved(x, h, &side))));
            let scale = left.abs() + right.abs() + LEAST_JUMP * variance(kernel, a);
            let found = kernel.evaluate(a, b.at(x));
            let inputs = || describe(a, b.at(x));
            compare(found, left.midpoint(right), scale, LIMIT_TOLERANCE, inputs).map_err(|fault| {
                Fault { advice: (!found.is_finite()).then(|| advice::SINGULAR.into()), ..fault }
            })
        }))
    }))
}

pub(super) fn definiteness(kernel: &dyn Kernel, case: &Case) -> Checked {
    /// What is added to the diagonal before it is factored. Rounding alone can make a singular
    /// matrix slightly indefinite.
    const JITTER: f64 = 1e-9;
    /// The variance that is assumed for a functional that is identically zero.
    const LEAST_VARIANCE: f64 = 1e-100;
    worst((0..=order(kernel) / 2).map(|order| {
        let rows = case.rows(order, Layout::Full);
        let mut matrix = vec![0.0; rows.len() * rows.len()];
        plain::block(&kernel, &rows, &rows, &mut matrix);
        for variance in matrix.iter_mut().step_by(rows.len() + 1) {
            *variance += JITTER * variance.abs() + LEAST_VARIANCE;
        }
        let inputs =
            || format!("order {order} at {:.4?} along {:.4?}", case.points, case.directions).into();
        cholesky(&matrix, rows.len()).map(|_| 0.0).ok_or_else(inputs)
    }))
}

pub(super) fn hyperparameter_gradients(kernel: &dyn Kernel, case: &Case) -> Checked {
    let values: Vec<f64> = kernel.hyperparameters().iter().map(|h| h.value).collect();
    let names = kernel.named_hyperparameters();
    if names.len() != values.len() {
        let detail = format!("{} hyperparameters have {} names", values.len(), names.len());
        return Err(Fault { detail, advice: Some(advice::NAMES.into()) });
    }
    let apart_and_together =
        case.pairs(order(kernel)).flat_map(|(a, b)| [(a, b), (a, b.at(a.x()))]);
    worst(apart_and_together.map(|(a, b)| {
        let mut gradient = vec![f64::NAN; values.len()];
        kernel.hyperparameter_gradient(a, b, &mut gradient);
        let scale = variance(kernel, a) + kernel.evaluate(a, b).abs();
        worst(gradient.iter().enumerate().map(|(i, &found)| {
            let changed = |h: f64| {
                let mut values = values.clone();
                values[i] += h;
                kernel
                    .with_hyperparameters(&values)
                    .map_or(f64::NAN, |kernel| kernel.evaluate(a, b))
            };
            compare_with_slope(found, changed, scale, || {
                format!("`{}`, hyperparameter {i}, {}", names[i].name, describe(a, b))
            })
        }))
    }))
}
