//! SQLite's own locks, taken so that they also hold against another SQLite in this process.
//!
//! SQLite uses record locks, which belong to the process. A second copy of it, such as Python's
//! `sqlite3`, thus sees none of ours, takes our journal for that of a crash, and rolls back a
//! transaction under way (<https://sqlite.org/howtocorrupt.html>, 2.2). Linux has locks that belong
//! to an open file, and conflict with record locks whoever holds them. So we take those on the same
//! bytes, and run our SQLite without its locking.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc::{F_RDLCK, F_UNLCK, F_WRLCK, SEEK_SET, c_int, flock};

/// The first byte and the length of each lock, from <https://sqlite.org/lockingv3.html>. Whoever
/// holds `PENDING` waits for the readers to leave, and `RESERVED` shows that a journal is in use.
const PENDING: (i32, i32) = (0x4000_0000, 1);
const RESERVED: (i32, i32) = (0x4000_0001, 1);
const PENDING_AND_RESERVED: (i32, i32) = (0x4000_0000, 2);
const ALL: (i32, i32) = (0x4000_0000, 512);
/// The byte of the header that is 2 if another program has turned on the write-ahead log.
const JOURNAL_KIND: u64 = 18;
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// Released by closing the file, which also releases any record locks of this process: doing both
/// at once leaves no moment in which another SQLite could take one and lose it.
pub(super) struct FileLock(File);

impl FileLock {
    /// None if SQLite must do its own locking: for a write-ahead log, on a file system without such
    /// locks, or for a file that cannot be opened, which SQLite then explains.
    pub(super) fn take(path: &Path, writes: bool, patience: Duration) -> io::Result<Option<Self>> {
        let options =
            File::options().read(true).write(true).create(true).truncate(false).mode(0o644).clone();
        let (file, writable) = match options.open(path) {
            Ok(file) => (file, true),
            Err(_) => match File::open(path) {
                Ok(file) if !writes => (file, false),
                _ => return Ok(None),
            },
        };
        let lock = Self(file);
        let mut kind = [0];
        if lock.0.read_exact_at(&mut kind, JOURNAL_KIND).is_ok() && kind == [2] {
            return Ok(None);
        }
        // SQLite keeps the journal beside the file that a link leads to.
        let mut journal = path.canonicalize()?.into_os_string();
        journal.push("-journal");
        let deadline = Instant::now() + patience;
        let taken = if writes { lock.exclusive(deadline) } else { lock.shared(deadline) };
        match taken {
            Err(error) if error.kind() == ErrorKind::InvalidInput => return Ok(None),
            other => other?,
        }
        // No writer is at work, so a journal is a dead one's, and reading will roll it back.
        if !writes && writable && Path::new(&journal).exists() {
            lock.set(ALL, F_UNLCK)?;
            lock.exclusive(deadline)?;
        }
        Ok(Some(lock))
    }

    /// Beside other readers, but no writer: without its own locks, SQLite cannot tell that a journal is in use.
    fn shared(&self, deadline: Instant) -> io::Result<()> {
        retry(deadline, || self.set(ALL, F_RDLCK))?;
        self.set(PENDING, F_UNLCK).map(drop)
    }

    fn exclusive(&self, deadline: Instant) -> io::Result<()> {
        // Holding either alone could deadlock with a writer that has the other.
        retry(deadline, || {
            let has_both = self.set(RESERVED, F_RDLCK)? && self.set(PENDING, F_WRLCK)?;
            Ok(has_both || !self.set(PENDING_AND_RESERVED, F_UNLCK)?)
        })?;
        retry(deadline, || self.set(ALL, F_WRLCK))
    }

    /// False if another holds a lock that is in the way.
    fn set(&self, (start, length): (i32, i32), kind: c_int) -> io::Result<bool> {
        let lock = flock {
            l_type: kind as _,
            l_whence: SEEK_SET as _,
            l_start: start.into(),
            l_len: length.into(),
            l_pid: 0,
        };
        match fcntl(&self.0, FcntlArg::F_OFD_SETLK(&lock)) {
            Ok(_) => Ok(true),
            Err(Errno::EAGAIN | Errno::EACCES | Errno::EINTR) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }
}

fn retry(deadline: Instant, attempt: impl Fn() -> io::Result<bool>) -> io::Result<()> {
    let mut pause = Duration::from_micros(200);
    while !attempt()? {
        if Instant::now() > deadline {
            return Err(ErrorKind::TimedOut.into());
        }
        std::thread::sleep(pause);
        pause = LONGEST_PAUSE.min(2 * pause);
    }
    Ok(())
}
