//! Slopewise studies on disk: the study file, its trials in SQLite, and spreadsheets.
//!
//! ```
//! use slopewise_store::Stored;
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("study.toml");
//! std::fs::write(&path, "[objective]\nname = 'loss'\ngoal = 'minimize'\n[parameters]\nx = { low = 0, high = 1 }")?;
//!
//! let stored = Stored::open(&path)?;
//! let trial = stored.ask(1)?.trials.remove(0);
//! stored.tell(trial.id(), 0.25)?;
//! assert_eq!(Stored::open(&path)?.load()?.trials()[0].value(), Some(0.25));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
#[doc(hidden)]
pub mod export;
mod inert;
mod infer;
mod json;
mod program;
mod sheet;
mod stored;
mod study_file;
mod text;

pub use error::Error;
pub use infer::Inferred;
#[doc(hidden)]
pub use program::loss_of_program;
pub use sheet::SheetOptions;
#[doc(hidden)]
pub use sheet::parse_number;
pub use stored::{Asked, Imported, Stored};
#[doc(hidden)]
pub use stored::{Worker, forks, recorded};
pub use study_file::StudyFile;
#[doc(hidden)]
pub use study_file::{Draft, Field, Node};
