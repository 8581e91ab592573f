use approx::assert_abs_diff_eq;
use slopewise_inner_optimizers::{Bounds, Domain, Objective, Search};

use super::*;

fn unit_model() -> Model {
    Model::new(Radial::new(SquaredExponential, &[1.0]).unwrap())
}

#[test]
fn one_value_and_one_slope_give_the_textbook_posterior() {
    let mut data = Observations::new(1);
    data.push_value(&[0.0], 2.0, Noise::variance(1.0)).unwrap();
    data.push_partial(&[0.0], 0, 3.0, Noise::NONE).unwrap();
    let posterior = unit_model().condition(&data).unwrap();
    let (found, k) = (posterior.predict(&[1.0]).unwrap(), (-0.5f64).exp());
    assert_abs_diff_eq!(found.mean, 4.0 * k, epsilon = 1e-14);
    assert_abs_diff_eq!(found.variance, 1.0 - 1.5 * k * k, epsilon = 1e-14);
    assert_abs_diff_eq!(
        posterior.log_likelihood(),
        -5.5 - 0.5 * 2f64.ln() - std::f64::consts::TAU.ln(),
        epsilon = 1e-13
    );
    assert_eq!(posterior.jitter(), 0.0);
}

#[test]
fn a_missing_partial_is_not_zero() {
    let model = Model::new(Radial::new(SquaredExponential, &[1.0, 1.0]).unwrap());
    let (points, mut data) = ([[0.0, 0.0], [40.0, 0.0], [80.0, 0.0]], Observations::new(2));
    for (x, partials) in points.iter().zip([2, 1, 0]) {
        data.push_value(x, 1.0, Noise::NONE).unwrap();
        (0..partials).for_each(|axis| data.push_partial(x, axis, 0.5, Noise::NONE).unwrap());
    }
    assert_eq!(data.len(), 6);
    let mut slopes = Functionals::new(2);
    points.iter().for_each(|x| (0..2).for_each(|axis| slopes.push_partial(x, axis).unwrap()));
    let posterior = model.condition(&data).unwrap();
    let variances = linalg::diagonal(posterior.joint(&slopes).unwrap().covariance());
    assert_abs_diff_eq!(variances[..], [0.0, 0.0, 0.0, 1.0, 1.0, 1.0][..], epsilon = 1e-12);
}

#[test]
fn adding_data_matches_conditioning_afresh() {
    let (all, first) = (mixed_data(9, 2, 1), mixed_data(6, 2, 1));
    let (mut known, mut rest) = (first.clone(), Observations::new(2));
    for (row, &value) in all.functionals().iter().zip(all.values()).skip(first.len()) {
        rest.push(row, value, Noise::variance(0.05)).unwrap();
        known.push(row, value, Noise::variance(0.05)).unwrap();
    }
    let (grown, fresh) = (
        model().condition(&first).unwrap().with(&rest).unwrap(),
        model().condition(&known).unwrap(),
    );
    assert_abs_diff_eq!(grown.weights(), fresh.weights(), epsilon = 1e-9);
    assert_abs_diff_eq!(grown.log_likelihood(), fresh.log_likelihood(), epsilon = 1e-9);
    let from_nothing = model().condition(&Observations::new(2)).unwrap().with(&known).unwrap();
    assert_abs_diff_eq!(from_nothing.weights(), fresh.weights(), epsilon = 1e-9);
}

#[test]
fn leaving_one_out_matches_refitting() {
    let predictions = model().condition(&mixed_data(7, 1, 2)).unwrap().leave_one_out().unwrap();
    let (all, without) = (mixed_data(7, 1, 2), mixed_data(6, 1, 2));
    let expected = model()
        .condition(&without)
        .unwrap()
        .predict(all.functionals().get(without.len()).unwrap().x())
        .unwrap();
    assert_abs_diff_eq!(predictions[without.len()].mean, expected.mean, epsilon = 1e-10);
    assert_abs_diff_eq!(
        predictions[without.len()].variance,
        expected.variance + 0.02,
        epsilon = 1e-10
    );
}

#[test]
fn blocks_of_predictions_match_single_ones() {
    let (posterior, mut stream) =
        (model().condition(&mixed_data(8, 1, 3)).unwrap(), Stream::new(0));
    let points: Vec<f64> = (0..600).map(|_| stream.uniform()).collect();
    for (x, found) in points.chunks(2).zip(posterior.predict_many(&points).unwrap()) {
        assert_abs_diff_eq!(found.mean, posterior.predict(x).unwrap().mean, epsilon = 1e-11);
        assert_abs_diff_eq!(
            found.variance,
            posterior.predict(x).unwrap().variance,
            epsilon = 1e-11
        );
    }
}

#[test]
fn crowded_points_get_jitter_that_can_be_read() {
    for slopes in [false, true] {
        let mut data = Observations::new(1);
        for x in [0.5].into_iter().chain((0..21).map(|i| 0.5 + 1e-10 * f64::from(i))) {
            data.push_value(&[x], x, Noise::NONE).unwrap();
            if slopes {
                data.push_partial(&[x], 0, 1.0, Noise::NONE).unwrap();
            }
        }
        let posterior = unit_model().condition(&data).unwrap();
        assert!((1e-14..1e-10).contains(&posterior.jitter()), "{}", posterior.jitter());
        assert_abs_diff_eq!(posterior.predict(&[0.5]).unwrap().mean, 0.5, epsilon = 1e-6);
    }
}

#[test]
fn correlated_noise_does_not_average_out() {
    let mut data = Observations::new(1);
    (0..2).for_each(|_| data.push_value(&[0.0], 1.0, Noise::variance(1.0)).unwrap());
    data.correlate(0, 1, 0.5).unwrap();
    // The average of the two has noise of variance 3/4.
    assert_abs_diff_eq!(
        unit_model().condition(&data).unwrap().predict(&[0.0]).unwrap().mean,
        4.0 / 7.0,
        epsilon = 1e-14
    );
    data.correlate(0, 1, 5.0).unwrap();
    assert!(matches!(
        unit_model().condition(&data),
        Err(slopewise_gp_core::Error::NotPositiveDefinite)
    ));
}

#[test]
fn samples_and_paths_have_the_posteriors_moments() {
    let (posterior, anchors) =
        (model().condition(&mixed_data(4, 1, 4)).unwrap(), [0.1, 0.9, 0.2, 0.8]);
    let (rows, count) = (Functionals::values(2, &anchors).unwrap(), 20_000);
    let (joint, paths) =
        (posterior.joint(&rows).unwrap(), posterior.sample_paths(&anchors, count, 1).unwrap());
    let along_paths = (0..count)
        .flat_map(|i| [&anchors[..2], &anchors[2..]].map(|x| paths.path(i).unwrap().value(x)));
    for draws in [joint.sample(count, 0).unwrap(), along_paths.collect()] {
        let average =
            |f: &dyn Fn(&[f64]) -> f64| draws.chunks(2).map(f).sum::<f64>() / count as f64;
        assert_abs_diff_eq!(average(&|d| d[1]), joint.mean()[1], epsilon = 0.03);
        let covariance = average(&|d| (d[0] - joint.mean()[0]) * (d[1] - joint.mean()[1]));
        assert_abs_diff_eq!(covariance, joint.covariance()[1], epsilon = 0.03);
    }
    let path = paths.path(7).unwrap();
    assert_abs_diff_eq!(
        path.value(&anchors[2..]),
        paths.at_anchors(7).unwrap()[1],
        epsilon = 1e-10
    );
    let least =
        &Search::new(0).minimize(&path, &Domain::continuous(&Bounds::unit(2)).unwrap()).unwrap()[0];
    assert!(
        (0..400).all(|i| path.value(&[f64::from(i / 20) / 19.0, f64::from(i % 20) / 19.0])
            >= least.value - 1e-9)
    );
}

#[test]
fn an_averaged_mean_is_exact() {
    let averaged = model().mean().averaged(1, &Measure::normal(&[1.0], &[2.0]).unwrap()).unwrap();
    let expected = 0.3 - 0.2 * 3.0 + 0.5 + 0.1 * 9.0 + 0.4 * 3.0 - 0.3 * 5.0;
    assert_abs_diff_eq!(averaged.evaluate(Functional::value(&[3.0])), expected, epsilon = 1e-12);
}

#[test]
fn bad_input_is_named() {
    let mut data = Observations::new(1);
    assert!(
        data.push_value(&[0.0], f64::NAN, Noise::NONE).unwrap_err().to_string().contains("finite")
    );
    assert!(
        data.push_value(&[0.0], 1.0, Noise::variance(-1.0))
            .unwrap_err()
            .to_string()
            .contains("noise variance")
    );
    assert!(data.push_value(&[0.0, 1.0], 1.0, Noise::NONE).is_err() && data.is_empty());
    data.push(Functional::value(&[0.0]).along(&[1.0]).along(&[1.0]), 1.0, Noise::learned(0))
        .unwrap();
    assert!(unit_model().condition(&data).unwrap_err().to_string().contains("noise level 0"));
    let rough = Model::new(Radial::new(Matern32, &[1.0]).unwrap()).with_noise_levels(&[1.0]);
    assert!(rough.condition(&data).unwrap_err().to_string().contains("too rough"));
    let posterior = unit_model().condition(&Observations::new(1)).unwrap();
    assert_eq!(posterior.predict(&[3.0]).unwrap(), Belief::new(0.0, 1.0));
    assert!(posterior.predict(&[]).is_err() && posterior.predict(&[f64::NAN]).is_err());
}
