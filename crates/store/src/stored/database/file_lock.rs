//! SQLite's own locks, taken so that they also hold against another SQLite in this process.
//!
//! SQLite uses record locks, which belong to the process. A second copy of it, such as Python's
//! `sqlite3`, thus sees none of ours, takes our journal for that of a crash, and rolls back a
//! transaction under way (<https://sqlite.org/howtocorrupt.html>, 2.2). Linux has locks that belong
//! to an open file, and conflict with record locks whoever holds them. So we take those on the same
//! bytes, and run our SQLite without its locking.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek};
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

/// A descriptor of the file, through which it is locked. Closing it releases the lock.
pub(super) struct FileLock {
    file: File,
    pub(super) is_writable: bool,
}

fn request((start, length): (i32, i32), kind: c_int) -> flock {
    flock {
        l_type: kind as _,
        l_whence: SEEK_SET as _,
        l_start: start.into(),
        l_len: length.into(),
        l_pid: 0,
    }
}

impl FileLock {
    /// Opens the file without locking it. For a transaction that `writes`, a missing file is created.
    pub(super) fn open(path: &Path, writes: bool) -> io::Result<Self> {
        let mut options = File::options();
        options.read(true).write(true).create(writes).truncate(false).mode(0o644);
        match options.open(path) {
            Ok(file) => Ok(Self { file, is_writable: true }),
            Err(error) if writes => Err(error),
            Err(_) => Ok(Self { file: File::open(path)?, is_writable: false }),
        }
    }

    pub(super) fn metadata(&self) -> io::Result<Metadata> {
        self.file.metadata()
    }

    pub(super) fn contents(&self) -> io::Result<Vec<u8>> {
        let mut file = &self.file;
        let mut bytes = Vec::new();
        file.rewind()?;
        file.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Waits for the lock. False if SQLite must do its own locking: for a write-ahead log, or on a
    /// file system without such locks.
    pub(super) fn take(&self, path: &Path, writes: bool, patience: Duration) -> io::Result<bool> {
        let mut kind = [0];
        if self.file.read_exact_at(&mut kind, JOURNAL_KIND).is_ok() && kind == [2] {
            return Ok(false);
        }
        // SQLite keeps the journal beside the file that a link leads to.
        let mut journal = path.canonicalize()?.into_os_string();
        journal.push("-journal");
        let deadline = Instant::now() + patience;
        let taken = if writes { self.exclusive(deadline) } else { self.shared(deadline) };
        match taken {
            Err(error) if error.kind() == ErrorKind::InvalidInput => return Ok(false),
            other => other?,
        }
        // No writer is at work, so a journal is a dead one's, and reading will roll it back.
        if !writes && self.is_writable && Path::new(&journal).exists() {
            self.set(ALL, F_UNLCK)?;
            self.exclusive(deadline)?;
        }
        Ok(true)
    }

    /// Whether nobody else has a lock, so that the file can be closed. This then keeps all others
    /// out until it is, unless the file is read-only. If somebody has one, this releases its own.
    pub(super) fn prepare_to_close(&self) -> bool {
        let is_alone = if self.is_writable {
            self.set(ALL, F_WRLCK)
        } else {
            self.holder().map(|holder| holder.is_none())
        };
        // Where locks fail, closing is the only way to be rid of ours.
        is_alone.unwrap_or(true) || self.set(ALL, F_UNLCK).is_err()
    }

    /// Whether the first lock that the system finds on the file is a record lock of this process.
    pub(super) fn is_held_by_this_process(&self) -> bool {
        self.holder().is_ok_and(|holder| holder == Some(std::process::id().into()))
    }

    /// The process that has some other lock, or −1 if that belongs to an open file.
    fn holder(&self) -> io::Result<Option<i64>> {
        let mut lock = request(ALL, F_WRLCK);
        fcntl(&self.file, FcntlArg::F_OFD_GETLK(&mut lock))?;
        Ok((c_int::from(lock.l_type) != F_UNLCK).then_some(lock.l_pid.into()))
    }

    /// Takes a lock beside other readers, but no writer: without its own locks, SQLite cannot tell
    /// that a journal is in use.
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

    /// Sets a lock on some bytes. False if another holds a lock that is in the way.
    fn set(&self, bytes: (i32, i32), kind: c_int) -> io::Result<bool> {
        match fcntl(&self.file, FcntlArg::F_OFD_SETLK(&request(bytes, kind))) {
            Ok(_) => Ok(true),
            Err(Errno::EAGAIN | Errno::EACCES | Errno::EINTR) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }
}

/// Repeats an attempt until it gives true, with ever longer pauses.
pub(super) fn retry(deadline: Instant, attempt: impl Fn() -> io::Result<bool>) -> io::Result<()> {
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
