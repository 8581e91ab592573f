//! What a study's trials gave.

use slopewise_numerics::order::sort_by_key;

use super::Definition;

/// A study's finished, failed and pending trials.
#[derive(Clone, Debug)]
pub struct Data {
    /// For each objective, the trials that measured it, oldest first.
    pub objectives: Vec<Vec<Record>>,
    /// How many trials have finished without failing, whatever they measured.
    pub finished: usize,
    /// The trials that failed, oldest first.
    pub failed: Vec<Failure>,
    /// The trials that have no result yet.
    pub pending: Vec<Planned>,
}

/// What one trial measured of one outcome.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// The trial's number.
    pub trial: u64,
    /// The trial's point.
    pub x: Vec<f64>,
    /// The outcome's value.
    pub value: f64,
    /// The standard deviation of the value's noise, if this trial knows it.
    pub noise: Option<f64>,
    /// The partials that were observed, by axis.
    pub partials: Vec<(usize, f64)>,
    /// A direction of length 1 over all axes, and the slope along it.
    pub slope: Option<(Vec<f64>, f64)>,
    /// The trial's reading of each constraint.
    pub constraints: Vec<Option<Reading>>,
    /// Whether those readings [meet the constraints](super::Definition::is_feasible).
    pub is_feasible: bool,
}

/// What one trial measured of a constraint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// The constraint's value.
    pub value: f64,
    /// The standard deviation of the value's noise, if this trial knows it.
    pub noise: Option<f64>,
}

/// A trial that gave no objective.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The trial's number.
    pub trial: u64,
    /// The trial's point.
    pub x: Vec<f64>,
    /// The trial's reading of each constraint, which may have come before it failed.
    pub constraints: Vec<Option<Reading>>,
    /// Whether a reading [breaks its constraint](super::Definition::is_broken). The objective was
    /// then not worth measuring, and the trial says nothing of where trials crash.
    pub is_screened_out: bool,
}

/// A trial that has no result yet.
#[derive(Clone, Debug)]
pub struct Planned {
    /// The trial's point.
    pub x: Vec<f64>,
    /// The direction of its slope, of length 1 over all axes, if the policy chooses one.
    pub direction: Option<Vec<f64>>,
}

/// A trial's record, among records that are oldest first.
pub(crate) fn find(records: &[Record], trial: u64) -> Option<&Record> {
    Some(&records[records.binary_search_by_key(&trial, |record| record.trial).ok()?])
}

impl Record {
    /// A copy without derivatives.
    pub(crate) fn value_alone(&self) -> Self {
        Self {
            x: self.x.clone(),
            partials: Vec::new(),
            slope: None,
            constraints: self.constraints.clone(),
            ..*self
        }
    }

    /// How many derivatives it has.
    pub(crate) fn slope_rows(&self) -> usize {
        self.partials.len() + usize::from(self.slope.is_some())
    }

    /// How many rows it takes in a model: its value and its derivatives.
    pub(crate) fn rows(&self) -> usize {
        1 + self.slope_rows()
    }
}

/// The readings of one constraint by finished and by failed trials, as records of that outcome,
/// oldest first.
pub(crate) fn readings<'a>(
    constraint: usize,
    finished: impl IntoIterator<Item = &'a Record>,
    failed: &'a [Failure],
) -> Vec<Record> {
    let reading = |trial: u64, x: &[f64], readings: &[Option<Reading>], is_feasible: bool| {
        let Reading { value, noise } = readings[constraint]?;
        Some(Record {
            trial,
            value,
            x: x.to_vec(),
            noise,
            partials: Vec::new(),
            slope: None,
            constraints: Vec::new(),
            is_feasible,
        })
    };
    let mut records = Vec::new();
    for record in finished {
        records.extend(reading(record.trial, &record.x, &record.constraints, record.is_feasible));
    }
    for failure in failed {
        records.extend(reading(failure.trial, &failure.x, &failure.constraints, false));
    }
    sort_by_key(&mut records, |record| record.trial);
    records
}

impl Data {
    /// The data of a study that has no trials.
    pub fn new(definition: &Definition) -> Self {
        let objectives = vec![Vec::new(); definition.objectives.len()];
        Self { objectives, finished: 0, failed: Vec::new(), pending: Vec::new() }
    }

    /// How many trials there are, in any state.
    pub(crate) fn count(&self) -> usize {
        self.finished + self.failed.len() + self.pending.len()
    }

    /// One record of each trial that measured an objective: that of the first which it measured.
    pub(crate) fn records(&self) -> impl Iterator<Item = &Record> + Clone {
        self.objectives.iter().enumerate().flat_map(|(index, records)| {
            let earlier = &self.objectives[..index];
            records
                .iter()
                .filter(|record| earlier.iter().all(|of| find(of, record.trial).is_none()))
        })
    }

    /// The indices of the objectives that have a say in the search. One that was added midway has
    /// none until it has been measured, unless no other has been either.
    pub(crate) fn measured_objectives(&self) -> Vec<usize> {
        let has_results = self.records().next().is_some();
        let has_a_say = |&index: &usize| !has_results || !self.objectives[index].is_empty();
        (0..self.objectives.len()).filter(has_a_say).collect()
    }

    /// The record of the first objective that a trial measured.
    pub(crate) fn record(&self, trial: u64) -> Option<&Record> {
        self.objectives.iter().find_map(|records| find(records, trial))
    }

    /// A trial's record of each objective, if it measured them all.
    pub(crate) fn all_records(&self, trial: u64) -> Option<Vec<&Record>> {
        self.objectives.iter().map(|records| find(records, trial)).collect()
    }

    /// Gives the readings of a constraint the standard errors that its `records` have.
    pub(crate) fn take_errors(&mut self, constraint: usize, records: &[Record]) {
        let finished = self.objectives.iter_mut().flatten();
        let finished = finished.map(|record| (record.trial, &mut record.constraints));
        let failed =
            self.failed.iter_mut().map(|failure| (failure.trial, &mut failure.constraints));
        for (trial, readings) in finished.chain(failed) {
            if let Some(reading) = readings[constraint].as_mut().filter(|of| of.noise.is_some()) {
                reading.noise = find(records, trial).and_then(|record| record.noise);
            }
        }
    }

    /// Whether some reading of a constraint came with a standard error above 0.
    pub fn has_uncertain_readings(&self) -> bool {
        let mut all = self.records().flat_map(|record| &record.constraints).flatten();
        all.any(|reading| reading.noise.is_some_and(|sd| sd > 0.0))
    }

    /// The points of the trials, in any state.
    pub(crate) fn tried(&self) -> impl Iterator<Item = &[f64]> {
        let finished = self.records().map(|record| &record.x);
        let failed = self.failed.iter().map(|failure| &failure.x);
        let pending = self.pending.iter().map(|planned| &planned.x);
        finished.chain(failed).chain(pending).map(Vec::as_slice)
    }

    /// How many trials, in any state, are at `x`.
    pub(crate) fn runs_at(&self, x: &[f64]) -> usize {
        self.tried().filter(|other| *other == x).count()
    }

    /// Whether the constraints have been read, and no trial with a result meets them.
    pub(crate) fn has_nothing_feasible(&self) -> bool {
        let has_readings = self.records().next().is_some() || self.screened_out().next().is_some();
        has_readings && !self.records().any(|record| record.is_feasible)
    }

    /// The trials that broke a constraint, and so did not measure an objective.
    pub(crate) fn screened_out(&self) -> impl Iterator<Item = &Failure> {
        self.failed.iter().filter(|failure| failure.is_screened_out)
    }
}
