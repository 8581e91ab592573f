import math
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import slopewise
from slopewise import Outcome, Study

SPACE = {"x": (0, 1)}
TWO = {"yield": {"goal": "maximize", "threshold": 0}, "cost": {"goal": "minimize", "threshold": 10}}


def measure(trial):
    """The yield peaks at 0.6, so nothing beyond that is worth its cost."""
    x = trial.params["x"]
    return {"cost": 10 * x, "yield": 1 - (x - 0.6) ** 2 / 0.4, "hours": 2}


def test_the_front_has_the_trials_that_none_beats():
    study = Study(SPACE, objectives=TWO, noise="none")
    for x, made, cost in [(0.1, 1, 1), (0.3, 5, 3), (0.5, 4, 6), (0.9, 6, 9)]:
        study.add({"x": x}, {"yield": made, "cost": cost})
    front = study.front()
    assert [trade_off.trial for trade_off in front] == [4, 2, 1]
    assert front.thresholds == {"yield": 0, "cost": 10}
    assert front.hypervolume == pytest.approx(6 * 1 + 5 * 6 + 1 * 2)
    assert front[1] == study.recommend()
    assert front[1].objectives["cost"] == slopewise.Expectation(mean=3, sd=0)
    assert study.best_trial.id == 2
    assert study.predict({"x": 0.5}).objectives["cost"].mean == pytest.approx([6], abs=0.01)
    model = study.model()
    assert model.leave_one_out() == model.leave_one_out("yield") != model.leave_one_out("cost")
    assert repr(study) == "<Study to maximize yield and minimize cost over x: 4 done>"
    assert pickle.loads(pickle.dumps(front)) == front


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_loop_finds_the_front_and_a_pickle_goes_on(tmp_path, on_disk, capsys):
    options = {"objectives": TWO, "noise": "none"}
    study = (
        Study.create(tmp_path / "s.toml", SPACE, **options) if on_disk else Study(SPACE, **options)
    )
    with ProcessPoolExecutor(1) as executor:
        study.optimize(measure, 4, executor=executor, progress=True)
    assert "trial 4: yield=" in capsys.readouterr().err
    copy = pickle.loads(pickle.dumps(study))
    assert copy.trials == study.trials and copy.objective_names == ["yield", "cost"]
    assert set(copy.optimize(measure, 14).best.objectives) == set(TWO)
    front = copy.front()
    assert len(front) >= 8 and all(trade_off.params["x"] < 0.7 for trade_off in front)


def test_what_was_not_measured_is_missing_from_the_table():
    study = Study(SPACE, objectives=TWO)
    study.add({"x": 0.1}, {"yield": math.nan, "cost": 2, "hours": 3})
    study.add({"x": 0.2}, {"yield": 4, "cost": np.ma.masked})
    study.add({"x": 0.3}, math.nan)
    study.add({"x": 0.4}, Outcome(failed="spilt"))
    assert study.to_dataframe().to_csv(index=False, lineterminator="\n") == (
        "trial,state,x,yield,cost,metric.hours\n"
        "1,done,0.1,,2.0,3.0\n2,done,0.2,4.0,,\n3,failed,0.3,,,\n4,failed,0.4,,,\n"
    )


@pytest.mark.parametrize(
    "told",
    [
        {"yield": (1, [2]), "cost": Outcome(3, {"x": 4})},
        ({"yield": 1, "cost": 3}, {"yield": np.array([2]), "cost": {"x": 4}}),
        Outcome({"yield": 1, "cost": 3}, {"cost": [4], "yield": [2]}),
        {"yield": 1, "cost": 3, "grad.yield.x": 2, "grad.cost.x": 4},
    ],
)
def test_each_objective_has_its_gradient(told):
    study = Study(SPACE, objectives=TWO, gradient=True)
    study.tell(study.ask(), told)
    assert study.trials[0].results == {"yield": 1, "cost": 3, "grad.yield.x": 2, "grad.cost.x": 4}


@pytest.mark.parametrize(
    ("told", "message"),
    [
        (1.0, "by objective, as {'yield': ..., 'cost': ...}"),
        ((1.0, 2.0), "by objective"),
        ([1.0, 2.0], "by objective"),
        ({"yeild": 1, "cost": 2}, "lack the objective, `yield`"),
        ({"yield": (1, 0.1), "cost": 2}, "standard error"),
        ({"yield": Outcome(1, [1, 2]), "cost": 2}, "2 entries"),
        ({"yield": Outcome(1, cost=2), "cost": 2}, "the whole trial"),
        (Outcome({"yield": 1, "cost": 2}, noise=0.1), "`noise` by objective"),
        (Outcome({"yield": 1, "cost": 2}, noise={"price": 0.1}), "`price`"),
        (Outcome({"yield": 1}), "`cost` needs a value"),
    ],
)
def test_a_result_that_could_be_misread_is_refused(told, message):
    study = Study(SPACE, objectives=TWO)
    with pytest.raises(slopewise.Error) as raised:
        study.tell(study.ask(), told)
    assert message in str(raised.value) and study.trials[0].state == "pending"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": TWO, "goal": "maximize"}, "`goal` cannot go with"),
        ({"objectives": TWO, "min": 0}, "`min` cannot go with"),
        ({"objectives": ["yield", "cost"]}, "must be a mapping"),
        ({"objectives": {}}, "at least one"),
        ({"objectives": {"yield": {}}}, "needs `goal`"),
    ],
)
def test_a_mistaken_definition_is_refused(options, message):
    with pytest.raises(slopewise.Error, match=message):
        Study(SPACE, **options)


def test_a_match_is_found():
    study = Study(SPACE, goal={"match": 7.2}, noise="none")
    best = study.optimize(lambda trial: 4 + 5 * trial.params["x"] ** 2, 10).best
    assert best.params["x"] == pytest.approx(0.8, abs=0.005)
    assert best.mean == study.best_trial.value == pytest.approx(7.2, abs=0.05)


def test_minimize_takes_values_and_gradients_in_order():
    def both(x):
        return np.array([x[0] ** 2, (x[0] - 1) ** 2]), np.array([2 * x, 2 * x - 2])

    objectives = {"a": {"goal": "minimize"}, "b": {"goal": "minimize"}}
    result = slopewise.minimize(
        both, [(-2, 3)], jac=True, budget=12, objectives=objectives, noise="none"
    )
    assert result.x == pytest.approx([0.5], abs=0.15)
    trial = result.study.trials[0]
    assert trial.results["grad.b.x0"] == 2 * trial.params["x0"] - 2
