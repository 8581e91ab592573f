use approx::assert_abs_diff_eq;
use slopewise_inner_optimizers::*;

fn rosenbrock(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.fill(0.0);
    (1..x.len())
        .map(|i| {
            let (valley, along) = (x[i] - x[i - 1] * x[i - 1], 1.0 - x[i - 1]);
            gradient[i] += 200.0 * valley;
            gradient[i - 1] -= 400.0 * valley * x[i - 1] + 2.0 * along;
            100.0 * valley * valley + along * along
        })
        .sum()
}

#[test]
fn lbfgsb_solves_rosenbrock_in_the_usual_number_of_evaluations() {
    let everywhere = Bounds::new(&[(f64::NEG_INFINITY, f64::INFINITY); 2]).unwrap();
    let found = Lbfgsb::new().minimize(rosenbrock, &[-1.2, 1.0], &everywhere).unwrap();
    assert_abs_diff_eq!(found.x[..], [1.0, 1.0][..], epsilon = 1e-10);
    assert!(found.evaluations < 70, "{found:?}");
    let found = Lbfgsb::new()
        .minimize(rosenbrock, &[-1.2, 1.0], &Bounds::new(&[(-2.0, 0.5), (-2.0, 2.0)]).unwrap())
        .unwrap();
    assert_abs_diff_eq!(found.x[..], [0.5, 0.25][..], epsilon = 1e-10);
}

#[test]
fn lbfgsb_matches_coordinate_descent_on_bounded_quadratics() {
    for seed in 0..40 {
        let (n, mut stream) = (1 + seed as usize % 12, Stream::new(seed));
        let rows: Vec<Vec<f64>> =
            (0..n + 2).map(|_| (0..=n).map(|_| stream.normal()).collect()).collect();
        let squares = |x: &[f64], gradient: &mut [f64]| {
            gradient.fill(0.0);
            rows.iter()
                .map(|row| {
                    let residual =
                        row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>() - 2.0 * row[n];
                    gradient.iter_mut().zip(row).for_each(|(g, a)| *g += 2.0 * residual * a);
                    residual * residual
                })
                .sum::<f64>()
        };
        let (mut x, mut gradient) = (vec![0.5; n], vec![0.0; n]);
        let found = Lbfgsb::new().memory(5).minimize(squares, &x, &Bounds::unit(n)).unwrap();
        for i in (0..n).cycle().take(4_000) {
            squares(&x, &mut gradient);
            x[i] = (x[i] - gradient[i] / rows.iter().map(|row| 2.0 * row[i] * row[i]).sum::<f64>())
                .clamp(0.0, 1.0);
        }
        assert_abs_diff_eq!(found.x[..], x[..], epsilon = 5e-7);
        assert!(found.evaluations < 80, "{found:?}");
    }
}

#[test]
fn lbfgsb_backs_off_and_says_why_it_stopped() {
    let barrier = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = 100.0 - 1.0 / x[0];
        100.0 * x[0] - x[0].ln()
    };
    let bounds = Bounds::new(&[(-9.0, 9.0)]).unwrap();
    assert_abs_diff_eq!(
        Lbfgsb::new().minimize(barrier, &[3.0], &bounds).unwrap().x[0],
        0.01,
        epsilon = 1e-9
    );
    assert!(matches!(Lbfgsb::new().minimize(barrier, &[-1.0], &bounds), Err(Error::NotFinite(_))));
    assert_eq!(
        Lbfgsb::new()
            .max_iterations(2)
            .minimize(rosenbrock, &[0.0; 3], &Bounds::unit(3))
            .unwrap()
            .termination,
        Termination::Iterations
    );
    let wrong = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = -1.0;
        x[0]
    };
    assert_eq!(
        Lbfgsb::new().minimize(wrong, &[0.0], &bounds).unwrap().termination,
        Termination::LineSearch
    );
    assert!(
        Lbfgsb::new().minimize(wrong, &[0.0, 1.0], &bounds).is_err()
            && Bounds::new(&[(1.0, 0.0)]).is_err()
    );
}

#[test]
fn nelder_mead_finds_minima_inside_and_on_a_face() {
    for (high, expected) in [(2.0, [1.0, 1.0, 7.0]), (0.5, [0.5, 0.25, 7.0])] {
        let bounds = Bounds::new(&[(-2.0, high), (-2.0, 2.0), (7.0, 7.0)]).unwrap();
        let found = NelderMead::new()
            .minimize(|x| rosenbrock(&x[..2], &mut [0.0; 2]), &[-1.2, 1.0, 7.0], &bounds)
            .unwrap();
        assert_abs_diff_eq!(found.x[..], expected[..], epsilon = 5e-9);
        assert_eq!(found.termination, Termination::Step);
    }
}

#[test]
fn stochastic_ascents_climb_noisy_gradients() {
    for (ascent, scale) in
        [(StochasticAscent::adam(0.1), 1e-12), (StochasticAscent::decaying(0.3, 0.7), 1.0)]
    {
        let mut stream = Stream::new(0);
        let gradient = |x: &[f64], out: &mut [f64]| {
            (0..3)
                .for_each(|i| out[i] = scale * ([0.3, 2.0, 0.0][i] - x[i] + 0.1 * stream.normal()))
        };
        let found = ascent
            .steps(400)
            .scales(&[1.0, 1.0, 0.0])
            .ascend(gradient, |x| Bounds::unit(3).clamp(x), &[0.9; 3])
            .unwrap();
        assert_abs_diff_eq!(found.x[..], [0.3, 1.0, 0.9][..], epsilon = 0.02);
    }
}

#[test]
fn multistart_ranks_minima() {
    let wells = |x: &[f64]| (x[0] * x[0] - 1.0).powi(2) + 0.1 * x[0];
    let bounds = Bounds::new(&[(-2.0, 2.0)]).unwrap();
    let minima =
        multistart(&[[1.2], [-1.2]], |start| NelderMead::new().minimize(wells, start, &bounds))
            .unwrap();
    assert!(minima[0].x[0] < 0.0 && minima[1].x[0] > 0.0);
}

#[test]
fn the_gradient_check_tells_right_from_wrong() {
    let (x, mut gradient, f) =
        ([0.3, -0.4, 0.8], [0.0; 3], |x: &[f64]| rosenbrock(x, &mut [0.0; 3]));
    rosenbrock(&x, &mut gradient);
    assert!(check_gradient(f, &x, &gradient, 1e-4) < 1e-10);
    gradient[2] *= 1.001;
    assert!(check_gradient(f, &x, &gradient, 1e-4) > 1e-4);
    assert_eq!(check_gradient(|_| f64::NAN, &x, &gradient, 1e-4), f64::INFINITY);
}

#[test]
fn settings_that_are_nan_are_refused() {
    let (bounds, start) = (Bounds::unit(2), [0.5; 2]);
    let domain = Domain::continuous(&bounds).unwrap();
    let errors = [
        Lbfgsb::new().value_tolerance(f64::NAN).minimize(rosenbrock, &start, &bounds).err(),
        NelderMead::new().step_tolerance(f64::NAN).minimize(|x| x[0], &start, &bounds).err(),
        Search::new(0).exclude(start, f64::NAN).minimize(&|x: &[f64]| x[0], &domain).err(),
    ];
    assert!(errors.iter().all(|error| error.as_ref().unwrap().to_string().contains("tolerance")));
    assert!(!domain.project(&mut [0.5, f64::NAN]));
    let finite = Domain::new(vec![Axis::Categories(2)]).unwrap();
    assert!(matches!(finite.descend(&|_: &[f64]| f64::NAN, &[0.0], 1), Err(Error::NotFinite(_))));
}

#[test]
fn multistart_ranks_the_results_of_any_optimizer() {
    let found = multistart(&[[2.0], [1.0]], |x| Ok(Minimum::new(x, x[0], 1, Termination::Step)));
    assert_eq!(found.unwrap()[0].x, [1.0]);
}
