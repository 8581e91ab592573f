//! Samples that are spread over all the pieces of a feasible set, however thin they are.

use std::collections::{HashMap, VecDeque};

use slopewise_numerics::vector::{dot, max_distance, moved};

use super::Logic;
use super::formula::Relation;
use super::nearest::NEAR_BUDGET;
use super::node::{Kind, Node, Threshold};
use super::piece::{OTHER_CATEGORY, Piece};
use crate::domain::qr::Qr;
use crate::domain::sampling::{chord, mixing_steps};
use crate::{Axis, Stream, derive_seed};

/// Random pieces that are tried for one point, since some may be empty.
const PIECES: usize = 4;
/// Uniform draws in a piece's box, before a walk takes over.
const DRAWS: usize = 8;
/// Steps of a walk along a curved equality, each of which costs a projection.
const CURVED_STEPS: usize = 3;
/// After this many walks, which give the first points of a design, one that is in the same piece
/// goes on instead of a new one. So many reach every part of a piece.
const WALKERS: usize = 64;
/// The steps by which an earlier walk goes on. It is well mixed already.
const FURTHER_STEPS: usize = 3;
/// The times that a chord may be cut short in one step. Each about halves it.
const MOST_CUTS: usize = 30;
/// A direction this short, or a normal this near to the span of the others, is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

/// Replaces the points of a sample that are not feasible.
pub(super) struct Sampler<'a> {
    logic: &'a Logic,
    stream: Stream,
    /// How often each part was chosen. The least used goes next, so that a few points cover all.
    uses: HashMap<*const Kind, f64>,
    /// Where walks ended, the oldest first.
    walkers: VecDeque<(Piece<'a>, Vec<f64>)>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(logic: &'a Logic, seed: u64) -> Self {
        let stream = Stream::new(derive_seed(seed, 0));
        Self { logic, stream, uses: HashMap::new(), walkers: VecDeque::new() }
    }

    /// A random piece, which keeps the categories of `x` and the thresholds that it meets if it can.
    fn piece(&mut self, x: &[f64]) -> Option<Piece<'a>> {
        /// Above any number of uses.
        const LAST_RESORT: f64 = 1e9;
        let Self { logic, stream, uses, .. } = self;
        let mut choose = |threshold: &'a Threshold, piece: &Piece<'a>| {
            let is_met = threshold.holds(x);
            let cost = |node: &Node| {
                let distance = piece.distance(node, x);
                if distance.is_infinite() {
                    return distance;
                }
                let disturbs = distance >= OTHER_CATEGORY || (is_met && !node.holds(x));
                let used = uses.get(&node.identity()).copied().unwrap_or(0.0);
                f64::from(disturbs) * LAST_RESORT + used + stream.uniform()
            };
            let chosen = threshold.cheapest(cost)?;
            for (_, node) in &chosen {
                *uses.entry(node.identity()).or_default() += 1.0;
            }
            Some(chosen)
        };
        let mut piece = Piece::whole(&logic.base);
        piece.select(&logic.root, &mut choose).then_some(piece)
    }

    /// A uniform value of `axis` within the piece's box.
    fn draw(&mut self, piece: &Piece<'_>, axis: usize) -> f64 {
        let low = piece.bounds.low()[axis];
        let high = piece.bounds.high()[axis];
        match &piece.base.axes()[axis] {
            Axis::Real { .. } => Axis::Real { low, high }.at(self.stream.uniform()),
            grid @ Axis::LogGrid { .. } => {
                grid.snap(Axis::Real { low, high }.at(self.stream.uniform()))
            }
            discrete => {
                let first = discrete.index(low);
                discrete.level(first + self.stream.below(discrete.index(high) - first + 1))
            }
        }
    }

    /// About a uniform point of `piece`. Axes that nothing ties stay as they are in `x`.
    fn point_in(&mut self, piece: &Piece<'a>, x: &[f64]) -> Option<Vec<f64>> {
        let mut x = x.to_vec();
        for (axis, x) in x.iter_mut().enumerate() {
            if !(piece.bounds.low()[axis]..=piece.bounds.high()[axis]).contains(x) {
                *x = self.draw(piece, axis);
            }
        }
        let tied = tied_axes(piece);
        for _ in 0..if piece.has_equalities() { 0 } else { DRAWS } {
            if piece.holds(&x) {
                return Some(x);
            }
            for &axis in &tied {
                x[axis] = self.draw(piece, axis);
            }
        }
        let is_full = self.walkers.len() == WALKERS;
        let earlier =
            self.walkers.iter().position(|(walked, _)| walked == piece).filter(|_| is_full);
        let x = match earlier.and_then(|index| self.walkers.remove(index)) {
            Some((_, end)) => {
                for &axis in &tied {
                    x[axis] = end[axis];
                }
                self.walk(piece, x, FURTHER_STEPS)
            }
            None => self.mixed(piece, piece.restored(&x)?),
        };
        if self.walkers.len() < WALKERS {
            self.walkers.push_back((piece.clone(), x.clone()));
        }
        Some(x)
    }

    /// About a uniform point of `piece`, from one that a projection gave.
    fn mixed(&mut self, piece: &Piece<'a>, mut x: Vec<f64>) -> Vec<f64> {
        let tied = tied_axes(piece);
        if piece.is_flat() {
            // A projection ends in a corner, which nearly every chord leaves at once.
            let mut middle = x.clone();
            for &axis in &tied {
                middle[axis] = piece.bounds.low()[axis].midpoint(piece.bounds.high()[axis]);
            }
            let centre = piece.restored(&middle).unwrap_or_else(|| x.clone());
            x = x.iter().zip(centre).map(|(x, centre)| x.midpoint(centre)).collect();
        }
        let steps = if piece.bends() { CURVED_STEPS } else { mixing_steps(tied.len(), 1) };
        self.walk(piece, x, steps)
    }

    /// Hit-and-run (Smith 1984) from a point of `piece`, along its equalities. A chord is cut short
    /// where it turns out to leave the piece, as in slice sampling (Neal 2003).
    fn walk(&mut self, piece: &Piece<'a>, mut x: Vec<f64>, steps: usize) -> Vec<f64> {
        let tied = tied_axes(piece);
        let bends = piece.bends();
        let mut normals = equality_normals(piece, &x);
        for _ in 0..steps {
            let mut direction = vec![0.0; x.len()];
            for &axis in &tied {
                direction[axis] = self.stream.normal();
            }
            let (mut direction, _) = normals.split(&direction);
            let length = dot(&direction, &direction).sqrt();
            if length < NEGLIGIBLE {
                break;
            }
            for (axis, entry) in direction.iter_mut().enumerate() {
                *entry *= piece.bounds.width(axis) / length;
            }
            x = self.along(piece, &x, &direction, bends).unwrap_or(x);
            if bends {
                normals = equality_normals(piece, &x);
            }
        }
        x
    }

    /// A random point of `piece` on the line through `x`, or next to it if an equality `bends` away.
    fn along(
        &mut self,
        piece: &Piece<'a>,
        x: &[f64],
        direction: &[f64],
        bends: bool,
    ) -> Option<Vec<f64>> {
        let chord = chord(piece.rules(), &piece.bounds, x, direction);
        // A tangent's chord differs from point to point, which would draw the walk to where it is
        // long. A window of one length, placed at random, does not.
        let mut window = chord.clone();
        if bends {
            window.end = self.stream.uniform();
            window.start = window.end - 1.0;
        }
        for _ in 0..MOST_CUTS {
            let length = window.start + (window.end - window.start) * self.stream.uniform();
            if !length.is_normal() {
                return None;
            }
            if chord.contains(&length) {
                let mut next = moved(x, length, direction);
                piece.bounds.clamp(&mut next);
                if piece.is_inside(&next) {
                    return Some(next);
                }
                // A long way back would crowd the points where the curve leaves the box.
                let back = if bends { piece.restored(&next) } else { None };
                let stride = max_distance(x, &next);
                if let Some(back) = back.filter(|back| 2.0 * max_distance(back, &next) < stride) {
                    return Some(back);
                }
            }
            *(if length < 0.0 { &mut window.start } else { &mut window.end }) = length;
        }
        None
    }

    /// A point of the domain in a random piece, in place of `x`.
    pub(super) fn in_random_piece(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let piece = self.piece(x)?;
        let relaxed = self.point_in(&piece, x)?;
        self.rounded(&piece, &relaxed)
    }

    fn rounded(&self, piece: &Piece<'a>, x: &[f64]) -> Option<Vec<f64>> {
        if self.logic.base.contains(x)
            && let Some(x) = self.logic.accepted(x.to_vec())
        {
            return Some(x);
        }
        self.logic.nearest_in(piece, x, x, NEAR_BUDGET).or_else(|| self.logic.on_lattice(x))
    }

    /// A point of the domain in the piece that is nearest to `x`.
    fn in_nearest_piece(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let logic = self.logic;
        let nearest = logic.nearest(x)?;
        let mut piece = Piece::whole(&logic.base).at_levels_of(&logic.in_base(&nearest));
        if !piece.select_around(&logic.root, &nearest, x) {
            return Some(nearest);
        }
        let walked = self.mixed(&piece, logic.in_base(&nearest));
        self.rounded(&piece, &walked).or(Some(nearest))
    }
}

/// The axes that can move in `piece`, and that its rules and curves read.
fn tied_axes(piece: &Piece<'_>) -> Vec<usize> {
    let is_read = |axis: usize| {
        piece.base.is_ruled(axis) || piece.curves.iter().any(|curve| curve.axes.contains(&axis))
    };
    (0..piece.bounds.dimension()).filter(|&axis| piece.is_free(axis) && is_read(axis)).collect()
}

/// The normals of the equalities at `x`, in widths of the piece's box.
fn equality_normals(piece: &Piece<'_>, x: &[f64]) -> Qr {
    let cuts = piece.tangents(x).unwrap_or_default();
    let curved = cuts.iter().filter(|cut| cut.relation == Relation::Equal).map(|cut| &cut.normal);
    let flat = piece.rules().iter().filter(|rule| rule.equality).map(|rule| &rule.normal);
    let mut normals = Qr::default();
    for normal in flat.chain(curved) {
        let scaled: Vec<f64> = (0..x.len()).map(|i| normal[i] * piece.bounds.width(i)).collect();
        normals.push(&scaled, NEGLIGIBLE * dot(&scaled, &scaled).sqrt() + f64::MIN_POSITIVE);
    }
    normals
}

impl Logic {
    pub(in crate::domain) fn sample(&self, count: usize, seed: u64) -> Vec<f64> {
        let mut points = self.base.sample(count, seed);
        let mut sampler = Sampler::new(self, seed);
        for x in points.chunks_mut(self.base.dimension().max(1)) {
            if !self.root.holds(x) {
                let found = (0..PIECES).find_map(|_| sampler.in_random_piece(x));
                if let Some(found) = found.or_else(|| sampler.in_nearest_piece(x)) {
                    x.copy_from_slice(&found);
                }
            }
            self.branches.rest(x);
        }
        points
    }
}
