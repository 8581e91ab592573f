//! The one setting that scales all the counts and tolerances of the knowledge gradient's searches.

use std::ops::RangeInclusive;

use super::fantasies::Depth;
use super::scope::Breadth;
use super::single::Refinement;
use crate::Error;
use crate::error::require;
use crate::search::point::Effort;

/// The efforts that are allowed. Below them a search takes too few steps to move, and above them a
/// proposal may take minutes.
const RANGE: RangeInclusive<f64> = 0.1..=100.0;

/// The factor on a search's counts and tolerances: see
/// [`KnowledgeGradient::effort`](super::KnowledgeGradient::effort).
#[derive(Clone, Copy, Debug)]
pub(super) struct Factor(pub(super) f64);

impl Factor {
    pub(super) fn check(self) -> Result<(), Error> {
        require(RANGE.contains(&self.0), || {
            format!(
                "the effort must be from {} to {}, but is {}",
                RANGE.start(),
                RANGE.end(),
                self.0
            )
        })
    }

    /// A `usual` count at this effort. Each count grows as the root, since loops over them are
    /// nested. None falls to zero.
    pub(super) fn count(self, usual: usize) -> usize {
        (usual as f64 * self.0.sqrt()).ceil() as usize
    }

    pub(super) fn breadth(self, usual: Breadth) -> Breadth {
        Breadth { kept: self.count(usual.kept), sampled: self.count(usual.sampled), ..usual }
    }

    pub(super) fn depth(self, usual: Depth) -> Depth {
        Depth {
            starts: self.count(usual.starts),
            steps: self.count(usual.steps),
            tolerance: usual.tolerance / self.0,
        }
    }

    pub(super) fn search(self, usual: Effort) -> Effort {
        Effort {
            samples: self.count(usual.samples),
            starts: self.count(usual.starts),
            iterations: self.count(usual.iterations),
        }
    }

    pub(super) fn refinement(self, usual: Refinement) -> Refinement {
        Refinement {
            outcomes: self.count(usual.outcomes),
            steps: self.count(usual.steps),
            tolerance: usual.tolerance / self.0,
            ..usual
        }
    }
}
