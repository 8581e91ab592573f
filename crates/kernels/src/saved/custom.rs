//! The hyperparameters of kernels that are not this crate's.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Error, Kernel, NamedHyperparameter};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SavedHyperparameter {
    name: String,
    /// The number that fitting changes, which is the quantity's log if `is_log`.
    value: f64,
    is_log: bool,
}

impl SavedHyperparameter {
    pub(super) fn all_of(kernel: &dyn Kernel) -> Vec<Self> {
        let all = kernel.hyperparameters();
        let mut named = kernel.named_hyperparameters();
        // The conformance suite reports such a kernel, but none of its values may be lost.
        if named.len() != all.len() {
            named = NamedHyperparameter::by_role(&all);
        }
        let save = |(named, value): (NamedHyperparameter, f64)| Self {
            name: named.name,
            value,
            is_log: named.log_scale,
        };
        named
            .into_iter()
            .zip(all.iter().map(|hyperparameter| hyperparameter.value))
            .map(save)
            .collect()
    }

    fn describe(&self) -> String {
        if self.is_log { format!("log {}", self.name) } else { self.name.clone() }
    }
}

/// The `saved` values, in the order of `kernel`'s hyperparameters.
pub(super) fn in_order_of(
    kernel: &dyn Kernel,
    saved: &[SavedHyperparameter],
) -> Result<Vec<f64>, Error> {
    let declared = SavedHyperparameter::all_of(kernel);
    let mut left: Vec<&SavedHyperparameter> = saved.iter().collect();
    let mut values = Vec::new();
    for wanted in &declared {
        let found = left.iter().position(|h| h.name == wanted.name && h.is_log == wanted.is_log);
        values.extend(found.map(|index| left.remove(index).value));
    }
    if left.is_empty() && values.len() == declared.len() {
        return Ok(values);
    }
    let list = |all: &[SavedHyperparameter]| -> Vec<String> {
        all.iter().map(SavedHyperparameter::describe).collect()
    };
    Err(Error::Invalid(format!(
        "the kernel `{}` was saved with the hyperparameters {:?}, but the one given has {:?}",
        kernel.name(),
        list(saved),
        list(&declared)
    )))
}

/// The first of `instances` with this name and dimension for which there are `values`, given those.
pub(super) fn restore(
    instances: &[&dyn Kernel],
    name: &str,
    dimension: usize,
    values: impl Fn(&dyn Kernel) -> Result<Vec<f64>, Error>,
) -> Result<Arc<dyn Kernel>, Error> {
    let mut failure = Error::Invalid(format!(
        "the kernel `{name}` on {dimension} axes is not built in: pass one to `restore_with`, \
         which `SavedKernel`, `SavedModel` and `Posterior` each have"
    ));
    for kernel in instances.iter().filter(|k| k.name() == name && k.dimension() == dimension) {
        match values(*kernel) {
            Ok(values) => return kernel.with_hyperparameters(&values),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
