//! Files as users write them.

mod imports;
mod sheets;
mod study_files;

use std::path::PathBuf;

use slopewise_store::*;

const STUDY: &str = "[objective]\nname = 'y'\ngoal = 'minimize'\n[parameters]\nx = { low = 0, high = 1 }\nc = { choices = ['a', 'b'] }\n";

fn write(folder: &tempfile::TempDir, name: &str, text: impl AsRef<[u8]>) -> PathBuf {
    std::fs::write(folder.path().join(name), text).unwrap();
    folder.path().join(name)
}
