//! The libraries and test programs that `cargo test --workspace` builds. Using them as they are
//! spares a second build.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use crate::shell::{output, root};

/// One of Cargo's messages of the kind `compiler-artifact`.
#[derive(Deserialize)]
struct Artifact {
    target: Target,
    filenames: Vec<PathBuf>,
    executable: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
    src_path: PathBuf,
}

/// A compiled library.
pub(super) struct Library {
    /// The library's name in code.
    pub(super) name: String,
    pub(super) rlib: PathBuf,
}

/// The program of an integration test.
pub(super) struct Program {
    name: String,
    source: PathBuf,
    executable: PathBuf,
}

pub(super) struct Build {
    libraries: Vec<Library>,
    programs: Vec<Program>,
}

impl Build {
    /// Brings the build up to date.
    pub(super) fn of_tests() -> Result<Self> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["test", "--workspace", "--quiet", "--no-run", "--test=*"]);
        cargo.arg("--message-format=json-render-diagnostics").current_dir(root()?);

        let mut build = Self { libraries: Vec::new(), programs: Vec::new() };
        for line in output(&mut cargo)?.lines() {
            let message: serde_json::Value = serde_json::from_str(line)?;
            if message["reason"] == "compiler-artifact" {
                build.add(serde_json::from_value(message)?);
            }
        }
        Ok(build)
    }

    fn add(&mut self, Artifact { target, filenames, executable }: Artifact) {
        let is_rlib = |file: &PathBuf| file.extension().is_some_and(|ending| ending == "rlib");
        if let Some(rlib) = filenames.into_iter().find(is_rlib) {
            self.libraries.push(Library { name: target.name, rlib });
        } else if let Some(executable) = executable
            && target.kind == ["test"]
        {
            self.programs.push(Program { name: target.name, source: target.src_path, executable });
        }
    }

    /// Our libraries, and those of others that our examples use.
    pub(super) fn libraries_for_examples(&self) -> impl Iterator<Item = &Library> {
        self.libraries.iter().filter(|Library { name, .. }| {
            name.starts_with("slopewise") || name == "serde_json" || name == "tempfile"
        })
    }

    pub(super) fn program_named(&self, name: &str) -> Result<&Program> {
        let found = self.programs.iter().find(|program| program.name == name);
        found.with_context(|| format!("there is no test program `{name}`"))
    }

    /// Runs the test of this name in this file of an integration test. It must pass.
    pub(super) fn run_test(&self, file: &Path, name: &str) -> Result<()> {
        for program in &self.programs {
            if let Some(modules) = program.modules_of(file) {
                return program.run(&["--exact", &format!("{modules}{name}")]).map(drop);
            }
        }
        bail!("{} is no part of an integration test", file.display())
    }
}

impl Program {
    /// What stands before the names of the tests in a file, such as `saving::`, if the file is part
    /// of this program.
    fn modules_of(&self, file: &Path) -> Option<String> {
        if file == self.source {
            return Some(String::new());
        }
        let folder = self.source.parent().filter(|_| self.source.ends_with("main.rs"))?;
        let modules = file.strip_prefix(folder).ok()?.with_extension("");
        Some(modules.iter().map(|module| format!("{}::", module.display())).collect())
    }

    /// Runs the tests that a filter selects, ignored ones too, and counts them. There must be some,
    /// and all must pass.
    pub(super) fn run(&self, filter: &[&str]) -> Result<usize> {
        let listed = output(Command::new(&self.executable).arg("--list").args(filter))?;
        let count = listed.lines().filter(|line| line.ends_with(": test")).count();
        ensure!(count > 0, "`{}` has no test that {filter:?} selects", self.name);

        // Cargo runs a test in the folder of its package.
        let package = self.source.ancestors().find(|folder| folder.join("Cargo.toml").is_file());
        let mut command = Command::new(&self.executable);
        command.args(["--quiet", "--include-ignored"]).args(filter);
        output(command.current_dir(package.context("a test lies outside all packages")?))?;
        Ok(count)
    }
}
