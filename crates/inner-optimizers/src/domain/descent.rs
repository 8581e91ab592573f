//! Local descent within a domain.

use super::Domain;
use super::spectral::Spectral;
use crate::error::require;
use crate::{Bounds, Error, Lbfgsb, Minimum, NelderMead, Objective, Termination};

/// Rounds of discrete and continuous steps. Each must gain something, so few are ever taken.
const MOST_ROUNDS: usize = 40;
/// A search ranks many descents, and none needs more digits than this.
const TOLERANCE: f64 = 1e-6;
/// Descents are short, so L-BFGS-B gains little from more pairs, and each costs time.
const MEMORY: usize = 6;
/// A simplex needs about as many iterations as L-BFGS-B for each axis; it gets them up to this many.
const MOST_SIMPLEX_AXES: usize = 10;
/// A neighbour in another piece or branch says less of what a descent from it will find, so this
/// many of the best are tried.
const TRIES_UNDER_LOGIC: usize = 3;

pub(super) fn in_box(iterations: usize) -> Lbfgsb {
    Lbfgsb::new().max_iterations(iterations).memory(MEMORY).value_tolerance(TOLERANCE)
}

pub(super) fn under_rules(iterations: usize) -> Spectral {
    Spectral { iterations, tolerance: TOLERANCE, first_length: None }
}

impl Domain {
    /// Descends from `start`, a point of the domain, by turns along the continuous axes (for at most
    /// `iterations` iterations) and to the best discrete neighbour. Under conditions and
    /// requirements, neighbours also lie in other branches and pieces.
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
        let tries = if self.logic().is_some() && !self.is_finite() { TRIES_UNDER_LOGIC } else { 1 };
        for _ in 0..MOST_ROUNDS {
            let neighbours = self.neighbours(&best.x);
            let mut values = vec![0.0; neighbours.len() / start.len().max(1)];
            if values.is_empty() {
                break;
            }
            objective.values(&neighbours, &mut values);
            best.evaluations += values.len();
            let before = best.value;
            for _ in 0..tries {
                let finite = (0..values.len()).filter(|&index| values[index].is_finite());
                let Some(next) = finite.min_by(|&a, &b| values[a].total_cmp(&values[b])) else {
                    break;
                };
                values[next] = f64::INFINITY;
                // Even a worse neighbour may be better once its continuous axes have followed.
                let next = &neighbours[next * start.len()..][..start.len()];
                let found = self.slide(objective, next, iterations)?;
                best.evaluations += found.evaluations;
                if found.value < best.value {
                    best = Minimum { evaluations: best.evaluations, ..found };
                    break;
                }
            }
            if best.value >= before {
                break;
            }
        }
        Ok(best)
    }

    /// Descends from `start` along the continuous axes alone.
    fn slide(
        &self,
        objective: &dyn Objective,
        start: &[f64],
        iterations: usize,
    ) -> Result<Minimum, Error> {
        crate::interrupt::poll();
        let moves = |axis: usize| self.is_continuous(axis) && self.is_active(axis, start);
        if self.is_finite() || !(0..start.len()).any(moves) {
            let value = objective.value(start);
            if !value.is_finite() {
                return Err(Error::NotFinite(start.to_vec()));
            }
            return Ok(Minimum::new(start, value, 1, Termination::Enumerated));
        }
        let ends = |i: usize| {
            if moves(i) { self.axes()[i].ends() } else { (start[i], start[i]) }
        };
        let bounds = Bounds::new(&(0..start.len()).map(ends).collect::<Vec<_>>())?;
        let mut gradient = vec![0.0; start.len()];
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
        match self.logic() {
            Some(logic) => logic.slide(f, start, iterations),
            None if self.has_rules() => under_rules(iterations).minimize(f, start, self),
            None => in_box(iterations).minimize(f, start, &bounds),
        }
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
            .max_iterations(iterations * (1 + free.min(MOST_SIMPLEX_AXES)))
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
}
