//! The loop that every front end drives, without any evaluation.

mod events;
mod offers;
