//! deriv-EI against EI, with the kernel known (Perrin and Le Riche 2024, §4).

use std::fs::OpenOptions;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use slopewise::acquisition::{
    DerivativeImprovement, ExpectedImprovement, Sequential, Situation, Strategy,
};
use slopewise::gp::{Fit, Model, Noise};
use slopewise::kernels::{AxisProduct, Matern52, Scaled};
use slopewise::optimizers::{Bounds, Domain, derive_seed};
use slopewise_testfunctions::{TestFunction, interior_matern_draw, y1d, y2d};

use super::derivative::{DRAWS, design, least};
use super::figure::{Figure, cell};
use crate::runs::mean_and_error;

/// The methods compared. The paper climbs the closed form, and starts from three points whatever
/// the dimension.
const METHODS: [&str; 2] = ["deriv-EI", "EI"];
const FIRST_POINTS: usize = 3;
const BUDGET: usize = 100;
const CHECKPOINTS: [usize; 3] = [25, 50, BUDGET];
/// Regrets, in prior standard deviations, for the time to a target.
const TARGETS: [f64; 3] = [0.5, 0.1, 0.01];
/// A run whose regret falls below this stops, and counts as 0 from there. That saves half the time.
const SOLVED: f64 = 1e-4;

/// One search by each method, from the same design on the same function.
#[derive(Serialize, Deserialize)]
struct Pair {
    problem: String,
    seed: u64,
    /// For each method, the best value so far less the minimum, after each evaluation.
    regrets: [Vec<f64>; 2],
}

impl Pair {
    fn run(
        problem: &str,
        function: &TestFunction,
        model: &Model,
        budget: usize,
        seed: u64,
    ) -> Result<Self> {
        let closed_form = Sequential::new("closed form", |posterior, situation| {
            let best = situation.incumbent(posterior)?;
            Ok(Box::new(DerivativeImprovement::new(posterior, best, 1)?.closed_form()))
        });
        let search = |strategy: &dyn Strategy| search(function, model, strategy, budget, seed);
        let regrets = [search(&closed_form)?, search(&ExpectedImprovement::new())?];
        Ok(Self { problem: problem.into(), seed, regrets })
    }
}

fn search(
    function: &TestFunction,
    model: &Model,
    strategy: &dyn Strategy,
    budget: usize,
    seed: u64,
) -> Result<Vec<f64>> {
    let domain = Domain::continuous(&Bounds::new(function.bounds())?)?;
    let mut data = design(function, FIRST_POINTS, seed)?;
    let mut regrets = vec![least(&data) - function.minimum(); FIRST_POINTS];
    while data.len() < budget && least(&data) - function.minimum() >= SOLVED {
        let posterior = model.condition(&data)?;
        let situation =
            Situation::new(&posterior, domain.clone()).seed(derive_seed(seed, data.len() as u64));
        let x = strategy.propose(&situation, 1)?.points;
        data.push_value(&x, function.value(&x)?, Noise::NONE)?;
        regrets.push(least(&data) - function.minimum());
    }
    regrets.resize(budget, 0.0);
    Ok(regrets)
}

/// §4.1: two analytic functions, with hyperparameters fitted beforehand on many points.
pub(super) fn analytic(seeds: u64, out: &Path) -> Result<()> {
    let problems = [("y1D", y1d(), 16), ("y2D", y2d(), 36)];
    let mut pairs = Vec::new();
    for (name, function, budget) in &problems {
        let dimension = function.bounds().len();
        let kernel = Scaled::new(AxisProduct::new(Matern52, &vec![0.3; dimension])?, 1.0)?;
        let start = Model::new(kernel).with_least_jitter(1e-12);
        let model =
            Fit::maximum_likelihood().run(&start, &design(function, 50 * dimension, 0)?)?.model;
        let run = |seed| Pair::run(name, function, &model, *budget, seed);
        pairs.push((0..seeds).into_par_iter().map(run).collect::<Result<Vec<_>>>()?);
    }
    plot(&pairs, "deriv-EI on analytic functions", &out.join("deriv-ei-analytic.svg"))
}

/// §4.2: draws from the process itself. Pairs already in the file `kept` are not run again, and new
/// ones are added to it.
pub(super) fn draws(seeds: u64, kept: Option<&Path>, out: &Path) -> Result<()> {
    let mut file = match kept {
        Some(path) => OpenOptions::new().read(true).append(true).create(true).open(path)?,
        None => tempfile::tempfile()?,
    };
    let mut text = String::new();
    file.read_to_string(&mut text)?;
    let known: Result<Vec<Pair>, _> = text.lines().map(serde_json::from_str).collect();
    let mut known = known.context("the file of runs is not one that this experiment wrote")?;
    let mut pairs = Vec::new();
    for (dimension, theta, _) in DRAWS {
        let name = format!("d = {dimension}, θ = {theta}");
        let wanted = |pair: &mut Pair| pair.problem == name && pair.seed < seeds;
        let mut done: Vec<Pair> = known.extract_if(.., wanted).collect();
        let run = |seed| {
            let (function, kernel) = interior_matern_draw(dimension, theta, seed)?;
            Pair::run(&name, &function, &Model::new(kernel), BUDGET, seed)
        };
        let missing =
            (0..seeds).into_par_iter().filter(|&seed| done.iter().all(|pair| pair.seed != seed));
        for pair in missing.map(run).collect::<Result<Vec<_>>>()? {
            writeln!(file, "{}", serde_json::to_string(&pair)?)?;
            done.push(pair);
        }
        pairs.push(done);
    }
    plot(&pairs, "deriv-EI on draws", &out.join("deriv-ei.svg"))?;

    let columns = CHECKPOINTS.map(|count| format!("after {count}"));
    compare(&pairs, "Mean best so far", &columns, |column, regrets| {
        regrets[CHECKPOINTS[column] - 1]
    });
    let columns = TARGETS.map(|target| format!("to {target}"));
    let title = format!("Mean evaluations to a target, counting {BUDGET} where it is not reached");
    compare(&pairs, &title, &columns, |column, regrets| {
        let reached = regrets.iter().position(|&regret| regret < TARGETS[column]);
        reached.map_or(BUDGET, |index| index + 1) as f64
    });
    Ok(())
}

/// The mean best so far, at even steps up to each problem's budget.
fn plot(pairs: &[Vec<Pair>], title: &str, file: &Path) -> Result<()> {
    const STEPS: usize = 8;
    let problem = |pairs: &Vec<Pair>| {
        let budget = pairs[0].regrets[0].len();
        (pairs[0].problem.clone(), (1..=STEPS).map(|step| budget * step / STEPS).collect())
    };
    let figure = Figure {
        title,
        axes: ["evaluations", "regret"],
        methods: &METHODS,
        seeds: pairs[0].len() as u64,
        problems: pairs.iter().map(problem).collect(),
    };
    figure.measure(file, |problem, method, seed| {
        let regrets = &pairs[problem][seed as usize].regrets[method];
        let (_, checkpoints) = &figure.problems[problem];
        Ok(checkpoints.iter().map(|count| regrets[count - 1]).collect())
    })
}

/// Prints each method's mean of a `measure`, and the mean of their difference within pairs.
fn compare(
    pairs: &[Vec<Pair>],
    title: &str,
    columns: &[String],
    measure: impl Fn(usize, &[f64]) -> f64,
) {
    println!("\n{title}: deriv-EI / EI (their difference ± its standard error)\n");
    println!("| Problem | {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len()));
    let row = |name: &str, pairs: &[&Pair]| {
        let entry = |column: usize| {
            let of = |method: usize| {
                pairs.iter().map(|pair| measure(column, &pair.regrets[method])).collect::<Vec<_>>()
            };
            let differences: Vec<f64> = of(0).iter().zip(of(1)).map(|(a, b)| a - b).collect();
            let difference = cell(&mean_and_error(&differences));
            let decimals = difference.rsplit_once('.').map_or(0, |(_, digits)| digits.len());
            let [first, second] = [0, 1].map(|method| mean_and_error(&of(method)).0);
            format!("{first:.decimals$} / {second:.decimals$} ({difference})")
        };
        println!("| {name} | {} |", (0..columns.len()).map(entry).collect::<Vec<_>>().join(" | "));
    };
    for pairs in pairs {
        row(&pairs[0].problem, &pairs.iter().collect::<Vec<_>>());
    }
    row("All", &pairs.iter().flatten().collect::<Vec<_>>());
}
