//! A study's files, as they are replaced, emptied, edited or shared.

use slopewise::Params;

use super::*;

fn at(x: f64) -> Params {
    Params::new().with("x", x)
}

#[test]
fn a_result_never_lands_on_the_settings_of_another_file() {
    type Replacement = fn(&Bench, &[u8]);
    let replacements: [Replacement; 4] = [
        |bench, _| std::fs::rename(bench.database(), bench.0.path().join("old.db")).unwrap(),
        |bench, _| std::fs::write(bench.database(), "").unwrap(),
        |bench, _| std::fs::write(bench.database(), "S").unwrap(),
        |bench, backup| std::fs::write(bench.database(), backup).unwrap(),
    ];
    for replace in replacements {
        let bench = Bench::new(STUDY);
        bench.ask();
        let backup = bench.bytes();
        bench.1.ask_fixed(1, &at(0.25)).unwrap();
        let whole = bench.bytes();
        replace(&bench, &backup);
        bench.reopened().ask_fixed(2, &at(0.75)).unwrap();
        let before = bench.1.all_trials().unwrap();
        let import = bench.import("r.csv", "trial,y\n2,1", false).map(drop);
        for refused in [bench.1.tell(2, 1.0), bench.1.correct(2, 1.0), bench.1.cancel(&[2]), import]
        {
            let error = refused.unwrap_err().to_string();
            assert!(error.contains("trial 2 was handed out with x = 0.25"), "{error}");
        }
        assert_eq!(bench.1.all_trials().unwrap(), before);
        assert!(bench.1.notices()[0].contains("replaced") && bench.1.notices().is_empty());
        std::fs::write(bench.database(), whole).unwrap();
        bench.1.tell(2, 1.0).unwrap();
    }
}

#[test]
fn a_handle_can_start_afresh() {
    let bench = Bench::new(STUDY);
    bench.1.ask_fixed(1, &at(0.25)).unwrap();
    std::fs::remove_file(bench.database()).unwrap();
    assert!(bench.1.tell(1, 1.0).is_err() && !bench.database().exists());
    bench.1.ask_fixed(1, &at(0.75)).unwrap();
    bench.1.tell(1, 2.0).unwrap();
    assert_eq!((bench.values(), bench.1.notices().len()), (vec![Some(2.0)], 1));
}

#[test]
fn a_vacuum_or_an_edited_row_is_no_replacement() {
    let bench = Bench::new(STUDY);
    bench.ask();
    let edit = r#"UPDATE trials SET params = '{"x":0.5,"c":"b"}'; VACUUM"#;
    bench.connect().execute_batch(edit).unwrap();
    bench.1.tell(1, 2.0).unwrap();
    assert_eq!(bench.1.notices(), [""; 0]);
}

#[test]
fn an_emptied_file_is_remarked_on() {
    let bench = Bench::new(STUDY);
    assert_eq!(bench.1.remarks(), [""; 0]);
    for contents in ["", "S"] {
        write(&bench.0, "study.db", contents);
        for remarks in [bench.reopened().remarks(), bench.reopened().quick_remarks()] {
            assert!(remarks[0].contains("study.db is empty"), "{remarks:?}");
        }
        let stored = bench.reopened();
        stored.ask(1).unwrap();
        assert!(stored.notices()[0].contains("study.db is empty") && stored.notices().is_empty());
    }
}

#[test]
fn a_first_import_that_fails_raises_no_false_alarm() {
    let bench = Bench::new(STUDY);
    bench.import("r.csv", "x,c,y\n0.5,a,1\n,a,2", false).unwrap_err();
    assert_eq!(bench.reopened().remarks(), [""; 0]);
    assert_eq!((bench.reopened().notices().len(), bench.values().len()), (0, 0));
}

#[test]
fn trials_without_their_study_file_are_explained() {
    let bench = Bench::new(STUDY);
    bench.ask();
    let path = bench.0.path().join("study.toml");
    std::fs::remove_file(&path).unwrap();
    let error = Stored::create(path, STUDY, None, &[]).err().unwrap().to_string();
    assert!(error.contains("If an `init` was killed") && bench.values().len() == 1, "{error}");
}

#[test]
fn a_backup_of_the_study_file_is_no_other_study() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder, "study.bak", STUDY);
    write(&folder, "study.toml~", STUDY);
    let stored = Stored::create(folder.path().join("study.toml"), STUDY, None, &[]).unwrap();
    assert_eq!(stored.remarks(), [""; 0]);
}

#[test]
fn an_edit_of_the_study_file_or_its_pool_is_noticed() {
    let bench = Bench::new(STUDY);
    assert!(bench.1.edited().unwrap().is_none() && bench.1.notices().is_empty());
    write(&bench.0, "study.toml", "[parameters");
    assert!(bench.1.edited().is_err());
    write(&bench.0, "study.toml", format!("{STUDY}z = {{ low = 0, high = 1, before = 0 }}"));
    assert!(
        bench.1.notices()[0].contains("study.toml has changed") && bench.1.notices().is_empty()
    );
    bench.1.edited().unwrap().unwrap().ask(1).unwrap();
    let error = bench.1.load().unwrap_err().to_string();
    assert!(error.contains("has changed since the study was opened"), "{error}");

    write(&bench.0, "pool.csv", "x,c\n0.5,a");
    write(&bench.0, "study.toml", format!("pool = 'pool.csv'\n{STUDY}"));
    let pooled = bench.reopened();
    assert!(pooled.edited().unwrap().is_none());
    write(&bench.0, "pool.csv", "x,c\n0.5,a\n0.7,b");
    assert!(pooled.edited().unwrap().is_some());
}

#[test]
fn two_names_do_not_share_their_trials_in_silence() {
    let folder = tempfile::tempdir().unwrap();
    let create = |name: &str| Stored::create(folder.path().join(name), STUDY, None, &[]);
    write(&folder, "noise_0.csv", "x,c,y\n0.5,a,1");
    let first = create("noise_0.1").unwrap();
    assert_eq!(first.remarks(), [""; 0]);
    // The first may be a template for this one, so that only gets a note.
    assert!(
        create("noise_0.toml").unwrap().notices()[0].contains("shares its trials with noise_0.1")
    );
    std::fs::remove_file(folder.path().join("noise_0.toml")).unwrap();
    for name in ["noise_0.2", "noise_0"] {
        let error = create(name).err().unwrap().to_string();
        assert!(error.contains("share its trials with noise_0.1"), "{error}");
        assert!(!folder.path().join(name).exists());
    }
    first.ask(1).unwrap();
    assert!(create("noise_0.2.toml").unwrap().trials().unwrap().is_empty());
    // Files that share already go on doing so.
    let second = Stored::open(write(&folder, "noise_0.3", STUDY)).unwrap();
    assert_eq!(second.trials().unwrap().len(), 1);
    assert!(second.notices()[0].contains("shares its trials") && second.notices().is_empty());
    assert!(second.remarks()[0].contains("name it noise_0.3.toml"));
    assert!(first.remarks()[0].contains("shares its trials with noise_0.3"));
}

#[test]
fn creating_leaves_both_files_or_neither() {
    let folder = tempfile::tempdir().unwrap();
    let create = |rows: &str| {
        let sheet = write(&folder, "past.csv", format!("x,c,y\n{rows}"));
        let created = Stored::create(folder.path().join("study.toml"), STUDY, Some(&sheet), &[]);
        let files = std::fs::read_dir(folder.path()).unwrap().flatten();
        let mut names: Vec<_> = files.map(|file| file.file_name()).collect();
        names.sort();
        (created.map(|stored| stored.import(&sheet, false).map(counts).unwrap()).ok(), names)
    };
    assert_eq!(create("0.5,a,1\n,a,2"), (None, vec!["past.csv".into()]));
    let names = ["past.csv", "study.db", "study.toml"].map(Into::into);
    assert_eq!(create("0.5,a,1"), (Some([0, 0, 1, 0]), names.into()));
}
