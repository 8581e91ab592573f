//! The name of the step that made a trial.

use super::*;

#[test]
fn a_study_that_is_inferred_from_an_export_keeps_it_and_has_no_such_parameter() {
    let folder = Folder::new(STUDY);
    let export =
        "trial,state,x,y,origin\n1,done,0.1,4,design\n2,done,0.7,5,global\n3,done,0.4,6,\n";
    folder.write("past.csv", export);
    let said = folder.said("init new.toml --from past.csv --minimize y");
    assert!(said.contains("origin: not a parameter, since it names the steps"), "{said}");
    assert_eq!(folder.ok("trials new.toml --csv"), export);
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
    assert!(folder.ok("trials study.toml --csv").contains(",'=A1"));
    assert_eq!(folder.json("trials study.toml")[0]["origin"], "=A1\u{1b}[2J");
}
