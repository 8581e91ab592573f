//! Files as users write them.

mod columns;
mod exports;
mod files;
mod imports;
mod layouts;
#[cfg(target_os = "linux")]
mod locks;
mod objectives;
mod origins;
mod parameters;
mod programs;
mod released;
mod reruns;
mod sheets;
mod spreadsheets;
mod study_files;
mod upgrades;
mod verdicts;
mod workbooks;

use std::path::PathBuf;

use slopewise_store::*;

const STUDY: &str = "[objective]\nname = 'y'\ngoal = 'minimize'\n[parameters]\nx = { low = 0, high = 1 }\nc = { choices = ['a', 'b'] }\n";

fn most_results() -> usize {
    slopewise::limits::RESULTS.min(250_000)
}

fn write(folder: &tempfile::TempDir, name: &str, text: impl AsRef<[u8]>) -> PathBuf {
    std::fs::write(folder.path().join(name), text).unwrap();
    folder.path().join(name)
}

fn counts(imported: Imported) -> [usize; 4] {
    [imported.answered, imported.added, imported.known, imported.waiting]
}

/// A study in a folder, with sheets written there.
struct Bench(tempfile::TempDir, Stored);

impl Bench {
    fn new(study: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let stored = Stored::open(write(&folder, "study.toml", study)).unwrap();
        Self(folder, stored)
    }

    /// Rewrites the study file, and opens it again.
    fn edit(&mut self, study: &str) {
        self.1 = Stored::open(write(&self.0, "study.toml", study)).unwrap();
    }

    fn database(&self) -> PathBuf {
        self.0.path().join("study.db")
    }

    fn bytes(&self) -> Vec<u8> {
        std::fs::read(self.database()).unwrap()
    }

    /// Opens the database as another program would.
    fn connect(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.database()).unwrap()
    }

    /// Another handle on the study.
    fn reopened(&self) -> Stored {
        Stored::open(self.0.path().join("study.toml")).unwrap()
    }

    /// The trials as `trials --csv` lists them, without their numbers and states.
    fn csv(&self) -> String {
        let trials = self.1.trials().unwrap();
        export::csv(&export::table(self.1.definition(), &trials, export::Leading::Nothing))
    }

    /// What the model is given of an objective, for each trial.
    fn measured(&self, name: &str) -> Vec<Option<f64>> {
        let study = self.1.load().unwrap();
        let index =
            study.objectives().iter().position(|objective| objective.name() == name).unwrap();
        study.trials().iter().map(|trial| study.value_of(trial, index)).collect()
    }

    fn import(&self, name: &str, text: &str, correct: bool) -> Result<[usize; 4], Error> {
        std::fs::create_dir_all(self.0.path().join(name).parent().unwrap()).unwrap();
        self.1.import(write(&self.0, name, text), correct).map(counts)
    }

    fn remarks(&self, name: &str, text: &str) -> String {
        self.1.import(write(&self.0, name, text), false).unwrap().remarks.join("\n")
    }

    /// The number and the settings of a new trial.
    fn ask(&self) -> (u64, String) {
        let trial = self.1.ask(1).unwrap().trials.remove(0);
        let settings: Vec<_> = trial.params().iter().map(|(_, value)| value.to_string()).collect();
        (trial.id(), settings.join(","))
    }

    fn values(&self) -> Vec<Option<f64>> {
        self.1.trials().unwrap().iter().map(|trial| trial.value()).collect()
    }
}
