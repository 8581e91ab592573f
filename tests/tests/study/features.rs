//! Each method against each feature of a problem, and the features together.

use rayon::prelude::*;

use super::*;

const FEATURES: [&str; 9] = [
    "batch",
    "gradients",
    "mixed",
    "rules",
    "pool",
    "failures",
    "constraints",
    "environment",
    "fidelity",
];

fn study(method: Method, features: &[&str]) -> Result<Study, Error> {
    let (has, mut space) = (
        |feature| features.contains(&feature),
        Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0),
    );
    space = if has("mixed") { space.integer("n", 1..=4).choices("c", ["a", "b"]) } else { space };
    space = if has("rules") { space.rule("x + y <= 1.2") } else { space };
    let mut builder = Study::minimize(space.build()?).method(method).initial_trials(4);
    let row =
        |i: i32| Params::new().with("x", f64::from(i % 7) / 6.0).with("y", f64::from(i / 7) / 6.0);
    let row = |i: i32| {
        if has("mixed") {
            row(i).with("n", 1 + i % 4).with("c", ["a", "b"][i as usize % 2])
        } else {
            row(i)
        }
    };
    builder = if has("pool") { builder.pool((0..49).map(row)) } else { builder };
    builder = if has("gradients") { builder.gradients() } else { builder };
    builder = if has("constraints") { builder.constraint("g", ..=0.7) } else { builder };
    builder = if has("environment") {
        builder.environment("w", Environment::normal(0.0, 0.1))
    } else {
        builder
    };
    if has("fidelity") {
        builder.fidelity("s", Fidelity::choices(["rough", "fine"], "fine", [1.0, 5.0]))
    } else {
        builder
    }
    .build()
}

/// Whether the study can be built. If it can, it must also run.
fn works(method: Method, features: &[&str]) -> bool {
    let (has, mut study) = match study(method, features) {
        Ok(study) => (|feature| features.contains(&feature), study),
        Err(error) => return !error.to_string().contains("these can: auto"),
    };
    let evaluate = |trial: &Trial| {
        let x = trial.params().reals();
        assert!(!has("rules") || x[0] + x[1] <= 1.2 + 1e-9);
        let (value, gradient) = wavy(&x);
        let mut outcome = if has("failures") && trial.id() == 2 {
            Outcome::failed("")
        } else {
            Outcome::value(value + 0.1 * x[2..].iter().sum::<f64>())
        };
        outcome = if has("gradients") { outcome.gradient(gradient) } else { outcome };
        if has("constraints") { outcome.with("g", x[0]) } else { outcome }
    };
    let budget =
        if has("batch") { Budget::evaluations(8).batch(2) } else { Budget::evaluations(6) };
    let finished = study
        .optimize(budget, evaluate)
        .unwrap_or_else(|error| panic!("{method} with {features:?}: {error}"));
    assert!(
        finished.best.prediction.mean.is_finite()
            && study.model().unwrap().expected_gain().unwrap() >= 0.0
    );
    true
}

#[test]
fn the_table_in_the_docs_is_true() {
    let docs = include_str!("../../../docs/methods.md");
    assert!(docs.contains(&format!("| Method | {} |", FEATURES.join(" | "))));
    Method::ALL.par_iter().for_each(|&method| {
        let row = format!(
            "| `{method}` | {} |",
            FEATURES
                .map(|feature| if works(method, &[feature]) { "yes" } else { "no" })
                .join(" | ")
        );
        assert!(docs.contains(&row), "docs/methods.md lacks {row}");
    });
}

#[test]
fn the_features_work_together() {
    let without_pool: Vec<&str> =
        FEATURES.into_iter().filter(|feature| *feature != "pool").collect();
    assert!(works(Method::Kg, &FEATURES) && works(Method::Kg, &without_pool));
    assert!(works(Method::Ei, &FEATURES[..7]) && works(Method::Ei, &without_pool[..6]));
}

#[test]
fn sampled_hyperparameters_and_varying_noise_find_the_optimum() {
    for method in [Method::NoisyEi, Method::Kg] {
        for builder in [
            Study::minimize(line()).hyperparameter_samples(4),
            Study::minimize(line()).noise(Noise::Varying),
        ] {
            let noisy = |trial: &Trial| {
                trial
                    .params()
                    .real("x")
                    .map(|x| (x - 0.3).powi(2) + 0.02 * x * (1e3 * trial.id() as f64).sin())
            };
            let best = builder
                .method(method)
                .build()
                .unwrap()
                .optimize(Budget::evaluations(16).batch(2), noisy)
                .unwrap()
                .best;
            assert_abs_diff_eq!(best.params.reals()[0], 0.3, epsilon = 0.08);
        }
    }
}

#[test]
fn the_optimum_of_an_average_is_found_under_each_distribution() {
    // The mean of (x − w)² is least at the mean of w, where it is w's variance.
    let cases = [
        (Environment::values([0.1, 0.5, 0.9], [1.0, 1.0, 2.0]), 0.6, 0.11),
        (Environment::choices([0.2, 0.6]), 0.4, 0.04),
        (Environment::uniform(0.0..=0.6), 0.3, 0.03),
        (Environment::normal(0.7, 0.1), 0.7, 0.01),
        (Environment::gamma(16.0, 0.025), 0.4, 0.01),
        (Environment::log_normal(-1.0, 0.2), 0.3753, 0.00575),
    ];
    for (environment, mean, variance) in cases {
        let best = run(
            &mut exact(line()).environment("w", environment.clone()).build().unwrap(),
            24,
            |x| (x[0] - x[1]).powi(2),
        )
        .best;
        assert!(
            (best.params.reals()[0] - mean).abs() < 0.02
                && (best.prediction.mean - variance).abs() < 0.003,
            "{environment:?}: {best}"
        );
    }
}

#[test]
fn correlated_conditions_change_the_average() {
    let builder = exact(line())
        .environment("a", Environment::normal(0.0, 1.0))
        .environment("b", Environment::normal(0.0, 1.0));
    let best = run(&mut builder.correlation("a", "b", 0.6).build().unwrap(), 40, |x| {
        (x[0] - 0.5).powi(2) + x[1] * x[2]
    })
    .best;
    assert_abs_diff_eq!(best.prediction.mean, 0.6, epsilon = 0.03);
}

#[test]
fn cheap_trials_are_used_and_the_answer_is_for_full_fidelity() {
    let fidelities = [
        Fidelity::continuous(0.0..=1.0, 1.0, [1.0, 20.0]),
        Fidelity::values([0.0, 0.5, 1.0], 1.0, [1.0, 4.0, 20.0]),
        Fidelity::choices([0, 1], 1, [1.0, 20.0]),
    ];
    for fidelity in fidelities {
        let mut study = exact(line()).fidelity("s", fidelity.clone()).build().unwrap();
        let best = run(&mut study, Budget::evaluations(40).max_cost(140.0), |x| {
            (8.0 * x[0]).cos() + x[0] + (1.0 - x[1]) * (0.5 + 0.3 * x[0])
        })
        .best;
        assert!(
            (best.params.reals()[0] - 0.377).abs() < 0.01
                && (best.prediction.mean + 0.615).abs() < 0.02,
            "{fidelity:?}: {best}"
        );
        assert!(study.cost() < 15.0 * study.trials().len() as f64);
    }
}

#[test]
fn deriv_ei_gives_way_on_the_boundary_and_refuses_a_rough_kernel() {
    let mut study =
        given(exact(line()).method(Method::DerivEi), [0.1, 0.4, 0.6, 0.9].map(|x| (x, x)));
    assert_eq!(study.ask().unwrap().params().reals(), [0.0]);
    assert!(matches!(study.notes(), [Note::OptimumOnBoundary { .. }]));
    let rough = exact(line())
        .method(Method::DerivEi)
        .kernel(kernels::Radial::new(kernels::Matern32, &[0.3]).unwrap());
    assert!(rough.build().unwrap_err().to_string().contains("too rough"));
}
