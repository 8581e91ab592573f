//! The Gaussian process, in each of its forms.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use slopewise::gp::{
    ConjugateGradients, Fit, Form, Mean, Model, Noise, Observations, Posterior, Prior,
};
use slopewise::kernels::{Functional, Functionals, Kernel, Matern52, Radial, Role, Scaled};
use slopewise::optimizers::Stream;

use super::{Table, uniform};

/// A posterior in two dimensions, from values with noise level 0 and slopes with level 1.
pub(super) fn posterior(kernel: &Arc<dyn Kernel>, stream: &mut Stream) -> Result<Posterior> {
    let mut data = Observations::new(2);
    for x in uniform(10, stream).chunks(2) {
        data.push_value(x, 0.5 * stream.normal(), Noise::learned(0))?;
        let direction = uniform(2, stream);
        data.push(Functional::value(x).along(&direction), stream.normal(), Noise::learned(1))?;
    }
    let mean = Mean::polynomial(2, 2)?.with_coefficients(&[0.1, -0.2, 0.3, 0.2, -0.1, 0.1])?;
    let model = Model::new(kernel.clone()).with_mean(mean).with_noise_levels(&[0.1, 1.0]);
    Ok(model.condition(&data)?)
}

/// The rotated and iterative forms, under one lengthscale and under one for each axis.
pub(super) fn check_whole_gradients(table: &mut Table) -> Result<()> {
    const DIMENSION: usize = 6;
    let mut stream = Stream::new(0);
    let mut data = Observations::new(DIMENSION);
    for x in uniform(4 * DIMENSION, &mut stream).chunks(DIMENSION) {
        let gradient = uniform(DIMENSION, &mut stream);
        data.push_value_and_gradient(
            x,
            stream.normal(),
            Noise::learned(0),
            &gradient,
            Noise::learned(1),
        )?;
    }
    data.push_value(&[0.5; DIMENSION], 0.3, Noise::learned(0))?;
    for radial in
        [Radial::isotropic(Matern52, DIMENSION, 0.7)?, Radial::new(Matern52, &[0.7; DIMENSION])?]
    {
        let model = Model::new(Scaled::new(radial, 1.3)?)
            .with_noise_levels(&[0.1, 1.0])
            .with_least_jitter(1e-4);
        ensure!(matches!(model.form(&data)?, Form::Rotated { .. }), "the dense form stood in");
        let points = uniform(3 * DIMENSION, &mut stream);
        check(table, "rotated", &model.condition(&data)?, &points)?;
        let iterative = ConjugateGradients::new().condition(&model, &data)?;
        table.objective(
            "gp-core, iterative: posterior mean",
            &iterative.mean()?,
            &points[..DIMENSION],
        );
    }
    Ok(())
}

/// Checks a posterior's derivatives at three `points`.
pub(super) fn check(
    table: &mut Table,
    form: &str,
    posterior: &Posterior,
    points: &[f64],
) -> Result<()> {
    let name = |quantity: &str| format!("gp-core, {form}: {quantity}");
    let x = &points[..posterior.dimension()];
    let mut of_mean = vec![0.0; x.len()];
    let mut of_variance = vec![0.0; x.len()];
    posterior.predict_with_gradients(x, &mut of_mean, &mut of_variance)?;
    table.function(
        &name("posterior mean"),
        |x| posterior.predict(x).map(|at| at.mean),
        x,
        &of_mean,
    );
    table.objective(&name("posterior mean"), &posterior.mean()?, x);
    let variance = |x: &[f64]| posterior.predict(x).map(|at| at.variance);
    table.function(&name("posterior variance"), variance, x, &of_variance);
    let paths = posterior.sample_paths(&points[x.len()..], 1, 0)?;
    table.objective(&name("sample path"), &paths.path(0).context("no path")?, x);
    check_joint(table, &name("joint posterior of derivatives"), posterior, points)?;
    check_evidence(table, &name("log posterior of the hyperparameters"), posterior)
}

/// A value, a slope and a curvature, through a weighted sum of their means and covariances.
fn check_joint(table: &mut Table, name: &str, posterior: &Posterior, points: &[f64]) -> Result<()> {
    let dimension = posterior.dimension();
    let mut stream = Stream::new(1);
    let direction = uniform(dimension, &mut stream);
    let weights = uniform(3 + 9, &mut stream);
    let rows = |points: &[f64]| {
        let mut rows = Functionals::new(dimension);
        for (order, x) in points.chunks(dimension).enumerate() {
            rows.push((0..order).fold(Functional::value(x), |lower, _| lower.along(&direction)))?;
        }
        anyhow::Ok(rows)
    };
    let total = |points: &[f64]| {
        let rows = rows(points)?;
        let joint = posterior.joint(&rows)?;
        let moments = joint.mean().iter().chain(joint.covariance());
        anyhow::Ok(moments.zip(&weights).map(|(moment, weight)| moment * weight).sum())
    };
    let gradient = posterior.joint(&rows(points)?)?.pull_back(&weights[..3], &weights[3..])?;
    table.function(name, total, points, &gradient);
    Ok(())
}

fn check_evidence(table: &mut Table, name: &str, posterior: &Posterior) -> Result<()> {
    let prior = posterior.model();
    let fit = Fit::maximum_likelihood()
        .prior(Role::Lengthscale, Prior::correlated_normal(0.0, 1.0, 0.5))
        .noise_prior(Prior::gamma(2.0, 1.0));
    let density = |values: &[f64]| {
        let (of_kernel, of_noise) = values.split_at(values.len() - 2);
        let model = Model::new(prior.kernel().with_hyperparameters(of_kernel)?)
            .with_noise_levels(&[of_noise[0].exp(), of_noise[1].exp()])
            .with_least_jitter(prior.least_jitter());
        anyhow::Ok(fit.log_posterior(&model, posterior.observations())?)
    };
    let mut values: Vec<f64> =
        prior.kernel().hyperparameters().iter().map(|parameter| parameter.value).collect();
    values.extend([-2.0, 0.0]);
    let (_, gradient) = density(&values)?;
    table.function(name, |values| density(values).map(|(value, _)| value), &values, &gradient);
    Ok(())
}
