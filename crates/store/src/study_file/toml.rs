//! Between the text of a study file and its tree of values.

use toml_edit::{Document, DocumentMut, Item, TableLike, TomlError, Value};

use super::table::Parsed;
use super::tree::{Field, Node};

pub(super) fn read(text: &str) -> Parsed<Vec<Field>> {
    let document = Document::parse(text).map_err(|error| explained(&error, text))?;
    let line_ends = text.match_indices('\n').map(|(place, _)| place).collect();
    Ok(Reader { line_ends }.fields(document.as_table()))
}

fn explained(error: &TomlError, text: &str) -> String {
    let message = error.to_string().trim_end().to_owned();
    let culprit = error.span().and_then(|span| text.get(span)).unwrap_or_default();
    if culprit.parse::<u64>().is_ok() && culprit.parse::<i64>().is_err() {
        return format!(
            "{message}\nTOML has no integers this large: put a seed in quotes, and write any other number with a decimal point"
        );
    }
    message
}

struct Reader {
    line_ends: Vec<usize>,
}

impl Reader {
    fn fields(&self, table: &dyn TableLike) -> Vec<Field> {
        let field = |(key, item): (&str, &Item)| {
            let start = table.key(key).and_then(|key| key.span()).map_or(0, |span| span.start);
            let line = 1 + self.line_ends.partition_point(|&end| end < start);
            Field { key: key.into(), node: self.item(item), line: Some(line) }
        };
        table.iter().map(field).collect()
    }

    fn item(&self, item: &Item) -> Node {
        match item {
            Item::Value(value) => self.value(value),
            Item::Table(table) => Node::Table(self.fields(table)),
            Item::ArrayOfTables(tables) => {
                Node::List(tables.iter().map(|table| Node::Table(self.fields(table))).collect())
            }
            Item::None => Node::Table(Vec::new()),
        }
    }

    fn value(&self, value: &Value) -> Node {
        match value {
            Value::Boolean(truth) => Node::Bool(*truth.value()),
            Value::Integer(whole) => Node::Integer(*whole.value()),
            Value::Float(real) => Node::Real(*real.value()),
            Value::String(text) => Node::Text(text.value().clone()),
            Value::Datetime(_) => Node::Date,
            Value::Array(entries) => {
                Node::List(entries.iter().map(|entry| self.value(entry)).collect())
            }
            Value::InlineTable(table) => Node::Table(self.fields(table)),
        }
    }
}

/// The text of a definition that has been checked: a `[table]` for each one at the top, with a line for each entry.
pub(super) fn write(fields: &[Field]) -> String {
    let mut document = DocumentMut::new();
    for Field { key, node, .. } in fields {
        document[key] = match node {
            Node::Table(entries) => {
                Item::Table(entries.iter().map(|entry| (&entry.key, inline(&entry.node))).collect())
            }
            // A seed needs all of its digits, which only text can hold.
            Node::LargeInteger(digits) if key == "seed" => toml_edit::value(digits),
            other => Item::Value(inline(other)),
        };
    }
    document.to_string()
}

fn inline(node: &Node) -> Value {
    match node {
        Node::Bool(truth) => Value::from(*truth),
        Node::Integer(whole) => Value::from(*whole),
        Node::Text(text) => Value::from(text),
        Node::List(entries) => Value::Array(entries.iter().map(inline).collect()),
        Node::Table(fields) => Value::InlineTable(
            fields.iter().map(|field| (&field.key, inline(&field.node))).collect(),
        ),
        // The check has refused dates, and large integers wherever a real number will not do.
        Node::Real(_) | Node::LargeInteger(_) | Node::Date => {
            Value::from(node.as_real().unwrap_or(f64::NAN))
        }
    }
}
