//! The outer search: which batch has the greatest knowledge gradient?

use std::sync::Arc;

use rayon::prelude::*;
use slopewise_inner_optimizers::{Domain, Stream, derive_seed};

use super::engine::{Depth, Engine};
use super::targets::Breadth;
use super::{gain, score, simulation};
use crate::ascent::{Ascent, best_of, normalize};
use crate::batch::one_at_a_time;
use crate::search::Effort;
use crate::situation::Task;
use crate::{Batch, Error, Estimator, ExpectedImprovement, Score, Situation, Strategy};

pub(super) const BREADTH: Breadth = Breadth { kept: 40, sampled: 512, careful: false };
/// Batches that are screened without any descent, and how many of them are then ascended.
const SCREENED: usize = 24;
const ASCENTS: usize = 4;
const SCREENING: Depth = Depth { starts: 1, steps: 0, tolerance: 0.0 };
const ASCENDING: Depth = Depth { starts: 1, steps: 3, tolerance: 3e-3 };
const RANKING: Depth = Depth { starts: 2, steps: 5, tolerance: 2e-3 };

/// If the best single value is worth less than this share of the greatest uncertainty nearby, gains
/// are rare events or lie in a tiny region, and a few dozen fantasies can miss them.
const FAINT: f64 = 3e-3;

type Engines<'a> = [Arc<Engine<'a>>];

pub(super) fn propose<'a>(
    engines: &Engines<'a>,
    situation: &Situation<'a>,
    count: usize,
) -> Result<Batch, Error> {
    let domain = situation.measurable()?;
    // Costs and constraints weigh each point by itself, so they rule out moving all points at once.
    let jointly = situation.cost.is_none() && situation.constraints.is_empty();
    let one_value = count == 1 && situation.slopes.is_empty() && situation.pending.is_empty();
    if count == 0 || one_value {
        return greedy(engines, situation, &domain, count);
    }
    let (mut starts, mut faint) = (Vec::new(), false);
    if jointly && domain.is_box() {
        let hints = hints(&engines[0], situation, &domain)?;
        let points =
            [hints, domain.sample(32 + 2 * count, situation.task_seed(Task::Starts))].concat();
        let ranked = ranked_alone(engines, situation, &points)?;
        starts = screened(engines, situation, &domain, &ranked, count)?;
        faint = is_faint(&engines[0], situation, ranked[0])?;
    }
    // Log EI finds such places exactly, and KG values all that EI does.
    if faint && situation.average.is_none() {
        starts.truncate(ASCENTS - 1);
        starts.push(ExpectedImprovement::new().propose(situation, count)?);
    }
    if starts.is_empty() {
        starts.push(greedy(engines, situation, &domain, count)?);
    }
    let mut stream = Stream::new(situation.task_seed(Task::Starts));
    for batch in starts.iter_mut().filter(|_| situation.chooses_direction) {
        let mut direction = vec![0.0; domain.dimension()];
        situation.slopes.iter().for_each(|(axis, _)| direction[*axis] = stream.normal());
        normalize(&mut direction);
        batch.direction = Some(direction);
    }
    let moves = jointly && (0..domain.dimension()).any(|axis| domain.is_continuous(axis));
    if !moves && !situation.chooses_direction {
        return Ok(starts.swap_remove(0));
    }

    let reach = if moves { reach(&engines[0], situation)? } else { vec![0.0; domain.dimension()] };
    // Slopes and faint gains both make the gradient noisier, which takes more and shorter steps.
    let (ascent, depth) = if faint || !situation.slopes.is_empty() {
        (Ascent { steps: 40, samples: 32, reach }, ASCENDING)
    } else {
        let reach = reach.iter().map(|reach| 1.5 * reach).collect();
        (Ascent { steps: 20, samples: 24, reach }, Depth { steps: 2, ..ASCENDING })
    };
    let estimator = simulation(engines, depth);
    let seed = situation.task_seed(Task::Ascent);
    let ascents =
        starts.par_iter().with_max_len(1).enumerate().map(|(i, start)| {
            ascent.run(&estimator, situation, start, derive_seed(seed, i as u64))
        });
    let mut finalists = ascents.collect::<Result<Vec<_>, _>>()?;
    // An ascent that sees few gains may lose its way, and a lone one has no rival, so starts then compete too.
    if faint || starts.len() == 1 {
        finalists.extend_from_slice(&starts);
    }
    let samples = if faint { 256 } else { 64 };
    Ok(best_of(&simulation(engines, RANKING), situation, finalists, samples)?
        .unwrap_or_else(|| starts.swap_remove(0)))
}

/// Whether gains are hard to see, given the best single value's log worth and its point.
fn is_faint(
    engine: &Engine<'_>,
    situation: &Situation<'_>,
    (log_worth, x): (f64, &[f64]),
) -> Result<bool, Error> {
    // Exact values make the mean's valleys so narrow that short descents miss the gains too.
    if situation.noise_variance(engine.target.posterior.model(), x)? == 0.0 {
        return Ok(true);
    }
    let beliefs = engine.target.predict_many(&engine.points)?;
    Ok(beliefs.iter().any(|belief| log_worth.exp() < FAINT * belief.sd()))
}

/// Places to measure: the promising points and some near the mean's minima, with the axes that are
/// averaged over spread out.
fn hints(
    engine: &Engine<'_>,
    situation: &Situation<'_>,
    domain: &Domain,
) -> Result<Vec<f64>, Error> {
    let leading = engine.target.dimension();
    let mut ranked: Vec<(&f64, &[f64])> =
        engine.means.iter().zip(engine.points.chunks(leading)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(b.0));
    let centres: Vec<&[f64]> = ranked.into_iter().map(|(_, x)| x).take(5).collect();
    let places: Vec<&[f64]> =
        centres.iter().copied().chain(engine.promising.chunks(leading)).collect();
    let mut hints = if leading < domain.dimension() {
        domain.sample(places.len(), situation.task_seed(Task::Starts))
    } else {
        places.concat()
    };
    hints
        .chunks_mut(domain.dimension())
        .zip(places)
        .for_each(|(x, place)| x[..leading].copy_from_slice(place));
    hints.extend(situation.hints(&centres, domain, 48)?);
    Ok(hints)
}

/// Point by point, each with the greatest exact gain for its cost.
fn greedy<'a>(
    engines: &Engines<'a>,
    situation: &Situation<'a>,
    domain: &Domain,
    count: usize,
) -> Result<Batch, Error> {
    let simple = domain.is_box() && situation.average.is_none() && situation.constraints.is_empty();
    let effort = if simple {
        Effort { samples: 32, starts: 4, iterations: 9 }
    } else {
        Effort { samples: 256, starts: 4, iterations: 20 }
    };
    // A measurement that fails teaches nothing; one that is infeasible still does.
    let failures: Vec<_> = situation
        .constraints
        .iter()
        .filter(|constraint| constraint.noise().is_none())
        .cloned()
        .collect();
    one_at_a_time(situation, count, |now, _| {
        let mut found = effort.search(
            &score(engines, now)?,
            now,
            &failures,
            hints(&engines[0], now, domain)?,
        )?;
        if now.slopes.is_empty() || now.chooses_direction || !now.constraints.is_empty() {
            return Ok(found.swap_remove(0).x);
        }
        // The exact gain counts only the value, so the best few are ranked again with their partials.
        let added = &now.pending[situation.pending.len()..];
        let (estimator, seed) = (gain(engines, ASCENDING), now.task_seed(Task::Ranking));
        let worth = |x: &[f64]| {
            let batch =
                Batch::new(added.iter().flat_map(|(x, _)| x).chain(x).copied().collect::<Vec<_>>());
            if batch.points.is_empty() {
                Ok(0.0)
            } else {
                estimator.estimate(&batch, 128, seed, None)
            }
        };
        let (before, mut best) = (worth(&[])?, (0.0, 0));
        for (i, peak) in found.iter().enumerate().take(8) {
            let gained = (worth(&peak.x)? - before) / now.cost_at(&peak.x)?;
            best = if gained > best.0 { (gained, i) } else { best };
        }
        Ok(found.swap_remove(best.1).x)
    })
}

/// `points` with the log of what each one's value alone is worth, best first.
fn ranked_alone<'a, 'b>(
    engines: &Engines<'a>,
    situation: &Situation<'a>,
    points: &'b [f64],
) -> Result<Vec<(f64, &'b [f64])>, Error> {
    let points_each = points.chunks(situation.dimension());
    let mut worths = vec![0.0; points_each.len()];
    score(engines, situation)?.values(points, &mut worths)?;
    let mut ranked: Vec<_> = worths.into_iter().zip(points_each).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(ranked)
}

/// The best few of some random batches of the points that are worth most alone.
fn screened<'a>(
    engines: &Engines<'a>,
    situation: &Situation<'a>,
    domain: &Domain,
    ranked: &[(f64, &[f64])],
    count: usize,
) -> Result<Vec<Batch>, Error> {
    let (dimension, seed) = (domain.dimension(), situation.task_seed(Task::Starts));
    let estimator = simulation(engines, SCREENING);
    let screen = |task: usize| {
        let (mut stream, mut left, mut batch) =
            (Stream::new(derive_seed(seed, task as u64)), ranked.to_vec(), Batch::default());
        while batch.points.len() < count * dimension && !left.is_empty() {
            // The cube leans toward the top of the ranking.
            let (_, x) = left.remove((stream.uniform().powi(3) * left.len() as f64) as usize);
            batch.points.extend(x);
            if !situation.allows_last(domain, &batch.points) {
                batch.points.truncate(batch.points.len() - dimension);
            }
        }
        let whole = batch.points.len() == count * dimension;
        whole.then(|| Ok((estimator.estimate(&batch, 64, seed, None)?, batch)))
    };
    let mut batches =
        (0..SCREENED).into_par_iter().filter_map(screen).collect::<Result<Vec<_>, Error>>()?;
    batches.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(batches.into_iter().take(ASCENTS).map(|(_, batch)| batch).collect())
}

/// A lengthscale, or less once the promising points have drawn together.
fn reach(engine: &Engine<'_>, situation: &Situation<'_>) -> Result<Vec<f64>, Error> {
    let (leading, mut scales) =
        (engine.target.dimension(), situation.lengthscales(&engine.target.posterior)?);
    let points: Vec<&[f64]> = engine.promising.chunks(leading).take(16).collect();
    for (axis, scale) in scales.iter_mut().enumerate().take(leading).filter(|_| !points.is_empty())
    {
        let (low, high) =
            points.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
                (low.min(x[axis]), high.max(x[axis]))
            });
        *scale = (high - low).max(0.05 * *scale).min(*scale);
    }
    Ok(scales)
}
