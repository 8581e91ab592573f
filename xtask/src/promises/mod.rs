//! The two promises: a program written against a release keeps working, and what a release stored
//! opens whole. `tests/released/README.md` describes the checks.

mod build;
mod examples;
mod excuses;
mod interfaces;
mod releases;
mod running;

use anyhow::{Context, Result, ensure};

use self::build::Build;
use self::examples::Example;
use self::releases::Release;
use crate::shell::{Environment, root};
use crate::test::{ENVIRONMENT, python_with_package};

/// The test programs that open stored files.
const FIXTURE_PROGRAMS: [&str; 3] = ["store", "study", "gp"];
/// What the tests that open stored files have in their names.
const FIXTURE_TESTS: &str = "opens_whole";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Also compares the Rust and Python interfaces with the last release's. Needs
    /// cargo-semver-checks, and the history of the repository.
    #[arg(long)]
    interfaces: bool,
    /// Leaves out what `cargo xtask test` has just built and run: the Python package, the
    /// fixtures, and the Rust examples that today's docs still have word for word.
    #[arg(long)]
    after_test: bool,
    /// First makes this commit the last release, and keeps its examples.
    #[arg(long, value_name = "COMMIT")]
    add_release: Option<String>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    if let Some(commit) = &options.add_release {
        Release::add(commit)?;
    }
    let releases = Release::all()?;
    let build = Build::of_tests()?;
    let python = if options.after_test {
        Environment::existing(root()?.join(ENVIRONMENT)).context("run `cargo xtask test` first")?
    } else {
        python_with_package()?
    };

    let kept = releases.iter().flat_map(|release| &release.examples);
    let (mut in_rust, in_python): (Vec<&Example>, _) = kept.partition(|example| example.is_rust());
    if options.after_test {
        let doctests = examples::doctests(root()?)?;
        in_rust.retain(|example| !example.is_among(&doctests));
    }

    let mut checks = vec![
        ("Rust examples", running::rust(&in_rust, &build)),
        ("Python examples", running::python(&in_python, &python)),
    ];
    if !options.after_test {
        checks.push(("Stored files", open_fixtures(&build)));
    }
    if options.interfaces {
        let last = releases.last().context("no release is kept")?;
        checks.push(("Interfaces", interfaces::compare(last, &build, &python)));
    }

    for (name, result) in &checks {
        match result {
            Ok(summary) => println!("{name}: {summary}"),
            Err(error) => println!("{name}: FAILED: {error:#}"),
        }
    }
    ensure!(checks.iter().all(|(_, result)| result.is_ok()), "a promise is not shown to hold");
    Ok(())
}

fn open_fixtures(build: &Build) -> Result<String> {
    let mut passed = 0;
    for name in FIXTURE_PROGRAMS {
        passed += build.program_named(name)?.run(&[FIXTURE_TESTS])?;
    }
    Ok(format!("{passed} tests passed"))
}
