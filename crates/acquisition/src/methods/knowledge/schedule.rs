//! How much work the search for a batch gets, in each kind of situation.

use super::fantasies::Depth;

pub(super) struct Schedule {
    /// Random batches, of which the best start the first round.
    pub(super) screened: usize,
    /// The fantasies on which random batches are screened, without any descent.
    pub(super) screening_samples: usize,
    /// The rounds of ascents. Each goes on from the best that the one before it reached.
    pub(super) rounds: &'static [Round],
    pub(super) depth: Depth,
    /// Whether the starts are ranked beside the ends of their ascents.
    pub(super) starts_compete: bool,
    /// The fantasies on which the finalists are ranked.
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
    /// The schedule for values alone. A few rough steps show which start leads highest, and only
    /// that one is followed to the top.
    pub(super) const VALUES: Self = Self {
        screened: 24,
        screening_samples: 64,
        rounds: &[
            Round { ascents: 4, steps: 6, samples: 16, stride: 2.0 },
            Round { ascents: 1, steps: 14, samples: 48, stride: 1.2 },
        ],
        depth: Depth { starts: 1, steps: 2, tolerance: 3e-3 },
        starts_compete: false,
        ranking_samples: 64,
    };

    /// The schedule for many observations. Each step's solves cost more than its fantasies, so the
    /// steps are fewer and surer. So many fantasies see rare gains too.
    pub(super) const MANY_ROWS: Self = Self {
        screened: 12,
        screening_samples: 1024,
        rounds: &[Round { ascents: 2, steps: 12, samples: 128, stride: 2.0 }],
        ranking_samples: 256,
        ..Self::VALUES
    };

    /// The schedule for a value and one slope. A slope makes the gradient noisier, which takes more
    /// and shorter steps.
    pub(super) const ONE_SLOPE: Self = Self {
        rounds: &[Round { ascents: 4, steps: 40, samples: 32, stride: 1.0 }],
        depth: Depth { steps: 3, ..Self::VALUES.depth },
        ..Self::VALUES
    };

    /// The schedule for values with partials. Each partial costs a step four solves, so the steps
    /// are few, and take many fantasies.
    pub(super) const PARTIALS: Self = Self {
        screened: 16,
        rounds: &[
            Round { ascents: 3, steps: 4, samples: 32, stride: 1.5 },
            Round { ascents: 1, steps: 14, samples: 96, stride: 0.8 },
        ],
        depth: Depth { steps: 5, ..Self::VALUES.depth },
        ..Self::VALUES
    };

    /// The schedule for gains that are rare events. An ascent that sees few gains has a noisy
    /// gradient too, and may lose its way.
    pub(super) const RARE_GAINS: Self =
        Self { starts_compete: true, ranking_samples: 256, ..Self::ONE_SLOPE };
}
