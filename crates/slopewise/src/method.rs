use std::fmt;
use std::str::FromStr;

use crate::Error;

macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// How the next trials are chosen. Each has a name, by which it is parsed and printed.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method {
            $($(#[$doc])* #[doc = concat!("\n\nNamed `", $name, "`.")] $variant,)*
        }

        impl Method {
            /// Every method.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The method's name in study files.
            pub fn name(self) -> &'static str {
                self.into_policy().name()
            }

            pub(crate) fn into_policy(self) -> slopewise_policy::Method {
                match self {
                    $(Self::$variant => slopewise_policy::Method::$variant,)*
                }
            }
        }
    };
}

methods! {
    /// The method that suits the study, with local steps where they pay.
    #[default]
    Auto = "auto",
    /// Expected improvement, in logs; q-EI for batches, and d-EI with gradients.
    Ei = "ei",
    /// Expected improvement over the uncertain true values of the trials so far.
    NoisyEi = "noisy-ei",
    /// Probability of improvement.
    Pi = "pi",
    /// The lower confidence bound at two standard deviations.
    Lcb = "lcb",
    /// The knowledge gradient: also q-KG, d-KG, BQO and multi-fidelity KG, as the study requires.
    Kg = "kg",
    /// The knowledge gradient over draws of the posterior's minimizer.
    DiscreteKg = "discrete-kg",
    /// The knowledge gradient over the points that have been tried.
    Kgcp = "kgcp",
    /// Expected improvement at likely local minima.
    DerivEi = "deriv-ei",
    /// Expected improvement, pretending that pending trials have equalled the best.
    ConstantLiar = "constant-liar",
    /// GP-BUCB.
    Bucb = "bucb",
    /// GP-UCB-PE.
    UcbPe = "ucb-pe",
    /// Thompson sampling.
    Thompson = "thompson",
    /// Entropy search.
    EntropySearch = "es",
    /// Predictive entropy search.
    PredictiveEntropySearch = "pes",
    /// Max-value entropy search.
    MaxValueEntropySearch = "mes",
    /// Two-step lookahead.
    TwoStep = "two-step",
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = || Self::ALL.iter().copied();
        known()
            .find(|method| method.name() == name)
            .ok_or_else(|| Error::unknown("method", name, known().map(Self::name)))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
