//! A trust region.

use slopewise_inner_optimizers::{Axis, Bounds, Domain, Stream};

use crate::problem::length;

/// The edge is soft, so a step may end this many radii out.
const SOFT_EDGE: f64 = 1.2;

/// An ellipsoid. In many dimensions a box would not do: steps would end in its corners, where every
/// parameter moves as far as it can, whether it matters or not.
#[derive(Clone)]
pub(super) struct Region {
    pub(super) centre: Vec<f64>,
    /// The radius along each axis. 0 holds an axis, and infinity leaves it free.
    pub(super) radii: Vec<f64>,
}

impl Region {
    /// A ball on the continuous axes, which holds the others.
    pub(super) fn ball(domain: &Domain, centre: &[f64], radius: f64) -> Self {
        let radius_of = |axis| if domain.is_continuous(axis) { radius } else { 0.0 };
        Self { centre: centre.to_vec(), radii: (0..centre.len()).map(radius_of).collect() }
    }

    /// A ball in which discrete axes can move too.
    pub(super) fn round(domain: &Domain, centre: &[f64], radius: f64) -> Self {
        Self::shaped(domain, centre, radius, &vec![1.0; centre.len()])
    }

    /// An ellipsoid that is longer where the lengthscales are, by their square root since they are
    /// unsure. Discrete axes can always move by a step.
    pub(super) fn shaped(
        domain: &Domain,
        centre: &[f64],
        radius: f64,
        lengthscales: &[f64],
    ) -> Self {
        let mean_log =
            lengthscales.iter().map(|scale| scale.ln()).sum::<f64>() / centre.len() as f64;
        let radius_of = |(axis, lengthscale): (&Axis, &f64)| {
            let shaped = radius * (0.5 * (lengthscale.ln() - mean_log)).exp();
            shaped.max(2.0 * axis.widest_gap())
        };
        Self {
            centre: centre.to_vec(),
            radii: domain.axes().iter().zip(lengthscales).map(radius_of).collect(),
        }
    }

    /// The box around the region.
    pub(super) fn bounds(&self) -> Option<Bounds> {
        let ends = |(x, radius): (&f64, &f64)| (x - SOFT_EDGE * radius, x + SOFT_EDGE * radius);
        Bounds::new(&self.centre.iter().zip(&self.radii).map(ends).collect::<Vec<_>>()).ok()
    }

    /// The part of `domain` in the box around the region.
    pub(super) fn enclosed(&self, domain: &Domain) -> Option<Domain> {
        domain.shrink(&self.bounds()?)
    }

    /// A smooth penalty for leaving the region. Adds its gradient to `gradient`, which may be empty.
    pub(super) fn penalty(&self, x: &[f64], weight: f64, gradient: &mut [f64]) -> f64 {
        let scaled = |axis: usize| match self.radii[axis] {
            0.0 => 0.0,
            radius => (x[axis] - self.centre[axis]) / radius,
        };
        let excess = ((0..x.len()).map(|axis| scaled(axis).powi(2)).sum::<f64>() - 1.0).max(0.0);
        for (axis, partial) in
            gradient.iter_mut().enumerate().filter(|(axis, _)| self.radii[*axis] > 0.0)
        {
            *partial += 4.0 * weight * excess * scaled(axis) / self.radii[axis];
        }
        weight * excess * excess
    }

    /// `x`, drawn back to the soft edge if it is beyond. Where log EI is all but hopeless its slopes
    /// are so steep that no penalty would hold a step.
    pub(super) fn drawn_back(&self, domain: &Domain, mut x: Vec<f64>) -> Option<Vec<f64>> {
        let bounded: Vec<usize> =
            (0..x.len()).filter(|&axis| self.radii[axis].is_normal()).collect();
        let scaled: Vec<f64> =
            bounded.iter().map(|&axis| (x[axis] - self.centre[axis]) / self.radii[axis]).collect();
        let share = SOFT_EDGE / length(&scaled);
        if share >= 1.0 {
            return Some(x);
        }
        for axis in bounded {
            x[axis] = self.centre[axis] + share * (x[axis] - self.centre[axis]);
        }
        domain.nearest(&x)
    }

    /// A point of `domain` about `share` of the way out, in a random direction.
    pub(super) fn draw(
        &self,
        domain: &Domain,
        share: f64,
        stream: &mut Stream,
    ) -> Option<Vec<f64>> {
        let moves = |radius: &f64| radius.is_normal();
        let direction: Vec<f64> = self
            .radii
            .iter()
            .map(|radius| if moves(radius) { stream.normal() } else { 0.0 })
            .collect();
        let scale = share / length(&direction);
        let mut x = self.centre.clone();
        for ((x, radius), entry) in
            x.iter_mut().zip(&self.radii).zip(direction).filter(|((_, radius), _)| moves(radius))
        {
            *x += scale * radius * entry;
        }
        domain.nearest(&x)
    }
}
