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
