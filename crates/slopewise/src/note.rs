use std::fmt;

use crate::{Error, Value, rounded};

/// Something that the user should know about the data, or about what the study did with them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Values were declared exact, but repeats of a point disagree.
    LooksNoisy,
    /// The gradients do not fit the way that the values change, so the model leaves them out.
    GradientsContradictValues,
    /// One partial derivative does not, so the model leaves it out.
    #[non_exhaustive]
    WrongPartial {
        /// The parameter that it is taken in.
        parameter: String,
        /// What it would have to be multiplied by to fit.
        factor: f64,
    },
    /// A result is so far from what the others predict that the model leaves it out, until a trial
    /// at or near the same point confirms it.
    #[non_exhaustive]
    Outlier {
        /// The trial's number.
        trial: u64,
        /// The name of the objective or the constraint.
        outcome: String,
        /// What was told.
        value: f64,
        /// What the other trials predict.
        expected: f64,
    },
    /// deriv-EI gave way to plain expected improvement.
    #[non_exhaustive]
    OptimumOnBoundary {
        /// How likely the optimum is to lie on the boundary.
        probability: f64,
    },
    /// No trial has met the constraints.
    NothingFeasibleYet,
    /// To bound the model's size, older trials keep one slope or only their value.
    #[non_exhaustive]
    DerivativesThinned {
        /// How many.
        trials: usize,
    },
    /// Some trials have a value that the model has no place for, so it leaves them out: a removed
    /// choice that had descriptors, a weight or a cost; or, with the study's own kernel or strategy,
    /// any removed choice, or another value of a parameter that is now fixed.
    #[non_exhaustive]
    TrialsLeftOut {
        /// How many.
        trials: usize,
    },
    /// Some trials have choices that a parameter does not: ones that were removed, or are misspelled.
    /// The model counts each as a choice of its own.
    #[non_exhaustive]
    RemovedChoices {
        /// Its name.
        parameter: String,
        /// In the order of the trials.
        choices: Vec<Value>,
    },
    /// Nothing is within all the thresholds, so the answer is the best of what lies beyond them.
    BeyondThresholds,
    /// A point names a value of a condition or of the fidelity that its prediction is not for.
    /// [`Study::model_fixed`](crate::Study::model_fixed) gives the model at that value.
    #[non_exhaustive]
    PassedOver {
        /// The name of the condition or the fidelity.
        variable: String,
    },
    /// The study has a fidelity, and the answer, or some trade-off, has no result at its target.
    NotRunInFull,
    /// A loop's answer is the best setting that has run at the target fidelity, but the
    /// [recommendation](crate::Study::recommend), which has not, is expected to be better.
    BetterUntried,
    /// A [remark](crate::Model::remarks): results change with the order of the trials, beyond what
    /// their settings explain.
    #[non_exhaustive]
    Drift {
        /// The objective's name.
        objective: String,
        /// Whether later results are greater.
        is_rising: bool,
    },
    /// A [remark](crate::Model::remarks): no setting is expected to come near a value to match.
    #[non_exhaustive]
    OutOfReach {
        /// The objective's name.
        objective: String,
        /// The value to match.
        target: f64,
        /// The nearest value that is expected of any setting.
        nearest: f64,
    },
    /// A [remark](crate::Model::remarks): the answer lies at an end of a parameter's range, and is
    /// the better for it.
    #[non_exhaustive]
    AtTheEnd {
        /// The parameter's name.
        parameter: String,
        /// Whether it is the upper end.
        is_upper: bool,
    },
    /// A note on one of several objectives.
    #[non_exhaustive]
    OfObjective {
        /// Its name.
        objective: String,
        /// What is to be said of it.
        note: Box<Note>,
    },
    /// A result is far better than the others predict, and no trial near it confirms it. The model
    /// believes it, since values were declared exact, their noise varies, repeats are off, or
    /// there are fewer than ten results.
    #[non_exhaustive]
    Unconfirmed {
        /// The trial's number.
        trial: u64,
        /// The name of the objective.
        outcome: String,
        /// What was told.
        value: f64,
        /// What the other trials predict.
        expected: f64,
    },
    /// Some trials of a batch lie within 1% of each range of another in it. With so much noise,
    /// measuring there again is worth more than a new setting.
    #[non_exhaustive]
    NearRepeats {
        /// How many trials do.
        trials: usize,
    },
}

fn short(number: f64, digits: usize) -> Value {
    Value::Real(rounded(number, digits))
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, &|trial| format!("trial {trial}"))
    }
}

impl Note {
    /// The note in words, with each trial called by its `name`, such as a sheet's row.
    #[doc(hidden)]
    pub fn naming_trials(&self, name: &dyn Fn(u64) -> String) -> String {
        fmt::from_fn(|f| self.write(f, name)).to_string()
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, name: &dyn Fn(u64) -> String) -> fmt::Result {
        match self {
            Self::LooksNoisy => f.write_str("the data look noisy: repeats of one point disagree, though declared exact, so the noise is being learned"),
            Self::GradientsContradictValues => f.write_str("the gradients contradict the values: check their signs and units; until then they are left out"),
            Self::WrongPartial { parameter, factor } => {
                write!(f, "the partial in `{parameter}` contradicts the values, which it would fit if multiplied by {}: check its sign and unit; until then it is left out", short(*factor, 2))
            }
            Self::Outlier { trial, outcome, value, .. } => {
                write!(f, "{} has {outcome} = {}, far from what the others predict, so it is left out: correct it if it is a slip, or repeat it to confirm it", name(*trial), short(*value, 6))
            }
            Self::Unconfirmed { trial, outcome, value, .. } => {
                write!(f, "{} has {outcome} = {}, far better than the others predict, and no trial near it confirms that; it is believed, so correct it if it is a slip", name(*trial), short(*value, 6))
            }
            Self::NearRepeats { trials } => write!(f, "{trials} of these trials all but repeat another of them: with this much noise, measuring there again is worth more than a new setting"),
            Self::OptimumOnBoundary { probability } => {
                write!(f, "the optimum is on the boundary with probability {probability:.2}, so plain EI stood in for deriv-EI")
            }
            Self::BeyondThresholds => f.write_str("nothing is within all the thresholds yet, so the answer lies beyond them"),
            Self::RemovedChoices { parameter, choices } => {
                let choices: Vec<String> = choices.iter().map(Value::to_string).collect();
                write!(f, "`{parameter}` has no choice `{}`: trials with one still inform the model, but are not recommended", Error::excerpt(&choices.join("` or `")))
            }
            Self::PassedOver { variable } => {
                write!(f, "the point's `{variable}` is passed over, since a model predicts at the target fidelity and on average over the conditions, unless it has fixed them: for one value, fix it with `model(fix=...)`, or `model_fixed` in Rust")
            }
            Self::NotRunInFull => f.write_str("the answer has settings that have not run at the target fidelity, so it rests on the model alone: run them there before you rely on them, as a loop does with the last of its budget"),
            Self::BetterUntried => f.write_str("the answer is the best that has run at the target fidelity, but the model expects more of its own recommendation, which has not: a larger budget would try that"),
            Self::Drift { objective, is_rising } => {
                let way = if *is_rising { "rises" } else { "falls" };
                write!(f, "`{objective}` {way} with the order of the trials, beyond what their settings explain: if that is the order in which they were run, something has drifted, so repeat an early trial to check")
            }
            Self::OutOfReach { objective, target, nearest } => {
                // Enough digits to tell the two apart.
                let shared = (target / (target - nearest)).abs().log10().max(0.0) as usize;
                write!(f, "`{objective}` = {} seems out of reach within these ranges: the nearest that the model expects is {}", Value::Real(*target), short(*nearest, 3 + shared))
            }
            Self::AtTheEnd { parameter, is_upper } => {
                let end = if *is_upper { "upper" } else { "lower" };
                write!(f, "the best `{parameter}` lies at the {end} end of its range: if the range can be widened, better settings may lie beyond")
            }
            Self::OfObjective { objective, note } => write!(f, "for `{objective}`, {}", note.naming_trials(name)),
            Self::NothingFeasibleYet => f.write_str("nothing is feasible yet: no trial has met the constraints"),
            Self::DerivativesThinned { trials } => write!(f, "to bound the model's size, {trials} older trials keep one slope or only their value"),
            Self::TrialsLeftOut { trials } => write!(f, "{trials} trials have another value of a parameter that is now fixed, or a choice that was removed, so the model leaves them out"),
        }
    }
}
