//! The setting to recommend for the minimum of one objective.

use slopewise_inner_optimizers::{Domain, Search};
use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::{difference, moved};

use super::beliefs::Beliefs;
use super::scorer::{CAUTION, Penalties, Scorer};
use super::{Answers, Basis, Choice};
use crate::diagnosis::noise::is_locally_noise_free;
use crate::model::Models;
use crate::problem::{Error, Noise, Record};

/// The way from the best trial to each optimum of the mean is tried in this many parts.
const PARTS: usize = 8;
/// The search for the optima of the mean starts from the best of this many points.
const SAMPLES: usize = 1024;
/// The search for the optima of the mean also starts from this many of the best trials.
const HINTS: usize = 32;
/// At most this many optima of the mean are found.
const STARTS: usize = 8;

/// A trial, and what the model holds against it.
struct Ranked<'a> {
    record: &'a Record,
    loss: f64,
}

impl Answers {
    pub(super) fn optimum(&self, basis: Basis) -> Result<Choice, Error> {
        let beliefs = Beliefs { view: self.view(), surrogate: self.recommending() };
        let space = &self.space;
        // A result that is left out is no answer, though its point may be.
        let believed = || beliefs.candidates().filter(|record| beliefs.process(0).believes(record));
        let mut trials: Vec<&Record> = believed().filter(|record| space.contains(record)).collect();
        let any_inside = !trials.is_empty();
        if !any_inside {
            trials.extend(believed());
        }
        let is_exact = self.trials_are_exact(space.best(believed()))?;
        if basis != Basis::Model && is_exact && (any_inside || basis == Basis::Evaluated) {
            let feasible = trials.iter().copied().filter(|record| record.is_feasible);
            let lesser = |best: &'_ Record, next: &'_ Record| next.value < best.value;
            if let Some(best) =
                feasible.reduce(|best, next| if lesser(best, next) { next } else { best })
            {
                return beliefs.as_measured(best);
            }
        }

        let tried: Vec<f64> =
            trials.iter().flat_map(|record| space.setting(&record.x)).copied().collect();
        let scorer = Scorer::new(beliefs)?.demanding_the_safety_of(&tried)?;
        let mut ranked = Vec::new();
        for (record, (loss, penalties)) in
            trials.into_iter().zip(losses(&scorer, &tried, basis.caution())?)
        {
            let failing = if space.shows_success(&record.x) { 0.0 } else { penalties.failing };
            ranked.push(Ranked { record, loss: loss + failing });
        }
        sort_by(&mut ranked, |a, b| a.loss.total_cmp(&b.loss));
        let best = ranked.first().ok_or(Error::NoResults)?.record;
        match basis {
            // No trial is feasible, so this one is the nearest to being so.
            Basis::Auto | Basis::Evaluated if is_exact && any_inside => beliefs.as_measured(best),
            Basis::Evaluated => beliefs.as_predicted(space.setting(&best.x), Some(best)),
            Basis::Auto if any_inside => beliefs.cautious(&scorer, &ranked),
            Basis::Auto | Basis::Model => {
                beliefs.as_predicted(&beliefs.optima(&scorer, &ranked)?[0], None)
            }
        }
    }

    /// Whether the results of trials near the `best` are the truth about their settings. A rough
    /// function can look noisy as a whole, and still be exact there.
    fn trials_are_exact(&self, best: Option<&Record>) -> Result<bool, Error> {
        if self.local.is_some() || !self.beliefs().constraints_are_exact() {
            return Ok(false);
        }
        let view = self.view();
        Ok(match best {
            _ if self.global.models.look_exact() => true,
            None => false,
            Some(best) if view.space.is_high_dimensional() => {
                is_locally_noise_free(view.space, view.series(0), best)
            }
            Some(best) => Models::zoom(view, best, &self.memory)?.is_some(),
        })
    }
}

/// The loss of each setting if it is known to run, and its penalties.
fn losses(
    scorer: &Scorer<'_>,
    settings: &[f64],
    caution: f64,
) -> Result<Vec<(f64, Penalties)>, Error> {
    let both = scorer.beliefs(0, settings)?.into_iter().zip(scorer.penalties(settings)?);
    let loss = |(belief, penalties): (slopewise_gp_core::Belief, Penalties)| {
        (belief.mean + caution * belief.sd() + penalties.infeasible, penalties)
    };
    Ok(both.map(loss).collect())
}

impl Beliefs<'_> {
    /// Optima of the posterior mean among points that are likely to be feasible, best first.
    fn optima(self, scorer: &Scorer<'_>, ranked: &[Ranked<'_>]) -> Result<Vec<Vec<f64>>, Error> {
        let space = self.view.space;
        let best = ranked.iter().take(HINTS);
        let hints: Vec<f64> =
            best.flat_map(|trial| space.setting(&trial.record.x)).copied().collect();
        let search = Search::new(self.view.definition.seed).samples(SAMPLES).starts(STARTS);
        let found = search.hints(hints).minimize(scorer, &space.domain)?;
        Ok(found.into_iter().map(|minimum| minimum.x).collect())
    }

    /// The best of the best trial and the points on the way from it to each optimum of the mean.
    fn cautious(self, scorer: &Scorer<'_>, ranked: &[Ranked<'_>]) -> Result<Choice, Error> {
        let space = self.view.space;
        let start = space.setting(&ranked[0].record.x);
        let mut points = Vec::new();
        for optimum in self.optima(scorer, ranked)? {
            points.extend(on_the_way(&space.domain, start, optimum));
        }
        let mut best = (ranked[0].loss, start);
        for ((loss, penalties), x) in
            losses(scorer, &points.concat(), CAUTION)?.into_iter().zip(&points)
        {
            if loss + penalties.failing < best.0 {
                best = (loss + penalties.failing, x);
            }
        }
        // With several conditions, a trial measures only one part of the objective.
        let tried = ranked.iter().map(|trial| trial.record).find(|record| record.x == best.1);
        self.as_predicted(best.1, tried)
    }

    fn as_predicted(self, setting: &[f64], record: Option<&Record>) -> Result<Choice, Error> {
        let prediction = self.predict(setting)?.remove(0);
        Ok(self.choice(setting.to_vec(), record.map(|record| record.trial), prediction))
    }

    fn as_measured(self, record: &Record) -> Result<Choice, Error> {
        let mut choice = self.as_predicted(&record.x, Some(record))?;
        let noise = self.view.series(0).quality.noise;
        if record.noise.is_none() && matches!(noise, Noise::Exact | Noise::Learned) {
            self.take_value(&mut choice, 0, record.value);
        }
        self.take_constraints(&mut choice, record);
        Ok(choice)
    }
}

/// Points of the domain at even steps after `start`, of which `end` is the last.
pub(super) fn on_the_way(domain: &Domain, start: &[f64], end: Vec<f64>) -> Vec<Vec<f64>> {
    let way = difference(&end, start);
    let between = (1..PARTS).map(|part| moved(start, part as f64 / PARTS as f64, &way));
    between.filter_map(|x| domain.nearest(&x)).chain([end]).collect()
}
