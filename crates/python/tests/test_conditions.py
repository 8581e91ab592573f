"""Studies with conditions, a fidelity and constraints."""

import warnings

import numpy as np
import pandas
import pytest

import slopewise

MESH = {"mesh": {"choices": ["coarse", "fine"], "target": "fine", "cost": [1, 10]}}


def two_meshes():
    study = slopewise.Study(
        {"x": (0, 1)}, noise="none", fidelity=MESH, constraints={"stress": {"max": 5}}
    )
    for x in np.linspace(0, 1, 9):
        study.add({"x": x, "mesh": "coarse"}, {"value": x**2 + 1, "stress": 3 * x})
        study.add({"x": x, "mesh": "fine"}, {"value": x**2, "stress": 4 * x})
    return study


def test_a_fidelity_is_predicted_by_fixing_it_and_is_otherwise_passed_over_aloud():
    study = two_meshes()
    point = {"x": 0.5, "mesh": "coarse"}
    for points in [point, [point, point], pandas.DataFrame([point | {"other": 1}])]:
        with pytest.warns(slopewise.Note, match=r"`mesh` is passed over.*fix=") as caught:
            assert study.predict(points).mean == pytest.approx(0.25, abs=0.01)
        assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        coarse = study.model(fix={"mesh": "coarse"}).predict(point)
        study.predict({"x": 0.5, "mesh": "fine"})
    assert coarse.mean == pytest.approx(1.25, abs=0.01)
    assert coarse.constraints["stress"].mean == pytest.approx(1.5, abs=0.01)


def test_a_constraint_has_a_summary_and_predictions_of_what_was_left_out():
    study = two_meshes()
    model = study.model()
    told = [trial.results["stress"] for trial in study.trials]
    assert [each.mean for each in model.leave_one_out("stress")] == pytest.approx(told, abs=0.1)
    assert model.summary("stress").rows == 18
    assert model.summary().kernel == model.kernel
    with pytest.raises(slopewise.Error, match="stress"):
        model.summary("stres")
