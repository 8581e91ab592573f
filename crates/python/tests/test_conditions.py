"""Studies with conditions, a fidelity and constraints."""

import warnings
from concurrent.futures import ThreadPoolExecutor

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


def test_objectives_and_constraints_have_their_standard_errors_by_name(tmp_path):
    options = {"objective": "cost", "constraints": {"service": {"min": 0.5}}}
    study = slopewise.Study.create(tmp_path / "study.toml", {"x": (0, 1)}, **options)
    expected = {"service": 0.7, "trial.noise": 30, "trial.noise.service": 0.01}
    for value, name in [(1, "cost"), (1, "value"), ({"cost": 1}, "cost")]:
        noise = {name: 30, "service": 0.01}
        study.add({"x": 0.5}, slopewise.Outcome(value, noise=noise, constraints={"service": 0.7}))
        assert slopewise.Study.open(tmp_path / "study.toml").trials[-1].results == expected
    study.add({"x": 0.5}, {"cost": 1} | expected)
    assert study.trials[-1].results == expected
    with pytest.raises(slopewise.Error, match="`servic`"):
        study.add({"x": 0.5}, slopewise.Outcome(1, noise={"servic": 1}, constraints={"service": 1}))

    goals = {"a": {"goal": "minimize"}, "b": {"goal": "minimize"}}
    study = slopewise.Study({"x": (0, 1)}, objectives=goals, constraints={"service": {"min": 0}})
    told = slopewise.Outcome({"a": 1, "b": 2}, noise={"service": 3}, constraints={"service": 4})
    study.add({"x": 0.5}, told)
    assert study.trials[0].results == {"a": 1, "b": 2, "service": 4, "trial.noise.service": 3}


def simulate(trial):
    x = trial.params["x"]
    return (x - 0.8) ** 2 + 0.05 * np.sin(4 * x) * (trial.params["mesh"] == "coarse")


def cost_of(study):
    return sum(10 if trial.params["mesh"] == "fine" else 1 for trial in study.trials)


@pytest.mark.filterwarnings("ignore::slopewise.Note")
@pytest.mark.parametrize("jobs", [1, 3])
def test_a_loop_needs_only_a_cost_and_ends_on_the_fine_mesh(jobs, capsys):
    study = slopewise.Study({"x": (0, 1)}, noise="none", fidelity=MESH)
    with ThreadPoolExecutor(jobs) as executor:
        finished = study.optimize(
            simulate, max_cost=36, executor=executor, jobs=jobs, progress=True
        )
    assert (finished.stop, cost_of(study)) == ("cost", 36)
    assert study.trials[finished.best.trial - 1].params == finished.best.params | {"mesh": "fine"}
    assert study.trials[-1].params["mesh"] == "fine"
    assert "[1] trial" in capsys.readouterr().err or jobs > 1
    assert 0 <= study.model().remaining_gain() < 0.1
    with pytest.raises(slopewise.Error, match="max_cost"):
        study.optimize(simulate)


def test_asks_keep_within_a_cost_as_a_loop_does():
    study = slopewise.Study({"x": (0, 1)}, noise="none", fidelity=MESH)
    while trials := study.ask_batch(4, max_cost=16):
        for trial in trials:
            study.tell(trial, simulate(trial))
    assert (cost_of(study), study.trials[-1].origin) == (16, "final")
    with pytest.raises(slopewise.Error, match="cost is spent"):
        study.ask(max_cost=16)
