use rayon::prelude::*;

use slopewise_numerics::order::sort_by;

use crate::Error;

/// Why an optimizer stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Termination {
    /// The projected gradient is within its tolerance.
    Gradient,
    /// The value fell by less than its tolerance.
    Value,
    /// The step, or the simplex, is within its tolerance.
    Step,
    /// No step along the search direction lowers the value: rounding, or a wrong gradient.
    LineSearch,
    /// The limit on iterations was reached.
    Iterations,
    /// The point was taken from a list, and there is nothing continuous to improve.
    Enumerated,
    /// The descent met a gradient that is not finite, or ended on an excluded point, so this is its start.
    Abandoned,
}

/// The best point that an optimizer found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum {
    /// The best point.
    pub x: Vec<f64>,
    /// The objective at [`x`](Self::x).
    pub value: f64,
    /// How often the objective was called.
    pub evaluations: usize,
    /// Why the optimizer stopped.
    pub termination: Termination,
}

impl Minimum {
    /// The result of your own optimizer, for [`multistart`].
    pub fn new(
        x: impl Into<Vec<f64>>,
        value: f64,
        evaluations: usize,
        termination: Termination,
    ) -> Self {
        Self { x: x.into(), value, evaluations, termination }
    }
}

/// Runs `descend` from each of `starts` in parallel. Returns the minima, best first, with ties in
/// the order of their starts, so that the result does not depend on the number of threads.
pub fn multistart<S: AsRef<[f64]> + Sync>(
    starts: &[S],
    descend: impl Fn(&[f64]) -> Result<Minimum, Error> + Sync,
) -> Result<Vec<Minimum>, Error> {
    let found: Vec<_> =
        starts.par_iter().with_max_len(1).map(|start| descend(start.as_ref())).collect();
    let mut minima = found.into_iter().collect::<Result<Vec<_>, _>>()?;
    sort_by(&mut minima, |a, b| a.value.total_cmp(&b.value));
    Ok(minima)
}
