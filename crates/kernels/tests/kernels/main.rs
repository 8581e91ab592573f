//! The crate's tests, through its public API.

mod autodiff;
mod averages;
mod conforming;
mod fitted;
mod formulas;
mod values;
