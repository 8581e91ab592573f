"""What people who come from Optuna, Ax, SciPy and pandas write."""

import pickle

import numpy as np
import pandas as pd
import pytest

from slopewise import Error, Note, Outcome, Study, minimize

SQUARE = {"a": (0, 1), "b": (0, 1)}


def test_a_mean_with_its_standard_error_is_not_taken_for_a_gradient():
    study = Study({"x": (0, 1)})
    for told in [(0.5, 0.1), {"value": (0.5, 0.1)}]:
        with pytest.raises(Error, match=r"Outcome\(mean, noise=error\)"):
            study.add({"x": 0.5}, told)
    with pytest.raises(Error, match="standard error"):
        minimize(lambda x: (0.5, 0.1), [(0, 1)])
    sloped = Study({"x": (0, 1)}, gradient=True)
    for receiver, told in [(study, (0.5, [0.1])), (sloped, (0.5, 0.1))]:
        receiver.add({"x": 0.5}, told)
        assert receiver.trials[0].results == {"grad.x": 0.1}


def test_labels_and_masks_are_respected():
    study = Study(SQUARE, gradient=True, constraints={"p": {"max": 1}})
    price = pd.Series({"p": 0.5})
    at = pd.Series({"b": 0.2, "a": 0.7})
    study.add(at, Outcome(1.0, pd.Series({"b": 2.0, "a": 3.0}), constraints=price))
    study.add({"a": 0.1, "b": 0.9}, Outcome(0, np.ma.array([4, 5], mask=[1, 0]), constraints=price))
    assert [trial.results for trial in study.trials] == [
        {"grad.a": 3, "grad.b": 2, "p": 0.5},
        {"grad.b": 5, "p": 0.5},
    ]
    with pytest.raises(TypeError):
        study.add(at, np.ma.masked)
    with pytest.raises(Error, match="`a` must be"):
        study.add({"a": np.ma.masked, "b": 0}, 1.0)
    model = study.model()
    record = np.array([(0.2, 0.7)], dtype=[("b", float), ("a", float)])
    for points in (at, [at], pd.DataFrame([at]), record, study.to_dataframe()[:1]):
        assert model.predict(points).mean == model.predict([0.7, 0.2]).mean


def test_scipys_args_and_callback():
    def stop(trial):
        raise StopIteration

    data = np.array([2.0, 3.0])
    for fun, args in [
        (lambda x, data: data.sum(), data),
        (lambda x, number: number, 5),
        (lambda x, numbers: sum(numbers), [2, 3]),
        (lambda x, a, b: a + b, [2, 3]),
        (lambda x, a, b: a + b, data),
    ]:
        result = minimize(fun, [(0, 1)], args=args, callback=stop)
        assert (result.nfev, result.stop, result.study.best_trial.value) == (1, "callback", 5)


def test_none_and_tuples_are_choices_in_memory_and_on_disk(tmp_path):
    choices = [None, "None", (64, 32), (8,), (1, (None, "a"))]
    space = {"net": {"choices": choices}}
    on_disk = Study.create(tmp_path / "s.toml", space, noise="none")
    for study in (Study(space, noise="none"), on_disk):
        finished = study.optimize(lambda trial: abs(choices.index(trial.params["net"]) - 2), 5)
        assert finished.best.params == {"net": (64, 32)}
        study.add({"net": None}, 2)
        for loaded in (pickle.loads(pickle.dumps(study)), Study.from_json(study.to_json())):
            assert {trial.params["net"] for trial in loaded.trials} == set(choices)


def test_create_overwrites_nothing(tmp_path):
    path = tmp_path / "s.toml"
    pool = pd.DataFrame({"b": [0.1, 0.2], "a": [0.3, 0.4]})
    study = Study.create(path, SQUARE, goal="maximize", pool=pool)
    study.tell(study.ask(), 1.0)
    assert study.trials[0].params in pool.to_dict("records")
    with pytest.raises(Error, match="already exists"):
        Study.create(path, SQUARE, goal="maximize", pool=pool)
    with pytest.raises(Error, match="another definition"):
        Study.create(path, SQUARE, pool=pool, exist_ok=True)
    again = Study.create(path, SQUARE, goal="maximize", pool=pool, exist_ok=True)
    assert again.trials == study.trials


def test_metrics_the_best_trial_and_the_table():
    study = Study({"x": (0, 1)}, goal="maximize", objective="y", constraints={"p": {"max": 1}})
    with pytest.raises(Error, match="no trial"):
        _ = study.best_trial
    assert list(study.to_dataframe()) == ["trial", "state", "x", "y", "p"]
    study.add({"x": 0.1}, {"y": 1, "p": 0, "seconds": 30, "host": "a"})
    study.add({"x": 0.2}, Outcome(9, constraints={"p": 2}, metrics={"seconds": 40}))
    study.add({"x": 0.3}, Outcome(failed="spilt"))
    assert (study.best_trial.id, study.best_trial.metrics) == (1, {"seconds": 30})
    assert study.to_dataframe().to_csv(index=False).splitlines() == [
        "trial,state,x,y,p,metric.seconds",
        "1,done,0.1,1.0,0.0,30.0",
        "2,done,0.2,9.0,2.0,40.0",
        "3,failed,0.3,,,",
    ]


def test_failures_and_a_spent_budget_are_warned_of():
    study = Study({"x": (0, 1)})
    with pytest.warns(Note, match="trial 1 failed: ZeroDivisionError") as caught:
        study.optimize(lambda trial: 1 / (trial.id - 1), 2)
    assert caught[0].filename == __file__
    with pytest.warns(Note, match="no trial was run.*raise it"):
        study.optimize(lambda trial: 1.0, 2)


def test_progress_is_shown_only_where_it_is_wanted(capsys):
    minimize(lambda x: 1 / 3, [(0, 1)], budget=2)
    assert capsys.readouterr() == ("", "")
    minimize(lambda x: 1 / 3, [(0, 1)], budget=2, progress=True)
    assert "[2/2] trial 2: 0.333333  best so far 0.333333 " in capsys.readouterr().err


def test_notes_come_with_the_answer():
    study = Study({"x": (0, 1)}, noise="none")
    for value in (1, 2):
        study.add({"x": 0.5}, value)
    with pytest.warns(Note, match="look noisy"):
        finished = study.optimize(lambda trial: trial.params["x"], 5)
    assert any("look noisy" in note for note in finished.notes)


def test_every_type_prints_briefly():
    result = minimize(lambda x: x[0] / 3, [(0, 1)], x0=[1 / 7], budget=1, noise="none")
    study = result.study
    assert repr(study) == "<Study to minimize value over x0: 1 done, best 0.047619>"
    assert repr(study.trials) == (
        "[Trial(id=1, params={'x0': 0.142857}, state='done', value=0.047619)]"
    )
    assert repr(Outcome(0.5, noise=0.1)) == "Outcome(value=0.5, noise=0.1)"
    for thing in (result, study.recommend(), study.model(), study.predict([1 / 7])):
        assert "0.0476190" not in repr(thing) and " at 0x" not in repr(thing)
    assert "Best so far" in study._repr_html_()
