//! The models as acquisition functions see them, which both the search and the answer need.

mod average;
mod hypervolume;
pub(crate) mod methods;
mod projection;
mod situation;

use crate::diagnosis::View;
use crate::model::Models;
pub(crate) use average::Average;
pub(crate) use hypervolume::Hypervolume;

/// A study with its models, seen from the part of the space that is searched.
#[derive(Clone, Copy)]
pub(crate) struct Modelled<'a> {
    pub(crate) view: View<'a>,
    pub(crate) models: &'a Models,
}
