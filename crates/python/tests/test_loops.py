"""Loops in which a result could be lost, or a trial blamed for what is not its fault."""

import multiprocessing
import os
import signal
import sqlite3
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager

import numpy as np
import pytest

import slopewise
from slopewise import Error, Note, Study


@contextmanager
def meanwhile(work):
    stop = threading.Event()

    def repeat():
        while not stop.wait(0.001):
            work()

    with ThreadPoolExecutor(1) as thread:
        repeating = thread.submit(repeat)
        try:
            yield
        finally:
            stop.set()
            repeating.result()


def states(study):
    return [trial.state for trial in study.trials]


@pytest.mark.skipif(sys.platform == "darwin", reason="its locks belong to the whole process")
def test_reading_with_sqlite3_loses_nothing(path):
    def read():
        with closing(sqlite3.connect(path.with_suffix(".db"), timeout=60)) as connection:
            connection.execute("SELECT value FROM trials").fetchall()

    study = Study.open(path)
    study.add({"x": 0.5}, 0)
    with meanwhile(read):
        for value in range(1, 300):
            study.add({"x": 0.5}, value)
    assert [trial.value for trial in study.trials] == list(range(300))


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_can_use_a_study_that_another_thread_is_using(path):
    def use(study):
        study.tell(study.ask(), 1.0)

    for study in (Study.open(path), Study({"x": (0, 1)})):
        with meanwhile(lambda study=study: study.cancel(study.ask())):
            for _ in range(4):
                child = multiprocessing.get_context("fork").Process(target=use, args=[study])
                child.start()
                child.join(30)
                child.kill()
                assert child.exitcode == 0
    assert states(Study.open(path)) == ["done"] * 4


@pytest.mark.skipif(sys.platform != "linux", reason="it needs forks, and locks by open file")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_that_waits_for_a_transaction_lets_other_threads_run(path):
    study = Study.open(path)
    study.add({"x": 0.5}, 0)
    holder = sqlite3.connect(path.with_suffix(".db"), check_same_thread=False)
    holder.execute("BEGIN IMMEDIATE")
    with ThreadPoolExecutor(1) as thread:
        adding = thread.submit(study.add, {"x": 0.5}, 1)
        time.sleep(0.2)
        threading.Timer(0.2, holder.close).start()
        child = multiprocessing.get_context("fork").Process(target=int)
        child.start()
        child.join()
        assert adding.result() == 2


def test_a_signal_handler_can_save_and_tell_during_an_ask():
    study, saved = Study({f"x{i}": (0, 1) for i in range(8)}), []
    for x in np.random.default_rng(0).random((150, 8)):
        study.add(dict(zip(study.variables, x, strict=True)), np.sin(9 * x).sum())

    def handle(*_):
        study.add(study.trials[0].params, 7.0)
        saved.append(study.to_json())

    previous = signal.signal(signal.SIGTERM, handle)
    timer = threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGTERM])
    try:
        timer.start()
        asked = study.ask_batch(32)
        timer.join()
        time.sleep(0.01)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert states(Study.from_json(saved[0])).count("done") == 151
    assert [trial for trial in study.trials if trial.state == "pending"] == asked
    assert len(study.trials) == 183


def test_a_function_that_cannot_be_sent_fails_no_trial():
    study = Study({"x": (0, 1)})
    with (
        ProcessPoolExecutor(1) as pool,
        pytest.warns(Note, match="has lost trial"),
        pytest.raises(Error, match="lost 6 trials in a row.*pickle"),
    ):
        study.optimize(lambda trial: 1.0, 20, executor=pool)
    assert states(study) == []


class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(first)


def die_at_three(trial):
    if trial.id == 2:
        raise Unpicklable("diverged", 2)
    return 1.0 if trial.id < 3 else os._exit(1)


def test_a_broken_pool_fails_no_trial_and_an_odd_exception_breaks_no_pool():
    study = Study({"x": (0, 1)})
    with ProcessPoolExecutor(1) as pool, pytest.raises(BrokenExecutor):
        study.optimize(die_at_three, 9, executor=pool)
    assert states(study) == ["done", "failed"] and "diverged" in study.trials[1].message


def test_a_shutdown_ends_the_loop_and_keeps_the_job_under_way():
    study, pool = Study({"x": (0, 1)}), ThreadPoolExecutor(1)

    def evaluate(trial):
        time.sleep(0.3)
        pool.shutdown(wait=False, cancel_futures=True)
        time.sleep(0.1)
        return 1.0

    with pytest.raises(RuntimeError, match="shutdown"):
        study.optimize(evaluate, 3, executor=pool, jobs=3)
    assert states(study) == ["done"]


def test_a_lost_or_cancelled_future_is_submitted_again():
    class Flaky(ThreadPoolExecutor):
        calls = 0

        def submit(self, *arguments):
            self.calls += 1
            future = Future()
            if self.calls == 2:
                future.cancel()
            elif self.calls == 4:
                future.set_exception(OSError("the worker has restarted"))
            return future if future.done() else super().submit(*arguments)

    study = Study({"x": (0, 1)})
    with Flaky(1) as pool:
        study.optimize(lambda trial: 1.0, 4, executor=pool)
    assert [(trial.id, trial.state) for trial in study.trials] == [
        (i + 1, "done") for i in range(4)
    ]


def test_an_exception_leads_to_the_finished_trials():
    values = iter([3.0, 2.0])

    def evaluate(x):
        for value in values:
            return value
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised:
        slopewise.minimize(evaluate, [(0, 1)])
    assert [trial.value for trial in raised.value.study.trials] == [3, 2]


def test_json_of_a_study_on_disk_holds_the_withdrawn_trials(path):
    study = Study.open(path)
    study.withdraw(study.add({"x": 0.5}, 1.0))
    path.write_text(path.read_text().replace("x =", "z ="))
    for handle in (study, Study.open(path)):
        assert Study.from_json(handle.to_json()).cancelled_trials == study.cancelled_trials != []
