//! Compares today's public interfaces with a release's: Rust's by `cargo-semver-checks`, and
//! Python's by `griffe`. Each difference that may break a program is an alarm, of one line.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::build::Build;
use super::excuses;
use super::releases::{Release, checkout};
use crate::shell::{Environment, check, output, root};
use crate::test::PACKAGE;

/// Holds one build of the dependencies for both sides, and each release's rustdoc JSON.
const CACHE: &str = "target/promises";
/// The packages that have no interface in Rust.
const NOT_LIBRARIES: [&str; 4] = ["slopewise-cli", "slopewise-python", "slopewise-tests", "xtask*"];
/// What `cargo-semver-checks` passes to rustdoc itself. It wants hidden items, to tell them from
/// removed ones.
const RUSTDOC_FLAGS: &str = "-Zunstable-options --output-format=json --document-private-items \
                             --document-hidden-items --cap-lints=allow";
/// The exit status of `cargo-semver-checks` when it has worked, and has found something.
const FOUND_BREAKS: i32 = 100;

pub(super) fn compare(release: &Release, build: &Build, python: &Environment) -> Result<String> {
    output(Command::new("cargo-semver-checks").arg("--version"))
        .context("install it with `cargo install --locked cargo-semver-checks`")?;
    check(python.install().arg("griffe>=2,<3"))?;

    let baseline = baseline(&release.commit)?;
    let mut alarms = rust_alarms(&baseline, &describe(root()?)?)?;
    alarms.extend(python_alarms(checkout(&release.commit)?.path(), python)?);
    excuses::settle(&alarms, build, python)?;
    Ok(format!("as in {}, with {} false alarms excused", release.commit, alarms.len()))
}

/// The folder with a release's rustdoc JSON, which is made once.
fn baseline(commit: &str) -> Result<PathBuf> {
    // The format of the JSON depends on the compiler.
    let version = output(Command::new("rustdoc").arg("--version"))?;
    let version = version.split_whitespace().nth(1).context("rustdoc gives no version")?;
    let baseline = root()?.join(CACHE).join(format!("{commit}-{version}"));
    if !baseline.is_dir() {
        // Cargo would take one tree's crates for the other's, so they are removed before and after.
        let tree = checkout(commit)?;
        let clean = || check(cargo("clean", tree.path())?.arg("--workspace"));
        clean()?;
        let descriptions = describe(tree.path())?;
        let unfinished = baseline.with_added_extension("unfinished");
        remove(&unfinished)?;
        fs::rename(descriptions, &unfinished)?;
        clean()?;
        fs::rename(unfinished, &baseline)?;
    }
    Ok(baseline)
}

/// Writes the rustdoc JSON of each library in a source tree, and returns their folder.
fn describe(tree: &Path) -> Result<PathBuf> {
    // The description of a crate that has gone must not linger.
    let descriptions = root()?.join(CACHE).join("build/doc");
    remove(&descriptions)?;
    let mut doc = cargo("doc", tree)?;
    doc.args(["--workspace", "--lib", "--all-features", "--no-deps", "--locked"]);
    doc.args(NOT_LIBRARIES.map(|package| format!("--exclude={package}")));
    check(doc.env("RUSTDOCFLAGS", RUSTDOC_FLAGS))?;
    Ok(descriptions)
}

/// Rustdoc's JSON is unstable, and the variable that unlocks it makes build scripts run again. So
/// this build has a folder of its own, and leaves the tests' build alone.
fn cargo(command: &str, tree: &Path) -> Result<Command> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([command, "--quiet"]).current_dir(tree);
    cargo.env("RUSTC_BOOTSTRAP", "1").env("CARGO_TARGET_DIR", root()?.join(CACHE).join("build"));
    // Nothing of it is run, so SQLite need not be optimized.
    cargo.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0");
    Ok(cargo)
}

fn remove(folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    Ok(())
}

fn rust_alarms(baseline: &Path, today: &Path) -> Result<Vec<String>> {
    let mut files = fs::read_dir(baseline)?.collect::<Result<Vec<_>, _>>()?;
    files.sort_by_key(fs::DirEntry::file_name);
    let mut alarms = Vec::new();
    let mut compared = 0;
    for file in files {
        let name = file.file_name().display().to_string();
        let Some(library) = name.strip_suffix(".json") else { continue };
        ensure!(today.join(&name).is_file(), "the library `{library}` is gone");
        alarms.extend(semver_checks(library, &file.path(), &today.join(&name))?);
        compared += 1;
    }
    ensure!(compared > 0, "{} describes no library: remove it", baseline.display());
    Ok(alarms)
}

fn semver_checks(library: &str, before: &Path, after: &Path) -> Result<Vec<String>> {
    // Whatever the version numbers say, nothing may break.
    let mut command = Command::new("cargo-semver-checks");
    command.args(["semver-checks", "--release-type=minor", "--color=never"]);
    command.arg("--baseline-rustdoc").arg(before).arg("--current-rustdoc").arg(after);
    let ended = command.output()?;
    let report = String::from_utf8_lossy(&ended.stdout);
    let alarms = alarms_in(library, &report);
    ensure!(
        ended.status.success() || (ended.status.code() == Some(FOUND_BREAKS) && !alarms.is_empty()),
        "{command:?} ended with {}\n{report}{}",
        ended.status,
        String::from_utf8_lossy(&ended.stderr)
    );
    Ok(alarms)
}

/// The findings of `cargo-semver-checks`, which has no output for programs. Line numbers are left
/// out, so that an excuse outlasts an edit of the file.
fn alarms_in(library: &str, report: &str) -> Vec<String> {
    let mut alarms = Vec::new();
    for section in report.split("\n--- ").skip(1) {
        let heading = section.split_once(':').map_or(section, |(heading, _)| heading);
        let lint = heading.trim_start_matches("failure ").trim_start_matches("warning ");
        let findings = section.lines().skip_while(|line| *line != "Failed in:").skip(1);
        for finding in findings.map(str::trim).filter(|finding| !finding.is_empty()) {
            let finding = match finding.rsplit_once(".rs:") {
                Some((start, line)) if line.parse::<u32>().is_ok() => &format!("{start}.rs"),
                _ => finding,
            };
            alarms.push(format!("{library}: {lint}: {finding}"));
        }
    }
    alarms.sort();
    alarms.dedup();
    alarms
}

fn python_alarms(release: &Path, python: &Environment) -> Result<Vec<String>> {
    let package = root()?.join(PACKAGE);
    let mut compare = python.module("compare_interfaces");
    compare.arg(release.join(PACKAGE)).arg(&package).current_dir(package.join("tests/promises"));
    Ok(output(&mut compare)?.lines().map(String::from).collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_finding_is_one_alarm() {
        let report = "\n--- failure a: one ---\n\nDescription:\n  ref: x\n\nFailed in:\n  \
                      f, previously in file a.rs:12\n  g in b.rs:3\n\
                      \n--- warning b: two ---\n\nFailed in:\n  h\n";
        let expected = ["c: a: f, previously in file a.rs", "c: a: g in b.rs", "c: b: h"];
        assert_eq!(super::alarms_in("c", report), expected);
    }
}
