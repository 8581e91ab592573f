//! Each derivative against finite differences, on models, data and points that `proptest` draws.

use std::sync::Arc;

use approx::assert_abs_diff_eq;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use slopewise_inner_optimizers::Objective;

use super::*;

const MOST_AXES: usize = 4;
/// The number of kinds that [`kernel`] knows.
const KERNELS: usize = 7;

#[track_caller]
fn assert_gradient(f: impl Fn(&[f64]) -> f64, x: &[f64], gradient: &[f64]) {
    assert_eq!(gradient.len(), x.len());
    for (axis, &partial) in gradient.iter().enumerate() {
        let at = |step: f64| f(&[&x[..axis], &[x[axis] + step], &x[axis + 1..]].concat());
        // A long step may straddle a rough kernel's kink, and a short one drown in rounding.
        let [short, long] = [1e-6, 3e-5].map(|step| (at(step) - at(-step)) / (2.0 * step));
        let difference =
            if (short - partial).abs() < (long - partial).abs() { short } else { long };
        assert_abs_diff_eq!(partial, difference, epsilon = 1e-6 * (1.0 + partial.abs()));
    }
}

/// Each has fourth derivatives. The last is not stationary.
fn kernel(kind: usize, scales: &[f64], alpha: f64) -> Result<Arc<dyn Kernel>, kernels::Error> {
    let learned = RationalQuadratic::learned(alpha)?;
    Ok(match kind {
        0 => Radial::new(Matern52, scales)?.into_kernel(),
        1 => Radial::new(SquaredExponential, scales)?.into_kernel(),
        2 => Radial::new(learned, scales)?.into_kernel(),
        3 => Radial::isotropic(learned, scales.len(), scales[0])?.into_kernel(),
        4 => AxisProduct::new(Matern52, scales)?.into_kernel(),
        5 => Circular::new(Radial::new(learned, scales)?, &[(0, 1.5)])?.into_kernel(),
        _ => Product::new(Linear::new(0.3, scales)?, Radial::new(Matern52, scales)?)?.into_kernel(),
    })
}

prop_compose! {
    /// With a quadratic mean and two noise levels.
    fn models()(
        kind in 0..KERNELS,
        scales in vec(0.3..1.2, 1..=MOST_AXES),
        alpha in 0.3..5.0,
        variance in 0.2..4.0,
        noise_levels in vec(0.02..0.3, 2),
        coefficients in vec(-0.5..0.5, (MOST_AXES + 1) * (MOST_AXES + 2) / 2),
    ) -> Model {
        let mean = Mean::polynomial(scales.len(), 2).unwrap();
        let coefficients = &coefficients[..mean.coefficients().len()];
        Model::new(Scaled::new(kernel(kind, &scales, alpha).unwrap(), variance).unwrap())
            .with_mean(mean.with_coefficients(coefficients).unwrap())
            .with_noise_levels(&noise_levels)
    }
}

/// A point or a direction, of which a case takes as many coordinates as it has axes.
fn vectors() -> impl Strategy<Value = Vec<f64>> {
    vec(0.0..1.0, MOST_AXES)
}

/// What is measured at a point beside its value.
#[derive(Clone, Copy, Debug)]
enum Beside {
    Nothing,
    Partial,
    Slope,
    Curvature,
    Gradient,
}

#[derive(Clone, Debug)]
struct Measured {
    x: Vec<f64>,
    direction: Vec<f64>,
    beside: Beside,
    results: Vec<f64>,
}

fn measurements() -> impl Strategy<Value = Vec<Measured>> {
    use Beside::*;
    let beside = proptest::sample::select(&[Nothing, Partial, Slope, Curvature, Gradient]);
    let one = (vectors(), vectors(), beside, vec(-2.0..2.0, 1 + MOST_AXES));
    vec(
        one.prop_map(|(x, direction, beside, results)| Measured { x, direction, beside, results }),
        1..8,
    )
}

fn observations(model: &Model, measurements: &[Measured]) -> Observations {
    let dimension = model.kernel().dimension();
    let mut data = Observations::new(dimension);
    for Measured { x, direction, beside, results } in measurements {
        let x = &x[..dimension];
        let value = Functional::value(x);
        let slope = value.along(&direction[..dimension]);
        data.push(value, results[0], Noise::learned(0)).unwrap();
        match beside {
            Beside::Nothing => Ok(()),
            Beside::Partial => data.push_partial(x, dimension - 1, results[1], Noise::learned(1)),
            Beside::Slope => data.push(slope, results[1], Noise::variance(0.01).plus(1, 0.5)),
            Beside::Curvature => data.push(slope.along(x), results[1], Noise::variance(0.3)),
            Beside::Gradient => data.push_gradient(x, &results[1..=dimension], Noise::learned(1)),
        }
        .unwrap();
    }
    data
}

/// Holds the gradient of the log posterior against its differences.
fn assert_evidence_gradient(fit: &Fit, model: &Model, data: &Observations) {
    let of_kernel = model.kernel().hyperparameters();
    let at = |values: &[f64]| {
        let (of_kernel, of_noise) = values.split_at(of_kernel.len());
        let levels: Vec<f64> = of_noise.iter().map(|log| log.exp()).collect();
        let model = Model::new(model.kernel().with_hyperparameters(of_kernel).unwrap())
            .with_mean(model.mean().clone())
            .with_noise_levels(&levels)
            .with_least_jitter(1e-3);
        fit.log_posterior(&model, data).unwrap()
    };
    let of_noise = model.noise_levels().iter().map(|level| level.ln());
    let values: Vec<f64> = of_kernel.iter().map(|h| h.value).chain(of_noise).collect();
    assert_gradient(|values| at(values).0, &values, &at(&values).1);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn predictions_and_paths_have_the_right_gradients(
        model in models(),
        measured in measurements(),
        new in vectors(),
        anchor in vectors(),
    ) {
        let dimension = model.kernel().dimension();
        let posterior = model.condition(&observations(&model, &measured)).unwrap();
        let paths = posterior.sample_paths(&anchor[..dimension], 1, 0).unwrap();
        let path = paths.path(0).unwrap();
        let mean = posterior.mean().unwrap();
        for x in [&new[..dimension], &measured[0].x[..dimension]] {
            let mut of_mean = vec![0.0; dimension];
            let mut of_variance = vec![0.0; dimension];
            posterior.predict_with_gradients(x, &mut of_mean, &mut of_variance).unwrap();
            assert_gradient(|x| posterior.predict(x).unwrap().mean, x, &of_mean);
            assert_gradient(|x| posterior.predict(x).unwrap().variance, x, &of_variance);
            mean.value_and_gradient(x, &mut of_mean).unwrap();
            assert_gradient(|x| mean.value(x), x, &of_mean);
            path.value_and_gradient(x, &mut of_mean).unwrap();
            assert_gradient(|x| path.value(x), x, &of_mean);
        }
    }

    #[test]
    fn a_joint_pulls_gradients_back_to_its_points(
        model in models(),
        measured in measurements(),
        points in vec(0.0..1.0, 3 * MOST_AXES),
        direction in vectors(),
        of_mean in vec(-1.0..1.0, 3),
        of_covariance in vec(-1.0..1.0, 9),
    ) {
        let dimension = model.kernel().dimension();
        let posterior = model.condition(&observations(&model, &measured)).unwrap();
        // A value, a slope and a curvature.
        let rows = |points: &[f64]| {
            let mut rows = Functionals::new(dimension);
            for (order, x) in points.chunks(dimension).enumerate() {
                let row = (0..order).fold(Functional::value(x), |f, _| f.along(&direction[..dimension]));
                rows.push(row).unwrap();
            }
            rows
        };
        let f = |points: &[f64]| {
            let rows = rows(points);
            let joint = posterior.joint(&rows).unwrap();
            vector::dot(joint.mean(), &of_mean) + vector::dot(joint.covariance(), &of_covariance)
        };
        let points = &points[..3 * dimension];
        let gradient = posterior.joint(&rows(points)).unwrap().pull_back(&of_mean, &of_covariance);
        assert_gradient(f, points, &gradient.unwrap());
    }

    #[test]
    fn the_log_posterior_has_the_right_gradient(
        model in models(),
        measured in measurements(),
        learns_mean in any::<bool>(),
    ) {
        let fit = Fit::maximum_likelihood()
            .prior(Role::Lengthscale, Prior::correlated_normal(0.0, 1.0, 0.6))
            .prior(Role::Variance, Prior::gamma(2.0, 0.5))
            .noise_prior(Prior::normal(-3.0, 2.0));
        let data = observations(&model, &measured);
        if learns_mean {
            // These few data settle a constant, but not a quadratic.
            assert_evidence_gradient(&fit, &model.with_mean(Mean::constant(0.0)), &data);
        } else {
            assert_evidence_gradient(&fit.fixed_mean(), &model, &data);
        }
    }

    #[test]
    fn in_the_rotated_form_it_has_the_right_gradient_in_a_profiles_parameter(
        kind in 2..=3usize,
        scales in vec(0.3..1.2, MOST_AXES),
        alpha in 0.3..5.0,
        rows in vec((vectors(), vec(-2.0..2.0, 1 + MOST_AXES)), 1..=MOST_AXES),
    ) {
        let model = Model::new(Scaled::new(kernel(kind, &scales, alpha).unwrap(), 1.5).unwrap());
        let mut data = Observations::new(MOST_AXES);
        for (x, y) in rows {
            data.push_value_and_gradient(&x, y[0], Noise::NONE, &y[1..], Noise::NONE).unwrap();
        }
        assert!(matches!(model.form(&data).unwrap(), Form::Rotated { .. }));
        assert_evidence_gradient(&Fit::maximum_likelihood(), &model, &data);
    }
}
