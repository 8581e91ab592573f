use std::sync::Arc;

use approx::assert_abs_diff_eq;
use slopewise_kernels::*;

const SCALES: [f64; 3] = [0.5, 0.3, 0.4];

fn measures() -> Vec<Measure> {
    let levels = Measure::finite(&[0.1, 0.8], &[1.0, 3.0]).unwrap();
    vec![
        Measure::correlated_normal(&[0.5, 0.4], &[0.04, 0.018, 0.018, 0.0225]).unwrap(),
        Measure::uniform(&[0.0, 0.2], &[1.0, 0.7]).unwrap(),
        levels.product(Measure::normal(&[0.6], &[0.2]).unwrap()),
    ]
}

fn rows() -> Functionals {
    let mut rows = Functionals::values(3, &[0.9, 0.1, 0.9, 0.2, 0.45, 0.5]).unwrap();
    rows.push(Functional::value(&[0.2, 0.45, 0.5]).along(&[0.3, -1.0, 0.5])).unwrap();
    rows.push_partial(&[0.6, 0.7, 0.3], 0).unwrap();
    rows
}

/// The same kernel without its separation or closed forms, so that it is integrated numerically.
fn opaque(kernel: Arc<dyn Kernel>) -> Restricted {
    Restricted::new(kernel, &[0, 1, 2], 3).unwrap()
}

fn separable() -> [Arc<dyn Kernel>; 3] {
    let [first, second] =
        [&SCALES[..1], &SCALES[1..]].map(|scales| Radial::new(Matern52, scales).unwrap());
    [
        Scaled::new(Radial::new(SquaredExponential, &SCALES).unwrap(), 2.0).unwrap().into_kernel(),
        AxisProduct::new(Matern52, &SCALES).unwrap().into_kernel(),
        Product::side_by_side(first, second).unwrap().into_kernel(),
    ]
}

#[test]
fn closed_forms_and_separations_match_quadrature() {
    for (kernel, measure) in
        separable().into_iter().flat_map(|k| measures().into_iter().map(move |m| (k.clone(), m)))
    {
        let [fast, plain] = [kernel.clone(), opaque(kernel).into_kernel()].map(|kernel| {
            let target = Target::average(kernel, measure.clone()).unwrap();
            target.block(&[0.3, 0.2], &target.link(&rows()).unwrap()).unwrap()
        });
        assert_abs_diff_eq!(fast[..], plain[..], epsilon = 1e-11);
    }
}

#[test]
fn kinks_and_short_lengthscales_cost_no_accuracy() {
    for scale in [1.0, 0.1, 0.001] {
        let target = Target::average(
            AxisProduct::new(Matern12, &[1.0, scale]).unwrap(),
            Measure::uniform(&[0.0], &[1.0]).unwrap(),
        )
        .unwrap();
        let link = target.link(&Functionals::values(2, &[0.0, 0.3]).unwrap()).unwrap();
        let exact = scale * (2.0 - (-0.3 / scale).exp() - (-0.7 / scale).exp());
        assert_abs_diff_eq!(target.block(&[0.0], &link).unwrap()[0], exact, epsilon = 1e-9 * exact);
    }
}

#[test]
fn the_variance_of_an_average_is_right() {
    let kernel = Radial::new(SquaredExponential, &[1.0, 0.5]).unwrap();
    for kernel in
        [kernel.clone().into_kernel(), Restricted::new(kernel, &[0, 1], 2).unwrap().into_kernel()]
    {
        let target = Target::average(kernel, Measure::normal(&[0.3], &[0.5]).unwrap()).unwrap();
        assert_abs_diff_eq!(
            target.covariance(&[0.0], &[1.0]).unwrap(),
            (-0.5f64).exp() / 3f64.sqrt(),
            epsilon = 2e-13
        );
    }
}

#[test]
fn expansions_and_pulls_match_blocks_and_finite_differences() {
    let kernels =
        separable().into_iter().chain([Radial::new(Matern52, &SCALES).unwrap().into_kernel()]);
    for (kernel, measure) in
        kernels.flat_map(|k| measures().into_iter().map(move |m| (k.clone(), m)))
    {
        let (target, weights, h) =
            (Target::average(kernel, measure).unwrap(), [0.5, -1.0, 0.3, 0.7], 1e-4);
        let link = target.link(&rows()).unwrap();
        let expansion = target.expansion(&link, &weights).unwrap();
        let (mut gradient, mut unused) = ([0.0], [0.0]);
        let value = expansion.evaluate(&[0.3], &mut gradient);
        let by_block: f64 =
            target.block(&[0.3], &link).unwrap().iter().zip(weights).map(|(k, w)| k * w).sum();
        assert_abs_diff_eq!(value, by_block, epsilon = 1e-4);
        let slope = (expansion.evaluate(&[0.3 + h], &mut unused)
            - expansion.evaluate(&[0.3 - h], &mut unused))
            / (2.0 * h);
        assert_abs_diff_eq!(gradient[0], slope, epsilon = 2e-7);

        let (points, rows) = (Functionals::values(1, &[0.3]).unwrap(), rows());
        let (sum, mut total) = (Expansion::new(&points, &[1.0]).unwrap(), 0.0);
        for (row, weight) in rows.iter().zip(weights) {
            let mut gradient = [0.0; 3];
            total += weight * target.pull(&sum, row, &mut gradient).unwrap();
            for axis in 0..3 {
                let at = |step: f64| {
                    let mut x = row.x().to_vec();
                    x[axis] += step;
                    target.pull(&sum, row.at(&x), &mut [0.0; 3]).unwrap()
                };
                assert_abs_diff_eq!(gradient[axis], (at(h) - at(-h)) / (2.0 * h), epsilon = 2e-6);
            }
        }
        assert_abs_diff_eq!(total, value, epsilon = 2e-14);
    }
}

#[test]
fn samples_have_equal_weights() {
    let points = [0.1, 0.2, 0.3, 0.4];
    assert_eq!(Measure::samples(2, &points), Measure::finite(&points, &[3.0, 3.0]));
    assert!(Measure::samples(3, &points).is_err());
}
