//! Settings that are fixed for a call, or inactive.

use super::*;

#[test]
fn a_fixed_setting_is_kept_and_the_others_suit_it() {
    let folder = Folder::new(&format!(
        "{STUDY}h = {{ low = 0, high = 1 }}\nc = {{ choices = ['a=1', 'B'] }}"
    ));
    // The best `x` equals `h`.
    let row = |i: i32| {
        let (x, h) = (f64::from(i % 5) / 4.0, f64::from(i / 5) / 4.0);
        format!("{x},{h},{},{},{}\n", ["a=1", "B"][i as usize % 2], (x - h).powi(2), x + h)
    };
    folder.write("data.csv", format!("x,h,c,y,cost\n{}", (0..25).map(row).collect::<String>()));
    folder.ok("tell study.toml --from data.csv");
    for h in [0.2, 0.8] {
        let best = &folder.json(&format!("best study.toml --fix h={h} --fix c=b"))[0]["params"];
        assert!(
            best["h"] == h && best["c"] == "B" && (best["x"].as_f64().unwrap() - h).abs() < 0.1,
            "{best}"
        );
    }
    folder.ok("init two.toml --from data.csv --minimize y --minimize cost");
    for line in ["ask study.toml -n 2", "front two.toml", "suggest data.csv --minimize y"] {
        let answers = folder.json(&format!("{line} --fix h=0.432 --fix c=a=1"));
        assert!(!answers.is_empty());
        assert!(
            answers
                .iter()
                .all(|answer| answer["params"]["h"] == 0.432 && answer["params"]["c"] == "a=1"),
            "{answers:?}"
        );
    }
    // The sheet has nothing as fine or as large, but a study file's range is the user's own.
    assert!(folder.ok("suggest data.csv --minimize y --fix h=1.43217").contains("1.43217"));
    assert!(folder.refusal("ask study.toml --fix h=1.43217").contains("its range is 0 to 1"));
    folder.write("wet.csv", "x,h,y\n1,20%,1\n5,60%,2\n3,50%,4");
    assert!(folder.refusal("suggest wet.csv --minimize y --fix h=40").contains("its % sign"));
    assert_eq!(folder.json("suggest wet.csv --minimize y --fix h=40%")[0]["params"]["h"], 0.4);
    let mistakes = [
        ("hh=1", "nearest is `h`"),
        ("h", "NAME=VALUE"),
        ("h=wet", "not a number"),
        ("c=z", "unknown choice"),
        ("h=1 --fix h=0", "twice"),
    ];
    for (flag, message) in mistakes {
        assert!(
            folder.refusal(&format!("ask study.toml --fix {flag}")).contains(message),
            "{flag}"
        );
    }
}

#[test]
fn an_inactive_parameter_is_left_out_of_a_command() {
    let branch = "c = { choices = ['a', 'b'] }\nm = { values = [7], when = \"c == 'a'\" }";
    let folder = Folder::new(&format!("{STUDY}{branch}"));
    let script = "printf '[%s]' \"$@\" >> log; echo >> log; echo 1";
    let words = [script, "sh", "--m={m}", "m={m}", "-m", "{m}", "{c}", "{m}", "({m})", "-v"];
    folder.call("run study.toml --budget 4 -- sh -c", &words).unwrap();
    let log = std::fs::read_to_string(folder.path("log")).unwrap();
    let lines: std::collections::BTreeSet<&str> = log.lines().collect();
    assert_eq!(lines, ["[--m=7][m=7][-m][7][a][7][(7)][-v]", "[b][][()][-v]"].into());
    for trial in folder.json("trials study.toml") {
        assert_eq!(trial["params"].get("m").is_some(), trial["params"]["c"] == "a");
    }
    assert!(folder.ok("trials study.toml --csv").contains(",b,,1\n"));
    assert!(!folder.ok("best study.toml --fix c=b").contains("m ="));
}

#[test]
fn a_run_keeps_a_fixed_setting_and_takes_over_no_trial_without_it() {
    let folder = Folder::new(&format!("{STUDY}h = {{ low = 0, high = 1 }}"));
    // This run dies during its first trial.
    let mut killed =
        folder.command("run study.toml --budget 1 --fix h=0.9 -- sh -c", &["kill -9 $PPID"]);
    assert!(!killed.output().unwrap().status.success());
    let run = |flags: &str| {
        let answer = folder.call(&format!("run study.toml --json {flags} -- echo {{x}}"), &[]);
        serde_json::from_str::<Value>(&answer.unwrap()).unwrap()
    };
    assert_eq!(run("--budget 2 --fix h=0.25")["params"]["h"], 0.25);
    assert_eq!(folder.states(), ["pending", "done", "done"]);
    assert!(folder.json("trials study.toml")[1..].iter().all(|trial| trial["params"]["h"] == 0.25));
    run("--budget 3 --fix h=0.9");
    assert_eq!(folder.states(), ["done"; 3]);
    assert!(folder.refusal("run study.toml --budget 9 --fix h=2 -- echo 1").contains("its range"));
}
