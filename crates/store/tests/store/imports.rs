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
