//! Designs a beam for a load and a wind that vary. A simulation can set both; the real world cannot.

use slopewise::{Environment, Noise, Space, Study, Trial};

/// The cost of the material, plus that of bending.
fn simulate(trial: &Trial) -> Result<f64, slopewise::Error> {
    let height = trial.params().real("height")?;
    let width = trial.params().real("width")?;
    let load = trial.params().real("load")?;
    let wind = trial.params().real("wind")?;
    Ok(height * width
        + load / (width * height.powi(3))
        + 0.01 * wind.powi(2) / (height * width.powi(3)))
}

fn main() -> Result<(), slopewise::Error> {
    let space = Space::builder().real("height", 1.0..=3.0).real("width", 0.7..=2.0).build()?;
    let loads = Environment::values([1.0, 2.0, 4.0], [0.2, 0.5, 0.3]);
    let mut study = Study::minimize(space)
        .environment("load", loads)
        .environment("wind", Environment::normal(8.0, 2.0))
        .noise(Noise::None)
        .build()?;
    println!("{}", study.optimize(40, simulate)?.best);
    Ok(())
}
