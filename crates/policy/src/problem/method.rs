//! The named methods, and which studies each can take.

use slopewise_acquisition::Feature;

use super::{Definition, Derivatives, Error, Space};
use Need::{Averages, Constraints, Match, Objectives, Restrictions};

/// What a study may need of a method.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Match,
    Objectives,
    Averages,
    Constraints,
    /// A domain other than a plain box.
    Restrictions,
}

macro_rules! methods {
    ($($variant:ident = $name:literal, [$($need:ident),*];)*) => {
        /// The acquisition function of global steps.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Method {
            $(#[doc = concat!("The method `", $name, "`.")] $variant,)*
        }

        impl Method {
            const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name by which users know the method.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(crate) fn takes(self, need: Need) -> bool {
                match self {
                    $(Self::$variant => [$($need),*].contains(&need),)*
                }
            }
        }
    };
}

methods! {
    Auto = "auto", [Restrictions, Constraints, Averages, Objectives, Match];
    Ei = "ei", [Restrictions, Constraints, Objectives, Match];
    NoisyEi = "noisy-ei", [Restrictions, Constraints, Objectives, Match];
    Pi = "pi", [Restrictions, Constraints];
    Lcb = "lcb", [Restrictions];
    Kg = "kg", [Restrictions, Constraints, Averages, Objectives];
    DiscreteKg = "discrete-kg", [Restrictions, Constraints, Averages];
    Kgcp = "kgcp", [Restrictions, Constraints, Averages];
    DerivEi = "deriv-ei", [Constraints];
    ConstantLiar = "constant-liar", [Restrictions, Constraints];
    Bucb = "bucb", [Restrictions];
    UcbPe = "ucb-pe", [Restrictions];
    Thompson = "thompson", [Restrictions];
    EntropySearch = "es", [Restrictions];
    PredictiveEntropySearch = "pes", [Restrictions];
    MaxValueEntropySearch = "mes", [Restrictions];
    TwoStep = "two-step", [Restrictions];
}

impl Need {
    fn in_words(self) -> &'static str {
        match self {
            Match => "a value to match",
            Objectives => "several objectives",
            Averages => "an environment or a fidelity",
            Constraints => "measured constraints",
            Restrictions => {
                "pools, rules, `when`, `fix`, `per_batch` or parameters that are not real, since it seeks a point where the gradient vanishes"
            }
        }
    }
}

impl Method {
    /// Whether the method values a trial for what it teaches, and not for its result.
    pub(crate) fn only_learns(self) -> bool {
        matches!(
            self,
            Self::Kg
                | Self::DiscreteKg
                | Self::EntropySearch
                | Self::PredictiveEntropySearch
                | Self::MaxValueEntropySearch
        )
    }

    /// Refuses a study in `space` that the method cannot take, or whose kernel is too rough for it.
    pub(crate) fn check(self, definition: &Definition, space: &Space) -> Result<(), Error> {
        let needs = [
            (Match, definition.has_a_match()),
            (Objectives, definition.objectives.len() > 1),
            (Averages, !space.conditions.is_single()),
            (Constraints, !definition.constraints.is_empty()),
            (Restrictions, !space.domain.is_box() || !space.geometry.shared.is_empty()),
        ];
        let unmet = needs.into_iter().find(|&(need, is_needed)| is_needed && !self.takes(need));
        if let Some((need, _)) = unmet {
            let able = Self::ALL.iter().filter(|method| method.takes(need));
            return Err(Error::Unsupported(format!(
                "the method {} cannot take {}; these can: {}",
                self.name(),
                need.in_words(),
                able.map(|method| method.name()).collect::<Vec<_>>().join(", ")
            )));
        }
        let Some(kernel) = &definition.kernel else { return Ok(()) };
        if kernel.dimension() != space.dimension() {
            return Err(Error::Unsupported(format!(
                "the kernel has {} axes, but the study needs {}: one for each parameter that is not fixed, then the environment's, then the fidelity's",
                kernel.dimension(),
                space.dimension()
            )));
        }
        let order = match (self, &definition.derivatives) {
            (Self::DerivEi, _) => 4,
            (_, Derivatives::None) => 0,
            _ => 2,
        };
        kernel.check_order(order).map_err(|error| {
            Error::Unsupported(format!(
                "{error}; Matérn 5/2 and the squared exponential would work"
            ))
        })
    }
}

impl Definition {
    /// Refuses a search in `space` that the method, the strategy or the kernel cannot take.
    pub(crate) fn check(&self, space: &Space) -> Result<(), Error> {
        let refuse = |message: String| Err(Error::Unsupported(message));
        if space.domain.dimension() == 0 {
            return refuse("every parameter is fixed, so there is nothing to optimize: give one of them a range or several choices".into());
        }
        let Some(strategy) = &self.strategy else { return self.method.check(self, space) };
        let needs = [
            (Feature::MixedDomains, !space.domain.is_box()),
            (Feature::Constraints, !self.constraints.is_empty()),
            (Feature::Costs, space.conditions.fidelity.is_some()),
            (Feature::Averages, !space.conditions.is_single()),
        ];
        let is_unmet = |&(feature, is_needed): &_| is_needed && !strategy.supports(feature);
        if let Some((feature, _)) = needs.into_iter().find(is_unmet) {
            return refuse(format!("the strategy {} cannot take {feature}", strategy.name()));
        }
        if !self.seeks_a_minimum() {
            return refuse(
                "a strategy of your own takes one objective, to minimize or maximize".into(),
            );
        }
        Method::Auto.check(self, space)
    }
}
