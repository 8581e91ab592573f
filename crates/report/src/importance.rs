//! How much each parameter matters.

use slopewise::optimizers::Sobol;
use slopewise::{Error, Model, Parameter, Params, Prediction, Study};

/// The parameters that are not fixed, each with its share of an objective's variation, greatest first.
pub(crate) type Ranking<'a> = Vec<(&'a Parameter, f64)>;

/// A ranking for each objective, by the total-effect Sobol indices of the model's mean over the ranges.
pub(crate) fn rankings<'a>(study: &'a Study, model: &Model) -> Result<Vec<Ranking<'a>>, Error> {
    let parameters = study.space().parameters();
    let count = parameters.len();
    let settings = parameters.iter().map(|parameter| parameter.spread(128)).collect::<Vec<_>>();
    let sobol = Sobol::new(2 * count, 0);
    let samples = (4096 / count).clamp(16, 256);
    let draws: Vec<Vec<f64>> = (0..samples)
        .map(|i| {
            let mut draw = vec![0.0; 2 * count];
            sobol.point(i, &mut draw);
            draw
        })
        .collect();
    // Each draw's first half, with one parameter taken from its second.
    let predict = |changed: Option<usize>| {
        let setting = |draw: &[f64], i: usize| {
            settings[i][(draw[if changed == Some(i) { count + i } else { i }]
                * settings[i].len() as f64) as usize]
                .clone()
        };
        let points: Vec<Params> = draws
            .iter()
            .map(|draw| (0..count).map(|i| (parameters[i].name(), setting(draw, i))).collect())
            .collect();
        model.predict_many(&points)
    };
    let base = predict(None)?;
    let mut rankings = vec![Ranking::new(); study.objectives().len()];
    for (i, parameter) in
        parameters.iter().enumerate().filter(|(_, parameter)| !parameter.range().is_fixed())
    {
        let changed = predict(Some(i))?;
        for (objective, ranking) in rankings.iter_mut().enumerate() {
            let means = |predictions: &[Prediction]| -> Vec<f64> {
                predictions.iter().map(|at| at.objectives[objective].mean).collect()
            };
            ranking.push((parameter, total_effect(&means(&base), &means(&changed))));
        }
    }
    for ranking in &mut rankings {
        ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
    }
    Ok(rankings)
}

/// Jansen's (1999) estimator, from values before and after one parameter is drawn anew.
fn total_effect(base: &[f64], changed: &[f64]) -> f64 {
    let centre = base.iter().map(|mean| mean / base.len() as f64).sum::<f64>();
    let spread = base.iter().fold(f64::MIN_POSITIVE, |length, mean| length.hypot(mean - centre));
    let squares = changed.iter().zip(base).map(|(a, b)| ((a - b) / spread).powi(2));
    (0.5 * squares.sum::<f64>()).min(1.0)
}
