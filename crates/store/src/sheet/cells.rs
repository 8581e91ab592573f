//! What the cells of a sheet mean.

use slopewise::{Outcome, Parameter, Value};

use super::number::{Decimal, Reading, read};
use super::{Number, Row, Sheet, folded};
use crate::Error;

/// Ways to say that there is no number yet.
const MISSING: [&str; 13] =
    ["", "n/a", "n.a.", "na", "#n/a", "null", "none", "-", "--", "–", "—", "?", "tbd"];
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

impl Row {
    pub(crate) fn is_missing(&self, column: usize) -> bool {
        MISSING.iter().any(|word| word.eq_ignore_ascii_case(self.cell(column)))
    }

    /// Whether the cell says that its number is missing, or that the evaluation failed.
    pub(super) fn stands_for_number(&self, column: usize) -> bool {
        self.is_missing(column) || FAILED.contains(&folded(self.cell(column)).as_str())
    }

    pub(crate) fn is_number(&self, column: usize) -> bool {
        read(self.cell(column)) != Reading::Neither
    }
}

impl Sheet {
    pub(crate) fn number(&self, row: &Row, column: usize) -> Result<Number, Error> {
        let cell = row.cell(column);
        match read(cell) {
            Reading::One(number, _) => Ok(number),
            Reading::Either(point, comma) => match self.decimal(column, cell) {
                Some(Decimal::Point) => Ok(point),
                Some(Decimal::Comma) => Ok(comma),
                None => Err(self.fault_at(row, column, format!("`{cell}` could be {} or {}: write it without grouping, or with one more decimal", point.value, comma.value))),
            },
            Reading::Neither if cell.is_empty() => Err(self.fault_at(row, column, "it is empty, but needs a number")),
            Reading::Neither => Err(self.fault_at(row, column, format!("`{cell}` is not a number"))),
        }
    }

    /// Whether a column's numbers are percentages. It is an error if only some are, 0 apart.
    pub(crate) fn in_percent(&self, column: usize) -> Result<bool, Error> {
        let marked = |row: &Row| row.cell(column).ends_with('%') && row.is_number(column);
        let Some(first) = self.rows.iter().find(|row| marked(row)) else { return Ok(false) };
        match self.rows.iter().find(|row| {
            !marked(row) && self.number(row, column).is_ok_and(|number| number.value != 0.0)
        }) {
            Some(bare) => Err(self.fault_at(
                bare,
                column,
                format!(
                    "`{}` has no % sign, but `{}` in row {} has: write them alike",
                    bare.cell(column),
                    first.cell(column),
                    first.line
                ),
            )),
            None => Ok(true),
        }
    }

    /// The objective's cell; none if the experiment has not been run.
    pub(crate) fn outcome(&self, row: &Row, column: usize) -> Result<Option<Outcome>, Error> {
        let failed = |column: usize| FAILED.contains(&folded(row.cell(column)).as_str());
        if failed(column) || (row.is_missing(column) && self.column("state").is_some_and(failed)) {
            return Ok(Some(Outcome::failed("marked as failed in a sheet")));
        }
        if row.is_missing(column) {
            Ok(None)
        } else {
            Ok(Some(Outcome::value(self.number(row, column)?.value)))
        }
    }

    /// The setting of a known variable, and how far rounding in the sheet may have moved it.
    pub(crate) fn setting(
        &self,
        row: &Row,
        column: usize,
        variable: &Parameter,
    ) -> Result<(Value, f64), Error> {
        let (cell, range) = (row.cell(column), variable.range());
        let Some(choices) = range.choices() else {
            let number = self.number(row, column)?;
            let inside = |x: f64| matches!(variable.spread(2)[..], [ref low, ref high] if low.as_real() <= Some(x) && Some(x) <= high.as_real());
            if number.percent && !inside(number.value) && inside(100.0 * number.value) {
                return Err(self.fault_at(
                    row,
                    column,
                    format!(
                        "`{cell}` means {}, which is outside the range: leave out the % sign",
                        number.value
                    ),
                ));
            }
            return Ok((Value::Real(number.value), 0.5 * number.resolution));
        };
        let exact = choices
            .iter()
            .find(|choice| if let Value::Text(text) = choice { text == cell } else { false });
        if let Some(choice) = exact {
            return Ok((choice.clone(), 0.0));
        }
        let number = self.number(row, column).ok().map(|number| number.value);
        let alike = |choice: &&Value| {
            folded(&choice.to_string()) == folded(cell)
                || (number.is_some() && choice.as_real() == number)
        };
        match choices.iter().filter(alike).collect::<Vec<_>>()[..] {
            [choice] => Ok((choice.clone(), 0.0)),
            _ => Err(self.fault_at(
                row,
                column,
                slopewise::Error::unknown("choice", cell, choices.iter().map(Value::to_string)),
            )),
        }
    }
}
