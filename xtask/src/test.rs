//! All tests: the workspace's, then the Python package's.

use std::process::Command;

use anyhow::Result;

use crate::builds;
use crate::shell::{Environment, check, root};

/// The Python package's folder.
pub(crate) const PACKAGE: &str = "crates/python";
/// The folder of the tests' virtual environment.
pub(crate) const ENVIRONMENT: &str = "target/python";

pub(crate) fn run() -> Result<()> {
    let root = root()?;
    builds::check_shared()?;
    check(Command::new(env!("CARGO")).args(["test", "--workspace", "--quiet"]).current_dir(root))?;
    check(python_with_package()?.module("pytest").arg("--quiet").current_dir(root.join(PACKAGE)))
}

/// The tests' environment, with the Python package freshly built in it.
pub(crate) fn python_with_package() -> Result<Environment> {
    let package = root()?.join(PACKAGE);
    let python = Environment::new(root()?.join(ENVIRONMENT))?;
    check(python.install().args(["-r", "tests/requirements.txt"]).current_dir(&package))?;
    let develop = ["develop", "--quiet", "--features=extension,as-tested"];
    check(python.module("maturin").args(develop).current_dir(&package))?;
    Ok(python)
}
