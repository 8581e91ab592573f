"""The process's thread pool, and what Ctrl-C does to its work."""

import contextlib
import multiprocessing
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from slopewise import Study

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it lists threads in /proc"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
CUBE = {f"x{i}": (0, 1) for i in range(8)}
# A batch of 256 with these options takes far longer than `wait_until` waits.
SLOW = {"method": "kg", "hyperparameter_samples": 256}


def pool_threads():
    threads = set()
    for task in Path("/proc/self/task").iterdir():
        with contextlib.suppress(OSError):
            if (task / "comm").read_text().strip() == "slopewise":
                threads.add(task.name)
    return threads


def wait_until(holds):
    """The limit only keeps a failure from hanging."""
    limit = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < limit
        time.sleep(0.01)


def filled(study, count):
    for x in np.random.default_rng(0).uniform(size=(count, len(CUBE))):
        study.add(dict(zip(CUBE, x, strict=True)), np.sin(9 * x).sum())
    return study


def fork(target=int):
    child = multiprocessing.get_context("fork").Process(target=target)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_one_pool_serves_every_call_and_a_fork_makes_its_own():
    study = filled(Study(CUBE), 20)
    study.ask()
    fork(study.ask)
    wait_until(lambda: not pool_threads())
    study.ask()
    threads = pool_threads()
    for _ in range(3):
        study.ask()
        study.recommend()
    assert threads and threads <= pool_threads()


@pytest.mark.parametrize("on_disk", [False, True])
def test_ctrl_c_ends_the_work_and_its_threads(tmp_path, ctrl_c_after, on_disk):
    study = Study.create(tmp_path / "s.toml", CUBE, **SLOW) if on_disk else Study(CUBE, **SLOW)
    filled(study, 100)
    # A fork ends the idle threads, so any that appear are the ask's.
    fork()
    wait_until(lambda: not pool_threads())
    with ThreadPoolExecutor(1) as watcher, pytest.raises(KeyboardInterrupt):
        watcher.submit(wait_until, pool_threads).add_done_callback(lambda _: ctrl_c_after(0.2))
        study.ask_batch(256)
    wait_until(lambda: not pool_threads())
    assert len(study.trials) == 100 and not study.cancelled_trials


def test_ctrl_c_spares_another_threads_work(ctrl_c_after):
    endless = filled(Study(CUBE, **SLOW), 100)
    study = filled(Study(CUBE), 100)
    saved = study.to_json()
    # On a fast machine a small batch can be ready before the signal comes.
    for count in (16, 64, 256):
        with ThreadPoolExecutor(1) as thread:
            asking = thread.submit(Study.from_json(saved).ask_batch, count)
            wait_until(lambda asking=asking: asking.running() or asking.done())
            with pytest.raises(KeyboardInterrupt):
                ctrl_c_after(0.02)
                endless.ask_batch(256)
            has_overlapped = asking.running()
        if has_overlapped:
            break
    assert has_overlapped and asking.result() == study.ask_batch(count)
