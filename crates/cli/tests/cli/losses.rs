//! Commands that are ended from outside.

use super::running::run;
use super::*;

#[test]
fn a_command_that_is_lost_once_is_run_again_and_one_that_is_lost_again_has_failed() {
    let folder = Folder::new(STUDY);
    let script = r#"
        echo $2 >> log
        case $2 in
            1) [ -e once1 ] || { touch once1; kill -TERM $$; };;
            2) [ -e once2 ] || { touch once2; kill -KILL $$; };;
            3) echo '{"trial.cost": 7}'; echo 'DUE TO TIME LIMIT' >&2; exit 143;;
            4) kill -KILL $$;;
        esac
        echo $1"#;
    run(&folder, "--budget 5 --jobs 2", script).unwrap();
    assert_eq!(folder.states(), ["done", "done", "failed", "failed", "done"]);
    assert_eq!(std::fs::read_to_string(folder.path("log")).unwrap().lines().count(), 9);
    let slow = &folder.json("trials study.toml")[2];
    assert!(slow["message"].as_str().unwrap().contains("TIME LIMIT"), "{slow}");
    assert_eq!(slow["results"]["trial.cost"], 7.0);
}

#[test]
fn a_loss_is_remembered_by_the_next_run_unless_its_trial_is_cancelled() {
    for is_cancelled in [false, true] {
        let folder = Folder::new(STUDY);
        // The run is killed while it tries again, which does not count against the trial.
        let script = "[ -e once ] && kill -KILL $PPID; touch once; exit 143";
        folder.command("run study.toml --budget 1 -- sh -c", &[script]).output().unwrap();
        if is_cancelled {
            folder.ok("cancel study.toml 1");
        }
        run(&folder, "--budget 2", "[ -e twice ] || { touch twice; exit 143; }; echo 1").unwrap();
        assert_eq!(folder.states(), [if is_cancelled { "done" } else { "failed" }, "done"]);
    }
}

#[test]
fn a_node_that_goes_down_fails_no_trial() {
    let folder = Folder::new(STUDY);
    let script = "echo 0.125; echo 'srun: error: Node failure on n07' >&2; [ -e once0 ] && exit 1; touch once0";
    let refusal = run(&folder, "--budget 9", script).unwrap_err();
    assert!(refusal.contains("lost 6 trials in a row") && refusal.contains("0.125"), "{refusal}");
    assert!(folder.states().is_empty());
    run(&folder, "--budget 1", "[ -e once ] || { touch once; exit 143; }; echo 1").unwrap();
    let trial = &folder.json("trials study.toml")[0];
    assert!(trial["trial"] == 1 && trial["state"] == "done", "{trial}");
}

#[test]
fn a_point_whose_step_is_refused_fails_once_others_come_back() {
    let folder = Folder::new(STUDY);
    let script = "[ $2 != 1 ] && exec echo $1; echo 'srun: error: Unable to create step for job 2: Memory specification can not be satisfied' >&2; exit 1";
    run(&folder, "--budget 3", script).unwrap();
    assert_eq!(folder.states(), ["failed", "done", "done"]);
}

#[test]
fn a_point_that_keeps_killing_the_run_fails_but_a_handled_signal_never_counts() {
    for (signal, state) in [("KILL", "failed"), ("TERM", "done")] {
        let folder = Folder::new(STUDY);
        let script = format!("kill -{signal} $PPID; sleep 20");
        let said = [(); 3].map(|()| {
            let mut command = folder.command("run study.toml --budget 2 -- sh -c", &[&script]);
            String::from_utf8(command.output().unwrap().stderr).unwrap()
        });
        let is_named = said.map(|said| said.contains("killed while they evaluated trial 1"));
        assert_eq!(is_named, [false, false, state == "failed"]);
        run(&folder, "--budget 2", "echo $1").unwrap();
        assert_eq!(folder.states(), [state, "done"]);
    }
}

#[test]
fn a_command_that_cannot_be_started_counts_against_no_trial() {
    let folder = Folder::new(STUDY);
    for _ in 0..3 {
        folder.call("run study.toml --budget 1 -- ./missing", &[]).unwrap_err();
    }
    run(&folder, "--budget 1", "echo $1").unwrap();
    assert_eq!(folder.states(), ["done"]);
}
