//! How a mix fails.

use std::fmt;

/// What must hold in every study.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Property {
    RaisesNoError,
    NamesItsSteps,
    ObeysTheSpace,
    KeepsHeldSettings,
    EndsOnlyWhenExhausted,
    ResumesExactly,
    RerunsNoExactPoint,
    KeepsItsBudget,
    EndsInFull,
    AnswersWithinLimits,
    AnswersAsWellAsATrial,
}

/// A property that a study lacks, with the evidence.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) property: Property,
    evidence: String,
}

pub(super) type Verdict = Result<(), Fault>;

impl Property {
    pub(super) fn require(self, holds: bool, evidence: impl FnOnce() -> String) -> Verdict {
        if holds { Ok(()) } else { Err(Fault { property: self, evidence: evidence() }) }
    }
}

impl From<slopewise::Error> for Fault {
    fn from(error: slopewise::Error) -> Self {
        Self { property: Property::RaisesNoError, evidence: error.to_string() }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} fails: {}", self.property, self.evidence)
    }
}
