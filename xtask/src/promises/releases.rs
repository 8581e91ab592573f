//! The releases. Each has a page `tests/released/NUMBER-COMMIT.md`, with the examples that no
//! earlier one had.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::examples::{self, Example};
use crate::shell::{check, output, root};

/// What is kept of the releases, within the workspace.
pub(super) const FOLDER: &str = "tests/released";

pub(super) struct Release {
    number: u32,
    pub(super) commit: String,
    pub(super) examples: Vec<Example>,
}

impl Release {
    /// All releases, from the first to the last.
    pub(super) fn all() -> Result<Vec<Self>> {
        let mut releases = Vec::new();
        for entry in fs::read_dir(root()?.join(FOLDER))? {
            let path = entry?.path();
            let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".md"));
            if let Some((number, commit)) = name.and_then(|name| name.split_once('-')) {
                let read = Self::read(&path, number, commit);
                releases.push(read.with_context(|| path.display().to_string())?);
            }
        }
        releases.sort_by_key(|release| release.number);
        Ok(releases)
    }

    fn read(path: &Path, number: &str, commit: &str) -> Result<Self> {
        let mut examples = examples::of_page(&fs::read_to_string(path)?);
        for example in &mut examples {
            example.origin.insert_str(0, &format!("{commit} "));
        }
        Ok(Self { number: number.parse()?, commit: commit.into(), examples })
    }

    /// Writes the page of a new release.
    pub(super) fn add(revision: &str) -> Result<()> {
        let commit = output(git()?.args(["rev-parse", "--verify", "--short=7", revision]))?;
        let commit = commit.trim();
        let earlier = Self::all()?;
        ensure!(earlier.iter().all(|release| release.commit != commit), "{commit} is kept already");
        let number = earlier.last().map_or(1, |release| release.number + 1);

        let mut known: Vec<_> = earlier.into_iter().flat_map(|release| release.examples).collect();
        let mut page = format!(
            "# Examples of {commit}\n\nThose that no earlier release had. They must never change.\n"
        );
        for example in examples::of_tree(checkout(commit)?.path())? {
            if !example.is_among(&known) {
                page += &example.to_string();
                known.push(example);
            }
        }
        let path = root()?.join(FOLDER).join(format!("{number}-{commit}.md"));
        fs::write(&path, page)?;
        println!("Wrote {}", path.display());
        Ok(())
    }
}

/// The files of a commit, in a temporary folder.
pub(super) fn checkout(commit: &str) -> Result<TempDir> {
    let folder = tempfile::tempdir()?;
    let archive = folder.path().join("release.tar");
    check(git()?.args(["archive", commit, "--output"]).arg(&archive))
        .with_context(|| format!("this needs a clone whose history reaches back to {commit}"))?;
    check(Command::new("tar").arg("-xf").arg(&archive).current_dir(folder.path()))?;
    Ok(folder)
}

fn git() -> Result<Command> {
    let mut command = Command::new("git");
    command.current_dir(root()?);
    Ok(command)
}
