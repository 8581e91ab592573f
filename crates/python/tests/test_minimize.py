import concurrent.futures
import doctest
import os
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import slopewise


def bowl(x):
    return float(np.sum((x - 0.3) ** 2))


def test_gradients_reach_the_optimum_and_the_seed_fixes_the_run():
    runs = [
        slopewise.minimize(
            lambda x: (bowl(x), 2 * (x - 0.3)), [(0, 1)] * 3, jac=True, budget=15, seed=1
        )
        for _ in range(2)
    ]
    assert runs[0].x == pytest.approx([0.3] * 3, abs=1e-3)
    assert (runs[0].nfev, runs[0].success) == (15, True)
    assert runs[0].fun == pytest.approx(0, abs=1e-5)
    assert runs[0].study.trials == runs[1].study.trials


def test_exceptions_are_failed_trials_unless_all_fail():
    result = slopewise.minimize(lambda x: 1 / 0 if x[0] > 0.6 else bowl(x), [(0, 1)], budget=14)
    failed = [trial for trial in result.study.trials if trial.state == "failed"]
    assert failed and "ZeroDivisionError" in failed[0].message
    assert result.x[0] == pytest.approx(0.3, abs=0.02)
    with pytest.raises(slopewise.Error, match="first 6 trials all failed") as raised:
        slopewise.minimize(lambda x: {}["key"], [(0, 1)])
    assert isinstance(raised.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(1, 0)]}, "above its high end"),
        ({"bounds": [(0, None)]}, "finite"),
        ({"bounds": [(0, 1)], "x0": [2]}, "outside its bounds"),
        ({"bounds": [(0, 1)], "x0": [0, 0]}, "x0 has 2 entries"),
        ({"bounds": [(0, 1)], "min": 1, "max": 0}, "must be below its `max`"),
        ({"bounds": [0, 1]}, "for each parameter"),
        ({"bounds": [(0, 1)], "method": "kgg"}, "nearest is `kg`"),
        ({"bounds": [(0, 1)], "jac": "2-point"}, "jac must be"),
        ({"bounds": [(0, 1)], "noise": None}, "`noise` cannot be None"),
        ({"bounds": [(0, 1)], "goal": "maximize"}, "no other goal"),
        ({"bounds": [(0, 1)], "environment": {"w": {"mean": 0, "sd": 1}}}, "no environment"),
        ({"bounds": [(0, 1)], "fidelity": {}}, "no fidelity"),
        ({"bounds": [(0, 1)], "budget": 10**9}, "the limit of"),
        ({"bounds": [(0, 1)], "jac": True}, "a value and a gradient"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(slopewise.Error, match=message):
        slopewise.minimize(bowl, **arguments)


def test_a_target_stops_early():
    result = slopewise.minimize(bowl, [(0, 1)], budget=50, target=1e-3, noise="none")
    assert result.nfev < 15 and result.fun <= 1e-3 and result.stop == "target"


@pytest.mark.parametrize(
    "kind", [concurrent.futures.ThreadPoolExecutor, concurrent.futures.ProcessPoolExecutor]
)
def test_executors(kind):
    with kind(2) as executor:
        result = slopewise.minimize(bowl, [(0, 1)] * 2, budget=21, executor=executor, jobs=3)
    assert result.nfev == 21 and result.x == pytest.approx([0.3, 0.3], abs=0.03)


def test_dask_survives_a_killed_worker():
    from distributed import Client, LocalCluster

    def slow(x):
        time.sleep(0.1)
        return float(((x - 0.3) ** 2).sum())

    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_midway(trial):
            if trial.id >= 8 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        result = slopewise.minimize(
            slow,
            [(0, 1)] * 2,
            budget=24,
            executor=client.get_executor(pure=False),
            jobs=4,
            callback=kill_midway,
        )
        # Even an executor that takes calls for pure evaluates a repeated trial again.
        draws = [
            slopewise.minimize(
                lambda x: time.time(), [(0, 1)], budget=1, executor=client.get_executor()
            ).fun
            for _ in range(2)
        ]
    assert draws[0] != draws[1]
    assert not victims and [trial.state for trial in result.study.trials] == ["done"] * 24
    assert result.x == pytest.approx([0.3, 0.3], abs=0.05)


def test_ctrl_c_leaves_a_long_ask_and_changes_nothing(ctrl_c_after):
    study = slopewise.Study({f"x{i}": (0, 1) for i in range(8)}, method="kg")
    for x in np.random.default_rng(0).uniform(size=(300, 8)):
        study.add(dict(zip(study.variables, x, strict=True)), np.sin(9 * x).sum())
    # The timer's thread can only fire if the ask has released the interpreter's lock.
    ctrl_c_after(0.05)
    with pytest.raises(KeyboardInterrupt):
        study.ask_batch(64)
    assert len(study.trials) == 300


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for module in (slopewise._minimize, slopewise._study):
        assert doctest.testmod(module).failed == 0
    for page in ("README.md", "docs/python.md"):
        text, names = (Path(__file__).parents[3] / page).read_text(), {}
        blocks = [
            block
            for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL)
            if "Client" not in block
        ]
        assert blocks
        for block in blocks:
            exec(block, names)  # noqa: S102 - the examples of our own docs


@pytest.mark.parametrize("jobs", [1, 3])
def test_x0_is_evaluated_first_and_counts(jobs):
    seen = []
    result = slopewise.minimize(
        lambda x: seen.append(list(x)) or bowl(x), [(0, 1)] * 2, x0=[0.2, 0.9], budget=5, jobs=jobs
    )
    assert seen[0] == [0.2, 0.9] and len(seen) == result.nfev == 5
    assert result.study.trials[0].params == {"x0": 0.2, "x1": 0.9}
