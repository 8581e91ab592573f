//! A second SQLite in the process, and what calls cost. The tests' SQLite takes record locks, as Python's does.

use super::*;

/// How many descriptors the process has of the trials' file.
fn descriptors(bench: &Bench) -> usize {
    let database = bench.database().canonicalize().unwrap();
    let links = std::fs::read_dir("/proc/self/fd").unwrap().flatten();
    links.filter(|link| link.path().read_link().is_ok_and(|target| target == database)).count()
}

/// Whether the process has a record lock on the trials' file.
fn has_record_lock(bench: &Bench) -> bool {
    let database = bench.database().canonicalize().unwrap();
    let mut links = std::fs::read_dir("/proc/self/fd").unwrap().flatten();
    links.any(|link| {
        let info = PathBuf::from("/proc/self/fdinfo").join(link.file_name());
        link.path().read_link().is_ok_and(|target| target == database)
            && std::fs::read_to_string(info).is_ok_and(|info| info.contains("POSIX"))
    })
}

#[test]
fn reading_leaves_another_sqlite_its_lock() {
    let bench = Bench::new(STUDY);
    bench.ask();
    assert_eq!(descriptors(&bench), 0);
    let other = bench.connect();
    other.execute_batch("BEGIN; SELECT count(*) FROM trials").unwrap();
    for _ in 0..20 {
        assert_eq!(bench.reopened().trials().unwrap().len(), 1);
    }
    assert!(has_record_lock(&bench));
    assert_eq!(descriptors(&bench), 3, "the other's, and ours once");
    other.execute_batch("UPDATE trials SET state = 'cancelled'; COMMIT").unwrap();
    assert_eq!(bench.1.trials().unwrap().len(), 0);
    assert_eq!(descriptors(&bench), 1);
}

#[test]
fn beside_another_sqlites_write_ahead_log_a_study_is_only_read() {
    let bench = Bench::new(STUDY);
    bench.ask();
    let other = bench.connect();
    other.execute_batch("PRAGMA journal_mode = WAL; SELECT count(*) FROM trials").unwrap();
    other.execute_batch(r#"UPDATE trials SET params = '{"x":0.125,"c":"b"}'"#).unwrap();
    assert_eq!(bench.1.trials().unwrap()[0].params().real("x").unwrap(), 0.125);
    assert!(bench.0.path().join("study.db-wal").exists());
    let error = bench.1.tell(1, 2.0).unwrap_err().to_string();
    assert!(error.contains("journal_mode = DELETE") && has_record_lock(&bench), "{error}");
    drop(other);
    bench.1.tell(1, 2.0).unwrap();
    assert_eq!(bench.values(), [Some(2.0)]);
}

/// How many bytes this thread reads from files during `work`.
fn bytes_read(work: impl FnOnce()) -> u64 {
    let so_far = || {
        let counts = std::fs::read_to_string("/proc/thread-self/io").unwrap();
        counts.lines().find_map(|line| line.strip_prefix("rchar: ")?.parse::<u64>().ok()).unwrap()
    };
    let before = so_far();
    work();
    so_far() - before
}

#[test]
fn a_tell_reads_a_few_pages_however_many_trials_there_are() {
    let in_percent = STUDY.replace("goal", "unit = '%'\ngoal");
    let two_objectives = STUDY.replace(
        "[objective]\nname = 'y'\ngoal = 'minimize'",
        "[objectives]\ny = { goal = 'minimize' }\nz = { goal = 'minimize' }",
    );
    for study in [STUDY, &in_percent, &two_objectives] {
        let bench = Bench::new(study);
        bench.import("r.csv", "x,c,y\n0.5,a,2", false).unwrap();
        let double = "INSERT INTO trials (state, params, value, results, objective) SELECT state, params, value, results, objective FROM trials;";
        bench.connect().execute_batch(&double.repeat(14)).unwrap();
        let pending = r#"INSERT INTO trials (id, state, params) VALUES (20000, 'pending', '{"x":0,"c":"a"}')"#;
        bench.connect().execute_batch(pending).unwrap();
        let read = bytes_read(|| {
            let stored = bench.reopened();
            assert_eq!(stored.quick_remarks(), [""; 0]);
            let values = stored.definition().objectives().iter().map(|it| (it.name(), 3.0));
            stored.tell(20_000, slopewise::Outcome::values(values)).unwrap();
        });
        let size = bench.bytes().len() as u64;
        assert!((4096..size / 10).contains(&read), "{read} of {size} bytes: {study}");
    }
}

#[test]
fn a_code_page_is_chosen_by_a_few_trials() {
    let bench = Bench::new(STUDY);
    let study = "[objective]\nname = '产率'\ngoal = 'maximize'\n[parameters]\n'温度' = { low = 0, high = 99 }\n'溶剂' = { choices = ['乙醇', '甲苯'] }";
    write(&bench.0, "study.toml", encoding_rs::GBK.encode(study).0);
    let params = slopewise::Params::new().with("温度", 50.0).with("溶剂", "乙醇");
    bench.reopened().add(params, 1.0).unwrap();
    let double = "INSERT INTO trials (state, params, value, results, objective) SELECT state, params, value, results, objective FROM trials;";
    bench.connect().execute_batch(&double.repeat(14)).unwrap();
    let read = bytes_read(|| bench.reopened().correct(1, 2.0).unwrap());
    assert!(read < bench.bytes().len() as u64 / 10, "{read}");
}
