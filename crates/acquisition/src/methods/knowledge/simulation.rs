//! The knowledge gradient of a batch as an [`Estimator`].

use std::sync::Arc;

use slopewise_numerics::vector::add_scaled;

use super::engine::Engine;
use super::fantasies::{Depth, RowGradient};
use crate::posterior::normals::Normals;
use crate::traits::estimator::check_shape;
use crate::{Batch, Error, Estimator};

/// An engine at one depth: the knowledge gradient of the pending measurements together with a
/// batch.
pub(super) struct Simulation<'a> {
    pub(super) engine: Arc<Engine<'a>>,
    pub(super) depth: Depth,
}

impl Estimator for Simulation<'_> {
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        gradient: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        let engine = &self.engine;
        let dimension = engine.situation.dimension();
        check_shape(batch, dimension, gradient.as_deref())?;
        let plan = engine.plan(batch)?;
        let rows = &plan.rows.functionals;
        let mut value_rows = rows.iter().enumerate().filter(|(_, row)| row.order() == 0);
        let mut sum = RowGradient {
            first_row: value_rows.nth(engine.situation.pending.len()).map_or(0, |(index, _)| index),
            by_row: vec![0.0; rows.len() * dimension],
            by_direction: batch.direction.as_ref().map(|_| vec![0.0; dimension]),
        };
        let normals = Normals::new(rows.len(), samples, seed);
        let mut gain = 0.0;
        for draws in normals.blocks() {
            let moving = gradient.is_some().then_some(&mut sum.by_row[..]);
            let fantasies = engine.fantasize(&plan, &draws, self.depth, moving)?;
            gain += fantasies.gain;
            if gradient.is_some() {
                engine.add_gradient(&plan, &draws, &fantasies, &mut sum)?;
            }
        }
        let share = 1.0 / normals.count() as f64;
        if let Some(gradient) = gradient {
            write_by_point(&sum, share, dimension, gradient);
        }
        Ok(share * gain)
    }
}

/// Writes `share` of `sum`, with the rows of each point added up.
fn write_by_point(sum: &RowGradient, share: f64, dimension: usize, gradient: &mut Batch) {
    let by_row = &sum.by_row[sum.first_row * dimension..];
    let rows_each = by_row.len() / gradient.points.len();
    gradient.points.fill(0.0);
    for (point, rows) in
        gradient.points.chunks_mut(dimension).zip(by_row.chunks(rows_each * dimension))
    {
        for term in rows.chunks(dimension) {
            add_scaled(point, share, term);
        }
    }
    let scaled = |sum: &Vec<f64>| sum.iter().map(|partial| share * partial).collect();
    gradient.direction = sum.by_direction.as_ref().map(scaled);
}

/// What a batch adds to the pending measurements. Their draws are the same in both terms.
pub(super) struct Gain<'a>(pub(super) Simulation<'a>);

impl Estimator for Gain<'_> {
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        gradient: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        let Simulation { engine, depth } = &self.0;
        let together = self.0.estimate(batch, samples, seed, gradient)?;
        if engine.situation.pending.is_empty() {
            return Ok(together);
        }
        let plan = engine.plan(&Batch::default())?;
        let normals = Normals::new(plan.rows.len(), samples, seed);
        let mut of_pending = 0.0;
        for draws in normals.blocks() {
            of_pending += engine.fantasize(&plan, &draws, *depth, None)?.gain;
        }
        Ok(together - of_pending / normals.count() as f64)
    }
}
