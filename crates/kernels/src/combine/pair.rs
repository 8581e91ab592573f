use std::sync::Arc;

use crate::error::check_length;
use crate::{Error, Hyperparameter, Kernel, NamedHyperparameter};

/// What sums and products have in common: two kernels on one space, with their hyperparameters
/// laid end to end.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    pub(super) left: Arc<dyn Kernel>,
    pub(super) right: Arc<dyn Kernel>,
    /// The number of the left kernel's hyperparameters.
    pub(super) split: usize,
}

impl Pair {
    pub(super) fn new(left: Arc<dyn Kernel>, right: Arc<dyn Kernel>) -> Result<Self, Error> {
        if left.dimension() != right.dimension() {
            return Err(Error::Invalid(format!(
                "the kernels have {} and {} axes: use `Restricted` to put them on one space",
                left.dimension(),
                right.dimension()
            )));
        }
        Ok(Self { split: left.hyperparameters().len(), left, right })
    }

    pub(super) fn order(&self) -> usize {
        self.left.order().min(self.right.order())
    }

    pub(super) fn categories(&self, axis: usize) -> Option<usize> {
        self.left.categories(axis).into_iter().chain(self.right.categories(axis)).min()
    }

    pub(super) fn hyperparameters(&self) -> Vec<Hyperparameter> {
        [self.left.hyperparameters(), self.right.hyperparameters()].concat()
    }

    pub(super) fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        let mut named = NamedHyperparameter::prefixed("left.", self.left.named_hyperparameters());
        named.extend(NamedHyperparameter::prefixed("right.", self.right.named_hyperparameters()));
        named
    }

    /// The left kernel's share of the hyperparameters' `values`, and the right one's.
    pub(super) fn split_values<'a>(
        &self,
        values: &'a [f64],
    ) -> Result<(&'a [f64], &'a [f64]), Error> {
        check_length(
            "the hyperparameters",
            self.split + self.right.hyperparameters().len(),
            values.len(),
        )?;
        Ok(values.split_at(self.split))
    }

    pub(super) fn with_hyperparameters(&self, values: &[f64]) -> Result<Self, Error> {
        let (left, right) = self.split_values(values)?;
        Ok(Self {
            left: self.left.with_hyperparameters(left)?,
            right: self.right.with_hyperparameters(right)?,
            split: self.split,
        })
    }
}

/// The methods of [`Kernel`] that a wrapper of a [`Pair`] only passes on.
macro_rules! pair_methods {
    ($operator:literal) => {
        fn name(&self) -> String {
            format!("({} {} {})", self.pair.left.name(), $operator, self.pair.right.name())
        }

        fn dimension(&self) -> usize {
            self.pair.left.dimension()
        }

        fn order(&self) -> usize {
            self.pair.order()
        }

        fn categories(&self, axis: usize) -> Option<usize> {
            self.pair.categories(axis)
        }

        fn hyperparameters(&self) -> Vec<$crate::Hyperparameter> {
            self.pair.hyperparameters()
        }

        fn named_hyperparameters(&self) -> Vec<$crate::NamedHyperparameter> {
            self.pair.named_hyperparameters()
        }
    };
}
pub(super) use pair_methods;
