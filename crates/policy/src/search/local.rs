//! The steps that stay near one trial. Each finds all of its points, or none.

use slopewise_acquisition::{Batch, ExpectedImprovement, KnowledgeGradient, Strategy};
use slopewise_inner_optimizers::{Domain, Stream};
use slopewise_numerics::vector::square_distance;

use super::execute::Context;
use super::region::Region;
use super::region_steps::{Effort, Steps};
use crate::acquisition::Modelled;
use crate::diagnosis::{Focus, View};
use crate::model::Models;
use crate::model::recipe::{GLOBAL, NOISY_DESCENT, NOISY_REGION, TRUST_REGION};
use crate::problem::Error;
use crate::problem::subset::SEARCH_TRIALS;

/// The radius of a step in an empty slice, as a root mean square over the axes. Results from other
/// slices cannot say whether a step gained, so it does not adapt.
const PROJECTION_RADIUS: f64 = 0.1;
/// The ascents of a noisy step start this far from the incumbent, in the same measure.
const NOISY_SPREAD: f64 = 0.06;
/// Under noise, log EI has several peaks, and the best may be far away.
const NOISY_EFFORT: Effort =
    Effort { spread: NOISY_SPREAD, candidates: 16, ascents: 3, iterations: 40 };

/// About half the width of the box in which a local step takes the knowledge gradient.
const KG_HALF_WIDTH: f64 = 0.2;

type Found = Result<Option<Batch>, Error>;

/// Takes a local step in coordinates that have no seam near the best trial.
pub(super) fn across_seams(context: Context<'_>, step: fn(Context<'_>) -> Found) -> Found {
    let Context { view, stage, .. } = context;
    if stage.half_turn.is_none() {
        return step(context);
    }
    let turned = stage.half_turn.of(view.data);
    let Some(mut batch) = step(Context { view: View { data: &turned, ..view }, ..context })? else {
        return Ok(None);
    };
    for x in batch.points.chunks_mut(view.space.dimension()) {
        stage.half_turn.apply(x);
        view.space.domain.bounds().clamp(x);
    }
    Ok(Some(batch))
}

/// Steps around the best trial of other slices, projected into this one, on the global model.
pub(super) fn projection(context: Context<'_>) -> Found {
    let view = context.view;
    let models = Models::global(view, &GLOBAL, SEARCH_TRIALS, context.memory)?;
    let Some((_, centre)) = Modelled { view, models: &models }.best_projected(0)? else {
        return Ok(None);
    };
    let radius = PROJECTION_RADIUS * (view.space.dimension() as f64).sqrt();
    let region = Region::round(&view.space.domain, &centre, radius);
    within_region(context, &models, &Steps { region, effort: Effort::NEAR, descends: false })
}

/// Random steps, for a model to learn from.
pub(super) fn scatter(context: Context<'_>) -> Found {
    let Some(Focus { centre, radius }) = &context.stage.focus else { return Ok(None) };
    let view = context.view;
    let region = Region::round(&view.space.domain, &centre.x, *radius);
    let mut stream = Stream::new(view.seed());
    let mut points: Vec<Vec<f64>> = Vec::new();
    for _ in 0..context.count {
        match region.draw(&view.space.domain, 1.0, &mut stream) {
            Some(x) if view.data.runs_at(&x) == 0 && !points.contains(&x) => points.push(x),
            // Steps and rules can round a short step away.
            _ => return Ok(None),
        }
    }
    Ok(Some(Batch::new(points.concat())))
}

pub(super) fn descent(context: Context<'_>) -> Found {
    let Some(Focus { centre, radius }) = &context.stage.focus else { return Ok(None) };
    let models = Models::descent(context.view, centre, *radius, context.memory)?;
    let steps = downhill(context.view, &centre.x, *radius);
    within_region(context, &models, &steps)
}

pub(super) fn zoom(context: Context<'_>) -> Found {
    let Some(Focus { centre, .. }) = &context.stage.focus else { return Ok(None) };
    let Some((domain, models)) = Models::zoom(context.view, centre, context.memory)? else {
        return Ok(None);
    };
    within(Context { repeats: false, ..context }, domain, &models, &ExpectedImprovement::new())
}

pub(super) fn trust_region(context: Context<'_>) -> Found {
    let Some(Focus { centre, radius }) = &context.stage.focus else { return Ok(None) };
    let models = Models::neighbourhood(context.view, &TRUST_REGION, centre, context.memory)?;
    let lengthscales = models.objectives[0].lengthscales();
    let region = Region::shaped(&context.view.space.domain, &centre.x, *radius, &lengthscales);
    within_region(context, &models, &Steps { region, effort: Effort::NEAR, descends: false })
}

pub(super) fn noisy_descent(context: Context<'_>) -> Found {
    let Some(Focus { centre, radius }) = &context.stage.focus else { return Ok(None) };
    let view = context.view;
    let models = Models::neighbourhood(view, &NOISY_DESCENT, centre, context.memory)?;
    let Some(incumbent) = models.incumbent(view.space, &NOISY_DESCENT)? else { return Ok(None) };
    within_region(context, &models, &downhill(view, &incumbent.x, *radius))
}

/// Every other such step may cross the whole box. From a start near the incumbent, it then keeps
/// the axes that matter, and tries the ends of those that seem not to.
pub(super) fn noisy_region(context: Context<'_>) -> Found {
    let Some(Focus { centre, radius }) = &context.stage.focus else { return Ok(None) };
    let view = context.view;
    let models = Models::neighbourhood(view, &NOISY_REGION, centre, context.memory)?;
    let Some(incumbent) = models.incumbent(view.space, &NOISY_REGION)? else { return Ok(None) };
    let diagonal = (view.space.dimension() as f64).sqrt();
    let is_free = (view.data.count() / context.count).is_multiple_of(2);
    let radius = if is_free { diagonal } else { *radius };
    let effort = Effort { spread: NOISY_SPREAD / (radius / diagonal), ..NOISY_EFFORT };
    let region = Region::round(&view.space.domain, &incumbent.x, radius);
    within_region(context, &models, &Steps { region, effort, descends: false })
}

/// The knowledge gradient of the settings in a box around the best one, under all conditions. One
/// trial cannot say whether its setting gained, so the box does not adapt, and the model is global.
pub(super) fn local_kg(mut context: Context<'_>) -> Found {
    let modelled = context.modelled()?;
    let Some(centre) = modelled.best_setting(&modelled.average(0)?)? else { return Ok(None) };
    let lengthscales = &modelled.models.objectives[0].lengthscales()[..centre.len()];
    let whole = &context.view.space.domain;
    let region = Region::shaped(whole, centre, KG_HALF_WIDTH, lengthscales);
    let Some(domain) = region.bounds().and_then(|bounds| whole.narrow(&bounds)) else {
        return Ok(None);
    };
    within(context, domain, modelled.models, &KnowledgeGradient::new())
}

/// Steps in a ball, of which the first goes to the least mean unless that may be under way.
fn downhill(view: View<'_>, centre: &[f64], radius: f64) -> Steps {
    let mut pending = view.data.pending.iter();
    let is_under_way = pending.any(|trial| square_distance(&trial.x, centre).sqrt() < 2.0 * radius);
    let region = Region::ball(&view.space.domain, centre, radius);
    Steps { region, effort: Effort::NEAR, descends: !is_under_way }
}

fn within_region(context: Context<'_>, models: &Models, steps: &Steps) -> Found {
    let Some(domain) = steps.region.enclosed(&context.view.space.domain) else { return Ok(None) };
    within(context, domain, models, steps)
}

/// A strategy's batch in `domain`, unless that has too few points.
fn within(
    mut context: Context<'_>,
    domain: Domain,
    models: &Models,
    strategy: &dyn Strategy,
) -> Found {
    let region = context.view.space.within(domain);
    let modelled = Modelled { view: context.view.within(&region), models };
    match context.propose(modelled, strategy, 0) {
        Ok(batch) if batch.points.len() == context.count * region.dimension() => {
            context.report(models);
            Ok(Some(batch))
        }
        Ok(_) | Err(Error::Exhausted) => Ok(None),
        Err(error) => Err(error),
    }
}
