//! A process that ends the commands if the run is killed. They have sessions of their own, so not even
//! a signal to its whole group reaches them, and they would run on beside the loop that takes over their trials.
//!
//! It hears of a command just after that has started, so a kill in that instant still misses it.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::process::ChildStdin;

/// The watcher's program. Each line of its input lists all of the commands' process groups. The
/// input closes when the run ends, however that happens. It is a shell script, so that killing this
/// program by its name spares it.
#[cfg(unix)]
const SCRIPT: &str = r#"
trap '' HUP INT QUIT TERM
groups=
while read -r line; do groups=$line; done
[ -n "$groups" ] || exit 0
kill -s TERM -- $groups
sleep 0.5 || sleep 1
kill -s KILL -- $groups
"#;

pub(super) struct Watcher(ChildStdin);

impl Watcher {
    #[cfg(unix)]
    pub(super) fn start() -> io::Result<Option<Self>> {
        use process_wrap::std::{CommandWrap, ProcessSession};
        use std::process::{Command, Stdio};
        let mut command = Command::new("/bin/sh");
        command.args(["-c", SCRIPT]).current_dir("/");
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let mut shell = CommandWrap::from(command).wrap(ProcessSession).spawn()?;
        Ok(shell.stdin().take().map(Self))
    }

    /// Starts no watcher, since this system has none.
    #[cfg(not(unix))]
    pub(super) fn start() -> io::Result<Option<Self>> {
        Ok(None)
    }

    /// Names the commands that are now under way.
    pub(super) fn watch(&mut self, commands: &BTreeSet<u32>) {
        let groups: Vec<String> = commands.iter().map(|command| format!("-{command}")).collect();
        // This only fails if the watcher has been killed, which is no reason to end the run.
        drop(self.0.write_all((groups.join(" ") + "\n").as_bytes()));
    }
}
