//! The limited-memory BFGS matrix in compact form, and the step that it proposes in a box.

use crate::Bounds;
use crate::vector::{add_scaled, dot, solve};

/// B = θI − WMWᵀ, where W = [Y, θS] holds the recent changes in the gradient and in x (Byrd et al. 1995).
pub(super) struct Memory {
    capacity: usize,
    /// (s, y), oldest first.
    pairs: Vec<(Vec<f64>, Vec<f64>)>,
    theta: f64,
}

impl Memory {
    pub(super) fn new(capacity: usize) -> Self {
        Self { capacity, pairs: Vec::new(), theta: 1.0 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// Forgets everything, and takes B = θI.
    pub(super) fn reset(&mut self, theta: f64) {
        self.pairs.clear();
        self.theta = theta;
    }

    pub(super) fn remember(&mut self, s: Vec<f64>, y: Vec<f64>) {
        let (curvature, square) = (dot(&s, &y), dot(&y, &y));
        // Without curvature the update would make B indefinite.
        if curvature > 1e-10 * (square * dot(&s, &s)).sqrt() && (square / curvature).is_normal() {
            if self.pairs.len() == self.capacity {
                self.pairs.remove(0);
            }
            self.pairs.push((s, y));
            self.theta = square / curvature;
        }
    }

    /// W's row for each axis, and M⁻¹.
    fn compact(&self, dimension: usize) -> (Vec<f64>, Vec<f64>) {
        let (m, size) = (self.pairs.len(), 2 * self.pairs.len());
        let (mut rows, mut middle) = (vec![0.0; dimension * size], vec![0.0; size * size]);
        for (i, (s, y)) in self.pairs.iter().enumerate() {
            (0..dimension).for_each(|axis| {
                (rows[axis * size + i], rows[axis * size + m + i]) = (y[axis], self.theta * s[axis])
            });
            middle[i * size + i] = -dot(s, y);
            for (j, (older_s, older_y)) in self.pairs[..=i].iter().enumerate() {
                let (with_s, with_y) =
                    (self.theta * dot(s, older_s), if j < i { dot(s, older_y) } else { 0.0 });
                (middle[(m + i) * size + m + j], middle[(m + j) * size + m + i]) = (with_s, with_s);
                (middle[(m + i) * size + j], middle[j * size + m + i]) = (with_y, with_y);
            }
        }
        (rows, middle)
    }

    /// −B⁻¹g by the two-loop recursion, which is all that is needed away from the bounds.
    fn newton_step(&self, gradient: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = gradient.iter().map(|partial| -partial).collect();
        let mut shares = Vec::with_capacity(self.pairs.len());
        for (s, y) in self.pairs.iter().rev() {
            let share = dot(s, &step) / dot(s, y);
            add_scaled(&mut step, -share, y);
            shares.push(share);
        }
        step.iter_mut().for_each(|entry| *entry /= self.theta);
        for ((s, y), share) in self.pairs.iter().zip(shares.into_iter().rev()) {
            let correction = share - dot(y, &step) / dot(s, y);
            add_scaled(&mut step, correction, s);
        }
        step
    }

    /// Where the quadratic model leads within the box; none if the memory has become singular.
    pub(super) fn target(&self, x: &[f64], gradient: &[f64], bounds: &Bounds) -> Option<Vec<f64>> {
        let (low, high, dimension, size) =
            (bounds.low(), bounds.high(), x.len(), 2 * self.pairs.len());
        let mut target = self.newton_step(gradient);
        add_scaled(&mut target, 1.0, x);
        if (0..dimension).all(|i| (low[i]..=high[i]).contains(&target[i])) {
            return Some(target);
        }
        let (rows, middle) = self.compact(dimension);
        let row = |axis: usize| &rows[axis * size..][..size];
        let mut solved = rows.clone();
        solve(&mut middle.clone(), size, &mut solved).then_some(())?;
        let times_b = |v: &[f64]| {
            let mut folded = vec![0.0; size];
            (0..dimension)
                .for_each(|axis| add_scaled(&mut folded, v[axis], &solved[axis * size..][..size]));
            (0..dimension)
                .map(|axis| self.theta * v[axis] - dot(row(axis), &folded))
                .collect::<Vec<_>>()
        };

        // The Cauchy point: the first minimum of the model along the projected path of steepest descent.
        let end = |i: usize| if gradient[i] < 0.0 { high[i] } else { low[i] };
        let mut breaks: Vec<(f64, usize)> = (0..dimension)
            .map(|i| {
                (if gradient[i] == 0.0 { f64::INFINITY } else { (x[i] - end(i)) / gradient[i] }, i)
            })
            .collect();
        breaks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut direction: Vec<f64> = gradient.iter().map(|partial| -partial).collect();
        let (mut cauchy, mut slope, mut time, mut free) =
            (x.to_vec(), gradient.to_vec(), 0.0, vec![true; dimension]);
        for (until, axis) in breaks {
            if until > time {
                let bent = times_b(&direction);
                let (descent, curvature) = (-dot(&slope, &direction), dot(&direction, &bent));
                if descent <= 0.0 || curvature <= 0.0 {
                    break;
                }
                let length = (descent / curvature).min(until - time);
                add_scaled(&mut cauchy, length, &direction);
                add_scaled(&mut slope, length, &bent);
                if length < until - time {
                    break;
                }
                time = until;
            }
            (cauchy[axis], direction[axis], free[axis]) = (end(axis), 0.0, false);
        }
        bounds.clamp(&mut cauchy);

        // The model's minimum over the axes still free, by the Sherman–Morrison–Woodbury formula.
        let free: Vec<usize> =
            (0..dimension).filter(|&axis| free[axis] && low[axis] < high[axis]).collect();
        let (mut system, mut folded) = (middle, vec![0.0; size]);
        for &axis in &free {
            add_scaled(&mut folded, slope[axis], row(axis));
            system
                .chunks_mut(size.max(1))
                .zip(row(axis))
                .for_each(|(line, entry)| add_scaled(line, -entry / self.theta, row(axis)));
        }
        solve(&mut system, size, &mut folded).then_some(())?;
        let mut step = vec![0.0; dimension];
        free.iter().for_each(|&axis| {
            step[axis] = -(slope[axis] + dot(row(axis), &folded) / self.theta) / self.theta
        });
        // Projecting that step usually gains more than cutting it short (Morales and Nocedal 2011).
        let stepped = |length: f64| {
            let mut point = cauchy.clone();
            add_scaled(&mut point, length, &step);
            bounds.clamp(&mut point);
            point
        };
        let projected = stepped(1.0);
        let downhill =
            (0..dimension).map(|i| (projected[i] - x[i]) * gradient[i]).sum::<f64>() < 0.0;
        Some(if downhill {
            projected
        } else {
            stepped(super::longest_step(&cauchy, &step, bounds).min(1.0))
        })
    }
}
