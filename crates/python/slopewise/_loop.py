"""The loop that keeps an executor's jobs busy."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from ._native import Error, Loop
from ._types import NativeTold, Outcome, Told, Trial, for_native, in_words, read_trial, warn

if TYPE_CHECKING:
    from ._study import Study

P = ParamSpec("P")
T = TypeVar("T")
# Seconds between looks, while other processes hold the last trials.
POLL = 0.25


class _Inline(Executor):
    """Evaluates in the calling thread, where Ctrl-C reaches the function."""

    def submit(self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:  # noqa: BLE001 - any fault of the objective is a failed trial
            future.set_exception(error)
        return future


def run(
    study: Study,
    loop: Loop,
    function: Callable[[Trial], Told],
    executor: Executor | None,
    jobs: int,
    callback: Callable[[Trial], object] | None,
    waiting: list[Trial],
) -> tuple[str, str]:
    """Returns why it stopped. However it ends, it leaves none of its trials pending."""
    executor = executor or _Inline()
    running: dict[Future[Told], Trial] = {}
    last_error: BaseException | None = None
    has_waited = False

    def record(future: Future[Told]) -> tuple[list[str], list[str]]:
        told = _result(future)
        with study._lock:
            return loop.record(study._native, running.pop(future).id, told)

    try:
        while True:
            if not waiting and len(running) < jobs:
                try:
                    with study._lock:
                        (trials, notes), stop = loop.next(study._native, jobs - len(running))
                except Error as error:
                    # It may pass, as when a slow job succeeds after quick ones have failed.
                    if not running:
                        raise error from last_error
                else:
                    if stop and not running:
                        return stop
                    warn(notes)
                    waiting = [read_trial(trial) for trial in trials]
            # One at a time, so that without an executor each result is stored before the next begins.
            if waiting:
                trial = waiting.pop(0)
                running[executor.submit(function, trial)] = trial
            if not running:
                if not has_waited:
                    warn([Loop.WAITING])
                has_waited = True
                time.sleep(POLL)
                continue
            done = wait(running, 0 if waiting else None, FIRST_COMPLETED).done
            for future in sorted(done, key=lambda future: running[future].id):
                told, notes = record(future)
                last_error = last_error if future.cancelled() else future.exception() or last_error
                warn(notes)
                if callback and told:
                    callback(read_trial(told[0]))
    finally:
        try:
            # Results that have already come in are kept.
            for future in [future for future in running if not future.cancel()]:
                if future.done() and future.exception() is None:
                    record(future)
        finally:
            with study._lock:
                loop.close(study._native)


def _result(future: Future[Told]) -> NativeTold:
    try:
        told = future.result()
    except BrokenExecutor:
        # No later trial could run either, and the fault is not this point's.
        raise
    except Exception as error:  # noqa: BLE001 - a fault of the objective, or a lost worker
        told = Outcome(failed=error)
    try:
        return for_native(told)
    except Exception as error:  # noqa: BLE001 - converting a result runs the objective's own code
        message = f"its result, {in_words(told, repr)}, was refused: {in_words(error)}"
    try:
        return for_native(
            Outcome(failed=message, cost=told.cost if isinstance(told, Outcome) else None)
        )
    except Exception:  # noqa: BLE001 - the cost is at fault, and the message shows it
        return for_native(Outcome(failed=message))
