//! What a study is, before it has any trials.

use std::fmt;
use std::sync::Arc;

use slopewise_acquisition::{Strategy, pareto};
use slopewise_kernels::Kernel;

use crate::error::require;
use crate::names::{DIRECTION, PARTIAL, TRIAL, is_reserved};
use crate::{Environment, Error, Fidelity, Method, Objective, Parameter, Space, limits};

/// The objective's usual name.
pub(crate) const OBJECTIVE: &str = "value";

/// What is known of the noise on an outcome's values. A [trial's noise](crate::Outcome::noise) takes its place.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// The noise is learned from the data, separately for values and for each partial derivative.
    #[default]
    Learn,
    /// Values, derivatives and constraints are exact. No point is then tried twice.
    None,
    /// The noise has this standard deviation.
    Known(f64),
    /// The noise is learned, as a function of the parameters.
    Varying,
}

impl Noise {
    pub(crate) fn check(self, outcome: impl fmt::Display) -> Result<(), Error> {
        let Self::Known(sd) = self else { return Ok(()) };
        require(sd >= 0.0 && sd.is_finite(), || {
            format!("the noise of {outcome}, a standard deviation, must be at least 0, but is {sd}")
        })
    }
}

/// The derivatives that evaluations report.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Derivatives {
    /// No derivatives are expected, though any that are told are used.
    #[default]
    None,
    /// The partials in all real and log parameters.
    Gradient,
    /// The partials in the parameters of these names.
    Partials(Vec<String>),
    /// One slope, along the [direction](crate::Trial::direction) that comes with each trial. If the
    /// whole gradient is told instead, the model keeps just that slope.
    Direction,
}

#[derive(Clone)]
pub(crate) struct Definition {
    pub(crate) space: Space,
    /// The objectives, of which there is at least one.
    pub(crate) objectives: Vec<Objective>,
    pub(crate) seed: u64,
    pub(crate) method: Method,
    pub(crate) noise: Noise,
    pub(crate) derivatives: Derivatives,
    /// The number of each parameter in each row.
    pub(crate) pool: Option<Arc<[f64]>>,
    pub(crate) repeats: bool,
    pub(crate) learn_failures: bool,
    pub(crate) environment: Vec<(String, Environment)>,
    pub(crate) correlations: Vec<(String, String, f64)>,
    pub(crate) fidelities: Vec<(String, Fidelity)>,
    pub(crate) constraints: Vec<(String, (f64, f64))>,
    /// The noise of each constraint that declares one.
    pub(crate) constraint_noises: Vec<(String, Noise)>,
    pub(crate) hyperparameter_samples: Option<usize>,
    pub(crate) initial_trials: Option<usize>,
    pub(crate) kernel: Option<Arc<dyn Kernel>>,
    pub(crate) strategy: Option<Arc<dyn Strategy>>,
    /// Why no trial can be suggested, if a front end could not pass on what its user wrote.
    pub(crate) refusal: Option<String>,
}

impl Definition {
    /// The noise that was declared for this constraint, if any was.
    pub(crate) fn constraint_noise(&self, name: &str) -> Option<Noise> {
        self.constraint_noises.iter().rfind(|(known, _)| known == name).map(|(_, noise)| *noise)
    }

    /// Whether the condition with this name is correlated with another.
    pub(crate) fn is_correlated(&self, name: &str) -> bool {
        self.correlations.iter().any(|(first, second, _)| first == name || second == name)
    }

    pub(crate) fn objective_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.objectives.iter().map(Objective::name)
    }

    pub(crate) fn constraint_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.constraints.iter().map(|(name, _)| name.as_str())
    }

    /// The hypervolume of points whose losses are laid end to end, within thresholds in the user's
    /// sign.
    pub(crate) fn hypervolume(&self, losses: &[f64], thresholds: &[f64]) -> Result<f64, Error> {
        let count = self.objectives.len();
        require(thresholds.len() == count, || {
            format!("{} thresholds were given for {count} objectives", thresholds.len())
        })?;
        let pairs = self.objectives.iter().zip(thresholds);
        let reference: Vec<f64> =
            pairs.map(|(objective, worst)| objective.goal.sign() * worst).collect();
        Ok(pareto::hypervolume(losses, &reference)?)
    }

    /// The first setting that `other` has otherwise, by its key in a study file. Kernels and
    /// strategies are compared by name.
    pub(crate) fn difference_from(&self, other: &Self) -> Option<&'static str> {
        // Without `..`, so that no new field can be forgotten here.
        let Self {
            space,
            objectives,
            seed,
            method,
            noise,
            derivatives,
            pool,
            repeats,
            learn_failures,
            environment,
            correlations,
            fidelities,
            constraints,
            constraint_noises,
            hyperparameter_samples,
            initial_trials,
            kernel,
            strategy,
            refusal: _,
        } = self;
        let kernel_name = |kernel: &Arc<dyn Kernel>| kernel.name();
        let strategy_name = |strategy: &Arc<dyn Strategy>| strategy.name();
        let agreements = [
            ("parameters", space.parameters() == other.space.parameters()),
            ("rules", space.rules() == other.space.rules()),
            ("objective", *objectives == other.objectives),
            ("seed", *seed == other.seed),
            ("method", *method == other.method),
            ("noise", *noise == other.noise),
            ("gradient", *derivatives == other.derivatives),
            ("pool", *pool == other.pool),
            ("repeats", *repeats == other.repeats),
            ("learn_failures", *learn_failures == other.learn_failures),
            ("environment", *environment == other.environment),
            ("correlations", *correlations == other.correlations),
            ("fidelity", *fidelities == other.fidelities),
            ("constraints", *constraints == other.constraints),
            ("constraints", *constraint_noises == other.constraint_noises),
            ("hyperparameter_samples", *hyperparameter_samples == other.hyperparameter_samples),
            ("initial_trials", *initial_trials == other.initial_trials),
            ("kernel", kernel.as_ref().map(kernel_name) == other.kernel.as_ref().map(kernel_name)),
            (
                "strategy",
                strategy.as_ref().map(strategy_name) == other.strategy.as_ref().map(strategy_name),
            ),
        ];
        agreements.into_iter().find(|(_, agrees)| !agrees).map(|(key, _)| key)
    }

    /// Checks everything but the `variables` themselves.
    pub(crate) fn check(&self, variables: &[Parameter]) -> Result<(), Error> {
        self.check_names(variables)?;
        limits::check("objectives", self.objectives.len(), limits::OBJECTIVES)?;
        self.objectives.iter().try_for_each(Objective::check)?;
        self.noise.check("the study")?;
        self.check_constraints()?;
        let Some(samples) = self.hyperparameter_samples else { return Ok(()) };
        require(samples > 0, || "at least one sample of the hyperparameters is needed".into())?;
        limits::check("samples of the hyperparameters", samples, limits::HYPERPARAMETER_SAMPLES)
    }

    fn check_names(&self, variables: &[Parameter]) -> Result<(), Error> {
        let outcomes = self.constraint_names().chain(self.objective_names());
        let names: Vec<&str> = variables.iter().map(Parameter::name).chain(outcomes).collect();
        for (index, name) in names.iter().enumerate() {
            require(!name.trim().is_empty(), || {
                "each objective and each constraint needs a name".into()
            })?;
            require(!is_reserved(name), || {
                format!(
                    "nothing can be named `{name}`: names that start with `{PARTIAL}`, `{TRIAL}` or `{DIRECTION}` are reserved"
                )
            })?;
            require(!names[..index].contains(name), || {
                let is_objective = self.objective_names().any(|objective| objective == *name);
                let advice = if is_objective { ": give the objective another" } else { "" };
                format!("the name `{name}` is used twice{advice}")
            })?;
        }
        Ok(())
    }

    fn check_constraints(&self) -> Result<(), Error> {
        for (name, (low, high)) in &self.constraints {
            require(low < high && (low.is_finite() || high.is_finite()), || {
                format!(
                    "the constraint `{name}` needs a least or a greatest value, the least below the greatest; for an equality, give a tolerance"
                )
            })?;
        }
        for (name, noise) in &self.constraint_noises {
            if self.constraint_names().all(|known| known != name) {
                return Err(Error::unknown("constraint", name, self.constraint_names()));
            }
            noise.check(format_args!("the constraint `{name}`"))?;
        }
        Ok(())
    }
}
