//! Has no code, only dependencies.
//!
//! Cargo picks features for the packages that one command selects. Built alone, the Python module
//! and `xtask` would get fewer than in `cargo test --workspace`, and so our crates
//! would be compiled again. Their feature `as-tested` depends on this crate, which asks for the
//! rest. `cargo xtask test` names any feature that is missing here.
