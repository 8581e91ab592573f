//! The commands under way, so that none outlives its time or the run.

use std::collections::BTreeSet;
use std::process::{Child, Command};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long a command has to clean up between being asked to end and being killed.
const GRACE: Duration = Duration::from_millis(500);

static RUNNING: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());

fn running() -> MutexGuard<'static, BTreeSet<u32>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts a command in a process group of its own, so that all that it starts can be ended with it.
pub(super) fn spawn(command: &mut Command) -> std::io::Result<Child> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    let mut running = running();
    let child = command.spawn()?;
    running.insert(child.id());
    Ok(child)
}

/// Forgets a command that has ended. Once the run is being ended this never returns, so a command
/// that the run itself ended is not taken for a failed trial.
pub(super) fn forget(child: &Child) {
    running().remove(&child.id());
}

pub(super) fn end(children: &[u32]) {
    children.iter().for_each(|&child| signal(child, false));
    std::thread::sleep(if children.is_empty() { Duration::ZERO } else { GRACE });
    children.iter().for_each(|&child| signal(child, true));
}

/// Ends every command, and keeps any other from starting or finishing.
pub(super) fn end_all() {
    let running = running();
    end(&running.iter().copied().collect::<Vec<_>>());
    std::mem::forget(running);
}

/// Failure means that the group has already gone.
#[cfg(unix)]
fn signal(child: u32, by_force: bool) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(group) = Pid::from_raw(child as i32) {
        let _ = kill_process_group(group, if by_force { Signal::KILL } else { Signal::TERM });
    }
}

#[cfg(not(unix))]
fn signal(child: u32, by_force: bool) {
    let _ = Command::new("taskkill")
        .args(["/T", "/PID", &child.to_string()])
        .args(by_force.then_some("/F"))
        .output();
}
