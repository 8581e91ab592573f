//! Conditional axes, and axes that are held.

use slopewise_inner_optimizers::*;

use crate::domains::{Near, UNIT, simplex, whole};

fn is(axis: usize, coordinate: f64) -> Condition {
    Formula::axis(axis).equals(coordinate)
}

/// Axis 1 chooses: nothing more, or axis 2, or axis 3, whose last value opens axis 0.
fn tree(leaf: Axis) -> Domain {
    let domain = Domain::new(vec![leaf.clone(), Axis::Categories(3), leaf, whole(3)]).unwrap();
    domain.with_conditions(vec![(0, !is(3, 0.0)), (2, is(1, 1.0)), (3, is(1, 2.0))]).unwrap()
}

#[test]
fn each_trial_has_one_point() {
    let domain = tree(whole(5));
    assert!(domain.has_rules() && !domain.is_box() && domain.is_tied(1));
    let all = domain.points(100).unwrap();
    assert_eq!(all.len() / 4, 1 + 5 + (1 + 2 * 5));
    for x in Domain::new(domain.axes().to_vec()).unwrap().points(1000).unwrap().chunks(4) {
        assert_eq!(domain.contains(x), all.chunks(4).any(|point| point == x));
        let mut rested = x.to_vec();
        domain.rest(&mut rested);
        assert!(domain.contains(&rested) && domain.nearest(x) == Some(rested));
    }
    assert!(domain.sample(64, 0).chunks(4).all(|x| domain.contains(x)));
    let search = Search::new(0).exclude(&all[4..], 0.0);
    assert_eq!(search.minimize(&Near(vec![9.0; 4]), &domain).unwrap()[0].x, all[..4]);
    let mut absent = [f64::NAN, 7.0, f64::NAN, f64::NAN];
    domain.rest(&mut absent);
    assert_eq!(absent, [2.0, 7.0, 2.0, 1.0]);
}

#[test]
fn each_branch_is_searched_in_its_own_axes() {
    // The best branch looks the worst nearly everywhere.
    let loss = |x: &[f64]| match x[1] {
        1.0 => 1e6 * (x[2] - 0.8).powi(2) + x[0],
        _ => 1.0 + x[0] + x[3],
    };
    let found = Search::new(0).samples(128).minimize(&loss, &tree(UNIT)).unwrap().remove(0);
    assert!((found.value - 0.5).abs() < 1e-5 && found.x[0] == 0.5, "{found:?}");
    let near = Near(vec![0.1, 2.0, 0.9, 2.0]);
    let found = tree(UNIT).descend(&near, &[0.5, 0.0, 0.5, 1.0], 50).unwrap();
    assert!((found.x[0] - 0.1).abs() < 1e-8 && found.x[1..] == [2.0, 0.5, 2.0], "{found:?}");
}

#[test]
fn a_real_axis_can_open_another() {
    let hot = Formula::axis(0).above(0.9);
    let domain = Domain::new(vec![UNIT; 2]).unwrap().with_conditions(vec![(1, hot)]).unwrap();
    let mut x = [0.9, 0.1];
    assert!(domain.project(&mut x) && x == [0.9, 0.5]);
    let found = domain.descend(&Near(vec![0.8, 0.0]), &[0.2, 0.5], 50).unwrap();
    assert!(domain.contains(&found.x) && (found.value - 0.01).abs() < 1e-8, "{found:?}");
}

#[test]
fn a_requirement_passes_where_its_axes_are_inactive() {
    let requiring = |condition| tree(whole(5)).with_requirements(vec![(String::new(), condition)]);
    let count = |condition| requiring(condition).unwrap().points(100).unwrap().len() / 4;
    assert_eq!(count(Formula::axis(2).at_least(3.0)), 17 - 3);
    assert_eq!(count(!Formula::axis(2).below(3.0)), 17 - 3);
    assert_eq!(count(Formula::count([is(2, 2.0), is(0, 2.0)]).equals(1.0)), 3);
    assert_eq!(count(Condition::active(0)), 10);
    assert_eq!(count(Formula::from(1.0).given(is(1, 2.0)).below(0.0)), 6);
}

#[test]
fn regions_and_pools_keep_branches() {
    let region = Bounds::new(&[(0.8, 0.9), (0.0, 2.0), (0.0, 0.1), (2.0, 2.0)]).unwrap();
    let part = tree(UNIT).narrow(&region).unwrap().extend(vec![UNIT]).unwrap();
    assert!(
        part.contains(&[0.5, 0.0, 0.5, 1.0, 0.3]) && !part.contains(&[0.5, 2.0, 0.5, 2.0, 0.3])
    );
    assert!(part.sample(32, 0).chunks(5).all(|x| part.contains(x)));
    let rows =
        [[0.1, 0.0, 0.2, 0.0], [0.3, 0.0, 0.4, 2.0], [0.1, 1.0, 0.2, 0.0], [0.1, 1.0, 0.7, 0.0]];
    let pool = tree(UNIT).with_pool(rows.concat()).unwrap();
    assert_eq!(pool.points(9).unwrap().len(), 3 * 4);
    let held = pool.hold(&[(2, 0.2)]).unwrap();
    assert_eq!(held.points(9).unwrap(), [0.5, 0.0, 0.5, 1.0, 0.5, 1.0, 0.2, 1.0]);
    assert!(held.sample(4, 0).chunks(4).all(|x| held.contains(x) && !held.is_active(0, x)));
    assert!(matches!(pool.hold(&[(1, 2.0)]), Err(Error::Infeasible(_))));
}

#[test]
fn an_axis_is_held_anywhere() {
    let held = tree(UNIT).hold(&[(2, 1.5), (3, 0.0)]).unwrap();
    assert_eq!(
        held.points(9).unwrap(),
        [0.5, 0.0, 0.5, 1.0, 0.5, 1.0, 1.5, 1.0, 0.5, 2.0, 0.5, 0.0]
    );
    assert_eq!([held.bounds().low()[2], held.bounds().high()[2]], [0.5, 1.5]);
    let tenths = Axis::Grid { low: 0.0, step: 0.1, count: 11 };
    let blend = simplex(vec![tenths.clone(), tenths, UNIT]);
    let between = blend.hold(&[(0, 0.25)]).unwrap().points(99).unwrap();
    assert!(between.len() == 8 * 3 && between.chunks(3).all(|x| x[0] == 0.25));
    assert!(matches!(blend.hold(&[(0, 0.25), (2, 0.0)]), Err(Error::Infeasible(_))));
    for wrong in [&[(1, 3.0)][..], &[(0, f64::NAN)], &[(4, 0.0)], &[(0, 0.1), (0, 0.2)]] {
        assert!(matches!(tree(UNIT).hold(wrong), Err(Error::Invalid(_))));
    }
}

#[test]
fn bad_conditions_are_refused() {
    let refusal =
        |domain: Domain, conditions| domain.with_conditions(conditions).unwrap_err().to_string();
    assert!(refusal(tree(UNIT), vec![(1, is(0, 0.5))]).contains("cycle"));
    assert!(refusal(tree(UNIT), vec![(2, is(1, 0.0))]).contains("two conditions"));
    assert!(refusal(tree(UNIT), vec![(1, is(4, 0.0))]).contains("no axis 4"));
    assert!(refusal(simplex(vec![UNIT; 2]), vec![(1, is(0, 0.0))]).contains("linear rule"));
}
