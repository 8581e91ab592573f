//! Which settings to recommend.

use slopewise_inner_optimizers::{Domain, Search};
use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::{difference, moved};

use super::beliefs::Beliefs;
use super::targets::{Targets, Verdict};
use crate::problem::{Measured, NoiseModel, Problem, Record, Scope};
use crate::{Basis, Error, Estimate, Prediction};

/// Points are compared by their posterior mean plus this many standard deviations, so that a good
/// trial is only left for an untried point on evidence.
pub(super) const CAUTION: f64 = 1.0;
/// The way from the best trial to each optimum of the mean is tried in this many parts.
const PARTS: usize = 8;
/// The search for those optima also starts from this many of the best trials.
const HINTS: usize = 32;

pub(crate) struct Choice {
    pub(crate) parameters: Vec<f64>,
    /// The trial, if it is an evaluated point.
    pub(crate) trial: Option<u64>,
    pub(crate) belief: Prediction,
    pub(crate) found_feasible: bool,
}

/// A trial, and what the model holds against it.
struct Ranked<'a> {
    record: &'a Record,
    loss: f64,
}

impl Beliefs {
    pub(super) fn recommend(&self, basis: Basis) -> Result<Choice, Error> {
        let problem = &self.problem;
        // An outlier is no answer, though its point may be.
        let believed =
            || problem.records.iter().filter(|record| self.models.objective.believes(record));
        let mut trials: Vec<&Record> =
            believed().filter(|record| problem.domain.contains(self.parameters(record))).collect();
        let any_inside = !trials.is_empty();
        if !any_inside {
            trials.extend(believed());
        }
        let is_exact = self.trials_are_exact(problem.best_of(believed()))?;
        if basis != Basis::Model && is_exact && (any_inside || basis == Basis::Evaluated) {
            let feasible = trials.iter().copied().filter(|record| problem.is_feasible(record));
            if let Some(best) =
                feasible.reduce(|best, next| if next.value < best.value { next } else { best })
            {
                return self.as_measured(best);
            }
        }

        let tried: Vec<f64> =
            trials.iter().flat_map(|record| self.parameters(record)).copied().collect();
        let targets = Targets::new(problem, &self.models)?.demanding_the_safety_of(&tried)?;
        let caution = if basis == Basis::Auto { CAUTION } else { 0.0 };
        let losses =
            self.verdicts(&targets, &tried)?.into_iter().map(|verdict| verdict.loss(caution));
        let mut ranked: Vec<Ranked<'_>> =
            trials.into_iter().zip(losses).map(|(record, loss)| Ranked { record, loss }).collect();
        sort_by(&mut ranked, |a, b| a.loss.total_cmp(&b.loss));
        let best = ranked.first().ok_or(Error::NoResults)?;
        match basis {
            // No trial is feasible, so this one is the nearest to being so.
            Basis::Auto | Basis::Evaluated if is_exact && any_inside => {
                self.as_measured(best.record)
            }
            Basis::Evaluated => {
                self.as_predicted(self.parameters(best.record).to_vec(), Some(best.record))
            }
            Basis::Auto if any_inside => self.cautious(&targets, &ranked),
            Basis::Auto | Basis::Model => {
                self.as_predicted(self.optima(&targets, &ranked)?.swap_remove(0), None)
            }
        }
    }

    pub(super) fn verdicts(
        &self,
        targets: &Targets<'_>,
        points: &[f64],
    ) -> Result<Vec<Verdict>, Error> {
        let mut verdicts = targets.verdicts(points)?;
        for (verdict, x) in verdicts.iter_mut().zip(points.chunks(self.problem.domain.dimension()))
        {
            verdict.objective = self.with_own_part(x, verdict.objective);
        }
        Ok(verdicts)
    }

    fn parameters<'a>(&self, record: &'a Record) -> &'a [f64] {
        &record.x[..self.problem.domain.dimension()]
    }

    /// Whether a trial's own results are the truth about its settings.
    fn trials_are_exact(&self, best: Option<&Record>) -> Result<bool, Error> {
        let problem = &self.problem;
        let models = &self.models;
        if problem.is_indirect()
            || problem.scope != Scope::Whole
            || !models.constraints_are_exact(problem)?
        {
            return Ok(false);
        }
        best.map_or(Ok(models.is_exact(problem)), |best| models.is_exact_near(problem, best))
    }

    /// Optima of the posterior mean among points that are likely to be feasible, best first.
    fn optima(&self, targets: &Targets<'_>, ranked: &[Ranked<'_>]) -> Result<Vec<Vec<f64>>, Error> {
        let hints: Vec<f64> = ranked
            .iter()
            .take(HINTS)
            .flat_map(|own| self.parameters(own.record))
            .copied()
            .collect();
        let search = Search::new(self.problem.seed).samples(1024).starts(8).hints(hints);
        let found = search.minimize(targets, &self.problem.domain)?;
        Ok(found.into_iter().map(|minimum| minimum.x).collect())
    }

    /// The best of the best trial and the points on the way from it to each optimum of the mean.
    fn cautious(&self, targets: &Targets<'_>, ranked: &[Ranked<'_>]) -> Result<Choice, Error> {
        let domain = &self.problem.domain;
        let start = self.parameters(ranked[0].record);
        let mut points = Vec::new();
        for optimum in self.optima(targets, ranked)? {
            points.extend(on_the_way(domain, start, optimum));
        }
        let mut best = (ranked[0].loss, start);
        for (verdict, x) in self.verdicts(targets, &points.concat())?.into_iter().zip(&points) {
            let loss = verdict.loss(CAUTION) + verdict.failing;
            if loss < best.0 {
                best = (loss, x);
            }
        }
        // With an environment, a trial measures only one part of the objective.
        let tried = ranked.iter().map(|own| own.record).find(|record| record.x == best.1);
        self.as_predicted(best.1.to_vec(), tried)
    }

    fn as_predicted(&self, parameters: Vec<f64>, record: Option<&Record>) -> Result<Choice, Error> {
        let belief = self.predict(&parameters)?.remove(0);
        Ok(Choice::predicted(&self.problem, parameters, record, belief))
    }

    fn as_measured(&self, record: &Record) -> Result<Choice, Error> {
        let problem = &self.problem;
        let mut choice = self.as_predicted(record.x.clone(), Some(record))?;
        if record.noise.is_none()
            && matches!(problem.noise, NoiseModel::Exact | NoiseModel::Learned)
        {
            let estimate = self.estimate_from(record.value, &choice.belief.objectives[0]);
            choice.belief.mean = estimate.mean;
            choice.belief.objectives[0] = estimate;
        }
        choice.take_constraints(problem, record);
        Ok(choice)
    }
}

/// Points of the domain at even steps after `start`, of which `end` is the last.
pub(super) fn on_the_way(domain: &Domain, start: &[f64], end: Vec<f64>) -> Vec<Vec<f64>> {
    let way = difference(&end, start);
    let between = (1..PARTS).map(|part| moved(start, part as f64 / PARTS as f64, &way));
    between.filter_map(|x| domain.nearest(&x)).chain([end]).collect()
}

impl Choice {
    pub(super) fn predicted(
        problem: &Problem,
        parameters: Vec<f64>,
        record: Option<&Record>,
        belief: Prediction,
    ) -> Self {
        // Failures that strike at random lower the chance, but make nothing infeasible.
        let holds =
            |(estimate, own): (&Estimate, &Measured)| (own.low..=own.high).contains(&estimate.mean);
        let found_feasible = belief.feasibility >= 0.5
            || belief.constraints.iter().zip(&problem.constraints).all(holds);
        Self { parameters, trial: record.map(|record| record.trial), belief, found_feasible }
    }

    /// Judges it by what its trial measured of constraints that look exact.
    pub(super) fn take_constraints(&mut self, problem: &Problem, record: &Record) {
        self.found_feasible = problem.is_feasible(record);
        if record.noise.is_some() || !problem.is_known_exact() {
            return;
        }
        for (estimate, seen) in self.belief.constraints.iter_mut().zip(&record.constraints) {
            if let Some(mean) = *seen {
                *estimate = Estimate { mean, sd: 0.0 };
            }
        }
        if !record.constraints.contains(&None) {
            self.belief.feasibility = f64::from(self.found_feasible);
        }
    }
}

impl Verdict {
    /// That of a point that is known to run.
    fn loss(&self, caution: f64) -> f64 {
        self.objective.mean + caution * self.objective.sd() + self.infeasible
    }
}
