//! The name of the step that made a trial.

use super::running::run;
use super::*;

#[test]
fn every_trial_as_json_has_it_but_no_sheet_to_fill_in() {
    let folder = Folder::new(STUDY);
    assert_eq!(folder.json("ask study.toml")[0]["origin"], "design");
    assert!(folder.ok("ask study.toml --csv").starts_with("trial,x,y\n"));
    folder.write("past.csv", "x,y\n0.1,4\n0.9,5\n");
    assert!(folder.json("suggest past.csv --minimize y")[0]["origin"].is_string());
    assert!(folder.ok("suggest past.csv --minimize y --csv").starts_with("x,y\n"));
}

#[test]
fn a_trial_that_is_lost_and_run_again_keeps_it() {
    let folder = Folder::new(STUDY);
    let script =
        r#"echo "$SLOPEWISE_TRIAL" >> log; [ -e once ] || { touch once; exit 143; }; echo 1"#;
    run(&folder, "--budget 1", script).unwrap();
    let log = std::fs::read_to_string(folder.path("log")).unwrap();
    assert_eq!(log.matches(r#""origin":"design""#).count(), 2, "{log}");
    assert_eq!(folder.json("trials study.toml")[0]["origin"], "design");
    folder.ok("report study.toml --out page.html");
    assert!(std::fs::read_to_string(folder.path("page.html")).unwrap().contains("<td>design</td>"));
}

#[test]
fn a_study_that_is_inferred_from_an_export_keeps_it_and_has_no_such_parameter() {
    let folder = Folder::new(STUDY);
    let export =
        "trial,state,x,y,origin\n1,done,0.1,4,design\n2,done,0.7,5,global\n3,done,0.4,6,\n";
    folder.write("past.csv", export);
    let said = folder.said("init new.toml --from past.csv --minimize y");
    assert!(said.contains("origin: not a parameter, since it names the steps"), "{said}");
    assert_eq!(folder.ok("trials new.toml --csv --origin"), export);
    let without = "trial,state,x,y\n1,done,0.1,4\n2,done,0.7,5\n3,done,0.4,6\n";
    assert_eq!(folder.ok("trials new.toml --csv"), without);
    assert!(
        folder
            .ok("trials new.toml")
            .starts_with("trial  state  x    y  origin\n1      done   0.1  4  design\n")
    );
    let trials = folder.json("trials new.toml");
    assert_eq!(trials[1]["origin"], "global");
    assert_eq!(trials[2].get("origin"), None);
}

#[test]
fn one_from_a_file_gives_no_orders_to_a_terminal_or_a_spreadsheet() {
    let folder = Folder::new(STUDY);
    folder.write("past.csv", "trial,state,x,y,origin\n1,done,0.1,4,=A1\u{1b}[2J\n");
    folder.ok("tell study.toml --from past.csv");
    assert!(folder.ok("trials study.toml").ends_with("=A1\\u001b[2J\n"));
    assert!(folder.ok("trials study.toml --csv --origin").contains(",'=A1"));
    assert_eq!(folder.json("trials study.toml")[0]["origin"], "=A1\u{1b}[2J");
}
