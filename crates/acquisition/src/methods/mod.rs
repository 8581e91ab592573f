//! The acquisition functions, one family to a module.

pub(crate) mod confidence;
pub(crate) mod derivative;
pub(crate) mod entropy;
pub(crate) mod hypervolume;
pub(crate) mod improvement;
pub(crate) mod knowledge;
pub(crate) mod lookahead;
pub(crate) mod pointwise;
pub(crate) mod sequential;
pub(crate) mod thompson;
