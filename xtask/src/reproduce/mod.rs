//! The papers' experiments.

mod averages;
mod batches;
mod constraints;
mod derivative;
mod derivative_search;
mod figure;

use std::path::PathBuf;

use anyhow::Result;

use crate::paper_model::{PaperModel, PaperProfile};
use figure::Selection;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The experiments to run; all by default.
    experiments: Vec<Experiment>,
    /// Seeds for each curve, in place of each experiment's own number.
    #[arg(long)]
    seeds: Option<u64>,
    /// The model of the d-KG, q-KG and BQO experiments.
    #[arg(long, default_value = "paper")]
    model: ModelChoice,
    #[command(flatten)]
    selection: Selection,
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
enum ModelChoice {
    /// The paper's kernel, with sampled hyperparameters where it has them.
    Paper,
    /// The paper's kernel, always with the best fit, which is several times quicker.
    Fitted,
    /// What a study chooses by default.
    Default,
}

impl Options {
    /// The model for an experiment in which the paper has this kernel, and these samples of its
    /// hyperparameters.
    fn model(&self, profile: PaperProfile, samples: Option<usize>) -> Option<PaperModel> {
        match self.model {
            ModelChoice::Paper => Some(PaperModel { profile, samples }),
            ModelChoice::Fitted => Some(PaperModel { profile, samples: None }),
            ModelChoice::Default => None,
        }
    }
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
            (Experiment::Dkg, _) => batches::gradients(seeds(20), options)?,
            (Experiment::KernelLearning, Some(path)) => {
                batches::kernel_learning(path, seeds(20), options)?
            }
            (Experiment::KernelLearning, None) => {
                println!("\nKernel learning is skipped: it needs --airline FILE.csv.")
            }
            (Experiment::Qkg, _) => batches::batches(seeds(20), options)?,
            (Experiment::Bqo, _) => averages::quadrature(seeds(50), options)?,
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
