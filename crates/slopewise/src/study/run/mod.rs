//! The loop, for every front end.
//!
//! [`Loop`] is a state machine without I/O: it says what to do next, and is told what came of that.
//! Where it asks for trials, [`Study::offer`] answers, wherever the study is kept. Between them they
//! hold all the rules. [`Study::optimize`], the command line and Python only carry out the actions.

mod budget;
mod loss;
mod machine;
mod notice;
mod offer;
mod settle;
mod tally;

use std::time::Instant;

use crate::{Basis, Error, Model, Outcome, Params, Recommendation, Study, Trial, Value, rounded};
pub use budget::{Budget, Stop};
pub use loss::{Cause, Loss};
pub use machine::{Action, Event, Loop, Plan};
pub use notice::Notice;
pub use offer::{Offer, Others, Request};
pub use tally::Standing;
pub(super) use tally::Tally;

/// The end of a loop.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finished {
    /// The recommendation. With a fidelity it is the best setting that has run at the target, unless
    /// the loop's time was up, or it held another fidelity.
    pub best: Recommendation,
    /// Why the loop stopped.
    pub stop: Stop,
    /// That reason in words for people. After a `min_gain`, they say what many more trials would gain.
    pub message: String,
}

impl Study {
    /// Asks, evaluates and tells until the budget is spent. Trials that were already pending are
    /// evaluated first. After an error the study keeps every result so far. A result that
    /// [`tell`](Self::tell) would refuse makes a failed trial, whose message holds it.
    ///
    /// ```
    /// use slopewise::{Noise, Space, Study};
    ///
    /// let mut study = Study::minimize(Space::builder().real("x", -2.0..=2.0).build()?).noise(Noise::None).build()?;
    /// let finished = study.optimize(15, |trial| trial.params().real("x").map(|x| x.exp() - 2.0 * x))?;
    /// assert!((finished.best.params.real("x")? - 2f64.ln()).abs() < 1e-3);
    /// # Ok::<(), slopewise::Error>(())
    /// ```
    pub fn optimize<T: Into<Outcome>>(
        &mut self,
        budget: impl Into<Budget>,
        evaluate: impl FnMut(&Trial) -> T,
    ) -> Result<Finished, Error> {
        self.optimize_fixed(budget, &Params::new(), evaluate)
    }

    /// Runs the loop of [`optimize`](Self::optimize), with the settings of `fix` in [every
    /// trial](Self::ask_fixed). Pending trials that lack them stay pending. The recommendation, a
    /// target and the expected gain keep the parameters among them; a condition or the fidelity is
    /// held for the trials alone.
    pub fn optimize_fixed<T: Into<Outcome>>(
        &mut self,
        budget: impl Into<Budget>,
        fix: &Params,
        mut evaluate: impl FnMut(&Trial) -> T,
    ) -> Result<Finished, Error> {
        let started = Instant::now();
        let mut machine = Loop::<Error>::new(Plan::new(budget.into(), fix.clone()));
        let stop = loop {
            match machine.step(started.elapsed()) {
                Action::Ask(request) => {
                    self.keep_tally();
                    let abandoned = self.pending().map(Trial::id).collect();
                    let offer = self.offer(&request, &Others { under_way: 0, abandoned });
                    let offer = offer.map(|offer| self.accept(offer));
                    machine.handle(offer.map_or_else(Event::Refused, Event::Offered));
                }
                Action::Start(trial) => {
                    let recorded = self.record(trial.id, evaluate(&trial).into(), "")?;
                    machine.handle(Event::Recorded(recorded));
                }
                Action::Fail { trial, outcome, remarks } => {
                    machine.handle(Event::Recorded(self.record(trial.id, outcome, &remarks)?));
                }
                Action::SetAside(trial) => self.set_aside(&trial)?,
                Action::Finish(ending) => break ending?,
                // A closure has ended when it returns, and there is nobody to speak to.
                Action::Wait | Action::Pause | Action::Report(_) | Action::Say(_) => {}
            }
        };
        Ok(self.conclude(fix, stop)?.0)
    }

    /// The end of a loop that held the settings of `fix`, and the model behind its answer.
    #[doc(hidden)]
    pub fn conclude(&self, fix: &Params, stop: Stop) -> Result<(Finished, Model), Error> {
        let model = self.model_fixed(&self.parameters_among(fix))?;
        let may_run_in_full = |(name, fidelity): &(String, crate::Fidelity)| {
            fix.get(name).is_none_or(|held| held.matches(fidelity.target()))
        };
        let had_its_final_run = !matches!(stop, Stop::Time | Stop::Callback)
            && self.definition.fidelities.iter().any(may_run_in_full);
        let best = if had_its_final_run {
            model.recommend_in_full()?
        } else {
            model.recommend(Basis::Auto)?
        };
        let mut message = stop.to_string();
        if stop == Stop::ExpectedGain && best.feasible {
            let gain = Value::Real(rounded(model.remaining_gain_over(&best)?, 2));
            message += &format!(" of the next trial; many more are expected to gain {gain}");
        }
        Ok((Finished { best, stop, message }, model))
    }

    /// What a loop's answer keeps of `fix`: all but the conditions and the fidelity.
    fn parameters_among(&self, fix: &Params) -> Params {
        let others = &self.variables()[self.space().parameters().len()..];
        let kept = fix.iter().filter(|(name, _)| others.iter().all(|other| other.name() != *name));
        kept.map(|(name, value)| (name, value.clone())).collect()
    }
}
