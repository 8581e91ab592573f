//! The knowledge gradient of a batch as an [`Estimator`].

use std::sync::Arc;

use slopewise_gp_core::linalg::add_scaled;

use super::engine::{Depth, Engine};
use crate::estimator::check_shape;
use crate::normals::Normals;
use crate::{Batch, Error, Estimator};

/// An engine at one depth: the worth of the pending measurements together with a batch.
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
        mut gradient: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        let (engine, dimension) = (&self.engine, self.engine.situation.dimension());
        check_shape(batch, dimension, gradient.as_deref())?;
        let plan = engine.plan(batch)?;
        let rows = &plan.rows.functionals;
        let values = rows.iter().enumerate().filter(|(_, row)| row.order() == 0);
        let first_row = values.map(|(i, _)| i).nth(engine.situation.pending.len()).unwrap_or(0);
        let (normals, mut gain) = (Normals::new(rows.len(), samples, seed), 0.0);
        let (mut by_row, mut by_direction) = (
            vec![0.0; rows.len() * dimension],
            batch.direction.as_ref().map(|_| vec![0.0; dimension]),
        );
        for draws in normals.blocks() {
            let fantasies = engine.fantasize(
                &plan,
                &draws,
                self.depth,
                gradient.is_some().then_some(&mut by_row),
            )?;
            gain += fantasies.gain;
            if gradient.is_some() {
                engine.add_gradient(
                    &plan,
                    &draws,
                    &fantasies,
                    first_row,
                    &mut by_row,
                    by_direction.as_deref_mut(),
                )?;
            }
        }
        let share = 1.0 / normals.count() as f64;
        if let Some(gradient) = &mut gradient {
            let rows_each = (rows.len() - first_row) * dimension / batch.points.len();
            gradient.points.fill(0.0);
            for (i, term) in by_row.chunks(dimension).skip(first_row).enumerate() {
                add_scaled(
                    &mut gradient.points[i / rows_each * dimension..][..dimension],
                    share,
                    term,
                );
            }
            gradient.direction =
                by_direction.map(|sum| sum.iter().map(|partial| share * partial).collect());
        }
        Ok(share * gain)
    }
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
        let (Simulation { engine, depth }, together) =
            (&self.0, self.0.estimate(batch, samples, seed, gradient)?);
        if engine.situation.pending.is_empty() {
            return Ok(together);
        }
        let plan = engine.plan(&Batch::default())?;
        let normals = Normals::new(plan.rows.noise.len(), samples, seed);
        let gains =
            normals.blocks().map(|draws| Ok(engine.fantasize(&plan, &draws, *depth, None)?.gain));
        Ok(together - gains.sum::<Result<f64, Error>>()? / normals.count() as f64)
    }
}
