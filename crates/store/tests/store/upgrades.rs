//! The files in `fixtures/d02685f` were written by that release's command line, and must never change.

use super::*;

const DATABASE: &[u8] = include_bytes!("../fixtures/d02685f/study.sqlite");
const TRIALS: &str = include_str!("../fixtures/d02685f/trials.jsonl");

fn released() -> Bench {
    let bench = Bench::new(include_str!("../fixtures/d02685f/study.toml"));
    write(&bench.0, "study.db", DATABASE);
    bench
}

fn listed(trials: &[slopewise::Trial]) -> String {
    trials.iter().map(|trial| export::trial_json(trial) + "\n").collect()
}

fn bytes(bench: &Bench) -> Vec<u8> {
    std::fs::read(bench.0.path().join("study.db")).unwrap()
}

fn connect(bench: &Bench) -> rusqlite::Connection {
    rusqlite::Connection::open(bench.0.path().join("study.db")).unwrap()
}

fn version(bench: &Bench) -> i32 {
    connect(bench).query_row("PRAGMA user_version", [], |row| row.get(0)).unwrap()
}

/// Every column of version 1.
fn rows(bench: &Bench) -> String {
    let query = "SELECT group_concat(json_array(id, state, params, direction, value, results, message, sheet, worker, created, changed)) FROM trials WHERE id <= 12";
    connect(bench).query_row(query, [], |row| row.get(0)).unwrap()
}

#[test]
fn it_opens_whole_and_reading_changes_nothing() {
    let bench = released();
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS);
    let saved = bench.1.load_all().unwrap().to_json().unwrap();
    assert_eq!(listed(slopewise::Study::from_json(&saved).unwrap().trials()), TRIALS);
    assert_eq!(bytes(&bench), DATABASE);
}

#[test]
fn the_first_change_upgrades_it_and_keeps_every_column() {
    let bench = released();
    let before = rows(&bench);
    assert!(bench.1.tell(99, 1.0).is_err());
    assert_eq!(bytes(&bench), DATABASE);
    assert_eq!(bench.ask().0, 13);
    assert_eq!((version(&bench), rows(&bench)), (2, before));
}

#[test]
fn an_upgrade_that_is_killed_halfway_is_rolled_back() {
    // What a kill leaves: pages of an unfinished transaction in the file, and their journal.
    let writer = released();
    let connection = connect(&writer);
    let halfway = "BEGIN; ALTER TABLE trials ADD COLUMN label TEXT; PRAGMA user_version = 2; UPDATE trials SET params = 'torn'";
    connection.execute_batch(halfway).unwrap();
    connection.cache_flush().unwrap();
    let bench = released();
    for name in ["study.db", "study.db-journal"] {
        std::fs::copy(writer.0.path().join(name), bench.0.path().join(name)).unwrap();
    }
    assert_ne!(bytes(&bench), DATABASE);
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS);
    assert_eq!(version(&bench), 1);
    assert_eq!(bench.ask().0, 13);
}

#[test]
fn its_sheets_are_still_known() {
    let bench = released();
    let plate = include_str!("../fixtures/d02685f/plate.csv");
    assert_eq!(bench.import("plate.csv", plate, false).unwrap(), [0, 0, 2, 2]);
    // The constraint was added after this sheet was imported.
    let past = include_str!("../fixtures/d02685f/past.csv").replace("yield", "yield,metric.price");
    assert_eq!(bench.import("past.csv", &past, false).unwrap(), [0, 0, 6, 0]);
    let mended = bench.import("past.csv", &past.replace("3,61", "3,67"), false);
    assert!(matches!(mended, Err(Error::Moved { trial: 3, .. })));
}

/// It read GBK as Windows-1252, and stored the names as they came out.
#[test]
fn a_study_in_another_code_page_keeps_its_trials() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(&folder, "gbk.toml", include_bytes!("../fixtures/d02685f/gbk.toml"));
    assert_eq!(Stored::open(&path).unwrap().load().unwrap().objective(), "产率");
    write(&folder, "gbk.db", include_bytes!("../fixtures/d02685f/gbk.sqlite"));
    let stored = Stored::open(&path).unwrap();
    let sheet = encoding_rs::GBK.encode("温度,溶剂,产率\n50,乙醇,7").0;
    stored.import(write(&folder, "more.csv", sheet), false).unwrap();
    let values: Vec<_> =
        stored.load().unwrap().trials().iter().map(|trial| trial.value()).collect();
    assert_eq!(values, [Some(12.5), None, Some(7.0)]);
}

#[test]
fn a_file_that_a_viewer_has_put_in_wal_mode_still_works() {
    let bench = released();
    connect(&bench).execute_batch("PRAGMA journal_mode = WAL").unwrap();
    bench.1.cancel(&[10]).unwrap();
    assert_eq!(bench.1.trials().unwrap().len(), 9);
}
