//! All tests: the workspace's, then the Python package's.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

fn check(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("{command:?} cannot be started"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

pub(crate) fn run() -> Result<()> {
    let root =
        Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("the workspace has no root")?;
    check(Command::new(env!("CARGO")).args(["test", "--workspace", "--quiet"]).current_dir(root))?;

    let (environment, package) = (root.join("target/python"), root.join("crates/python"));
    let (system, scripts) = if cfg!(windows) { ("python", "Scripts") } else { ("python3", "bin") };
    check(Command::new(system).args(["-m", "venv"]).arg(&environment))
        .context("the Python tests need Python 3.10 or later, with venv")?;
    let python = |arguments: &[&str]| {
        let mut command = Command::new(environment.join(scripts).join("python"));
        check(
            command
                .arg("-m")
                .args(arguments)
                .current_dir(&package)
                .env("VIRTUAL_ENV", &environment),
        )
    };
    python(&[
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "-r",
        "tests/requirements.txt",
    ])?;
    python(&["maturin", "develop", "--quiet"])?;
    python(&["pytest", "--quiet"])
}
