//! What holds the code and `docs/policy.md` together.

use std::fs;
use std::path::Path;

/// The modules, in the order in which data flow through them.
const FLOW: [&str; 7] =
    ["problem", "diagnosis", "schedule", "model", "acquisition", "answer", "search"];

/// The rows of the manual's table whose header begins with these cells.
pub(crate) fn table(header: &str) -> Vec<Vec<String>> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/policy.md");
    let manual = fs::read_to_string(path).unwrap();
    let lines = manual.lines().skip_while(|line| !line.starts_with(header)).skip(2);
    let cells =
        |line: &str| line.trim_matches('|').split('|').map(|cell| cell.trim().into()).collect();
    lines.take_while(|line| line.starts_with('|')).map(cells).collect()
}

fn sources(folder: &Path) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(sources(&path));
        } else {
            found.push((path.display().to_string(), fs::read_to_string(&path).unwrap()));
        }
    }
    found
}

#[test]
fn no_module_imports_from_one_that_comes_after_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let folders =
        fs::read_dir(&root).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(folders.count(), FLOW.len());
    for (place, module) in FLOW.iter().enumerate() {
        for (path, source) in sources(&root.join(module)) {
            // Each path from the root must name a module, since the root exports from all of them.
            for rest in source.split("crate::").skip(1) {
                let named = |name: &&str| rest.starts_with(&format!("{name}::"));
                let is_earlier = FLOW[..=place].iter().chain(&["manual"]).any(named);
                assert!(is_earlier, "{path} uses crate::{}", rest.lines().next().unwrap());
            }
            assert!(!source.contains("super::super"), "{path} reaches around the flow");
        }
    }
}
