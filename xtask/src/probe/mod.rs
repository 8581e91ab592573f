//! A JSON door into the public API, for outside references and races.

mod model;
mod question;

use std::io::{BufRead, Write};

use anyhow::{Result, bail, ensure};
use serde_json::{Value, from_str, json};
use slopewise::{Derivatives, Noise, Outcome, Study};

use crate::runs;

pub(crate) fn serve() -> Result<()> {
    let mut out = std::io::stdout().lock();
    for line in std::io::stdin().lock().split(b'\n') {
        let answer = answer(&String::from_utf8_lossy(&line?))
            .unwrap_or_else(|error| json!({ "error": error.to_string() }));
        out.write_all(format!("{answer}\n").as_bytes())?;
        out.flush()?;
    }
    Ok(())
}

fn answer(line: &str) -> Result<Value> {
    match from_str::<question::Kind>(line)?.ask.as_str() {
        "covariance" => model::covariance(&from_str(line)?),
        "posterior" => model::posterior(&from_str(line)?),
        "value" => model::value(&from_str(line)?),
        "maximize" => model::maximize(&from_str(line)?),
        "suggest" => {
            let question: question::OfStudy = from_str(line)?;
            let trials = study(&question)?.ask_batch(question.q.unwrap_or(1))?;
            Ok(
                json!({ "points": trials.iter().map(|trial| trial.params().reals()).collect::<Vec<_>>() }),
            )
        }
        "recommend" => Ok(json!({ "x": study(&from_str(line)?)?.recommend()?.params.reals() })),
        other => bail!("unknown question `{other}`"),
    }
}

fn study(question: &question::OfStudy) -> Result<Study> {
    let noise = match question.noise.as_deref() {
        None | Some("learn") => Noise::Learn,
        Some("none") => Noise::None,
        Some(other) => bail!("unknown noise `{other}`"),
    };
    let observed = |axis: &usize| {
        question
            .trials
            .iter()
            .any(|trial| trial.gradient.iter().any(|g| g.get(*axis).is_some_and(Option::is_some)))
    };
    let partials: Vec<String> =
        (0..question.bounds.len()).filter(observed).map(runs::name).collect();
    let derivatives =
        if partials.is_empty() { Derivatives::None } else { Derivatives::Partials(partials) };
    let builder = Study::minimize(runs::space(&question.bounds)?)
        .seed(question.seed)
        .noise(noise)
        .derivatives(derivatives);
    let mut study =
        builder.method(question.method.as_deref().unwrap_or("auto").parse()?).build()?;
    for trial in &question.trials {
        ensure!(
            trial.gradient.as_ref().is_none_or(|gradient| gradient.len() == trial.x.len()),
            "a gradient needs an entry for each axis"
        );
        study.add(
            runs::params(&trial.x),
            runs::with_partials(
                Outcome::value(trial.y),
                trial.gradient.as_deref().unwrap_or_default(),
            ),
        )?;
    }
    Ok(study)
}
