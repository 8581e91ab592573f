//! Measured constraints, and regions where evaluations fail.

use anyhow::Result;
use rayon::prelude::*;
use slopewise::{Method, Noise, Outcome, State, Study, Trial};
use slopewise_testfunctions::{constrained_toy, crashing_bowl};

use super::figure::cell;
use crate::runs::{mean_and_error, median, space};

/// Two figures for each seed.
fn over_seeds(
    seeds: u64,
    run: impl Fn(u64) -> Result<(f64, f64)> + Sync,
) -> Result<(Vec<f64>, Vec<f64>)> {
    Ok((0..seeds).into_par_iter().map(&run).collect::<Result<Vec<_>>>()?.into_iter().unzip())
}

pub(super) fn run(seeds: u64) -> Result<()> {
    let settings = [
        (Method::Auto, Noise::None),
        (Method::Auto, Noise::Learn),
        (Method::Ei, Noise::None),
        (Method::Kg, Noise::None),
    ];
    let [toy, wave, circle] = constrained_toy();
    println!(
        "\nConstraints: 40 evaluations, {seeds} seeds, optimum {:.4}\n\n| Method | Noise | Median value | Feasible |\n|---|---|--:|--:|",
        toy.minimum()
    );
    for (method, noise) in settings {
        let (values, feasible) = over_seeds(seeds, |seed| {
            let builder =
                Study::minimize(space(toy.bounds())?).seed(seed).method(method).noise(noise);
            let evaluate = |x: &[f64]| {
                anyhow::Ok(
                    Outcome::value(toy.value(x)?)
                        .with("wave", wave.value(x)?)
                        .with("circle", circle.value(x)?),
                )
            };
            let mut study =
                builder.constraint("wave", ..=0.0).constraint("circle", ..=0.0).build()?;
            let x =
                study.optimize(40, |trial| evaluate(&trial.params().reals()))?.best.params.reals();
            let feasible = wave.value(&x)? <= 0.0 && circle.value(&x)? <= 0.0;
            Ok((if feasible { toy.value(&x)? } else { f64::INFINITY }, f64::from(feasible)))
        })?;
        println!(
            "| {method} | {noise:?} | {:.4} | {} of {seeds} |",
            median(&values),
            feasible.iter().sum::<f64>()
        );
    }

    let [bowl, crash] = crashing_bowl();
    println!("\nFailures: 60 evaluations, {seeds} seeds, optimum {:.4}\n", bowl.minimum());
    println!(
        "| Method | Noise | Learns failures | Share of trials 21 to 60 that fail | Median regret |\n|---|---|---|--:|--:|"
    );
    for ((method, noise), learn) in
        settings.map(|setting| (setting, true)).into_iter().chain([(settings[0], false)])
    {
        let (shares, regrets) = over_seeds(seeds, |seed| {
            let mut study = Study::minimize(space(bowl.bounds())?)
                .seed(seed)
                .method(method)
                .noise(noise)
                .learn_failures(learn)
                .build()?;
            let evaluate = |x: &[f64]| {
                anyhow::Ok(if crash.value(x)? > 0.0 {
                    Outcome::failed("crashed")
                } else {
                    bowl.value(x)?.into()
                })
            };
            study.optimize(60, |trial| evaluate(&trial.params().reals()))?;
            let failed =
                study.trials()[20..].iter().filter(|trial| trial.state() == State::Failed).count();
            Ok((
                failed as f64 / 40.0,
                study.trials().iter().filter_map(Trial::value).fold(f64::MAX, f64::min)
                    - bowl.minimum(),
            ))
        })?;
        println!(
            "| {method} | {noise:?} | {learn} | {} | {:.1e} |",
            cell(&mean_and_error(&shares)),
            median(&regrets)
        );
    }
    Ok(())
}
