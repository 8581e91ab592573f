//! Has no code, only dependencies. Do not depend on it.
//!
//! Cargo picks features for the packages that one command selects. The command line, the Python
//! module and `xtask` would each get others, and so `faer` and all our crates would be compiled for
//! each. All three depend on this crate, which asks for the union. `cargo xtask test` names any
//! feature that is missing here.
