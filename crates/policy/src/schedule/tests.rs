//! The schedule as a table, from signs and from data to steps. No model is fitted here.

use std::sync::Arc;

use slopewise_inner_optimizers::{Bounds, Domain};

use super::*;
use crate::diagnosis::{Ask, Diagnosis, Stage, View};
use crate::manual::table;
use crate::problem::{
    Condition, Conditions, Data, Definition, Derivatives, Failure, Geometry, Method, Noise,
    Objective, Phase, Record, Space,
};

/// A name such as `LocalTurn`, as the manual writes it.
fn in_words(name: impl std::fmt::Debug) -> String {
    let spaced = |letter: char| match letter.is_uppercase() {
        true => format!(" {}", letter.to_ascii_lowercase()),
        false => letter.to_string(),
    };
    format!("{name:?}").chars().map(spaced).collect::<String>().trim().into()
}

#[test]
fn the_manual_shows_the_schedule_row_for_row() {
    let shown: Vec<_> =
        table("| Signs | Step |").into_iter().map(|row| row[..3].to_vec()).collect();
    let cells = |row: &Row| {
        let signs: Vec<String> = row.signs.iter().map(in_words).collect();
        vec![signs.join(", "), format!("`{}`", row.step.name()), in_words(row.share)]
    };
    assert_eq!(shown, SCHEDULE.iter().map(cells).collect::<Vec<_>>());
}

#[test]
fn the_manual_defines_every_sign() {
    let rows = table("| Sign | Holds");
    let defined: Vec<&str> = rows.iter().flat_map(|row| row[0].split(", ")).collect();
    for sign in SCHEDULE.iter().flat_map(|row| row.signs) {
        assert!(defined.contains(&&*in_words(sign)), "{sign:?}");
    }
}

#[test]
fn shares_add_up_to_the_ask() {
    assert_eq!([0, 1, 5].map(|count| Share::One.of(7, count)), [0, 1, 1]);
    assert_eq!([7, 8, 9].map(|first| Share::EveryThird.of(first, 2)), [0, 1, 1]);
    assert_eq!(Share::EveryThird.of(7, 9), 3);
    assert_eq!(Share::All.of(7, 9), 9);
}

/// The steps for a study of a bowl with so many parameters and results, and these features.
fn steps(dimension: usize, results: usize, features: &str) -> String {
    let has = |word: &str| features.split(' ').any(|feature| feature == word);
    let domain = Domain::continuous(&Bounds::unit(dimension)).unwrap();
    let environment = vec![Condition::Uniform; usize::from(has("average"))];
    let conditions = Arc::new(Conditions { environment, fidelity: None });
    let noise = match (has("noisy"), has("undeclared")) {
        (true, _) => Noise::Known(0.5),
        (_, true) => Noise::Learned,
        _ => Noise::Exact,
    };
    let target = has("match").then_some(0.5);
    let objective = Objective { target, threshold: None, limits: (0.0, f64::INFINITY), noise };
    let all = (0..dimension).collect();
    let definition = Definition {
        space: Space::new(domain.clone(), conditions, Geometry::default()),
        objectives: vec![objective; 1 + usize::from(has("two"))],
        constraints: Vec::new(),
        derivatives: if has("gradients") { Derivatives::Partials(all) } else { Derivatives::None },
        repeats: !has("no-repeats"),
        learn_failures: true,
        method: if has("kg") { Method::Kg } else { Method::Auto },
        strategy: None,
        kernel: None,
        hyperparameter_samples: None,
        initial_trials: None,
        seed: 0,
    };
    let points = definition.space.measurable().unwrap().sample(results, 0);
    let mut data = Data::new(&definition);
    data.finished = results;
    for (x, trial) in points.chunks(definition.dimension()).zip(1..) {
        let error = if has("noisy") { 5.0 * (7.0 * trial as f64).sin() } else { 0.0 };
        let bowl: f64 = x.iter().map(|x| (x - 0.3).powi(2)).sum();
        let partial = |axis: usize| (axis, 2.0 * (x[axis] - 0.3));
        let record = Record {
            trial,
            x: x.to_vec(),
            value: if has("surprise") && trial == 3 { -50.0 } else { bowl + error },
            noise: None,
            partials: (0..dimension).filter(|_| has("gradients")).map(partial).collect(),
            slope: None,
            constraints: Vec::new(),
            is_feasible: true,
        };
        data.objectives.iter_mut().for_each(|records| records.push(record.clone()));
    }
    if has("crash") {
        let x = vec![0.9; definition.dimension()];
        data.failed.push(Failure { trial: 99, x, constraints: Vec::new(), is_screened_out: false });
    }
    let declared = definition.declared_noise();
    let diagnosis = Diagnosis::new(&definition, &mut data, &declared, &|_| Ok(0.0)).unwrap();
    let held = if has("slice") { &[(0, 0.123)][..] } else { &[] };
    let space = definition.space.slice_of(&domain, held).unwrap();
    let view = View { definition: &definition, space: &space, data: &data, diagnosis: &diagnosis };
    let phase = match (has("final"), has("over")) {
        (true, _) => Phase::Final,
        (_, true) => Phase::Over,
        _ => Phase::Search,
    };
    let stage = Stage::new(view, Ask { leads_batch: has("leader"), phase, ..Ask::of(1) });
    schedule(&stage.signs).map(|row| row.step.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_kind_of_study_gets_its_steps() {
    let cases = [
        (2, 0, "", "design"),
        (2, 4, "", "design"),
        (2, 9, "", "zoom confirm global"),
        (2, 10, "", "confirm global"),
        (2, 2, "gradients", "design"),
        (2, 9, "gradients", "descent confirm global"),
        (2, 4, "undeclared", "design"),
        (2, 9, "undeclared", "repeat"),
        (2, 9, "undeclared leader", "repeat"),
        (2, 9, "undeclared no-repeats", "zoom confirm global"),
        (2, 9, "leader", "confirm lead global"),
        (2, 9, "kg", "confirm exploit global"),
        (2, 14, "undeclared surprise", "confirm confirm global"),
        (2, 14, "surprise", "confirm global"),
        (2, 9, "two", "confirm far-hypervolume hypervolume"),
        (2, 9, "match", "confirm far-hypervolume hypervolume"),
        (2, 9, "two kg", "confirm weighted-sum"),
        (2, 9, "two average", "confirm weighted-sum"),
        (2, 9, "two match average", "confirm far-hypervolume hypervolume"),
        (2, 10, "average", "confirm global"),
        (2, 11, "average", "local-kg confirm global"),
        (2, 10, "average crash", "probe local-kg confirm global"),
        (2, 9, "crash", "confirm global"),
        (2, 11, "average kg", "confirm exploit global"),
        (12, 22, "average", "local-kg confirm global"),
        (2, 0, "final", "final design"),
        (2, 10, "final", "final confirm global"),
        (2, 10, "over", "final"),
        (12, 0, "", "design"),
        (12, 1, "", "scatter confirm global"),
        (12, 1, "undeclared", "repeat"),
        (12, 1, "gradients", "descent confirm global"),
        (12, 21, "", "trust-region confirm global"),
        (12, 24, "", "confirm global"),
        (12, 21, "slice", "projection confirm global"),
        (12, 5, "noisy", "scatter confirm global"),
        (12, 24, "noisy", "noisy-region confirm global"),
        (12, 24, "noisy gradients", "noisy-descent confirm global"),
    ];
    for (dimension, results, features, expected) in cases {
        let found = steps(dimension, results, features);
        assert_eq!(found, expected, "{dimension} parameters, {results} results, {features}");
    }
}
