//! Runs kept examples against today's build.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::build::{Build, Library};
use super::examples::Example;
use crate::shell::{Environment, root};
use crate::test::PACKAGE;

/// Runs Rust examples as doctests, which rustdoc compiles into one program.
pub(super) fn rust(examples: &[&Example], build: &Build) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let page: String = examples.iter().map(ToString::to_string).collect();
    fs::write(folder.path().join("released.md"), page)?;

    let mut rustdoc = Command::new("rustdoc");
    rustdoc.args(["--test", "released.md", "--edition=2024", "--test-args=--quiet"]);
    // An example's own kernel is compiled here, and runs four times as long if it is not optimized.
    rustdoc.args(["-Copt-level=1", "-Ccodegen-units=1"]);
    for Library { name, rlib } in build.libraries_for_examples() {
        let dependencies = rlib.parent().context("a library lies in no folder")?;
        rustdoc.arg(format!("--extern={name}={}", rlib.display()));
        rustdoc.arg(format!("-Ldependency={}", dependencies.display()));
    }
    pass(rustdoc.current_dir(folder.path()), examples)
}

/// Runs Python examples in one interpreter.
pub(super) fn python(examples: &[&Example], python: &Environment) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let entry = |example: &&Example| json!([example.origin, example.language, example.code]);
    let entries: serde_json::Value = examples.iter().map(entry).collect();
    fs::write(folder.path().join("released.json"), entries.to_string())?;

    let mut runner = python.module("run_examples");
    runner.arg("released.json").env("PYTHONPATH", root()?.join(PACKAGE).join("tests/promises"));
    pass(runner.current_dir(folder.path()), examples)
}

fn pass(runner: &mut Command, examples: &[&Example]) -> Result<String> {
    // The examples are small, so that more threads would mostly spin.
    let status = runner.env("RAYON_NUM_THREADS", "1").status();
    let status = status.with_context(|| format!("{:?} cannot be started", runner.get_program()))?;
    ensure!(status.success(), "see the examples that are named above");
    Ok(format!("{} ran", examples.len()))
}
