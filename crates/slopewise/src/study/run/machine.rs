//! The state machine.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Display;
use std::time::Duration;

use super::{Budget, Cause, Loss, Notice, Offer, Request, Stop, loss};
use crate::{Error, Outcome, Params, State, Trial, limits};

/// A loop gives up after this many rounds of losses with no trial finished in between. All of its
/// jobs may well be lost at once, as when a node goes down, so a round is one more than its jobs.
const ROUNDS_OF_LOSSES: usize = 3;

/// What a loop is to do.
#[derive(Clone, Debug)]
pub struct Plan {
    /// When the loop stops.
    pub budget: Budget,
    /// The settings that all of the loop's trials have.
    pub fix: Params,
    /// How many evaluations may be under way at once.
    pub jobs: usize,
    /// How many trials the loop may ask for at once. With 1, each starts as soon as it is chosen.
    pub asked_at_once: usize,
}

impl Plan {
    /// A plan for one evaluation at a time.
    pub fn new(budget: Budget, fix: Params) -> Self {
        Self { budget, fix, jobs: 1, asked_at_once: 1 }
    }
}

/// What a front end is to do next. `E` is its type of error.
#[derive(Debug, PartialEq)]
pub enum Action<E> {
    /// Get the study's [offer](crate::Study::offer) and store its trials. Answer with
    /// [`Event::Offered`] or [`Event::Refused`].
    Ask(Request),
    /// Start an evaluation. When it ends, [record](crate::Study::record) its result or report its loss.
    Start(Trial),
    /// Record this failure, and answer as for a result.
    Fail {
        /// A trial that was lost too often.
        trial: Trial,
        /// The failure to record for the trial.
        outcome: Outcome,
        /// What goes below the message.
        remarks: String,
    },
    /// [Set aside](crate::Study::set_aside) a lost trial. Only an error needs an answer, [`Event::NotStored`].
    SetAside(Trial),
    /// Show the user a trial that has finished.
    Report(Trial),
    /// Tell the user.
    Say(Notice),
    /// Wait until an evaluation ends.
    Wait,
    /// Sleep for [`Loop::PAUSE`], while other loops' trials fill the budget.
    Pause,
    /// End the loop, with nothing under way.
    Finish(Result<Stop, E>),
}

/// What has happened.
#[derive(Debug)]
pub enum Event<E> {
    /// The study has made this offer, and its trials are stored.
    Offered(Offer),
    /// The study could make no offer.
    Refused(E),
    /// The evaluation of the trial with this number could not be started.
    NotStarted(u64, E),
    /// A result is stored, and this is its trial.
    Recorded(Trial),
    /// The trial with this number was told or cancelled from elsewhere while it ran, as the text says.
    Superseded(u64, String),
    /// What became of the trial with this number could not be stored.
    NotStored(u64, E),
    /// The evaluation of the trial with this number ended without a result, and with any error
    /// that the executor raised. After a breakdown the loop ends with that.
    Lost(u64, Loss, Option<E>),
    /// Start no more evaluations, and end like this once those under way have.
    Halt(Result<Stop, E>),
}

/// An evaluation under way.
struct Running {
    trial: Trial,
    /// How many evaluations the loop had started before this one.
    turn: usize,
}

/// A trial that the executor has lost with an error of its own. It stays pending, so that other
/// settings are tried, until one of those shows that the executor works.
struct Doubtful {
    trial: Trial,
    /// How many evaluations the loop had started when the trial was lost. Only later ones are
    /// evidence.
    lost_at: usize,
}

/// One run of the loop. Call [`step`](Self::step), do what it says, and report to
/// [`handle`](Self::handle), until it says to finish.
pub struct Loop<E> {
    plan: Plan,
    /// Actions that events have called for, which come before any other.
    outbox: VecDeque<Action<E>>,
    /// Trials that have been offered and not yet started.
    queue: VecDeque<Trial>,
    running: BTreeMap<u64, Running>,
    doubtful: Vec<Doubtful>,
    started: usize,
    failures: usize,
    losses_in_a_row: usize,
    /// Whether asking is of no use until an evaluation ends.
    is_blocked: bool,
    has_waited: bool,
    /// Whether any evaluation has come back.
    has_worked: bool,
    /// Whether an evaluation has come back since the last loss that failed no trial. An older one
    /// says nothing of an outage now.
    is_working: bool,
    /// Whether the space has no settings left by which the executor could be tested.
    is_exhausted: bool,
    has_broken_down: bool,
    /// How the loop is to end. Once this is set, nothing more is started.
    ending: Option<Result<Stop, E>>,
}

impl<E: From<Error> + Display> Loop<E> {
    /// The time between asks while other loops' trials fill the budget.
    pub const PAUSE: Duration = Duration::from_millis(250);

    /// A loop that has done nothing yet.
    pub fn new(plan: Plan) -> Self {
        Self {
            plan,
            outbox: VecDeque::new(),
            queue: VecDeque::new(),
            running: BTreeMap::new(),
            doubtful: Vec::new(),
            started: 0,
            failures: 0,
            losses_in_a_row: 0,
            is_blocked: false,
            has_waited: false,
            has_worked: false,
            is_working: false,
            is_exhausted: false,
            has_broken_down: false,
            ending: None,
        }
    }

    /// What to do next, `elapsed` after the loop began.
    pub fn step(&mut self, elapsed: Duration) -> Action<E> {
        if self.ending.is_some() && self.running.is_empty() {
            self.set_doubtful_aside();
        }
        if let Some(action) = self.outbox.pop_front() {
            return action;
        }
        if let Some(ending) = self.ending.take_if(|_| self.running.is_empty()) {
            return Action::Finish(ending);
        }
        let is_isolating = self.running.values().any(|running| loss::is_suspect(&running.trial));
        let free = self.plan.jobs.saturating_sub(self.running.len());
        if self.ending.is_some() || self.is_blocked || is_isolating || free == 0 {
            return Action::Wait;
        }
        if let Some(trial) = self.queue.pop_front() {
            self.running.insert(trial.id, Running { trial: trial.clone(), turn: self.started });
            self.started += 1;
            return Action::Start(trial);
        }
        Action::Ask(Request {
            budget: self.plan.budget,
            fix: self.plan.fix.clone(),
            elapsed,
            failures: self.failures,
            under_way: self.running.len(),
            most: free.min(self.plan.asked_at_once).min(limits::BATCH),
            doubtful: self.doubtful.iter().map(|doubtful| doubtful.trial.id).collect(),
            is_working: self.is_working,
        })
    }

    /// Takes in what has happened.
    pub fn handle(&mut self, event: Event<E>) {
        match event {
            Event::Offered(Offer::New(trials, notes)) => {
                self.outbox.extend(notes.into_iter().map(Notice::Model).map(Action::Say));
                // The rest of a batch stays pending, so that the limits are checked before each trial.
                let free = self.plan.jobs.saturating_sub(self.running.len());
                self.queue.extend(trials.into_iter().take(free));
            }
            Event::Offered(Offer::Again(trials)) => {
                for trial in trials {
                    self.take_up(trial);
                }
            }
            Event::Offered(Offer::Wait) => self.go_without(None),
            Event::Offered(Offer::Stop(stop)) => self.go_without(Some(Ok(stop))),
            Event::Refused(error) => self.go_without(Some(Err(error))),
            Event::NotStarted(id, error) => {
                let unstarted = self.end(id).map(|running| running.trial);
                self.queue.extend(unstarted);
                self.halt(Err(error));
            }
            Event::Recorded(trial) => {
                self.failures += usize::from(trial.state() == State::Failed);
                let id = trial.id;
                self.outbox.push_back(Action::Report(trial));
                self.come_back(id);
            }
            Event::Superseded(id, text) => {
                self.say(Notice::Superseded(text));
                self.come_back(id);
            }
            Event::NotStored(id, error) => {
                self.end(id);
                self.halt(Err(error));
            }
            Event::Lost(id, loss, error) => self.lose(id, loss, error),
            Event::Halt(ending) => self.halt(ending),
        }
    }

    /// The trial with this number, while it is being evaluated.
    pub fn running(&self, id: u64) -> Option<&Trial> {
        self.running.get(&id).map(|running| &running.trial)
    }

    /// The trials that the loop would leave pending if it were dropped now, for setting them aside.
    pub fn unfinished(&self) -> Vec<Trial> {
        let running = self.running.values().map(|running| &running.trial);
        let doubtful = self.doubtful.iter().map(|doubtful| &doubtful.trial);
        let lost = self.outbox.iter().filter_map(|action| match action {
            Action::Fail { trial, .. } | Action::SetAside(trial) => Some(trial),
            _ => None,
        });
        running.chain(&self.queue).chain(doubtful).chain(lost).cloned().collect()
    }

    /// The trial to record a result for, if that has come in while the loop is being dropped. An
    /// objective that `has_raised` an error may have met whatever ends the loop, so that is no result.
    pub fn salvageable(&self, id: u64, has_raised: bool) -> Option<&Trial> {
        self.running(id).filter(|_| !has_raised)
    }

    /// For a loop that is dropped before it has finished: the error that it would have ended with,
    /// and the notices not yet given that may hold the only copy of a result.
    pub fn last_words(&mut self) -> (Option<E>, Vec<Notice>) {
        let notices = self.outbox.iter().filter_map(|action| match action {
            Action::Say(notice @ (Notice::Superseded(_) | Notice::FurtherError(_))) => {
                Some(notice.clone())
            }
            _ => None,
        });
        (self.ending.take().and_then(Result::err), notices.collect())
    }

    /// Leaves the doubtful trials due to run again, with no more counted against them.
    fn set_doubtful_aside(&mut self) {
        self.outbox
            .extend(self.doubtful.drain(..).map(|doubtful| Action::SetAside(doubtful.trial)));
    }

    /// Leaves the doubtful trials due to run again, with a loss counted against them.
    fn blame_doubtful(&mut self) {
        let blamed = self.doubtful.drain(..).map(|doubtful| loss::doubted(doubtful.trial));
        self.outbox.extend(blamed.map(Action::SetAside));
    }

    fn say(&mut self, notice: Notice) {
        self.outbox.push_back(Action::Say(notice));
    }

    /// Sets how the loop is to end. The first error outranks any other ending.
    fn halt(&mut self, ending: Result<Stop, E>) {
        match (&self.ending, ending) {
            (Some(Err(_)), Err(error)) => self.say(Notice::FurtherError(format!("{error:#}"))),
            (Some(_), Ok(_)) => {}
            (_, ending) => self.ending = Some(ending),
        }
    }

    /// Queues a trial that was abandoned or lost.
    fn take_up(&mut self, trial: Trial) {
        if let Some(outcome) = loss::fatal_to_loops(&trial) {
            return self.outbox.push_back(Action::Fail { trial, outcome, remarks: String::new() });
        }
        if loss::may_kill_loops(&trial) {
            self.say(Notice::Killed(trial.id));
        } else if loss::is_suspect(&trial) && self.plan.jobs > 1 {
            self.say(Notice::Alone(trial.id));
        }
        self.queue.push_back(trial);
    }

    /// The study has no trial to offer, and may have given a reason to end. That reason only holds
    /// once nothing is under way: a slow job may succeed after all quick ones have failed.
    fn go_without(&mut self, ending: Option<Result<Stop, E>>) {
        if !self.running.is_empty() {
            self.is_blocked = true;
            if let Some(Err(error)) = ending {
                self.say(Notice::Refused(format!("{error:#}")));
            }
        } else if !self.doubtful.is_empty() {
            // No other trial can test the executor, so these get another try. If none ever will,
            // what the executor has shown so far must do, or the study could never end.
            self.is_exhausted = matches!(ending, Some(Ok(Stop::Exhausted)));
            if self.is_exhausted && self.has_worked {
                self.blame_doubtful();
            }
            self.set_doubtful_aside();
        } else if let Some(ending) = ending {
            let has_done_nothing = self.started == 0 && self.failures == 0 && !self.has_waited;
            if let (Ok(stop), true) = (&ending, has_done_nothing) {
                self.say(Notice::NothingRun(*stop));
            }
            self.halt(ending);
        } else {
            if !std::mem::replace(&mut self.has_waited, true) {
                self.say(Notice::Waiting);
            }
            self.outbox.push_back(Action::Pause);
        }
    }

    /// Frees the job of an evaluation that has ended.
    fn end(&mut self, id: u64) -> Option<Running> {
        self.is_blocked = false;
        self.running.remove(&id)
    }

    /// A trial has finished. If it did by being evaluated, the executor works, and the losses
    /// before its start count against their settings.
    fn come_back(&mut self, id: u64) {
        self.losses_in_a_row = 0;
        let Some(Running { turn, .. }) = self.end(id) else { return };
        self.has_worked = true;
        self.is_working = true;
        let explained = self.doubtful.extract_if(.., |doubtful| doubtful.lost_at <= turn);
        self.outbox
            .extend(explained.map(|doubtful| Action::SetAside(loss::doubted(doubtful.trial))));
    }

    fn lose(&mut self, id: u64, loss: Loss, error: Option<E>) {
        let Some(Running { trial, .. }) = self.end(id) else { return };
        let was_alone = self.running.is_empty() && !self.has_broken_down;
        if loss.cause == Cause::Breakdown && !self.has_broken_down {
            self.has_broken_down = true;
            let broken = || Error::Invalid(format!("the executor broke, with {}", loss.how)).into();
            self.halt(Err(error.unwrap_or_else(broken)));
        }
        let trusts_executor = self.is_working || self.is_exhausted;
        if loss.is_final(&trial, was_alone, trusts_executor) {
            let outcome = loss.failure();
            return self.outbox.push_back(Action::Fail { trial, outcome, remarks: loss.remarks });
        }
        self.is_working = false;
        match loss.cause {
            Cause::Executor => {
                self.doubtful.push(Doubtful { trial: loss::excused(trial), lost_at: self.started })
            }
            Cause::Elsewhere => self.outbox.push_back(Action::SetAside(loss::excused(trial))),
            _ => self.outbox.push_back(Action::SetAside(loss::blamed(trial))),
        }
        self.say(Notice::Lost(id, loss.how.clone()));
        self.losses_in_a_row += 1;
        let most = self.plan.jobs.saturating_add(1).saturating_mul(ROUNDS_OF_LOSSES);
        if self.losses_in_a_row >= most && self.ending.is_none() {
            if self.has_worked {
                // The search may have moved into a region where every trial is lost. If the executor
                // is at fault instead, they will succeed on the next one.
                self.blame_doubtful();
            }
            self.halt(Err(Error::AllLost { count: self.losses_in_a_row, how: loss.how }.into()));
        }
    }
}
