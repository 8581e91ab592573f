//! The numerics that the Slopewise crates share, on plain slices of `f64`.
//!
//! ```
//! use slopewise_numerics::{normal, quadrature::GaussRule};
//!
//! // E Φ(1 + Z) = Φ(1/√2) for a standard normal Z.
//! let mean = GaussRule::hermite(32).expectation(|z| normal::cdf(1.0 + z));
//! assert!((mean - normal::cdf(0.5f64.sqrt())).abs() < 1e-13);
//! ```
//!
//! | Module | Has | Feature |
//! |---|---|---|
//! | [`normal`] | The density, distribution, quantile and expected improvement, in logs too | |
//! | [`quadrature`] | Gauss rules, and adaptive integration around a kink | |
//! | [`vector`], [`small`] | Arithmetic on short vectors; Cholesky and LU for small matrices | |
//! | `dense` | Products of large matrices, and Cholesky factors with jitter | `dense` |
//! | `simd` | Lanes, and an `exp` and a logarithm that vectorize | `simd` |
//! | `random` | Seeded streams, Sobol sequences and Latin hypercubes | `random` |
//!
//! A matrix is its rows laid end to end.

#[cfg(feature = "dense")]
pub mod dense;
pub mod normal;
#[doc(hidden)]
pub mod order;
pub mod quadrature;
#[cfg(feature = "random")]
pub mod random;
#[cfg(feature = "simd")]
pub mod simd;
pub mod small;
pub mod vector;
