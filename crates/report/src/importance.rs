//! How much each parameter matters.

use slopewise::optimizers::Sobol;
use slopewise::{Error, Model, Parameter, Params, Study};

/// The parameters that are not fixed, each with its total-effect Sobol index for the model's mean
/// over the ranges, greatest first. The estimator is Jansen's (1999).
pub(crate) fn ranked<'a>(
    study: &'a Study,
    model: &Model,
) -> Result<Vec<(&'a Parameter, f64)>, Error> {
    let parameters = study.space().parameters();
    let (count, settings) = (
        parameters.len(),
        parameters.iter().map(|parameter| parameter.spread(128)).collect::<Vec<_>>(),
    );
    let (sobol, samples) = (Sobol::new(2 * count, 0), (4096 / count).clamp(16, 256));
    let draws: Vec<Vec<f64>> = (0..samples)
        .map(|i| {
            let mut draw = vec![0.0; 2 * count];
            sobol.point(i, &mut draw);
            draw
        })
        .collect();
    // Each draw's first half, with one parameter taken from its second.
    let means = |changed: Option<usize>| {
        let setting = |draw: &[f64], i: usize| {
            settings[i][(draw[if changed == Some(i) { count + i } else { i }]
                * settings[i].len() as f64) as usize]
                .clone()
        };
        let points: Vec<Params> = draws
            .iter()
            .map(|draw| (0..count).map(|i| (parameters[i].name(), setting(draw, i))).collect())
            .collect();
        Ok::<Vec<f64>, Error>(
            model.predict_many(&points)?.iter().map(|expected| expected.mean).collect(),
        )
    };
    let base = means(None)?;
    let centre = base.iter().map(|mean| mean / samples as f64).sum::<f64>();
    let spread = base.iter().fold(f64::MIN_POSITIVE, |length, mean| length.hypot(mean - centre));
    let share = |i: usize| {
        Ok((
            &parameters[i],
            (0.5 * means(Some(i))?
                .iter()
                .zip(&base)
                .map(|(a, b)| ((a - b) / spread).powi(2))
                .sum::<f64>())
            .min(1.0),
        ))
    };
    let mut shares = (0..count)
        .filter(|&i| !parameters[i].range().is_fixed())
        .map(share)
        .collect::<Result<Vec<_>, Error>>()?;
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    Ok(shares)
}
