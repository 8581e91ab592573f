//! Each method against each feature of a problem, and the features together.

use rayon::prelude::*;

use super::*;

const FEATURES: [&str; 15] = [
    "batch",
    "gradients",
    "mixed",
    "rules",
    "when",
    "periodic",
    "per_batch",
    "fix",
    "pool",
    "failures",
    "constraints",
    "environment",
    "fidelity",
    "objectives",
    "match",
];

/// The value at which `fix` holds x. It is in the pool.
const HELD: f64 = 0.5;

/// The objective's greatest value less its least, roughly.
const RANGE: f64 = 4.0;

/// Some of [`FEATURES`].
#[derive(Debug)]
struct Case(Vec<&'static str>);

impl Case {
    fn all_but(left_out: &[&str]) -> Self {
        Self(FEATURES.into_iter().filter(|feature| !left_out.contains(feature)).collect())
    }

    fn has(&self, feature: &str) -> bool {
        self.0.contains(&feature)
    }

    fn space(&self) -> Result<Space, Error> {
        let mut space = Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0);
        if self.has("per_batch") {
            space = space.real("oven", 0.0..=1.0).per_batch();
        }
        if self.has("periodic") {
            space = space.real("angle", 0.0..=1.0).periodic();
        }
        if self.has("mixed") {
            space = space.integer("n", 1..=4).choices("c", ["a", "b"]);
        }
        if self.has("when") {
            space = space.choices("stirred", [false, true]);
            space = space.real("speed", 0.0..=1.0).when("stirred == true");
        }
        if self.has("rules") {
            space = space.rule("x + y <= 1.2").rule("x * y <= 0.3");
        }
        space.build()
    }

    /// A grid of 7 by 7 in x and y.
    fn pool(space: &Space) -> Vec<Params> {
        let row = |index: usize| {
            let setting = |(axis, parameter): (usize, &Parameter)| {
                let values = parameter.spread(if axis < 2 { 7 } else { 3 });
                let place = if axis == 1 { index / 7 } else { index };
                (parameter.name().to_owned(), values[place % values.len()].clone())
            };
            space.parameters().iter().enumerate().map(setting).collect()
        };
        (0..49).map(row).collect()
    }

    fn study(&self, method: Method) -> Result<Study, Error> {
        let space = self.space()?;
        let pool = Self::pool(&space);
        let first = if self.has("match") {
            Objective::matching("f", 0.5)
        } else {
            Objective::minimize("f")
        };
        let second = self.has("objectives").then(|| Objective::maximize("h"));
        let mut builder = Study::with_objectives(space, [first].into_iter().chain(second));
        if self.has("pool") {
            builder = builder.pool(pool);
        }
        if self.has("gradients") {
            builder = builder.derivatives(Derivatives::Partials(vec!["x".into(), "y".into()]));
        }
        if self.has("constraints") {
            builder = builder.constraint("g", ..=0.7);
        }
        if self.has("environment") {
            builder = builder.environment("w", Environment::normal(0.0, 0.1));
        }
        if self.has("fidelity") {
            builder =
                builder.fidelity("s", Fidelity::choices(["rough", "fine"], "fine", [1.0, 5.0]));
        }
        builder.method(method).initial_trials(4).build()
    }

    fn evaluate(&self, trial: &Trial) -> Outcome {
        let x = trial.params().reals();
        assert!(!self.has("rules") || (x[0] + x[1] <= 1.2 + 1e-9 && x[0] * x[1] <= 0.3));
        let is_stirred = trial.params().get("stirred") == Some(&Value::Bool(true));
        assert_eq!(trial.params().get("speed").is_some(), is_stirred);
        if self.has("failures") && trial.id() == 2 {
            return Outcome::failed("");
        }
        let (value, gradient) = wavy(&x);
        let mut outcome = Outcome::value(value + 0.1 * x[2..].iter().sum::<f64>());
        if self.has("gradients") {
            outcome = outcome.gradient(gradient);
        }
        if self.has("objectives") {
            outcome = outcome.with("h", x[0] - x[1]);
        }
        if self.has("constraints") { outcome.with("g", x[0]) } else { outcome }
    }

    /// Whether the study runs. If not, its method must be refused before any trial is spent.
    fn works(&self, method: Method) -> bool {
        let begin = || {
            let study = self.study(method)?;
            if self.has("fix") {
                study.clone().ask_fixed(1, &Params::new().with("x", HELD))?;
            }
            Ok(study)
        };
        match begin() {
            Err(Error::Unsupported(_)) if method != Method::Auto => return false,
            begun => begun.and_then(|study| self.run(study)),
        }
        .unwrap_or_else(|error| panic!("{method} with {self:?}: {error}"));
        true
    }

    fn run(&self, mut study: Study) -> Result<(), Error> {
        let count = if self.has("batch") || self.has("per_batch") { 2 } else { 1 };
        let budget = Budget::evaluations(4 + 2 * count).batch(count);
        let best = study.optimize(budget, |trial| self.evaluate(trial))?.best;
        // So few trials leave something to gain, but not more than the function's whole range.
        let gain = study.model()?.expected_gain()?;
        assert!(gain > 1e-6 && gain < RANGE, "{gain} with {self:?}");
        assert!(best.prediction.mean.abs() < RANGE, "{best} with {self:?}");
        // The method's own trials are new ones, unless it settles the noise by a repeat.
        let trials = study.trials();
        let is_new = |i: usize| trials[..i].iter().all(|old| old.params() != trials[i].params());
        assert!(self.has("pool") || (4..trials.len()).any(is_new), "{self:?}");
        if self.has("per_batch") {
            let oven = |trial: &Trial| trial.params().real("oven").unwrap();
            assert!(study.trials().chunks(2).all(|batch| oven(&batch[0]) == oven(&batch[1])));
        }
        if self.has("fix") {
            let held = Params::new().with("x", HELD);
            assert_eq!(study.ask_fixed(1, &held)?[0].params().real("x")?, HELD);
            assert_eq!(study.recommend_fixed(&held)?.params.real("x")?, HELD);
        }
        Ok(())
    }
}

#[test]
fn the_table_in_the_docs_is_true() {
    let docs = include_str!("../../../docs/methods.md");
    assert!(docs.contains(&format!("| Method | {} |", FEATURES.join(" | "))));
    Method::ALL.par_iter().for_each(|&method| {
        let cell = |feature| if Case(vec![feature]).works(method) { "yes" } else { "no" };
        let row = format!("| `{method}` | {} |", FEATURES.map(cell).join(" | "));
        assert!(docs.contains(&row), "docs/methods.md lacks {row}");
    });
}

#[test]
fn the_features_work_together() {
    let indirect = ["environment", "fidelity"];
    let cases = [
        (Method::Auto, vec![]),
        (Method::Auto, vec!["match"]),
        (Method::Kg, vec!["match", "objectives"]),
        (Method::Auto, indirect.to_vec()),
        (Method::Ei, [indirect, ["match", "objectives"]].concat()),
    ];
    cases.par_iter().for_each(|(method, left_out)| {
        assert!(Case::all_but(left_out).works(*method));
        assert!(Case::all_but(&[left_out, &["pool"][..]].concat()).works(*method));
    });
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
