//! The project's automation. Run it as `cargo xtask COMMAND`.

mod probe;
mod runs;
mod suite;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Answers questions about the crates, one JSON object a line.
    Probe,
    /// Measures the default policy's regret on the families of functions that it is tuned on.
    Suite(suite::Options),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Probe => probe::serve(),
        Command::Suite(options) => suite::run(&options),
    }
}
