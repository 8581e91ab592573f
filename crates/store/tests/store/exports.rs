//! The tables that tuning tools export.

use slopewise::{Goal, State, Value};

use super::columns::{names, says};
use super::*;

/// Twelve rows, in which `{i}` counts, `{y}` is a result, `{m}` another, and `{a}` and `{b}` are settings.
fn export(header: &str, row: &str) -> String {
    let fill = |i: usize| {
        let x = i as f64;
        let cells = [
            ("{i}", i.to_string()),
            ("{y}", format!("{:.5}", (1.7 * x).sin())),
            ("{m}", format!("{:.5}", 3.0 + (x * x).cos())),
            ("{a}", [0.1, 0.4, 0.2, 0.8][i % 4].to_string()),
            ("{b}", (8 + i * 5 % 7).to_string()),
        ];
        cells.iter().fold(row.to_owned(), |row, (name, cell)| row.replace(name, cell)) + "\n"
    };
    format!("{header}\n{}", (0..12).map(fill).collect::<String>())
}

/// What is inferred, after a check that `init` stores just those trials.
fn infer(text: &str, objective: &str) -> Inferred {
    let folder = tempfile::tempdir().unwrap();
    let path = write(&folder, "export.csv", text);
    let inferred = Inferred::from_sheet(&path, objective, Goal::Minimize, &[]).unwrap();
    let stored =
        Stored::create(folder.path().join("s.toml"), inferred.study_file(), Some(&path), &[]);
    assert_eq!(stored.unwrap().load().unwrap().trials(), inferred.study(0).unwrap().trials());
    inferred
}

const OPTUNA: [&str; 2] = [
    ",number,value,datetime_start,duration,params_a,params_b,user_attrs_m,state",
    "{i},{i},{y},2031-03-04 08:00:0{i},0 days 00:00:{b}.5,{a},{b},{m},COMPLETE",
];

#[test]
fn each_tool_says_which_columns_are_settings() {
    let cases = [
        ("Optuna", OPTUNA, "value", "params_a params_b"),
        (
            "Optuna",
            ["Number,State,Value,Param a,Param b", "{i},COMPLETE,{y},{a},{b}"],
            "value",
            "Param a Param b",
        ),
        (
            "Optuna",
            ["number,value,params,params,state\n,,a,b,", "{i},{y},{a},{b},COMPLETE"],
            "value",
            "params a params b",
        ),
        (
            "scikit-learn",
            [
                "mean_fit_time,param_a,param_b,params,split0_test_f1,mean_test_f1",
                "{m},{a},{b},p{i},{m},{y}",
            ],
            "mean_test_f1",
            "param_a param_b",
        ),
        (
            "Ray Tune",
            [
                "kl,loss,done,trial_id,pid,config/a,config/net/b,logdir",
                "{m},{y},False,t_{i},9{b},{a},{b},d{i}",
            ],
            "loss",
            "config/a config/net/b",
        ),
        (
            "Ax",
            [
                "trial_index,arm_name,trial_status,generation_node,m,y,a,b",
                "{i},{i}_0,COMPLETED,Sobol,{m},{y},{a},{b}",
            ],
            "y",
            "a b",
        ),
        (
            "Ax",
            [
                "arm_name,y,val_loss,trial_index,a,b,trial_status,generator_model",
                "{i}_0,{y},{m},{i},{a},{b},COMPLETED,GPEI",
            ],
            "y",
            "a b",
        ),
        (
            "MLflow",
            [
                "run_id,status,metrics.m,metrics.y,params.a,params.b,tags.mlflow.user",
                "r{i},FINISHED,{m},{y},{a},{b},me",
            ],
            "metrics.y",
            "params.a params.b",
        ),
        (
            "MLflow",
            [
                "Duration,Run ID,Name,Source Type,User,Status,a,b,train_loss,y",
                "{b}s,r{i},,LOCAL,me,FINISHED,{a},{b},{m},{y}",
            ],
            "y",
            "a b",
        ),
        (
            "Weights & Biases",
            [
                "Name,State,Created,Runtime,Sweep,a,b,zoom,grad_norm,y",
                "n{i},finished,2031-03-04,{b}{i},k,{a},{b},2,{m},{y}",
            ],
            "y",
            "a b zoom",
        ),
        (
            "Weights & Biases",
            ["a,b,_runtime,_step,y,name", "{a},{b},{m},{b}{i},{y},n{i}"],
            "y",
            "a b",
        ),
    ];
    for (tool, [header, row], objective, settings) in cases {
        let text = export(header, row);
        let inferred = infer(&text, objective);
        assert_eq!(names(&inferred), settings, "{header}");
        assert!(says(&inferred, "the sheet", tool), "{header}");
        let resaved = format!("Tuning of March\n\n{}", text.replace(',', ";").to_uppercase());
        assert_eq!(names(&infer(&resaved, objective)), settings.to_uppercase(), "{header}");
    }
}

#[test]
fn a_trial_that_did_not_finish_is_no_result() {
    let more = "12,12,-9,,,0.1,9,,PRUNED\n13,13,,,,0.2,9,,RUNNING\n14,14,,,,0.4,9,,FAIL\n15,15,,,,0.4,,,FAIL\n";
    let inferred = infer(&(export(OPTUNA[0], OPTUNA[1]) + more), "value");
    let study = inferred.study(0).unwrap();
    assert_eq!([State::Done, State::Failed].map(|state| study.count(state)), [12, 1]);
    assert!(
        says(&inferred, "row 14", "`PRUNED`") && says(&inferred, "row 17", "lack of a setting")
    );

    let ray = export("loss,done,training_iteration,config/a", "{y},True,9,{a}")
        + "7,False,2,0.1\n8,True,3,0.2\n";
    let inferred = infer(&ray, "loss");
    assert_eq!(inferred.study(0).unwrap().trials().len(), 13);
    assert!(says(&inferred, "row 14", "left out") && says(&inferred, "row 15", "below 9"));
}

#[test]
fn a_status_of_the_users_own_takes_no_result_away() {
    let bench = Bench::new(STUDY);
    let sheet =
        "x,c,y,Status\n0.1,a,1,done\n0.2,a,2,Early-stopped\n0.3,b,3,planned\n0.4,b,4,FAILED\n";
    let remarks = bench.remarks("r.csv", sheet);
    assert_eq!(bench.values(), [1.0, 2.0, 3.0, 4.0].map(Some));
    assert!(remarks.contains("row 3: `Status` is `Early-stopped`") && remarks.contains("`FAILED`"));
}

#[test]
fn a_state_may_be_a_setting() {
    let inferred = infer("a,state,y\n10,running,1.2\n20,stopped,3.4\n35,running,2.2", "y");
    assert_eq!(inferred.study(0).unwrap().count(State::Done), 3);
    assert!(says(&inferred, "state", "--parameter state"));
}

#[test]
fn a_result_beside_our_own_cancelled_is_not_doubted() {
    let remarks = Bench::new(STUDY).remarks("r.csv", "trial,state,x,c,y\n,cancelled,0.1,a,1");
    assert!(!remarks.contains("cancelled"), "{remarks}");
}

#[test]
fn common_names_make_no_export() {
    let text = export("Name,Created,a,y,State", "n{i},2031-03-04,{a},{y},stopped");
    let inferred = infer(&text, "y");
    assert!(!says(&inferred, "the sheet", "export"));
    assert_eq!(inferred.study(0).unwrap().count(State::Done), 12);
}

#[test]
fn an_ignored_status_leaves_nothing_out() {
    let bench = Bench::new(STUDY);
    let path = write(&bench.0, "r.csv", "number,params_x,params_c,y,state\n0,0.1,a,1,PRUNED");
    assert_eq!(bench.1.import(&path, false).unwrap().added, 0);
    let options = SheetOptions::new().ignore("state");
    assert_eq!(bench.1.import_with(&path, &options, false).unwrap().added, 1);
}

#[test]
fn a_gap_in_a_search_is_a_condition_or_none() {
    let row = |i: usize| {
        let layers = 1 + i % 3;
        let third = if layers == 3 { (8 * i).to_string() } else { String::new() };
        let [depth, features] =
            [["", "4", "16", "4"][i % 4], ["sqrt", "0.5", "0.25", "0.5", "1"][i % 5]];
        format!("{i},{},{layers},{third},{depth},{features}\n", (i as f64).sin())
    };
    let header = "number,value,params_layers,params_third,params_depth,params_features\n";
    let study = infer(&(0..15).map(row).fold(header.to_owned(), |text, row| text + &row), "value");
    let study = study.study(0).unwrap();
    let [_, third, depth, features] = study.variables() else { panic!() };
    assert_eq!(third.when(), Some("params_layers >= 3"));
    assert_eq!(
        depth.range().choices().unwrap(),
        [Value::Integer(4), Value::Integer(16), "none".into()]
    );
    assert_eq!(features.range().choices().unwrap().len(), 4);
}

#[test]
fn none_may_be_a_choice_under_a_condition() {
    let row = |i: usize| {
        let [model, depth] =
            if i.is_multiple_of(2) { ["tree", ["", "4", "9"][i % 3]] } else { ["line", ""] };
        format!("{},{model},{depth}\n", (i as f64).sin())
    };
    let text = format!("value,params_model,params_depth\n{}", (0..24).map(row).collect::<String>());
    let study = infer(&text, "value").study(0).unwrap();
    assert_eq!(study.variables()[1].when(), Some("params_model == 'tree'"));
    let depth = |trial: usize| study.trials()[trial].params().get("params_depth").cloned();
    assert_eq!([depth(0), depth(1)], [Some("none".into()), None]);
}

#[test]
fn a_study_keeps_its_own_names_and_roles() {
    let text = export(OPTUNA[0], OPTUNA[1]).replacen("COMPLETE", "PRUNED", 1);
    let with = |parameters: &str| {
        let bench = Bench::new(&format!(
            "[objective]\nname = 'value'\ngoal = 'minimize'\n[parameters]\n{parameters}"
        ));
        assert!(bench.import("trials.csv", &text, false).is_ok());
        bench.csv()
    };
    assert!(with("a = { low = 0, high = 1 }").starts_with("a,value\n0.4,0.99166\n"));
    // Releases took such columns for parameters.
    let released =
        with("user_attrs_m = { low = 0, high = 9 }\nstate = { choices = ['COMPLETE', 'PRUNED'] }");
    assert!(released.starts_with("user_attrs_m,state,value\n4,PRUNED,0\n"), "{released}");
}
