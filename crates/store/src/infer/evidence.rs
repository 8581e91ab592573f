//! What is known of a sheet's columns before any has a verdict.

use std::collections::BTreeMap;

use super::profile::{Content, FEWEST_VALUES, Profile};
use super::results::{self, Tie};
use super::verdict::{self, Role};
use crate::sheet::exports::{Mark, Settings};
use crate::sheet::{Row, Sheet};

/// A column whose correlation with an objective is this strong moves with it.
const STRONG_CORRELATION: f64 = 0.6;
/// The most values of a column in which a gap is taken for one more choice.
const MOST_LEVELS: usize = 20;
/// This many names are in alphabetical order by chance once in 120 times.
const FEWEST_SORTED: usize = 5;

/// The columns whose role the user has given.
pub(super) struct Declared {
    pub(super) settings: Vec<usize>,
    pub(super) outcomes: Vec<usize>,
}

pub(super) struct Evidence<'a> {
    pub(super) sheet: &'a Sheet,
    /// The rows that have been run.
    pub(super) rows: Vec<&'a Row>,
    pub(super) objectives: &'a [usize],
    pub(super) declared: Declared,
    profiles: Vec<Profile>,
    /// How many columns but the objectives have a name.
    pub(super) named_columns: usize,
    /// The column that names the steps that made the trials.
    pub(super) origin: Option<usize>,
    /// The columns from which an objective was calculated.
    pub(super) ties: BTreeMap<usize, Tie>,
    /// In an export, the column at which the names start through the alphabet a second time, and
    /// whether that is beyond chance.
    pub(super) second_alphabet: Option<(usize, bool)>,
    /// The first column that may be a setting.
    pub(super) first_setting: Option<usize>,
    /// Whether any column that may be a setting has values as people choose them.
    has_round_setting: bool,
}

impl<'a> Evidence<'a> {
    /// The evidence on the `columns` that need a verdict.
    pub(super) fn gather(
        sheet: &'a Sheet,
        rows: Vec<&'a Row>,
        objectives: &'a [usize],
        declared: Declared,
        columns: &[usize],
    ) -> Self {
        let is_setting = |column: usize| {
            let is_marked =
                sheet.export.as_ref().is_some_and(|it| it.marks[column] == Mark::Setting);
            is_marked || declared.settings.contains(&column)
        };
        let profile = |column| Profile::of(sheet, &rows, column, is_setting(column));
        let mut evidence = Self {
            profiles: (0..sheet.header.len()).map(profile).collect(),
            named_columns: columns.iter().filter(|&&it| !sheet.header[it].is_empty()).count(),
            origin: sheet.origin_column(objectives),
            ties: BTreeMap::new(),
            second_alphabet: second_alphabet(sheet, objectives),
            first_setting: None,
            has_round_setting: false,
            sheet,
            rows,
            objectives,
            declared,
        };
        evidence.ties = results::ties(&evidence, &evidence.possible_settings(columns));
        let settings = evidence.possible_settings(columns);
        evidence.first_setting = settings.first().copied();
        evidence.has_round_setting = settings.iter().any(|&column| {
            let profile = evidence.profile(column);
            profile.distinct > 1 && !profile.is_fine()
        });
        evidence
    }

    fn possible_settings(&self, columns: &[usize]) -> Vec<usize> {
        let is_possible = |&column: &usize| {
            verdict::wherever_it_stands(self, column).is_none_or(|it| it.role == Role::Setting)
        };
        columns.iter().copied().filter(is_possible).collect()
    }

    pub(super) fn name(&self, column: usize) -> &'a str {
        &self.sheet.header[column]
    }

    pub(super) fn profile(&self, column: usize) -> &Profile {
        &self.profiles[column]
    }

    /// Whether the sheet is the export of a search, whose gaps all have a meaning.
    pub(super) fn is_search(&self) -> bool {
        self.sheet.export.as_ref().is_some_and(|export| export.tool.is_search)
    }

    pub(super) fn has_few_levels(&self, column: usize) -> bool {
        self.profile(column).distinct <= MOST_LEVELS
    }

    /// Makes choices of a column's numbers, so that a gap is one more.
    pub(super) fn take_as_choices(&mut self, column: usize) {
        if self.is_numeric(column) {
            self.profiles[column].content = Content::Mixed;
        }
    }

    pub(super) fn is_numeric(&self, column: usize) -> bool {
        self.profile(column).content == Content::Numbers
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> {
        self.rows.iter().map(move |row| row.cell(column))
    }

    pub(super) fn value(&self, row: &Row, column: usize) -> Option<f64> {
        self.sheet.is_number(row, column).then_some(())?;
        Some(self.sheet.number(row, column).ok()?.value)
    }

    pub(super) fn is_after_objectives(&self, column: usize) -> bool {
        self.objectives.iter().all(|&objective| objective < column)
    }

    /// Whether the cells of all rows, run or not, go up by one from 0 or 1.
    pub(super) fn counts_up(&self, column: usize) -> bool {
        let cells = self.sheet.rows.iter().map(|row| row.cell(column).parse::<u64>().ok());
        cells.collect::<Option<Vec<u64>>>().is_some_and(|counts| {
            counts[0] <= 1 && counts.is_sorted_by(|a, b| a.checked_add(1) == Some(*b))
        })
    }

    /// Whether some rows have settings and no result, and all without one lack this column's number too.
    pub(super) fn is_filled_with_results(&self, column: usize) -> bool {
        let rows = || self.sheet.rows.iter().chain(&self.sheet.unfinished);
        let has_none = |row: &Row| self.objectives.iter().all(|&it| row.lacks_number(it));
        let marks = self.sheet.export.iter().flat_map(|export| export.marks.iter().enumerate());
        let has_settings = |row: &Row| {
            marks.clone().any(|(it, mark)| {
                *mark == Mark::None && self.sheet.is_number(row, it) && !self.name(it).is_empty()
            })
        };
        self.is_numeric(column)
            && rows().any(|row| has_none(row) && has_settings(row))
            && rows().all(|row| row.lacks_number(column) == has_none(row))
    }

    /// Whether the column rises or falls with an objective.
    pub(super) fn follows_objective(&self, column: usize) -> bool {
        self.objectives.iter().any(|&objective| {
            let pair = |row: &&Row| self.value(row, column).zip(self.value(row, objective));
            let pairs: Vec<(f64, f64)> = self.rows.iter().filter_map(pair).collect();
            pairs.len() > FEWEST_VALUES && correlation(&pairs).abs() >= STRONG_CORRELATION
        })
    }

    /// Whether the column has two of three signs, where another has round numbers: an instrument's
    /// digits, scattered values, and moving with an objective. A setting may well have one.
    pub(super) fn looks_measured(&self, column: usize) -> bool {
        let profile = self.profile(column);
        let is_scattered = 2 * profile.distinct > profile.filled || profile.has_uneven_repeats;
        self.has_round_setting
            && self.rows.len() > FEWEST_VALUES
            && !profile.is_round()
            && match (profile.is_fine(), is_scattered) {
                (true, true) => true,
                (false, false) => false,
                _ => self.follows_objective(column),
            }
    }
}

/// Pearson's correlation, which is NaN if either side is constant.
fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        pairs.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / pairs.len() as f64
    };
    let mean_x = mean(&|x, _| x);
    let mean_y = mean(&|_, y| y);
    let variances = mean(&|x, _| (x - mean_x).powi(2)) * mean(&|_, y| (y - mean_y).powi(2));
    mean(&|x, y| (x - mean_x) * (y - mean_y)) / variances.sqrt()
}

fn second_alphabet(sheet: &Sheet, objectives: &[usize]) -> Option<(usize, bool)> {
    let export = sheet.export.as_ref().filter(|it| it.tool.settings == Settings::First)?;
    let is_unmarked = |&it: &usize| export.marks[it] == Mark::None && !sheet.header[it].is_empty();
    let last = *objectives.iter().min()?;
    let columns: Vec<usize> = (0..=last).filter(is_unmarked).collect();
    let in_order = |&a: &usize, &b: &usize| {
        let [a, b] = [a, b].map(|column| &sheet.header[column]);
        a <= b || a.to_lowercase() <= b.to_lowercase()
    };
    match columns.chunk_by(in_order).collect::<Vec<_>>()[..] {
        // Two names are in order half of the time.
        [settings, results] if settings.len() > 2 => {
            Some((results[0], settings.len() >= FEWEST_SORTED))
        }
        _ => None,
    }
}
