//! How many jobs the limit on open files allows.

/// Raises the soft limit on open files as far as `wanted` jobs need, and no further, since the
/// commands inherit it. Returns how many jobs then fit, which is fewer if the hard limit is too
/// low.
#[cfg(unix)]
pub(super) fn make_room(wanted: usize) -> usize {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// The descriptors that a job holds: its output and its error output.
    const PER_JOB: u64 = 2;
    /// The descriptors kept for the standard streams, the study's files and locks, and a command
    /// that is being started.
    const RESERVED: u64 = 32;

    let limit = getrlimit(Resource::Nofile);
    let Some(mut soft) = limit.current else { return wanted };
    let raised = (PER_JOB * wanted as u64 + RESERVED).min(limit.maximum.unwrap_or(u64::MAX));
    if raised > soft
        && setrlimit(Resource::Nofile, Rlimit { current: Some(raised), ..limit }).is_ok()
    {
        soft = raised;
    }
    let fitting = (soft.saturating_sub(RESERVED) / PER_JOB).max(1);
    fitting.min(wanted as u64) as usize
}

/// Returns `wanted`, since this system has no limit on open files to raise.
#[cfg(not(unix))]
pub(super) fn make_room(wanted: usize) -> usize {
    wanted
}
