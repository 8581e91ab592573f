"""From whatever an objective returns to what the native study takes."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ._native import Error
from ._types import Outcome, Told, by_label

NativeTold: TypeAlias = tuple[float | None, str | None, list[float] | None, list[tuple[str, float]]]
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

    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    partials: tuple[str, ...]
    has_derivatives: bool

    def read(self, told: Told) -> NativeTold:
        outcome = self._outcome(told)
        named = _named("", outcome.constraints) + _named("metric.", outcome.metrics)
        if outcome.cost is not None:
            named += _named("trial.", {"cost": outcome.cost})
        failure = _failure(outcome.failed)
        if len(self.objectives) > 1 or isinstance(outcome.value, Mapping):
            return None, failure, None, self._by_objective(outcome) + named
        named += _named("trial.", _slope_and_noise(outcome))
        gradient = None
        if (partials := by_label(outcome.gradient)) is not None:
            named += _named("grad.", partials)
        elif outcome.gradient is not None:
            gradient = _unmasked(outcome.gradient).ravel().tolist()
        return _value(outcome.value), failure, gradient, named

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
            if len(self.objectives) > 1 and by_label(told[0]) is None:
                raise self._unnamed("results", told)
            if not self.has_derivatives:
                _refuse_standard_error(told)
            return Outcome(*told)
        results = by_label(told)
        if results is None or (len(results) == 1 and not isinstance(told, Mapping)):
            return Outcome(told)
        is_alone = len(self.objectives) == 1
        is_usual = is_alone and self.objectives[0] not in results and "value" in results
        keys = ("value",) if is_usual else self.objectives
        for key in keys:
            if key not in results:
                advice = "" if is_alone else ": give NaN if it was not measured"
                raise Error(f"the results {list(results)} lack the objective, `{key}`{advice}")
        others = {name: value for name, value in results.items() if name not in keys}
        known = {
            name: others.pop(name)
            for name in list(others)
            if name in self.constraints or str(name).startswith(PREFIXES)
        }
        metrics = {name: value for name, value in others.items() if _is_number(value)}
        values = {name: results[key] for name, key in zip(self.objectives, keys, strict=True)}
        value = results[keys[0]]
        is_plain = is_alone and not isinstance(value, tuple | Outcome)
        return Outcome(value if is_plain else values, constraints=known, metrics=metrics)

    def _by_objective(self, outcome: Outcome) -> list[tuple[str, float]]:
        """The values, partials, slopes and noises, under the names that the command line uses."""
        is_failure = isinstance(outcome.value, float) and not math.isfinite(outcome.value)
        values = dict.fromkeys(self.objectives, math.nan) if is_failure else outcome.value
        parts = {name: self._part(name, own) for name, own in self._each("value", values).items()}
        for key in ("gradient", "slope", "noise"):
            for name, given in self._each(key, getattr(outcome, key)).items():
                if name not in parts:
                    raise Error(f"`{key}` has `{name}`, which is not among the values")
                parts[name] = replace(parts[name], **{key: given})
        named = []
        for name, part in parts.items():
            named += _named(
                "", {name: math.nan if np.ma.is_masked(part.value) else _value(part.value)}
            )
            named += _named(f"grad.{name}.", self._partials(part.gradient))
            own = _slope_and_noise(part)
            named += _named("trial.", {f"{key}.{name}": number for key, number in own.items()})
        return named

    def _each(self, key: str, given: object) -> Mapping[str, Any]:
        each = {} if given is None else by_label(given)
        if each is None:
            raise self._unnamed(f"`{key}`", given)
        return each

    def _unnamed(self, what: str, given: object) -> Error:
        example = ", ".join(f"{name!r}: ..." for name in self.objectives)
        return Error(f"give the {what} by objective, as {{{example}}}, not as {given!r}")

    def _part(self, name: str, told: Any) -> Outcome:
        """What was measured of one objective."""
        if isinstance(told, tuple) and len(told) == 2:
            if not self.has_derivatives:
                _refuse_standard_error(told)
            return Outcome(*told)
        part = told if isinstance(told, Outcome) else Outcome(told)
        for key in ("cost", "constraints", "metrics", "failed"):
            if getattr(part, key) is not None:
                raise Error(f"`{key}` concerns the whole trial, and cannot be given for `{name}`")
        return part

    def _partials(self, gradient: Any) -> Mapping[str, float] | None:
        named = by_label(gradient)
        if gradient is None or named is not None:
            return named
        entries = _unmasked(gradient).ravel().tolist()
        if len(entries) != len(self.partials):
            raise Error(
                f"the gradient has {len(entries)} entries, "
                f"but needs one for each of {list(self.partials)}"
            )
        return dict(zip(self.partials, entries, strict=True))


def _slope_and_noise(outcome: Outcome) -> dict[str, Any]:
    own = {"slope": outcome.slope, "noise": outcome.noise}
    return {name: value for name, value in own.items() if value is not None}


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
