//! The recommendation under each condition, and at each fidelity.

use slopewise::{Error, Model, Parameter, Params, Prediction, Recommendation, State, Value};

use crate::legend::Legend;
use crate::page::Page;
use crate::quantity::{Profile, Quantity};
use crate::section;
use crate::tables::{self, percent};
use crate::text::escape;

/// Conditions beyond this many would bury the page, and each costs an average over all the others.
const MOST_CONDITIONS: usize = 12;
/// A condition or fidelity with more numbers than this is predicted at this many.
const POINTS: usize = 21;
/// Up to this many numbers are listed in a table, and more are drawn.
const MOST_LISTED: usize = 12;
/// Up to this many choices are listed.
const MOST_CHOICES: usize = 100;

/// A section for the environment and one for the fidelity, if the study has them.
pub(crate) fn sections(
    page: &Page<'_>,
    model: &Model,
    best: &Recommendation,
) -> Result<String, Error> {
    Ok(environment(page, model, best)? + &fidelity(page, model, best)?)
}

fn environment(page: &Page<'_>, model: &Model, best: &Recommendation) -> Result<String, Error> {
    let study = page.study;
    let conditions = study.environment();
    if conditions.is_empty() {
        return Ok(String::new());
    }
    let mut parts = Parts::default();
    let variables = &study.variables()[study.space().parameters().len()..];
    for (variable, (name, distribution)) in variables.iter().zip(conditions).take(MOST_CONDITIONS) {
        if study.is_correlated(name) {
            parts.remarks +=
                &format!(" {} is not shown, since it is correlated with another.", escape(name));
        } else {
            let weights = distribution.support()?.1.into_iter().map(percent).collect();
            parts.add(page, model, best, variable, ("weight", weights))?;
        }
    }
    let mut caption = String::from("What the model expects of the recommended settings");
    if conditions.len() > 1 {
        caption += ", on average over the other conditions";
    }
    if let Some(target) = page.history.levels.names.first() {
        caption += &format!(", at {}", escape(target));
    }
    caption += ".";
    if !study.constraints().is_empty() {
        caption += " <b>A constraint is met only on average</b>, so it may be broken under some conditions.";
    }
    if conditions.len() > MOST_CONDITIONS {
        caption += &format!(" The first {MOST_CONDITIONS} conditions are shown.");
    }
    Ok(parts.section(page, "Under each condition", &caption))
}

fn fidelity(page: &Page<'_>, model: &Model, best: &Recommendation) -> Result<String, Error> {
    let study = page.study;
    let (Some(fidelity), Some(variable)) = (study.fidelity(), study.variables().last()) else {
        return Ok(String::new());
    };
    let costs = fidelity.costs().iter().map(|&cost| Value::Real(cost).to_string()).collect();
    let mut parts = Parts::default();
    parts.add(page, model, best, variable, ("cost", costs))?;
    let caption = format!(
        "What the model expects of the recommended settings{}. Only {} counts.",
        if study.environment().is_empty() { "" } else { ", on average over the conditions" },
        escape(&page.history.levels.names[0]),
    );
    Ok(parts.section(page, "At each fidelity", &caption))
}

/// What a section has of its variables so far.
#[derive(Default)]
struct Parts {
    tables: String,
    charts: String,
    legend: Legend,
    /// Further sentences of the caption.
    remarks: String,
}

impl Parts {
    /// Adds a table of a variable that has few values, with a further `column` by its header and its
    /// cells. Any other variable gets a chart for each outcome.
    fn add(
        &mut self,
        page: &Page<'_>,
        model: &Model,
        best: &Recommendation,
        variable: &Parameter,
        column: (&str, Vec<String>),
    ) -> Result<(), Error> {
        let range = variable.range();
        let (mut settings, is_listed) = match range {
            slopewise::Range::Values(values) if values.len() <= MOST_LISTED => {
                (values.iter().copied().map(Value::Real).collect(), true)
            }
            _ => (variable.spread(POINTS), range.choices().is_some()),
        };
        if settings.len() > MOST_CHOICES {
            settings.truncate(MOST_CHOICES);
            let name = escape(variable.name());
            self.remarks += &format!(" The first {MOST_CHOICES} choices of {name} are shown.");
        }
        let predict = |setting: &Value| model.predict_given(&best.params, variable.name(), setting);
        let predictions = settings.iter().map(predict).collect::<Result<_, _>>()?;
        let profile = Profile { variable, settings, predictions };
        if is_listed {
            self.tables += &table(page, &profile, column);
        } else if !range.is_fixed() {
            for quantity in Quantity::all(page.study) {
                self.charts += &quantity.along(page, &mut self.legend, &profile, "").0.finish();
            }
        }
        Ok(())
    }

    fn section(self, page: &Page<'_>, heading: &str, caption: &str) -> String {
        let mut caption = caption.to_owned();
        let mut content = self.tables;
        if !content.is_empty() {
            caption += " Numbers are ± 1 sd.";
        }
        if !self.charts.is_empty() {
            caption += " Bands are ± 2 sd.";
            if !page.study.constraints().is_empty() {
                caption += " Dotted lines are limits.";
            }
            content +=
                &format!("{}<div class=\"slices\">{}</div>", self.legend.finish(page), self.charts);
        }
        section(heading, &(caption + &self.remarks), &content)
    }
}

fn table(page: &Page<'_>, profile: &Profile<'_>, (header, cells): (&str, Vec<String>)) -> String {
    let Profile { variable, settings, predictions } = profile;
    let may_fail = predictions.iter().any(|prediction| prediction.chance_to_run < 1.0);
    let mut headers = vec![variable.name().to_owned(), header.into(), "all trials".into()];
    headers.extend(tables::outcome_headers(page));
    headers.extend(may_fail.then(|| "chance to run".into()));
    let row = |((setting, prediction), cell): ((&Value, &Prediction), String)| {
        let at_setting = Params::new().with(variable.name(), setting.clone());
        let finished = page.study.trials().iter().filter(|trial| {
            matches!(trial.state(), State::Done | State::Failed)
                && trial.params().includes(&at_setting)
        });
        let mut cells = vec![page.setting(variable, setting), cell, finished.count().to_string()];
        cells.extend(tables::estimates(page, prediction));
        cells.extend(may_fail.then(|| percent(prediction.chance_to_run)));
        (cells, false)
    };
    tables::table(&headers, settings.iter().zip(predictions).zip(cells).map(row))
}
