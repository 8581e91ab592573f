//! Studies that releases stored, beside what each release said that they hold. The fixtures must
//! never change; `tests/released/README.md` says how they were made.

use std::fs;
use std::path::Path;

use rusqlite::types::Value;
use slopewise::{Study, Trial};

use super::*;

/// A folder with a study file, its trials in SQLite, the same study as JSON, and what
/// `slopewise trials --all --json` printed.
struct Fixture(PathBuf);

impl Fixture {
    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.join(name)).unwrap()
    }

    fn database(&self) -> Vec<u8> {
        fs::read(self.0.join("study.sqlite")).unwrap()
    }

    fn copy(&self) -> Bench {
        let bench = Bench::new(&self.text("study.toml"));
        write(&bench.0, "study.db", self.database());
        bench
    }
}

fn listed(trials: &[Trial]) -> String {
    trials.iter().map(|trial| export::trial_json(trial) + "\n").collect()
}

/// The cells that a query gives, row after row.
fn cells(bench: &Bench, query: &str) -> Vec<Value> {
    let connection = rusqlite::Connection::open(bench.0.path().join("study.db")).unwrap();
    let mut statement = connection.prepare(query).unwrap();
    let columns = 0..statement.column_count();
    let rows = statement.query_map([], |row| columns.clone().map(|index| row.get(index)).collect());
    rows.unwrap().flat_map(Result::<Vec<Value>, _>::unwrap).collect()
}

fn check(folder: &str, sqlite_version: i64, json_version: u32) {
    let fixture =
        Fixture(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(folder));
    let bench = fixture.copy();
    let json = fixture.text("study.json");
    assert_eq!(cells(&bench, "PRAGMA user_version"), [Value::Integer(sqlite_version)]);
    assert!(json.starts_with(&format!("{{\"version\":{json_version},")));

    // The JSON is the release's account of the study file, and of the trials as it understood them.
    assert_eq!(listed(&bench.1.all_trials().unwrap()), fixture.text("trials.jsonl"));
    let from_files = bench.1.load_all().unwrap();
    assert_eq!(from_files.to_json().unwrap(), json);
    assert_eq!(bench.bytes(), fixture.database());

    let mut from_json = Study::from_json(&json).unwrap();
    assert_eq!(from_json.to_json().unwrap(), json);
    assert_eq!(listed(from_json.trials()), listed(from_files.trials()));

    // The study goes on, and no cell of an old row is touched by that.
    let last = from_json.trials().last().unwrap().id();
    let names = cells(&bench, "SELECT group_concat(name) FROM pragma_table_info('trials')");
    let [Value::Text(columns)] = &names[..] else { panic!("the table has no columns") };
    let old_rows = format!("SELECT {columns} FROM trials WHERE id <= {last} ORDER BY id");
    let before = cells(&bench, &old_rows);
    assert_eq!(from_json.ask().unwrap().id(), last + 1);
    assert_eq!(bench.ask().0, last + 1);
    assert_eq!(cells(&bench, &old_rows), before);
}

#[test]
fn a_study_with_fidelities_of_31b9858_opens_whole() {
    check("31b9858/fidelity", 2, 1);
}

#[test]
fn a_study_with_an_average_of_40a1df5_opens_whole() {
    check("40a1df5/average", 3, 2);
}

#[test]
fn an_edited_study_with_several_objectives_of_40a1df5_opens_whole() {
    check("40a1df5/objectives", 3, 3);
}
