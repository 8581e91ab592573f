//! How much work the search for a batch gets, in each kind of situation.

use super::fantasies::Depth;

pub(super) struct Schedule {
    /// Random batches, of which the best start the first round.
    pub(super) screened: usize,
    /// Each goes on from the best that the one before it reached.
    pub(super) rounds: &'static [Round],
    pub(super) depth: Depth,
    /// Whether the starts are ranked beside the ends of their ascents.
    pub(super) starts_compete: bool,
    /// The fantasies on which those finalists are ranked.
    pub(super) ranking_samples: usize,
}

/// Stochastic ascents, side by side.
pub(super) struct Round {
    pub(super) ascents: usize,
    pub(super) steps: usize,
    /// The fantasies of each step.
    pub(super) samples: usize,
    /// Multiplies how far a point may move.
    pub(super) stride: f64,
}

impl Schedule {
    pub(super) const VALUES: Self = Self {
        screened: 24,
        rounds: &[Round { ascents: 4, steps: 20, samples: 24, stride: 1.5 }],
        depth: Depth { starts: 1, steps: 2, tolerance: 3e-3 },
        starts_compete: false,
        ranking_samples: 64,
    };

    /// Each step's solves cost more than its fantasies, so the steps are fewer and surer.
    pub(super) const MANY_ROWS: Self = Self {
        screened: 12,
        rounds: &[Round { ascents: 2, steps: 16, samples: 64, stride: 1.5 }],
        ..Self::VALUES
    };

    /// A slope makes the gradient noisier, which takes more and shorter steps.
    pub(super) const ONE_SLOPE: Self = Self {
        rounds: &[Round { ascents: 4, steps: 40, samples: 32, stride: 1.0 }],
        depth: Depth { steps: 3, ..Self::VALUES.depth },
        ..Self::VALUES
    };

    /// Each partial costs a step four solves, so half the ascents are dropped early, and the rest
    /// take few steps, on many fantasies.
    pub(super) const PARTIALS: Self = Self {
        rounds: &[
            Round { ascents: 4, steps: 9, samples: 24, stride: 1.0 },
            Round { ascents: 2, steps: 14, samples: 64, stride: 0.5 },
        ],
        depth: Depth { steps: 5, ..Self::VALUES.depth },
        ..Self::VALUES
    };

    /// An ascent that sees few gains has a noisy gradient too, and may lose its way.
    pub(super) const RARE_GAINS: Self =
        Self { starts_compete: true, ranking_samples: 256, ..Self::ONE_SLOPE };
}
