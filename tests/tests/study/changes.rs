//! Spaces that change midway, and keep their trials.

use super::*;

fn carried_over(old: &Study, builder: StudyBuilder) -> Result<Study, Error> {
    let mut study = builder.build()?;
    for trial in old.trials() {
        study.restore(trial.clone())?;
    }
    Ok(study)
}

fn x_and(name: &str) -> SpaceBuilder {
    Space::builder().real("x", 0.0..=1.0).real(name, 0.0..=1.0)
}

#[test]
fn an_added_parameter_keeps_every_trial() {
    let mut old = exact(line()).build().unwrap();
    run(&mut old, 6, |x| -hill(&[x[0], 0.3]));
    let error = carried_over(&old, exact(plane())).unwrap_err().to_string();
    assert!(error.contains("trial 1: `y` has no value") && error.contains("`before`"), "{error}");

    let mut study = carried_over(&old, exact(x_and("y").before(0.3).build().unwrap())).unwrap();
    assert!(points(&study).chunks(2).all(|x| x[1] == 0.3));
    assert!(run(&mut study, 20, |x| -hill(x)).best.prediction.mean < -0.999);
    let id = study.add(Params::new().with("x", 0.9), -hill(&[0.9, 0.3])).unwrap();
    assert_eq!(*study.trial(id).unwrap().params(), at(&[0.9, 0.3]));
    assert!(study.predict(&Params::new().with("x", 0.9)).is_err());
}

#[test]
fn a_renamed_parameter_changes_no_suggestion() {
    for derivatives in [Derivatives::Gradient, Derivatives::Direction] {
        let builder =
            |space: SpaceBuilder| exact(space.build().unwrap()).derivatives(derivatives.clone());
        let mut old = builder(x_and("speed")).build().unwrap();
        run(&mut old, 6, wavy);
        let pending = old.ask().unwrap();
        let error = carried_over(&old, builder(x_and("y"))).unwrap_err().to_string();
        assert!(error.contains("unknown parameter `speed`") && error.contains("`was`"), "{error}");

        let mut study = carried_over(&old, builder(x_and("y").was("pace").was("speed"))).unwrap();
        assert!(study.trials()[0].outcome().unwrap().get("grad.y").is_some());
        for version in [&mut old, &mut study] {
            version.tell(pending.id(), wavy(&pending.params().reals())).unwrap();
            run(version, 10, wavy);
        }
        assert_eq!(points(&study), points(&old));
    }
}

#[test]
fn partials_of_several_objectives_are_renamed_too() {
    let objectives = [Objective::minimize("a"), Objective::minimize("b")];
    let space = x_and("y").was("speed").build().unwrap();
    let mut study = Study::with_objectives(space, objectives).build().unwrap();
    let outcome = Outcome::values([("a", 1.0), ("b", 2.0), ("grad.b.speed", 3.0)]);
    study.add(Params::new().with("x", 0.1).with("speed", 0.2), outcome).unwrap();
    assert_eq!(study.trials()[0].outcome().unwrap().get("grad.b.y"), Some(3.0));
}

#[test]
fn a_pool_may_have_old_rows() {
    let rows = [Params::new().with("x", 0.1), Params::new().with("x", 0.2).with("speed", 0.9)];
    let space = x_and("y").before(0.5).was("speed").build().unwrap();
    let mut study = exact(space).pool(rows).build().unwrap();
    assert_eq!(run(&mut study, 5, |x| x[0]).best.params, at(&[0.1, 0.5]));
    assert!(points(&study).contains(&0.9));
}

#[test]
fn the_trials_of_a_removed_choice_stay_and_inform_the_model() {
    let space =
        |choices: &[&str]| Space::builder().real("x", 0.0..=1.0).choices("c", choices.to_vec());
    let f = |trial: &Trial| {
        let offset = if trial.params().text("c").unwrap() == "gone" { 0.0 } else { 0.05 };
        (trial.params().real("x").unwrap() - 0.3).powi(2) + offset
    };
    let mut old = exact(space(&["a", "gone", "b"]).build().unwrap()).build().unwrap();
    old.optimize(14, f).unwrap();
    let pending = old.ask_fixed(1, &Params::new().with("c", "gone")).unwrap().remove(0);
    for left in [&["a", "b"][..], &["b"]] {
        let mut study = carried_over(&old, exact(space(left).build().unwrap())).unwrap();
        assert_eq!(study.trials(), old.trials());
        assert_ne!(study.ask().unwrap().params().text("c").unwrap(), "gone");
        let note = study.notes().last().unwrap().to_string();
        assert!(note.starts_with("`c` has no choice") && note.contains("`gone`"), "{note}");
        study.tell(pending.id(), f(&pending)).unwrap();
        assert_eq!(study.model().unwrap().summary().rows, 15);
        let best = study.optimize(20, f).unwrap().best;
        assert_abs_diff_eq!(best.prediction.mean, 0.05, epsilon = 1e-4);
        let error = study.add(Params::new().with("x", 0.5).with("c", "gone"), 0.0).unwrap_err();
        assert!(error.to_string().contains("unknown choice `gone`"));
    }
    // A choice that had descriptors has no place without them.
    let described =
        Range::described(vec!["a".into(), "b".into()], vec![("size".into(), vec![1.0, 2.0])]);
    let space = Space::builder().real("x", 0.0..=1.0).parameter("c", described);
    let notes =
        carried_over(&old, exact(space.build().unwrap())).unwrap().recommend().unwrap().notes;
    assert!(matches!(notes[..], [Note::TrialsLeftOut { .. }]), "{notes:?}");
}

#[test]
fn mistakes_in_before_and_was_are_named() {
    let spaces = [
        (x_and("y").before("slow"), "`y`: `before`: `slow` is not a finite number"),
        (x_and("y").choices("c", ["a"]).before("b"), "`before`: unknown choice `b`"),
        (x_and("y").was("x"), "`x`, which is still in use"),
        (x_and("y").was(" "), "`was` needs a name"),
        (x_and("y").was("old").real("z", 0.0..=1.0).was("old"), "`y` and `z` both"),
    ];
    for (space, hint) in spaces {
        let error = space.build().unwrap_err().to_string();
        assert!(error.contains(hint), "{error}");
    }
    let mut study = exact(x_and("y").was("speed").build().unwrap()).build().unwrap();
    let error = study.add(at(&[0.1, 0.2]).with("speed", 0.3), 1.0).unwrap_err();
    assert!(error.to_string().contains("two of its names"));
}

#[test]
fn a_parent_that_is_fixed_midway_keeps_the_trials_of_its_other_branch() {
    let builder = |layers| {
        let space = Space::builder().integer("layers", layers).real("x", 0.0..=1.0);
        exact(space.real("y", 0.0..=1.0).when("layers >= 2").build().unwrap())
    };
    let f = |x: &[f64]| -hill(&[x[1], *x.get(2).unwrap_or(&0.5)]);
    let mut old = builder(1..=2).build().unwrap();
    run(&mut old, 10, f);
    let mut study = carried_over(&old, builder(2..=2)).unwrap();
    assert!(run(&mut study, 22, f).best.prediction.mean < -0.999);
    assert_eq!(study.model().unwrap().summary().rows, 22);
}
