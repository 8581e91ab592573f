//! Which stored trial each row of a sheet is.
//!
//! A row is the trial that its `trial` cell names; or else the one that it became when this sheet
//! was imported before; or else a pending one with its settings. No trial is two rows, so
//! replicates are kept. `docs/sheets.md` has the same rule for users.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::RangeInclusive;

use slopewise::State;

use super::entry::{Entry, NO_RESULT};
use super::index::{Index, holds};
use super::origin::Origin;
use super::rounding::{ANY, Slack};
use crate::stored::Record;

/// Controls repeat their results by nature, but two experiments hardly share this many different ones.
const TELLING_RESULTS: usize = 3;

pub(super) struct Pairing<'a> {
    entries: &'a [Entry<'a>],
    /// In the order of their numbers.
    records: &'a [Record],
    /// Each record's [coordinates](super::entry::coordinates).
    points: &'a [Vec<f64>],
    /// For each entry, the index of its record.
    pub(super) pairs: Vec<Option<usize>>,
    taken: Vec<bool>,
    /// The earlier sheets of which this is a later version.
    pub(super) continued: BTreeSet<&'a str>,
}

/// The box of the trials that have the entry's settings, and a value in `values`.
fn at_settings(entry: &Entry<'_>, values: RangeInclusive<f64>) -> Vec<RangeInclusive<f64>> {
    let mut intervals = entry.intervals(Slack::SMALL);
    intervals.pop();
    intervals.push(values);
    intervals
}

impl<'a> Pairing<'a> {
    pub(super) fn new(
        entries: &'a [Entry<'a>],
        records: &'a [Record],
        points: &'a [Vec<f64>],
        origin: &Origin,
    ) -> Self {
        let mut pairing = Self {
            entries,
            records,
            points,
            pairs: vec![None; entries.len()],
            taken: vec![false; records.len()],
            continued: BTreeSet::new(),
        };
        let finished = pairing.index(|_, record| record.trial.outcome().is_some());
        pairing.continued = pairing.repeated_sheets(&finished);
        if let Some(last) = pairing.rewritten_sheet(&origin.last_label()) {
            pairing.continued.insert(last);
        }

        pairing.pair_named(|entry, point| holds(&entry.intervals(Slack::WIDE), point));
        pairing.pair_named(|entry, point| holds(&at_settings(entry, NO_RESULT..=NO_RESULT), point));
        // A withdrawn trial must not take the result of its own re-run.
        pairing.pair_repeats(&finished, |record| {
            record.trial.state() != State::Cancelled
                || record.sheet.as_ref().is_some_and(|label| origin.holds(label))
        });
        let has_own_numbers = pairing.has_own_numbers();
        pairing.pair_named(|entry, point| {
            !has_own_numbers
                || entry.gaps().next().is_some()
                || holds(&at_settings(entry, ANY), point)
        });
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

    /// The sheets with which this shares more than half of the shorter one's rows, or enough different results.
    fn repeated_sheets(&self, finished: &Index<'_>) -> BTreeSet<&'a str> {
        let mut sizes: HashMap<&str, usize> = HashMap::new();
        for label in self.records.iter().filter_map(|record| record.sheet.as_deref()) {
            *sizes.entry(label).or_default() += 1;
        }
        let mut shared: BTreeMap<&str, Vec<u64>> = BTreeMap::new();
        let mut counted = vec![false; self.records.len()];
        for entry in self.complete() {
            let mut sheets = HashSet::new();
            for record in finished.within(self.entries[entry].intervals(Slack::WIDE)) {
                let Some(label) = self.records[record].sheet.as_deref() else { continue };
                if !counted[record] && sheets.insert(label) {
                    counted[record] = true;
                    shared
                        .entry(label)
                        .or_default()
                        .extend(self.points[record].last().map(|value| value.to_bits()));
                }
            }
        }
        shared.retain(|label, values| {
            2 * values.len() > sizes[label].min(self.entries.len())
                || values.iter().collect::<HashSet<_>>().len() >= TELLING_RESULTS
        });
        shared.into_keys().collect()
    }

    /// The sheet `label` that this file held before, if each of its trials still has a row, edited or not.
    fn rewritten_sheet(&self, label: &str) -> Option<&'a str> {
        let is_own = |record: &Record| record.sheet.as_deref() == Some(label);
        let own = self.records.iter().find(|record| is_own(record))?.sheet.as_deref()?;
        if self.continued.contains(own) {
            return None;
        }
        let mut trial = Self {
            pairs: self.pairs.clone(),
            taken: self.taken.clone(),
            continued: [own].into(),
            ..*self
        };
        trial.pair_named(|entry, point| holds(&at_settings(entry, ANY), point));
        trial.pair_lookalikes(&self.index(|_, record| is_own(record)));
        // The row of a withdrawn trial may have been deleted.
        let has_row = |(record, &taken): (&Record, &bool)| {
            taken || !is_own(record) || record.trial.state() == State::Cancelled
        };
        self.records.iter().zip(&trial.taken).all(has_row).then_some(own)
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
    fn has_own_numbers(&self) -> bool {
        let differs = |(entry, pair): (&Entry<'_>, &Option<usize>)| {
            entry.id.zip(*pair).is_some_and(|(id, record)| id != self.records[record].trial.id())
        };
        self.entries.iter().zip(&self.pairs).any(differs)
    }

    /// Rows that have a trial's settings and value, if that came from this sheet or from none. The closest go first.
    fn pair_repeats(&mut self, finished: &Index<'_>, may: impl Fn(&Record) -> bool) {
        for (slack, whole) in [(Slack::NONE, true), (Slack::WIDE, true), (Slack::WIDE, false)] {
            self.pair(self.complete(), |pairing, entry| {
                finished.within(entry.intervals(slack)).find(|&index| {
                    let record = &pairing.records[index];
                    !pairing.taken[index]
                        && (pairing.is_continued(record) || (whole && record.sheet.is_none()))
                        && (!whole || entry.has_results_of(&record.trial))
                        && may(record)
                })
            });
        }
    }

    /// Rows that repeat a withdrawn trial go last, since they may be only that.
    fn pair_pending(&mut self, finished: &Index<'_>) {
        let pending = self.index(|_, record| record.trial.state() == State::Pending);
        let mut order: Vec<usize> =
            self.complete().filter(|&entry| self.pairs[entry].is_none()).collect();
        order.sort_by_cached_key(|&entry| {
            let mut repeated = finished.within(self.entries[entry].intervals(Slack::WIDE));
            repeated.any(|record| self.records[record].trial.state() == State::Cancelled)
        });
        self.pair(order.into_iter(), |pairing, entry| {
            pending.within(at_settings(entry, ANY)).find(|&record| !pairing.taken[record])
        });
    }

    /// Rows in the place of a trial that is gone from this sheet.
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

    /// Rows that differ from a trial in just their results, or else in one setting, unless the user
    /// calls the two by different names.
    fn pair_lookalikes(&mut self, among: &Index<'_>) {
        let is_free = |pairing: &Self, entry: &Entry<'_>, record: usize| {
            let labels = entry.label.zip(pairing.records[record].label.as_deref());
            !pairing.taken[record] && labels.is_none_or(|(own, stored)| own == stored)
        };
        self.pair(self.complete(), |pairing, entry| {
            among.within(at_settings(entry, ANY)).find(|&record| is_free(pairing, entry, record))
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

    /// A trial with the same settings and value as the entry, whoever has claimed it.
    pub(super) fn twins(&self) -> impl Fn(&Entry<'_>) -> Option<&'a Record> {
        let others = self
            .index(|_, record| record.trial.state() == State::Done && !self.is_continued(record));
        move |entry| {
            others.within(entry.intervals(Slack::NONE)).next().map(|record| &self.records[record])
        }
    }
}
