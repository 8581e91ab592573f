//! The state machine, as a table: each row has an event, and the actions that follow it.

use std::time::Duration;

use slopewise::run::Cause::{Breakdown, Elsewhere, Executor, Settings, Signal};
use slopewise::run::{Action, Budget, Cause, Event, Loop, Loss, Notice, Offer, Plan, Stop};
use slopewise::{Error, Outcome, Params, Trial};

/// Events that happen before the next step, and what the steps then say.
type Row = (Vec<Event<Error>>, &'static str);

fn trial(id: u64) -> Trial {
    Trial::new(id, Params::new())
}

fn error(text: &str) -> Error {
    Error::Invalid(text.into())
}

fn new(ids: &[u64]) -> Event<Error> {
    Event::Offered(Offer::New(ids.iter().map(|&id| trial(id)).collect(), Vec::new()))
}

fn again(id: u64, losses: u32) -> Event<Error> {
    Event::Offered(Offer::Again(vec![trial(id).with_losses(Some(losses))]))
}

fn killed(id: u64, kills: u32) -> Event<Error> {
    Event::Offered(Offer::Again(vec![trial(id).with_kills(kills)]))
}

fn full() -> Event<Error> {
    Event::Offered(Offer::Wait)
}

fn stop(stop: Stop) -> Event<Error> {
    Event::Offered(Offer::Stop(stop))
}

fn done(id: u64) -> Event<Error> {
    Event::Recorded(trial(id).finished(Outcome::value(1.0)))
}

fn failed(id: u64) -> Event<Error> {
    Event::Recorded(trial(id).finished(Outcome::failed("")))
}

fn lost(id: u64, cause: Cause) -> Event<Error> {
    Event::Lost(id, Loss::new(cause, "a bang"), Some(error("broken")))
}

fn in_words(action: &Action<Error>) -> String {
    match action {
        Action::Ask(request) if request.failures > 0 => {
            format!("ask {} after {} failed", request.most, request.failures)
        }
        Action::Ask(request) => format!("ask {}", request.most),
        Action::Start(trial) => format!("start {}", trial.id()),
        Action::Fail { trial, .. } => format!("fail {}", trial.id()),
        Action::SetAside(trial) => format!("aside {} with {}", trial.id(), trial.losses().unwrap()),
        Action::Report(trial) => format!("report {}", trial.id()),
        Action::Say(Notice::Lost(id, _)) => format!("say lost {id}"),
        Action::Say(notice) => format!("say {notice:?}").replace('"', ""),
        Action::Wait => "wait".into(),
        Action::Pause => "pause".into(),
        Action::Finish(Ok(stop)) => format!("stop: {}", stop.name()),
        Action::Finish(Err(error)) => format!("error: {error}"),
    }
}

/// Plays the rows to a loop that has just made its first ask. Returns the numbers of its unfinished trials.
#[track_caller]
fn play(jobs: usize, rows: Vec<Row>) -> Vec<u64> {
    let plan = Plan::new(Budget::evaluations(100), Params::new());
    let mut machine = Loop::new(Plan { jobs, asked_at_once: jobs, ..plan });
    assert_eq!(in_words(&machine.step(Duration::ZERO)), format!("ask {jobs}"));
    for (index, (events, expected)) in rows.into_iter().enumerate() {
        for event in events {
            machine.handle(event);
        }
        let mut actions = Vec::new();
        loop {
            let action = machine.step(Duration::ZERO);
            actions.push(in_words(&action));
            if let Action::Ask(_) | Action::Fail { .. } | Action::Wait | Action::Finish(_) = action
            {
                break;
            }
        }
        assert_eq!(actions.join(", "), expected, "row {}", index + 1);
    }
    machine.unfinished().iter().map(Trial::id).collect()
}

macro_rules! table {
    ($($name:ident with $jobs:literal $(leaves $left:tt)? { $($($event:expr),+ => $actions:literal;)+ })+) => {$(
        #[test]
        fn $name() {
            let left: &[&[u64]] = &[$(&$left)?];
            assert_eq!(play($jobs, vec![$((vec![$($event),+], $actions)),+]), left.concat());
        }
    )+};
}

table! {
    jobs_are_kept_busy_and_a_limit_waits_for_them with 2 {
        new(&[1, 2]) => "start 1, start 2, wait";
        done(2) => "report 2, ask 1";
        new(&[3]) => "start 3, wait";
        failed(1) => "report 1, ask 1 after 1 failed";
        stop(Stop::Time) => "wait";
        done(3) => "report 3, ask 2 after 1 failed";
        stop(Stop::Time) => "stop: time";
    }
    a_limit_that_is_met_from_the_start_is_named with 1 {
        stop(Stop::Cost) => "say NothingRun(Cost), stop: cost";
    }
    the_rest_of_a_batch_is_asked_for_again with 1 {
        new(&[1, 2, 3]) => "start 1, wait";
        done(1) => "report 1, ask 1";
    }
    waiting_for_other_loops_is_said_once with 1 {
        full() => "say Waiting, pause, ask 1";
        full() => "pause, ask 1";
        stop(Stop::Evaluations) => "stop: evaluations";
    }
    a_refusal_may_pass_while_a_job_runs with 2 {
        new(&[1]) => "start 1, ask 1";
        Event::Refused(error("all failed")) => "say Refused(all failed), wait";
        done(1) => "report 1, ask 2";
        Event::Refused(error("damaged")) => "error: damaged";
    }
    after_an_error_the_jobs_finish_and_each_further_one_is_said with 3 {
        new(&[1, 2, 3]) => "start 1, start 2, start 3, wait";
        Event::NotStored(1, error("first")) => "wait";
        Event::NotStored(2, error("second")) => "say FurtherError(second), wait";
        done(3), Event::Halt(Ok(Stop::Callback)) => "report 3, error: first";
    }
    a_trial_that_cannot_start_stays_unfinished with 2 leaves [2] {
        new(&[1, 2]) => "start 1, start 2, wait";
        Event::NotStarted(2, error("missing")) => "wait";
        done(1) => "report 1, error: missing";
    }
    a_callback_starts_nothing_more with 3 leaves [2, 3] {
        new(&[1]) => "start 1, ask 2";
        new(&[2, 3]), Event::Halt(Ok(Stop::Callback)) => "wait";
        done(1) => "report 1, stop: callback";
    }
    a_result_that_was_told_elsewhere_is_named with 1 {
        new(&[1]) => "start 1, wait";
        Event::Superseded(1, "0.5".into()) => "say Superseded(0.5), ask 1";
    }
    a_second_signal_fails_the_trial with 1 {
        new(&[1]) => "start 1, wait";
        lost(1, Signal) => "aside 1 with 1, say lost 1, ask 1";
        again(1, 1) => "start 1, wait";
        lost(1, Signal) => "fail 1";
        failed(1) => "report 1, ask 1 after 1 failed";
    }
    a_loss_in_an_earlier_run_counts with 1 {
        again(7, 1) => "start 7, wait";
        lost(7, Signal) => "fail 7";
    }
    a_trial_that_the_executor_blames_fails_at_once with 1 {
        new(&[1]) => "start 1, wait";
        lost(1, Settings) => "fail 1";
    }
    a_node_that_goes_down_never_counts_but_the_loop_gives_up with 1 {
        again(1, 1) => "start 1, wait";
        lost(1, Elsewhere) => "aside 1 with 1, say lost 1, ask 1";
        again(1, 1) => "start 1, wait";
        done(1) => "report 1, ask 1";
        new(&[2]) => "start 2, wait";
        lost(2, Elsewhere), again(2, 0) => "aside 2 with 0, say lost 2, start 2, wait";
        lost(2, Elsewhere), again(2, 0) => "aside 2 with 0, say lost 2, start 2, wait";
        lost(2, Elsewhere), again(2, 0) => "aside 2 with 0, say lost 2, start 2, wait";
        lost(2, Elsewhere), again(2, 0) => "aside 2 with 0, say lost 2, start 2, wait";
        lost(2, Elsewhere), again(2, 0) => "aside 2 with 0, say lost 2, start 2, wait";
        lost(2, Elsewhere) => "aside 2 with 0, say lost 2, error: the loop has lost 6 trials in a row, counting repeats; the last with a bang";
    }
    an_executors_error_counts_once_a_later_trial_comes_back with 2 leaves [3] {
        new(&[1, 2]) => "start 1, start 2, wait";
        lost(1, Executor), done(2) => "say lost 1, report 2, ask 2";
        new(&[3, 4]) => "start 3, start 4, wait";
        done(4) => "report 4, aside 1 with 1, ask 1";
        again(1, 1) => "start 1, wait";
        lost(1, Executor) => "fail 1";
    }
    with_no_other_trial_to_try_it_does_not_count with 1 {
        new(&[1]) => "start 1, wait";
        lost(1, Executor) => "say lost 1, ask 1";
        stop(Stop::Exhausted) => "aside 1 with 0, ask 1";
    }
    the_last_point_of_a_space_fails_on_an_executor_that_has_worked with 1 {
        new(&[1]) => "start 1, wait";
        done(1), new(&[2]) => "report 1, start 2, wait";
        lost(2, Executor), stop(Stop::Exhausted) => "say lost 2, aside 2 with 1, ask 1";
        again(2, 1) => "start 2, wait";
        lost(2, Executor) => "fail 2";
    }
    a_last_point_that_was_lost_before_fails_in_the_next_run with 1 {
        again(2, 1) => "start 2, wait";
        lost(2, Executor), stop(Stop::Exhausted) => "say lost 2, aside 2 with 1, ask 1";
        again(2, 1) => "start 2, wait";
        lost(2, Executor) => "fail 2";
    }
    a_result_from_before_an_outage_does_not_vouch_for_the_executor with 1 {
        new(&[1]) => "start 1, wait";
        done(1), new(&[2]) => "report 1, start 2, wait";
        lost(2, Signal), again(2, 1) => "aside 2 with 1, say lost 2, start 2, wait";
        lost(2, Executor), new(&[3]) => "say lost 2, start 3, wait";
        done(3) => "report 3, aside 2 with 1, ask 1";
    }
    an_executor_that_never_worked_blames_no_trial with 1 {
        new(&[1]) => "start 1, wait";
        lost(1, Executor), new(&[2]) => "say lost 1, start 2, wait";
        lost(2, Executor), new(&[3]) => "say lost 2, start 3, wait";
        lost(3, Executor), new(&[4]) => "say lost 3, start 4, wait";
        lost(4, Executor), new(&[5]) => "say lost 4, start 5, wait";
        lost(5, Executor), new(&[6]) => "say lost 5, start 6, wait";
        lost(6, Executor) => "say lost 6, aside 1 with 0, aside 2 with 0, aside 3 with 0, aside 4 with 0, aside 5 with 0, aside 6 with 0, error: the loop has lost 6 trials in a row, counting repeats; the last with a bang";
    }
    one_that_did_work_leaves_them_to_the_next_run with 1 {
        new(&[9]) => "start 9, wait";
        done(9), new(&[1]) => "report 9, start 1, wait";
        lost(1, Executor), new(&[2]) => "say lost 1, start 2, wait";
        lost(2, Executor), new(&[3]) => "say lost 2, start 3, wait";
        lost(3, Executor), new(&[4]) => "say lost 3, start 4, wait";
        lost(4, Executor), new(&[5]) => "say lost 4, start 5, wait";
        lost(5, Executor), new(&[6]) => "say lost 5, start 6, wait";
        lost(6, Executor) => "say lost 6, aside 1 with 1, aside 2 with 1, aside 3 with 1, aside 4 with 1, aside 5 with 1, aside 6 with 1, error: the loop has lost 6 trials in a row, counting repeats; the last with a bang";
    }
    a_breakdown_fails_none_of_several with 2 {
        again(1, 1), again(2, 1) => "start 1, start 2, wait";
        lost(1, Breakdown) => "aside 1 with 2, say lost 1, wait";
        lost(2, Breakdown) => "aside 2 with 2, say lost 2, error: broken";
    }
    a_suspect_runs_alone_and_then_is_cleared_or_fails with 2 {
        again(1, 2) => "say Alone(1), start 1, wait";
        done(1) => "report 1, ask 2";
        again(2, 2) => "say Alone(2), start 2, wait";
        lost(2, Breakdown) => "fail 2";
        failed(2) => "report 2, error: broken";
    }
    a_trial_that_has_ended_three_loops_is_not_run with 1 {
        killed(1, 3) => "fail 1";
    }
    one_kill_counts_for_nothing_and_two_are_named with 2 {
        killed(1, 1) => "start 1, ask 1";
        lost(1, Signal) => "aside 1 with 1, say lost 1, ask 2";
        killed(2, 2) => "say Killed(2), start 2, wait";
        done(2) => "report 2, ask 2";
    }
    an_executors_error_is_final_only_once_it_has_worked_in_this_run with 1 {
        again(1, 1) => "start 1, wait";
        lost(1, Executor), new(&[2]) => "say lost 1, start 2, wait";
        done(2) => "report 2, aside 1 with 1, ask 1";
        again(1, 1) => "start 1, wait";
        lost(1, Executor) => "fail 1";
    }
    a_doubtful_trial_stays_due_when_the_loop_ends with 1 {
        new(&[1]) => "start 1, wait";
        lost(1, Executor), Event::Halt(Ok(Stop::Callback)) => "say lost 1, aside 1 with 0, stop: callback";
    }
}
