//! Which stored trial each row of a sheet is.
//!
//! A row is the trial that its `trial` cell names; or else the one that it became when this sheet
//! was imported before; or else a pending one with its settings. No trial is two rows, so
//! replicates are kept. `docs/sheets.md` has the same rule for users.

use std::collections::{BTreeSet, HashMap};

use slopewise::State;

use super::entry::{Entry, NO_RESULT};
use super::index::{Index, holds};
use super::overlap::Comparison;
use super::rounding::{ANY, Slack};
use super::sheet_file::SheetFile;
use crate::stored::Record;

pub(super) struct Pairing<'a> {
    entries: &'a [Entry<'a>],
    /// The stored trials, in the order of their numbers.
    records: &'a [Record],
    /// Each record's [coordinates](super::entry::coordinates).
    points: &'a [Vec<f64>],
    /// For each entry, the index of its record.
    pub(super) pairs: Vec<Option<usize>>,
    taken: Vec<bool>,
    /// The earlier sheets of which this is a later version.
    pub(super) continued: BTreeSet<&'a str>,
    /// Whether rows may be copies of trials that came from no sheet.
    has_told: bool,
}

/// Whether a row has the settings of the trial at `point`, or lacks some and so has only its number to go by.
fn may_be(entry: &Entry<'_>, point: &[f64]) -> bool {
    entry.gaps().next().is_some() || holds(&entry.at_settings(ANY), point)
}

impl<'a> Pairing<'a> {
    fn unpaired(&Comparison { entries, records, points }: &Comparison<'a>) -> Self {
        Self {
            entries,
            records,
            points,
            pairs: vec![None; entries.len()],
            taken: vec![false; records.len()],
            continued: BTreeSet::new(),
            has_told: false,
        }
    }

    /// The pairing of a sheet whose results are all new, so that a row can only be a pending trial.
    pub(super) fn of_new_results(comparison: &Comparison<'a>) -> Self {
        let mut pairing = Self::unpaired(comparison);
        let has_users_numbers = pairing.misnames_a_trial();
        pairing.pair(0..comparison.entries.len(), |pairing, entry| {
            let is_pending =
                |record: usize| pairing.records[record].trial.state() == State::Pending;
            pairing.named(entry).filter(|&record| {
                !pairing.taken[record]
                    && is_pending(record)
                    && (!has_users_numbers || may_be(entry, &pairing.points[record]))
            })
        });
        pairing.pair_pending(&pairing.index(|_, _| false));
        pairing
    }

    pub(super) fn new(comparison: &Comparison<'a>, sheet_file: &SheetFile) -> Self {
        let mut pairing = Self::unpaired(comparison);
        let finished = pairing.index(|_, record| record.trial.outcome().is_some());
        let copies = comparison.copies(&finished, sheet_file);
        pairing.continued = copies.sheets;
        pairing.has_told = copies.has_told;
        if let Some(last) = pairing.rewritten_sheet(&sheet_file.last_label()) {
            pairing.continued.insert(last);
        }

        pairing.pair_named(|entry, point| entry.agrees_with(point));
        pairing.pair_named(|entry, point| holds(&entry.at_settings(NO_RESULT..=NO_RESULT), point));
        // A withdrawn trial must not take the result of its own re-run.
        pairing.pair_repeats(&finished, |record| {
            record.trial.state() != State::Cancelled
                || record.sheet.as_ref().is_some_and(|label| sheet_file.holds(label))
        });
        let has_users_numbers = pairing.has_users_numbers();
        pairing.pair_named(|entry, point| !has_users_numbers || may_be(entry, point));
        pairing.pair_pending(&finished);
        pairing.pair_repeats(&finished, |_| true);
        pairing.pair_edits();
        pairing
    }

    fn index(&self, member: impl Fn(usize, &Record) -> bool) -> Index<'a> {
        let members: Vec<usize> =
            (0..self.records.len()).filter(|&i| member(i, &self.records[i])).collect();
        Index::new(self.points, &members)
    }

    /// The record that an entry's `trial` cell names.
    pub(super) fn named(&self, entry: &Entry<'_>) -> Option<usize> {
        self.records.binary_search_by_key(&entry.id?, |record| record.trial.id()).ok()
    }

    pub(super) fn is_continued(&self, record: &Record) -> bool {
        record.sheet.as_deref().is_some_and(|label| self.continued.contains(label))
    }

    /// Gives each of these entries that has no record yet the one that `find` picks among the free ones.
    fn pair(
        &mut self,
        entries: impl Iterator<Item = usize>,
        find: impl Fn(&Self, &Entry<'a>) -> Option<usize>,
    ) {
        for entry in entries {
            if self.pairs[entry].is_some() {
                continue;
            }
            self.pairs[entry] = find(self, &self.entries[entry]);
            if let Some(record) = self.pairs[entry] {
                self.taken[record] = true;
            }
        }
    }

    /// The entries that give every setting, and so can be told by those.
    fn complete(&self) -> impl Iterator<Item = usize> + use<'a> {
        let entries = self.entries;
        (0..entries.len()).filter(move |&entry| entries[entry].gaps().next().is_none())
    }

    /// The sheet `label` that this file held before, if each of its trials still has a row, edited or not.
    fn rewritten_sheet(&self, label: &str) -> Option<&'a str> {
        let is_from_sheet = |record: &Record| record.sheet.as_deref() == Some(label);
        let sheet = self.records.iter().find(|record| is_from_sheet(record))?.sheet.as_deref()?;
        if self.continued.contains(sheet) {
            return None;
        }
        let mut trial = Self {
            pairs: self.pairs.clone(),
            taken: self.taken.clone(),
            continued: [sheet].into(),
            ..*self
        };
        trial.pair_named(|entry, point| holds(&entry.at_settings(ANY), point));
        trial.pair_lookalikes(&self.index(|_, record| is_from_sheet(record)));
        // The row of a withdrawn trial may have been deleted.
        let has_row = |(record, &taken): (&Record, &bool)| {
            taken || !is_from_sheet(record) || record.trial.state() == State::Cancelled
        };
        self.records.iter().zip(&trial.taken).all(has_row).then_some(sheet)
    }

    fn pair_named(&mut self, fits: impl Fn(&Entry<'_>, &[f64]) -> bool) {
        self.pair(0..self.entries.len(), |pairing, entry| {
            pairing
                .named(entry)
                .filter(|&record| !pairing.taken[record] && fits(entry, &pairing.points[record]))
        });
    }

    /// Whether the `trial` column holds the user's numbers and not the study's, as a row shows that
    /// has proved to be another trial than it names.
    fn has_users_numbers(&self) -> bool {
        let differs = |(entry, pair): (&Entry<'_>, &Option<usize>)| {
            entry.id.zip(*pair).is_some_and(|(id, record)| id != self.records[record].trial.id())
        };
        self.entries.iter().zip(&self.pairs).any(differs)
    }

    /// Whether the `trial` column holds the user's numbers, where no row is a finished trial: some
    /// row names a trial with other settings, or none at all.
    fn misnames_a_trial(&self) -> bool {
        let fits = |entry: &Entry<'_>, record: usize| {
            self.records[record].trial.state() == State::Pending
                || may_be(entry, &self.points[record])
        };
        let mut numbered = self.entries.iter().filter(|entry| entry.id.is_some());
        numbered.any(|entry| !self.named(entry).is_some_and(|record| fits(entry, record)))
    }

    /// Pairs the rows that have a trial's settings and value, if that came from this sheet or from
    /// none. The closest go first.
    fn pair_repeats(&mut self, finished: &Index<'_>, may: impl Fn(&Record) -> bool) {
        for (slack, whole) in [(Slack::NONE, true), (Slack::WIDE, true), (Slack::WIDE, false)] {
            self.pair(self.complete(), |pairing, entry| {
                finished.within(entry.intervals(slack)).find(|&index| {
                    let record = &pairing.records[index];
                    !pairing.taken[index]
                        && (pairing.is_continued(record)
                            || (whole && pairing.has_told && record.sheet.is_none()))
                        && (!whole || entry.has_results_of(&record.trial))
                        && may(record)
                })
            });
        }
    }

    /// Pairs rows with pending trials. Rows that repeat a withdrawn trial go last, since they may
    /// be only that.
    fn pair_pending(&mut self, finished: &Index<'_>) {
        let pending = self.index(|_, record| record.trial.state() == State::Pending);
        let mut order: Vec<usize> =
            self.complete().filter(|&entry| self.pairs[entry].is_none()).collect();
        order.sort_by_cached_key(|&entry| {
            let mut repeated = finished.within(self.entries[entry].intervals(Slack::WIDE));
            repeated.any(|record| self.records[record].trial.state() == State::Cancelled)
        });
        self.pair(order.into_iter(), |pairing, entry| {
            pending.within(entry.at_settings(ANY)).find(|&record| !pairing.taken[record])
        });
    }

    /// Pairs the rows that stand in the place of a trial that is gone from this sheet.
    fn pair_edits(&mut self) {
        let is_gone = |index: usize| {
            let record = &self.records[index];
            !self.taken[index]
                && self.is_continued(record)
                && record.trial.state() != State::Cancelled
        };
        let gone: Vec<usize> = (0..self.records.len()).filter(|&index| is_gone(index)).collect();
        let by_label: HashMap<&str, usize> = gone
            .iter()
            .filter_map(|&index| Some((self.records[index].label.as_deref()?, index)))
            .collect();
        self.pair(self.complete(), |pairing, entry| {
            by_label.get(entry.label?).copied().filter(|&record| !pairing.taken[record])
        });
        self.pair_lookalikes(&Index::new(self.points, &gone));
    }

    /// Pairs the rows that differ from a trial in just their results, or else in one setting,
    /// unless the user calls the two by different names.
    fn pair_lookalikes(&mut self, among: &Index<'_>) {
        let is_free = |pairing: &Self, entry: &Entry<'_>, record: usize| {
            let labels = entry.label.zip(pairing.records[record].label.as_deref());
            !pairing.taken[record] && labels.is_none_or(|(typed, stored)| typed == stored)
        };
        self.pair(self.complete(), |pairing, entry| {
            among.within(entry.at_settings(ANY)).find(|&record| is_free(pairing, entry, record))
        });
        self.pair(self.complete(), |pairing, entry| {
            let intervals = entry.intervals(Slack::SMALL);
            entry.has_telling_value().then_some(())?;
            (0..intervals.len() - 1).find_map(|axis| {
                let mut intervals = intervals.clone();
                intervals[axis] = ANY;
                among.within(intervals).find(|&record| is_free(pairing, entry, record))
            })
        });
    }

    /// How many rows have another value than the finished trial that they are.
    pub(super) fn contradictions(&self) -> usize {
        let contradicts = |(entry, pair): &(&Entry<'_>, &Option<usize>)| {
            let trial = pair.map(|record| &self.records[record].trial);
            trial.is_some_and(|trial| trial.outcome().is_some() && !entry.has_value_of(trial))
        };
        self.entries.iter().zip(&self.pairs).filter(contradicts).count()
    }

    /// A search for a trial with the same settings and value as an entry, whoever has claimed it.
    pub(super) fn twins(&self) -> impl Fn(&Entry<'_>) -> Option<&'a Record> {
        let others = self
            .index(|_, record| record.trial.state() == State::Done && !self.is_continued(record));
        move |entry| {
            others.within(entry.intervals(Slack::NONE)).next().map(|record| &self.records[record])
        }
    }
}
