"""From whatever an objective returns to what the native study takes."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._native import Error
from ._types import Outcome, Told, by_label

NativeTold: TypeAlias = tuple[float, str | None, list[float] | None, list[tuple[str, float]]]
# The names that start with these are the command line's, and are passed on as they are.
PREFIXES = ("grad.", "trial.", "metric.")


def in_words(thing: object, write: Callable[[object], str] = str) -> str:
    """Text that UTF-8 can hold, even with a surrogate in it or a `__str__` that raises."""
    try:
        return write(thing).encode(errors="backslashreplace").decode()
    except Exception:  # noqa: BLE001 - the fault is in the object's own code
        return f"<unprintable {type(thing).__name__}>"


@dataclass(frozen=True)
class Reader:
    """Reads the results of one study. It can be sent to a worker."""

    objective: str
    constraints: tuple[str, ...]
    has_derivatives: bool

    def read(self, told: Told) -> NativeTold:
        outcome = self._outcome(told)
        own = {"slope": outcome.slope, "noise": outcome.noise, "cost": outcome.cost}
        named = _named("trial.", {name: value for name, value in own.items() if value is not None})
        named += _named("", outcome.constraints) + _named("metric.", outcome.metrics)
        gradient = None
        if (partials := by_label(outcome.gradient)) is not None:
            named += _named("grad.", partials)
        elif outcome.gradient is not None:
            gradient = _unmasked(outcome.gradient).ravel().tolist()
        return _value(outcome.value), _failure(outcome.failed), gradient, named

    def read_or_fail(self, told: Told) -> NativeTold:
        """A result that cannot be read makes a failure, whose message holds it."""
        try:
            return self.read(told)
        except Exception as error:  # noqa: BLE001 - converting a result runs the objective's code
            message = f"its result, {in_words(told, repr)}, was refused: {in_words(error)}"
        try:
            cost = told.cost if isinstance(told, Outcome) else None
            return self.read(Outcome(failed=message, cost=cost))
        except Exception:  # noqa: BLE001 - the cost is at fault, and the message shows it
            return self.read(Outcome(failed=message))

    def _outcome(self, told: Any) -> Outcome:
        if isinstance(told, Outcome):
            return told
        if isinstance(told, tuple) and len(told) == 2:
            if not self.has_derivatives:
                _refuse_standard_error(told)
            return Outcome(*told)
        results = by_label(told)
        if results is None or (len(results) == 1 and not isinstance(told, Mapping)):
            return Outcome(told)
        key = self.objective if self.objective in results else "value"
        if key not in results:
            raise Error(f"the results {list(results)} lack the objective, `{self.objective}`")
        others = {name: value for name, value in results.items() if name != key}
        known = {
            name: others.pop(name)
            for name in list(others)
            if name in self.constraints or str(name).startswith(PREFIXES)
        }
        metrics = {name: value for name, value in others.items() if _is_number(value)}
        return Outcome(results[key], constraints=known, metrics=metrics)


def _is_number(thing: object) -> bool:
    return isinstance(thing, numbers.Real) or getattr(thing, "ndim", None) == 0


def _refuse_standard_error(told: object) -> None:
    if isinstance(told, tuple) and len(told) == 2 and _is_number(told[1]):
        raise Error(
            "a pair is a value and its gradient, but the study has no gradient: for a mean and its "
            "standard error, give Outcome(mean, noise=error); for a derivative, set gradient=True"
        )


def _value(value: Any) -> float:
    _refuse_standard_error(value)
    array = np.asarray(value)
    if np.ma.is_masked(value) or array.size != 1 or array.dtype.kind not in "biuf":
        raise TypeError(f"the objective's value must be one number, but is {value!r}")
    return float(array.item())


def _unmasked(values: Any) -> np.ndarray[Any, Any]:
    """What is masked was not observed, whatever number lies under the mask."""
    return np.asarray(np.ma.asarray(values, dtype=float).filled(math.nan))


def _failure(failed: object) -> str | None:
    if isinstance(failed, BaseException):
        return f"{type(failed).__name__}: {in_words(failed)}"
    if not isinstance(failed, str | None):
        raise TypeError(f"`failed` must be text or an exception, but is {failed!r}")
    return None if failed is None else in_words(failed)


def _named(prefix: str, values: Mapping[str, float] | None) -> list[tuple[str, float]]:
    named = []
    for name, value in () if values is None else values.items():
        if not isinstance(name, str):
            raise TypeError(f"a result's name must be text, but is {name!r}")
        named.append(
            (prefix + in_words(name), math.nan if np.ma.is_masked(value) else float(value))
        )
    return named
