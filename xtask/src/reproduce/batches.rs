//! The experiments of the q-KG and d-KG papers.

use std::path::Path;

use anyhow::{Context, Result};
use slopewise::optimizers::{Bounds, Domain, Lbfgsb};
use slopewise::{Basis, Method};
use slopewise_testfunctions::{self as functions, TestFunction};

use super::Options;
use super::figure::{Figure, quarters};
use crate::paper_model::PaperProfile;
use crate::runs::{Run, log_regrets, published_design};

const NOISE: f64 = 0.5;
/// The samples of the hyperparameters in Wu et al. (2017, §4).
const SAMPLES: usize = 10;
/// The number of batches in the runs that compare batch sizes.
const ROUNDS: usize = 20;
const WITH_GRADIENTS: [&str; 9] = [
    "d-KG",
    "d-KG, one direction",
    "KG",
    "EI",
    "d-EI",
    "UCB-PE",
    "d-UCB-PE",
    "L-BFGS-B",
    "d-EI, one direction",
];

/// A run on a test function as the papers make it: the answer is the model's optimum, even if
/// values are exact.
fn synthetic(budget: usize, noise: f64, batch: usize) -> Run {
    Run { batch, basis: Basis::Model, ..Run::new(budget, noise) }
}

fn with(method: Method, run: Run) -> Run {
    Run { method, published_design: true, ..run }
}

/// The true values of the answers of one of [`WITH_GRADIENTS`]. `run` has the partials that the problem gives.
fn compare(
    function: &TestFunction,
    bounds: &[(f64, f64)],
    run: Run,
    method: usize,
    seed: u64,
) -> Result<Vec<f64>> {
    let checkpoints = quarters(run.budget);
    let blind = Run { partials: Vec::new(), ..run.clone() };
    let run = match method {
        0 => with(Method::Kg, run),
        1 if run.partials.len() == bounds.len() => {
            with(Method::Kg, Run { one_direction: true, ..run })
        }
        2 => with(Method::Kg, blind),
        3 => with(Method::Ei, blind),
        4 => with(Method::Ei, run),
        5 => with(Method::UcbPe, blind),
        6 => with(Method::UcbPe, run),
        7 if run.partials.len() == bounds.len() => return lbfgsb(function, bounds, &run, seed),
        // It gets as many numbers as d-KG along one direction does. EI chooses none, so it is random.
        8 if run.partials.len() == bounds.len() => {
            with(Method::Ei, Run { one_direction: true, ..run })
        }
        _ => return Ok(Vec::new()),
    };
    run.values(function, bounds, seed, &checkpoints)
}

/// Runs L-BFGS-B from random starts until the budget is spent. Its answer is the point that looked
/// best.
fn lbfgsb(
    function: &TestFunction,
    bounds: &[(f64, f64)],
    run: &Run,
    seed: u64,
) -> Result<Vec<f64>> {
    let bounds = Bounds::new(bounds)?;
    let mut observer = function.observer(seed).noise(run.noise).partials(&run.partials);
    let mut seen = Vec::new();
    for start in Domain::continuous(&bounds)?.sample(run.budget, seed).chunks(bounds.dimension()) {
        let f = |x: &[f64], gradient: &mut [f64]| {
            let (value, partials) = observer
                .observe(x)
                .map_or((f64::NAN, Vec::new()), |seen| (seen.value, seen.partials));
            gradient
                .iter_mut()
                .zip(partials)
                .for_each(|(entry, partial)| *entry = partial.unwrap_or(f64::NAN));
            seen.push((value, x.to_vec()));
            value
        };
        Lbfgsb::new().minimize(f, start, &bounds)?;
        if seen.len() >= run.budget {
            break;
        }
    }
    let answer = |count: usize| {
        let best = seen[..count]
            .iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .context("nothing was evaluated")?;
        Ok(function.value(&best.1)?)
    };
    quarters(run.budget).into_iter().map(answer).collect()
}

pub(super) fn gradients(seeds: u64, options: &Options) -> Result<()> {
    let model = options.model(PaperProfile::SquaredExponential, Some(SAMPLES));
    let problem = |function: TestFunction, budget, batch, partials: std::ops::Range<usize>| {
        (function, Run { partials: partials.collect(), model, ..synthetic(budget, NOISE, batch) })
    };
    let problems = [
        problem(functions::branin(), 64, 4, 0..2),
        problem(functions::rosenbrock(3)?, 80, 4, 2..3),
        problem(functions::ackley(5)?, 96, 4, 0..5),
        problem(functions::hartmann6(), 96, 8, 0..6),
        problem(functions::levy(4)?, 96, 8, 3..4),
        problem(functions::cosine_mixture(8)?, 96, 8, 0..2),
    ];
    let names = problems
        .iter()
        .map(|(function, run)| (function.name().into(), quarters(run.budget)))
        .collect();
    let figure = Figure {
        title: "d-KG",
        axes: ["evaluations", "log10 regret"],
        methods: &WITH_GRADIENTS,
        seeds,
        problems: names,
    };
    figure.measure_selected(
        &options.selection,
        &options.out.join("d-kg.svg"),
        |problem, method, seed| {
            let (function, run) = &problems[problem];
            compare(
                function,
                if problem == 0 { &[(-5.0, 15.0), (0.0, 15.0)] } else { function.bounds() },
                run.clone(),
                method,
                seed,
            )
            .map(|values| log_regrets(function, values))
        },
    )
}

pub(super) fn kernel_learning(path: &Path, seeds: u64, options: &Options) -> Result<()> {
    let text = std::fs::read_to_string(path)
        .with_context(|| format!("{} cannot be read", path.display()))?;
    let series: Vec<f64> = text
        .lines()
        .filter_map(|line| line.rsplit(',').next()?.trim().parse().ok())
        .take(96)
        .collect();
    let function = functions::spectral_mixture(&series, 12.0)?;
    let model = options.model(PaperProfile::SquaredExponential, Some(SAMPLES));
    let run = Run { model, partials: (0..6).collect(), ..synthetic(96, 0.0, 8) };

    let problems = vec![("airline".into(), quarters(run.budget))];
    let figure = Figure {
        title: "Kernel learning",
        axes: ["evaluations", "loss"],
        methods: &WITH_GRADIENTS,
        seeds,
        problems,
    };
    figure.measure_selected(
        &options.selection,
        &options.out.join("kernel-learning.svg"),
        |_, method, seed| compare(&function, function.bounds(), run.clone(), method, seed),
    )
}

pub(super) fn batches(seeds: u64, options: &Options) -> Result<()> {
    let functions = [
        functions::branin(),
        functions::rosenbrock(3)?,
        functions::ackley(5)?,
        functions::hartmann6(),
    ];
    let regrets = |problem: usize, run: Run, seed: u64, checkpoints: &[usize]| {
        let function = &functions[problem];
        Run { model: options.model(PaperProfile::Matern52, None), ..run }.regrets(
            function,
            if problem == 0 { &[(-15.0, 15.0); 2] } else { function.bounds() },
            seed,
            checkpoints,
        )
    };
    let problems = ["", " + noise"].iter().flat_map(|noise| {
        functions.iter().map(move |function| (format!("{}{noise}", function.name()), quarters(80)))
    });
    let figure = Figure {
        title: "q-KG, q = 4",
        axes: ["evaluations", "log10 regret"],
        methods: &["q-KG", "discrete q-KG", "q-EI", "GP-BUCB", "GP-UCB-PE"],
        seeds,
        problems: problems.collect(),
    };
    figure.measure_selected(
        &options.selection,
        &options.out.join("q-kg.svg"),
        |problem, method, seed| {
            let method =
                [Method::Kg, Method::DiscreteKg, Method::Ei, Method::Bucb, Method::UcbPe][method];
            regrets(
                problem % 4,
                with(method, synthetic(80, if problem < 4 { 0.0 } else { NOISE }, 4)),
                seed,
                &quarters(80),
            )
        },
    )?;
    if !options.selection.is_whole() {
        return Ok(());
    }
    let problems = [0, 3]
        .map(|problem| (format!("{} + noise", functions[problem].name()), quarters(ROUNDS)))
        .into();
    let figure = Figure {
        title: "q-KG's speed-up",
        axes: ["rounds", "log10 regret"],
        methods: &["q = 1", "q = 2", "q = 4"],
        seeds,
        problems,
    };
    figure.measure(&options.out.join("q-kg-speed-up.svg"), |problem, method, seed| {
        // The initial design is no round. It is rounded up to whole batches of every size.
        let design = published_design(functions[3 * problem].bounds().len()).next_multiple_of(4);
        let checkpoints: Vec<usize> =
            quarters(ROUNDS).iter().map(|rounds| design + (rounds << method)).collect();
        let run = synthetic(design + (ROUNDS << method), NOISE, 1 << method);
        regrets(3 * problem, with(Method::Kg, run), seed, &checkpoints)
    })
}
