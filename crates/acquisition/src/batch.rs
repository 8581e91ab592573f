use crate::{Error, Situation};

/// Points to measure together.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The points, laid end to end.
    pub points: Vec<f64>,
    /// The direction of the slope to measure at each, if the situation
    /// [lets it be chosen](Situation::chosen_direction) and the strategy chose one. It has length 1.
    pub direction: Option<Vec<f64>>,
}

impl Batch {
    /// From points laid end to end.
    pub fn new(points: impl Into<Vec<f64>>) -> Self {
        Self { points: points.into(), direction: None }
    }

    /// With a slope along `direction` at each point.
    #[must_use]
    pub fn along(self, direction: impl Into<Vec<f64>>) -> Self {
        Self { direction: Some(direction.into()), ..self }
    }
}

/// A way to choose the next measurements.
pub trait Strategy: Send + Sync {
    /// Identifies the strategy in messages and saved studies.
    fn name(&self) -> String;

    /// Proposes `count` points, or fewer if a finite domain runs out.
    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error>;
}

/// Builds a batch point by point. `next` sees the points so far as pending.
pub(crate) fn one_at_a_time<'a>(
    situation: &Situation<'a>,
    count: usize,
    mut next: impl FnMut(&Situation<'a>, usize) -> Result<Vec<f64>, Error>,
) -> Result<Batch, Error> {
    situation.check()?;
    let (mut situation, mut batch) = (situation.clone(), Batch::default());
    for index in 0..count {
        let x = match next(&situation, index) {
            Err(Error::Exhausted) if index > 0 => break,
            found => found?,
        };
        batch.points.extend(&x);
        let seed = situation.task_seed(crate::situation::Task::NextPoint);
        situation = situation.pending(&x, None).seed(seed);
    }
    Ok(batch)
}
