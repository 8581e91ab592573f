//! Files that change under `run`.

use super::*;

/// Runs commands whose value is x, of which the first also runs `change`. There `$0` is the program.
/// Returns whether the run succeeded, and what it said.
fn run_with(folder: &Folder, budget: usize, change: &str) -> (bool, String) {
    let script = format!("[ -e once ] || {{ touch once; {change}; }}; echo $1");
    let line = format!("run study.toml --budget {budget} -- sh -c");
    let more = [&script, env!("CARGO_BIN_EXE_slopewise"), "{x}"];
    let done = folder.command(&line, &more).output().unwrap();
    (done.status.success(), String::from_utf8(done.stderr).unwrap())
}

fn settings(folder: &Folder) -> Vec<f64> {
    let trials = folder.json("trials study.toml");
    trials.iter().map(|trial| trial["params"]["x"].as_f64().unwrap()).collect()
}

#[test]
fn a_result_never_lands_on_other_settings() {
    let changes = [
        ("mv study.db old.db; $0 ask study.toml --fix x=0.25", "replaced"),
        (": > study.db; $0 ask study.toml --fix x=0.25", "replaced"),
        ("$0 tell study.toml --from moved.csv --correct", "other settings"),
    ];
    for (change, words) in changes {
        let folder = Folder::new(STUDY);
        folder.write("moved.csv", "trial,x,y\n1,0.25,0.25");
        let (_, said) = run_with(&folder, 1, change);
        assert!(said.contains(words) && said.contains("is not stored"), "{said}");
        for trial in folder.json("trials study.toml") {
            assert!(trial["value"].is_null() || trial["value"] == trial["params"]["x"], "{trial}");
        }
    }
}

#[test]
fn a_narrowed_range_holds_from_the_next_trial() {
    let folder = Folder::new(STUDY);
    folder.write("new.toml", STUDY.replace("low = 0", "low = 0.99"));
    let (has_succeeded, said) = run_with(&folder, 4, "cp new.toml study.toml");
    assert!(has_succeeded && said.matches("study.toml has changed").count() == 1, "{said}");
    assert!(settings(&folder)[1..].iter().all(|&x| x >= 0.99));
}

#[test]
fn an_edit_that_cannot_be_followed_is_named_once() {
    let edits = [
        (format!("{STUDY}z = {{ low = 0, high = 1, before = 0 }}"), "start the loop again"),
        (format!("{STUDY}[constraints]\nc = {{ max = 1 }}"), "start the loop again"),
        (format!("{STUDY}z = {{ low ="), "cannot be read"),
        (format!("pool = 'missing.csv'\n{STUDY}"), "cannot be used"),
    ];
    for (text, words) in edits {
        let folder = Folder::new(STUDY);
        folder.write("new.toml", text);
        let (has_succeeded, said) = run_with(&folder, 3, "cp new.toml study.toml");
        assert!(has_succeeded && said.matches(words).count() == 1, "{said}");
        folder.write("study.toml", STUDY);
        assert_eq!(folder.states(), ["done"; 3]);
    }
}

#[test]
fn what_others_tell_and_withdraw_meanwhile_counts_for_the_budget() {
    let folder = Folder::new(STUDY);
    folder.write("past.csv", "x,y\n0.1,0.1\n0.2,0.2");
    folder.write("more.csv", "x,y\n0.3,0.3\n0.4,0.4");
    folder.ok("tell study.toml --from past.csv");
    let change = "$0 withdraw study.toml 1; $0 tell study.toml --from more.csv";
    let (_, said) = run_with(&folder, 5, change);
    assert!(said.contains("[4/5] trial 3") && said.contains("best so far 0.2"), "{said}");
    assert_eq!(folder.states(), ["done"; 5]);
}
