//! Signals from the terminal or a scheduler. The commands have sessions of their own, so each is passed on.

use std::sync::mpsc;
use std::time::Duration;

use super::children;
use crate::output::say;

const INTERRUPTED: &str = "\ninterrupted; the same command carries on from here";

/// How long the end of a run waits for its last act, which a busy study could hold up.
const PATIENCE: Duration = Duration::from_secs(2);

/// Ends the commands, and does `last_act` meanwhile.
fn end_run(order: children::Order, last_act: impl FnOnce() + Send + 'static) {
    let (sender, done) = mpsc::channel();
    drop(std::thread::Builder::new().spawn(move || {
        last_act();
        sender.send(())
    }));
    children::end_all(order);
    let _ = done.recv_timeout(PATIENCE);
    say(INTERRUPTED);
}

/// Ends or stops the commands when this process is told to, and then does what the signal would
/// have done. A shell only leaves its loop if the process dies of Ctrl-C, and does not merely exit.
#[cfg(unix)]
pub(super) fn pass_on(last_act: impl FnOnce() + Clone + Send + 'static) -> anyhow::Result<()> {
    use signal_hook::consts::{SIGQUIT, SIGTSTP};
    use signal_hook::low_level::emulate_default_handler;
    let mut signals = signal_hook::iterator::Signals::new(not_ignored())?;
    std::thread::spawn(move || {
        for signal in signals.forever() {
            if signal == SIGTSTP {
                if can_be_resumed() {
                    children::stop_during(|| drop(emulate_default_handler(signal)));
                }
                continue;
            }
            let order =
                if signal == SIGQUIT { children::Order::Quit } else { children::Order::End };
            end_run(order, last_act.clone());
            // A container's first process cannot die of a signal that it raises, and would abort.
            if !rustix::process::getpid().is_init() {
                drop(emulate_default_handler(signal));
            }
            std::process::exit(128 + signal);
        }
    });
    Ok(())
}

/// The signals to pass on, but for those that this process was started to ignore, as by `nohup` or
/// by a script's `&`. Asking the system takes unsafe code, but a shell inherits them and cannot trap them.
#[cfg(unix)]
fn not_ignored() -> Vec<i32> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    const SCRIPT: &str = r#"for signal; do trap "echo $signal" $signal; kill -$signal $$; done"#;
    let mut signals = vec![SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP];
    let mut probe = std::process::Command::new("/bin/sh");
    probe.args(["-c", SCRIPT, "sh"]).args(signals.iter().map(i32::to_string));
    if let Some(probe) = probe.output().ok().filter(|probe| probe.status.success()) {
        let trapped = String::from_utf8_lossy(&probe.stdout);
        signals.retain(|signal| trapped.lines().any(|line| line == signal.to_string()));
    }
    signals
}

/// Whether a shell above could say `fg`. If none can, as under `ssh -t`, the system discards Ctrl-Z
/// for a process that does not handle it. So a child in this process's group tries it.
#[cfg(unix)]
fn can_be_resumed() -> bool {
    use rustix::io::retry_on_intr;
    use rustix::process::{Pid, WaitOptions, waitpid};
    let probe = std::process::Command::new("/bin/sh").args(["-c", "kill -s TSTP $$"]).spawn();
    let Ok(mut probe) = probe else { return false };
    let change = retry_on_intr(|| waitpid(Some(Pid::from_child(&probe)), WaitOptions::UNTRACED));
    let has_stopped = matches!(change, Ok(Some((_, status))) if status.stopped());
    if has_stopped {
        drop(probe.kill().and_then(|()| probe.wait()));
    }
    has_stopped
}

/// Ends the commands on Ctrl-C, or when the console closes.
#[cfg(not(unix))]
pub(super) fn pass_on(last_act: impl FnOnce() + Clone + Send + 'static) -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(move || {
        end_run(children::Order::End, last_act.clone());
        std::process::exit(130);
    })?)
}
