"""The name of the step that made a trial."""

import dataclasses
import json
import pickle

import pytest

from slopewise import Study


def origins(study):
    return [trial.origin for trial in study.trials]


def with_origin(study, origin):
    """A copy of the study, whose first trial has this origin."""
    saved = json.loads(study.to_json())
    saved["trials"][0]["origin"] = origin
    return Study.from_json(json.dumps(saved | {"version": 4}))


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
    frame = study.to_dataframe()
    assert ",".join(frame) == f"trial,state,{columns}"
    assert frame.iloc[0].tolist() == [1, "done", 0.25, 2.0, *others.values(), "design"]
    assert study.predict(frame).mean == pytest.approx([2.0])
