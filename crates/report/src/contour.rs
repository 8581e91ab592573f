//! The model's mean over two parameters.

use slopewise::{Error, Goal, Parameter, Params, State};

use crate::chart::{Chart, Place};
use crate::figures::radius;
use crate::focus::Focus;
use crate::scale::Scale;
use crate::text::{digits, number, trial_label};

const SIDE: usize = 41;
const LEVELS: usize = 9;

pub(crate) fn contour(
    focus: Focus<'_>,
    best: &Params,
    pair: [&Parameter; 2],
) -> Result<String, Error> {
    let settings = pair.map(|parameter| parameter.spread(SIDE));
    let scales = pair.map(Scale::of);
    let study = focus.study;
    let through = focus.completed(best);
    let at = |x: usize, y: usize| {
        through
            .clone()
            .with(pair[0].name(), settings[0][x].clone())
            .with(pair[1].name(), settings[1][y].clone())
    };
    let width = settings[0].len();
    let height = settings[1].len();
    let grid: Vec<Params> = (0..width * height).map(|k| at(k % width, k / width)).collect();
    let losses: Vec<f64> =
        focus.predict(&grid)?.iter().map(|at| focus.objective().loss(at.mean)).collect();
    let mut sorted = losses.clone();
    sorted.sort_by(f64::total_cmp);
    let places = [0, 1].map(|axis| {
        settings[axis].iter().map(|setting| scales[axis].place(setting)).collect::<Vec<_>>()
    });
    // A tile reaches halfway to its neighbours.
    let edge = |axis: usize, i: usize| {
        if i == 0 {
            0.0
        } else {
            places[axis].get(i).map_or(1.0, |place| 0.5 * (place + places[axis][i - 1]))
        }
    };

    let mut chart =
        Chart::new(Chart::LARGE, (&scales[0], pair[0].name()), (&scales[1], pair[1].name()));
    // Colours go by rank, so that a heavy tail does not flatten the good region.
    for (y, x) in (0..height).rev().flat_map(|y| (0..width).map(move |x| (y, x))) {
        let rank = sorted.partition_point(|&other| other < losses[y * width + x]) as f64
            / sorted.len() as f64;
        chart.tile((edge(0, x), edge(1, y)), (edge(0, x + 1), edge(1, y + 1)), &colour(rank));
    }
    if scales.iter().all(|scale| matches!(scale, Scale::Numbers { .. })) {
        for (x, y) in (1..width).flat_map(|x| (1..height).map(move |y| (x, y))) {
            let corners = [(x - 1, y - 1), (x, y - 1), (x, y), (x - 1, y)]
                .map(|(x, y)| ((places[0][x], places[1][y]), losses[y * width + x]));
            for level in (1..=LEVELS).map(|k| sorted[sorted.len() * k * k / (LEVELS + 1).pow(2)]) {
                crossings(corners, level)
                    .chunks(2)
                    .for_each(|segment| chart.line("level", segment));
            }
        }
    }
    let place = |params: &Params| {
        Some((
            scales[0].place(params.get(pair[0].name())?),
            scales[1].place(params.get(pair[1].name())?),
        ))
    };
    let mut seen = std::collections::HashSet::new();
    for trial in study.trials() {
        match place(trial.params()).filter(|(x, y)| {
            (0.0..=1.0).contains(x)
                && (0.0..=1.0).contains(y)
                && seen.insert((x.to_bits(), y.to_bits()))
        }) {
            Some(place) if trial.state() == State::Failed => chart.cross(place),
            Some(place) if trial.state() == State::Done => chart.dot(
                "site",
                place,
                0.7 * radius(seen.len().max(study.trials().len())) + 0.4,
                &trial_label(study, trial.id()),
            ),
            _ => {}
        }
    }
    place(best).into_iter().for_each(|place| chart.dot("ring", place, 7.0, "the recommendation"));
    let least = sorted[0];
    let most = sorted[sorted.len() - 1];
    // The key shows the value, but for a match the miss.
    let sign = if focus.objective().goal() == Goal::Minimize { 1.0 } else { -1.0 };
    let meaning = if focus.objective().value_to_match().is_some() { "Miss: " } else { "" };
    let key = [0.0, 0.25, 0.5, 0.75, 1.0].map(|rank: f64| {
        let value = sign * sorted[(rank * (sorted.len() - 1) as f64) as usize];
        format!(
            "<span style=\"color:{}\">■</span>&nbsp;{}",
            colour(rank),
            number(value, digits(value, 0.1 * (most - least)).max(3))
        )
    });
    Ok(format!("{}<p class=\"caption\">{meaning}{}</p>", chart.finish(), key.join(" &ensp;")))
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
