//! The best steps within a trust region.

use slopewise_acquisition::{
    Batch, Error, ExpectedImprovement, Pointwise, Score, Situation, Strategy,
};
use slopewise_inner_optimizers::{Lbfgsb, Objective, Search, Stream, derive_seed};

use super::region::Region;
use crate::problem::length;

/// The weights of the region's penalty against log EI, and against the mean in units of its slope.
/// They keep a step within a tenth of the radius of the edge.
const PENALTY_ON_LOG: f64 = 10.0;
const PENALTY_ON_MEAN: f64 = 2.0;
/// A descent on the mean is cheap, and in a narrow valley it is all that the step has to go by.
const DOWNHILL_ITERATIONS: usize = 100;
const DOWNHILL_TOLERANCE: f64 = 1e-10;

/// How the expected improvement is climbed: from the best of some random points near the centre.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// How far out the random points are, as a share of the region.
    pub(super) spread: f64,
    pub(super) candidates: usize,
    pub(super) ascents: usize,
    pub(super) iterations: usize,
}

impl Effort {
    /// Little effort, since close to a point all peaks are about as good.
    pub(super) const NEAR: Self = Self { spread: 0.5, candidates: 4, ascents: 1, iterations: 20 };
}

/// Each step goes to the greatest expected improvement, weighted by the constraints.
pub(super) struct Steps {
    pub(super) region: Region,
    pub(super) effort: Effort,
    /// Whether the first step goes to the least posterior mean instead, if that is likely to be feasible and to run.
    pub(super) descends: bool,
}

impl Steps {
    fn improving(&self, situation: &Situation<'_>) -> Result<Option<Vec<f64>>, Error> {
        let score = ExpectedImprovement::new().score(situation)?;
        let weights: Vec<Pointwise<'_>> =
            situation.constraints().iter().map(|constraint| constraint.log_weight()).collect();
        let mut terms: Vec<&dyn Score> = vec![&score];
        terms.extend(weights.iter().map(|weight| weight as &dyn Score));
        let loss = Loss { terms, region: &self.region };

        let Effort { spread, candidates, ascents, iterations } = self.effort;
        let domain = situation.domain();
        let mut stream = Stream::new(situation.random_seed());
        let candidates: Vec<Vec<f64>> =
            (0..candidates).filter_map(|_| self.region.draw(domain, spread, &mut stream)).collect();
        let search = Search::new(situation.random_seed())
            .samples(1)
            .starts(ascents)
            .max_iterations(iterations);
        let peaks = search.hints(candidates.concat()).minimize(&loss, domain)?;
        for x in peaks
            .into_iter()
            .filter_map(|peak| self.region.drawn_back(domain, peak.x))
            .chain(candidates)
        {
            if situation.allows(&x)? {
                return Ok(Some(x));
            }
        }
        Ok(None)
    }

    fn downhill(&self, situation: &Situation<'_>) -> Result<Option<Vec<f64>>, Error> {
        let Region { centre, radii } = &self.region;
        let domain = situation.domain();
        let mean = situation.posteriors()[0].mean()?;
        let mut slope = vec![0.0; centre.len()];
        let here = mean.value_and_gradient(centre, &mut slope).unwrap_or(f64::NAN);
        let promised: Vec<f64> =
            slope.iter().zip(radii).map(|(slope, radius)| slope * radius).collect();
        let unit = length(&promised);
        if !unit.is_normal() {
            return Ok(None);
        }
        let loss = Downhill { mean: &mean, here, unit, region: &self.region };
        let found = if domain.has_rules() {
            domain.descend(&loss, centre, DOWNHILL_ITERATIONS)?
        } else {
            let with_gradient = |x: &[f64], gradient: &mut [f64]| {
                loss.value_and_gradient(x, gradient).unwrap_or(f64::NAN)
            };
            let descent = Lbfgsb::new()
                .max_iterations(DOWNHILL_ITERATIONS)
                .value_tolerance(DOWNHILL_TOLERANCE);
            descent.minimize(with_gradient, centre, domain.bounds())?
        };
        for constraint in situation.constraints() {
            if constraint.probability(constraint.posterior().predict(&found.x)?) < 0.5 {
                return Ok(None);
            }
        }
        Ok(situation.allows(&found.x)?.then_some(found.x))
    }
}

impl Strategy for Steps {
    fn name(&self) -> String {
        "auto".into()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        let mut situation = situation.clone();
        let mut points = Vec::new();
        for index in 0..count {
            let descends = self.descends && index == 0;
            let mut next = if descends { self.downhill(&situation)? } else { None };
            if next.is_none() {
                next = self.improving(&situation)?;
            }
            let Some(x) = next else { break };
            let seed = derive_seed(situation.random_seed(), 0);
            situation = situation.pending(&x, None).seed(seed);
            points.extend(x);
        }
        Ok(Batch::new(points))
    }
}

/// The region's penalty, less the sum of some log acquisition values. An error is NaN here, which fails the search.
struct Loss<'a> {
    terms: Vec<&'a dyn Score>,
    region: &'a Region,
}

impl Objective for Loss<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        let value: f64 = self.terms.iter().map(|term| term.value(x).unwrap_or(f64::NAN)).sum();
        self.region.penalty(x, PENALTY_ON_LOG, &mut []) - value
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        gradient.fill(0.0);
        let mut loss = self.region.penalty(x, PENALTY_ON_LOG, gradient);
        let mut of_term = vec![0.0; x.len()];
        for term in &self.terms {
            loss -= term.value_and_gradient(x, &mut of_term).unwrap_or(Some(f64::NAN))?;
            for (partial, of_term) in gradient.iter_mut().zip(&of_term) {
                *partial -= of_term;
            }
        }
        Some(loss)
    }
}

/// The posterior mean in units of the gain that its slope promises, plus the region's penalty.
struct Downhill<'a> {
    mean: &'a dyn Objective,
    here: f64,
    unit: f64,
    region: &'a Region,
}

impl Objective for Downhill<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.value_and_gradient(x, &mut vec![0.0; x.len()]).unwrap_or(f64::NAN)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let mean = self.mean.value_and_gradient(x, gradient)?;
        for partial in gradient.iter_mut() {
            *partial /= self.unit;
        }
        Some((mean - self.here) / self.unit + self.region.penalty(x, PENALTY_ON_MEAN, gradient))
    }
}

#[cfg(test)]
mod tests {
    use slopewise_gp_core::{Model, Noise, Observations};
    use slopewise_inner_optimizers::{Bounds, Domain, check_gradient};
    use slopewise_kernels::{Matern52, Radial};

    use super::*;

    #[test]
    fn both_losses_have_the_right_gradient_inside_and_outside_the_region() {
        let domain = Domain::continuous(&Bounds::unit(4)).unwrap();
        let mut data = Observations::new(4);
        for x in domain.sample(9, 0).chunks(4) {
            data.push_value(x, (3.0 * x[0] + x[1]).sin() + x[2] * x[3], Noise::NONE).unwrap();
        }
        let posterior =
            Model::new(Radial::new(Matern52, &[0.7; 4]).unwrap()).condition(&data).unwrap();
        let region = Region::shaped(&domain, &[0.5; 4], 0.5, &[0.3, 1.0, 2.0, 4.0]);
        let improvement = Pointwise::log_expected_improvement(&posterior, 0.0);
        let chance = Pointwise::log_probability_of_improvement(&posterior, 1.0);
        let mean = posterior.mean().unwrap();
        let losses: [&dyn Objective; 2] = [
            &Loss { terms: vec![&improvement, &chance], region: &region },
            &Downhill { mean: &mean, here: 0.3, unit: 0.7, region: &region },
        ];
        let points = domain.sample(40, 1);
        let outside = points.chunks(4).filter(|x| region.penalty(x, 1.0, &mut []) > 0.0).count();
        assert!((5..35).contains(&outside));
        for loss in losses {
            for x in points.chunks(4) {
                let mut gradient = [0.0; 4];
                loss.value_and_gradient(x, &mut gradient).unwrap();
                let error = check_gradient(|x| loss.value(x), x, &gradient, 1e-5);
                assert!(error < 1e-6, "{error} at {x:?}");
            }
        }
    }
}
