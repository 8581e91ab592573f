//! Searches among the rows of laboratory data, where an experiment returns one of its real measurements.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use slopewise::optimizers::{Stream, derive_seed};
use slopewise::{Method, Params, Range, Space, Study, Value};

use crate::runs::mean_and_error;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The sheets, each as FILE.csv:COLUMN:minimize or FILE.csv:COLUMN:maximize.
    #[arg(required = true)]
    sheets: Vec<Sheet>,
    /// Columns that are neither a parameter nor the objective.
    #[arg(long)]
    ignore: Vec<String>,
    #[arg(long, default_value = "auto")]
    method: Method,
    #[arg(long, default_value_t = 30)]
    budget: usize,
    #[arg(long, default_value_t = 100)]
    seeds: usize,
}

#[derive(Clone)]
struct Sheet {
    path: PathBuf,
    objective: String,
    /// Turns a value into one to minimize.
    sign: f64,
}

impl FromStr for Sheet {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (sign, objective, path) = match text.rsplitn(3, ':').collect::<Vec<_>>()[..] {
            ["minimize", objective, path] => (1.0, objective, path),
            ["maximize", objective, path] => (-1.0, objective, path),
            _ => bail!("write FILE.csv:COLUMN:minimize or FILE.csv:COLUMN:maximize"),
        };
        Ok(Self { path: path.into(), objective: objective.into(), sign })
    }
}

struct Pool {
    space: Space,
    /// The different settings, by their text, each with its measurements.
    candidates: BTreeMap<String, (Params, Vec<f64>)>,
}

impl Pool {
    fn read(sheet: &Sheet, ignored: &[String]) -> Result<Self> {
        let mut reader = csv::Reader::from_path(&sheet.path)?;
        let names = reader.headers()?.clone();
        let rows = reader.records().collect::<Result<Vec<_>, _>>()?;
        let objective = names.iter().position(|name| name == sheet.objective);
        let objective = objective.with_context(|| format!("no column `{}`", sheet.objective))?;
        let mut space = Space::builder();
        let mut settings = vec![Vec::new(); rows.len()];
        for (column, name) in names.iter().enumerate() {
            if column != objective && !ignored.iter().any(|other| other == name) {
                let (range, values) = parameter(rows.iter().map(|row| &row[column]).collect());
                space = space.parameter(name, range);
                settings.iter_mut().zip(values).for_each(|(row, value)| row.push((name, value)));
            }
        }
        let mut candidates = BTreeMap::new();
        for (setting, row) in settings.into_iter().zip(&rows) {
            let (params, cell): (Params, _) = (setting.into_iter().collect(), &row[objective]);
            let value: f64 = cell.parse().with_context(|| format!("`{cell}` is no number"))?;
            let entry = candidates.entry(format!("{params:?}")).or_insert((params, Vec::new()));
            entry.1.push(sheet.sign * value);
        }
        Ok(Self { space: space.build()?, candidates })
    }

    /// The gap from the best candidate tried to the best of all, over their range, with repeats averaged.
    fn regret(&self, options: &Options, seed: u64) -> Result<f64> {
        let rows = self.candidates.values().map(|(params, _)| params.clone());
        let builder = Study::minimize(self.space.clone()).pool(rows).repeats(false);
        let mut study = builder.method(options.method).seed(seed).build()?;
        let mut stream = Stream::new(derive_seed(seed, 0));
        let mut found = f64::INFINITY;
        for _ in 0..options.budget {
            let trial = study.ask()?;
            let candidate = self.candidates.get(&format!("{:?}", trial.params()));
            let (_, measured) = candidate.context("a suggestion is not in the pool")?;
            study.tell(trial.id(), measured[stream.below(measured.len())])?;
            found = found.min(mean_and_error(measured).0);
        }
        let truths = || self.candidates.values().map(|(_, measured)| mean_and_error(measured).0);
        let best = truths().fold(found, f64::min);
        let worst = truths().fold(found, f64::max);
        ensure!(best < worst, "all candidates are equally good");
        Ok((found - best) / (worst - best))
    }
}

/// A real range if every cell is a number, and else a choice.
fn parameter(mut cells: Vec<&str>) -> (Range, Vec<Value>) {
    if let Ok(numbers) = cells.iter().map(|cell| cell.parse()).collect::<Result<Vec<f64>, _>>() {
        let end = |pick: fn(f64, f64) -> f64| numbers.iter().copied().fold(f64::NAN, pick);
        let range = Range::Real(end(f64::min), end(f64::max));
        return (range, numbers.into_iter().map(Value::from).collect());
    }
    let values = cells.iter().copied().map(Value::from).collect();
    cells.sort_unstable();
    cells.dedup();
    (Range::Choices(cells.into_iter().map(Value::from).collect()), values)
}

pub(crate) fn run(options: &Options) -> Result<()> {
    println!(
        "Regret after {} experiments, mean ± standard error of {} seeds\n",
        options.budget, options.seeds
    );
    println!("| Data | Regret |\n|---|--:|");
    for sheet in &options.sheets {
        let about = || sheet.path.display().to_string();
        let pool = Pool::read(sheet, &options.ignore).with_context(about)?;
        let seeds = (0..options.seeds).into_par_iter().with_max_len(1);
        let regrets = seeds.map(|seed| pool.regret(options, seed as u64));
        let (mean, error) =
            mean_and_error(&regrets.collect::<Result<Vec<_>>>().with_context(about)?);
        let name = sheet.path.file_stem().unwrap_or_default().display();
        println!("| {name} | {mean:.4} ± {error:.4} |");
    }
    Ok(())
}
