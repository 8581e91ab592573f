//! All tests: the workspace's, then the Python package's.

use std::process::Command;

use anyhow::Result;

use crate::builds;
use crate::shell::{Environment, check, root};

pub(crate) fn run() -> Result<()> {
    let root = root()?;
    builds::check_shared()?;
    check(Command::new(env!("CARGO")).args(["test", "--workspace", "--quiet"]).current_dir(root))?;

    let package = root.join("crates/python");
    let python = Environment::new(root.join("target/python"))?;
    check(python.install().args(["-r", "tests/requirements.txt"]).current_dir(&package))?;
    let develop = ["develop", "--quiet", "--features=extension,as-tested"];
    check(python.module("maturin").args(develop).current_dir(&package))?;
    check(python.module("pytest").arg("--quiet").current_dir(&package))
}
