//! The outer search: which batch has the greatest knowledge gradient?

use rayon::prelude::*;
use slopewise_gp_core::Posterior;
use slopewise_inner_optimizers::{Domain, Minimum};
use slopewise_numerics::random::{Stream, derive_seed};

use super::Engines;
use super::fantasies::Depth;
use super::schedule::Schedule;
use super::scope::Breadth;
use super::single::Refinement;
use crate::search::ascent::{Ascent, best_few, best_of, normalize};
use crate::search::one_at_a_time;
use crate::search::point::Effort;
use crate::situation::{HINTED_CENTRES, Task, lowest_first};
use crate::{Batch, Constraint, Error, Estimator, ExpectedImprovement, Score, Situation, Strategy};

const BREADTH: Breadth = Breadth { kept: 40, sampled: 512, careful: false };
/// Fewer observations than this give the mean few basins, which fewer points cover.
const FEW_ROWS: usize = 100;
const NARROW_BREADTH: Breadth = Breadth { kept: 24, sampled: 256, ..BREADTH };

/// Places to measure near the mean's minima.
const HINTS: usize = 32;
/// Space-filling places that a batch's points are drawn from as well, beside two for each point.
const SPACE_FILLING: usize = 32;
const SCREENING: Depth = Depth { starts: 1, steps: 0, tolerance: 0.0 };
/// The fantasies on which ascents are compared between rounds.
const HALVING_SAMPLES: usize = 64;
const RANKING: Depth = Depth { starts: 2, steps: 4, tolerance: 2e-3 };

/// If the best single value's knowledge gradient is less than this share of the greatest
/// uncertainty nearby, gains are rare events or lie in a tiny region, and a few dozen fantasies can
/// miss them.
const RARE_GAIN: f64 = 3e-3;

/// An ascent reaches as far as this many of the promising points are spread, but at least this
/// share of a lengthscale.
const SPREAD_POINTS: usize = 16;
const LEAST_REACH: f64 = 0.05;

/// The search for one point. In a plain box the hints have done most of it, and a few iterations
/// show which start leads highest. Only that one goes on.
const PLAIN_EFFORT: Effort = Effort { samples: 16, starts: 6, iterations: 3 };
const FINAL_EFFORT: Effort = Effort { samples: 1, starts: 1, iterations: 5 };
/// Two refinements may differ by this much in log KG at one place.
const SAME_PEAK: f64 = 0.01;
const FULL_EFFORT: Effort = Effort { samples: 256, starts: 4, iterations: 20 };
/// How many of a search's peaks are ranked again with their partials, on how many fantasies.
const RERANKED: usize = 8;
const RERANKING_SAMPLES: usize = 128;

/// How many points a proposal keeps as the starts of descents.
pub(super) fn breadth(situation: &Situation<'_>) -> Breadth {
    let has_few_rows = |posterior: &Posterior| posterior.weights().len() < FEW_ROWS;
    if situation.posteriors.iter().all(has_few_rows) { NARROW_BREADTH } else { BREADTH }
}

/// A place to measure, with the log knowledge gradient of its value alone.
#[derive(Clone, Copy)]
struct Place<'a> {
    x: &'a [f64],
    log_gain: f64,
}

/// The batches from which ascents start, and how those are to go.
struct Starts {
    batches: Vec<Batch>,
    schedule: Schedule,
}

pub(super) struct Proposal<'a, 'b> {
    engines: &'b Engines<'a>,
    situation: &'b Situation<'a>,
    /// Where measurements may be placed.
    domain: Domain,
    count: usize,
}

impl<'a, 'b> Proposal<'a, 'b> {
    pub(super) fn new(
        engines: &'b Engines<'a>,
        situation: &'b Situation<'a>,
        count: usize,
    ) -> Result<Self, Error> {
        Ok(Self { engines, situation, domain: situation.measurable()?, count })
    }

    /// One of the search's counts, at the effort that was asked for.
    fn scaled(&self, usual: usize) -> usize {
        self.engines.effort.count(usual)
    }

    pub(super) fn search(&self) -> Result<Batch, Error> {
        let situation = self.situation;
        let is_one_value =
            self.count == 1 && situation.slopes.is_empty() && situation.pending.is_empty();
        if self.count == 0 || is_one_value {
            return self.greedy();
        }
        let in_plain_box = situation.weighs_points_alike() && self.domain.is_box();
        let mut starts = if in_plain_box {
            self.screened_starts()?
        } else {
            Starts { batches: Vec::new(), schedule: self.schedule(false) }
        };
        if starts.batches.is_empty() {
            starts.batches.push(self.greedy()?);
        }
        if situation.chooses_direction {
            self.draw_directions(&mut starts.batches);
        } else if !situation.moves_jointly(&self.domain) {
            return Ok(starts.batches.swap_remove(0));
        }
        self.ascend(starts)
    }

    fn screened_starts(&self) -> Result<Starts, Error> {
        let mut points = self.hints(self.situation)?;
        let seed = self.situation.task_seed(Task::Starts);
        points.extend(self.domain.sample(self.scaled(SPACE_FILLING) + 2 * self.count, seed));
        let places = self.ranked_alone(&points)?;
        let gains_are_rare = self.gains_are_rare(places[0])?;
        let schedule = self.schedule(gains_are_rare);
        let mut batches = self.screen(&places, &schedule)?;
        // Log EI finds such places exactly, and KG values all that EI does.
        if gains_are_rare && self.situation.average.is_none() {
            batches.truncate(self.scaled(schedule.rounds[0].ascents) - 1);
            batches.push(ExpectedImprovement::new().propose(self.situation, self.count)?);
        }
        Ok(Starts { batches, schedule })
    }

    fn schedule(&self, gains_are_rare: bool) -> Schedule {
        if gains_are_rare {
            Schedule::RARE_GAINS
        } else if self.situation.chooses_direction {
            Schedule::ONE_SLOPE
        } else if !self.situation.slopes.is_empty() {
            Schedule::PARTIALS
        } else if self.has_many_rows() {
            Schedule::MANY_ROWS
        } else {
            Schedule::VALUES
        }
    }

    /// Whether a batch of values alone takes [`Schedule::MANY_ROWS`].
    fn has_many_rows(&self) -> bool {
        self.situation.slopes.is_empty() && self.engines.first().target.has_slow_solves()
    }

    fn draw_directions(&self, batches: &mut [Batch]) {
        let mut stream = Stream::new(self.situation.task_seed(Task::Starts));
        for batch in batches {
            let mut direction = vec![0.0; self.domain.dimension()];
            for axis in self.situation.slope_axes() {
                direction[axis] = stream.normal();
            }
            normalize(&mut direction);
            batch.direction = Some(direction);
        }
    }

    /// Ascends from each start, and picks the best on fresh fantasies.
    fn ascend(&self, starts: Starts) -> Result<Batch, Error> {
        let Starts { mut batches, schedule } = starts;
        let situation = self.situation;
        let reach = self.reach();
        let estimator = self.engines.simulation(schedule.depth);
        let mut seed = situation.task_seed(Task::Ascent);
        let mut finalists = batches.clone();
        for round in schedule.rounds {
            let survivors = best_few(
                &estimator,
                finalists,
                self.scaled(round.ascents),
                self.scaled(HALVING_SAMPLES),
                seed,
            )?;
            let reach = reach.iter().map(|reach| round.stride * reach).collect();
            let ascent = Ascent {
                steps: self.scaled(round.steps),
                samples: self.scaled(round.samples),
                reach,
            };
            let run =
                |(i, start)| ascent.run(&estimator, situation, start, derive_seed(seed, i as u64));
            let ascents = survivors.par_iter().with_max_len(1).enumerate().map(run);
            finalists = ascents.collect::<Result<_, _>>()?;
            seed = derive_seed(seed, round.ascents as u64);
        }
        // A lone ascent has no rival but its start.
        if schedule.starts_compete || batches.len() == 1 {
            finalists.extend_from_slice(&batches);
        }
        let ranking = self.engines.simulation(RANKING);
        let best = best_of(&ranking, situation, finalists, self.scaled(schedule.ranking_samples))?;
        Ok(best.unwrap_or_else(|| batches.swap_remove(0)))
    }

    /// Whether gains are hard to see, given the best single value.
    fn gains_are_rare(&self, best: Place<'_>) -> Result<bool, Error> {
        let engine = self.engines.first();
        // Exact values make the mean's valleys so narrow that short descents miss the gains too.
        if self.situation.noise_variance(engine.target.posterior.model(), best.x)? == 0.0 {
            return Ok(true);
        }
        if self.has_many_rows() {
            return Ok(false);
        }
        let beliefs = engine.target.predict_many(&engine.points)?;
        Ok(beliefs.iter().any(|belief| best.log_gain.exp() < RARE_GAIN * belief.sd()))
    }

    /// Places to measure: the promising points and some near the mean's minima, with the axes that
    /// are averaged over spread out. `now` gives the seeds.
    fn hints(&self, now: &Situation<'_>) -> Result<Vec<f64>, Error> {
        let engine = self.engines.first();
        let leading = engine.target.dimension();
        let mut centres =
            lowest_first(engine.means.iter().copied().zip(engine.points.chunks(leading)));
        centres.truncate(HINTED_CENTRES);
        let places: Vec<&[f64]> =
            centres.iter().copied().chain(engine.promising.chunks(leading)).collect();
        let mut hints = if leading < self.domain.dimension() {
            self.domain.sample(places.len(), now.task_seed(Task::Starts))
        } else {
            places.concat()
        };
        for (x, place) in hints.chunks_mut(self.domain.dimension()).zip(places) {
            x[..leading].copy_from_slice(place);
        }
        hints.extend(now.hints(&centres, &self.domain, self.scaled(HINTS))?);
        Ok(hints)
    }

    /// A batch that is built point by point, each with the greatest exact gain for its cost.
    fn greedy(&self) -> Result<Batch, Error> {
        let situation = self.situation;
        // A measurement that fails teaches nothing; one that is infeasible still does.
        let mut failures = situation.constraints.clone();
        failures.retain(|constraint| constraint.noise().is_none());
        // The exact gain counts only the value, so the best few are ranked again with their partials.
        let reranks = !situation.slopes.is_empty()
            && !situation.chooses_direction
            && situation.constraints.is_empty();
        one_at_a_time(situation, self.count, |now, _| {
            let mut peaks = self.peaks(now, &failures)?;
            let best = if reranks { self.best_with_partials(now, &peaks)? } else { 0 };
            Ok(peaks.swap_remove(best).x)
        })
    }

    /// The best places for one more value, best first.
    fn peaks(
        &self,
        now: &Situation<'a>,
        failures: &[Constraint<'_>],
    ) -> Result<Vec<Minimum>, Error> {
        let is_plain = self.domain.is_box() && now.average.is_none() && now.constraints.is_empty();
        let effort = self.engines.effort;
        let hints = self.hints(now)?;
        let fine = self.engines.score(now, Refinement::FINE)?;
        if !is_plain {
            return effort.search(FULL_EFFORT).search(&fine, now, failures, hints);
        }
        // With anything pending, nothing is refined.
        let rough = now
            .pending
            .is_empty()
            .then(|| self.engines.score(now, Refinement::ROUGH))
            .transpose()?;
        let mut peaks = effort.search(PLAIN_EFFORT).search(
            rough.as_ref().unwrap_or(&fine),
            now,
            failures,
            hints,
        )?;
        let further = effort
            .search(FINAL_EFFORT)
            .search(&fine, now, failures, peaks[0].x.clone())?
            .swap_remove(0);
        if further.value < peaks[0].value + SAME_PEAK {
            peaks[0] = further;
        }
        Ok(peaks)
    }

    /// The index of the peak that adds most for its cost to the points chosen so far.
    fn best_with_partials(&self, now: &Situation<'_>, peaks: &[Minimum]) -> Result<usize, Error> {
        let chosen = now.pending_points().split_off(self.situation.pending_points().len());
        let estimator = self.engines.gain(Schedule::ONE_SLOPE.depth);
        let seed = now.task_seed(Task::Ranking);
        let gain_of = |points: Vec<f64>| {
            estimator.estimate(&Batch::new(points), self.scaled(RERANKING_SAMPLES), seed, None)
        };
        let before = if chosen.is_empty() { 0.0 } else { gain_of(chosen.clone())? };
        let mut best = 0;
        let mut most = 0.0;
        for (index, peak) in peaks.iter().enumerate().take(self.scaled(RERANKED)) {
            let gained =
                (gain_of([&chosen[..], &peak.x].concat())? - before) / now.cost_at(&peak.x)?;
            if gained > most {
                best = index;
                most = gained;
            }
        }
        Ok(best)
    }

    /// `points`, best first.
    fn ranked_alone<'c>(&self, points: &'c [f64]) -> Result<Vec<Place<'c>>, Error> {
        let each = points.chunks(self.domain.dimension());
        let mut log_gains = vec![0.0; each.len()];
        self.engines.score(self.situation, Refinement::ROUGH)?.values(points, &mut log_gains)?;
        Ok(lowest_first(
            each.zip(log_gains).map(|(x, log_gain)| (-log_gain, Place { x, log_gain })),
        ))
    }

    /// The best few of some random batches of the `places`.
    fn screen(&self, places: &[Place<'_>], schedule: &Schedule) -> Result<Vec<Batch>, Error> {
        let seed = self.situation.task_seed(Task::Starts);
        let estimator = self.engines.simulation(SCREENING);
        let screen = |task: usize| {
            let batch = self.random_batch(places, derive_seed(seed, task as u64))?;
            let gain =
                estimator.estimate(&batch, self.scaled(schedule.screening_samples), seed, None);
            Some(gain.map(|gain| (-gain, batch)))
        };
        let screened = (0..self.scaled(schedule.screened))
            .into_par_iter()
            .filter_map(screen)
            .collect::<Result<Vec<_>, _>>()?;
        let mut batches = lowest_first(screened.into_iter());
        batches.truncate(self.scaled(schedule.rounds[0].ascents));
        Ok(batches)
    }

    /// A random batch of the `places`, unless too few of them may be proposed together.
    fn random_batch(&self, places: &[Place<'_>], seed: u64) -> Option<Batch> {
        let dimension = self.domain.dimension();
        let mut stream = Stream::new(seed);
        let mut left = places.to_vec();
        let mut points = Vec::new();
        while points.len() < self.count * dimension {
            if left.is_empty() {
                return None;
            }
            // Cubing a uniform draw favours the best-ranked places.
            let rank = (stream.uniform().powi(3) * left.len() as f64) as usize;
            points.extend(left.remove(rank).x);
            if !self.situation.allows_last(&self.domain, &points) {
                points.truncate(points.len() - dimension);
            }
        }
        Some(Batch::new(points))
    }

    /// How far an ascent may move along each axis: a lengthscale, or less once the promising points
    /// have drawn together.
    fn reach(&self) -> Vec<f64> {
        if !self.situation.moves_jointly(&self.domain) {
            return vec![0.0; self.domain.dimension()];
        }
        let engine = self.engines.first();
        let leading = engine.target.dimension();
        let mut scales = engine.scales.lengthscales.clone();
        if engine.promising.is_empty() {
            return scales;
        }
        for (axis, scale) in scales.iter_mut().enumerate().take(leading) {
            let coordinates =
                || engine.promising.chunks(leading).take(SPREAD_POINTS).map(|x| x[axis]);
            let spread = coordinates().fold(f64::NEG_INFINITY, f64::max)
                - coordinates().fold(f64::INFINITY, f64::min);
            *scale = spread.max(LEAST_REACH * *scale).min(*scale);
        }
        scales
    }
}
