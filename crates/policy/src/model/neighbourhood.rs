//! Models of one trial's neighbours alone.
//!
//! One stationary model of the whole space cannot resolve the last digits of an optimum: its scale
//! is set by the worst values, and its lengthscales by the far ones.

use slopewise_inner_optimizers::{Bounds, Domain, Objective};
use slopewise_numerics::vector::square_distance;

use super::kernel::Axes;
use super::observations::isotropic_trials;
use super::recipe::{DESCENT, Metric, Nugget, Recipe, Rows, ZOOM};
use super::subject::Subject;
use super::{Memory, Models, Trials, classifier, descent, fit_objective, refits};
use crate::diagnosis::noise::LOCALLY_NEGLIGIBLE;
use crate::diagnosis::{RECENT, View, good_region};
use crate::problem::subset::{self, LEAST_RADIUS, SEARCH_TRIALS};
use crate::problem::{Error, Failure, Record, Space, median};

/// A neighbourhood in many dimensions has at least this many trials, and at most that many.
const TRIALS: (usize, usize) = (20, 400);
/// Derivatives do not take a neighbourhood past this many rows.
pub(super) const MOST_ROWS: usize = 700;
/// The half-width of a zoom's box, over the median distance of its trials along one axis.
const ZOOM_WIDTH: f64 = 0.6;

impl Rows {
    /// How many trials a model around `centre` holds.
    fn count(self, space: &Space, centre: &Record) -> usize {
        /// A zoom has this many trials beyond those that its quadratic needs.
        const SPARE: usize = 4;
        match self {
            Self::Spread | Self::SpreadValues => SEARCH_TRIALS,
            // Two and a half rows for each term of a quadratic, or for four terms an axis if that is fewer.
            Self::Quadratic => {
                let real = space.real_axes_at(&centre.x).len();
                let terms = ((real + 1) * (real + 2) / 2).min(4 * real);
                5 * terms / 2 / centre.rows() + SPARE
            }
            Self::ForEachAxis(each) => {
                (each * space.dimension()).min(MOST_ROWS / centre.rows()).clamp(TRIALS.0, TRIALS.1)
            }
            Self::Rotated => isotropic_trials(space.dimension(), MOST_ROWS),
            Self::Gradients(most) => (2 * space.real_axes().len() + 5).min(most),
        }
    }
}

impl Models {
    /// A small box around `centre` and its models, if there are enough trials for one and their
    /// values look exact.
    pub(crate) fn zoom(
        view: View<'_>,
        centre: &Record,
        memory: &Memory,
    ) -> Result<Option<(Domain, Self)>, Error> {
        let space = view.space;
        let series = view.series(0);
        let Some((domain, near)) = zoom_box(space, series.records, centre)? else {
            return Ok(None);
        };
        let axes = Axes::new(&view.definition.space, &domain);
        let subject = Subject::objective(view, &ZOOM, &axes, series.quality);
        if !view.has_local_models() || classifier::is_pass_or_fail(&subject, series.records) {
            return Ok(None);
        }
        let held = subset::cloned(&near);
        let objective = fit_objective(view, &ZOOM, &subject, held.clone(), held.clone(), memory)?;
        if objective.relative_noise >= LOCALLY_NEGLIGIBLE {
            return Ok(None);
        }
        let failed = failures_near(view, centre, &held, None);
        let trials = Trials { training: held.clone(), held, failed };
        Ok(Some((domain, Self::beside(vec![objective], view, &ZOOM, &axes, trials, memory)?)))
    }

    /// The models of a descent on exact gradients, for a step of at most `radius` from `centre`.
    pub(crate) fn descent(
        view: View<'_>,
        centre: &Record,
        radius: f64,
        memory: &Memory,
    ) -> Result<Self, Error> {
        let space = view.space;
        let series = view.series(0);
        let sloped = subset::with_gradients(space, series.records, centre);
        let near = subset::nearest(sloped, &centre.x, DESCENT.rows.count(space, centre));
        let held = descent::within_reach(space, near, centre, radius);
        let axes = Axes::new(&view.definition.space, &view.definition.space.domain);
        let subject = Subject::objective(view, &DESCENT, &axes, series.quality);
        let objective = descent::fit(&DESCENT, &subject, &held, centre, radius)?;
        let failed = failures_near(view, centre, &held, Some(radius));
        let training = held.iter().map(Record::value_alone).collect();
        let trials = Trials { training, held, failed };
        Self::beside(vec![objective], view, &DESCENT, &axes, trials, memory)
    }

    /// Models of the trials nearest to `centre`, in many dimensions. The fit is of the neighbourhood
    /// as it was around an earlier centre, so that it need not be made anew at every step.
    pub(crate) fn neighbourhood(
        view: View<'_>,
        recipe: &Recipe,
        centre: &Record,
        memory: &Memory,
    ) -> Result<Self, Error> {
        let space = view.space;
        let series = view.series(0);
        let count = recipe.rows.count(space, centre);
        let held = subset::cloned(&subset::nearest(series.records, &centre.x, count));
        let older = refits::training(space, series.records, count);
        let earlier = match recipe.nugget {
            Nugget::None => space.best(older.iter().filter(|of| subset::share_a_basin(of, centre))),
            _ => good_region(space, older),
        };
        let training = match earlier {
            Some(earlier) => subset::cloned(&subset::nearest(older, &earlier.x, count)),
            None => held.clone(),
        };
        let axes = Axes::new(&view.definition.space, &view.definition.space.domain);
        let subject = Subject::objective(view, recipe, &axes, series.quality);
        let objective =
            fit_objective(view, recipe, &subject, held.clone(), training.clone(), memory)?;
        let failed = failures_near(view, centre, &held, None);
        Self::beside(
            vec![objective],
            view,
            recipe,
            &axes,
            Trials { held, training, failed },
            memory,
        )
    }

    /// The best of a neighbourhood's eligible trials, by posterior mean. In a descent on noisy
    /// gradients, an older trial must be better by the noise of a value: it may just have been lucky.
    pub(crate) fn incumbent(
        &self,
        space: &Space,
        recipe: &Recipe,
    ) -> Result<Option<&Record>, Error> {
        let process = &self.objectives[0];
        let mean = process.posteriors[0].mean()?;
        let is_descent = recipe.metric == Metric::Isotropic;
        let first_recent = if is_descent { self.held.len().saturating_sub(RECENT) } else { 0 };
        let held = self.held.iter().enumerate();
        let eligible =
            held.filter(|(_, record)| space.is_eligible(record) && process.believes(record));
        let losses = eligible.map(|(index, record)| {
            let handicap = if index < first_recent { process.relative_noise } else { 0.0 };
            (mean.value(&record.x) + handicap, record)
        });
        Ok(losses.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, record)| record))
    }
}

/// The box of a zoom around `centre`, and the trials that its model holds, if there are enough.
fn zoom_box<'a>(
    space: &'a Space,
    records: &'a [Record],
    centre: &'a Record,
) -> Result<Option<(Domain, Vec<&'a Record>)>, Error> {
    let real = space.real_axes_at(&centre.x).len();
    if real == 0 {
        return Ok(None);
    }
    let wanted = ZOOM.rows.count(space, centre);
    let near = subset::nearest(subset::alike(space, records, centre), &centre.x, wanted);
    let middle = median(near.iter().map(|record| square_distance(&record.x, &centre.x)));
    let radius = ZOOM_WIDTH * (middle.unwrap_or(0.0) / real as f64).sqrt();
    if near.len() < wanted || radius <= LEAST_RADIUS {
        return Ok(None);
    }
    let ends = |(axis, &x): (usize, &f64)| {
        if space.domain.is_continuous(axis) { (x - radius, x + radius) } else { (x, x) }
    };
    let region = Bounds::new(&centre.x.iter().enumerate().map(ends).collect::<Vec<_>>())?;
    Ok(space.domain.shrink(&region).map(|domain| (domain, near)))
}

/// The failures up to twice as far from `centre` as the `held` trials are, or as a `step` may go.
fn failures_near(
    view: View<'_>,
    centre: &Record,
    held: &[Record],
    step: Option<f64>,
) -> Vec<Failure> {
    let square = |x: &[f64]| square_distance(x, &centre.x);
    let holds_all = step.is_none() && held.len() == view.series(0).records.len();
    let squares = held.iter().map(|record| square(&record.x));
    let farthest = squares.fold(step.map_or(0.0, |step| step * step), f64::max);
    let is_near = |failure: &&Failure| holds_all || square(&failure.x) <= 4.0 * farthest;
    view.data.failed.iter().filter(is_near).cloned().collect()
}
