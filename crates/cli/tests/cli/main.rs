//! The command line, as a user runs it.
#![cfg(unix)]

mod commands;
mod faults;
mod losses;
mod meshes;
mod midway;
mod objectives;
mod origins;
mod running;
mod settings;
mod signals;
mod terms;

use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;

const STUDY: &str =
    "[objective]\nname = 'y'\ngoal = 'minimize'\n[parameters]\nx = { low = 0, high = 1 }\n";

/// A temporary folder with a `study.toml`.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new(study: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("study.toml", study);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    /// `line` is split at its spaces, and `more` is passed as it is.
    fn command(&self, line: &str, more: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_slopewise"));
        command
            .args(line.split(' '))
            .args(more)
            .current_dir(&self.0)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// A script in which `$0` is the program.
    fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script, env!("CARGO_BIN_EXE_slopewise")]).current_dir(&self.0);
        command
    }

    /// The output, or the error output of a clean refusal.
    fn call(&self, line: &str, more: &[&str]) -> Result<String, String> {
        let done = self.command(line, more).output().unwrap();
        let [output, errors] =
            [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(matches!(done.status.code(), Some(0..=2)), "{line}: {errors}");
        if done.status.success() { Ok(output) } else { Err(errors) }
    }

    fn ok(&self, line: &str) -> String {
        self.call(line, &[]).unwrap()
    }

    /// The error output of a command that succeeds.
    fn said(&self, line: &str) -> String {
        let done = self.command(line, &[]).output().unwrap();
        assert!(done.status.success(), "{done:?}");
        String::from_utf8(done.stderr).unwrap()
    }

    fn refusal(&self, line: &str) -> String {
        self.call(line, &[]).unwrap_err()
    }

    fn json(&self, line: &str) -> Vec<Value> {
        self.call(line, &["--json"])
            .unwrap()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    fn states(&self) -> Vec<String> {
        self.json("trials study.toml")
            .iter()
            .map(|trial| trial["state"].as_str().unwrap().into())
            .collect()
    }
}
