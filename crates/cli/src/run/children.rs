//! The commands under way, so that none outlives its time or the run.

use std::collections::BTreeSet;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use process_wrap::std::{ChildWrapper, CommandWrap};

use super::watcher::Watcher;

/// How long a command has to clean up between being asked to end and being killed.
const GRACE: Duration = Duration::from_millis(500);

struct Children {
    running: BTreeSet<u32>,
    /// How long the commands have been stopped by Ctrl-Z.
    stopped: Duration,
    watcher: Option<Watcher>,
}

static CHILDREN: Mutex<Children> =
    Mutex::new(Children { running: BTreeSet::new(), stopped: Duration::ZERO, watcher: None });

impl Children {
    fn change(&mut self, change: impl FnOnce(&mut BTreeSet<u32>)) {
        change(&mut self.running);
        if let Some(watcher) = &mut self.watcher {
            watcher.watch(&self.running);
        }
    }
}

/// Starts the watcher, by which the commands end even if this process is killed.
pub(super) fn watch() -> std::io::Result<()> {
    children().watcher = Watcher::start()?;
    Ok(())
}

/// Locks the list of commands. Once the run is being ended this never returns, so that a command
/// which was ended with it is not taken for a failed trial.
fn children() -> MutexGuard<'static, Children> {
    CHILDREN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What a command, and all that it has started, is told to do.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(unix), allow(dead_code))]
pub(super) enum Order {
    End,
    Quit,
    Kill,
    Stop,
    Continue,
}

/// Starts a command in a session of its own. All that it starts can then be ended with it, and it
/// has no terminal: a prompt fails at once, where in a mere process group it would stop for good.
pub(super) fn spawn(command: Command) -> std::io::Result<Box<dyn ChildWrapper>> {
    let mut command = CommandWrap::from(command);
    #[cfg(unix)]
    command.wrap(process_wrap::std::ProcessSession);
    let mut children = children();
    let child = command.spawn()?;
    children.change(|running| running.extend([child.id()]));
    // The wrapper would wait for the whole group.
    Ok(child.into_inner())
}

/// Forgets a command that has ended. It does not return if the run is being ended.
pub(super) fn forget(child: u32) {
    children().change(|running| {
        running.remove(&child);
    });
}

/// Returns at once, or never if the run is being ended.
pub(super) fn block_if_ending() {
    drop(children());
}

/// Measures time, apart from that for which the commands were stopped.
pub(super) struct Stopwatch {
    started: Instant,
    stopped_before: Duration,
}

impl Stopwatch {
    pub(super) fn start() -> Self {
        Self { stopped_before: children().stopped, started: Instant::now() }
    }

    pub(super) fn elapsed(&self) -> Duration {
        let children = children();
        self.started.elapsed().saturating_sub(children.stopped - self.stopped_before)
    }
}

pub(super) fn end(children: &[u32], order: Order) {
    children.iter().for_each(|&child| signal(child, order));
    std::thread::sleep(if children.is_empty() { Duration::ZERO } else { GRACE });
    children.iter().for_each(|&child| signal(child, Order::Kill));
}

/// Ends every command, and keeps any other from starting or finishing.
pub(super) fn end_all(order: Order) {
    let mut children = children();
    end(&children.running.iter().copied().collect::<Vec<_>>(), order);
    children.change(BTreeSet::clear);
    std::mem::forget(children);
}

/// Stops every command until `pause` returns.
#[cfg(unix)]
pub(super) fn stop_during(pause: impl FnOnce()) {
    let mut children = children();
    let started = Instant::now();
    children.running.iter().for_each(|&child| signal(child, Order::Stop));
    pause();
    children.running.iter().for_each(|&child| signal(child, Order::Continue));
    children.stopped += started.elapsed();
}

/// Gives an order to a command and all that it has started. A failure means that they have already
/// gone.
#[cfg(unix)]
fn signal(child: u32, order: Order) {
    use rustix::process::{Pid, Signal, kill_process_group};
    let signal = match order {
        Order::End => Signal::TERM,
        Order::Quit => Signal::QUIT,
        Order::Kill => Signal::KILL,
        // The system discards the terminal's own signal for a group that has no terminal.
        Order::Stop => Signal::STOP,
        Order::Continue => Signal::CONT,
    };
    if let Some(group) = Pid::from_raw(child as i32) {
        let _ = kill_process_group(group, signal);
    }
}

#[cfg(not(unix))]
fn signal(child: u32, order: Order) {
    let _ = Command::new("taskkill")
        .args(["/T", "/PID", &child.to_string()])
        .args((order == Order::Kill).then_some("/F"))
        .output();
}
