//! A feasible point near a given one, by branch and bound over the pieces and the discrete axes.

use slopewise_numerics::vector::{difference, moved};

use super::Logic;
use super::node::{Node, Part, Threshold, total_weight};
use super::piece::Piece;
use crate::Axis;

/// The projections that the search for a near point may try, beyond two for each axis.
pub(super) const NEAR_BUDGET: usize = 60;
/// Newton's method can stall, as where a slope is zero. It then starts again these shares of the
/// way to a point that is known to be feasible.
const TOWARD_WITNESS: [f64; 3] = [0.05, 0.5, 1.0];

/// What is left of a threshold: the parts that may yet be chosen, and the weight that they must make up.
#[derive(Clone)]
struct Choice<'a> {
    parts: Vec<&'a Part>,
    missing: f64,
}

impl Choice<'_> {
    fn is_met(&self, x: &[f64]) -> bool {
        total_weight(self.parts.iter().copied().filter(|part| part.node.holds(x))) >= self.missing
    }
}

/// A vertex of the search tree. A choice is only made once a point breaks it.
#[derive(Clone)]
struct Subproblem<'a> {
    piece: Piece<'a>,
    open: Vec<Choice<'a>>,
    /// The piece's point, if that is known.
    x: Option<Vec<f64>>,
}

impl<'a> Subproblem<'a> {
    fn new(piece: Piece<'a>) -> Self {
        Self { piece, open: Vec::new(), x: None }
    }

    fn requiring(self, node: &'a Node) -> Option<Self> {
        let Self { mut piece, mut open, .. } = self;
        let mut put_off = |threshold: &'a Threshold, _: &Piece<'a>| {
            open.push(Choice { parts: threshold.parts.iter().collect(), missing: threshold.least });
            Some(Vec::new())
        };
        piece.select(node, &mut put_off).then_some(Self { piece, open, x: None })
    }

    /// Either the nearest part that `x` breaks is kept to, or the others make up for it. The
    /// likelier comes last.
    fn split_choice(mut self, broken: usize, x: Vec<f64>) -> Vec<Self> {
        let parts = &mut self.open[broken].parts;
        let failing = parts.iter().enumerate().filter(|(_, part)| !part.node.holds(&x));
        let distances = failing.map(|(index, part)| (self.piece.distance(&part.node, &x), index));
        let Some((_, nearest)) = distances.min_by(|(a, _), (b, _)| a.total_cmp(b)) else {
            return Vec::new();
        };
        let part = parts.remove(nearest);
        let can_do_without = total_weight(parts.iter().copied()) >= self.open[broken].missing;
        let without = can_do_without.then(|| Self { x: Some(x), ..self.clone() });
        self.open[broken].missing -= part.weight;
        without.into_iter().chain(self.requiring(&part.node)).collect()
    }

    /// The values below `x` and those above, on the axis where it is farthest from any. The nearer come last.
    fn split_axis(self, x: &[f64]) -> Vec<Self> {
        let gap = |(index, axis): (usize, &Axis)| {
            let nearest = axis.snap(x[index]);
            axis.count().filter(|_| nearest != x[index])?;
            let side = if x[index] > nearest { 1 } else { -1 };
            let other = axis.level(axis.index(nearest).checked_add_signed(side)?);
            Some(((x[index] - nearest) / (other - nearest), index, [other, nearest]))
        };
        let gaps = self.piece.base.axes().iter().enumerate().filter_map(gap);
        let Some((_, axis, ends)) = gaps.max_by(|(a, ..), (b, ..)| a.total_cmp(b)) else {
            return Vec::new();
        };
        let half = |end: f64| {
            let mut half = Self { x: None, ..self.clone() };
            if end > x[axis] {
                half.piece.bounds.set(axis, end, self.piece.bounds.high()[axis]);
            } else {
                half.piece.bounds.set(axis, self.piece.bounds.low()[axis], end);
            }
            half
        };
        ends.map(half).into()
    }
}

impl Logic {
    /// `x` with its discrete axes on their nearest values.
    fn on_levels(&self, x: &[f64]) -> Vec<f64> {
        let snapped =
            |(axis, &x): (&Axis, &f64)| if axis.count().is_some() { axis.snap(x) } else { x };
        self.base.axes().iter().zip(x).map(snapped).collect()
    }

    /// A point of the domain within `piece`, near `target`, if one is found from `start` with about
    /// `budget` projections. The nearest piece is tried first, since it nearly always has the answer.
    pub(super) fn nearest_in<'a>(
        &'a self,
        piece: &Piece<'a>,
        start: &[f64],
        target: &[f64],
        budget: usize,
    ) -> Option<Vec<f64>> {
        let start = self.on_levels(start);
        let search = |root| self.search(root, &start, target, budget + 2 * start.len());
        let whole = Subproblem::new(piece.clone()).requiring(&self.root)?;
        let mut nearest = piece.clone();
        let has_choices = !whole.open.is_empty();
        let guessed = has_choices && nearest.select_near(&self.root, &start);
        let guess = if guessed { search(Subproblem::new(nearest)) } else { None };
        let mut found = guess.or_else(|| search(whole))?;
        self.branches.rest(&mut found);
        Some(found)
    }

    fn search(
        &self,
        root: Subproblem<'_>,
        start: &[f64],
        target: &[f64],
        mut budget: usize,
    ) -> Option<Vec<f64>> {
        let mut stack = vec![root];
        while let Some(mut next) = stack.pop() {
            crate::interrupt::poll();
            if next.x.is_none() {
                budget = budget.checked_sub(1)?;
                next.x = next.piece.restored(start);
            }
            let Some(x) = next.x.take() else { continue };
            if let Some(broken) = next.open.iter().position(|choice| !choice.is_met(&x)) {
                stack.extend(next.split_choice(broken, x));
            } else if let Some(found) = self.rounded(&next.piece, &x, target) {
                return Some(found);
            } else {
                stack.extend(next.split_axis(&x));
            }
        }
        None
    }

    /// A point of `piece` with its discrete axes rounded, if the real ones can make up for that.
    fn rounded(&self, piece: &Piece<'_>, x: &[f64], target: &[f64]) -> Option<Vec<f64>> {
        let snapped = self.on_levels(x);
        let piece = piece.clone().at_levels_of(&snapped);
        let x = if snapped == x { snapped } else { piece.restored(&snapped)? };
        let refined = piece.refined(&x, target);
        refined.into_iter().chain([x]).find(|x| self.root.holds(x))
    }

    /// A point of the domain within `piece`, sought from `x` and then from nearer to the witness.
    fn nearest_with_restarts<'a>(&'a self, piece: &Piece<'a>, x: &[f64]) -> Option<Vec<f64>> {
        self.nearest_in(piece, x, x, NEAR_BUDGET).or_else(|| {
            let mut way = difference(self.witness.as_ref()?, x);
            for axis in (0..x.len()).filter(|&axis| !self.ruled[axis]) {
                way[axis] = 0.0;
            }
            let from = |share: f64| self.nearest_in(piece, &moved(x, share, &way), x, 0);
            TOWARD_WITNESS.into_iter().find_map(from)
        })
    }

    /// `x` at rest, if that is a point of the domain. It must be one of the base.
    pub(super) fn accepted(&self, mut x: Vec<f64>) -> Option<Vec<f64>> {
        self.branches.rest(&mut x);
        self.root.holds(&x).then_some(x)
    }

    /// The point that the base's lattice finds in the box of the nearest piece. Equalities on steps
    /// can be too sparse for rounding one axis at a time.
    pub(super) fn on_lattice(&self, x: &[f64]) -> Option<Vec<f64>> {
        let is_stepped = |axis: usize| self.base.is_ruled(axis) && !self.base.is_continuous(axis);
        let mut piece = Piece::whole(&self.base);
        if !(0..x.len()).any(is_stepped) || !piece.select_near(&self.root, x) {
            return None;
        }
        self.accepted(self.base.narrow(&piece.bounds)?.nearest(x)?)
    }

    pub(in crate::domain) fn nearest(&self, x: &[f64]) -> Option<Vec<f64>> {
        let whole = Piece::whole(&self.base);
        self.accepted(self.base.nearest(x)?)
            .or_else(|| self.nearest_in(&whole, x, x, NEAR_BUDGET))
            .or_else(|| self.on_lattice(x))
            .or_else(|| {
                let listed = self.listed()?.chunks(x.len());
                self.base.nearest_among(listed, x).map(<[f64]>::to_vec)
            })
            .or_else(|| self.nearest_with_restarts(&whole, x))
            .or_else(|| self.witness.clone())
    }

    pub(in crate::domain) fn project(&self, x: &mut [f64]) -> bool {
        let mut target = self.on_levels(x);
        if target.iter().any(|coordinate| coordinate.is_infinite()) {
            self.base.bounds().clamp(&mut target);
        }
        let mut plain = target.clone();
        if !self.base.project(&mut plain) {
            return false;
        }
        let found = self.accepted(plain).or_else(|| {
            self.nearest_with_restarts(&Piece::whole(&self.base).at_levels_of(&target), &target)
        });
        found.map(|found| x.copy_from_slice(&found)).is_some()
    }
}
