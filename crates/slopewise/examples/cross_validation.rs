//! Tunes a small model by cross-validation, at the cost of one fold a trial.

use slopewise::{Environment, Noise, Space, Study};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A kernel smoother's error on one fold, given the log₁₀ of its two bandwidths.
    let model = slopewise_testfunctions::cross_validation();
    let space = Space::builder().real("first", -2.5..=0.5).real("second", -2.5..=0.5).build()?;
    let mut study = Study::minimize(space)
        .environment("fold", Environment::choices(0..5))
        .noise(Noise::None)
        .build()?;
    let finished = study.optimize(40, |trial| {
        let settings = trial.params().reals();
        model.integrand(&settings[..2], &settings[2..], 0)
    })?;
    println!("{}", finished.best);
    println!(
        "on all five folds that scores {:.3}; the best is {:.3}",
        model.average(&finished.best.params.reals())?,
        model.minimum()
    );
    Ok(())
}
