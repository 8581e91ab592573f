//! The default policy of Slopewise: from a study's trials to its next points and its answer.
//!
//! **Nothing that this crate exports is a promise.** It is all for the `slopewise` crate, and any
//! release may change it. Use `slopewise::Study`.
//!
//! The policy minimizes on the unit box, and knows no names, units or files. It is a pure function
//! of a [`Definition`] and of [`Data`], which flow one way through these modules. None imports
//! from a later one.
//!
//! | Module | Job |
//! |---|---|
//! | `problem` | What the study is, and what its trials gave |
//! | `diagnosis` | What the data show: exact or noisy, wrong gradients, the stage of the search |
//! | `schedule` | The table that turns a diagnosis into steps |
//! | `model` | The table of recipes, and the models that are fitted by them |
//! | `acquisition` | The models as acquisition functions see them |
//! | `answer` | The recommendation, the front and predictions: [`Answers`] |
//! | `search` | The executor of the steps: [`suggest`] |
//!
//! `docs/policy.md` shows both tables, and gives the reason for each part.

mod acquisition;
mod answer;
mod diagnosis;
#[cfg(test)]
mod manual;
mod model;
mod problem;
mod schedule;
mod search;

pub use answer::{Answers, Basis, Choice, Estimate, Front, HeldOut, Prediction, Summary};
pub use model::Memory;
pub use problem::{
    Budget, Circle, Condition, Conditions, Constraint, Data, Definition, Derivatives, Error,
    Failure, FidelityAxis, Finding, Geometry, Method, NORMAL_SPREAD, Noise, Objective, Outcome,
    Planned, Reading, Record, Space, length,
};
pub use search::{Suggestion, check, suggest};
