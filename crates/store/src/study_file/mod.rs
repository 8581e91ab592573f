//! The study file.

mod draft;
mod exactness;
mod objectives;
mod table;
mod toml;
mod tree;
mod variables;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use slopewise::{Space, SpaceBuilder, Study, StudyBuilder};

use crate::Error;
use crate::sheet::{Blanks, Sheet, Wanted, time};
pub use draft::Draft;
use objectives::{ObjectiveNames, Objectives, min_to_max, noise};
use table::{Entry, Parsed, Table};
pub use tree::{Field, Node};

const VERSION: i64 = 1;

/// A study's definition, as read from TOML.
#[derive(Clone)]
pub struct StudyFile {
    path: PathBuf,
    builder: StudyBuilder,
    /// The study without its pool, which results do not need and which may be large.
    pub(crate) light: Study,
    pool: Option<PathBuf>,
    /// The unit that a variable or an objective has in sheets, by its name.
    units: BTreeMap<String, String>,
    pub(crate) objective_names: ObjectiveNames,
}

/// What a study file says.
struct Contents {
    builder: StudyBuilder,
    pool: Option<String>,
    units: BTreeMap<String, String>,
    objective_names: ObjectiveNames,
}

impl StudyFile {
    /// Checks the text of a study file, but not yet its pool. `path` names it in errors, and a
    /// pool is looked for beside it.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let contents = toml::read(text).and_then(|fields| contents(&fields));
        let contents = contents.map_err(|message| Error::input(path, message))?;
        Self::new(contents, path).map_err(|error| Error::input(path, error))
    }

    fn new(contents: Contents, path: &Path) -> Result<Self, slopewise::Error> {
        let Contents { builder, pool, units, objective_names } = contents;
        let light = builder.clone().build()?;
        Ok(Self {
            units,
            objective_names,
            path: path.into(),
            builder,
            light,
            pool: pool.map(|pool| path.parent().unwrap_or(path).join(pool)),
        })
    }

    /// A builder with all that the file says, its pool included.
    pub fn builder(&self) -> Result<StudyBuilder, Error> {
        let Some(path) = &self.pool else { return Ok(self.builder.clone()) };
        let parameters = self.light.space().parameters();
        let sheet = self.read_sheet(path, &[], &[])?;
        sheet.distinct(parameters.iter().map(|parameter| parameter.name()))?;
        let mut columns = Vec::new();
        for name in parameters.iter().map(|parameter| parameter.name()) {
            let column = sheet.column(name).ok_or_else(|| {
                let present = slopewise::Error::excerpt(&sheet.header.join(", "));
                sheet.fault(format!("the pool has no column `{name}`; its columns are {present}"))
            })?;
            sheet.check_unit(column, self.unit(name))?;
            columns.push(column);
        }
        let mut fault = None;
        let mut blanks = Blanks::default();
        let rows = sheet.rows.iter().map_while(|row| {
            sheet
                .settings(row, parameters, &columns, &mut blanks)
                .map_err(|error| fault = Some(error))
                .ok()
        });
        let builder = self.builder.clone().pool(rows);
        fault.map_or(Ok(builder), Err)
    }

    /// The study, with no trials.
    pub fn study(&self) -> Result<Study, Error> {
        match &self.pool {
            Some(pool) => self.builder()?.build().map_err(|error| Error::input(pool, error)),
            None => Ok(self.light.clone()),
        }
    }

    /// A sheet with the study's variables and these `others`, and with columns that are to be
    /// `ignored`. Columns under former names get today's, and lengths of time the study's unit.
    pub(crate) fn read_sheet(
        &self,
        path: &Path,
        others: &[&str],
        ignored: &[String],
    ) -> Result<Sheet, Error> {
        let study = &self.light;
        let objectives = self.objective_names.renamed.iter();
        let mut renamed: Vec<(&str, &str)> =
            objectives.map(|(former, today)| (former.as_str(), today.as_str())).collect();
        let results: Vec<&str> =
            renamed.iter().map(|names| names.0).chain(others.iter().copied()).collect();
        let mut wanted = Wanted::by(study, &results).with_others(ignored);
        for parameter in study.space().parameters() {
            let former = parameter.was().iter().map(String::as_str);
            wanted = wanted.with_settings(former.clone());
            renamed.extend(former.map(|former| (former, parameter.name())));
        }
        let mut sheet = Sheet::read(path, &wanted)?;
        let variables = study.variables().iter().map(|variable| variable.name());
        let in_use: Vec<&str> =
            variables.chain(study.constraint_names()).chain(others.iter().copied()).collect();
        for (former, today) in renamed {
            sheet.rename(former, today, &in_use);
        }
        for (name, unit) in &self.units {
            let Some(column) = sheet.column(name) else { continue };
            if let Some(unit) = time::Unit::named(unit) {
                sheet.read_times(column, unit);
            } else if unit == crate::sheet::PERCENT {
                sheet.expect_percent(column);
            }
        }
        Ok(sheet)
    }

    pub(crate) fn unit(&self, name: &str) -> Option<&str> {
        self.units.get(name).map(String::as_str)
    }

    pub(crate) fn pool_path(&self) -> Option<&Path> {
        self.pool.as_deref()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }
}

fn contents(fields: &[Field]) -> Parsed<Contents> {
    let top = Table::new(fields, None);
    if let Some(version) = top.get("version").filter(|version| version.whole() != Ok(VERSION)) {
        return Err(version.fault(format!("it is {}, and this release reads version {VERSION}: a newer file needs a newer Slopewise", version.whole()?)));
    }
    let settings = [
        "version",
        "seed",
        "method",
        "pool",
        "repeats",
        "rules",
        "correlations",
        "initial_trials",
        "hyperparameter_samples",
        "learn_failures",
    ];
    let top = top.only(
        &[
            &settings[..],
            &["objective", "objectives", "parameters", "environment", "fidelity", "constraints"],
        ]
        .concat(),
    )?;
    let section = |key| {
        top.optional(key, Entry::table)
            .map(|table| table.map(|table| table.entries).unwrap_or_default())
    };

    let mut space = Space::builder();
    let mut parameter_units = BTreeMap::new();
    let parameters = top.need("parameters")?;
    for entry in parameters.table()?.entries {
        if settings.contains(&entry.key) && entry.table().is_err() {
            return Err(entry.fault("it belongs at the top of the file, above the first [table]"));
        }
        space = variables::parameter(space, entry)?;
        parameter_units.extend(unit(entry)?.map(|unit| (entry.key.to_owned(), unit)));
    }
    let rules = top.optional("rules", Entry::words)?.unwrap_or_default();
    let space =
        rules.into_iter().fold(space.clone(), SpaceBuilder::rule).build().map_err(|error| {
            // The parameters may be at fault by themselves, as by a condition.
            match (space.build(), top.get("rules")) {
                (Ok(_), Some(rules)) => rules.fault(error),
                _ => parameters.fault(error),
            }
        })?;

    let Objectives { builder: mut study, names, mut units } = objectives::read(&top, space)?;
    units.extend(parameter_units);
    for entry in &top.entries {
        study = match entry.key {
            "seed" => study.seed(entry.seed()?),
            "method" => study.method(entry.word()?.parse().map_err(|error| entry.fault(error))?),
            "repeats" => study.repeats(entry.flag()?),
            "learn_failures" => study.learn_failures(entry.flag()?),
            "initial_trials" => study.initial_trials(entry.count()? as usize),
            "hyperparameter_samples" => study.hyperparameter_samples(entry.count()? as usize),
            "correlations" => entry
                .correlations()?
                .into_iter()
                .fold(study, |study, (a, b, correlation)| study.correlation(a, b, correlation)),
            _ => study,
        };
    }
    for entry in section("environment")? {
        study = study.environment(entry.key, variables::environment(entry)?);
    }
    for entry in section("fidelity")? {
        study = study.fidelity(entry.key, variables::fidelity(entry)?);
    }
    let variables = [section("parameters")?, section("environment")?, section("fidelity")?];
    if let Some(fault) = variables.into_iter().flatten().find_map(exactness::fault) {
        study = study.refuse_trials(fault);
    }
    for entry in section("constraints")? {
        let table = entry.table()?.only(&["min", "max", "noise"])?;
        if let Some(objective) = names.renamed.get(entry.key) {
            return Err(
                entry.fault(format!("it is also what the objective `{objective}` was called"))
            );
        }
        study = study.constraint(entry.key, min_to_max(&table)?);
        if let Some(noise) = table.optional("noise", noise)? {
            study = study.constraint_noise(entry.key, noise);
        }
    }
    Ok(Contents {
        builder: study,
        pool: top.optional("pool", Entry::word)?.map(String::from),
        units,
        objective_names: names,
    })
}

fn unit(entry: Entry<'_>) -> Parsed<Option<String>> {
    Ok(entry.table()?.optional("unit", Entry::word)?.map(String::from))
}
