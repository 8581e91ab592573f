use approx::assert_relative_eq;
use slopewise_inner_optimizers::*;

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
        assert!(
            check_gradient(
                |z| normal::log_improvement(z[0]).0,
                &[z],
                &[normal::log_improvement(z).1],
                step
            ) < 1e-9
        );
        assert!(check_gradient(|z| normal::log_cdf(z[0]), &[z], &[normal::hazard(z)], step) < 1e-9);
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
