"""Evaluations that end without a result: when their settings are blamed, and when not."""

import io
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import suppress

import pytest

from slopewise import Error, Note, Study, Trial, minimize

pytestmark = pytest.mark.filterwarnings("ignore::slopewise.Note")


def states(study):
    return [trial.state for trial in study.trials]


class Losing(Executor):
    """Loses the trials for which `is_lost` holds, with an error of its own."""

    def __init__(self, is_lost):
        self.is_lost = is_lost

    def submit(self, function, *arguments):
        future = Future()
        if any(isinstance(trial, Trial) and self.is_lost(trial) for trial in arguments):
            future.set_exception(TimeoutError("the job has expired"))
        else:
            future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize(
    ("status", "said", "times", "state", "runs"),
    [
        (-15, None, 1, "done", 2),
        (-9, None, 1, "done", 2),
        (143, None, 9, "failed", 2),
        (1, None, 9, "failed", 1),
        (0xC0000005, None, 9, "failed", 1),
        (1, b"srun: error: Node failure on n07\n", 3, "done", 4),
    ],
)
def test_a_program_that_is_ended_from_outside_runs_again(status, said, times, state, runs):
    calls = []

    def evaluate(trial):
        calls.append(trial.id)
        if trial.id == 1 and len(calls) <= times:
            raise subprocess.CalledProcessError(status, "simulate", stderr=said)
        return 1.0

    study = Study({"x": (0, 1)})
    study.optimize(evaluate, 2)
    assert states(study) == [state, "done"] and calls == [1] * runs + [2]


def test_an_executors_error_fails_a_trial_only_if_others_come_back():
    study = Study({"x": (0, 1)})
    study.optimize(lambda trial: 1.0, 4, executor=Losing(lambda trial: trial.id == 1))
    assert states(study) == ["failed", "done", "done", "done"]
    with pytest.raises(Error, match="in a row.*expired"):
        study.optimize(lambda trial: 1.0, 30, executor=Losing(lambda trial: trial.id > 5))
    study.optimize(lambda trial: 1.0, 11)
    assert states(study) == ["failed"] + ["done"] * 10 and not study.cancelled_trials


@pytest.mark.parametrize("seed", [0, 2])
def test_the_search_turns_away_from_a_region_where_the_executor_loses_every_trial(seed):
    study = Study({"x": (0, 1)}, goal="maximize", seed=seed)
    executor = Losing(lambda trial: trial.params["x"] > 0.7)
    best = study.optimize(lambda trial: trial.params["x"], 20, executor=executor).best
    assert 0.6 < best.params["x"] < 0.75
    assert all((trial.state == "failed") == (trial.params["x"] > 0.7) for trial in study.trials)


def hungry(trial):
    return os.kill(os.getpid(), signal.SIGKILL) if trial.id == 2 else 1.0


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("on_disk", [False, True])
def test_only_the_trial_that_keeps_breaking_pools_fails(path, on_disk, jobs):
    study = Study.open(path) if on_disk else Study({"x": (0, 1)})
    for _ in range(4):
        with suppress(BrokenExecutor), ProcessPoolExecutor(1) as pool:
            study.optimize(hungry, 4, executor=pool, jobs=jobs)
        assert "pending" not in states(study)
        study = pickle.loads(pickle.dumps(study))
    assert states(study) == ["done", "failed", "done", "done"]


def test_only_the_trial_that_keeps_ending_the_process_fails(path):
    call = "Study.open(sys.argv[1]).optimize(lambda t: t.id != 2 or os._exit(9), 4, jobs=3)"
    command = [sys.executable, "-c", f"import os, sys; from slopewise import Study; {call}", path]
    statuses = [subprocess.run(command, check=False).returncode for _ in range(4)]
    assert statuses == [9, 9, 9, 0]
    assert states(Study.open(path)) == ["done", "failed", "done", "done"]


def test_ctrl_c_counts_against_no_trial(path):
    def interrupt(trial):
        raise KeyboardInterrupt

    study = Study.open(path)
    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            study.optimize(interrupt, 1)
    study.optimize(lambda trial: 1.0, 1)
    assert states(study) == ["done"]


def test_on_dask_a_worker_may_die_once_but_not_always(tmp_path):
    from distributed import Client, LocalCluster

    def evaluate(trial):
        with (tmp_path / str(trial.id)).open("a") as log:
            log.write("x")
        is_first_try = (tmp_path / str(trial.id)).read_text() == "x"
        if trial.id == 3 or (trial.id == 1 and is_first_try):
            os.kill(os.getpid(), signal.SIGKILL)
        return trial.params["x"]

    study = Study({"x": (0, 1)})
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"allowed_failures": 1},
        ) as cluster,
        Client(cluster) as client,
    ):
        study.optimize(evaluate, 4, executor=client.get_executor(pure=False))
    assert states(study) == ["done", "done", "failed", "done"]
    assert "KilledWorker" in study.trials[2].message
    assert [(tmp_path / name).read_text() for name in "123"] == ["xx", "x", "xx"]


def test_a_loop_and_its_answer_follow_an_edit(path):
    def evaluate(trial):
        path.write_text(path.read_text().replace("low = 0,", "low = 0.99,"))
        return trial.params["x"]

    study = Study.open(path)
    with pytest.warns(Note, match="has changed, and the trials from now on follow it"):
        best = study.optimize(evaluate, 3).best
    assert min(point.params["x"] for point in [best, *study.trials[1:]]) >= 0.99


def test_a_result_is_named_and_not_stored_in_another_file(path):
    def evaluate(trial):
        path.with_suffix(".db").unlink()
        Study.open(path).ask(fix={"x": 0.25})
        return 0.125

    with pytest.raises(Error, match="0.125, is not stored.*replaced"):
        Study.open(path).optimize(evaluate, 1)
    assert states(Study.open(path)) == ["pending"]


def test_progress_needs_only_a_stream_that_writes(monkeypatch):
    class Log(list):
        write = list.append

    closed = io.StringIO()
    closed.close()
    log = Log()
    for stream, progress in [(log, None), (log, True), (closed, None), (closed, True)]:
        monkeypatch.setattr(sys, "stderr", stream)
        assert minimize(lambda x: x[0], [(0, 1)], budget=2, progress=progress).nfev == 2
    assert [line[:5] for line in log] == ["[1/2]", "[2/2]"]
