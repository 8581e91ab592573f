//! The `slopewise` command.

mod arguments;
mod output;
mod run;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail, ensure};
use slopewise::{Basis, Outcome};
use slopewise_store::export::Leading;
use slopewise_store::{Inferred, Stored, StudyFile};

use arguments::{Command, Objective, Tell, number};
use output::say;

fn main() -> ExitCode {
    match execute(arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            say(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn execute(command: Command) -> Result<()> {
    match command {
        Command::Suggest { data, objective, ignore, n, format } => {
            let mut study = infer(&data, &objective, &ignore)?.into_study();
            let trials = study.ask_batch(n)?;
            output::notes(study.notes());
            output::trials(&study, &trials, Leading::Nothing, format)
        }
        Command::Init { study, from, objective, ignore } => {
            let inferred =
                from.as_deref().map(|data| infer(data, &objective, &ignore)).transpose()?;
            let text =
                inferred.map_or_else(StudyFile::example, |inferred| inferred.study_file().into());
            let trials = Stored::create(&study, &text, from.as_deref())?.trials()?.len();
            say(format_args!(
                "wrote {}, with {trials} trials; check its ranges, then `slopewise ask` for more",
                study.display()
            ));
            Ok(())
        }
        Command::Ask { study, n, format } => {
            let stored = Stored::open(study)?;
            let asked = stored.ask(n)?;
            output::notes(&asked.notes);
            if asked.trials.len() < n {
                say(format_args!("note: only {} points were left", asked.trials.len()));
            }
            output::trials(stored.definition(), &asked.trials, Leading::Trial, format)
        }
        Command::Tell(arguments) => tell(&arguments),
        Command::Cancel { study, trials } => {
            let stored = Stored::open(study)?;
            Ok(trials.into_iter().try_for_each(|trial| stored.cancel(trial))?)
        }
        Command::Run(arguments) => run::run(&arguments),
        Command::Trials { study, format } => {
            let stored = Stored::open(study)?;
            output::trials(stored.definition(), &stored.trials()?, Leading::TrialAndState, format)
        }
        Command::Best { study, basis, json } => best(&Stored::open(study)?, basis, json),
        Command::Report { study, out } => report(&study, &out),
    }
}

fn infer(data: &Path, objective: &Objective, ignore: &[String]) -> Result<Inferred> {
    let (column, goal) = objective.get();
    let inferred = Inferred::from_sheet(data, column, goal, ignore)?;
    inferred.remarks().iter().for_each(say);
    Ok(inferred)
}

fn best(stored: &Stored, basis: Basis, json: bool) -> Result<()> {
    let model = stored.load()?.surrogate()?;
    output::notes(model.notes());
    output::recommendation(&model.recommend(basis)?, json)?;
    if !json {
        let gain = slopewise::Value::Real(format!("{:.1e}", model.expected_gain()?).parse()?);
        say(format_args!("the next trial is expected to gain {gain} at most"));
    }
    Ok(())
}

fn tell(arguments: &Tell) -> Result<()> {
    let stored = Stored::open(&arguments.study)?;
    let told = match (&arguments.from, arguments.trial) {
        (Some(sheet), _) => stored.import(sheet, arguments.correct).map(|imported| {
            imported.ignored.iter().for_each(|column| say(format_args!("note: the study has no use for the column `{column}`")));
            let slopewise_store::Imported { answered, added, known, waiting, .. } = imported;
            say(format_args!("{answered} trials answered, {added} added, {known} already known, {waiting} rows with no result yet"));
        }),
        (None, Some(trial)) if arguments.correct => stored.correct(trial, outcome(arguments)?),
        (None, Some(trial)) => stored.tell(trial, outcome(arguments)?),
        (None, None) => bail!("give a trial's number, or --from"),
    };
    told.map_err(|error| {
        if error.to_string().ends_with("explicit correction") {
            anyhow!("{error} with --correct")
        } else {
            error.into()
        }
    })
}

fn outcome(arguments: &Tell) -> Result<Outcome> {
    let (named, bare): (Vec<&String>, Vec<&String>) =
        arguments.results.iter().partition(|word| word.contains('='));
    let mut outcome = match (&bare[..], arguments.failed) {
        ([], true) => Outcome::failed("told as failed"),
        ([value], false) => Outcome::value(number(value).map_err(anyhow::Error::msg)?),
        _ => bail!("give either one value or --failed; further results go as NAME=VALUE"),
    };
    for (name, value) in named.into_iter().filter_map(|word| word.rsplit_once('=')) {
        ensure!(outcome.get(name).is_none(), "`{name}` is given twice");
        outcome =
            outcome.with(name, number(value).map_err(|message| anyhow!("`{name}`: {message}"))?);
    }
    if let Some(reason) = outcome.result().err().filter(|_| !arguments.failed) {
        say(format_args!("note: {reason}, so the trial counts as failed"));
    }
    Ok(outcome)
}

fn report(study: &Path, out: &Path) -> Result<()> {
    let is_page = |bytes: Vec<u8>| bytes.trim_ascii().first().is_none_or(|&first| first == b'<');
    ensure!(
        !out.is_file() || std::fs::read(out).is_ok_and(is_page),
        "{} exists and is no HTML page, so it is left as it is",
        out.display()
    );
    let page = slopewise_report::render(
        &Stored::open(study)?.load()?,
        &study.file_stem().unwrap_or_default().to_string_lossy(),
    )?;
    std::fs::write(out, page).with_context(|| format!("{} cannot be written", out.display()))?;
    say(format_args!("wrote {}", out.display()));
    Ok(())
}
