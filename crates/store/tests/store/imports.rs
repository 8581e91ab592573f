use super::*;

#[test]
fn importing_again_adds_only_what_is_new() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Stored::open(write(&folder, "study.toml", STUDY)).unwrap();
    let import = |rows: &str, correct| {
        stored
            .import(write(&folder, "data.csv", format!("x,c,y\n{rows}")), correct)
            .map(counts)
            .map_err(|error| error.to_string())
    };
    assert_eq!(import("0.1,a,1\n0.1,a,1\n0.2,B,\n0.3,a,failed", false), Ok([0, 3, 0, 1]));
    assert_eq!(import("0.1,a,1\n0.2,B,2\n0.1,a,1\n0.1,a,1\n0.3,a,failed", false), Ok([0, 2, 3, 0]));
    assert!(
        import("0.1,a,1\n0.9,a,4\n0.2,b,20\n0.1,a,1\n0.3,a,failed", false)
            .unwrap_err()
            .contains("row 4: trial 4 is already done")
    );
    assert!(import("0.8,a,1\n0.9,z,4", false).unwrap_err().contains("row 3, column `c`"));
    assert_eq!(stored.trials().unwrap().len(), 5);
    assert_eq!(import("0.1,a,1\n0.2,b,20\n0.3,a,failed", true), Ok([1, 0, 2, 0]));
    assert!(import("0.5,a,12%", false).unwrap_err().contains("leave out the % signs"));
}

#[test]
fn answers_find_their_trials_after_rounding() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Stored::open(write(&folder, "study.toml", STUDY)).unwrap();
    let asked = stored.ask(4).unwrap().trials;
    let at = |i: usize, digits: usize| {
        format!(
            "{:.digits$},{}",
            asked[i].params().real("x").unwrap(),
            asked[i].params().text("c").unwrap()
        )
    };
    let import = |rows: String| {
        stored
            .import(write(&folder, "data.csv", format!("trial,x,c,y\n{rows}")), false)
            .map(counts)
            .map_err(|error| error.to_string())
    };
    assert!(import("77,,,5".into()).unwrap_err().contains("no trial 77"));
    let rows = format!("1,{},5\n,{},6\n3,,,7\n,0.5,a,8", at(0, 2), at(1, 9));
    assert_eq!((import(rows.clone()), import(rows)), (Ok([3, 1, 0, 0]), Ok([0, 0, 4, 0])));
    assert!(import(format!("1,{},9", at(1, 3))).unwrap_err().contains("but trial 1 has"));
    assert_eq!(stored.trials().unwrap()[0].params(), asked[0].params());
    assert_eq!(
        stored.trials().unwrap().iter().map(|trial| trial.value()).collect::<Vec<_>>(),
        [Some(5.0), Some(6.0), Some(7.0), None, Some(8.0)]
    );
}

#[test]
fn an_edited_result_is_never_a_second_trial() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Stored::open(write(&folder, "study.toml", STUDY)).unwrap();
    let asked = stored.ask(1).unwrap().trials.remove(0);
    let at = format!("{},{}", asked.params().real("x").unwrap(), asked.params().text("c").unwrap());
    let import = |name: &str, [first, second]: [u8; 2], correct| {
        stored
            .import(write(&folder, name, format!("x,c,y\n{at},{first}\n0.5,a,{second}")), correct)
            .map(counts)
    };
    assert_eq!(import("data.csv", [1, 2], false).unwrap(), [1, 1, 0, 0]);
    assert!(matches!(import("data.csv", [3, 4], false), Err(Error::Changed { row: 2, .. })));
    assert_eq!(import("data.csv", [3, 4], true).unwrap(), [2, 0, 0, 0]);
    assert_eq!(import("data.csv", [5, 4], true).unwrap(), [1, 0, 1, 0]);
    stored.withdraw(&[2]).unwrap();
    assert_eq!(import("data.csv", [5, 4], false).unwrap(), [0, 0, 2, 0]);
    assert_eq!(import("replicates.csv", [6, 7], false).unwrap(), [0, 2, 0, 0]);
}

#[test]
fn one_column_cannot_stand_for_two_names() {
    let folder = tempfile::tempdir().unwrap();
    let study = format!("pool = 'data.csv'\n{STUDY}X = {{ low = 0, high = 1 }}");
    let stored = Stored::open(write(&folder, "study.toml", study)).unwrap();
    let sheet = write(&folder, "data.csv", "x,c,y\n0.5,a,1");
    for error in [stored.import(sheet, false).unwrap_err(), stored.ask(1).unwrap_err()] {
        assert!(error.to_string().contains("both `x` and `X`"), "{error}");
    }
    stored.import(write(&folder, "data.csv", "x,X,c,y,grad.X\n0.5,0.1,a,1,3"), false).unwrap();
    assert!(stored.trials().unwrap()[0].outcome().unwrap().results().eq([("grad.X", 3.0)]));
}

#[test]
fn a_file_name_alone_does_not_make_a_correction() {
    for correct in [false, true] {
        let bench = Bench::new(STUDY);
        let import = |name, rows| bench.import(name, &format!("x,c,y\n{rows}"), correct).unwrap();
        assert_eq!(import("mon/r.csv", "0.1,a,1"), [0, 1, 0, 0]);
        assert_eq!(import("tue/r.csv", "0.1,a,1.1\n0.2,a,2"), [0, 2, 0, 0]);
        assert_eq!(import("tue/r.csv", "0.1,a,1.2\n0.3,a,3"), [0, 2, 0, 0]);
        assert_eq!(import("tue/r.csv", "0.1,a,1.2\n0.3,a,3\n0.2,a,2.1"), [0, 1, 2, 0]);
        assert_eq!(bench.values(), [1.0, 1.1, 2.0, 1.2, 3.0, 2.1].map(Some));
    }
}

#[test]
fn each_round_may_reuse_a_file_and_replicate_the_last() {
    let bench = Bench::new(STUDY);
    let import =
        |rows: String, correct| bench.import("plate.csv", &format!("trial,x,c,y\n{rows}"), correct);
    let (_, first) = bench.ask();
    assert_eq!(import(format!("1,{first},1"), false).unwrap(), [1, 0, 0, 0]);
    let (_, second) = bench.ask();
    assert_eq!(import(format!("2,{second},\n,{first},1.1"), false).unwrap(), [0, 1, 0, 1]);
    assert_eq!(import(format!("2,{second},2\n,{first},1.1"), false).unwrap(), [1, 0, 1, 0]);
    let edited = format!("2,{second},2\n,{first},1.2");
    assert!(matches!(import(edited.clone(), false), Err(Error::Changed { row: 3, .. })));
    assert_eq!(import(edited, true).unwrap(), [1, 0, 1, 0]);
    assert_eq!(bench.values(), [1.0, 2.0, 1.2].map(Some));
}

#[test]
fn a_withdrawn_trial_leaves_its_rerun_the_result() {
    let rerun = |from_sheet: bool| {
        let bench = Bench::new(
            "[objective]\nname = 'y'\ngoal = 'minimize'\n[parameters]\ns = { choices = ['u', 'v'] }",
        );
        bench.import("other.csv", "s,y\nu,1", false).unwrap();
        let params: slopewise::Params = [("s", "v")].into_iter().collect();
        if from_sheet {
            bench.import("r.csv", "s,y\nv,failed", false).unwrap();
        } else {
            bench.1.add(params, slopewise::Outcome::failed("spilt")).unwrap();
        }
        bench.1.withdraw(&[2]).unwrap();
        assert_eq!(bench.ask(), (3, "v".into()));
        bench
    };
    for (from_sheet, name, text, expected) in [
        (false, "r.csv", "s,y\nv,failed", [1, 0, 0, 0]),
        (false, "r.csv", "s,y\nv,failed\nv,5", [1, 0, 1, 0]),
        (false, "r.csv", "trial,s,y\n2,v,failed", [0, 0, 1, 0]),
        (true, "r.csv", "s,y\nv,failed", [0, 0, 1, 0]),
        (true, "new.csv", "s,y\nv,failed", [1, 0, 0, 0]),
    ] {
        let bench = rerun(from_sheet);
        assert_eq!(bench.import(name, text, false).unwrap(), expected, "{name}: {text}");
        assert_eq!(bench.import(name, text, false).unwrap()[..2], [0, 0], "{name}: {text}");
    }
}

#[test]
fn a_correction_brings_back_the_withdrawn_trial_that_it_names() {
    let bench = Bench::new(STUDY);
    let (id, at) = bench.ask();
    let import =
        |y, correct| bench.import("r.csv", &format!("trial,x,c,y\n{id},{at},{y}"), correct);
    import(1, false).unwrap();
    bench.1.withdraw(&[id]).unwrap();
    assert_eq!((import(1, true).unwrap(), bench.values()), ([0, 0, 1, 0], vec![]));
    assert!(import(2, false).unwrap_err().to_string().contains("bring it back with --correct"));
    assert_eq!((import(2, true).unwrap(), bench.values()), ([1, 0, 0, 0], vec![Some(2.0)]));
}

const PAST: &str = "run,x,c,y\n1,0.11,a,3.5\n2,0.32,b,6.1\n3,0.53,a,8.4\n4,0.74,b,2.9\n5,0.95,a,0";

#[test]
fn what_was_typed_is_stored_unless_it_is_the_suggestion_rounded() {
    let bench = Bench::new(&STUDY.replace("low = 0, high = 1", "low = 0.1, high = 0.45"));
    let (id, _) = bench.ask();
    let sheet = format!("trial,x,y\n{id},0,7");
    assert!(bench.remarks("r.csv", &sheet).contains("is stored as typed, with x = 0"));
    assert_eq!(bench.1.trials().unwrap()[0].params().real("x").unwrap(), 0.0);
    assert_eq!(bench.import("r.csv", &sheet, false).unwrap(), [0, 0, 1, 0]);
}

#[test]
fn a_mended_setting_is_a_correction() {
    let unlabelled = |text: &str| {
        text.lines().map(|line| line.split_once(',').unwrap().1).collect::<Vec<_>>().join("\n")
    };
    let mended = PAST.replace("0.53", "0.58");
    for (before, name, after) in [
        (PAST.into(), "past.csv", mended.clone()),
        (PAST.into(), "past (2).csv", PAST.replace("0.53,a,8.4", "0.58,b,4.8")),
        (PAST.replace("run", "trial"), "past.csv", mended.replace("run", "trial")),
        (unlabelled(PAST), "past.csv", unlabelled(&mended)),
    ] {
        let bench = Bench::new(STUDY);
        bench.import("past.csv", &before, false).unwrap();
        assert!(
            matches!(bench.import(name, &after, false), Err(Error::Moved { trial: 3, row: 4, .. })),
            "{after}"
        );
        assert_eq!(bench.import(name, &after, true).unwrap(), [1, 0, 4, 0]);
        assert_eq!(bench.import(name, &after, false).unwrap(), [0, 0, 5, 0]);
        assert_eq!(bench.1.trials().unwrap()[2].params().real("x").unwrap(), 0.58);
    }
}

#[test]
fn a_row_with_a_new_name_is_a_replicate() {
    let bench = Bench::new(STUDY);
    bench.import("past.csv", PAST, false).unwrap();
    assert_eq!(
        bench.import("past.csv", &PAST.replace("3,0.53,a,8.4", "6,0.53,a,8.1"), false).unwrap(),
        [0, 1, 4, 0]
    );
}

#[test]
fn a_sheet_that_is_saved_with_fewer_digits_is_known() {
    let sheet = |digits: usize| {
        let row = |i: i32| {
            format!(
                "{:.digits$},a,{:.digits$}\n",
                f64::from(i).sin().abs(),
                9.0 * f64::from(i).cos()
            )
        };
        (1..9).map(row).fold("x,c,y\n".to_owned(), |text, row| text + &row)
    };
    let bench = Bench::new(STUDY);
    bench.import("r.csv", &sheet(15), false).unwrap();
    let exact = bench.1.trials().unwrap();
    for (name, digits) in [("r.csv", 2), ("copy.csv", 3)] {
        assert_eq!(bench.import(name, &sheet(digits), true).unwrap(), [0, 0, 8, 0]);
    }
    assert_eq!(bench.1.trials().unwrap(), exact);
}

#[test]
fn a_shared_control_does_not_make_two_days_one_sheet() {
    let monday = "x,c,y\n0.1,a,2.5\n0.5,a,4.1\n0.8,b,5.5";
    let tuesday = "x,c,y\n0.1,a,2.5\n0.5,a,4.4\n0.7,b,5.8";
    for name in ["tuesday.csv", "monday.csv"] {
        let bench = Bench::new(STUDY);
        bench.import("monday.csv", monday, true).unwrap();
        let imported = bench.1.import(write(&bench.0, name, tuesday), true).unwrap();
        assert!(imported.added == 3 && imported.remarks[0].contains("row 2: the same as trial 1"));
        let week = format!("{monday}\n{tuesday}\n0.1,a,2.5");
        assert_eq!(bench.import("week.csv", &week, false).unwrap(), [0, 1, 6, 0]);
    }
}

#[test]
fn a_sheet_may_number_its_trials_in_its_own_way() {
    let bench = Bench::new(STUDY);
    let sheet = "trial,x,c,y\n3,0.1,a,1\n4,0.2,a,2\n5,0.3,a,3";
    bench.import("r.csv", sheet, false).unwrap();
    bench.ask();
    assert_eq!(bench.import("r.csv", &format!("{sheet}\n1,0.9,b,4"), false).unwrap(), [0, 1, 3, 0]);
    assert_eq!(bench.values(), [Some(1.0), Some(2.0), Some(3.0), None, Some(4.0)]);
}

#[test]
fn percentages_and_units_are_never_mixed() {
    let folder = tempfile::tempdir().unwrap();
    let past = write(&folder, "past.csv", "t,share,y\n20 min,5%,12.5%\n45 min,30%,55.6%");
    let inferred = Inferred::from_sheet(&past, "y", slopewise::Goal::Maximize, &[]).unwrap();
    let stored =
        Stored::create(folder.path().join("s.toml"), inferred.study_file(), Some(&past), &[])
            .unwrap();
    let bench = Bench(folder, stored);
    bench.ask();
    let refusal = |text| bench.import("r.csv", text, false).unwrap_err().to_string();
    assert!(refusal("trial,y\n3,62").contains("55.6% as 0.556: write 0.62"));
    assert!(bench.1.tell(3, 62.0).unwrap_err().to_string().contains("write 0.62"));
    assert!(refusal("t,share,y\n30,20,40%").contains("write 20%"));
    assert!(refusal("t,share,y\n1 h,20%,40%").contains("is in h, but the study has it in min"));
    assert_eq!(bench.import("r.csv", "trial,y\n3,62%", false).unwrap(), [1, 0, 0, 0]);
    assert_eq!(bench.values(), [0.125, 0.556, 0.62].map(Some));
}

#[test]
fn a_setting_out_of_range_is_remarked_on_and_a_missing_one_can_be_skipped() {
    let bench = Bench::new(STUDY);
    assert!(
        bench.remarks("r.csv", "x,c,y\n0.5,a,1\n6.9,a,2").starts_with("row 3: `x` is 6.9, outside")
    );
    let sheet = write(&bench.0, "gaps.csv", "x,c,y,metric.time\n,a,3,1\n0.2,,4,1\n0.3,b,5,60");
    assert!(bench.1.import(&sheet, false).unwrap_err().to_string().contains("--skip-incomplete"));
    let imported =
        bench.1.import_with(&sheet, &SheetOptions::new().skip_incomplete(true), false).unwrap();
    assert!(imported.added == 1 && imported.remarks[0].starts_with("rows 2, 3: left out"));
    assert_eq!(bench.1.trials().unwrap()[2].outcome().unwrap().get("metric.time"), Some(60.0));
}

#[test]
fn rows_that_would_overfill_the_study_are_not_stored() {
    let bench = Bench::new(STUDY);
    bench.import("first.csv", "x,c,y\n0.5,b,1", false).unwrap();
    let rows =
        (0..most_results()).fold("x,c,y\n".to_owned(), |text, i| text + &format!("0.5,a,{i}\n"));
    assert!(
        bench
            .import("r.csv", &rows, false)
            .unwrap_err()
            .to_string()
            .contains("more than the limit")
    );
    assert_eq!(bench.values(), [Some(1.0)]);
}

#[test]
fn awkward_choices_come_back_from_our_own_sheet() {
    let choices = r#"['"q"', 'q', "'-x", '-x', "''=y", ' pad', ' =z', '', {}, [1, 'a']]"#;
    let bench = Bench::new(&format!(
        "repeats = false\n[objective]\ngoal = 'minimize'\n[parameters]\nc = {{ choices = {choices} }}"
    ));
    let asked = bench.1.ask(10).unwrap().trials;
    let table = export::table(bench.1.definition(), &asked, export::Leading::Nothing);
    let sheet = export::csv(&table).replace(",\n", ",1\n");
    assert_eq!(bench.import("r.csv", &sheet, false).unwrap(), [10, 0, 0, 0]);
}
