//! The step that runs the answer at full fidelity.

use slopewise_acquisition::Batch;
use slopewise_numerics::vector::{difference, max_distance, moved};

use crate::answer::{Answers, Basis};
use crate::diagnosis::View;
use crate::model::Memory;
use crate::problem::{Error, ROUND_TRIP};

/// A setting this near, on every axis, to one that has failed at full fidelity would most likely
/// fail too.
const NEAR_A_FAILURE: f64 = 0.01;
/// The way back to the best setting that has run in full is halved at most this often.
const HALVINGS: usize = 4;

/// The answer at full fidelity, unless a setting that is as good has run there. If the answer has
/// already gone wrong there, it is a point on the way back to the best setting that has not.
pub(super) fn step(view: View<'_>, memory: &Memory) -> Result<Option<Batch>, Error> {
    if view.data.objectives.iter().any(Vec::is_empty) {
        return Ok(None);
    }
    let answers = Answers::of(view, memory)?;
    let (answer, _) = answers.recommend(Basis::Auto)?;
    if answers.as_good_in_full(&answer)?.is_some() {
        return Ok(None);
    }
    let mut settings = vec![answer.setting];
    if let Some((safe, _)) = answers.best_in_full()? {
        let way = difference(&settings[0], &safe.setting);
        let shares = std::iter::successors(Some(0.5), |share| Some(0.5 * share)).take(HALVINGS);
        let back = shares.map(|share| moved(&safe.setting, share, &way));
        settings.extend(back.filter_map(|setting| view.space.domain.nearest(&setting)));
    }
    let open = settings.iter().find(|setting| is_open(view, setting));
    Ok(open.map(|setting| Batch::new(view.space.typical_trial(setting))))
}

/// Whether no trial at full fidelity has this setting, and none has failed near it.
fn is_open(view: View<'_>, setting: &[f64]) -> bool {
    let space = view.space;
    let is_in_full_within = |x: &[f64], distance: f64| {
        space.conditions.fidelity.as_ref().is_some_and(|fidelity| fidelity.is_full(x))
            && max_distance(space.setting(x), setting) <= distance
    };
    !view.data.tried().any(|x| is_in_full_within(x, ROUND_TRIP))
        && !view.data.failed.iter().any(|failure| is_in_full_within(&failure.x, NEAR_A_FAILURE))
}
