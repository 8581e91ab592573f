use std::sync::Arc;

use approx::assert_abs_diff_eq;
use slopewise_kernels::*;
use slopewise_numerics::random::Stream;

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

/// One kernel on x, and one on each of `count` conditions, nested as deeply as they can be.
fn chain(count: usize) -> Arc<dyn Kernel> {
    let line = |i: usize| Radial::new(Matern52, &[1.0 + 0.1 * i as f64]).unwrap();
    (1..=count).fold(line(0).into_kernel(), |kernel, i| {
        Product::side_by_side(kernel, line(i)).unwrap().into_kernel()
    })
}

/// Normal, uniform and listed conditions in turn.
fn conditions(count: usize) -> Measure {
    let kinds = [
        Measure::normal(&[0.5], &[0.2]).unwrap(),
        Measure::uniform(&[0.1], &[0.9]).unwrap(),
        Measure::finite(&[0.0, 0.4, 1.0], &[1.0, 2.0, 1.0]).unwrap(),
    ];
    kinds.into_iter().cycle().take(count).reduce(Measure::product).unwrap()
}

#[test]
fn sixty_nested_products_take_new_hyperparameters() {
    let kernel = chain(60).with_hyperparameters(&[0.7; 61]).unwrap();
    let one = Radial::new(Matern52, &[0.7f64.exp()]).unwrap();
    let apart = |kernel: &dyn Kernel| {
        let [a, b] = [0.1, 0.4].map(|x| vec![x; kernel.dimension()]);
        kernel.evaluate(Functional::value(&a), Functional::value(&b))
    };
    assert_abs_diff_eq!(apart(&*kernel), apart(&one).powi(61), epsilon = 1e-13);
    let [leading, _] = kernel.separate(1).unwrap();
    assert_abs_diff_eq!(apart(&*leading), apart(&one), epsilon = 1e-15);
    assert!(chain(60).with_hyperparameters(&[0.7; 60]).is_err());
}

#[test]
fn many_conditions_are_averaged_axis_by_axis_or_by_a_sample() {
    let count = 24;
    let axes: Vec<usize> = (0..=count).collect();
    let opaque = Restricted::new(chain(count), &axes, axes.len()).unwrap();
    let separated = Target::average(chain(count), conditions(count)).unwrap();
    let sampled = Target::average(opaque, conditions(count)).unwrap();
    let points = Functionals::values(1, &[0.3]).unwrap();
    let sum = Expansion::new(&points, &[1.0]).unwrap();
    for seed in 0..3 {
        let mut stream = Stream::new(seed);
        let x: Vec<f64> = axes.iter().map(|_| stream.uniform()).collect();
        let at = |target: &Target, x: &[f64]| {
            target.cross_covariances(&[0.3], &Functionals::values(x.len(), x).unwrap()).unwrap()[0]
        };
        assert_abs_diff_eq!(at(&sampled, &x) / at(&separated, &x), 1.0, epsilon = 1e-3);
        let mut gradient = vec![0.0; x.len()];
        separated.pull(&sum, Functional::value(&x), &mut gradient).unwrap();
        for &axis in &axes {
            let [below, above] = [-1e-4, 1e-4].map(|step| {
                let mut moved = x.clone();
                moved[axis] += step;
                at(&separated, &moved)
            });
            assert_abs_diff_eq!(gradient[axis], (above - below) / 2e-4, epsilon = 1e-7);
        }
    }
}

#[test]
fn many_samples_give_the_plain_sums() {
    for (seed, lengthscale) in [(0, 0.05), (1, 0.5), (2, 5.0)] {
        let mut stream = Stream::new(seed);
        // The last set is skewed, and has ties.
        let shape = |z: f64| if seed == 2 { (4.0 * z.exp()).round() / 4.0 } else { z };
        let samples: Vec<f64> = (0..800).map(|_| 0.2 * shape(stream.normal())).collect();
        let weights: Vec<f64> = samples.iter().map(|_| stream.below(3) as f64).collect();
        let measure = Measure::finite(&samples, &weights).unwrap();
        let trailing = Radial::new(Matern52, &[lengthscale]).unwrap();
        let mean = |b: Functional<'_>| {
            measure.expectation(|w| trailing.evaluate(Functional::value(w), b)).unwrap()
        };
        let kernel = Product::side_by_side(chain(0), trailing.clone()).unwrap();
        let target = Target::average(kernel, measure.clone()).unwrap();
        let mut rows = Functionals::values(2, &[0.3, 0.1]).unwrap();
        rows.push_partial(&[0.3, 0.1], 1).unwrap();
        let value = Functional::value(&[0.1]);
        assert_abs_diff_eq!(
            target.cross_covariances(&[0.3], &rows).unwrap()[..],
            [mean(value), mean(value.along(&[1.0]))][..],
            epsilon = 1e-12
        );
        let variance = measure.expectation(|w| mean(Functional::value(w))).unwrap();
        assert_abs_diff_eq!(target.covariance(&[0.3], &[0.3]).unwrap(), variance, epsilon = 1e-9);
    }
}

#[test]
fn representatives_are_few_and_cover_every_level() {
    let cases = Measure::finite(&[0.0, 1.0, 2.0], &[1.0, 0.0, 1e-6]).unwrap();
    let few = cases.product(Measure::samples(1, &[5.0, 6.0]).unwrap());
    assert_eq!(few.representatives(), [0.0, 5.0, 2.0, 5.0, 0.0, 6.0, 2.0, 6.0]);

    let many = conditions(60).representatives();
    assert_eq!(many.len(), 32 * 60);
    for (axis, ends) in [[0.1, 0.9], [0.1, 0.9], [0.0, 1.0]].iter().cycle().take(60).enumerate() {
        for end in ends {
            assert!(many.chunks(60).any(|w| (w[axis] - end).abs() < 1e-12), "{axis}");
        }
    }
    let samples: Vec<f64> = (0..6_400).map(f64::from).collect();
    let quantiles = Measure::samples(1, &samples).unwrap().representatives();
    assert_eq!(quantiles.len(), 32);
    assert!(quantiles[0] <= 100.0 && quantiles[31] >= 6_299.0);
}

#[test]
fn an_expectation_pays_only_for_the_axes_that_it_uses() {
    let measure = conditions(60);
    assert!(measure.expectation(|w| w[3]).is_err());
    let found = measure.varying_on(&[3, 59]).expectation(|w| w[3] * w[3] * w[59]).unwrap();
    assert_abs_diff_eq!(found, 0.29 * 0.45, epsilon = 1e-14);
}
