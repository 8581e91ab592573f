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
mod checks;
mod conditions;
mod contour;
mod focus;
mod front;
mod history;
mod importance;
mod legend;
mod levels;
mod page;
mod progress;
mod quantity;
mod recommendation;
mod saving;
mod scale;
mod shading;
mod slices;
mod tables;
mod text;

use slopewise::{
    Basis, Error, Goal, Labels, Model, Objective, Params, Recommendation, State, Study,
};

use focus::Focus;
use history::History;
use importance::Ranking;
use page::Page;
use quantity::Quantity;
pub use saving::save;
use text::{escape, with_code};

/// The most objectives that get slices and contours, which would otherwise bury the page.
const MOST_SLICED_OBJECTIVES: usize = 6;

/// The whole page: the recommendation, any front, the progress, how the model sees each parameter,
/// how well it predicts, and the trials.
pub fn render(study: &Study, title: &str) -> Result<String, Error> {
    render_labelled(study, title, &Labels::default())
}

/// The [page](render), with the units and the samples' names of `labels`.
#[doc(hidden)]
pub fn render_labelled(study: &Study, title: &str, labels: &Labels) -> Result<String, Error> {
    let has_results = study.count(State::Done) > 0;
    let model = match has_results.then(|| study.model()) {
        Some(Err(Error::NoResults)) => None,
        model => model.transpose()?,
    };
    let best = model.as_ref().map(|model| model.recommend(Basis::Auto)).transpose()?;
    let page = Page {
        study,
        labels,
        history: History::new(study, model.as_ref())?,
        least_chance: shading::least_chance(
            best.as_ref().map_or(0.0, |best| best.prediction.chance_to_run),
        ),
    };
    let body = match model.as_ref().zip(best.as_ref()) {
        Some((model, best)) => analysis(&page, model, best)?,
        None if has_results => "<p class=\"note\">An objective has no result yet.</p>".into(),
        None => "<p class=\"note\">No trial has a result yet.</p>".into(),
    };
    Ok(format!(
        include_str!("page.html"),
        title = escape(title),
        style = include_str!("style.css"),
        summary = summary(&page),
        body = body,
        trials = section("Trials", &about_trials(&page), &tables::trials(&page)),
    ))
}

/// What is sought, and how many trials there are.
fn summary(page: &Page<'_>) -> String {
    let study = page.study;
    let mut parts: Vec<String> =
        study.objectives().iter().map(|objective| goal(page, objective)).collect();
    parts.extend((0..study.constraints().len()).map(|index| page.constraint(index)));
    parts.extend(page.scope());
    let states =
        [State::Done, State::Failed, State::Pending].map(|state| (study.count(state), state));
    let counts: Vec<String> = states
        .iter()
        .filter(|(count, state)| *count > 0 || *state == State::Done)
        .map(|(count, state)| format!("{count} {state}"))
        .collect();
    parts.push(counts.join(", "));
    parts.join(" · ")
}

fn goal(page: &Page<'_>, objective: &Objective) -> String {
    let name = escape(objective.name());
    match (objective.value_to_match(), objective.goal()) {
        (Some(target), _) => {
            format!("Match <b>{name}</b> to {}", escape(&page.amount(objective.name(), target, 12)))
        }
        (None, Goal::Minimize) => format!("Minimize <b>{name}</b>"),
        (None, Goal::Maximize) => format!("Maximize <b>{name}</b>"),
    }
}

fn about_trials(page: &Page<'_>) -> String {
    let mut caption = String::from(match page.study.objectives() {
        [_] => "The best so far are highlighted",
        _ => "Those that no earlier trial had beaten are highlighted",
    });
    if let Some(scope) = page.scope().filter(|_| page.history.is_estimated) {
        caption += &format!(", by what today's model expects of their settings {scope}");
    }
    caption += ".";
    if page.history.is_sampled {
        caption += " Of the others, this table and the charts have an even sample.";
    }
    caption
}

fn section(heading: &str, caption: &str, content: &str) -> String {
    format!("<section><h2>{heading}</h2><p class=\"caption\">{caption}</p>{content}</section>\n")
}

fn analysis(page: &Page<'_>, model: &Model, best: &Recommendation) -> Result<String, Error> {
    let study = page.study;
    let mut text = String::new();
    for note in best.notes.iter().chain(&model.remarks(std::slice::from_ref(best))?) {
        text += &format!(
            "<p class=\"note\">Note: {}.</p>",
            with_code(&note.naming_trials(&|id| page.labels.trial(id)))
        );
    }
    text += &recommendation::section(page, model, best);
    text += &conditions::sections(page, model, best)?;
    let has_several = study.objectives().len() > 1;
    if has_several {
        text += &front::sections(page, &model.front()?, best)?;
    }
    for (index, ranking) in importance::rankings(study, model)?.iter().enumerate() {
        let focus = Focus { page, model, index };
        if has_several {
            text += &format!("<h2 class=\"part\">{}</h2>", goal(page, focus.objective()));
        }
        text += &diagnostics(focus, &best.params, ranking)?;
    }
    let constraints = (0..study.constraints().len()).map(Quantity::Constraint);
    let checks = constraints.map(|constraint| checks::of(page, model, constraint));
    let checks = checks.collect::<Result<String, _>>()?;
    if !checks.is_empty() {
        text += &format!("<div class=\"pair\">{checks}</div>");
    }
    Ok(text)
}

/// All that the page says of one objective.
fn diagnostics(focus: Focus<'_>, best: &Params, ranking: &Ranking<'_>) -> Result<String, Error> {
    let is_sliced = focus.page.study.objectives().len() <= MOST_SLICED_OBJECTIVES;
    let mut paired = progress::section(focus);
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
        paired += &contour::section(focus, best, [across, up])?;
    }
    paired += &checks::of(focus.page, focus.model, Quantity::Objective(focus.index))?;
    let mut text = format!("<div class=\"pair\">{paired}</div>");
    if is_sliced {
        text += &slices::section(focus, best, ranking)?;
    }
    Ok(text)
}
