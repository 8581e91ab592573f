//! Typed reading of TOML, with errors that name the line.

use std::ops::Range;

use slopewise::Value;
use toml_edit::{Item, TableLike};

/// A message that already names its line.
pub(super) type Parsed<T> = Result<T, String>;

/// One key and what it holds.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    item: &'a Item,
    line: usize,
    text: &'a str,
}

/// The entries of a table.
pub(super) struct Table<'a> {
    owner: Option<Entry<'a>>,
    pub(super) entries: Vec<Entry<'a>>,
}

impl<'a> Table<'a> {
    pub(super) fn new(table: &'a dyn TableLike, text: &'a str, owner: Option<Entry<'a>>) -> Self {
        let line = |span: Option<Range<usize>>| {
            span.map_or(1, |span| 1 + text[..span.start].matches('\n').count())
        };
        let entry = |(key, item)| Entry {
            key,
            item,
            line: line(table.key(key).and_then(toml_edit::Key::span)),
            text,
        };
        Self { owner, entries: table.iter().map(entry).collect() }
    }

    /// Refuses any other key.
    pub(super) fn only(self, known: &[&str]) -> Parsed<Self> {
        match self.entries.iter().find(|entry| !known.contains(&entry.key)) {
            Some(stranger) => Err(format!(
                "line {}: {}",
                stranger.line,
                slopewise::Error::unknown("key", stranger.key, known)
            )),
            None => Ok(self),
        }
    }

    pub(super) fn without(mut self, keys: &[&str]) -> Self {
        self.entries.retain(|entry| !keys.contains(&entry.key));
        self
    }

    /// Refuses keys that are known, but do not go with `chosen`.
    pub(super) fn only_with(&self, chosen: &str, others: &[&str]) -> Parsed<()> {
        let misfit =
            self.entries.iter().find(|entry| entry.key != chosen && !others.contains(&entry.key));
        misfit.map_or(Ok(()), |misfit| Err(misfit.fault(format!("it cannot go with `{chosen}`"))))
    }

    pub(super) fn get(&self, key: &str) -> Option<Entry<'a>> {
        self.entries.iter().find(|entry| entry.key == key).copied()
    }

    pub(super) fn need(&self, key: &str) -> Parsed<Entry<'a>> {
        self.get(key).ok_or_else(|| {
            self.owner.map_or(format!("the table [{key}] is missing"), |owner| {
                owner.fault(format!("it needs `{key}`"))
            })
        })
    }

    pub(super) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(Entry<'a>) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.get(key).map(read).transpose()
    }
}

fn scalar(value: &toml_edit::Value) -> Option<Value> {
    let number = value.as_integer().map(Value::from).or(value.as_float().map(Value::from));
    number.or(value.as_str().map(Value::from)).or(value.as_bool().map(Value::from))
}

/// TOML has no null, so an empty table stands for it.
fn choice(value: &toml_edit::Value) -> Option<Value> {
    match value {
        toml_edit::Value::Array(parts) => {
            parts.iter().map(choice).collect::<Option<_>>().map(Value::List)
        }
        toml_edit::Value::InlineTable(table) => table.is_empty().then_some(Value::Null),
        other => scalar(other),
    }
}

impl<'a> Entry<'a> {
    pub(super) fn fault(self, message: impl std::fmt::Display) -> String {
        format!("line {}, `{}`: {message}", self.line, self.key)
    }

    fn typed<T>(self, kind: &str, found: Option<T>) -> Parsed<T> {
        found.ok_or_else(|| self.fault(format!("it must be {kind}")))
    }

    pub(super) fn table(self) -> Parsed<Table<'a>> {
        self.typed(
            "a table, such as { low = 0, high = 1 }",
            self.item.as_table_like().map(|table| Table::new(table, self.text, Some(self))),
        )
    }

    pub(super) fn value(self) -> Parsed<Value> {
        self.typed("a number, text in quotes, true or false", self.item.as_value().and_then(scalar))
    }

    /// Anything that a choice can be.
    pub(super) fn setting(self) -> Parsed<Value> {
        self.typed("a number or a choice", self.item.as_value().and_then(choice))
    }

    pub(super) fn number(self) -> Parsed<f64> {
        self.typed("a number, without quotes", self.value().ok().and_then(|value| value.as_real()))
    }

    pub(super) fn whole(self) -> Parsed<i64> {
        let from_real = || {
            self.item.as_float().filter(|x| x.fract() == 0.0 && x.abs() < 9e18).map(|x| x as i64)
        };
        self.typed("a whole number", self.item.as_integer().or_else(from_real))
    }

    pub(super) fn count(self) -> Parsed<u64> {
        self.typed("at least 0", u64::try_from(self.whole()?).ok())
    }

    pub(super) fn flag(self) -> Parsed<bool> {
        self.typed("true or false", self.item.as_bool())
    }

    pub(super) fn word(self) -> Parsed<&'a str> {
        self.typed("text in quotes", self.item.as_str())
    }

    /// The meaning of one of some words.
    pub(super) fn among<T: Clone>(self, words: &[(&str, T)]) -> Parsed<T> {
        let word = self.word()?;
        let unknown = || {
            self.fault(slopewise::Error::unknown(
                "setting",
                word,
                words.iter().map(|known| known.0),
            ))
        };
        words.iter().find(|known| known.0 == word).map(|known| known.1.clone()).ok_or_else(unknown)
    }

    fn list<T>(self, kind: &str, read: impl Fn(&toml_edit::Value) -> Option<T>) -> Parsed<Vec<T>> {
        self.typed(
            &format!("a list of {kind}"),
            self.item.as_array().and_then(|list| list.iter().map(read).collect()),
        )
    }

    pub(super) fn values(self) -> Parsed<Vec<Value>> {
        self.list("numbers, texts, lists of those, or {} for nothing", choice)
    }

    pub(super) fn numbers(self) -> Parsed<Vec<f64>> {
        self.list("numbers", |value| scalar(value)?.as_real())
    }

    pub(super) fn words(self) -> Parsed<Vec<String>> {
        self.list("texts in quotes", |value| value.as_str().map(String::from))
    }

    pub(super) fn one_or_more_words(self) -> Parsed<Vec<String>> {
        let words = self.word().map(|word| vec![word.to_owned()]).or_else(|_| self.words());
        self.typed("text in quotes, or a list of those", words.ok())
    }

    pub(super) fn correlations(self) -> Parsed<Vec<(String, String, f64)>> {
        self.list("entries such as [\"wind\", \"rain\", 0.5]", |value| {
            match value.as_array()?.iter().map(scalar).collect::<Option<Vec<_>>>()?.as_slice() {
                [Value::Text(first), Value::Text(second), number] => {
                    Some((first.clone(), second.clone(), number.as_real()?))
                }
                _ => None,
            }
        })
    }
}
