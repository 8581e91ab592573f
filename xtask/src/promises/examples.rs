//! Finds the Rust and Python examples in a source tree, and reads and writes them as Markdown.

use std::fmt;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

const FENCE: &str = "```";
/// The words after a fence that make rustdoc compile a block.
const RUST_WORDS: [&str; 4] = ["rust", "no_run", "should_panic", "compile_fail"];

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Example {
    /// Where the example stands, or stood.
    pub(super) origin: String,
    /// `python`, `pycon` for a docstring's session, or some of [`RUST_WORDS`].
    pub(super) language: String,
    pub(super) code: String,
}

impl Example {
    pub(super) fn is_rust(&self) -> bool {
        self.language.split(',').all(|word| RUST_WORDS.contains(&word))
    }

    /// Whether one of `others` is the same, wherever it stands.
    pub(super) fn is_among(&self, others: &[Self]) -> bool {
        others.iter().any(|other| other.language == self.language && other.code == self.code)
    }
}

impl fmt::Display for Example {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { origin, language, code } = self;
        write!(out, "\n## {origin}\n\n{FENCE}{language}\n{code}{FENCE}\n")
    }
}

/// All examples of the README, the docs, the crates' doc comments and their `examples` folders.
pub(super) fn of_tree(tree: &Path) -> Result<Vec<Example>> {
    let mut files = vec!["README.md".to_owned()];
    list(tree, "docs", &mut files)?;
    list(tree, "crates", &mut files)?;

    let mut examples = Vec::new();
    for file in files {
        let extract = match file.rsplit('.').next() {
            Some("md") => of_page,
            Some("rs") if file.contains("/examples/") => of_program,
            Some("rs") => of_doc_comments,
            Some("py") => of_docstrings,
            _ => continue,
        };
        let text = fs::read_to_string(tree.join(&file)).with_context(|| file.clone())?;
        let found = extract(&text).into_iter();
        examples.extend(found.map(|example| Example { origin: file.clone(), ..example }));
    }
    Ok(examples)
}

/// The Rust examples that `cargo test` runs: those in the libraries' sources, and in the pages
/// that `tests/src/lib.rs` includes.
pub(super) fn doctests(tree: &Path) -> Result<Vec<Example>> {
    let includes = fs::read_to_string(tree.join("tests/src/lib.rs"))?;
    let is_run = |origin: &str| match origin.split_once("/src/") {
        Some((package, _)) => !["crates/cli", "crates/python"].contains(&package),
        None => includes.contains(&format!("include_str!(\"../../{origin}\")")),
    };
    let mut examples = of_tree(tree)?;
    examples.retain(|example| example.is_rust() && is_run(&example.origin));
    Ok(examples)
}

/// Appends the files below a folder, in order and without tests or hidden files.
fn list(tree: &Path, folder: &str, files: &mut Vec<String>) -> Result<()> {
    let mut entries = fs::read_dir(tree.join(folder))?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let name = entry.file_name().display().to_string();
        let path = format!("{folder}/{name}");
        if name == "tests" || name.starts_with('.') {
            continue;
        } else if entry.file_type()?.is_dir() {
            list(tree, &path, files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}

/// The Rust and Python blocks of a Markdown page, each with the heading above it as its origin.
pub(super) fn of_page(text: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    let mut heading = "";
    let mut lines = text.lines();
    while let Some(line) = lines.next() {
        heading = line.strip_prefix("## ").unwrap_or(heading);
        let Some(language) = line.trim_start().strip_prefix(FENCE) else { continue };
        let block = lines.by_ref().take_while(|line| line.trim() != FENCE);
        let example = Example {
            origin: heading.into(),
            language: if language.is_empty() { "rust" } else { language }.into(),
            code: block.flat_map(|line| [line, "\n"]).collect(),
        };
        if let Some(last) = examples.last_mut()
            && continues(&example, last)
        {
            last.code += &format!("\n{}", example.code);
        } else if example.is_rust() || ["python", "pycon"].contains(&language) {
            examples.push(example);
        }
    }
    examples
}

/// Whether a block of Python uses the study that the block before it made.
fn continues(block: &Example, before: &Example) -> bool {
    block.language == "python"
        && before.language == "python"
        && block.code.contains("study.")
        && !block.code.contains("study = ")
        && before.code.contains("study = ")
}

fn of_doc_comments(source: &str) -> Vec<Example> {
    let mut page = String::new();
    for line in source.lines().map(str::trim_start) {
        if let Some(text) = line.strip_prefix("///").or_else(|| line.strip_prefix("//!")) {
            page += text.strip_prefix(' ').unwrap_or(text);
            page += "\n";
        }
    }
    of_page(&page)
}

/// The example that a whole program is. Its opening comment is left out, since rustdoc takes that
/// for a crate's attribute and would then build the example on its own.
fn of_program(source: &str) -> Vec<Example> {
    let lines = source.lines().skip_while(|line| line.starts_with("//!") || line.is_empty());
    let code = lines.flat_map(|line| [line, "\n"]).collect();
    vec![Example { origin: String::new(), language: "rust".into(), code }]
}

/// Each docstring from its first `>>>` on.
fn of_docstrings(source: &str) -> Vec<Example> {
    let session = |docstring: &str| {
        let lines = docstring.trim_end().lines();
        let mut lines = lines.skip_while(|line| !line.trim_start().starts_with(">>>")).peekable();
        let indent = lines.peek()?.find('>')?;
        let code = lines.flat_map(|line| [line.get(indent..).unwrap_or(""), "\n"]).collect();
        Some(Example { origin: String::new(), language: "pycon".into(), code })
    };
    source.split("\"\"\"").skip(1).step_by(2).filter_map(session).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn codes(examples: &[Example]) -> Vec<&str> {
        examples.iter().map(|example| example.code.as_str()).collect()
    }

    #[test]
    fn a_page_gives_rust_and_python_and_comes_back_from_markdown() {
        let page = "## A\n```sh\nls\n```\n```\n## hidden\n```\n```python\nstudy = 1\n```\n\
                    ## B\n```python\nstudy.ask()\n```\n```python\nprint()\n```\n";
        let examples = of_page(page);
        assert_eq!(codes(&examples), ["## hidden\n", "study = 1\n\nstudy.ask()\n", "print()\n"]);
        let written: String = examples.iter().map(Example::to_string).collect();
        assert_eq!(of_page(&written), examples);
    }

    #[test]
    fn comments_and_docstrings_lose_only_their_margins() {
        let rust = "    /// ```\n    /// if a {\n    ///     b\n    ///\n    /// }\n    /// ```\n";
        assert_eq!(codes(&of_doc_comments(rust)), ["if a {\n    b\n\n}\n"]);
        let python = "\"\"\"None.\"\"\"\nx = '>>>'\n  \"\"\"One.\n\n  >>> 1\n  1\n  \"\"\"\n";
        assert_eq!(codes(&of_docstrings(python)), [">>> 1\n1\n"]);
    }
}
