//! The model's mean over two parameters.

use std::collections::HashSet;

use slopewise::{Error, Goal, Parameter, Params, State};

use crate::chart::{Chart, Place};
use crate::focus::Focus;
use crate::legend::Legend;
use crate::scale::Scale;
use crate::shading::{borders, hazards, shade};
use crate::text::{digits, escape};

/// The settings of each parameter at which the model is predicted.
const SIDE: usize = 41;
/// The number of contour lines.
const LEVELS: usize = 9;

pub(crate) fn section(
    focus: Focus<'_>,
    best: &Params,
    pair: [&Parameter; 2],
) -> Result<String, Error> {
    let page = focus.page;
    let settings = pair.map(|parameter| parameter.spread(SIDE));
    let scales = pair.map(Scale::of);
    let through = focus.completed(best);
    let mut grid = Vec::new();
    for up in &settings[1] {
        let row = through.clone().with(pair[1].name(), up.clone());
        grid.extend(
            settings[0].iter().map(|across| row.clone().with(pair[0].name(), across.clone())),
        );
    }
    let predictions = focus.model.predict_many(&grid)?;
    let means = predictions.iter().map(|at| at.objectives[focus.index].mean);
    let losses: Vec<f64> = means.map(|mean| focus.objective().loss(mean)).collect();
    let hazards: Vec<_> = predictions.iter().map(|at| hazards(page, at)).collect();
    // The colours are spent on what is allowed, so that the darkest place is the best of that.
    let allowed = losses.iter().zip(&hazards).filter(|(_, hazards)| hazards.is_empty());
    let mut sorted: Vec<f64> = allowed.map(|(&loss, _)| loss).collect();
    if sorted.is_empty() {
        sorted.clone_from(&losses);
    }
    sorted.sort_by(f64::total_cmp);

    let places = [0, 1].map(|axis| {
        settings[axis].iter().map(|setting| scales[axis].place(setting)).collect::<Vec<_>>()
    });
    let [across, up] = [0, 1].map(|axis| page.axis(&scales[axis], pair[axis].name()));
    let mut chart = Chart::new(Chart::LARGE, &across, &up);
    let mut legend = Legend::default();
    paint(&mut chart, &places, &losses, &sorted);
    if scales.iter().all(|scale| matches!(scale, Scale::Numbers { .. })) {
        draw_levels(&mut chart, &places, &losses, &sorted);
    }
    shade((&mut chart, &mut legend), &hazards, &borders(&places[0]), &borders(&places[1]));

    let place = |params: &Params| {
        let [x, y] = [0, 1].map(|axis| Some(scales[axis].place(params.get(pair[axis].name())?)));
        x.zip(y).filter(|(x, y)| (0.0..=1.0).contains(x) && (0.0..=1.0).contains(y))
    };
    let mut seen = HashSet::new();
    // Trials at the target fidelity come last, so that no other hides them.
    let mut entries: Vec<_> = page.history.entries.iter().collect();
    entries.sort_by_key(|entry| entry.level == 0);
    for entry in entries.into_iter().filter(|entry| entry.trial.state() != State::Pending) {
        let Some((x, y)) = place(entry.trial.params()) else { continue };
        let look = (entry.level, entry.is_infeasible, entry.trial.state() == State::Failed);
        if seen.insert((x.to_bits(), y.to_bits(), look)) {
            page.draw((&mut chart, &mut legend), "site", entry, (x, y), "");
        }
    }
    if let Some(place) = place(best) {
        chart.dot("halo", place, 7.0, "");
        chart.dot("ring", place, 7.0, "the recommendation");
    }
    let caption = format!(
        "The model's mean, {} Darker is better. Marks are trials, wherever their other settings lie, and the ring is the recommendation.",
        focus.holding()
    );
    let content = format!(
        "<div class=\"map\">{}</div>{}{}",
        chart.finish(),
        key(focus, &sorted),
        legend.finish(page)
    );
    Ok(crate::section("The two that matter most", &caption, &content))
}

/// Colours each cell by the rank of its loss among the `sorted` ones, so that a heavy tail does not
/// flatten the good region.
fn paint(chart: &mut Chart, places: &[Vec<f64>; 2], losses: &[f64], sorted: &[f64]) {
    let across = borders(&places[0]);
    let up = borders(&places[1]);
    for (y, row) in losses.chunks(places[0].len()).enumerate().rev() {
        for (x, &loss) in row.iter().enumerate() {
            let rank = sorted.partition_point(|&other| other < loss) as f64 / sorted.len() as f64;
            chart.tile((across[x], up[y]), (across[x + 1], up[y + 1]), &colour(rank));
        }
    }
}

/// Draws contour lines at quantiles of the `sorted` losses, which crowd toward the best.
fn draw_levels(chart: &mut Chart, places: &[Vec<f64>; 2], losses: &[f64], sorted: &[f64]) {
    let width = places[0].len();
    for (x, y) in (1..width).flat_map(|x| (1..places[1].len()).map(move |y| (x, y))) {
        let corners = [(x - 1, y - 1), (x, y - 1), (x, y), (x - 1, y)]
            .map(|(x, y)| ((places[0][x], places[1][y]), losses[y * width + x]));
        for level in (1..=LEVELS).map(|k| sorted[sorted.len() * k * k / (LEVELS + 1).pow(2)]) {
            for segment in crossings(corners, level).chunks(2) {
                chart.line("level", segment);
            }
        }
    }
}

/// The value of five of the colours, or for a match their miss.
fn key(focus: Focus<'_>, sorted: &[f64]) -> String {
    let spread = sorted[sorted.len() - 1] - sorted[0];
    let sign = if focus.objective().goal() == Goal::Minimize { 1.0 } else { -1.0 };
    let meaning = if focus.objective().value_to_match().is_some() { "Miss: " } else { "" };
    let key = [0.0, 0.25, 0.5, 0.75, 1.0].map(|rank: f64| {
        let value = sign * sorted[(rank * (sorted.len() - 1) as f64) as usize];
        let amount = focus.page.amount(focus.name(), value, digits(value, 0.1 * spread).max(3));
        format!("<span><i style=\"background:{}\"></i>{}</span>", colour(rank), escape(&amount))
    });
    format!("<p class=\"colours\">{meaning}{}</p>", key.concat())
}

/// The colour of a rank: from dark blue at 0 to pale yellow at 1, ever lighter.
fn colour(rank: f64) -> String {
    const STOPS: [[f64; 3]; 4] =
        [[22.0, 52.0, 110.0], [30.0, 135.0, 165.0], [130.0, 200.0, 185.0], [245.0, 246.0, 210.0]];
    let stop = ((3.0 * rank) as usize).min(2);
    let share = 3.0 * rank;
    let [red, green, blue] = [0, 1, 2].map(|i| {
        (STOPS[stop][i] + (share - stop as f64) * (STOPS[stop + 1][i] - STOPS[stop][i])) as u8
    });
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Where a level crosses the edges of one cell: marching squares.
fn crossings(corners: [(Place, f64); 4], level: f64) -> Vec<Place> {
    let edges = (0..4)
        .map(|i| (corners[i], corners[(i + 1) % 4]))
        .filter(|(a, b)| (a.1 < level) != (b.1 < level));
    edges
        .map(|((from, a), (to, b))| ((level - a) / (b - a), from, to))
        .map(|(t, from, to)| (from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1)))
        .collect()
}
