//! Finding a value among a parameter's choices.

use std::sync::Arc;

use crate::Value;

/// Up to this many choices are compared one by one, which is quicker than printing the value.
const SCANNED: usize = 16;

/// The places of a long list's choices, by their texts. A pool whose every row has a choice to
/// itself would otherwise take quadratic time to read.
#[derive(Clone, Debug, Default)]
pub(crate) struct ChoiceIndex(Arc<[(String, usize)]>);

impl ChoiceIndex {
    pub(crate) fn new(choices: &[Value]) -> Self {
        if choices.len() <= SCANNED {
            return Self::default();
        }
        let mut entries: Vec<_> = choices.iter().map(Value::to_string).zip(0..).collect();
        entries.sort_unstable();
        Self(entries.into())
    }

    /// The place of `value` among the `choices` that were indexed. A sheet may give the text of one
    /// for the choice, and a table of floats a long whole number without its last digits.
    pub(crate) fn find(&self, choices: &[Value], value: &Value) -> Option<usize> {
        let by_value = || choices.iter().position(|choice| choice.matches(value));
        let by_rounding = || {
            let mut alike = (0..choices.len()).filter(|&i| choices[i].rounds_alike(value));
            alike.next().filter(|_| alike.next().is_none())
        };
        if self.0.is_empty() {
            let by_text = || {
                let text = value.to_string();
                choices.iter().position(|choice| choice.to_string() == text)
            };
            return by_value().or_else(by_text).or_else(by_rounding);
        }
        let text = value.to_string();
        match self.0.binary_search_by(|(known, _)| known.cmp(&text)) {
            Ok(entry) => Some(self.0[entry].1),
            // Only numbers can be equal and yet print differently.
            Err(_) if matches!(value, Value::Text(_) | Value::Bool(_) | Value::Null) => None,
            Err(_) if !value.is_finite() => None,
            Err(_) => by_value().or_else(by_rounding),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: i64 = 1 << 60;

    #[test]
    fn short_and_long_lists_find_the_same_choices() {
        for fillers in [0, 100] {
            let mut choices = [ID + 1, ID + 2, 2 * ID + 1, 0, 7].map(Value::Integer).to_vec();
            choices.extend([1e17.into(), Value::List(vec![(ID + 1).into()]), Value::Null]);
            choices.extend((0..fillers).map(|i| Value::Text(format!("molecule{i}"))));
            let index = ChoiceIndex::new(&choices);
            assert_eq!(index.0.is_empty(), fillers == 0);
            for (place, choice) in choices.iter().enumerate() {
                assert_eq!(index.find(&choices, choice), Some(place));
            }
            for (value, place) in [
                (Value::Integer(ID + 3), None),
                (Value::List(vec![(ID + 2).into()]), None),
                (Value::Real(ID as f64), None),
                (Value::Real(2.0 * ID as f64), Some(2)),
                (Value::Real(-0.0), Some(3)),
                (Value::Real(7.0), Some(4)),
                (Value::from("7"), Some(4)),
                (Value::Integer(10i64.pow(17)), Some(5)),
                (Value::Real(f64::NAN), None),
            ] {
                assert_eq!(index.find(&choices, &value), place, "{value}");
            }
        }
    }
}
