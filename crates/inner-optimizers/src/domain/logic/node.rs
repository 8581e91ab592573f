//! Conditions in a normal form without negation: thresholds over comparisons.
//!
//! A choice of parts at each threshold leaves a list of comparisons, which is a
//! [`Piece`](super::piece::Piece). A node is true on the union of its pieces.

use std::collections::HashSet;
use std::sync::Arc;

use super::formula::Relation;
use super::tape::{Step, Trace, Unary};
use crate::Bounds;

#[derive(Clone, Debug)]
pub(super) struct Node(Arc<Kind>);

#[derive(Debug)]
pub(super) enum Kind {
    Side(Side),
    Curve(Curve),
    Threshold(Threshold),
}

/// One coordinate lies on one side of a number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub(super) axis: usize,
    pub(super) edge: f64,
    /// 1 if the coordinate must lie below the edge, and −1 if above.
    pub(super) sign: f64,
    pub(super) strict: bool,
    pub(super) tolerance: f64,
}

impl Side {
    pub(super) fn excess(&self, coordinate: f64) -> f64 {
        self.sign * (coordinate - self.edge)
    }

    pub(super) fn holds(&self, coordinate: f64) -> bool {
        let excess = self.excess(coordinate);
        if self.strict { excess < -self.tolerance } else { excess <= self.tolerance }
    }

    /// Whether the side holds at the low end of the box, and at the high one.
    pub(super) fn holds_at_ends(&self, bounds: &Bounds) -> [bool; 2] {
        [bounds.low(), bounds.high()].map(|ends| self.holds(ends[self.axis]))
    }
}

/// A comparison of a formula with zero that is no [`Side`].
#[derive(Clone, Debug)]
pub(super) struct Curve {
    pub(super) steps: Vec<Step>,
    pub(super) relation: Relation,
    pub(super) holds_without_value: bool,
    pub(super) axes: Vec<usize>,
    pub(super) is_flat: bool,
    pub(super) has_corners: bool,
}

impl Curve {
    pub(super) fn trace(&self, x: &[f64]) -> Trace<'_> {
        Trace::new(&self.steps, x)
    }

    pub(super) fn holds(&self, x: &[f64]) -> bool {
        self.accepts(&self.trace(x))
    }

    pub(super) fn accepts(&self, trace: &Trace<'_>) -> bool {
        let Some(result) = trace.result() else { return self.holds_without_value };
        match self.relation {
            Relation::AtMost => result.value <= result.tolerance(),
            Relation::Below => result.value < -result.tolerance(),
            Relation::Equal => result.value.abs() <= result.tolerance(),
        }
    }

    /// Whether none of the curve's axes can move within the box.
    pub(super) fn is_constant_in(&self, bounds: &Bounds) -> bool {
        self.axes.iter().all(|&axis| bounds.width(axis) == 0.0)
    }

    fn opposite(&self) -> Node {
        let other = |relation, negated: bool| {
            let mut steps = self.steps.clone();
            steps.extend(negated.then_some(Step::Unary(Unary::Negate)));
            let holds_without_value = !self.holds_without_value;
            Node::new(Kind::Curve(Self { steps, relation, holds_without_value, ..self.clone() }))
        };
        match self.relation {
            Relation::AtMost => other(Relation::Below, true),
            Relation::Below => other(Relation::AtMost, true),
            Relation::Equal => Node::any([false, true].map(|side| other(Relation::Below, side))),
        }
    }
}

/// The weights of the parts that are true add up to `least`, which is never exactly such a sum.
#[derive(Debug)]
pub(super) struct Threshold {
    pub(super) parts: Vec<Part>,
    pub(super) least: f64,
    /// The comparisons under the threshold, counting shared ones each time.
    size: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Part {
    /// What the part adds if it is true; above 0.
    pub(super) weight: f64,
    pub(super) node: Node,
}

pub(super) fn total_weight<'a>(parts: impl IntoIterator<Item = &'a Part>) -> f64 {
    parts.into_iter().map(|part| part.weight).sum()
}

impl Threshold {
    /// Whether the threshold leaves no choice.
    pub(super) fn needs_all(&self) -> bool {
        let total = total_weight(&self.parts);
        total >= self.least && self.parts.iter().all(|part| total - part.weight < self.least)
    }

    fn needs_one(&self) -> bool {
        self.least > 0.0 && self.parts.iter().all(|part| part.weight >= self.least)
    }

    pub(super) fn holds(&self, x: &[f64]) -> bool {
        self.is_reached(|node| node.holds(x))
    }

    fn is_reached(&self, mut is_true: impl FnMut(&Node) -> bool) -> bool {
        let mut missing = self.least;
        let mut spare = total_weight(&self.parts) - self.least;
        for part in &self.parts {
            if missing <= 0.0 || spare < 0.0 {
                break;
            }
            *(if is_true(&part.node) { &mut missing } else { &mut spare }) -= part.weight;
        }
        missing <= 0.0
    }

    /// The cheapest parts that reach the threshold, with their costs; none if that takes an infinite one.
    pub(super) fn cheapest(&self, mut cost: impl FnMut(&Node) -> f64) -> Option<Vec<(f64, &Node)>> {
        let mut ranked: Vec<_> = self.parts.iter().map(|part| (cost(&part.node), part)).collect();
        ranked.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let mut missing = self.least;
        let mut taken = Vec::new();
        for (cost, part) in ranked {
            if missing > 0.0 && cost < f64::INFINITY {
                missing -= part.weight;
                taken.push((cost, &part.node));
            }
        }
        (missing <= 0.0).then_some(taken)
    }
}

impl Node {
    pub(super) fn new(kind: Kind) -> Self {
        Self(Arc::new(kind))
    }

    pub(super) fn kind(&self) -> &Kind {
        &self.0
    }

    /// An address that the clones of a node share, and no other node has.
    pub(super) fn identity(&self) -> *const Kind {
        Arc::as_ptr(&self.0)
    }

    pub(super) fn constant(truth: bool) -> Self {
        let least = if truth { -0.5 } else { 0.5 };
        Self::new(Kind::Threshold(Threshold { parts: Vec::new(), least, size: 0 }))
    }

    /// The node's truth, if that is the same everywhere by its form.
    pub(super) fn truth(&self) -> Option<bool> {
        self.as_threshold().filter(|node| node.parts.is_empty()).map(|node| node.least <= 0.0)
    }

    pub(super) fn as_threshold(&self) -> Option<&Threshold> {
        if let Kind::Threshold(threshold) = self.kind() { Some(threshold) } else { None }
    }

    pub(super) fn size(&self) -> usize {
        self.as_threshold().map_or(1, |threshold| threshold.size)
    }

    pub(super) fn threshold(mut parts: Vec<Part>, least: f64) -> Self {
        let certain = total_weight(parts.iter().filter(|part| part.node.truth() == Some(true)));
        let least = least - certain;
        parts.retain(|part| part.node.truth().is_none());
        if least <= 0.0 || total_weight(&parts) < least {
            return Self::constant(least <= 0.0);
        }
        if let [only] = &parts[..] {
            return only.node.clone();
        }
        let size = parts.iter().map(|part| part.node.size()).fold(0, usize::saturating_add);
        Self::new(Kind::Threshold(Threshold { parts, least, size }))
    }

    pub(super) fn at_least(count: usize, nodes: impl IntoIterator<Item = Self>) -> Self {
        let parts = nodes.into_iter().map(|node| Part { weight: 1.0, node }).collect();
        Self::threshold(parts, count as f64 - 0.5)
    }

    pub(super) fn all(nodes: impl IntoIterator<Item = Self>) -> Self {
        let mut nodes = flattened(nodes, Threshold::needs_all);
        // What leaves no choice is settled first, so that choices can allow for it.
        nodes.sort_by_key(|node| node.as_threshold().is_some());
        Self::at_least(nodes.len(), nodes)
    }

    /// True where one of `nodes` is. What they all need is factored out: each comparison needs its
    /// axes to be active, so a node would otherwise double with every level of nested conditions.
    pub(super) fn any(nodes: impl IntoIterator<Item = Self>) -> Self {
        let nodes = flattened(nodes, Threshold::needs_one);
        let factors: Vec<Vec<Self>> =
            nodes.iter().map(|node| flattened([node.clone()], Threshold::needs_all)).collect();
        let has = |list: &[Self], node: &Self| {
            list.iter().any(|other| other.identity() == node.identity())
        };
        let mut common = factors.first().cloned().unwrap_or_default();
        common.retain(|node| factors[1..].iter().all(|list| has(list, node)));
        if common.is_empty() {
            return Self::at_least(1, nodes);
        }
        let rest = |list: Vec<Self>| Self::all(list.into_iter().filter(|node| !has(&common, node)));
        let either = Self::at_least(1, factors.into_iter().map(rest));
        Self::all(common.into_iter().chain([either]))
    }

    /// True exactly where this is not.
    pub(super) fn opposite(&self) -> Self {
        self.opposite_by(Self::opposite)
    }

    /// The [opposite](Self::opposite), given a way to get those of a threshold's parts.
    pub(super) fn opposite_by(&self, mut of_part: impl FnMut(&Self) -> Self) -> Self {
        match self.kind() {
            Kind::Side(side) => {
                Self::new(Kind::Side(Side { sign: -side.sign, strict: !side.strict, ..*side }))
            }
            Kind::Curve(curve) => curve.opposite(),
            Kind::Threshold(Threshold { parts, least, .. }) => {
                let opposite = |part: &Part| Part { node: of_part(&part.node), ..*part };
                Self::threshold(parts.iter().map(opposite).collect(), total_weight(parts) - least)
            }
        }
    }

    pub(super) fn holds(&self, x: &[f64]) -> bool {
        match self.kind() {
            Kind::Side(side) => side.holds(x[side.axis]),
            Kind::Curve(curve) => curve.holds(x),
            Kind::Threshold(threshold) => threshold.holds(x),
        }
    }

    /// False only if the node holds nowhere in the box. For a box that is a point, it is exact.
    pub(super) fn may_hold(&self, bounds: &Bounds) -> bool {
        match self.kind() {
            Kind::Side(side) => side.holds_at_ends(bounds).contains(&true),
            Kind::Curve(curve) => !curve.is_constant_in(bounds) || curve.holds(bounds.low()),
            Kind::Threshold(threshold) => threshold.is_reached(|node| node.may_hold(bounds)),
        }
    }

    /// Calls `visit` with each axis that the node reads, perhaps more than once.
    pub(super) fn visit_axes(&self, visit: &mut impl FnMut(usize)) {
        match self.kind() {
            Kind::Side(side) => visit(side.axis),
            Kind::Curve(curve) => curve.axes.iter().copied().for_each(visit),
            Kind::Threshold(threshold) => {
                for part in &threshold.parts {
                    part.node.visit_axes(visit);
                }
            }
        }
    }
}

/// `nodes` without repeats, with the parts of each threshold that `merges` in its place.
fn flattened(nodes: impl IntoIterator<Item = Node>, merges: fn(&Threshold) -> bool) -> Vec<Node> {
    let mut flat = Vec::new();
    for node in nodes {
        match node.as_threshold().filter(|threshold| merges(threshold)) {
            Some(threshold) => flat.extend(threshold.parts.iter().map(|part| part.node.clone())),
            None => flat.push(node),
        }
    }
    let mut seen = HashSet::new();
    flat.retain(|node| seen.insert(node.identity()));
    flat
}
