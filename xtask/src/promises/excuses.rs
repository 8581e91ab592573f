//! The false alarms in `tests/released/excuses.toml`. Each names a test that uses its item.

use std::fs;

use anyhow::{Context, Result, ensure};
use toml_edit::{DocumentMut, Table};

use super::build::Build;
use super::releases::FOLDER;
use crate::shell::{Environment, output, root};

struct Excuse {
    alarm: String,
    /// The name of what the alarm is about, without its path.
    item: String,
    /// The test's file, within the workspace.
    file: String,
    test: String,
}

/// Fails unless each alarm has a sound excuse, and each excuse an alarm.
pub(super) fn settle(alarms: &[String], build: &Build, python: &Environment) -> Result<()> {
    let path = format!("{FOLDER}/excuses.toml");
    let excuses = read(&fs::read_to_string(root()?.join(&path))?).context(path.clone())?;
    let mut faults = Vec::new();
    for alarm in alarms {
        if excuses.iter().all(|excuse| excuse.alarm != *alarm) {
            faults.push(alarm.clone());
        }
    }
    for excuse in &excuses {
        if !alarms.contains(&excuse.alarm) {
            faults.push(format!("{path} excuses an alarm that is not raised: {}", excuse.alarm));
        } else if let Err(error) = excuse.check(build, python) {
            faults.push(format!("{}\n    is not excused: {error:#}", excuse.alarm));
        }
    }
    ensure!(faults.is_empty(), "\n  {}", faults.join("\n  "));
    Ok(())
}

fn read(text: &str) -> Result<Vec<Excuse>> {
    let document: DocumentMut = text.parse()?;
    let Some(entries) = document.get("excuse") else { return Ok(Vec::new()) };
    let entries = entries.as_array_of_tables().context("write each entry as [[excuse]]")?;
    entries.iter().map(Excuse::read).collect()
}

impl Excuse {
    fn read(entry: &Table) -> Result<Self> {
        let text = |key: &str| {
            let value = entry.get(key).and_then(|value| value.as_str()).map(String::from);
            value.with_context(|| format!("an excuse lacks the text `{key}`"))
        };
        Ok(Self {
            alarm: text("alarm")?,
            item: text("item")?,
            file: text("file")?,
            test: text("test")?,
        })
    }

    fn check(&self, build: &Build, python: &Environment) -> Result<()> {
        let path = root()?.join(&self.file);
        self.check_text(&fs::read_to_string(&path).with_context(|| self.file.clone())?)?;
        if !self.is_python() {
            return build.run_test(&path, &self.test);
        }
        let mut pytest = python.module("pytest");
        pytest.args(["--quiet", "-rp", &format!("{}::{}", path.display(), self.test)]);
        let passed = output(&mut pytest)?.lines().any(|line| line.starts_with("PASSED "));
        ensure!(passed, "`{}` is skipped, or is expected to fail", self.test);
        Ok(())
    }

    fn is_python(&self) -> bool {
        self.file.ends_with(".py")
    }

    /// Checks that the alarm is about the item, and that the test in this source uses it.
    fn check_text(&self, source: &str) -> Result<()> {
        let Self { alarm, item, file, test } = self;
        ensure!(items_of(alarm).any(|name| name == item), "the alarm is not about `{item}`");
        ensure!(
            self.is_python() == alarm.starts_with("python:"),
            "{file} is in the other language"
        );

        let (keyword, comment) = if self.is_python() { ("def", "#") } else { ("fn", "//") };
        let signature = format!("{keyword} {test}(");
        let mut lines = source.lines().skip_while(|line| !line.starts_with(&signature));
        lines.next().with_context(|| format!("{file} has no test `{test}`"))?;
        let body = lines.take_while(|line| line.is_empty() || line.starts_with(' '));
        let body: Vec<_> = body.filter_map(|line| line.split(comment).next()).collect();
        let body = body.join("\n");
        let mut outside_strings = body.split('"').step_by(2).flat_map(words);
        ensure!(outside_strings.any(|word| word == item), "`{test}` does not use `{item}`");
        Ok(())
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
}

/// The items that an alarm's finding names: the last part of a path such as `Study::ask`, or the
/// word after a kind of item. The tools' own words and the names of files are none.
fn items_of(alarm: &str) -> impl Iterator<Item = &str> {
    const KINDS: &str =
        "constant enum field function macro method mod parameter static struct trait type variant";
    let finding = alarm.splitn(3, ": ").last().unwrap_or(alarm);
    let befores = [""].into_iter().chain(finding.split_whitespace());
    let is_item = |(before, word): &(&str, &str)| {
        let is_file = *before == "file" || word.contains('/');
        let is_path = word.trim_end_matches(['.', ':']).contains(['.', ':']);
        let follows_kind = KINDS.split(' ').any(|kind| kind == *before);
        !is_file && (is_path || follows_kind)
    };
    let items = befores.zip(finding.split_whitespace()).filter(is_item);
    items.filter_map(|(_, path)| words(path).filter(|word| !word.is_empty()).last())
}

#[cfg(test)]
mod tests {
    const SOURCE: &str = r#"
#[test]
fn asks() {
    Study::new()

        .ask();
}

#[test]
fn only_speaks_of_it() {
    Study::new().ask_batch("ask"); // ask
}

fn later() {
    ask();
}
"#;

    fn verdict(item: &str, test: &str) -> String {
        let entry = format!(
            "[[excuse]]\nalarm = 'slopewise: missing: Study::ask, previously in file a.rs'\n\
             item = '{item}'\nfile = 'a.rs'\ntest = '{test}'"
        );
        let checked = super::read(&entry).unwrap()[0].check_text(SOURCE);
        checked.map_or_else(|error| error.to_string(), |()| "excused".into())
    }

    #[test]
    fn only_a_test_that_uses_the_item_excuses() {
        assert_eq!(verdict("ask", "asks"), "excused");
        assert_eq!(verdict("Study", "asks"), "the alarm is not about `Study`");
        assert_eq!(verdict("in", "asks"), "the alarm is not about `in`");
        assert_eq!(verdict("rs", "asks"), "the alarm is not about `rs`");
        assert_eq!(verdict("ask", "as"), "a.rs has no test `as`");
        assert_eq!(verdict("ask", "only_speaks_of_it"), "`only_speaks_of_it` does not use `ask`");
    }
}
