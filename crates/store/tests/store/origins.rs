//! The name of the step that made a trial, in the database and in sheets.

use super::*;

const EXPORT: &str = "trial,state,x,c,y,origin\n1,done,0.1,a,4,design\n2,failed,0.2,b,failed,global\n3,done,0.3,a,6,\n";

/// Each trial's origin, or `-`.
fn origins(stored: &Stored) -> String {
    let trials = stored.all_trials().unwrap();
    trials.iter().map(|trial| trial.origin().unwrap_or("-")).collect::<Vec<_>>().join(" ")
}

/// The trials as `trials --csv --origin` lists them.
fn exported(stored: &Stored) -> String {
    let trials = stored.trials().unwrap();
    export::csv(&export::table_with_origins(stored.definition(), &trials))
}

/// A new study that has imported `sheet`, and the columns that it had no use for.
fn imported(study: &str, sheet: &str) -> (Bench, Vec<String>) {
    let bench = Bench::new(study);
    let ignored = bench.1.import(write(&bench.0, "past.csv", sheet), false).unwrap().ignored;
    (bench, ignored)
}

#[test]
fn it_is_imported_and_exported_in_the_last_column() {
    let (bench, ignored) = imported(STUDY, EXPORT);
    assert_eq!(ignored, [""; 0]);
    assert_eq!(origins(&bench.1), "design global -");
    assert_eq!(exported(&bench.1), EXPORT);
    assert_eq!(bench.import("again.csv", EXPORT, false).unwrap(), [0, 0, 3, 0]);
}

#[test]
fn it_outlasts_every_change() {
    let (mut bench, _) = imported(STUDY, EXPORT);
    bench.1.correct(2, 5.0).unwrap();
    bench.1.withdraw(&[2]).unwrap();
    bench.import("past.csv", "trial,x,c,y\n1,0.1,a,4.5\n", true).unwrap();
    assert_eq!(bench.values()[0], Some(4.5));
    bench.edit(&format!("{STUDY}z = {{ low = 0, high = 1, before = 0 }}"));
    assert_eq!(origins(&bench.1), "design global -");
    assert_eq!(bench.1.load_all().unwrap().trial(2).unwrap().origin(), Some("global"));
}

#[test]
fn an_asked_trial_keeps_it_when_a_sheet_answers_it() {
    let bench = Bench::new(STUDY);
    assert_eq!(bench.1.ask(2).unwrap().trials[0].origin(), Some("design"));
    bench.1.tell(1, 4.0).unwrap();
    let sheet = "trial,state,y,origin\n2,pending,5,edited\n";
    assert_eq!(bench.import("plate.csv", sheet, false).unwrap(), [1, 0, 0, 0]);
    assert_eq!(origins(&bench.reopened()), "design design");
}

#[test]
fn a_users_column_or_row_gives_none() {
    let sheets = [
        "x,c,y,origin\n0.1,a,4,Kenya\n",
        "trial,x,c,y,origin\n1,0.1,a,4,Kenya\n",
        "trial,state,origin,x,c,y\n1,done,Kenya,0.1,a,4\n",
        "trial,state,x,c,y,origin\n1,done,0.1,a,4,0.5\n",
    ];
    for sheet in sheets {
        let (bench, ignored) = imported(STUDY, sheet);
        assert_eq!(origins(&bench.1), "-", "{sheet}");
        assert_eq!(ignored, ["origin"], "{sheet}");
    }
    let (bench, _) = imported(STUDY, &format!("{EXPORT},done,0.4,b,7,design\n"));
    assert_eq!(origins(&bench.1), "design global - -");
}

#[test]
fn anything_in_a_study_may_be_called_origin() {
    let two = "[objectives]\ny = { goal = 'minimize' }\norigin = { goal = 'minimize' }\n";
    let cases = [
        (
            format!("{STUDY}origin = {{ choices = ['Kenya', 'Peru'] }}"),
            "Kenya,4",
            "origin,y,trial.origin",
        ),
        (format!("{STUDY}Origin = {{ low = 0, high = 9 }}"), "7,4", "Origin,y,trial.origin"),
        (STUDY.replace("'y'", "'origin'"), "4", "origin,trial.origin"),
        (
            format!("{two}{}", &STUDY[STUDY.find("[parameters]").unwrap()..]),
            "4,7",
            "y,origin,trial.origin",
        ),
        (format!("{STUDY}[constraints]\norigin = {{ max = 9 }}"), "4,7", "y,origin,trial.origin"),
        (STUDY.into(), "4,7", "y,metric.origin,origin"),
    ];
    for (study, cells, headers) in cases {
        let sheet = format!("trial,state,x,c,{headers}\n1,done,0.1,a,{cells},design\n");
        let (bench, ignored) = imported(&study, &sheet);
        assert_eq!(ignored, [""; 0], "{sheet}");
        assert_eq!(origins(&bench.1), "design", "{sheet}");
        assert_eq!(exported(&bench.1), sheet);
    }
}

#[test]
fn a_constraint_that_has_left_the_study_keeps_its_column() {
    let study = format!("{STUDY}[constraints]\norigin = {{ max = 9 }}");
    let sheet = "trial,state,x,c,y,origin,trial.origin\n1,done,0.1,a,4,7,design\n";
    let (mut bench, _) = imported(&study, sheet);
    bench.edit(STUDY);
    assert_eq!(exported(&bench.1), sheet);
}
