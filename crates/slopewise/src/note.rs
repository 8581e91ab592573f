use std::fmt;

/// Something that the user should know about the data, or about what the study did with them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Values were declared exact, but repeats of a point disagree.
    LooksNoisy,
    /// The gradients point against the way that the values change.
    GradientsContradictValues,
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
    /// Some trials have another value of a parameter that is now fixed, so the model leaves them out.
    #[non_exhaustive]
    TrialsLeftOut {
        /// How many.
        trials: usize,
    },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LooksNoisy => f.write_str("the data look noisy: repeats of one point disagree, though declared exact, so the noise is being learned"),
            Self::GradientsContradictValues => f.write_str("the gradients contradict the values: check their signs and units; until then they count as noisy"),
            Self::OptimumOnBoundary { probability } => {
                write!(f, "the optimum is on the boundary with probability {probability:.2}, so plain EI stood in for deriv-EI")
            }
            Self::NothingFeasibleYet => f.write_str("nothing is feasible yet: no trial has met the constraints"),
            Self::DerivativesThinned { trials } => write!(f, "to bound the model's size, {trials} older trials keep one slope or only their value"),
            Self::TrialsLeftOut { trials } => write!(f, "{trials} trials have another value of a parameter that is now fixed, so the model leaves them out"),
        }
    }
}
