//! The trade-offs between several objectives.

use slopewise::{Error, Front, Goal, Objective, Recommendation, Study, Value};

use crate::chart::{Chart, Place};
use crate::figures::{radius, steps, trial_scale};
use crate::scale::Scale;
use crate::text::{escape, number, trial_label};
use crate::{section, tables};

/// Up to this many objectives each pair gets a chart, which makes six.
const MOST_PAIRED: usize = 4;

pub(crate) fn sections(
    study: &Study,
    front: &Front,
    best: &Recommendation,
) -> Result<String, Error> {
    let count = study.objectives().len();
    let (caption, chart) = if count == 2 {
        (
            "The best trade-offs ± 2 sd. Grey dots are trials. The ring is the recommendation; dashed lines are thresholds.",
            scatter(study, front, best, [0, 1], Chart::LARGE),
        )
    } else {
        (
            "A line for each of the best trade-offs, from the worst of them at 0 to the best at 1. The bold one is the recommendation.",
            parallel(study, front, best),
        )
    };
    let mut page = format!(
        "<div class=\"pair\">{}{}</div>",
        section("The front", caption, &chart),
        hypervolume(study, front)?
    );
    if (3..=MOST_PAIRED).contains(&count) {
        let pairs = (0..count).flat_map(|a| (a + 1..count).map(move |b| [a, b]));
        let charts: String =
            pairs.map(|pair| scatter(study, front, best, pair, Chart::SMALL)).collect();
        let caption = "The best trade-offs ± 2 sd; one that looks beaten here wins in another objective. Grey dots are trials.";
        page += &section("Each pair", caption, &format!("<div class=\"slices\">{charts}</div>"));
    }
    let caption = "What to expect of each, ± 1 sd. The recommendation is highlighted.";
    Ok(page + &section("Trade-offs", caption, &tables::trade_offs(study, front, best)))
}

/// The values beyond which an objective is of no interest. A match has one on each side.
fn borders(objective: &Objective, threshold: f64) -> Vec<f64> {
    objective
        .value_to_match()
        .map_or(vec![threshold], |target| vec![target - threshold, target + threshold])
}

fn scatter(
    study: &Study,
    front: &Front,
    best: &Recommendation,
    pair: [usize; 2],
    size: (f64, f64),
) -> String {
    let objectives = pair.map(|index| &study.objectives()[index]);
    let scales = pair.map(|index| {
        let measured = study.trials().iter().filter_map(|trial| study.value_of(trial, index));
        let expected =
            front.trade_offs.iter().map(|trade_off| trade_off.prediction.objectives[index].mean);
        Scale::around(measured.chain(expected).chain(study.objectives()[index].value_to_match()))
    });
    let place = |[x, y]: [f64; 2]| (scales[0].at(x), scales[1].at(y));
    let means =
        |trade_off: &Recommendation| pair.map(|index| trade_off.prediction.objectives[index].mean);
    let mut chart =
        Chart::new(size, (&scales[0], objectives[0].name()), (&scales[1], objectives[1].name()));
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
    for trial in crate::shown(study) {
        if let [Some(x), Some(y)] = pair.map(|index| study.value_of(trial, index)) {
            let tip = trial_label(study, trial.id());
            chart.dot("faint", place([x, y]), radius(study.trials().len()), &tip);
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
        let name = trade_off.trial.map_or("not tried".into(), |id| trial_label(study, id));
        let tip = format!("{name}: {}, {}", number(x, 5), number(y, 5));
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
    let mut chart = Chart::new(Chart::LARGE, (&across, "objective"), (&up, "from worst to best"));
    for trade_off in &front.trade_offs {
        chart.line("edge", &line(trade_off));
    }
    chart.line("chosen", &line(best));
    chart.finish()
}

fn threshold_in_words(objective: &Objective, threshold: f64) -> String {
    let name = escape(objective.name());
    let threshold = number(threshold, 4);
    match (objective.value_to_match(), objective.goal()) {
        (Some(target), _) => format!("{name} within {threshold} of {}", Value::Real(target)),
        (None, Goal::Minimize) => format!("{name} ≤ {threshold}"),
        (None, Goal::Maximize) => format!("{name} ≥ {threshold}"),
    }
}

fn hypervolume(study: &Study, front: &Front) -> Result<String, Error> {
    let volumes = match study.hypervolumes(&front.thresholds) {
        Err(Error::Unsupported(reason)) => {
            return Ok(section("Hypervolume", &format!("Not drawn: {}.", escape(&reason)), ""));
        }
        volumes => volumes?,
    };
    let (across, last) = trial_scale(study);
    let up = Scale::around(volumes.iter().map(|(_, volume)| *volume).chain([0.0]));
    let mut chart = Chart::new(Chart::LARGE, (&across, "trial"), (&up, "hypervolume"));
    let mut places: Vec<Place> = Vec::new();
    for &(id, volume) in &volumes {
        let place = (across.at(id as f64), up.at(volume));
        chart.dot(
            "dot",
            place,
            radius(volumes.len()),
            &format!("{}: {}", trial_label(study, id), number(volume, 6)),
        );
        places.push(place);
    }
    places.extend(places.last().map(|&(_, y)| (last, y)));
    chart.line("curve", &steps(&places));
    let thresholds = study.objectives().iter().zip(&front.thresholds);
    let thresholds: Vec<String> =
        thresholds.map(|(objective, &worst)| threshold_in_words(objective, worst)).collect();
    let caption = format!(
        "The volume that the measured values had beaten after each trial, within {}.",
        thresholds.join(", ")
    );
    Ok(section("Hypervolume", &caption, &chart.finish()))
}
