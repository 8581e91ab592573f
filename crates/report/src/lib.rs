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
mod importance;
mod scale;
mod tables;
mod text;

use std::io;
use std::path::Path;

use slopewise::{Basis, Error, Goal, State, Study, Trial};

use text::escape;

/// Slices beyond this many would bury the page; the parameters that matter most are shown.
const MOST_SLICES: usize = 24;
/// A browser chokes on many more rows and dots than this.
const MOST_TRIALS: usize = 10_000;

/// The whole page: the recommendation, the progress, how the model sees each parameter, how well
/// it predicts, and the trials.
pub fn render(study: &Study, title: &str) -> Result<String, Error> {
    let verb = if study.goal() == Goal::Minimize { "Minimize" } else { "Maximize" };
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
    let mut about_trials = "The best so far are highlighted.".to_owned();
    if standing(study) > MOST_TRIALS {
        about_trials += " Of the others, this table and the chart of progress have an even sample.";
    }
    Ok(format!(
        include_str!("page.html"),
        title = escape(title),
        style = include_str!("style.css"),
        summary =
            format_args!("{verb} <b>{}</b> · {}", escape(study.objective()), counts.join(", ")),
        body = body,
        trials = section("Trials", &about_trials, &tables::trials(study)),
    ))
}

/// Writes a page to `path`. A file that is there is replaced only if it is a page too; otherwise
/// the error's kind is [`AlreadyExists`](io::ErrorKind::AlreadyExists).
pub fn save(page: &str, path: impl AsRef<Path>) -> io::Result<()> {
    let path = path.as_ref();
    if path.is_file()
        && std::fs::read(path)?.trim_ascii().first().is_some_and(|&first| first != b'<')
    {
        let message = "it exists and is no HTML page, so it is left as it is";
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, message));
    }
    std::fs::write(path, page)
}

/// The trials that were not cancelled. Of too many, the records and an even sample of the rest.
fn shown(study: &Study) -> Vec<&Trial> {
    let records = study.records();
    let is_record =
        |trial: &Trial| records.binary_search_by_key(&trial.id(), |own| own.id()).is_ok();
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
    let model = study.model()?;
    let (best, ranked) = (model.recommend(Basis::Auto)?, importance::ranked(study, &model)?);
    let beyond_rules =
        if study.space().rules().is_empty() { "" } else { " The rules are not applied here." };
    let slices = ranked
        .iter()
        .take(MOST_SLICES)
        .map(|(parameter, _)| figures::slice(study, &model, &best.params, parameter))
        .collect::<Result<String, _>>()?;
    let contour = match ranked[..] {
        [(across, _), (up, _), ..] => {
            let caption = format!(
                "The model's mean, with the others as recommended. Darker is better; dots are trials, and the ring is the recommendation.{beyond_rules}"
            );
            section(
                "The two that matter most",
                &caption,
                &contour::contour(study, &model, &best.params, [across, up])?,
            )
        }
        _ => String::new(),
    };
    let (fit, covered) = figures::leave_one_out(study, &model)?;
    let summary = model.summary();
    let notes = best
        .notes
        .iter()
        .map(|note| format!("<p class=\"note\">Note: {}.</p>", escape(&note.to_string())));
    let about_fit = format!(
        "Each trial in the model, predicted from the others, ± 2 sd: {:.0}% of the bars hold what was observed. Kernel {}, warp {}, noise {}.",
        100.0 * covered,
        escape(&summary.kernel),
        summary.warp,
        text::number(summary.noise, 2),
    );
    let about_slices = format!(
        "The model's mean ± 2 sd, with the others as recommended. The dashed line is the recommendation; ticks are trials.{beyond_rules}"
    );
    let paired = [
        section(
            "Best so far",
            "Each trial's value, and the best up to it. Crosses are failures.",
            &figures::progress(study),
        ),
        section(
            "What matters",
            "The share of the model's variation that involves each parameter. Shares can add up to more than 100%.",
            &tables::importance(&ranked),
        ),
        contour,
        section("How well the model predicts", &about_fit, &fit),
    ];
    let slices =
        section("Each parameter", &about_slices, &format!("<div class=\"slices\">{slices}</div>"));
    Ok(format!(
        "{}{}<div class=\"pair\">{}</div>{slices}",
        notes.collect::<String>(),
        tables::recommendation(study, &best),
        paired.concat()
    ))
}
