//! The end of what a command prints.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::process::Stdio;
use std::time::Duration;

/// The most bytes that are read at a time, which is what a pipe can hold. Reading more would let a
/// command that never stops printing escape its time-out.
const PIPE: u64 = 1 << 20;
/// How often to look at a command whose output gives no sign of its end.
const TICK: Duration = Duration::from_millis(5);

pub(super) struct Capture {
    source: File,
    tail: Vec<u8>,
    most: usize,
    has_ended: bool,
}

impl Capture {
    /// A capture that keeps the last `most` bytes, and the end for the command to write to. That
    /// end is a pipe, since a file would be emptied and overwritten by a program that opens
    /// `/dev/stdout`.
    #[cfg(unix)]
    pub(super) fn new(most: usize) -> io::Result<(Self, Stdio)> {
        let (reader, writer) = io::pipe()?;
        rustix::io::ioctl_fionbio(&reader, true)?;
        let source = File::from(std::os::fd::OwnedFd::from(reader));
        Ok((Self { source, tail: Vec::new(), most, has_ended: false }, writer.into()))
    }

    /// A capture that keeps the last `most` bytes, and the end for the command to write to. That
    /// end is a file, since on this system a pipe cannot be read without waiting.
    #[cfg(not(unix))]
    pub(super) fn new(most: usize) -> io::Result<(Self, Stdio)> {
        let file = tempfile::NamedTempFile::new()?;
        let source = file.reopen()?;
        Ok((Self { source, tail: Vec::new(), most, has_ended: false }, file.into_file().into()))
    }

    /// Takes in what has been printed, without waiting.
    pub(super) fn read(&mut self) -> io::Result<()> {
        let most = if cfg!(unix) { PIPE } else { u64::MAX };
        match (&self.source).take(most).read_to_end(&mut self.tail) {
            Ok(count) => self.has_ended = (count as u64) < most,
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(error),
        }
        if self.tail.len() > 2 * self.most {
            self.tail.drain(..self.tail.len() - self.most);
        }
        Ok(())
    }

    /// Waits until one of the captures has something to read, or for a moment.
    #[cfg(unix)]
    pub(super) fn wait(captures: [&Self; 2]) {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let open = captures.iter().filter(|capture| !capture.has_ended);
        let mut sources: Vec<_> =
            open.map(|capture| PollFd::new(&capture.source, PollFlags::IN)).collect();
        // The pipes close as the command ends, unless something that it started lives on.
        let moment = if sources.is_empty() { TICK } else { 10 * TICK };
        let _ = poll(&mut sources, Timespec::try_from(moment).ok().as_ref());
    }

    #[cfg(not(unix))]
    pub(super) fn wait(_: [&Self; 2]) {
        std::thread::sleep(TICK);
    }

    pub(super) fn finish(self) -> String {
        let Self { source, tail, most, has_ended } = self;
        // A server that the command has left running would die of writing to a closed pipe.
        #[cfg(unix)]
        if !has_ended && rustix::io::ioctl_fionbio(&source, false).is_ok() {
            std::thread::spawn(move || io::copy(&mut &source, &mut io::sink()));
        }
        #[cfg(not(unix))]
        let _ = (source, has_ended);
        String::from_utf8_lossy(&tail[tail.len().saturating_sub(most)..]).into()
    }
}
