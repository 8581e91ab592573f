//! Each feature at its usual size and at ten times that, to show what grows faster than its job.

use anyhow::Result;
use slopewise::optimizers::Stream;
use slopewise::{Noise, Objective, Outcome, Params, Space, SpaceBuilder, Study, StudyBuilder};

use super::{Case, timed};

/// A benchmark, which takes a size and a seed, and returns seconds.
type Sized = fn(usize, u64) -> Result<f64>;

/// The standard deviation of the noise, where there is any. Values span about 1.
const NOISE: f64 = 0.05;

pub(super) fn cases() -> Vec<(String, Case)> {
    let features: [(&str, usize, Sized); 17] = [
        ("2 objectives, exact, n = {}", 40, |n, seed| ask(objectives(2, n, 0.0, seed)?, 1)),
        ("2 objectives, noisy, n = {}", 40, |n, seed| ask(objectives(2, n, NOISE, seed)?, 1)),
        ("4 objectives, noisy, n = {}", 40, |n, seed| ask(objectives(4, n, NOISE, seed)?, 1)),
        ("{} objectives, exact, n = 100", 3, |m, seed| ask(objectives(m, 100, 0.0, seed)?, 1)),
        ("2 objectives, n = 40, q = {}", 8, |q, seed| ask(objectives(2, 40, 0.0, seed)?, q)),
        ("front of 2, noisy, n = {}", 100, |n, seed| front(objectives(2, n, NOISE, seed)?)),
        ("front of 3, exact, n = {}", 1_000, |n, seed| front(objectives(3, n, 0.0, seed)?)),
        ("a match, noisy, n = {}", 40, matching),
        ("a curved rule, d = {}", 4, curved),
        ("at most 3 of {} ingredients", 6, ingredients),
        ("{} branches", 3, branches),
        ("periodic, d = {}", 3, periodic),
        ("`fix`, n = {}", 50, fixed),
        ("`per_batch`, q = {}", 12, shared),
        ("a noisy answer, n = {}", 100, answer),
        ("{} noisy constraints", 2, constraints),
        ("an outlier among {} results", 30, outlier),
    ];
    let mut cases: Vec<(String, Case)> = Vec::new();
    for (name, usual, seconds) in features {
        for size in [usual, 10 * usual] {
            let name = format!("feature: {}", name.replace("{}", &size.to_string()));
            cases.push((name, Box::new(move |seed| seconds(size, seed))));
        }
    }
    cases
}

fn cube(dimension: usize) -> SpaceBuilder {
    (0..dimension).fold(Space::builder(), |space, axis| space.real(format!("x{axis}"), 0.0..=1.0))
}

/// A wavy bowl, whose centre differs with its `index`.
fn bowl(index: usize, x: &[f64]) -> f64 {
    let term = |(axis, x): (usize, &f64)| {
        let gap = x - 0.5 - 0.3 * ((axis + 1) as f64 * (index + 1) as f64).sin();
        gap * gap + 0.02 * (9.0 * gap).sin()
    };
    4.0 * x.iter().enumerate().map(term).sum::<f64>() / x.len() as f64
}

/// The study after a design of `count` trials. Repeats are off, since one needs no model.
fn designed(
    builder: StudyBuilder,
    count: usize,
    noise: f64,
    seed: u64,
    evaluate: impl Fn(&dyn Fn(usize) -> f64) -> Outcome,
) -> Result<Study> {
    let declared = if noise > 0.0 { Noise::Learn } else { Noise::None };
    let builder = builder.noise(declared).repeats(false).seed(seed);
    let mut design = builder.clone().initial_trials(count).build()?;
    let mut study = builder.build()?;
    while study.trials().len() < count {
        for trial in design.ask_batch((count - study.trials().len()).min(10))? {
            let x = trial.params().reals();
            let measure = |index: usize| {
                let mut stream = Stream::new(trial.id() << 8 | index as u64);
                bowl(index, &x) + noise * stream.normal()
            };
            design.tell(trial.id(), evaluate(&measure))?;
            study.add(trial.params().clone(), evaluate(&measure))?;
        }
    }
    Ok(study)
}

/// A study with one objective, after a design of `count` trials.
fn plain(space: SpaceBuilder, count: usize, noise: f64, seed: u64) -> Result<Study> {
    designed(Study::minimize(space.build()?), count, noise, seed, |measure| measure(0).into())
}

fn ask(mut study: Study, count: usize) -> Result<f64> {
    timed(|| study.ask_batch(count))
}

fn front(study: Study) -> Result<f64> {
    timed(|| study.front())
}

fn objectives(count: usize, trials: usize, noise: f64, seed: u64) -> Result<Study> {
    let names: Vec<String> = (0..count).map(|index| format!("y{index}")).collect();
    let builder = Study::with_objectives(cube(6).build()?, names.iter().map(Objective::minimize));
    designed(builder, trials, noise, seed, |measure| {
        Outcome::values(names.iter().zip((0..).map(measure)))
    })
}

fn matching(trials: usize, seed: u64) -> Result<f64> {
    let builder = Study::with_objectives(cube(6).build()?, [Objective::matching("y", 0.4)]);
    ask(designed(builder, trials, NOISE, seed, |measure| measure(0).into())?, 1)
}

fn curved(dimension: usize, seed: u64) -> Result<f64> {
    let squares: Vec<String> = (0..dimension).map(|axis| format!("x{axis}^2")).collect();
    let rule = format!("{} <= {}", squares.join(" + "), 0.2 * dimension as f64);
    ask(plain(cube(dimension).rule(rule), 50, 0.0, seed)?, 1)
}

fn ingredients(count: usize, seed: u64) -> Result<f64> {
    let used: Vec<String> = (0..count).map(|axis| format!("x{axis} > 0")).collect();
    ask(plain(cube(count).rule(format!("count({}) <= 3", used.join(", "))), 50, 0.0, seed)?, 1)
}

/// Times a suggestion among `count` branches, each of which has two parameters.
fn branches(count: usize, seed: u64) -> Result<f64> {
    let mut space = cube(2).choices("kind", (0..count).map(|kind| format!("k{kind}")));
    for index in 0..2 * count {
        space =
            space.real(format!("p{index}"), 0.0..=1.0).when(format!("kind == 'k{}'", index / 2));
    }
    ask(plain(space, 100, 0.0, seed)?, 1)
}

fn periodic(dimension: usize, seed: u64) -> Result<f64> {
    let angle = |space: SpaceBuilder, axis| space.real(format!("x{axis}"), 0.0..=1.0).periodic();
    ask(plain((0..dimension).fold(Space::builder(), angle), 50, 0.0, seed)?, 1)
}

fn fixed(trials: usize, seed: u64) -> Result<f64> {
    let mut study = plain(cube(6), trials, 0.0, seed)?;
    timed(|| study.ask_fixed(1, &Params::new().with("x0", 0.4)))
}

fn shared(count: usize, seed: u64) -> Result<f64> {
    ask(plain(cube(5).real("oven", 0.0..=1.0).per_batch(), 60, NOISE, seed)?, count)
}

fn answer(trials: usize, seed: u64) -> Result<f64> {
    let study = plain(cube(6), trials, NOISE, seed)?;
    timed(|| study.recommend())
}

fn constraints(count: usize, seed: u64) -> Result<f64> {
    let name = |index: usize| format!("g{index}");
    let builder = Study::minimize(cube(6).build()?);
    let builder =
        (1..=count).fold(builder, |builder, index| builder.constraint(name(index), ..=0.8));
    let evaluate = |measure: &dyn Fn(usize) -> f64| {
        let objective = Outcome::value(measure(0));
        (1..=count).fold(objective, |outcome, index| outcome.with(name(index), measure(index)))
    };
    ask(designed(builder, 50, NOISE, seed, evaluate)?, 1)
}

fn outlier(trials: usize, seed: u64) -> Result<f64> {
    let mut study = plain(cube(3), trials, NOISE, seed)?;
    study.correct(7, 999.0)?;
    ask(study, 1)
}
