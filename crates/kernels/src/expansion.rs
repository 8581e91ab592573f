use slopewise_numerics::simd::{LANES, Lanes};

use crate::{Error, Functionals, error::check_length};

/// A weighted sum of functionals, Σ wⱼ bⱼ. Its covariance with f(x) is a kernel expansion, such
/// as a posterior mean: see [`Kernel::expand`](crate::Kernel::expand).
#[derive(Clone, Debug)]
pub struct Expansion<'a> {
    centres: &'a Functionals,
    weights: Vec<f64>,
    /// The weight of the value at each point.
    pub(crate) values: Vec<Lanes>,
    /// All first derivatives at a point add up to one direction. Laid out as the points are.
    pub(crate) slopes: Vec<Lanes>,
}

impl<'a> Expansion<'a> {
    /// The sum of `centres`, with one weight for each.
    pub fn new(centres: &'a Functionals, weights: &[f64]) -> Result<Self, Error> {
        check_length("the weights", centres.len(), weights.len())?;
        Ok(Self::of(centres, weights))
    }

    pub(crate) fn of(centres: &'a Functionals, weights: &[f64]) -> Self {
        let mut sum = Self::zero(centres);
        sum.refill(|buffer| buffer.copy_from_slice(weights));
        sum
    }

    pub(crate) fn zero(centres: &'a Functionals) -> Self {
        let groups = centres.group_count();
        let slopes = if centres.order() > 0 { groups * centres.dimension() } else { 0 };
        let zeros = |count| vec![[0.0; LANES]; count];
        Self {
            centres,
            weights: vec![0.0; centres.len()],
            values: zeros(groups),
            slopes: zeros(slopes),
        }
    }

    /// Changes the weights without allocating.
    pub(crate) fn refill(&mut self, fill: impl FnOnce(&mut [f64])) {
        fill(&mut self.weights);
        let values = self.values.as_flattened_mut();
        if self.centres.order() == 0 {
            return values[..self.weights.len()].copy_from_slice(&self.weights);
        }
        let dimension = self.centres.dimension();
        if self.centres.has_whole_gradients() {
            for (point, weights) in self.weights.chunks_exact(dimension + 1).enumerate() {
                values[point] = weights[0];
                for (slopes, &weight) in
                    self.slopes[point / LANES * dimension..].iter_mut().zip(&weights[1..])
                {
                    slopes[point % LANES] = weight;
                }
            }
            return;
        }
        self.slopes.fill([0.0; LANES]);
        for (row, &weight) in self.centres.rows().iter().zip(&self.weights) {
            let first = row.point / LANES * dimension;
            let lane = row.point % LANES;
            match (row.order, row.axis) {
                (0, _) => values[row.point] = weight,
                (1, Some(axis)) => self.slopes[first + axis][lane] += weight,
                (1, None) => {
                    for (slopes, u) in
                        self.slopes[first..].iter_mut().zip(self.centres.direction(row))
                    {
                        slopes[lane] += weight * u;
                    }
                }
                _ => {}
            }
        }
    }

    /// The functionals bⱼ.
    pub fn centres(&self) -> &'a Functionals {
        self.centres
    }

    /// The weights wⱼ.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}
