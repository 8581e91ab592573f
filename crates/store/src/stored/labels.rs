//! The units and the samples' names that a study's sheets gave.

use slopewise::{Labels, Objective, Parameter};

use super::{Record, STANDING, Stored, database};
use crate::Error;
use crate::sheet::{LARGEST_FRACTION, PERCENT};

impl Stored {
    /// The units in the study file, and the name that each imported row had in its sheet.
    #[doc(hidden)]
    pub fn labels(&self) -> Result<Labels, Error> {
        let study = self.definition();
        let records = database::read(self, STANDING)?;
        let mut labels = Labels::default();
        let parameters = study.variables().iter().map(Parameter::name);
        for name in parameters.chain(study.objectives().iter().map(Objective::name)) {
            // Somebody who wrote `%` beside numbers such as 62 did not mean 6200%.
            let is_plausible = |unit: &&str| *unit != PERCENT || self.has_fractions(name, &records);
            if let Some(unit) = self.file.unit(name).filter(is_plausible) {
                labels.units.insert(name.into(), unit.into());
            }
        }
        for Record { trial, label, .. } in records {
            let Some(label) = label.filter(|label| *label != trial.id().to_string()) else {
                continue;
            };
            // A bare number would read as a trial's.
            let name = if label.parse::<f64>().is_ok() { format!("no. {label}") } else { label };
            labels.samples.insert(trial.id(), name);
        }
        Ok(labels)
    }

    /// Whether a variable's range, or an objective's results, are small enough to be fractions.
    fn has_fractions(&self, name: &str, records: &[Record]) -> bool {
        let study = self.definition();
        let is_fraction = |number: f64| number.abs() <= LARGEST_FRACTION;
        if let Some(variable) = study.variables().iter().find(|variable| variable.name() == name) {
            let (low, high) = variable.range().ends();
            return is_fraction(low) && is_fraction(high);
        }
        let objective = study.objectives().iter().position(|objective| objective.name() == name);
        records
            .iter()
            .filter_map(|record| study.value_of(&record.trial, objective?))
            .all(is_fraction)
    }
}
