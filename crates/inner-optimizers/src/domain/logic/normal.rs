//! From conditions to [nodes](Node), which never depend on the coordinate of an inactive axis.

use std::collections::{HashMap, HashSet};

use super::formula::{Condition, Form, Formula, Relation};
use super::node::{Curve, Kind, Node, Part, Side};
use super::tape::{Step, Trace, Unary, is_affine};
use crate::Error;
use crate::error::require;

/// The most comparisons in a node. They can grow exponentially, and each look at a point goes
/// through them.
const MOST_COMPARISONS: usize = 100_000;
/// The most cases of the counts and tables in a condition, which multiply.
const MOST_CASES: usize = 10_000;
/// The most parts that may be put into thresholds on the way to a node. A long list of long counts
/// would run out of memory before it came to a node whose comparisons could be counted.
const MOST_PARTS: usize = 5_000_000;
/// Each case has its own copy of the formula, so a long one counts once more for each so many steps.
const STEPS_IN_A_CASE: usize = 200;

/// Where a conditional axis is active, and where it is not.
#[derive(Clone, Debug)]
pub(super) struct Activity {
    pub(super) active: Node,
    pub(super) inactive: Node,
}

/// The axes that `condition` reads, some perhaps more than once.
pub(super) fn axes_in(condition: &Condition) -> Vec<usize> {
    let mut axes = Vec::new();
    let mut seen = HashSet::new();
    let mut waiting = vec![condition];
    while let Some(condition) = waiting.pop() {
        if !seen.insert(condition.identity()) {
            continue;
        }
        match &*condition.0 {
            Form::Active(axis) => axes.push(*axis),
            Form::Not(inner) => waiting.push(inner),
            Form::All(all) => waiting.extend(all),
            Form::Compare(formula, _) => {
                axes.extend(axes_of(&formula.steps));
                waiting.extend(&formula.needs);
                for step in &formula.steps {
                    if let Step::Count(counted) = step {
                        waiting.extend(counted);
                    }
                }
            }
        }
    }
    axes
}

/// The axes that a formula reads outside of its counts, in order.
fn axes_of(steps: &[Step]) -> Vec<usize> {
    let axis = |step: &Step| match step {
        Step::Axis(axis) | Step::Table(axis, _) => Some(*axis),
        _ => None,
    };
    let mut axes: Vec<usize> = steps.iter().filter_map(axis).collect();
    axes.sort_unstable();
    axes.dedup();
    axes
}

/// Where `condition` is true. `activities` must cover the axes that it reads.
pub(super) fn truth(condition: &Condition, activities: &[Option<Activity>]) -> Result<Node, Error> {
    Normalizer { activities, ..Normalizer::default() }.node(condition, true, false)
}

/// Where `condition` is true, or would be for some verdict on its absent comparisons.
pub(super) fn requirement(
    condition: &Condition,
    activities: &[Option<Activity>],
) -> Result<Node, Error> {
    Normalizer { activities, ..Normalizer::default() }.node(condition, true, true)
}

/// Conditions share their parts, as the items of a list share a count. Each is read once, or the
/// cost would multiply with every level of nesting.
#[derive(Default)]
struct Normalizer<'a> {
    activities: &'a [Option<Activity>],
    /// The nodes so far, by the arguments of [`node`](Self::node).
    nodes: HashMap<(*const Form, bool, bool), Node>,
    /// The opposites so far, each after its node, which keeps that node's identity taken.
    opposites: HashMap<*const Kind, (Node, Node)>,
    cases: usize,
    parts: usize,
}

impl Normalizer<'_> {
    /// Counts `parts` against [`MOST_PARTS`].
    fn spend(&mut self, parts: usize) -> Result<(), Error> {
        self.parts += parts;
        require(self.parts <= MOST_PARTS, || {
            format!("it is too intricate: it comes to more than {MOST_PARTS} parts")
        })
    }

    fn opposite(&mut self, node: &Node) -> Node {
        if let Some((_, known)) = self.opposites.get(&node.identity()) {
            return known.clone();
        }
        let opposite = node.opposite_by(|part| self.opposite(part));
        self.opposites.insert(node.identity(), (node.clone(), opposite.clone()));
        opposite
    }

    /// Where `condition` has the truth that is `wanted`. An absent comparison passes if it is `lenient`.
    fn node(&mut self, condition: &Condition, wanted: bool, lenient: bool) -> Result<Node, Error> {
        let key = (condition.identity(), wanted, lenient);
        if let Some(known) = self.nodes.get(&key) {
            return Ok(known.clone());
        }
        let node = match &*condition.0 {
            Form::Not(inner) => return self.node(inner, !wanted, lenient),
            Form::Active(axis) => self.activity(*axis, wanted),
            Form::All(all) => {
                let nodes = all.iter().map(|inner| self.node(inner, wanted, lenient));
                let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
                if wanted { Node::all(nodes) } else { Node::any(nodes) }
            }
            Form::Compare(formula, relation) => {
                let test = self.test(&formula.steps, *relation, wanted)?;
                let mut nodes = self.presence(formula, !lenient)?;
                nodes.push(test);
                if lenient { Node::any(nodes) } else { Node::all(nodes) }
            }
        };
        require(node.size() <= MOST_COMPARISONS, || {
            format!("it is too intricate: it comes to more than {MOST_COMPARISONS} comparisons")
        })?;
        self.spend(node.as_threshold().map_or(1, |threshold| threshold.parts.len()))?;
        self.nodes.insert(key, node.clone());
        Ok(node)
    }

    fn activity(&self, axis: usize, wanted: bool) -> Node {
        match &self.activities[axis] {
            Some(activity) if wanted => activity.active.clone(),
            Some(activity) => activity.inactive.clone(),
            None => Node::constant(wanted),
        }
    }

    /// For each thing that `formula` needs, where it is there, or else where it is not.
    fn presence(&mut self, formula: &Formula, there: bool) -> Result<Vec<Node>, Error> {
        let axes = axes_of(&formula.steps).into_iter();
        let mut nodes: Vec<Node> = axes.map(|axis| self.activity(axis, there)).collect();
        for need in &formula.needs {
            let met = self.node(need, true, false)?;
            nodes.push(if there { met } else { self.opposite(&met) });
        }
        Ok(nodes)
    }

    /// Where the formula has a value that stands in `relation` to zero, or else one that does not.
    fn test(&mut self, steps: &[Step], relation: Relation, wanted: bool) -> Result<Node, Error> {
        if wanted {
            return self.compare(steps, relation);
        }
        let negated = [steps, &[Step::Unary(Unary::Negate)]].concat();
        match relation {
            Relation::AtMost => self.compare(&negated, Relation::Below),
            Relation::Below => self.compare(&negated, Relation::AtMost),
            Relation::Equal => Ok(Node::any([
                self.compare(steps, Relation::Below)?,
                self.compare(&negated, Relation::Below)?,
            ])),
        }
    }

    fn compare(&mut self, steps: &[Step], relation: Relation) -> Result<Node, Error> {
        let has_cases = |step: &Step| matches!(step, Step::Count(_) | Step::Table(..));
        let Some(first) = steps.iter().position(has_cases) else {
            return Ok(comparison(steps, relation));
        };
        if axes_of(steps).is_empty() && is_affine(steps) {
            return self.weighted_count(steps, relation);
        }
        let mut nodes = Vec::new();
        for (case, number) in self.cases(&steps[first])? {
            self.cases += 1 + steps.len() / STEPS_IN_A_CASE;
            require(self.cases <= MOST_CASES, || {
                "it is too intricate: its counts and choices make too many cases".into()
            })?;
            let mut steps = steps.to_vec();
            steps[first] = Step::Constant(number);
            nodes.push(Node::all([case, self.compare(&steps, relation)?]));
        }
        Ok(Node::any(nodes))
    }

    /// Each number that a count or a table can come to, after where it does.
    fn cases(&mut self, step: &Step) -> Result<Vec<(Node, f64)>, Error> {
        Ok(match step {
            Step::Table(axis, entries) => {
                let at = |coordinate: f64| (Formula::axis(*axis) - coordinate).steps;
                let case = |&(x, number)| (comparison(&at(x), Relation::Equal), number);
                entries.iter().map(case).collect()
            }
            Step::Count(conditions) => {
                let nodes = conditions.iter().map(|counted| self.node(counted, true, false));
                let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
                let opposites: Vec<Node> = nodes.iter().map(|node| self.opposite(node)).collect();
                self.spend(2 * nodes.len() * nodes.len())?;
                let exactly = |count: usize| {
                    let at_most = Node::at_least(nodes.len() - count, opposites.clone());
                    (Node::all([Node::at_least(count, nodes.clone()), at_most]), count as f64)
                };
                (0..=nodes.len()).map(exactly).collect()
            }
            _ => Vec::new(),
        })
    }

    /// The node for a constant plus multiples of counts: one threshold, however many cases it has.
    fn weighted_count(&mut self, steps: &[Step], relation: Relation) -> Result<Node, Error> {
        /// Keeps the threshold off every sum of weights, as a share of the least weight.
        const OFFSET: f64 = 1e-9;
        let mut counts = Vec::new();
        let mut steps = steps.to_vec();
        for step in &mut steps {
            if let Step::Count(conditions) = step {
                counts.push(std::mem::take(conditions));
                *step = Step::Axis(counts.len() - 1);
            }
        }
        let trace = Trace::new(&steps, &vec![0.0; counts.len()]);
        let Some(constant) = trace.result() else { return Ok(Node::constant(false)) };
        // The formula is `greatest`, less the weights of the parts that are true.
        let mut greatest = constant.value;
        let mut parts = Vec::new();
        let slopes = trace.gradient(steps.len() - 1, counts.len());
        for (conditions, slope) in counts.iter().zip(slopes).filter(|(_, slope)| *slope != 0.0) {
            for condition in conditions {
                let counted = self.node(condition, true, false)?;
                let node = if slope > 0.0 { self.opposite(&counted) } else { counted };
                parts.push(Part { weight: slope.abs(), node });
                greatest += slope.max(0.0);
            }
        }
        self.spend(parts.len())?;
        let lightest = parts.iter().map(|part| part.weight).reduce(f64::min).unwrap_or(1.0);
        let offset = OFFSET * lightest + constant.tolerance();
        let at_most = Node::threshold(parts.clone(), greatest - offset);
        let below = Node::threshold(parts, greatest + offset);
        Ok(match relation {
            Relation::AtMost => at_most,
            Relation::Below => below,
            Relation::Equal => Node::all([at_most, below.opposite()]),
        })
    }
}

/// The node for a formula without counts and tables.
fn comparison(steps: &[Step], relation: Relation) -> Node {
    let curve = Curve {
        steps: steps.to_vec(),
        relation,
        holds_without_value: false,
        axes: axes_of(steps),
        is_flat: is_affine(steps),
        has_corners: steps.iter().any(Step::has_corner),
    };
    if curve.axes.is_empty() {
        return Node::constant(curve.holds(&[]));
    }
    let Some(side) = side_of(&curve) else { return Node::new(Kind::Curve(curve)) };
    let node = |side| Node::new(Kind::Side(side));
    match relation {
        Relation::Equal => Node::all([side, Side { sign: -side.sign, ..side }].map(node)),
        _ => node(side),
    }
}

/// Where the formula is at most zero, or below it, if it is a straight line in one axis.
fn side_of(curve: &Curve) -> Option<Side> {
    let axis = *curve.axes.first().filter(|_| curve.is_flat && curve.axes.len() == 1)?;
    let mut x = vec![0.0; axis + 1];
    let origin = curve.trace(&x);
    let height = origin.result()?.value;
    let slope = origin.gradient(curve.steps.len() - 1, x.len())[axis];
    // Adding zero turns −0 into 0.
    x[axis] = -height / slope + 0.0;
    let tolerance = curve.trace(&x).result()?.tolerance() / slope.abs();
    let strict = curve.relation == Relation::Below;
    Some(Side { axis, edge: x[axis], sign: slope.signum(), strict, tolerance })
}
