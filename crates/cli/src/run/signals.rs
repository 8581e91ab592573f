//! Being told to end.

/// Calls `end` on Ctrl-C or a request to terminate, and on a hang-up unless `nohup` has ruled that out.
#[cfg(unix)]
pub(super) fn on_end(end: fn()) -> anyhow::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    // Asking the system takes unsafe code, but a child inherits what is ignored and so survives this.
    let probe = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).output();
    let ignored = probe.is_ok_and(|probe| probe.status.success());
    let handled = [SIGINT, SIGTERM].into_iter().chain((!ignored).then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(handled)?;
    std::thread::spawn(move || signals.forever().for_each(|_| end()));
    Ok(())
}

/// Calls `end` on Ctrl-C, or when the console closes.
#[cfg(not(unix))]
pub(super) fn on_end(end: fn()) -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(end)?)
}
