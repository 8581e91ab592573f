use approx::assert_abs_diff_eq;
use slopewise_inner_optimizers::Objective;

use super::*;

fn assert_gradient(f: impl Fn(&[f64]) -> f64, x: &[f64], gradient: &[f64]) {
    for (axis, &partial) in gradient.iter().enumerate() {
        let at = |step: f64| f(&[&x[..axis], &[x[axis] + step], &x[axis + 1..]].concat());
        assert_abs_diff_eq!(
            partial,
            (at(1e-5) - at(-1e-5)) / 2e-5,
            epsilon = 1e-6 * (1.0 + partial.abs())
        );
    }
}

#[test]
fn predictions_and_paths_have_the_right_gradients() {
    for seed in 0..12 {
        let (data, mut stream) = (mixed_data(6, seed as usize % 3, seed), Stream::new(100 + seed));
        let posterior = model().condition(&data).unwrap();
        let paths = posterior.sample_paths(&[0.2, 0.3, 0.7, 0.6], 1, seed).unwrap();
        for x in [&[stream.uniform(), stream.uniform()], data.functionals().get(0).unwrap().x()] {
            let ([mut of_mean, mut of_variance], path) = ([[0.0; 2]; 2], paths.path(0).unwrap());
            posterior.predict_with_gradients(x, &mut of_mean, &mut of_variance).unwrap();
            assert_gradient(|x| posterior.predict(x).unwrap().mean, x, &of_mean);
            assert_gradient(|x| posterior.predict(x).unwrap().variance, x, &of_variance);
            path.value_and_gradient(x, &mut of_mean).unwrap();
            assert_gradient(|x| path.value(x), x, &of_mean);
        }
    }
}

#[test]
fn a_joint_pulls_gradients_back_to_its_points() {
    for seed in 0..12 {
        let (posterior, mut stream) = (
            model().condition(&mixed_data(6, seed as usize % 3, seed)).unwrap(),
            Stream::new(50 + seed),
        );
        let [x, of_mean, of_covariance] =
            [6, 3, 9].map(|len| (0..len).map(|_| stream.uniform()).collect::<Vec<_>>());
        let rows = |x: &[f64]| {
            let mut rows = Functionals::new(2);
            for (order, x) in x.chunks(2).enumerate() {
                rows.push((0..order).fold(Functional::value(x), |f, _| f.along(&[0.6, -0.8])))
                    .unwrap();
            }
            rows
        };
        let f = |x: &[f64]| {
            let rows = rows(x);
            let joint = posterior.joint(&rows).unwrap();
            vector::dot(joint.mean(), &of_mean) + vector::dot(joint.covariance(), &of_covariance)
        };
        assert_gradient(
            f,
            &x,
            &posterior.joint(&rows(&x)).unwrap().pull_back(&of_mean, &of_covariance).unwrap(),
        );
    }
}

#[test]
fn the_log_posterior_has_the_right_gradient() {
    let fit =
        Fit::maximum_likelihood().prior(Role::Lengthscale, Prior::correlated_normal(0.0, 1.0, 0.6));
    let fit =
        fit.prior(Role::Variance, Prior::gamma(2.0, 0.5)).noise_prior(Prior::normal(-3.0, 2.0));
    for seed in 0..12 {
        let (data, mut stream) = (mixed_data(12, seed as usize % 3, seed), Stream::new(seed));
        let fit = if seed % 2 == 0 { fit.clone() } else { fit.clone().fixed_mean() };
        let at = |values: &[f64]| {
            let kernel = model().kernel().with_hyperparameters(&values[..3]).unwrap();
            let model =
                Model::new(kernel).with_mean(model().mean().clone()).with_least_jitter(1e-3);
            fit.log_posterior(&model.with_noise_levels(&[values[3].exp(), values[4].exp()]), &data)
                .unwrap()
        };
        let values: Vec<f64> = (0..5).map(|_| -2.0 * stream.uniform()).collect();
        assert_gradient(|values| at(values).0, &values, &at(&values).1);
    }
}
