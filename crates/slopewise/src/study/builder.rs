//! The settings of a new study.

use std::ops::RangeBounds;
use std::sync::Arc;

use slopewise_acquisition::Strategy;
use slopewise_kernels::IntoKernel;
use slopewise_space::rows::{Source, read_row};

use crate::definition::{Definition, OBJECTIVE};
use crate::objective::ends;
use crate::{
    Derivatives, Environment, Error, Fidelity, Goal, Method, Noise, Objective, Params, Space,
    Study, limits,
};

/// Builds a [`Study`]. Mistakes, and settings that cannot work together, are reported by [`build`](Self::build).
#[derive(Clone)]
#[must_use]
pub struct StudyBuilder {
    pub(crate) definition: Definition,
    mistake: Option<Error>,
}

impl StudyBuilder {
    /// A builder for a goal that is only known at run time; otherwise see [`Study::minimize`] and
    /// [`Study::maximize`].
    pub fn new(space: Space, goal: Goal) -> Self {
        let taken = space.parameters().iter().any(|parameter| parameter.name() == OBJECTIVE);
        let name = if taken { "objective" } else { OBJECTIVE };
        let definition = Definition {
            space,
            objectives: vec![Objective::new(name, goal)],
            seed: 0,
            method: Method::Auto,
            noise: Noise::Learn,
            derivatives: Derivatives::None,
            pool: None,
            repeats: true,
            learn_failures: true,
            environment: Vec::new(),
            correlations: Vec::new(),
            fidelities: Vec::new(),
            constraints: Vec::new(),
            constraint_noises: Vec::new(),
            hyperparameter_samples: None,
            initial_trials: None,
            kernel: None,
            strategy: None,
            refusal: None,
        };
        Self { definition, mistake: None }
    }

    fn set(mut self, change: impl FnOnce(&mut Definition)) -> Self {
        change(&mut self.definition);
        self
    }

    pub(super) fn with_objectives(space: Space, objectives: Vec<Objective>) -> Self {
        let builder = Self::new(space, Goal::Minimize);
        if objectives.is_empty() {
            let mistake = Error::Invalid("a study needs at least one objective".into());
            return Self { mistake: Some(mistake), ..builder };
        }
        builder.set(|study| study.objectives = objectives)
    }

    /// Changes the objective, which must be the only one.
    fn set_objective(mut self, setting: &str, change: impl FnOnce(&mut Objective)) -> Self {
        if let [only] = &mut self.definition.objectives[..] {
            change(only);
        } else {
            let message = format!("with several objectives, give each its own {setting}");
            self.mistake.get_or_insert(Error::Invalid(message));
        }
        self
    }

    /// The objective's name in reports and sheets; by default `value`, or `objective` if a
    /// parameter is called `value`.
    pub fn objective(self, name: impl Into<String>) -> Self {
        self.set_objective("name", |objective| objective.name = name.into())
    }

    /// The seed of all randomness; 0 by default. A suggestion depends only on the definition, the
    /// trials and the seed.
    pub fn seed(self, seed: u64) -> Self {
        self.set(|study| study.seed = seed)
    }

    /// How trials are chosen; [`Method::Auto`] by default.
    pub fn method(self, method: Method) -> Self {
        self.set(|study| study.method = method)
    }

    /// What is known of the noise; [`Noise::Learn`] by default. It holds for each objective that
    /// has no [noise](Objective::noise) of its own.
    pub fn noise(self, noise: Noise) -> Self {
        self.set(|study| study.noise = noise)
    }

    /// What the objective can be at all, such as `0.0..=100.0` for a yield or `0.0..` for a loss.
    /// No prediction leaves it. A result beyond it, as noise can give, is still stored as it was told.
    pub fn limits(self, range: impl RangeBounds<f64>) -> Self {
        self.set_objective("limits", |objective| objective.limits = ends(range))
    }

    /// Evaluations report the whole gradient: short for [`Derivatives::Gradient`].
    pub fn gradients(self) -> Self {
        self.derivatives(Derivatives::Gradient)
    }

    /// Which derivatives evaluations report.
    pub fn derivatives(self, derivatives: Derivatives) -> Self {
        self.set(|study| study.derivatives = derivatives)
    }

    /// Suggests only these rows, each of which sets every active parameter. Rows that lie outside the
    /// ranges or break the rules are never suggested.
    pub fn pool(mut self, rows: impl IntoIterator<Item = Params>) -> Self {
        let mut numbers = Vec::new();
        let space = &self.definition.space.inner;
        let read = rows.into_iter().zip(1..).try_for_each(|(row, count)| {
            limits::check("rows of a pool", count, limits::POOL)?;
            let row = read_row(space, space.parameters(), row.entries(), Source::New)
                .map_err(|error| error.about(format_args!("row {count} of the pool")))?;
            // A saved pool can hold no NaN, and an inactive parameter's number is never read.
            for (number, parameter) in row.into_iter().zip(space.parameters()) {
                numbers.push(if number.is_nan() { parameter.range().ends().0 } else { number });
            }
            Ok::<(), Error>(())
        });
        self.mistake = self.mistake.or(read.err());
        self.set(|study| study.pool = Some(numbers.into()))
    }

    /// Whether a noisy point may be suggested again when that has the highest acquisition value;
    /// true by default.
    pub fn repeats(self, allowed: bool) -> Self {
        self.set(|study| study.repeats = allowed)
    }

    /// Whether to learn where evaluations fail, and steer away; true by default.
    pub fn learn_failures(self, learn: bool) -> Self {
        self.set(|study| study.learn_failures = learn)
    }

    /// Adds a condition that each trial sets, and over which the objective is averaged.
    pub fn environment(self, name: impl Into<String>, distribution: Environment) -> Self {
        self.set(|study| study.environment.push((name.into(), distribution)))
    }

    /// Correlates two normal, log-normal or gamma conditions, through their normal scores.
    pub fn correlation(
        self,
        first: impl Into<String>,
        second: impl Into<String>,
        correlation: f64,
    ) -> Self {
        self.set(|study| study.correlations.push((first.into(), second.into(), correlation)))
    }

    /// Adds a setting that trades accuracy for cost. A study can have one.
    pub fn fidelity(self, name: impl Into<String>, fidelity: Fidelity) -> Self {
        self.set(|study| study.fidelities.push((name.into(), fidelity)))
    }

    /// Adds a number that is [measured](crate::Outcome::with) with the objective and must lie in
    /// `range`, such as `..=10.0`. Like the objective, it is taken on average and at full fidelity.
    pub fn constraint(self, name: impl Into<String>, range: impl RangeBounds<f64>) -> Self {
        self.set(|study| study.constraints.push((name.into(), ends(range))))
    }

    /// What is known of the noise on a [constraint](Self::constraint). Without this it is learned,
    /// unless the study's [noise](Self::noise) is [`Noise::None`].
    pub fn constraint_noise(self, name: impl Into<String>, noise: Noise) -> Self {
        self.set(|study| study.constraint_noises.push((name.into(), noise)))
    }

    /// Averages over this many samples of the model's hyperparameters, in place of the best fit.
    pub fn hyperparameter_samples(self, count: usize) -> Self {
        self.set(|study| study.hyperparameter_samples = Some(count))
    }

    /// How many space-filling trials come before the model is used.
    pub fn initial_trials(self, count: usize) -> Self {
        self.set(|study| study.initial_trials = Some(count))
    }

    /// Your own kernel, whose hyperparameters are fitted from their present values.
    ///
    /// It has an axis for each parameter that is not fixed, then each condition, then the fidelity.
    /// Ordered axes run over [0, 1] and choices are indices; values are standardized.
    pub fn kernel(self, kernel: impl IntoKernel) -> Self {
        self.set(|study| study.kernel = Some(kernel.into_kernel()))
    }

    /// Your own way to choose trials, in place of the method. It sees the same axes as a
    /// [kernel](Self::kernel), and always minimizes.
    pub fn strategy(self, strategy: impl Strategy + 'static) -> Self {
        self.set(|study| study.strategy = Some(Arc::new(strategy)))
    }

    /// Makes each request for trials fail with `reason`. All else works, so that a stored study whose
    /// suggestions would be wrong still opens.
    #[doc(hidden)]
    pub fn refuse_trials(self, reason: String) -> Self {
        self.set(|study| study.refusal = Some(reason))
    }

    /// Checks everything, so that no evaluation is spent on a study that cannot work.
    pub fn build(self) -> Result<Study, Error> {
        self.mistake.map_or(Ok(()), Err)?;
        Study::new(self.definition)
    }
}
