//! Signals from the terminal or a scheduler. The commands have sessions of their own, so each is passed on.

use super::children;
use crate::output::say;

const INTERRUPTED: &str = "\ninterrupted; the same command carries on from here";

/// Ends or stops the commands when this process is told to, and then does what the signal would
/// have done. A shell only leaves its loop if the process dies of Ctrl-C, and does not merely exit.
#[cfg(unix)]
pub(super) fn pass_on() -> anyhow::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    use signal_hook::low_level::emulate_default_handler;
    // Asking the system takes unsafe code, but a child inherits what `nohup` ignores and so survives this.
    let probe = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).output();
    let ignored = probe.is_ok_and(|probe| probe.status.success());
    let handled =
        [SIGINT, SIGTERM, SIGQUIT, SIGTSTP].into_iter().chain((!ignored).then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(handled)?;
    std::thread::spawn(move || {
        for signal in signals.forever() {
            if signal == SIGTSTP {
                children::stop_during(|| drop(emulate_default_handler(signal)));
                continue;
            }
            children::end_all(if signal == SIGQUIT {
                children::Order::Quit
            } else {
                children::Order::End
            });
            say(INTERRUPTED);
            drop(emulate_default_handler(signal));
            std::process::exit(128 + signal);
        }
    });
    Ok(())
}

/// Ends the commands on Ctrl-C, or when the console closes.
#[cfg(not(unix))]
pub(super) fn pass_on() -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(|| {
        children::end_all(children::Order::End);
        say(INTERRUPTED);
        std::process::exit(130);
    })?)
}
