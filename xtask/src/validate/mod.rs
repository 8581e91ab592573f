//! Every analytic derivative against finite differences, through all the crates beneath it.

mod acquisition;
mod facade;
mod kernels;
mod knowledge;
mod process;
mod scalars;
mod table;

use anyhow::Result;
use slopewise::acquisition::Situation;
use slopewise::gp::Noise;
use slopewise::optimizers::{Bounds, Domain, Stream};

use table::Table;

/// Random posteriors for each smooth kernel.
const POSTERIORS: usize = 2;

pub(crate) fn run() -> Result<()> {
    let mut table = Table::default();
    kernels::check(&mut table)?;
    let smooth = kernels::smooth()?;
    for (seed, kernel) in (0..).zip(smooth.iter().cycle().take(POSTERIORS * smooth.len())) {
        let mut stream = Stream::new(seed);
        let posterior = process::posterior(kernel, &mut stream)?;
        let points = uniform(6, &mut stream);
        process::check(&mut table, "dense", &posterior, &points)?;
        acquisition::check(&mut table, &posterior, &points)?;
        knowledge::check(&mut table, &posterior, &points)?;
    }
    non_stationary(&mut table)?;
    process::check_whole_gradients(&mut table)?;
    knowledge::check_against_grid(&mut table)?;
    facade::check(&mut table)?;
    scalars::check(&mut table)?;
    table.print()
}

/// Under a stationary kernel the prior variance has no gradient, so errors in its terms would not show.
fn non_stationary(table: &mut Table) -> Result<()> {
    let kernel = kernels::non_stationary()?;
    for seed in 0..POSTERIORS as u64 {
        let mut stream = Stream::new(seed);
        let posterior = process::posterior(&kernel, &mut stream)?;
        let points = uniform(6, &mut stream);
        process::check(table, "dense", &posterior, &points)?;
        acquisition::check(table, &posterior, &points)?;
        let situation = Situation::new(&posterior, unit_box(2)?).noise(Noise::learned(0));
        knowledge::over_finite_sets(table, "KG", &situation, &points, table::EXACT)?;
    }
    Ok(())
}

/// Coordinates that leave room for differences inside the unit box.
fn uniform(count: usize, stream: &mut Stream) -> Vec<f64> {
    (0..count).map(|_| 0.05 + 0.9 * stream.uniform()).collect()
}

fn unit_box(dimension: usize) -> Result<Domain> {
    Ok(Domain::continuous(&Bounds::unit(dimension))?)
}
