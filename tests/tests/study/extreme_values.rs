//! Results at the ends of what a float can hold.

use super::*;

fn bowl(x: &[f64]) -> f64 {
    (x[0] - 0.3).powi(2) + (x[1] - 0.3).powi(2)
}

#[test]
fn the_greatest_float_is_a_penalty_like_any_other() {
    for (seed, penalty) in (0..).zip([1e200, 1e300, f64::MAX]) {
        let mut study = exact(plane()).seed(seed).build().unwrap();
        let best = run(&mut study, 25, |x| if x[0] > 0.7 { penalty } else { bowl(x) }).best;
        assert!(best.prediction.mean < 1e-5, "{penalty}: {best}");
    }
}

#[test]
fn a_front_or_a_match_is_found_at_any_size_of_values() {
    for (size, first) in [(1.0, f64::MAX), (1e-300, 1e-300), (1e300, 1e300)] {
        let value = |trial: &Trial| match trial.id() {
            1 => first,
            _ => size * bowl(&trial.params().reals()),
        };
        let objectives = [Objective::minimize("f"), Objective::minimize("g")];
        let mut study =
            Study::with_objectives(plane(), objectives).noise(Noise::None).build().unwrap();
        study
            .optimize(16, |trial| Outcome::values([("f", value(trial)), ("g", value(trial))]))
            .unwrap();
        let best = study.recommend().unwrap();
        assert!(best.prediction.mean / size < 0.03, "{size}: {best}");

        let objective = [Objective::matching("f", 0.1 * size)];
        let mut study =
            Study::with_objectives(plane(), objective).noise(Noise::None).build().unwrap();
        let best = study.optimize(16, value).unwrap().best;
        assert_abs_diff_eq!(best.prediction.mean / size, 0.1, epsilon = 0.02);
    }
}

#[test]
fn gradients_are_followed_at_any_size_of_values() {
    for size in [1e-300, 1e300] {
        let mut study = Study::minimize(plane()).gradients().build().unwrap();
        let f = |x: &[f64]| (size * bowl(x), [0, 1].map(|axis| 2.0 * size * (x[axis] - 0.3)));
        assert!(bowl(&run(&mut study, 14, f).best.params.reals()) < 1e-5, "{size}");
    }
}
