//! The kernels, by their conformance suite.

use std::sync::Arc;

use anyhow::Result;
use slopewise::kernels::{
    AutodiffProfile, AxisProduct, IntoKernel, Kernel, Linear, Matern, Matern12, Matern32, Matern52,
    Periodic, Product, Radial, RadialFormula, RationalQuadratic, Real, Restricted, Scaled,
    SpectralMixture, SquaredExponential, Sum, Task, conformance,
};

use super::Table;
use super::table::EXACT;

const SCALES: [f64; 2] = [0.35, 0.5];

#[derive(Clone, Debug)]
struct Cauchy;

impl RadialFormula for Cauchy {
    fn covariance<T: Real>(&self, r: T) -> T {
        (r * r + 1.0).powi(-1)
    }
}

/// Kernels of order 4 on two ordered axes, which every method can take.
pub(super) fn smooth() -> Result<Vec<Arc<dyn Kernel>>> {
    let matern = Radial::new(Matern52, &SCALES)?;
    let line = Radial::new(Matern52, &SCALES[..1])?;
    Ok(vec![
        Scaled::new(Radial::new(SquaredExponential, &SCALES)?, 1.3)?.into_kernel(),
        matern.clone().into_kernel(),
        AxisProduct::new(Matern52, &SCALES)?.into_kernel(),
        Product::side_by_side(line.clone(), Radial::new(SquaredExponential, &SCALES[1..])?)?
            .into_kernel(),
        Sum::new(matern, Restricted::new(line, &[1], 2)?)?.into_kernel(),
    ])
}

/// A kernel like those of [`smooth`], with a variance that varies. It is too slow for the inner
/// descents of KG.
pub(super) fn non_stationary() -> Result<Arc<dyn Kernel>> {
    Ok(Sum::new(Radial::new(Matern52, &SCALES)?, Linear::new(0.7, &SCALES)?)?.into_kernel())
}

fn others() -> Result<Vec<Arc<dyn Kernel>>> {
    Ok(vec![
        Radial::new(Matern12, &SCALES)?.into_kernel(),
        Radial::new(Matern32, &SCALES)?.into_kernel(),
        Radial::new(Matern::new(3.3)?, &SCALES)?.into_kernel(),
        Radial::new(RationalQuadratic::new(1.7)?, &SCALES)?.into_kernel(),
        Radial::new(AutodiffProfile::new(Cauchy), &SCALES)?.into_kernel(),
        Radial::isotropic(Matern52, 2, SCALES[0])?.into_kernel(),
        Radial::new(Matern52, &SCALES)?.unordered(1, 3)?.into_kernel(),
        Product::side_by_side(Radial::new(Matern52, &SCALES[..1])?, Task::new(3, 2)?)?
            .into_kernel(),
        Periodic::new(&[0.8, 1.1], &SCALES)?.into_kernel(),
        Linear::new(0.7, &SCALES)?.into_kernel(),
        SpectralMixture::new(&[1.2], &[1.5, 0.7], &SCALES)?.into_kernel(),
    ])
}

pub(super) fn check(table: &mut Table) -> Result<()> {
    for kernel in smooth()?.into_iter().chain(others()?) {
        for (property, error) in conformance::check(kernel)?.worst_errors() {
            if ["derivatives", "hyperparameter gradients", "fast paths", "the radial form"]
                .contains(property)
            {
                table.note(&format!("kernels: {property}"), *error, EXACT);
            }
        }
    }
    Ok(())
}
