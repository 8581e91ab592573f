use slopewise_inner_optimizers::{Objective, Stream};

use crate::batch::one_at_a_time;
use crate::search::Effort;
use crate::situation::Task;
use crate::situation::believing;
use crate::{Batch, Error, Lie, Score, Situation, Strategy};

/// Thompson sampling: each point minimizes one sample path, drawn as if the points before it had
/// come out as expected.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Thompson {}

impl Thompson {
    /// With paths that are exact draws at the 256 most promising of about 2,000 points.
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
        one_at_a_time(situation, count, |situation, _| {
            believing(situation, Lie::Mean, |situation| {
                let mut stream = Stream::new(situation.task_seed(Task::Fantasies));
                let posterior = &situation.posteriors[stream.below(situation.posteriors.len())];
                let anchors = situation.contenders(posterior, 256)?;
                let paths = posterior.sample_paths(&anchors, 1, stream.seed())?;
                let path = paths.path(0).map(NegatedPath).ok_or(Error::Exhausted)?;
                let effort = Effort { samples: 64, starts: 2, iterations: 30 };
                Ok(effort
                    .search(&path, situation, &situation.constraints, anchors)?
                    .swap_remove(0)
                    .x)
            })
        })
    }
}

struct NegatedPath<P>(P);

impl<P: Objective> Score for NegatedPath<P> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(-self.0.value(x))
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let value = self.0.value_and_gradient(x, gradient);
        gradient.iter_mut().for_each(|partial| *partial = -*partial);
        Ok(value.map(|value| -value))
    }
}
