use approx::{assert_abs_diff_eq, assert_relative_eq};

use super::*;

fn strategies() -> Vec<Box<dyn Strategy>> {
    vec![
        Box::new(ExpectedImprovement::new()),
        Box::new(ExpectedImprovement::noisy()),
        Box::new(KnowledgeGradient::new()),
        Box::new(KnowledgeGradient::kgcp()),
        Box::new(KnowledgeGradient::discretized(32)),
        Box::new(ConfidenceBound::bucb()),
        Box::new(ConfidenceBound::ucb_pe()),
        Box::new(Thompson::new()),
        Box::new(Sequential::constant_liar(Lie::Worst)),
        Box::new(Sequential::probability_of_improvement(0.01)),
        Box::new(Sequential::derivative_improvement(1)),
        Box::new(Sequential::entropy_search()),
        Box::new(Sequential::predictive_entropy_search()),
        Box::new(Sequential::max_value_entropy_search()),
        Box::new(Sequential::two_step()),
    ]
}

#[test]
fn log_improvement_keeps_a_slope_where_improvement_underflows() {
    let trend = Mean::polynomial(1, 1).unwrap().with_coefficients(&[0.0, 1.0]).unwrap();
    let prior = Model::new(Radial::new(Matern52, &[1.0]).unwrap())
        .with_mean(trend)
        .condition(&Observations::new(1))
        .unwrap();
    let mut slope = [0.0];
    let value = Pointwise::log_expected_improvement(&prior, 0.0)
        .value_and_gradient(&[40.0], &mut slope)
        .unwrap()
        .unwrap();
    assert_abs_diff_eq!(value, -808.2986, epsilon = 1e-4);
    assert_abs_diff_eq!(slope[0], -40.05, epsilon = 1e-3);
}

#[test]
fn batches_have_no_clones() {
    let points = [0.0, 0.3, 0.6, 1.0];
    let posterior = line(&points.map(|x| (x, 1.0 - x)), 3.0);
    for strategy in strategies() {
        let mut all = strategy
            .propose(&Situation::new(&posterior, unit_box(1)).without_repeats(&points), 5)
            .unwrap()
            .points;
        all.sort_by(f64::total_cmp);
        assert!(
            all.len() == 5
                && all.is_sorted_by(|a, b| b - a > 5e-4)
                && all.iter().all(|x| !points.contains(x)),
            "{}: {all:?}",
            strategy.name()
        );
    }
}

#[test]
fn a_pending_point_pushes_the_next_away() {
    let posterior = line(&[(0.0, 0.5), (0.45, 0.0), (1.0, 0.4)], 0.15);
    for strategy in strategies() {
        let situation = Situation::new(&posterior, unit_box(1));
        let first = strategy.propose(&situation, 1).unwrap().points;
        let second = strategy.propose(&situation.pending(&first, None), 1).unwrap().points;
        assert!((first[0] - second[0]).abs() > 0.01, "{}: {first:?} {second:?}", strategy.name());
    }
}

#[test]
fn a_finite_domain_runs_out_clearly() {
    let (posterior, domain) = (
        line(&[(0.0, 1.0), (0.5, 0.0)], 0.5),
        Domain::new(vec![Axis::Levels(vec![0.0, 0.5, 1.0])]).unwrap(),
    );
    for strategy in strategies() {
        let situation = Situation::new(&posterior, domain.clone()).without_repeats(&[0.0, 0.5]);
        assert_eq!(strategy.propose(&situation, 3).unwrap().points, [1.0], "{}", strategy.name());
        assert!(matches!(
            strategy.propose(&situation.pending(&[1.0], None), 1),
            Err(Error::Exhausted)
        ));
    }
}

#[test]
fn proposals_beat_a_grid() {
    for seed in 0..4 {
        let posterior = posterior(2, 10, 0.02, seed);
        let situation = Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.02));
        let (knowledge, improvement) = (KnowledgeGradient::new(), ExpectedImprovement::noisy());
        let scores: [&dyn Score; 2] =
            [&knowledge.score(&situation).unwrap(), &improvement.score(&situation).unwrap()];
        for (score, strategy) in scores.into_iter().zip([&knowledge as &dyn Strategy, &improvement])
        {
            let on_grid = (0..441).map(|i| {
                score.value(&[f64::from(i / 21) / 20.0, f64::from(i % 21) / 20.0]).unwrap()
            });
            assert!(
                score.value(&strategy.propose(&situation, 1).unwrap().points).unwrap()
                    > on_grid.fold(f64::MIN, f64::max) - 0.03
            );
        }
    }
}

#[test]
fn a_batchs_improvement_is_the_sum_of_its_points_gains() {
    let (posterior, points) = (posterior(2, 6, 0.05, 1), uniform(6, 3));
    for method in [ExpectedImprovement::new(), ExpectedImprovement::noisy()] {
        let mut situation = Situation::new(&posterior, unit_box(2));
        let mut left = method.evaluate(&situation, &Batch::new(points.clone())).unwrap().value;
        let whole = left;
        for x in points.chunks(2) {
            left -= method.score(&situation).unwrap().value(x).unwrap().exp();
            situation = situation.pending(x, None);
        }
        assert_abs_diff_eq!(left, 0.0, epsilon = 0.05 * whole);
    }
}

#[test]
fn the_chosen_direction_is_the_informative_one() {
    let mut data = Observations::new(2);
    data.push_value(&[0.5, 0.5], -1.0, Noise::variance(0.1)).unwrap();
    let posterior = Model::new(Radial::new(SquaredExponential, &[50.0, 0.3]).unwrap())
        .condition(&data)
        .unwrap();
    let situation = Situation::new(&posterior, unit_box(2))
        .noise(Noise::variance(0.1))
        .chosen_direction((0..2).map(|axis| (axis, Noise::variance(4.0))));
    let direction = KnowledgeGradient::new().propose(&situation, 1).unwrap().direction.unwrap();
    assert_relative_eq!(direction[1].abs(), 1.0, epsilon = 0.02);
}

#[test]
fn ascent_improves_a_batch() {
    let posterior = posterior(2, 8, 0.05, 0);
    let (situation, start, method) = (
        Situation::new(&posterior, unit_box(2)),
        Batch::new(uniform(4, 0)),
        ExpectedImprovement::new(),
    );
    let found =
        ascend(&method.estimator(&situation).unwrap(), &situation, &start, 50, 512).unwrap();
    assert!(
        method.evaluate(&situation, &found).unwrap().value
            > 1.2 * method.evaluate(&situation, &start).unwrap().value
    );
}

#[test]
fn in_one_dimension_deriv_eis_integral_is_its_monte_carlo_form() {
    let posterior = line(&[(0.0, 0.5), (0.4, -0.2), (1.0, 0.4)], 0.3);
    for (power, x) in [(0, 0.3), (1, 0.55), (2, 0.7)] {
        let score = DerivativeImprovement::new(&posterior, -0.2, power).unwrap();
        assert_relative_eq!(
            score.value(&[x]).unwrap().exp(),
            score.monte_carlo(&[x], 1 << 15, 0).unwrap().value,
            max_relative = 0.01
        );
    }
}

/// Perrin and Le Riche's equations 16, 17 and 23, from a posterior that is told of a flat slope.
#[test]
fn deriv_eis_closed_form_is_the_papers() {
    use slopewise_numerics::normal::{cdf, pdf};
    let posterior = line(&[(0.0, 0.5), (0.4, -0.2), (1.0, 0.4)], 0.3);
    for (power, x) in [(1, [0.3]), (1, [0.55]), (2, [0.7])] {
        let value = Functional::value(&x);
        let mut rows = Functionals::new(1);
        for row in [value, value.along(&[1.0]), value.along(&[1.0]).along(&[1.0])] {
            rows.push(row).unwrap();
        }
        let before = posterior.joint(&rows).unwrap();
        let flatness = (-0.5 * before.mean()[1].powi(2) / before.covariance()[4]).exp();
        let mut flat = Observations::new(1);
        flat.push_partial(&x, 0, 0.0, Noise::NONE).unwrap();
        let told = posterior.with(&flat).unwrap();
        let after = told.joint(&rows).unwrap();

        let [s, curvature_sd] = [0, 8].map(|entry| after.covariance()[entry].sqrt());
        let r = after.covariance()[2] / (s * curvature_sd);
        let t = after.mean()[2] / (curvature_sd * (1.0 - r * r).sqrt());
        let a = r / (1.0 - r * r).sqrt() * pdf(t) / cdf(t);
        let z = (-0.2 - after.mean()[0]) / s;
        let improvement = match power {
            1 => s * ((z - a) * cdf(z) + pdf(z)),
            _ => s * s * ((1.0 + z * z - 2.0 * a * z) * cdf(z) + (z - 2.0 * a) * pdf(z)),
        };
        let score = DerivativeImprovement::new(&posterior, -0.2, power).unwrap().closed_form();
        let likely = flatness * cdf(t);
        assert_relative_eq!(score.likely_minimum(&x).unwrap(), likely, max_relative = 1e-9);
        assert_relative_eq!(
            score.conditional_improvement(&x).unwrap(),
            improvement,
            max_relative = 1e-9
        );
        assert_relative_eq!(score.value(&x).unwrap(), likely * improvement, max_relative = 1e-9);
    }
}

#[test]
fn a_minimum_on_the_boundary_is_recognized() {
    let probability = |f: fn(f64) -> f64| {
        let posterior = line(&[0.0, 0.2, 0.4, 0.6, 0.8, 0.95].map(|x| (x, f(x))), 1.0);
        boundary_probability(&Situation::new(&posterior, unit_box(1))).unwrap()
    };
    assert!(probability(|x| -2.0 * x) > 0.95 && probability(|x| 4.0 * (x - 0.5).powi(2)) < 0.05);
}

#[test]
fn where_gains_are_faint_a_batch_still_gains_what_eis_does() {
    // A curved valley is known closely, so the gains lie in a tiny part of the box.
    let valley = |x: &[f64]| 10.0 * (x[1] - x[0] * x[0]).powi(2) + 0.1 * (x[0] - 0.7).powi(2);
    let (mut data, mut ratios) = (Observations::new(2), Vec::new());
    for x in uniform(24, 5).chunks(2) {
        data.push_value(x, valley(x), Noise::NONE).unwrap();
    }
    let model = Model::new(
        gp::kernels::Scaled::new(Radial::new(SquaredExponential, &[0.7; 2]).unwrap(), 100.0)
            .unwrap(),
    )
    .with_least_jitter(1e-14);
    let method = KnowledgeGradient::new().samples(1024);
    for seed in 0..6 {
        let posterior = model.condition(&data).unwrap();
        let situation = Situation::new(&posterior, unit_box(2)).seed(seed);
        let batches =
            [method.propose(&situation, 3), ExpectedImprovement::new().propose(&situation, 3)]
                .map(Result::unwrap);
        let [ours, rival] =
            batches.each_ref().map(|batch| method.evaluate(&situation, batch).unwrap().value);
        ratios.push(ours / rival);
        for x in batches[1].points.chunks(2) {
            data.push_value(x, valley(x), Noise::NONE).unwrap();
        }
    }
    assert!(ratios.iter().all(|&ratio| ratio > 0.8), "{ratios:?}");
}

#[test]
fn the_knowledge_gradient_goes_as_near_a_failing_region_as_expected_improvement() {
    // The objective falls toward an edge between 0.5 and 0.7, beyond which evaluations fail.
    let tried = [0.0, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5];
    let objective = line(&tried.map(|x| (x, -x)), 1.0);
    let margins = tried.into_iter().chain([0.7, 0.9]).map(|x| (x, 15.0 * (0.6 - x)));
    let latent = line(&margins.collect::<Vec<_>>(), 1.0);
    let situation =
        Situation::new(&objective, unit_box(1)).constraint(Constraint::succeeds(&latent));
    let by_improvement = ExpectedImprovement::new().propose(&situation, 1).unwrap().points[0];
    let by_knowledge = KnowledgeGradient::new().propose(&situation, 1).unwrap().points[0];
    assert!(by_improvement > 0.52);
    assert!((by_knowledge - by_improvement).abs() < 0.02, "{by_knowledge} and {by_improvement}");
}

#[test]
fn a_large_finite_set_is_narrowed_at_no_cost_in_gain() {
    let posterior = posterior(2, 12, 0.05, 1);
    let situation = Situation::new(&posterior, unit_box(2)).noise(Noise::variance(0.05));
    let method = KnowledgeGradient::finite(uniform(2 * 3000, 0));
    let score = method.score(&situation).unwrap();
    let on_grid = unit_box(2).sample(256, 0);
    let best = on_grid.chunks(2).map(|x| score.value(x).unwrap()).fold(f64::NEG_INFINITY, f64::max);
    let found = score.value(&method.propose(&situation, 1).unwrap().points).unwrap();
    assert!(found > best - 0.02, "{found} against {best}");
}
