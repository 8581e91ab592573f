//! How each model is made: one table of recipes. `docs/policy.md` shows the same table.

use super::kernel::Family::{self, Matern52, RationalQuadratic, SquaredExponential};
use super::warp::Warps;
use crate::problem::{Conditions, Space};

/// All the choices that go into one model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub(super) name: &'static str,
    pub(super) rows: Rows,
    /// The kernels among which the evidence chooses, unless the user gave one.
    pub(super) kernels: &'static [Family],
    pub(super) metric: Metric,
    pub(super) warps: Warps,
    pub(super) nugget: Nugget,
    pub(super) lengthscale: Lengthscale,
    /// The priors where there is noise or a nugget.
    pub(super) priors: Priors,
    /// The priors where there is neither.
    pub(super) exact_priors: Priors,
    pub(super) effort: Effort,
    /// The least jitter. On exact data it decides the last digits.
    pub(super) jitter: f64,
    /// Whether results that the others contradict are sought. A small neighbourhood is too little
    /// to judge by.
    pub(super) seeks_surprises: bool,
    /// Whether learned noise may grow with the value, if the evidence prefers that.
    pub(super) warps_noise: bool,
}

/// Which trials a model holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rows {
    /// Trials that are spread over the whole run.
    Spread,
    /// Trials that are spread over the whole run, without derivatives if those would make the
    /// model large.
    SpreadValues,
    /// The nearest trials, enough for a quadratic.
    Quadratic,
    /// The nearest trials, so many for each axis.
    ForEachAxis(usize),
    /// The nearest trials with gradients, as many as the rotated form can afford.
    Rotated,
    /// The nearest trials with gradients, five and two for each axis, up to this many.
    Gradients(usize),
}

/// How a kernel measures the way between two points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Metric {
    /// A lengthscale for each axis, and periodic axes go round.
    Periodic,
    /// A lengthscale for each axis. In a small neighbourhood a circle is as good as straight.
    Straight,
    /// One lengthscale, and one noise level for all partials. The cost is then linear in the
    /// dimension.
    Isotropic,
}

/// Whether a model of an exact outcome still has noise, which stands for detail too fine to follow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Nugget {
    /// It is learned, whatever was declared of exactness.
    Always,
    /// It is learned, unless the outcome was declared exact.
    Learned,
    /// An outcome that repeats have shown to be exact has none.
    NoneIfExact,
    /// The values are taken as exact, whatever their noise.
    None,
}

/// The centre of the lengthscales' prior.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Lengthscale {
    /// 0.3√d times the width of the box that is searched.
    OfBox,
    /// This multiple of the root mean square distance from the newest trial to the others.
    OfReach(f64),
}

/// The standard deviations of the logs of the hyperparameters, and the centre of the noise's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Priors {
    pub(super) name: &'static str,
    pub(super) variance: f64,
    /// The part that all lengthscales share.
    pub(super) shared_lengthscale: f64,
    /// The part in which each lengthscale is independent.
    pub(super) single_lengthscale: f64,
    pub(super) noise_centre: f64,
    pub(super) noise: f64,
}

/// How the hyperparameters are found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effort {
    /// An ascent to the posterior's mode, which ends when it gains less log density than `tolerance`.
    Ascent { iterations: usize, tolerance: f64 },
    /// The likeliest of a few lengthscales.
    Grid,
}

/// With noise, a model that is free to take long lengthscales under a huge variance becomes sure of
/// a straight line too soon.
const NARROW: Priors = Priors {
    name: "narrow",
    variance: 2.5,
    shared_lengthscale: 0.97,
    single_lengthscale: 0.71,
    noise_centre: -4.0,
    noise: 3.0,
};

/// An exact polynomial needs long lengthscales under a huge variance.
const WIDE: Priors = Priors {
    name: "wide",
    variance: 5.0,
    shared_lengthscale: 1.39,
    single_lengthscale: 0.8,
    ..NARROW
};

/// A few trials for each axis would be explained by chance lengthscales, so those stay alike.
const ALIKE: Priors = Priors {
    name: "alike",
    variance: 5.0,
    shared_lengthscale: 1.5,
    single_lengthscale: 0.5,
    ..NARROW
};

/// The model must find the few axes that matter, and take a rare good result for a signal. With a
/// free variance and noise it would explain that result away.
const SPARSE: Priors = Priors {
    name: "sparse",
    variance: 0.3,
    shared_lengthscale: 0.5,
    single_lengthscale: 1.7,
    noise_centre: -5.0,
    noise: 1.0,
};

/// Left free, a fit to a few steep gradients calls everything noise.
const TIGHT: Priors = Priors {
    name: "tight",
    variance: 0.5,
    shared_lengthscale: 0.3,
    single_lengthscale: 0.1,
    ..NARROW
};

/// The whole space. The squared exponential gives many more digits on smooth functions, and the
/// Matérn copes with the rest.
pub(crate) const GLOBAL: Recipe = Recipe {
    name: "global",
    rows: Rows::Spread,
    kernels: &[Matern52, SquaredExponential],
    metric: Metric::Periodic,
    warps: Warps::Objective,
    nugget: Nugget::Learned,
    lengthscale: Lengthscale::OfBox,
    priors: NARROW,
    exact_priors: WIDE,
    effort: Effort::Ascent { iterations: 40, tolerance: 0.01 },
    // About the rounding error of a pivot.
    jitter: 1e-14,
    seeks_surprises: true,
    warps_noise: true,
};

/// The whole space, where a global step only finds a new start for local ones. Values can do that
/// at a small part of the gradients' cost. There are too few trials to learn that there is no
/// noise, and a model with noise is slow to find the few axes that matter.
pub(crate) const RESTART: Recipe =
    Recipe { name: "restart", rows: Rows::SpreadValues, nugget: Nugget::NoneIfExact, ..GLOBAL };

/// The whole space, at several fidelities, which often act as factors.
pub(crate) const FIDELITY: Recipe = Recipe { name: "fidelity", warps: Warps::AndLog, ..GLOBAL };

/// The whole space, in an environment. What sets one fold apart at one setting is detail that the
/// average lacks, so even exact values get a nugget.
pub(crate) const AVERAGE: Recipe = Recipe { name: "average", nugget: Nugget::Always, ..FIDELITY };

/// A small box in few dimensions, modelled as if it were the whole space.
pub(crate) const ZOOM: Recipe = Recipe {
    name: "zoom",
    rows: Rows::Quadratic,
    metric: Metric::Straight,
    nugget: Nugget::NoneIfExact,
    seeks_surprises: false,
    warps_noise: false,
    ..GLOBAL
};

/// A neighbourhood in many dimensions, where values are as good as exact. It has too few trials to
/// tell two kernels apart. The Matérn loses little where values are smooth, and gains where not.
pub(crate) const TRUST_REGION: Recipe = Recipe {
    name: "trust-region",
    rows: Rows::ForEachAxis(5),
    kernels: &[Matern52],
    metric: Metric::Straight,
    nugget: Nugget::None,
    // Close to a point, a smooth function is nearly a quadratic.
    lengthscale: Lengthscale::OfReach(2.0),
    priors: ALIKE,
    exact_priors: ALIKE,
    // A step within a region hardly depends on the last of the evidence.
    effort: Effort::Ascent { iterations: 20, tolerance: 0.05 },
    seeks_surprises: false,
    ..GLOBAL
};

/// The nearest exact gradients. The squared exponential loses digits in a curved valley.
pub(crate) const DESCENT: Recipe = Recipe {
    name: "descent",
    // The cost is the sixth power of this number.
    rows: Rows::Gradients(25),
    kernels: &[RationalQuadratic],
    effort: Effort::Grid,
    // Enough that most matrices are factored at the first try.
    jitter: 1e-13,
    ..TRUST_REGION
};

/// A neighbourhood in many dimensions, with more trials so that their noise is averaged.
pub(crate) const NOISY_REGION: Recipe = Recipe {
    name: "noisy-region",
    rows: Rows::ForEachAxis(20),
    kernels: &[SquaredExponential],
    metric: Metric::Periodic,
    warps: Warps::HeavyTail,
    nugget: Nugget::NoneIfExact,
    lengthscale: Lengthscale::OfReach(0.5),
    priors: SPARSE,
    exact_priors: SPARSE,
    seeks_surprises: true,
    ..TRUST_REGION
};

/// The nearest noisy gradients, in many dimensions.
pub(crate) const NOISY_DESCENT: Recipe = Recipe {
    name: "noisy-descent",
    rows: Rows::Rotated,
    metric: Metric::Isotropic,
    // A warp would scale each gradient by its value's luck.
    warps: Warps::None,
    // A long one would average the gradients of the whole way so far, and march on.
    lengthscale: Lengthscale::OfReach(0.4),
    priors: TIGHT,
    exact_priors: TIGHT,
    seeks_surprises: false,
    ..NOISY_REGION
};

impl Recipe {
    /// The recipe for the whole of a space, in answers and in most searches.
    pub(crate) fn of_the_whole(space: &Space) -> &'static Self {
        match &*space.conditions {
            Conditions { environment, .. } if !environment.is_empty() => &AVERAGE,
            Conditions { fidelity: Some(_), .. } => &FIDELITY,
            _ => &GLOBAL,
        }
    }

    /// The recipe for a constraint, beside an objective that has this one. A constraint has no
    /// gradients, and may be noisy where the objective is exact.
    pub(super) fn for_constraint(&self, is_known_exact: bool) -> Self {
        let base = match self.lengthscale {
            Lengthscale::OfBox => *self,
            Lengthscale::OfReach(_) if is_known_exact => TRUST_REGION,
            Lengthscale::OfReach(_) => NOISY_REGION,
        };
        Self { warps: Warps::AndLog, nugget: Nugget::Learned, ..base }
    }
}

#[cfg(test)]
mod tests;
