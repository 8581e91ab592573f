//! The step that tries a setting under the condition in which it is likeliest to crash.
//!
//! The knowledge gradient values a trial for what it teaches of the objective, and shuns the
//! conditions that may fail. So it would never learn whether its answer runs under all of them.

use slopewise_acquisition::{Batch, Constraint, TargetPosterior};
use slopewise_inner_optimizers::Objective;
use slopewise_numerics::vector::{difference, moved};

use super::execute::Context;
use crate::acquisition::Modelled;
use crate::problem::Error;

/// At most this many tried settings are looked at.
const MOST_SETTINGS: usize = 64;
/// A setting counts as safe if it has this share of the best chance to run that any has.
const SAFE: f64 = 0.9;
/// A safe setting needs no probe if it is this likely to run under every condition.
const CERTAIN: f64 = 0.97;
/// The way from the best safe setting to the best of all is looked at in this many parts.
const PARTS: usize = 16;

/// A setting under its worst condition.
struct Probe {
    x: Vec<f64>,
    /// The posterior mean of the setting's average.
    mean: f64,
    chance: f64,
}

/// The best setting that seems safe, while that is in doubt. Otherwise the better setting with the
/// most to gain, weighted by its chance to run, which closes in on the edge of the crashes.
pub(super) fn step(mut context: Context<'_>) -> Result<Option<Batch>, Error> {
    let modelled = context.modelled()?;
    let Modelled { view, models } = modelled;
    let space = view.space;
    let held = view.spread(&models.held, MOST_SETTINGS).into_iter();
    let inside = held.filter(|record| space.contains(record));
    let mut probes = at(modelled, inside.map(|record| space.setting(&record.x).to_vec()))?;
    let safest = probes.iter().map(|probe| probe.chance).fold(0.0, f64::max);
    let by_mean = |a: &&Probe, b: &&Probe| a.mean.total_cmp(&b.mean);
    let safe = probes.iter().filter(|probe| probe.chance >= SAFE * safest).min_by(by_mean);
    let (Some(safe), Some(best)) = (safe, probes.iter().min_by(by_mean)) else { return Ok(None) };
    let measurable = space.measurable()?;
    let is_open = |probe: &Probe| view.data.runs_at(&probe.x) == 0 && measurable.contains(&probe.x);
    // At a fidelity alone that is dear, and the final run will show it.
    if safe.chance < CERTAIN && is_open(safe) && !space.conditions.environment.is_empty() {
        return Ok(Some(Batch::new(safe.x.clone())));
    }
    let bar = safe.mean;
    let start = space.setting(&safe.x);
    let way = difference(space.setting(&best.x), start);
    let between = (1..PARTS).map(|part| moved(start, part as f64 / PARTS as f64, &way));
    // A crash often has one parameter as its cause, and the others can then have their best values.
    let all_but = |axis: usize| {
        let mut setting = space.setting(&best.x).to_vec();
        setting[axis] = start[axis];
        setting
    };
    let others = between.chain((0..start.len()).map(all_but));
    let between = at(modelled, others.filter_map(|setting| space.domain.nearest(&setting)))?;
    probes.extend(between);
    let gain = |probe: &Probe| (bar - probe.mean) * probe.chance;
    let open = probes.into_iter().filter(|probe| gain(probe) > 0.0 && is_open(probe));
    Ok(open.max_by(|a, b| gain(a).total_cmp(&gain(b))).map(|probe| Batch::new(probe.x)))
}

/// The probes of those `settings` that are likely to meet the measured constraints.
fn at(
    modelled: Modelled<'_>,
    settings: impl Iterator<Item = Vec<f64>>,
) -> Result<Vec<Probe>, Error> {
    let Modelled { view, models } = modelled;
    let conditions = &view.space.conditions;
    let (Some(latent), Some(measure)) = (&models.success, conditions.measure()?) else {
        return Ok(Vec::new());
    };
    let success = Constraint::succeeds(latent);
    let average = modelled.average(0)?;
    let target =
        TargetPosterior::new(&models.objectives[0].posteriors[0], average.measure.as_ref())?;
    let mean = target.mean()?;
    let mut settings: Vec<Vec<f64>> = settings.collect();
    for constraint in &modelled.constraints()?[..models.constraints.len()] {
        let target = TargetPosterior::new(constraint.posterior(), Some(&measure))?;
        let mut beliefs = target.predict_many(&settings.concat())?.into_iter();
        settings
            .retain(|_| beliefs.next().is_some_and(|belief| constraint.probability(belief) >= 0.5));
    }
    let cases = measure.representatives();
    let mut probes = Vec::new();
    for setting in settings {
        let points: Vec<Vec<f64>> =
            cases.chunks(conditions.dimension()).map(|case| [&setting, case].concat()).collect();
        let beliefs = latent.predict_many(&points.concat())?;
        let chances = beliefs.into_iter().map(|belief| success.probability(belief));
        if let Some((x, chance)) =
            points.into_iter().zip(chances).min_by(|a, b| a.1.total_cmp(&b.1))
        {
            probes.push(Probe { x, mean: mean.value(&setting), chance });
        }
    }
    Ok(probes)
}
