//! The trade-offs between several objectives.

use slopewise::acquisition::pareto;
use slopewise::{Error, Front, Goal, Objective, Recommendation, Study};

use crate::chart::{Axis, Chart, Place, steps};
use crate::history::{joins, losses};
use crate::legend::Legend;
use crate::page::{Page, radius};
use crate::scale::Scale;
use crate::text::{escape, number};
use crate::{section, tables};

/// Up to this many objectives each pair gets a chart, which makes six.
const MOST_PAIRED: usize = 4;

pub(crate) fn sections(
    page: &Page<'_>,
    front: &Front,
    best: &Recommendation,
) -> Result<String, Error> {
    let study = page.study;
    let count = study.objectives().len();
    let about_trials = match study.environment() {
        [] => "Grey marks are trials.",
        _ => "Grey marks are the trials' settings, on average by the model.",
    };
    let front_section = if count == 2 {
        let caption = format!(
            "The best trade-offs ± 2 sd. {about_trials} The ring is the recommendation; dashed lines are thresholds."
        );
        let mut legend = Legend::default();
        let chart = scatter(page, &mut legend, front, best, [0, 1], Chart::LARGE);
        section("The front", &caption, &(chart + &legend.finish(page)))
    } else {
        let caption = "A line for each of the best trade-offs, from the worst of them at 0 to the best at 1. The bold one is the recommendation.";
        section("The front", caption, &parallel(study, front, best))
    };
    let mut text =
        format!("<div class=\"pair\">{front_section}{}</div>", hypervolume(page, front)?);
    if (3..=MOST_PAIRED).contains(&count) {
        let mut legend = Legend::default();
        let mut charts = String::new();
        for pair in (0..count).flat_map(|a| (a + 1..count).map(move |b| [a, b])) {
            charts += &scatter(page, &mut legend, front, best, pair, Chart::SMALL);
        }
        let caption = format!(
            "The best trade-offs ± 2 sd; one that looks beaten here wins in another objective. {about_trials}"
        );
        let content = format!("{}<div class=\"slices\">{charts}</div>", legend.finish(page));
        text += &section("Each pair", &caption, &content);
    }
    let mut caption = String::from(
        "What to expect of each, ± 1 sd, and the trial that ran it. The recommendation is highlighted.",
    );
    if !study.environment().is_empty() {
        caption += " A trial runs settings in part, under one condition.";
    }
    Ok(text + &section("Trade-offs", &caption, &tables::trade_offs(page, front, best)))
}

/// The values beyond which an objective is of no interest. A match has one on each side.
fn borders(objective: &Objective, threshold: f64) -> Vec<f64> {
    objective
        .value_to_match()
        .map_or(vec![threshold], |target| vec![target - threshold, target + threshold])
}

fn scatter(
    page: &Page<'_>,
    legend: &mut Legend,
    front: &Front,
    best: &Recommendation,
    pair: [usize; 2],
    size: (f64, f64),
) -> String {
    let study = page.study;
    let entries = &page.history.entries;
    let objectives = pair.map(|index| &study.objectives()[index]);
    let scales = pair.map(|index| {
        let measured = entries.iter().filter_map(|entry| entry.values[index]);
        let expected =
            front.trade_offs.iter().map(|trade_off| trade_off.prediction.objectives[index].mean);
        Scale::around(measured.chain(expected).chain(study.objectives()[index].value_to_match()))
    });
    let place = |[x, y]: [f64; 2]| (scales[0].at(x), scales[1].at(y));
    let means =
        |trade_off: &Recommendation| pair.map(|index| trade_off.prediction.objectives[index].mean);
    let [across, up] = [0, 1].map(|axis| page.axis(&scales[axis], objectives[axis].name()));
    let mut chart = Chart::new(size, &across, &up);
    for axis in 0..2 {
        let borders = borders(objectives[axis], front.thresholds[pair[axis]]);
        let guides = borders.into_iter().map(|border| ("guide", border));
        for (class, value) in
            guides.chain(objectives[axis].value_to_match().map(|target| ("target", target)))
        {
            let at = scales[axis].at(value);
            if (0.0..=1.0).contains(&at) {
                chart.line(
                    class,
                    &[0.0, 1.0].map(|end| if axis == 0 { (at, end) } else { (end, at) }),
                );
            }
        }
    }
    for entry in entries {
        if let [Some(x), Some(y)] = pair.map(|index| entry.values[index]) {
            page.draw((&mut chart, legend), "faint", entry, place([x, y]), "");
        }
    }
    if study.objectives().len() == 2
        && objectives.iter().all(|objective| objective.value_to_match().is_none())
    {
        let places: Vec<Place> =
            front.trade_offs.iter().map(|trade_off| place(means(trade_off))).collect();
        chart.line("edge", &steps(&places));
    }
    for trade_off in &front.trade_offs {
        let [x, y] = means(trade_off);
        let [x_sd, y_sd] = pair.map(|index| trade_off.prediction.objectives[index].sd);
        chart.line("bar", &[-2.0, 2.0].map(|sds| place([x + sds * x_sd, y])));
        chart.line("bar", &[-2.0, 2.0].map(|sds| place([x, y + sds * y_sd])));
        let tip = format!(
            "{}: {}, {}",
            page.labels.provenance(study, trade_off),
            page.amount(objectives[0].name(), x, 5),
            page.amount(objectives[1].name(), y, 5),
        );
        chart.dot("solid", place([x, y]), radius(front.trade_offs.len()) + 0.5, &tip);
    }
    chart.dot("ring", place(means(best)), 7.0, "the recommendation");
    chart.finish()
}

/// A chart of the front in parallel coordinates.
fn parallel(study: &Study, front: &Front, best: &Recommendation) -> String {
    let objectives = study.objectives();
    let loss = |trade_off: &Recommendation, index: usize| {
        objectives[index].loss(trade_off.prediction.objectives[index].mean)
    };
    let extents: Vec<(f64, f64)> = (0..objectives.len())
        .map(|index| {
            let losses =
                || front.trade_offs.iter().chain([best]).map(|trade_off| loss(trade_off, index));
            (losses().fold(f64::MAX, f64::min), losses().fold(f64::MIN, f64::max))
        })
        .collect();
    let across =
        Scale::Choices(objectives.iter().map(|objective| objective.name().into()).collect());
    let up = Scale::around([0.0, 1.0]);
    let line = |trade_off: &Recommendation| -> Vec<Place> {
        let place = |(index, &(least, most)): (usize, &(f64, f64))| {
            let merit =
                if most > least { (most - loss(trade_off, index)) / (most - least) } else { 1.0 };
            (across.at(index as f64), up.at(merit))
        };
        extents.iter().enumerate().map(place).collect()
    };
    let mut chart = Chart::new(
        Chart::LARGE,
        &Axis::plain(&across, "objective"),
        &Axis::plain(&up, "from worst to best"),
    );
    for trade_off in &front.trade_offs {
        chart.line("edge", &line(trade_off));
    }
    chart.line("chosen", &line(best));
    chart.finish()
}

fn threshold_in_words(page: &Page<'_>, objective: &Objective, threshold: f64) -> String {
    let name = objective.name();
    let threshold = page.amount(name, threshold, 4);
    escape(&match (objective.value_to_match(), objective.goal()) {
        (Some(target), _) => {
            format!("{name} within {threshold} of {}", page.amount(name, target, 12))
        }
        (None, Goal::Minimize) => format!("{name} ≤ {threshold}"),
        (None, Goal::Maximize) => format!("{name} ≥ {threshold}"),
    })
}

/// The hypervolume within `thresholds` after each record.
fn volumes(page: &Page<'_>, thresholds: &[f64]) -> Result<Vec<f64>, Error> {
    let as_loss = |(objective, &worst): (&Objective, &f64)| match objective.value_to_match() {
        Some(_) => worst,
        None => objective.loss(worst),
    };
    let reference: Vec<f64> = page.study.objectives().iter().zip(thresholds).map(as_loss).collect();
    let mut front = Vec::new();
    let mut volumes = Vec::new();
    for (_, values) in page.history.records() {
        joins(&mut front, losses(page.study, values));
        volumes.push(pareto::hypervolume(&front.concat(), &reference)?);
    }
    Ok(volumes)
}

fn hypervolume(page: &Page<'_>, front: &Front) -> Result<String, Error> {
    let volumes = match volumes(page, &front.thresholds) {
        Err(Error::Unsupported(reason)) => {
            return Ok(section("Hypervolume", &format!("Not drawn: {}.", escape(&reason)), ""));
        }
        volumes => volumes?,
    };
    let (across, name, last) = page.progress();
    let up = Scale::around(volumes.iter().copied().chain([0.0]));
    let mut chart =
        Chart::new(Chart::LARGE, &Axis::plain(&across, name), &Axis::plain(&up, "hypervolume"));
    let mut legend = Legend::default();
    let mut places: Vec<Place> = Vec::new();
    for ((entry, _), &volume) in page.history.records().zip(&volumes) {
        let place = (across.at(entry.spent), up.at(volume));
        let more = format!(": {}", number(volume, 6));
        page.draw((&mut chart, &mut legend), "dot", entry, place, &more);
        places.push(place);
    }
    places.extend(places.last().map(|&(_, y)| (last, y)));
    chart.line("curve", &steps(&places));
    let thresholds = page.study.objectives().iter().zip(&front.thresholds);
    let thresholds: Vec<String> =
        thresholds.map(|(objective, &worst)| threshold_in_words(page, objective, worst)).collect();
    let subject = match page.scope() {
        None => "the measured values".into(),
        Some(scope) => format!("the settings tried, {scope} and by today's model,"),
    };
    let caption = format!(
        "The volume that {subject} had beaten after each trial, within {}.",
        thresholds.join(", ")
    );
    Ok(section("Hypervolume", &caption, &(chart.finish() + &legend.finish(page))))
}
