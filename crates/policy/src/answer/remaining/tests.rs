//! The remaining gain, held against plain draws of the posteriors on a fine grid.

use std::sync::Arc;

use slopewise_acquisition::pareto;
use slopewise_inner_optimizers::{Bounds, Domain, Stream};
use slopewise_kernels::Functionals;

use super::{Answers, Basis};
use crate::model::{Memory, Process};
use crate::problem::{
    Condition, Conditions, Constraint, Data, Definition, Derivatives, Geometry, Method, Noise,
    Objective, Reading, Record, Space,
};

const DRAWS: usize = 2_000;
/// The environment's levels, with their weights.
const CASES: [(f64, f64); 2] = [(0.0, 0.25), (1.0, 0.75)];

/// A study of noisy waves in so many parameters, with these features.
fn answers(dimension: usize, features: &str) -> Answers {
    let has = |word: &str| features.split(' ').any(|feature| feature == word);
    let (levels, weights) = CASES.into_iter().unzip();
    let environment = vec![Condition::Levels { levels, weights }; usize::from(has("average"))];
    let domain = Domain::continuous(&Bounds::unit(dimension)).unwrap();
    let conditions = Arc::new(Conditions { environment, fidelity: None });
    let noise = Noise::Known(0.3);
    let limits = (f64::NEG_INFINITY, f64::INFINITY);
    let objective =
        Objective { target: has("match").then_some(0.2), threshold: None, limits, noise };
    let constraint = Constraint { low: f64::NEG_INFINITY, high: 0.0, noise };
    let definition = Definition {
        space: Space::new(domain, conditions, Geometry::default()),
        objectives: vec![objective; 1 + usize::from(has("two"))],
        constraints: vec![constraint; usize::from(has("constraint"))],
        derivatives: Derivatives::None,
        repeats: true,
        learn_failures: true,
        method: Method::Auto,
        strategy: None,
        kernel: None,
        hyperparameter_samples: None,
        initial_trials: None,
        seed: 0,
    };
    let mut data = Data::new(&definition);
    data.finished = 16;
    let mut stream = Stream::new(1);
    let points = definition.space.measurable().unwrap().sample(data.finished, 0);
    for (x, trial) in points.chunks(definition.dimension()).zip(1..) {
        let mut wave = |phase: f64| {
            (7.0 * x[0] + phase).sin() + x[1..].iter().sum::<f64>() + 0.3 * stream.normal()
        };
        let reading = Reading { value: wave(1.5) - 0.3, noise: None };
        let constraints = vec![Some(reading); definition.constraints.len()];
        for (records, phase) in data.objectives.iter_mut().zip([0.0, 2.0]) {
            records.push(Record {
                trial,
                x: x.to_vec(),
                value: wave(phase),
                noise: None,
                partials: Vec::new(),
                slope: None,
                is_feasible: definition.is_feasible(&constraints),
                constraints: constraints.clone(),
            });
        }
    }
    let space = definition.space.clone();
    Answers::fit(Arc::new(definition), space, data, Memory::default()).unwrap().0
}

/// Draws of an outcome at `settings`, in the user's units, averaged over any environment.
fn drawn(answers: &Answers, process: &Process, settings: &[Vec<f64>], seed: u64) -> Vec<Vec<f64>> {
    let cases: Vec<(Vec<f64>, f64)> = if answers.space.conditions.is_single() {
        vec![(Vec::new(), 1.0)]
    } else {
        CASES.map(|(level, weight)| (vec![level], weight)).into()
    };
    let under_each = |setting: &Vec<f64>| -> Vec<f64> {
        cases.iter().flat_map(|(case, _)| setting.iter().chain(case)).copied().collect()
    };
    let points: Vec<f64> = settings.iter().flat_map(under_each).collect();
    let rows = Functionals::values(answers.space.dimension(), &points).unwrap();
    let values = process.posteriors[0].joint(&rows).unwrap().sample(DRAWS, seed).unwrap();
    let average = |values: &[f64]| {
        values.iter().zip(&cases).map(|(&value, case)| case.1 * process.warp.invert(value)).sum()
    };
    values.chunks(rows.len()).map(|draw| draw.chunks(cases.len()).map(average).collect()).collect()
}

fn by_brute_force(answers: &Answers, grid: Vec<Vec<f64>>) -> f64 {
    let front = answers.front(Basis::Auto).unwrap();
    let on_the_front = front.choices.iter().map(|choice| choice.setting.clone());
    let settings: Vec<Vec<f64>> = on_the_front.chain(grid).collect();
    let models = &answers.global.models;
    let processes = models.objectives.iter().chain(&models.constraints);
    let draws: Vec<_> = processes
        .zip(0..)
        .map(|(process, seed)| drawn(answers, process, &settings, seed))
        .collect();
    let (objectives, constraints) = draws.split_at(models.objectives.len());
    let gain = |draw: usize| {
        let loss = |index: usize, point: usize| {
            answers.definition.objectives[index].loss(objectives[index][draw][point])
        };
        let feasible = |count: usize| {
            (0..count).filter(move |&point| constraints.iter().all(|of| of[draw][point] <= 0.0))
        };
        if objectives.len() == 1 {
            return feasible(settings.len())
                .map(|point| loss(0, 0) - loss(0, point))
                .fold(0.0, f64::max);
        }
        let volume = |count: usize| {
            let losses: Vec<f64> =
                feasible(count).flat_map(|point| [loss(0, point), loss(1, point)]).collect();
            pareto::hypervolume(&losses, &front.thresholds).unwrap()
        };
        volume(settings.len()) - volume(front.choices.len())
    };
    (0..DRAWS).map(gain).sum::<f64>() / DRAWS as f64
}

#[test]
fn the_remaining_gain_is_that_of_brute_force() {
    let line: Vec<Vec<f64>> = (0..=200).map(|i| vec![f64::from(i) / 200.0]).collect();
    let square: Vec<Vec<f64>> =
        (0..625).map(|i| vec![f64::from(i / 25) / 24.0, f64::from(i % 25) / 24.0]).collect();
    let cases = [
        (&line, ""),
        (&square, ""),
        (&line, "average"),
        (&line, "constraint"),
        (&line, "match"),
        (&line, "two"),
    ];
    let mut wrong = Vec::new();
    for (grid, features) in cases {
        let answers = answers(grid[0].len(), features);
        let found = answers.remaining_gain().unwrap();
        let expected = by_brute_force(&answers, grid.clone());
        if (found / expected - 1.0).abs() > 0.15 {
            wrong.push(format!("{features}: {found} against {expected}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:?}");
}
