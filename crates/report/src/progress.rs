//! How the best value has improved.

use slopewise::State;

use crate::chart::{Axis, Chart, Place, steps};
use crate::focus::Focus;
use crate::legend::Legend;
use crate::quantity::Quantity;

pub(crate) fn section(focus: Focus<'_>) -> String {
    let page = focus.page;
    let mut caption = match page.scope() {
        None => "Each trial's value, and the best up to it.".into(),
        Some(scope) if page.study.environment().is_empty() => format!(
            "Each trial's value. The line is the best of the settings tried up to it, {scope}, by today's model."
        ),
        Some(scope) => format!(
            "What today's model expects of each trial's settings, {scope}, and the best up to it. A trial itself measured one condition."
        ),
    };
    if focus.objective().value_to_match().is_some() {
        caption += " The dotted line is the value to match.";
    }
    crate::section("Best so far", &caption, &chart(focus))
}

fn chart(focus: Focus<'_>) -> String {
    let Focus { page, index, .. } = focus;
    let history = &page.history;
    let (across, name, last) = page.progress();
    let drawn = history.entries.iter().filter_map(|entry| entry.values[index]);
    let values = drawn.chain(history.records().map(|(_, values)| values[index]));
    let objective = Quantity::Objective(index);
    let (mut chart, up) = objective.chart(page, Chart::LARGE, &Axis::plain(&across, name), values);
    objective.draw_aims(page.study, &mut chart, &up);

    let mut places: Vec<Place> = Vec::new();
    let mut least = f64::INFINITY;
    for (entry, values) in history.records() {
        let loss = focus.objective().loss(values[index]);
        if loss < least {
            least = loss;
            places.push((across.at(entry.spent), up.at(values[index])));
        }
    }
    places.extend(places.last().map(|&(_, y)| (last, y)));
    chart.line("curve", &steps(&places));

    let mut legend = Legend::default();
    for entry in &history.entries {
        let x = across.at(entry.spent);
        if let Some(value) = entry.values[index] {
            let mut more = format!(": {}", page.amount(focus.name(), value, 6));
            if !page.study.environment().is_empty() {
                more += " expected on average";
            }
            page.draw((&mut chart, &mut legend), "dot", entry, (x, up.at(value)), &more);
        } else if entry.trial.state() == State::Failed {
            page.draw((&mut chart, &mut legend), "dot", entry, (x, 0.0), "");
        }
    }
    chart.finish() + &legend.finish(page)
}
