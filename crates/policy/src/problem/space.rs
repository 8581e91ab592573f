//! Where trials and answers may lie: the whole space, a slice of it, or a region.

use std::sync::Arc;

use slopewise_inner_optimizers::{Axis, Domain, Error as DomainError};

use super::geometry::is_fine;
use super::{Conditions, Error, FidelityAxis, Geometry, Record};

/// With more fine axes than this, a space is high-dimensional. Up to here one model of the whole
/// space can be learned from some tens of trials.
const LOW_DIMENSIONS: usize = 8;

/// The settings that are sought among, and the conditions under which they can be measured.
///
/// Holding some axes gives a *slice*, in which searches run and answers lie. Trials elsewhere still
/// inform the model, which is that of the whole space.
#[derive(Clone)]
pub struct Space {
    /// The parameters, with their rules or pool.
    pub(crate) domain: Domain,
    pub(crate) conditions: Arc<Conditions>,
    pub(crate) geometry: Arc<Geometry>,
    /// Each axis that is held, of a parameter or of a condition, and its coordinate.
    held: Vec<(usize, f64)>,
    /// The fidelities that trials may have, if a budget allows only some.
    affordable: Option<Axis>,
}

impl Space {
    /// A whole space.
    pub fn new(domain: Domain, conditions: Arc<Conditions>, geometry: Geometry) -> Self {
        Self {
            domain,
            conditions,
            geometry: Arc::new(geometry),
            held: Vec::new(),
            affordable: None,
        }
    }

    /// The slice of `part` of the domain in which further axes are held, wherever they are active.
    pub fn slice_of(&self, part: &Domain, held: &[(usize, f64)]) -> Result<Self, DomainError> {
        let mut parameters = held.to_vec();
        parameters.retain(|&(axis, _)| axis < part.dimension());
        Ok(Self { held: [&self.held, held].concat(), ..self.within(part.hold(&parameters)?) })
    }

    /// The slice in which each held condition of the environment is certain, and a held fidelity is
    /// the target, so that what is sought is the outcome under those.
    #[must_use]
    pub fn given_its_conditions(&self) -> Self {
        let mut conditions = Conditions::clone(&self.conditions);
        for (condition, axis) in conditions.environment.iter_mut().zip(self.domain.dimension()..) {
            if let Some(coordinate) = self.held_at(axis) {
                *condition = condition.certain_of(coordinate);
            }
        }
        if let Some((fidelity, coordinate)) = conditions.fidelity.as_mut().zip(self.held_fidelity())
        {
            fidelity.set_target(coordinate);
        }
        Self { conditions: Arc::new(conditions), ..self.clone() }
    }

    /// The part in which a trial costs at most `most` by its fidelity, and the greatest cost there.
    pub(super) fn costing_at_most(&self, most: f64) -> Option<(Self, f64)> {
        let fidelity = self.conditions.fidelity.as_ref()?;
        let (axis, dearest) = fidelity.costing_at_most(&self.condition_axes().pop()?, most)?;
        Some((Self { affordable: Some(axis), ..self.clone() }, dearest))
    }

    /// A coordinate of the fidelity, or the cheapest that a budget allows if it rules that one out.
    pub(super) fn affordable_in_place_of(&self, wanted: f64) -> f64 {
        let allowed = match &self.affordable {
            Some(axis) if axis.contains(wanted) => return wanted,
            Some(Axis::Levels(levels)) => levels.clone(),
            Some(Axis::Real { low, high }) => vec![*low, *high],
            _ => return wanted,
        };
        let Some(fidelity) = &self.conditions.fidelity else { return wanted };
        let by_cost = |a: &f64, b: &f64| fidelity.cost_at(*a).total_cmp(&fidelity.cost_at(*b));
        allowed.into_iter().min_by(by_cost).unwrap_or(wanted)
    }

    /// The part in which trials are at full fidelity.
    pub(super) fn at_full_fidelity(&self) -> Self {
        let fidelity = self.conditions.fidelity.as_ref();
        let affordable = fidelity.map(|fidelity| Axis::Levels(vec![fidelity.full()]));
        Self { affordable, ..self.clone() }
    }

    /// The trial of a setting at full fidelity, under each condition's held or typical value.
    pub(crate) fn typical_trial(&self, setting: &[f64]) -> Vec<f64> {
        let mut x = setting.to_vec();
        for condition in &self.conditions.environment {
            x.push(self.held_at(x.len()).unwrap_or_else(|| condition.typical()));
        }
        x.extend(self.conditions.fidelity.iter().map(|fidelity| fidelity.full()));
        x
    }

    /// The region whose settings are `domain`, a part of this space's.
    pub(crate) fn within(&self, domain: Domain) -> Self {
        Self { domain, ..self.clone() }
    }

    /// The number of axes of a trial.
    pub(crate) fn dimension(&self) -> usize {
        self.domain.dimension() + self.conditions.dimension()
    }

    /// The coordinates of a trial's parameters, without its conditions.
    pub(crate) fn setting<'a>(&self, x: &'a [f64]) -> &'a [f64] {
        &x[..self.domain.dimension()]
    }

    /// Where a trial may be placed: the domain, times the environment and the fidelity.
    pub(crate) fn measurable(&self) -> Result<Domain, Error> {
        Ok(self.domain.clone().extend(self.condition_axes())?)
    }

    /// The axes of the environment and the fidelity, with one value where they are held, and
    /// without the fidelities that a budget rules out.
    pub(crate) fn condition_axes(&self) -> Vec<Axis> {
        let mut axes = self.conditions.axes();
        if let Some((axis, affordable)) = axes.last_mut().zip(self.affordable.as_ref()) {
            axis.clone_from(affordable);
        }
        for (axis, index) in axes.iter_mut().zip(self.domain.dimension()..) {
            if let Some(coordinate) = self.held_at(index) {
                *axis = Axis::Levels(vec![coordinate]);
            }
        }
        axes
    }

    /// Each axis that is held, and its coordinate.
    pub(crate) fn held(&self) -> &[(usize, f64)] {
        &self.held
    }

    fn held_at(&self, axis: usize) -> Option<f64> {
        self.held.iter().find(|(held, _)| *held == axis).map(|&(_, coordinate)| coordinate)
    }

    /// The coordinate of the fidelity, if there is one and it is held.
    pub(crate) fn held_fidelity(&self) -> Option<f64> {
        self.conditions.fidelity.as_ref().and_then(|_| self.held_at(self.dimension() - 1))
    }

    /// Whether some parameter is held.
    pub(crate) fn is_sliced(&self) -> bool {
        self.held.iter().any(|&(axis, _)| axis < self.domain.dimension())
    }

    /// Whether `x` has the held coordinates, on the axes that are active there.
    pub(crate) fn is_in_slice(&self, x: &[f64]) -> bool {
        let agrees =
            |&(axis, held): &(usize, f64)| x[axis] == held || !self.domain.is_active(axis, x);
        self.held.iter().all(agrees)
    }

    /// The axes that the trials of a batch must share, and that are not held yet.
    pub(crate) fn open_shared_axes(&self) -> Vec<usize> {
        let shared = self.geometry.shared.iter().copied();
        shared.filter(|&axis| self.held_at(axis).is_none()).collect()
    }

    /// The continuous axes of the parameters.
    pub(crate) fn real_axes(&self) -> Vec<usize> {
        (0..self.domain.dimension()).filter(|&axis| self.domain.is_continuous(axis)).collect()
    }

    /// The continuous axes that are active at `x`.
    pub(crate) fn real_axes_at(&self, x: &[f64]) -> Vec<usize> {
        let mut axes = self.real_axes();
        axes.retain(|&axis| self.domain.is_active(axis, x));
        axes
    }

    /// Whether no parameter is continuous.
    pub(crate) fn is_finite(&self) -> bool {
        !(0..self.domain.dimension()).any(|axis| self.domain.is_continuous(axis))
    }

    /// Whether a trial can have too many parameters to search the whole space at every turn.
    pub(crate) fn is_high_dimensional(&self) -> bool {
        let fine = self.domain.axes().iter().filter(|axis| is_fine(axis)).count();
        !self.domain.has_pool() && fine > LOW_DIMENSIONS + self.geometry.idle
    }

    /// Whether the same axes are active at both points.
    pub(crate) fn share_a_branch(&self, a: &[f64], b: &[f64]) -> bool {
        let domain = &self.domain;
        let agrees = |axis| domain.is_active(axis, a) == domain.is_active(axis, b);
        !domain.has_conditions() || (0..domain.dimension()).all(agrees)
    }

    /// How many of a record's partials are along continuous axes.
    pub(crate) fn real_partials(&self, record: &Record) -> usize {
        record.partials.iter().filter(|partial| self.domain.is_continuous(partial.0)).count()
    }

    /// Whether `record` has the partial along every continuous axis of its branch, and there is one.
    pub(crate) fn has_gradient(&self, record: &Record) -> bool {
        let observed = self.real_partials(record);
        observed > 0 && observed == self.real_axes_at(&record.x).len()
    }

    /// Whether the setting of a trial at `x` lies in the domain.
    pub fn allows(&self, x: &[f64]) -> bool {
        self.domain.contains(self.setting(x))
    }

    /// Whether a record's setting lies in the domain.
    pub(crate) fn contains(&self, record: &Record) -> bool {
        self.allows(&record.x)
    }

    /// Whether a trial at `x` is under the only condition that counts, so that its success shows
    /// that its setting runs.
    pub(crate) fn shows_success(&self, x: &[f64]) -> bool {
        let is_full = |fidelity: &FidelityAxis| fidelity.is_full(x);
        self.conditions.environment.is_empty()
            && self.conditions.fidelity.as_ref().is_none_or(is_full)
    }

    /// Whether a trial is feasible and in the domain, so that it could be the answer.
    pub fn is_eligible(&self, record: &Record) -> bool {
        record.is_feasible && self.contains(record)
    }

    /// The eligible record with the least value; the oldest of equals.
    pub(crate) fn best<'a>(
        &self,
        records: impl IntoIterator<Item = &'a Record>,
    ) -> Option<&'a Record> {
        let mut best: Option<&Record> = None;
        for record in records {
            if best.is_none_or(|best| record.value < best.value) && self.is_eligible(record) {
                best = Some(record);
            }
        }
        best
    }
}
