//! Where a search may go: real, stepped and unordered axes, linear rules, and pools.

mod axis;
mod descent;
mod discrete;
mod rule;
mod sampling;

use std::sync::{Arc, OnceLock};

use crate::error::{check_point, require};
use crate::{Bounds, Error};
pub use axis::Axis;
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
    /// A point that meets the rules, if there are any.
    witness: Vec<f64>,
    /// Where random walks under the rules start, and their shape.
    walk: OnceLock<sampling::Walk>,
}

/// The different rows that the leading axes may take, in lexical order.
#[derive(Clone, Debug)]
struct Pool {
    rows: Arc<[f64]>,
    width: usize,
}

impl Pool {
    fn len(&self) -> usize {
        self.rows.len() / self.width
    }

    fn row(&self, index: usize) -> &[f64] {
        &self.rows[index * self.width..][..self.width]
    }

    /// The number of leading rows that pass `test`, which no later row may pass.
    fn count_while(&self, test: impl Fn(&[f64]) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = (low + high) / 2;
            (low, high) = if test(self.row(middle)) { (middle + 1, high) } else { (low, middle) };
        }
        low
    }

    fn contains(&self, x: &[f64]) -> bool {
        let place = self.count_while(|row| row < &x[..self.width]);
        place < self.len() && self.row(place) == &x[..self.width]
    }
}

impl Domain {
    /// The product of `axes`.
    pub fn new(axes: Vec<Axis>) -> Result<Self, Error> {
        Self::assemble(axes, Vec::new(), None)
    }

    /// A finite box.
    pub fn continuous(bounds: &Bounds) -> Result<Self, Error> {
        Self::new(
            bounds
                .low()
                .iter()
                .zip(bounds.high())
                .map(|(&low, &high)| Axis::Real { low, high })
                .collect(),
        )
    }

    fn assemble(axes: Vec<Axis>, rules: Vec<Rule>, pool: Option<Pool>) -> Result<Self, Error> {
        axes.iter().enumerate().try_for_each(|(index, axis)| axis.check(index))?;
        let bounds = Bounds::new(&axes.iter().map(Axis::ends).collect::<Vec<_>>())?;
        let pooled = pool.as_ref().map_or(0, |pool| pool.width);
        let continuous = axes
            .iter()
            .enumerate()
            .map(|(i, axis)| i >= pooled && axis.count().is_none())
            .collect();
        let mut domain = Self(Arc::new(Parts {
            axes,
            bounds,
            rules,
            pool,
            continuous,
            witness: Vec::new(),
            walk: OnceLock::new(),
        }));
        if domain.has_rules() {
            let witness = domain.find_witness()?;
            Arc::make_mut(&mut domain.0).witness = witness;
        }
        Ok(domain)
    }

    /// Only the points that also meet `rules`. It is an error if there are none.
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
        let ruled =
            Self::assemble(self.0.axes.clone(), [&self.0.rules[..], &rules].concat(), None)?;
        match &self.0.pool {
            Some(pool) if pool.width == self.dimension() => ruled.with_pool(pool.rows.to_vec()),
            Some(_) => Err(Error::Invalid("add rules before extending a pool".into())),
            None => Ok(ruled),
        }
    }

    /// Only those of `points` that the domain contains, exactly as they are. It is an error if there are none.
    pub fn with_pool(self, points: Vec<f64>) -> Result<Self, Error> {
        let width = self.dimension();
        require(width > 0 && points.len().is_multiple_of(width), || {
            format!("a pool's points must each have {width} coordinates")
        })?;
        let mut rows: Vec<&[f64]> = points.chunks(width).filter(|x| self.contains(x)).collect();
        rows.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        rows.dedup();
        if rows.is_empty() {
            return Err(Error::Infeasible(
                "no point of the pool lies within the bounds and meets the rules".into(),
            ));
        }
        Self::assemble(
            self.0.axes.clone(),
            Vec::new(),
            Some(Pool { rows: rows.concat().into(), width }),
        )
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
        Self::assemble(
            [&self.0.axes[..], &axes].concat(),
            self.0.rules.iter().map(widened).collect(),
            self.0.pool.clone(),
        )
    }

    /// The part whose [continuous](Self::is_continuous) axes lie within `region`, if there is any. A
    /// discrete axis is held where the region has one of its values for both ends, and is otherwise left whole.
    pub fn shrink(&self, region: &Bounds) -> Option<Self> {
        (region.dimension() == self.dimension()).then_some(())?;
        let cut = |(i, axis): (usize, &Axis)| match axis {
            Axis::Real { low, high } if self.is_continuous(i) => {
                Axis::Real { low: low.max(region.low()[i]), high: high.min(region.high()[i]) }
            }
            _ if region.width(i) == 0.0 && axis.contains(region.low()[i]) && i >= self.pooled() => {
                Axis::Levels(vec![region.low()[i]])
            }
            other => other.clone(),
        };
        Self::assemble(
            self.axes().iter().enumerate().map(cut).collect(),
            self.0.rules.clone(),
            self.0.pool.clone(),
        )
        .ok()
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.0.axes.len()
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis] {
        &self.0.axes
    }

    /// The box around the axes.
    pub fn bounds(&self) -> &Bounds {
        &self.0.bounds
    }

    /// Whether there are rules, other than those that a pool has already been held to.
    pub fn has_rules(&self) -> bool {
        !self.0.rules.is_empty()
    }

    /// Whether there is a pool.
    pub fn has_pool(&self) -> bool {
        self.0.pool.is_some()
    }

    /// Whether all axes are continuous and there are no rules.
    pub fn is_box(&self) -> bool {
        !self.has_rules() && !self.0.continuous.contains(&false)
    }

    /// Whether `axis` is real and not held by a pool.
    pub fn is_continuous(&self, axis: usize) -> bool {
        self.0.continuous.get(axis) == Some(&true)
    }

    /// Whether `x` is a point of the domain. Rules hold to 1e-10, with their coefficients scaled to length 1.
    pub fn contains(&self, x: &[f64]) -> bool {
        x.len() == self.dimension()
            && self.axes().iter().zip(x).all(|(axis, &x)| axis.contains(x))
            && self.0.rules.iter().all(|rule| rule.holds(x))
            && self.0.pool.as_ref().is_none_or(|pool| pool.contains(x))
    }

    /// Moves the continuous coordinates of `x` to the nearest that are feasible, given the others.
    /// Returns false if there are none, or if `x` has the wrong length or a NaN.
    pub fn project(&self, x: &mut [f64]) -> bool {
        let Parts { rules, bounds, continuous, .. } = &*self.0;
        if x.len() != continuous.len() || x.iter().any(|x| x.is_nan()) {
            return false;
        }
        if rules.is_empty() {
            bounds.clamp(x);
            return true;
        }
        rule::project(rules, bounds, continuous, x)
    }
}
