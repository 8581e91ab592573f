//! The crate's tests, through its public API.

mod branches;
mod domains;
mod equalities;
mod local;
mod requirements;
