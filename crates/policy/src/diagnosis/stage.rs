//! Where the search stands: the signs that the schedule reads.

use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::square_distance;

use super::basin::{Basin, Information};
use super::noise::is_locally_noise_free;
use super::seam::HalfTurn;
use super::start::{LOCAL_RESULTS, has_few_results};
use super::{View, repeats, surprises};
use crate::problem::{Method, Noise, Phase, Record, Space};

/// A local model of noisy values needs this many results.
const NOISY_LOCAL_RESULTS: usize = 10;
/// Where local steps alone would do poorly, one turn in this many is global.
const ALTERNATING: usize = 2;
/// In many dimensions without gradients, one turn in this many is global.
const SELDOM: usize = 8;

/// With noisy values, the region's radius as a root mean square over the axes. A smaller one would
/// see only noise.
const NOISY_RADIUS: f64 = 0.15;
/// With noisy gradients, the radius from which the region shrinks.
const NOISY_GRADIENT_RADIUS: f64 = 0.1;
/// A descent on noisy gradients is where this many of its newest trials are.
pub(crate) const RECENT: usize = 5;

/// Something that holds of a study at one ask. `docs/policy.md` defines each for users.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sign {
    /// All that is left of the budget was set aside to run the answer at full fidelity.
    BudgetEnds,
    /// A result that has been run once is far better than all others.
    StandsOut,
    /// Nobody has said whether values are exact, and one repeat would show it.
    NoiseUnknown,
    /// In a finite space, one of the best points may only have been lucky.
    LeadUntested,
    FewResults,
    EnoughResults,

    LowDimensional,
    HighDimensional,

    /// The goal is the minimum of one function.
    Minimum,
    /// The goal is a front, sought by the knowledge gradient of weighted sums.
    FrontByKg,
    /// The goal is any other front, or a value to match.
    Front,
    /// The method values a trial only for what it teaches.
    MethodOnlyLearns,
    /// The trial settles values that the rest of its batch must share.
    LeadsBatch,
    /// Among several conditions, a trial has crashed under one that the answer must run under.
    CrashesUnderConditions,

    /// There is a place to refine, and it is not the whole space's turn.
    LocalTurn,
    /// Some parameters are held at values that no eligible trial has.
    EmptySlice,
    /// There are too few results for a local model.
    FewNeighbours,
    ExactGradients,
    ExactValues,
    NoisyGradients,
    NoisyValues,
    /// A trial measures its setting under one condition or fidelity of several.
    SeveralConditions,
}

/// What is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Ask {
    /// How many trials.
    pub(crate) count: usize,
    /// Whether the trial settles values that the rest of its batch must share. A local step in few
    /// dimensions would spend that batch on values that have as good as been tried, and so would a
    /// repeat. Only the repeats that settle exactness or a surprise are worth that.
    pub(crate) leads_batch: bool,
    pub(crate) phase: Phase,
}

impl Ask {
    /// An ask for `count` trials of the search.
    pub(crate) fn of(count: usize) -> Self {
        Self { count, leads_batch: false, phase: Phase::Search }
    }
}

/// The signs of one ask, and the points that they refer to.
pub(crate) struct Stage {
    pub(crate) signs: Vec<Sign>,
    /// The point to run again, for [`Sign::NoiseUnknown`] or [`Sign::LeadUntested`].
    pub(crate) repeat: Option<Vec<f64>>,
    /// The coordinates in which local steps are taken.
    pub(crate) half_turn: HalfTurn,
    /// Where a local step starts, in those coordinates. An empty slice has no such trial.
    pub(crate) focus: Option<Focus>,
}

/// The trial that a local step starts from, and how far it may go.
pub(crate) struct Focus {
    pub(crate) centre: Record,
    pub(crate) radius: f64,
}

/// The trials that are left to choose after any repeat.
#[derive(Clone, Copy)]
struct Turn {
    /// How many trials come before them.
    first: usize,
    count: usize,
    /// How many trials will be running at once, pending ones included.
    at_once: usize,
}

impl Stage {
    pub(crate) fn new(view: View<'_>, ask: Ask) -> Self {
        let is_high_dimensional = view.space.is_high_dimensional();
        let takes_local_steps =
            view.takes_local_steps() && (is_high_dimensional || !ask.leads_batch);
        let mut stage = Self {
            signs: vec![if is_high_dimensional {
                Sign::HighDimensional
            } else {
                Sign::LowDimensional
            }],
            repeat: None,
            half_turn: HalfTurn::away_from_the_best(view),
            focus: None,
        };
        stage.signs.extend((ask.phase != Phase::Search).then_some(Sign::BudgetEnds));
        if ask.phase == Phase::Over {
            return stage;
        }
        stage.signs.extend(has_a_result_that_stands_out(view).then_some(Sign::StandsOut));
        if view.diagnosis.allows_repeats
            && let Some((sign, record)) = due_repeat(view, ask, takes_local_steps)
        {
            stage.signs.push(sign);
            stage.repeat = Some(record.x.clone());
        }
        let repeats = usize::from(stage.repeat.is_some());
        let turn = Turn {
            first: view.data.count() + repeats,
            count: ask.count - repeats,
            at_once: ask.count + view.data.pending.len(),
        };
        if turn.count == 0 {
            return stage;
        }
        if view.all_series().all(|of| has_few_results(view, of, turn.first, takes_local_steps)) {
            stage.signs.push(Sign::FewResults);
            return stage;
        }
        stage.signs.push(Sign::EnoughResults);
        stage.signs.extend(goal_signs(view, ask));
        let local = if takes_local_steps {
            let data = stage.half_turn.of(view.data);
            local(View { data: &data, ..view }, turn)
        } else {
            under_conditions(view, turn).filter(|_| !ask.leads_batch)
        };
        if let Some(Local { sign, focus, is_due }) = local {
            stage.signs.push(sign);
            stage.signs.extend(is_due.then_some(Sign::LocalTurn));
            stage.focus = focus;
        }
        stage
    }
}

/// Whether some result should be checked before any step builds on it. One that was declared exact
/// cannot be.
fn has_a_result_that_stands_out(view: View<'_>) -> bool {
    view.all_series().filter(|series| series.quality.noise != Noise::Exact).any(|series| {
        let most = surprises::most_among(series.records.len());
        let suspects = surprises::standing_out(series.records, most);
        suspects.iter().any(|record| view.data.runs_at(&record.x) == 1)
    })
}

/// The trial that should be run again, and why.
fn due_repeat(view: View<'_>, ask: Ask, takes_local_steps: bool) -> Option<(Sign, &Record)> {
    let definition = view.definition;
    let is_past_design =
        |series| !has_few_results(view, series, view.data.count(), takes_local_steps);
    // In many dimensions the answer decides how large the design is.
    let cannot_wait = view.space.is_high_dimensional()
        && definition.is_automatic()
        && definition.seeks_a_minimum();
    let unsettled = view.all_series().find_map(|series| {
        repeats::to_settle_exactness(view, series).filter(|_| cannot_wait || is_past_design(series))
    });
    if let Some(record) = unsettled {
        return Some((Sign::NoiseUnknown, record));
    }
    let untested = repeats::to_test_a_lead(view, ask.count)
        .filter(|_| !ask.leads_batch && is_past_design(view.series(0)));
    untested.map(|record| (Sign::LeadUntested, record))
}

/// The signs of what is sought, and by which method.
fn goal_signs(view: View<'_>, ask: Ask) -> Vec<Sign> {
    let definition = view.definition;
    let is_single = view.space.conditions.is_single();
    if !definition.seeks_a_minimum() {
        // A miss is not linear, so a match has no weighted sum.
        let is_by_kg = !definition.has_a_match() && (!is_single || definition.method == Method::Kg);
        return vec![if is_by_kg { Sign::FrontByKg } else { Sign::Front }];
    }
    let mut signs = vec![Sign::Minimum];
    if definition.method.only_learns() && definition.strategy.is_none() {
        signs.push(Sign::MethodOnlyLearns);
    }
    let conditions = &view.space.conditions;
    let counts =
        |x: &[f64]| conditions.fidelity.as_ref().is_none_or(|fidelity| fidelity.is_full(x));
    let has_crashed =
        view.data.failed.iter().any(|failure| !failure.is_screened_out && counts(&failure.x));
    if has_crashed && !is_single && definition.learn_failures && definition.strategy.is_none() {
        signs.push(Sign::CrashesUnderConditions);
    }
    if ask.leads_batch && definition.is_automatic() && is_single {
        signs.push(Sign::LeadsBatch);
    }
    signs
}

/// What a local step would go by, where it would start, and whether its turn has come.
struct Local {
    sign: Sign,
    focus: Option<Focus>,
    is_due: bool,
}

/// The local step of a search for a minimum, if there is a place to refine.
fn local(view: View<'_>, turn: Turn) -> Option<Local> {
    let space = view.space;
    let series = view.series(0);
    if space.is_high_dimensional() {
        match space.best(series.records) {
            None if space.is_sliced() => {
                let is_due = !is_global_turn(space, turn, Information::Values);
                return Some(Local { sign: Sign::EmptySlice, focus: None, is_due });
            }
            Some(best) if !is_locally_noise_free(space, series, best) => {
                return with_noise(space, series.records, best);
            }
            _ => {}
        }
    }
    let basin = Basin::open(view, turn.at_once)?;
    let has_few = space.is_high_dimensional() && series.records.len() < LOCAL_RESULTS;
    let sign = match basin.information {
        Information::Gradients => Sign::ExactGradients,
        Information::Values if has_few => Sign::FewNeighbours,
        Information::Values => Sign::ExactValues,
    };
    // A step that gained is followed up at once.
    let is_due = basin.just_gained(series.records, turn.count)
        || !is_global_turn(space, turn, basin.information);
    let focus = Focus { centre: basin.leader.clone(), radius: basin.radius(view, turn.at_once) };
    Some(Local { sign, focus: Some(focus), is_due })
}

/// The local step of a search for the minimum of an average, or at full fidelity. Only a model can
/// say which setting is the best there, so it has no focus.
fn under_conditions(view: View<'_>, turn: Turn) -> Option<Local> {
    let View { definition, space, .. } = view;
    let is_ours = definition.is_automatic() && definition.kernel.is_none();
    // A pool has no neighbourhoods.
    let applies = is_ours
        && definition.seeks_a_minimum()
        && !space.conditions.is_single()
        && !space.domain.has_pool();
    let is_due = !is_global_turn(space, turn, Information::Values);
    applies.then_some(Local { sign: Sign::SeveralConditions, focus: None, is_due })
}

/// Whether it is the whole space's turn. In few dimensions the two kinds of step alternate, and so
/// they do where local steps cannot change the ingredients. Otherwise a descent on gradients runs
/// to its end, unless it holds axes that only a global step can move.
fn is_global_turn(space: &Space, turn: Turn, information: Information) -> bool {
    let number = turn.first / turn.count;
    let alternates = !space.is_high_dimensional() || space.domain.is_sparse();
    match information {
        _ if alternates => number.is_multiple_of(ALTERNATING),
        Information::Gradients => {
            space.real_axes().len() < space.dimension() && number.is_multiple_of(ALTERNATING)
        }
        Information::Values => number > 0 && number.is_multiple_of(SELDOM),
    }
}

/// The local step in many dimensions where noise hides small gains, so that they cannot steer the
/// radius. It has no global turns.
fn with_noise(space: &Space, records: &[Record], best: &Record) -> Option<Local> {
    let diagonal = (space.dimension() as f64).sqrt();
    let good = good_region(space, records)?;
    let (sign, centre, radius) = if !space.has_gradient(best) && records.len() < NOISY_LOCAL_RESULTS
    {
        (Sign::FewNeighbours, best, NOISY_RADIUS * diagonal)
    } else if good.partials.len() == space.dimension() {
        (Sign::NoisyGradients, good, NOISY_GRADIENT_RADIUS * diagonal * shrinkage(records))
    } else {
        (Sign::NoisyValues, good, NOISY_RADIUS * diagonal)
    };
    Some(Local { sign, focus: Some(Focus { centre: centre.clone(), radius }), is_due: true })
}

/// The factor by which steps have shrunk: one over the root of the number that ended uphill, after
/// Kesten (1958).
fn shrinkage(records: &[Record]) -> f64 {
    /// After this many steps that ended uphill, the radius has fallen by √2.
    const OVERSHOOTS: f64 = 3.0;
    let ends_uphill = |pair: &&[Record]| {
        let rise = |&(axis, partial): &(usize, f64)| partial * (pair[1].x[axis] - pair[0].x[axis]);
        pair[1].partials.iter().map(rise).sum::<f64>() > 0.0
    };
    let overshoots = records.windows(2).filter(ends_uphill).count();
    (1.0 + overshoots as f64 / OVERSHOOTS).sqrt().recip()
}

/// The medoid of a noisy study's good trials, since the very best is mostly luck. They are the best
/// tenth, or with gradients, which lead better than values do, the newest few.
pub(crate) fn good_region<'a>(space: &Space, records: &'a [Record]) -> Option<&'a Record> {
    /// Finding the medoid costs the square of the number of good trials.
    const MOST_GOOD: usize = 30;
    let mut good: Vec<&Record> =
        records.iter().filter(|record| space.is_eligible(record)).collect();
    if space.has_gradient(good.last()?) {
        good.drain(..good.len().saturating_sub(RECENT));
    } else {
        sort_by(&mut good, |a, b| a.value.total_cmp(&b.value));
        good.truncate(good.len().div_ceil(10).min(MOST_GOOD));
    }
    let remoteness =
        |a: &Record| good.iter().map(|b| square_distance(&a.x, &b.x).sqrt()).sum::<f64>();
    good.iter().copied().min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)))
}
