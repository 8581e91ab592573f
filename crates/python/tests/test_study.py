import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from slopewise import Error, Exhausted, Note, Outcome, Study, Trial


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


def test_a_study_on_disk_is_shared(path: Path, tmp_path: Path) -> None:
    first = Study.open(path)
    second = pickle.loads(pickle.dumps(first))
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
    with pytest.warns(Note, match="look noisy") as caught:
        first.recommend()
    assert caught[0].filename == __file__
    for study_file in (path, path.with_suffix(".db")):
        with pytest.raises(Error, match="left as it is"):
            first.report(study_file)
    first.report(tmp_path / "report.html")
    assert "Best so far" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_set_is_refused_and_fields_go_by_name() -> None:
    with pytest.raises(Error, match="`choices` cannot be a set"):
        Study({"s": {"choices": {"a", "b"}}})
    with pytest.raises(TypeError):
        Outcome(1.0, [0.5], 2.0)
    assert Study({"x": (0, 1)}, objective="loss").objective == "loss"


def test_a_loop_keeps_refused_results_and_they_can_be_withdrawn() -> None:
    study = Study({"x": (0, 1)}, constraints={"price": {"max": 1}})
    wrong = {1: 0.125, 2: "0.25"}
    study.optimize(
        lambda trial: wrong.get(trial.id, Outcome(trial.id, constraints={"price": 0.5})), 5
    )
    assert "0.125" in study.trials[0].message and "0.25" in study.trials[1].message
    model = study.model()
    assert [held.trial for held in model.leave_one_out()] == [3, 4, 5]
    assert model.predict([0.5]).constraints["price"].mean == pytest.approx([0.5])
    study.withdraw(3)
    assert len(study.trials) == 4 and [trial.value for trial in study.cancelled_trials] == [3]


def test_quick_failures_do_not_end_a_slow_job() -> None:
    study, go = Study({"x": (0, 1)}), threading.Event()

    def evaluate(trial: Trial) -> float:
        assert trial.id == 8 or (trial.id == 1 and go.wait(30))
        return trial.params["x"]

    def release(trial: Trial) -> None:
        if trial.id == 7:
            threading.Timer(0.3, go.set).start()

    with ThreadPoolExecutor(2) as executor:
        study.optimize(evaluate, 8, executor=executor, jobs=2, callback=release)
    assert [trial.state for trial in study.trials] == ["done", *["failed"] * 6, "done"]


@pytest.mark.filterwarnings("ignore:waiting for other loops")
def test_loops_on_disk_take_over_after_a_kill_and_share_the_budget(path: Path) -> None:
    script = (
        "slopewise.Study.open(sys.argv[1]).optimize(lambda t: t.id < 2 or os._exit(9), 7, jobs=3)"
    )
    subprocess.run(
        [sys.executable, "-c", f"import os, sys, slopewise; {script}", path], check=False
    )
    assert [trial.state for trial in Study.open(path).trials] == ["done", "pending", "pending"]

    def evaluate(trial: Trial) -> float:
        time.sleep(0.1)
        return trial.params["x"]

    with ThreadPoolExecutor(2) as loops:
        list(loops.map(lambda _: Study.open(path).optimize(evaluate, 7, jobs=2), range(2)))
    assert [trial.state for trial in Study.open(path).trials] == ["done"] * 7


def test_ctrl_c_strands_no_trial(path: Path) -> None:
    def evaluate(trial: Trial) -> float:
        if trial.id == 2:
            raise KeyboardInterrupt
        return 1.0

    for study in (Study.open(path), Study({"x": (0, 1)})):
        with pytest.raises(KeyboardInterrupt):
            study.optimize(evaluate, 9, jobs=3)
        assert [trial.state for trial in study.trials] == ["done"]


def test_ctrl_c_leaves_a_tell_that_waits_for_the_file(path: Path, ctrl_c_after) -> None:
    study = Study.open(path)
    trial = study.ask()
    script = (
        "c = sqlite3.connect(sys.argv[1]); c.execute('BEGIN IMMEDIATE'); print(flush=True); input()"
    )
    command = [sys.executable, "-c", f"import sqlite3, sys; {script}", path.with_suffix(".db")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        started = time.monotonic()
        ctrl_c_after(0.1)
        with pytest.raises(KeyboardInterrupt):
            study.tell(trial, 1.0)
        assert time.monotonic() - started < 30
        holder.communicate(b"\n")


def test_trials_are_listed_when_they_no_longer_fit(path: Path) -> None:
    Study.open(path).add({"x": 0.5}, 1.0)
    path.write_text("pool = 'missing.csv'\n" + path.read_text().replace("x =", "z ="))
    assert [trial.params for trial in Study.open(path).trials] == [{"x": 0.5}]


FORKING = """
import multiprocessing, os, sys, time, slopewise
from concurrent.futures import ProcessPoolExecutor

def evaluate(trial):
    print(os.getpid(), flush=True)
    time.sleep(60)

pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
slopewise.Study.open(sys.argv[1]).optimize(evaluate, 1, executor=pool)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot fork")
def test_a_loop_waits_for_a_living_process_but_not_for_its_forks(path: Path) -> None:
    with subprocess.Popen([sys.executable, "-c", FORKING, path], stdout=subprocess.PIPE) as parent:
        fork = int(parent.stdout.readline())
        try:
            threading.Timer(2, parent.kill).start()
            with pytest.warns(Note, match="waiting for other loops") as caught:
                finished = Study.open(path).optimize(lambda trial: 1.0, 1, max_time=20)
        finally:
            parent.kill()
            os.kill(fork, signal.SIGKILL)
    assert finished.stop == "evaluations" and len(caught) == 1
    assert [(trial.id, trial.state) for trial in Study.open(path).trials] == [(1, "done")]


class Unprintable(Exception):
    def __str__(self) -> str:
        raise RuntimeError

    __repr__ = __str__


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (Outcome(failed=ValueError("x")), "ValueError: x"),
        (Outcome(failed=True), "must be text or an exception"),
        (Outcome(failed="\udcff"), r"\udcff"),
        (Outcome(1.0, constraints={0: 1.0}), "name must be text"),
        (Outcome(1.0, {"\udcff": 1.0}), r"\udcff"),
        (Outcome(1.0, cost=10**400), "too large"),
        (Outcome(Unprintable()), "unprintable"),
        (OSError("no \udcff"), r"OSError: no \udcff"),
        (Unprintable(), "Unprintable"),
    ],
    ids=range(9),
)
def test_no_result_ends_a_loop(result: object, message: str) -> None:
    def evaluate(trial):
        if trial.id == 1 and isinstance(result, Exception):
            raise result
        return result if trial.id == 1 else 1.0

    study = Study({"x": (0, 1)})
    study.optimize(evaluate, 2)
    assert [trial.state for trial in study.trials] == ["failed", "done"]
    assert message in study.trials[0].message
