//! Expected hypervolume improvement, against Monte Carlo, quadrature and finite differences.

use approx::assert_relative_eq;
use slopewise_acquisition::optimizers::normal;

use super::*;

const METHOD: ExpectedHypervolumeImprovement = ExpectedHypervolumeImprovement::new();

fn aims(posteriors: &[Posterior], threshold: f64) -> Vec<Aim<'_>> {
    let aim = |posterior| Aim::new(Situation::new(posterior, unit_box(2)), threshold);
    posteriors.iter().map(aim).collect()
}

/// Each at points of its own.
fn objectives(count: u64, noise: f64) -> Vec<Posterior> {
    (0..count).map(|seed| posterior(2, 5, noise, seed)).collect()
}

/// Exact values of `f` at `points`.
fn exact(points: &[f64], dimension: usize, f: impl Fn(&[f64]) -> f64) -> Posterior {
    let mut data = Observations::new(dimension);
    for x in points.chunks(dimension) {
        data.push_value(x, f(x), Noise::NONE).unwrap();
    }
    Model::new(Radial::new(Matern52, &vec![0.7; dimension]).unwrap()).condition(&data).unwrap()
}

fn tried(posteriors: &[Posterior]) -> Vec<f64> {
    let rows =
        posteriors.iter().flat_map(|posterior| posterior.observations().functionals().iter());
    rows.filter(|row| row.order() == 0).flat_map(|row| row.x().to_vec()).collect()
}

/// The mean gain of the last of `points` over the others, in joint draws of all. `losses` takes one
/// point's values, and gives nothing if it is infeasible.
fn monte_carlo(
    posteriors: &[Posterior],
    points: &[f64],
    reference: &[f64],
    losses: impl Fn(Vec<f64>, bool) -> Vec<f64>,
) -> f64 {
    const SAMPLES: usize = 20_000;
    let rows = Functionals::values(2, points).unwrap();
    let draw = |(seed, posterior): (u64, &Posterior)| {
        posterior.joint(&rows).unwrap().sample(SAMPLES, seed).unwrap()
    };
    let draws: Vec<Vec<f64>> = (0..).zip(posteriors).map(draw).collect();
    let gain = |sample: usize| {
        let values = |i: usize| draws.iter().map(|draw| draw[sample * rows.len() + i]).collect();
        let mut all: Vec<f64> =
            (0..rows.len() - 1).flat_map(|i| losses(values(i), false)).collect();
        let before = pareto::hypervolume(&all, reference).unwrap();
        all.extend(losses(values(rows.len() - 1), true));
        pareto::hypervolume(&all, reference).unwrap() - before
    };
    (0..SAMPLES).map(gain).sum::<f64>() / SAMPLES as f64
}

/// The score's worth at `x`, averaged over the seeds of its own draws.
fn mean_gain<'a>(aims: impl Fn(u64) -> Vec<Aim<'a>>, x: &[f64]) -> f64 {
    (0..64).map(|seed| METHOD.score(&aims(seed)).unwrap().value(x).unwrap().exp()).sum::<f64>()
        / 64.0
}

#[test]
fn with_exact_values_it_is_the_mean_gain_in_volume() {
    let points = uniform(16, 3);
    let all: Vec<Posterior> = (0..4)
        .map(|i| exact(&points, 2, |x| (4.0 * x[0] + 2.0 * f64::from(i) * (1.0 + x[1])).sin()))
        .collect();
    let x = [0.95, 0.05];
    for count in 1..=4 {
        let posteriors = &all[..count];
        let score = METHOD.score(&aims(posteriors, 1.5)).unwrap();
        let expected =
            monte_carlo(posteriors, &[&points[..], &x].concat(), &vec![1.5; count], |v, _| v);
        assert_relative_eq!(score.value(&x).unwrap().exp(), expected, max_relative = 0.04);
    }
}

#[test]
fn one_aim_is_expected_improvement() {
    let posterior = [posterior(2, 9, 0.0, 1)];
    let situation = Situation::new(&posterior[0], unit_box(2));
    let plain = ExpectedImprovement::new().score(&situation).unwrap();
    let score = METHOD.score(&aims(&posterior, 5.0)).unwrap();
    for x in uniform(40, 0).chunks(2) {
        assert_relative_eq!(score.value(x).unwrap(), plain.value(x).unwrap(), max_relative = 1e-10);
    }
}

#[test]
fn points_beside_the_tried_ones_count_with_their_means() {
    let posterior = [line(&[(0.2, 1.0), (0.4, 0.5)], 0.5)];
    let best = posterior[0].predict(&[0.8]).unwrap().mean;
    assert!(best < 0.5);
    let aims = [Aim::new(Situation::new(&posterior[0], unit_box(1)), 2.0)];
    let found = METHOD.beside([0.3, 0.8]).score(&aims).unwrap().value(&[0.9]).unwrap();
    let expected = Pointwise::log_expected_improvement(&posterior[0], best).value(&[0.9]).unwrap();
    assert_relative_eq!(found, expected, max_relative = 1e-12);
}

#[test]
fn noise_pending_points_constraints_and_a_match_agree_with_monte_carlo() {
    let posteriors = objectives(3, 0.05);
    let pending = [0.6, 0.5];
    let x = [0.7, 0.4];
    let aims = |seed| {
        let constraint = Constraint::within(&posteriors[2], -0.2, 2.0, Noise::NONE).unwrap();
        let first = Situation::new(&posteriors[0], unit_box(2)).constraint(constraint);
        let second = Situation::new(&posteriors[1], unit_box(2));
        vec![
            Aim::new(first.pending(&pending, None).seed(seed), 1.0),
            Aim::new(second, 0.8).matching(0.3),
        ]
    };
    let points = [&tried(&posteriors[..2])[..], &pending, &x].concat();
    let expected = monte_carlo(&posteriors, &points, &[1.0, 0.8], |v, is_new| {
        if is_new || (-0.2..=2.0).contains(&v[2]) { vec![v[0], (v[1] - 0.3).abs()] } else { vec![] }
    });
    assert_relative_eq!(mean_gain(aims, &x), expected, max_relative = 0.06);
}

#[test]
fn a_map_measures_the_volume_in_its_own_units() {
    // The front's values are the map's knots, so it is linear between them.
    let points = [0.1, 0.1, 0.9, 0.2, 0.4, 0.9];
    let first = |x: &[f64]| {
        if x[0] < 0.2 {
            -0.5
        } else if x[0] < 0.5 {
            0.0
        } else {
            0.5
        }
    };
    let posteriors = [exact(&points, 2, first), exact(&points, 2, |x| -first(x))];
    let map = |y: f64| 0.5 * y + 2.0 * y.max(0.0) + 4.0 * (y - 0.5).max(0.0);
    let mut aims = aims(&posteriors, 1.0);
    aims[0] = aims[0].clone().scaled(map);
    let x = [0.9, 0.8];
    let all = [&points[..], &x].concat();
    let expected = monte_carlo(&posteriors, &all, &[map(1.0), 1.0], |v, _| vec![map(v[0]), v[1]]);
    let found = METHOD.score(&aims).unwrap().value(&x).unwrap().exp();
    assert_relative_eq!(found, expected, max_relative = 0.04);
}

#[test]
fn a_match_keeps_its_digits_however_small_the_best_miss_is() {
    let posterior = line(&[(0.0, 5.0)], 0.5);
    let situation = Situation::new(&posterior, unit_box(1));
    for x in [0.02, 0.1, 0.9] {
        let belief = posterior.predict(&[x]).unwrap();
        for target in [-3.0, belief.mean, 4.0] {
            for miss in [1e-12, 1e-9, 1e-4, 0.01, 0.03, 0.1, 0.3, 0.9] {
                if (5.0 - target).abs() < miss {
                    continue;
                }
                // The midpoint rule, in logs.
                let log_term = |i: i32| {
                    let share = (f64::from(i) + 0.5) / 20_000.0;
                    let z = (target + miss * share - belief.mean) / belief.sd();
                    (1.0 - share.abs()).ln() + normal::log_pdf(z)
                };
                let most = (-20_000..20_000).map(log_term).fold(f64::NEG_INFINITY, f64::max);
                let sum: f64 = (-20_000..20_000).map(|i| (log_term(i) - most).exp()).sum();
                let expected = most + (sum * miss * miss / 20_000.0 / belief.sd()).ln();
                let aim = Aim::new(situation.clone(), miss).matching(target);
                let found = METHOD.score(&[aim]).unwrap().value(&[x]).unwrap();
                assert_relative_eq!(found, expected, epsilon = 1e-7, max_relative = 1e-6);
            }
        }
    }
}

#[test]
fn gradients_match_differences_and_never_vanish() {
    for (count, noise) in [(1, 0.02), (2, 0.0), (3, 0.02), (4, 0.02), (6, 0.02)] {
        let posteriors = objectives(count, noise);
        // No point comes near the last threshold.
        for threshold in [1.0, -0.3, -40.0] {
            for miss in [None, Some(1e-9), Some(0.7)] {
                let mut aims = aims(&posteriors, threshold);
                let first = Situation::new(&posteriors[0], unit_box(2)).pending(&[0.3, 0.7], None);
                aims[0] = match miss {
                    Some(miss) => Aim::new(first, miss).matching(0.2).scaled(f64::exp),
                    None => Aim::new(first, threshold).scaled(f64::sinh),
                };
                let score = METHOD.score(&aims).unwrap();
                for x in uniform(6, count).chunks(2) {
                    let error =
                        conformance::score_gradient_error(&score, x, 1e-7).unwrap().unwrap();
                    assert!(error < 1e-6, "{error} for {count}, {threshold}, {miss:?}");
                    let mut gradient = [0.0; 2];
                    assert!(
                        score.value_and_gradient(x, &mut gradient).unwrap().unwrap().is_finite()
                    );
                    assert!(gradient.iter().all(|partial| partial.abs() > 0.0));
                }
            }
        }
    }
}

#[test]
fn it_conforms() {
    conformance::check_score(|_, situation| {
        let aims =
            [Aim::new(situation.clone(), 1.0), Aim::new(situation.clone(), 2.0).matching(0.5)];
        Ok(Box::new(METHOD.score(&aims)?))
    })
    .unwrap();
}

type Function<'a> = &'a dyn Fn(&[f64]) -> f64;

/// The points of a search that starts from `points` and adds `rounds` batches of `size`.
fn search(
    mut points: Vec<f64>,
    objectives: &[Function<'_>],
    aim: impl for<'a> Fn(Situation<'a>) -> Aim<'a>,
    [rounds, size]: [usize; 2],
) -> Vec<f64> {
    for round in 0..rounds {
        let posteriors: Vec<Posterior> = objectives.iter().map(|f| exact(&points, 2, f)).collect();
        let situation = |posterior| {
            Situation::new(posterior, unit_box(2)).without_repeats(&points).seed(round as u64)
        };
        let aims: Vec<Aim<'_>> =
            posteriors.iter().map(|posterior| aim(situation(posterior))).collect();
        points.extend(METHOD.propose(&aims, size).unwrap().points);
    }
    points
}

fn square_distance_to(centre: [f64; 2]) -> impl Fn(&[f64]) -> f64 {
    move |x| (x[0] - centre[0]).powi(2) + (x[1] - centre[1]).powi(2)
}

#[test]
fn batches_fill_a_known_front() {
    let [near, far] = [[0.2, 0.5], [0.8, 0.5]].map(square_distance_to);
    let points =
        search(uniform(10, 0), &[&near, &far], |situation| Aim::new(situation, 0.36), [6, 4]);
    let values: Vec<f64> = points.chunks(2).flat_map(|x| [near(x), far(x)]).collect();
    // The front is (t², (0.6 − t)²), which leaves a sixth of the square undominated.
    let share = pareto::hypervolume(&values, &[0.36; 2]).unwrap() / (0.36 * 0.36 * 5.0 / 6.0);
    assert!(share > 0.96, "{share}");
}

#[test]
fn six_objectives_lead_to_their_common_front() {
    let corner = |i: i32| [f64::cos, f64::sin].map(|f| 0.6 + 0.15 * f(f64::from(i)));
    let distances: Vec<_> = (0..6).map(|i| square_distance_to(corner(i))).collect();
    let objectives: Vec<Function<'_>> = distances.iter().map(|f| f as _).collect();
    let points = search(uniform(24, 0), &objectives, |situation| Aim::new(situation, 0.1), [6, 3]);
    let from_centre = square_distance_to([0.6; 2]);
    let on_front = points.chunks(2).skip(12).filter(|x| from_centre(x).sqrt() < 0.15).count();
    assert!(on_front >= 12, "{on_front} of 18, where chance would give one");
}

#[test]
fn one_aim_matches_a_value() {
    let f = |x: &[f64]| (2.0 * x[0]).sin() + x[1] * x[1];
    let points =
        search(uniform(8, 0), &[&f], |situation| Aim::new(situation, 2.0).matching(0.9), [10, 1]);
    let miss = points.chunks(2).map(|x| (f(x) - 0.9).abs()).fold(f64::INFINITY, f64::min);
    assert!(miss < 1e-5, "{miss}");
}

#[test]
fn a_pool_is_used_up_without_repeats() {
    let posteriors = objectives(2, 0.01);
    let rows = uniform(8, 5);
    let pool = unit_box(2).with_pool(rows.clone()).unwrap();
    let first = Situation::new(&posteriors[0], pool).without_repeats(&rows[..2]);
    let mut aims = aims(&posteriors, 1.0);
    aims[0] = Aim::new(first.clone(), 1.0);
    let batch = METHOD.propose(&aims, 5).unwrap();
    assert_eq!(batch.points.len(), 6);
    assert!(first.allows(&batch.points).unwrap());
}

#[test]
fn averages_are_scored_as_the_processes_that_they_are() {
    let separable = posterior(2, 8, 0.01, 0);
    let general = posterior(2, 8, 0.01, 1);
    let measure = Measure::finite(&[0.2, 0.7], &[1.0, 3.0]).unwrap();
    for posterior in [&separable, &general] {
        let situation =
            Situation::new(posterior, unit_box(1)).averaging(measure.clone(), vec![UNIT]);
        let aims = |seed| vec![Aim::new(situation.clone().seed(seed), 1.0).matching(-0.8)];
        let x = 0.99;
        let leading = tried(std::slice::from_ref(posterior)).into_iter().step_by(2).chain([x]);
        let points: Vec<f64> = leading.flat_map(|x| [x, 0.2, x, 0.7]).collect();
        let rows = Functionals::values(2, &points).unwrap();
        let draws = posterior.joint(&rows).unwrap().sample(100_000, 0).unwrap();
        let gain = |draw: &[f64]| {
            let mut misses = draw.chunks(2).map(|f| (0.25 * f[0] + 0.75 * f[1] + 0.8).abs()).rev();
            let miss = misses.next().unwrap();
            (misses.fold(1.0, f64::min) - miss).max(0.0)
        };
        let expected = draws.chunks(rows.len()).map(gain).sum::<f64>() / 100_000.0;
        assert_relative_eq!(mean_gain(aims, &[x]), expected, max_relative = 0.08);
        let score = METHOD.score(&aims(0)).unwrap();
        assert!(conformance::score_gradient_error(&score, &[0.9], 1e-7).unwrap().unwrap() < 1e-6);
    }
}

#[test]
fn the_trailing_coordinate_is_the_most_telling_for_its_cost() {
    let posterior = exact(&[0.1, 1.0, 0.9, 1.0], 2, |x| x[0]);
    let full = Measure::point(&[1.0]).unwrap();
    let situation = Situation::new(&posterior, unit_box(1)).averaging(full, vec![UNIT]);
    let next = |situation: Situation<'_>| {
        METHOD.propose(&[Aim::new(situation, 1.0).matching(0.5)], 1).unwrap().points
    };
    assert!(next(situation.clone())[1] > 0.99);
    let cost = |x: &[f64]| 0.001 + x[1].powi(6);
    let found = next(situation.clone().cost(cost));
    let mean_gain = |w: f64| {
        let rows = Functionals::values(2, &[found[0], 1.0, found[0], w]).unwrap();
        let joint = posterior.joint(&rows).unwrap();
        joint.covariance()[1].powi(2) / joint.covariance()[3] / cost(&[found[0], w])
    };
    let most = (0..=100).map(|i| mean_gain(0.01 * f64::from(i))).fold(0.0, f64::max);
    assert!(most > 1.5 * mean_gain(1.0) && mean_gain(found[1]) > 0.999 * most, "{found:?}");
    let limit = exact(&[0.1, 1.0, 0.3, 1.0, 0.5, 1.0, 0.9, 1.0], 2, |x| x[0]);
    let low = Constraint::within(&limit, f64::NEG_INFINITY, 0.25, Noise::NONE).unwrap();
    assert!(next(situation.constraint(low))[0] < 0.27);
}

#[test]
fn finite_averages_run_out() {
    let posterior = exact(&[0.0, 0.0], 2, |_| 0.3);
    let two = || Axis::Levels(vec![0.0, 1.0]);
    let measure = Measure::finite(&[0.0, 1.0], &[1.0, 1.0]).unwrap();
    let situation = Situation::new(&posterior, Domain::new(vec![two()]).unwrap())
        .averaging(measure, vec![two()])
        .without_repeats(&[0.0, 0.0]);
    let batch = METHOD.propose(&[Aim::new(situation.clone(), 1.0).matching(0.0)], 5).unwrap();
    assert_eq!(batch.points.len(), 6);
    assert!(situation.allows(&batch.points).unwrap());
}

#[test]
fn bad_aims_are_refused() {
    let plane = posterior(2, 5, 0.01, 0);
    let line = line(&[(0.5, 0.0)], 0.3);
    let aim = |threshold| Aim::new(Situation::new(&plane, unit_box(2)), threshold);
    let message = |aims: &[Aim<'_>]| METHOD.propose(aims, 1).unwrap_err().to_string();
    assert!(message(&[]).contains("at least one aim"));
    assert!(message(&[aim(f64::NAN)]).contains("threshold"));
    assert!(message(&[aim(0.0).matching(1.0)]).contains("must be positive"));
    assert!(message(&[aim(1.0).matching(f64::INFINITY)]).contains("to match"));
    assert!(message(&[aim(1.0).scaled(|y| -y)]).contains("increase"));
    assert!(message(&[aim(1.0).scaled(|_| f64::NAN)]).contains("finite"));
    assert!(
        message(&[aim(1.0), Aim::new(Situation::new(&line, unit_box(1)), 1.0)]).contains("domain")
    );
}
