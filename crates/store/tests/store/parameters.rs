//! Parameters that are conditional, new or renamed: in study files and in sheets.

use slopewise::{Goal, Outcome, Value};

use super::*;

/// `m` exists when `c` is `a`, and `n` when `m` is large too.
fn branched() -> String {
    format!(
        "{STUDY}m = {{ low = 0, high = 9, when = \"c == 'a'\" }}\nn = {{ choices = ['p', 'q'], when = 'm > 5' }}\n"
    )
}

#[test]
fn the_keys_go_with_any_range() {
    let entries = "angle = { low = 0, high = 360, periodic = true, per_batch = false, was = 'turn' }\n\
        oven = { values = [20, 50], per_batch = true, before = 20, was = ['a', 'b'] }\n\
        salt = { choices = [{}, 'NaCl'], before = {}, when = \"c == 'a'\" }";
    let bench = Bench::new(&format!("{STUDY}{entries}"));
    let [.., angle, oven, salt] = bench.1.definition().variables() else { panic!() };
    assert!(angle.is_periodic() && !angle.is_per_batch() && angle.was() == ["turn"]);
    assert!(oven.is_per_batch() && oven.before() == Some(&20.into()) && oven.was() == ["a", "b"]);
    assert_eq!((salt.when(), salt.before()), (Some("c == 'a'"), Some(&Value::Null)));
}

#[test]
fn mistakes_name_their_line() {
    let cases = [
        ("periodic = 'yes'", "line 8, `periodic`: it must be true or false"),
        ("before = 'none'", "line 8, `m`: `before`"),
        ("was = 3", "line 8, `was`: it must be text"),
        ("was = 'x'", "`was` names `x`, which is still in use"),
        ("when = true", "line 8, `when`: it must be text"),
        ("wehn = 'x > 0'", "line 8: unknown key `wehn`; the nearest is `when`"),
        ("when = 'z > 0'", "line 5, `parameters`"),
    ];
    for (key, message) in cases {
        let text = format!("rules = ['x <= 1']\n{STUDY}m = {{ low = 0, high = 1, {key} }}");
        let error = StudyFile::parse(&text, "study.toml").err().unwrap().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn an_inactive_parameter_is_an_empty_cell() {
    let bench = Bench::new(&branched());
    let sheet = "x,c,m,n,y\n0.1,a,7,p,1\n0.2,a,2,,2\n0.3,b,,,3\n0.4,b,n/a,-,4\n0.5,b,8,q,5\n";
    assert_eq!(bench.import("r.csv", sheet, false).unwrap(), [0, 5, 0, 0]);
    let listed = bench.csv();
    assert_eq!(listed, sheet.replace("n/a,-", ",").replace("8,q", ","));
    for again in [sheet, &listed] {
        assert_eq!(bench.import("r.csv", again, false).unwrap(), [0, 0, 5, 0]);
    }
    let lacking = bench.import("s.csv", "x,c,m,n,y\n0.6,a,,,6", false).unwrap_err().to_string();
    assert!(lacking.contains("row 2, column `m`: it is empty"), "{lacking}");
    // A row may move a trial to another branch, where it keeps what it had.
    let moved = sheet.replace("0.3,b,,", "0.3,a,1,").replace("0.2,a,2", "0.2,b,");
    let numbered: Vec<String> = moved
        .lines()
        .zip(["trial", "1", "2", "3"])
        .map(|(row, id)| format!("{id},{row}"))
        .collect();
    assert_eq!(bench.import("r.csv", &numbered.join("\n"), true).unwrap(), [2, 0, 1, 0]);
    assert!(bench.csv().contains("0.2,b,2,,2\n0.3,a,1,,3\n"));

    let asked = bench.1.ask(6).unwrap().trials;
    let plate = export::csv(&export::table(bench.1.definition(), &asked, export::Leading::Nothing));
    assert_eq!(
        bench.import("plate.csv", &plate.replace(",\n", ",9\n"), false).unwrap(),
        [6, 0, 0, 0]
    );
}

#[test]
fn a_pool_may_leave_an_inactive_parameter_empty() {
    let bench = Bench::new(&format!("pool = 'pool.csv'\n{}", branched()));
    write(&bench.0, "pool.csv", "x,c,m,n\n0.1,a,7,p\n0.2,a,2,\n0.3,b,,");
    let mut asked: Vec<String> = (0..3).map(|_| bench.ask().1).collect();
    asked.sort();
    assert_eq!(asked, ["0.1,a,7,p", "0.2,a,2", "0.3,b"]);
}

#[test]
fn a_parameter_can_be_added_renamed_or_made_conditional() {
    let mut bench = Bench::new(STUDY);
    let sheet = "x,c,y,grad.x\n0.1,a,1,-1\n0.2,b,2,\n";
    bench.import("r.csv", sheet, false).unwrap();
    let (pending, _) = bench.ask();
    bench.edit(&format!("{STUDY}stir = {{ low = 100, high = 600 }}"));
    assert!(bench.1.load().unwrap_err().to_string().contains("as `before`"));

    let renamed = STUDY.replace("x = {", "rate = { was = 'x', when = \"c == 'a'\",");
    bench.edit(&format!("{renamed}stir = {{ low = 100, high = 600, before = 300 }}"));
    assert!(bench.csv().starts_with("rate,c,stir,y,grad.rate\n0.1,a,300,1,-1\n0.2,b,300,2,\n"));
    assert_eq!(bench.import("r.csv", sheet, false).unwrap(), [0, 0, 2, 0]);
    let grown = "rate,c,stir,y\n0.1,a,,1\n,b,,2\n0.7,a,,7\n0.8,a,450,8";
    assert_eq!(
        bench.remarks("r.csv", grown),
        "row 4: no `stir`, so it is 300, as before it was added"
    );
    bench.1.tell(pending, Outcome::value(3.0)).unwrap();
    bench.1.withdraw(&[2, 4, 5]).unwrap();

    bench.edit(STUDY);
    bench.1.correct(2, 2.0).unwrap();
    assert_eq!(bench.import("first.csv", sheet, false).unwrap(), [0, 0, 2, 0]);
    assert!(bench.csv().starts_with(sheet) && bench.measured("y").len() == 3);
}

#[test]
fn a_column_that_only_some_choices_fill_is_conditional() {
    let folder = tempfile::tempdir().unwrap();
    let infer =
        |text: &str| Inferred::from_sheet(write(&folder, "d.csv", text), "y", Goal::Minimize, &[]);
    let sheet = "the method,m,x,y\nsgd,0.9,1,1\nadam,,5,2\nadam,n/a,3,3\nsgd,0.5,4,4\nnag,0.6,7,5";
    let inferred = infer(sheet).unwrap();
    let study = inferred.study(0).unwrap();
    assert_eq!(study.variables()[1].when(), Some("`the method` in ['nag', 'sgd']"));
    let has: Vec<bool> =
        study.trials().iter().map(|trial| trial.params().get("m").is_some()).collect();
    assert_eq!(has, [true, false, false, true, true]);
    // These may just have been forgotten.
    for forgotten in [sheet.replace("0.5", ""), sheet.replace("adam,n/a", "sgd,0.7")] {
        assert!(infer(&forgotten).err().unwrap().to_string().contains("it is empty"));
    }
}
