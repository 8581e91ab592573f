//! What the user should be told. The caller adds the names and the signs.

/// One of the quantities that a trial measures, by its index in the definition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// An objective.
    Objective(usize),
    /// A measured constraint.
    Constraint(usize),
}

/// Something about the data, or about what the policy did with them.
#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    /// An objective was declared exact, but repeats of a point disagree.
    LooksNoisy {
        /// The objective's index.
        objective: usize,
    },
    /// An objective's gradients contradict its values, and are left out.
    WrongGradients {
        /// The objective's index.
        objective: usize,
    },
    /// One partial contradicts an objective's values, and is left out.
    WrongPartial {
        /// The objective's index.
        objective: usize,
        /// The axis that the partial is taken along.
        axis: usize,
        /// What the partial would have to be multiplied by to fit.
        factor: f64,
    },
    /// A result is far from what the other trials predict.
    Surprise {
        /// What was measured.
        outcome: Outcome,
        /// The trial's number.
        trial: u64,
        /// The result.
        value: f64,
        /// What the other trials predict.
        expected: f64,
        /// Whether the models leave the result out. Otherwise they believe it.
        is_left_out: bool,
    },
    /// Some trials of a noisy batch all but repeat others of it.
    NearRepeats {
        /// How many trials do.
        trials: usize,
    },
    /// Older trials lost derivatives, to bound the model's size.
    DerivativesThinned {
        /// How many trials did.
        trials: usize,
    },
    /// An objective's results change with the order of the trials.
    Drift {
        /// The objective's index.
        objective: usize,
        /// Whether later results are greater.
        is_rising: bool,
    },
    /// No setting is expected to come near an objective's value to match.
    OutOfReach {
        /// The objective's index.
        objective: usize,
        /// The nearest value that is expected of any setting.
        nearest: f64,
    },
    /// An answer lies at an end of an axis, and is the better for it.
    AtTheEnd {
        /// The axis.
        axis: usize,
        /// Whether it is the upper end.
        is_upper: bool,
    },
    /// No trial has met the constraints.
    NothingFeasible,
    /// deriv-EI gave way to plain expected improvement.
    OptimumOnBoundary {
        /// How likely the optimum is to lie on the boundary.
        probability: f64,
    },
}
