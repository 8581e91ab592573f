//! The default policy: from a study's trials to its model, its next points and its answer.
//!
//! Everything here is a pure function of the [`Problem`](crate::problem::Problem). `docs/policy.md`
//! gives the reason for each part.

mod answer;
mod hypervolume;
mod methods;
mod model;
mod search;
mod situation;
mod stand_ins;

pub(crate) use answer::{Answers, Choice};
pub(crate) use model::Memory;
pub(crate) use model::exactness::Replicates;
pub(crate) use search::{Suggestion, check, suggest};

use slopewise_numerics::order::sort_numbers;

use crate::Note;

/// Something to tell the user. What needs a name or a sign gets it from the encoding.
pub(crate) enum Finding {
    Plain(Note),
    WrongPartial {
        axis: usize,
        factor: f64,
    },
    /// Of the objective, unless a constraint is given.
    Outlier {
        constraint: Option<usize>,
        trial: u64,
        value: f64,
        expected: f64,
    },
    /// About the objective with this index; otherwise the first is meant.
    Of(usize, Box<Finding>),
}

impl Finding {
    fn of(objective: usize, findings: Vec<Self>) -> impl Iterator<Item = Self> {
        findings.into_iter().map(move |finding| Self::Of(objective, Box::new(finding)))
    }
}

/// The Euclidean length, without overflow.
pub(crate) fn length(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |length, entry| entry.hypot(length))
}

/// Equal for points that are equal.
fn key(x: &[f64]) -> Vec<u64> {
    x.iter().map(|x| (x + 0.0).to_bits()).collect()
}

/// The upper median, if there are any values.
fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sort_numbers(&mut sorted);
    sorted.get(sorted.len() / 2).copied()
}

/// The least and the greatest of some values.
fn ends(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}
