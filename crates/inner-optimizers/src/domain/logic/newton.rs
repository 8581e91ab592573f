//! Projection onto a curved [`Piece`], by Newton's method: each step is the exact projection onto
//! the tangent planes, the linear rules and the box.

use slopewise_numerics::vector::{dot, square_distance};

use super::formula::Relation;
use super::node::Curve;
use super::piece::{MARGIN, Piece, STRICT_MARGIN};
use super::tape::Trace;
use crate::Bounds;
use crate::domain::projection::project;
use crate::domain::rule::Rule;
use crate::domain::spectral::{Set, Spectral};

/// The most Newton steps. A simple root takes about five, a double root one for each bit, and a
/// steep exponential one for each factor of e.
const MOST_STEPS: usize = 64;
/// Where there is no root, steps go back and forth. They end once this many have made things worse.
const MOST_SETBACKS: usize = 4;
/// Where the tangent planes leave no point in the box, steps only go some way toward them. That
/// reach is at first this share of the box.
const FIRST_REACH: f64 = 0.25;
/// The factor by which the reach shrinks after each step toward the planes.
const REACH_AFTER_STEP: f64 = 0.7;
/// The factor by which the reach shrinks if no step toward the planes is found.
const REACH_AFTER_FAILURE: f64 = 0.1;
/// The reach, as a share of the box, below which the piece counts as empty.
const LEAST_REACH: f64 = 1e-4;
/// Planes that one step may add at kinks, beyond two for each axis.
const SPARE_CORNERS: usize = 8;
/// Sliding along the edge to the very nearest point, to about 1e-7 of the box.
const REFINEMENT: Spectral = Spectral { iterations: 8, tolerance: 1e-4, first_length: Some(1.0) };

/// A tangent plane: `normal`·z − `height` + `excess` stands in `relation` to zero.
pub(super) struct Cut {
    /// The normal, which has length 1 and is zero on the axes that are held.
    pub(super) normal: Vec<f64>,
    height: f64,
    excess: f64,
    tolerance: f64,
    /// The width of the whole box along the normal.
    width: f64,
    pub(super) relation: Relation,
}

/// Where a step shall end, with respect to each plane.
#[derive(Clone, Copy, PartialEq)]
enum Landing {
    /// Within the plane, by a margin.
    Inside,
    /// On the plane, for when there is no inside, as where two inequalities make an equality.
    Edge,
    /// No more than this far toward the edge.
    Toward(f64),
}

impl Cut {
    /// The distance to the plane from the point at which it was made.
    pub(super) fn distance(&self) -> f64 {
        if self.relation == Relation::Equal { self.excess.abs() } else { self.excess }
    }

    fn rule(&self, landing: Landing) -> Rule {
        let margin = MARGIN * self.tolerance;
        let travel = match (landing, self.relation) {
            (Landing::Toward(reach), Relation::Equal) => self.excess.clamp(-reach, reach),
            (Landing::Toward(reach), _) => self.excess.min(reach),
            (_, Relation::Equal) | (Landing::Edge, Relation::AtMost) => self.excess,
            (Landing::Inside, Relation::Below) => self.excess + margin + STRICT_MARGIN * self.width,
            _ => self.excess + margin,
        };
        let equality = self.relation == Relation::Equal;
        Rule { normal: self.normal.clone(), bound: self.height - travel, equality }
    }

    /// Whether `z` has come to within half a margin of where it should land.
    fn is_reached(&self, z: &[f64], landing: Landing) -> bool {
        let Rule { bound, .. } = self.rule(landing);
        dot(&self.normal, z) - bound <= 0.5 * MARGIN * self.tolerance
    }
}

impl Piece<'_> {
    /// The plane at `x` of `sign` times one step of a trace, if that has a slope on the free axes.
    fn cut(
        &self,
        trace: &Trace<'_>,
        step: usize,
        sign: f64,
        relation: Relation,
        x: &[f64],
    ) -> Option<Cut> {
        let entry = trace.entry(step)?;
        let mut normal = trace.gradient(step, x.len());
        for axis in (0..x.len()).filter(|&axis| !self.is_free(axis)) {
            normal[axis] = 0.0;
        }
        // Scaling by the greatest partial first keeps the squares from underflowing.
        let steepest = normal.iter().fold(0.0, |most: f64, partial| most.max(partial.abs()));
        if !steepest.is_normal() {
            return None;
        }
        let length = steepest * normal.iter().map(|u| (u / steepest).powi(2)).sum::<f64>().sqrt();
        let mut width = 0.0;
        for (axis, entry) in normal.iter_mut().enumerate() {
            *entry *= sign / length;
            width += entry.abs() * self.base.bounds().width(axis);
        }
        Some(Cut {
            height: dot(&normal, x),
            normal,
            excess: sign * entry.value / length,
            tolerance: entry.tolerance() / length,
            width,
            relation,
        })
    }

    /// The curve's plane at `x`. Where it has no value, the plane beyond which it would have one.
    pub(super) fn tangent(&self, curve: &Curve, trace: &Trace<'_>, x: &[f64]) -> Option<Cut> {
        match trace.result() {
            Some(_) => self.cut(trace, curve.steps.len() - 1, 1.0, curve.relation, x),
            None if curve.holds_without_value => None,
            None => self.cut(trace, trace.culprit()?, -1.0, Relation::Below, x),
        }
    }

    /// The curves' planes at `x`; none if a curve is broken there, and shows no way out.
    pub(super) fn tangents(&self, x: &[f64]) -> Option<Vec<Cut>> {
        let mut cuts = Vec::with_capacity(self.curves.len());
        for curve in &self.curves {
            let trace = curve.trace(x);
            match self.tangent(curve, &trace, x) {
                Some(cut) => cuts.push(cut),
                None if curve.accepts(&trace) => {}
                None => return None,
            }
        }
        Some(cuts)
    }

    /// If `z` breaks the curve beyond a kink, or beyond where it has a value, the plane of that
    /// other face as seen from `x`. With one plane alone, steps would zigzag across the corner.
    fn corner(&self, curve: &Curve, x: &[f64], z: &[f64]) -> Option<Cut> {
        let there = curve.trace(z);
        if curve.accepts(&there) {
            return None;
        }
        let here = curve.trace(x);
        let Some(beyond) = there.result() else {
            return self.cut(&here, there.culprit()?, -1.0, Relation::Below, x);
        };
        let is_equality = curve.relation == Relation::Equal;
        let sign = if is_equality { beyond.value.signum() } else { 1.0 };
        let relation = if is_equality { Relation::AtMost } else { curve.relation };
        let face = there.continued_to(x);
        // A face that lies above the formula belongs to a corner that opens outward, and bounds nothing.
        let rise = sign * (face.result()?.value - here.result()?.value);
        if rise > here.result()?.tolerance() {
            return None;
        }
        self.cut(&face, curve.steps.len() - 1, sign, relation, x)
    }

    /// The point nearest to `target` within the planes, the linear rules and the box.
    fn solve(&self, cuts: &[Cut], landing: Landing, target: &[f64]) -> Option<Vec<f64>> {
        let free = self.free();
        let start = |axis: usize| if free[axis] { target[axis] } else { self.bounds.low()[axis] };
        let mut z: Vec<f64> = (0..target.len()).map(start).collect();
        let planes = cuts.iter().map(|cut| cut.rule(landing));
        let rules: Vec<Rule> = self.rules().iter().cloned().chain(planes).collect();
        let found = rules.iter().all(|rule| rule.bound > f64::NEG_INFINITY)
            && project(&rules, &self.bounds, &free, &mut z)
            && z.iter().all(|coordinate| coordinate.is_finite())
            && (landing != Landing::Inside || cuts.iter().all(|cut| cut.is_reached(&z, landing)));
        found.then_some(z)
    }

    /// The point nearest to `target` in the piece as it looks from `x`, and its landing.
    fn step(&self, cuts: &mut Vec<Cut>, x: &[f64], target: &[f64]) -> Option<(Vec<f64>, Landing)> {
        let mut corners = 2 * x.len() + SPARE_CORNERS;
        loop {
            let attempt = |landing| Some((self.solve(cuts, landing, target)?, landing));
            let (z, landing) = attempt(Landing::Inside).or_else(|| attempt(Landing::Edge))?;
            let cornered = self.curves.iter().filter(|curve| curve.has_corners);
            let mut faces = cornered.filter_map(|curve| self.corner(curve, x, &z));
            match faces.find(|face| !face.is_reached(&z, Landing::Edge)) {
                Some(face) if corners > 0 => cuts.push(face),
                _ => return Some((z, landing)),
            }
            corners -= 1;
        }
    }

    /// Whether `x` meets every rule and curve, and each inequality that can move with room to spare.
    pub(super) fn is_inside(&self, x: &[f64]) -> bool {
        self.shortfall(x).is_none() && self.base.meets_rules(x)
    }

    /// By how much the curves are broken in all, if any is, or has no room to spare.
    fn shortfall(&self, x: &[f64]) -> Option<f64> {
        let of_curve = |curve: &&Curve| {
            let trace = curve.trace(x);
            let has_room = curve.relation == Relation::Equal
                || trace.result().is_none_or(|end| end.value < -end.tolerance())
                || curve.is_constant_in(&self.bounds);
            let amount = trace.result().map_or(f64::INFINITY, |end| end.value.abs());
            (!(curve.accepts(&trace) && has_room)).then_some(amount)
        };
        self.curves.iter().filter_map(of_curve).reduce(|sum, amount| sum + amount)
    }

    /// A point of the piece near `start`: the nearest, if the piece is flat.
    pub(super) fn restored(&self, start: &[f64]) -> Option<Vec<f64>> {
        if self.curves.is_empty() {
            return self.solve(&[], Landing::Edge, start);
        }
        let mut target = start.to_vec();
        let mut x = target.clone();
        self.bounds.clamp(&mut x);
        let widest = (0..x.len()).map(|axis| self.bounds.width(axis)).fold(0.0, f64::max);
        let mut reach = FIRST_REACH;
        let mut last_shortfall = f64::INFINITY;
        let mut setbacks = 0;
        for _ in 0..MOST_STEPS {
            let shortfall = match self.shortfall(&x) {
                None if self.base.meets_rules(&x) => return Some(x),
                shortfall => shortfall.unwrap_or(0.0),
            };
            setbacks += usize::from(shortfall > last_shortfall || shortfall.is_infinite());
            if setbacks > MOST_SETBACKS {
                break;
            }
            last_shortfall = shortfall;
            let mut cuts = self.tangents(&x)?;
            if let Some((z, landing)) = self.step(&mut cuts, &x, &target) {
                if (landing == Landing::Edge || z == x) && self.holds(&z) {
                    return Some(z);
                }
                if z == x && target == x {
                    return None;
                }
                x = z;
            } else if self.is_flat() || reach < LEAST_REACH {
                return None;
            } else if let Some(z) = self.solve(&cuts, Landing::Toward(reach * widest), &x) {
                x = z;
                reach *= REACH_AFTER_STEP;
            } else {
                reach *= REACH_AFTER_FAILURE;
            }
            target.clone_from(&x);
        }
        self.holds(&x).then_some(x)
    }

    /// From a point of the piece, the nearest to `target` that sliding can reach.
    pub(super) fn refined(&self, x: &[f64], target: &[f64]) -> Option<Vec<f64>> {
        if self.is_flat() {
            return None;
        }
        let half_square = |z: &[f64], gradient: &mut [f64]| {
            for (axis, partial) in gradient.iter_mut().enumerate() {
                *partial = z[axis] - target[axis];
            }
            0.5 * square_distance(z, target)
        };
        Some(REFINEMENT.minimize(half_square, x, self).ok()?.x)
    }
}

impl Set for Piece<'_> {
    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn moves(&self, axis: usize) -> bool {
        self.is_free(axis)
    }

    fn project_from(&self, x: &[f64], target: &mut [f64]) -> bool {
        let step = self.tangents(x).and_then(|mut cuts| self.step(&mut cuts, x, target));
        step.map(|(z, _)| target.copy_from_slice(&z)).is_some()
    }

    fn bent_back(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.restored(x)
    }

    fn is_curved(&self) -> bool {
        !self.curves.is_empty()
    }
}
