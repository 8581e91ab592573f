//! The one rule for results that the others contradict, such as a slipped decimal point.
//!
//! A *surprise* lies more than [`threshold`] standard deviations from what a model of the other
//! trials predicts, and no neighbour confirms it. Surprises are found greedily, by their
//! leave-one-out residuals (after Ament et al. 2024).

use slopewise_gp_core::{Belief, Posterior};

use super::fit::{Fitted, Training};
use super::observations::{NoiseLayout, observations};
use crate::diagnosis::surprises::{GROSS, is_confirmed, most_among, standing_out};
use crate::problem::{Error, Record, ends};

/// A surprise inflates the noise of a fit that holds it, so this many standard deviations there are
/// reason enough to fit without it.
const SUSPICIOUS: f64 = 3.0;
/// Fewer trials cannot outvote one, so a good surprise among them is only reported.
const OUTVOTING: usize = 10;

/// How many standard deviations from its prediction make a surprise, among `count` results.
///
/// Real residuals have tails about as heavy as Student's t with four degrees of freedom, so the
/// greatest of many grows as the fourth root of their number.
fn threshold(count: usize) -> f64 {
    const DEVIATIONS: f64 = 5.0;
    const UP_TO_TRIALS: f64 = 40.0;
    DEVIATIONS * (count as f64 / UP_TO_TRIALS).max(1.0).powf(0.25)
}

/// What is done about an outcome's surprises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Response {
    /// None are sought.
    Ignore,
    /// Good ones are believed, and reported. An exact function may do anything.
    Report,
    /// Poor ones are left out. Good ones could never be confirmed, so they are believed, and reported.
    LeaveOutPoor,
    /// All are left out, until they are confirmed.
    LeaveOut,
}

/// A result that the other trials contradict.
#[derive(Clone)]
pub(crate) struct Surprise {
    pub(crate) record: Record,
    /// What the other trials predict for it.
    pub(crate) expected: f64,
    pub(crate) is_left_out: bool,
}

impl Surprise {
    pub(crate) fn is_good(&self) -> bool {
        self.record.value < self.expected
    }
}

/// What `choose` makes of the training's records, without the surprises that are left out.
pub(super) fn choose_among(
    training: &Training,
    choose: impl Fn(&[Record]) -> Result<Fitted, Error>,
) -> Result<Fitted, Error> {
    let Training { records, layout, response, .. } = training;
    let mut fitted = choose(records)?;
    let most = match response {
        Response::Ignore => 0,
        // Early in an exact search, a leap is nothing to remark on.
        Response::Report if records.len() < OUTVOTING => 0,
        _ => most_among(records.len()),
    };
    let mut rest = records.clone();
    let mut surprises: Vec<Surprise> = Vec::new();
    while surprises.len() < most {
        let mut suspects = standing_out(&rest, most - surprises.len());
        let mut found = judged(&suspects, &rest, training, &choose)?;
        if found.is_none() && *response != Response::Report && records.len() >= OUTVOTING {
            let worst = least_predictable(&rest, &fitted, layout)?;
            suspects = worst.into_iter().filter(|record| suspects != [*record]).collect();
            found = judged(&suspects, &rest, training, &choose)?;
        }
        let Some((found, without)) = found else { break };
        let are_left_out = found.iter().all(|surprise| surprise.is_left_out);
        let are_all_suspects = found.len() == suspects.len();
        surprises.extend(found);
        if !are_left_out {
            break;
        }
        rest.retain(|record| !leave_out(&surprises, record));
        fitted = if are_all_suspects { without } else { choose(&rest)? };
    }
    Ok(Fitted { surprises, ..fitted })
}

/// Whether this trial's result is one of `surprises`, and is left out.
pub(super) fn leave_out(surprises: &[Surprise], record: &Record) -> bool {
    surprises.iter().any(|surprise| surprise.is_left_out && surprise.record.trial == record.trial)
}

/// The posterior of the values alone, since a slip of a value says nothing about its derivatives.
fn of_values(
    records: &[Record],
    fitted: &Fitted,
    layout: &NoiseLayout,
) -> Result<Posterior, Error> {
    let values: Vec<Record> = records.iter().map(Record::value_alone).collect();
    let (rows, _) = observations(&values, records[0].x.len(), &fitted.best.warp, layout)?;
    Ok(fitted.best.model.condition(&rows)?)
}

/// Each value's leave-one-out prediction, and its residual in standard deviations.
fn residuals(posterior: &Posterior) -> Result<Vec<(Belief, f64)>, Error> {
    let pairs = posterior.leave_one_out()?.into_iter().zip(posterior.observations().values());
    Ok(pairs.map(|(belief, value)| (belief, (value - belief.mean).abs() / belief.sd())).collect())
}

fn range_of<'a>(records: impl IntoIterator<Item = &'a Record>) -> f64 {
    let (low, high) = ends(records.into_iter().map(|record| record.value));
    high - low
}

/// The record with the greatest leave-one-out residual, if that is suspicious and unconfirmed.
fn least_predictable<'a>(
    records: &'a [Record],
    fitted: &Fitted,
    layout: &NoiseLayout,
) -> Result<Option<&'a Record>, Error> {
    let residuals = residuals(&of_values(records, fitted, layout)?)?;
    let worst = records.iter().zip(residuals).max_by(|a, b| a.1.1.total_cmp(&b.1.1));
    let Some((record, (belief, deviations))) = worst else { return Ok(None) };
    let miss = (record.value - fitted.best.warp.invert(belief.mean)).abs();
    let range = range_of(records.iter().filter(|other| other.trial != record.trial));
    let is_suspect =
        deviations > SUSPICIOUS && miss > GROSS * range && !is_confirmed(record, records);
    Ok(is_suspect.then_some(record))
}

/// Those of the `suspects` among `records` that are surprises, if any are, and the fit without all
/// of the suspects.
fn judged(
    suspects: &[&Record],
    records: &[Record],
    training: &Training,
    choose: impl Fn(&[Record]) -> Result<Fitted, Error>,
) -> Result<Option<(Vec<Surprise>, Fitted)>, Error> {
    if suspects.is_empty() {
        return Ok(None);
    }
    let Training { layout, response, .. } = training;
    let is_suspect =
        |record: &&Record| suspects.iter().any(|suspect| suspect.trial == record.trial);
    let others: Vec<Record> =
        records.iter().filter(|record| !is_suspect(record)).cloned().collect();
    let without = choose(&others)?;
    let posterior = of_values(&others, &without, layout)?;
    // A model that is too sure of the other trials is too sure of this one.
    let squares: f64 =
        residuals(&posterior)?.iter().map(|(_, deviations)| deviations.powi(2)).sum();
    let overconfidence = (squares / others.len() as f64).sqrt().max(1.0);
    let range = range_of(&others);
    let warp = &without.best.warp;
    let mut surprises = Vec::new();
    for &record in suspects {
        let belief = posterior.predict(&record.x)?;
        let expected = warp.invert(belief.mean);
        let slope = warp.slope(expected);
        let reference = if warp.warps_noise { slope } else { warp.slope_at_best() };
        let noise = layout.of_value(&record.x, record.noise, slope, reference);
        let sd = (belief.variance + without.best.model.noise_variance(&noise)?).sqrt();
        // Where the others are all alike, a model has no scale to judge by.
        let is_ruled_out = range == 0.0
            || (warp.continued(record.value) - belief.mean).abs()
                > threshold(records.len()) * overconfidence * sd;
        if is_ruled_out && (record.value - expected).abs() > GROSS * range {
            let is_left_out = match response {
                _ if training.records.len() < OUTVOTING => false,
                Response::Ignore | Response::Report => false,
                Response::LeaveOutPoor => record.value > expected,
                Response::LeaveOut => true,
            };
            surprises.push(Surprise { record: record.clone(), expected, is_left_out });
        }
    }
    Ok((!surprises.is_empty()).then_some((surprises, without)))
}
