//! The crate's tests, through its public API.

mod domains;
mod local;
mod numbers;
