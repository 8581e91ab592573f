//! Axes that are active only where a condition on the others is true.

use super::Condition;
use super::normal::{self, Activity};
use crate::error::require;
use crate::{Axis, Error};

#[derive(Clone, Debug, Default)]
pub(super) struct Branches {
    /// The conditional axes with their conditions, as they were given.
    pub(super) conditions: Vec<(usize, Condition)>,
    /// Where each axis is active; none for one that always is.
    pub(super) activities: Vec<Option<Activity>>,
    /// The conditional axes with their resting coordinates, each after all that its condition reads.
    pub(super) rests: Vec<(usize, f64)>,
}

/// The axes that `condition` reads, if they all exist.
pub(super) fn axes_read(condition: &Condition, dimension: usize) -> Result<Vec<usize>, Error> {
    let axes = normal::axes_in(condition);
    match axes.iter().find(|&&axis| axis >= dimension) {
        Some(axis) => Err(Error::Invalid(format!("there is no axis {axis}"))),
        None => Ok(axes),
    }
}

impl Branches {
    /// The branches with `more` conditions. Axes that were conditional before rest where they did.
    pub(super) fn with(&self, more: Vec<(usize, Condition)>, axes: &[Axis]) -> Result<Self, Error> {
        let conditions = [self.conditions.clone(), more].concat();
        let mut is_open = vec![false; axes.len()];
        let mut waiting = Vec::new();
        for (axis, condition) in &conditions {
            require(*axis < axes.len(), || format!("there is no axis {axis}"))?;
            require(!is_open[*axis], || format!("axis {axis} has two conditions"))?;
            is_open[*axis] = true;
            waiting.push((*axis, condition, axes_read(condition, axes.len())?));
        }
        let mut activities = vec![None; axes.len()];
        let mut rests = Vec::new();
        while let Some((first, ..)) = waiting.first() {
            let ready = waiting.iter().position(|(.., read)| read.iter().all(|&i| !is_open[i]));
            let ready = ready.ok_or_else(|| {
                Error::Invalid(format!("the conditions that axis {first} depends on form a cycle"))
            })?;
            let (axis, condition, _) = waiting.remove(ready);
            let active = normal::truth(condition, &activities).map_err(|error| {
                Error::Invalid(format!("the condition of axis {axis}: {error}"))
            })?;
            activities[axis] = Some(Activity { inactive: active.opposite(), active });
            rests.push((axis, self.resting(axis).unwrap_or_else(|| axes[axis].middle())));
            is_open[axis] = false;
        }
        Ok(Self { conditions, activities, rests })
    }

    pub(super) fn activity(&self, axis: usize) -> Option<&Activity> {
        self.activities.get(axis)?.as_ref()
    }

    pub(super) fn resting(&self, axis: usize) -> Option<f64> {
        self.rests.iter().find(|(conditional, _)| *conditional == axis).map(|&(_, rest)| rest)
    }

    /// The number of coordinates that a point needs for the conditions to be read.
    pub(super) fn width(&self) -> usize {
        self.activities.len()
    }

    pub(super) fn is_active(&self, axis: usize, x: &[f64]) -> bool {
        self.activity(axis).is_none_or(|activity| activity.active.holds(x))
    }

    pub(super) fn rest(&self, x: &mut [f64]) {
        for &(axis, rest) in &self.rests {
            if !self.is_active(axis, x) {
                x[axis] = rest;
            }
        }
    }
}
