//! Scaffolding: the suggestions and answers of seeded studies, to the bit, while the policy is
//! restructured. `RECORD=1` writes them anew.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};

use rayon::prelude::*;

use super::*;

/// Each is a dimension, a number of trials and features.
const STUDIES: &str = "\
2 22 exact
2 22
3 24 noisy
2 20 noisy known
2 20 noisy told
2 18 noisy varying
2 24 noisy batch
3 24 exact batch pending
3 16 exact gradient
3 16 gradient
3 18 gradient noisy
3 14 exact gradient given
3 14 exact direction
3 14 noisy direction
3 16 exact partials
3 18 exact gradient wrong
2 16 gradient negated noisy
2 22 exact constraint
2 22 noisy constraint
3 22 gradient exact constraint failures
2 24 exact failures
2 24 noisy failures
2 26 noisy slip
2 24 binary
3 34 noisy finite
3 30 finite
2 22 exact finite batch
3 26 exact mixed
3 24 exact branch
2 24 exact periodic
3 22 exact rule
3 22 exact fix
3 20 noisy fix
3 20 exact shared batch
3 20 noisy shared batch
2 14 exact environment
2 14 noisy environment batch
2 14 fidelity
2 12 exact sources constraint
2 18 exact kg
2 14 exact kg constraint
2 14 noisy thompson batch
2 12 exact deriv-ei
2 12 exact samples
2 14 exact kernel
2 16 exact strategy failures batch
2 18 exact two
2 18 two
2 18 noisy two batch
2 18 exact two constraint failures
2 18 exact two gaps
2 14 exact two kg batch
2 12 exact two environment
2 16 exact match
2 12 exact match environment
2 16 exact two fix
10 30 exact
10 30
10 26 exact batch
10 30 noisy
10 24 noisy given
10 24 exact gradient
12 70 exact gradient
10 24 gradient batch
10 24 noisy gradient
10 20 exact gradient mixed
10 24 exact constraint failures
10 28 noisy constraint
10 24 exact fix
10 24 exact periodic gradient
10 20 exact shared batch
2 130 exact
2 4 noisy long
10 4 exact gradient long
2 4 exact two long";

fn record(line: &str, seed: u64) -> String {
    let words: Vec<&str> = line.split(' ').collect();
    let has = |word: &str| words.contains(&word);
    let dimension: usize = words[0].parse().unwrap();
    let mut budget: usize = words[1].parse().unwrap();
    let mut space = Space::builder();
    for axis in 0..dimension {
        let name = format!("x{axis}");
        space = match axis {
            _ if has("finite") => space.stepped(name, 0.0..=1.0, 0.25),
            0 if has("mixed") || has("branch") => space.choices(name, [0.0, 0.5, 1.0]),
            1 if has("mixed") => space.stepped(name, 0.0..=1.0, 0.125),
            1 if has("branch") => space.real(name, 0.0..=1.0).when("x0 == 0.5"),
            0 if has("periodic") => space.real(name, 0.0..=1.0).periodic(),
            0 if has("shared") => space.real(name, 0.0..=1.0).per_batch(),
            _ => space.real(name, 0.0..=1.0),
        };
    }
    if has("rule") {
        space = space.rule("x0 + x1 <= 0.6");
    }
    let mut objectives =
        vec![if has("match") { Objective::matching("f", 0.3) } else { Objective::minimize("f") }];
    objectives.extend(has("two").then(|| Objective::maximize("g")));
    let mut builder = Study::with_objectives(space.build().unwrap(), objectives).seed(seed);
    for &word in &words[2..] {
        builder = match word {
            "exact" => builder.noise(Noise::None),
            "known" => builder.noise(Noise::Known(0.03)),
            "varying" => builder.noise(Noise::Varying),
            "gradient" => builder.gradients(),
            "direction" => builder.derivatives(Derivatives::Direction),
            "partials" => builder.derivatives(Derivatives::Partials(vec!["x1".into()])),
            "constraint" => builder.constraint("c", ..=0.3),
            "environment" => builder.environment("w", Environment::normal(0.5, 0.1)),
            "fidelity" => builder.fidelity("w", Fidelity::continuous(0.0..=1.0, 1.0, [1.0, 5.0])),
            "sources" => builder.fidelity("w", Fidelity::choices([0.0, 1.0], 1.0, [1.0, 5.0])),
            "samples" => builder.hyperparameter_samples(3),
            "kernel" => builder.kernel(kernels::Radial::new(kernels::Matern32, &[0.5; 2]).unwrap()),
            "strategy" => {
                builder.strategy(acquisition::Sequential::probability_of_improvement(0.1))
            }
            "kg" | "thompson" | "deriv-ei" => builder.method(word.parse().unwrap()),
            _ => builder,
        };
    }
    let mut study = builder.build().unwrap();
    let names = study.partial_names().to_vec();
    let mut stream = Stream::new(seed);
    let mut evaluate = |id: u64, params: &Params| {
        let read = |name: &str| params.get(name).and_then(Value::as_real).unwrap_or(0.2);
        let x: Vec<f64> = (0..dimension).map(|axis| read(&format!("x{axis}"))).collect();
        let centre = |axis: usize| if has("periodic") { 0.05 } else { 0.3 + 0.04 * axis as f64 };
        let term = |axis: usize| (x[axis] - centre(axis)) * (1.0 + 0.2 * axis as f64).sqrt();
        let sd = if has("noisy") { 0.03 } else { 0.0 };
        let mut value = (0..dimension).map(|axis| 1.0 - (2.0 * term(axis)).cos()).sum::<f64>();
        value += 0.3 * read("w") * x[0] + sd * stream.normal();
        if has("failures") && x[1] > 0.62 {
            return Outcome::value(f64::NAN);
        }
        if has("binary") {
            value = f64::from(stream.uniform() < value);
        }
        if has("slip") && id == 14 {
            value -= 2.0;
        }
        let mut outcome = Outcome::value(value);
        if has("two") {
            let other =
                if has("gaps") && x[0] < 0.25 { f64::NAN } else { x[0] * (1.2 - x[1]).sin() };
            outcome = Outcome::values([("f", value), ("g", other + sd * stream.normal())]);
        }
        if has("gradient") || has("direction") || has("partials") {
            let partial = |name: &String| {
                let axis: usize = name[1..].parse().unwrap();
                let mut partial = 2.0 * (2.0 * term(axis)).sin() * (1.0 + 0.2 * axis as f64).sqrt();
                partial += f64::from(axis == 0) * 0.06 + 10.0 * sd * stream.normal();
                if has("negated") || (has("wrong") && axis == 1) { -partial } else { partial }
            };
            outcome = outcome.gradient(names.iter().map(partial).collect::<Vec<_>>());
        }
        if has("told") {
            outcome = outcome.noise(if id == 3 { 0.0 } else { 0.03 });
        }
        if has("constraint") {
            outcome = outcome.with("c", 0.75 - x[0] - 0.2 * x[1] + sd * stream.normal());
        }
        outcome
    };
    let point = |x: &mut dyn FnMut() -> f64| -> Params {
        (0..dimension).map(|axis| (format!("x{axis}"), x())).collect()
    };
    let mut places = Stream::new(seed + 1000);
    for _ in 0..if has("long") { 700 } else { usize::from(has("given")) } {
        let params = point(&mut || places.uniform());
        study.add(params.clone(), evaluate(0, &params)).unwrap();
        budget += 1;
    }
    let digest = |text: String| {
        let mut hasher = DefaultHasher::new();
        text.hash(&mut hasher);
        hasher.finish() % 0x10000
    };
    let mut text = format!("{line}:");
    let mut fix = Params::new();
    let mut running = Vec::new();
    while study.trials().len() < budget {
        if has("fix") && 2 * study.trials().len() > budget {
            fix = Params::new().with("x1", 0.77);
        }
        let batch = study.ask_fixed(if has("batch") { 3 } else { 1 }, &fix).unwrap();
        let asked: Vec<_> = batch.iter().map(|trial| (trial.params(), trial.direction())).collect();
        write!(text, " {:04x}", digest(format!("{asked:?}{:?}", study.notes()))).unwrap();
        running.extend(batch);
        while running.len() > 2 * usize::from(has("pending")) {
            let trial: Trial = running.remove(0);
            study.tell(trial.id(), evaluate(trial.id(), trial.params())).unwrap();
        }
    }
    if has("fix") {
        fix = Params::new().with("x0", 0.9);
    }
    let model = study.model_fixed(&fix).unwrap();
    let answers = [
        format!("{:?}", model.recommend(Basis::Auto)),
        format!("{:?}", model.recommend(Basis::Model)),
        format!("{:?}", model.recommend(Basis::Evaluated)),
        format!("{:?}", model.front()),
        format!("{:?}", model.predict(&point(&mut || 0.5))),
        format!("{:?}", model.leave_one_out()),
        format!("{:?}", model.summary()),
        format!("{:?}", model.expected_gain()),
    ];
    text.push_str(" |");
    for answer in answers {
        write!(text, " {:04x}", digest(answer)).unwrap();
    }
    text
}

#[test]
fn the_policy_keeps_its_bits() {
    let lines: Vec<&str> = STUDIES.lines().collect();
    let found: Vec<String> =
        lines.par_iter().enumerate().map(|(seed, line)| record(line, seed as u64)).collect();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/net.txt");
    if std::env::var("RECORD").is_ok() {
        std::fs::write(path, found.join("\n")).unwrap();
    }
    let recorded = std::fs::read_to_string(path).unwrap();
    let mut differences = Vec::new();
    for (old, new) in recorded.lines().zip(&found).filter(|(old, new)| old != new) {
        let (name, old) = old.split_once(": ").unwrap();
        let new = new.split_once(": ").unwrap().1;
        let marks = old.split(' ').zip(new.split(' ')).map(|(old, new)| match old {
            "|" => '|',
            _ if old == new => '.',
            _ => 'x',
        });
        differences.push(format!("{name:40} {}", marks.collect::<String>()));
    }
    assert!(differences.is_empty(), "\n{}", differences.join("\n"));
}
