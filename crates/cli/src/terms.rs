//! Answers in the user's terms: with units and samples' names, and with whether they were run.
//!
//! Programs read standard output, so all of this goes to standard error, but for the line with
//! units that `best` adds below its own.

use anyhow::Result;
use slopewise::{Front, Labels, Model, Objective, Parameter, Recommendation, Study, Value};

use crate::output::{self, on_one_line, say};

/// Prints a recommendation once more with its units, if it has any, and says whether it was run.
pub(crate) fn recommendation(study: &Study, labels: &Labels, best: &Recommendation) -> Result<()> {
    if !labels.units.is_empty() {
        let mut settings = Vec::new();
        for variable in study.variables() {
            let Some(value) = best.params.get(variable.name()) else { continue };
            let unit = labels.unit(variable.name());
            let setting = unit.after(unit.shown(variable.legible(value)));
            settings.push(format!("{} {setting}", variable.name()));
        }
        let mut results = Vec::new();
        for (objective, estimate) in study.objectives().iter().zip(&best.prediction.objectives) {
            let unit = labels.unit(objective.name());
            let mut estimate = unit.estimate(estimate);
            estimate.mean = slopewise::rounded(estimate.mean, output::RESULT_DIGITS);
            results.push(format!("{} {}", objective.name(), unit.after(estimate)));
        }
        let line = format!("that is {}, for {}", settings.join(", "), results.join(", "));
        output::print(&(on_one_line(&line) + "\n"))?;
    }
    say(on_one_line(&format!("these settings were {}", labels.provenance(study, best))));
    Ok(())
}

/// Prints the model's remarks on a recommendation, or on the trade-offs of a front.
pub(crate) fn remarks(model: &Model, answers: &[Recommendation]) -> Result<()> {
    model.remarks(answers)?.iter().for_each(say);
    Ok(())
}

/// Says what is left to gain over `best`. That means nothing until it is feasible.
pub(crate) fn gains(
    study: &Study,
    labels: &Labels,
    model: &Model,
    best: &Recommendation,
) -> Result<()> {
    if !best.feasible {
        return Ok(());
    }
    let short = |gain: f64| Value::Real(slopewise::rounded(gain, 2));
    let remaining = model.remaining_gain_over(best)?;
    let [objective] = study.objectives() else {
        let remaining = short(remaining);
        say(format_args!("many more trials are expected to gain {remaining} in hypervolume"));
        return Ok(());
    };
    let unit = labels.unit(objective.name());
    let in_unit = |gain: f64| unit.after(short(unit.factor() * gain));
    let next = in_unit(model.expected_gain()?);
    let remaining = in_unit(remaining);
    say(on_one_line(&format!("the next trial is expected to gain {next} at most")));
    say(on_one_line(&format!(
        "many more trials are expected to improve on this answer by {remaining}"
    )));
    Ok(())
}

/// Says the units of a front's table and, if its `trial` column does not tell all, how each
/// trade-off was run.
pub(crate) fn front(study: &Study, labels: &Labels, front: &Front) {
    let parameters = study.space().parameters().iter().map(Parameter::name);
    let names = parameters.chain(study.objectives().iter().map(Objective::name));
    let in_words = |name: &str| {
        let unit = labels.units.get(name)?;
        Some(if labels.unit(name).factor() == 1.0 {
            format!("{name} in {unit}")
        } else {
            format!("{name} as a fraction (0.01 is 1{unit})")
        })
    };
    let units: Vec<String> = names.filter_map(in_words).collect();
    if !units.is_empty() {
        say(on_one_line(&format!("the table has {}", units.join(", "))));
    }
    let is_plain = |trade_off: &Recommendation| {
        trade_off.trial.is_some_and(|id| !labels.samples.contains_key(&id))
    };
    if front.trade_offs.iter().all(is_plain) {
        return;
    }
    for (row, trade_off) in (1..).zip(&front.trade_offs) {
        say(on_one_line(&format!("trade-off {row} was {}", labels.provenance(study, trade_off))));
    }
}
