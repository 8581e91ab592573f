//! Whole studies. Most tests are faults that other optimizers' users have met.

mod answers;
mod branches;
mod budgets;
mod changes;
mod conditions;
mod custom;
mod extreme_values;
mod features;
mod interrupts;
mod loops;
mod mixes;
mod model;
mod moved;
mod objectives;
mod origins;
mod outcomes;
mod remarks;
mod saving;
mod settings;
mod simulators;
mod spaces;
mod steps;
mod suspect_data;
mod trials;
mod wide;

use approx::assert_abs_diff_eq;
use slopewise::optimizers::Stream;
use slopewise::*;

fn line() -> Space {
    Space::builder().real("x", 0.0..=1.0).build().unwrap()
}

fn plane() -> Space {
    Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).build().unwrap()
}

fn exact(space: Space) -> StudyBuilder {
    Study::minimize(space).noise(Noise::None)
}

/// A study of [`line`] that has been given these results.
fn given<T: Into<Outcome>>(
    builder: StudyBuilder,
    data: impl IntoIterator<Item = (f64, T)>,
) -> Study {
    let mut study = builder.build().unwrap();
    data.into_iter()
        .for_each(|(x, outcome)| assert!(study.add(Params::new().with("x", x), outcome).is_ok()));
    study
}

fn run<T: Into<Outcome>>(
    study: &mut Study,
    budget: impl Into<Budget>,
    f: impl Fn(&[f64]) -> T,
) -> Finished {
    study.optimize(budget, |trial| f(&trial.params().reals())).unwrap()
}

fn points(study: &Study) -> Vec<f64> {
    study.trials().iter().flat_map(|trial| trial.params().reals()).collect()
}

fn at(x: &[f64]) -> Params {
    Params::new().with("x", x[0]).with("y", x[1])
}

/// A smooth hill of height 1 on [`plane`].
fn hill(x: &[f64]) -> f64 {
    (-((x[0] - 0.35).powi(2) + (x[1] - 0.6).powi(2)) / 0.15).exp()
}

/// As [`run`], for a function that draws random numbers.
fn run_noisy<T: Into<Outcome>>(
    study: &mut Study,
    budget: impl Into<Budget>,
    seed: u64,
    f: impl Fn(&[f64], &mut Stream) -> T,
) -> Finished {
    let mut stream = Stream::new(seed);
    study.optimize(budget, |trial| f(&trial.params().reals(), &mut stream)).unwrap()
}

fn least_gap(mut points: Vec<f64>) -> f64 {
    points.sort_by(f64::total_cmp);
    points.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min)
}

fn wavy(x: &[f64]) -> (f64, Vec<f64>) {
    let (a, b) = (5.0 * x[0] + x[1], x[1] - 0.4);
    (a.sin() + 3.0 * b * b, vec![5.0 * a.cos(), a.cos() + 6.0 * b])
}

/// The unit box with the parameters `x0`, `x1` and so on.
fn cube(dimension: usize) -> Space {
    let names = (0..dimension).map(|axis| format!("x{axis}"));
    names.fold(Space::builder(), |space, name| space.real(name, 0.0..=1.0)).build().unwrap()
}

/// The settings of a point of [`cube`].
fn in_cube(x: &[f64]) -> Params {
    x.iter().enumerate().map(|(axis, &x)| (format!("x{axis}"), x)).collect()
}
