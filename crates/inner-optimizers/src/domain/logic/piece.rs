//! One piece of a feasible set: a box, the linear rules and a list of comparisons that must all hold.

use super::formula::Relation;
use super::node::{Curve, Kind, Node, Side, Threshold};
use crate::domain::rule::Rule;
use crate::{Axis, Bounds, Domain};

/// The room that is kept from the edge of a strict inequality, in widths of the box.
pub(super) const STRICT_MARGIN: f64 = 1e-9;
/// The room that is kept from the edge of any inequality, in its tolerances, so that it also holds
/// when it is worked out from the same point in another way.
pub(super) const MARGIN: f64 = 10.0;
/// The distance to another category, which is thus changed last.
pub(super) const OTHER_CATEGORY: f64 = 1e12;
/// The distance to a curve whose slope does not tell how far it is.
const UNKNOWN_DISTANCE: f64 = 1e6;

/// A box with curves in it. Discrete axes count as real, between ends that are among their values.
#[derive(Clone)]
pub(super) struct Piece<'a> {
    pub(super) base: &'a Domain,
    pub(super) bounds: Bounds,
    pub(super) curves: Vec<&'a Curve>,
}

/// Gives the parts of a threshold that a piece shall keep to, if any can be kept to.
pub(super) trait Chooser<'a>:
    FnMut(&'a Threshold, &Piece<'a>) -> Option<Vec<(f64, &'a Node)>>
{
}

impl<'a, F: FnMut(&'a Threshold, &Piece<'a>) -> Option<Vec<(f64, &'a Node)>>> Chooser<'a> for F {}

impl PartialEq for Piece<'_> {
    fn eq(&self, other: &Self) -> bool {
        let has = |curve: &&Curve| other.curves.iter().any(|twin| std::ptr::eq(*twin, *curve));
        self.bounds == other.bounds
            && self.curves.len() == other.curves.len()
            && self.curves.iter().all(has)
    }
}

impl<'a> Piece<'a> {
    pub(super) fn whole(base: &'a Domain) -> Self {
        Self { base, bounds: base.bounds().clone(), curves: Vec::new() }
    }

    pub(super) fn rules(&self) -> &'a [Rule] {
        &self.base.0.rules
    }

    pub(super) fn is_free(&self, axis: usize) -> bool {
        self.bounds.width(axis) > 0.0
    }

    pub(super) fn free(&self) -> Vec<bool> {
        (0..self.bounds.dimension()).map(|axis| self.is_free(axis)).collect()
    }

    pub(super) fn is_flat(&self) -> bool {
        self.curves.iter().all(|curve| curve.is_flat)
    }

    /// Whether the piece has an equality that no straight line keeps to.
    pub(super) fn bends(&self) -> bool {
        self.curves.iter().any(|curve| curve.relation == Relation::Equal && !curve.is_flat)
    }

    pub(super) fn has_equalities(&self) -> bool {
        self.rules().iter().any(|rule| rule.equality)
            || self.curves.iter().any(|curve| curve.relation == Relation::Equal)
    }

    /// Whether `x`, which lies in the piece's box, meets its rules and curves.
    pub(super) fn holds(&self, x: &[f64]) -> bool {
        self.base.meets_rules(x) && self.curves.iter().all(|curve| curve.holds(x))
    }

    pub(super) fn hold(&mut self, axis: usize, coordinate: f64) {
        self.bounds.set(axis, coordinate, coordinate);
    }

    /// The piece with its discrete axes held at `x`.
    pub(super) fn at_levels_of(mut self, x: &[f64]) -> Self {
        let base = self.base;
        for axis in (0..x.len()).filter(|&axis| !base.is_continuous(axis)) {
            self.hold(axis, x[axis]);
        }
        self
    }

    /// Narrows the piece to where `node` holds by the chosen parts. False means that nothing is left.
    pub(super) fn select(&mut self, node: &'a Node, choose: &mut impl Chooser<'a>) -> bool {
        match node.kind() {
            Kind::Side(side) => self.keep_to(side),
            Kind::Curve(curve) if curve.is_constant_in(&self.bounds) => {
                curve.holds(self.bounds.low())
            }
            Kind::Curve(curve) => {
                self.curves.push(curve);
                true
            }
            Kind::Threshold(threshold) if threshold.needs_all() => {
                threshold.parts.iter().all(|part| self.select(&part.node, choose))
            }
            Kind::Threshold(threshold) => choose(threshold, self)
                .is_some_and(|parts| parts.into_iter().all(|(_, node)| self.select(node, choose))),
        }
    }

    /// Narrows the piece to where `node` holds, by the parts that are nearest to `x`.
    pub(super) fn select_near(&mut self, node: &'a Node, x: &[f64]) -> bool {
        self.select(node, &mut |threshold: &'a Threshold, piece: &Self| {
            threshold.cheapest(|node| piece.distance(node, x))
        })
    }

    /// Narrows the piece to where `node` holds, by parts that hold at `x` and are nearest to `target`.
    pub(super) fn select_around(&mut self, node: &'a Node, x: &[f64], target: &[f64]) -> bool {
        self.select(node, &mut |threshold: &'a Threshold, piece: &Self| {
            let cost = |node: &Node| {
                if node.holds(x) { piece.distance(node, target) } else { f64::INFINITY }
            };
            threshold.cheapest(cost)
        })
    }

    fn keep_to(&mut self, side: &Side) -> bool {
        let low = self.bounds.low()[side.axis];
        let high = self.bounds.high()[side.axis];
        match side.holds_at_ends(&self.bounds) {
            [true, true] => {}
            [false, false] => return false,
            [true, false] => self.bounds.set(side.axis, low, self.last_on(side).clamp(low, high)),
            [false, true] => self.bounds.set(side.axis, self.last_on(side).clamp(low, high), high),
        }
        true
    }

    /// The coordinate that is nearest to the edge of `side`, and on that side.
    fn last_on(&self, side: &Side) -> f64 {
        let axis = &self.base.axes()[side.axis];
        if axis.count().is_some() {
            let nearest = axis.snap(side.edge);
            let inward = axis.index(nearest).saturating_add_signed(-side.sign as isize);
            return if side.holds(nearest) { nearest } else { axis.level(inward) };
        }
        let margin = STRICT_MARGIN * self.base.bounds().width(side.axis) + MARGIN * side.tolerance;
        if side.strict { side.edge - side.sign * margin } else { side.edge }
    }

    /// About how far `x` is from where `node` holds; inside, minus how far from where it does not.
    /// It is infinite where the box decides.
    pub(super) fn distance(&self, node: &Node, x: &[f64]) -> f64 {
        let decided = |holds: bool| if holds { f64::NEG_INFINITY } else { f64::INFINITY };
        match node.kind() {
            Kind::Side(side) => {
                let [at_low, at_high] = side.holds_at_ends(&self.bounds);
                match self.base.axes()[side.axis] {
                    _ if at_low == at_high => decided(at_low),
                    Axis::Categories(_) if side.holds(x[side.axis]) => -OTHER_CATEGORY,
                    Axis::Categories(_) => OTHER_CATEGORY,
                    _ => side.sign * (x[side.axis] - self.last_on(side)),
                }
            }
            Kind::Curve(curve) if curve.is_constant_in(&self.bounds) => {
                decided(curve.holds(self.bounds.low()))
            }
            Kind::Curve(curve) => match self.tangent(curve, &curve.trace(x), x) {
                Some(cut) => cut.distance().min(UNKNOWN_DISTANCE),
                None if curve.holds(x) => 0.0,
                None => UNKNOWN_DISTANCE,
            },
            Kind::Threshold(threshold) => match threshold.cheapest(|node| self.distance(node, x)) {
                Some(parts) => parts.last().map_or(f64::NEG_INFINITY, |&(farthest, _)| farthest),
                None => f64::INFINITY,
            },
        }
    }
}
