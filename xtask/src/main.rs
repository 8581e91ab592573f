//! The project's automation. Run it as `cargo xtask COMMAND`.

mod bench;
mod builds;
mod paper_model;
mod pools;
mod probe;
mod promises;
mod race;
mod reproduce;
mod runs;
mod shell;
mod suite;
mod test;
#[cfg(feature = "as-tested")]
mod validate;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Runs all tests, those of the Python package included, in an environment of its own.
    Test,
    /// Holds every analytic derivative against finite differences.
    Validate,
    /// Checks that programs written against a release still run, and that its files still open.
    Promises(promises::Options),
    /// Measures time and peak memory. Run nothing beside it.
    Bench(bench::Options),
    /// Races the Python package against other optimizers, and writes tables and a plot.
    Race(race::Options),
    /// Repeats the papers' experiments, and prints tables with standard errors.
    Reproduce(reproduce::Options),
    /// Measures the default policy's regret on the families of functions that it is tuned on.
    Suite(suite::Options),
    /// Measures regret on laboratory data, choosing experiments among the rows of CSV files.
    Pools(pools::Options),
    /// Answers questions about the crates, one JSON object a line.
    Probe,
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Test => test::run(),
        #[cfg(feature = "as-tested")]
        Command::Validate => validate::run(),
        #[cfg(not(feature = "as-tested"))]
        Command::Validate => anyhow::bail!("run this as `cargo xtask validate`"),
        Command::Promises(options) => promises::run(&options),
        Command::Bench(options) => bench::run(&options),
        Command::Race(options) => race::run(&options),
        Command::Reproduce(options) => reproduce::run(&options),
        Command::Suite(options) => suite::run(&options),
        Command::Pools(options) => pools::run(&options),
        Command::Probe => probe::serve(),
    }
}
