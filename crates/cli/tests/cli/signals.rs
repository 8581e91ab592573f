//! `run` and its commands under signals.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::sync::Arc;
use std::time::Duration;

use process_wrap::std::{CommandWrap, ProcessSession};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use super::running::{run, wait_until};
use super::*;

/// The tests may have been started with signals ignored, as by a script's `&`, and `run` would
/// inherit that. A signal that has a handler here has its default there.
fn ignore_no_signal() {
    for signal in [Signal::HUP, Signal::INT, Signal::QUIT, Signal::TSTP] {
        let always = Arc::new(true.into());
        signal_hook::flag::register_conditional_default(signal.as_raw(), always).unwrap();
    }
}

/// A process that has ended is gone, or a zombie.
fn has_ended(id: &str) -> bool {
    let state = process_state(id);
    state.is_empty() || state.starts_with('Z')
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
    ignore_no_signal();
    // As a shell starts a job.
    let run = folder.command(&line, &[&script]).process_group(0).spawn().unwrap();
    wait_until(|| folder.path("pid").exists());
    (run, std::fs::read_to_string(folder.path("pid")).unwrap().trim().into())
}

#[test]
fn after_ctrl_c_or_a_kill_the_same_command_carries_on() {
    ignore_no_signal();
    for signal in [Signal::INT, Signal::KILL] {
        let folder = Folder::new(STUDY);
        folder.ok("ask study.toml");
        // More than a pipe holds, so it goes on only once the run has told its watcher.
        let script = "if [ $2 -gt 3 ] && [ ! -e go ]; then yes | head -c 200000; sleep 90 & echo $! > pid.tmp$2; mv pid.tmp$2 pid$2; wait; fi; echo $1";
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
            wait_until(|| has_ended(&id));
        }
        folder.write("go", "");
        run(&folder, "--budget 6 --jobs 2", script).unwrap();
        assert_eq!(folder.states(), [&["pending"][..], &["done"; 6]].concat());
    }
}

#[test]
fn a_signal_ends_a_run_unless_that_was_started_to_ignore_it() {
    ignore_no_signal();
    let status = |ignored: &str, sent: &str| {
        let job = format!("for signal in {sent}; do kill -s $signal $PPID; done; sleep 1; echo 0");
        let script =
            format!("trap '' {ignored}; exec \"$0\" run study.toml --budget 1 -- sh -c '{job}'");
        Folder::new(STUDY).shell(&script).output().unwrap().status
    };
    assert_eq!(status("INT", "HUP").signal(), Some(Signal::HUP.as_raw()));
    let all = "HUP INT QUIT TERM TSTP";
    assert_eq!(status(all, all).code(), Some(0));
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

#[test]
fn a_kill_of_the_whole_group_ends_even_a_stubborn_command() {
    let folder = Folder::new(STUDY);
    // More than a pipe holds, so it goes on only once the run reads it. By then the run has told its watcher.
    let (mut run, id) = started(&folder, "", "trap '' TERM; yes | head -c 200000");
    kill_process_group(Pid::from_child(&run), Signal::KILL).unwrap();
    run.wait().unwrap();
    wait_until(|| has_ended(&id));
}

#[test]
fn ctrl_z_is_discarded_if_no_shell_could_resume_the_run() {
    let folder = Folder::new(STUDY);
    ignore_no_signal();
    let job = "kill -TSTP $PPID; sleep 0.3; echo 1";
    let command = folder.command("run study.toml --budget 1 -- sh -c", &[job]);
    let mut run = CommandWrap::from(command).wrap(ProcessSession).spawn().unwrap();
    let id = run.id().to_string();
    wait_until(|| has_ended(&id) || process_state(&id).starts_with('T'));
    drop(run.kill());
    assert_eq!(folder.states(), ["done"]);
}

#[cfg(target_os = "linux")]
#[test]
fn as_a_containers_first_process_it_exits_with_the_signals_status() {
    const CONTAINER: &str = "unshare --map-root-user --pid --fork";
    let folder = Folder::new(STUDY);
    if !folder.shell(&format!("{CONTAINER} true")).output().unwrap().status.success() {
        return eprintln!("skipped: this system allows no namespaces");
    }
    let job = "[ $PPID = 1 ] && kill $PPID; sleep 20";
    let script = format!("exec {CONTAINER} \"$0\" run study.toml --budget 1 -- sh -c '{job}'");
    assert_eq!(folder.shell(&script).output().unwrap().status.code(), Some(143));
}
