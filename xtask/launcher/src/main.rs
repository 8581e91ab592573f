//! What `cargo xtask` starts. It has no dependencies, so it is built at once.
//!
//! Checks share the tests' build, and measurements get a release build.

use std::process::{Command, ExitCode};

fn main() -> std::io::Result<ExitCode> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let checks = arguments
        .first()
        .is_some_and(|first| first == "test" || first == "validate" || first == "promises");
    let build = if checks { "--features=as-tested" } else { "--release" };
    let status = Command::new(env!("CARGO"))
        .args(["run", "--quiet", "--package=xtask", build, "--"])
        .args(arguments)
        .status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
