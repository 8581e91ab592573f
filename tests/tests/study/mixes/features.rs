//! The features that are mixed. To add one, add a row to [`FEATURES`].

use slopewise::optimizers::Stream;
use slopewise::{Derivatives, Environment, Fidelity, Noise, Params, Range, Value};

use super::case::Case;
use super::random::{one_of, some_of, stream_for};
use super::rules::{Comparison, Expression, Rule};
use super::truth::{COST, FINEST_GRID, GRID, MEAN_WIND, RISK, WIND};
use super::variable::Variable;

pub(super) struct Feature {
    pub(super) name: &'static str,
    /// How often it is drawn, relative to the others.
    weight: f64,
    pub(super) add: fn(&mut Case, &mut Stream),
}

const fn feature(name: &'static str, add: fn(&mut Case, &mut Stream)) -> Feature {
    Feature { name, weight: 1.0, add }
}

/// A feature on which the policy's choice of step depends, and which is therefore drawn more often.
const fn frequent(name: &'static str, add: fn(&mut Case, &mut Stream)) -> Feature {
    Feature { name, weight: 3.0, add }
}

/// Every feature, in the order in which a case gets them: parameters come before what names them.
pub(super) const FEATURES: &[Feature] = &[
    feature("finite space", finite_space),
    feature("log scale", |case, stream| {
        case.add_parameter(&[Range::Log(1e-6, 0.1), Range::Log(2.0, 500.0)], stream);
    }),
    feature("integer", |case, stream| {
        let ranges = [Range::Integer(0, 2), Range::Integer(-10, 40), Range::LogInteger(1, 256)];
        case.add_parameter(&ranges, stream);
    }),
    feature("steps", |case, stream| {
        let listed = Range::Values(vec![0.5, 2.0, 3.0, 50.0]);
        let ranges = [Range::Stepped(0.0, 2.0, 0.125), Range::Stepped(5.0, 30.0, 4.0), listed];
        case.add_parameter(&ranges, stream);
    }),
    feature("choices", choices),
    feature("periodic", |case, stream| {
        let ranges = [Range::Real(-180.0, 180.0), Range::Stepped(0.0, 12.0, 1.5)];
        case.add_parameter(&ranges, stream).periodic = true;
    }),
    feature("high dimension", |case, stream| case.add_reals(10 + stream.below(15), stream)),
    feature("per_batch", per_batch),
    feature("when", conditions),
    feature("inequality", inequality),
    feature("equality", equality),
    feature("count", count),
    feature("pool", pool),
    feature("several objectives", |case, stream| {
        for _ in 0..one_of(&[1, 1, 2, 4], stream) {
            case.add_objective(stream);
        }
    }),
    feature("match", |case, stream| {
        let height = case.quantile(&case.objectives[0].name, 0.4, stream);
        case.objectives[0].matched = Some(height);
    }),
    feature("limits", |case, _| case.has_limits = true),
    feature("constraint", |case, stream| {
        let feasible_share = one_of(&[0.1, 0.4, 0.7], stream);
        case.max_cost = Some(case.quantile(COST, feasible_share, stream));
    }),
    feature("failures", |case, stream| case.max_risk = Some(case.quantile(RISK, 0.7, stream))),
    feature("environment", environment),
    feature("fidelity", fidelity),
    feature("max_cost", budget),
    frequent("noise", |case, stream| {
        case.noise = 0.005;
        let known = Noise::Known(case.noise * case.scale);
        case.declared_noise = one_of(&[Noise::Learn, Noise::Learn, Noise::Varying, known], stream);
    }),
    frequent("gradients", gradients),
    feature("batches", |case, stream| case.batch_size = 2 + stream.below(4)),
    feature("pending trials", |case, stream| case.pending = 1 + stream.below(3)),
    feature("fix", |case, _| case.fixes = true),
];

/// The names of a seed's two to five features: the first to finish in a race of exponential times.
pub(super) fn drawn(seed: u64) -> Vec<&'static str> {
    let time = |feature: &Feature| {
        let uniform = stream_for(seed, &format!("time of {}", feature.name)).uniform();
        -uniform.ln() / feature.weight
    };
    let mut features: Vec<&Feature> = FEATURES.iter().collect();
    features.sort_by(|first, second| time(first).total_cmp(&time(second)));
    let count = 2 + stream_for(seed, "number of features").below(4);
    features[..count].iter().map(|feature| feature.name).collect()
}

/// Makes the plain study's parameters so coarse that the search may run out of points.
fn finite_space(case: &mut Case, stream: &mut Stream) {
    for parameter in &mut case.parameters {
        parameter.range = Range::Integer(1, one_of(&[2, 3, 6], stream));
    }
}

fn choices(case: &mut Case, stream: &mut Stream) {
    let metals = ["tin", "zinc", "iron", "gold", "lead"].map(Value::from);
    let masses = vec![("mass".into(), vec![119.0, 65.0, 56.0])];
    let described = Range::described(metals[..3].into(), masses);
    let ranges = [Range::Choices(metals[..2].into()), Range::Choices(metals.into()), described];
    case.add_parameter(&ranges, stream);
}

/// Gives the case a second parameter, for a feature that relates one to another.
fn ensure_two_parameters(case: &mut Case, stream: &mut Stream) {
    if case.parameters.len() == 1 {
        let range = case.parameters[0].range.clone();
        case.add_parameter(&[range], stream);
    }
}

fn per_batch(case: &mut Case, stream: &mut Stream) {
    ensure_two_parameters(case, stream);
    let index = stream.below(case.parameters.len());
    case.parameters[index].per_batch = true;
    case.batch_size = 3;
}

fn conditions(case: &mut Case, stream: &mut Stream) {
    ensure_two_parameters(case, stream);
    for child in some_of(1..case.parameters.len(), 1 + stream.below(3), stream) {
        let parent = &case.parameters[stream.below(child)];
        case.parameters[child].when = Some(Comparison::draw(parent, stream));
    }
}

/// Two or three numeric parameters, each with its greatest level.
fn terms(case: &mut Case, stream: &mut Stream) -> Vec<(String, f64)> {
    let term = |parameter: &Variable| {
        Some((parameter.name.clone(), parameter.levels().last()?.as_real()?))
    };
    some_of(case.parameters.iter().filter_map(term), 2 + stream.below(2), stream)
}

fn inequality(case: &mut Case, stream: &mut Stream) {
    /// Room beyond the anchor, so that the rule leaves more than a corner.
    const SLACK: f64 = 0.125;
    let terms = terms(case, stream);
    let left =
        if stream.below(2) == 0 { Expression::Sum(terms) } else { Expression::Product(terms) };
    let right = left.at(&case.anchor()).unwrap_or(1.0) + SLACK;
    case.rules.push(Rule::AtMost(left, right));
}

fn equality(case: &mut Case, stream: &mut Stream) {
    let terms = terms(case, stream);
    let greatest = terms.iter().map(|(_, level)| level).sum();
    let left = Expression::Sum(terms.into_iter().map(|(name, _)| (name, 1.0)).collect());
    let right = left.at(&case.anchor()).unwrap_or(greatest);
    case.rules.push(Rule::Equals(left, right));
}

fn count(case: &mut Case, stream: &mut Stream) {
    let counted = some_of(&case.parameters, 4, stream);
    let parts = counted.into_iter().map(|parameter| Comparison::draw(parameter, stream));
    let left = Expression::Count(parts.collect());
    let right = left.at(&case.anchor()).unwrap();
    case.rules.push(Rule::AtMost(left, right));
}

/// A pool whose rows may repeat or break the rules, as a real sheet's do.
fn pool(case: &mut Case, stream: &mut Stream) {
    let size = one_of(&[10, 50, 300], stream);
    let rows = (0..size).map(|_| case.draw(&Params::new(), stream));
    case.pool = Some(std::iter::once(case.anchor()).chain(rows).collect());
}

/// Leaves only four trials to the model, for a feature whose steps take a hundred times as long.
fn shorten(case: &mut Case) {
    case.trials = 12;
    case.set(|builder| builder.initial_trials(8));
}

fn environment(case: &mut Case, stream: &mut Stream) {
    let levels = [MEAN_WIND - 2.0, MEAN_WIND, MEAN_WIND + 1.0];
    let cases = [MEAN_WIND - 1.0, MEAN_WIND + 1.0];
    let [low, high] = cases;
    let kinds = [
        (Environment::values(levels, [0.25, 0.25, 0.5]), Range::Values(levels.into())),
        (Environment::choices(cases), Range::Choices(cases.map(Value::from).into())),
        (Environment::uniform(low..=high), Range::Real(low, high)),
        // Trials stay within three standard deviations.
        (Environment::normal(MEAN_WIND, 0.5), Range::Real(MEAN_WIND - 1.5, MEAN_WIND + 1.5)),
    ];
    let (distribution, range) = one_of(&kinds, stream);
    case.context.push(Variable::new(WIND, range));
    case.set(move |builder| builder.environment(WIND, distribution.clone()));
    shorten(case);
}

fn fidelity(case: &mut Case, stream: &mut Stream) {
    let grids = [2.0, 4.0, FINEST_GRID];
    let costs = [1.0, 4.0, 16.0];
    let kinds = [
        (Fidelity::values(grids, FINEST_GRID, costs), Range::Values(grids.into())),
        (
            Fidelity::choices(grids, FINEST_GRID, costs),
            Range::Choices(grids.map(Value::from).into()),
        ),
        (
            Fidelity::continuous(2.0..=FINEST_GRID, FINEST_GRID, [1.0, 16.0]),
            Range::Real(2.0, FINEST_GRID),
        ),
    ];
    let (fidelity, range) = one_of(&kinds, stream);
    case.context.push(Variable::new(GRID, range));
    case.set(move |builder| builder.fidelity(GRID, fidelity.clone()));
    shorten(case);
}

/// A loop that ends the study on a cost, which pays for one full run and a few cheap ones.
fn budget(case: &mut Case, stream: &mut Stream) {
    if case.context.iter().all(|variable| variable.name != GRID) {
        fidelity(case, stream);
    }
    case.trials = 8;
    case.further_cost = Some(one_of(&[16.0, 17.5, 20.5], stream));
}

/// Whole gradients, the partial in one parameter, or one slope. A finite space has none of them.
fn gradients(case: &mut Case, stream: &mut Stream) {
    let continuous = case.parameters.iter().find(|parameter| parameter.range.is_continuous());
    let Some(parameter) = continuous else { return };
    let one_partial = Derivatives::Partials(vec![parameter.name.clone()]);
    let kinds = [Derivatives::Gradient, Derivatives::Gradient, one_partial, Derivatives::Direction];
    let derivatives = one_of(&kinds, stream);
    case.set(move |builder| builder.derivatives(derivatives.clone()));
}
