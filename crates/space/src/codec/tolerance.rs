//! Given points that keep the rules only to the tolerance of the declared ranges.
//!
//! A rule's tolerance is a share of the axes, so narrowing them tightens it. That suits the points
//! that a search makes, but must not turn away a trial or a held value, such as three thirds that
//! were typed with nine digits. The model gets the nearest point of the narrowed domain for those.

use slopewise_numerics::vector::max_distance;

use super::{Codec, Held};
use crate::Space;

/// No point is moved by more than this share of an axis. Bounds can be so loose that their tolerance
/// admits a point which plainly breaks a rule.
const LONGEST_MOVE: f64 = 0.01;

impl Codec {
    /// The coordinates of a trial's row. They lie in the domain if the row keeps the rules to the
    /// tolerance of the declared ranges.
    pub fn trial_coordinates(&self, row: &[f64]) -> Vec<f64> {
        let mut x = self.coordinates(row);
        let setting = &mut x[..self.domain.dimension()];
        if self.space.is_narrowed()
            && !self.domain.contains(setting)
            && self.declared_rules_allow(row)
            && let Some(inside) = self.moved_inside(setting)
        {
            setting.copy_from_slice(&inside);
        }
        x
    }

    /// A point of the domain that all but has the `held` numbers, if the declared ranges allow those.
    pub fn point_near(&self, held: &Held) -> Option<Vec<f64>> {
        let declared = self.declared()?;
        let parameters = declared.parameters();
        let variables = &self.axes[..self.domain.dimension()];
        let held_axis = |(axis, &variable): (usize, &usize)| {
            Some((axis, parameters[variable].coordinate(held.number_of(variable)?)))
        };
        let held_axes: Vec<_> = variables.iter().enumerate().filter_map(held_axis).collect();
        let example = declared.domain().hold(&held_axes).ok()?.sample(1, 0);
        let mut row: Vec<f64> = parameters.iter().map(|each| each.range().ends().0).collect();
        for (&variable, coordinate) in variables.iter().zip(example) {
            row[variable] = parameters[variable].number_at(coordinate);
        }
        held.overwrite(&mut row);
        declared.blank_inactive(&mut row);
        self.moved_inside(&self.coordinates(&row))
    }

    /// The space without its narrowing, if it has any. Few studies ever need it.
    fn declared(&self) -> Option<&Space> {
        let build = || self.space.is_narrowed().then(|| self.space.clone().unnarrowed().ok())?;
        self.declared.get_or_init(build).as_ref()
    }

    fn declared_rules_allow(&self, row: &[f64]) -> bool {
        let Some(declared) = self.declared() else { return false };
        let domain = declared.domain();
        let coordinate = |axis: usize| {
            let variable = self.axes[axis];
            if row[variable].is_nan() {
                domain.resting(axis).unwrap_or(0.0)
            } else {
                declared.parameters()[variable].coordinate(row[variable])
            }
        };
        domain.contains(&(0..domain.dimension()).map(coordinate).collect::<Vec<_>>())
    }

    /// The point of the domain that differs a little from `x` on its continuous axes, if there is one.
    fn moved_inside(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut moved = x.to_vec();
        let is_inside = self.domain.project(&mut moved) && self.domain.contains(&moved);
        (is_inside && max_distance(x, &moved) <= LONGEST_MOVE).then_some(moved)
    }
}
