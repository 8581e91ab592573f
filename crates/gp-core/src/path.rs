use slopewise_inner_optimizers::Objective;
use slopewise_kernels::{Expansion, Functional, Functionals};
use slopewise_numerics::dense::View;
use slopewise_numerics::simd::add_scaled;

use crate::joint::standard_normals;
use crate::{Error, Model, Posterior};

/// Draws from a posterior, as smooth functions that can be minimized.
///
/// Each is an exact joint draw at the anchors, and between them the posterior mean given that draw.
/// This works for every kernel. Far from all anchors a path varies less than the process does, so
/// put anchors where it matters.
#[derive(Clone, Debug)]
pub struct Paths {
    model: Model,
    /// The observations, then the anchors.
    centres: Functionals,
    weights: Vec<Vec<f64>>,
    at_anchors: Vec<Vec<f64>>,
}

impl Paths {
    pub(crate) fn new(
        posterior: &Posterior,
        anchors: &[f64],
        count: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let anchors = Functionals::values(posterior.dimension(), anchors)?;
        let m = anchors.len();
        let n = posterior.data.len();
        let joint = posterior.joint(&anchors)?;
        let factor = joint.factor(&[])?;
        let mut on_anchors = standard_normals(count, m, seed)?;
        let deviations = factor.colour(&on_anchors);
        factor.whiten_transposed(&mut on_anchors);
        let mut on_data = vec![0.0; count * n];
        let whitened = View::new(joint.whitened(), m, n);
        View::new(&on_anchors, count, m).add_times(whitened, -1.0, &mut on_data);
        posterior.factor.whiten_transposed(&mut on_data);

        let mut centres = posterior.data.functionals().clone();
        centres.append(&anchors)?;
        let model = posterior.model.clone();
        let mut paths = Self { model, centres, weights: Vec::new(), at_anchors: Vec::new() };
        for i in 0..count {
            let mut weights = [&on_data[i * n..][..n], &on_anchors[i * m..][..m]].concat();
            add_scaled(&mut weights, 1.0, &posterior.weights);
            paths.weights.push(weights);
            let mut values = joint.mean().to_vec();
            add_scaled(&mut values, 1.0, &deviations[i * m..][..m]);
            paths.at_anchors.push(values);
        }
        Ok(paths)
    }

    /// The path of this index, with its gradient. It is NaN at a point of the wrong length.
    pub fn path(&self, index: usize) -> Option<impl Objective + '_> {
        Path::new(&self.model, &self.centres, self.weights.get(index)?).ok()
    }

    /// The values at the anchors of the path of this index.
    pub fn at_anchors(&self, index: usize) -> Option<&[f64]> {
        self.at_anchors.get(index).map(Vec::as_slice)
    }
}

/// The prior mean plus a kernel expansion.
pub(crate) struct Path<'a> {
    model: &'a Model,
    sum: Expansion<'a>,
}

impl<'a> Path<'a> {
    pub(crate) fn new(
        model: &'a Model,
        centres: &'a Functionals,
        weights: &[f64],
    ) -> Result<Self, Error> {
        Ok(Self { model, sum: Expansion::new(centres, weights)? })
    }
}

impl Objective for Path<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.value_and_gradient(x, &mut vec![0.0; x.len()]).unwrap_or(f64::NAN)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        if x.len() != self.sum.centres().dimension() || gradient.len() != x.len() {
            return Some(f64::NAN);
        }
        let at = Functional::value(x);
        let value = self.model.kernel.expand(at, &self.sum, gradient);
        self.model.mean.add_gradient(at, 1.0, gradient);
        Some(value + self.model.mean.evaluate(at))
    }
}
