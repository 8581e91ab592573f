//! What the methods ask of a posterior: the target's, what a measurement would do to it, and the
//! closed forms and draws by which they average over it.

pub(crate) mod closed_forms;
pub(crate) mod conditional;
mod draws;
pub(crate) mod normals;
pub(crate) mod preposterior;
pub(crate) mod pull_back;
pub(crate) mod reduce;
pub(crate) mod target;
pub(crate) mod worst_case;
