//! Several objectives at once: the points that nothing dominates, and the volume that they dominate.
//!
//! Every objective is minimized, and points are laid end to end. One point *dominates* another if
//! it is nowhere worse and somewhere better.
//!
//! ```
//! use slopewise_acquisition::pareto;
//!
//! let points = [1.0, 3.0, 2.0, 3.0, 2.0, 1.0];
//! assert_eq!(pareto::front(&points, 2)?, [0, 2]);
//! assert_eq!(pareto::hypervolume(&points, &[4.0, 4.0])?, 7.0);
//! assert_eq!(pareto::boxes(&points, &[4.0, 4.0])?.len(), 3);
//! # Ok::<(), slopewise_acquisition::Error>(())
//! ```
//!
//! A front of n points in m objectives has n + 1 boxes if m is 2, at most 2n + 1 if m is 3, and up
//! to the order of n to the power ⌊m/2⌋. [`hypervolume`] and [`boxes`] are exact for any m, but stop
//! with [`Error::Unsupported`] rather than work for more than a few seconds, as 200 points in 10
//! objectives would need. [`estimate_hypervolume`] takes any size.

mod estimate;
mod sweep;

use std::cmp::Ordering;

use crate::Error;
use crate::error::require;
pub use estimate::estimate_hypervolume;
pub(crate) use sweep::for_each_box;

/// A box in the space of the objectives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// The box's best corner, which belongs to it. Entries may be −∞.
    pub low: Vec<f64>,
    /// The box's worst corner, which does not belong to it.
    pub high: Vec<f64>,
}

/// The indices of the points that no other dominates, ordered by the first objective, best first.
/// Of equal points it gives the earliest.
///
/// It takes time n log n for two objectives, and otherwise n times the size of the front.
#[doc(alias("Pareto front", "non-dominated"))]
pub fn front(points: &[f64], objectives: usize) -> Result<Vec<usize>, Error> {
    check_points(points, objectives)?;
    Ok(undominated(points, objectives))
}

/// The volume below `reference` that the points dominate. Those that do not beat it in every
/// objective add nothing.
pub fn hypervolume(points: &[f64], reference: &[f64]) -> Result<f64, Error> {
    check_reference(points, reference)?;
    let mut volume = 0.0;
    // Each open box ends, along the first objective, where the dominated region begins.
    for_each_box(points, reference, |low, high| {
        if high[0] < reference[0] {
            let across: f64 = (1..low.len()).map(|axis| high[axis] - low[axis]).product();
            volume += (reference[0] - high[0]) * across;
        }
    })?;
    check_volume(volume)
}

/// Disjoint boxes that cover what the points leave open: all below `reference` that none of them
/// dominates or equals. A new point adds to the hypervolume what it dominates of these boxes.
#[doc(alias("box decomposition", "partitioning"))]
pub fn boxes(points: &[f64], reference: &[f64]) -> Result<Vec<Cell>, Error> {
    check_reference(points, reference)?;
    let mut cells = Vec::new();
    for_each_box(points, reference, |low, high| {
        cells.push(Cell { low: low.to_vec(), high: high.to_vec() });
    })?;
    Ok(cells)
}

/// Whether `a` is nowhere worse than `b`.
pub(crate) fn covers(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// Whether `a` is everywhere better than `b`.
pub(crate) fn beats(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a < b)
}

/// [`front`], unchecked.
pub(crate) fn undominated(points: &[f64], objectives: usize) -> Vec<usize> {
    let point = |index: usize| &points[index * objectives..][..objectives];
    let mut order: Vec<usize> = (0..points.len() / objectives).collect();
    order.sort_by(|&a, &b| point(a).partial_cmp(point(b)).unwrap_or(Ordering::Equal));
    // In this order only an earlier point can dominate, and of two objectives the last one kept will.
    let rivals = if objectives <= 2 { 1 } else { usize::MAX };
    let mut kept: Vec<usize> = Vec::new();
    for index in order {
        if !kept.iter().rev().take(rivals).any(|&other| covers(point(other), point(index))) {
            kept.push(index);
        }
    }
    kept
}

/// The front of those points that beat `reference`.
fn front_within<'a>(points: &'a [f64], reference: &[f64]) -> Vec<&'a [f64]> {
    let size = reference.len();
    let front = undominated(points, size).into_iter().map(|index| &points[index * size..][..size]);
    front.filter(|point| beats(point, reference)).collect()
}

fn check_points(points: &[f64], objectives: usize) -> Result<(), Error> {
    require(objectives > 0, || "a front needs at least one objective".into())?;
    require(points.len().is_multiple_of(objectives), || {
        format!("{} numbers are not whole points of {objectives} objectives", points.len())
    })?;
    match points.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(Error::Invalid(format!(
            "objective {} of point {} must be finite, but is {}",
            at % objectives,
            at / objectives,
            points[at]
        ))),
        None => Ok(()),
    }
}

fn check_reference(points: &[f64], reference: &[f64]) -> Result<(), Error> {
    require(reference.iter().all(|value| value.is_finite()), || {
        format!("the reference point must be finite, but is {reference:?}")
    })?;
    check_points(points, reference.len())
}

fn check_volume(volume: f64) -> Result<f64, Error> {
    require(volume.is_finite(), || "the hypervolume overflows: rescale the objectives".into())?;
    Ok(volume)
}
