use approx::{assert_abs_diff_eq, assert_relative_eq};

use super::*;

fn line_model(lengthscale: f64) -> Model {
    Model::new(Scaled::new(Radial::new(SquaredExponential, &[lengthscale]).unwrap(), 1.0).unwrap())
}

fn noisy_curve(count: usize, f: impl Fn(f64) -> [f64; 2], sds: [f64; 2]) -> Observations {
    let (mut stream, mut data) = (Stream::new(3), Observations::new(1));
    for _ in 0..count {
        let x = stream.uniform();
        data.push_value(&[x], f(x)[0] + sds[0] * stream.normal(), Noise::learned(0)).unwrap();
        data.push_partial(&[x], 0, f(x)[1] + sds[1] * stream.normal(), Noise::learned(1)).unwrap();
    }
    data
}

#[test]
fn values_and_slopes_learn_their_own_noise() {
    let data = noisy_curve(100, |x| [(6.0 * x).sin(), 6.0 * (6.0 * x).cos()], [0.05, 1.0]);
    for fit in [Fit::maximum_likelihood(), Fit::map()] {
        let fitted = fit.run(&line_model(0.5).with_noise_levels(&[0.1, 0.1]), &data).unwrap();
        assert_relative_eq!(fitted.model.noise_levels()[0].sqrt(), 0.05, max_relative = 0.2);
        assert_relative_eq!(fitted.model.noise_levels()[1].sqrt(), 1.0, max_relative = 0.2);
        assert_abs_diff_eq!(
            fitted.model.condition(&data).unwrap().log_likelihood(),
            fitted.log_likelihood,
            epsilon = 1e-8
        );
    }
}

#[test]
fn a_polynomial_mean_is_recovered_from_values_and_slopes() {
    let data = noisy_curve(30, |x| [1.0 - 2.0 * x + 3.0 * x * x, -2.0 + 6.0 * x], [1e-3, 1e-3]);
    let model =
        line_model(0.3).with_mean(Mean::polynomial(1, 2).unwrap()).with_noise_levels(&[1e-4, 1e-4]);
    let fitted = Fit::maximum_likelihood().run(&model, &data).unwrap().model;
    assert_abs_diff_eq!(fitted.mean().coefficients(), &[1.0, -2.0, 3.0][..], epsilon = 0.01);
}

#[test]
fn priors_fix_and_bound_hyperparameters() {
    let (data, model) =
        (noisy_curve(10, |x| [x, 1.0], [0.1, 0.1]), line_model(0.1).with_noise_levels(&[0.5, 0.5]));
    let fit = Fit::map()
        .prior_at(2, Prior::FIXED)
        .prior(Role::Lengthscale, Prior::FLAT.within(-3.0, -2.0));
    let fitted = fit.run(&model, &data).unwrap().model;
    assert_abs_diff_eq!(fitted.noise_levels()[0], 0.5, epsilon = 1e-14);
    assert_abs_diff_eq!(fitted.kernel().hyperparameters()[1].value, -2.0, epsilon = 1e-12);
    assert!(Fit::map().noise_prior(Prior::normal(0.0, -1.0)).run(&model, &data).is_err());
    assert!(Fit::map().prior_at(4, Prior::FLAT).run(&model, &data).is_err());
}

#[test]
fn slice_samples_match_a_posterior_integrated_on_a_grid() {
    let mut data = Observations::new(1);
    for x in [0.0, 0.2, 0.5, 0.6, 1.0] {
        data.push_value(&[x], f64::sin(5.0 * x), Noise::variance(0.01)).unwrap();
    }
    let fit = Fit::map()
        .prior_at(0, Prior::normal(0.0, 1.0))
        .prior_at(1, Prior::normal(-1.0, 1.0))
        .fixed_mean();
    let features = |v: &[f64]| [v[0], v[1], v[0] * v[0], v[1] * v[1], v[0] * v[1]];
    let (mut mass, mut exact, mut sampled) = (0.0, [0.0; 5], [0.0; 5]);
    for v in (0..10_000).map(|i| [f64::from(i / 100) * 0.1 - 5.0, f64::from(i % 100) * 0.1 - 6.0]) {
        let model = Model::new(line_model(1.0).kernel().with_hyperparameters(&v).unwrap());
        let density = fit.log_posterior(&model, &data).unwrap().0.exp();
        mass += density;
        vector::add_scaled(&mut exact, density, &features(&v));
    }
    for model in fit.sample(&line_model(1.0), &data, 8_000).unwrap() {
        let v: Vec<f64> = model.kernel().hyperparameters().iter().map(|h| h.value).collect();
        vector::add_scaled(&mut sampled, mass / 8_000.0, &features(&v));
    }
    assert_abs_diff_eq!(sampled[..], exact[..], epsilon = 0.06 * mass);
}

#[test]
fn noise_that_varies_is_learned() {
    let (mut stream, mut data, sd) =
        (Stream::new(1), Observations::new(1), |x: f64| 0.02 * (3.0 * x).exp());
    for x in (0..200).map(|i| f64::from(i) / 199.0) {
        data.push_value(&[x], (5.0 * x).sin() + sd(x) * stream.normal(), Noise::learned(0))
            .unwrap();
    }
    let (fit, model) = (Fit::map().starts(1), line_model(0.3).with_noise_levels(&[0.01]));
    let noise = VaryingNoise::learn(&fit, &model, &data).unwrap();
    let model = fit.run(&model, &noise.apply(&data).unwrap()).unwrap().model;
    for x in [0.1, 0.5, 0.9] {
        assert_relative_eq!(
            model.noise_variance(&noise.at(&[x]).unwrap()).unwrap().sqrt(),
            sd(x),
            max_relative = 0.35
        );
    }
}

#[test]
fn classification_matches_brute_force() {
    let (points, labels) = ([0.0, 0.3, 0.5, 0.9], [true, true, false, false]);
    let model = Model::new(Scaled::new(Radial::new(Matern52, &[0.5]).unwrap(), 4.0).unwrap())
        .with_mean(Mean::constant(0.5));
    let Classified { latent: posterior, log_likelihood, .. } =
        classify(&model, &points, &labels).unwrap();
    let (prior, rows) =
        (model.condition(&Observations::new(1)).unwrap(), Functionals::values(1, &points).unwrap());
    let (mut mass, mut moment) = (0.0, 0.0);
    for draw in prior.joint(&rows).unwrap().sample(100_000, 0).unwrap().chunks(4) {
        let chance = |(g, label): (&f64, bool)| {
            slopewise_inner_optimizers::normal::cdf(if label { *g } else { -g })
        };
        let weight: f64 = draw.iter().zip(labels).map(chance).product();
        (mass, moment) = (mass + weight, moment + weight * draw[0]);
    }
    assert_abs_diff_eq!(log_likelihood, (mass / 1e5).ln(), epsilon = 0.03);
    assert_abs_diff_eq!(posterior.predict(&[0.0]).unwrap().mean, moment / mass, epsilon = 0.04);
}

/// Noise that is too small to matter keeps a fit from concentrating the variance out.
#[test]
fn a_fit_to_exact_data_ends_where_the_plain_ascent_does() {
    let variance_priors = [Prior::normal(0.0, 3.0), Prior::FIXED, Prior::FLAT.within(-1.0, 0.5)];
    // Dense and rotated, with a signal and without.
    for (dimension, amplitude) in [(2, 4.0), (12, 4.0), (2, 0.0)] {
        let observe = |noise: Noise| {
            let mut stream = Stream::new(5);
            let mut data = Observations::new(dimension);
            for _ in 0..5 {
                let x: Vec<f64> = (0..dimension).map(|_| stream.uniform()).collect();
                let value = amplitude * x.iter().map(|x| (5.0 * x).sin()).sum::<f64>();
                let slopes: Vec<f64> =
                    x.iter().map(|x| 5.0 * amplitude * (5.0 * x).cos()).collect();
                data.push_value_and_gradient(&x, value, noise.clone(), &slopes, Noise::NONE)
                    .unwrap();
            }
            data
        };
        let kernel = Radial::isotropic(Matern52, dimension, 0.5).unwrap();
        let model = Model::new(Scaled::new(kernel, 1.0).unwrap());
        for prior in variance_priors {
            let lengthscale = Prior::normal(-0.7, 0.1);
            let fit =
                Fit::map().starts(1).tolerance(1e-9).prior_at(0, prior).prior_at(1, lengthscale);
            let concentrated = fit.run(&model, &observe(Noise::NONE)).unwrap();
            let plain = fit.run(&model, &observe(Noise::variance(1e-300))).unwrap();
            assert_abs_diff_eq!(concentrated.log_posterior, plain.log_posterior, epsilon = 1e-5);
            let variance = |model: &Model| model.kernel().hyperparameter("variance").unwrap();
            assert_relative_eq!(
                variance(&concentrated.model),
                variance(&plain.model),
                max_relative = 1e-2
            );
        }
    }
}

#[test]
fn a_fit_names_what_ended_on_a_bound() {
    let on_bounds = |size: f64, fit: Fit| {
        let mut data = Observations::new(1);
        for x in [0.0, 0.15, 0.3, 0.5, 0.7, 0.85, 1.0] {
            data.push_value(&[x], size * f64::sin(6.0 * x), Noise::NONE).unwrap();
        }
        let kernel = Scaled::new(Radial::new(Matern52, &[0.3]).unwrap(), 1.0).unwrap();
        fit.run(&Model::new(kernel), &data).unwrap().on_bounds
    };
    assert_eq!(on_bounds(1.0, Fit::map()), [""; 0]);
    assert_eq!(on_bounds(1e5, Fit::map()), ["variance"]);
    assert_eq!(on_bounds(1e-5, Fit::maximum_likelihood())[0], "variance");
    let short = Fit::map().prior(Role::Lengthscale, Prior::FLAT.within(-5.0, -2.0));
    assert_eq!(on_bounds(1.0, short), ["lengthscale[0]"]);
    assert_eq!(on_bounds(1.0, Fit::map().prior_named("variance", Prior::FIXED)), [""; 0]);
}

#[test]
fn the_rational_quadratic_learns_its_alpha() {
    let points = slopewise_numerics::random::latin_hypercube(300, 1, 0);
    let model =
        |profile| Model::new(Radial::new(profile, &[0.01]).unwrap()).with_least_jitter(1e-6);
    for alpha in [0.1, 0.5] {
        let truth = model(RationalQuadratic::new(alpha).unwrap());
        let mut data = Observations::new(1);
        let prior = truth.condition(&data).unwrap();
        let rows = Functionals::values(1, &points).unwrap();
        let mut stream = Stream::new(2);
        for (x, y) in points.iter().zip(prior.joint(&rows).unwrap().sample(1, 1).unwrap()) {
            data.push_value(&[*x], y + 0.01 * stream.normal(), Noise::variance(1e-4)).unwrap();
        }
        let start = model(RationalQuadratic::learned(3.0).unwrap());
        let fitted = Fit::maximum_likelihood().fixed_mean().starts(1).run(&start, &data).unwrap();
        let ratio = fitted.model.hyperparameter("alpha").unwrap() / alpha;
        assert!((0.5..2.0).contains(&ratio), "{ratio} times {alpha}");
    }
}
