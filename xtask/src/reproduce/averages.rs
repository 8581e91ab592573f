//! BQO against methods that ignore the conditions, and several fidelities against one.

use std::path::Path;

use anyhow::Result;
use slopewise::acquisition::{self, Batch, Pointwise, Score, Situation, Strategy, TargetPosterior};
use slopewise::optimizers::{Domain, Search, derive_seed, normal};
use slopewise::{Environment, Fidelity, Method, Noise, Study};
use slopewise_testfunctions::{self as functions, AveragedProblem, Condition};

use super::Options;
use super::figure::Figure;
use crate::paper_model::{PaperModel, PaperProfile};
use crate::runs::{published_design, space};

const CHECKPOINTS: [usize; 4] = [20, 30, 40, 50];
/// The paper draws hyperparameters afresh for each step of its ascent. This many are kept instead,
/// as in the d-KG paper.
const SAMPLES: usize = 10;

/// Swersky et al. (2013): x by expected improvement on the average, then w by that on f(x, w).
struct MultiTask;

impl Strategy for MultiTask {
    fn name(&self) -> String {
        "multi-task EI".into()
    }

    fn propose(&self, situation: &Situation<'_>, _: usize) -> Result<Batch, acquisition::Error> {
        let posterior = &situation.posteriors()[0];
        let search = Search::new(situation.random_seed()).samples(256).starts(2).max_iterations(15);
        let average = TargetPosterior::new(posterior, situation.measure())?;
        let best = situation.incumbent(posterior)?;
        let on_average = |x: &[f64]| {
            average.predict_many(x).map_or(f64::NAN, |at| {
                -at[0].sd().ln() - normal::log_improvement((best - at[0].mean) / at[0].sd()).0
            })
        };
        let x = search.minimize(&on_average, situation.domain())?.swap_remove(0).x;
        let least = posterior.observations().values().iter().copied().fold(f64::MAX, f64::min);
        let improvement = Pointwise::log_expected_improvement(posterior, least);
        let conditions = Domain::new(situation.measurable()?.axes()[x.len()..].to_vec())?;
        let w = search
            .minimize(
                &|w: &[f64]| improvement.value(&[&x, w].concat()).map_or(f64::NAN, |value| -value),
                &conditions,
            )?
            .swap_remove(0)
            .x;
        Ok(Batch::new([x, w].concat()))
    }
}

fn environment(condition: &Condition) -> Result<Environment> {
    Ok(match condition {
        Condition::Normal => Environment::normal(0.0, 1.0),
        Condition::Uniform => Environment::uniform(0.0..=1.0),
        Condition::Values(values, weights) => Environment::values(values.clone(), weights.clone()),
        Condition::Folds(count) => Environment::choices(0..*count as i64),
        Condition::Gamma(shape) => Environment::gamma(*shape as f64, 1.0),
        other => anyhow::bail!("{other:?} has no environment"),
    })
}

/// The regrets of one method on an averaged problem. KG and EI see one random w in each evaluation,
/// as noise.
fn regrets(
    problem: &AveragedProblem,
    model: Option<PaperModel>,
    method: usize,
    seed: u64,
) -> Result<Vec<f64>> {
    let mut builder = Study::minimize(space(problem.bounds())?).seed(seed).method(if method == 2 {
        Method::Ei
    } else {
        Method::Kg
    });
    builder = builder
        .initial_trials(published_design(problem.bounds().len() + problem.conditions().len()));
    let mut cases = Vec::new();
    for (i, condition) in
        problem.conditions().iter().enumerate().filter(|_| [0, 3].contains(&method))
    {
        builder = builder.environment(format!("w{i}"), environment(condition)?);
        cases.push(if let Condition::Folds(count) = condition { Some(*count) } else { None });
    }
    if let Some(model) = model {
        builder = model.declare(builder, problem.bounds().len(), &cases)?;
    }
    let mut study = if method == 3 { builder.strategy(MultiTask) } else { builder }.build()?;
    let minimum = problem.minimum();
    let evaluate = |trial: &slopewise::Trial| {
        let mut x = trial.params().reals();
        let seed = derive_seed(seed, trial.id());
        let w = Some(x.split_off(problem.bounds().len()))
            .filter(|w| !w.is_empty())
            .unwrap_or_else(|| problem.draw_conditions(seed));
        problem.integrand(&x, &w, seed)
    };
    CHECKPOINTS
        .iter()
        .map(|&count| {
            Ok(problem.average(&study.optimize(count, evaluate)?.best.params.reals())? - minimum)
        })
        .collect()
}

pub(super) fn quadrature(seeds: u64, options: &Options) -> Result<()> {
    let fixed = [
        functions::noisy_parabola(),
        functions::branin_product(),
        functions::newsvendor(),
        functions::cross_validation(),
    ];
    let problems = fixed
        .iter()
        .map(AveragedProblem::name)
        .chain(["gp-draw"])
        .map(|name| (name.into(), CHECKPOINTS.into()))
        .collect();
    let figure = Figure {
        title: "BQO",
        axes: ["evaluations", "regret"],
        methods: &["BQO", "KG", "EI", "multi-task EI"],
        seeds,
        problems,
    };
    // The paper's §6 gives each problem's model.
    let smooth = options.model(PaperProfile::SquaredExponential, None);
    let sampled = options.model(PaperProfile::Matern52, Some(SAMPLES));
    let models = [smooth, sampled, sampled, sampled, smooth];
    figure.measure_selected(
        &options.selection,
        &options.out.join("bqo.svg"),
        |problem, method, seed| {
            regrets(
                &fixed
                    .get(problem)
                    .cloned()
                    .map_or_else(|| functions::averaged_gp_draw(seed), Ok)?,
                models[problem],
                method,
                seed,
            )
        },
    )
}

pub(super) fn fidelity(seeds: u64, out: &Path) -> Result<()> {
    let function = functions::multi_fidelity_hartmann();
    let costs = vec![10, 15, 20];
    let problems = vec![(function.name().into(), costs.clone())];
    let figure = Figure {
        title: "Several fidelities",
        axes: ["cost", "regret"],
        methods: &["multi-fidelity KG", "KG at full fidelity"],
        seeds,
        problems,
    };
    let at = |x: Vec<f64>| function.value(&[x, vec![1.0]].concat()[..7]);
    figure.measure(&out.join("fidelity.svg"), |_, method, seed| {
        let builder = Study::minimize(space(&function.bounds()[..6])?)
            .seed(seed)
            .noise(Noise::None)
            .method(Method::Kg);
        let mut study = if method == 0 {
            builder.fidelity("s", Fidelity::continuous(0.0..=1.0, 1.0, [0.2, 1.0]))
        } else {
            builder
        }
        .build()?;
        let regret = |&cost: &usize| {
            // No trial starts that could take the cost past the checkpoint.
            let budget = slopewise::Budget::evaluations(slopewise::limits::RESULTS)
                .max_cost(cost as f64 - 0.999);
            Ok(at(study.optimize(budget, |trial| at(trial.params().reals()))?.best.params.reals())?
                - function.minimum())
        };
        costs.iter().map(regret).collect()
    })
}
