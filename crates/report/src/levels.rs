//! The levels of fidelity that the page tells apart.

use std::collections::HashMap;

use slopewise::{State, Study, Trial, Value};

use crate::chart::Shape;

/// The shape of each level, the target's first. More than these are hard to tell apart.
pub(crate) const SHAPES: [Shape; 5] =
    [Shape::Circle, Shape::Triangle, Shape::Square, Shape::Diamond, Shape::Wedge];
/// Settings that are too many for a shape each are put in this many bands.
const BANDS: usize = 3;

/// The target fidelity, then the other settings that were tried or bands of them, in their order.
/// A study without a fidelity has none.
#[derive(Default)]
pub(crate) struct Levels {
    /// What each level is called, such as `mesh = coarse`. It is not escaped.
    pub(crate) names: Vec<String>,
    /// The level of each trial that is not at the target, by its number.
    of_trial: HashMap<u64, usize>,
}

impl Levels {
    pub(crate) fn new(study: &Study) -> Self {
        let (Some(fidelity), Some(variable)) = (study.fidelity(), study.variables().last()) else {
            return Self::default();
        };
        let name = variable.name();
        let target = fidelity.target();
        let mut others: Vec<(f64, &Value, u64)> = Vec::new();
        for trial in study.trials().iter().filter(|trial| trial.state() != State::Cancelled) {
            if let Some(setting) = trial.params().get(name).filter(|at| !at.matches(target)) {
                // A source that was removed has no number, and comes last.
                others.push((variable.number(setting).unwrap_or(f64::MAX), setting, trial.id()));
            }
        }
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        let settings: Vec<_> = others.chunk_by(|a, b| a.1 == b.1).collect();
        let width = if settings.len() < SHAPES.len() { 1 } else { settings.len().div_ceil(BANDS) };
        let mut levels =
            Self { names: vec![format!("{name} = {target} (target)")], ..Self::default() };
        for band in settings.chunks(width) {
            let ids = band.iter().copied().flatten().map(|&(_, _, id)| id);
            levels.of_trial.extend(ids.map(|id| (id, levels.names.len())));
            let written: Vec<String> =
                band.iter().map(|equal| variable.legible(equal[0].1).to_string()).collect();
            levels.names.push(match (&written[..], variable.range().choices()) {
                ([first, .., last], None) => format!("{name} = {first} to {last}"),
                _ => format!("{name} = {}", written.join(" or ")),
            });
        }
        levels
    }

    /// The index of a trial's level, which is 0 at the target and without a fidelity.
    pub(crate) fn of(&self, trial: &Trial) -> usize {
        self.of_trial.get(&trial.id()).copied().unwrap_or(0)
    }
}
