//! The factor of the data's covariance matrix, in whichever form is cheaper.

use std::sync::Arc;

use slopewise_numerics::dense::{Cholesky, View, next_jitter};

use crate::gradients::{Rotated, Rotation};
use crate::observations::check_rows;
use crate::{Error, Model, Observations};

/// How a model factors the covariance matrix of some data. Both forms are exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// One row for each observation.
    #[non_exhaustive]
    Dense {
        /// The size of the factor.
        rows: usize,
    },
    /// The gradients are rotated into the span of the differences between the points and across
    /// it. For n points that leaves at most n(n + 1)/2 rows, and all else is linear in the dimension.
    ///
    /// It needs a [radial](slopewise_kernels::Kernel::radial) kernel, and at each point a value, a
    /// whole gradient in the order of the axes, or the one followed by the other. The noise must be
    /// independent, and a point's partials must have noise in inverse proportion to their
    /// lengthscales: none, say, or one level under equal lengthscales.
    #[non_exhaustive]
    Rotated {
        /// The size of the largest factor.
        rows: usize,
        /// The dimension of the span.
        rank: usize,
    },
}

impl Form {
    /// The size of the largest factor. Conditioning takes time in proportion to its cube, and
    /// refuses more than [`Observations::LIMIT`].
    pub fn rows(self) -> usize {
        match self {
            Self::Dense { rows } | Self::Rotated { rows, .. } => rows,
        }
    }
}

/// A square root L of the covariance matrix LLᵀ of a posterior's data, noise included.
///
/// Its methods work in place on any number of `vectors`, laid end to end, that have an entry for
/// each observation.
#[derive(Clone, Debug)]
pub struct Factor(pub(crate) Kind);

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Dense(Cholesky),
    Rotated(Arc<Rotated>, Option<Border>),
}

/// Rows of any kind that follow the rotated ones, as the last rows of a block-triangular factor.
#[derive(Clone, Debug)]
pub(crate) struct Border {
    /// The observations that are rotated, and those that follow.
    leading: Observations,
    trailing: Observations,
    /// For each trailing row, its whitened covariances with the leading ones.
    whitened: Vec<f64>,
    /// The factor of what remains of the trailing rows' own covariance.
    rest: Cholesky,
}

impl Border {
    fn whitened(&self) -> View<'_> {
        View::new(&self.whitened, self.trailing.len(), self.leading.len())
    }
}

impl Factor {
    pub(crate) fn new(model: &Model, data: &Observations) -> Result<Self, Error> {
        slopewise_inner_optimizers::interrupt::poll();
        match Rotation::plan(model, data)? {
            Some(rotation) => Self::rotated(model, rotation),
            None => Self::dense(model, data),
        }
    }

    pub(crate) fn dense(model: &Model, data: &Observations) -> Result<Self, Error> {
        let (matrix, scales) = model.noisy_covariance(data)?;
        Ok(Self(Kind::Dense(Cholesky::new(&matrix, &scales, model.least_jitter)?)))
    }

    pub(crate) fn rotated(model: &Model, rotation: Rotation) -> Result<Self, Error> {
        Ok(Self(Kind::Rotated(Arc::new(rotation.factor(model.least_jitter)?), None)))
    }

    /// The factor of `all`, which are this factor's `data` followed by `more`. Its last rows and
    /// columns are those of `more`, in a lower triangle.
    pub(crate) fn extended(
        &self,
        model: &Model,
        data: &Observations,
        more: &Observations,
        all: &Observations,
    ) -> Result<Self, Error> {
        match &self.0 {
            Kind::Dense(factor) => {
                check_rows(all.len())?;
                let mut whitened = model.block(&more.rows, &data.rows);
                factor.whiten(&mut whitened);
                match remainder(model, more, &whitened, self.jitter()) {
                    Ok(rest) if rest.jitter() == self.jitter() => {
                        Ok(Self(Kind::Dense(factor.extended(&whitened, &rest))))
                    }
                    // The new rows need more jitter, and all rows must have the same.
                    _ => Self::dense(model, all),
                }
            }
            Kind::Rotated(rotated, None) => Self::bordered(model, rotated, data, more),
            Kind::Rotated(rotated, Some(border)) => {
                let mut trailing = border.trailing.clone();
                trailing.append(more)?;
                Self::bordered(model, rotated, &border.leading, &trailing)
            }
        }
    }

    fn bordered(
        model: &Model,
        rotated: &Arc<Rotated>,
        leading: &Observations,
        trailing: &Observations,
    ) -> Result<Self, Error> {
        check_rows(rotated.rotation.factored_rows() + trailing.len())?;
        let mut whitened = model.block(&trailing.rows, &leading.rows);
        rotated.whiten(&mut whitened, leading.len());
        match remainder(model, trailing, &whitened, rotated.jitter()) {
            Ok(rest) if rest.jitter() == rotated.jitter() => {
                let border =
                    Border { leading: leading.clone(), trailing: trailing.clone(), whitened, rest };
                Ok(Self(Kind::Rotated(Arc::clone(rotated), Some(border))))
            }
            Ok(_) | Err(Error::NotPositiveDefinite) => {
                let jitter = next_jitter(rotated.jitter());
                let rotated = Arc::new(rotated.rotation.clone().factor(jitter)?);
                Self::bordered(model, &rotated, leading, trailing)
            }
            Err(error) => Err(error),
        }
    }

    /// The rotated form, if it holds all the rows.
    pub(crate) fn wholly_rotated(&self) -> Option<&Rotated> {
        match &self.0 {
            Kind::Rotated(rotated, None) => Some(rotated),
            _ => None,
        }
    }

    /// The share of its prior variance that was added to each observation's noise.
    pub fn jitter(&self) -> f64 {
        match &self.0 {
            Kind::Dense(factor) => factor.jitter(),
            Kind::Rotated(rotated, _) => rotated.jitter(),
        }
    }

    /// log det LLᵀ.
    pub fn log_determinant(&self) -> f64 {
        match &self.0 {
            Kind::Dense(factor) => factor.log_determinant(),
            Kind::Rotated(rotated, None) => rotated.log_determinant(),
            Kind::Rotated(rotated, Some(border)) => {
                rotated.log_determinant() + border.rest.log_determinant()
            }
        }
    }

    /// The lower triangular factor of the last `count` rows' covariance given all the others. None
    /// unless they were added by [`Posterior::extended`](crate::Posterior::extended), or the form
    /// is dense.
    pub fn trailing(&self, count: usize) -> Option<Cholesky> {
        match &self.0 {
            Kind::Dense(factor) => factor.trailing(count),
            Kind::Rotated(_, border) => border.as_ref()?.rest.trailing(count),
        }
    }

    /// v ← L⁻¹v
    pub fn whiten(&self, vectors: &mut [f64]) {
        match &self.0 {
            Kind::Dense(factor) => factor.whiten(vectors),
            Kind::Rotated(rotated, None) => rotated.whiten(vectors, rotated.len()),
            Kind::Rotated(rotated, Some(border)) => {
                let stride = rotated.len() + border.trailing.len();
                rotated.whiten(vectors, stride);
                for vector in vectors.chunks_exact_mut(stride) {
                    let (leading, trailing) = vector.split_at_mut(rotated.len());
                    border.whitened().add_times(View::column(leading), -1.0, trailing);
                    border.rest.whiten(trailing);
                }
            }
        }
    }

    /// v ← L⁻ᵀv
    pub fn whiten_transposed(&self, vectors: &mut [f64]) {
        match &self.0 {
            Kind::Dense(factor) => factor.whiten_transposed(vectors),
            Kind::Rotated(rotated, None) => rotated.whiten_transposed(vectors, rotated.len()),
            Kind::Rotated(rotated, Some(border)) => {
                let stride = rotated.len() + border.trailing.len();
                for vector in vectors.chunks_exact_mut(stride) {
                    let (leading, trailing) = vector.split_at_mut(rotated.len());
                    border.rest.whiten_transposed(trailing);
                    View::row(trailing).add_times(border.whitened(), -1.0, leading);
                }
                rotated.whiten_transposed(vectors, stride);
            }
        }
    }

    /// v ← (LLᵀ)⁻¹v
    pub fn solve(&self, vectors: &mut [f64]) {
        self.whiten(vectors);
        self.whiten_transposed(vectors);
    }
}

/// The factor of what the earlier rows leave unexplained of `more`, given the `whitened`
/// covariances between the two.
fn remainder(
    model: &Model,
    more: &Observations,
    whitened: &[f64],
    jitter: f64,
) -> Result<Cholesky, Error> {
    let (mut rest, scales) = model.noisy_covariance(more)?;
    let view = View::new(whitened, more.len(), whitened.len() / more.len().max(1));
    view.add_times(view.transposed(), -1.0, &mut rest);
    Ok(Cholesky::new(&rest, &scales, jitter)?)
}
