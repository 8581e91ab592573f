//! The `slopewise` command.

mod arguments;
mod output;
mod run;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail, ensure};
use slopewise::{Basis, Outcome, State, Stop, Trial};
use slopewise_store::export::Leading;
use slopewise_store::{Error, Imported, Inferred, Stored, StudyFile};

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
        Command::Suggest { data, objective, ignore, n, seed, format } => {
            let mut study = infer(&data, &objective, &ignore)?.study(seed)?;
            let trials = study.ask_batch(n)?;
            output::remarks(&trials, n, study.notes());
            output::trials(&study, &trials, Leading::Nothing, format)
        }
        Command::Init { study, from, objective, ignore } => {
            let inferred =
                from.as_deref().map(|data| infer(data, &objective, &ignore)).transpose()?;
            let text =
                inferred.map_or_else(StudyFile::example, |inferred| inferred.study_file().into());
            let trials = Stored::create(&study, &text, from.as_deref(), &ignore)?.trials()?.len();
            say(format_args!(
                "wrote {}, with {trials} trials; check its ranges, then `slopewise ask` for more",
                study.display()
            ));
            Ok(())
        }
        Command::Ask { study, n, format } => {
            let stored = Stored::open(study)?;
            let asked = stored.ask(n)?;
            output::remarks(&asked.trials, n, &asked.notes);
            output::trials(stored.definition(), &asked.trials, Leading::Trial, format)
        }
        Command::Tell(arguments) => tell(&arguments),
        Command::Cancel { study, trials } => Ok(Stored::open(study)?.cancel(&trials)?),
        Command::Withdraw { study, trials } => Ok(Stored::open(study)?.withdraw(&trials)?),
        Command::Run(arguments) => run::run(&arguments),
        Command::Trials { study, all, format } => {
            let stored = Stored::open(study)?;
            let trials = if all { stored.all_trials()? } else { stored.trials()? };
            output::trials(stored.definition(), &trials, Leading::TrialAndState, format)
        }
        Command::Best { study, basis, json } => best(&Stored::open(study)?, basis, None, json),
        Command::Report { study, out } => report(&study, &out),
    }
}

fn infer(data: &Path, objective: &Objective, ignore: &[String]) -> Result<Inferred> {
    let (column, goal) = objective.get();
    let inferred = Inferred::from_sheet(data, column, goal, ignore)?;
    inferred.remarks().iter().for_each(say);
    Ok(inferred)
}

fn best(stored: &Stored, basis: Basis, stop: Option<Stop>, json: bool) -> Result<()> {
    let model = stored.load()?.model()?;
    output::notes(model.notes());
    output::recommendation(&model.recommend(basis)?, stop, json)?;
    if !json {
        let gain = slopewise::Value::Real(slopewise::rounded(model.expected_gain()?, 2));
        say(format_args!("the next trial is expected to gain {gain} at most"));
    }
    Ok(())
}

const REPLICATE: &str = "A replicate needs an empty `trial` cell, and either the old row beside it \
    or a file of a new name that repeats no row imported before";

fn tell(arguments: &Tell) -> Result<()> {
    let stored = Stored::open(&arguments.study)?;
    let told = match (&arguments.from, arguments.trial) {
        (Some(sheet), _) => stored.import(sheet, arguments.correct).map(summarize),
        (None, Some(trial)) if arguments.correct => correct(&stored, trial, outcome(arguments)?),
        (None, Some(trial)) => stored.tell(trial, outcome(arguments)?),
        (None, None) => bail!("give a trial's number, or --from"),
    };
    told.map_err(|error| match error {
        Error::Study(slopewise::Error::AlreadyTold { .. }) => anyhow!("{error} with --correct"),
        Error::Changed { .. } => anyhow!("{error} with --correct. {REPLICATE}"),
        other => other.into(),
    })
}

fn correct(stored: &Stored, id: u64, outcome: Outcome) -> Result<(), Error> {
    let old = stored.all_trials()?.into_iter().find(|trial| trial.id() == id);
    stored.correct(id, outcome.clone())?;
    old.iter().for_each(|old| say_replaced(old, &outcome));
    Ok(())
}

fn say_replaced(old: &Trial, new: &Outcome) {
    let was = match (old.state(), old.outcome()) {
        (State::Cancelled, Some(outcome)) => format!("{outcome} (withdrawn)"),
        (State::Cancelled, None) => "cancelled".into(),
        (_, Some(outcome)) => outcome.to_string(),
        (_, None) => return,
    };
    say(format_args!("trial {} was {was}, and is now {new}", old.id()));
}

fn summarize(imported: Imported) {
    let Imported { answered, added, known, waiting, ignored, replaced, .. } = imported;
    for column in ignored {
        say(format_args!("note: the study has no use for the column `{column}`"));
    }
    replaced.iter().for_each(|(old, new)| say_replaced(old, new));
    say(format_args!(
        "{answered} trials answered, {added} added, {known} already known, \
         {waiting} rows with no result yet"
    ));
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
    let page = slopewise_report::render(
        &Stored::open(study)?.load()?,
        &study.file_stem().unwrap_or_default().to_string_lossy(),
    )?;
    slopewise_report::save(&page, out)
        .with_context(|| format!("{} cannot be written", out.display()))?;
    say(format_args!("wrote {}", out.display()));
    Ok(())
}
