//! Which of today's objectives each stored value is of. `docs/study-file.md` has the rules for users.
//!
//! What is stored keeps the names under which it was told. They are translated as it is read, so
//! that undoing an edit of the study file undoes all that followed from it.

use std::collections::{BTreeMap, BTreeSet};

use slopewise::names::{of_objective, without_objective};
use slopewise::{Outcome, Study};

use super::database::Database;
use crate::{Error, StudyFile};

/// Stands for the objective's name in rows from version 0.1, which did not store it.
pub(super) const UNNAMED: &str = "";
/// The name under which a value from version 0.1 is listed if it is no objective's.
const OF_NO_OBJECTIVE: &str = "metric.value";

pub(super) struct Naming {
    study: Study,
    /// Today's name for each stored one that differs from it.
    pub(super) renamed: BTreeMap<String, String>,
}

impl Naming {
    pub(super) fn new(file: &StudyFile, database: &Database<'_>) -> Result<Self, Error> {
        let study = &file.light;
        let mut renamed = file.objective_names.renamed.clone();
        let mut stored = database.objectives()?;
        stored.retain(|name| !renamed.contains_key(name));
        if stored.remove(UNNAMED)
            && let Some(owner) = owner_of_unnamed(file, database)?
        {
            renamed.insert(UNNAMED.into(), owner.into());
        }
        stored.remove(study.objective());
        if !file.objective_names.are_listed && are_former_names(&stored, study, database)? {
            renamed.extend(stored.into_iter().map(|name| (name, study.objective().into())));
        }
        Ok(Self { study: study.clone(), renamed })
    }

    /// The objective that the values from version 0.1 are of, if any.
    pub(super) fn of_unnamed(&self) -> Option<&str> {
        self.renamed.get(UNNAMED).map(String::as_str)
    }

    /// A stored outcome in today's names. A plain one comes with the name that it was `told_as`.
    pub(super) fn translate(&self, outcome: Outcome, told_as: Option<&str>) -> Outcome {
        let owner = told_as.map(|name| self.renamed.get(name).map_or(name, String::as_str));
        let is_alone = self.study.objectives().len() == 1;
        let named = match owner {
            _ if outcome.result().is_err() => return outcome,
            Some(owner) if is_alone && owner == self.study.objective() => return outcome,
            Some(UNNAMED) => outcome.named_as(OF_NO_OBJECTIVE),
            Some(owner) => outcome.named_as(owner),
            None => outcome,
        };
        let mut results: BTreeMap<String, f64> = BTreeMap::new();
        for (name, value) in named.results() {
            let today = self.today(name).filter(|today| named.get(today).is_none());
            results.insert(today.unwrap_or_else(|| name.into()), value);
        }
        let objectives = self.study.objectives().iter();
        let values: Vec<(String, f64)> =
            objectives.filter_map(|objective| results.remove_entry(objective.name())).collect();
        match &values[..] {
            [(objective, value)] if is_alone => {
                results.into_iter().fold(Outcome::value(*value), |plain, (name, number)| {
                    plain.with(without_objective(&name, objective).unwrap_or(name), number)
                })
            }
            _ => Outcome::values(values.into_iter().chain(results)),
        }
    }

    /// The new name of an objective, or of its partial, slope or noise.
    fn today(&self, name: &str) -> Option<String> {
        self.renamed.get(name).cloned().or_else(|| {
            let mut renamed = self.renamed.iter();
            renamed
                .find_map(|(former, today)| of_objective(&without_objective(name, former)?, today))
        })
    }
}

/// The one objective that was no constraint in the rows from version 0.1. A guess among several is
/// refused.
fn owner_of_unnamed<'a>(
    file: &'a StudyFile,
    database: &Database<'_>,
) -> Result<Option<&'a str>, Error> {
    // A change names these values, unless they are no objective's.
    if database.has_any("state = 'done' AND objective IS NOT ''")? {
        return Ok(None);
    }
    let results = database.result_names("objective = ''")?;
    let names = file.light.objectives().iter().map(|objective| objective.name());
    let candidates: Vec<&str> = names.filter(|name| !results.contains(*name)).collect();
    if candidates.len() > 1 {
        return Err(Error::input(
            file.path(),
            format!(
                "the stored values date from a release that did not keep their objective's name, so they could be those of `{}`. Add was = \"\" to the objective that they are of",
                candidates.join("` or `")
            ),
        ));
    }
    Ok(candidates.first().copied())
}

/// Whether the study's one objective has merely been renamed: nothing shows that one of `stored`
/// is another quantity.
fn are_former_names(
    stored: &BTreeSet<String>,
    study: &Study,
    database: &Database<'_>,
) -> Result<bool, Error> {
    if stored.is_empty() || database.has_any("state = 'done' AND objective IS NULL")? {
        return Ok(false);
    }
    let mut others = database.result_names("true")?;
    others.extend(study.constraint_names().map(String::from));
    Ok(others.is_disjoint(stored) && !others.contains(study.objective()))
}
