//! Typed reading of a definition's values, with errors that name the key and any line.

use std::fmt::Display;

use slopewise::Value;

use super::tree::{Field, Node};

/// A result whose error is a message that already says where the fault is.
pub(super) type Parsed<T> = Result<T, String>;

/// One key and what it holds.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    pub(super) node: &'a Node,
    line: Option<usize>,
}

/// The entries of a table.
pub(super) struct Table<'a> {
    owner: Option<Entry<'a>>,
    pub(super) entries: Vec<Entry<'a>>,
}

impl<'a> Table<'a> {
    pub(super) fn new(fields: &'a [Field], owner: Option<Entry<'a>>) -> Self {
        let entry = |Field { key, node, line }: &'a Field| Entry { key, node, line: *line };
        Self { owner, entries: fields.iter().map(entry).collect() }
    }

    /// Refuses any key but the `known` ones.
    pub(super) fn only(self, known: &[&str]) -> Parsed<Self> {
        let Some(stranger) = self.entries.iter().find(|entry| !known.contains(&entry.key)) else {
            return Ok(self);
        };
        let unknown = slopewise::Error::unknown("key", stranger.key, known);
        Err(stranger.line.map_or(unknown.to_string(), |line| format!("line {line}: {unknown}")))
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

impl<'a> Entry<'a> {
    pub(super) fn fault(self, message: impl Display) -> String {
        self.with_line(format_args!("`{}`: {message}", self.key))
    }

    /// Adds the entry's line to a message that names the key itself.
    pub(super) fn with_line(self, message: impl Display) -> String {
        self.line.map_or(message.to_string(), |line| format!("line {line}, {message}"))
    }

    fn typed<T>(self, kind: &str, found: Option<T>) -> Parsed<T> {
        found.ok_or_else(|| self.fault(format!("it must be {kind}")))
    }

    pub(super) fn table(self) -> Parsed<Table<'a>> {
        match self.node {
            Node::Table(fields) => Ok(Table::new(fields, Some(self))),
            _ => self.typed("a table, such as { low = 0, high = 1 }", None),
        }
    }

    pub(super) fn value(self) -> Parsed<Value> {
        self.typed("a number, text in quotes, true or false", self.node.as_scalar())
    }

    /// Reads anything that a choice can be.
    pub(super) fn setting(self) -> Parsed<Value> {
        let number = || self.node.as_real().map(Value::Real);
        self.typed("a number or a choice", self.node.as_choice().or_else(number))
    }

    pub(super) fn number(self) -> Parsed<f64> {
        self.typed("a number, without quotes", self.node.as_real())
    }

    pub(super) fn whole(self) -> Parsed<i64> {
        /// A round number below 2⁶³, where a cast would saturate.
        const LARGEST: f64 = 9e18;
        match (self.node, self.node.as_real()) {
            (Node::Integer(whole), _) => Ok(*whole),
            (_, Some(real)) if real.abs() >= LARGEST => {
                self.typed(&format!("a whole number within ±{LARGEST:e}"), None)
            }
            (_, Some(real)) if real.fract() == 0.0 => Ok(real as i64),
            _ => self.typed("a whole number", None),
        }
    }

    pub(super) fn count(self) -> Parsed<u64> {
        self.typed("at least 0", u64::try_from(self.whole()?).ok())
    }

    /// Reads a seed. TOML's integers end at 2⁶³, so its digits may also stand in quotes.
    pub(super) fn seed(self) -> Parsed<u64> {
        let (Node::LargeInteger(digits) | Node::Text(digits)) = self.node else {
            return self.count();
        };
        self.typed(&format!("a whole number from 0 to {}", u64::MAX), digits.parse().ok())
    }

    pub(super) fn flag(self) -> Parsed<bool> {
        match self.node {
            Node::Bool(truth) => Ok(*truth),
            _ => self.typed("true or false", None),
        }
    }

    pub(super) fn word(self) -> Parsed<&'a str> {
        self.typed("text in quotes", self.node.as_text())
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

    fn list<T>(self, kind: &str, read: impl Fn(&Node) -> Option<T>) -> Parsed<Vec<T>> {
        self.typed(
            &format!("a list of {kind}"),
            self.node.as_list().and_then(|list| list.iter().map(read).collect()),
        )
    }

    pub(super) fn values(self) -> Parsed<Vec<Value>> {
        if let Some(digits) = self.node.large_integer() {
            return Err(
                self.fault(format!("{digits} is too large to be kept exactly: give it as text"))
            );
        }
        self.list("numbers, texts, lists of those, or {} for nothing", Node::as_choice)
    }

    pub(super) fn numbers(self) -> Parsed<Vec<f64>> {
        self.list("numbers", Node::as_real)
    }

    pub(super) fn words(self) -> Parsed<Vec<String>> {
        self.list("texts in quotes", |node| node.as_text().map(String::from))
    }

    pub(super) fn one_or_more_words(self) -> Parsed<Vec<String>> {
        let words = self.word().map(|word| vec![word.to_owned()]).or_else(|_| self.words());
        self.typed("text in quotes, or a list of those", words.ok())
    }

    pub(super) fn correlations(self) -> Parsed<Vec<(String, String, f64)>> {
        self.list("entries such as [\"wind\", \"rain\", 0.5]", |node| match node.as_list()? {
            [Node::Text(first), Node::Text(second), number] => {
                Some((first.clone(), second.clone(), number.as_real()?))
            }
            _ => None,
        })
    }
}
