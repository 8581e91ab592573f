/// How to read a sheet, where what would be inferred is not what is meant.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SheetOptions {
    pub(crate) ignored: Vec<String>,
    pub(crate) outcomes: Vec<String>,
    pub(crate) parameters: Vec<String>,
    pub(crate) skip_incomplete: bool,
    pub(crate) new_results: bool,
}

impl SheetOptions {
    /// Options that leave everything to be inferred.
    pub fn new() -> Self {
        Self::default()
    }

    /// Leaves a column out, with its `grad.` and `direction.` columns.
    pub fn ignore(mut self, column: impl Into<String>) -> Self {
        self.ignored.push(column.into());
        self
    }

    /// Says that a column is measured, and so is no parameter.
    pub fn outcome(mut self, column: impl Into<String>) -> Self {
        self.outcomes.push(column.into());
        self
    }

    /// Says that a column is a parameter, whatever it looks like.
    pub fn parameter(mut self, column: impl Into<String>) -> Self {
        self.parameters.push(column.into());
        self
    }

    /// Whether to leave out the rows that lack a number among their settings, in place of refusing the sheet.
    pub fn skip_incomplete(self, skip: bool) -> Self {
        Self { skip_incomplete: skip, ..self }
    }

    /// Whether every result is new, as when experiments were run again. No row is then taken for a
    /// finished trial, so importing the sheet twice in this way stores it twice.
    pub fn new_results(self, are_new: bool) -> Self {
        Self { new_results: are_new, ..self }
    }

    pub(crate) fn ignoring(columns: &[String]) -> Self {
        Self { ignored: columns.to_vec(), ..Self::default() }
    }
}
