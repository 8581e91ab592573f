//! The command line's grammar.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser};
use slopewise::{Basis, Objective};
use slopewise_store::SheetOptions;

use crate::fix::Fix;

/// Finds the best settings of something expensive in few evaluations.
///
/// STUDY is a study file, which `init` writes. Its trials are kept beside it, in a file with the
/// extension .db. Results go to standard output, and notes to standard error.
#[derive(Parser)]
#[command(name = "slopewise", version)]
pub(crate) enum Command {
    /// From a spreadsheet straight to the next experiments. Stores nothing
    #[command(mut_group("Goals", |group| group.required(true)))]
    Suggest {
        /// A CSV file or a workbook, with a column for each parameter, and one for each objective
        data: PathBuf,
        #[command(flatten)]
        goals: Goals,
        #[command(flatten)]
        roles: Roles,
        #[command(flatten)]
        reading: Reading,
        /// How many experiments
        #[arg(short, default_value_t = 1, value_name = "Q")]
        n: usize,
        /// The same sheet and seed give the same experiments
        #[arg(long, default_value_t = 0)]
        seed: u64,
        #[command(flatten)]
        fix: Fix,
        #[command(flatten)]
        format: Format,
    },
    /// Writes a commented study file, and imports a spreadsheet's rows
    #[command(mut_group("Goals", |group| group.requires("from")))]
    #[command(mut_group("Roles", |group| group.requires("from")))]
    #[command(mut_group("Reading", |group| group.requires("from")))]
    Init {
        /// The file to write, such as study.toml
        study: PathBuf,
        /// Infer the parameters from this CSV file or workbook
        #[arg(long, value_name = "DATA.csv", requires = "Goals")]
        from: Option<PathBuf>,
        #[command(flatten)]
        goals: Goals,
        #[command(flatten)]
        roles: Roles,
        #[command(flatten)]
        reading: Reading,
    },
    /// Hands out trials, which are then pending
    Ask {
        /// The study file
        study: PathBuf,
        /// How many trials
        #[arg(short, default_value_t = 1, value_name = "Q")]
        n: usize,
        /// Hand out only trials that keep the study's cost within this. With a fidelity, the last one runs the answer at the target
        #[arg(long, value_name = "COST", value_parser = number)]
        max_cost: Option<f64>,
        #[command(flatten)]
        fix: Fix,
        #[command(flatten)]
        format: Format,
    },
    /// Records a trial's result, or all results in a spreadsheet
    #[command(mut_group("Reading", |group| group.requires("from").conflicts_with("trial")))]
    Tell(Tell),
    /// Cancels pending trials, all or none
    Cancel {
        /// The study file
        study: PathBuf,
        /// The trials' numbers
        #[arg(required = true)]
        trials: Vec<u64>,
    },
    /// Cancels trials even if they have finished. Their results stay stored, but no longer count
    Withdraw {
        /// The study file
        study: PathBuf,
        /// The trials' numbers
        #[arg(required = true)]
        trials: Vec<u64>,
    },
    /// Runs a command for each trial, without a shell
    Run(Run),
    /// Lists the trials
    Trials {
        /// The study file
        study: PathBuf,
        /// Also list the trials that were cancelled or withdrawn. Not as CSV, which would import
        /// them again
        #[arg(long, conflicts_with = "csv")]
        all: bool,
        /// End each row of CSV with the step that made the trial, which the other formats always show
        #[arg(long)]
        origin: bool,
        #[command(flatten)]
        format: Format,
    },
    /// The recommended settings, with what to expect of them; of several objectives, a balanced trade-off
    Best {
        /// The study file
        study: PathBuf,
        /// auto: the best trial if values are exact, else the model's optimum; or evaluated, or model
        #[arg(long, default_value = "auto")]
        basis: Basis,
        #[command(flatten)]
        fix: Fix,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// The best trade-offs between several objectives
    #[command(mut_arg("csv", |flag| flag.help("Print CSV")))]
    Front {
        /// The study file
        study: PathBuf,
        #[command(flatten)]
        fix: Fix,
        #[command(flatten)]
        format: Format,
    },
    /// Writes one HTML page that works offline
    Report {
        /// The study file
        study: PathBuf,
        /// The page to write
        #[arg(long, value_name = "FILE.html")]
        out: PathBuf,
    },
}

#[derive(Args)]
pub(crate) struct Goals {
    /// A column in which more is better; can be repeated
    #[arg(long, value_name = "COLUMN")]
    maximize: Vec<String>,
    /// A column in which less is better; can be repeated
    #[arg(long, value_name = "COLUMN")]
    minimize: Vec<String>,
    /// A column that should be as near as possible to a value; can be repeated
    #[arg(long = "match", value_name = "COLUMN=VALUE", value_parser = to_match)]
    matching: Vec<Objective>,
    /// The objectives of all three flags, in the order in which they were typed.
    #[arg(skip)]
    pub(crate) objectives: Vec<Objective>,
}

impl Goals {
    fn put_in_order(&mut self, matches: &ArgMatches) {
        let places = |flag| matches.indices_of(flag).into_iter().flatten();
        let mut placed: Vec<(usize, Objective)> = Vec::new();
        placed.extend(places("maximize").zip(self.maximize.iter().map(Objective::maximize)));
        placed.extend(places("minimize").zip(self.minimize.iter().map(Objective::minimize)));
        placed.extend(places("matching").zip(self.matching.iter().cloned()));
        placed.sort_by_key(|(place, _)| *place);
        self.objectives = placed.into_iter().map(|(_, objective)| objective).collect();
    }
}

fn to_match(word: &str) -> Result<Objective, String> {
    let (column, value) = word.rsplit_once('=').ok_or("it must be COLUMN=VALUE, as in pH=7.2")?;
    Ok(Objective::matching(column.trim(), quantity(value)?))
}

#[derive(Args)]
pub(crate) struct Roles {
    /// Leave this column out; can be repeated
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
    /// This column is measured, and no setting; can be repeated
    #[arg(long, value_name = "COLUMN")]
    outcome: Vec<String>,
    /// This column is a setting, whatever it looks like; can be repeated
    #[arg(long, value_name = "COLUMN")]
    parameter: Vec<String>,
}

impl Roles {
    pub(crate) fn options(&self, reading: &Reading) -> SheetOptions {
        let options = self.ignore.iter().fold(reading.options(), SheetOptions::ignore);
        let options = self.outcome.iter().fold(options, SheetOptions::outcome);
        self.parameter.iter().fold(options, SheetOptions::parameter)
    }
}

#[derive(Args)]
pub(crate) struct Reading {
    /// The sheet to read, if the file is a workbook with several
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Leave out the rows that have a result but lack a setting
    #[arg(long)]
    skip_incomplete: bool,
}

impl Reading {
    pub(crate) fn options(&self) -> SheetOptions {
        SheetOptions::new().skip_incomplete(self.skip_incomplete)
    }

    /// The file, with any sheet's name in the form that the store takes.
    pub(crate) fn path(&self, file: &Path) -> PathBuf {
        let mut path = file.as_os_str().to_owned();
        if let Some(name) = &self.sheet {
            path.push(format!("#{}", name.trim_start()));
        }
        path.into()
    }
}

#[derive(Args, Clone, Copy)]
#[group(multiple = false)]
pub(crate) struct Format {
    /// Print one JSON object a line
    #[arg(long)]
    pub(crate) json: bool,
    /// Print CSV, with empty result columns to fill in and give to `tell --from`
    #[arg(long)]
    pub(crate) csv: bool,
}

#[derive(Args)]
pub(crate) struct Tell {
    /// The study file
    pub(crate) study: PathBuf,
    /// The trial's number
    #[arg(required_unless_present = "from")]
    pub(crate) trial: Option<u64>,
    /// The value, or each of several objectives as NAME=VALUE. Then any other NAME=VALUE: a constraint's name, grad.PARAMETER, metric.NAME, trial.slope, trial.noise, trial.noise.CONSTRAINT or trial.cost
    #[arg(value_name = "VALUE")]
    pub(crate) results: Vec<String>,
    /// The evaluation failed
    #[arg(long)]
    pub(crate) failed: bool,
    /// Record the results in this CSV file or workbook, all or none; those already recorded are passed over
    #[arg(long, value_name = "FILE.csv", conflicts_with_all = ["trial", "failed"])]
    pub(crate) from: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) reading: Reading,
    /// Replace a result that was told before, or settings that a sheet has changed
    #[arg(long)]
    pub(crate) correct: bool,
    /// The sheet's experiments were run again: add every result, beside those that are stored
    #[arg(long, requires = "from", conflicts_with_all = ["correct", "trial"])]
    pub(crate) as_new: bool,
}

#[derive(Args)]
pub(crate) struct Run {
    /// The study file
    pub(crate) study: PathBuf,
    /// Go on until the study has this many finished trials
    #[arg(long, value_name = "N", required_unless_present = "max_cost")]
    pub(crate) budget: Option<usize>,
    /// How many commands run at once
    #[arg(long, short, default_value_t = 1, value_name = "J", value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub(crate) jobs: u16,
    /// A command that takes longer than this is ended, and its trial has failed
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) timeout: Option<std::time::Duration>,
    /// Start no more trials after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) max_time: Option<std::time::Duration>,
    /// Start no more trials once their costs add up to this. With a fidelity, keep within it, and end by running the answer at the target
    #[arg(long, value_name = "COST", value_parser = number)]
    pub(crate) max_cost: Option<f64>,
    /// Start no more trials once a value is this good
    #[arg(long, value_name = "VALUE", value_parser = number)]
    pub(crate) target: Option<f64>,
    /// Start no more trials once the next is expected to gain less than this
    #[arg(long, value_name = "GAIN", value_parser = number)]
    pub(crate) min_gain: Option<f64>,
    #[command(flatten)]
    pub(crate) fix: Fix,
    /// Print the recommendation, and why the run stopped, as one JSON object
    #[arg(long)]
    pub(crate) json: bool,
    /// The command. {NAME} stands for a setting, {trial} for the trial's number and {direction.NAME} for an
    /// entry of its direction. The last line that it prints is the value, or a JSON object of the names that `tell` takes
    #[arg(last = true, required = true)]
    pub(crate) command: Vec<String>,
}

pub(crate) fn number(word: &str) -> Result<f64, String> {
    slopewise_store::parse_number(word).ok_or_else(|| format!("`{}` is not a number", word.trim()))
}

/// A finite number, in which `40%` is 0.4 as it is in a sheet.
pub(crate) fn quantity(word: &str) -> Result<f64, String> {
    let value = match word.trim_end().strip_suffix('%') {
        // Rounding takes off the error of the division.
        Some(percent) => slopewise::rounded(number(percent)? / 100.0, 15),
        None => number(word)?,
    };
    if value.is_finite() { Ok(value) } else { Err(format!("it cannot be {value}")) }
}

fn seconds(word: &str) -> Result<std::time::Duration, String> {
    std::time::Duration::try_from_secs_f64(number(word)?)
        .map_err(|_| "it must be a number of seconds, at least 0".into())
}

/// The arguments, with a space before each negative number so that it is not taken for a flag.
pub(crate) fn parse() -> Command {
    let mut in_command = false;
    let matches = Command::command().get_matches_from(std::env::args_os().map(|word| {
        in_command |= word == "--";
        match word.to_str() {
            Some(text) if !in_command && text.starts_with('-') && number(text).is_ok() => {
                OsString::from(format!(" {text}"))
            }
            _ => word,
        }
    }));
    let mut command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if let Command::Suggest { goals, .. } | Command::Init { goals, .. } = &mut command
        && let Some((_, given)) = matches.subcommand()
    {
        goals.put_in_order(given);
    }
    command
}
