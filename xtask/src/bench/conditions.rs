//! Suggestions with an environment or a fidelity: as the conditions grow, and beside a constraint
//! or failures.

use anyhow::Result;
use slopewise::optimizers::Stream;
use slopewise::{Environment, Fidelity, Noise, Outcome, Study, StudyBuilder};

use super::{Case, timed};
use crate::runs::space;

/// The trials before the suggestion that is timed.
const TRIALS: usize = 20;
/// With failures, a trial fails if its first parameter is above this.
const EDGE: f64 = 0.7;

/// What a trial yields beside its value.
#[derive(Clone, Copy, PartialEq)]
enum Obstacle {
    None,
    Constraint,
    Failures,
}

/// Declares a study's conditions.
type Declaration = fn(StudyBuilder) -> StudyBuilder;

pub(super) fn cases() -> Vec<(String, Case)> {
    let mut cases: Vec<(String, Case)> = Vec::new();
    let kinds = [
        ("normal", Environment::normal(0.0, 1.0)),
        ("uniform", Environment::uniform(0.0..=1.0)),
        ("listed", Environment::choices(0..3)),
    ];
    for (kind, environment) in kinds {
        for count in [8, 16, 32] {
            let environment = environment.clone();
            let case = move |seed| {
                let declare = |study: StudyBuilder, index| {
                    study.environment(format!("w{index}"), environment.clone())
                };
                ask((0..count).fold(study()?, declare), Obstacle::None, seed)
            };
            cases.push((format!("conditions: {count} {kind}"), Box::new(case)));
        }
    }
    for count in [1_000, 10_000] {
        let case = move |seed| sampled(count, seed);
        cases.push((format!("conditions: {count} samples of one"), Box::new(case)));
    }
    let declarations: [(&str, Declaration); 3] = [
        ("one normal", |study| study.environment("w", Environment::normal(0.0, 1.0))),
        ("three cases", |study| study.environment("w", Environment::choices(0..3))),
        ("a fidelity", |study| {
            study.fidelity("s", Fidelity::continuous(0.0..=1.0, 1.0, [1.0, 10.0]))
        }),
    ];
    let obstacles = [
        ("", Obstacle::None),
        (", a constraint", Obstacle::Constraint),
        (", failures", Obstacle::Failures),
    ];
    for (name, declare) in declarations {
        for (suffix, obstacle) in obstacles {
            let case = move |seed| ask(declare(study()?), obstacle, seed);
            cases.push((format!("conditions: {name}{suffix}"), Box::new(case)));
        }
    }
    cases
}

fn study() -> Result<StudyBuilder> {
    Ok(Study::minimize(space(&[(0.0, 1.0); 3])?).noise(Noise::None).initial_trials(TRIALS))
}

/// Times a suggestion with one condition that is given by `count` samples.
fn sampled(count: usize, seed: u64) -> Result<f64> {
    let mut stream = Stream::new(seed);
    let samples: Vec<f64> = (0..count).map(|_| stream.normal()).collect();
    let environment = Environment::values(samples, vec![1.0; count]);
    ask(study()?.environment("w", environment), Obstacle::None, seed)
}

/// Times the first suggestion after the design, on a bowl whose centre moves with the conditions.
fn ask(study: StudyBuilder, obstacle: Obstacle, seed: u64) -> Result<f64> {
    let study = match obstacle {
        Obstacle::Constraint => study.constraint("load", ..=1.2),
        _ => study,
    };
    let mut study = study.seed(seed).build()?;
    for _ in 0..TRIALS {
        let trial = study.ask()?;
        let point = trial.params().reals();
        let (x, conditions) = point.split_at(3);
        let shift = 0.1 * conditions.iter().sum::<f64>() / conditions.len() as f64;
        let value = Outcome::value(x.iter().map(|x| (x - 0.55 - shift).powi(2)).sum());
        let outcome = match obstacle {
            Obstacle::Constraint => value.with("load", x.iter().sum::<f64>() + shift),
            Obstacle::Failures if x[0] > EDGE => Outcome::failed("crashed"),
            _ => value,
        };
        study.tell(trial.id(), outcome)?;
    }
    timed(|| study.ask())
}
