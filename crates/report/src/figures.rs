//! The charts of progress, of slices and of the model's fit.

use slopewise::{Error, HeldOut, Model, Parameter, Params, State, Study, Trial};

use crate::chart::Chart;
use crate::scale::Scale;
use crate::text::number;

/// Dots shrink as they crowd.
pub(crate) fn radius(count: usize) -> f64 {
    if count > 300 { 1.5 } else { 3.0 }
}

pub(crate) fn progress(study: &Study) -> String {
    let last = study.trials().last().map_or(1, Trial::id) as f64;
    let (across, up) = (
        Scale::Numbers { low: 0.0, high: last + 1.0, log: false, whole: true },
        Scale::around(study.trials().iter().filter_map(Trial::value)),
    );
    let mut chart = Chart::new(Chart::LARGE, (&across, "trial"), (&up, study.objective()));
    for trial in crate::shown(study) {
        let x = across.at(trial.id() as f64);
        match trial.value() {
            Some(value) => chart.dot(
                "dot",
                (x, up.at(value)),
                radius(study.trials().len()),
                &format!("trial {}: {}", trial.id(), number(value, 6)),
            ),
            None if trial.state() == State::Failed => chart.cross((x, 0.0)),
            None => {}
        }
    }
    let records: Vec<(f64, f64)> = study
        .records()
        .iter()
        .filter_map(|trial| Some((across.at(trial.id() as f64), up.at(trial.value()?))))
        .collect();
    let ends = records.iter().skip(1).map(|next| next.0).chain([across.at(last)]);
    chart.line(
        "curve",
        &records
            .iter()
            .zip(ends)
            .flat_map(|(&start, end)| [start, (end, start.1)])
            .collect::<Vec<_>>(),
    );
    chart.finish()
}

pub(crate) fn slice(
    study: &Study,
    model: &Model,
    best: &Params,
    parameter: &Parameter,
) -> Result<String, Error> {
    let (name, settings) = (parameter.name(), parameter.spread(61));
    let expected = model.predict_many(
        &settings
            .iter()
            .map(|setting| best.clone().with(name, setting.clone()))
            .collect::<Vec<_>>(),
    )?;
    let (across, up) = (
        Scale::of(parameter),
        Scale::around(
            expected.iter().flat_map(|at| [at.mean - 2.0 * at.sd, at.mean + 2.0 * at.sd]),
        ),
    );
    let curve = |sds: f64| {
        settings
            .iter()
            .zip(&expected)
            .map(|(setting, at)| (across.place(setting), up.at(at.mean + sds * at.sd)))
            .collect::<Vec<_>>()
    };
    let mut chart = Chart::new(Chart::SMALL, (&across, name), (&up, study.objective()));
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
        let tried = study
            .trials()
            .iter()
            .filter(|trial| trial.state() == State::Done)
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

/// Also returns the share of trials that lie within two standard deviations of their prediction.
pub(crate) fn leave_one_out(study: &Study, model: &Model) -> Result<(String, f64), Error> {
    let with_value =
        |HeldOut { trial: id, mean, sd, .. }| Some((id, study.trial(id).ok()?.value()?, mean, sd));
    let points: Vec<_> = model.leave_one_out()?.into_iter().filter_map(with_value).collect();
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
            &format!("trial {id}"),
        );
    }
    chart.line("guide", &[(0.0, 0.0), (1.0, 1.0)]);
    let covered =
        points.iter().filter(|(_, observed, mean, sd)| (observed - mean).abs() <= 2.0 * sd).count();
    Ok((chart.finish(), covered as f64 / points.len().max(1) as f64))
}
