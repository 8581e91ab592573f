//! What the probe can be asked.

use serde::Deserialize;

#[derive(Deserialize)]
pub(super) struct Kind {
    pub(super) ask: String,
}

#[derive(Deserialize)]
pub(super) struct Model {
    pub(super) kernel: String,
    pub(super) variance: f64,
    pub(super) lengthscales: Vec<f64>,
    pub(super) mean: f64,
}

/// A functional, and for an observation its result and noise too.
#[derive(Deserialize)]
pub(super) struct Row {
    pub(super) x: Vec<f64>,
    #[serde(default)]
    pub(super) along: Vec<Vec<f64>>,
    pub(super) y: Option<f64>,
    pub(super) noise: Option<f64>,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(super) enum Measure {
    Finite { values: Vec<Vec<f64>>, weights: Vec<f64> },
    Normal { mean: Vec<f64>, sd: Vec<f64> },
    Uniform { low: Vec<f64>, high: Vec<f64> },
}

/// A question about a fixed model.
#[derive(Deserialize)]
pub(super) struct OfModel {
    pub(super) model: Model,
    pub(super) a: Option<Row>,
    pub(super) b: Option<Row>,
    #[serde(default)]
    pub(super) observations: Vec<Row>,
    #[serde(default)]
    pub(super) at: Vec<Row>,
    pub(super) name: Option<String>,
    #[serde(default)]
    pub(super) points: Vec<Vec<f64>>,
    pub(super) best: Option<f64>,
    pub(super) power: Option<u32>,
    pub(super) noise: Option<f64>,
    pub(super) candidates: Option<Vec<Vec<f64>>>,
    pub(super) bounds: Option<Vec<(f64, f64)>>,
    #[serde(default)]
    pub(super) gradients: bool,
    pub(super) measure: Option<Measure>,
    pub(super) q: Option<usize>,
    #[serde(default)]
    pub(super) seed: u64,
}

#[derive(Deserialize)]
pub(super) struct Trial {
    pub(super) x: Vec<f64>,
    pub(super) y: f64,
    pub(super) gradient: Option<Vec<Option<f64>>>,
}

/// A question about a study.
#[derive(Deserialize)]
pub(super) struct OfStudy {
    pub(super) bounds: Vec<(f64, f64)>,
    pub(super) trials: Vec<Trial>,
    #[serde(default)]
    pub(super) seed: u64,
    pub(super) noise: Option<String>,
    pub(super) method: Option<String>,
    pub(super) q: Option<usize>,
}
