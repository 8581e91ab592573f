//! The crate's tests, through its public API.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use slopewise_numerics::quadrature::{GaussRule, integrate_around};
use slopewise_numerics::random::{Sobol, latin_hypercube};
use slopewise_numerics::{normal, simd, small, vector};

#[test]
fn the_normal_is_accurate_in_its_tail() {
    assert_relative_eq!(
        normal::log_improvement(-40.0).0,
        -808.298_568_356_62,
        max_relative = 1e-13
    );
    for z in [-8.000_001, -9.0, -15.0, -30.0] {
        assert_relative_eq!(normal::log_cdf(z), normal::cdf(z).ln(), max_relative = 1e-14);
        assert_relative_eq!(
            normal::log_improvement(z).0,
            (z * normal::cdf(z) + normal::pdf(z)).ln(),
            max_relative = 1e-12
        );
    }
    for z in [-1e6, -50.0, -8.5, -3.0, 0.0, 4.0] {
        let step = 1e-4 * f64::abs(z).max(1.0);
        let slope = |f: fn(f64) -> f64| {
            (8.0 * (f(z + step) - f(z - step)) - (f(z + 2.0 * step) - f(z - 2.0 * step)))
                / (12.0 * step)
        };
        assert_relative_eq!(
            slope(|z| normal::log_improvement(z).0),
            normal::log_improvement(z).1,
            max_relative = 1e-10
        );
        assert_relative_eq!(slope(normal::log_cdf), normal::hazard(z), max_relative = 1e-10);
    }
    for p in [1e-30, 1e-7, 0.01, 0.3, 0.5, 0.9] {
        assert_relative_eq!(
            normal::cdf(normal::quantile(p)),
            p,
            epsilon = 0.0,
            max_relative = 1e-12
        );
    }
}

#[test]
fn designs_have_one_point_in_each_slice() {
    let (count, dimension) = (64, 300);
    let (sobol, mut points) = (Sobol::new(dimension, 5), vec![0.0; count * dimension]);
    points.chunks_mut(dimension).enumerate().for_each(|(i, x)| sobol.point((1 << 16) + i, x));
    for design in [points, latin_hypercube(count, dimension, 5)] {
        for axis in 0..dimension {
            let mut slices: Vec<usize> =
                design.chunks(dimension).map(|x| (x[axis] * count as f64) as usize).collect();
            slices.sort_unstable();
            assert!(slices.into_iter().eq(0..count));
        }
        assert!(design.iter().all(|&u| 0.0 < u && u < 1.0));
    }
}

#[test]
fn gauss_rules_are_exact_to_their_degree() {
    let legendre = GaussRule::legendre(4);
    assert_abs_diff_eq!(
        legendre.expectation(|x| x.powi(6) + x.powi(7)),
        1.0 / 7.0,
        epsilon = 1e-15
    );
    for count in [5, 64, 1000] {
        let moment = GaussRule::hermite(count).expectation(|z| z.powi(8) + z.powi(9));
        assert_relative_eq!(moment, 105.0, max_relative = 1e-12);
    }
}

#[test]
fn a_narrow_peak_at_the_kink_is_integrated() {
    let mut peak = |x: f64| (-(x - 0.3).abs() / 1e-3).exp();
    assert_relative_eq!(integrate_around(0.0, 0.3, 1.0, &mut peak), 2e-3, max_relative = 1e-9);
    assert!(integrate_around(1.0, 0.3, 0.0, &mut peak).is_nan());
}

#[test]
fn small_systems_are_solved_or_refused() {
    let factor = small::cholesky(&[4.0, 2.0, 2.0, 10.0], 2).unwrap();
    assert_eq!(factor, [2.0, 0.0, 1.0, 3.0]);
    assert_eq!(small::solve_lower(&factor, &[2.0, 7.0]), [1.0, 2.0]);
    assert_eq!(small::cholesky(&[1.0, 2.0, 2.0, 1.0], 2), None);
    assert_eq!(small::cholesky(&[1.0], 2), None);

    let mut sides = [4.0, 9.0, 2.0, 3.0];
    assert!(small::solve(&mut [0.0, 2.0, 1.0, 3.0], 2, &mut sides));
    assert_eq!(sides, [3.0, 2.0, 0.0, 1.0]);
    assert!(!small::solve(&mut [1.0, 2.0, 2.0, 4.0], 2, &mut sides));
    assert!(!small::solve(&mut [1.0, 0.0, 0.0, 1.0], 2, &mut sides[..3]));
}

#[test]
fn vector_code_matches_plain_code() {
    let a: Vec<f64> = (0..21).map(f64::from).collect();
    assert_eq!(simd::dot(&a, &a[1..]), vector::dot(&a, &a[1..]));
    for x in (-700_000..700_000).step_by(97).map(|x| f64::from(x) / 1000.0) {
        assert_relative_eq!(simd::exp(x), x.exp(), epsilon = 0.0, max_relative = 5e-16);
        let fused = simd::dispatch_fused(|arithmetic| arithmetic.exp(x));
        assert_relative_eq!(fused, x.exp(), epsilon = 0.0, max_relative = 5e-16);
    }
    for x in (-3000..3000).map(|power| 1.07f64.powi(power)) {
        assert_relative_eq!(simd::ln_1p(x), x.ln_1p(), epsilon = 0.0, max_relative = 6e-16);
    }
}

#[test]
fn the_mean_excess_matches_its_definition_and_its_continued_fraction() {
    for t in (0..30).map(|i| 0.1 * f64::from(i)) {
        let expected = normal::pdf(t) / normal::cdf(-t) - t;
        assert_relative_eq!(normal::mean_excess(t), expected, max_relative = 3e-14);
    }
    for t in (0..200).map(|i| 3.0 * 1.1f64.powi(i)) {
        let laplace = 1.0 / (2..200).rev().fold(t, |below, k| t + f64::from(k) / below);
        assert_relative_eq!(normal::mean_excess(t), laplace, max_relative = 2e-14);
    }
}

#[test]
fn the_quantile_inverts_the_distribution_everywhere() {
    for p in (1..1000).map(|i| 1e-3 * f64::from(i)) {
        assert_abs_diff_eq!(normal::cdf(normal::quantile(p)), p, epsilon = 1e-15);
    }
}

#[test]
fn the_sort_by_indices_is_the_standard_stable_one() {
    let mut stream = slopewise_numerics::random::Stream::new(0);
    for count in 0..60 {
        let mut found: Vec<_> = (0..count).map(|place| (stream.below(9), place)).collect();
        let mut expected = found.clone();
        expected.sort_by_key(|item| item.0);
        slopewise_numerics::order::sort_by_key(&mut found, |item| item.0);
        assert_eq!(found, expected);
    }
}
