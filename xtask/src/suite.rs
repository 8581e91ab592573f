//! The problems on which the default policy is tuned. No well-known benchmark is among them.

use anyhow::{Result, ensure};
use rayon::prelude::*;
use slopewise::Method;
use slopewise::kernels::{Matern52, Radial, SquaredExponential};
use slopewise::optimizers::Stream;
use slopewise_testfunctions::{Family, TestFunction, gp_draw};

use crate::runs::{Answer, Run, log_regrets, mean_and_error, median};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The standard deviation of the noise. Noisy runs take batches of 4.
    #[arg(long, default_value_t = 0.0)]
    noise: f64,
    /// Evaluations report their gradients.
    #[arg(long)]
    gradients: bool,
    /// Does not tell the study that values are exact.
    #[arg(long)]
    undeclared: bool,
    #[arg(long, default_value = "auto")]
    method: Method,
    /// Gives the study a first trial, at a random point in the middle half of each range.
    #[arg(long)]
    start: bool,
    /// Evaluations in each run; by default 20 + 10d, and at most 150.
    #[arg(long)]
    budget: Option<usize>,
    /// From 1 to a few hundred.
    #[arg(long, value_delimiter = ',', default_value = "2,4,6")]
    dimensions: Vec<usize>,
    #[arg(long, default_value_t = 4)]
    seeds: u64,
}

/// Draws from a process are too slow to make in more dimensions than this.
const MOST_DRAWN_DIMENSIONS: usize = 8;

/// The families, then draws from a smooth and from a rougher process.
fn function(kind: usize, dimension: usize, seed: u64) -> Result<TestFunction> {
    let scales = vec![0.2 * (dimension as f64).sqrt(); dimension];
    Ok(match kind.checked_sub(Family::ALL.len()) {
        None => Family::ALL[kind].instance(dimension, seed)?,
        Some(0) => gp_draw(Radial::new(SquaredExponential, &scales)?, seed)?,
        Some(_) => gp_draw(Radial::new(Matern52, &scales)?, seed)?,
    })
}

/// One run: its log₁₀ regret at half and at full budget, and its last answer.
struct Scored {
    regrets: Vec<f64>,
    answer: Answer,
}

fn score(options: &Options, kind: usize, dimension: usize, seed: u64) -> Result<Scored> {
    let function = function(kind, dimension, seed + 100 * kind as u64)?;
    let budget = options.budget.unwrap_or((20 + 10 * dimension).min(150));
    let mut run = Run { method: options.method, ..Run::new(budget, options.noise) };
    run.batch = if options.noise > 0.0 { 4 } else { 1 };
    run.declared_exact &= !options.undeclared;
    run.partials = (0..dimension).filter(|_| options.gradients).collect();
    let mut stream = Stream::new(seed);
    let middle = |&(low, high): &(f64, f64)| low + (high - low) * (0.25 + 0.5 * stream.uniform());
    run.start = options.start.then(|| function.bounds().iter().map(middle).collect());
    let mut answers = run.answers(&function, function.bounds(), seed, &[budget / 2, budget])?;
    let regrets = log_regrets(&function, answers.iter().map(|answer| answer.truth).collect());
    Ok(Scored { regrets, answer: answers.swap_remove(1) })
}

/// Prints the mean log₁₀ regret of each family at the full budget, and of all at half and at full
/// budget. With noise, it also prints how often the error bars hold, and how wide they are.
pub(crate) fn run(options: &Options) -> Result<()> {
    let mut names: Vec<String> = Family::ALL.iter().map(|family| format!("{family:?}")).collect();
    if options.dimensions.iter().all(|&dimension| dimension <= MOST_DRAWN_DIMENSIONS) {
        names.extend(["SE".into(), "Matern".into()]);
    }
    let cases: Vec<(usize, u64)> = options
        .dimensions
        .iter()
        .flat_map(|&d| (0..options.seeds).map(move |seed| (d, 1000 * d as u64 + seed)))
        .collect();
    ensure!(!cases.is_empty(), "the suite needs at least one dimension and one seed");
    let one = |task: usize| {
        let (dimension, seed) = cases[task % cases.len()];
        score(options, task / cases.len(), dimension, seed)
    };
    let tasks = (0..names.len() * cases.len()).into_par_iter().with_max_len(1);
    let runs = tasks.map(one).collect::<Result<Vec<_>>>()?;
    let regret = |runs: &[Scored], at: usize| {
        mean_and_error(&runs.iter().map(|run| run.regrets[at]).collect::<Vec<_>>()).0
    };
    let families = || names.iter().zip(runs.chunks(cases.len()));
    for (name, runs) in families() {
        print!("{name} {:.2}  ", regret(runs, 1));
    }
    println!("| half {:.2}, full {:.2}", regret(&runs, 0), regret(&runs, 1));
    if options.noise > 0.0 {
        for (name, runs) in families() {
            print!("{name} {:.0}%  ", 100.0 * coverage(runs));
        }
        let width = median(&families().map(|(_, runs)| width(runs)).collect::<Vec<_>>());
        println!("| within 2 sd {:.0}%, sd over error {width:.2}", 100.0 * coverage(&runs));
    }
    Ok(())
}

fn error(run: &Scored) -> f64 {
    run.answer.prediction.mean - run.answer.truth
}

/// The share of answers whose truth is within two standard deviations.
fn coverage(runs: &[Scored]) -> f64 {
    let holds = |run: &&Scored| error(run).abs() <= 2.0 * run.answer.prediction.sd;
    runs.iter().filter(holds).count() as f64 / runs.len() as f64
}

/// The median standard deviation over the root mean square error. Far above 1, the bars are padded.
fn width(runs: &[Scored]) -> f64 {
    let square = runs.iter().map(|run| error(run).powi(2)).sum::<f64>() / runs.len() as f64;
    median(&runs.iter().map(|run| run.answer.prediction.sd).collect::<Vec<_>>()) / square.sqrt()
}
