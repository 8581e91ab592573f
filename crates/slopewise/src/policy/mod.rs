//! The default policy: from a study's trials to its model and its next points.
//!
//! Everything here is a pure function of the [`Problem`]. `docs/policy.md` gives the reason for each part.

mod answer;
mod model;
mod search;
mod situation;

pub(crate) use answer::Surrogate;
pub(crate) use search::methods::check;
pub(crate) use search::suggest;

pub(crate) fn length(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |length, entry| entry.hypot(length))
}

fn square_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}
