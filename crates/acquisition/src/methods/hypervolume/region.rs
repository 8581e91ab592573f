//! The region that one draw's front leaves open, and how much of it a new point is expected to take.

use slopewise_numerics::order::sort_numbers;
use slopewise_numerics::simd::exp;

use super::Aim;
use super::improvement::Improvement;
use crate::Error;
use crate::error::require;
use crate::pareto::Cell;

/// A box whose exponent is this far below the greatest adds nothing, whatever its other factors are.
const NEGLIGIBLE: f64 = -200.0;
/// A map's slope below the best level is read over this share of the prior's standard deviation.
const STEP: f64 = 1e-2;
/// Where a map has saturated in floating point, it keeps this share of its slope over all the levels.
const LEAST_SLOPE: f64 = 1e-9;

/// Disjoint boxes, whose faces share a few levels of each loss.
pub(super) struct Region {
    scales: Vec<Levels>,
    /// For each box and each objective, the indices of its low and high levels among those of all the objectives.
    /// Index 0 stands for −∞.
    sides: Vec<[usize; 2]>,
}

/// The levels of one loss, in rising order.
struct Levels {
    levels: Vec<f64>,
    target: Option<f64>,
    /// The map's slope below each level, if there is a map.
    slopes: Option<Vec<f64>>,
}

/// A normal belief about one objective, or a function's derivatives in it.
#[derive(Clone, Copy, Default)]
pub(super) struct Normal {
    pub(super) mean: f64,
    pub(super) sd: f64,
}

/// Buffers that outlast one evaluation.
#[derive(Default)]
pub(super) struct Scratch {
    at_levels: Vec<Improvement>,
    exponents: Vec<f64>,
    factors: Vec<Improvement>,
    units: Vec<f64>,
}

impl Region {
    /// The region that `cells` make up. `spreads` are the objectives' prior standard deviations. There
    /// must be at least one cell.
    pub(super) fn new(
        cells: &[Cell],
        objectives: &[Aim<'_>],
        spreads: &[f64],
    ) -> Result<Self, Error> {
        let mut scales = Vec::new();
        let mut sides = vec![[0; 2]; cells.len() * objectives.len()];
        let mut before = 0;
        for (axis, objective) in objectives.iter().enumerate() {
            let ends = |cell: &Cell| [cell.low[axis], cell.high[axis]];
            let mut levels: Vec<f64> =
                cells.iter().flat_map(ends).filter(|end| end.is_finite()).collect();
            sort_numbers(&mut levels);
            levels.dedup();
            let index = |end: f64| match levels.partition_point(|&level| level <= end) {
                0 => 0,
                place => before + place,
            };
            for (cell, sides) in cells.iter().zip(sides.chunks_mut(objectives.len())) {
                sides[axis] = ends(cell).map(index);
            }
            before += levels.len();
            let slopes = slopes(objective, &levels, STEP * spreads[axis])?;
            scales.push(Levels { levels, target: objective.target, slopes });
        }
        Ok(Self { scales, sides })
    }

    /// The log of the volume that a point is expected to dominate, if its objectives are independent
    /// and follow `beliefs`. In each box that is a product of one improvement for each objective.
    ///
    /// Unless `by` is empty, it receives the derivatives in the beliefs.
    pub(super) fn log_gain(
        &self,
        beliefs: &[Normal],
        scratch: &mut Scratch,
        by: &mut [Normal],
    ) -> f64 {
        let Scratch { at_levels, exponents, factors, units } = scratch;
        at_levels.clear();
        at_levels.push(Improvement::ZERO);
        units.clear();
        // Each objective is measured against its highest level, so that long products stay in range.
        let mut log_unit = 0.0;
        for (scale, &belief) in self.scales.iter().zip(beliefs) {
            let unit = scale.push_improvements(belief, at_levels).value;
            log_unit += unit.ln();
            units.push(1.0 / unit);
        }
        let boxes = self.sides.chunks_exact(beliefs.len());
        exponents.clear();
        exponents.extend(
            boxes
                .clone()
                .map(|sides| sides.iter().map(|&[_, high]| at_levels[high].exponent).sum::<f64>()),
        );
        let greatest = exponents.iter().copied().fold(f64::NEG_INFINITY, f64::max);

        by.fill(Normal::default());
        factors.resize(beliefs.len(), Improvement::ZERO);
        let mut total = 0.0;
        for (sides, exponent) in boxes.zip(exponents.iter()) {
            if exponent - greatest < NEGLIGIBLE {
                continue;
            }
            let mut term = exp(exponent - greatest);
            for ((factor, &[low, high]), unit) in factors.iter_mut().zip(sides).zip(units.iter()) {
                *factor = at_levels[high].above(at_levels[low]);
                // Rounding can leave a sliver of a box with a negative width.
                term *= (unit * factor.value).max(0.0);
            }
            if term > 0.0 {
                total += term;
                for (by, factor) in by.iter_mut().zip(factors.iter()) {
                    let others = term / factor.value;
                    by.mean += others * factor.by_mean;
                    by.sd += others * factor.by_sd;
                }
            }
        }
        if total == 0.0 {
            return f64::NEG_INFINITY;
        }
        for by in by {
            by.mean /= total;
            by.sd /= total;
        }
        greatest + log_unit + total.ln()
    }
}

impl Levels {
    /// Appends the expected improvement on each level, after the map, and returns the last.
    fn push_improvements(&self, belief: Normal, out: &mut Vec<Improvement>) -> Improvement {
        let Normal { mean, sd } = belief;
        let first = out.len();
        let levels = self.levels.iter();
        match self.target {
            None => out.extend(levels.map(|&level| Improvement::of_value(level, mean, sd))),
            Some(target) => {
                out.extend(levels.map(|&level| Improvement::of_miss(level, mean - target, sd)))
            }
        }
        // The improvement on a level is ∫ P(loss < t) map′(t) dt up to it.
        let mut plain_below = Improvement::ZERO;
        let mut mapped_below = Improvement::ZERO;
        for (improvement, &slope) in out[first..].iter_mut().zip(self.slopes.iter().flatten()) {
            let plain = *improvement;
            let scale = plain.scale_of(plain_below);
            *improvement = plain.plus(-scale, plain_below).times(slope).plus(scale, mapped_below);
            plain_below = plain;
            mapped_below = *improvement;
        }
        out[out.len() - 1]
    }
}

/// The slope of the objective's map below each of `levels`, if it has a map.
fn slopes(objective: &Aim<'_>, levels: &[f64], step: f64) -> Result<Option<Vec<f64>>, Error> {
    let Some(map) = &objective.map else { return Ok(None) };
    let least = if objective.target.is_some() { 0.0 } else { f64::NEG_INFINITY };
    let lowest = (levels[0] - step).min(levels[0].next_down()).max(least);
    let knots = [&[lowest], levels].concat();
    let mapped: Vec<f64> = knots.iter().map(|&knot| map(knot)).collect();
    let rise = mapped[levels.len()] - mapped[0];
    let rounding = LEAST_SLOPE * mapped[0].abs().max(mapped[levels.len()].abs());
    let mut slopes = Vec::new();
    // A map that is flat over all the levels says nothing about their weights.
    let overall = if rise > 0.0 { rise / (knots[levels.len()] - lowest) } else { 1.0 };
    for (at, to) in knots.windows(2).zip(mapped.windows(2)) {
        let change = to[1] - to[0];
        require(change.is_finite() && change >= -rounding, || {
            format!("an aim's map must be finite and increase, but takes {at:?} to {to:?}")
        })?;
        slopes.push((change / (at[1] - at[0])).max(LEAST_SLOPE * overall));
    }
    Ok(Some(slopes))
}
