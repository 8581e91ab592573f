//! A study as the policy sees it: unit coordinates, minimized, without names.
//!
//! A point lists the parameters that are not fixed, then the environment, then the fidelity.
//! Ordered axes run over [0, 1], though old trials may lie outside; an unordered axis holds the
//! index of its choice. Values keep the user's scale, negated if the study maximizes.

mod budget;
mod conditions;
mod data;
mod definition;
pub(crate) mod design;
mod error;
mod finding;
pub(crate) mod front;
mod geometry;
mod method;
mod numbers;
mod quadrature;
mod space;
pub(crate) mod subset;

pub use budget::Budget;
pub(crate) use budget::{Allowance, Balance, Phase};
pub use conditions::{Condition, Conditions, FidelityAxis, NORMAL_SPREAD};
pub use data::{Data, Failure, Planned, Reading, Record};
pub(crate) use data::{find, readings};
pub use definition::{Constraint, Definition, Derivatives, Noise, Objective};
pub use error::Error;
pub use finding::{Finding, Outcome};
pub use geometry::{Circle, Geometry};
pub use method::Method;
pub(crate) use method::Need;
pub use numbers::length;
pub(crate) use numbers::{ROUND_TRIP, ends, key, median};
pub(crate) use quadrature::Quadrature;
pub use space::Space;
