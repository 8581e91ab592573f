//! The study file.

mod table;
mod variables;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use slopewise::{Derivatives, Goal, Noise, Params, Space, Study, StudyBuilder, Value};

use crate::Error;
use crate::sheet::{Sheet, Wanted};
use table::{Entry, Parsed, Table};

const VERSION: i64 = 1;

/// A study's definition, as read from TOML.
#[derive(Clone)]
pub struct StudyFile {
    path: PathBuf,
    builder: StudyBuilder,
    /// Without its pool, which results do not need and which may be large.
    pub(crate) light: Study,
    pool: Option<PathBuf>,
    /// The unit that a variable or the objective has in sheets, by its name.
    units: BTreeMap<String, String>,
}

/// What a study file says.
struct Contents {
    builder: StudyBuilder,
    pool: Option<String>,
    parameter_units: BTreeMap<String, String>,
    objective_unit: Option<String>,
}

impl StudyFile {
    /// Checks the text of a study file, but not yet its pool. `path` names it in errors, and a
    /// pool is looked for beside it.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let Contents { builder, pool, parameter_units: mut units, objective_unit } =
            contents(text).map_err(|message| Error::input(path, message))?;
        let light = builder.clone().build().map_err(|error| Error::input(path, error))?;
        units.extend(objective_unit.map(|unit| (light.objective().to_owned(), unit)));
        Ok(Self {
            units,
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
        let sheet = Sheet::read(path, &Wanted::by(&self.light, &[]))?;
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
        let rows = sheet.rows.iter().map_while(|row| {
            let settings = parameters.iter().zip(&columns).map(|(parameter, &column)| {
                Ok((parameter.name(), sheet.setting(row, column, parameter)?))
            });
            settings.collect::<Result<Params, Error>>().map_err(|error| fault = Some(error)).ok()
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

    pub(crate) fn unit(&self, name: &str) -> Option<&str> {
        self.units.get(name).map(String::as_str)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }
}

fn contents(text: &str) -> Parsed<Contents> {
    let document = toml_edit::Document::parse(text)
        .map_err(|error| error.to_string().trim_end().to_owned())?;
    let top = Table::new(document.as_table(), text, None);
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
        &[&settings[..], &["objective", "parameters", "environment", "fidelity", "constraints"]]
            .concat(),
    )?;
    let section = |key| {
        top.optional(key, Entry::table)
            .map(|table| table.map(|table| table.entries).unwrap_or_default())
    };

    let mut space = Space::builder();
    let mut parameter_units = BTreeMap::new();
    for entry in top.need("parameters")?.table()?.entries {
        if settings.contains(&entry.key) && entry.table().is_err() {
            return Err(entry.fault("it belongs at the top of the file, above the first [table]"));
        }
        let range = variables::parameter(entry)?;
        Space::builder().parameter(entry.key, range.clone()).build().map_err(|error| {
            entry.fault(error.to_string().trim_start_matches(&format!("`{}`: ", entry.key)))
        })?;
        space = space.parameter(entry.key, range);
        parameter_units.extend(unit(entry)?.map(|unit| (entry.key.to_owned(), unit)));
    }
    let space = top
        .optional("rules", Entry::words)?
        .into_iter()
        .flatten()
        .fold(space, |space, rule| space.rule(rule))
        .build();
    let space = space
        .map_err(|error| top.get("rules").map_or(error.to_string(), |rules| rules.fault(&error)))?;

    let mut study = objective(space, top.need("objective")?)?;
    for entry in &top.entries {
        study = match entry.key {
            "seed" => study.seed(entry.count()?),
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
    for entry in section("constraints")? {
        let table = entry.table()?.only(&["min", "max", "noise"])?;
        study = study.constraint(entry.key, min_to_max(&table)?);
        if let Some(noise) = table.optional("noise", noise)? {
            study = study.constraint_noise(entry.key, noise);
        }
    }
    Ok(Contents {
        builder: study,
        pool: top.optional("pool", Entry::word)?.map(String::from),
        parameter_units,
        objective_unit: unit(top.need("objective")?)?,
    })
}

fn unit(entry: Entry<'_>) -> Parsed<Option<String>> {
    Ok(entry.table()?.optional("unit", Entry::word)?.map(String::from))
}

fn objective(space: Space, entry: Entry<'_>) -> Parsed<StudyBuilder> {
    let table =
        entry.table()?.only(&["name", "goal", "noise", "gradient", "min", "max", "unit"])?;
    let (name, goal) = (
        table.optional("name", Entry::word)?,
        table.need("goal")?.among(&[("minimize", Goal::Minimize), ("maximize", Goal::Maximize)])?,
    );
    let noise = table.optional("noise", noise)?;
    let derivatives = table.optional("gradient", |gradient| match gradient.value() {
        Ok(Value::Bool(all)) => Ok(if all { Derivatives::Gradient } else { Derivatives::None }),
        Ok(_) => gradient.among(&[("direction", Derivatives::Direction)]),
        Err(_) => gradient.words().map(|names| {
            if names.is_empty() { Derivatives::None } else { Derivatives::Partials(names) }
        }),
    })?;
    let study = name.into_iter().fold(StudyBuilder::new(space, goal), StudyBuilder::objective);
    Ok(study
        .noise(noise.unwrap_or_default())
        .limits(min_to_max(&table)?)
        .derivatives(derivatives.unwrap_or_default()))
}

fn min_to_max(table: &Table<'_>) -> Parsed<RangeInclusive<f64>> {
    let min = table.optional("min", Entry::number)?.unwrap_or(f64::NEG_INFINITY);
    let max = table.optional("max", Entry::number)?.unwrap_or(f64::INFINITY);
    Ok(min..=max)
}

fn noise(entry: Entry<'_>) -> Parsed<Noise> {
    let words = [("learn", Noise::Learn), ("none", Noise::None), ("varying", Noise::Varying)];
    entry.number().map(Noise::Known).or_else(|_| entry.among(&words))
}
