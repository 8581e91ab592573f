//! The papers' experiments.

mod averages;
mod batches;
mod constraints;
mod derivative;
mod derivative_search;
mod figure;

use std::path::PathBuf;

use anyhow::Result;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The experiments to run; all by default.
    experiments: Vec<Experiment>,
    /// Seeds for each curve, in place of each experiment's own number.
    #[arg(long)]
    seeds: Option<u64>,
    /// Box and Jenkins's monthly airline passengers as CSV, with the counts in the last column.
    #[arg(long)]
    airline: Option<PathBuf>,
    /// A file that keeps the finished runs of deriv-ei, so that a later call adds only further seeds.
    #[arg(long)]
    runs: Option<PathBuf>,
    /// The folder for the plots.
    #[arg(long, default_value = "target/reproduce")]
    out: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Experiment {
    /// Wu et al. (2017), figure 2.
    Dkg,
    /// Wu et al. (2017), §4.2.
    KernelLearning,
    /// Wu and Frazier (2016), §6.
    Qkg,
    /// Toscano-Palmerin and Frazier (2018), §6.
    Bqo,
    /// Multi-fidelity KG against KG at equal cost.
    Fidelity,
    /// Perrin and Le Riche (2024), table 1.
    DerivEiTable,
    /// Perrin and Le Riche (2024), §4.1.
    DerivEiAnalytic,
    /// Perrin and Le Riche (2024), §4.2.
    DerivEi,
    /// Measured constraints, and failures.
    Constraints,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let all = <Experiment as clap::ValueEnum>::value_variants();
    let seeds = |usual: u64| options.seeds.unwrap_or(usual).max(2);
    let out = &options.out;
    std::fs::create_dir_all(out)?;
    for experiment in if options.experiments.is_empty() { all } else { &options.experiments } {
        match (experiment, &options.airline) {
            (Experiment::Dkg, _) => batches::gradients(seeds(20), out)?,
            (Experiment::KernelLearning, Some(path)) => {
                batches::kernel_learning(path, seeds(20), out)?
            }
            (Experiment::KernelLearning, None) => {
                println!("\nKernel learning is skipped: it needs --airline FILE.csv.")
            }
            (Experiment::Qkg, _) => batches::batches(seeds(20), out)?,
            (Experiment::Bqo, _) => averages::quadrature(seeds(50), out)?,
            (Experiment::Fidelity, _) => averages::fidelity(seeds(50), out)?,
            (Experiment::DerivEiTable, _) => derivative::table(seeds(10))?,
            (Experiment::DerivEiAnalytic, _) => derivative_search::analytic(seeds(50), out)?,
            (Experiment::DerivEi, _) => {
                derivative_search::draws(seeds(100), options.runs.as_deref(), out)?
            }
            (Experiment::Constraints, _) => constraints::run(seeds(20))?,
        }
    }
    Ok(())
}
