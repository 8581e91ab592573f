//! Descent within a piece, and the moves that lead to other pieces.

use std::collections::{BTreeSet, HashSet};

use slopewise_numerics::vector::moved;

use super::Logic;
use super::node::{Node, Threshold};
use super::piece::Piece;
use crate::domain::descent::{in_box, under_rules};
use crate::{Error, Minimum, Termination};

/// Pieces overlap, so a descent that ends in one may go on in another, this many times.
const MOST_PIECES: usize = 8;
/// A piece is chosen for the room that it leaves at this share of the box downhill.
const LOOK_AHEAD: f64 = 0.1;
/// Exchanges of two axes at one point, whose number grows as d².
const MOST_EXCHANGES: usize = 256;

impl Logic {
    /// For each conditional axis, the node that keeps it as it is at `x`, and the one that would not.
    fn activities(&self, x: &[f64]) -> impl Iterator<Item = [&Node; 2]> {
        self.branches.activities.iter().flatten().map(move |activity| {
            let nodes = [&activity.active, &activity.inactive];
            if activity.active.holds(x) { nodes } else { [nodes[1], nodes[0]] }
        })
    }

    /// The piece and branch through `x` in which to go against `gradient`.
    fn piece_along(&self, x: &[f64], gradient: &[f64]) -> Option<Piece<'_>> {
        let mut piece = Piece::whole(&self.base).at_levels_of(x);
        for axis in (0..x.len()).filter(|&axis| !self.branches.is_active(axis, x)) {
            piece.hold(axis, x[axis]);
        }
        let mut downhill = vec![0.0; x.len()];
        for axis in (0..x.len()).filter(|&axis| piece.is_free(axis)) {
            downhill[axis] = -gradient[axis];
        }
        let widest = (0..x.len()).map(|axis| piece.bounds.width(axis)).fold(0.0, f64::max);
        let steepest = downhill.iter().fold(f64::MIN_POSITIVE, |most, rate| rate.abs().max(most));
        let target = moved(x, (LOOK_AHEAD * widest / steepest).min(f64::MAX), &downhill);
        let mut nodes = self.activities(x).map(|[kept, _]| kept).chain([&self.root]);
        nodes.all(|node| piece.select_around(node, x, &target)).then_some(piece)
    }

    /// Minimizes `f` along the real axes that are active at `start`.
    pub(in crate::domain) fn slide(
        &self,
        mut f: impl FnMut(&[f64], &mut [f64]) -> f64,
        start: &[f64],
        iterations: usize,
    ) -> Result<Minimum, Error> {
        let mut gradient = vec![0.0; start.len()];
        let mut best = Minimum::new(start, f(start, &mut gradient), 1, Termination::Step);
        if !best.value.is_finite() || !gradient.iter().all(|partial| partial.is_finite()) {
            return Err(Error::NotFinite(best.x));
        }
        let mut last = None;
        for _ in 0..MOST_PIECES {
            let next = self.piece_along(&best.x, &gradient);
            let Some(piece) = next.filter(|piece| last.as_ref() != Some(piece)) else { break };
            let found = if piece.curves.is_empty() && piece.rules().is_empty() {
                in_box(iterations).minimize(&mut f, &best.x, &piece.bounds)?
            } else {
                under_rules(iterations).minimize(&mut f, &best.x, &piece)?
            };
            best.evaluations += found.evaluations;
            if found.value >= best.value || !self.contains(&found.x) {
                break;
            }
            f(&found.x, &mut gradient);
            best = Minimum { evaluations: best.evaluations + 1, ..found };
            last = Some(piece);
        }
        Ok(best)
    }

    /// Points of the domain one move from `x`: of a discrete axis, to another part of a threshold,
    /// or across a condition. The other axes follow as far as they must.
    pub(in crate::domain) fn neighbours(&self, x: &[f64]) -> Vec<f64> {
        let in_base = self.in_base(x);
        let whole = Piece::whole(&self.base);
        let feasible =
            |piece: &Piece<'_>, target: &[f64]| self.nearest_in(piece, target, target, 0);
        let mut found = Vec::new();
        for axis in (0..x.len()).filter(|&axis| self.branches.is_active(axis, x)) {
            for value in self.base.axes()[axis].moves(x[axis]) {
                let mut target = in_base.clone();
                target[axis] = value;
                let mut piece = whole.clone();
                piece.hold(axis, value);
                found.extend(feasible(&piece, &target));
            }
        }
        if self.base.has_rules() {
            let moves = self.base.neighbours(&in_base);
            found.extend(moves.chunks(x.len()).filter_map(|x| self.accepted(x.to_vec())));
        }
        let mut choices = Vec::new();
        collect_choices(&self.root, x, &mut choices);
        let parts = choices.iter().flat_map(|threshold| &threshold.parts).map(|part| &part.node);
        for node in parts.chain(self.activities(x).map(|[_, changed]| changed)) {
            let mut piece = whole.clone().at_levels_of(&in_base);
            if !node.holds(x) && piece.select_near(node, &in_base) {
                found.extend(feasible(&piece, &in_base));
            }
        }
        let pairs = choices.iter().flat_map(|threshold| exchanges(threshold, x));
        for pair in pairs.take(MOST_EXCHANGES) {
            found.extend(feasible(&whole, &self.exchanged(&in_base, pair)));
        }
        let bits = |x: &[f64]| x.iter().map(|entry| entry.to_bits()).collect::<Vec<_>>();
        let mut seen = HashSet::from([bits(x)]);
        found.retain(|x| seen.insert(bits(x)));
        found.concat()
    }

    /// `x` with each of two axes as far along its range as the other was.
    fn exchanged(&self, x: &[f64], [a, b]: [usize; 2]) -> Vec<f64> {
        let bounds = self.base.bounds();
        let mut exchanged = x.to_vec();
        for (to, from) in [(a, b), (b, a)] {
            let share = (x[from] - bounds.low()[from]) / bounds.width(from).max(f64::MIN_POSITIVE);
            exchanged[to] = bounds.low()[to] + share * bounds.width(to);
        }
        exchanged
    }
}

/// Adds the thresholds under `node` that `x` meets by a choice of parts.
fn collect_choices<'a>(node: &'a Node, x: &[f64], choices: &mut Vec<&'a Threshold>) {
    let Some(threshold) = node.as_threshold().filter(|threshold| threshold.holds(x)) else {
        return;
    };
    if !threshold.needs_all() {
        choices.push(threshold);
    }
    for part in &threshold.parts {
        collect_choices(&part.node, x, choices);
    }
}

/// Pairs of axes that each have a part to themselves, one true and one false: an ingredient that
/// is left out, and one that it could replace.
fn exchanges(threshold: &Threshold, x: &[f64]) -> Vec<[usize; 2]> {
    let axes_of = |truth: bool| {
        let only_axis = |node: &Node| {
            let mut axes = BTreeSet::new();
            node.visit_axes(&mut |axis| _ = axes.insert(axis));
            axes.pop_first().filter(|_| axes.is_empty())
        };
        let nodes = threshold.parts.iter().map(|part| &part.node);
        nodes.filter(|node| node.holds(x) == truth).filter_map(only_axis).collect::<Vec<_>>()
    };
    let kept = axes_of(true);
    axes_of(false).into_iter().flat_map(|a| kept.iter().map(move |&b| [a, b])).collect()
}
