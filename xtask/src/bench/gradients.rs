//! How the cost of a process on whole gradients grows with the dimension d and the trials n.

use anyhow::{Result, ensure};
use slopewise::acquisition::{KnowledgeGradient, Situation, Strategy};
use slopewise::gp::{ConjugateGradients, Fit, Form, Model, Noise, Observations};
use slopewise::kernels::{Radial, RationalQuadratic, Scaled};
use slopewise::optimizers::{Bounds, Domain, latin_hypercube};

use super::{Case, timed};

/// A benchmark, which takes a problem and returns the seconds that the measured part took.
type Measure = fn(&Problem) -> Result<f64>;

pub(super) fn cases() -> Vec<(String, Case)> {
    let mut cases: Vec<(String, Case)> = Vec::new();
    let mut add = |name: &str, measure: Measure, sizes: &[(usize, usize)]| {
        for &(d, n) in sizes {
            let case = move |seed| measure(&Problem::new(d, n, seed)?);
            cases.push((format!("gradients, {name}, d = {d}, n = {n}"), Box::new(case)));
        }
    };
    add("dense", dense, &[(50, 30), (100, 30)]);
    add("rotated", rotated, &[(50, 30), (100, 30), (500, 30), (500, 20), (500, 60), (500, 100)]);
    add("iterative", iterative, &[(500, 100), (50, 200), (100, 200), (500, 200)]);
    add("likelihood gradient", likelihood_gradient, &[(50, 30), (500, 30)]);
    add("d-KG along one direction", knowledge_gradient, &[(50, 20), (500, 20)]);
    cases
}

/// Exact values and gradients of Σ cos(xᵢ + 2xᵢ₊₁) on a Latin hypercube, which lies within about a
/// lengthscale.
struct Problem {
    model: Model,
    data: Observations,
    centre: Vec<f64>,
    seed: u64,
}

impl Problem {
    fn new(dimension: usize, count: usize, seed: u64) -> Result<Self> {
        let mut data = Observations::new(dimension);
        for x in latin_hypercube(count, dimension, seed).chunks(dimension) {
            let mut value = 0.0;
            let mut gradient = vec![0.0; dimension];
            for (axis, pair) in x.windows(2).enumerate() {
                let (sine, cosine) = (pair[0] + 2.0 * pair[1]).sin_cos();
                value += cosine;
                gradient[axis] -= sine;
                gradient[axis + 1] -= 2.0 * sine;
            }
            data.push_value_and_gradient(x, value, Noise::NONE, &gradient, Noise::NONE)?;
        }
        let lengthscales = vec![0.5 * (dimension as f64).sqrt(); dimension];
        let radial = Radial::new(RationalQuadratic::new(1.0)?, &lengthscales)?;
        let model = Model::new(Scaled::new(radial, dimension as f64)?).with_least_jitter(1e-12);
        Ok(Self { model, data, centre: vec![0.5; dimension], seed })
    }
}

/// Times conditioning and one prediction with its variance, in the rotated form.
fn rotated(problem: &Problem) -> Result<f64> {
    let Problem { model, data, centre, .. } = problem;
    ensure!(matches!(model.form(data)?, Form::Rotated { .. }), "the dense form stood in");
    timed(|| model.condition(data)?.predict(centre))
}

/// Times conditioning and one prediction in the dense form, which a noise covariance forces even if
/// it is zero.
fn dense(problem: &Problem) -> Result<f64> {
    let mut data = problem.data.clone();
    data.correlate(0, 1, 0.0)?;
    timed(|| problem.model.condition(&data)?.predict(&problem.centre))
}

/// Times conditioning and one prediction by conjugate gradients.
fn iterative(problem: &Problem) -> Result<f64> {
    let Problem { model, data, centre, .. } = problem;
    timed(|| ConjugateGradients::new().condition(model, data)?.predict(centre))
}

/// Times one step of a fit of all d lengthscales.
fn likelihood_gradient(problem: &Problem) -> Result<f64> {
    timed(|| Fit::map().log_posterior(&problem.model, &problem.data))
}

/// Times conditioning, and the search for a point and a direction.
fn knowledge_gradient(problem: &Problem) -> Result<f64> {
    let dimension = problem.centre.len();
    timed(|| {
        let posterior = problem.model.condition(&problem.data)?;
        let situation = Situation::new(&posterior, Domain::continuous(&Bounds::unit(dimension))?)
            .chosen_direction((0..dimension).map(|axis| (axis, Noise::NONE)))
            .seed(problem.seed);
        KnowledgeGradient::new().propose(&situation, 1)
    })
}
