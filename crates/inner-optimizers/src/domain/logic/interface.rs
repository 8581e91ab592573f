//! What a [`Domain`] offers of conditions and requirements.

use std::sync::Arc;

use super::branches::{Branches, axes_read};
use super::{Condition, Logic, Requirement, normal};
use crate::error::require;
use crate::{Domain, Error};

impl Domain {
    /// Makes each of these axes *conditional*: it is active only where its condition is true, and
    /// elsewhere has its [resting](Self::resting) coordinate, so that no two points differ in
    /// inactive axes alone. Conditions may read conditional axes, but not in a cycle.
    ///
    /// ```
    /// use slopewise_inner_optimizers::{Axis, Domain, Formula};
    ///
    /// let domain = Domain::new(vec![Axis::Categories(2), Axis::Levels(vec![0.1, 0.5, 0.9])])?
    ///     .with_conditions(vec![(1, Formula::axis(0).equals(1.0))])?;
    /// assert_eq!(domain.points(10).unwrap(), [0.0, 0.5, 1.0, 0.1, 1.0, 0.5, 1.0, 0.9]);
    /// # Ok::<(), slopewise_inner_optimizers::Error>(())
    /// ```
    pub fn with_conditions(self, conditions: Vec<(usize, Condition)>) -> Result<Self, Error> {
        if conditions.is_empty() {
            return Ok(self);
        }
        require(!self.has_pool(), || "add conditions before a pool".into())?;
        let branches = self.branches().with(conditions, self.axes())?;
        let again = |old: &Requirement| (old.name.clone(), old.condition.clone());
        let requirements = self.requirements().iter().map(again).collect();
        let requirements = normalized(requirements, &branches, self.dimension())?;
        Logic::new(self.base().clone(), Arc::new(branches), requirements.into()).into_domain()
    }

    /// Only the points that also meet these conditions, each of which comes after a name for
    /// messages. If no point is found, the error names the first that leaves none. A linear
    /// equality on steps is better given as a [`Rule`](crate::Rule), for which the search is exact.
    ///
    /// ```
    /// use slopewise_inner_optimizers::{Bounds, Domain, Formula, Search};
    ///
    /// let area = Formula::axis(0) * Formula::axis(1);
    /// let domain = Domain::continuous(&Bounds::unit(2))?
    ///     .with_requirements(vec![("the area".into(), area.at_least(0.25))])?;
    /// let least = &Search::new(0).minimize(&|x: &[f64]| x[0] + x[1], &domain)?[0];
    /// assert!((least.value - 1.0).abs() < 1e-9);
    /// # Ok::<(), slopewise_inner_optimizers::Error>(())
    /// ```
    pub fn with_requirements(self, requirements: Vec<(String, Condition)>) -> Result<Self, Error> {
        if requirements.is_empty() {
            return Ok(self);
        }
        let branches = self.branches();
        let added = normalized(requirements, &branches, self.dimension())?;
        let Some(pool) = &self.0.pool else {
            let all = [self.requirements(), &added].concat();
            return Logic::new(self.base().clone(), branches, all.into()).into_domain();
        };
        require(pool.width() == self.dimension(), || "add rules before extending a pool".into())?;
        let mut rows: Vec<&[f64]> = pool.rows().collect();
        for Requirement { name, node, .. } in &added {
            rows.retain(|row| node.holds(row));
            if rows.is_empty() {
                return Err(Error::Infeasible(format!("{name}: no point of the pool meets it")));
            }
        }
        self.clone().with_pool(rows.concat())
    }

    /// Whether some axis is [conditional](Self::with_conditions).
    pub fn has_conditions(&self) -> bool {
        self.0.logic.as_ref().is_some_and(|logic| !logic.branches.rests.is_empty())
    }

    /// Whether `axis` is [conditional](Self::with_conditions).
    pub(crate) fn is_conditional(&self, axis: usize) -> bool {
        self.0.logic.as_ref().is_some_and(|logic| logic.branches.activity(axis).is_some())
    }

    /// Whether `axis` is conditional, or a rule, a requirement or a condition reads it.
    pub fn is_tied(&self, axis: usize) -> bool {
        let Some(logic) = &self.0.logic else { return self.0.ruled.get(axis) == Some(&true) };
        let mut is_read = logic.ruled.get(axis) == Some(&true);
        for activity in logic.branches.activities.iter().flatten() {
            activity.active.visit_axes(&mut |read| is_read |= read == axis);
        }
        is_read || self.is_conditional(axis)
    }

    /// Whether the requirements pin some axes at a typical point, as a count pins all but a few
    /// ingredients at zero. Short steps then stay in one piece of the domain.
    #[doc(hidden)]
    pub fn is_sparse(&self) -> bool {
        self.0.logic.as_ref().is_some_and(|logic| logic.is_sparse)
    }

    /// The coordinate that a conditional axis has where it is inactive: the first category, or the
    /// middle value that it had when it was made conditional. An active axis may have it too.
    pub fn resting(&self, axis: usize) -> Option<f64> {
        self.0.logic.as_ref()?.branches.resting(axis)
    }

    /// Whether `axis` is active at `x`, which need not be a point of the domain. What `x` has on
    /// inactive axes does not matter. If `x` is too short, no conditional axis is.
    pub fn is_active(&self, axis: usize, x: &[f64]) -> bool {
        let Some(logic) = self.0.logic.as_ref().filter(|_| self.is_conditional(axis)) else {
            return true;
        };
        x.len() >= logic.branches.width() && logic.branches.is_active(axis, x)
    }

    /// Gives the axes that are not [active](Self::is_active) at `x` their resting coordinates. If
    /// `x` is too short, it stays as it is.
    pub fn rest(&self, x: &mut [f64]) {
        if let Some(logic) = self.0.logic.as_ref().filter(|logic| x.len() >= logic.branches.width())
        {
            logic.branches.rest(x);
        }
    }

    /// What finds the domain's points, unless a pool lists them or only linear rules limit them.
    pub(in crate::domain) fn logic(&self) -> Option<&Logic> {
        self.0.logic.as_deref().filter(|_| !self.has_pool())
    }

    /// The domain without its conditions and requirements.
    fn base(&self) -> &Self {
        self.0.logic.as_ref().map_or(self, |logic| &logic.base)
    }

    fn branches(&self) -> Arc<Branches> {
        self.0.logic.as_ref().map_or_else(Arc::default, |logic| logic.branches.clone())
    }

    fn requirements(&self) -> &[Requirement] {
        self.0.logic.as_ref().map_or(&[], |logic| &logic.requirements)
    }

    /// The domain's conditions and requirements, laid over another base.
    pub(in crate::domain) fn rebased(&self, base: Self) -> Result<Self, Error> {
        let Some(logic) = &self.0.logic else { return Ok(base) };
        let kept = if base.has_pool() { Arc::default() } else { logic.requirements.clone() };
        Logic::new(base, logic.branches.clone(), kept).into_domain()
    }
}

fn normalized(
    requirements: Vec<(String, Condition)>,
    branches: &Branches,
    dimension: usize,
) -> Result<Vec<Requirement>, Error> {
    let mut activities = branches.activities.clone();
    activities.resize(dimension, None);
    let normal = |(name, condition): (String, Condition)| {
        let node = axes_read(&condition, dimension)
            .and_then(|_| normal::requirement(&condition, &activities))
            .map_err(|error| Error::Invalid(format!("{name}: {error}")))?;
        Ok(Requirement { name, condition, node })
    };
    requirements.into_iter().map(normal).collect()
}
