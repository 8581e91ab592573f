//! What the policy answers with. Values are in the user's units, negated if they are maximized.

/// What a recommendation rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The best trial if values are exact, and otherwise a cautious optimum of the model.
    Auto,
    /// The best of the trials; with a fidelity, of those that have run in full, if any has.
    Evaluated,
    /// The optimum of the posterior mean.
    Model,
}

/// What a model expects of one outcome.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The expected value.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
}

/// What the models expect of a setting: without noise, averaged over the conditions.
#[derive(Clone, Debug)]
pub struct Prediction {
    /// Each objective, in order.
    pub objectives: Vec<Estimate>,
    /// Each measured constraint, in order.
    pub constraints: Vec<Estimate>,
    /// The probability that a trial succeeds and meets every constraint.
    pub feasibility: f64,
    /// The probability that a trial succeeds, whatever its constraints read.
    pub chance_to_run: f64,
}

/// A setting that is recommended.
#[derive(Clone)]
pub struct Choice {
    /// The coordinates of its parameters.
    pub setting: Vec<f64>,
    /// The trial that evaluated it, if one did.
    pub trial: Option<u64>,
    /// What to expect of it.
    pub prediction: Prediction,
    /// False while nothing is known to meet the constraints.
    pub is_feasible: bool,
}

/// The best trade-offs between the objectives.
pub struct Front {
    /// The trade-offs, best first by the first objective.
    pub choices: Vec<Choice>,
    /// The greatest loss of interest in each objective.
    pub thresholds: Vec<f64>,
    /// Whether no trade-off is within all the thresholds that were given.
    pub is_beyond_thresholds: bool,
}

/// What the other trials predict for one.
pub struct HeldOut {
    /// The trial's number.
    pub trial: u64,
    /// The prediction of its value, noise included.
    pub estimate: Estimate,
}

/// Which model the evidence chose.
pub struct Summary {
    /// The kernel's name.
    pub kernel: String,
    /// The warp's name.
    pub warp: &'static str,
    /// The standard deviation of the noise on a value.
    pub noise: f64,
    /// The jitter that was needed.
    pub jitter: f64,
    /// The number of values and derivatives in the model.
    pub rows: usize,
}
