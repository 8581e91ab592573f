//! The charts of progress, of slices and of the model's fit.

use slopewise::{Error, HeldOut, Parameter, Params, State, Study, Trial};

use crate::chart::{Chart, Place};
use crate::focus::Focus;
use crate::scale::Scale;
use crate::text::{number, trial_label};

/// The radius of each of `count` dots, which shrink as they crowd.
pub(crate) fn radius(count: usize) -> f64 {
    if count > 300 { 1.5 } else { 3.0 }
}

/// An axis of the trials' numbers, and the place of the last on it.
pub(crate) fn trial_scale(study: &Study) -> (Scale, f64) {
    let last = study.trials().last().map_or(1, Trial::id) as f64;
    let scale = Scale::Numbers { low: 0.0, high: last + 1.0, log: false, whole: true };
    let place = scale.at(last);
    (scale, place)
}

/// A line through `places` that keeps each one's height up to the next.
pub(crate) fn steps(places: &[Place]) -> Vec<Place> {
    let corners = places.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
    corners.chain(places.last().copied()).collect()
}

/// A chart of an objective's `values`, with a line at any value that it should match.
fn chart_of(
    focus: Focus<'_>,
    size: (f64, f64),
    across: (&Scale, &str),
    values: impl Iterator<Item = f64>,
) -> (Chart, Scale) {
    let target = focus.objective().value_to_match();
    let up = Scale::around(values.chain(target));
    let mut chart = Chart::new(size, across, (&up, focus.name()));
    if let Some(target) = target {
        chart.line("target", &[(0.0, up.at(target)), (1.0, up.at(target))]);
    }
    (chart, up)
}

pub(crate) fn progress(focus: Focus<'_>) -> String {
    let study = focus.study;
    let (across, last) = trial_scale(study);
    let values = study.trials().iter().filter_map(|trial| focus.value(trial));
    let (mut chart, up) = chart_of(focus, Chart::LARGE, (&across, "trial"), values);
    for trial in crate::shown(study) {
        let x = across.at(trial.id() as f64);
        match focus.value(trial) {
            Some(value) => chart.dot(
                "dot",
                (x, up.at(value)),
                radius(study.trials().len()),
                &format!("{}: {}", trial_label(study, trial.id()), number(value, 6)),
            ),
            None if trial.state() == State::Failed => chart.cross((x, 0.0)),
            None => {}
        }
    }
    let mut places: Vec<Place> = Vec::new();
    let mut least = f64::INFINITY;
    for trial in study.records() {
        if let Some(value) =
            focus.value(trial).filter(|&value| focus.objective().loss(value) < least)
        {
            least = focus.objective().loss(value);
            places.push((across.at(trial.id() as f64), up.at(value)));
        }
    }
    places.extend(places.last().map(|&(_, y)| (last, y)));
    chart.line("curve", &steps(&places));
    chart.finish()
}

/// A chart of the model along one parameter, through the recommendation; or, if the parameter is
/// inactive there, through its best trial. It is empty if there is no such trial.
pub(crate) fn slice(
    focus: Focus<'_>,
    best: &Params,
    parameter: &Parameter,
) -> Result<String, Error> {
    let name = parameter.name();
    let (through, label) = if best.get(name).is_some() {
        (best, name.to_owned())
    } else {
        let Some(trial) = focus.best_with(parameter) else { return Ok(String::new()) };
        (trial.params(), format!("{name}, at trial {}", trial.id()))
    };
    let through = focus.completed(through);
    let settings = parameter.spread(61);
    let points: Vec<Params> =
        settings.iter().map(|setting| through.clone().with(name, setting.clone())).collect();
    let expected = focus.predict(&points)?;
    let across = Scale::of(parameter);
    let band = expected.iter().flat_map(|at| [at.mean - 2.0 * at.sd, at.mean + 2.0 * at.sd]);
    let (mut chart, up) = chart_of(focus, Chart::SMALL, (&across, &label), band);
    let curve = |sds: f64| {
        settings
            .iter()
            .zip(&expected)
            .map(|(setting, at)| (across.place(setting), up.at(at.mean + sds * at.sd)))
            .collect::<Vec<_>>()
    };
    if let Scale::Choices(_) = across {
        for (i, ((low, mean), high)) in
            curve(-2.0).into_iter().zip(curve(0.0)).zip(curve(2.0)).enumerate()
        {
            chart.line("range", &[low, high]);
            chart.dot(
                "dot",
                mean,
                4.0,
                &format!("{}: {}", settings[i], number(expected[i].mean, 4)),
            );
        }
    } else {
        chart.line(
            "band",
            &curve(2.0).into_iter().chain(curve(-2.0).into_iter().rev()).collect::<Vec<_>>(),
        );
        chart.line("curve", &curve(0.0));
        let tried = focus
            .study
            .trials()
            .iter()
            .filter(|trial| trial.state() == State::Done && focus.is_active(parameter, trial))
            .filter_map(|trial| trial.params().get(name));
        let places: std::collections::BTreeSet<i32> =
            tried.map(|setting| (250.0 * across.place(setting)).round() as i32).collect();
        places.range(0..=250).for_each(|&x| {
            chart.line("tick", &[(f64::from(x) / 250.0, 0.0), (f64::from(x) / 250.0, 0.035)])
        });
    }
    best.get(name)
        .map(|setting| across.place(setting))
        .into_iter()
        .for_each(|x| chart.line("guide", &[(x, 0.0), (x, 1.0)]));
    Ok(chart.finish())
}

/// A chart of each value against what the other trials predict for it, and the share of trials that
/// lie within two standard deviations of their prediction.
pub(crate) fn leave_one_out(focus: Focus<'_>) -> Result<(String, f64), Error> {
    let with_value = |HeldOut { trial: id, mean, sd, .. }| {
        Some((id, focus.value(focus.study.trial(id).ok()?)?, mean, sd))
    };
    let held_out = focus.model.leave_one_out_of(focus.name())?;
    let points: Vec<_> = held_out.into_iter().filter_map(with_value).collect();
    let scale = Scale::around(points.iter().flat_map(|&(_, observed, mean, _)| [observed, mean]));
    let mut chart = Chart::new(Chart::LARGE, (&scale, "observed"), (&scale, "predicted"));
    for &(id, observed, mean, sd) in &points {
        // Too many bars would hide the dots.
        if points.len() <= 300 {
            chart.line(
                "bar",
                &[-2.0, 2.0].map(|sds| (scale.at(observed), scale.at(mean + sds * sd))),
            );
        }
        chart.dot(
            "dot",
            (scale.at(observed), scale.at(mean)),
            radius(points.len()),
            &trial_label(focus.study, id),
        );
    }
    chart.line("guide", &[(0.0, 0.0), (1.0, 1.0)]);
    let covered =
        points.iter().filter(|(_, observed, mean, sd)| (observed - mean).abs() <= 2.0 * sd).count();
    Ok((chart.finish(), covered as f64 / points.len().max(1) as f64))
}
