//! Search spaces: named parameters, the conditions under which they exist, and rules between them.
//!
//! ```
//! use slopewise_space::{Space, Value};
//!
//! let mixture = Space::builder()
//!     .real("cement", 0.2..=1.0)
//!     .stepped("slag", 0.0..=0.5, 0.25)
//!     .real("curing", 1.0..=28.0)
//!     .when("slag > 0");
//! let space = mixture.clone().rule("cement + slag <= 1").build()?;
//! assert_eq!(space.parameters()[1].spread(3), [0.0, 0.25, 0.5].map(Value::Real));
//!
//! // No point keeps this rule, so there is no such space.
//! assert!(mixture.rule("cement + slag >= 2").build().is_err());
//! # Ok::<(), slopewise_space::Error>(())
//! ```
//!
//! [`Environment`] and [`Fidelity`] describe the variables that a trial sets beside the parameters.
//!
//! What these pages hide, and the feature `facade`, serve the crate `slopewise` alone. They are no
//! promise: any release may change them.

mod builder;
mod choices;
#[cfg(feature = "facade")]
#[doc(hidden)]
pub mod codec;
mod described;
mod environment;
mod error;
mod fidelity;
mod level_scale;
mod log_levels;
#[cfg(feature = "facade")]
#[doc(hidden)]
pub mod measurements;
#[cfg(feature = "facade")]
#[doc(hidden)]
pub mod names;
mod parameter;
mod range;
#[doc(hidden)]
pub mod rows;
mod rule;
#[cfg(feature = "facade")]
#[doc(hidden)]
pub mod saved;
mod space;
mod value;
mod window;

pub use builder::SpaceBuilder;
pub use environment::Environment;
#[doc(hidden)]
pub use environment::Unbounded;
pub use error::Error;
pub use fidelity::Fidelity;
pub use parameter::Parameter;
#[doc(hidden)]
pub use parameter::{MOST_VARIABLES, check_variables};
pub use range::Range;
pub use space::Space;
pub use value::Value;
#[doc(hidden)]
pub use value::rounded;
