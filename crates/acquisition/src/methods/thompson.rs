use slopewise_numerics::random::Stream;

use crate::search::one_at_a_time;
use crate::search::point::Effort;
use crate::situation::{Task, believing};
use crate::{Batch, Error, Feature, Lie, Negated, Situation, Strategy};

/// The points at which a path is an exact draw.
const ANCHORS: usize = 256;
/// The search for a path's minimum. The anchors already screen the path, so little more search is
/// needed.
const EFFORT: Effort = Effort { samples: 64, starts: 2, iterations: 30 };

/// Thompson sampling: each point minimizes one sample path, drawn as if the points before it had
/// come out as expected.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Thompson {}

impl Thompson {
    /// Thompson sampling with paths that are exact draws at the 256 most promising of about 2,000
    /// points.
    pub fn new() -> Self {
        Self {}
    }
}

impl Strategy for Thompson {
    fn name(&self) -> String {
        "thompson".into()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        situation.check_plain("Thompson sampling")?;
        one_at_a_time(situation, count, |now, _| believing(now, Lie::Mean, minimize_a_path))
    }

    fn supports(&self, feature: Feature) -> bool {
        !matches!(feature, Feature::Averages | Feature::Costs)
    }
}

fn minimize_a_path(situation: &Situation<'_>) -> Result<Vec<f64>, Error> {
    let mut stream = Stream::new(situation.task_seed(Task::Fantasies));
    let posterior = &situation.posteriors[stream.below(situation.posteriors.len())];
    let anchors = situation.contenders(posterior, ANCHORS)?;
    let paths = posterior.sample_paths(&anchors, 1, stream.seed())?;
    let score = Negated(paths.path(0).ok_or(Error::Exhausted)?);
    Ok(EFFORT.search(&score, situation, &situation.constraints, anchors)?.swap_remove(0).x)
}
