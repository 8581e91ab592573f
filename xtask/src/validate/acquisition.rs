//! The acquisition functions other than the knowledge gradient.

use anyhow::{Context, Result};
use slopewise::acquisition::{
    Aim, Batch, ConfidenceBound, Constraint, DerivativeBound, DerivativeImprovement, EntropySearch,
    ExpectedHypervolumeImprovement, ExpectedImprovement, MeanScore, Negated, Pointwise,
    PredictiveEntropySearch, Situation, TargetPosterior, TwoStep, WeightedScore, max_value_entropy,
};
use slopewise::gp::{Noise, Posterior};
use slopewise::kernels::Measure;
use slopewise::optimizers::Axis;

use super::table::EXACT;
use super::{Table, unit_box};

pub(super) fn check(table: &mut Table, posterior: &Posterior, points: &[f64]) -> Result<()> {
    let x = &points[..2];
    let other = posterior
        .model()
        .clone()
        .with_noise_levels(&[0.5, 0.3])
        .condition(posterior.observations())?;
    let samples = [posterior.clone(), other];
    let situation = Situation::new(posterior, unit_box(2)?).noise(Noise::learned(0));
    let sampled = Situation::sampled(&samples, unit_box(2)?).noise(Noise::learned(0));
    pointwise(table, &situation, points)?;
    means(table, &samples, x)?;
    weighted(table, &situation, x)?;
    bounds(table, &sampled, x)?;
    derivatives(table, posterior, x)?;
    improvements(table, &sampled, points)?;
    hypervolumes(table, &samples, x)?;
    let others = &points[2..];
    table.score_without_gradient(
        "entropy search",
        &EntropySearch::new(posterior, &situation, others)?,
        x,
    )?;
    let predictive = PredictiveEntropySearch::new(posterior, &situation, others)?;
    table.score_without_gradient("predictive entropy search", &predictive, x)?;
    table.score_without_gradient(
        "two-step lookahead",
        &TwoStep::new(posterior, &situation, others)?,
        x,
    )
}

fn pointwise(table: &mut Table, situation: &Situation<'_>, points: &[f64]) -> Result<()> {
    let posterior = &situation.posteriors()[0];
    let within = |low, high| {
        Constraint::within(posterior, low, high, Noise::NONE)
            .map(|constraint| constraint.log_weight())
    };
    let exact = situation.clone().noise(Noise::NONE);
    let scores = [
        ("EI", Pointwise::expected_improvement(posterior, 0.0)),
        ("log EI", Pointwise::log_expected_improvement(posterior, -9.0)),
        ("log PI", Pointwise::log_probability_of_improvement(posterior, -0.5)),
        ("lower confidence bound", Pointwise::lower_confidence_bound(posterior, 2.0)),
        ("probability of a constraint", within(0.5, 1.0)?),
        ("probability of a constraint", within(-2.0, -1.0)?),
        ("probability of a constraint", within(0.5, f64::INFINITY)?),
        ("probability of success", Constraint::succeeds(posterior).log_weight()),
        ("max-value entropy", max_value_entropy(posterior, situation, points)?),
        ("max-value entropy", max_value_entropy(posterior, &exact, points)?),
        // Far in the tail, where another formula takes over.
        ("max-value entropy", max_value_entropy(posterior, &exact.improving_on(-40.0), points)?),
    ];
    for (name, score) in &scores {
        table.score(name, score, &points[..2], EXACT)?;
    }
    Ok(())
}

fn means(table: &mut Table, samples: &[Posterior], x: &[f64]) -> Result<()> {
    let measure = Measure::finite(&[0.2, 0.7], &[1.0, 2.0])?;
    let averages = samples.iter().map(|posterior| TargetPosterior::new(posterior, Some(&measure)));
    let averages = averages.collect::<Result<Vec<_>, _>>()?;
    let mixture = TargetPosterior::mixture_mean(&averages)?;
    table.objective("acquisition: posterior mean over sampled hyperparameters", &mixture, &x[..1]);
    let normal = TargetPosterior::new(&samples[0], Some(&Measure::normal(&[0.5], &[0.15])?))?;
    table.objective("acquisition: posterior mean of an average", &normal.mean()?, &x[..1]);
    let paths = samples[0].sample_paths(&[0.2, 0.3, 0.8, 0.6], 1, 0)?;
    table.score("Thompson sampling", &Negated(paths.path(0).context("no path")?), x, EXACT)
}

fn weighted(table: &mut Table, situation: &Situation<'_>, x: &[f64]) -> Result<()> {
    let posterior = &situation.posteriors()[0];
    let constrained = situation
        .clone()
        .constraint(Constraint::within(posterior, 0.5, 1.0, Noise::NONE)?)
        .constraint(Constraint::succeeds(posterior));
    let bound = Pointwise::lower_confidence_bound(posterior, 2.0);
    table.score(
        "a score under constraints",
        &WeightedScore::new(&bound, &constrained)?,
        x,
        EXACT,
    )?;
    let costly = constrained.clone().cost(|x| 1.0 + 3.0 * x[0] * x[1]);
    let log_worth = Pointwise::log_expected_improvement(posterior, 0.0);
    let score = WeightedScore::new(&log_worth, &costly)?;
    table.score("a log acquisition value under constraints and a cost", &score, x, EXACT)
}

fn bounds(table: &mut Table, situation: &Situation<'_>, x: &[f64]) -> Result<()> {
    let pending = situation.clone().pending(&[0.3, 0.7], None);
    table.score("GP-BUCB", &ConfidenceBound::bucb().score(&pending)?, x, EXACT)?;
    // A narrow bound puts the point outside the relevant region, and a wide one inside.
    for width in [0.05, 5.0] {
        let score = ConfidenceBound::ucb_pe().width(width).score(&pending)?;
        table.score("GP-UCB-PE", &score, x, EXACT)?;
    }
    Ok(())
}

fn derivatives(table: &mut Table, posterior: &Posterior, x: &[f64]) -> Result<()> {
    table.score("derivative-aware bound", &DerivativeBound::new(posterior, 2.0, 0.3)?, x, EXACT)?;
    for power in 0..3 {
        let score = DerivativeImprovement::new(posterior, 1.0, power)?;
        table.score("deriv-EI and deriv-PI by quadrature", &score, x, EXACT)?;
        table.score("deriv-EI and deriv-PI in closed form", &score.closed_form(), x, EXACT)?;
    }
    Ok(())
}

fn improvements(table: &mut Table, situation: &Situation<'_>, points: &[f64]) -> Result<()> {
    let x = &points[..2];
    let each = situation
        .posteriors()
        .iter()
        .map(|posterior| Pointwise::expected_improvement(posterior, 0.0));
    table.score(
        "a score over sampled hyperparameters",
        &MeanScore::new(each.collect())?,
        x,
        EXACT,
    )?;
    let pending = situation.clone().pending(&[0.3, 0.7], None);
    for (name, method) in
        [("EI", ExpectedImprovement::new()), ("noisy EI", ExpectedImprovement::noisy())]
    {
        table.score(
            &format!("log {name} with pending points"),
            &method.score(&pending)?,
            x,
            EXACT,
        )?;
        let estimator = method.estimator(&pending)?;
        table.estimator(&format!("pathwise q-{name}"), &estimator, &Batch::new(points), EXACT)?;
    }
    Ok(())
}

fn hypervolumes(table: &mut Table, samples: &[Posterior], x: &[f64]) -> Result<()> {
    let method = ExpectedHypervolumeImprovement::new();
    let first = Situation::sampled(samples, unit_box(2)?).pending(&[0.3, 0.7], None);
    let second = Situation::new(&samples[1], unit_box(2)?);
    let with_others = |aim, count| {
        let mut aims = vec![Aim::new(second.clone(), 1.5); count];
        aims[0] = aim;
        method.score(&aims)
    };
    let plain = Aim::new(first.clone(), 1.0);
    let cases = [
        ("", with_others(plain.clone(), 3)?),
        ("", with_others(Aim::new(first.clone(), -30.0), 2)?),
        (", scaled", with_others(plain.clone().scaled(f64::exp), 2)?),
        (", matching", with_others(plain.clone().matching(0.3), 2)?),
        (", matching", with_others(Aim::new(first, 1e-9).matching(0.3), 1)?),
        (", by Chebyshev weights", with_others(plain, 5)?),
    ];
    for (kind, score) in &cases {
        table.score(&format!("log noisy EHVI{kind}"), score, x, EXACT)?;
    }
    let measure = Measure::finite(&[0.2, 0.7], &[1.0, 2.0])?;
    let averaging = Situation::new(&samples[0], unit_box(1)?)
        .averaging(measure, vec![Axis::Real { low: 0.0, high: 1.0 }]);
    let aims = [Aim::new(averaging.clone(), 1.0), Aim::new(averaging, 1.0).matching(0.3)];
    table.score("log noisy EHVI of averages", &method.score(&aims)?, &x[..1], EXACT)
}
