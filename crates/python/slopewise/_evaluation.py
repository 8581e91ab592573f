"""What an executor runs for each trial.

The objective's faults come back as results. So any exception that a future holds is the
executor's, and says nothing of the point.
"""

from __future__ import annotations

import pickle
import subprocess
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

from ._outcome import NativeTold, Reader, in_words
from ._types import Outcome, Told, Trial

P = ParamSpec("P")
T = TypeVar("T")
# How a program ends on SIGHUP, SIGINT, SIGTERM or SIGXCPU, as `subprocess` and a shell report it.
ENDED_FROM_OUTSIDE = (-1, -2, -15, -24, 129, 130, 143, 152)


@dataclass(frozen=True)
class Evaluation:
    told: NativeTold
    error: Exception | None = None
    """What the objective raised."""

    def __reduce__(self) -> tuple[Any, ...]:
        """An exception that cannot be unpickled would break a process pool."""
        if self.error is None:
            return Evaluation, (self.told,)
        try:
            pickled = pickle.dumps(self.error)
        except Exception:  # noqa: BLE001 - pickling runs the exception's own code
            pickled = b""
        trace = in_words(self.error, lambda _: "".join(traceback.format_exception(self.error)))
        return _received, (self.told, pickled, trace)


def _received(told: NativeTold, pickled: bytes, trace: str) -> Evaluation:
    remote = RuntimeError(f"in the worker:\n{trace}")
    try:
        error = pickle.loads(pickled)
        error.__cause__ = remote
    except Exception:  # noqa: BLE001 - as above
        error = remote
    return Evaluation(told, error)


def evaluate(
    function: Callable[[Trial], Told], reader: Reader, trial: Trial, token: str
) -> Evaluation:
    """`token` differs from call to call, so that Dask never answers one from its cache."""
    try:
        told = function(trial)
    except (BrokenExecutor, CancelledError):
        # The objective has an executor of its own.
        raise
    except Exception as error:
        is_program = isinstance(error, subprocess.CalledProcessError)
        if is_program and getattr(error, "returncode", 0) in ENDED_FROM_OUTSIDE:
            raise
        return Evaluation(reader.read_or_fail(Outcome(failed=error)), error)
    return Evaluation(reader.read_or_fail(told))


class Inline(Executor):
    """Evaluates in the calling thread, where Ctrl-C reaches the function."""

    def submit(self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:  # noqa: BLE001 - as any executor does
            future.set_exception(error)
        return future
