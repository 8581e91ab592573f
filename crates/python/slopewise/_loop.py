"""The loop that keeps an executor's jobs busy."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from ._native import Error, Exhausted
from ._types import Outcome, Told, Trial, for_native

if TYPE_CHECKING:
    from ._study import Study

P = ParamSpec("P")
T = TypeVar("T")
Progress = Callable[[float, int], tuple[str | None, int]]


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
    function: Callable[[Trial], Told],
    progress: Progress,
    executor: Executor | None,
    jobs: int,
    callback: Callable[[Trial], object] | None,
) -> str:
    """Returns why it stopped. However it ends, it leaves none of its trials pending."""
    if jobs < 1:
        raise Error(f"jobs must be at least 1, but is {jobs}")
    executor, started = executor or _Inline(), time.monotonic()
    running: dict[Future[Told], Trial] = {}
    untold: set[int] = set()
    failures, last_error = 0, None
    try:
        while True:
            try:
                stop, remaining = progress(time.monotonic() - started, failures)
            except Error as error:
                raise error from last_error
            room = 0 if stop else min(jobs, remaining) - len(running)
            try:
                trials = study.ask_batch(min(room, 256)) if room > 0 else []
            except Exhausted:
                stop, trials = "the space is exhausted", []
            untold.update(trial.id for trial in trials)
            running.update((executor.submit(function, trial), trial) for trial in trials)
            if not running:
                return stop or "the evaluations are spent"
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in sorted(done, key=lambda future: running[future].id):
                trial, (told, raised) = running.pop(future), _result(future)
                study.tell(trial, told)
                untold.remove(trial.id)
                failures += not math.isfinite(for_native(told)[0])
                last_error = raised or last_error
                if callback:
                    callback(next(told for told in reversed(study.trials) if told.id == trial.id))
    finally:
        for future, trial in running.items():
            # A result that has already come in is kept.
            if not future.cancel() and future.done() and future.exception() is None:
                with contextlib.suppress(Error, TypeError):
                    study.tell(trial, future.result())
                    untold.remove(trial.id)
        for number in untold:
            study.cancel(number)


def _result(future: Future[Told]) -> tuple[Told, Exception | None]:
    try:
        return future.result(), None
    except BrokenExecutor:
        # No later trial could run either, and the fault is not this point's.
        raise
    except Exception as error:  # noqa: BLE001 - so is a lost worker
        return Outcome(failed=f"{type(error).__name__}: {error}"), error
