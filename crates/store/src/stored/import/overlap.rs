//! Whether a sheet's rows are copies of stored trials, or the same experiments run again.
//!
//! Experiments that are run again agree here and there by chance, the more often the fewer digits
//! their results have. So the rows that agree are weighed against those that do not.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::entry::Entry;
use super::index::{Index, holds};
use super::rounding::{ANY, Slack};
use super::sheet_file::SheetFile;
use crate::stored::Record;

/// Controls repeat their results by nature, so fewer different ones than this prove nothing.
const FEWEST_TELLING_RESULTS: usize = 3;
/// A run of rows that all agree is a copy from this length on, however few digits they have.
const LONG_OVERLAP: usize = 20;
/// Fewer rows than one in this many may be the mistakes in a sheet.
const FEW_IN: usize = 10;
/// Fewer rows than one in this many may be a plate's controls, which take up to two columns of twelve.
const CONTROLS_IN: usize = 6;
/// So many mistakes may be mended at once in a sheet, however short.
const USUAL_EDITS: usize = 3;
/// Results are taken to have noise of this share of their interquartile range, unless rows show
/// less. It is on the low side, which makes agreement by chance look likely.
const NOISE_SHARE: f64 = 0.1;
/// Agreement that a second run would reach less often than this is no chance.
const UNLIKELY: f64 = 1e-3;
/// The chance below which agreement is no chance, for rows that may be controls. Their results may
/// be nominal ones, such as 12.5, which recur without any chance, so it takes the digits of a
/// measurement to rule that out.
const UNLIKELY_FOR_CONTROLS: f64 = 1e-9;

/// The stored trials that a sheet holds copies of.
#[derive(Default)]
pub(super) struct Copies<'a> {
    /// The earlier sheets of which this sheet is a later version.
    pub(super) sheets: BTreeSet<&'a str>,
    /// Whether the sheet has copies of trials that came from no sheet.
    pub(super) has_told: bool,
}

/// A sheet's rows beside the stored trials.
pub(super) struct Comparison<'a> {
    pub(super) entries: &'a [Entry<'a>],
    pub(super) records: &'a [Record],
    /// Each record's [coordinates](super::entry::coordinates).
    pub(super) points: &'a [Vec<f64>],
}

/// The finished trials of one earlier sheet, or those of none.
#[derive(Default)]
struct Source {
    records: Vec<usize>,
    /// The entries that agree with one of the source's trials.
    entries: Vec<usize>,
}

/// What the rows have in common with a [`Source`], as pairs of an entry and a record.
struct Overlap {
    /// The pairs that have the same settings and value.
    agreeing: Vec<(usize, usize)>,
    /// The pairs that do not agree, but have the same settings or the same name.
    differing: Vec<(usize, usize)>,
}

/// What most of the rows that agree are called, beside their trials.
enum Names {
    /// The rows have their trials' names, or one of each pair has no name.
    Kept,
    /// The rows have other numbers, which says little, since rows are renumbered when they are
    /// pasted or sorted.
    Renumbered,
    /// The rows have other names, as other samples would.
    New,
}

impl<'a> Comparison<'a> {
    /// Finds the stored trials that the sheet holds copies of. No row counts as a copy twice, so a
    /// day that agrees in part with the one before is only itself.
    pub(super) fn copies(&self, finished: &Index<'_>, sheet_file: &SheetFile) -> Copies<'a> {
        let mut sources = self.sources(finished);
        let told = sources.remove(&None);
        let mut is_free = vec![true; self.entries.len()];
        let mut sheets: Vec<(&str, Source)> =
            sources.into_iter().filter_map(|(label, source)| Some((label?, source))).collect();
        sheets.sort_by_cached_key(|(_, source)| {
            let Overlap { agreeing, differing } = self.overlap(source, &is_free);
            Reverse(agreeing.len() as i64 - differing.len() as i64)
        });
        let mut copies = Copies::default();
        for (label, source) in sheets {
            let overlap = self.overlap(&source, &is_free);
            if self.is_same_sheet(&overlap, &source, sheet_file.holds(label)) {
                copies.sheets.insert(label);
                for &(entry, _) in &overlap.agreeing {
                    is_free[entry] = false;
                }
            }
        }
        copies.has_told = told.is_some_and(|source| {
            let overlap = self.overlap(&source, &is_free);
            overlap.agreeing.len() > overlap.differing.len()
                && (overlap.differing.is_empty() || self.chance(&overlap, &source) < UNLIKELY)
        });
        copies
    }

    /// The entries that give every setting, and so can be told by those.
    fn complete(&self) -> impl Iterator<Item = usize> {
        (0..self.entries.len()).filter(|&entry| self.entries[entry].gaps().next().is_none())
    }

    /// The sources with which some row agrees, by their sheets' labels.
    fn sources(&self, finished: &Index<'_>) -> BTreeMap<Option<&'a str>, Source> {
        let mut sources: BTreeMap<Option<&str>, Source> = BTreeMap::new();
        for entry in self.complete() {
            for record in finished.within(self.entries[entry].intervals(Slack::WIDE)) {
                let source = sources.entry(self.records[record].sheet.as_deref()).or_default();
                if source.entries.last() != Some(&entry) {
                    source.entries.push(entry);
                }
            }
        }
        for (index, record) in self.records.iter().enumerate() {
            if let Some(source) = sources.get_mut(&record.sheet.as_deref()) {
                source.records.extend(record.trial.outcome().map(|_| index));
            }
        }
        sources
    }

    fn overlap(&self, source: &Source, is_free: &[bool]) -> Overlap {
        let by_name: HashMap<&str, usize> = (source.records.iter())
            .filter_map(|&record| Some((self.records[record].label.as_deref()?, record)))
            .collect();
        let namesake = |entry: usize| by_name.get(self.entries[entry].label?).copied();
        let mut left: HashSet<usize> = source.records.iter().copied().collect();

        let index = Index::new(self.points, &source.records);
        let mut agreeing = Vec::new();
        for &entry in source.entries.iter().filter(|&&entry| is_free[entry]) {
            let row = &self.entries[entry];
            let named = namesake(entry).filter(|&record| row.agrees_with(&self.points[record]));
            let mut alike = named.into_iter().chain(index.within(row.intervals(Slack::WIDE)));
            agreeing.extend(alike.find(|record| left.remove(record)).map(|record| (entry, record)));
        }

        let paired: HashSet<usize> = agreeing.iter().map(|&(entry, _)| entry).collect();
        let unpaired: Vec<usize> =
            source.records.iter().copied().filter(|record| left.contains(record)).collect();
        let index = Index::new(self.points, &unpaired);
        let mut differing = Vec::new();
        for entry in self.complete().filter(|entry| is_free[*entry] && !paired.contains(entry)) {
            if left.is_empty() {
                break;
            }
            let mut alike =
                index.within(self.entries[entry].at_settings(ANY)).chain(namesake(entry));
            differing
                .extend(alike.find(|record| left.remove(record)).map(|record| (entry, record)));
        }
        Overlap { agreeing, differing }
    }

    fn is_same_sheet(&self, overlap: &Overlap, source: &Source, is_same_file: bool) -> bool {
        let agreeing = overlap.agreeing.len();
        let shorter = source.records.len().min(self.entries.len());
        let is_long = agreeing >= LONG_OVERLAP;
        if agreeing <= overlap.differing.len() {
            return false;
        }
        let may_be_controls = CONTROLS_IN * agreeing < shorter && !is_long;
        let unlikely = if may_be_controls { UNLIKELY_FOR_CONTROLS } else { UNLIKELY };
        let is_beyond_chance = self.chance(overlap, source) < unlikely;
        let is_varied = self.results(overlap).len() >= FEWEST_TELLING_RESULTS;
        let is_large = 2 * agreeing > shorter || (is_long && is_varied);
        let is_unchanged = overlap.differing.is_empty();
        match self.naming(overlap) {
            Names::Kept => {
                is_beyond_chance || (is_large && self.looks_edited(overlap, is_same_file))
            }
            Names::Renumbered => is_beyond_chance || (is_large && is_unchanged),
            Names::New => is_beyond_chance && is_unchanged,
        }
    }

    /// Whether the rows that differ are few enough to be mended mistakes. In another file, several
    /// with other results at the same settings are just what a short second run looks like.
    fn looks_edited(&self, overlap: &Overlap, is_same_file: bool) -> bool {
        let may_be_rerun = |&(entry, record): &(usize, usize)| {
            holds(&self.entries[entry].at_settings(ANY), &self.points[record])
        };
        let edits = overlap.differing.len();
        edits <= (overlap.agreeing.len() / FEW_IN).max(1)
            || (edits <= USUAL_EDITS
                && (is_same_file || !overlap.differing.iter().any(may_be_rerun)))
    }

    fn naming(&self, overlap: &Overlap) -> Names {
        let names = overlap.agreeing.iter().filter_map(|&(entry, record)| {
            let name = self.entries[entry].label.filter(|name| !name.is_empty())?;
            Some([name, self.records[record].label.as_deref()?])
        });
        let changed: Vec<[&str; 2]> = names.filter(|[name, stored]| name != stored).collect();
        let is_number = |name: &&str| name.chars().all(char::is_numeric);
        if 2 * changed.len() <= overlap.agreeing.len() {
            Names::Kept
        } else if changed.iter().flatten().any(is_number) {
            Names::Renumbered
        } else {
            Names::New
        }
    }

    /// For each different value among the rows that agree, the width of the interval that rounds to it.
    /// Zeros that end the decimals do not narrow that, since a format pads a nominal 50 to `50.000`.
    fn results(&self, overlap: &Overlap) -> Vec<f64> {
        let rows =
            overlap.agreeing.iter().filter_map(|&(entry, _)| self.entries[entry].key_value());
        let widths: BTreeMap<u64, f64> = rows
            .map(|value| {
                let interval = value.interval(Slack::WIDE);
                let width = interval.end() - interval.start();
                (value.number.to_bits(), width.max(last_place(value.number)))
            })
            .collect();
        widths.into_values().collect()
    }

    /// How likely a second run is to agree so often. One result recurs with a chance of about
    /// cᵢ = its rounding over the noise, and some k of k + d do with one of about C(k + d, k) Π cᵢ.
    /// Equal values count once, since a limit such as 0 or 100% is reached again and again.
    fn chance(&self, overlap: &Overlap, source: &Source) -> f64 {
        let widths = self.results(overlap);
        let stored = |record: usize| super::entry::measured_value(&self.points[record]);
        let gap = |&(entry, record): &(usize, usize)| {
            Some((self.entries[entry].key_value()?.number - stored(record)?).abs())
        };
        let values = source.records.iter().filter_map(|&record| stored(record));
        let Some([low, _, high]) = quartiles(values) else { return 1.0 };
        let usual_gap = quartiles(overlap.differing.iter().filter_map(gap)).map(|[_, it, _]| it);
        let noise = usual_gap.into_iter().fold(NOISE_SHARE * (high - low), f64::min);
        let differing = overlap.differing.len() as f64;
        let mut log_chance: f64 = 0.0;
        for (width, count) in widths.iter().zip(1u32..) {
            let chance = if *width < noise { width / noise } else { 1.0 };
            log_chance += (chance * (1.0 + differing / f64::from(count))).ln();
        }
        if widths.len() < FEWEST_TELLING_RESULTS { 1.0 } else { log_chance.exp() }
    }
}

/// The place value of a number's last decimal that is not zero, or 1 if it is whole.
fn last_place(number: f64) -> f64 {
    let decimals = number.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len());
    0.1f64.powi(decimals as i32)
}

fn quartiles(values: impl Iterator<Item = f64>) -> Option<[f64; 3]> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some([values[last / 4], values[last / 2], values[last - last / 4]])
}
