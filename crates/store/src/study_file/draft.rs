//! A definition that a program gives as values, and the files that would hold it.

use std::path::Path;

use slopewise::{Params, Study, StudyBuilder, Value};

use super::tree::{Field, Node};
use super::{StudyFile, contents, toml};
use crate::{Error, export};

/// A column that only keeps a row from being one cell. No parameter can have this name.
const ROW_NUMBER: &str = "trial.row";

/// A definition with the keys and values of a study file, which the same reader has checked.
pub struct Draft {
    fields: Vec<Field>,
    file: StudyFile,
    study: Study,
}

impl Draft {
    /// Checks a definition. The `pool` may be given as rows; one that `fields` name is looked for
    /// in the working directory.
    pub fn new(fields: Vec<Field>, pool: Option<Vec<Params>>) -> Result<Self, Error> {
        let contents = contents(&fields).map_err(slopewise::Error::Invalid)?;
        let file = StudyFile::new(contents, Path::new(""))?;
        let study = pool.into_iter().fold(file.builder()?, StudyBuilder::pool).build()?;
        Ok(Self { fields, file, study })
    }

    /// The study, with no trials.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The text of the study file. `pool` is the way from there to the pool's sheet, if it has one.
    pub fn text(&self, pool: Option<&str>) -> String {
        let others = self.fields.iter().filter(|field| field.key != "pool").cloned();
        let pool = pool.map(|path| Field::new("pool", Node::Text(path.into())));
        toml::write(&others.chain(pool).collect::<Vec<_>>())
    }

    /// The rows of the pool, as CSV.
    pub fn pool_sheet(&self) -> String {
        let names = || self.study.space().parameters().iter().map(|parameter| parameter.name());
        let cells = |row: Params| names().map(|name| row.get(name).cloned()).collect();
        let mut table: Vec<Vec<_>> = vec![names().map(|name| Some(Value::from(name))).collect()];
        table.extend(self.study.pool_rows().into_iter().flatten().map(cells));
        // A sheet's reader passes over a blank line, and distrusts a lone cell of several lines.
        if table.iter().any(|row| is_lone_and_odd(row)) {
            table[0].push(Some(ROW_NUMBER.into()));
            for (row, number) in table[1..].iter_mut().zip(1..) {
                row.push(Some(Value::Integer(number)));
            }
        }
        export::csv(&table)
    }

    /// The first key in which `file` defines another study. Comments, layout, defaults that are
    /// spelled out and the place of the pool make no difference.
    pub fn difference_from(&self, file: &StudyFile) -> Result<Option<&'static str>, Error> {
        let in_units = self.file.units != file.units;
        let in_former_names = self.file.objective_names.renamed != file.objective_names.renamed;
        let in_study = self.study.difference_from(&file.study()?);
        Ok(in_study.or(in_units.then_some("unit")).or(in_former_names.then_some("was")))
    }
}

/// Whether a row is one cell, whose text is blank or has a line break.
fn is_lone_and_odd(row: &[Option<Value>]) -> bool {
    matches!(row, [Some(Value::Text(text))] if text.trim().is_empty() || text.contains(['\n', '\r']))
}
