//! Whether an outcome is exact, as far as that can be told without a model.
//!
//! It is *known* to be exact if it was declared so, or if repeats agree. Otherwise it may be
//! *locally noise-free*: its noise is too small to mislead a step from one trial.

use std::cmp::Ordering;

use slopewise_numerics::order::sort_by;

use super::{Quality, Series, gradients};
use crate::problem::{Derivatives, Noise, Record, Space, length, median, subset};

/// Noise below this share of the values' spread in a neighbourhood misleads no step there.
pub(crate) const LOCALLY_NEGLIGIBLE: f64 = 3e-3;
/// Sums taken in another order may differ by this share.
pub(super) const ROUNDING: f64 = 1e-12;
/// A value with no more significant digits than this may be a rounded reading.
const READING_DIGITS: usize = 5;
/// Readings, counts and entries of a table can agree by chance, so this many repeats of them must.
const COARSE_REPEATS: usize = 6;

/// What the repeats of a point say, among values that do not come with a standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Replicates {
    None,
    /// The repeats agree, but that could be chance.
    TooFew,
    Agree,
    /// The repeats disagree, with this pooled standard deviation.
    Disagree {
        sd: f64,
    },
}

impl Replicates {
    fn of(space: &Space, records: &[Record]) -> Self {
        let mut sorted: Vec<&Record> =
            records.iter().filter(|record| record.noise.is_none()).collect();
        sort_by(&mut sorted, |a, b| a.x.partial_cmp(&b.x).unwrap_or(Ordering::Equal));
        let repeats: Vec<&[&Record]> =
            sorted.windows(2).filter(|pair| pair[0].x == pair[1].x).collect();
        if repeats.is_empty() {
            return Self::None;
        }
        let gap = |pair: &&[&Record]| pair[0].value - pair[1].value;
        if repeats.iter().any(|pair| gap(pair).abs() > ROUNDING * pair[0].value.abs()) {
            let gaps: Vec<f64> = repeats.iter().map(gap).collect();
            return Self::Disagree { sd: length(&gaps) / (2.0 * gaps.len() as f64).sqrt() };
        }
        let is_settled = if repeats.len() < COARSE_REPEATS {
            repeats.iter().any(|pair| one_repeat_settles(space, records, pair[0]))
        } else {
            // Where a chance is near 0 or 1, any number of repeats agree.
            records.iter().any(|record| record.value.abs() != 0.0 && record.value.abs() != 1.0)
        };
        if is_settled && sorted.len() == records.len() { Self::Agree } else { Self::TooFew }
    }
}

impl Quality {
    /// The quality of `records` in the whole `space`, whose noise was `declared`.
    ///
    /// A standard error of 0 is what a few equal readings give, so it is replaced in `records` by
    /// the typical one of the others. If all trials tell 0 and nothing disagrees, values are exact.
    pub(super) fn new(
        space: &Space,
        records: &mut [Record],
        declared: Noise,
        derivatives: Derivatives,
    ) -> Self {
        let is_told_exact =
            !records.is_empty() && records.iter().all(|record| record.noise == Some(0.0));
        let told = records.iter().filter_map(|record| record.noise);
        let typical = median(told.filter(|&sd| sd > 0.0)).filter(|_| declared != Noise::Exact);
        for record in records.iter_mut().filter(|record| record.noise == Some(0.0)) {
            record.noise = typical;
        }
        let replicates = match Replicates::of(space, records) {
            Replicates::None | Replicates::TooFew if is_told_exact => Replicates::Agree,
            found => found,
        };
        // No exact model could explain repeats that disagree.
        let noise = match (declared, replicates) {
            (Noise::Exact, Replicates::Disagree { .. }) => Noise::Learned,
            _ => declared,
        };
        Self { noise, replicates, derivatives }
    }

    /// Whether the outcome was declared exact, or its repeats have shown it to be.
    pub(crate) fn is_known_exact(&self) -> bool {
        match self.noise {
            Noise::Exact => true,
            Noise::Learned => self.replicates == Replicates::Agree,
            Noise::Known(_) | Noise::Varying => false,
        }
    }
}

/// Whether a repeat could not give this record's value again by chance. A value that another point
/// has too is a count or a penalty, and a finite space may be a table of a few runs for each point.
pub(super) fn one_repeat_settles(whole: &Space, records: &[Record], record: &Record) -> bool {
    let is_shared = |other: &Record| other.value == record.value && other.x != record.x;
    let is_reading =
        format!("{:.*e}", READING_DIGITS - 1, record.value).parse() == Ok(record.value);
    record.noise.is_none() && !is_reading && !whole.is_finite() && !records.iter().any(is_shared)
}

/// Whether noise is too small to mislead a step from `centre`.
pub(crate) fn is_locally_noise_free(space: &Space, series: Series<'_>, centre: &Record) -> bool {
    let quality = series.quality;
    if quality.is_known_exact() && centre.noise.is_none() {
        return true;
    }
    if space.has_gradient(centre) {
        return gradients::look_exact(space, series, centre);
    }
    let sd = match (centre.noise, quality.noise, quality.replicates) {
        (Some(sd), ..) | (_, Noise::Known(sd), _) | (.., Replicates::Disagree { sd }) => sd,
        _ => return false,
    };
    let near = subset::nearest(series.records, &centre.x, space.dimension());
    let spread = near.iter().map(|record| (record.value - centre.value).abs()).fold(0.0, f64::max);
    sd < LOCALLY_NEGLIGIBLE * spread
}
