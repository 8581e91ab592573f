//! The exact knowledge gradient of one more value, over a finite set of alternatives.

mod gradient;
mod refine;

use std::sync::Arc;

use slopewise_kernels::check_length;

use super::constrained::{Feasibility, Lines, Weighted};
use super::effort::Factor;
use super::engine::Engine;
use super::envelope::{Envelope, LineGradient};
use super::fantasies::Depth;
use super::scope::Scope;
use crate::posterior::normals::Normals;
use crate::posterior::preposterior::{Alternatives, Measurements, Preposterior};
use crate::posterior::reduce::{argmin, log_mean_exp, log_sum_exp};
use crate::situation::{Rows, Task, distinct};
use crate::{Batch, Error, Score, Situation};
pub(super) use refine::Refinement;

/// Draws of the pending measurements and the constraints. The new value itself is integrated
/// exactly, so few are needed. They come in antithetic pairs.
const SCENARIOS: usize = 16;
/// The depth of the search for the mean's minimizer in each scenario, which joins the alternatives.
const SCENARIO_DEPTH: Depth = Depth { starts: 2, steps: 10, tolerance: 1e-3 };
/// Points are screened in blocks of about this many lines, so that the memory does not grow with
/// the product of points and alternatives.
const LINES_IN_BLOCK: usize = 32_768;

/// The log of the knowledge gradient of one value: what it adds to the pending measurements.
///
/// The outcome moves the mean at each point along a line, and the expected minimum of lines is
/// exact (Frazier et al. 2009). Derivatives that the measurement would bring are not counted.
///
/// Over a real domain the points are the mean's minimizers for some outcomes, which makes the value
/// a close lower bound. The gradient holds them fixed, as the envelope theorem allows. It follows
/// the true KG's more closely than differences of the value do, since the bound's gap is rough.
pub struct LogKnowledgeGradient<'a> {
    engine: Arc<Engine<'a>>,
    situation: Situation<'a>,
    preposterior: Preposterior<'a>,
    alternatives: Alternatives,
    refinement: Refinement,
    feasibility: Option<Feasibility<'a>>,
}

impl<'a> LogKnowledgeGradient<'a> {
    /// The score under one `engine`. `situation` is the engine's, perhaps with more pending.
    pub(super) fn new(
        engine: Arc<Engine<'a>>,
        situation: &Situation<'a>,
        refinement: Refinement,
        effort: Factor,
    ) -> Result<Self, Error> {
        let posterior = &engine.situation.posteriors[0];
        let pending = situation.rows(posterior.model(), &Batch::default())?;
        let is_constrained = !situation.constraints.is_empty();
        let reads_constraints =
            situation.constraints.iter().any(|constraint| constraint.noise().is_some());
        let scenarios = if situation.pending.is_empty() && !reads_constraints {
            1
        } else {
            effort.count(SCENARIOS).next_multiple_of(2)
        };
        let draws =
            Normals::new(pending.len(), scenarios, situation.task_seed(Task::Fantasies)).all();
        let points = if situation.pending.is_empty() {
            engine.points.clone()
        } else {
            points_after(
                &engine,
                pending.clone(),
                &draws,
                is_constrained,
                effort.depth(SCENARIO_DEPTH),
            )?
        };
        let preposterior =
            Preposterior::new(posterior, situation.measure(), &pending, draws, scenarios)?;
        let alternatives = preposterior.alternatives(points)?;
        let feasibility = is_constrained
            .then(|| Feasibility::new(situation, &engine.target, &alternatives, scenarios))
            .transpose()?;
        Ok(Self {
            engine,
            situation: situation.clone(),
            preposterior,
            alternatives,
            refinement,
            feasibility,
        })
    }

    fn measurements(
        &self,
        alternatives: &Alternatives,
        points: &[f64],
    ) -> Result<Measurements, Error> {
        let model = self.preposterior.belief.posterior.model();
        self.preposterior
            .measurements(alternatives, points, |x| self.situation.noise_variance(model, x))
    }

    /// The number of lines: one for each alternative, and one for the measurement if it joins them.
    fn lines(&self, alternatives: &Alternatives) -> usize {
        alternatives.len() + usize::from(!matches!(self.engine.scope, Scope::Finite(_)))
    }

    /// Writes the mean of each alternative in one scenario, and that of the measurement of this
    /// `index` if it joins them.
    fn fill_intercepts(
        &self,
        alternatives: &Alternatives,
        measurements: &Measurements,
        index: usize,
        scenario: usize,
        intercepts: &mut Vec<f64>,
    ) {
        intercepts.clear();
        intercepts.extend(alternatives.in_scenario(scenario));
        if self.lines(alternatives) > alternatives.len() {
            intercepts.push(measurements.as_alternatives.in_scenario(scenario)[index]);
        }
    }

    /// The log knowledge gradient of one measurement in one scenario.
    fn in_scenario(
        &self,
        intercepts: &[f64],
        slopes: &[f64],
        envelope: &mut Envelope,
        gradient: Option<LineGradient<'_>>,
    ) -> f64 {
        let information = envelope.log_gain(intercepts, slopes);
        // Among measured points alone, a new one can bring a gain before its outcome is known.
        let new_point = intercepts.len() - 1;
        let head_start = match self.engine.scope {
            Scope::Measured => intercepts[argmin(&intercepts[..new_point])] - intercepts[new_point],
            _ => 0.0,
        };
        let mut value = information;
        let mut information_share = 1.0;
        let mut by_head_start = 0.0;
        if head_start > 0.0 {
            let mut shares = [information, head_start.ln()];
            value = log_sum_exp(&mut shares);
            information_share = shares[0];
            by_head_start = shares[1] / head_start;
        }
        if let Some(LineGradient { by_intercept, by_slope }) = gradient {
            envelope.add_gradient(information_share, by_intercept, by_slope);
            by_intercept[new_point] -= by_head_start;
        }
        value
    }

    fn values_over(
        &self,
        alternatives: &Alternatives,
        measurements: &Measurements,
        out: &mut [f64],
    ) -> Result<(), Error> {
        check_length("the scores", measurements.spreads.len(), out.len())?;
        let after = self
            .feasibility
            .as_ref()
            .map(|feasibility| feasibility.after(measurements))
            .transpose()?;
        let count = self.lines(alternatives);
        let mut envelope = Envelope::default();
        let mut weighted = Weighted::default();
        let mut intercepts = Vec::new();
        let mut terms = vec![0.0; self.preposterior.scenarios];
        for (index, out) in out.iter_mut().enumerate() {
            let slopes = &measurements.slopes[index][..count];
            let log_weights =
                after.as_ref().map(|after| after.log_weights(index, count)).transpose()?;
            for (scenario, term) in terms.iter_mut().enumerate() {
                self.fill_intercepts(alternatives, measurements, index, scenario, &mut intercepts);
                *term = match self.feasibility.as_ref().zip(log_weights.as_ref()) {
                    Some((feasibility, log_weights)) => {
                        let log_weights = &log_weights[scenario * count..][..count];
                        let lines = Lines { intercepts: &intercepts, slopes, log_weights };
                        feasibility.log_gain(scenario, &lines, &mut weighted)
                    }
                    None => self.in_scenario(&intercepts, slopes, &mut envelope, None),
                };
            }
            *out = if let [only] = terms[..] { only } else { log_mean_exp(&mut terms) };
        }
        Ok(())
    }
}

/// The engine's points, the `pending` ones, and the mean's minimizer under each of their `draws`.
/// Under constraints the mean's own minimizer is of no use.
fn points_after(
    engine: &Engine<'_>,
    pending: Rows,
    draws: &[f64],
    is_constrained: bool,
    depth: Depth,
) -> Result<Vec<f64>, Error> {
    let plan = engine.plan_for(pending)?;
    let mut points = plan.points.clone();
    if !is_constrained {
        points.extend(engine.fantasize(&plan, draws, depth, None)?.minimizers);
    }
    Ok(distinct(points.chunks(engine.target.dimension()), usize::MAX).concat())
}

impl Score for LogKnowledgeGradient<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        check_length("a point", self.situation.dimension(), x.len())?;
        let mut value = [0.0];
        let (measurement, alternatives) = self.measure(x)?;
        self.values_over(&alternatives, &measurement, &mut value)?;
        Ok(value[0])
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        check_length("a point", self.situation.dimension(), x.len())?;
        check_length("the gradient", x.len(), gradient.len())?;
        self.differentiate(x, gradient).map(Some)
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        let dimension = self.situation.dimension();
        check_length("the points", out.len() * dimension, points.len())?;
        let block = (LINES_IN_BLOCK / self.alternatives.len().max(1)).clamp(4, 256);
        for (points, out) in points.chunks(block * dimension).zip(out.chunks_mut(block)) {
            self.values_over(
                &self.alternatives,
                &self.measurements(&self.alternatives, points)?,
                out,
            )?;
        }
        Ok(())
    }

    fn is_log(&self) -> bool {
        true
    }
}
