use slopewise_kernels::check_length;
use slopewise_numerics::vector::{add_scaled, difference};

use super::Aim;
use super::baseline::{Outcome, Tried};
use super::chebyshev::Ray;
use super::region::{Normal, Region, Scratch};
use crate::posterior::conditional::{ByGiven, Given};
use crate::posterior::normals::Normals;
use crate::posterior::reduce::log_mean_exp;
use crate::situation::Task;
use crate::{Error, Score, Situation, pareto};

/// With more objectives than this, the boxes are too many, and one random box stands for them.
const MOST_OBJECTIVES: usize = 4;
/// Draws of the baseline. The new point is integrated exactly, so few are needed.
const DRAWS: usize = 32;
/// A large front varies little as a whole, so after this many draws they end at so many boxes in all.
const FEW_DRAWS: usize = 8;
const ENOUGH_BOXES: usize = 4096;
/// No miss counts as less than this share of the prior's standard deviation, so that a perfect match
/// leaves a region with a slope.
const LEAST_MISS: f64 = 1e-16;
/// Points that are screened together, which bounds the memory.
const BLOCK: usize = 256;

/// The log of the hypervolume that one point is expected to add to the tried and the pending ones.
///
/// It averages a closed form over joint draws of those, so it is smooth and has a slope everywhere.
/// It is a function of the domain's axes alone, without any that are averaged over.
pub struct LogHypervolumeImprovement<'a> {
    dimension: usize,
    objectives: Vec<Outcome<'a>>,
    draws: Vec<Draw>,
    /// How many of the draws [`Score::values`] uses.
    screening: usize,
}

struct Draw {
    scores: Vec<f64>,
    region: Region,
}

impl<'a> LogHypervolumeImprovement<'a> {
    /// The improvement on the `tried` points. `situation` is the first objective's, perhaps with more
    /// pending.
    pub(super) fn new(
        objectives: &[Aim<'a>],
        tried: &Tried<'a, '_>,
        situation: &Situation<'_>,
    ) -> Result<Self, Error> {
        let baseline = tried.baseline(situation)?;
        let thresholds: Vec<f64> = objectives.iter().map(|objective| objective.threshold).collect();
        let spreads: Vec<f64> = objectives
            .iter()
            .map(|objective| objective.situation.prior_sd(&objective.situation.posteriors[0]))
            .collect::<Result<_, _>>()?;
        let ray = (objectives.len() > MOST_OBJECTIVES).then(|| {
            let ideal = tried.ideal().unwrap_or_else(|| difference(&thresholds, &spreads));
            Ray::random(&thresholds, &ideal, situation.task_seed(Task::Weights))
        });
        let loss = |(index, value): (usize, f64)| {
            let axis = index % objectives.len();
            match objectives[axis].target {
                Some(_) => objectives[axis].loss(value).max(LEAST_MISS * spreads[axis]),
                None => value,
            }
        };

        let size = baseline.draw_size();
        let scores = Normals::new(size, DRAWS, situation.task_seed(Task::Fantasies)).all();
        let mut draws = Vec::new();
        let mut boxes = 0;
        for index in 0..if size == 0 { 1 } else { DRAWS } {
            if boxes >= ENOUGH_BOXES && index.is_multiple_of(FEW_DRAWS) {
                break;
            }
            let scores = scores[index * size..][..size].to_vec();
            let values = baseline.feasible_values(&scores);
            let losses: Vec<f64> = values.into_iter().enumerate().map(loss).collect();
            let cells = match &ray {
                Some(ray) => vec![ray.cell(&losses)],
                None => pareto::boxes(&losses, &thresholds)?,
            };
            boxes += cells.len();
            draws.push(Draw { scores, region: Region::new(&cells, objectives, &spreads)? });
        }
        let dimension = situation.domain.dimension();
        Ok(Self { dimension, objectives: baseline.objectives, screening: draws.len(), draws })
    }

    /// Makes [`Score::values`] a rougher estimate, from the first few draws.
    pub(super) fn screening_roughly(self) -> Self {
        Self { screening: self.draws.len().min(FEW_DRAWS), ..self }
    }

    fn given(&self, points: &[f64]) -> Result<Vec<Given>, Error> {
        self.objectives.iter().map(|objective| objective.process.at(points)).collect()
    }

    /// Writes the beliefs in one `draw` about the point of this `index`.
    fn fill_beliefs(&self, given: &[Given], index: usize, draw: &Draw, beliefs: &mut [Normal]) {
        for ((belief, given), objective) in beliefs.iter_mut().zip(given).zip(&self.objectives) {
            let mean = given.mean(index, &draw.scores[objective.scores.clone()]);
            *belief = Normal { mean, sd: given.sds[index] };
        }
    }

    fn values_over(&self, draws: &[Draw], points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        check_length("the points", out.len() * self.dimension, points.len())?;
        let mut scratch = Scratch::default();
        let mut beliefs = vec![Normal::default(); self.objectives.len()];
        let mut terms = vec![0.0; draws.len()];
        for (points, out) in points.chunks(BLOCK * self.dimension).zip(out.chunks_mut(BLOCK)) {
            let given = self.given(points)?;
            for (index, out) in out.iter_mut().enumerate() {
                for (draw, term) in draws.iter().zip(&mut terms) {
                    self.fill_beliefs(&given, index, draw, &mut beliefs);
                    *term = draw.region.log_gain(&beliefs, &mut scratch, &mut []);
                }
                *out = if let [only] = terms[..] { only } else { log_mean_exp(&mut terms) };
            }
        }
        Ok(())
    }
}

impl Score for LogHypervolumeImprovement<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        check_length("a point", self.dimension, x.len())?;
        let mut value = [0.0];
        self.values_over(&self.draws, x, &mut value).map(|()| value[0])
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        check_length("a point", self.dimension, x.len())?;
        check_length("the gradient", x.len(), gradient.len())?;
        let count = self.objectives.len();
        let given = self.given(x)?;
        let mut scratch = Scratch::default();
        let mut beliefs = vec![Normal::default(); count];
        let mut by_beliefs = vec![Normal::default(); self.draws.len() * count];
        let mut shares = Vec::with_capacity(self.draws.len());
        for (draw, by) in self.draws.iter().zip(by_beliefs.chunks_mut(count)) {
            self.fill_beliefs(&given, 0, draw, &mut beliefs);
            shares.push(draw.region.log_gain(&beliefs, &mut scratch, by));
        }
        let value = log_mean_exp(&mut shares);

        gradient.fill(0.0);
        for (axis, objective) in self.objectives.iter().enumerate() {
            let mut by =
                ByGiven { mean: 0.0, sd: 0.0, loadings: vec![0.0; objective.scores.len()] };
            for ((draw, share), by_belief) in
                self.draws.iter().zip(&shares).zip(by_beliefs.chunks(count))
            {
                by.mean += share * by_belief[axis].mean;
                by.sd += share * by_belief[axis].sd;
                let scores = &draw.scores[objective.scores.clone()];
                add_scaled(&mut by.loadings, share * by_belief[axis].mean, scores);
            }
            objective.process.add_gradient(x, &given[axis], by, gradient)?;
        }
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.values_over(&self.draws[..self.screening], points, out)
    }

    fn is_log(&self) -> bool {
        true
    }
}
