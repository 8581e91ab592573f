//! Checks that builds which should share their work ask for the same features.

use std::collections::BTreeMap;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::root;

/// The command line, the wheel and `xtask`, in release.
const RELEASES: [&str; 3] =
    ["-p slopewise-cli", "-p slopewise-python --features extension", "-p xtask"];
/// The tests, and the Python module and `xtask` as the tests build them.
const CHECKS: [&str; 3] = [
    "--workspace --edges normal,build,dev",
    "-p slopewise-python --features extension,as-tested",
    "-p xtask --features as-tested",
];

/// Fails if two builds of one group would each compile a package for themselves.
pub(crate) fn check_shared() -> Result<()> {
    for (builds, remedy) in [(RELEASES, "crates/shared-build"), (CHECKS, "xtask/as-tested")] {
        let expected = features(builds[0])?;
        for build in &builds[1..] {
            for (package, found) in features(build)? {
                // Each program is built by one command alone.
                let is_program =
                    ["xtask ", "slopewise-python "].iter().any(|p| package.starts_with(p));
                let other = expected.get(&package).filter(|_| !is_program).unwrap_or(&found);
                ensure!(
                    *other == found,
                    "{package} has the features {other:?} for `{}`, but {found:?} for `{build}`, and so \
                     is compiled twice: ask for all of them in {remedy}/Cargo.toml",
                    builds[0]
                );
            }
        }
    }
    Ok(())
}

/// Each package of a build, with the sets of features that it is compiled with.
fn features(build: &str) -> Result<BTreeMap<String, Vec<String>>> {
    let output = Command::new(env!("CARGO"))
        .args(["tree", "--quiet", "--edges=normal,build", "--prefix=none", "--format={p}|{f}"])
        .args(build.split(' '))
        .current_dir(root()?)
        .output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut packages = BTreeMap::<String, Vec<String>>::new();
    for line in String::from_utf8(output.stdout)?.lines() {
        if let Some((package, features)) = line.trim_end_matches(" (*)").rsplit_once('|') {
            let sets = packages.entry(package.into()).or_default();
            if let Err(place) = sets.binary_search_by(|set| set.as_str().cmp(features)) {
                sets.insert(place, features.into());
            }
        }
    }
    Ok(packages)
}
