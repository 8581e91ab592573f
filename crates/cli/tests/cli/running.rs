use std::time::Duration;

use super::*;

pub(super) fn run(folder: &Folder, flags: &str, script: &str) -> Result<String, String> {
    folder.call(&format!("run study.toml {flags} -- sh -c"), &[script, "sh", "{x}", "{trial}"])
}

pub(super) fn wait_until(holds: impl Fn() -> bool) {
    assert!((0..3000).any(|_| holds() || {
        std::thread::sleep(Duration::from_millis(10));
        false
    }));
}

#[test]
fn the_shipped_example_finds_a_good_yield() {
    let folder = Folder::new(include_str!("../../examples/reaction.toml"));
    folder.write("reaction.sh", include_str!("../../examples/reaction.sh"));
    let best: Value = serde_json::from_str(&folder.ok("run study.toml --budget 30 --json -- sh reaction.sh {temperature} {catalyst} {minutes} {solvent}")).unwrap();
    assert!(best["mean"].as_f64() > Some(75.0) && folder.states() == ["done"; 30], "{best}");
    assert_eq!(best["stop"], "evaluations");
}

#[test]
fn crashes_time_outs_and_nonsense_are_failed_trials() {
    let folder = Folder::new(STUDY);
    let script = r#"case $2 in 2) echo boom >&2; exit 3;; 3) sleep 60;; 4) echo hello;; 5) echo '{"y": 1, "grad.z": 2}';; *) echo noise; echo "{\"y\": $1, \"seconds\": 2, \"host\": \"a\"}";; esac"#;
    run(&folder, "--budget 7 --jobs 2 --timeout 2", script).unwrap();
    let trials = folder.json("trials study.toml");
    for (trial, message) in
        trials[1..].iter().zip(["boom", "timed out", "hello", "unknown parameter `z`"])
    {
        assert!(trial["message"].as_str().unwrap().contains(message), "{trial}");
    }
    assert!(trials.len() == 7 && trials[6]["value"] == trials[6]["params"]["x"]);
    assert_eq!(trials[6]["results"], serde_json::json!({"metric.seconds": 2.0}));
}

#[test]
fn it_gives_up_if_the_first_trials_all_fail_and_goes_on_once_they_do_not() {
    let folder = Folder::new(STUDY);
    assert!(folder.refusal("run study.toml --budget 50 -- echo {z}").contains("nearest is `x`"));
    assert!(
        folder.refusal("run study.toml --budget 50 -- ./missing").contains("cannot be started")
    );
    assert!(
        run(&folder, "--budget 50", "echo no licence >&2; false")
            .unwrap_err()
            .contains("no licence")
    );
    assert_eq!(folder.states(), ["failed"; 6]);
    run(&folder, "--budget 8", "echo $1").unwrap();
    assert_eq!(folder.states()[6..], ["done"; 2]);
}

#[test]
fn settings_reach_the_command_as_text() {
    let folder = Folder::new(&format!("{STUDY}c = {{ choices = ['$(touch a) {{x}}; b'] }}"));
    folder
        .call(
            "run study.toml --budget 1 -- sh -c",
            &["printf %s \"$1\" > seen; echo 0", "sh", "c={c}"],
        )
        .unwrap();
    assert_eq!(std::fs::read_to_string(folder.path("seen")).unwrap(), "c=$(touch a) {x}; b");
}

#[test]
fn a_failure_keeps_the_last_line_and_the_cost() {
    let folder = Folder::new(STUDY);
    let script = r#"case $2 in 1) v='0.125, "grad.z": 1';; 2) v='0.125, "grad.x": "text"';; 3) v=null;; *) v=1;; esac; echo "{\"y\": $v, \"trial.cost\": 500}""#;
    assert!(run(&folder, "--budget 2000000000", script).unwrap_err().contains("the limit of"));
    run(&folder, "--budget 4", script).unwrap();
    for (trial, kept) in folder.json("trials study.toml").iter().zip(["0.125", "0.125", "null"]) {
        assert!(trial["message"].as_str().unwrap().contains(kept), "{trial}");
        assert_eq!(trial["results"]["trial.cost"], 500.0);
    }
}

#[test]
fn quick_crashes_do_not_end_a_slow_job() {
    let folder = Folder::new(STUDY);
    let script =
        "case $2 in 1) until [ -e go ]; do sleep 0.05; done;; [2-7]) exit 1;; esac; echo $1";
    std::thread::scope(|scope| {
        let running = scope.spawn(|| run(&folder, "--budget 8 --jobs 2", script));
        wait_until(|| folder.states().iter().filter(|state| *state == "failed").count() == 6);
        std::thread::sleep(Duration::from_millis(200));
        folder.write("go", "");
        running.join().unwrap().unwrap();
    });
    assert_eq!(folder.states(), [&["done"][..], &["failed"; 6], &["done"]].concat());
}

#[test]
fn a_run_says_once_that_it_waits_for_another() {
    let folder = Folder::new(STUDY);
    let (script, log) = ("until [ -e go ]; do sleep 0.05; done; echo 1", folder.path("log"));
    let start = || folder.command("run study.toml --budget 1 -- sh -c", &[script]);
    let mut first = start().spawn().unwrap();
    wait_until(|| folder.states() == ["pending"]);
    let mut second = start().stderr(std::fs::File::create(&log).unwrap()).spawn().unwrap();
    let notes = || std::fs::read_to_string(&log).unwrap().matches("waiting for other").count();
    // The jobs are released even if no note comes.
    let _ = (0..1000).find(|_| {
        std::thread::sleep(Duration::from_millis(10));
        notes() > 0
    });
    std::thread::sleep(Duration::from_millis(600));
    folder.write("go", "");
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
    assert_eq!((notes(), folder.states()), (1, vec!["done".into()]));
}

#[test]
fn a_log_to_dev_stdout_or_a_flood_does_not_garble_the_result() {
    for script in [
        "echo 0.123456 > /dev/stdout; echo 0.5",
        "exec 3> /dev/stdout; echo a long line of log; echo 0.5 >&3",
        "seq 400000; seq 400000 >&2; echo 0.5",
        "sleep 20 & echo 0.5",
    ] {
        let folder = Folder::new(STUDY);
        run(&folder, "--budget 1 --timeout 15", script).unwrap();
        assert_eq!(folder.json("trials study.toml")[0]["value"], 0.5, "{script}");
    }
}

#[test]
fn only_a_negative_number_that_stands_alone_loses_its_exponent() {
    let tiny = format!("-0.{}25", "0".repeat(39));
    let cases = [
        ("-2.3e-6", "-0.0000023"),
        ("1e-7", "1e-7"),
        ("-4e17", "-400000000000000000"),
        ("-2.5e-40", &tiny),
    ];
    for (setting, alone) in cases {
        let folder = Folder::new(&format!("{STUDY}z = {{ low = {setting}, high = {setting} }}"));
        let script = ["echo $@ {z} '{z}' > seen; echo 0", "sh", "{z}", "z={z}", "{z}.yaml"];
        folder.call("run study.toml --budget 1 -- sh -c", &script).unwrap();
        let seen = std::fs::read_to_string(folder.path("seen")).unwrap();
        assert_eq!(seen, format!("{alone} z={setting} {setting}.yaml {alone} {alone}\n"));
    }
}

#[test]
fn pythons_nan_and_infinity_are_read_as_tell_reads_them() {
    let folder = Folder::new(&format!("{STUDY}[constraints]\nNaNO2 = {{ max = 1 }}"));
    let lines = [
        (r#"{"y": 1, "NaNO2": 0.5, "note": "a \" NaN\\", "pH": NaN, "far": Infinity}"#, None),
        (r#"{"y": 1, "NaNO2": NaN, "grad.x": -Infinity}"#, None),
        (r#"{"y": 1, "NaNO2": Infinity}"#, Some("`NaNO2` is inf")),
        (r#"{"y": 1, "NaNO2":-Infinity}"#, Some("`NaNO2` is -inf")),
        (r#"{"y": -Infinity, "NaNO2": 0}"#, Some("the value was -inf")),
        (r#"{"y": 1, "NaNO2": "NaN"}"#, Some("where a number is needed")),
    ];
    folder.write("lines", lines.map(|(line, _)| line).join("\n"));
    run(&folder, "--budget 6 --jobs 3", "sed -n $2p lines").unwrap();
    let trials = folder.json("trials study.toml");
    for (trial, (_, failure)) in trials.iter().zip(lines) {
        match failure {
            Some(words) => assert!(trial["message"].as_str().unwrap().contains(words), "{trial}"),
            None => assert_eq!(trial["state"], "done", "{trial}"),
        }
    }
    assert_eq!(trials[0]["results"], serde_json::json!({"NaNO2": 0.5}));
}

#[test]
fn the_limit_on_open_files_is_raised_or_else_holds_back_jobs() {
    // Under the soft limit no command ends before all have started.
    let together = "touch up$1; until [ -e up30 ]; do sleep 0.2; done; echo 1";
    for (limit, job, is_held_back) in [("-Sn", together, false), ("-n", "sleep 0.3; echo 1", true)]
    {
        let folder = Folder::new(&format!("initial_trials = 30\n{STUDY}"));
        let script = format!(
            "ulimit {limit} 48; exec \"$0\" run study.toml --budget 30 --jobs 30 --timeout 60 -- sh -c '{job}' sh {{trial}}"
        );
        let done = folder.shell(&script).output().unwrap();
        let said = String::from_utf8(done.stderr).unwrap();
        assert_eq!(folder.states(), ["done"; 30], "{said}");
        assert_eq!(said.contains("only 8 commands run at once"), is_held_back);
    }
}
