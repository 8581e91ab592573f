//! Loops with a fidelity: they keep to their cost, and end with an answer that has run in full.

use std::time::Duration;

use super::conditions::meshes;
use super::*;

fn two_meshes(builder: StudyBuilder) -> Study {
    let [(fidelity, ..), ..] = meshes();
    builder.fidelity("mesh", fidelity).build().unwrap()
}

fn is_on(trial: &Trial, mesh: &Value) -> bool {
    trial.params().get("mesh").is_some_and(|value| value.matches(mesh))
}

/// A bowl that only the `fine` mesh gets right.
fn bowl(trial: &Trial, fine: &Value) -> f64 {
    let x = trial.params().real("x").unwrap();
    (x - 0.8).powi(2) + if is_on(trial, fine) { 0.0 } else { 0.05 * (4.0 * x).sin() }
}

fn origins(study: &Study) -> Vec<&str> {
    study.trials().iter().filter_map(Trial::origin).collect()
}

#[track_caller]
fn assert_run_in_full(study: &Study, best: &Recommendation, fine: &Value) {
    let trial = study.trial(best.trial.unwrap_or_else(|| panic!("{best} is no trial"))).unwrap();
    assert!(is_on(trial, fine) && trial.state() == State::Done, "{trial:?}");
    assert_eq!(trial.params().get("x"), best.params.get("x"));
    assert!(!best.notes.contains(&Note::NotRunInFull));
}

#[test]
fn a_cost_is_budget_enough_and_is_kept() {
    for (fidelity, _, fine) in meshes() {
        for (max_cost, batch) in [(10.0, 1), (23.5, 1), (47.0, 1), (47.0, 4)] {
            let mut study = exact(line()).fidelity("mesh", fidelity.clone()).build().unwrap();
            let budget = Budget::cost(max_cost).batch(batch);
            let finished = study.optimize(budget, |trial| bowl(trial, &fine)).unwrap();
            assert_eq!(finished.stop, Stop::Cost);
            let unspent = max_cost - study.cost();
            assert!((-1e-9..1.0).contains(&unspent), "{fidelity:?}: {unspent} of {max_cost}");
            assert_run_in_full(&study, &finished.best, &fine);
            let answered = study.trial(finished.best.trial.unwrap()).unwrap();
            assert_eq!(Some(finished.best.prediction.mean), answered.value());
        }
    }
}

#[test]
fn the_last_evaluation_runs_the_answer_which_then_needs_no_note() {
    let fine = "fine".into();
    let mut study = two_meshes(exact(line()));
    for x in [0.0, 0.25, 0.5, 0.7, 1.0] {
        let at = |mesh: &str| Params::new().with("x", x).with("mesh", mesh);
        study.add(at("coarse"), (x - 0.8_f64).powi(2)).unwrap();
        study.add(at("fine"), (x - 0.8_f64).powi(2)).unwrap();
    }
    assert_eq!(study.recommend().unwrap().notes, [Note::NotRunInFull]);
    assert_eq!(study.front().unwrap().notes, [Note::NotRunInFull]);
    let tried = study.model().unwrap().recommend(Basis::Evaluated).unwrap();
    assert_eq!((tried.trial, tried.notes), (Some(8), Vec::new()));
    let spent = study.optimize(10, |trial| bowl(trial, &fine)).unwrap().best;
    assert_eq!((spent.trial, spent.notes), (Some(8), vec![Note::BetterUntried]));
    let late = study.optimize(Budget::evaluations(11).max_time(Duration::ZERO), |_| 0.0).unwrap();
    assert_eq!(late.best, study.recommend().unwrap());

    let best = study.optimize(11, |trial| bowl(trial, &fine)).unwrap().best;
    assert_eq!((origins(&study), best.trial), (vec!["final"], Some(11)));
    assert_eq!(best, study.recommend().unwrap());
}

#[test]
fn a_cost_below_one_full_run_goes_to_cheap_trials_with_a_note() {
    let mut study = two_meshes(exact(line()));
    let best = study.optimize(Budget::cost(7.0), |trial| bowl(trial, &"fine".into())).unwrap().best;
    assert_eq!((study.trials().len(), study.cost()), (7, 7.0));
    assert!(best.notes.contains(&Note::NotRunInFull));
}

#[test]
fn costs_that_do_not_add_up_exactly_or_are_told_higher_are_kept_too() {
    let fine = "fine".into();
    let tenths = Fidelity::choices(["coarse", "fine"], "fine", [0.1, 0.7]);
    let mut study = exact(line()).fidelity("mesh", tenths).build().unwrap();
    study.optimize(Budget::cost(1.0), |trial| bowl(trial, &fine)).unwrap();
    assert_eq!(study.trials().len(), 4);

    let mut study = two_meshes(exact(line()));
    let in_seconds = |trial: &Trial| {
        Outcome::value(bowl(trial, &fine)).cost(if is_on(trial, &fine) { 30.0 } else { 3.0 })
    };
    let best = study.optimize(Budget::cost(100.0), in_seconds).unwrap().best;
    assert_eq!(study.cost(), 99.0);
    assert_run_in_full(&study, &best, &fine);
}

#[test]
fn a_resumed_loop_and_asks_within_the_budget_give_the_same_trials() {
    let budget = Budget::cost(36.0);
    let evaluate = |trial: &Trial| bowl(trial, &"fine".into());
    let mut whole = two_meshes(exact(line()));
    let finished = whole.optimize(budget, evaluate).unwrap();

    let mut study = two_meshes(exact(line()));
    while let Some(trial) = study.ask_within(1, &Params::new(), &budget).unwrap().pop() {
        if trial.id() % 3 == 0 {
            let mut resumed = Study::from_json(&study.to_json().unwrap()).unwrap();
            assert_eq!(resumed.optimize(budget, evaluate).unwrap(), finished);
            assert_eq!(resumed.trials(), whole.trials());
        }
        study.tell(trial.id(), evaluate(&trial)).unwrap();
    }
    assert_eq!(study.trials(), whole.trials());
}

#[test]
fn pending_trials_count_and_the_final_run_is_in_no_batch_with_them() {
    let mut study = two_meshes(exact(line()));
    let batch = study.ask_within(9, &Params::new(), &Budget::cost(14.0)).unwrap();
    assert_eq!((batch.len(), study.cost()), (4, 4.0));
    assert!(study.ask_within(9, &Params::new(), &Budget::evaluations(4)).unwrap().is_empty());
}

#[test]
fn an_answer_that_fails_in_full_gives_way_to_one_that_runs() {
    let fine = "fine".into();
    for learns in [true, false] {
        let mut study = two_meshes(exact(line()).learn_failures(learns));
        let evaluate = |trial: &Trial| {
            let crashes = is_on(trial, &fine) && trial.params().real("x").unwrap() > 0.7;
            if crashes { f64::NAN } else { bowl(trial, &fine) }
        };
        let best = study.optimize(Budget::evaluations(20).max_cost(90.0), evaluate).unwrap().best;
        assert_run_in_full(&study, &best, &fine);
        assert!(study.cost() <= 90.0 && study.count(State::Failed) > 0);
    }
}

#[test]
fn a_loop_runs_its_answer_before_it_stops_for_too_little_gain() {
    let fine = "fine".into();
    let mut study = two_meshes(exact(line()));
    let budget = Budget::evaluations(60).min_gain(1e-2);
    let finished = study.optimize(budget, |trial| bowl(trial, &fine)).unwrap();
    assert_eq!(finished.stop, Stop::ExpectedGain);
    assert!(finished.message.contains("many more are expected to gain"), "{}", finished.message);
    assert_run_in_full(&study, &finished.best, &fine);
    assert_eq!(finished.best, study.recommend().unwrap());
    assert_eq!(study.optimize(budget, |_| -> f64 { unreachable!() }).unwrap(), finished);
}

#[test]
fn with_an_environment_the_answer_runs_under_the_likeliest_case() {
    let fine = "fine".into();
    let loads = Environment::values([1.0, 2.0, 3.0], [0.2, 0.1, 0.7]);
    let mut study = two_meshes(exact(line()).environment("load", loads).initial_trials(9));
    let evaluate = |trial: &Trial| bowl(trial, &fine) + trial.params().real("load").unwrap();
    let best = study.optimize(10, evaluate).unwrap().best;
    assert_run_in_full(&study, &best, &fine);
    let last = study.trials().last().unwrap();
    assert_eq!((last.origin(), last.params().real("load").unwrap()), (Some("final"), 3.0));
    // That trial gave about 3. Only two were run in full, so the average is known roughly.
    assert_abs_diff_eq!(best.prediction.mean, 2.5, epsilon = 0.25);
}

#[test]
fn a_budget_without_a_limit_is_refused_and_one_without_a_fidelity_may_overshoot() {
    let mut study = exact(line()).build().unwrap();
    for endless in [Budget::cost(f64::INFINITY), Budget::cost(3.0).max_cost(None)] {
        assert!(study.optimize(endless, |_| 0.0).unwrap_err().to_string().contains("max_cost"));
    }
    let finished = run(&mut study, Budget::cost(5.0), |x| Outcome::value(x[0]).cost(2.0));
    assert_eq!((finished.stop, study.cost()), (Stop::Cost, 6.0));
}

#[test]
fn a_first_trial_runs_whatever_it_costs() {
    for (fidelity, coarse, fine) in meshes() {
        let held = Params::new().with("mesh", fine.clone());
        for (max_cost, fix, mesh) in [(8.0, held, &fine), (0.5, Params::new(), &coarse)] {
            let mut study = exact(line()).fidelity("mesh", fidelity.clone()).build().unwrap();
            let budget = Budget::evaluations(5).max_cost(max_cost);
            let finished = study.optimize_fixed(budget, &fix, |trial| bowl(trial, &fine)).unwrap();
            assert_eq!((finished.stop, study.trials().len()), (Stop::Cost, 1));
            assert!(is_on(&study.trials()[0], mesh), "{:?}", study.trials());
        }
    }
}

#[test]
fn costs_that_are_told_lower_buy_more_trials() {
    let mut study = two_meshes(exact(line()));
    let in_hours = |trial: &Trial| Outcome::value(bowl(trial, &"fine".into())).cost(0.01);
    let finished = study.optimize(Budget::evaluations(6).max_cost(0.5), in_hours).unwrap();
    assert_eq!((finished.stop, study.trials().len()), (Stop::Evaluations, 6));
}

#[test]
fn a_loop_that_is_extended_step_by_step_uses_the_coarse_mesh_too() {
    let fine = "fine".into();
    let evaluate = |trial: &Trial| bowl(trial, &fine);
    let mut study = two_meshes(exact(line()));
    for evaluations in 1..=10 {
        study.optimize(evaluations, evaluate).unwrap();
    }
    let mut asked = two_meshes(exact(line()));
    for designed in &study.trials()[..5] {
        let trial = asked.ask().unwrap();
        assert_eq!(trial.params(), designed.params());
        asked.tell(trial.id(), evaluate(&trial)).unwrap();
    }
    assert!(!is_on(&study.trials()[0], &fine));
}

#[test]
fn a_last_trial_that_the_answer_does_not_need_may_be_coarse_and_then_the_space_is_exhausted() {
    let space = Space::builder().integer("x", 0..=2).build().unwrap();
    let mut study = two_meshes(exact(space).initial_trials(2));
    for (x, mesh) in [(0, "fine"), (1, "fine"), (2, "fine"), (0, "coarse"), (1, "coarse")] {
        study.add(Params::new().with("x", x).with("mesh", mesh), f64::from(x)).unwrap();
    }
    assert_eq!(study.optimize(6, |_| 2.0).unwrap().stop, Stop::Evaluations);
    assert!(is_on(&study.trials()[5], &"coarse".into()));
    assert_eq!(study.optimize(7, |_| 2.0).unwrap().stop, Stop::Exhausted);
}

#[test]
fn the_gain_over_a_worse_answer_includes_its_lag() {
    let mut study = exact(line()).build().unwrap();
    for x in [0.0, 0.2, 0.4, 0.6, 1.0] {
        study.add(Params::new().with("x", x), (x - 0.8_f64).powi(2)).unwrap();
    }
    let model = study.model().unwrap();
    let mut answer = model.recommend(Basis::Auto).unwrap();
    let gain = model.remaining_gain().unwrap();
    assert_eq!(model.remaining_gain_over(&answer).unwrap(), gain);
    answer.prediction.mean += 0.5;
    assert_abs_diff_eq!(model.remaining_gain_over(&answer).unwrap(), gain + 0.5, epsilon = 1e-12);
}

#[test]
fn a_loop_on_a_cost_alone_gives_up_if_trials_cost_nothing() {
    let mut study = exact(line()).initial_trials(60).build().unwrap();
    let free = |trial: &Trial| Outcome::value(trial.params().real("x").unwrap()).cost(0.0);
    let error = study.optimize(Budget::cost(10.0), free).unwrap_err().to_string();
    assert!(error.contains("the last 50 trials cost nothing"), "{error}");
    let finished = study.optimize(Budget::evaluations(51).max_cost(10.0), free).unwrap();
    assert_eq!(finished.stop, Stop::Evaluations);
}

#[test]
fn a_batch_without_a_fidelity_keeps_to_the_cost() {
    for (max_cost, count) in [(3.0, 3), (3.5, 4), (20.0, 8)] {
        let mut study = exact(line()).build().unwrap();
        let batch = study.ask_within(8, &Params::new(), &Budget::cost(max_cost)).unwrap();
        assert_eq!(batch.len(), count);
    }
}

#[test]
fn an_ask_keeps_the_final_run_until_the_pending_trials_are_told() {
    let mut study = two_meshes(exact(line()));
    let ask = |study: &mut Study| study.ask_within(1, &Params::new(), &Budget::cost(14.0)).unwrap();
    let pending: Vec<Trial> = (0..5).flat_map(|_| ask(&mut study)).collect();
    assert_eq!((pending.len(), study.cost()), (4, 4.0));
    for trial in pending {
        study.tell(trial.id(), bowl(&trial, &"fine".into())).unwrap();
    }
    assert_eq!(ask(&mut study)[0].origin(), Some("final"));
}

#[test]
fn a_cost_that_went_on_failures_alone_ends_with_their_message() {
    for max_cost in [4.0, 4.5] {
        let mut study = two_meshes(exact(line()));
        let error = study.optimize(Budget::cost(max_cost), |_| Outcome::failed("no licence"));
        assert!(error.unwrap_err().to_string().contains("no licence"));
    }
}
