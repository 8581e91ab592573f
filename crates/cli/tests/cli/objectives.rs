use super::*;

const TWO: &str = "[objectives]\nyield = { goal = 'maximize', noise = 'none', threshold = 0 }\n\
    cost = { goal = 'minimize', noise = 'none', threshold = 10 }\n[parameters]\nx = { low = 0, high = 1 }\n";

#[test]
fn objectives_are_told_by_name() {
    let folder = Folder::new(TWO);
    assert!(folder.ok("ask study.toml -n 5 --csv").starts_with("trial,x,yield,cost\n"));
    for _ in 0..2 {
        folder.ok("tell study.toml 1 cost=3.2 yield=-61 metric.hours=2 trial.noise.cost=0.1");
    }
    assert!(folder.refusal("tell study.toml 1 yield=61 cost=3.2").contains("--correct"));
    assert!(folder.refusal("tell study.toml 2 yield=61").contains("`cost` needs a value"));
    assert!(
        folder.refusal("tell study.toml 2 yield=61 cost=3 cots=3").contains("nearest is `cost`")
    );
    assert!(folder.refusal("tell study.toml 2 61 3").contains("yield=VALUE cost=VALUE"));
    folder.ok("tell study.toml 2 yield=nan cost=4");
    assert!(folder.said("tell study.toml 3 yield=nan cost=nan").contains("counts as failed"));
    folder.ok("tell study.toml 4 --failed yield=0 cost=5");
    assert_eq!(folder.states(), ["done", "done", "failed", "failed", "pending"]);
    let trials = folder.json("trials study.toml");
    assert_eq!(trials[0]["results"]["yield"], -61.0);
    assert!(trials[1]["value"].is_null());
    assert_eq!(trials[1]["results"], serde_json::json!({"cost": 4.0}));
    folder.write("all.csv", folder.ok("trials study.toml --csv"));
    assert!(folder.said("tell study.toml --from all.csv").contains("4 already known"));

    let alone = Folder::new(STUDY);
    alone.ok("ask study.toml");
    alone.ok("tell study.toml 1 y=2 grad.x=1");
    assert_eq!(alone.json("trials study.toml")[0]["value"], 2.0);
}

#[test]
fn the_front_has_the_trials_that_none_beats() {
    let folder = Folder::new(TWO);
    folder.write("data.csv", "x,yield,cost\n0.1,1,1\n0.3,5,3\n0.5,4,6\n0.9,6,9");
    folder.ok("tell study.toml --from data.csv");
    let expected =
        "trial,x,yield,sd.yield,cost,sd.cost\n4,0.9,6,0,9,0\n2,0.3,5,0,3,0\n1,0.1,1,0,1,0\n";
    assert_eq!(folder.ok("front study.toml --csv"), expected);
    assert_eq!(folder.ok("front study.toml").lines().count(), 4);
    // 6 × 1 + 5 × 6 + 1 × 2
    assert!(
        folder
            .said("front study.toml")
            .contains("hypervolume 38, up to the thresholds yield = 0, cost = 10")
    );
    assert_eq!(folder.ok("best study.toml"), "x = 0.3: yield = 5, cost = 3\n");
    let best = &folder.json("best study.toml")[0];
    assert_eq!(best["objectives"]["cost"], serde_json::json!({"mean": 3.0, "sd": 0.0}));
    assert_eq!(folder.json("front study.toml")[1], *best);
}

#[test]
fn a_run_finds_the_front() {
    let folder = Folder::new(TWO);
    // The yield peaks at 0.6, so nothing beyond that is worth its cost.
    let script = r#"BEGIN { printf "{\"yield\": %.9f, \"cost\": %.9f, \"hours\": 2}\n", 1 - (x - 0.6)^2 / 0.4, 10 * x }"#;
    folder.call("run study.toml --budget 14 -- awk -v x={x}", &[script]).unwrap();
    let front = folder.json("front study.toml");
    assert!(
        front.len() >= 8
            && front.iter().all(|trade_off| trade_off["params"]["x"].as_f64() < Some(0.7)),
        "{front:?}"
    );
    assert_eq!(folder.json("trials study.toml")[0]["results"]["metric.hours"], 2.0);
    for (budget, line) in [(15, r#"{"yield": 1}"#), (16, "1")] {
        folder.call(&format!("run study.toml --budget {budget} -- echo"), &[line]).unwrap();
        let last = folder.json("trials study.toml").pop().unwrap();
        assert!(
            last["state"] == "failed" && last["message"].as_str().unwrap().contains("cost"),
            "{last}"
        );
    }
}

#[test]
fn flags_name_the_objectives_in_their_order() {
    let folder = Folder::new("");
    folder.write("data.csv", "a,yield,pH,cost\n1,10,6.1,3\n3,40,6.6,5\n6,30,7.4,9\n9,45,8.3,12");
    let flags = "--minimize cost --match ph=7.2 --maximize yield";
    let suggested = folder.ok(&format!("suggest data.csv {flags} --csv"));
    assert!(suggested.starts_with("a,cost,pH,yield\n"), "{suggested}");
    folder.ok(&format!("init s.toml --from data.csv {flags}"));
    assert_eq!(
        folder.ok("ask s.toml --csv"),
        format!("trial,{}", suggested.replacen('\n', "\n5,", 1))
    );
    assert!(folder.refusal("suggest data.csv --match pH").contains("COLUMN=VALUE"));
    assert!(folder.refusal("suggest data.csv --maximize pH --minimize pH").contains("two goals"));
    assert!(folder.refusal("init t.toml --match pH=7").contains("--from"));
}

#[test]
fn a_match_is_found_and_its_outcome_reported() {
    let folder = Folder::new(&STUDY.replace("'minimize'", "{ match = 7.2 }\nnoise = 'none'"));
    let script = r#"BEGIN { printf "%.9f\n", 4 + 5 * x * x }"#;
    let best = folder.call("run study.toml --budget 10 --json -- awk -v x={x}", &[script]).unwrap();
    let best: Value = serde_json::from_str(&best).unwrap();
    assert!((best["params"]["x"].as_f64().unwrap() - 0.8).abs() < 0.005, "{best}");
    assert!((best["mean"].as_f64().unwrap() - 7.2).abs() < 0.05, "{best}");
}

#[test]
fn the_campaign_in_the_docs_runs_as_it_is_told() {
    let page = include_str!("../../../../docs/examples/campaign.md");
    let blocks = |language: &'static str| {
        page.split("```").filter_map(move |block| block.strip_prefix(language))
    };
    let sheet = include_str!("../../examples/campaign.csv");
    assert!(blocks("csv\n").flat_map(str::lines).all(|line| sheet.contains(line)));
    let folder = Folder(tempfile::tempdir().unwrap());
    folder.write("campaign.csv", sheet);
    folder.write("laboratory.awk", include_str!("../../examples/laboratory.awk"));
    let script =
        format!("slopewise() {{ \"$0\" \"$@\"; }}\n{}", blocks("sh\n").collect::<String>());
    let arguments = ["-ec", &script, env!("CARGO_BIN_EXE_slopewise")];
    let done = Command::new("sh").args(arguments).current_dir(&folder.0).output().unwrap();
    assert!(done.status.success(), "{done:?}");
    assert_eq!(folder.states(), ["done"; 25]);
    let front = folder.json("front study.toml");
    let mean =
        |trade_off: &Value, name: &str| trade_off["objectives"][name]["mean"].as_f64().unwrap();
    // The sheet's best were a yield of 69.7 for 25.2, and a cost of 7.5.
    assert!(
        front
            .iter()
            .any(|trade_off| mean(trade_off, "yield") > 69.7 && mean(trade_off, "cost") < 25.2)
    );
    let cheapest = &front[front.len() - 1];
    assert!(cheapest["params"]["solvent"] == "water" && mean(cheapest, "cost") < 7.5, "{cheapest}");
}
