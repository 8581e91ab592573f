use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use super::*;

fn run(folder: &Folder, flags: &str, script: &str) -> Result<String, String> {
    folder.call(&format!("run study.toml {flags} -- sh -c"), &[script, "sh", "{x}", "{trial}"])
}

fn wait_until(holds: impl Fn() -> bool) {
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
    let script = r#"case $2 in 2) echo boom >&2; exit 3;; 3) sleep 60;; 4) echo hello;; 5) echo '{"y": 1, "z": 2}';; *) echo noise; echo "{\"y\": $1, \"trial.cost\": 2}";; esac"#;
    run(&folder, "--budget 7 --jobs 2 --timeout 2", script).unwrap();
    let trials = folder.json("trials study.toml");
    for (trial, message) in
        trials[1..].iter().zip(["boom", "timed out", "hello", "unknown result `z`"])
    {
        assert!(trial["message"].as_str().unwrap().contains(message), "{trial}");
    }
    assert!(trials.len() == 7 && trials[6]["value"] == trials[6]["params"]["x"]);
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
fn after_ctrl_c_or_a_kill_the_same_command_carries_on() {
    for signal in [Signal::INT, Signal::KILL] {
        let folder = Folder::new(STUDY);
        folder.ok("ask study.toml");
        let script = "if [ $2 -gt 3 ] && [ ! -e go ]; then sleep 30 & echo $! > pid.tmp$2; mv pid.tmp$2 pid$2; wait; fi; echo $1";
        let mut child = folder
            .command(
                "run study.toml --budget 6 --jobs 2 -- sh -c",
                &[script, "sh", "{x}", "{trial}"],
            )
            .spawn()
            .unwrap();
        wait_until(|| folder.path("pid4").exists() && folder.path("pid5").exists());
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert!(!child.wait().unwrap().success());
        for name in ["pid4", "pid5"] {
            let id = std::fs::read_to_string(folder.path(name)).unwrap().trim().to_owned();
            if signal == Signal::KILL {
                kill_process(Pid::from_raw(id.parse().unwrap()).unwrap(), signal).unwrap();
            }
            // A process that has ended is gone, or a zombie; one that was left behind is asleep.
            let state = || {
                String::from_utf8(
                    Command::new("ps").args(["-o", "stat=", "-p", &id]).output().unwrap().stdout,
                )
                .unwrap()
            };
            assert!(signal == Signal::KILL || !state().trim().starts_with('S'));
        }
        folder.write("go", "");
        run(&folder, "--budget 6 --jobs 2", script).unwrap();
        assert_eq!(folder.states(), [&["pending"][..], &["done"; 6]].concat());
    }
}

#[test]
fn a_failure_keeps_the_last_line_and_the_cost() {
    let folder = Folder::new(STUDY);
    let script = r#"case $2 in 1) v='0.125, "z": 1';; 2) v='0.125, "z": "text"';; 3) v=null;; *) v=1;; esac; echo "{\"y\": $v, \"trial.cost\": 500}""#;
    assert!(run(&folder, "--budget 20000", script).unwrap_err().contains("limit of 10000"));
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
fn a_hang_up_ends_a_run_unless_it_is_ignored() {
    let folder = Folder::new(STUDY);
    let job = "kill -HUP $PPID; sleep 1; echo 0";
    let status = |start: &str| {
        let script = format!("exec {start} \"$0\" run study.toml --budget 1 -- sh -c '{job}'");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_slopewise")]).current_dir(&folder.0);
        command.output().unwrap().status.code()
    };
    // The tests may themselves be running under `nohup`.
    let inherited = Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success();
    assert_eq!(status(""), Some(if inherited { 0 } else { 130 }));
    assert_eq!((status("nohup"), folder.states()), (Some(0), vec!["done".into()]));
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
