//! Which steps choose the next trials: one table, read from the top.
//!
//! Each row whose signs all hold gets its share of the trials that are still to choose. A step
//! that finds nothing leaves them to the rows below it. `docs/policy.md` shows the same table.

#[cfg(test)]
mod tests;

use crate::diagnosis::Sign::{self, *};

/// A way to choose trials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    /// Runs the answer at full fidelity, unless that has been done.
    Final,
    /// Runs a point again, to see how noisy it is.
    Repeat,
    /// Takes the next space-filling points.
    Design,
    /// Climbs log EI near the best trial of another slice, projected into this one.
    Projection,
    /// Steps at random around the best trial.
    Scatter,
    /// Goes to the least posterior mean in a ball, on a model of the nearest gradients.
    Descent,
    /// Maximizes log EI in a small box, on a model of the trials in and around it.
    Zoom,
    /// Climbs log EI in an ellipsoid that grows and shrinks, as in TuRBO (Eriksson et al. 2019).
    TrustRegion,
    /// Descends on a model of noisy gradients, in a shrinking ball.
    NoisyDescent,
    /// Climbs log EI from near the best posterior mean, every other time without a limit.
    NoisyRegion,
    /// Maximizes the knowledge gradient of the settings near the best one, under all conditions.
    LocalKg,
    /// Tries a promising setting under the condition in which it is likeliest to crash.
    Probe,
    /// Runs a surprisingly good result again, if there is one.
    Confirm,
    /// Takes EI's point, if values are exact and the model is sure of a gain that is left lying.
    Exploit,
    /// Maximizes noisy EI in the whole space, for the trial that leads a batch.
    Lead,
    /// Maximizes the method's acquisition function in the whole space.
    Global,
    /// Maximizes the knowledge gradient of a weighted sum of the objectives.
    WeightedSum,
    /// Maximizes expected hypervolume improvement, with thresholds beyond the worst results.
    FarHypervolume,
    /// Maximizes expected hypervolume improvement.
    Hypervolume,
}

/// How many of the trials that are still to choose a step gets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Share {
    One,
    /// Those whose place in the study is a multiple of three.
    EveryThird,
    All,
}

/// One row of the schedule.
pub(crate) struct Row {
    signs: &'static [Sign],
    pub(crate) step: Step,
    pub(crate) share: Share,
}

const fn row(signs: &'static [Sign], step: Step, share: Share) -> Row {
    Row { signs, step, share }
}

#[rustfmt::skip]
const SCHEDULE: &[Row] = &[
    row(&[BudgetEnds],                              Step::Final,          Share::One),
    row(&[StandsOut],                               Step::Confirm,        Share::One),
    row(&[NoiseUnknown],                            Step::Repeat,         Share::One),
    row(&[LeadUntested],                            Step::Repeat,         Share::One),
    row(&[FewResults],                              Step::Design,         Share::All),
    row(&[LocalTurn, EmptySlice],                   Step::Projection,     Share::All),
    row(&[LocalTurn, FewNeighbours],                Step::Scatter,        Share::All),
    row(&[LocalTurn, ExactGradients],               Step::Descent,        Share::All),
    row(&[LocalTurn, ExactValues, LowDimensional],  Step::Zoom,           Share::All),
    row(&[LocalTurn, ExactValues, HighDimensional], Step::TrustRegion,    Share::All),
    row(&[LocalTurn, NoisyGradients],               Step::NoisyDescent,   Share::All),
    row(&[LocalTurn, NoisyValues],                  Step::NoisyRegion,    Share::All),
    row(&[CrashesUnderConditions],                  Step::Probe,          Share::EveryThird),
    row(&[LocalTurn, SeveralConditions],            Step::LocalKg,        Share::All),
    row(&[EnoughResults],                           Step::Confirm,        Share::One),
    row(&[MethodOnlyLearns],                        Step::Exploit,        Share::One),
    row(&[LeadsBatch, LowDimensional],              Step::Lead,           Share::All),
    row(&[Minimum],                                 Step::Global,         Share::All),
    row(&[FrontByKg],                               Step::WeightedSum,    Share::All),
    row(&[Front],                                   Step::FarHypervolume, Share::EveryThird),
    row(&[Front],                                   Step::Hypervolume,    Share::All),
];

/// The rows that apply where these signs hold, in order.
pub(crate) fn schedule(signs: &[Sign]) -> impl Iterator<Item = &'static Row> {
    SCHEDULE.iter().filter(|row| row.signs.iter().all(|sign| signs.contains(sign)))
}

impl Step {
    /// The name that the step's trials carry as their origin.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Final => "final",
            Self::Repeat => "repeat",
            Self::Design => "design",
            Self::Projection => "projection",
            Self::Scatter => "scatter",
            Self::Descent => "descent",
            Self::Zoom => "zoom",
            Self::TrustRegion => "trust-region",
            Self::NoisyDescent => "noisy-descent",
            Self::NoisyRegion => "noisy-region",
            Self::LocalKg => "local-kg",
            Self::Probe => "probe",
            Self::Confirm => "confirm",
            Self::Exploit => "exploit",
            Self::Lead => "lead",
            Self::Global => "global",
            Self::WeightedSum => "weighted-sum",
            Self::FarHypervolume => "far-hypervolume",
            Self::Hypervolume => "hypervolume",
        }
    }
}

impl Share {
    /// The size of the share, among `count` trials that follow `first` others.
    pub(crate) fn of(self, first: usize, count: usize) -> usize {
        match self {
            Self::One => count.min(1),
            Self::EveryThird => (first..first + count).filter(|n| n.is_multiple_of(3)).count(),
            Self::All => count,
        }
    }
}
