//! What a user should know about a study's files, though it is no error.

use std::path::Path;
use std::sync::atomic::Ordering;

use slopewise::Trial;

use super::Stored;
use super::database::{self, Database};
use crate::Error;

/// How many trials are read to find a renamed objective. That parts all earlier trials from it, so
/// the first few show it.
const SAMPLED_TRIALS: i64 = 20;

impl Stored {
    /// Remarks on a study that has just been opened: which encoding was guessed, and whether it
    /// shares its trials with another, has an empty file, or has trials that have lost their
    /// objective.
    #[doc(hidden)]
    pub fn remarks(&self) -> Vec<String> {
        self.remarks_by(i64::MAX)
    }

    /// The [remarks](Self::remarks) that show without reading all trials.
    #[doc(hidden)]
    pub fn quick_remarks(&self) -> Vec<String> {
        self.remarks_by(SAMPLED_TRIALS)
    }

    fn remarks_by(&self, sampled_trials: i64) -> Vec<String> {
        self.source.has_remarked.store(true, Ordering::Relaxed);
        let on_trials = database::view(self, |database| {
            if database.was_blank {
                return Ok(Some(self.on_blank_database()));
            }
            match self.without_objective(database, sampled_trials)? {
                Some(_) if sampled_trials < i64::MAX => self.without_objective(database, i64::MAX),
                remark => Ok(remark),
            }
        });
        // Whatever keeps the trials from being read is an error of the call that needs them.
        [self.source.remark.clone(), self.on_sharing(), on_trials.ok().flatten()]
            .into_iter()
            .flatten()
            .collect()
    }

    fn on_sharing(&self) -> Option<String> {
        Some(format!("{} shares {}", self.file.path().display(), self.shares_trials()?))
    }

    fn on_blank_database(&self) -> String {
        format!(
            "{} is empty, so the study has no trials; if it had some, restore the file from a backup",
            self.database.display()
        )
    }

    /// Counts the trials that have none of the objectives, as happens if one is renamed without `was`.
    fn without_objective(
        &self,
        database: &Database<'_>,
        most: i64,
    ) -> Result<Option<String>, Error> {
        let study = self.definition();
        let has_none = |trial: &&Trial| {
            (0..study.objectives().len()).all(|index| study.value_of(trial, index).is_none())
        };
        let records = database.told_otherwise(study.objective(), most)?;
        let lacking: Vec<&Trial> =
            records.iter().map(|record| &record.trial).filter(has_none).collect();
        Ok(lacking.first().and_then(|first| {
            Some(format!(
                "{} trials have none of the objectives, such as trial {} with {}; if one was renamed, give its former name as `was`",
                lacking.len(),
                first.id(),
                first.outcome()?
            ))
        }))
    }

    /// The trials' file, if it does not exist yet.
    #[doc(hidden)]
    pub fn missing_database(&self) -> Option<&Path> {
        Some(&*self.database).filter(|path| !path.exists())
    }

    /// What the user should know about the files, in words: the trials' file was empty when the study
    /// was opened, or is another study's too; the study file has been edited since; or an earlier call
    /// has met another file of trials. Each is said once.
    pub fn notices(&self) -> Vec<String> {
        let mut notices = Vec::new();
        if !self.source.has_remarked.swap(true, Ordering::Relaxed) {
            notices.extend(self.on_sharing());
            notices.extend(self.source.had_blank_database.then(|| self.on_blank_database()));
        }
        if self.source.is_edited() && !self.source.has_noticed_edit.swap(true, Ordering::Relaxed) {
            notices.push(format!(
                "{} has changed since the study was opened; open it again to follow the edit",
                self.file.path().display()
            ));
        }
        if let Some(notice) = self.history.take_notice() {
            notices.push(format!("{}: {notice}", self.database.display()));
        }
        notices
    }
}
