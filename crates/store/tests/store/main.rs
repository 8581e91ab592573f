//! Files as users write them.

mod columns;
mod imports;
mod sheets;
mod study_files;
mod upgrades;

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
