//! Runs other programs: cargo, and Python in an environment under `target`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The workspace's folder.
pub(crate) fn root() -> Result<&'static Path> {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("the workspace has no root")
}

/// Runs a command, which must succeed.
pub(crate) fn check(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let status = command.status().with_context(|| format!("{program} cannot be started"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

/// Runs a command, which must succeed, and returns its standard output.
pub(crate) fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let ended = command.stderr(Stdio::inherit()).output();
    let ended = ended.with_context(|| format!("{program} cannot be started"))?;
    let text = String::from_utf8_lossy(&ended.stdout).into_owned();
    ensure!(ended.status.success(), "{command:?} ended with {}\n{text}", ended.status);
    Ok(text)
}

/// A virtual environment.
pub(crate) struct Environment {
    folder: PathBuf,
}

impl Environment {
    /// Makes the environment, or keeps what is installed there.
    pub(crate) fn new(folder: PathBuf) -> Result<Self> {
        let system = if cfg!(windows) { "python" } else { "python3" };
        check(Command::new(system).args(["-m", "venv"]).arg(&folder))
            .context("this needs Python, with venv")?;
        Ok(Self { folder })
    }

    /// An environment that was made before.
    pub(crate) fn existing(folder: PathBuf) -> Result<Self> {
        ensure!(folder.is_dir(), "there is no Python environment at {}", folder.display());
        Ok(Self { folder })
    }

    /// `python -m NAME`.
    pub(crate) fn module(&self, name: &str) -> Command {
        let scripts = if cfg!(windows) { "Scripts" } else { "bin" };
        let mut command = Command::new(self.folder.join(scripts).join("python"));
        command.args(["-m", name]).env("VIRTUAL_ENV", &self.folder);
        command
    }

    /// `pip install`.
    pub(crate) fn install(&self) -> Command {
        let mut command = self.module("pip");
        command.args(["install", "--quiet", "--no-compile", "--disable-pip-version-check"]);
        command
    }
}
