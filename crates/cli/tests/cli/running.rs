use std::os::unix::process::ExitStatusExt;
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

fn process_state(id: &str) -> String {
    let listed = Command::new("ps").args(["-o", "stat=", "-p", id]).output().unwrap();
    String::from_utf8(listed.stdout).unwrap().trim().into()
}

/// Starts a run of one trial. Returns it with its command's process id, once that has run `setup`.
fn started(folder: &Folder, flags: &str, setup: &str) -> (std::process::Child, String) {
    let script =
        format!("{setup}; echo $$ > tmp; mv tmp pid; until [ -e go ]; do sleep 0.02; done; echo 1");
    let line = format!("run study.toml --budget 1{flags} -- sh -c");
    let run = folder.command(&line, &[&script]).spawn().unwrap();
    wait_until(|| folder.path("pid").exists());
    (run, std::fs::read_to_string(folder.path("pid")).unwrap().trim().into())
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
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        for name in ["pid4", "pid5"] {
            let id = std::fs::read_to_string(folder.path(name)).unwrap().trim().to_owned();
            if signal == Signal::KILL {
                kill_process(Pid::from_raw(id.parse().unwrap()).unwrap(), signal).unwrap();
            }
            // A process that has ended is gone, or a zombie; one that was left behind is asleep.
            assert!(signal == Signal::KILL || !process_state(&id).starts_with('S'));
        }
        folder.write("go", "");
        run(&folder, "--budget 6 --jobs 2", script).unwrap();
        assert_eq!(folder.states(), [&["pending"][..], &["done"; 6]].concat());
    }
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
fn a_hang_up_ends_a_run_unless_it_is_ignored() {
    let folder = Folder::new(STUDY);
    let job = "kill -HUP $PPID; sleep 1; echo 0";
    let status = |start: &str| {
        let script = format!("exec {start} \"$0\" run study.toml --budget 1 -- sh -c '{job}'");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_slopewise")]).current_dir(&folder.0);
        command.output().unwrap().status
    };
    // The tests may themselves be running under `nohup`.
    let inherited = Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success();
    assert_eq!(status("").signal(), (!inherited).then_some(Signal::HUP.as_raw()));
    assert_eq!((status("nohup").code(), folder.states()), (Some(0), vec!["done".into()]));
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
fn a_command_that_is_ended_from_outside_has_not_failed() {
    let folder = Folder::new(STUDY);
    let script = "case $2 in 1) kill -TERM $$;; 2) exit 143;; 3) [ -e once ] || { touch once; kill -9 $$; };; 4) kill -9 $$;; esac; echo $1";
    run(&folder, "--budget 3", script).unwrap();
    assert_eq!(folder.states(), ["done", "failed", "done"]);
    assert!(run(&folder, "--budget 9", "exit 143").unwrap_err().contains("6 commands in a row"));
    assert_eq!(folder.states().len(), 3);
}

#[test]
fn a_time_limit_that_reaches_the_command_first_leaves_its_trial_pending() {
    let folder = Folder::new(STUDY);
    let (mut run, id) = started(&folder, "", "trap 'kill $PPID; exit 1' TERM");
    kill_process(Pid::from_raw(id.parse().unwrap()).unwrap(), Signal::TERM).unwrap();
    assert_eq!(run.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    assert_eq!(folder.states(), ["pending"]);
}

#[test]
fn ctrl_z_stops_the_command_and_its_time_out() {
    let folder = Folder::new(STUDY);
    let (mut run, id) = started(&folder, " --timeout 2", "true");
    kill_process(Pid::from_child(&run), Signal::TSTP).unwrap();
    wait_until(|| process_state(&run.id().to_string()).starts_with('T'));
    // A shell that has just forked shows as waiting for its child.
    wait_until(|| process_state(&id).starts_with(['T', 'D']));
    std::thread::sleep(Duration::from_millis(2100));
    folder.write("go", "");
    kill_process(Pid::from_child(&run), Signal::CONT).unwrap();
    assert!(run.wait().unwrap().success());
    assert_eq!(folder.states(), ["done"]);
}

#[test]
fn ctrl_backslash_reaches_the_command() {
    let folder = Folder::new(STUDY);
    let (mut run, _) = started(&folder, "", "trap 'touch quit; exit' QUIT");
    kill_process(Pid::from_child(&run), Signal::QUIT).unwrap();
    assert_eq!(run.wait().unwrap().signal(), Some(Signal::QUIT.as_raw()));
    assert!(folder.path("quit").exists() && folder.states() == ["pending"]);
}

/// A process in another session than the terminal's cannot be stopped by reading it.
#[test]
fn a_command_has_no_terminal_to_prompt_on() {
    let folder = Folder::new(STUDY);
    let (mut run, id) = started(&folder, "", "read answer < /dev/tty");
    let command = Pid::from_raw(id.parse().unwrap());
    assert_eq!(rustix::process::getsid(command).ok(), command);
    folder.write("go", "");
    assert!(run.wait().unwrap().success());
}
