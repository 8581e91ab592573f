//! Equalities on steps and whole numbers, whose solutions are sparse.

use std::collections::HashSet;

use slopewise_inner_optimizers::*;

/// The whole numbers to `steps`, scaled to the unit interval as a study scales them.
fn grid(steps: usize) -> Axis {
    Axis::Grid { low: 0.0, step: 1.0 / steps as f64, count: steps + 1 }
}

fn ruled(axes: Vec<Axis>, rules: Vec<Rule>) -> Domain {
    Domain::new(axes).unwrap().with_rules(rules).unwrap()
}

fn distinct(domain: &Domain, points: &[f64]) -> usize {
    let points = points.chunks(domain.dimension());
    assert!(points.clone().all(|x| domain.contains(x)));
    points.map(|x| format!("{x:?}")).collect::<HashSet<_>>().len()
}

/// Four parts in steps of 0.1%, which make up the whole and have a given content.
fn blend() -> Domain {
    let content = Rule::equal(vec![12.0, 35.0, 48.0, 7.0], 25.5);
    ruled(vec![grid(1000); 4], vec![Rule::equal(vec![1.0; 4], 1.0), content])
}

#[test]
fn a_blend_is_listed_and_sampled_widely() {
    let mut count = 0;
    for a in 0..=1000 {
        for b in 0..=1000 - a {
            let rest = 25_500 - 7_000 - 5 * a - 28 * b;
            count += usize::from(rest >= 0 && rest % 41 == 0 && a + b + rest / 41 <= 1000);
        }
    }
    let domain = blend();
    assert_eq!(distinct(&domain, &domain.points(count).unwrap()), count);
    assert_eq!(domain.points(count - 1), None);
    assert!(distinct(&domain, &domain.sample(200, 1)) > 190);
}

#[test]
fn a_sparse_line_is_searched_until_it_is_exhausted() {
    let domain = ruled(vec![grid(1000); 2], vec![Rule::equal(vec![16.0, 19.0], 29.856)]);
    let mut taken = Vec::new();
    for _ in 0..17 {
        let search = Search::new(0).samples(4).exclude(taken.clone(), 0.0);
        taken.extend(&search.minimize(&|x: &[f64]| x[0], &domain).unwrap()[0].x);
    }
    assert_eq!(Some(&taken), domain.points(17).as_ref());
    let search = Search::new(0).samples(4).exclude(taken, 0.0);
    assert_eq!(search.minimize(&|x: &[f64]| x[0], &domain), Err(Error::Exhausted));
}

#[test]
fn a_descent_reaches_each_point_of_a_lattice() {
    let mut stream = Stream::new(0);
    let priced = |_| {
        let prices: Vec<f64> = (0..6).map(|_| (1 + stream.below(1000)) as f64 / 100.0).collect();
        let total = 0.4 * prices.iter().sum::<f64>();
        ruled(vec![grid(200); 6], vec![Rule::equal(prices, total)])
    };
    for domain in (0..6).map(priced).chain([blend()]) {
        let points = domain.sample(5, 2);
        let start = &points[..domain.dimension()];
        for goal in points.chunks(domain.dimension()) {
            let distance =
                |x: &[f64]| x.iter().zip(goal).map(|(x, goal)| (x - goal).powi(2)).sum::<f64>();
            assert_eq!(domain.descend(&distance, start, 10).unwrap().x, goal);
        }
    }
}

#[test]
fn a_thin_slab_or_a_narrow_real_axis_is_no_harder() {
    let content = vec![12.0, 35.0, 48.0, 7.0];
    let whole = Rule::equal(vec![1.0; 4], 1.0);
    for thickness in [0.0, 1e-4] {
        let sides = [
            Rule::at_least(content.clone(), 25.5),
            Rule::at_most(content.clone(), 25.5 + thickness),
        ];
        let domain =
            ruled(vec![grid(1000); 4], [&sides[..], std::slice::from_ref(&whole)].concat());
        assert!(domain.points(10_000).is_some());
        assert_eq!(domain.points(10_000), blend().points(10_000));
    }
    let axes = vec![grid(1000), grid(1000), Axis::Real { low: 0.0, high: 1.0 }];
    let domain = ruled(axes, vec![Rule::equal(vec![16_000.0, 19_000.0, 0.5], 29_856.25)]);
    let points = domain.points(17).unwrap();
    assert!(points.chunks(3).all(|x| (x[2] - 0.5).abs() < 1e-6));
    assert_eq!(distinct(&domain, &[points, domain.sample(300, 0)].concat()), 17);
}

/// Random coefficients with two decimals, in rules that `x` meets.
fn rules_through(x: &[f64], scales: &[f64], equalities: usize, stream: &mut Stream) -> Vec<Rule> {
    let most = [5, 50, 1000][stream.below(3)];
    let rule = |index: usize| {
        let mut decimal = || (stream.below(2 * most + 1) as f64 - most as f64) / 100.0;
        let normal: Vec<f64> = scales.iter().map(|scale| scale * decimal()).collect();
        let height: f64 = normal.iter().zip(x).map(|(normal, x)| normal * x).sum();
        if index < equalities { Rule::equal(normal, height) } else { Rule::at_most(normal, height) }
    };
    (0..=equalities).map(rule).collect()
}

#[test]
fn branching_lists_the_points_that_a_scan_finds() {
    for seed in 0..40 {
        let mut stream = Stream::new(seed);
        let uneven =
            Axis::Levels([0, 1, 2, 5, 10, 11, 17, 20].map(|n| f64::from(n) / 20.0).to_vec());
        let third = if seed % 2 == 0 { uneven } else { grid(7) };
        let axes = vec![grid(30), grid(22), third, grid(5), Axis::Categories(2)];
        let unruled = Domain::new(axes.clone()).unwrap();
        let scales = [30.0, 22.0, if seed % 2 == 0 { 20.0 } else { 7.0 }, 5.0, 0.0];
        let rules =
            rules_through(&unruled.sample(1, seed), &scales, seed as usize % 3, &mut stream);
        let domain = ruled(axes, rules);
        let all = unruled.points(usize::MAX).unwrap();
        let expected: Vec<f64> =
            all.chunks(5).filter(|x| domain.contains(x)).flatten().copied().collect();
        let count = expected.len() / 5;
        assert!(domain.points(count) == Some(expected), "seed {seed}");
    }
}

#[test]
fn a_planted_solution_is_never_missed() {
    for seed in 0..150 {
        let mut stream = Stream::new(seed);
        let dimension = 3 + stream.below(8);
        let steps: Vec<usize> =
            (0..dimension).map(|_| [1, 20, 1000, 100_000][stream.below(4)]).collect();
        let mut axes: Vec<Axis> = steps.iter().map(|&steps| grid(steps)).collect();
        if seed % 3 == 0 {
            axes[0] = Axis::Real { low: 0.0, high: 1.0 };
        }
        let planted = Domain::new(axes.clone()).unwrap().sample(1, seed);
        let scales: Vec<f64> = steps.iter().map(|&steps| steps as f64).collect();
        let rules = rules_through(&planted, &scales, 1 + stream.below(3), &mut stream);
        let domain = Domain::new(axes).unwrap().with_rules(rules);
        let domain = domain.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let found = distinct(&domain, &domain.sample(16, 0));
        match domain.points(1000) {
            Some(all) => {
                assert!(all.chunks(dimension).any(|x| x[1..] == planted[1..]), "seed {seed}")
            }
            None => assert!(found >= 14, "seed {seed}: {found}"),
        }
    }
}

#[test]
fn uneven_levels_with_few_solutions_are_listed_and_sampled() {
    const TOTAL: i32 = 30_003;
    let rests = (0..=200).flat_map(|b| (0..=200).map(move |c| TOTAL - 2 * b * b - 5 * c * c));
    let count = rests.filter(|&rest| rest >= 0 && rest.isqrt().pow(2) == rest).count();
    let squares = Axis::Levels((0..=200).map(|n| f64::from(n * n) / 40_000.0).collect());
    let rule = Rule::equal(vec![1.0, 2.0, 5.0], f64::from(TOTAL) / 40_000.0);
    let domain = ruled(vec![squares; 3], vec![rule]);
    assert_eq!(distinct(&domain, &domain.points(count).unwrap()), count);
    let found = distinct(&domain, &domain.sample(4 * count, 0));
    assert!(3 * found > 2 * count, "{found} of {count}");
}

#[test]
fn a_common_factor_that_the_total_lacks_is_refused() {
    let rule = Rule::equal(vec![6.0, 10.0, 14.0, 22.0], 20.001);
    let refused = Domain::new(vec![grid(1000); 4]).unwrap().with_rules(vec![rule]);
    assert!(matches!(refused, Err(Error::Infeasible(_))));
}

#[test]
fn large_coordinates_are_not_refused_for_their_rounding() {
    let whole = Axis::Grid { low: 0.0, step: 1.0, count: 10_000_001 };
    for total in (0..20).map(|i| 7_654_321.0 + f64::from(i)) {
        let domain =
            ruled(vec![whole.clone(); 3], vec![Rule::equal(vec![0.31, 0.57, 0.83], total)]);
        let points = domain.sample(8, 0);
        assert_eq!(distinct(&domain, &points), 8);
        assert!(points.chunks(3).all(|x| 31.0 * x[0] + 57.0 * x[1] + 83.0 * x[2] == 100.0 * total));
    }
}
