//! Results that the others contradict, such as a slipped decimal point.
//!
//! They are admitted greedily, by their leave-one-out residuals (after Ament et al. 2024).

use slopewise_gp_core::Belief;
use slopewise_numerics::vector::square_distance;

use super::fit::{Fitted, Training};
use super::observations::{self, NoiseLayout};
use super::recipe::{NOISY_REGION, Recipe};
use super::warp::SKEWED;
use crate::problem::{Error, Record, ends, median};

/// Fewer trials cannot outvote one.
const LEAST_TRIALS: usize = 10;
/// More than one in this many, or than [`MOST_OUTLIERS`], are a tail of the function and no slips.
const TRIALS_FOR_EACH: usize = 12;
const MOST_OUTLIERS: usize = 4;
/// An outlier inflates the noise of a fit that holds it, so this many standard deviations raise suspicion.
const SUSPICIOUS: f64 = 3.0;
/// And this many, in a fit without it, settle the matter.
const DECISIVE: f64 = 5.0;
/// A residual below this share of the other values' range is the model's misfit.
const GROSS: f64 = 0.2;
/// A good result this many times that range beyond its prediction may be the first hit on a needle.
const NEEDLE: f64 = 3.0;
/// A trial this near on each axis, in the mean square, can confirm another.
const CONFIRMING_RADIUS: f64 = 0.03;

#[derive(Clone)]
pub(crate) struct Outlier {
    pub(crate) record: Record,
    /// What the other trials predict for it.
    pub(crate) expected: f64,
}

impl Outlier {
    /// Whether the nearest other trial is close by, and sides with it.
    pub(super) fn is_confirmed(&self, records: &[Record]) -> bool {
        let Record { trial, x, value, .. } = &self.record;
        let others = records.iter().filter(|other| other.trial != *trial);
        let nearest = others
            .map(|other| (square_distance(&other.x, x), other.value))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.is_some_and(|(square, other)| {
            square <= CONFIRMING_RADIUS.powi(2) * x.len() as f64
                && (other - value).abs() < (other - self.expected).abs()
        })
    }

    /// Whether it is a prediction of this `sd` with its decimal point or its sign slipped, or a
    /// code such as −999.
    fn looks_like_a_slip(&self, sd: f64) -> bool {
        let value = self.record.value;
        let fits = |factor: &f64| (factor * value - self.expected).abs() < SUSPICIOUS * sd;
        let is_slipped = self.expected.abs() > SUSPICIOUS * sd
            && [1e-3, 1e-2, 0.1, -1.0, 10.0, 1e2, 1e3].iter().any(fits);
        is_slipped || (2..10).any(|nines| value.abs() == 10f64.powi(nines) - 1.0)
    }
}

/// What `choose` makes of the records that are no outliers.
pub(super) fn choose_without(
    recipe: &Recipe,
    training: &Training,
    choose: impl Fn(&[Record]) -> Result<Fitted, Error>,
) -> Result<Fitted, Error> {
    let Training { records, layout, .. } = training;
    let mut kept = records.to_vec();
    let mut choice = choose(&kept)?;
    let mut outliers = Vec::new();
    let most = if records.len() < LEAST_TRIALS {
        0
    } else {
        (records.len() / TRIALS_FOR_EACH).clamp(1, MOST_OUTLIERS)
    };
    while outliers.len() < most {
        let Some(index) = most_surprising(&kept, &choice, layout)? else { break };
        let mut rest = kept.clone();
        let record = rest.remove(index);
        let without = choose(&rest)?;
        let Some(outlier) = judged(recipe, training, record, &rest, &without, layout)? else {
            break;
        };
        outliers.push(outlier);
        kept = rest;
        choice = without;
    }
    Ok(Fitted { outliers, ..choice })
}

/// The records without their derivatives, which a slip of the value says nothing about.
fn values_of(records: &[Record]) -> Vec<Record> {
    records.iter().map(Record::value_alone).collect()
}

fn range_of<'a>(records: impl IntoIterator<Item = &'a Record>) -> f64 {
    let (low, high) = ends(records.into_iter().map(|record| record.value));
    high - low
}

fn has_heavy_tail(records: &[Record]) -> bool {
    let values = || records.iter().map(|record| record.value);
    let (low, high) = ends(values());
    median(values()).is_some_and(|median| median - low < SKEWED * (high - low))
}

/// The index of the record with the greatest leave-one-out score, if it is suspicious.
fn most_surprising(
    records: &[Record],
    choice: &Fitted,
    layout: &NoiseLayout,
) -> Result<Option<usize>, Error> {
    let warp = &choice.best.warp;
    let (values, _) =
        observations::observations(&values_of(records), records[0].x.len(), warp, layout)?;
    let beliefs = choice.best.model.condition(&values)?.leave_one_out()?;
    let score =
        |index: usize| (values.values()[index] - beliefs[index].mean).abs() / beliefs[index].sd();
    let Some(index) = (0..records.len()).max_by(|&a, &b| score(a).total_cmp(&score(b))) else {
        return Ok(None);
    };
    let residual = records[index].value - warp.invert(beliefs[index].mean);
    let range = range_of(records[..index].iter().chain(&records[index + 1..]));
    Ok((score(index) > SUSPICIOUS && residual.abs() > GROSS * range).then_some(index))
}

/// `record` as an outlier, if the model of the `rest` rules it out.
fn judged(
    recipe: &Recipe,
    training: &Training,
    record: Record,
    rest: &[Record],
    without: &Fitted,
    layout: &NoiseLayout,
) -> Result<Option<Outlier>, Error> {
    let warp = &without.best.warp;
    let model = &without.best.model;
    let (values, _) = observations::observations(&values_of(rest), record.x.len(), warp, layout)?;
    let belief = model.condition(&values)?.predict(&record.x)?;
    let expected = warp.invert(belief.mean);
    let slope = warp.slope(expected);
    let reference = if warp.warps_noise { slope } else { warp.slope_at_best() };
    let noise =
        model.noise_variance(&layout.of_value(&record.x, record.noise, slope, reference))?;
    let reading = Belief::new(belief.mean, belief.variance + noise);
    let residual = record.value - expected;
    let is_ruled_out = (warp.apply(record.value) - reading.mean).abs() > DECISIVE * reading.sd();

    let outlier = Outlier { record, expected };
    let range = range_of(rest);
    // A good surprise may be a discovery, so it is only doubted where it can be measured again.
    // Where the others have a heavy tail of poor values, one more is a cliff and no slip.
    // A wide search lives on surprises, and a model that was fitted to slopes is too sure of values.
    // Exact values have no freak results, though one may still be copied wrongly.
    let has_slopes = rest.iter().any(|record| record.rows() > 1);
    let may_be_doubted =
        if recipe.name == NOISY_REGION.name || has_slopes || training.is_known_exact {
            false
        } else if residual < 0.0 {
            training.repeats && -residual < NEEDLE * range
        } else {
            !has_heavy_tail(rest)
        };
    let is_outlier = is_ruled_out
        && residual.abs() > GROSS * range
        && !outlier.is_confirmed(rest)
        && (may_be_doubted || outlier.looks_like_a_slip(reading.sd() / slope));
    Ok(is_outlier.then_some(outlier))
}

/// Whether one of `outliers` is this trial's.
pub(super) fn names(outliers: &[Outlier], record: &Record) -> bool {
    outliers.iter().any(|outlier| outlier.record.trial == record.trial)
}
