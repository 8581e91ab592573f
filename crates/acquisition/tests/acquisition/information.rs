//! Entropy searches and lookahead against brute force on a small grid.

use approx::assert_relative_eq;

use super::*;

const GRID: [f64; 7] = [0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95];
const NOISE: f64 = 0.05;

fn model() -> Posterior {
    line(&[(0.1, 0.6), (0.55, -0.3), (0.72, 0.2)], 0.25)
}

/// For each grid point, the mutual information between a noisy value there and a label of the whole draw.
fn brute_force(posterior: &Posterior, label: impl Fn(&[f64]) -> usize) -> Vec<f64> {
    let (rows, mut stream, count) =
        (Functionals::values(1, &GRID).unwrap(), Stream::new(1), 200_000);
    let draws = posterior.joint(&rows).unwrap().sample(count, 0).unwrap();
    let information = |i: usize| {
        let (belief, mut table) = (posterior.predict(&[GRID[i]]).unwrap(), [[0.0; 32]; 24]);
        for draw in draws.chunks(GRID.len()) {
            let z = (draw[i] + NOISE.sqrt() * stream.normal() - belief.mean)
                / (belief.variance + NOISE).sqrt();
            table[label(draw)][(4.0 * z + 16.0).clamp(0.0, 31.0) as usize] += 1.0 / count as f64;
        }
        let entropy = |chances: Vec<f64>| {
            -chances.iter().filter(|p| **p > 0.0).map(|p| p * p.ln()).sum::<f64>()
        };
        let outcomes = (0..32).map(|j| table.iter().map(|row| row[j]).sum()).collect();
        entropy(table.iter().map(|row| row.iter().sum()).collect()) + entropy(outcomes)
            - entropy(table.concat())
    };
    (0..GRID.len()).map(information).collect()
}

fn least(draw: &[f64]) -> usize {
    (0..draw.len()).min_by(|&a, &b| draw[a].total_cmp(&draw[b])).unwrap()
}

fn on_grid(score: &dyn Score) -> [f64; 7] {
    GRID.map(|x| score.value(&[x]).unwrap().exp())
}

#[test]
fn entropy_searches_give_the_information_about_the_minimizer() {
    let posterior = model();
    let (situation, expected) = (
        Situation::new(&posterior, unit_box(1)).noise(Noise::variance(NOISE)),
        brute_force(&posterior, least),
    );
    approx::assert_abs_diff_eq!(
        on_grid(&EntropySearch::new(&posterior, &situation, &GRID).unwrap())[..],
        expected[..],
        epsilon = 0.015
    );
    approx::assert_abs_diff_eq!(
        on_grid(&PredictiveEntropySearch::new(&posterior, &situation, &GRID).unwrap())[..],
        expected[..],
        epsilon = 0.03
    );
}

#[test]
fn max_value_entropy_follows_the_information_about_the_minimum() {
    let posterior = model();
    let situation = Situation::new(&posterior, unit_box(1)).noise(Noise::variance(NOISE));
    let found = on_grid(&max_value_entropy(&posterior, &situation, &GRID).unwrap());
    let expected = brute_force(&posterior, |draw| {
        (10.0 * (draw[least(draw)] + 2.0)).clamp(0.0, 23.0) as usize
    });
    // It knows that the new value lies above the minimum, but not that it may be the minimum.
    let centred = |v: &[f64]| v.iter().map(|x| x - v.iter().sum::<f64>() / 7.0).collect::<Vec<_>>();
    let (a, b, dot) = (centred(&found), centred(&expected), slopewise_numerics::vector::dot);
    assert!(dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt() > 0.9, "{found:?} {expected:?}");
}

#[test]
fn two_step_lookahead_matches_dynamic_programming() {
    let (posterior, steps) = (model(), 400);
    let found = on_grid(
        &TwoStep::new(&posterior, &Situation::new(&posterior, unit_box(1)), &GRID).unwrap(),
    );
    for (x, found) in GRID.into_iter().zip(found) {
        let belief = posterior.predict(&[x]).unwrap();
        let outcomes = (0..steps).map(|k| {
            belief.mean
                + belief.sd()
                    * optimizers::normal::quantile((f64::from(k) + 0.5) / f64::from(steps))
        });
        let rewards = outcomes.map(|y| {
            let (mut told, best) = (Observations::new(1), y.min(-0.3));
            told.push_value(&[x], y, Noise::NONE).unwrap();
            let next = posterior.with(&told).unwrap();
            -0.3 - best
                + GRID
                    .iter()
                    .map(|&x| Pointwise::expected_improvement(&next, best).value(&[x]).unwrap())
                    .fold(0.0, f64::max)
        });
        assert_relative_eq!(found, rewards.sum::<f64>() / f64::from(steps), max_relative = 0.01);
    }
}
