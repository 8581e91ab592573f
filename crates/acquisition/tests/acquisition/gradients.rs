use super::*;

/// Only the differences err, by about 1e-9.
const EXACT: f64 = 1e-8;
/// The theorem holds at the exact minimizers, and the inner descent stops a little short of them.
const ENVELOPE: f64 = 1e-4;

fn assert_score(score: &dyn Score, x: &[f64], tolerance: f64) {
    let error = conformance::score_gradient_error(score, x, tolerance).unwrap().unwrap();
    assert!(error < tolerance, "error {error} at {x:?}");
}

fn assert_estimator(estimator: &dyn Estimator, batch: &Batch, tolerance: f64) {
    let mut gradient = batch.clone();
    estimator.estimate(batch, 32, 0, Some(&mut gradient)).unwrap();
    assert!(gradient.points.iter().any(|&partial| partial != 0.0), "no gradient for {batch:?}");
    let error = conformance::estimator_gradient_error(estimator, batch, 32, tolerance).unwrap();
    assert!(error < tolerance, "error {error} for {batch:?}");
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
        scores.iter().for_each(|score| assert_score(score, &x, EXACT));
    }
}

#[test]
fn scores_from_the_processs_derivatives() {
    for seed in 0..12 {
        let (posterior, x) = (posterior(2, 5, 0.01, seed), uniform(2, seed));
        let score = DerivativeImprovement::new(&posterior, 0.5, seed as u32 / 4).unwrap();
        assert_score(&score, &x, EXACT);
        assert_score(&score.closed_form(), &x, EXACT);
        assert_score(&DerivativeBound::new(&posterior, 2.0, 0.3).unwrap(), &x, EXACT);
    }
}

#[test]
fn improvement_with_pending_points_noise_and_sampled_hyperparameters() {
    for seed in 0..6 {
        let posteriors = [seed, seed + 3].map(|seed| posterior(2, 6, 0.05, seed));
        let situation = Situation::sampled(&posteriors, unit_box(2)).pending(&[0.4, 0.6], None);
        for method in [ExpectedImprovement::new(), ExpectedImprovement::noisy()] {
            assert_score(&method.score(&situation).unwrap(), &uniform(2, seed), EXACT);
            assert_estimator(
                &method.estimator(&situation).unwrap(),
                &Batch::new(uniform(12, seed)),
                EXACT,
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
                assert_score(&method.score(&situation).unwrap(), &uniform(2, seed), EXACT);
            }
        }
    }
}

#[test]
fn the_constrained_knowledge_gradient() {
    for seed in 0..6 {
        let [objective, first, second] = [0, 6, 12].map(|more| posterior(2, 6, 0.02, seed + more));
        let noise = Noise::variance(0.03);
        let below = Constraint::within(&first, f64::NEG_INFINITY, 0.1, noise.clone()).unwrap();
        let between = Constraint::within(&second, -0.4, 0.5, noise).unwrap();
        let runs = Constraint::succeeds(&second);
        for situation in situations(&objective, seed) {
            for constraints in [&[&below][..], &[&runs], &[&between, &runs, &below]] {
                let situation =
                    constraints.iter().fold(situation.clone(), |situation, &constraint| {
                        situation.constraint(constraint.clone())
                    });
                for method in [KnowledgeGradient::kgcp(), KnowledgeGradient::finite(uniform(12, 5))]
                {
                    assert_score(&method.score(&situation).unwrap(), &uniform(2, seed), EXACT);
                }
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
                    EXACT,
                );
                assert_estimator(
                    &KnowledgeGradient::new().estimator(&situation).unwrap(),
                    &batch,
                    ENVELOPE,
                );
            }
        }
    }
}
