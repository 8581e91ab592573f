//! The files in `fixtures/d02685f` and `fixtures/40a1df5` were written by those releases' command lines,
//! and must never change.

use super::*;

const DATABASE: &[u8] = include_bytes!("../fixtures/d02685f/study.sqlite");
const FILE: &str = include_str!("../fixtures/d02685f/study.toml");
const TRIALS: &str = include_str!("../fixtures/d02685f/trials.jsonl");

fn released() -> Bench {
    let bench = Bench::new(FILE);
    write(&bench.0, "study.db", DATABASE);
    bench
}

fn listed(trials: &[slopewise::Trial]) -> String {
    trials.iter().map(|trial| export::trial_json(trial) + "\n").collect()
}

fn version(bench: &Bench) -> i32 {
    bench.connect().query_row("PRAGMA user_version", [], |row| row.get(0)).unwrap()
}

/// Every column of version 1.
fn rows(bench: &Bench) -> String {
    let query = "SELECT group_concat(json_array(id, state, params, direction, value, results, message, sheet, worker, created, changed)) FROM trials WHERE id <= 12";
    bench.connect().query_row(query, [], |row| row.get(0)).unwrap()
}

#[test]
fn it_opens_whole_and_reading_changes_nothing() {
    let bench = released();
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS);
    let saved = bench.1.load_all().unwrap().to_json().unwrap();
    assert_eq!(listed(slopewise::Study::from_json(&saved).unwrap().trials()), TRIALS);
    assert_eq!(bench.bytes(), DATABASE);
}

#[test]
fn the_first_change_upgrades_it_and_keeps_every_column() {
    let bench = released();
    let before = rows(&bench);
    assert!(bench.1.tell(99, 1.0).is_err());
    assert_eq!(bench.bytes(), DATABASE);
    assert_eq!(bench.ask().0, 13);
    assert_eq!((version(&bench), rows(&bench)), (4, before));
}

#[test]
fn an_upgrade_that_is_killed_halfway_is_rolled_back() {
    // What a kill leaves: pages of an unfinished transaction in the file, and their journal.
    let writer = released();
    let connection = writer.connect();
    let halfway = "BEGIN; ALTER TABLE trials ADD COLUMN label TEXT; ALTER TABLE trials ADD COLUMN objective TEXT; PRAGMA user_version = 3; UPDATE trials SET params = 'torn', objective = 'torn'";
    connection.execute_batch(halfway).unwrap();
    connection.cache_flush().unwrap();
    let bench = released();
    for name in ["study.db", "study.db-journal"] {
        std::fs::copy(writer.0.path().join(name), bench.0.path().join(name)).unwrap();
    }
    assert_ne!(bench.bytes(), DATABASE);
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS);
    assert_eq!(version(&bench), 1);
    assert_eq!(bench.ask().0, 13);
}

#[test]
fn an_upgrade_that_fails_among_the_rows_changes_nothing() {
    let bench = released();
    let trap = "CREATE TRIGGER trap BEFORE UPDATE ON trials WHEN old.id = 7 BEGIN SELECT raise(FAIL, 'trap'); END";
    bench.connect().execute_batch(trap).unwrap();
    let before = bench.bytes();
    assert!(bench.1.cancel(&[10]).unwrap_err().to_string().contains("nothing was changed"));
    assert_eq!(bench.bytes(), before);
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS);
}

/// The released study with these entries of `[objectives]`, and without its constraint.
fn with_objectives(entries: &str) -> String {
    let parameters =
        &FILE[FILE.find("[parameters]").unwrap()..FILE.rfind("[constraints]").unwrap()];
    format!("[objectives]\n{entries}\n{parameters}")
}

const YIELDS: [Option<f64>; 4] = [Some(14.2), Some(47.9), Some(58.3), None];

#[test]
fn whose_its_values_are_is_never_guessed() {
    let mut bench = released();
    let both = "cost = { goal = 'minimize' }\nyield = { goal = 'maximize' }";
    bench.edit(&with_objectives(both));
    for error in [
        bench.1.load().unwrap_err(),
        bench.1.ask(1).unwrap_err(),
        bench.1.cancel(&[10]).unwrap_err(),
    ] {
        assert!(error.to_string().contains("`cost` or `yield`. Add was = \"\""), "{error}");
    }
    assert_eq!(bench.bytes(), DATABASE);
    bench.edit(&with_objectives(&both.replace("'maximize'", "'maximize', was = ''")));
    assert_eq!(bench.measured("yield")[..4], YIELDS);
    // The first change stores the name.
    bench.1.cancel(&[10]).unwrap();
    bench.edit(&with_objectives(both));
    assert_eq!(bench.measured("yield")[..4], YIELDS);
    assert_eq!(bench.measured("cost"), [None; 9]);
    let last = bench.1.load().unwrap().trial(12).unwrap().outcome().unwrap().to_string();
    assert!(
        last.contains("grad.yield.dose=-1.5") && last.contains("trial.noise.yield=0.5"),
        "{last}"
    );
    bench.edit(FILE);
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS.replace("pending", "cancelled"));
}

#[test]
fn its_constraint_can_become_an_objective() {
    let mut bench = released();
    let price = "'metric.price' = { goal = 'minimize' }";
    let prices = [Some(3.0), Some(12.0), None];
    bench.edit(&with_objectives(&format!("{price}\nyield = {{ goal = 'maximize' }}")));
    assert_eq!(bench.measured("yield")[..4], YIELDS);
    assert_eq!(bench.measured("metric.price")[5..8], prices);
    bench.edit(&with_objectives(price));
    bench.1.withdraw(&[8]).unwrap();
    assert_eq!(bench.measured("metric.price")[..6], [None, None, None, None, None, Some(3.0)]);
    bench.edit(&FILE.replace("name = ", "was = ''\nname = "));
    assert_eq!(bench.measured("yield")[..4], YIELDS);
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

/// Version 0.1.0 read GBK as Windows-1252, and stored the names as they came out.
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
    bench.connect().execute_batch("PRAGMA journal_mode = WAL").unwrap();
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS);
    bench.1.cancel(&[10]).unwrap();
    assert_eq!(bench.1.trials().unwrap().len(), 9);
}

#[test]
fn version_2_opens_whole_whatever_the_size_of_its_pages() {
    let bench = released();
    let second = "ALTER TABLE trials ADD COLUMN label TEXT; PRAGMA user_version = 2; PRAGMA page_size = 1024; VACUUM";
    bench.connect().execute_batch(second).unwrap();
    let before = bench.bytes();
    assert_eq!(listed(&bench.1.all_trials().unwrap()), TRIALS);
    assert_eq!(bench.bytes(), before);
    assert_eq!((bench.ask().0, version(&bench)), (13, 4));
}

#[test]
fn version_3_opens_whole_before_and_after_its_upgrade() {
    let database = include_bytes!("../fixtures/40a1df5/study.sqlite");
    let trials = include_str!("../fixtures/40a1df5/trials.jsonl");
    let bench = Bench::new(include_str!("../fixtures/40a1df5/study.toml"));
    write(&bench.0, "study.db", database);
    assert_eq!(listed(&bench.1.all_trials().unwrap()), trials);
    assert_eq!(bench.1.remarks(), [""; 0]);
    assert_eq!(bench.bytes(), database);
    let before = rows(&bench);
    let past = include_str!("../fixtures/40a1df5/past.csv");
    assert_eq!(bench.import("past.csv", past, false).unwrap(), [0, 0, 3, 0]);
    assert_eq!((version(&bench), rows(&bench)), (4, before));
    assert_eq!(listed(&bench.1.all_trials().unwrap()), trials);
    assert_eq!(bench.ask().0, 9);
}

#[test]
fn a_file_that_has_lost_its_marks_in_a_dump_is_known_by_its_tables() {
    let unmark = "PRAGMA application_id = 0; PRAGMA user_version = 0";
    let bench = released();
    // First in version 1, and then in today's.
    for next in [13, 14] {
        let before = bench.1.all_trials().unwrap();
        bench.connect().execute_batch(unmark).unwrap();
        assert_eq!(bench.1.all_trials().unwrap(), before);
        assert_eq!((version(&bench), bench.ask().0, version(&bench)), (0, next, 4));
    }
    bench.connect().execute_batch(&format!("{unmark}; CREATE TABLE later (x)")).unwrap();
    let error = bench.1.trials().unwrap_err().to_string();
    assert!(error.contains("PRAGMA application_id = 1399615607"), "{error}");
}
