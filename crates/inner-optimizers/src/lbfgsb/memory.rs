//! The limited-memory BFGS matrix.

use slopewise_numerics::small::solve;
use slopewise_numerics::vector::{add_scaled, dot};

/// The least cosine between s and y. Without curvature the update would make B indefinite.
const LEAST_COSINE: f64 = 1e-10;

/// B = θI − WMWᵀ, where W = [Y, θS] holds the recent changes in the gradient and in x (Byrd et al. 1995).
pub(super) struct Memory {
    capacity: usize,
    /// The remembered steps, oldest first.
    pairs: Vec<Correction>,
    theta: f64,
}

/// A change s in x, and the change y in the gradient that came with it.
struct Correction {
    s: Vec<f64>,
    y: Vec<f64>,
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
        let curvature = dot(&s, &y);
        let square = dot(&y, &y);
        let curved = curvature > LEAST_COSINE * (square * dot(&s, &s)).sqrt();
        if curved && (square / curvature).is_normal() {
            if self.pairs.len() == self.capacity {
                self.pairs.remove(0);
            }
            self.pairs.push(Correction { s, y });
            self.theta = square / curvature;
        }
    }

    /// −B⁻¹g by the two-loop recursion.
    pub(super) fn newton_step(&self, gradient: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = gradient.iter().map(|partial| -partial).collect();
        let mut shares = Vec::with_capacity(self.pairs.len());
        for Correction { s, y } in self.pairs.iter().rev() {
            let share = dot(s, &step) / dot(s, y);
            add_scaled(&mut step, -share, y);
            shares.push(share);
        }
        for entry in &mut step {
            *entry /= self.theta;
        }
        for (Correction { s, y }, share) in self.pairs.iter().zip(shares.into_iter().rev()) {
            let correction = share - dot(y, &step) / dot(s, y);
            add_scaled(&mut step, correction, s);
        }
        step
    }

    /// B in its compact form; none if the memory has become singular.
    pub(super) fn compact(&self, dimension: usize) -> Option<Compact> {
        let m = self.pairs.len();
        let size = 2 * m;
        let mut w = vec![0.0; dimension * size];
        let mut m_inverse = vec![0.0; size * size];
        let mut set = |i: usize, j: usize, value: f64| {
            m_inverse[i * size + j] = value;
            m_inverse[j * size + i] = value;
        };
        for (i, Correction { s, y }) in self.pairs.iter().enumerate() {
            for (axis, row) in w.chunks_mut(size).enumerate() {
                row[i] = y[axis];
                row[m + i] = self.theta * s[axis];
            }
            set(i, i, -dot(s, y));
            set(m + i, m + i, self.theta * dot(s, s));
            for (j, older) in self.pairs[..i].iter().enumerate() {
                set(m + i, m + j, self.theta * dot(s, &older.s));
                set(m + i, j, dot(s, &older.y));
            }
        }
        let mut w_m = w.clone();
        let solved = solve(&mut m_inverse.clone(), size, &mut w_m);
        solved.then_some(Compact { theta: self.theta, size, w, w_m, m_inverse })
    }
}

/// B = θI − WMWᵀ, with its matrices written out.
pub(super) struct Compact {
    theta: f64,
    /// The number of W's columns.
    size: usize,
    w: Vec<f64>,
    w_m: Vec<f64>,
    m_inverse: Vec<f64>,
}

impl Compact {
    fn row(&self, axis: usize) -> &[f64] {
        &self.w[axis * self.size..][..self.size]
    }

    /// The product Bv.
    pub(super) fn times(&self, v: &[f64]) -> Vec<f64> {
        let mut folded = vec![0.0; self.size];
        for (&entry, row) in v.iter().zip(self.w_m.chunks(self.size.max(1))) {
            add_scaled(&mut folded, entry, row);
        }
        (0..v.len()).map(|axis| self.theta * v[axis] - dot(self.row(axis), &folded)).collect()
    }

    /// The Newton step over the `free` axes alone, by the Sherman–Morrison–Woodbury formula.
    pub(super) fn newton_step_over(self, free: &[usize], gradient: &[f64]) -> Option<Vec<f64>> {
        let mut system = self.m_inverse.clone();
        let mut folded = vec![0.0; self.size];
        for &axis in free {
            let row = self.row(axis);
            add_scaled(&mut folded, gradient[axis], row);
            for (line, entry) in system.chunks_mut(self.size.max(1)).zip(row) {
                add_scaled(line, -entry / self.theta, row);
            }
        }
        if !solve(&mut system, self.size, &mut folded) {
            return None;
        }
        let mut step = vec![0.0; gradient.len()];
        for &axis in free {
            step[axis] = -(gradient[axis] + dot(self.row(axis), &folded) / self.theta) / self.theta;
        }
        Some(step)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::Stream;

    #[test]
    fn the_compact_form_is_the_inverse_of_the_two_loop_recursion() {
        let mut stream = Stream::new(0);
        let mut vector = || (0..6).map(|_| stream.normal()).collect::<Vec<_>>();
        let mut memory = Memory::new(3);
        for _ in 0..5 {
            let s = vector();
            let y = s.iter().zip(vector()).map(|(s, bend)| s * bend.exp()).collect();
            memory.remember(s, y);
        }
        let gradient = vector();
        let step = memory.newton_step(&gradient);
        let compact = memory.compact(6).unwrap();
        let descent: Vec<f64> = gradient.iter().map(|partial| -partial).collect();
        assert_abs_diff_eq!(compact.times(&step)[..], descent[..], epsilon = 1e-13);
        let over_all = compact.newton_step_over(&[0, 1, 2, 3, 4, 5], &gradient).unwrap();
        assert_abs_diff_eq!(over_all[..], step[..], epsilon = 1e-13);
    }
}
