/// What a hyperparameter does, from which fitting picks its default prior.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The log of a lengthscale.
    Lengthscale,
    /// The log of a variance that scales a kernel.
    Variance,
    /// How much a task shares of the factor common to all; near 1 if the tasks are alike.
    Loading,
    /// The log of the variance that a task has by itself.
    TaskVariance,
    /// Anything else, on a scale where a change of 1 is large.
    Shape,
}

/// A number that fitting may change. It is unconstrained: a positive quantity is given as its log.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hyperparameter {
    /// What it does.
    pub role: Role,
    /// Its present value.
    pub value: f64,
}

impl Hyperparameter {
    /// A hyperparameter with its present value.
    pub fn new(role: Role, value: f64) -> Self {
        Self { role, value }
    }
}
