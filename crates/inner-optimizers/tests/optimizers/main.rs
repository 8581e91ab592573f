//! The crate's tests, through its public API.

mod domains;
mod equalities;
mod local;
