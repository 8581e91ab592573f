//! Time and peak memory. Each case runs in a process of its own, so that its peak is its own.

mod conditions;
mod features;
mod gradients;
mod long_runs;
mod storage;

use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use slopewise::acquisition::{ExpectedImprovement, KnowledgeGradient, Situation, Strategy};
use slopewise::gp::{Model, Noise as RowNoise, Observations};
use slopewise::kernels::{Functional, Functionals, Radial, SquaredExponential};
use slopewise::optimizers::{Bounds, Domain, Stream, latin_hypercube};
use slopewise::{Environment, Method, Noise, Study, StudyBuilder};
use slopewise_testfunctions::Family;

use crate::runs::{median, params, space};
use crate::shell::{check, root};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Runs only the cases whose names contain this. `libraries` times our own numerics beside
    /// those of `faer` and `special`.
    #[arg(default_value = "")]
    filter: String,
    /// Runs the case of this index in this process.
    #[arg(long, hide = true)]
    case: Option<usize>,
}

/// A benchmark, which takes a seed and returns the seconds that the measured part took.
type Case = Box<dyn Fn(u64) -> Result<f64>>;

fn cases() -> Vec<(String, Case)> {
    let mut cases: Vec<(String, Case)> = Vec::new();
    for (d, n) in [(6, 50), (6, 200), (20, 200), (6, 1000), (200, 400), (6, 5000)] {
        cases.push((
            format!("suggestion, d = {d}, n = {n}"),
            Box::new(move |seed| {
                ask(d, n, seed, |study| study.noise(Noise::None).method(Method::Ei))
            }),
        ));
    }
    let sizes = [
        (6, 50, 1),
        (6, 50, 4),
        (6, 200, 8),
        (6, 600, 8),
        (6, 2000, 8),
        (12, 200, 8),
        (20, 200, 8),
        (6, 200, 24),
        (6, 200, 64),
    ];
    for (d, n, q) in sizes {
        cases.push((
            format!("KG, d = {d}, n = {n}, q = {q}"),
            Box::new(move |seed| propose(&KnowledgeGradient::new(), (d, n, q), false, seed)),
        ));
    }
    for count in [100, 10_000] {
        let finite = move |seed| {
            propose(
                &KnowledgeGradient::finite(latin_hypercube(count, 6, seed)),
                (6, 50, 1),
                false,
                seed,
            )
        };
        cases.push((format!("KG over {count} candidates, d = 6, n = 50"), Box::new(finite)));
    }
    let pool = |study: StudyBuilder| {
        study
            .repeats(false)
            .method(Method::Ei)
            .pool(latin_hypercube(100_000, 6, 0).chunks(6).map(params))
    };
    let others: [(&str, Case); 6] = [
        (
            "d-KG, d = 6, n = 50, q = 4",
            Box::new(|seed| propose(&KnowledgeGradient::new(), (6, 50, 4), true, seed)),
        ),
        (
            "q-EI, d = 6, n = 100, q = 8",
            Box::new(|seed| propose(&ExpectedImprovement::new(), (6, 100, 8), false, seed)),
        ),
        ("BQO suggestion, d = 4, n = 100, 12 conditions", Box::new(averaged)),
        (
            "deriv-EI suggestion, d = 5, n = 100",
            Box::new(|seed| {
                ask(5, 100, seed, |study| study.repeats(false).method(Method::DerivEi))
            }),
        ),
        (
            "EI suggestion from a pool of 100,000, n = 100",
            Box::new(move |seed| ask(6, 100, seed, pool)),
        ),
        ("300 rounds of ask and tell, d = 4", Box::new(rounds)),
    ];
    cases.extend(others.map(|(name, case)| (name.into(), case)));
    cases.extend(storage::cases());
    cases.extend(long_runs::cases());
    cases.extend(gradients::cases());
    cases.extend(features::cases());
    cases.extend(conditions::cases());
    cases
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let cases = cases();
    if let Some((name, case)) = options.case.and_then(|index| cases.get(index)) {
        // The first run warms up, unless it is too long for that to matter.
        let first = case(0)?;
        let seconds = if first > 2.0 {
            first
        } else {
            median(&(1..6).map(case).collect::<Result<Vec<_>>>()?)
        };
        println!(
            "| {name} | {:.1} ms | {} |",
            1e3 * seconds,
            peak_memory()
                .map_or("not measured here".into(), |kilobytes| format!("{} MB", kilobytes / 1024))
        );
        return Ok(());
    }
    println!("| Case | Median time | Peak memory |\n|---|--:|--:|");
    for (index, (name, _)) in
        cases.iter().enumerate().filter(|(_, case)| case.0.contains(&options.filter))
    {
        ensure!(
            Command::new(std::env::current_exe()?)
                .args(["bench", "--case", &index.to_string()])
                .status()?
                .success(),
            "{name} failed"
        );
    }
    if "libraries".contains(&options.filter) {
        println!();
        let run = ["run", "--quiet", "--release", "--package=xtask-libraries"];
        check(Command::new(env!("CARGO")).args(run).current_dir(root()?))?;
    }
    Ok(())
}

/// The process's peak resident memory in kB, on Linux.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

fn timed<T, E: Into<anyhow::Error>>(work: impl FnOnce() -> Result<T, E>) -> Result<f64> {
    let started = Instant::now();
    work().map(|_| started.elapsed().as_secs_f64()).map_err(Into::into)
}

/// A whole suggestion: fitting and search.
fn ask(
    dimension: usize,
    count: usize,
    seed: u64,
    settings: impl Fn(StudyBuilder) -> StudyBuilder,
) -> Result<f64> {
    let function = Family::Wells.instance(dimension, seed)?;
    let mut study = settings(Study::minimize(space(function.bounds())?).seed(seed)).build()?;
    for x in latin_hypercube(count, dimension, seed).chunks(dimension) {
        study.add(params(x), function.value(x)?)?;
    }
    let seconds = timed(|| study.ask())?;
    ensure!(study.notes().is_empty(), "another method stood in: {:?}", study.notes());
    Ok(seconds)
}

/// Conditioning and search, on a draw from a fixed model.
fn propose(
    strategy: &dyn Strategy,
    (dimension, count, batch): (usize, usize, usize),
    gradients: bool,
    seed: u64,
) -> Result<f64> {
    let mut stream = Stream::new(seed);
    let noise = RowNoise::variance(0.05);
    let partials = 0..if gradients { dimension } else { 0 };
    let scales: Vec<f64> = (0..dimension)
        .map(|_| (0.25 + 0.45 * stream.uniform()) * (dimension as f64 / 6.0).sqrt())
        .collect();
    let model = Model::new(Radial::new(SquaredExponential, &scales)?);
    let mut rows = Functionals::new(dimension);
    let mut data = Observations::new(dimension);
    for x in latin_hypercube(count, dimension, seed).chunks(dimension) {
        rows.push(Functional::value(x))?;
        partials.clone().try_for_each(|axis| rows.push_partial(x, axis))?;
    }
    let draw = model.condition(&data)?.joint(&rows)?.sample(1, seed)?;
    rows.iter().zip(draw).try_for_each(|(row, value)| {
        data.push(row, value + 0.05f64.sqrt() * stream.normal(), noise.clone())
    })?;
    timed(|| {
        let posterior = model.condition(&data)?;
        let situation = Situation::new(&posterior, Domain::continuous(&Bounds::unit(dimension))?)
            .noise(noise.clone())
            .seed(seed);
        strategy.propose(&situation.partials(partials.map(|axis| (axis, noise.clone()))), batch)
    })
}

fn averaged(seed: u64) -> Result<f64> {
    let function = Family::Wells.instance(5, seed)?;
    let mut study = Study::minimize(space(&function.bounds()[..4])?)
        .environment("fold", Environment::choices(0..12))
        .seed(seed)
        .build()?;
    for (x, fold) in latin_hypercube(100, 4, seed).chunks(4).zip((0..12).cycle()) {
        study.add(
            params(x).with("fold", fold),
            function.value(&[x, &[0.3 + f64::from(fold) / 30.0]].concat())?,
        )?;
    }
    timed(|| study.ask())
}

fn rounds(seed: u64) -> Result<f64> {
    let function = Family::Ripples.instance(4, seed)?;
    let mut study = Study::minimize(space(function.bounds())?).seed(seed).build()?;
    timed(|| study.optimize(300, |trial| function.value(&trial.params().reals())))
}
