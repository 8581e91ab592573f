//! Linear rules, and what follows from two at a time by Fourier–Motzkin elimination.
//!
//! Neither of `a + b <= 10` and `a - b <= 10` limits `a` while `b` is loose, but their sum does.

use std::collections::BTreeMap;

use super::interval::{Interval, all_but_each, sum};

/// Elimination squares the number of inequalities in each round, so it stops at this many.
const MOST_INEQUALITIES: usize = 256;
/// Two rounds bound any polytope in three dimensions.
const ROUNDS: usize = 2;

/// Σ coefficient · parameter ≤ `bound`, wherever all of those parameters are active.
#[derive(Clone)]
pub(super) struct Inequality {
    /// Each parameter's index and coefficient. An eliminated one has 0, and must still be active.
    pub(super) terms: BTreeMap<usize, f64>,
    pub(super) bound: f64,
}

impl Inequality {
    fn length(&self) -> usize {
        self.terms.values().filter(|&&coefficient| coefficient != 0.0).count()
    }

    /// Narrows each parameter's interval to what the others leave it.
    pub(super) fn narrow(&self, intervals: &mut [Interval]) {
        let term = |(&index, &coefficient): (&usize, &f64)| {
            intervals[index] * Interval::point(coefficient)
        };
        let terms: Vec<Interval> = self.terms.iter().map(term).collect();
        let rests = all_but_each(&terms, 0.0, |a, b| a + b);
        for ((&index, &coefficient), rest) in self.terms.iter().zip(rests) {
            if coefficient != 0.0 {
                let room = Interval::at_most(self.bound) + -rest;
                intervals[index] = intervals[index].within(room.map(|end| end / coefficient));
            }
        }
    }

    /// The sum of this and a multiple of `other` in which `parameter` cancels, if there is one.
    fn without(&self, parameter: usize, other: &Self) -> Option<Self> {
        let multiple = -self.terms.get(&parameter)? / other.terms.get(&parameter)?;
        if !(multiple.is_normal() && multiple > 0.0) {
            return None;
        }
        let mut terms = self.terms.clone();
        for (&index, coefficient) in &other.terms {
            let total = terms.entry(index).or_default();
            *total = sum(*total, multiple * coefficient);
        }
        let bound = sum(self.bound, multiple * other.bound);
        let is_finite = terms.values().chain([&bound]).all(|x| x.is_finite());
        is_finite.then_some(Self { terms, bound })
    }
}

/// Adds to `inequalities` the consequences that are shorter than both that they follow from.
pub(super) fn add_consequences(inequalities: &mut Vec<Inequality>) {
    let mut paired = 0;
    for _ in 0..ROUNDS {
        let known = inequalities.len().min(MOST_INEQUALITIES);
        for later in paired..known {
            for earlier in 0..later {
                if inequalities.len() >= MOST_INEQUALITIES {
                    return;
                }
                inequalities.extend(consequences(&inequalities[earlier], &inequalities[later]));
            }
        }
        paired = known;
    }
}

fn consequences(first: &Inequality, second: &Inequality) -> Vec<Inequality> {
    /// A long sum has a consequence for each of its terms, and those seldom bound anything.
    const MOST_TERMS: usize = 16;
    let shortest = first.length().min(second.length());
    if first.length().max(second.length()) > MOST_TERMS {
        return Vec::new();
    }
    let sums = first.terms.keys().filter_map(|&parameter| first.without(parameter, second));
    sums.filter(|consequence| (1..shortest).contains(&consequence.length())).collect()
}
