//! The standard error to expect of a new trial, from those that trials have told.

use slopewise_numerics::order::sort_by;

use crate::problem::{Record, median};

/// Fidelities beyond this many are pooled into so many groups of neighbours.
const MOST_GROUPS: usize = 8;

/// The typical standard error at each fidelity that has told one. Without a fidelity there is one.
#[derive(Clone)]
pub(crate) struct ToldNoise(Vec<(f64, f64)>);

impl ToldNoise {
    /// The typical standard errors, if most records tell one. A fidelity is the last axis.
    pub(super) fn of(records: &[Record], has_fidelity: bool) -> Option<Self> {
        let fidelity =
            |record: &Record| if has_fidelity { record.x[record.x.len() - 1] } else { 0.0 };
        let mut told: Vec<(f64, f64)> =
            records.iter().filter_map(|record| Some((fidelity(record), record.noise?))).collect();
        if 2 * told.len() <= records.len() {
            return None;
        }
        sort_by(&mut told, |a, b| a.0.total_cmp(&b.0));
        let mut groups: Vec<&[(f64, f64)]> = told.chunk_by(|a, b| a.0 == b.0).collect();
        if groups.len() > MOST_GROUPS {
            groups = told.chunks(told.len().div_ceil(MOST_GROUPS)).collect();
        }
        let typical = |group: &[(f64, f64)]| {
            Some((group[group.len() / 2].0, median(group.iter().map(|&(_, sd)| sd))?))
        };
        Some(Self(groups.into_iter().filter_map(typical).collect()))
    }

    pub(super) fn is_uniform(&self) -> bool {
        self.0.iter().all(|&(_, sd)| sd == self.0[0].1)
    }

    /// The standard error at the fidelity of `x`, by interpolation.
    pub(super) fn at(&self, x: &[f64]) -> f64 {
        let knots: Vec<f64> = self.0.iter().map(|&(fidelity, _)| fidelity).collect();
        between(&knots, x[x.len() - 1])
            .iter()
            .map(|&(index, weight)| weight * self.0[index].1)
            .sum()
    }
}

/// The indices of the increasing `knots` on either side of `coordinate`, and their weights in a
/// linear interpolation. Beyond the ends it is constant.
pub(super) fn between(knots: &[f64], coordinate: f64) -> [(usize, f64); 2] {
    let above = knots.partition_point(|&knot| knot <= coordinate);
    if above == 0 || above == knots.len() {
        let end = above.saturating_sub(1);
        return [(end, 1.0), (end, 0.0)];
    }
    let share = (coordinate - knots[above - 1]) / (knots[above] - knots[above - 1]);
    [(above - 1, 1.0 - share), (above, share)]
}
