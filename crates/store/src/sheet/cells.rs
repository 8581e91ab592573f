//! What the cells of a sheet mean.

use std::collections::HashSet;

use slopewise::names::NOISE;
use slopewise::{Parameter, Params, Value};

use super::number::{Decimal, Reading, read, read_among_percentages, split_spread, split_unit};
use super::{MOST_LISTED, Number, Row, Sheet, folded, time};
use crate::Error;

/// The most results of a study that is filled from sheets. An import holds the rows and the stored
/// trials in memory, at about 2 kB for each pair.
const MOST_RESULTS: usize = 250_000;
/// What an empty cell means among choices.
pub(crate) const NONE: &str = "none";
/// Ways to say that there is no number.
const MISSING: [&str; 13] =
    ["", "n/a", "n.a.", "na", "#n/a", "null", "none", "-", "--", "–", "—", "?", "tbd"];
/// Ways to say that an experiment has not been run yet.
const PENDING: [&str; 17] = [
    "pending",
    "planned",
    "queued",
    "scheduled",
    "running",
    "ongoing",
    "in progress",
    "waiting",
    "todo",
    "to do",
    "to run",
    "tba",
    "not run",
    "not yet",
    "not run yet",
    "…",
    "...",
];
/// Ways to say that there was too little to measure.
const UNDETECTED: [&str; 12] = [
    "nd",
    "n.d.",
    "n.d",
    "n/d",
    "nr",
    "n.r.",
    "trace",
    "traces",
    "bdl",
    "lod",
    "loq",
    "not detected",
];
/// Ways to say that an evaluation failed.
const FAILED: [&str; 11] = [
    "failed",
    "fail",
    "failure",
    "error",
    "crash",
    "crashed",
    "nan",
    "inf",
    "-inf",
    "infinity",
    "-infinity",
];

/// The cells that have turned out to leave a conditional variable without a setting, by column and
/// text. Each would otherwise be held against all choices again, in every row.
pub(crate) type Blanks = HashSet<(usize, String)>;

fn is_among(words: &[&str], cell: &str) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell gives a bound or an estimate in place of a number.
pub(crate) fn is_censored(cell: &str) -> bool {
    is_among(&UNDETECTED, cell) || cell.starts_with(['<', '>', '≤', '≥', '~', '≈'])
}

impl Row {
    pub(crate) fn is_missing(&self, column: usize) -> bool {
        is_among(&MISSING, self.cell(column)) || is_among(&PENDING, self.cell(column))
    }

    fn says_failed(&self, column: usize) -> bool {
        is_among(&FAILED, self.cell(column))
    }

    /// Whether the cell says that its number is missing, or that the evaluation failed.
    pub(crate) fn stands_for_number(&self, column: usize) -> bool {
        self.is_missing(column) || self.says_failed(column)
    }

    /// Whether a cell that needs a number has none. pandas writes `nan` for that.
    pub(crate) fn lacks_number(&self, column: usize) -> bool {
        self.is_missing(column) || self.cell(column).eq_ignore_ascii_case("nan")
    }

    /// For a row that has been run: whether one of the objectives' `columns` says that it failed,
    /// or none has a number. Beside another's number, `nan` only says that one was not measured.
    pub(crate) fn has_failed(&self, columns: &[usize]) -> bool {
        self.is_failure
            || columns.iter().all(|&column| self.stands_for_number(column))
            || columns.iter().any(|&column| self.says_failed(column) && !self.lacks_number(column))
    }

    /// Whether the cell is a number without a unit.
    pub(super) fn is_number(&self, column: usize) -> bool {
        read(self.cell(column)) != Reading::Neither
    }

    /// Whether the cell is a number in any form: bare, with a unit or a spread, or a length of time.
    pub(super) fn is_quantity(&self, column: usize) -> bool {
        let cell = self.cell(column);
        let value = split_spread(cell).map_or(cell, |(value, _)| value);
        read(value) != Reading::Neither
            || split_unit(value).is_some()
            || time::length(value).is_some()
    }

    /// Whether a cell has what only an experiment's would: a quantity, a bound, `failed` or `pending`.
    pub(super) fn is_experiment(&self) -> bool {
        self.filled().any(|(column, cell)| {
            self.is_quantity(column)
                || self.says_failed(column)
                || is_among(&PENDING, cell)
                || is_censored(cell)
        })
    }

    pub(super) fn has_number(&self) -> bool {
        self.filled().any(|(column, _)| self.is_number(column))
    }
}

impl Sheet {
    pub(super) fn reading(&self, row: &Row, column: usize) -> Reading {
        let time = self.time_units.get(&column).and_then(|unit| unit.read(row.cell(column)));
        if let Some(number) = time {
            return Reading::One(number, None);
        }
        let numeral = self.numeral(row, column);
        match read(numeral) {
            Reading::Neither if self.expects_percent(column) => read_among_percentages(numeral),
            reading => reading,
        }
    }

    pub(crate) fn is_number(&self, row: &Row, column: usize) -> bool {
        self.reading(row, column) != Reading::Neither
    }

    pub(crate) fn number(&self, row: &Row, column: usize) -> Result<Number, Error> {
        let cell = self.numeral(row, column);
        match self.reading(row, column) {
            Reading::One(number, _) => Ok(number),
            Reading::Either(point, comma) => match self.decimal(column, cell) {
                Some(Decimal::Point) => Ok(point),
                Some(Decimal::Comma) => Ok(comma),
                None => Err(self.fault_at(row, column, format!("`{cell}` could be {} or {}: write it without grouping, or with one more decimal", point.value, comma.value))),
            },
            Reading::Neither => Err(self.fault(self.no_number(row, column))),
        }
    }

    fn no_number(&self, row: &Row, column: usize) -> String {
        let place = self.place(row, column);
        match row.cell(column) {
            "" => format!("{place}: it is empty, but needs a number"),
            cell if split_spread(cell).is_some_and(|(value, spread)| {
                read(value) != Reading::Neither && read(spread) != Reading::Neither
            }) =>
            {
                format!(
                    "{place}: in `{}`, the spread's % sign or exponent may or may not hold for the value: write the value alone",
                    slopewise::Error::excerpt(cell)
                )
            }
            cell => format!("{place}: `{}` is not a number", slopewise::Error::excerpt(cell)),
        }
    }

    /// One error for all those of `cells` that are no numbers, which says what to write.
    pub(crate) fn check_numbers<'a>(
        &self,
        cells: impl Iterator<Item = (&'a Row, usize)>,
    ) -> Result<(), Error> {
        let faulty: Vec<(&Row, usize)> =
            cells.filter(|&(row, column)| !self.is_number(row, column)).collect();
        if faulty.is_empty() {
            return Ok(());
        }
        let mut lines: Vec<String> = faulty
            .iter()
            .take(MOST_LISTED)
            .map(|&(row, column)| self.no_number(row, column))
            .collect();
        if faulty.len() > MOST_LISTED {
            lines.push(format!("and {} more such cells", faulty.len() - MOST_LISTED));
        }
        let any =
            |holds: fn(&Row, usize) -> bool| faulty.iter().any(|&(row, column)| holds(row, column));
        if any(|row, column| is_censored(row.cell(column))) {
            lines.push("For a bound or a trace, write your best estimate: 0 or half the limit for `<0.1` and `n.d.`, 90 or more for `≥90`.".into());
        }
        if any(Self::has_unit) {
            lines.push("A column must have the same unit in every cell, or in none.".into());
        }
        if any(Row::lacks_number) {
            lines.push(
                "Fill in what is missing, or leave out those rows with --skip-incomplete.".into(),
            );
        }
        if any(|row, column| !row.lacks_number(column)) {
            lines.push("Write a number in each. A result can also be `failed`, or empty if it has not been run. With `suggest` and `init`, --ignore leaves out a column, and --parameter takes one of numbers and words as choices.".into());
        }
        Err(self.fault(lines.join("\n")))
    }

    /// Says that the spreads in a column of results are not used, if it has any.
    pub(crate) fn on_spreads(&self, column: usize) -> Option<String> {
        let has_spread = |row: &&Row| split_spread(row.cell(column)).is_some();
        let row = self.rows.iter().filter(has_spread).find(|row| self.is_number(row, column))?;
        Some(format!(
            "{}: of `{}` and the like, the number before the spread is read; a column `{NOISE}` can give each result's standard deviation",
            self.place(row, column),
            row.cell(column)
        ))
    }

    /// The rows that have been run, by what the objectives' `columns` say. More than a study can hold are refused.
    pub(crate) fn finished_rows(&self, columns: &[usize]) -> Result<Vec<&Row>, Error> {
        let state = self.column("state");
        let has_run = |row: &&Row| {
            row.is_failure
                || columns.iter().any(|&column| !row.is_missing(column))
                || state.is_some_and(|state| row.says_failed(state))
        };
        let rows: Vec<&Row> = self.rows.iter().filter(has_run).collect();
        let results = rows.iter().filter(|row| !row.has_failed(columns)).count();
        self.check_results(results).map(|()| rows)
    }

    pub(crate) fn check_results(&self, count: usize) -> Result<(), Error> {
        let limit = MOST_RESULTS.min(slopewise::limits::RESULTS);
        if count <= limit {
            return Ok(());
        }
        Err(self.fault(format!("{count} results are more than the limit of {limit} for a study that is filled from sheets")))
    }

    /// The cells of the objectives that should be numbers, in rows that have been run.
    pub(crate) fn result_cells<'a>(rows: &[&'a Row], columns: &[usize]) -> Vec<(&'a Row, usize)> {
        let cells = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)));
        cells.filter(|(row, column)| !row.is_failure && !row.stands_for_number(*column)).collect()
    }

    /// The settings of `variables`, from their `columns`. A conditional one's cell may be empty.
    pub(crate) fn settings(
        &self,
        row: &Row,
        variables: &[Parameter],
        columns: &[usize],
        blanks: &mut Blanks,
    ) -> Result<Params, Error> {
        let mut settings = Vec::new();
        for (variable, &column) in variables.iter().zip(columns) {
            let may_be_blank = variable.when().is_some() && row.lacks_number(column);
            let cell = || (column, row.raw(column).to_owned());
            if may_be_blank && blanks.contains(&cell()) {
                continue;
            }
            match self.setting(row, column, variable) {
                Err(_) if may_be_blank => _ = blanks.insert(cell()),
                setting => settings.push((variable.name(), setting?)),
            }
        }
        Ok(settings.into_iter().collect())
    }

    /// The setting of a known variable.
    pub(crate) fn setting(
        &self,
        row: &Row,
        column: usize,
        variable: &Parameter,
    ) -> Result<Value, Error> {
        if variable.range().choices().is_some() {
            return self.choice(row, column, variable).cloned();
        }
        self.check_saved(column)?;
        let number = self.number(row, column)?;
        let inside = |x: f64| ends(variable).contains(&x);
        if number.percent && !inside(number.value) && inside(100.0 * number.value) {
            let cell = row.cell(column);
            let message = format!(
                "`{cell}` means {}, which is outside the range: leave out the % sign",
                number.value
            );
            return Err(self.fault_at(row, column, message));
        }
        Ok(Value::Real(number.value))
    }

    /// The choice that is spelled as the cell is, or else the only one that is spelled like it.
    fn choice<'a>(
        &self,
        row: &Row,
        column: usize,
        variable: &'a Parameter,
    ) -> Result<&'a Value, Error> {
        let choices = variable.range().choices().unwrap_or_default();
        let raw = row.raw(column);
        let cell = row.cell(column);
        let unquoted = cell.trim_matches('"');
        let printed_as = |spelling: &str| Some(&choices[variable.index_of(&spelling.into())?]);
        let exactly =
            |spelling: &str| printed_as(spelling).filter(|choice| matches!(choice, Value::Text(_)));
        let spellings = [crate::inert::unguarded(raw), cell, raw, unquoted];
        if let Some(choice) = spellings.into_iter().find_map(exactly) {
            return Ok(choice);
        }
        let number = self.number(row, column).ok().map(|number| number.value);
        if let Some(choice) = printed_as(cell).filter(|choice| choice.as_real() == number) {
            return Ok(choice);
        }
        // A whole number keeps its last digits, which may be all that tells two identifiers apart.
        let whole = cell.parse::<i64>().ok();
        let has_number = |choice: &Value| match (choice, whole) {
            (Value::Integer(choice), Some(whole)) => *choice == whole,
            _ => number.is_some() && choice.as_real() == number,
        };
        let spelling = folded(if cell.is_empty() { NONE } else { cell });
        let alike = |choice: &&Value| {
            folded(&choice.to_string()) == spelling
                || has_number(choice)
                || (**choice == Value::Null && spelling == NONE)
        };
        let mut found: Vec<&Value> = choices.iter().filter(alike).collect();
        // A spreadsheet saves `1:30` as `1:30:00`.
        if let Some(seconds) = time::seconds(cell).filter(|_| found.is_empty()) {
            found.extend(
                choices.iter().filter(|it| time::seconds(&it.to_string()) == Some(seconds)),
            );
        }
        match found[..] {
            [choice] => Ok(choice),
            _ if cell.is_empty() => {
                let message = format!(
                    "it is empty, and `{NONE}` is not among the choices: fill it in, or leave out such rows with --skip-incomplete"
                );
                Err(self.fault_at(row, column, message))
            }
            _ => {
                let known = choices.iter().map(Value::to_string);
                Err(self.fault_at(row, column, slopewise::Error::unknown("choice", cell, known)))
            }
        }
    }
}

/// The least and the greatest number of a variable that is no choice.
pub(crate) fn ends(variable: &Parameter) -> std::ops::RangeInclusive<f64> {
    let ends: Vec<f64> = variable.spread(2).iter().filter_map(Value::as_real).collect();
    *ends.first().unwrap_or(&f64::NAN)..=*ends.last().unwrap_or(&f64::NAN)
}
