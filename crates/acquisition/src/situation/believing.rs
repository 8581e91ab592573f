//! The situation as it would be once the pending measurements had returned.

use slopewise_gp_core::Posterior;

use super::{Rows, Situation, is_clone};
use crate::{Constraint, Error};

/// What [`Sequential`](crate::Sequential) pretends that a pending measurement has returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lie {
    /// The measurement's posterior mean, which leaves the mean as it is (the kriging believer).
    #[default]
    Mean,
    /// The least value observed.
    Best,
    /// The greatest value observed, which pushes points furthest apart.
    Worst,
}

impl Situation<'_> {
    /// Visits the situation as it would be if the pending measurements had returned `lie`, so that
    /// nothing is pending. A [`Strategy`](crate::Strategy) without
    /// [batches](crate::Feature::Batches) can be asked there.
    ///
    /// If [no point may be repeated](Self::without_repeats), their points and near copies of them may not either.
    pub fn as_if_returned<T>(
        &self,
        lie: Lie,
        visit: impl FnOnce(&Situation<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.check()?;
        believing(self, lie, |situation| {
            let mut returned = Situation { pending: Vec::new(), ..situation.clone() };
            if let Some(excluded) = situation.excluded.as_ref().filter(|_| !self.pending.is_empty())
            {
                let points = situation.pending_points();
                let domain = situation.measurable()?;
                returned.excluded = Some([excluded, &points[..]].concat().into());
                returned = returned.only_where(move |x| {
                    !points.chunks(x.len()).any(|other| is_clone(&domain, x, other))
                });
            }
            visit(&returned)
        })
    }
}

/// Visits the situation as it would be if the pending values were known to be the lie.
pub(crate) fn believing<T>(
    situation: &Situation<'_>,
    lie: Lie,
    visit: impl FnOnce(&Situation<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    if situation.pending.is_empty() {
        return visit(situation);
    }
    let rows = Rows::values(situation.dimension(), &situation.pending_points(), 0.0)?;
    let believe = |posterior: &Posterior| {
        let data = posterior.observations();
        let measured = data.functionals().iter().zip(data.values());
        let values = measured.filter(|(row, _)| row.order() == 0).map(|(_, value)| *value);
        let told = match lie {
            Lie::Mean => None,
            Lie::Best => values.reduce(f64::min),
            Lie::Worst => values.reduce(f64::max),
        };
        rows.believed(posterior, told)
    };
    let posteriors = situation.posteriors.iter().map(believe).collect::<Result<Vec<_>, _>>()?;
    believing_constraints(situation, |situation| {
        let mut situation = situation.clone();
        situation.posteriors = &posteriors;
        visit(&situation)
    })
}

/// Visits the situation as it would be if the constraints came out as expected at the pending points.
pub(crate) fn believing_constraints<T>(
    situation: &Situation<'_>,
    visit: impl FnOnce(&Situation<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let rows = Rows::values(situation.dimension(), &situation.pending_points(), 0.0)?;
    let believe = |constraint: &Constraint<'_>| {
        let changes = constraint.noise().is_some() && !situation.pending.is_empty();
        changes.then(|| rows.believed(constraint.posterior, None)).transpose()
    };
    let posteriors = situation.constraints.iter().map(believe).collect::<Result<Vec<_>, _>>()?;
    let mut situation = situation.clone();
    for (constraint, posterior) in situation.constraints.iter_mut().zip(&posteriors) {
        constraint.posterior = posterior.as_ref().unwrap_or(constraint.posterior);
    }
    visit(&situation)
}
