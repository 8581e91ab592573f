//! Spends a budget on a cheap, biased simulator and a costly, true one.

use slopewise::{Budget, Fidelity, Noise, Space, Study, Trial};

fn simulate(trial: &Trial) -> Result<f64, slopewise::Error> {
    let x = trial.params().real("x")?;
    let y = trial.params().real("y")?;
    let bias = if trial.params().text("mesh")? == "coarse" { 0.5 + 0.3 * x } else { 0.0 };
    Ok((7.0 * x).sin() * (4.0 * y).cos() + (x - y).powi(2) + bias)
}

fn main() -> Result<(), slopewise::Error> {
    let space = Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).build()?;
    let mesh = Fidelity::choices(["coarse", "fine"], "fine", [1.0, 20.0]);
    let mut study = Study::minimize(space).fidelity("mesh", mesh).noise(Noise::None).build()?;
    let best = study.optimize(Budget::cost(150.0), simulate)?.best;
    let fine = study
        .trials()
        .iter()
        .filter(|trial| trial.params().text("mesh").is_ok_and(|mesh| mesh == "fine"))
        .count();
    println!(
        "{best}\nfrom {} trials, {fine} of them fine, at a cost of {}",
        study.trials().len(),
        study.cost()
    );
    Ok(())
}
