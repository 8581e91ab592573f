//! The `slopewise` command.

mod arguments;
mod fix;
mod output;
mod run;
mod terms;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail, ensure};
use slopewise::{Budget, Labels, Model, Outcome, Recommendation, State, Stop, Study, Trial};
use slopewise_store::export::{self, Leading};
use slopewise_store::{Error, Imported, Inferred, SheetOptions, Stored, StudyFile};

use arguments::{Command, Format, Goals, Tell, number};
use fix::Fix;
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
        Command::Suggest { data, goals, roles, reading, n, seed, fix, format } => {
            let mut inferred = infer(&reading.path(&data), &goals, &roles.options(&reading))?;
            let fixed = fix.params(inferred.variables())?;
            inferred.admit(&fixed)?;
            let mut study = inferred.study(seed)?;
            let mut trials = study.ask_fixed(n, &fixed)?;
            let notes: Vec<String> = study.notes().iter().map(|it| inferred.explain(it)).collect();
            output::remarks(&trials, n, &notes, output::FEW_LEFT);
            if format.json {
                return output::asked_json(&trials, study.notes(), Leading::Nothing);
            }
            for trial in &mut trials {
                *trial = Trial::new(trial.id(), inferred.settable(trial.params()));
            }
            output::table(&study, &trials, Leading::Nothing, format)
        }
        Command::Init { study, from, goals, roles, reading } => {
            let data = from.map(|data| reading.path(&data));
            let options = roles.options(&reading);
            let inferred = data.as_deref().map(|data| infer(data, &goals, &options)).transpose()?;
            let text =
                inferred.map_or_else(StudyFile::example, |inferred| inferred.study_file().into());
            let trials =
                Stored::create_with(&study, &text, data.as_deref(), &options)?.trials()?.len();
            say(format_args!(
                "wrote {}, with {trials} trials; check its ranges, then `slopewise ask` for more",
                study.display()
            ));
            Ok(())
        }
        Command::Ask { study, n, max_cost, fix, format } => {
            let stored = open_to_add(&study)?;
            let fixed = fix.params(stored.definition().variables())?;
            let asked = match max_cost {
                Some(cost) => stored.ask_within(n, &fixed, &Budget::cost(cost))?,
                None => stored.ask_fixed(n, &fixed)?,
            };
            if asked.trials.is_empty() {
                let study = stored.load()?;
                let is_spent = max_cost.is_some_and(|cost| study.cost() >= cost);
                ensure!(
                    is_spent || study.count(State::Pending) == 0,
                    "--max-cost allows no further trial for now; tell the pending trials first"
                );
                bail!("{}: --max-cost allows no further trial", Stop::Cost);
            }
            let shortage =
                if max_cost.is_some() { output::FEW_AFFORDABLE } else { output::FEW_LEFT };
            output::remarks(&asked.trials, n, &asked.notes, shortage);
            if format.json {
                return output::asked_json(&asked.trials, &asked.notes, Leading::Trial);
            }
            output::table(stored.definition(), &asked.trials, Leading::Trial, format)
        }
        Command::Tell(arguments) => tell(&arguments),
        Command::Cancel { study, trials } => Ok(open_to_revise(&study)?.cancel(&trials)?),
        Command::Withdraw { study, trials } => Ok(open_to_revise(&study)?.withdraw(&trials)?),
        Command::Run(arguments) => run::run(&arguments),
        Command::Trials { study, all, origin, format } => {
            let stored = open(&study)?;
            let trials = if all { stored.all_trials()? } else { stored.trials()? };
            if format.json {
                return output::print(
                    &trials
                        .iter()
                        .map(|trial| export::trial_json(trial) + "\n")
                        .collect::<String>(),
                );
            }
            let study = stored.definition();
            // Scripts count on the columns of the CSV, from either end.
            if format.csv && !origin {
                return output::table(study, &trials, Leading::TrialAndState, format);
            }
            output::print_table(study, export::table_with_origins(study, &trials), format)
        }
        Command::Best { study, basis, fix, json } => {
            let stored = open(&study)?;
            let fixed = fix.params(stored.definition().variables())?;
            let study = stored.load()?;
            let model = study.model_fixed(&fixed)?;
            answer(&study, &stored.labels()?, &model, model.recommend(basis)?, None, json)
        }
        Command::Front { study, fix, format } => front(&open(&study)?, &fix, format),
        Command::Report { study, out } => report(&study, &out),
    }
}

fn open(study: &Path) -> Result<Stored> {
    let stored = Stored::open(study)?;
    stored.remarks().iter().for_each(output::note);
    Ok(stored)
}

/// Opens a study to change a few trials, without reading the others.
fn open_to_revise(study: &Path) -> Result<Stored> {
    let stored = Stored::open(study)?;
    stored.quick_remarks().iter().for_each(output::note);
    Ok(stored)
}

/// Opens a study to add trials, with a note if that starts a new file: a study file that was copied
/// or renamed has left its trials behind.
fn open_to_add(study: &Path) -> Result<Stored> {
    let stored = open(study)?;
    if let Some(database) = stored.missing_database().and_then(Path::file_name) {
        output::note(format_args!(
            "this starts a new, empty study, since there is no {} beside the study file",
            database.display()
        ));
    }
    Ok(stored)
}

fn infer(data: &Path, goals: &Goals, options: &SheetOptions) -> Result<Inferred> {
    let inferred = Inferred::from_sheet_with(data, &goals.objectives, options)?;
    inferred.remarks().iter().for_each(say);
    Ok(inferred)
}

/// Prints the `best` settings by a `model` of the study, and what is left to gain.
fn answer(
    study: &Study,
    labels: &Labels,
    model: &Model,
    best: Recommendation,
    stop: Option<Stop>,
    json: bool,
) -> Result<()> {
    best.notes.iter().for_each(output::note);
    if json {
        return output::print(
            &(export::recommendation_json(study.objectives(), &best, stop) + "\n"),
        );
    }
    output::recommendation(study, best.clone())?;
    terms::recommendation(study, labels, &best)?;
    terms::remarks(model, std::slice::from_ref(&best))?;
    if study.objectives().len() > 1 {
        say("this is a balanced trade-off; `slopewise front` lists the others");
    }
    terms::gains(study, labels, model, &best)
}

fn front(stored: &Stored, fix: &Fix, format: Format) -> Result<()> {
    let study = stored.load()?;
    let model = study.model_fixed(&fix.params(study.variables())?)?;
    let front = model.front()?;
    output::front(&study, &stored.labels()?, front.clone(), format)?;
    if format.json || format.csv { Ok(()) } else { terms::remarks(&model, &front.trade_offs) }
}

const REPLICATE: &str = "If a row is a new experiment, clear any `trial` cell, and keep the old row \
    beside it or put it in a file of its own with a new name. If all rows were run again, use --as-new, \
    which adds every one of them";

fn tell(arguments: &Tell) -> Result<()> {
    let stored = if arguments.from.is_some() {
        open_to_add(&arguments.study)?
    } else {
        open_to_revise(&arguments.study)?
    };
    let told = match (&arguments.from, arguments.trial) {
        (Some(sheet), _) => {
            let reading = &arguments.reading;
            let options = reading.options().new_results(arguments.as_new);
            stored.import_with(reading.path(sheet), &options, arguments.correct).map(summarize)
        }
        (None, Some(trial)) if arguments.correct => {
            correct(&stored, trial, outcome(arguments, stored.definition())?)
        }
        (None, Some(trial)) => stored.tell(trial, outcome(arguments, stored.definition())?),
        (None, None) => bail!("give a trial's number, or --from"),
    };
    told.map_err(|error| match error {
        Error::Study(slopewise::Error::AlreadyTold { .. }) => anyhow!("{error} with --correct"),
        Error::Changed { row, rows: rows @ 2.., .. } => anyhow!(
            "{error} with --correct, but only if the stored result is wrong. {rows} rows, from row {row} on, have other results than their trials. {REPLICATE}"
        ),
        Error::Changed { .. } | Error::Moved { .. } => {
            anyhow!("{error} with --correct. {REPLICATE}")
        }
        other => other.into(),
    })
}

fn correct(stored: &Stored, id: u64, outcome: Outcome) -> Result<(), Error> {
    let old = stored.trial(id)?;
    stored.correct(id, outcome.clone())?;
    say_replaced(&old, &outcome);
    Ok(())
}

fn say_replaced(old: &Trial, new: &Outcome) {
    let was = match (old.state(), old.outcome()) {
        (State::Done | State::Failed, Some(outcome)) if outcome == new => return,
        (State::Cancelled, Some(outcome)) => format!("{outcome} (withdrawn)"),
        (State::Cancelled, None) => "cancelled".into(),
        (_, Some(outcome)) => outcome.to_string(),
        (_, None) => return,
    };
    say(format_args!("trial {} was {was}, and is now {new}", old.id()));
}

fn summarize(imported: Imported) {
    let Imported { answered, added, known, waiting, ignored, replaced, remarks, .. } = imported;
    remarks.iter().for_each(output::note);
    for column in ignored {
        say(format_args!("note: the study has no use for the column `{column}`"));
    }
    replaced.iter().for_each(|(old, new)| say_replaced(old, new));
    say(format_args!(
        "{answered} trials answered, {added} added, {known} already known, \
         {waiting} rows with no result yet"
    ));
}

fn outcome(arguments: &Tell, study: &Study) -> Result<Outcome> {
    let mut bare = Vec::new();
    let mut named: Vec<(&str, f64)> = Vec::new();
    for word in &arguments.results {
        let Some((name, value)) = word.rsplit_once('=') else {
            bare.push(word);
            continue;
        };
        ensure!(named.iter().all(|(known, _)| *known != name), "`{name}` is given twice");
        named.push((name, number(value).map_err(|message| anyhow!("`{name}`: {message}"))?));
    }
    let objectives: Vec<&str> =
        study.objectives().iter().map(|objective| objective.name()).collect();
    let values: Vec<(&str, f64)> =
        named.iter().copied().filter(|(name, _)| objectives.contains(name)).collect();
    let outcome = match (&bare[..], arguments.failed) {
        ([], true) => Outcome::failed("told as failed"),
        ([], false) if !values.is_empty() => Outcome::values(values),
        ([value], false) => Outcome::value(number(value).map_err(anyhow::Error::msg)?),
        _ if objectives.len() > 1 => {
            bail!("give either {}=VALUE or --failed", objectives.join("=VALUE "))
        }
        _ => bail!("give either one value or --failed; further results go as NAME=VALUE"),
    };
    if let Some(reason) = outcome.result().err().filter(|_| !arguments.failed) {
        say(format_args!("note: {reason}, so the trial counts as failed"));
    }
    Ok(named.into_iter().fold(outcome, |outcome, (name, value)| outcome.with(name, value)))
}

fn report(study: &Path, out: &Path) -> Result<()> {
    let stored = open(study)?;
    let title = study.file_stem().unwrap_or_default().to_string_lossy();
    let page = slopewise_report::render_labelled(&stored.load()?, &title, &stored.labels()?)?;
    slopewise_report::save(&page, out)
        .with_context(|| format!("{} cannot be written", out.display()))?;
    say(format_args!("wrote {}", out.display()));
    Ok(())
}
