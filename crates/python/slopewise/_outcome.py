"""From whatever an objective returns to what the native study takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ._native import Error, is_dotted_result
from ._numbers import is_number, only_number, to_float, to_floats
from ._types import Outcome, Told, by_label


class Measurement(NamedTuple):
    """What was measured of one objective."""

    value: float
    gradient: list[float] | None
    """Partial derivatives without names, which the study matches with its variables."""
    partials: dict[str, float]
    slope: float | None
    noise: float | None


class NativeTold(NamedTuple):
    """A result, as the native study takes it."""

    failure: str | None
    objectives: list[tuple[str | None, Measurement]]
    """Each objective's measurement with its name, which a study's only one need not have."""
    by_name: dict[str, float]
    """The constraints, and any numbers that the user gave under the command line's names."""
    constraint_noise: dict[str, float]
    """The standard errors that were given for constraints."""
    cost: float | None
    metrics: dict[str, float]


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
        is_named = len(self.objectives) > 1 or isinstance(outcome.value, Mapping)
        outcome, constraint_noise = self._split_noise(outcome, is_named)
        return NativeTold(
            by_name=_named(outcome.constraints),
            constraint_noise=constraint_noise,
            cost=_optional(outcome.cost),
            metrics=_named(outcome.metrics),
            failure=_failure(outcome.failed),
            objectives=self._by_objective(outcome) if is_named else [(None, _measured(outcome))],
        )

    def read_or_fail(self, told: Told) -> NativeTold:
        """Reads a result. One that cannot be read makes a failure, whose message holds it."""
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
            if name in self.constraints or is_dotted_result(in_words(name))
        }
        metrics = {name: value for name, value in others.items() if is_number(value)}
        values = {name: results[key] for name, key in zip(self.objectives, keys, strict=True)}
        value = results[keys[0]]
        is_plain = is_alone and not isinstance(value, tuple | Outcome)
        return Outcome(value if is_plain else values, constraints=known, metrics=metrics)

    def _split_noise(self, outcome: Outcome, is_named: bool) -> tuple[Outcome, dict[str, float]]:
        """The outcome with the noise of its objectives alone, and the noise of its constraints."""
        given = by_label(outcome.noise)
        if given is None:
            return outcome, {}
        of_constraints = _named(
            {name: sd for name, sd in given.items() if name in self.constraints}
        )
        others = {name: sd for name, sd in given.items() if name not in self.constraints}
        if is_named:
            return replace(outcome, noise=others), of_constraints
        objective = self.objectives[0]
        noise = others.pop(objective if objective in others else "value", None)
        for name in others:
            known = [objective, *self.constraints]
            raise Error(f"`noise` has `{name}`, which is none of {known}")
        return replace(outcome, noise=noise), of_constraints

    def _by_objective(self, outcome: Outcome) -> list[tuple[str | None, Measurement]]:
        values = outcome.value
        if _is_no_value(values):
            values = dict.fromkeys(self.objectives, math.nan)
        parts = {name: self._part(name, told) for name, told in self._each("value", values).items()}
        for key in ("gradient", "slope", "noise"):
            for name, given in self._each(key, getattr(outcome, key)).items():
                if name not in parts:
                    raise Error(f"`{key}` has `{name}`, which is not among the values")
                parts[name] = replace(parts[name], **{key: given})
        return [(_name(name), self._among_several(part)) for name, part in parts.items()]

    def _among_several(self, part: Outcome) -> Measurement:
        """Reads one of several objectives. Masked is not measured; a failure keeps a gradient."""
        measured = _measured(replace(part, value=math.nan) if np.ma.is_masked(part.value) else part)
        if measured.gradient is None or len(measured.gradient) != len(self.partials):
            return measured
        partials = dict(zip(self.partials, measured.gradient, strict=True))
        return measured._replace(gradient=None, partials=partials)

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


def _measured(outcome: Outcome) -> Measurement:
    partials = by_label(outcome.gradient)
    is_listed = outcome.gradient is not None and partials is None
    return Measurement(
        value=_value(outcome.value),
        gradient=to_floats(outcome.gradient).ravel().tolist() if is_listed else None,
        partials=_named(partials),
        slope=_optional(outcome.slope),
        noise=_optional(outcome.noise),
    )


def _is_no_value(value: object) -> bool:
    """Whether a result is NaN or infinite, which says of all objectives that the trial failed."""
    number = only_number(value) if is_number(value) else None
    return number is not None and not math.isfinite(number)


def _refuse_standard_error(told: object) -> None:
    if isinstance(told, tuple) and len(told) == 2 and is_number(told[1]):
        raise Error(
            "a pair is a value and its gradient, but the study has no gradient: for a mean and its "
            "standard error, give Outcome(mean, noise=error); for a derivative, set gradient=True"
        )


def _value(value: Any) -> float:
    _refuse_standard_error(value)
    number = only_number(value)
    if number is None:
        raise TypeError(f"the objective's value must be one number, but is {value!r}")
    return number


def _optional(number: object) -> float | None:
    return None if number is None else to_float(number)


def _failure(failed: object) -> str | None:
    if isinstance(failed, BaseException):
        return f"{type(failed).__name__}: {in_words(failed)}"
    if not isinstance(failed, str | None):
        raise TypeError(f"`failed` must be text or an exception, but is {failed!r}")
    return None if failed is None else in_words(failed)


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a result's name must be text, but is {name!r}")
    return in_words(name)


def _named(numbers: Mapping[str, float] | None) -> dict[str, float]:
    entries = () if numbers is None else numbers.items()
    return {_name(name): to_float(number) for name, number in entries}
