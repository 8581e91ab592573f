//! What a situation must meet, and what it asks of a strategy.

use slopewise_gp_core::Posterior;
use slopewise_kernels::{check_length, is_category};

use super::Situation;
use crate::error::{check_finite, require};
use crate::{Constraint, Error, Feature, Strategy};

impl Situation<'_> {
    /// Refuses a strategy that does not [support](Strategy::supports) all that a proposal of
    /// `count` points needs here.
    pub fn check_support(&self, strategy: &dyn Strategy, count: usize) -> Result<(), Error> {
        let is_needed = |feature: Feature| match feature {
            Feature::Batches => count > 1 || !self.pending.is_empty(),
            Feature::MixedDomains => !self.domain.is_box(),
            Feature::Constraints => !self.constraints.is_empty(),
            Feature::Costs => self.cost.is_some(),
            Feature::Averages => self.average.is_some(),
        };
        match Feature::ALL
            .iter()
            .find(|&&feature| is_needed(feature) && !strategy.supports(feature))
        {
            Some(feature) => Err(Error::Unsupported(format!(
                "the method {} cannot take {feature}",
                strategy.name()
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn check_posteriors(&self) -> Result<(), Error> {
        require(!self.posteriors.is_empty(), || "a situation needs at least one posterior".into())
    }

    /// Refuses parts that do not fit together.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let dimension = self.dimension();
        self.check_posteriors()?;
        require(self.domain.dimension() > 0, || "the domain needs at least one axis".into())?;
        for posterior in
            self.posteriors.iter().chain(self.constraints.iter().map(Constraint::posterior))
        {
            let what = match self.average {
                None => "a point of the domain",
                Some(_) => {
                    "the domain must leave out the averaged axes, and with them give a point of the model; such a point"
                }
            };
            check_length(what, posterior.dimension(), dimension)?;
            self.check_categories(posterior)?;
        }
        if let Some(average) = &self.average {
            check_length(
                "the list of averaged axes",
                average.measure.dimension(),
                average.axes.len(),
            )?;
        }
        require(self.slopes.iter().all(|(axis, _)| *axis < dimension), || {
            format!("a partial's axis must be below {dimension}")
        })?;
        require(!self.chooses_direction || !self.slopes.is_empty(), || {
            "a direction needs at least one axis".into()
        })?;
        for pending in &self.pending {
            for v in pending.direction.iter().chain([&pending.x]) {
                check_length("a pending point or direction", dimension, v.len())?;
            }
        }
        if let Some(points) = &self.excluded {
            require(points.len().is_multiple_of(dimension), || {
                format!("each point that must not be repeated needs {dimension} coordinates")
            })?;
        }
        self.best.map_or(Ok(()), |best| check_finite("the best value", best))
    }

    /// Where the kernel has categories, the domain must hold only their indices.
    fn check_categories(&self, posterior: &Posterior) -> Result<(), Error> {
        for (axis, declared) in self.domain.axes().iter().enumerate() {
            let Some(count) = posterior.model().kernel().categories(axis) else { continue };
            let low = self.domain.bounds().low()[axis];
            let high = self.domain.bounds().high()[axis];
            let is_discrete = low == high || !self.domain.is_continuous(axis);
            require(is_discrete && is_category(low, count) && is_category(high, count), || {
                format!(
                    "the kernel has {count} categories on axis {axis}, but the domain has {declared:?}"
                )
            })?;
        }
        Ok(())
    }

    /// Refuses an average, for a method that can only seek the minimum of f itself.
    pub(crate) fn check_plain(&self, method: &str) -> Result<(), Error> {
        if self.average.is_some() {
            let advice = "use the knowledge gradient";
            return Err(Error::Unsupported(format!(
                "{method} cannot optimize an average or use several fidelities: {advice}"
            )));
        }
        self.check()
    }
}
