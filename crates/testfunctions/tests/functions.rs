//! Gradients, optima and check values.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use slopewise_inner_optimizers::{Bounds, Domain, Search, check_gradient};
use slopewise_testfunctions::*;

fn domain(bounds: &[(f64, f64)]) -> Domain {
    Domain::continuous(&Bounds::new(bounds).unwrap()).unwrap()
}

fn unconstrained() -> Vec<TestFunction> {
    let mut all = vec![
        branin(),
        rosenbrock(3).unwrap(),
        ackley(2).unwrap(),
        hartmann3(),
        hartmann6(),
        levy(4).unwrap(),
        cosine_mixture(3).unwrap(),
        y1d(),
        y2d(),
    ];
    all.extend(
        Family::ALL
            .iter()
            .flat_map(|family| [1, 4].map(|dimension| family.instance(dimension, 3).unwrap())),
    );
    #[cfg(feature = "gp-draws")]
    all.push(interior_matern_draw(2, 0.5, 1).unwrap().0);
    all
}

#[test]
fn gradients_match_finite_differences() {
    let series: Vec<f64> = (0..30).map(|t| f64::from(t).sin() + 0.1 * f64::from(t)).collect();
    let others = [spectral_mixture(&series, 6.0).unwrap(), multi_fidelity_hartmann()];
    for function in
        unconstrained().into_iter().chain(others).chain(constrained_toy()).chain(crashing_bowl())
    {
        for x in domain(function.bounds()).sample(8, 0).chunks(function.bounds().len()) {
            let error = check_gradient(
                |x| function.value(x).unwrap(),
                x,
                &function.value_and_gradient(x).unwrap().1,
                1e-4,
            );
            assert!(error < 1e-5, "{function:?} at {x:?}: {error}");
        }
    }
}

#[test]
fn no_search_goes_below_the_stated_minimum() {
    for function in unconstrained() {
        let search = Search::new(0).hints(function.minimizer().to_vec());
        let found = &search
            .minimize(&|x: &[f64]| function.value(x).unwrap(), &domain(function.bounds()))
            .unwrap()[0];
        assert!((found.value - function.minimum()).abs() < 1e-9, "{function:?}: {found:?}");
    }
    assert_relative_eq!(branin().minimum(), 0.397_887_357_729_738, max_relative = 1e-14);
    assert_relative_eq!(hartmann6().minimum(), -3.322_368_011_415_51, max_relative = 1e-13);
    assert_abs_diff_eq!(hartmann3().minimum(), -3.86278, epsilon = 1e-5);
    assert_eq!(multi_fidelity_hartmann().minimum(), hartmann6().minimum());
}

#[test]
fn constrained_optima_lie_on_their_edges() {
    let ([toy, wave, _], [_, crash]) = (constrained_toy(), crashing_bowl());
    assert_abs_diff_eq!(toy.minimum(), 0.5998, epsilon = 1e-4);
    assert_abs_diff_eq!([wave.minimum(), crash.minimum()][..], [0.0; 2][..], epsilon = 1e-6);
    let crashes = domain(crash.bounds())
        .sample(4096, 0)
        .chunks(2)
        .filter(|x| crash.value(x).unwrap() > 0.0)
        .count();
    assert_abs_diff_eq!(crashes as f64 / 4096.0, 1.0 / 3.0, epsilon = 0.005);
}

#[test]
fn averages_have_their_check_values_and_are_their_integrands_means() {
    let (product, vendor) = (branin_product(), newsvendor());
    assert_abs_diff_eq!(product.minimum(), 323.011739, epsilon = 1e-5);
    assert_abs_diff_eq!(product.average(&[0.5, 0.5]).unwrap(), 986.183725, epsilon = 1e-5);
    assert_abs_diff_eq!(product.average(&[0.0, 1.0]).unwrap(), 16261.369998, epsilon = 1e-5);
    assert_abs_diff_eq!(vendor.minimum(), -6168.0, epsilon = 10.0);
    for problem in [noisy_parabola(), product, vendor, cross_validation()] {
        let x: Vec<f64> =
            problem.bounds().iter().map(|(low, high)| low + 0.7 * (high - low)).collect();
        let draws: Vec<f64> = (0..600)
            .map(|seed| problem.integrand(&x, &problem.draw_conditions(seed), seed).unwrap())
            .collect();
        let (mean, exact) = (draws.iter().sum::<f64>() / 600.0, problem.average(&x).unwrap());
        let spread = (draws.iter().map(|draw| (draw - mean).powi(2)).sum::<f64>() / 600.0).sqrt();
        assert_abs_diff_eq!(mean, exact, epsilon = 4.0 * spread / 600f64.sqrt());
    }
}

#[test]
fn an_observer_adds_noise_and_hides_partials() {
    let mut observer = rosenbrock(2).unwrap().observer(0).noise(0.5).partials(&[1]);
    let seen: Vec<_> = (0..2000).map(|_| observer.observe(&[1.0, 1.0]).unwrap()).collect();
    assert!(seen.iter().all(|seen| seen.partials[0].is_none()));
    assert_relative_eq!(
        seen.iter().map(|seen| seen.value.powi(2) + seen.partials[1].unwrap().powi(2)).sum::<f64>()
            / 4000.0,
        0.25,
        max_relative = 0.1
    );
    assert!(observer.observe(&[1.0]).is_err());
}

#[test]
fn dimensions_and_folds_that_do_not_exist_are_refused() {
    assert!(rosenbrock(1).is_err() && ackley(0).is_err() && Family::Bowl.instance(0, 0).is_err());
    let problem = cross_validation();
    assert!(problem.integrand(&[0.0; 2], &[4.0], 0).is_ok());
    assert!([-1.0, 1.5, 5.0].iter().all(|&fold| problem.integrand(&[0.0; 2], &[fold], 0).is_err()));
}
