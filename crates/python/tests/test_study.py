import pickle

import numpy as np
import pytest

from slopewise import Error, Exhausted, Note, Outcome, Study


def test_every_kind_of_variable_and_result():
    study = Study(
        {
            "a": (0, 1),
            "b": (0, 1),
            "n": {"low": 1, "high": 4, "integer": True},
            "s": {"choices": ["x", "y"]},
        },
        goal="maximize",
        gradient=["a"],
        rules=["a + b <= 1"],
        constraints={"price": {"max": 10}},
        environment={"wind": {"mean": 8, "sd": 2}},
        fidelity={"mesh": {"choices": ["coarse", "fine"], "target": "fine", "cost": [1, 20]}},
    )

    def evaluate(trial):
        at = trial.params
        assert (
            at["a"] + at["b"] <= 1 + 1e-9
            and isinstance(at["n"], int)
            and at["mesh"] in ("coarse", "fine")
        )
        return Outcome(
            at["a"] * at["wind"], gradient={"a": at["wind"]}, constraints={"price": at["n"]}
        )

    finished = study.optimize(evaluate, 11)
    assert list(finished.best.params) == ["a", "b", "n", "s"] and finished.best.feasible
    assert set(study.trials[0].results) == {"grad.a", "price"}
    assert pickle.loads(pickle.dumps(study)).trials == study.trials


def test_a_direction_comes_with_each_trial():
    study = Study({"a": (0, 1), "b": (0, 100)}, gradient="direction")
    trial = study.ask()
    assert np.hypot(*trial.direction.values()) == pytest.approx(1)
    study.tell(trial, Outcome(1.0, slope=0.5))
    assert study.trials[0].results == {"trial.slope": 0.5}


def test_a_pool_runs_out():
    study = Study({"x": (0, 1)}, pool=[{"x": x} for x in np.array([0.1, 0.7])], noise="none")
    assert study.optimize(lambda trial: trial.params["x"], 5).best.params == {"x": 0.1}
    with pytest.raises(Exhausted):
        study.ask()


def test_values_for_plotting():
    study, grid = Study({"x": (0, 1)}, noise="none"), np.linspace(0, 1, 21)
    for x in grid[::5]:
        study.add({"x": x}, np.sin(6 * x))
    model = study.model()
    assert model.predict(grid).mean[::5] == pytest.approx(np.sin(6 * grid[::5]), abs=1e-4)
    for method in ("ei", "kg"):
        worth = model.acquisition(grid, method)
        assert worth.min() >= 0 and worth[::5].max() < 1e-4 < worth.max()


def test_a_study_on_disk_is_shared(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        "[objective]\ngoal = 'minimize'\nnoise = 'none'\n[parameters]\nx = { low = 0, high = 1 }"
    )
    first, second = Study.open(path), Study.open(path)
    trials = first.ask_batch(2)
    second.tell(trials[0].id, 1.0)
    with pytest.raises(Error, match="already done"):
        first.tell(trials[0], 2.0)
    first.correct(trials[0], 2.0)
    first.cancel(trials[1])
    assert [trial.value for trial in second.trials] == [2.0]
    second.add(trials[0].params, 3.0)
    with pytest.warns(Note, match="look noisy"):
        first.ask()
    first.report(tmp_path / "report.html")
    assert "Best so far" in (tmp_path / "report.html").read_text(encoding="utf-8")
