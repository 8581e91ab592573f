//! Local descent within a domain.

use super::Domain;
use crate::error::require;
use crate::vector::{add_scaled, dot, gap};
use crate::{Bounds, Error, Lbfgsb, Minimum, NelderMead, Objective, Termination};

/// Rounds of discrete and continuous steps. Each must gain something, so few are ever taken.
const MOST_ROUNDS: usize = 40;
/// A search ranks many descents, and none needs more digits than this.
const TOLERANCE: f64 = 1e-6;

impl Domain {
    /// Descends from `start`, a point of the domain, by turns along the continuous axes (for at most
    /// `iterations` iterations) and to the best discrete neighbour.
    pub fn descend(
        &self,
        objective: &dyn Objective,
        start: &[f64],
        iterations: usize,
    ) -> Result<Minimum, Error> {
        require(self.contains(start), || {
            format!("the start {start:?} is not a point of the domain")
        })?;
        let mut best = self.slide(objective, start, iterations)?;
        for _ in 0..MOST_ROUNDS {
            let neighbours = self.neighbours(&best.x);
            let mut values = vec![0.0; neighbours.len() / start.len().max(1)];
            if values.is_empty() {
                break;
            }
            objective.values(&neighbours, &mut values);
            let ranked =
                neighbours.chunks(start.len()).zip(&values).filter(|(_, value)| value.is_finite());
            let Some((next, _)) = ranked.min_by(|a, b| a.1.total_cmp(b.1)) else { break };
            // Even a worse neighbour may be better once its continuous axes have followed.
            let found = self.slide(objective, next, iterations)?;
            let evaluations = best.evaluations + values.len() + found.evaluations;
            if found.value >= best.value {
                return Ok(Minimum { evaluations, ..best });
            }
            best = Minimum { evaluations, ..found };
        }
        Ok(best)
    }

    /// Along the continuous axes alone.
    fn slide(
        &self,
        objective: &dyn Objective,
        start: &[f64],
        iterations: usize,
    ) -> Result<Minimum, Error> {
        if self.is_finite() {
            let value = objective.value(start);
            if !value.is_finite() {
                return Err(Error::NotFinite(start.to_vec()));
            }
            return Ok(Minimum::new(start, value, 1, Termination::Enumerated));
        }
        let ends = |i: usize| {
            if self.is_continuous(i) {
                (self.bounds().low()[i], self.bounds().high()[i])
            } else {
                (start[i], start[i])
            }
        };
        let (bounds, mut gradient) =
            (Bounds::new(&(0..start.len()).map(ends).collect::<Vec<_>>())?, vec![0.0; start.len()]);
        let Some(value) = objective.value_and_gradient(start, &mut gradient) else {
            return self.slide_blindly(objective, start, &bounds, iterations);
        };
        let mut first = Some((value, gradient));
        let f = |x: &[f64], gradient: &mut [f64]| match first.take() {
            Some((value, known)) => {
                gradient.copy_from_slice(&known);
                value
            }
            None => objective.value_and_gradient(x, gradient).unwrap_or(f64::NAN),
        };
        if self.has_rules() {
            return self.slide_under_rules(f, start, iterations);
        }
        Lbfgsb::new()
            .max_iterations(iterations)
            .memory(6)
            .value_tolerance(TOLERANCE)
            .minimize(f, start, &bounds)
    }

    fn slide_blindly(
        &self,
        objective: &dyn Objective,
        start: &[f64],
        bounds: &Bounds,
        iterations: usize,
    ) -> Result<Minimum, Error> {
        let free = (0..start.len()).filter(|&i| self.is_continuous(i)).count();
        let widest = (0..start.len()).map(|i| bounds.width(i)).fold(0.0, f64::max);
        let simplex = NelderMead::new()
            .max_iterations(iterations * (1 + free.min(10)))
            .step_tolerance(TOLERANCE * widest);
        let projected = |x: &[f64]| {
            let mut x = x.to_vec();
            self.project(&mut x).then_some(x)
        };
        let found = simplex.minimize(
            |x| projected(x).map_or(f64::NAN, |x| objective.value(&x)),
            start,
            bounds,
        )?;
        Ok(Minimum { x: projected(&found.x).unwrap_or_else(|| start.to_vec()), ..found })
    }

    /// The spectral projected gradient method (Birgin et al. 2000), with a short nonmonotone memory.
    fn slide_under_rules(
        &self,
        mut f: impl FnMut(&[f64], &mut [f64]) -> f64,
        start: &[f64],
        iterations: usize,
    ) -> Result<Minimum, Error> {
        let (mut x, mut gradient, mut next_gradient) =
            (start.to_vec(), vec![0.0; start.len()], vec![0.0; start.len()]);
        let mut best = Minimum {
            value: f(start, &mut gradient),
            x: x.clone(),
            evaluations: 1,
            termination: Termination::Iterations,
        };
        if !best.value.is_finite() {
            return Err(Error::NotFinite(x));
        }
        let widest = (0..x.len())
            .filter(|&i| self.is_continuous(i))
            .map(|i| self.bounds().width(i))
            .fold(0.0, f64::max);
        let (mut recent, mut length) = ([best.value; 4], None::<f64>);
        for iteration in 0..2 * iterations {
            (0..x.len()).filter(|&i| !self.is_continuous(i)).for_each(|i| gradient[i] = 0.0);
            // Steps far beyond the box would cost the projection its precision.
            let across = widest
                / gradient.iter().fold(f64::MIN_POSITIVE, |most, partial| partial.abs().max(most));
            let mut step = x.clone();
            add_scaled(
                &mut step,
                -length.map_or(0.1 * across, |length| length.min(100.0 * across)),
                &gradient,
            );
            if !self.project(&mut step) || gap(&step, &x) <= 1e-3 * TOLERANCE * widest {
                best.termination = Termination::Step;
                break;
            }
            add_scaled(&mut step, -1.0, &x);
            let (slope, ceiling) =
                (dot(&step, &gradient), recent.into_iter().fold(f64::NEG_INFINITY, f64::max));
            let accepted = (0..10).map(|halvings| 0.3f64.powi(halvings)).find_map(|share| {
                let mut next = x.clone();
                add_scaled(&mut next, share, &step);
                self.bounds().clamp(&mut next);
                best.evaluations += 1;
                let value = f(&next, &mut next_gradient);
                (value <= ceiling + 1e-4 * share * slope
                    && next_gradient.iter().all(|g| g.is_finite()))
                .then_some((share, next, value))
            });
            let Some((share, next, value)) = accepted else {
                best.termination = Termination::LineSearch;
                break;
            };
            let curvature = dot(&step, &next_gradient) - slope;
            length =
                Some(if curvature > 0.0 { share * dot(&step, &step) / curvature } else { across });
            (x, recent[iteration % 4]) = (next, value);
            std::mem::swap(&mut gradient, &mut next_gradient);
            if value < best.value {
                (best.value, best.x) = (value, x.clone());
            }
        }
        Ok(best)
    }
}
