//! Where a search may go: real, stepped and unordered axes, rules, conditions and pools.

mod axis;
mod branch;
mod descent;
mod discrete;
mod lattice;
mod logic;
mod pool;
mod projection;
mod qr;
mod rule;
mod sampling;
mod spectral;

use std::sync::{Arc, OnceLock};

use slopewise_numerics::order::sort_numbers;

use crate::error::{check_point, require};
use crate::{Bounds, Error};
pub use axis::Axis;
use logic::Logic;
pub use logic::{Condition, Formula};
use pool::Pool;
pub use rule::Rule;

/// A set of points. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Domain(Arc<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    axes: Vec<Axis>,
    bounds: Bounds,
    rules: Vec<Rule>,
    pool: Option<Pool>,
    /// For each axis, whether it is real and outside the pool.
    continuous: Vec<bool>,
    /// For each axis, whether a rule uses it.
    ruled: Vec<bool>,
    /// Whether no axis is continuous, or equalities determine all of those from the others.
    finite: bool,
    /// If there are rules: a central point that meets them apart from the steps, and one that meets
    /// them in full.
    centre: Vec<f64>,
    witness: Option<Vec<f64>>,
    /// Where random walks under the rules start, and their shape.
    walk: OnceLock<sampling::Walk>,
    lattice: OnceLock<lattice::Lattice>,
    /// Points from one thorough search, for where they are too sparse for short ones.
    reserve: OnceLock<branch::Settings>,
    /// Conditions and requirements. No other field knows of them, except that the bounds take in
    /// where axes rest.
    logic: Option<Arc<Logic>>,
}

impl Domain {
    /// The product of `axes`.
    pub fn new(axes: Vec<Axis>) -> Result<Self, Error> {
        Self::assemble(axes, Vec::new(), None)
    }

    /// A finite box.
    pub fn continuous(bounds: &Bounds) -> Result<Self, Error> {
        let ends = bounds.low().iter().zip(bounds.high());
        Self::new(ends.map(|(&low, &high)| Axis::Real { low, high }).collect())
    }

    fn assemble(axes: Vec<Axis>, rules: Vec<Rule>, pool: Option<Pool>) -> Result<Self, Error> {
        for (index, axis) in axes.iter().enumerate() {
            axis.check(index)?;
        }
        let pooled = pool.as_ref().map_or(0, Pool::width);
        let is_continuous = |axis: usize| axis >= pooled && axes[axis].count().is_none();
        let is_ruled = |axis: usize| rules.iter().any(|rule| rule.uses(axis));
        let continuous: Vec<bool> = (0..axes.len()).map(is_continuous).collect();
        let mut domain = Self(Arc::new(Parts {
            bounds: Bounds::new(&axes.iter().map(Axis::ends).collect::<Vec<_>>())?,
            finite: projection::determined(&rules, &continuous),
            continuous,
            ruled: (0..axes.len()).map(is_ruled).collect(),
            axes,
            rules,
            pool,
            centre: Vec::new(),
            witness: None,
            walk: OnceLock::new(),
            lattice: OnceLock::new(),
            reserve: OnceLock::new(),
            logic: None,
        }));
        if domain.has_rules() {
            let centre = domain.find_centre()?;
            Arc::make_mut(&mut domain.0).centre = centre;
            let witness = domain.find_witness()?;
            Arc::make_mut(&mut domain.0).witness = Some(witness);
        }
        Ok(domain)
    }

    /// Only the points that also meet `rules`. It is an error if there are none, or if none is found:
    /// several equalities on many unevenly spaced [levels](Axis::Levels) can be too hard a puzzle.
    pub fn with_rules(self, rules: Vec<Rule>) -> Result<Self, Error> {
        for rule in &rules {
            check_point(&rule.normal, self.dimension())?;
            require(rule.bound.is_finite(), || "a rule's bound must be finite".into())?;
            let unordered =
                |(axis, entry): (&Axis, &f64)| matches!(axis, Axis::Categories(_)) && *entry != 0.0;
            require(!self.axes().iter().zip(&rule.normal).any(unordered), || {
                "a rule cannot use an unordered axis".into()
            })?;
        }
        let all = [&self.0.rules[..], &rules].concat();
        let ruled = self.rebased(Self::assemble(self.0.axes.clone(), all, None)?)?;
        match &self.0.pool {
            Some(pool) if pool.width() == self.dimension() => {
                ruled.with_pool(pool.rows().flatten().copied().collect())
            }
            Some(_) => Err(Error::Invalid("add rules before extending a pool".into())),
            None => Ok(ruled),
        }
    }

    /// Only those of `points` that the domain contains, exactly as they are once their inactive axes
    /// are at [rest](Self::rest). It is an error if there are none.
    pub fn with_pool(self, mut points: Vec<f64>) -> Result<Self, Error> {
        let width = self.dimension();
        require(width > 0 && points.len().is_multiple_of(width), || {
            format!("a pool's points must each have {width} coordinates")
        })?;
        for x in points.chunks_mut(width) {
            self.rest(x);
        }
        let pool = Pool::new(points.chunks(width).filter(|x| self.contains(x)).collect());
        let pool = pool.ok_or_else(|| {
            Error::Infeasible(
                "no point of the pool lies within the bounds and meets the rules".into(),
            )
        })?;
        self.pooled_on(self.0.axes.clone(), pool)
    }

    /// A pool on `axes`, which are widened where they have lost their resting coordinates.
    fn pooled_on(&self, mut axes: Vec<Axis>, pool: Pool) -> Result<Self, Error> {
        for (index, axis) in axes.iter_mut().enumerate().take(pool.width()) {
            if self.resting(index).is_some_and(|rest| !axis.contains(rest)) {
                let mut levels: Vec<f64> = pool.rows().map(|row| row[index]).collect();
                sort_numbers(&mut levels);
                levels.dedup();
                *axis = Axis::Levels(levels);
            }
        }
        self.rebased(Self::assemble(axes, Vec::new(), Some(pool))?)
    }

    /// The slice in which each of these axes has the given coordinate, wherever it is active. That
    /// may lie outside its range or between its steps, but a category must exist, and of a pool only
    /// the rows that have it remain. It is an error if no point does.
    pub fn hold(&self, held: &[(usize, f64)]) -> Result<Self, Error> {
        let mut axes = self.0.axes.clone();
        for (index, &(axis, coordinate)) in held.iter().enumerate() {
            require(axis < axes.len(), || format!("there is no axis {axis}"))?;
            require(held[..index].iter().all(|&(other, _)| other != axis), || {
                format!("axis {axis} is held twice")
            })?;
            let is_category = matches!(axes[axis], Axis::Categories(_));
            require(
                coordinate.is_finite() && (!is_category || axes[axis].contains(coordinate)),
                || format!("axis {axis} cannot be held at {coordinate}"),
            )?;
            axes[axis] = Axis::Levels(vec![coordinate]);
        }
        let Some(pool) = &self.0.pool else {
            return self.rebased(Self::assemble(axes, self.0.rules.clone(), None)?);
        };
        let agrees = |row: &&[f64]| {
            let mut pooled = held.iter().filter(|&&(axis, _)| axis < row.len());
            pooled.all(|&(axis, coordinate)| row[axis] == coordinate || !self.is_active(axis, row))
        };
        let rows = Pool::new(pool.rows().filter(agrees).collect());
        let none = || Error::Infeasible("no point of the pool has the values that are held".into());
        self.pooled_on(axes, rows.ok_or_else(none)?)
    }

    /// This domain times further axes.
    pub fn extend(self, axes: Vec<Axis>) -> Result<Self, Error> {
        if axes.is_empty() {
            return Ok(self);
        }
        let widened = |rule: &Rule| Rule {
            normal: [&rule.normal[..], &vec![0.0; axes.len()]].concat(),
            ..rule.clone()
        };
        self.rebased(Self::assemble(
            [&self.0.axes[..], &axes].concat(),
            self.0.rules.iter().map(widened).collect(),
            self.0.pool.clone(),
        )?)
    }

    /// The part whose [continuous](Self::is_continuous) axes lie within `region`, if there is any. A
    /// discrete axis is held where the region has one of its values for both ends, and is otherwise left whole.
    /// Inactive axes rest where they did, within the region or not.
    pub fn shrink(&self, region: &Bounds) -> Option<Self> {
        self.cut(region, |_, _, _| None)
    }

    /// The part within `region`. Unlike [`shrink`](Self::shrink), it cuts grids and levels too; an
    /// axis with no value in the region keeps the nearest. A pool stays whole.
    pub fn narrow(&self, region: &Bounds) -> Option<Self> {
        self.cut(region, Axis::narrowed)
    }

    fn cut(&self, region: &Bounds, narrowed: fn(&Axis, f64, f64) -> Option<Axis>) -> Option<Self> {
        if region.dimension() != self.dimension() {
            return None;
        }
        let cut = |(index, axis): (usize, &Axis)| {
            let from = region.low()[index];
            let to = region.high()[index];
            match axis {
                _ if index < self.pooled() => axis.clone(),
                Axis::Real { low, high } => Axis::Real { low: low.max(from), high: high.min(to) },
                _ if from == to && axis.contains(from) => Axis::Levels(vec![from]),
                _ => narrowed(axis, from, to).unwrap_or_else(|| axis.clone()),
            }
        };
        let axes = self.axes().iter().enumerate().map(cut).collect();
        self.rebased(Self::assemble(axes, self.0.rules.clone(), self.0.pool.clone()).ok()?).ok()
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.0.axes.len()
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis] {
        &self.0.axes
    }

    /// The box around the axes, and around where inactive ones rest.
    pub fn bounds(&self) -> &Bounds {
        &self.0.bounds
    }

    /// Whether there are rules, requirements or conditions, other than those that a pool has already been held to.
    pub fn has_rules(&self) -> bool {
        !self.0.rules.is_empty() || self.logic().is_some()
    }

    /// Whether there is a pool.
    pub fn has_pool(&self) -> bool {
        self.0.pool.is_some()
    }

    /// Whether all axes are continuous and there are no rules, requirements or conditions.
    pub fn is_box(&self) -> bool {
        !self.has_rules() && !self.0.continuous.contains(&false)
    }

    /// Whether `axis` is real and not held by a pool.
    pub fn is_continuous(&self, axis: usize) -> bool {
        self.0.continuous.get(axis) == Some(&true)
    }

    fn is_ruled(&self, axis: usize) -> bool {
        self.0.ruled[axis]
    }

    fn meets_rules(&self, x: &[f64]) -> bool {
        self.0.rules.iter().all(|rule| rule.holds(x))
    }

    /// Whether `x` is a point of the domain. Rules hold to 1e-10, with their coefficients scaled to
    /// length 1, or to their rounding error where coordinates beyond 50,000 make that more.
    pub fn contains(&self, x: &[f64]) -> bool {
        if let Some(logic) = self.logic() {
            return logic.contains(x);
        }
        x.len() == self.dimension()
            && self.axes().iter().zip(x).all(|(axis, &x)| axis.contains(x))
            && self.meets_rules(x)
            && self.0.pool.as_ref().is_none_or(|pool| pool.contains(x))
    }

    /// Moves the continuous coordinates of `x` to the nearest that are feasible, given the others.
    /// Returns false if there are none, or if `x` has the wrong length or a NaN.
    ///
    /// Under requirements they are the nearest in their surroundings, and false means that none were
    /// found. Inactive axes go to rest.
    pub fn project(&self, x: &mut [f64]) -> bool {
        crate::interrupt::poll();
        let Parts { rules, bounds, continuous, .. } = &*self.0;
        if x.len() != continuous.len() || x.iter().any(|x| x.is_nan()) {
            return false;
        }
        if let Some(logic) = self.logic() {
            return logic.project(x);
        }
        if rules.is_empty() {
            bounds.clamp(x);
            return true;
        }
        projection::project(rules, bounds, continuous, x)
    }
}
