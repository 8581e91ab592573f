//! Questions about a fixed model.

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};
use slopewise::acquisition::{
    Batch, DerivativeImprovement, ExpectedImprovement, KnowledgeGradient, Pointwise, Score,
    Situation, Strategy, TargetPosterior,
};
use slopewise::gp::{Mean, Model, Noise, Observations, Posterior};
use slopewise::kernels::{
    AxisProduct, Functional, Functionals, IntoKernel, Matern52, Measure, Radial, Scaled,
    SquaredExponential,
};
use slopewise::optimizers::{Axis, Bounds, Domain};

use super::question::{self, OfModel, Row};

fn model(model: &question::Model) -> Result<Model> {
    let kernel = match model.kernel.as_str() {
        "se" => Radial::new(SquaredExponential, &model.lengthscales)?.into_kernel(),
        "matern52" => Radial::new(Matern52, &model.lengthscales)?.into_kernel(),
        "matern52_product" => AxisProduct::new(Matern52, &model.lengthscales)?.into_kernel(),
        other => bail!("unknown kernel `{other}`"),
    };
    Ok(Model::new(Scaled::new(kernel, model.variance)?).with_mean(Mean::constant(model.mean)))
}

fn functional(row: &Row) -> Functional<'_> {
    row.along
        .iter()
        .fold(Functional::value(&row.x), |functional, direction| functional.along(direction))
}

fn conditioned(question: &OfModel) -> Result<Posterior> {
    let mut data = Observations::new(question.model.lengthscales.len());
    for row in &question.observations {
        data.push(
            functional(row),
            row.y.context("an observation needs `y`")?,
            Noise::variance(row.noise.context("an observation needs `noise`")?),
        )?;
    }
    Ok(model(&question.model)?.condition(&data)?)
}

pub(super) fn covariance(question: &OfModel) -> Result<Value> {
    let (a, b) = question.a.as_ref().zip(question.b.as_ref()).context("`a` and `b` are needed")?;
    Ok(
        json!({ "value": model(&question.model)?.kernel().covariance(functional(a), functional(b))? }),
    )
}

pub(super) fn posterior(question: &OfModel) -> Result<Value> {
    let posterior = conditioned(question)?;
    let mut rows = Functionals::new(posterior.dimension());
    question.at.iter().try_for_each(|row| rows.push(functional(row)))?;
    let joint = posterior.joint(&rows)?;
    let covariance: Vec<_> = joint.covariance().chunks(rows.len().max(1)).collect();
    Ok(
        json!({ "mean": joint.mean(), "covariance": covariance, "log_likelihood": posterior.log_likelihood() }),
    )
}

fn situation<'a>(question: &OfModel, posterior: &'a Posterior) -> Result<Situation<'a>> {
    let measure = question.measure.as_ref().map(|measure| match measure {
        question::Measure::Finite { values, weights } => Measure::finite(&values.concat(), weights),
        question::Measure::Normal { mean, sd } => Measure::normal(mean, sd),
        question::Measure::Uniform { low, high } => Measure::uniform(low, high),
    });
    // Where a finite set or the batch itself is all that matters, any box that holds the points will do.
    let points = question
        .points
        .iter()
        .chain(question.candidates.iter().flatten())
        .chain(question.observations.iter().map(|row| &row.x));
    let hull = |axis: usize| {
        points
            .clone()
            .filter_map(|x| x.get(axis))
            .fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)))
    };
    let given = |axis: usize| question.bounds.as_ref().and_then(|bounds| bounds.get(axis).copied());
    let ends: Vec<(f64, f64)> =
        (0..posterior.dimension()).map(|axis| given(axis).unwrap_or_else(|| hull(axis))).collect();
    let measure = measure.transpose()?;
    let (leading, trailing) =
        ends.split_at(ends.len().saturating_sub(measure.as_ref().map_or(0, Measure::dimension)));
    let noise = Noise::variance(question.noise.unwrap_or(0.0));
    let mut situation = Situation::new(posterior, Domain::continuous(&Bounds::new(leading)?)?)
        .noise(noise.clone())
        .seed(question.seed);
    if let Some(measure) = measure {
        situation = situation.averaging(
            measure,
            trailing.iter().map(|&(low, high)| Axis::Real { low, high }).collect(),
        );
    }
    if question.gradients {
        situation = situation.partials((0..ends.len()).map(|axis| (axis, noise.clone())));
    }
    Ok(question.best.into_iter().fold(situation, Situation::improving_on))
}

fn knowledge_gradient(question: &OfModel) -> KnowledgeGradient {
    question.candidates.as_ref().map_or_else(KnowledgeGradient::new, |candidates| {
        KnowledgeGradient::finite(candidates.concat())
    })
}

pub(super) fn value(question: &OfModel) -> Result<Value> {
    let posterior = conditioned(question)?;
    let batch = Batch::new(question.points.concat());
    let situation = situation(question, &posterior)?;
    let best = || question.best.context("`best` is needed");
    let derivative = || {
        anyhow::Ok(DerivativeImprovement::new(
            &posterior,
            best()?,
            question.power.context("`power` is needed")?,
        )?)
    };
    let value = match question.name.as_deref().context("`name` is needed")? {
        "log_ei" => {
            Pointwise::log_expected_improvement(&posterior, best()?).value(&batch.points)?
        }
        "ei" => ExpectedImprovement::new().evaluate(&situation, &batch)?.value,
        "kgcp" => KnowledgeGradient::kgcp().evaluate(&situation, &batch)?.value,
        "kg" => knowledge_gradient(question).evaluate(&situation, &batch)?.value,
        "deriv_ei" => derivative()?.closed_form().value(&batch.points)?,
        "log_deriv_ei_quadrature" => derivative()?.value(&batch.points)?,
        other => bail!("unknown name `{other}`"),
    };
    let mut answer = json!({ "value": value });
    if let Some((measure, candidates)) = situation.measure().zip(question.candidates.as_ref()) {
        let beliefs =
            TargetPosterior::new(&posterior, Some(measure))?.predict_many(&candidates.concat())?;
        answer["means"] = beliefs.iter().map(|belief| belief.mean).collect();
    }
    Ok(answer)
}

pub(super) fn maximize(question: &OfModel) -> Result<Value> {
    question.bounds.as_ref().context("`bounds` is needed")?;
    let posterior = conditioned(question)?;
    let situation = situation(question, &posterior)?;
    let count = question.q.unwrap_or(1);
    let batch = match question.name.as_deref().context("`name` is needed")? {
        "ei" => ExpectedImprovement::new().propose(&situation, count)?,
        "kg" => knowledge_gradient(question).propose(&situation, count)?,
        other => bail!("unknown name `{other}`"),
    };
    Ok(json!({ "points": batch.points.chunks(posterior.dimension()).collect::<Vec<_>>() }))
}
