"""The name of the step that made a trial."""

import dataclasses
import json
import pickle
import subprocess

import pytest

from slopewise import Study


def origins(study):
    return [trial.origin for trial in study.trials]


def with_origin(study, origin):
    """A copy of the study, whose first trial has this origin."""
    saved = json.loads(study.to_json())
    saved["trials"][0]["origin"] = origin
    return Study.from_json(json.dumps(saved | {"version": 4}))


@pytest.mark.parametrize("is_on_disk", [False, True])
def test_asked_trials_have_it_even_if_they_are_run_again(path, is_on_disk):
    study = Study.open(path) if is_on_disk else Study({"x": (0, 1)})
    handed_out = []

    def evaluate(trial):
        handed_out.append(trial.origin)
        if len(handed_out) == 1:
            raise subprocess.CalledProcessError(-15, "simulate")
        return 1.0

    study.optimize(evaluate, 1)
    assert handed_out == ["design", "design"]
    asked = study.ask().origin
    assert isinstance(asked, str)
    study.add({"x": 0.5}, 2.0)
    assert origins(study) == origins(Study.from_json(study.to_json())) == ["design", asked, None]


def test_it_outlasts_changes_and_copies_and_is_no_part_of_equality():
    study = Study({"x": (0, 1)})
    trial = study.ask()
    study.add({"x": 0.5}, 2.0)
    study = with_origin(study, "descent")
    study.tell(trial, 1.0)
    study.withdraw(trial)
    assert study.cancelled_trials[0].origin == "descent"
    study.correct(trial, 0.5)
    assert origins(pickle.loads(pickle.dumps(study))) == ["descent", None]
    assert study.best_trial.origin == "descent"
    assert dataclasses.replace(study.best_trial, origin="global") == study.best_trial


@pytest.mark.parametrize(
    ("parameter", "objective", "others", "columns"),
    [
        ("x", "y", {}, "x,y,origin"),
        ("origin", "y", {}, "origin,y,trial.origin"),
        ("x", "Origin", {}, "x,Origin,trial.origin"),
        ("x", "y", {"origin": 7.0}, "x,y,metric.origin,origin"),
    ],
)
def test_it_is_the_last_column_and_takes_no_name(parameter, objective, others, columns):
    study = Study({parameter: (0, 1)}, objective=objective)
    study.add({parameter: 0.25}, {objective: 2.0, **others})
    study = with_origin(study, "design")
    frame = study.to_dataframe(origin=True)
    assert study.to_dataframe().equals(frame.iloc[:, :-1])
    assert ",".join(frame) == f"trial,state,{columns}"
    assert frame.iloc[0].tolist() == [1, "done", 0.25, 2.0, *others.values(), "design"]
    assert study.predict(frame).mean == pytest.approx([2.0])
