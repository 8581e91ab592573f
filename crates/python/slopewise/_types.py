"""Trials, outcomes and recommendations."""

from __future__ import annotations

import inspect
import json
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Params: TypeAlias = dict[str, Any]


class Note(UserWarning):
    """Something that you should know about the data, such as gradients that contradict them."""


def warn(notes: Iterable[str]) -> None:
    """Warns in the name of the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, Note, stacklevel=level)


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One evaluation. `state` is "pending", "done", "failed" or "cancelled"."""

    id: int
    params: Params
    state: str
    value: float | None
    direction: dict[str, float] | None = None
    """The direction along which to measure a slope, if the study asks for one."""
    results: dict[str, float] = field(default_factory=dict)
    """What else was told, by the names that the command line uses."""
    message: str | None = None
    """Why it failed."""


def read_trial(text: str) -> Trial:
    fields = json.loads(text)
    return Trial(id=fields.pop("trial"), **fields)


@dataclass(frozen=True)
class Outcome:
    """What an evaluation returned. A value that is NaN or infinite makes a failed trial."""

    value: float = math.nan
    gradient: ArrayLike | Mapping[str, float] | None = None
    """By name, or an entry for each of `Study.partial_names`; NaN where one was not observed."""
    _: KW_ONLY
    slope: float | None = None
    """Along the trial's direction."""
    noise: float | None = None
    """The standard deviation of this value's noise."""
    cost: float | None = None
    constraints: Mapping[str, float] | None = None
    failed: str | BaseException | None = None
    """Why the evaluation failed, if it did."""


Told: TypeAlias = float | tuple[float, ArrayLike] | Outcome
NativeTold: TypeAlias = tuple[float, str | None, list[float] | None, list[tuple[str, float]]]


def in_words(thing: object, write: Callable[[object], str] = str) -> str:
    """Text that UTF-8 can hold, even with a surrogate in it or a `__str__` that raises."""
    try:
        return write(thing).encode(errors="backslashreplace").decode()
    except Exception:  # noqa: BLE001 - the fault is in the object's own code
        return f"<unprintable {type(thing).__name__}>"


def _failure(failed: object) -> str | None:
    if isinstance(failed, BaseException):
        return f"{type(failed).__name__}: {in_words(failed)}"
    if not isinstance(failed, str | None):
        raise TypeError(f"`failed` must be text or an exception, but is {failed!r}")
    return None if failed is None else in_words(failed)


def _named(prefix: str, values: Mapping[str, float]) -> list[tuple[str, float]]:
    for name in values:
        if not isinstance(name, str):
            raise TypeError(f"a result's name must be text, but is {name!r}")
    return [(prefix + in_words(name), float(value)) for name, value in values.items()]


def for_native(told: Told) -> NativeTold:
    if not isinstance(told, Outcome):
        told = Outcome(*told) if isinstance(told, tuple) and len(told) == 2 else Outcome(told)
    own = {"trial.slope": told.slope, "trial.noise": told.noise, "trial.cost": told.cost}
    named = [(name, float(value)) for name, value in own.items() if value is not None]
    named += _named("", told.constraints or {})
    gradient = None
    if isinstance(told.gradient, Mapping):
        named += _named("grad.", told.gradient)
    elif told.gradient is not None:
        gradient = np.asarray(told.gradient, dtype=float).ravel().tolist()
    value = np.asarray(told.value)
    if value.size != 1 or value.dtype.kind not in "biuf":
        raise TypeError(f"the objective's value must be one number, but is {told.value!r}")
    return float(value.item()), _failure(told.failed), gradient, named


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """The best settings so far, and the mean and standard deviation of the objective there."""

    params: Params
    mean: float
    sd: float
    trial: int | None
    """The trial that evaluated them, if one did."""
    feasible: bool
    """False while nothing is known to meet the constraints."""
    feasibility: float
    """The probability that the constraints hold and the evaluation does not fail."""


@dataclass(frozen=True, kw_only=True)
class Finished:
    """The end of a loop: the recommendation, and why it stopped."""

    best: Recommendation
    stop: str
    """One of "evaluations", "cost", "target", "time", "gain" and "exhausted"."""
    message: str
    """The same in words."""
