//! A study's definition, as the policy takes it.

use slopewise_policy::{self as policy, Circle, Geometry};
use slopewise_space::Space;
use slopewise_space::rows::FormerChoices;

use super::{Encoding, FixedAxes};
use crate::definition::Definition;
use crate::{Error, Goal, Noise, Objective};

impl Encoding {
    /// The definition, with room for the `fixed` values and the `former` choices that trials have.
    pub(super) fn definition(
        &self,
        study: &Definition,
        fixed: &FixedAxes,
        former: &FormerChoices,
    ) -> Result<policy::Definition, Error> {
        let mut geometry = self.geometry.clone();
        for (axis, &variable) in self.codec.axes().iter().enumerate() {
            let count = former.of(variable).count();
            if count > 0 && self.has_room_for_former(variable) {
                geometry.former_choices.push((axis, count));
            }
        }
        let mut derivatives = self.derivatives.clone();
        if let policy::Derivatives::Partials(axes) | policy::Derivatives::Direction(axes) =
            &mut derivatives
        {
            for axis in axes {
                *axis = fixed.axis(*axis);
            }
        }
        let domain = fixed.extend(self.codec.domain().clone())?;
        let constraints = study.constraints.iter();
        Ok(policy::Definition {
            space: policy::Space::new(domain, self.conditions.clone(), geometry),
            objectives: study.objectives.iter().map(|each| objective(study, each)).collect(),
            constraints: constraints.map(|(name, ends)| constraint(study, name, *ends)).collect(),
            derivatives,
            repeats: study.repeats,
            learn_failures: study.learn_failures,
            method: study.method.into_policy(),
            strategy: study.strategy.clone(),
            kernel: study.kernel.clone(),
            hyperparameter_samples: study.hyperparameter_samples,
            initial_trials: study.initial_trials,
            seed: study.seed,
        })
    }
}

pub(super) fn geometry(space: &Space) -> Geometry {
    let mut geometry = Geometry::of(space.domain());
    let free = space.parameters().iter().filter(|parameter| !parameter.range().is_fixed());
    for (axis, parameter) in free.enumerate() {
        geometry.circles.extend(parameter.period().map(|period| Circle { axis, period }));
        geometry.shared.extend(parameter.is_per_batch().then_some(axis));
    }
    geometry
}

fn noise(declared: Noise) -> policy::Noise {
    match declared {
        Noise::None | Noise::Known(0.0) => policy::Noise::Exact,
        Noise::Learn => policy::Noise::Learned,
        Noise::Varying => policy::Noise::Varying,
        Noise::Known(sd) => policy::Noise::Known(sd),
    }
}

/// A constraint. One that declares no noise is exact if the study is, and otherwise learns it.
fn constraint(study: &Definition, name: &str, (low, high): (f64, f64)) -> policy::Constraint {
    let usual = match &study.objectives[..] {
        [only] => only.noise.unwrap_or(study.noise),
        _ => study.noise,
    };
    let noise = match (study.constraint_noise(name), noise(usual)) {
        (Some(declared), _) => noise(declared),
        (None, policy::Noise::Exact) => policy::Noise::Exact,
        (None, _) => policy::Noise::Learned,
    };
    policy::Constraint { low, high, noise }
}

/// An objective, negated if it is maximized.
fn objective(study: &Definition, objective: &Objective) -> policy::Objective {
    let (min, max) = objective.limits;
    let sign = objective.goal.sign();
    policy::Objective {
        target: objective.target,
        threshold: objective.threshold.map(|threshold| sign * threshold),
        limits: if objective.goal == Goal::Minimize { (min, max) } else { (-max, -min) },
        noise: noise(objective.noise.unwrap_or(study.noise)),
    }
}
