use super::*;

fn assert_score(score: &dyn Score, x: &[f64], tolerance: f64) {
    let mut gradient = vec![0.0; x.len()];
    let value = score.value_and_gradient(x, &mut gradient).unwrap().unwrap();
    approx::assert_relative_eq!(value, score.value(x).unwrap(), max_relative = 1e-9);
    let error = check_gradient(|x| score.value(x).unwrap(), x, &gradient, 1e-5);
    assert!(error < tolerance, "error {error} at {x:?}");
}

fn assert_estimator(estimator: &dyn Estimator, batch: &Batch, tolerance: f64) {
    let (mut gradient, split) = (batch.clone(), batch.points.len());
    estimator.estimate(batch, 32, 7, Some(&mut gradient)).unwrap();
    let flat = |batch: &Batch| {
        [batch.points.clone(), batch.direction.clone().unwrap_or_default()].concat()
    };
    let unflat = |v: &[f64]| {
        if v.len() > split { Batch::new(&v[..split]).along(&v[split..]) } else { Batch::new(v) }
    };
    let error = check_gradient(
        |v| estimator.estimate(&unflat(v), 32, 7, None).unwrap(),
        &flat(batch),
        &flat(&gradient),
        1e-6,
    );
    assert!(
        error < tolerance && gradient.points.iter().any(|&partial| partial != 0.0),
        "error {error} for {batch:?}"
    );
}

#[test]
fn pointwise_scores() {
    for seed in 0..12 {
        let (posterior, x) = (posterior(2, 6, 0.01, seed), uniform(2, seed));
        let situation =
            Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.1 * (seed % 2) as f64));
        let scores = [
            Pointwise::expected_improvement(&posterior, 0.5),
            Pointwise::log_expected_improvement(&posterior, -3.0 * seed as f64),
            Pointwise::log_probability_of_improvement(&posterior, -0.5),
            Pointwise::lower_confidence_bound(&posterior, 2.0),
            Constraint::within(&posterior, seed as f64 - 6.0, seed as f64 - 5.5, Noise::NONE)
                .unwrap()
                .log_weight(),
            Constraint::within(&posterior, 0.9, f64::INFINITY, Noise::NONE).unwrap().log_weight(),
            Constraint::succeeds(&posterior).log_weight(),
            max_value_entropy(&posterior, &situation, &uniform(20, 9)).unwrap(),
        ];
        scores.iter().for_each(|score| assert_score(score, &x, 1e-6));
    }
}

#[test]
fn scores_from_the_processs_derivatives() {
    for seed in 0..12 {
        let (posterior, x) = (posterior(2, 5, 0.01, seed), uniform(2, seed));
        let score = DerivativeImprovement::new(&posterior, 0.5, seed as u32 / 4).unwrap();
        assert_score(&score, &x, 1e-4);
        assert_score(&score.closed_form(), &x, 1e-6);
        assert_score(&DerivativeBound::new(&posterior, 2.0, 0.3).unwrap(), &x, 1e-6);
    }
}

#[test]
fn improvement_with_pending_points_noise_and_sampled_hyperparameters() {
    for seed in 0..6 {
        let posteriors = [seed, seed + 3].map(|seed| posterior(2, 6, 0.05, seed));
        let situation = Situation::sampled(&posteriors, unit_box(2)).pending(&[0.4, 0.6], None);
        for method in [ExpectedImprovement::new(), ExpectedImprovement::noisy()] {
            assert_score(&method.score(&situation).unwrap(), &uniform(2, seed), 1e-6);
            assert_estimator(
                &method.estimator(&situation).unwrap(),
                &Batch::new(uniform(12, seed)),
                1e-5,
            );
        }
    }
}

fn situations<'a>(posterior: &'a Posterior, seed: u64) -> [Situation<'a>; 3] {
    let plain = Situation::new(posterior, unit_box(2)).noise(Noise::variance(0.05));
    let measure = [Measure::normal(&[0.5], &[0.2]), Measure::finite(&[0.2, 0.7], &[1.0, 2.0])]
        [usize::from(!seed.is_multiple_of(4))]
    .clone()
    .unwrap();
    let averaged = Situation::new(posterior, unit_box(1))
        .averaging(measure, vec![UNIT])
        .varying_noise(|x| Noise::variance(0.01 + 0.1 * x[0] * x[1]));
    [plain.clone(), plain.pending(&[0.3, 0.8], None), averaged.pending(&[0.6, 0.1], None)]
}

#[test]
fn the_exact_knowledge_gradient() {
    for seed in 0..9 {
        let posterior = posterior(2, 6, 0.02, seed);
        for situation in situations(&posterior, seed) {
            for method in [
                KnowledgeGradient::kgcp(),
                KnowledgeGradient::finite(uniform(12, 5)),
                KnowledgeGradient::discretized(16),
            ] {
                assert_score(&method.score(&situation).unwrap(), &uniform(2, seed), 1e-5);
            }
        }
    }
}

#[test]
fn the_envelope_gradient() {
    for seed in 0..6 {
        let (posterior, batch) = (posterior(2, 6, 0.02, seed), Batch::new(uniform(4, seed)));
        for situation in situations(&posterior, seed) {
            let slopes = || [(0, Noise::variance(0.3)), (1, Noise::variance(2.0))];
            let cases = [
                (situation.clone(), batch.clone()),
                (situation.clone().partials(slopes()), batch.clone()),
                (situation.chosen_direction(slopes()), batch.clone().along([0.6, -0.8])),
            ];
            for (situation, batch) in cases {
                assert_estimator(
                    &KnowledgeGradient::kgcp().estimator(&situation).unwrap(),
                    &batch,
                    1e-5,
                );
                // The theorem holds at the exact minimizers, and the inner descent stops a little short of them.
                assert_estimator(
                    &KnowledgeGradient::new().estimator(&situation).unwrap(),
                    &batch,
                    0.05,
                );
            }
        }
    }
}
