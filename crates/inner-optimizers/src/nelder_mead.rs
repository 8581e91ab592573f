use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::{add_scaled, max_distance};

use crate::error::{check_point, check_tolerance};
use crate::{Bounds, Error, Minimum, Termination};

/// The Nelder–Mead simplex method in a box, with the coefficients of Gao and Han (2012).
///
/// A vertex outside the box takes the value of the nearest point inside, and loses ties by its
/// distance. Moving it there instead would flatten the simplex against the face for good.
#[derive(Clone, Copy, Debug)]
pub struct NelderMead {
    iterations: usize,
    tolerance: f64,
}

/// The first simplex's edges, as a share of each axis's width, or of 1 if that is infinite.
const FIRST_STEP: f64 = 0.05;

impl Default for NelderMead {
    fn default() -> Self {
        Self::new()
    }
}

impl NelderMead {
    /// A simplex search with the default settings.
    pub fn new() -> Self {
        Self { iterations: 2_000, tolerance: 1e-9 }
    }

    /// The most iterations; 2,000 by default.
    #[must_use]
    pub fn max_iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Stops once the simplex is no wider than this; 1e-9 by default.
    #[must_use]
    pub fn step_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Minimizes `f`, which is only called inside `bounds`. NaN counts as worse than anything.
    pub fn minimize(
        &self,
        mut f: impl FnMut(&[f64]) -> f64,
        start: &[f64],
        bounds: &Bounds,
    ) -> Result<Minimum, Error> {
        check_point(start, bounds.dimension())?;
        check_tolerance(self.tolerance)?;
        let mut evaluations = 0;
        let mut inside = start.to_vec();
        let mut vertex = |x: Vec<f64>| {
            evaluations += 1;
            inside.copy_from_slice(&x);
            bounds.clamp(&mut inside);
            let value = f(&inside);
            let value = if value.is_nan() { f64::INFINITY } else { value };
            Vertex { rank: Rank { value, outside: max_distance(&x, &inside) }, x }
        };
        let mut simplex: Vec<Vertex> =
            first_simplex(start, bounds).into_iter().map(&mut vertex).collect();
        let mut iterations = 0;
        let termination = loop {
            sort_by(&mut simplex, |a, b| a.rank.total_cmp(&b.rank));
            if simplex.iter().all(|other| max_distance(&other.x, &simplex[0].x) <= self.tolerance) {
                break Termination::Step;
            }
            if iterations == self.iterations {
                break Termination::Iterations;
            }
            step(&mut simplex, &mut vertex);
            iterations += 1;
        };
        let Vertex { rank, mut x } = simplex.swap_remove(0);
        bounds.clamp(&mut x);
        if !rank.value.is_finite() {
            return Err(Error::NotFinite(x));
        }
        Ok(Minimum { x, value: rank.value, evaluations, termination })
    }
}

struct Vertex {
    x: Vec<f64>,
    rank: Rank,
}

/// A vertex's rank: by its value, and then by its distance from the box.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Rank {
    value: f64,
    outside: f64,
}

impl Rank {
    fn total_cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.value.total_cmp(&other.value).then(self.outside.total_cmp(&other.outside))
    }
}

/// The start, and a step from it along each axis that is not fixed.
fn first_simplex(start: &[f64], bounds: &Bounds) -> Vec<Vec<f64>> {
    let mut origin = start.to_vec();
    bounds.clamp(&mut origin);
    let mut corners = vec![origin.clone()];
    for axis in (0..origin.len()).filter(|&axis| bounds.width(axis) > 0.0) {
        let width = bounds.width(axis);
        let step = FIRST_STEP * if width.is_finite() { width } else { 1.0 };
        let mut x = origin.clone();
        x[axis] += if x[axis] + step <= bounds.high()[axis] { step } else { -step };
        corners.push(x);
    }
    corners
}

/// Replaces the worst vertex of a sorted simplex, or shrinks it toward the best.
fn step(simplex: &mut [Vertex], vertex: &mut impl FnMut(Vec<f64>) -> Vertex) {
    let last = simplex.len() - 1;
    let n = last.max(2) as f64;
    let expansion = 1.0 + 2.0 / n;
    let contraction = 0.75 - 0.5 / n;
    let shrinkage = 1.0 - 1.0 / n;

    let worst = &simplex[last];
    let mut centroid = vec![0.0; worst.x.len()];
    for other in &simplex[..last] {
        add_scaled(&mut centroid, 1.0 / last as f64, &other.x);
    }
    let mut beyond = |t: f64| {
        let pairs = centroid.iter().zip(&worst.x);
        vertex(pairs.map(|(centre, worst)| centre + t * (centre - worst)).collect())
    };
    let reflected = beyond(1.0);
    let replacement = if reflected.rank < simplex[0].rank {
        let expanded = beyond(expansion);
        Some(if expanded.rank < reflected.rank { expanded } else { reflected })
    } else if reflected.rank < simplex[last.saturating_sub(1)].rank {
        Some(reflected)
    } else if reflected.rank < worst.rank {
        Some(beyond(contraction)).filter(|outer| outer.rank < reflected.rank)
    } else {
        Some(beyond(-contraction)).filter(|inner| inner.rank < worst.rank)
    };
    if let Some(replacement) = replacement {
        simplex[last] = replacement;
        return;
    }
    for i in 1..=last {
        let pairs = simplex[0].x.iter().zip(&simplex[i].x);
        simplex[i] = vertex(pairs.map(|(best, x)| best + shrinkage * (x - best)).collect());
    }
}
