//! The crate's tests, through its public API.

mod averages;
mod conforming;
mod values;
