use approx::assert_abs_diff_eq;
use slopewise_inner_optimizers::*;

pub(crate) const UNIT: Axis = Axis::Real { low: 0.0, high: 1.0 };

pub(crate) fn whole(count: usize) -> Axis {
    Axis::Grid { low: 0.0, step: 1.0, count }
}

pub(crate) fn simplex(axes: Vec<Axis>) -> Domain {
    let rule = Rule::equal(vec![1.0; axes.len()], 1.0);
    Domain::new(axes).unwrap().with_rules(vec![rule]).unwrap()
}

/// The squared distance from a point, with its gradient.
pub(crate) struct Near(pub(crate) Vec<f64>);

impl Objective for Near {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().zip(&self.0).map(|(x, c)| (x - c).powi(2)).sum()
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        (0..x.len()).for_each(|i| gradient[i] = 2.0 * (x[i] - self.0[i]));
        Some(self.value(x))
    }
}

#[test]
fn samples_of_a_simplex_are_feasible_and_uniform() {
    let (domain, count) = (simplex(vec![UNIT; 10]), 3_000);
    let points = domain.sample(count, 1);
    assert!(
        points
            .chunks(10)
            .all(|x| (x.iter().sum::<f64>() - 1.0).abs() < 1e-12 && domain.contains(x))
    );
    // Each weight of a flat Dirichlet is below 0.1 with probability 1 − 0.9⁹.
    assert_abs_diff_eq!(
        points.iter().filter(|&&x| x < 0.1).count() as f64 / points.len() as f64,
        1.0 - 0.9f64.powi(9),
        epsilon = 0.01
    );
    assert_eq!(domain.sample(7, 1), points[..70]);
}

#[test]
fn the_projection_is_the_nearest_feasible_point() {
    for seed in 0..60 {
        let mut stream = Stream::new(seed);
        let mut vector = |scale: f64| (0..4).map(|_| scale * stream.normal()).collect::<Vec<_>>();
        let through_centre =
            |normal: Vec<f64>, room: f64| (normal.clone(), 0.5 * normal.iter().sum::<f64>() + room);
        let mut rules: Vec<Rule> = (0..4)
            .map(|_| through_centre(vector(1.0), 0.1))
            .map(|(normal, bound)| Rule::at_most(normal, bound))
            .collect();
        let (normal, bound) = through_centre(vector(1.0), 0.0);
        rules.extend(
            [Rule::equal(normal.clone(), bound), Rule::at_least(normal, bound)]
                .into_iter()
                .take(seed as usize % 3),
        );
        let (domain, outside) =
            (Domain::new(vec![UNIT; 4]).unwrap().with_rules(rules).unwrap(), vector(2.0));
        let mut x = outside.clone();
        assert!(domain.project(&mut x) && domain.contains(&x));
        // No feasible point may lie beyond the plane through x that faces the original.
        for y in domain.sample(100, seed).chunks(4) {
            assert!(
                domain.contains(y)
                    && (0..4).map(|i| (outside[i] - x[i]) * (y[i] - x[i])).sum::<f64>() < 1e-9
            );
        }
    }
}

#[test]
fn contradictions_are_refused() {
    let refused = |axes: Vec<Axis>, rules| {
        matches!(Domain::new(axes).unwrap().with_rules(rules), Err(Error::Infeasible(_)))
    };
    assert!(refused(
        vec![UNIT; 2],
        vec![Rule::at_most(vec![1.0, 1.0], 0.5), Rule::at_least(vec![1.0, 1.0], 0.6)]
    ));
    assert!(refused(vec![UNIT; 2], vec![Rule::equal(vec![1.0, 1.0], 2.1)]));
    assert!(refused(vec![whole(9); 2], vec![Rule::equal(vec![2.0, 4.0], 7.0)]));
    assert!(
        Domain::new(vec![Axis::Levels(vec![])]).is_err()
            && Domain::new(vec![Axis::Real { low: 0.0, high: f64::NAN }]).is_err()
    );
}

#[test]
fn rules_hold_after_rounding() {
    let domain = Domain::new(vec![whole(3); 2])
        .unwrap()
        .with_rules(vec![Rule::at_most(vec![1.0, 1.0], 3.0)])
        .unwrap();
    assert_eq!(domain.points(9).unwrap().len(), 16);
    assert!(domain.sample(50, 0).chunks(2).all(|x| x != [2.0, 2.0]));
    assert_eq!(Search::new(0).minimize(&Near(vec![2.0, 1.9]), &domain).unwrap()[0].x, [2.0, 1.0]);
    let stepped = simplex(vec![Axis::Grid { low: 0.0, step: 0.05, count: 21 }; 6]);
    assert!(stepped.sample(200, 0).chunks(6).all(|x| stepped.contains(x)));
    let centre = vec![0.3, 0.0, 0.45, 0.05, 0.2, 0.0];
    assert_abs_diff_eq!(
        Search::new(0).samples(64).minimize(&Near(centre.clone()), &stepped).unwrap()[0].x[..],
        centre[..],
        epsilon = 1e-15
    );
}

#[test]
fn searches_under_rules_work_with_and_without_gradients() {
    let (near, expected) = (Near(vec![0.9, 0.5, -0.4]), [0.7, 0.3, 0.0]);
    for objective in [&near as &dyn Objective, &|x: &[f64]| near.value(x)] {
        assert_abs_diff_eq!(
            Search::new(0).minimize(objective, &simplex(vec![UNIT; 3])).unwrap()[0].x[..],
            expected[..],
            epsilon = 2e-7
        );
    }
}

#[test]
fn a_mixed_search_beats_rounding() {
    // The real minimum is at n = 2.4, but of the whole numbers 3 is best, with another x.
    let f = |x: &[f64]| {
        (x[0] - 2.4).powi(2) * if x[0] < 2.4 { 9.0 } else { 1.0 }
            + 50.0 * (x[1] - 0.1 * x[0]).powi(2)
            + f64::from(x[2] != 4.0)
    };
    for count in [6, 100_000] {
        let domain = Domain::new(vec![whole(count), UNIT, Axis::Categories(5)]).unwrap();
        assert_abs_diff_eq!(
            Search::new(0).minimize(&f, &domain).unwrap()[0].x[..],
            [3.0, 0.3, 4.0][..],
            epsilon = 2e-7
        );
    }
}

#[test]
fn pools_are_searched_whole_until_they_are_exhausted() {
    let rows = latin_hypercube(5_000, 2, 0);
    let (pool, near) = (
        Domain::new(vec![UNIT; 2]).unwrap().with_pool(rows.clone()).unwrap(),
        Near(vec![0.3, 0.6, 0.25]),
    );
    let mut ranked: Vec<&[f64]> = rows.chunks(2).collect();
    ranked.sort_by(|a, b| near.value(a).total_cmp(&near.value(b)));
    assert_eq!(
        Search::new(0).exclude(ranked[0].to_vec(), 0.0).minimize(&near, &pool).unwrap()[0].x,
        ranked[1]
    );
    assert_eq!(
        Search::new(0).exclude(rows.clone(), 0.0).minimize(&near, &pool),
        Err(Error::Exhausted)
    );
    let mut drawn: Vec<u64> = pool.sample(5_000, 3).chunks(2).map(|x| x[0].to_bits()).collect();
    drawn.sort_unstable();
    drawn.dedup();
    assert_eq!(drawn.len(), 5_000);
    let found = &Search::new(0).minimize(&near, &pool.extend(vec![UNIT]).unwrap()).unwrap()[0];
    assert!(ranked[..20].contains(&&found.x[..2]) && (found.x[2] - 0.25).abs() < 1e-6);
}

#[test]
fn a_pools_sample_is_balanced_and_favours_no_row() {
    let axes = vec![Axis::Categories(4), Axis::Categories(8)];
    let pool = |keep: fn(&[f64; 2]) -> bool| {
        let rows = (0..32).map(|i| [f64::from(i / 8), f64::from(i % 8)]).filter(keep);
        Domain::new(axes.clone()).unwrap().with_pool(rows.flatten().collect()).unwrap()
    };
    for seed in 0..8 {
        let mut seconds: Vec<f64> =
            pool(|_| true).sample(8, seed).chunks(2).map(|x| x[1]).collect();
        seconds.sort_by(f64::total_cmp);
        assert!(seconds.is_sorted_by(|a, b| a < b), "{seconds:?}");
    }
    // Of these 11 rows, 8 share their first entry.
    let uneven = pool(|x| x[0] == 0.0 || x[1] == 0.0);
    let points: Vec<f64> = (0..1100).flat_map(|seed| uneven.sample(1, seed)).collect();
    for row in uneven.points(11).unwrap().chunks(2) {
        assert!(points.chunks(2).filter(|x| *x == row).count().abs_diff(100) < 35);
    }
}

#[test]
fn narrowing_keeps_exact_values_and_at_least_the_nearest() {
    let tenths = Axis::Grid { low: 0.1, step: 0.1, count: 1 << 40 };
    let axes = vec![tenths, Axis::Levels(vec![0.0, 0.3, 1.0]), Axis::Categories(2)];
    let domain = Domain::new(axes).unwrap();
    let region = Bounds::new(&[(0.55, 0.95), (0.7, 0.8), (0.0, 0.5)]).unwrap();
    let narrow = domain.narrow(&region).unwrap();
    let points = narrow.points(100).unwrap();
    assert_eq!(points.len(), 4 * 2 * 3);
    assert!(
        points.chunks(3).all(|x| domain.contains(x) && x[0] > 0.55 && x[0] < 0.95 && x[1] == 1.0)
    );
    assert_eq!(narrow.narrow(&Bounds::unbounded(3)).unwrap().points(100), Some(points));
    let beyond = Bounds::new(&[(2.0, 3.0), (0.0, 1.0), (1.0, 1.0)]).unwrap();
    assert_eq!(narrow.narrow(&beyond).unwrap().points(9).unwrap(), [0.1 + 8.0 * 0.1, 1.0, 1.0]);
    assert_eq!(domain.shrink(&region).unwrap().axes(), domain.axes());

    let stepped = simplex(vec![Axis::Grid { low: 0.0, step: 0.001, count: 1001 }; 3]);
    let part = stepped.narrow(&Bounds::new(&[(0.3, 0.4); 3]).unwrap()).unwrap();
    assert!(part.sample(20, 0).chunks(3).all(|x| stepped.contains(x) && part.contains(x)));
    assert!(stepped.narrow(&Bounds::new(&[(0.4, 0.5); 3]).unwrap()).is_none());
}

#[test]
fn a_log_grid_has_the_points_of_its_list() {
    let levels = (3..=500).map(|n| (f64::from(n).ln() - 3f64.ln()) / (500f64.ln() - 3f64.ln()));
    let [grid, list] = [Axis::log_grid(3.0, 498), Axis::Levels(levels.collect())]
        .map(|axis| Domain::new(vec![axis]).unwrap());
    let region = Bounds::new(&[(0.3, 0.6)]).unwrap();
    let parts = [&grid, &list].map(|domain| domain.narrow(&region).unwrap());
    for [grid, list] in [[grid, list], parts] {
        assert_eq!(grid.points(500).unwrap(), list.points(500).unwrap());
        assert_eq!(grid.axes()[0].widest_gap(), list.axes()[0].widest_gap());
        for x in (-100..1100).map(|i| f64::from(i) / 1000.0).chain([-1e300, 1e300]) {
            assert_eq!(grid.nearest(&[x]), list.nearest(&[x]), "{x}");
        }
    }
}

#[test]
fn a_log_grid_is_sampled_evenly_and_searched_to_the_last_number() {
    let domain = Domain::new(vec![Axis::log_grid(1.0, 10_000_000)]).unwrap();
    assert_eq!(domain.sample(64, 0).iter().filter(|&&x| x < 0.5).count(), 32);
    let target = 123_456f64.ln() / 1e7f64.ln();
    let found = Search::new(0).samples(64).minimize(&Near(vec![target]), &domain).unwrap();
    assert_eq!(found[0].x, [target]);
}
