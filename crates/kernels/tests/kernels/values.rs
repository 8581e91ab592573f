use approx::{assert_abs_diff_eq, assert_relative_eq};
use slopewise_kernels::*;

#[test]
fn a_derivative_has_the_right_sign() {
    let (value, slope) = (Functional::value(&[1.0]), Functional::value(&[0.0]).along(&[1.0]));
    let se = Radial::new(SquaredExponential, &[1.0]).unwrap();
    assert_abs_diff_eq!(se.covariance(value, slope).unwrap(), 0.606531, epsilon = 1e-6);
    let matern = Radial::new(Matern52, &[1.0]).unwrap();
    assert_abs_diff_eq!(matern.covariance(value, slope).unwrap(), 0.576440, epsilon = 1e-6);
}

#[test]
fn zero_distance_gives_the_limits() {
    let value = Functional::value(&[0.3]);
    let slope = value.along(&[1.0]);
    let curvature = slope.along(&[1.0]);
    for kernel in [
        Radial::new(Matern52, &[2.0]).unwrap().into_kernel(),
        AxisProduct::new(Matern52, &[2.0]).unwrap().into_kernel(),
    ] {
        assert_eq!(kernel.covariance(value, slope).unwrap(), 0.0);
        assert_relative_eq!(
            kernel.covariance(slope, slope).unwrap(),
            5.0 / 12.0,
            max_relative = 1e-15
        );
        assert_relative_eq!(
            kernel.covariance(curvature, curvature).unwrap(),
            25.0 / 16.0,
            max_relative = 1e-15
        );
    }
}

#[test]
fn the_general_matern_meets_the_closed_forms() {
    fn agree(closed: impl Profile, smoothness: f64) {
        let general = Matern::new(smoothness).unwrap();
        assert_eq!(general.order(), closed.order());
        for (n, s) in
            (0..=closed.order() + 1).flat_map(|n| [1e-60, 1e-9, 0.3, 40.0].map(|s| (n, s)))
        {
            assert_relative_eq!(
                general.derivative(n, s),
                closed.derivative(n, s),
                max_relative = 1e-14
            );
        }
    }
    agree(Matern12, 0.5);
    agree(Matern32, 1.5);
    agree(Matern52, 2.5);
}

#[test]
fn exp_is_accurate_everywhere() {
    for x in (-70_800..70_900).map(|i| f64::from(i) * 0.009_999_7) {
        assert_relative_eq!(exp(x), x.exp(), epsilon = 0.0, max_relative = 2.0 * f64::EPSILON);
    }
    assert_eq!(
        [exp(0.0), exp(-1e300), exp(f64::NEG_INFINITY), exp(800.0)],
        [1.0, 0.0, 0.0, f64::INFINITY]
    );
    assert!(exp(f64::NAN).is_nan());
}

#[test]
fn long_expansions_match_their_terms() {
    let kernel = Radial::new(Matern52, &[0.4, 0.7]).unwrap();
    let (mut centres, at) =
        (Functionals::new(2), Functional::value(&[0.2, 0.1]).along(&[0.5, -1.0]));
    for x in (0..150).map(|i| [f64::from(i).sin(), f64::from(i * i).cos()]) {
        centres.push(Functional::value(&x)).unwrap();
        centres.push_partial(&x, 1).unwrap();
    }
    let weights: Vec<f64> = (0..300).map(|i| f64::from(i).cos()).collect();
    let sum =
        |at| centres.iter().zip(&weights).map(|(b, w)| w * kernel.evaluate(at, b)).sum::<f64>();
    let mut gradient = [0.0; 2];
    let value = kernel.expand(at, &Expansion::new(&centres, &weights).unwrap(), &mut gradient);
    assert_relative_eq!(value, sum(at), max_relative = 1e-14);
    assert_relative_eq!(gradient[1], sum(at.along(&[0.0, 1.0])), max_relative = 1e-14);
}

#[test]
fn bad_input_is_named() {
    let message = |error: Error| error.to_string();
    assert!(
        message(Radial::new(Matern52, &[1.0, -2.0]).unwrap_err())
            .contains("lengthscale must be positive")
    );
    assert!(message(Radial::new(Matern52, &[f64::NAN]).unwrap_err()).contains("NaN"));
    let rough = Radial::new(Matern32, &[1.0]).unwrap();
    let slope = Functional::value(&[0.0]).along(&[1.0]);
    assert!(
        message(rough.covariance(slope.along(&[1.0]), slope).unwrap_err()).contains("too rough")
    );
    assert!(
        message(rough.covariance(slope, Functional::value(&[0.0, 1.0])).unwrap_err())
            .contains("length 2")
    );
    let many = (0..9).fold(slope, |f, _| f.along(&[1.0]));
    assert!(rough.covariance(many, many).is_err() && Functionals::new(1).push(many).is_err());
    let task = Task::new(2, 1).unwrap();
    assert!(
        message(task.covariance(Functional::value(&[2.0]), slope).unwrap_err())
            .contains("index of a category")
    );
    assert!(Sum::new(task, Radial::new(Matern52, &[1.0, 1.0]).unwrap()).is_err());
    assert!(
        Measure::finite(&[], &[]).is_err()
            && Measure::finite(&[1.0, 2.0, 3.0], &[1.0, 1.0]).is_err()
    );
    assert!(Measure::correlated_normal(&[0.0; 2], &[1.0, 2.0, 2.0, 1.0]).is_err());
    assert!(Measure::uniform(&[1.0], &[1.0]).is_err() && Measure::normal(&[], &[]).is_err());
}

#[test]
fn the_rational_quadratic_has_its_formula() {
    for alpha in [1e-6, 0.3, 1.0, 2.0, 1e6] {
        let profile = RationalQuadratic::new(alpha).unwrap();
        for s in (-400..400).map(|power| 1.1f64.powi(power)) {
            let exponent = -alpha * (s / alpha).ln_1p();
            let error = (profile.derivative(0, s) - exponent.exp()).abs();
            assert!(error <= 1e-15 * (1.0 - exponent) * exponent.exp() + 1e-300, "{alpha}, {s}");
        }
        assert_eq!(profile.derivative(1, f64::INFINITY), 0.0);
    }
    for alpha in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(RationalQuadratic::new(alpha).is_err());
    }
}

#[test]
fn a_radial_form_is_the_kernel_with_its_variance() {
    let radial = Radial::new(Matern52, &[0.5, 2.0]).unwrap();
    let kernel = Scaled::new(Scaled::new(radial.clone(), 3.0).unwrap(), 2.0).unwrap();
    let form = kernel.radial().unwrap();
    assert_eq!(form.lengthscales(), [0.5, 2.0]);
    let origin = Functional::value(&[0.0, 0.0]);
    let other = Functional::value(&[0.5, 2.0]);
    assert!((form.derivative(0, 1.0) - kernel.evaluate(origin, other)).abs() < 1e-15);
    for n in 0..=5 {
        let mut values = [0.0, 0.3, 1.0];
        form.map_derivative(n, &mut values);
        for (s, mapped) in [1e-60, 0.3, 1.0].into_iter().zip(values) {
            assert_relative_eq!(mapped, 6.0 * Matern52.derivative(n, s), max_relative = 1e-15);
        }
        assert_relative_eq!(form.derivative(n, 0.0), values[0], max_relative = 1e-15);
    }
    assert!(Sum::new(kernel, radial.clone()).unwrap().radial().is_none());
    assert!(radial.unordered(0, 3).unwrap().radial().is_none());
}

#[test]
fn partials_pushed_together_are_unit_directions() {
    let x = [0.1, 0.2, 0.3];
    let mut list = Functionals::new(3);
    list.push(Functional::value(&x).along(&[1.0, 2.0, 3.0])).unwrap();
    list.push_gradient(&x).unwrap();
    assert!(list.push_partial(&[0.0; 3], 3).is_err());
    assert_eq!([0, 3, 4].map(|row| list.axis(row)), [None, Some(2), None]);
    let mut copy = Functionals::new(3);
    copy.append(&list).unwrap();
    assert_eq!(copy, list);
    let directions: Vec<_> = list.iter().map(|row| row.directions()[0]).collect();
    assert_eq!(directions, [[1.0, 2.0, 3.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    assert_eq!(list.points(), x);
}

#[test]
fn a_circular_kernel_is_the_radial_one_of_the_chord() {
    let radial = Radial::new(Matern52, &[70.0, 0.5]).unwrap();
    let circular = Circular::new(radial.clone(), &[(0, 360.0)]).unwrap();
    let between = |kernel: &dyn Kernel, a: [f64; 2], b: [f64; 2]| {
        kernel.covariance(Functional::value(&a), Functional::value(&b)).unwrap()
    };
    // A sixth of a turn spans one radius.
    let expected = between(&radial, [0.0, 0.1], [360.0 / std::f64::consts::TAU, 0.4]);
    for (a, b) in [(10.0, 70.0), (330.0, 30.0), (-700.0, 320.0)] {
        assert!((between(&circular, [a, 0.1], [b, 0.4]) - expected).abs() < 1e-14);
    }
    for periods in [&[(2, 1.0)][..], &[(0, 0.0)], &[(0, f64::NAN)], &[(0, 1.0), (0, 2.0)]] {
        assert!(Circular::new(radial.clone(), periods).is_err(), "{periods:?}");
    }
    assert!(Circular::new(radial.unordered(1, 3).unwrap(), &[(1, 1.0)]).is_err());
}

#[test]
fn a_radial_form_maps_distances_as_it_does_each_alone() {
    let kernel = Scaled::new(Radial::new(Matern52, &[1.0]).unwrap(), 3.0).unwrap();
    let form = kernel.radial().unwrap();
    for (n, count) in (0..=5).flat_map(|n| [0, 5, 8, 139].map(|count| (n, count))) {
        let distances: Vec<f64> = (0..count).map(|i| 0.03 * f64::from(i)).collect();
        let mut mapped = distances.clone();
        form.map_derivative(n, &mut mapped);
        for (found, s) in mapped.into_iter().zip(distances) {
            approx::assert_relative_eq!(found, form.derivative(n, s), max_relative = 1e-14);
        }
    }
}
