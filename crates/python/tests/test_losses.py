"""Evaluations that end without a result: when their settings are blamed, and when not."""

import io
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress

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
    # The second call meets an executor that is still broken.
    for _ in range(2):
        with pytest.raises(Error, match="in a row.*expired"):
            study.optimize(lambda trial: 1.0, 30, executor=Losing(lambda trial: trial.id > 5))
    study.optimize(lambda trial: 1.0, 16)
    assert states(study) == ["failed"] + ["done"] * 15 and not study.cancelled_trials


def test_a_row_of_bad_points_does_not_stop_the_next_call():
    study = Study({"x": (0, 1)})
    executor = Losing(lambda trial: 2 <= trial.id <= 7)
    with pytest.raises(Error, match="in a row"):
        study.optimize(lambda trial: 1.0, 8, executor=executor)
    study.optimize(lambda trial: 1.0, 8, executor=executor)
    assert states(study) == ["done"] + ["failed"] * 6 + ["done"]


def test_an_objectives_own_cancellation_fails_its_trial():
    def evaluate(trial):
        if trial.id == 1:
            raise CancelledError
        return 1.0

    study = Study({"x": (0, 1)})
    study.optimize(evaluate, 3)
    assert states(study) == ["failed", "done", "done"]


def test_a_lost_trial_is_still_due_after_ctrl_c():
    def interrupt(trial):
        raise KeyboardInterrupt

    study = Study({"x": (0, 1)})
    with pytest.raises(KeyboardInterrupt):
        study.optimize(interrupt, 3, executor=Losing(lambda trial: trial.id == 1))
    study.optimize(lambda trial: 1.0, 1)
    assert [trial.id for trial in study.trials] == [1]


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


@contextmanager
def dask(threads, allowed_failures):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"allowed_failures": allowed_failures},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor(pure=False)


def test_on_dask_a_worker_may_die_once_but_not_always(tmp_path):
    def evaluate(trial):
        with (tmp_path / str(trial.id)).open("a") as log:
            log.write("x")
        is_first_try = (tmp_path / str(trial.id)).read_text() == "x"
        if trial.id == 3 or (trial.id == 1 and is_first_try):
            os.kill(os.getpid(), signal.SIGKILL)
        return trial.params["x"]

    study = Study({"x": (0, 1)})
    with dask(threads=1, allowed_failures=1) as executor:
        study.optimize(evaluate, 4, executor=executor)
    assert states(study) == ["done", "done", "failed", "done"]
    assert "KilledWorker" in study.trials[2].message
    assert [(tmp_path / name).read_text() for name in "123"] == ["xx", "x", "xx"]


def test_on_dask_a_bystander_on_the_dead_worker_can_fail_too(tmp_path):
    def evaluate(trial):
        (tmp_path / str(trial.id)).touch()
        if trial.id == 1:
            time.sleep(60)
        if trial.id == 2:
            while not (tmp_path / "1").exists():
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGKILL)
        return 1.0

    study = Study({"x": (0, 1)})
    with dask(threads=2, allowed_failures=0) as executor:
        study.optimize(evaluate, 3, executor=executor, jobs=2)
    assert states(study) == ["failed", "failed", "done"]
    assert "KilledWorker" in study.trials[0].message


def test_an_edit_that_could_not_be_used_is_tried_again(path):
    def evaluate(trial):
        if trial.id == 2:
            path.write_text(path.read_text().replace("low = 0,", "log = true, low = 0.1,"))
        if trial.id == 4:
            study.withdraw(1)
        return 1.0

    study = Study.open(path)
    study.add({"x": 0}, 1.0)
    with pytest.warns(Note) as notes:
        study.optimize(evaluate, 4)
    said = [str(note.message) for note in notes if "has changed" in str(note.message)]
    assert len(said) == 2 and "cannot be used" in said[0] and "follow it" in said[1]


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


def test_no_error_in_closing_replaces_a_result_that_is_not_stored(path):
    def evaluate(trial):
        path.with_suffix(".db").unlink()
        return 0.125

    executor = Losing(lambda trial: trial.id == 1)
    with pytest.raises(Error, match="0.125, is not stored"):
        Study.open(path).optimize(evaluate, 2, executor=executor)


def test_after_ctrl_c_every_trial_that_cannot_be_set_aside_is_named(path):
    def evaluate(trial):
        path.with_suffix(".db").unlink()
        raise KeyboardInterrupt

    with pytest.warns(Note) as notes, pytest.raises(KeyboardInterrupt):
        Study.open(path).optimize(evaluate, 2, jobs=2)
    assert sum("could not be set aside" in str(note.message) for note in notes) == 2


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
