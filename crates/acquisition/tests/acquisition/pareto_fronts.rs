//! Fronts, their volumes and their boxes, against brute force.

use approx::assert_relative_eq;

use super::*;

const SIDE: usize = 5;

/// Points on a small grid, so that ties, repeats and points on the reference are common.
fn on_grid(count: usize, objectives: usize, seed: u64) -> Vec<f64> {
    let mut stream = Stream::new(seed);
    (0..count * objectives).map(|_| stream.below(SIDE + 1) as f64).collect()
}

/// Points on the unit sphere, of which none dominates another.
fn on_sphere(count: usize, objectives: usize, seed: u64) -> Vec<f64> {
    let mut stream = Stream::new(seed);
    let mut points: Vec<f64> = (0..count * objectives).map(|_| stream.normal().abs()).collect();
    for point in points.chunks_mut(objectives) {
        let length = point.iter().map(|v| v * v).sum::<f64>().sqrt();
        point.iter_mut().for_each(|v| *v /= length);
    }
    points
}

fn covers(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

#[test]
fn the_front_is_what_nothing_dominates() {
    for seed in 0..200 {
        let objectives = 1 + seed as usize % 5;
        let flat = on_grid(seed as usize % 23, objectives, seed);
        let points: Vec<&[f64]> = flat.chunks(objectives).collect();
        let loses_to =
            |i: usize, j: usize| covers(points[j], points[i]) && (j < i || points[j] != points[i]);
        let expected: Vec<usize> =
            (0..points.len()).filter(|&i| !(0..points.len()).any(|j| loses_to(i, j))).collect();
        let mut found = pareto::front(&flat, objectives).unwrap();
        assert!(found.is_sorted_by_key(|&i| points[i][0]));
        found.sort_unstable();
        assert_eq!(found, expected);
    }
}

#[test]
fn each_cell_of_a_grid_is_dominated_or_in_exactly_one_box() {
    for seed in 0..150 {
        let objectives = 1 + seed as usize % 5;
        let points = on_grid(seed as usize % 31, objectives, seed);
        let reference = vec![SIDE as f64; objectives];
        let boxes = pareto::boxes(&points, &reference).unwrap();
        let mut dominated = 0.0;
        // The grid reaches one cell below every point.
        for index in 0..(SIDE + 1).pow(objectives as u32) {
            let digit = |axis| index / (SIDE + 1).pow(axis as u32) % (SIDE + 1);
            let centre: Vec<f64> = (0..objectives).map(|axis| digit(axis) as f64 - 0.5).collect();
            let is_dominated = points.chunks(objectives).any(|point| covers(point, &centre));
            let holds =
                |cell: &&pareto::Cell| covers(&cell.low, &centre) && covers(&centre, &cell.high);
            assert_eq!(
                boxes.iter().filter(holds).count(),
                usize::from(!is_dominated),
                "seed {seed}"
            );
            dominated += f64::from(is_dominated);
        }
        assert!(boxes.iter().all(|cell| covers(&cell.high, &reference)));
        assert_eq!(pareto::hypervolume(&points, &reference).unwrap(), dominated);
    }
}

#[test]
fn the_hypervolume_is_that_of_inclusion_and_exclusion() {
    for objectives in 2..=12 {
        let points = on_sphere(9, objectives, objectives as u64);
        let mut expected = 0.0;
        for subset in 1..1u32 << 9 {
            let members =
                || points.chunks(objectives).enumerate().filter(|(i, _)| subset >> i & 1 == 1);
            let side =
                |axis: usize| 1.1 - members().map(|(_, point)| point[axis]).fold(0.0, f64::max);
            let sign = if subset.count_ones() % 2 == 1 { 1.0 } else { -1.0 };
            expected += sign * (0..objectives).map(side).product::<f64>();
        }
        let reference = vec![1.1; objectives];
        let volume = pareto::hypervolume(&points, &reference).unwrap();
        assert_relative_eq!(volume, expected, max_relative = 1e-12);
        let estimate = pareto::estimate_hypervolume(&points, &reference, 10_000, 0).unwrap();
        assert!((estimate.value - expected).abs() < 4.0 * estimate.standard_error);
        assert!(estimate.standard_error < 0.01 * expected);
    }
}

#[test]
fn few_objectives_have_few_boxes() {
    assert_eq!(pareto::boxes(&on_sphere(5000, 2, 0), &[2.0; 2]).unwrap().len(), 5001);
    assert_eq!(pareto::boxes(&on_sphere(1000, 3, 0), &[2.0; 3]).unwrap().len(), 2001);
}

#[test]
fn a_front_with_too_many_boxes_is_refused_and_can_be_estimated() {
    let points = on_sphere(200, 10, 0);
    let error = pareto::hypervolume(&points, &[1.1; 10]).unwrap_err();
    assert!(matches!(&error, Error::Unsupported(why) if why.contains("estimate_hypervolume")));
    let estimate = pareto::estimate_hypervolume(&points, &[1.1; 10], 10_000, 0).unwrap();
    assert!(estimate.standard_error < 0.03 * estimate.value);
}

#[test]
fn bad_points_are_refused() {
    let message = |points: &[f64], reference: &[f64]| {
        assert!(pareto::boxes(points, reference).is_err() || points[0] == -1e200);
        assert!(pareto::estimate_hypervolume(points, reference, 10, 0).is_err());
        pareto::hypervolume(points, reference).unwrap_err().to_string()
    };
    assert!(message(&[0.0], &[]).contains("at least one objective"));
    assert!(message(&[0.0; 3], &[1.0; 2]).contains("whole points"));
    assert!(message(&[0.0, 0.0, 0.0, f64::NAN], &[1.0; 2]).contains("objective 1 of point 1"));
    assert!(message(&[0.0; 2], &[1.0, f64::INFINITY]).contains("reference point"));
    assert!(message(&[-1e200; 2], &[1.0; 2]).contains("overflows"));
    assert!(pareto::front(&[f64::NAN], 1).is_err());
}
