//! What the data show, before any step is chosen.
//!
//! A [`Diagnosis`] says how far each outcome can be trusted, and serves suggestions and answers
//! alike. A [`Stage`] says where the search stands, as the signs that the schedule reads.

mod basin;
mod gradients;
pub(crate) mod noise;
mod plateau;
mod repeats;
pub(crate) mod seam;
mod stage;
pub(crate) mod start;
pub(crate) mod surprises;

use slopewise_inner_optimizers::derive_seed;

use crate::problem::design::Design;
use crate::problem::subset::{self, SEARCH_TRIALS};
use crate::problem::{
    Data, Definition, Derivatives, Error, Finding, Noise, Record, Space, front, readings,
};
use gradients::{Evidence, Fault};
use noise::Replicates;
pub(crate) use plateau::Plateaus;
pub(crate) use stage::{Ask, Focus, RECENT, Sign, Stage, good_region};

/// What the data show of a study's outcomes. It is made once for each ask or answer.
#[derive(Clone)]
pub(crate) struct Diagnosis {
    pub(crate) objectives: Vec<Quality>,
    pub(crate) constraints: Vec<Quality>,
    /// Whether a point may be run again. One that was declared exact may not, even if it is not.
    pub(crate) allows_repeats: bool,
    /// In a run toward a front that is too long for its models, the trials that they must hold.
    pub(crate) front: Vec<u64>,
    /// What the user should know of all this.
    pub(crate) findings: Vec<Finding>,
}

/// How far one outcome's results can be trusted.
#[derive(Clone, Debug)]
pub(crate) struct Quality {
    /// The noise as it was declared, unless the data contradict that.
    pub(crate) noise: Noise,
    replicates: Replicates,
    /// The derivatives that evaluations bring, but for those that were found wrong.
    pub(crate) derivatives: Derivatives,
}

/// One outcome's records, oldest first, with their quality.
#[derive(Clone, Copy)]
pub(crate) struct Series<'a> {
    pub(crate) records: &'a [Record],
    pub(crate) quality: &'a Quality,
}

impl Diagnosis {
    /// Diagnoses objectives whose noise was `declared`, and takes out of `data` what is not to be
    /// modelled: wrong derivatives, and standard errors of 0.
    pub(crate) fn new(
        definition: &Definition,
        data: &mut Data,
        declared: &[Noise],
        evidence: Evidence<'_>,
    ) -> Result<Self, Error> {
        let space = &definition.space;
        let mut findings = Vec::new();
        let mut allows_repeats = definition.repeats;
        let mut objectives = Vec::new();
        for (objective, (records, &noise)) in data.objectives.iter_mut().zip(declared).enumerate() {
            let mut quality = Quality::new(space, records, noise, definition.derivatives.clone());
            if quality.noise != noise {
                findings.push(Finding::LooksNoisy { objective });
                allows_repeats = false;
            }
            // One fault is all that can be found: without a partial, no step's change is explained.
            match gradients::fault(space, Series { records, quality: &quality }, evidence)? {
                Some(Fault::Partial { axis, factor }) => {
                    findings.push(Finding::WrongPartial { objective, axis, factor });
                    leave_out_partials(records, &mut quality, |other| other == axis);
                }
                Some(Fault::All) => {
                    findings.push(Finding::WrongGradients { objective });
                    leave_out_partials(records, &mut quality, |_| true);
                }
                None => {}
            }
            objectives.push(quality);
        }
        let mut constraints = Vec::new();
        for (index, constraint) in definition.constraints.iter().enumerate() {
            let mut records = readings(index, data.records(), &data.failed);
            constraints.push(Quality::new(
                space,
                &mut records,
                constraint.noise,
                Derivatives::None,
            ));
            data.take_errors(index, &records);
        }
        if data.has_nothing_feasible() {
            findings.push(Finding::NothingFeasible);
        }
        let is_minimum = data.objectives.len() == 1 && !definition.has_a_match();
        let front = if is_minimum || data.finished <= SEARCH_TRIALS {
            Vec::new()
        } else {
            front::measured(definition, data)?
        };
        Ok(Self { objectives, constraints, allows_repeats, front, findings })
    }

    /// Whether every objective is known to be exact.
    pub(crate) fn is_known_exact(&self) -> bool {
        self.objectives.iter().all(Quality::is_known_exact)
    }
}

fn leave_out_partials(
    records: &mut [Record],
    quality: &mut Quality,
    is_wrong: impl Fn(usize) -> bool,
) {
    for record in records {
        record.partials.retain(|&(axis, _)| !is_wrong(axis));
        record.slope = None;
    }
    // A direction is still owed to each trial, so that it can be evaluated.
    if let Derivatives::Partials(axes) = &mut quality.derivatives {
        axes.retain(|&axis| !is_wrong(axis));
        if axes.is_empty() {
            quality.derivatives = Derivatives::None;
        }
    }
}

/// A diagnosed study, as it is seen from one part of its space.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) definition: &'a Definition,
    /// Where to search or answer: the definition's space, a slice of it, or a region.
    pub(crate) space: &'a Space,
    pub(crate) data: &'a Data,
    pub(crate) diagnosis: &'a Diagnosis,
}

impl<'a> View<'a> {
    /// The study as seen from another part of its space.
    pub(crate) fn within(self, space: &'a Space) -> Self {
        Self { space, ..self }
    }

    /// The study as seen from its whole space.
    pub(crate) fn whole(self) -> Self {
        self.within(&self.definition.space)
    }

    pub(crate) fn series(self, objective: usize) -> Series<'a> {
        let quality = &self.diagnosis.objectives[objective];
        Series { records: &self.data.objectives[objective], quality }
    }

    /// The series of each objective.
    pub(crate) fn all_series(self) -> impl Iterator<Item = Series<'a>> {
        (0..self.data.objectives.len()).map(move |objective| self.series(objective))
    }

    /// At most `most` of `records`, [spread](subset::spread) over the run.
    pub(crate) fn spread(self, records: &[Record], most: usize) -> Vec<&Record> {
        subset::spread(self.space, &self.diagnosis.front, records, most)
    }

    /// A seed that differs from one suggestion to the next.
    pub(crate) fn seed(self) -> u64 {
        derive_seed(self.definition.seed, self.data.count() as u64)
    }

    /// Whether a neighbourhood can be modelled without the rest of the space.
    pub(crate) fn has_local_models(self) -> bool {
        self.space.conditions.is_single()
            && self.definition.kernel.is_none()
            && self.diagnosis.objectives.iter().all(|quality| quality.noise != Noise::Varying)
    }

    /// Whether the search takes local steps at all.
    pub(crate) fn takes_local_steps(self) -> bool {
        let definition = self.definition;
        definition.is_automatic() && definition.seeks_a_minimum() && self.has_local_models()
    }

    /// Whether most of the search's steps are local, as they are in many dimensions.
    pub(crate) fn is_mostly_local(self) -> bool {
        self.takes_local_steps() && self.space.is_high_dimensional()
    }

    pub(crate) fn design(self) -> Design<'a> {
        let seed = self.definition.seed;
        Design {
            space: self.space,
            data: self.data,
            seed,
            starts_at_the_centre: self.is_mostly_local(),
        }
    }
}
