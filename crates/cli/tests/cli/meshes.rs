//! A study with two meshes and a constraint.

use super::running::run;
use super::*;

const MESHES: &str = "[constraints]\nstress = { max = 5 }\n\
    [fidelity]\nmesh = { choices = ['coarse', 'fine'], target = 'fine', cost = [1, 10] }\n";
const SIMULATOR: &str = r#"awk 'BEGIN { x = {x}; y = (x - 0.8) ^ 2 + ("{mesh}" == "coarse")
    printf "%c\"y\": %f, \"stress\": %f, \"trial.noise.stress\": 0.25%c\n", 123, y, x, 125 }'"#;

fn folder() -> Folder {
    Folder::new(&format!("{STUDY}{MESHES}"))
}

#[test]
fn a_run_needs_only_a_cost_and_ends_on_the_fine_mesh() {
    let folder = folder();
    assert!(run(&folder, "--jobs 2", SIMULATOR).unwrap_err().contains("--budget"));
    let printed = run(&folder, "--max-cost 27 --jobs 2 --json", SIMULATOR).unwrap();
    let best: Value = serde_json::from_str(&printed).unwrap();
    let trials = folder.json("trials study.toml");
    let cost = |trial: &Value| if trial["params"]["mesh"] == "fine" { 10 } else { 1 };
    assert_eq!((trials.iter().map(cost).sum::<u32>(), &best["stop"]), (27, &"cost".into()));
    let answered = &trials[best["trial"].as_u64().unwrap() as usize - 1];
    assert_eq!((cost(answered), &answered["params"]["x"]), (10, &best["params"]["x"]));
    assert_eq!(answered["results"]["trial.noise.stress"], 0.25);

    assert!(folder.said("best study.toml").contains("many more trials are expected"));
    let coarse = &folder.json("best study.toml --fix mesh=coarse")[0];
    assert!((coarse["mean"].as_f64().unwrap() - 1.0).abs() < 0.05, "{coarse}");
}

#[test]
fn asks_keep_within_a_cost() {
    let folder = folder();
    assert!(folder.said("ask study.toml -n 5 --max-cost 3").contains("only 3 trials can start"));
    assert!(folder.refusal("ask study.toml --max-cost 3").contains("the cost is spent"));
}

#[test]
fn a_constraints_standard_error_is_told_and_goes_through_a_sheet() {
    let folder = folder();
    folder.ok("ask study.toml");
    folder.ok("tell study.toml 1 3 stress=4 trial.noise.stress=0.5");
    let sheet = folder.ok("trials study.toml --csv");
    assert!(
        sheet.contains("stress,trial.noise.stress\n") && sheet.ends_with(",4,0.5\n"),
        "{sheet}"
    );
    let other = self::folder();
    other.write("old.csv", &sheet);
    other.ok("tell study.toml --from old.csv");
    assert_eq!(other.ok("trials study.toml --csv"), sheet);
    assert!(other.said("tell study.toml --from old.csv").contains("1 already known"));
}

#[test]
fn an_ask_says_when_it_waits_and_an_infeasible_answer_has_no_gains() {
    let folder = folder();
    folder.ok("ask study.toml -n 4 --max-cost 14");
    assert!(folder.refusal("ask study.toml --max-cost 14").contains("tell the pending trials"));
    for trial in 1..=4 {
        folder.ok(&format!("tell study.toml {trial} {trial} stress=5{trial}"));
    }
    let said = folder.said("best study.toml");
    assert!(!said.contains("expected to"), "{said}");
}
