//! The problems on which the default policy is tuned. No well-known benchmark is among them.

use anyhow::Result;
use rayon::prelude::*;
use slopewise::Method;
use slopewise::kernels::{Matern52, Radial, SquaredExponential};
use slopewise_testfunctions::{Family, TestFunction, gp_draw};

use crate::runs::{Run, mean_and_error};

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
    /// Each has a budget of 20 + 10d evaluations, and at most 150.
    #[arg(long, value_delimiter = ',', default_value = "2,4,6")]
    dimensions: Vec<usize>,
    #[arg(long, default_value_t = 4)]
    seeds: u64,
}

/// The families, then draws from a smooth and from a rougher process.
fn function(kind: usize, dimension: usize, seed: u64) -> Result<TestFunction> {
    let scales = vec![0.2 * (dimension.min(8) as f64).sqrt(); dimension.min(8)];
    Ok(match kind.checked_sub(Family::ALL.len()) {
        None => Family::ALL[kind].instance(dimension, seed)?,
        Some(0) => gp_draw(Radial::new(SquaredExponential, &scales)?, seed)?,
        Some(_) => gp_draw(Radial::new(Matern52, &scales)?, seed)?,
    })
}

/// Prints the mean log₁₀ regret of each family at the full budget, and of all at half and at full budget.
pub(crate) fn run(options: &Options) -> Result<()> {
    let names: Vec<String> = Family::ALL
        .iter()
        .map(|family| format!("{family:?}"))
        .chain(["SE".into(), "Matern".into()])
        .collect();
    let cases: Vec<(usize, u64)> = options
        .dimensions
        .iter()
        .flat_map(|&d| (0..options.seeds).map(move |seed| (d, 1000 * d as u64 + seed)))
        .collect();
    let one = |task: usize| {
        let (kind, (dimension, seed)) = (task / cases.len(), cases[task % cases.len()]);
        let function = function(kind, dimension, seed + 100 * kind as u64)?;
        let mut run = Run {
            method: options.method,
            ..Run::new((20 + 10 * dimension).min(150), options.noise)
        };
        run.batch = if options.noise > 0.0 { 4 } else { 1 };
        run.declared_exact &= !options.undeclared;
        run.partials = (0..function.bounds().len()).filter(|_| options.gradients).collect();
        run.regrets(&function, function.bounds(), seed, &[run.budget / 2, run.budget])
    };
    let regrets = (0..names.len() * cases.len())
        .into_par_iter()
        .with_max_len(1)
        .map(one)
        .collect::<Result<Vec<_>>>()?;
    let summary = |runs: &[Vec<f64>], at: usize| {
        mean_and_error(&runs.iter().map(|run| run[at]).collect::<Vec<_>>())
    };
    names
        .iter()
        .zip(regrets.chunks(cases.len()))
        .for_each(|(name, runs)| print!("{name} {:.2}  ", summary(runs, 1).0));
    println!("| half {:.2}, full {:.2}", summary(&regrets, 0).0, summary(&regrets, 1).0);
    Ok(())
}
