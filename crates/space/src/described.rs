//! Choices that numbers describe, such as solvents with their dielectric constants.

use slopewise_numerics::order::{sort_by, sort_numbers};

use crate::error::require;
use crate::{Error, Value};

/// The main direction is only used to order the choices, so it need not converge fully.
const POWER_ITERATIONS: usize = 100;

/// Choices with descriptors. The model places them along one axis, so that what it learns of a
/// choice carries over to those that are described alike. See [`Range::described`](crate::Range::described).
#[derive(Clone, Debug, PartialEq)]
pub struct Described {
    pub(crate) choices: Vec<Value>,
    pub(crate) descriptors: Vec<(String, Vec<f64>)>,
    /// Each choice's coordinate, increasing from 0 to 1.
    pub(crate) coordinates: Vec<f64>,
}

impl Described {
    /// Sorts the choices by their first principal component. A coordinate is the mean of that
    /// component and of its rank, which keeps apart two choices that are described the same.
    pub(crate) fn new(choices: Vec<Value>, descriptors: Vec<(String, Vec<f64>)>) -> Self {
        let given = Self { choices, descriptors, coordinates: Vec::new() };
        let count = given.choices.len();
        if count < 2 || given.check().is_err() {
            return Self { coordinates: vec![0.0; count], ..given };
        }
        let scores = first_component(&given.descriptors, count);
        let mut order: Vec<usize> = (0..count).collect();
        sort_by(&mut order, |&a, &b| scores[a].total_cmp(&scores[b]));
        let least = scores[order[0]];
        let spread = scores[order[count - 1]] - least;
        let coordinate = |(rank, &choice): (usize, &usize)| {
            let by_rank = rank as f64 / (count - 1) as f64;
            if spread > 0.0 { 0.5 * (by_rank + (scores[choice] - least) / spread) } else { by_rank }
        };
        let sorted = |(name, numbers): &(String, Vec<f64>)| {
            (name.clone(), order.iter().map(|&choice| numbers[choice]).collect())
        };
        Self {
            choices: order.iter().map(|&choice| given.choices[choice].clone()).collect(),
            descriptors: given.descriptors.iter().map(sorted).collect(),
            coordinates: order.iter().enumerate().map(coordinate).collect(),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        require(!self.descriptors.is_empty(), || "it needs at least one descriptor".into())?;
        let count = self.choices.len();
        for (name, numbers) in &self.descriptors {
            let finite = numbers.iter().all(|number| number.is_finite());
            require(numbers.len() == count && finite, || {
                format!("the descriptor `{name}` needs a finite number for each of {count} choices")
            })?;
        }
        Ok(())
    }

    /// The index of the choice that is nearest to a coordinate.
    pub(crate) fn nearest(&self, coordinate: f64) -> usize {
        self.coordinates.windows(2).take_while(|pair| pair[0] + pair[1] < 2.0 * coordinate).count()
    }
}

/// `numbers` with mean 0 and length 1, unless they are all equal. The order of `numbers` changes no bit of that,
/// so a study that was saved with its choices sorted is placed as it was before.
fn standardized(numbers: &[f64]) -> Option<Vec<f64>> {
    let size = numbers.iter().fold(0.0, |size: f64, number| size.max(number.abs()));
    let mean = sum(numbers.iter().map(|number| number / size)) / numbers.len() as f64;
    let centred: Vec<f64> = numbers.iter().map(|number| number / size - mean).collect();
    let length = sum(centred.iter().map(|entry| entry * entry)).sqrt();
    (length > 0.0).then(|| centred.iter().map(|entry| entry / length).collect())
}

/// A sum that has the same bits for the terms in any order.
fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    let mut terms: Vec<f64> = terms.collect();
    sort_numbers(&mut terms);
    terms.iter().sum()
}

/// Each choice's score along the standardized descriptors' main direction, by power iteration.
fn first_component(descriptors: &[(String, Vec<f64>)], count: usize) -> Vec<f64> {
    let columns: Vec<Vec<f64>> =
        descriptors.iter().filter_map(|(_, numbers)| standardized(numbers)).collect();
    let mut scores = columns.first().cloned().unwrap_or_else(|| vec![0.0; count]);
    for _ in 0..POWER_ITERATIONS {
        let mut next = vec![0.0; count];
        for column in &columns {
            let loading = sum(column.iter().zip(&scores).map(|(entry, score)| entry * score));
            for (score, entry) in next.iter_mut().zip(column) {
                *score += loading * entry;
            }
        }
        scores = standardized(&next).unwrap_or(next);
    }
    scores
}
