use approx::{assert_abs_diff_eq, assert_relative_eq};

use super::*;

fn independent(options: usize) -> Model {
    Model::new(Task::from_parts(&vec![0.0; options], &vec![1.0; options]).unwrap())
}

#[test]
fn two_independent_options_have_the_known_knowledge_gradients() {
    let prior = independent(2).condition(&Observations::new(1)).unwrap();
    for (noise, expected) in [(0.0, 0.398942), (0.01, 0.396962), (1.0, 0.282095), (100.0, 0.039696)]
    {
        let situation = Situation::new(&prior, Domain::new(vec![Axis::Categories(2)]).unwrap())
            .noise(Noise::variance(noise));
        let found = KnowledgeGradient::new().evaluate(&situation, &Batch::new([0.0])).unwrap();
        assert_abs_diff_eq!(found.value, expected, epsilon = 1e-6);
        assert_eq!(found.standard_error, 0.0);
    }
}

#[test]
fn monte_carlo_agrees_with_the_exact_value() {
    for seed in 0..6 {
        let (posterior, batch) = (posterior(2, 5, 0.02, seed), Batch::new(uniform(2, seed)));
        let situation = Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.05));
        for method in [
            KnowledgeGradient::finite(uniform(40, 1)),
            KnowledgeGradient::kgcp(),
            KnowledgeGradient::new(),
        ] {
            let exact = method.score(&situation).unwrap().value(&batch.points).unwrap().exp();
            let sampled =
                evaluate(&method.estimator(&situation).unwrap(), &batch, 8_192, seed).unwrap();
            assert_abs_diff_eq!(
                sampled.value,
                exact,
                epsilon = 4.0 * sampled.standard_error + 0.02 * exact + 1e-5
            );
        }
    }
}

#[test]
fn the_gain_over_pending_points_is_a_difference_of_knowledge_gradients() {
    let (posterior, method) = (posterior(2, 5, 0.02, 1), KnowledgeGradient::finite(uniform(40, 1)));
    let (situation, x) =
        (Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.05)), [0.9, 0.1]);
    let alone = method.evaluate(&situation, &Batch::new([0.2, 0.7])).unwrap().value;
    let together =
        method.evaluate(&situation, &Batch::new([[0.2, 0.7], x].concat())).unwrap().value;
    let situation = situation.pending(&[0.2, 0.7], None);
    assert_relative_eq!(
        method.evaluate(&situation, &Batch::new(x)).unwrap().value,
        together - alone,
        max_relative = 0.01
    );
    assert_relative_eq!(
        method.score(&situation).unwrap().value(&x).unwrap().exp(),
        together - alone,
        max_relative = 0.1
    );
}

#[test]
fn kgcp_is_expected_improvement_without_noise() {
    for seed in 0..6 {
        let (posterior, x) = (posterior(2, 6, 0.0, seed), uniform(2, seed));
        let situation = Situation::new(&posterior, unit_box(2));
        let improvement = Pointwise::log_expected_improvement(
            &posterior,
            situation.incumbent(&posterior).unwrap(),
        )
        .value(&x)
        .unwrap();
        assert_relative_eq!(
            KnowledgeGradient::kgcp().score(&situation).unwrap().value(&x).unwrap(),
            improvement,
            max_relative = 1e-6
        );
    }
}

#[test]
fn more_information_is_never_worth_less() {
    for seed in 0..4 {
        let (posterior, points, method) =
            (posterior(2, 6, 0.05, seed), uniform(6, seed), KnowledgeGradient::new().samples(1024));
        let plain = Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.05));
        let slopes = || (0..2).map(|axis| (axis, Noise::variance(0.05)));
        let kg = |situation: &Situation<'_>, batch: Batch| {
            method.evaluate(situation, &batch).unwrap().value
        };
        let rising = [
            0.0,
            kg(&plain, Batch::new(&points[..2])),
            kg(&plain, Batch::new(&points[..4])),
            kg(&plain, Batch::new(points.clone())),
            kg(
                &plain.clone().chosen_direction(slopes()),
                Batch::new(points.clone()).along([0.6, 0.8]),
            ),
            kg(&plain.partials(slopes()), Batch::new(points)),
        ];
        assert!(rising.is_sorted_by(|a, b| *a <= b * 1.02), "{rising:?}");
    }
}

#[test]
fn the_curve_on_a_grid_is_never_negative_and_zero_at_exact_data() {
    let posterior = line(&[(0.1, 0.3), (0.5, -0.4), (0.8, 0.1)], 0.2);
    let (situation, method) =
        (Situation::new(&posterior, unit_box(1)), KnowledgeGradient::new().samples(256));
    for i in 0..=20 {
        let kg = method.evaluate(&situation, &Batch::new([f64::from(i) / 20.0])).unwrap().value;
        assert!(
            if [2, 10, 16].contains(&i) { (0.0..1e-7).contains(&kg) } else { kg > 1e-6 },
            "{i}: {kg}"
        );
    }
}

#[test]
fn with_gradients_on_a_finite_set_it_finds_the_true_best() {
    let (points, noise) =
        ((0..8).map(|i| f64::from(i) / 7.0).collect::<Vec<_>>(), Noise::variance(0.04));
    let (model, mut rows) =
        (Model::new(Radial::new(Matern52, &[0.15]).unwrap()), Functionals::new(1));
    for x in points.chunks(1) {
        rows.push(Functional::value(x)).unwrap();
        rows.push_partial(x, 0).unwrap();
    }
    for seed in 0..3 {
        let (mut data, mut stream) = (Observations::new(1), Stream::new(seed));
        let truth = model.condition(&data).unwrap().joint(&rows).unwrap().sample(1, seed).unwrap();
        for step in 0..60 {
            let posterior = model.condition(&data).unwrap();
            let situation = Situation::new(
                &posterior,
                Domain::new(vec![Axis::Levels(points.clone())]).unwrap(),
            )
            .noise(noise.clone());
            let x = KnowledgeGradient::new()
                .propose(&situation.partials([(0, noise.clone())]).seed(step), 1)
                .unwrap()
                .points;
            let i = 2 * (x[0] * 7.0).round() as usize;
            data.push_value(&x, truth[i] + 0.2 * stream.normal(), noise.clone()).unwrap();
            data.push_partial(&x, 0, truth[i + 1] + 0.2 * stream.normal(), noise.clone()).unwrap();
        }
        let means = model.condition(&data).unwrap().predict_many(&points).unwrap();
        let least = |f: &dyn Fn(usize) -> f64| (0..8).min_by(|&a, &b| f(a).total_cmp(&f(b)));
        assert_eq!(least(&|i| means[i].mean), least(&|i| truth[2 * i]));
    }
}

#[test]
fn the_posterior_of_an_average_is_the_average_of_the_posterior() {
    let posterior = posterior(2, 6, 0.02, 2);
    let found =
        TargetPosterior::new(&posterior, Some(&Measure::finite(&[0.2, 0.7], &[1.0, 3.0]).unwrap()))
            .unwrap()
            .predict_many(&[0.4])
            .unwrap()[0];
    let rows = Functionals::values(2, &[0.4, 0.2, 0.4, 0.7]).unwrap();
    let joint = posterior.joint(&rows).unwrap();
    assert_abs_diff_eq!(
        found.mean,
        0.25 * joint.mean()[0] + 0.75 * joint.mean()[1],
        epsilon = 1e-12
    );
    assert_abs_diff_eq!(
        found.variance,
        joint.covariance().iter().zip([1.0, 3.0, 3.0, 9.0]).map(|(c, w)| c * w / 16.0).sum::<f64>(),
        epsilon = 1e-12
    );
}

#[test]
fn a_cheap_source_wins_only_if_it_informs() {
    for (shared, specific, expected) in [(1.0, 0.01, 0.0), (0.0, 1.0, 1.0)] {
        let sources = Task::from_parts(&[shared, 1.0], &[specific, 1e-6]).unwrap();
        let kernel =
            gp::kernels::Product::side_by_side(Radial::new(Matern52, &[0.2]).unwrap(), sources)
                .unwrap();
        let mut data = Observations::new(2);
        data.push_value(&[0.5, 1.0], -0.3, Noise::NONE).unwrap();
        let posterior = Model::new(kernel).condition(&data).unwrap();
        let situation = Situation::new(&posterior, unit_box(1))
            .averaging(Measure::point(&[1.0]).unwrap(), vec![Axis::Categories(2)]);
        // With the pending trial's gain counted in, the cheap source would win both times.
        let situation = situation.cost(|x| 1.0 + 9.0 * x[1]).pending(&[0.2, 1.0], None);
        assert_eq!(KnowledgeGradient::new().propose(&situation, 1).unwrap().points[1], expected);
    }
}

/// A process on a setting and three cases, which is exact at eleven settings in each case.
fn over_cases(value: impl Fn(f64, f64) -> f64) -> Posterior {
    let cases = Task::from_parts(&[0.7; 3], &[0.5; 3]).unwrap();
    let kernel = gp::kernels::Product::side_by_side(Radial::new(Matern52, &[0.5]).unwrap(), cases);
    let mut data = Observations::new(2);
    for step in 0..=10 {
        for case in [0.0, 1.0, 2.0] {
            let x = f64::from(step) / 10.0;
            data.push_value(&[x, case], value(x, case), Noise::NONE).unwrap();
        }
    }
    Model::new(kernel.unwrap()).condition(&data).unwrap()
}

#[test]
fn a_setting_is_as_likely_to_run_as_in_its_worst_case() {
    let latent = over_cases(|x, case| if case == 2.0 { 20.0 * (0.6 - x) } else { 10.0 });
    let chances = |weights: [f64; 3]| {
        let measure = Measure::finite(&[0.0, 1.0, 2.0], &weights).unwrap();
        let beliefs =
            WorstCase::new(&latent, Some(&measure)).unwrap().predict_many(&[0.2, 0.6, 0.9]);
        beliefs
            .unwrap()
            .into_iter()
            .map(|b| Constraint::succeeds(&latent).probability(b))
            .collect::<Vec<_>>()
    };
    assert_abs_diff_eq!(chances([1.0, 1.0, 0.1])[..], [1.0, 0.5, 0.0][..], epsilon = 1e-4);
    assert_abs_diff_eq!(chances([1.0, 1.0, 0.0])[..], [1.0; 3][..], epsilon = 1e-4);
    let alone = WorstCase::new(&latent, None).unwrap().predict_many(&[0.9, 2.0]).unwrap();
    assert_eq!(alone[0].mean, latent.predict_many(&[0.9, 2.0]).unwrap()[0].mean);
}

#[test]
fn the_search_keeps_to_settings_that_run_in_every_case() {
    // The objective falls toward 1, but the last case crashes beyond 0.6. The latent process's
    // average is far above 0 everywhere.
    let latent = over_cases(|x, case| if case == 2.0 { 20.0 * (0.6 - x) } else { 20.0 });
    let model = latent.model().kernel().clone();
    let sharp = Model::new(gp::kernels::Scaled::new(model, 100.0).unwrap());
    let latent = sharp.condition(latent.observations()).unwrap();
    let mut data = Observations::new(2);
    for x in [[0.0, 0.0], [0.1, 2.0], [0.3, 1.0], [0.8, 0.0], [0.9, 1.0]] {
        data.push_value(&x, -2.0 * x[0], Noise::NONE).unwrap();
    }
    let objective = over_cases(|_, _| 0.0).model().condition(&data).unwrap();
    let cases = Measure::samples(1, &[0.0, 1.0, 2.0]).unwrap();
    let situation = Situation::new(&objective, unit_box(1))
        .averaging(cases, vec![Axis::Categories(3)])
        .constraint(Constraint::succeeds(&latent));
    for seed in 0..3 {
        let x = KnowledgeGradient::new().propose(&situation.clone().seed(seed), 1).unwrap().points;
        assert!((0.3..0.62).contains(&x[0]), "{x:?}");
    }
}
