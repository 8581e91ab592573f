//! Learns a spectral mixture kernel for a monthly time series, using gradients (Wu et al. 2017, §4.2).
//!
//!     cargo run --release --example kernel_learning -- [SERIES.csv [SEED]]
//!
//! The series is the last column's first 96 numbers; without a file it is a synthetic one.

use slopewise::{Noise, Space, Study};
use slopewise_testfunctions::spectral_mixture;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let series: Vec<f64> = match arguments.next() {
        Some(path) => {
            let text =
                std::fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;
            let cells =
                text.lines().zip(1..).skip(1).filter(|(line, _)| !line.trim().is_empty()).take(96);
            let number = |(line, row): (&str, usize)| {
                line.rsplit(',')
                    .next()
                    .and_then(|cell| cell.trim().parse().ok())
                    .ok_or(format!("{path}: row {row} does not end in a number"))
            };
            cells.map(number).collect::<Result<_, _>>()?
        }
        None => (0..96)
            .map(|month| f64::from(month) / 12.0)
            .map(|year| 0.4 * year + (std::f64::consts::TAU * year).sin())
            .collect(),
    };
    let loss = spectral_mixture(&series, 12.0)?;
    let seed = arguments.next().map_or(Ok(0), |seed| seed.parse())?;
    let names = ["weight", "frequency", "bandwidth"].iter().cycle().zip([1, 1, 1, 2, 2, 2]);
    let space =
        names.zip(loss.bounds()).fold(Space::builder(), |space, ((name, part), &(low, high))| {
            space.real(format!("{name}{part}"), low..=high)
        });
    let mut study =
        Study::minimize(space.build()?).gradients().noise(Noise::None).seed(seed).build()?;
    for budget in (10..=80).step_by(10) {
        let best =
            study.optimize(budget, |trial| loss.value_and_gradient(&trial.params().reals()))?.best;
        println!("after {budget} evaluations the loss is {:.4}", best.prediction.mean);
    }
    println!("{}", study.recommend()?);
    Ok(())
}
