//! Where next: the executor of the schedule, and the steps that it runs.

mod design;
mod execute;
mod final_run;
mod global;
mod local;
mod probe;
mod proposal;
mod region;
mod region_steps;
mod shared;
mod supported;
mod weighted_sum;

use slopewise_kernels::Functional;

use crate::diagnosis::View;
use crate::diagnosis::start::design_size;
use crate::model::{Memory, diagnose};
use crate::problem::{Balance, Budget, Data, Definition, Error, Finding, Planned, Space};
use execute::Executor;

/// A trial to run next.
pub struct Suggestion {
    /// Its point, and the direction of its slope.
    pub planned: Planned,
    /// A finished trial at this very point. Its settings must be copied, since a trip from the
    /// unit box to the user's units can change their last bits.
    pub repeat_of: Option<u64>,
    /// The name of the step that chose it.
    pub origin: &'static str,
}

/// The next `count` trials in `space`, which is the definition's or a slice of it, and what the
/// user should know. They are fewer if a finite space runs out. With a fidelity they keep within
/// any `budget`, and are none if that can pay for none, or is kept for the final run. A study's
/// first trial is never refused.
pub fn suggest(
    definition: &Definition,
    space: &Space,
    mut data: Data,
    count: usize,
    budget: Option<Budget>,
    memory: &Memory,
) -> Result<(Vec<Suggestion>, Vec<Finding>), Error> {
    if space.is_sliced() {
        definition.check(space)?;
    }
    let diagnosis = diagnose(definition, &mut data, &definition.declared_noise(), memory)?;
    let balance = budget.filter(|_| space.conditions.fidelity.is_some()).and_then(|budget| {
        let view = View { definition, space, data: &data, diagnosis: &diagnosis };
        let design = design_size(view, view.series(0), view.takes_local_steps());
        Balance::new(budget, space, &data, count, design)
    });
    let mut executor = Executor::new(definition, &diagnosis, data, balance, memory);
    shared::fill(&mut executor, space, count)?;
    executor.finish(space)
}

/// Refuses, before any evaluation is spent, a study that cannot work.
pub fn check(definition: &Definition) -> Result<(), Error> {
    /// Enough points to meet every choice of a small parameter.
    const POINTS: usize = 16;
    let space = &definition.space;
    definition.check(space)?;
    let Some(kernel) = &definition.kernel else { return Ok(()) };
    let mut data = Data::new(definition);
    let diagnosis =
        diagnose(definition, &mut data, &definition.declared_noise(), &Memory::default())?;
    let view = View { definition, space, data: &data, diagnosis: &diagnosis };
    // A kernel whose unordered axes are not the study's refuses some point of the design.
    for x in design::next(view, POINTS, false)?.points.chunks(space.dimension()) {
        kernel.check(Functional::value(x))?;
    }
    Ok(())
}
