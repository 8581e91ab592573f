//! Rows whose status says that their number is no result: pruned, killed, still running or failed.

use std::collections::{BTreeMap, BTreeSet};

use super::exports::Mark;
use super::{Row, Sheet, folded, headers, listed};

/// How far a run has come.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Progress {
    Finished,
    Failed,
    /// Begun, but not finished. Any number that it has is from part of the way.
    CutShort,
    NotBegun,
}

const WORDS: [(Progress, &str); 4] = [
    (
        Progress::Finished,
        "done,complete,completed,finished,terminated,success,successful,succeeded,ok",
    ),
    (Progress::Failed, "fail,failed,failure,error,errored"),
    (
        Progress::CutShort,
        "pruned,killed,crashed,stopped,early stopped,stopped early,aborted,abandoned,cancelled,\
        canceled,interrupted,incomplete,unfinished,partial,preempted,preempting,timeout,timed out,\
        time out,oom,out of memory,stale,paused,running,in progress,ongoing",
    ),
    (Progress::NotBegun, "pending,planned,queued,scheduled,waiting,candidate,staged,todo,to do"),
];

impl Progress {
    /// What a status says, such as `PRUNED`, `early_stopped` or `TrialState.FAIL`.
    pub(crate) fn of(status: &str) -> Option<Self> {
        let word = status.trim_end_matches('.').rsplit('.').next()?.replace(['_', '-'], " ");
        let word = word.split(['(', ':']).next()?.trim();
        let says = |words: &str| words.split(',').any(|known| known.eq_ignore_ascii_case(word));
        WORDS.iter().find(|(_, words)| says(words)).map(|(progress, _)| *progress)
    }
}

/// What becomes of a row that has a status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    LeftOut,
    Failure,
    /// Its number counts, though the status speaks against it.
    Doubted,
}

impl Sheet {
    /// Takes out the rows that a tool says did not finish and marks those that failed, with a remark
    /// on each kind. The user's own status only gets the remark, since `stopped` may mean that a run
    /// reached its target. A column that is ignored or among the `settings` is no status.
    pub(crate) fn leave_out_unfinished(&mut self, results: &[usize], settings: &[usize]) {
        let of_user = || self.header.iter().position(|name| headers::holds_status(name));
        let status = self.tool_status.or_else(of_user);
        if let Some(status) = status.filter(|it| !settings.contains(it) && !results.contains(it)) {
            self.follow_status(status, results);
        }
        self.mark_failed_fits(results);
        self.leave_out_broken_failures();
        self.remarks.extend(self.on_unequal_effort());
    }

    fn follow_status(&mut self, status: usize, results: &[usize]) {
        let is_of_tool = self.tool_status.is_some();
        // In what `trials --csv` wrote, the state is from before the user filled in the result.
        let is_ours = self.column("trial").or(self.column("trial.id")).is_some()
            && folded(&self.header[status]) == "state";
        let unfinished = self.not_done(status);
        let mut fates: BTreeMap<(Fate, String), Vec<u64>> = BTreeMap::new();
        for row in &self.rows {
            let has_number = results.iter().any(|&column| !row.stands_for_number(column));
            let fate = match Progress::of(row.cell(status)) {
                Some(Progress::CutShort | Progress::NotBegun) if is_of_tool => Fate::LeftOut,
                Some(Progress::CutShort) if is_ours && row.cell(status) == "cancelled" => continue,
                Some(Progress::CutShort) if has_number => Fate::Doubted,
                Some(Progress::Failed) if is_of_tool => Fate::Failure,
                // A part that was measured may have failed its inspection.
                Some(Progress::Failed) if has_number && !is_ours => Fate::Doubted,
                None if unfinished.contains(&row.line) => Fate::LeftOut,
                _ => continue,
            };
            let word = slopewise::Error::excerpt(row.cell(status));
            fates.entry((fate, word)).or_default().push(row.line);
        }
        let mut by_line = BTreeMap::new();
        for ((fate, word), lines) in fates {
            let cause = format!("{}: `{}` is `{word}`", listed(&lines), self.header[status]);
            self.remarks.push(match fate {
                Fate::LeftOut => format!("{cause}, which is no result, so it is left out"),
                Fate::Failure => format!("{cause}, which counts as a failed trial"),
                Fate::Doubted => format!(
                    "{cause}, but the result is used; if it is none, write `failed` in its place"
                ),
            });
            by_line.extend(lines.into_iter().map(|line| (line, fate)));
        }
        let is_left_out = |row: &mut Row| by_line.get(&row.line) == Some(&Fate::LeftOut);
        self.unfinished = self.rows.extract_if(.., is_left_out).collect();
        for row in &mut self.rows {
            row.is_failure = by_line.get(&row.line) == Some(&Fate::Failure);
        }
    }

    /// A tool without a status shows a failure by the results that are missing among its others.
    fn mark_failed_fits(&mut self, results: &[usize]) {
        let Some(export) = self.export.as_ref().filter(|it| it.tool.status.is_none()) else {
            return;
        };
        for row in &mut self.rows {
            let has_run = row.filled().any(|(column, _)| export.marks[column] == Mark::Result);
            row.is_failure |= has_run && results.iter().all(|&column| row.lacks_number(column));
        }
    }

    fn effort(&self, row: &Row) -> Option<f64> {
        Some(self.number(row, self.tool_effort?).ok()?.value)
    }

    /// The rows whose status is `False` where others are `True`. Ray Tune leaves it so if a function
    /// merely returns, so a row that came as far as any has finished, unless all came equally far.
    fn not_done(&self, status: usize) -> BTreeSet<u64> {
        let says = |row: &Row, word: &str| row.cell(status).eq_ignore_ascii_case(word);
        if self.tool_status.is_none() || !self.rows.iter().any(|row| says(row, "true")) {
            return BTreeSet::new();
        }
        let efforts = || self.rows.iter().filter_map(|row| self.effort(row));
        let most = efforts().reduce(f64::max).filter(|&most| efforts().any(|it| it < most));
        let is_unfinished =
            |row: &&Row| says(row, "false") && (most.is_none() || self.effort(row) < most);
        self.rows.iter().filter(is_unfinished).map(|row| row.line).collect()
    }

    /// A trial may have failed before it had drawn all its settings, and then has no place.
    fn leave_out_broken_failures(&mut self) {
        let Some(export) = &self.export else { return };
        let marked = |mark| (0..export.marks.len()).filter(move |&it| export.marks[it] == mark);
        let gaps = |row: &Row| -> Vec<usize> {
            marked(Mark::Setting).filter(|&column| row.cell(column).is_empty()).collect()
        };
        let has_logged = |row: &Row| {
            let mut columns = marked(Mark::Setting).chain(marked(Mark::None));
            columns.any(|column| !self.header[column].is_empty() && !row.cell(column).is_empty())
        };
        let usual: BTreeSet<_> = self.rows.iter().filter(|row| !row.is_failure).map(gaps).collect();
        let is_broken = |row: &mut Row| {
            let is_unusual = |gaps: Vec<usize>| !gaps.is_empty() && !usual.contains(&gaps);
            row.is_failure && (is_unusual(gaps(row)) || !has_logged(row))
        };
        let lines: Vec<u64> = self.rows.extract_if(.., is_broken).map(|row| row.line).collect();
        if !lines.is_empty() {
            self.remarks
                .push(format!("{}: failed, and left out for lack of a setting", listed(&lines)));
        }
    }

    /// The export does not say whether a scheduler stopped a trial, or it needed no more.
    fn on_unequal_effort(&self) -> Option<String> {
        let most = self.rows.iter().filter_map(|row| self.effort(row)).reduce(f64::max)?;
        let is_short = |row: &&Row| self.effort(row).is_some_and(|effort| effort < most);
        let lines: Vec<u64> = self.rows.iter().filter(is_short).map(|row| row.line).collect();
        let name = self.export.as_ref()?.tool.effort?;
        (!lines.is_empty()).then(|| {
            format!(
                "{}: `{name}` is below {most}, but the result is used; delete those that were stopped early",
                listed(&lines)
            )
        })
    }
}
