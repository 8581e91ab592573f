use super::*;

#[test]
fn ask_tell_correct_cancel_and_best() {
    let folder = Folder::new(&STUDY.replace("goal", "noise = 'none'\ngradient = true\ngoal"));
    let asked = folder.json("ask study.toml -n 4");
    folder.ok("tell study.toml 1 -1e-5 grad.x=-2 trial.cost=3");
    folder.ok("tell study.toml 1 -1e-5 grad.x=-2 trial.cost=3");
    assert!(folder.refusal("tell study.toml 1 5").contains("--correct"));
    assert!(folder.refusal("tell study.toml 9 5").contains("no trial 9"));
    assert!(folder.refusal("tell study.toml 2 5 grad.z=1").contains("nearest is `x`"));
    [
        "tell study.toml 1 -7 --correct",
        "tell study.toml 2 --failed",
        "tell study.toml 3 -inf",
        "cancel study.toml 4",
    ]
    .iter()
    .for_each(|line| drop(folder.ok(line)));
    assert_eq!(folder.states(), ["done", "failed", "failed"]);
    let best = &folder.json("best study.toml")[0];
    assert_eq!(
        (&best["params"], best["mean"].as_f64(), best["sd"].as_f64()),
        (&asked[0]["params"], Some(-7.0), Some(0.0))
    );
    assert_eq!(folder.json("ask study.toml")[0]["trial"], 5);
}

#[test]
fn a_sheet_goes_out_and_comes_back() {
    let folder = Folder::new(&format!(
        "{STUDY}c = {{ choices = ['=SUM(A1)', \"it's; \\\"x\\\"\"] }}\n[constraints]\nprice = {{ max = 1 }}"
    ));
    let sheet = folder.ok("ask study.toml -n 4 --csv");
    assert!(sheet.starts_with("trial,x,c,y,price\n") && sheet.contains(",'=SUM(A1),,\n"));
    folder.write("results.csv", sheet.replacen(",,\n", ",0.5,2\n", 2));
    folder.ok("tell study.toml --from results.csv");
    assert_eq!(folder.states(), ["done", "done", "pending", "pending"]);
    folder.write("results.csv", sheet.replace(",,\n", ",0.5,2\n"));
    folder.ok("tell study.toml --from results.csv");
    folder.write("all.csv", folder.ok("trials study.toml --csv"));
    folder.ok("tell study.toml --from all.csv");
    assert_eq!(folder.states(), ["done"; 4]);
}

#[test]
fn from_the_shipped_sheet_to_a_report() {
    let folder = Folder::new("");
    folder.write("data.csv", include_str!("../../examples/reaction.csv"));
    let suggested = folder.json("suggest data.csv --maximize YIELD -n 2");
    assert!(
        suggested.len() == 2
            && suggested[0]["params"]["minutes"].is_i64()
            && suggested[0]["params"]["run"].is_null()
    );
    assert_eq!(std::fs::read_dir(&folder.0).unwrap().count(), 2);
    assert!(folder.refusal("init study.toml").contains("already exists"));
    folder.ok("init new.toml --from data.csv --maximize yield");
    assert_eq!(folder.json("ask new.toml -n 2")[1]["params"], suggested[1]["params"]);
    folder.ok("report new.toml --out page.html");
    assert!(folder.refusal("report new.toml --out new.toml").contains("left as it is"));
    folder.ok("init blank.toml");
    assert_eq!(folder.json("ask blank.toml").len(), 1);
}

#[test]
fn processes_and_threads_agree_to_the_bit() {
    let folder = Folder::new("");
    folder.write("data.csv", include_str!("../../examples/reaction.csv"));
    let with = |threads: &str| {
        folder
            .command("suggest data.csv --maximize yield -n 3 --csv", &[])
            .env("RAYON_NUM_THREADS", threads)
            .output()
            .unwrap()
            .stdout
    };
    assert!(!with("1").is_empty() && with("1") == with("2"));
}

#[test]
fn cancelling_is_all_or_none_and_withdrawing_keeps_results() {
    let folder = Folder::new(STUDY);
    ["ask study.toml -n 3", "tell study.toml 1 0.5 trial.cost=2", "tell study.toml 2 --failed"]
        .iter()
        .for_each(|line| drop(folder.ok(line)));
    assert!(folder.refusal("cancel study.toml 3 99").contains("no trial 99"));
    assert!(folder.refusal("cancel study.toml 3 1").contains("`withdraw`"));
    assert_eq!(folder.states(), ["done", "failed", "pending"]);
    let mut before = folder.json("trials study.toml");
    folder.ok("withdraw study.toml 1 2 3");
    before.iter_mut().for_each(|trial| trial["state"] = "cancelled".into());
    assert_eq!((folder.states(), folder.json("trials study.toml --all")), (vec![], before));
    assert!(folder.refusal("trials study.toml --all --csv").contains("cannot be used with"));
    folder.ok("tell study.toml 1 0.5 --correct");
    assert_eq!(folder.states(), ["done"]);
}

#[test]
fn the_list_keeps_a_parameter_that_was_renamed() {
    let folder = Folder::new(STUDY);
    folder.write("data.csv", "x,y\n0.25,1");
    folder.ok("tell study.toml --from data.csv");
    folder.write("study.toml", STUDY.replace("x =", "z ="));
    assert_eq!(folder.ok("trials study.toml --csv"), "trial,state,z,x,y\n1,done,,0.25,1\n");
}

#[test]
fn suggest_reads_what_init_does_and_takes_a_seed() {
    let folder = Folder::new("");
    folder.write(
        "data.csv",
        "x,y,grad.x,trial.noise\n0.1,1,-9,0.01\n0.4,0.5,8,0.3\n0.6,2,1,0.01\n0.9,1,-7,0.01",
    );
    let suggest = |more: &str| {
        folder.json(&format!("suggest data.csv --minimize y{more}"))[0]["params"].clone()
    };
    for (study, more) in [("a.toml", ""), ("b.toml", " --ignore grad.x")] {
        folder.ok(&format!("init {study} --from data.csv --minimize y{more}"));
        assert_eq!(folder.json(&format!("ask {study}"))[0]["params"], suggest(more));
    }
    assert_ne!(suggest(""), suggest(" --ignore grad.x"));
    folder.write("data.csv", "x,z,y\n0.1,0.2,1\n0.9,0.7,1");
    assert_ne!(suggest(""), suggest(" --seed 1"));
}

#[test]
fn listed_slopes_can_start_a_study() {
    let study = STUDY.replace("[parameters]", "gradient = 'direction'\n[parameters]");
    let folder = Folder::new(&format!("{study}z = {{ low = 0, high = 1 }}"));
    folder.ok("ask study.toml -n 4");
    for id in 1..=3 {
        folder.ok(&format!("tell study.toml {id} {id} trial.slope=0.{id}"));
    }
    folder.write("all.csv", folder.ok("trials study.toml --csv --origin"));
    folder.ok("suggest all.csv --minimize y");
    folder.ok("init new.toml --from all.csv --minimize y");
    assert_eq!(folder.json("trials new.toml"), folder.json("trials study.toml")[..3]);
    folder.ok("ask new.toml");
    folder.write("bare.csv", "x,z,y,trial.slope\n0.5,0.5,1,2");
    assert!(folder.refusal("tell study.toml --from bare.csv").contains("needs its direction"));
}

#[test]
fn a_correction_says_what_it_replaced() {
    let folder = Folder::new(STUDY);
    let said = |line| folder.said(line);
    folder.write("r.csv", "x,y\n0.1,1.5\n0.2,2.5");
    folder.ok("tell study.toml --from r.csv");
    folder.write("r.csv", "x,y\n0.1,1.5\n0.2,3.5");
    assert!(folder.refusal("tell study.toml --from r.csv").contains("a file of its own"));
    assert!(
        said("tell study.toml --from r.csv --correct").contains("trial 2 was 2.5, and is now 3.5")
    );
    assert!(said("tell study.toml 1 0.5 --correct").contains("trial 1 was 1.5, and is now 0.5"));
}

#[test]
fn a_copied_study_file_says_that_it_starts_afresh() {
    let folder = Folder::new(STUDY);
    assert!(folder.said("ask study.toml").contains("new, empty study"));
    assert!(!folder.said("ask study.toml").contains("new, empty study"));
}

#[test]
fn people_get_few_digits_and_programs_get_all() {
    let folder = Folder::new(&STUDY.replace("goal", "noise = 'none'\ngoal"));
    folder.write("data.csv", "x,y\n0.123456789012,3.14159265358979\n0.9,7");
    folder.ok("tell study.toml --from data.csv");
    assert_eq!(folder.ok("best study.toml"), "x = 0.1235: 3.14159\n");
    assert!(folder.ok("trials study.toml").contains("0.1235  3.14159\n"));
    for line in ["best study.toml --json", "trials study.toml --json", "trials study.toml --csv"] {
        assert!(folder.ok(line).contains("0.123456789012"));
    }
}

#[test]
fn notes_come_with_every_answer() {
    let folder = Folder::new(&STUDY.replace("goal", "noise = 'none'\ngoal"));
    folder.write("data.csv", "x,y\n0.1,1\n0.1,2\n0.5,3\n0.7,2\n0.9,4\n0.3,3");
    folder.ok("tell study.toml --from data.csv");
    for line in ["best study.toml", "ask study.toml", "run study.toml --budget 1 -- true"] {
        assert!(folder.said(line).contains("look noisy"), "{line}");
        let json = folder.ok(&line.replace("study.toml", "study.toml --json"));
        assert!(json.contains(r#""notes":[""#) && json.contains("look noisy"), "{json}");
    }
    folder.ok("report study.toml --out page.html");
    assert!(std::fs::read_to_string(folder.path("page.html")).unwrap().contains("look noisy"));
}

#[test]
fn flags_overrule_how_a_sheet_is_read() {
    let folder = Folder::new("");
    folder.write("data.csv", "a,b,y,c\n1,5,1,2\n2,3,4,9\n,4,2,4\n4,8,3,3");
    let flags = "--minimize y --outcome b --parameter c --skip-incomplete";
    assert!(folder.ok(&format!("suggest data.csv {flags} --csv")).starts_with("a,c,y\n"));
    assert!(folder.said(&format!("init s.toml --from data.csv {flags}")).contains("with 3 trials"));
    assert!(
        folder.said("tell s.toml --from data.csv --skip-incomplete").contains("3 already known")
    );
    assert!(folder.refusal("suggest data.csv --minimize y --sheet Monday").contains("no workbook"));
    assert!(folder.refusal("init t.toml --outcome b").contains("--from"));
}
