//! The settings of evenly stepped axes, as a lattice with a basis that suits the rules.
//!
//! Rounding one axis at a time almost never lands on an equality such as 16a + 19b = 29856. So
//! lengths are measured in a metric in which the feasible set is about round: very long across an
//! equality or a thin slab. A basis that is reduced in that metric (Lenstra, Lenstra and Lovász
//! 1982) starts with short moves that keep the equalities, here (19, −16), and ends with moves
//! across them, of which few multiples fit. Branching on those first finds points at once, or shows
//! that there are none (Lenstra 1983; Aardal, Hurkens and Lenstra 2000).
//!
//! Coefficients are never taken for fractions, so they may be any numbers. Vectors here count whole
//! steps on stepped axes, and are plain coordinates on real ones.

use std::ops::ControlFlow::{self, Continue};

use slopewise_numerics::vector::{add_scaled, difference, dot, moved};

use super::branch::{Budget, Stop, outward};
use super::projection::project;
use super::qr::Qr;
use super::rule::{SLACK, slack};
use super::{Domain, Rule};
use crate::Bounds;

/// The thickness that an equality counts as having: above the projection's error, and below
/// [`SLACK`], so that exact solutions come before those that are merely close enough.
const LEAST_THICKNESS: f64 = 1e-12;
/// A sum this small beside its terms is zero. Across an equality the metric would magnify its
/// rounding error until it hid the lengths that matter.
const CANCELLATION: f64 = 1e-14;
/// Two vectors swap if that cuts the first one's square length to less than this share.
const LOVASZ: f64 = 0.9;
/// Each pass of a size reduction gains many digits, since it starts again from exact whole numbers.
const MOST_PASSES: usize = 8;
/// In the metric, the room for rounding error around each constraint.
const MARGIN: f64 = 1e-9;

/// The stepped and real axes that rules use. Other axes are held where they are.
#[derive(Clone, Debug)]
pub(super) struct Lattice {
    axes: Vec<Member>,
    /// How many of the axes, and of the basis vectors, are real. They come first.
    reals: usize,
    slabs: Vec<Slab>,
    basis: Vec<Vec<f64>>,
    /// The basis vectors' [images](Self::image), and their factors.
    images: Vec<Vec<f64>>,
    qr: Qr,
}

/// The coordinate of `axis` is `origin` + `unit` times a vector's entry.
#[derive(Clone, Copy, Debug)]
struct Member {
    axis: usize,
    origin: f64,
    unit: f64,
}

/// A rule, or an axis's range: `low` ≤ `normal`·x ≤ `high`.
#[derive(Clone, Debug)]
struct Slab {
    normal: Vec<f64>,
    low: f64,
    high: f64,
    /// The reciprocal of the feasible set's extent along the normal.
    weight: f64,
    /// The change in normal·x for a unit of each member that the slab uses.
    rates: Vec<(usize, f64)>,
}

impl Slab {
    fn new(normal: Vec<f64>, low: f64, high: f64, members: &[Member], domain: &Domain) -> Self {
        let heights = || domain.walk().extremes.iter().map(|x| dot(&normal, x));
        let top = heights().fold(f64::NEG_INFINITY, f64::max);
        let bottom = heights().fold(f64::INFINITY, f64::min);
        let weight = (top - bottom).max(LEAST_THICKNESS * top.abs().max(1.0)).recip();
        let rates = members.iter().map(|member| normal[member.axis] * member.unit).enumerate();
        let rates = rates.filter(|&(_, rate)| rate != 0.0).collect();
        Self { normal, low, high, weight, rates }
    }

    /// How many times the slab's thickness the move `v` crosses.
    fn crossed_by(&self, v: &[f64]) -> f64 {
        let terms = || self.rates.iter().map(|&(member, rate)| rate * v[member]);
        let sum: f64 = terms().sum();
        let cancels = sum.abs() <= CANCELLATION * terms().map(f64::abs).sum::<f64>();
        if cancels { 0.0 } else { self.weight * sum }
    }
}

impl Lattice {
    pub(super) fn new(domain: &Domain) -> Self {
        let ruled = || (0..domain.dimension()).filter(|&axis| domain.is_ruled(axis));
        let real = ruled().filter(|&axis| domain.is_continuous(axis));
        let mut axes: Vec<Member> =
            real.map(|axis| Member { axis, origin: 0.0, unit: 1.0 }).collect();
        let reals = axes.len();
        axes.extend(ruled().filter_map(|axis| {
            let unit = domain.axes()[axis].even_step()?;
            Some(Member { axis, origin: domain.bounds().low()[axis], unit })
        }));

        let of_axis = |&Member { axis, .. }: &Member| {
            let bounds = domain.bounds();
            let normal = unit_vector(domain.dimension(), axis);
            Slab::new(normal, bounds.low()[axis], bounds.high()[axis], &axes, domain)
        };
        let of_rule = |rule: &Rule| {
            let low = if rule.equality { rule.bound } else { f64::NEG_INFINITY };
            Slab::new(rule.normal.clone(), low, rule.bound, &axes, domain)
        };
        let slabs = axes.iter().map(of_axis).chain(domain.0.rules.iter().map(of_rule)).collect();
        let basis = (0..axes.len()).map(|member| unit_vector(axes.len(), member)).collect();
        let mut lattice = Self { axes, reals, slabs, basis, images: Vec::new(), qr: Qr::default() };
        lattice.reduce_basis();
        lattice
    }

    /// The vector whose plain length is that of `v` in the metric.
    fn image(&self, v: &[f64]) -> Vec<f64> {
        self.slabs.iter().map(|slab| slab.crossed_by(v)).collect()
    }

    /// The LLL algorithm. Real vectors stay in front, and any multiple of them may be subtracted,
    /// so each stepped vector comes to carry the change of the real axes that makes up for it.
    fn reduce_basis(&mut self) {
        let size = self.basis.len();
        let origin = vec![0.0; size];
        // Far more than exact arithmetic needs. A basis that is not fully reduced is only slower.
        let mut swaps_left = 1000 + 100 * size * size;
        while self.images.len() < size {
            let k = self.images.len();
            self.basis[k] = self.nearest_plane(self.basis[k].clone(), &origin);
            let image = self.image(&self.basis[k]);
            self.qr.push(&image, 0.0);
            self.images.push(image);
            if k <= self.reals || swaps_left == 0 {
                continue;
            }
            let swapped = &self.qr.column(k)[k - 1..];
            if dot(swapped, swapped) < LOVASZ * self.qr.column(k - 1)[k - 1].powi(2) {
                self.basis.swap(k - 1, k);
                self.images.truncate(k - 1);
                self.qr.truncate(k - 1);
                swaps_left -= 1;
            }
        }
    }

    /// Brings `v` close to `target` by multiples of the vectors that are factored so far (Babai 1986).
    fn nearest_plane(&self, mut v: Vec<f64>, target: &[f64]) -> Vec<f64> {
        for pass in 0..MOST_PASSES {
            let mut image = self.image(&difference(&v, target));
            // A real multiple is never exactly zero, and three passes leave only its rounding.
            let mut changed = self.reals > 0 && pass < 2;
            for j in (0..self.images.len()).rev() {
                let share = dot(&image, self.qr.unit(j)) / self.qr.column(j)[j];
                let multiple = if j < self.reals { share } else { round_ties_to_zero(share) };
                if multiple != 0.0 {
                    add_scaled(&mut v, -multiple, &self.basis[j]);
                    add_scaled(&mut image, -multiple, &self.images[j]);
                    changed |= j >= self.reals;
                }
            }
            if !changed {
                break;
            }
        }
        v
    }

    fn vector_of(&self, x: &[f64]) -> Vec<f64> {
        self.axes.iter().map(|member| (x[member.axis] - member.origin) / member.unit).collect()
    }

    /// `x` with the lattice's axes at `v`, on their nearest values.
    fn point_of(&self, v: &[f64], x: &[f64], domain: &Domain) -> Vec<f64> {
        let mut point = x.to_vec();
        for (member, entry) in self.axes.iter().zip(v) {
            point[member.axis] =
                domain.axes()[member.axis].snap(member.origin + member.unit * entry);
        }
        point
    }

    /// `x` after each short move either way, and after sums of two of the shortest. Real axes may
    /// still have to follow.
    pub(super) fn moves(&self, x: &[f64], domain: &Domain) -> Vec<Vec<f64>> {
        /// Limits the sums, whose number grows as its square.
        const PAIRED: usize = 6;
        let here = self.vector_of(x);
        // A move across more than a few thicknesses of a slab cannot stay within it.
        let fits = |&j: &usize| {
            self.images[j].iter().all(|crossed| crossed.abs() < SLACK / LEAST_THICKNESS)
        };
        let short: Vec<&[f64]> =
            (self.reals..self.basis.len()).filter(fits).map(|j| &self.basis[j][..]).collect();
        let mut moves: Vec<Vec<f64>> = short.iter().map(|v| v.to_vec()).collect();
        for (i, first) in short.iter().enumerate().take(PAIRED) {
            for second in &short[..i] {
                moves.extend([-1.0, 1.0].map(|sign| moved(first, sign, second)));
            }
        }
        let either_way = moves.iter().flat_map(|v| [-1.0, 1.0].map(|sign| moved(&here, sign, v)));
        either_way.map(|v| self.point_of(&v, x, domain)).collect()
    }

    /// Visits each setting of the stepped axes under which the rules can be met, starting near `x`,
    /// which must meet them apart from the steps.
    pub(super) fn branch(
        &self,
        domain: &Domain,
        x: &[f64],
        budget: &mut Budget,
        visit: &mut dyn FnMut(Vec<f64>) -> ControlFlow<Stop>,
    ) -> ControlFlow<Stop> {
        let target = self.vector_of(x);
        let mut rounded = target.clone();
        for entry in &mut rounded[self.reals..] {
            *entry = entry.round();
        }
        let v = self.nearest_plane(rounded, &target);
        let image = self.image(&difference(&v, &target));
        let size = self.basis.len();
        let y = (0..size).map(|j| dot(&image, self.qr.unit(j))).collect();
        let mut search = Branching {
            lattice: self,
            rules: self.rules_around(x),
            space: Bounds::unbounded(size),
            budget,
            visit: &mut |v| visit(self.point_of(v, x, domain)),
        };
        search.fix(size, &Node { v, y }, &vec![0.0; size])
    }

    /// The slabs, in orthonormal coordinates y whose origin is `x`.
    fn rules_around(&self, x: &[f64]) -> Vec<Rule> {
        let mut rules = Vec::new();
        for (row, slab) in self.slabs.iter().enumerate() {
            let normal: Vec<f64> = (0..self.basis.len()).map(|j| self.qr.unit(j)[row]).collect();
            let height = dot(&slab.normal, x);
            let room = |gap: f64| slab.weight * (gap + slack(&slab.normal, x)) + MARGIN;
            if slab.low.is_finite() {
                rules.push(Rule::at_least(normal.clone(), -room(height - slab.low)));
            }
            rules.push(Rule::at_most(normal, room(slab.high - height)));
        }
        rules
    }
}

/// A point of the lattice, and its orthonormal coordinates.
struct Node {
    v: Vec<f64>,
    y: Vec<f64>,
}

/// A depth-first search over the multiples of the basis vectors, last first. The factor R is
/// triangular, so fixing the last multiples fixes the last coordinates of y.
struct Branching<'a> {
    lattice: &'a Lattice,
    rules: Vec<Rule>,
    space: Bounds,
    budget: &'a mut Budget,
    visit: &'a mut dyn FnMut(&[f64]) -> ControlFlow<Stop>,
}

impl Branching<'_> {
    /// Tries the multiples of the first `open` vectors. `relaxed` meets the rules, and agrees with
    /// `node` on the later coordinates.
    fn fix(&mut self, open: usize, node: &Node, relaxed: &[f64]) -> ControlFlow<Stop> {
        if open == self.lattice.reals {
            return (self.visit)(&node.v);
        }
        let j = open - 1;
        let column = self.lattice.qr.column(j);
        let free: Vec<bool> = (0..relaxed.len()).map(|i| i < j).collect();
        outward((relaxed[j] - node.y[j]) / column[j], |multiple| {
            self.budget.spend()?;
            let mut y = node.y.clone();
            add_scaled(&mut y, multiple, column);
            let mut relaxed = relaxed.to_vec();
            relaxed[j] = y[j];
            if !project(&self.rules, &self.space, &free, &mut relaxed) {
                return Continue(false);
            }
            let v = moved(&node.v, multiple, &self.lattice.basis[j]);
            self.fix(j, &Node { v, y }, &relaxed)?;
            Continue(true)
        })
    }
}

fn unit_vector(len: usize, axis: usize) -> Vec<f64> {
    (0..len).map(|i| f64::from(i == axis)).collect()
}

/// Rounding error could send a share of one half back and forth for ever.
fn round_ties_to_zero(share: f64) -> f64 {
    if share.abs() < 0.501 { 0.0 } else { share.round() }
}
