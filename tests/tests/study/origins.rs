//! The name of the step that made a trial.

use super::*;

fn pending(id: u64) -> Trial {
    Trial::new(id, Params::new().with("x", id as f64 / 10.0))
}

fn origins(study: &Study) -> Vec<Option<&str>> {
    study.trials().iter().map(Trial::origin).collect()
}

#[test]
fn it_is_no_part_of_equality() {
    assert_eq!(pending(1).with_origin("design"), pending(1));
    assert_ne!(pending(1).with_origin("design"), pending(2).with_origin("design"));
    assert_ne!(pending(1).finished(1.0.into()), pending(1).finished(2.0.into()));
    assert_ne!(pending(1).cancelled(), pending(1));
}

#[test]
fn a_loop_names_the_step_of_each_trial() {
    let mut study = exact(plane()).build().unwrap();
    let mut handed_out = Vec::new();
    let evaluate = |trial: &Trial| {
        handed_out.push(trial.origin().unwrap().to_owned());
        hill(&trial.params().reals())
    };
    study.optimize(12, evaluate).unwrap();
    assert_eq!(handed_out[0], "design");
    assert!(handed_out.iter().any(|origin| origin != "design"), "{handed_out:?}");
    let kept: Vec<&str> = origins(&study).into_iter().flatten().collect();
    assert_eq!(kept, handed_out);
}

/// A study whose trials have been through every change, and of which the last was added.
fn changed_in_every_way() -> Study {
    let mut study = exact(line()).build().unwrap();
    for (origin, id) in
        ["design", "repeat", "global", "descent", "trust-region"].into_iter().zip(1..)
    {
        study.restore(pending(id).with_origin(origin)).unwrap();
    }
    study.tell(1, 1.0).unwrap();
    study.tell(2, Outcome::failed("spilt")).unwrap();
    study.correct(2, 2.0).unwrap();
    study.tell(3, 3.0).unwrap();
    study.withdraw(3).unwrap();
    study.cancel(4).unwrap();
    study.add(Params::new().with("x", 0.9), 9.0).unwrap();
    study
}

const ORIGINS: [Option<&str>; 6] =
    [Some("design"), Some("repeat"), Some("global"), Some("descent"), Some("trust-region"), None];

#[test]
fn it_outlasts_every_change() {
    assert_eq!(origins(&changed_in_every_way()), ORIGINS);
}

/// The fixture must never change.
#[test]
fn version_4_opens_whole_and_is_saved_the_same() {
    let text = include_str!("../../fixtures/study-v4.json").trim();
    let loaded = Study::from_json(text).unwrap();
    assert_eq!(origins(&loaded), ORIGINS);
    assert_eq!(loaded.trials(), changed_in_every_way().trials());
    assert_eq!(changed_in_every_way().to_json().unwrap(), text);
}
