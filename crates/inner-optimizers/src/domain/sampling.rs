//! Space-filling samples of a domain.

use std::collections::HashSet;

use super::{Domain, Pool, rule};
use crate::vector::{add_scaled, dot};
use crate::{Sobol, Stream};

/// Points spread over the set that the rules leave, with the discrete axes taken as real.
#[derive(Clone, Debug)]
pub(super) struct Walk {
    centre: Vec<f64>,
    /// Their differences are the directions of a walk, which therefore keeps to every equality,
    /// stated or implied, and is as long and thin as the set is.
    extremes: Vec<Vec<f64>>,
}

impl Domain {
    /// `count` points spread over the domain. More points never change the earlier ones.
    ///
    /// Without rules they are a [`Sobol`] sequence, which takes each of a pool's rows once before it
    /// repeats any. Where rules refuse its points, a hit-and-run walk (Smith 1984) stands in, which
    /// is about uniform.
    pub fn sample(&self, count: usize, seed: u64) -> Vec<f64> {
        let (dimension, sobol) = (self.dimension(), Sobol::new(self.dimension(), seed));
        let mut points = vec![0.0; count * dimension];
        let mut walker = self.has_rules().then(|| (Stream::new(seed), self.walk().centre.clone()));
        let mut taken = HashSet::new();
        for (index, x) in points.chunks_mut(dimension.max(1)).enumerate() {
            sobol.point(index, x);
            let row = self.0.pool.as_ref().map_or(&[][..], |pool| pool.row_at(x, &mut taken));
            x.iter_mut().zip(self.axes()).for_each(|(x, axis)| *x = axis.at(*x));
            x[..row.len()].copy_from_slice(row);
            if let Some((stream, position)) =
                walker.as_mut().filter(|_| !self.0.rules.iter().all(|rule| rule.holds(x)))
            {
                (0..(if index == 0 { 8 } else { 2 }) * dimension.min(32) + 4)
                    .for_each(|_| self.step(position, stream));
                let ruled =
                    |axis: &usize| self.0.rules.iter().any(|rule| rule.normal[*axis] != 0.0);
                (0..dimension).filter(ruled).for_each(|axis| x[axis] = position[axis]);
                let feasible = self.nearest(x);
                x.copy_from_slice(feasible.as_ref().unwrap_or(&self.0.witness));
            }
        }
        points
    }

    fn walk(&self) -> &Walk {
        self.0.walk.get_or_init(|| {
            let (dimension, mut stream, witness) =
                (self.dimension(), Stream::new(0), &self.0.witness);
            let mut extreme = |i: usize| {
                // Far out along each axis in turn, either way, with a little of everything else.
                let pull = |axis: usize| if axis == i / 2 { [-4.0, 4.0][i % 2] } else { 0.0 };
                let mut x: Vec<f64> = (0..dimension)
                    .map(|axis| {
                        witness[axis]
                            + self.bounds().width(axis) * (pull(axis) + 0.3 * stream.normal())
                    })
                    .collect();
                if rule::project(&self.0.rules, self.bounds(), &vec![true; dimension], &mut x) {
                    x
                } else {
                    witness.clone()
                }
            };
            let (extremes, mut centre) = (
                (0..2 * dimension + 8).map(&mut extreme).collect::<Vec<_>>(),
                vec![0.0; dimension],
            );
            extremes.iter().for_each(|x| add_scaled(&mut centre, 1.0 / extremes.len() as f64, x));
            Walk { centre, extremes }
        })
    }

    /// Moves to a uniform point of a random chord through `x`.
    fn step(&self, x: &mut [f64], stream: &mut Stream) {
        let extremes = &self.walk().extremes;
        let mut direction = extremes[stream.below(extremes.len())].clone();
        add_scaled(&mut direction, -1.0, &extremes[stream.below(extremes.len())]);
        let by_rules =
            self.0.rules.iter().map(|rule| (dot(&rule.normal, &direction), -rule.excess(x)));
        let by_bounds = (0..x.len()).flat_map(|i| {
            [
                (direction[i], self.bounds().high()[i] - x[i]),
                (-direction[i], x[i] - self.bounds().low()[i]),
            ]
        });
        // A rate this small is the rounding error of a direction that runs along the constraint.
        let limits = by_rules
            .chain(by_bounds)
            .filter(|(rate, _)| rate.abs() > 1e-11)
            .map(|(rate, room)| (rate, room.max(0.0) / rate));
        let (back, forth) =
            limits.fold((f64::NEG_INFINITY, f64::INFINITY), |(back, forth), (rate, t)| {
                if rate > 0.0 { (back, forth.min(t)) } else { (back.max(t), forth) }
            });
        let length = back + (forth - back) * stream.uniform();
        if length.is_finite() {
            add_scaled(x, length, &direction);
        }
    }
}

impl Pool {
    /// The row for a point of the unit box. Each coordinate picks a quantile of one column, among
    /// the rows that agree so far. So all rows are equally likely, and points that are spread evenly
    /// take each value of a column about equally often.
    ///
    /// A row that is `taken` gives way to the next one, until all are and it starts afresh.
    fn row_at(&self, unit: &[f64], taken: &mut HashSet<usize>) -> &[f64] {
        let mut rows = 0..self.len();
        for (column, u) in unit[..self.width].iter().enumerate() {
            let picked = rows.start + ((u * rows.len() as f64) as usize).min(rows.len() - 1);
            let prefix = &self.row(picked)[..=column];
            rows = self.count_while(|row| &row[..=column] < prefix)
                ..self.count_while(|row| &row[..=column] <= prefix);
        }
        if taken.len() == self.len() {
            taken.clear();
        }
        let mut index = rows.start;
        while !taken.insert(index) {
            index = (index + 1) % self.len();
        }
        self.row(index)
    }
}
