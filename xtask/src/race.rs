//! Installs and starts the Python package in `xtask/race`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell::{Environment, check, root};

const PACKAGE: &str = "slopewise_race";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// An interpreter that has Slopewise and the peers, so that nothing is installed. It must come
    /// before the arguments.
    #[arg(long)]
    python: Option<PathBuf>,
    /// Contests, `--quick`, `--data FOLDER` and more: `cargo xtask race -- --help` lists them.
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let root = root()?;
    let mut race = match &options.python {
        Some(python) => from_source(python, root)?,
        None => installed(root)?,
    };
    // A later `--out` among the arguments overrides this one.
    race.arg("--out").arg(root.join("target/race"));
    race.arg("--xtask").arg(std::env::current_exe()?);
    race.args(&options.arguments);
    let status =
        race.status().with_context(|| format!("{:?} cannot be started", race.get_program()))?;
    // It has said why itself.
    ensure!(status.success(), "the race is not complete");
    Ok(())
}

fn installed(root: &Path) -> Result<Command> {
    let python = Environment::new(root.join("target/race/python"))?;
    eprintln!("Installing the peers and building Slopewise, which takes minutes the first time");
    check(python.install().arg("--editable").arg(root.join("xtask/race")))?;
    check(
        python.install().args(["--force-reinstall", "--no-deps"]).arg(root.join("crates/python")),
    )?;
    Ok(python.module(PACKAGE))
}

fn from_source(python: &Path, root: &Path) -> Result<Command> {
    let mut folders = vec![root.join("xtask/race")];
    if let Some(inherited) = std::env::var_os("PYTHONPATH") {
        folders.extend(std::env::split_paths(&inherited));
    }
    let mut command = Command::new(python);
    command.args(["-m", PACKAGE]).env("PYTHONPATH", std::env::join_paths(folders)?);
    Ok(command)
}
