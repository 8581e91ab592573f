//! The marginal likelihood, and the mean that maximizes it.

use std::f64::consts::TAU;

use slopewise_numerics::dense::{Cholesky, View};
use slopewise_numerics::simd::{add_scaled, dot};

use crate::{Error, Factor, Mean, Observations};

/// In generalized least squares, this ridge leaves alone those terms of which the data say nothing.
const RIDGE: f64 = 1e-10;

/// The terms of a normal log density, −½ (rᵀK⁻¹r + log det K + n log 2π).
///
/// Scaling K by c divides the quadratic form by c and adds n log c to the log determinant, so the
/// best variance can be had without factoring again.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LikelihoodPart {
    /// rᵀK⁻¹r, where r is the data less their prior means.
    pub quadratic_form: f64,
    /// log det K.
    pub log_determinant: f64,
    /// The number of rows, n.
    pub rows: usize,
}

impl LikelihoodPart {
    /// The terms from L⁻¹r and log det LLᵀ.
    pub(crate) fn new(whitened: &[f64], log_determinant: f64) -> Self {
        Self { quadratic_form: dot(whitened, whitened), log_determinant, rows: whitened.len() }
    }

    /// The log density.
    pub fn log_density(&self) -> f64 {
        -0.5 * (self.quadratic_form + self.log_determinant + self.rows as f64 * TAU.ln())
    }
}

/// The marginal likelihood of a posterior's data, as two independent parts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Likelihood {
    /// The values, and the derivatives that are not counted in `across`.
    pub within: LikelihoodPart,
    /// In the [rotated form](crate::Form::Rotated), the partials across the span of the points, as
    /// if along axes of the lengthscales' geometric mean. In the dense form it has no rows.
    pub across: LikelihoodPart,
}

impl Likelihood {
    /// The likelihood's two parts, from L⁻¹r.
    pub(crate) fn new(factor: &Factor, whitened: &[f64]) -> Self {
        let across = factor.wholly_rotated().map_or_else(LikelihoodPart::default, |rotated| {
            let across = &whitened[rotated.rotation.rows_within()..];
            LikelihoodPart::new(across, rotated.log_determinant_across())
        });
        let within = LikelihoodPart::new(
            &whitened[..whitened.len() - across.rows],
            factor.log_determinant() - across.log_determinant,
        );
        Self { within, across }
    }

    /// The log of the marginal likelihood.
    pub fn log_density(&self) -> f64 {
        self.within.log_density() + self.across.log_density()
    }
}

/// Each term of a mean at every row of some data.
pub(crate) struct MeanBasis(Vec<f64>);

impl MeanBasis {
    pub(crate) fn new(mean: &Mean, data: &Observations) -> Self {
        Self(mean.basis(&data.rows))
    }

    /// The most likely coefficients, by generalized least squares. `whitened` is L⁻¹r under `mean`,
    /// and becomes that under the result.
    pub(crate) fn fit(
        &self,
        mean: &Mean,
        factor: &Factor,
        whitened: &mut [f64],
    ) -> Result<Mean, Error> {
        let rows = whitened.len();
        if rows == 0 {
            return Ok(mean.clone());
        }
        let mut basis = self.0.clone();
        factor.whiten(&mut basis);
        let view = View::new(&basis, mean.coefficients().len(), rows);
        let mut change = view.times(View::column(whitened));
        Cholesky::of(&view.times(view.transposed()), RIDGE)?.solve(&mut change);
        for (term, change) in basis.chunks(rows).zip(&change) {
            add_scaled(whitened, -change, term);
        }
        add_scaled(&mut change, 1.0, mean.coefficients());
        mean.clone().with_coefficients(&change)
    }
}
