use super::*;

fn counts(imported: Imported) -> [usize; 4] {
    [imported.answered, imported.added, imported.known, imported.waiting]
}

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
        import("0.1,a,1\n0.9,a,4\n0.2,b,20", false)
            .unwrap_err()
            .contains("row 4: trial 4 is already done")
    );
    assert!(import("0.8,a,1\n0.9,z,4", false).unwrap_err().contains("row 3, column `c`"));
    assert_eq!(stored.trials().unwrap().len(), 5);
    assert_eq!(import("0.1,a,1\n0.2,b,20", true), Ok([1, 0, 1, 0]));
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
    assert!(import(format!("1,{},5", at(1, 3))).unwrap_err().contains("but trial 1 has"));
    assert!(import("77,,,5".into()).unwrap_err().contains("no trial 77"));
    let rows = format!("1,{},5\n,{},6\n3,,,7\n,0.5,a,8", at(0, 2), at(1, 9));
    assert_eq!((import(rows.clone()), import(rows)), (Ok([3, 1, 0, 0]), Ok([0, 0, 4, 0])));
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
    assert_eq!(import("copy.csv", [5, 4], true).unwrap(), [1, 0, 1, 0]);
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
