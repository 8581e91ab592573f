//! The fitted model, questioned in the user's scale.

use slopewise_acquisition::{Constraint, KnowledgeGradient, Strategy, TargetPosterior};
use slopewise_inner_optimizers::{Objective, Search};

use super::model::{Models, review};
use super::search::methods;
use crate::problem::{NoiseModel, Problem};
use crate::{Basis, Error, Estimate, Method, Note, Prediction, Summary, gp};

/// A recommendation must be at least this likely to meet the measured constraints, if any point is.
const LIKELY: f64 = 0.95;

pub(crate) struct Surrogate {
    problem: Problem,
    models: Models,
}

pub(crate) struct Choice {
    pub(crate) parameters: Vec<f64>,
    /// The index of the record, if it is an evaluated point.
    pub(crate) record: Option<usize>,
    pub(crate) belief: Prediction,
    pub(crate) found_feasible: bool,
}

/// The processes' targets, which are worth preparing once for many points.
struct Targets<'a> {
    objective: Vec<TargetPosterior<'a>>,
    constraints: Vec<(Constraint<'a>, TargetPosterior<'a>)>,
    measured: usize,
}

impl Surrogate {
    pub(crate) fn fit(problem: &Problem) -> Result<(Self, Vec<Note>), Error> {
        let (problem, mut notes) = review(problem)?;
        let models = Models::fit(&problem)?;
        notes.extend(models.notes());
        Ok((Self { problem: problem.into_owned(), models }, notes))
    }

    pub(crate) fn summary(&self) -> Summary {
        let (process, posterior) = (&self.models.objective, &self.models.objective.posteriors[0]);
        let (kernel, warp) = (process.family.name(&self.problem), process.warp.name().into());
        Summary {
            kernel,
            warp,
            noise: self.models.noise,
            jitter: posterior.jitter(),
            rows: posterior.observations().len(),
        }
    }

    fn targets(&self) -> Result<Targets<'_>, Error> {
        let measure = self.problem.measure()?;
        let target = |posterior| TargetPosterior::new(posterior, measure.as_ref());
        let constraints = self
            .models
            .constraints(&self.problem)?
            .into_iter()
            .map(|c| Ok((c.clone(), target(c.posterior())?)));
        Ok(Targets {
            objective: self
                .models
                .objective
                .posteriors
                .iter()
                .map(target)
                .collect::<Result<_, _>>()?,
            constraints: constraints.collect::<Result<_, Error>>()?,
            measured: self.problem.constraints.len(),
        })
    }

    /// At settings of the parameters, laid end to end.
    pub(crate) fn predict(&self, points: &[f64]) -> Result<Vec<Prediction>, Error> {
        let targets = self.targets()?;
        let restored = targets
            .objective_at(points)?
            .into_iter()
            .map(|belief| self.models.objective.warp.restore(belief));
        let mut predictions: Vec<_> = restored
            .map(|(mean, sd)| Prediction { mean, sd, feasibility: 1.0, constraints: Vec::new() })
            .collect();
        for (i, (constraint, target)) in targets.constraints.iter().enumerate() {
            for (prediction, belief) in predictions.iter_mut().zip(target.predict_many(points)?) {
                prediction.feasibility *= constraint.probability(belief);
                let measured =
                    self.models.constraints.get(i).map(|process| process.warp.restore(belief));
                prediction.constraints.extend(measured.map(|(mean, sd)| Estimate { mean, sd }));
            }
        }
        Ok(predictions)
    }

    pub(crate) fn recommend(&self, basis: Basis) -> Result<Choice, Error> {
        let (problem, targets) = (&self.problem, self.targets()?);
        let leading = problem.domain.dimension();
        let mut candidates: Vec<usize> = (0..problem.records.len())
            .filter(|&i| problem.domain.contains(&problem.records[i].x[..leading]))
            .collect();
        let any_inside = !candidates.is_empty();
        if !any_inside {
            candidates.extend(0..problem.records.len());
        }
        let points: Vec<f64> =
            candidates.iter().flat_map(|&i| &problem.records[i].x[..leading]).copied().collect();
        let observed = !problem.is_indirect() && self.models.is_exact_near_best(problem)?;
        let mut ranked: Vec<(f64, usize)> =
            targets.losses(&points)?.into_iter().zip(candidates).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let &(_, mut index) = ranked.first().ok_or(Error::NoResults)?;
        let seems_feasible =
            |belief: &Prediction| belief.feasibility >= 0.5 || targets.measured == 0;

        if basis == Basis::Model || (basis == Basis::Auto && !(observed && any_inside)) {
            let hints: Vec<f64> = ranked
                .iter()
                .take(32)
                .flat_map(|&(_, i)| &problem.records[i].x[..leading])
                .copied()
                .collect();
            let found = Search::new(problem.seed)
                .samples(1024)
                .starts(8)
                .hints(hints)
                .minimize(&targets, &problem.domain)?;
            let parameters = found.into_iter().next().ok_or(Error::NoResults)?.x;
            let belief = self.predict(&parameters)?.remove(0);
            return Ok(Choice {
                found_feasible: seems_feasible(&belief),
                parameters,
                record: None,
                belief,
            });
        }
        let feasible = ranked
            .iter()
            .map(|&(_, i)| i)
            .filter(|&i| observed && problem.is_feasible(&problem.records[i]));
        let best = feasible.min_by(|&a, &b| {
            problem.records[a].value.total_cmp(&problem.records[b].value).then(a.cmp(&b))
        });
        index = best.unwrap_or(index);
        let record = &problem.records[index];
        let mut belief = self.predict(&record.x[..leading])?.remove(0);
        // Even where values only look exact, the trial's own is nearer the truth than the model's.
        let own_value = observed
            && record.noise.is_none()
            && matches!(problem.noise, NoiseModel::Exact | NoiseModel::Learned);
        if own_value {
            belief.mean = record.value;
        }
        if own_value && problem.noise == NoiseModel::Exact {
            belief.sd = 0.0;
            for (estimate, seen) in belief.constraints.iter_mut().zip(&record.constraints) {
                if let Some(mean) = *seen {
                    *estimate = Estimate { mean, sd: 0.0 };
                }
            }
            belief.feasibility = if record.constraints.contains(&None) {
                belief.feasibility
            } else {
                f64::from(best.is_some())
            };
        }
        let found_feasible = if observed { best.is_some() } else { seems_feasible(&belief) };
        Ok(Choice {
            parameters: record.x[..leading].to_vec(),
            record: Some(index),
            belief,
            found_feasible,
        })
    }

    /// The mean and the standard deviation of each record's value, given the other records.
    pub(crate) fn leave_one_out(&self) -> Result<Vec<(f64, f64)>, Error> {
        let (process, posterior) = (&self.models.objective, &self.models.objective.posteriors[0]);
        let values = posterior
            .leave_one_out()?
            .into_iter()
            .zip(posterior.observations().functionals().iter())
            .filter(|(_, row)| row.order() == 0);
        Ok(values.map(|(belief, _)| process.warp.restore(belief)).collect())
    }

    /// The greatest worth of one more trial: its expected improvement, or its knowledge gradient
    /// where a trial does not measure the objective itself.
    pub(crate) fn expected_gain(&self) -> Result<f64, Error> {
        let (problem, situation) = (&self.problem, self.models.situation(&self.problem)?);
        let method = if problem.is_indirect() { Method::Kg } else { Method::Ei };
        let score = methods::score(method, &situation)?.0;
        let x = match method {
            Method::Kg => KnowledgeGradient::new().propose(&situation, 1)?.points,
            _ => slopewise_acquisition::maximize(&*score, &situation)?,
        };
        Ok(self.acquisition(method, &[x])?[0])
    }

    /// A method's worth of each point: in the objective's units where it is an improvement.
    pub(crate) fn acquisition(
        &self,
        method: Method,
        points: &[Vec<f64>],
    ) -> Result<Vec<f64>, Error> {
        let (method, situation) = (
            methods::resolve(method, &self.problem, &self.models)?,
            self.models.situation(&self.problem)?,
        );
        methods::check(&Problem { method, strategy: None, ..self.problem.clone() })?;
        let (score, in_units) = methods::score(method, &situation)?;
        let weighs_itself = matches!(method, Method::Kg | Method::DiscreteKg | Method::Kgcp);
        let unit = if in_units { 1.0 / self.models.objective.warp.slope_at_best() } else { 1.0 };
        let worth = |x: &Vec<f64>| {
            let mut value = if score.is_log() { score.value(x)?.exp() } else { score.value(x)? };
            for constraint in
                situation.constraints().iter().filter(|_| score.is_log() && !weighs_itself)
            {
                value *= constraint.probability(constraint.posterior().predict(x)?);
            }
            Ok(unit * value)
        };
        points.iter().map(worth).collect()
    }
}

impl Targets<'_> {
    /// The moments of the mixture over the samples of the hyperparameters.
    fn objective_at(&self, points: &[f64]) -> Result<Vec<gp::Belief>, Error> {
        let all = self
            .objective
            .iter()
            .map(|target| target.predict_many(points))
            .collect::<Result<Vec<_>, _>>()?;
        let mixture = |i: usize| {
            let average = |f: &dyn Fn(gp::Belief) -> f64| {
                all.iter().map(|beliefs| f(beliefs[i])).sum::<f64>() / all.len() as f64
            };
            let mean = average(&|belief| belief.mean);
            gp::Belief::new(mean, average(&|belief| belief.variance + (belief.mean - mean).powi(2)))
        };
        Ok((0..all[0].len()).map(mixture).collect())
    }

    /// The posterior mean, plus an exact penalty where feasibility is not likely enough.
    fn losses(&self, points: &[f64]) -> Result<Vec<f64>, Error> {
        /// Far above the spread of standardized values.
        const PENALTY: f64 = 100.0;
        let mut losses: Vec<f64> =
            self.objective_at(points)?.iter().map(|belief| belief.mean).collect();
        let mut log_feasible = vec![0.0; losses.len()];
        for (i, (constraint, target)) in self.constraints.iter().enumerate() {
            for (belief, (loss, log_feasible)) in target
                .predict_many(points)?
                .into_iter()
                .zip(losses.iter_mut().zip(&mut log_feasible))
            {
                if i < self.measured {
                    *log_feasible += constraint.log_probability(belief);
                } else {
                    *loss += PENALTY * (0.5 - constraint.probability(belief)).max(0.0);
                }
            }
        }
        Ok(losses
            .iter()
            .zip(log_feasible)
            .map(|(loss, log_feasible)| loss + PENALTY * (LIKELY.ln() - log_feasible).max(0.0))
            .collect())
    }
}

/// An error shows as NaN here, and in full when the result is predicted.
impl Objective for Targets<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.losses(x).map_or(f64::NAN, |losses| losses[0])
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let (share, mut value, mut term) =
            (1.0 / self.objective.len() as f64, 0.0, vec![0.0; x.len()]);
        self.constraints.is_empty().then(|| gradient.fill(0.0))?;
        for target in &self.objective {
            value += share * target.mean().ok()?.value_and_gradient(x, &mut term)?;
            gradient.iter_mut().zip(&term).for_each(|(sum, term)| *sum += share * term);
        }
        Some(value)
    }

    fn values(&self, points: &[f64], out: &mut [f64]) {
        match self.losses(points) {
            Ok(losses) => out.copy_from_slice(&losses),
            Err(_) => out.fill(f64::NAN),
        }
    }
}
