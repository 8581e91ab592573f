//! Curved, logical and counting rules.

use std::collections::HashMap;

use slopewise_inner_optimizers::*;

use crate::domains::{Near, UNIT, simplex, whole};

fn x(axis: usize) -> Formula {
    Formula::axis(axis)
}

fn requiring(domain: Domain, condition: Condition) -> Result<Domain, Error> {
    domain.with_requirements(vec![("the rule".into(), condition)])
}

fn under(axes: Vec<Axis>, condition: Condition) -> Domain {
    requiring(Domain::new(axes).unwrap(), condition).unwrap()
}

fn square_from(centre: &[f64]) -> Formula {
    let terms = centre.iter().enumerate().map(|(axis, &at)| (x(axis) - at).pow(2.0));
    terms.reduce(|sum, term| sum + term).unwrap()
}

fn ingredients(count: usize) -> Formula {
    Formula::count((0..count).map(|axis| x(axis).above(0.0)))
}

fn sample(domain: &Domain, count: usize) -> Vec<Vec<f64>> {
    let points = domain.sample(count, 1);
    assert_eq!(domain.sample(5, 1), points[..5 * domain.dimension()]);
    let points: Vec<_> = points.chunks(domain.dimension()).map(<[f64]>::to_vec).collect();
    assert!(points.iter().all(|x| domain.contains(x)));
    points
}

/// Each fifth of [0, 1] has its share of `values`, to within a quarter.
#[track_caller]
fn assert_uniform(values: impl Iterator<Item = f64>) {
    let mut bins = [0.0; 5];
    values.for_each(|value| bins[((5.0 * value) as usize).min(4)] += 1.0);
    let mean = bins.iter().sum::<f64>() / 5.0;
    assert!(bins.iter().all(|bin| (bin / mean - 1.0).abs() < 0.25), "{bins:?}");
}

#[track_caller]
fn assert_at(found: &[f64], expected: &[f64], tolerance: f64) {
    let error = found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(error <= tolerance, "{found:?} is {error:e} from {expected:?}");
}

/// A search, a projection and `nearest` all find the point of `domain` that is nearest to `target`.
#[track_caller]
fn assert_nearest(domain: &Domain, target: &[f64], expected: &[f64]) {
    let near = Near(target.to_vec());
    let found = Search::new(0).samples(64).minimize(&near, domain).unwrap().remove(0);
    assert!(domain.contains(&found.x));
    assert!((found.value - near.value(expected)).abs() < 1e-11, "{found:?}");
    assert_at(&found.x, expected, 1e-6);
    let mut projected = target.to_vec();
    assert!(domain.project(&mut projected) && domain.contains(&projected));
    assert_at(&projected, expected, 1e-5);
    assert_at(&domain.nearest(target).unwrap(), expected, 1e-5);
}

#[test]
fn optima_on_curved_edges_are_found_to_the_last_digits() {
    for dimension in [2, 12] {
        let direction: Vec<f64> = (0..dimension).map(|i| 1.0 + i as f64).collect();
        let length = direction.iter().map(|u| u * u).sum::<f64>().sqrt();
        let at =
            |radius: f64| direction.iter().map(|u| 0.5 + radius * u / length).collect::<Vec<_>>();
        let square = || square_from(&vec![0.5; dimension]);
        for (condition, from) in [
            (square().at_most(0.09), 2.0),
            (square().equals(0.09), 0.6),
            (square().equals(0.09), 0.1),
            (square().sqrt().at_least(0.3), 0.1),
        ] {
            assert_nearest(&under(vec![UNIT; dimension], condition), &at(from), &at(0.3));
        }
    }
}

#[test]
fn optima_in_corners_are_found_too() {
    let diamond = (x(0) - 0.5).abs() + (x(1) - 0.5).abs() + (x(2) - 0.5).abs();
    for condition in [diamond.clone().at_most(0.3), diamond.equals(0.3)] {
        let domain = under(vec![UNIT; 3], condition);
        assert_nearest(&domain, &[1.0, 0.55, 0.4], &[0.8, 0.5, 0.5]);
        assert_nearest(&domain, &[0.9, 0.8, 0.45], &[0.7, 0.6, 0.5]);
    }
    let capped = (x(0) * x(0)).max(x(1) * x(1)).at_most(0.25);
    assert_nearest(&under(vec![UNIT; 2], capped), &[0.9, 0.7], &[0.5, 0.5]);
    let lens = Condition::all([[0.2, 0.5], [0.8, 0.5]].map(|at| square_from(&at).at_most(0.25)));
    assert_nearest(&under(vec![UNIT; 2], lens), &[0.52, 1.5], &[0.5, 0.9]);
    let circle = requiring(simplex(vec![UNIT; 3]), square_from(&[0.0; 3]).equals(0.375)).unwrap();
    assert_nearest(&circle, &[0.9, 0.1, 0.1], &[0.5, 0.25, 0.25]);
}

#[test]
fn a_formula_without_a_value_meets_nothing() {
    let log = || (x(0) - 0.5).ln();
    for condition in [log().at_most(0.0), !log().above(0.0)] {
        let domain = under(vec![UNIT; 2], condition);
        assert!(!domain.contains(&[0.5, 0.5]) && !domain.contains(&[0.2, 0.5]));
        assert_at(&domain.nearest(&[0.1, 0.3]).unwrap(), &[0.5, 0.3], 1e-8);
        let found = domain.descend(&Near(vec![0.1, 0.3]), &[0.9, 0.9], 50).unwrap();
        assert_at(&found.x, &[0.5, 0.3], 1e-8);
    }
    assert!(under(vec![UNIT], Formula::count([log().at_most(0.0)]).equals(0.0)).contains(&[0.2]));
    let tenths = Axis::Grid { low: 0.0, step: 0.1, count: 6 };
    let count = |condition| under(vec![tenths.clone()], condition).points(9).unwrap().len();
    assert_eq!(count((Formula::from(0.3) - x(0)).sqrt().at_least(0.0)), 4);
    assert_eq!(count((Formula::from(1.0) / (x(0) - 0.3)).at_least(0.0)), 2);
}

#[test]
fn small_regions_are_found_and_filled() {
    let centre = [0.83, 0.11, 0.62, 0.4, 0.95];
    let peak = (square_from(&centre) * -300.0).exp().at_least((-300.0f64 * 1e-6).exp());
    for condition in [square_from(&centre).at_most(1e-6), peak] {
        let points = sample(&under(vec![UNIT; 5], condition), 500);
        let square = |x: &Vec<f64>| Near(centre.to_vec()).value(x) / 1e-6;
        assert!(points.iter().all(|x| square(x) <= 1.0));
        assert_uniform(points.iter().map(|x| square(x).powf(2.5)));
    }
    let steep = ((x(0) * 25.0).exp() * (x(1) * 25.0).exp()).equals(1e20);
    assert!(sample(&under(vec![UNIT; 2], steep), 50).windows(2).all(|pair| pair[0] != pair[1]));
    let circle = sample(&under(vec![UNIT; 2], square_from(&[0.0, 0.0]).equals(0.5)), 1000);
    assert_uniform(circle.iter().map(|x| x[1].atan2(x[0]) / std::f64::consts::FRAC_PI_2));
}

#[test]
fn each_choice_of_ingredients_gets_its_share() {
    for (base, total) in
        [(Domain::new(vec![UNIT; 4]).unwrap(), None), (simplex(vec![UNIT; 4]), Some(1.0))]
    {
        for condition in [ingredients(4).at_most(2.0), ingredients(4).equals(2.0)] {
            let points = sample(&requiring(base.clone(), condition).unwrap(), 1200);
            let mut pieces: HashMap<Vec<usize>, usize> = HashMap::new();
            for x in &points {
                *pieces.entry((0..4).filter(|&i| x[i] != 0.0).collect()).or_default() += 1;
                assert!(total.is_none_or(|total| (x.iter().sum::<f64>() - total).abs() < 1e-12));
            }
            assert!(
                pieces.len() == 6 && pieces.values().all(|n| (160..240).contains(n)),
                "{pieces:?}"
            );
            assert_uniform(points.iter().filter_map(|x| x.iter().copied().find(|&x| x > 0.0)));
        }
    }
}

#[test]
fn the_best_few_of_twenty_ingredients_are_found() {
    let mut target: Vec<f64> = (0..20).map(|i| 0.01 * f64::from(i)).collect();
    let mut expected = vec![0.0; 20];
    for (axis, amount) in [(2, 0.5), (7, 0.3), (11, 0.2), (13, 0.0)] {
        target[axis] = amount + 0.1 * f64::from(amount > 0.0);
        expected[axis] = amount;
    }
    let three = || ingredients(20).at_most(3.0);
    assert_nearest(&requiring(simplex(vec![UNIT; 20]), three()).unwrap(), &target, &expected);
    let kept: Vec<f64> = target.iter().map(|&x| if x > 0.25 { x } else { 0.0 }).collect();
    assert_nearest(&under(vec![UNIT; 20], three()), &target, &kept);
    let steps = simplex(vec![Axis::Grid { low: 0.0, step: 0.01, count: 101 }; 20]);
    let steps = requiring(steps, three()).unwrap();
    let found = Search::new(0).samples(64).starts(2).minimize(&Near(target), &steps).unwrap();
    assert_at(&found[0].x, &expected, 1e-12);
}

#[test]
fn whole_numbers_match_brute_force() {
    type Plain = fn(f64, f64, f64) -> bool;
    let prices = || Formula::table(2, (0..13).map(|i| (f64::from(i), f64::from(i % 4))).collect());
    let large = |axis: usize| Formula::count([x(axis).above(5.0)]);
    let cases: [(Condition, Plain); 6] = [
        ((x(0) * x(1) * x(2)).equals(360.0), |a, b, c| a * b * c == 360.0),
        ((x(0) * x(0) + x(1) * x(1)).equals(x(2) * x(2)), |a, b, c| a * a + b * b == c * c),
        (Condition::any([(x(0) + x(1)).below(3.0), !x(2).equals(x(0))]), |a, b, c| {
            a + b < 3.0 || c != a
        }),
        (ingredients(2).at_least(x(2) - 1.0), |a, b, c| a.min(1.0) + b.min(1.0) >= c - 1.0),
        ((large(0) * 0.1 + large(1) * 0.2 - large(2) * 0.3).equals(0.0), |a, b, c| {
            (a > 5.0) == (b > 5.0) && (b > 5.0) == (c > 5.0)
        }),
        ((prices() * x(0)).above(x(1) + 20.0), |a, b, c| c % 4.0 * a > b + 20.0),
    ];
    let grid = Domain::new(vec![whole(13); 3]).unwrap().points(3000).unwrap();
    for (condition, plain) in cases {
        let domain = under(vec![whole(13); 3], condition);
        let all: Vec<&[f64]> = grid.chunks(3).filter(|x| plain(x[0], x[1], x[2])).collect();
        assert_eq!(domain.points(3000).unwrap(), all.concat());
        assert!(domain.points(all.len() - 1).is_none());
        sample(&domain, 100);
        for x in grid.chunks(3).step_by(37) {
            let nearest = domain.nearest(x).unwrap();
            assert!(all.contains(&&nearest[..]) && (nearest == x) == all.contains(&x));
        }
    }
}

#[test]
fn large_grids_and_mixed_axes_are_searched() {
    let search = |domain: &Domain, target: &[f64]| {
        Search::new(0).samples(128).minimize(&Near(target.to_vec()), domain).unwrap().remove(0).x
    };
    let area = under(vec![whole(1001); 2], (x(0) * x(1)).at_most(90_000.0));
    assert_eq!(search(&area, &[400.0, 400.0]), [300.0, 300.0]);
    let factors = under(vec![whole(1001); 2], (x(0) * x(1)).equals(613.0 * 419.0));
    assert_eq!(search(&factors, &[900.0, 100.0]), [613.0, 419.0]);
    let shares = under(vec![whole(30), UNIT], (x(0) * x(1)).equals(4.0));
    assert_at(&search(&shares, &[1.0, 0.0]), &[4.0, 1.0], 1e-12);
    let sparse = Domain::new(vec![whole(1001); 3]).unwrap();
    let sparse =
        sparse.with_rules(vec![Rule::equal(vec![160.0, 191.0, 173.0], 150_000.0)]).unwrap();
    let pairs = sample(&requiring(sparse, ingredients(3).at_most(2.0)).unwrap(), 60);
    assert!((0..3).all(|axis| pairs.iter().any(|x| x[axis] == 0.0)));
}

#[test]
fn an_empty_set_names_its_rule() {
    let named = |conditions: Vec<Condition>| {
        let names = ["first", "second", "third"].map(String::from);
        let domain = Domain::new(vec![UNIT, UNIT, whole(9)]).unwrap();
        domain
            .with_requirements(names.into_iter().zip(conditions).collect())
            .unwrap_err()
            .to_string()
    };
    let area = || x(0) * x(1);
    let alone = named(vec![area().at_most(0.5), area().above(1.0), x(2).above(1.0)]);
    assert!(alone.starts_with("second: no point") && !alone.contains("other rules"), "{alone}");
    let both = named(vec![x(2).above(1.0), area().at_least(0.1), ingredients(2).below(2.0)]);
    assert!(both.starts_with("third: no point") && both.contains("other rules"), "{both}");
    assert!(named(vec![(x(2) * x(2)).equals(5.0)]).starts_with("first: no point"));
    assert_eq!(named(vec![x(3).above(0.0)]), "first: there is no axis 3");
}

#[test]
fn regions_slices_and_pools_keep_requirements() {
    let disc = under(vec![UNIT; 2], square_from(&[0.0, 0.0]).at_most(1.0));
    let region = |low| Bounds::new(&[(low, 2.0); 2]).unwrap();
    assert!(disc.shrink(&region(0.71)).is_none());
    let sliver = sample(&disc.shrink(&region(0.707)).unwrap().extend(vec![whole(3)]).unwrap(), 20);
    assert!(sliver.iter().all(|x| x[0].hypot(x[1]) <= 1.0 && x[0].min(x[1]) >= 0.707));
    assert_nearest(&disc.hold(&[(0, -0.6)]).unwrap(), &[-0.6, 1.0], &[-0.6, 0.8]);
    assert!(disc.hold(&[(0, 1.1)]).unwrap_err().to_string().starts_with("the rule: no point"));
    let pool = disc.with_pool(vec![0.9, 0.9, 0.6, 0.8, 0.1, 0.2]).unwrap();
    assert_eq!(pool.points(9).unwrap(), [0.1, 0.2, 0.6, 0.8]);
    assert_eq!(requiring(pool.clone(), x(0).above(0.1)).unwrap().points(9).unwrap(), [0.6, 0.8]);
    assert!(matches!(requiring(pool, x(0).above(0.6)), Err(Error::Infeasible(_))));
}

/// Read anew at each mention, these would take 8²⁴ and 2⁴⁰⁰ steps.
#[test]
fn a_condition_that_is_shared_is_read_once() {
    let mut nested = x(0).above(0.5);
    for _ in 0..24 {
        let count = Formula::count([nested]);
        nested = Condition::any((1..=8).map(|item| count.clone().equals(f64::from(item))));
    }
    let mut chained = x(0).above(0.5);
    for _ in 0..400 {
        let one = Formula::from(1.0).given(chained);
        chained = Condition::all([one.clone().above(0.0), one.below(2.0)]);
    }
    for condition in [nested, chained] {
        let domain = Domain::new(vec![UNIT; 2]).unwrap();
        let domain = domain.with_conditions(vec![(1, condition)]).unwrap();
        assert!(domain.is_active(1, &[0.6, 0.0]));
        assert!(!domain.is_active(1, &[0.4, 0.0]));
    }
}

#[test]
fn a_long_count_in_a_product_is_refused_before_its_cases_are_made() {
    let count = Formula::count((0..20_000).map(|i| x(0).above(f64::from(i) / 20_000.0)));
    let refusal = requiring(Domain::new(vec![UNIT; 2]).unwrap(), (count * x(1)).at_most(1.0));
    assert!(refusal.unwrap_err().to_string().ends_with("more than 5000000 parts"));
}
