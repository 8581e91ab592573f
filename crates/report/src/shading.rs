//! Shading over the settings that break a constraint, or at which runs fail.

use slopewise::Prediction;

use crate::chart::{Chart, Place};
use crate::legend::{Key, Legend};
use crate::page::Page;

/// Settings are shaded if they have under this share of the recommendation's chance to run. At
/// even odds, the unknown land behind a row of failures would look like a better answer.
const SAFE_ENOUGH: f64 = 0.8;
/// The chance at which shading begins is rounded down to one part in this many, for the legend.
const CHANCE_STEPS: f64 = 20.0;

/// The chance to run below which settings are shaded, beside a recommendation that has this one.
pub(crate) fn least_chance(recommended: f64) -> f64 {
    (CHANCE_STEPS * SAFE_ENOUGH * recommended).floor() / CHANCE_STEPS
}

/// Whether a value lies outside a constraint's range.
pub(crate) fn breaks((low, high): (f64, f64), value: f64) -> bool {
    value < low || value > high
}

/// What the model expects to go wrong at a point: each constraint that is broken, then a failure.
pub(crate) fn hazards(page: &Page<'_>, prediction: &Prediction) -> Vec<Key> {
    let pairs = page.study.constraints().iter().zip(&prediction.constraints).enumerate();
    let broken = pairs.filter(|(_, ((_, range), estimate))| breaks(*range, estimate.mean));
    let failing = (prediction.chance_to_run < page.least_chance).then_some(Key::Failing);
    broken.map(|(index, _)| Key::Broken(index)).chain(failing).collect()
}

/// The borders of the cells around `places` on an axis. A cell reaches halfway to its neighbours.
pub(crate) fn borders(places: &[f64]) -> Vec<f64> {
    let between = places.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    [0.0].into_iter().chain(between).chain([1.0]).collect()
}

/// Shades the cells that have `hazards`, which are given row by row from the bottom, between the
/// borders `across` and `up`.
pub(crate) fn shade(
    (chart, legend): (&mut Chart, &mut Legend),
    hazards: &[Vec<Key>],
    across: &[f64],
    up: &[f64],
) {
    let cells = |is_wanted: fn(&Key) -> bool| {
        let mut rectangles: Vec<[Place; 2]> = Vec::new();
        for (row, heights) in hazards.chunks(across.len() - 1).zip(up.windows(2)) {
            let is_shaded: Vec<bool> = row.iter().map(|keys| keys.iter().any(is_wanted)).collect();
            let mut start = 0;
            for run in is_shaded.chunk_by(|a, b| a == b) {
                let end = start + run.len();
                if run[0] {
                    rectangles.push([(across[start], heights[0]), (across[end], heights[1])]);
                }
                start = end;
            }
        }
        rectangles
    };
    chart.region("veil", &cells(|_| true));
    chart.region("broken", &cells(|key| matches!(key, Key::Broken(_))));
    chart.region("failing", &cells(|key| *key == Key::Failing));
    for &key in hazards.iter().flatten() {
        legend.add(key);
    }
}
