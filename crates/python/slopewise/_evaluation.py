"""What an executor runs for each trial.

The objective's faults come back as results. So any exception that a future holds is a loss: the
evaluation did not get to its end.
"""

from __future__ import annotations

import pickle
import subprocess
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

from ._native import Loss
from ._outcome import NativeTold, Reader, in_words
from ._types import Outcome, Told, Trial

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Evaluation:
    told: NativeTold
    error: Exception | None = None
    """What the objective raised."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles it without an exception that cannot be unpickled, which would break a pool."""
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
    """Runs one trial. `token` differs each time, so that Dask never answers from its cache."""
    try:
        told = function(trial)
    except (BrokenExecutor, CancelledError):
        # The objective has an executor of its own.
        raise
    except Exception as error:
        if isinstance(error, subprocess.CalledProcessError) and _loss_of_program(error):
            raise
        return Evaluation(reader.read_or_fail(Outcome(failed=error)), error)
    return Evaluation(reader.read_or_fail(told))


def _loss_of_program(error: subprocess.CalledProcessError) -> Loss | None:
    """A program's loss, or None if it ended by itself. Its error output must be captured."""
    said = error.stderr or error.output or b""
    raw = said if isinstance(said, bytes) else str(said).encode(errors="replace")
    try:
        return Loss.of_program(error.returncode, raw.decode(errors="replace"))
    except (OverflowError, TypeError):
        # No signal gives such a status, as Windows does for a crash.
        return None


def as_loss(error: Exception, is_cancelled: bool) -> Loss:
    """Why a future's evaluation was lost. An objective can raise `CancelledError` by itself."""
    if isinstance(error, subprocess.CalledProcessError) and (loss := _loss_of_program(error)):
        return loss
    kind = type(error)
    how = f"{kind.__name__}: {in_words(error)}".rstrip(".: ")
    if isinstance(error, BrokenExecutor):
        return Loss("breakdown", how)
    if is_cancelled:
        return Loss("elsewhere", how)
    # Dask raises this once several workers have died of the task. Importing it would need Dask.
    if kind.__name__ == "KilledWorker" and kind.__module__.startswith("distributed"):
        return Loss("settings", how)
    return Loss("executor", how)


class Inline(Executor):
    """Evaluates in the calling thread, where Ctrl-C reaches the function."""

    def submit(self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:  # noqa: BLE001 - as any executor does
            future.set_exception(error)
        return future
