//! Derivatives of φ(s) of any order, where s is quadratic in a − b.

use crate::Functional;
use crate::functional::MOST_DIRECTIONS;

/// The derivative along m directions is a sum over the ways to group them into singles and pairs:
/// φ⁽ᵍ⁾(s) · ∏ ∂ᵤs over singles · ∏ ∂ᵤ∂ᵥs over pairs, where g counts the groups.
pub(crate) struct Pairings {
    order: usize,
    singles: [f64; MOST_DIRECTIONS],
    pairs: [[f64; MOST_DIRECTIONS]; MOST_DIRECTIONS],
    /// The sign of the whole derivative. Each direction that acts on b changes the sign.
    sign: f64,
}

impl Pairings {
    /// The pairings of the directions of two functionals. `precision` gives 1/ℓ² for each axis.
    pub(crate) fn new(
        a: Functional<'_>,
        b: Functional<'_>,
        precision: impl Fn(usize) -> f64,
    ) -> Self {
        let all = a.along_each(b.directions());
        let directions = all.directions();
        let mut singles = [0.0; MOST_DIRECTIONS];
        let mut pairs = [[0.0; MOST_DIRECTIONS]; MOST_DIRECTIONS];
        for (i, u) in directions.iter().enumerate() {
            for (axis, u) in u.iter().enumerate().filter(|(_, u)| **u != 0.0) {
                let scaled = u * precision(axis);
                singles[i] += scaled * (a.x()[axis] - b.x()[axis]);
                for (j, v) in directions.iter().enumerate().skip(i + 1) {
                    pairs[i][j] += scaled * v[axis];
                }
            }
        }
        let sign = if b.order().is_multiple_of(2) { 1.0 } else { -1.0 };
        Self { order: directions.len(), singles, pairs, sign }
    }

    /// The derivative, given the profile's.
    pub(crate) fn sum(&self, profile: impl Fn(usize) -> f64) -> f64 {
        let mut by_groups = [0.0; MOST_DIRECTIONS + 1];
        self.collect((1 << self.order) - 1, 0, self.sign, &mut by_groups);
        let terms = by_groups.iter().enumerate().filter(|(_, factor)| **factor != 0.0);
        terms.fold(0.0, |sum, (groups, factor)| sum + factor * profile(groups))
    }

    /// Groups the directions whose bits are set in `left`.
    fn collect(&self, left: usize, groups: usize, product: f64, by_groups: &mut [f64]) {
        if left == 0 || product == 0.0 {
            by_groups[groups] += product;
            return;
        }
        let first = left.trailing_zeros() as usize;
        let rest = left & (left - 1);
        self.collect(rest, groups + 1, product * self.singles[first], by_groups);
        for other in (first + 1..self.order).filter(|other| rest >> other & 1 == 1) {
            self.collect(
                rest ^ (1 << other),
                groups + 1,
                product * self.pairs[first][other],
                by_groups,
            );
        }
    }
}
