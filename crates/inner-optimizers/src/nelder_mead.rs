use crate::error::{check_point, check_tolerance};
use crate::vector::{add_scaled, gap};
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
    /// With the default settings.
    pub fn new() -> Self {
        Self { iterations: 2_000, tolerance: 1e-9 }
    }

    /// 2,000 by default.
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
        let (mut evaluations, mut inside) = (0, start.to_vec());
        bounds.clamp(&mut inside);
        let origin = inside.clone();
        let mut vertex = |x: Vec<f64>| {
            evaluations += 1;
            inside.copy_from_slice(&x);
            bounds.clamp(&mut inside);
            let value = f(&inside);
            ((if value.is_nan() { f64::INFINITY } else { value }, gap(&x, &inside)), x)
        };
        let mut simplex = vec![vertex(origin.clone())];
        for axis in (0..origin.len()).filter(|&axis| bounds.width(axis) > 0.0) {
            let (mut x, step) = (
                origin.clone(),
                FIRST_STEP * if bounds.width(axis).is_finite() { bounds.width(axis) } else { 1.0 },
            );
            x[axis] += if x[axis] + step <= bounds.high()[axis] { step } else { -step };
            simplex.push(vertex(x));
        }
        let (last, mut termination) = (simplex.len() - 1, Termination::Iterations);
        let n = last.max(2) as f64;
        for iteration in 0..=self.iterations {
            simplex.sort_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)));
            if simplex.iter().all(|(_, x)| gap(x, &simplex[0].1) <= self.tolerance) {
                termination = Termination::Step;
            }
            if termination == Termination::Step || iteration == self.iterations {
                break;
            }
            let mut centre = vec![0.0; origin.len()];
            simplex[..last].iter().for_each(|(_, x)| add_scaled(&mut centre, 1.0 / last as f64, x));
            let beyond = |t: f64| {
                centre
                    .iter()
                    .zip(&simplex[last].1)
                    .map(|(centre, worst)| centre + t * (centre - worst))
                    .collect()
            };
            let reflected = vertex(beyond(1.0));
            let next = if reflected.0 < simplex[0].0 {
                Some(vertex(beyond(1.0 + 2.0 / n)))
                    .filter(|expanded| expanded.0 < reflected.0)
                    .or(Some(reflected))
            } else if reflected.0 < simplex[last.saturating_sub(1)].0 {
                Some(reflected)
            } else {
                let (side, rival) = if reflected.0 < simplex[last].0 {
                    (1.0, reflected.0)
                } else {
                    (-1.0, simplex[last].0)
                };
                Some(vertex(beyond(side * (0.75 - 0.5 / n))))
                    .filter(|contracted| contracted.0 < rival)
            };
            match next {
                Some(next) => simplex[last] = next,
                None => (1..=last).for_each(|i| {
                    simplex[i] = vertex(
                        simplex[0]
                            .1
                            .iter()
                            .zip(&simplex[i].1)
                            .map(|(best, x)| best + (1.0 - 1.0 / n) * (x - best))
                            .collect(),
                    );
                }),
            }
        }
        let ((value, _), mut x) = simplex.swap_remove(0);
        bounds.clamp(&mut x);
        if value.is_finite() {
            Ok(Minimum { x, value, evaluations, termination })
        } else {
            Err(Error::NotFinite(x))
        }
    }
}
