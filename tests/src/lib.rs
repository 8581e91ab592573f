//! Compiles and runs the Rust examples in the README and the docs.
#![cfg(doctest)]

#[doc = include_str!("../../README.md")]
mod readme {}
#[doc = include_str!("../../docs/studies.md")]
mod studies {}
#[doc = include_str!("../../docs/extending.md")]
mod extending {}
#[doc = include_str!("../../docs/examples/simulator.md")]
mod simulator {}
#[doc = include_str!("../../docs/examples/tuning.md")]
mod tuning {}
#[doc = include_str!("../../docs/examples/heat-sink.md")]
mod heat_sink {}
