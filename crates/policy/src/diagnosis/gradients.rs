//! Checks of derivatives against values.
//!
//! Over a step, the trapezoid rule on the slopes at its ends gives the change in value to third
//! order. Its error is thus far less than the change in slope, which is of second order.

use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::{difference, dot, square_distance};

use super::{Quality, Series};
use crate::problem::{Error, Noise, Record, Space, ends, median, subset};

/// This many of the first trials and as many of the newest are compared, which bounds the cost.
const COMPARED: usize = 40;
/// The log of a Bayes factor of about 150.
const DECISIVE: f64 = 5.0;
/// A change below this share of the values' range may be lost to rounding or to a solver's tolerance.
const LEAST_CHANGE: f64 = 1e-4;
/// Fewer steps can be fitted by chance.
const LEAST_STEPS: usize = 5;
/// A factor between this and its inverse is within what curvature can feign.
const LEAST_WRONG_FACTOR: f64 = 1.8;
/// A correction must bring the rule within this share of most steps' changes.
const FITS: f64 = 0.25;
/// A correction must make the steps' errors smaller by this log on average. Over many steps,
/// chance adds up.
const LEAST_MEAN_GAIN: f64 = 0.3;

/// The shortest few steps among this many trials vote on whether gradients are exact.
const VOTING_TRIALS: usize = 12;
const VOTING_STEPS: usize = 5;
/// A step is smooth if the trapezoid rule errs by less than these shares of the change in slope
/// and in value. On a convex function the first is never above a half.
const SMOOTH_BEND: f64 = 0.25;
const SMOOTH_CHANGE: f64 = 0.02;

/// The log evidence for some records, under a model of the whole space. Diagnosis fits no model
/// itself, and is given this for the one question that needs one.
pub(crate) type Evidence<'a> = &'a dyn Fn(Series<'_>) -> Result<f64, Error>;

/// The way from one trial to another.
struct Step<'a> {
    from: &'a Record,
    to: &'a Record,
    square_length: f64,
    /// The change in value.
    change: f64,
    /// The change that the trapezoid rule gives.
    predicted: f64,
    /// The size of the change in slope, times the length.
    bend: f64,
}

impl<'a> Step<'a> {
    fn new(from: &'a Record, to: &'a Record) -> Self {
        let step = difference(&to.x, &from.x);
        let before = rise(from, &step);
        let after = rise(to, &step);
        Self {
            from,
            to,
            square_length: dot(&step, &step),
            change: to.value - from.value,
            predicted: 0.5 * (before + after),
            bend: (after - before).abs(),
        }
    }

    fn error(&self) -> f64 {
        self.change - self.predicted
    }

    /// Each axis's term of the rule, if both ends have the partial of every axis that moves.
    fn terms(&self) -> Option<Vec<f64>> {
        let step = difference(&self.to.x, &self.from.x);
        let mut terms = vec![0.0; step.len()];
        let mut ends = vec![0; step.len()];
        for &(axis, partial) in self.from.partials.iter().chain(&self.to.partials) {
            terms[axis] += 0.5 * partial * step[axis];
            ends[axis] += 1;
        }
        step.iter().zip(ends).all(|(&step, ends)| step == 0.0 || ends == 2).then_some(terms)
    }

    /// The error that a smooth function and rounding can account for.
    fn slack(&self) -> f64 {
        0.05 * self.bend
            + 0.01 * self.change.abs()
            + 1e-11 * self.from.value.abs()
            + f64::MIN_POSITIVE
    }
}

/// How far the value would rise over `step`, by the slopes that `record` has.
fn rise(record: &Record, step: &[f64]) -> f64 {
    match &record.slope {
        Some((along, slope)) if record.partials.is_empty() => slope * dot(along, step),
        _ => record.partials.iter().map(|&(axis, partial)| partial * step[axis]).sum(),
    }
}

/// What is wrong with an objective's derivatives.
pub(super) enum Fault {
    /// One partial would fit if it were multiplied by `factor`.
    Partial {
        axis: usize,
        factor: f64,
    },
    All,
}

/// What is wrong with the derivatives, if anything is shown to be.
pub(super) fn fault(
    space: &Space,
    series: Series<'_>,
    evidence: Evidence<'_>,
) -> Result<Option<Fault>, Error> {
    let steps = short_steps(series.records);
    let whole: Vec<(&Step<'_>, Vec<f64>)> =
        steps.iter().filter_map(|step| Some((step, step.terms()?))).collect();
    if whole.len() >= LEAST_STEPS {
        let correction = |part: &dyn Fn(&[f64]) -> f64| {
            Correction::fit(
                &whole.iter().map(|(step, terms)| (*step, part(terms))).collect::<Vec<_>>(),
            )
        };
        let of_all = correction(&|terms| terms.iter().sum()).map(|all| (all.evidence, Fault::All));
        // With so many axes to choose from, one would fit by chance.
        let choices = (space.dimension() as f64).ln();
        let of_one = (0..space.dimension()).filter_map(|axis| {
            let Correction { factor, evidence } = correction(&|terms| terms[axis])?;
            Some((evidence - choices, Fault::Partial { axis, factor }))
        });
        let best = of_one.chain(of_all).max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, fault)) = best.filter(|(evidence, _)| *evidence > DECISIVE) {
            return Ok(Some(fault));
        }
        if series.quality.is_known_exact()
            && straight_steps_miss(whole.iter().map(|(step, _)| *step))
        {
            return Ok(Some(Fault::All));
        }
    }
    let agreement = |step: &Step<'_>| {
        let size = step.change.hypot(step.predicted).max(f64::MIN_POSITIVE);
        step.change / size * step.predicted / size
    };
    let mostly_disagree = steps.iter().map(agreement).sum::<f64>() < 0.0;
    // In many dimensions short steps drown in noise half of the time, and a fit is dear.
    let is_negated = mostly_disagree
        && !space.is_high_dimensional()
        && negated_slopes_fit_better(space, series, evidence)?;
    Ok(is_negated.then_some(Fault::All))
}

/// The steps from each compared trial to its two nearest, but for the last small steps of a descent.
fn short_steps(records: &[Record]) -> Vec<Step<'_>> {
    let mut sloped: Vec<&Record> = records
        .iter()
        .filter(|record| !record.partials.is_empty() || record.slope.is_some())
        .collect();
    if sloped.len() > 2 * COMPARED {
        sloped.drain(COMPARED..sloped.len() - COMPARED);
    }
    let mut pairs = Vec::new();
    for (i, record) in sloped.iter().enumerate() {
        let squares = sloped.iter().map(|other| square_distance(&record.x, &other.x));
        let mut others: Vec<(f64, usize)> =
            squares.zip(0..).filter(|other| other.0 > 0.0).collect();
        sort_by(&mut others, |a, b| a.0.total_cmp(&b.0));
        pairs.extend(others.iter().take(2).map(|&(_, j)| (i.min(j), i.max(j))));
    }
    pairs.sort_unstable();
    pairs.dedup();
    let (low, high) = ends(sloped.iter().map(|record| record.value));
    let least = LEAST_CHANGE * (high - low);
    let shows_something =
        |step: &Step<'_>| step.change != 0.0 && step.change.abs().max(step.predicted.abs()) > least;
    pairs
        .into_iter()
        .map(|(i, j)| Step::new(sloped[i], sloped[j]))
        .filter(shows_something)
        .collect()
}

/// A factor on one part of the rule's prediction.
struct Correction {
    factor: f64,
    /// The sum of the logs of how many times smaller it makes each step's error.
    evidence: f64,
}

impl Correction {
    /// The factor that suits the steps, each with its part, if it is far from 1 and makes the rule fit.
    fn fit(steps: &[(&Step<'_>, f64)]) -> Option<Self> {
        // The weighted median makes the sum of the errors least, each in units of its slack.
        let mut ratios: Vec<(f64, f64)> = steps
            .iter()
            .map(|(step, part)| (step.error() / part, part.abs() / step.slack()))
            .filter(|(ratio, weight)| ratio.is_finite() && weight.is_finite())
            .collect();
        sort_by(&mut ratios, |a, b| a.0.total_cmp(&b.0));
        let mut remaining = 0.5 * ratios.iter().map(|(_, weight)| weight).sum::<f64>();
        let (excess, _) = ratios.into_iter().find(|(_, weight)| {
            remaining -= weight;
            remaining <= 0.0
        })?;
        let factor = 1.0 + excess;
        let corrected = |(step, part): &(&Step<'_>, f64)| (step.error() - excess * part).abs();
        let misfit = median(
            steps.iter().map(|entry| corrected(entry) / (entry.0.change.abs() + entry.0.slack())),
        )?;
        let gains = steps.iter().map(|entry| {
            ((entry.0.error().abs() + entry.0.slack()) / (corrected(entry) + entry.0.slack())).ln()
        });
        // The factor was picked to fit one step exactly, so the best step is no evidence.
        let evidence = gains.clone().sum::<f64>() - gains.fold(0.0, f64::max);
        let is_wrong = !(1.0 / LEAST_WRONG_FACTOR..LEAST_WRONG_FACTOR).contains(&factor);
        (is_wrong && misfit < FITS && evidence > LEAST_MEAN_GAIN * steps.len() as f64)
            .then_some(Self { factor, evidence })
    }
}

/// Whether the rule misses on nearly all steps so short that the slope hardly changes, as it does
/// when several partials are wrong.
fn straight_steps_miss<'a>(steps: impl Iterator<Item = &'a Step<'a>>) -> bool {
    let is_straight = |step: &&Step<'_>| {
        step.bend < 0.05 * step.predicted.abs()
            && step.predicted.abs() > 1e-9 * step.from.value.abs()
    };
    let misses: Vec<bool> = steps
        .filter(is_straight)
        .map(|step| step.error().abs() > FITS * step.predicted.abs())
        .collect();
    misses.len() >= LEAST_STEPS
        && 5 * misses.iter().filter(|&&miss| miss).count() >= 4 * misses.len()
}

/// Whether the data are far likelier with every slope's sign turned, allowing for noise both times.
/// This needs neither short steps nor whole gradients.
fn negated_slopes_fit_better(
    space: &Space,
    series: Series<'_>,
    evidence: Evidence<'_>,
) -> Result<bool, Error> {
    let told = subset::cloned(&subset::spread(space, &[], series.records, 2 * COMPARED));
    let mut negated = told.clone();
    for record in &mut negated {
        let partials = record.partials.iter_mut().map(|partial| &mut partial.1);
        for slope in partials.chain(record.slope.iter_mut().map(|slope| &mut slope.1)) {
            *slope = -*slope;
        }
    }
    let quality = &Quality { noise: Noise::Learned, ..series.quality.clone() };
    let of_negated = evidence(Series { records: &negated, quality })?;
    Ok(of_negated > evidence(Series { records: &told, quality })? + DECISIVE)
}

/// Whether `centre` has a gradient, and the values and gradients near it fit together as exact ones
/// do. They count as exact until shown not to be: noise does not shrink with the step, so a descent
/// that takes it for signal soon shows it.
pub(super) fn look_exact(space: &Space, series: Series<'_>, centre: &Record) -> bool {
    /// Values may be off by this share of all that has been gained since the first trial.
    const TOLERANCE: f64 = 1e-9;
    if !space.has_gradient(centre) || series.quality.noise == Noise::Exact {
        return space.has_gradient(centre);
    }
    let sloped = subset::with_gradients(space, series.records, centre);
    let near = subset::nearest(sloped, &centre.x, VOTING_TRIALS);
    let mut steps = Vec::new();
    for (index, to) in near.iter().enumerate() {
        steps.extend(near[..index].iter().map(|from| Step::new(from, to)));
    }
    sort_by(&mut steps, |a, b| a.square_length.total_cmp(&b.square_length));
    steps.truncate(VOTING_STEPS);
    let gained = (series.records[0].value - centre.value).abs();
    let rounding = TOLERANCE * gained + super::noise::ROUNDING * centre.value.abs();
    let is_rough = |step: &&Step<'_>| {
        step.error().abs() > SMOOTH_BEND * step.bend + SMOOTH_CHANGE * step.change.abs() + rounding
    };
    2 * steps.iter().filter(is_rough).count() <= steps.len().max(2)
}
