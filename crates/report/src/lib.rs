//! One HTML page about a study. It has no scripts and needs no network.
//!
//! ```
//! use slopewise::{Space, Study};
//!
//! let mut study = Study::minimize(Space::builder().real("x", 0.0..=1.0).build()?).build()?;
//! study.optimize(6, |trial| trial.params().reals()[0].cos())?;
//! assert!(slopewise_report::render(&study, "A cosine")?.contains("Best so far"));
//! # Ok::<(), slopewise::Error>(())
//! ```

mod chart;
mod contour;
mod figures;
mod focus;
mod front;
mod importance;
mod saving;
mod scale;
mod tables;
mod text;

use slopewise::{Basis, Error, Goal, Objective, Params, State, Study, Trial, Value};

use focus::Focus;
use importance::Ranking;
pub use saving::save;
use text::escape;

/// Slices beyond this many would bury the page; the parameters that matter most are shown.
const MOST_SLICES: usize = 24;
/// The most objectives that get slices and contours, which would otherwise bury the page.
const MOST_SLICED_OBJECTIVES: usize = 6;
/// The most trials that are shown. A browser chokes on many more rows and dots.
const MOST_TRIALS: usize = 10_000;

/// The whole page: the recommendation, any front, the progress, how the model sees each parameter,
/// how well it predicts, and the trials.
pub fn render(study: &Study, title: &str) -> Result<String, Error> {
    let goals: Vec<String> = study.objectives().iter().map(goal).collect();
    let states =
        [State::Done, State::Failed, State::Pending].map(|state| (study.count(state), state));
    let counts: Vec<String> = states
        .iter()
        .filter(|(count, state)| *count > 0 || *state == State::Done)
        .map(|(count, state)| format!("{count} {state}"))
        .collect();
    let body = if study.count(State::Done) == 0 {
        "<p class=\"note\">No trial has a result yet.</p>".into()
    } else {
        analysis(study)?
    };
    let mut about_trials = String::from(match study.objectives() {
        [_] => "The best so far are highlighted.",
        _ => "Those that no earlier trial had beaten are highlighted.",
    });
    if standing(study) > MOST_TRIALS {
        about_trials += " Of the others, this table and the chart of progress have an even sample.";
    }
    Ok(format!(
        include_str!("page.html"),
        title = escape(title),
        style = include_str!("style.css"),
        summary = format_args!("{} · {}", goals.join(" · "), counts.join(", ")),
        body = body,
        trials = section("Trials", &about_trials, &tables::trials(study)),
    ))
}

fn goal(objective: &Objective) -> String {
    let name = escape(objective.name());
    match (objective.value_to_match(), objective.goal()) {
        (Some(target), _) => format!("Match <b>{name}</b> to {}", Value::Real(target)),
        (None, Goal::Minimize) => format!("Minimize <b>{name}</b>"),
        (None, Goal::Maximize) => format!("Maximize <b>{name}</b>"),
    }
}

/// The trials that were not cancelled. Of too many, the records and an even sample of the rest.
fn shown(study: &Study) -> Vec<&Trial> {
    let records = study.records();
    let is_record =
        |trial: &Trial| records.binary_search_by_key(&trial.id(), |record| record.id()).is_ok();
    let stride = standing(study).div_ceil(MOST_TRIALS).max(1);
    let trials =
        study.trials().iter().filter(|trial| trial.state() != State::Cancelled).enumerate();
    trials
        .filter(|(i, trial)| i % stride == 0 || is_record(trial))
        .map(|(_, trial)| trial)
        .collect()
}

fn standing(study: &Study) -> usize {
    study.trials().len() - study.count(State::Cancelled)
}

fn section(heading: &str, caption: &str, content: &str) -> String {
    format!("<section><h2>{heading}</h2><p class=\"caption\">{caption}</p>{content}</section>\n")
}

fn analysis(study: &Study) -> Result<String, Error> {
    let model = match study.model() {
        Err(Error::NoResults) => {
            return Ok("<p class=\"note\">An objective has no result yet.</p>".into());
        }
        model => model?,
    };
    let best = model.recommend(Basis::Auto)?;
    let mut page = String::new();
    for note in &best.notes {
        page += &format!("<p class=\"note\">Note: {}.</p>", escape(&note.to_string()));
    }
    page += &tables::recommendation(study, &best);
    let has_several = study.objectives().len() > 1;
    if has_several {
        page += &front::sections(study, &model.front()?, &best)?;
    }
    for (index, ranking) in importance::rankings(study, &model)?.iter().enumerate() {
        let focus = Focus { study, model: &model, index };
        if has_several {
            page += &format!("<h2 class=\"part\">{}</h2>", goal(focus.objective()));
        }
        page += &diagnostics(focus, &best.params, ranking)?;
    }
    Ok(page)
}

/// All that the page says of one objective.
fn diagnostics(focus: Focus<'_>, best: &Params, ranking: &Ranking<'_>) -> Result<String, Error> {
    let space = focus.study.space();
    let is_sliced = focus.study.objectives().len() <= MOST_SLICED_OBJECTIVES;
    let beyond_rules =
        if space.rules().is_empty() { "" } else { " The rules are not applied here." };
    let about_target = if focus.objective().value_to_match().is_some() {
        " The green line is the value to match."
    } else {
        ""
    };
    let mut paired = section(
        "Best so far",
        &format!("Each trial's value, and the best up to it. Crosses are failures.{about_target}"),
        &figures::progress(focus),
    );
    paired += &section(
        "What matters",
        "The share of the model's variation that involves each parameter. Shares can add up to more than 100%.",
        &tables::importance(ranking),
    );
    let mut active = ranking
        .iter()
        .map(|ranked| ranked.0)
        .filter(|parameter| best.get(parameter.name()).is_some());
    if let (true, Some(across), Some(up)) = (is_sliced, active.next(), active.next()) {
        let caption = format!(
            "The model's mean, with the others as recommended. Darker is better; dots are trials, and the ring is the recommendation.{beyond_rules}"
        );
        let chart = contour::contour(focus, best, [across, up])?;
        paired += &section("The two that matter most", &caption, &chart);
    }
    paired += &fit(focus)?;
    let mut page = format!("<div class=\"pair\">{paired}</div>");
    if is_sliced {
        let shown = ranking.iter().take(MOST_SLICES);
        let slices = shown.map(|(parameter, _)| figures::slice(focus, best, parameter));
        let slices = slices.collect::<Result<String, _>>()?;
        let is_complete = best.iter().len() == space.parameters().len();
        let about_inactive = if is_complete {
            ""
        } else {
            " A parameter that is inactive there is shown at its best trial."
        };
        let caption = format!(
            "The model's mean ± 2 sd, with the others as recommended. The dashed line is the recommendation; ticks are trials.{about_inactive}{beyond_rules}"
        );
        page +=
            &section("Each parameter", &caption, &format!("<div class=\"slices\">{slices}</div>"));
    }
    Ok(page)
}

fn fit(focus: Focus<'_>) -> Result<String, Error> {
    let (chart, covered) = figures::leave_one_out(focus)?;
    let summary = focus.model.summary_of(focus.name())?;
    let caption = format!(
        "Each trial in the model, predicted from the others, ± 2 sd: {:.0}% of the bars hold what was observed. Kernel {}, warp {}, noise {}.",
        100.0 * covered,
        escape(&summary.kernel),
        summary.warp,
        text::number(summary.noise, 2),
    );
    Ok(section("How well the model predicts", &caption, &chart))
}
