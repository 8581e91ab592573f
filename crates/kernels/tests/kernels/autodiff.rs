//! Kernels that are differentiated automatically, against finite differences and closed forms.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use slopewise_kernels::conformance::check;
use slopewise_kernels::*;

fn between(kernel: &dyn Kernel, a: &[f64], b: &[f64]) -> f64 {
    kernel.covariance(Functional::value(a), Functional::value(b)).unwrap()
}

#[test]
fn the_stock_kernels_conform() {
    check(Periodic::new(&[0.7, 2.0], &[0.4, 1.5]).unwrap()).unwrap();
    check(Linear::new(0.5, &[2.0, 0.3]).unwrap()).unwrap();
    check(SpectralMixture::new(&[1.0, 0.2], &[0.0, 12.0], &[0.5, 0.1]).unwrap()).unwrap();
}

#[test]
fn the_stock_kernels_have_their_formulas() {
    let a = [0.3, 0.9];
    let b = [0.1, 0.4];
    let periodic = Periodic::new(&[0.5, 2.0], &[0.8, 3.0]).unwrap();
    let exponent = -2.0 * (4.0 * (PI / 4.0).sin().powi(2) + 0.25 * (PI / 6.0).sin().powi(2));
    assert_relative_eq!(between(&periodic, &a, &b), exponent.exp(), max_relative = 1e-14);
    let linear = Linear::new(0.5, &[2.0, 3.0]).unwrap();
    assert_relative_eq!(between(&linear, &a, &b), 0.5 + 0.06 + 1.08, max_relative = 1e-15);
    let mixture =
        SpectralMixture::new(&[2.0, 3.0], &[0.0, 0.0, 1.0, -3.0], &[0.2, 0.5, 0.1, 1.0]).unwrap();
    let expected = 2.0 * (-1f64).exp() + 3.0 * (TAU * -1.3).cos() * (-2.125f64).exp();
    assert_relative_eq!(between(&mixture, &a, &b), expected, max_relative = 1e-14);
}

/// Matérn 3/2 on a line, which is smoother at zero than its |a − b|.
#[derive(Clone, Debug)]
struct Kinked(usize);

impl Formula for Kinked {
    fn order(&self) -> usize {
        self.0
    }

    fn covariance<T: Real>(&self, a: &[T], b: &[T], p: &[T]) -> T {
        let t = (a[0] - b[0]).abs() * 3f64.sqrt() / p[0];
        (t + 1.0) * (-t).exp()
    }
}

#[test]
fn a_kink_gets_its_limits_and_the_middle_of_its_jump() {
    let kinked =
        |order| Autodiff::new(Kinked(order), 1).unwrap().lengthscale("scale", 0.5).unwrap();
    check(kinked(2)).unwrap();
    let slope = Functional::value(&[0.2]).along(&[1.0]);
    assert_relative_eq!(kinked(2).covariance(slope, slope).unwrap(), 12.0, max_relative = 1e-14);
    assert!(check(kinked(4)).unwrap_err().to_string().contains("continuity"));
}

/// The arcsine kernel (Williams 1998), on an input that every other function has warped.
#[derive(Clone, Debug)]
struct Everything;

impl Formula for Everything {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], p: &[T]) -> T {
        let warp =
            |x: T| (x + 1.0).ln() + (x * p[0]).tanh() + (x + 0.5).powf(1.5) * x.cos() + x.atan();
        let inner = |a: T, b: T| warp(a) * warp(b) * p[1] + 0.5;
        let norms: T = [a[0], b[0]].into_iter().map(|x| inner(x, x) + 1.0).product();
        (inner(a[0], b[0]) * norms.sqrt().recip()).asin()
    }
}

#[test]
fn every_function_of_a_number_has_its_value_and_its_derivatives() {
    let kernel = Autodiff::new(Everything, 1).unwrap().real("bend", -1.3).unwrap();
    let kernel = kernel.positive("gain", 0.4).unwrap();
    check(kernel.clone()).unwrap();
    assert_eq!(kernel.name(), "Everything");
    for x in [-0.9, 0.0, 0.4] {
        assert_relative_eq!(Real::asin(x), f64::asin(x), max_relative = 1e-15);
        assert_relative_eq!(Real::tanh(900.0 * x), f64::tanh(900.0 * x), max_relative = 1e-15);
    }
    assert!(kernel.clone().positive("gain", 1.0).unwrap_err().to_string().contains("twice"));
    assert!(kernel.positive("period", 0.0).unwrap_err().to_string().contains("`period`"));
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Matern12,
    Matern32,
    Matern52,
    Cauchy,
    Wendland,
    Stable,
}

impl RadialFormula for Shape {
    fn covariance<T: Real>(&self, r: T) -> T {
        match self {
            Self::Matern12 => (-r).exp(),
            Self::Matern32 => (r * 3f64.sqrt() + 1.0) * (-r * 3f64.sqrt()).exp(),
            Self::Matern52 => {
                (r * r * 5.0 / 3.0 + r * 5f64.sqrt() + 1.0) * (-r * 5f64.sqrt()).exp()
            }
            Self::Cauchy => (r * r * 0.5 + 1.0).recip(),
            Self::Wendland => (-r * 10.0 + 1.0).positive_part().powi(4) * (r * 40.0 + 1.0),
            Self::Stable => (-r.powf(1.5)).exp(),
        }
    }
}

#[test]
fn a_radial_formula_matches_the_closed_forms_down_to_zero_distance() {
    fn compare(shape: Shape, exact: impl Profile) {
        let found = AutodiffProfile::new(shape);
        assert_eq!(found.order(), exact.order());
        for n in 0..=exact.order() + 1 {
            for s in (-750..40).map(|power| 1.2f64.powi(power)) {
                let expected = exact.derivative(n, s);
                let error = (found.derivative(n, s) - expected).abs();
                assert!(
                    error <= 1e-8 * expected.abs(),
                    "{shape:?}, {n}, {s}: {error} of {expected}"
                );
            }
            assert!(found.derivative(n, f64::INFINITY).abs() < 1e-19);
        }
    }
    compare(Shape::Matern12, Matern12);
    compare(Shape::Matern32, Matern32);
    compare(Shape::Matern52, Matern52);
    compare(Shape::Cauchy, RationalQuadratic::new(1.0).unwrap());
}

#[test]
fn radial_formulas_in_pieces_or_without_a_series_conform() {
    for (shape, order) in [(Shape::Wendland, 2), (Shape::Stable, 0)] {
        let kernel = Radial::new(AutodiffProfile::new(shape), &[3.0, 7.0]).unwrap();
        assert_eq!(kernel.order(), order);
        check(kernel).unwrap();
    }
}
