use crate::{Error, check_finite, check_positive};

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
    /// What the hyperparameter does.
    pub role: Role,
    /// The hyperparameter's present, unconstrained value.
    pub value: f64,
}

impl Hyperparameter {
    /// A hyperparameter with its present value.
    pub fn new(role: Role, value: f64) -> Self {
        Self { role, value }
    }
}

/// A hyperparameter as a person reads it: by name, and in its own units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedHyperparameter {
    /// The name, such as `variance` or `lengthscale[2]`. In a sum or a product it starts with
    /// `left.` or `right.`.
    pub name: String,
    /// The quantity itself, and not its log.
    pub value: f64,
    /// Whether the [`Hyperparameter`] that fitting changes is the quantity's log.
    pub log_scale: bool,
}

impl NamedHyperparameter {
    /// A hyperparameter with its present value.
    pub fn new(name: impl Into<String>, value: f64, log_scale: bool) -> Self {
        Self { name: name.into(), value, log_scale }
    }

    /// The value that fitting changes.
    pub(crate) fn unconstrained(&self) -> f64 {
        if self.log_scale { self.value.ln() } else { self.value }
    }

    /// Refuses a value that fitting could not change.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let check = if self.log_scale { check_positive } else { check_finite };
        check("a hyperparameter", &[self.value])
    }

    /// `name[0]`, `name[1]` and so on.
    pub(crate) fn each(name: &str, values: &[f64], log_scale: bool) -> Vec<Self> {
        let named = |(index, &value)| Self::new(format!("{name}[{index}]"), value, log_scale);
        values.iter().enumerate().map(named).collect()
    }

    /// Names each hyperparameter for its role, and its place among those of that role.
    pub(crate) fn by_role(all: &[Hyperparameter]) -> Vec<Self> {
        let named = |(position, &Hyperparameter { role, value }): (usize, &Hyperparameter)| {
            let index = all[..position].iter().filter(|other| other.role == role).count();
            let name = match role {
                Role::Lengthscale => "lengthscale",
                Role::Variance => "variance",
                Role::Loading => "loading",
                Role::TaskVariance => "own_variance",
                Role::Shape => "shape",
            };
            let log_scale = !matches!(role, Role::Loading | Role::Shape);
            Self::new(
                format!("{name}[{index}]"),
                if log_scale { value.exp() } else { value },
                log_scale,
            )
        };
        all.iter().enumerate().map(named).collect()
    }

    pub(crate) fn prefixed(prefix: &str, mut all: Vec<Self>) -> Vec<Self> {
        for hyperparameter in &mut all {
            hyperparameter.name.insert_str(0, prefix);
        }
        all
    }
}
