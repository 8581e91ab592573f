"""Makes runs, and files each as it ends."""

import multiprocessing
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from .contests import Search, Timing
from .ledger import Entry, Ledger, Result
from .optimizers import CONTESTANTS
from .oracle import BudgetSpent, Oracle

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")


@contextmanager
def _without_warnings() -> Iterator[None]:
    """The peers' numerical warnings come by the thousand, and would bury the progress."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def run_search(contest: Search, entry: Entry, data: Path | None) -> Result:
    """Runs one search. Its seconds are the processor time outside the objective."""
    with _without_warnings():
        kind = CONTESTANTS[entry.optimizer].load()
        problem = contest.problem(entry.seed, data)
        oracle = Oracle(problem, entry.budget)
        before = time.process_time()
        optimizer = kind(problem, entry.seed)
        with suppress(BudgetSpent):
            optimizer.search(oracle)
        answer = optimizer.answer() if problem.needs_answer else None
        seconds = time.process_time() - before - oracle.seconds
    trace: tuple[float, ...] = ()
    if problem.gradients and not problem.noisy:
        counts = range(1, entry.budget + 1)
        trace = tuple(problem.score(oracle.trials[:count], None) for count in counts)
    return Result(problem.score(oracle.trials, answer), seconds, trace)


@contextmanager
def _single_threaded_workers(count: int) -> Iterator[ProcessPoolExecutor]:
    """Libraries read their limits as they load, so the workers are spawned and not forked."""
    environment = os.environ.copy()
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    # Ctrl-C must end a worker outright, or it would go on to the run that is queued for it.
    workers = ProcessPoolExecutor(
        count,
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield workers
    finally:
        workers.shutdown(cancel_futures=True)
        os.environ.clear()
        os.environ.update(environment)


def _describe(entry: Entry) -> str:
    return f"{entry.contest}, {entry.optimizer}, seed {entry.seed}"


def _file(ledger: Ledger, entry: Entry, result: Result) -> None:
    ledger.add(entry, result)
    score = "" if result.score is None else f"{result.score:.3f} in "
    print(f"{_describe(entry)}: {score}{result.seconds:.3f} s", file=sys.stderr)


def run_searches(
    wanted: Sequence[tuple[Search, Entry]], ledger: Ledger, data: Path | None, jobs: int
) -> None:
    """Runs seed by seed, so that a race that is cut short has something of every contest.

    A run that fails is shown and stays missing, and the others go on.
    """
    in_order = sorted(wanted, key=lambda pair: pair[1].seed)
    with _single_threaded_workers(jobs) as workers:
        futures = {workers.submit(run_search, *pair, data): pair[1] for pair in in_order}
        for future in as_completed(futures):
            if error := future.exception():
                print(f"{_describe(futures[future])} has failed:", file=sys.stderr)
                traceback.print_exception(error)
            else:
                _file(ledger, futures[future], future.result())


def run_timings(wanted: Sequence[tuple[Timing, Entry]], ledger: Ledger, xtask: Path) -> None:
    """Runs the timings one at a time and on all cores, so nothing else may be running."""
    with _without_warnings():
        from .latency.steps import Stopwatch

        with closing(Stopwatch(xtask)) as stopwatch:
            for contest, entry in wanted:
                _file(ledger, entry, stopwatch.measure(contest, entry.optimizer, entry.seed))
