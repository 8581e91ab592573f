//! What a study offers a loop.

use std::time::Duration;

use slopewise::run::{Budget, Offer, Others, Request};
use slopewise::{Outcome, Params, Space, Study, Trial};

fn study(trials: impl IntoIterator<Item = Trial>) -> Study {
    let space = Space::builder().stepped("x", 0.0..=1.0, 0.1).was("former").build().unwrap();
    let mut study = Study::maximize(space).constraint("price", ..=1.0).build().unwrap();
    for trial in trials {
        study.restore(trial).unwrap();
    }
    study
}

fn pending(id: u64, x: f64) -> Trial {
    Trial::new(id, Params::new().with("x", x))
}

fn lost(id: u64, x: f64, losses: u32) -> Trial {
    pending(id, x).cancelled().with_losses(Some(losses))
}

fn request(budget: impl Into<Budget>) -> Request {
    Request {
        budget: budget.into(),
        fix: Params::new(),
        elapsed: Duration::ZERO,
        failures: 0,
        under_way: 0,
        most: 3,
        doubtful: Vec::new(),
        is_working: false,
    }
}

/// Trial 1 is abandoned, if it is pending.
fn offered(study: &Study, request: &Request) -> String {
    match study.offer(request, &Others { under_way: 0, abandoned: vec![1] }).unwrap() {
        Offer::New(trials, _) => format!("{} new", trials.len()),
        Offer::Again(trials) => format!("{:?}", trials.iter().map(Trial::id).collect::<Vec<_>>()),
        other => format!("{other:?}"),
    }
}

#[test]
fn abandoned_and_lost_trials_come_before_new_ones() {
    let plenty = Budget::evaluations(9);
    let busy = Request { under_way: 1, ..request(9) };
    let fixed = |name: &str, x: f64| Request { fix: Params::new().with(name, x), ..request(9) };
    let doubting = |is_working| Request { doubtful: vec![2], is_working, ..request(9) };
    let cases = [
        (vec![pending(1, 0.1), pending(2, 0.2), lost(3, 0.3, 0)], request(9), "[1, 3]"),
        (vec![pending(1, 0.1), lost(3, 0.3, 1)], request(1), "[1]"),
        (vec![pending(2, 0.2), pending(3, 0.3).cancelled()], request(2), "2 new"),
        (vec![], Request { under_way: 2, ..request(2) }, "Wait"),
        // Only a pending trial's cost has been counted.
        (vec![pending(1, 0.1)], request(plenty.max_cost(1.0)), "[1]"),
        (vec![pending(2, 0.2), lost(3, 0.3, 1)], request(plenty.max_cost(1.0)), "Stop(Cost)"),
        // A suspect runs alone.
        (vec![lost(2, 0.2, 1), lost(3, 0.3, 2), lost(4, 0.4, 1)], busy.clone(), "[2]"),
        (vec![lost(3, 0.3, 2), lost(4, 0.4, 1)], busy, "Wait"),
        (vec![lost(3, 0.3, 2), lost(4, 0.4, 1)], request(9), "[3]"),
        // Only new settings can show that a doubted executor works.
        (vec![pending(2, 0.2), lost(3, 0.3, 1)], doubting(false), "3 new"),
        (vec![pending(2, 0.2), lost(3, 0.3, 1)], doubting(true), "[3]"),
        // The range has been narrowed since.
        (vec![lost(3, 1.5, 1)], request(1), "1 new"),
        (vec![pending(1, 0.1), lost(3, 0.3, 1)], fixed("x", 0.1 + 0.2), "[3]"),
        (vec![pending(1, 0.1), lost(3, 0.3, 1)], fixed("former", 0.3), "[3]"),
    ];
    for (index, (trials, request, expected)) in cases.into_iter().enumerate() {
        assert_eq!(offered(&study(trials), &request), expected, "case {}", index + 1);
    }
}

#[test]
fn losses_are_saved_and_end_with_a_result_or_a_cancellation() {
    let saved = study([lost(1, 0.1, 1).with_kills(1), lost(2, 0.2, 0), lost(3, 0.3, 2)]);
    let mut study = Study::from_json(&saved.to_json().unwrap()).unwrap();
    assert_eq!(study.trials(), saved.trials());
    let offer = study.offer(&request(9), &Others::default()).unwrap();
    study.correct(1, Outcome::value(1.0).with("price", 0.0)).unwrap();
    study.cancel(2).unwrap();
    assert_eq!(study.accept(offer), Offer::Again(Vec::new()));
    assert_eq!(study.trials().iter().map(Trial::losses).collect::<Vec<_>>(), [None, None, Some(2)]);
}
