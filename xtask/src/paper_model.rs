//! The models that the papers prescribe.

use std::sync::Arc;

use anyhow::Result;
use slopewise::StudyBuilder;
use slopewise::kernels::{IntoKernel, Kernel, Matern52, Product, Radial, SquaredExponential, Task};

/// A model that a paper prescribes, in place of the one that a study would choose.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PaperModel {
    pub(crate) profile: PaperProfile,
    /// The samples of the hyperparameters, if the paper does not take the best fit.
    pub(crate) samples: Option<usize>,
}

/// The kernels of the papers, each with a lengthscale for every axis.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PaperProfile {
    SquaredExponential,
    Matern52,
}

impl PaperModel {
    /// Gives a study this model, on `dimension` parameters and some `conditions`. Each of those has
    /// a factor of its own, which is a task kernel if it has a number of cases.
    pub(crate) fn declare(
        self,
        study: StudyBuilder,
        dimension: usize,
        conditions: &[Option<usize>],
    ) -> Result<StudyBuilder> {
        // The fit starts where that of a study's own kernel does.
        let lengthscale = 0.3 * ((dimension + conditions.len()) as f64).sqrt();
        let radial = |axes: usize| -> Result<Arc<dyn Kernel>> {
            let lengthscales = vec![lengthscale; axes];
            Ok(match self.profile {
                PaperProfile::SquaredExponential => {
                    Radial::new(SquaredExponential, &lengthscales)?.into_kernel()
                }
                PaperProfile::Matern52 => Radial::new(Matern52, &lengthscales)?.into_kernel(),
            })
        };
        let mut kernel = radial(dimension)?;
        for cases in conditions {
            let factor = match *cases {
                Some(count) => Task::new(count, 1)?.into_kernel(),
                None => radial(1)?,
            };
            kernel = Product::side_by_side(kernel, factor)?.into_kernel();
        }
        let study = study.kernel(kernel);
        Ok(match self.samples {
            Some(count) => study.hyperparameter_samples(count),
            None => study,
        })
    }
}
