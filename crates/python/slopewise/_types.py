"""Trials, outcomes and recommendations."""

from __future__ import annotations

import inspect
import json
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array: TypeAlias = NDArray[np.float64]
Params: TypeAlias = dict[str, Any]
Gradient: TypeAlias = ArrayLike | Mapping[str, float]


class Note(UserWarning):
    """Something that you should know about the data, such as gradients that contradict them."""


def warn(notes: Iterable[str]) -> None:
    """Warns in the name of the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(printable(note), Note, stacklevel=level)


def printable(text: str) -> str:
    """The text with whatever a terminal would obey spelled out, and any lone surrogate too."""
    return _native.printable(text.encode(errors="backslashreplace").decode())


def brief(thing: object) -> str:
    """A `repr` with six significant digits."""
    if isinstance(thing, float):
        return repr(float(f"{thing:.6g}"))
    if isinstance(thing, dict):
        return "{" + ", ".join(f"{key!r}: {brief(value)}" for key, value in thing.items()) + "}"
    if isinstance(thing, np.ndarray):
        return f"array({np.array2string(thing, precision=6, separator=', ', threshold=20)})"
    return repr(thing)


class Brief:
    """For a dataclass: a `repr` with few digits, and without the fields that are empty."""

    def __repr__(self) -> str:
        names = [entry.name for entry in fields(self) if entry.repr]  # type: ignore[arg-type]
        values = {name: getattr(self, name, None) for name in names}
        shown = [
            f"{name}={brief(value)}"
            for name, value in values.items()
            if value is not None and not (isinstance(value, dict | list) and not value)
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


def by_label(thing: Any) -> Mapping[str, Any] | None:
    """A mapping, or a pandas Series or a NumPy record whose labels are names; else None."""
    if isinstance(thing, Mapping):
        return thing
    if getattr(thing, "ndim", None) == 0 and getattr(getattr(thing, "dtype", None), "names", None):
        return {name: thing[name] for name in thing.dtype.names}
    is_series = getattr(thing, "ndim", None) == 1 and hasattr(thing, "items")
    if is_series and all(isinstance(label, str) for label, _ in thing.items()):
        return dict(thing.items())
    return None


def rows_of(table: Any) -> list[Any]:
    """The rows of a DataFrame, by name if its columns have names; or of anything else."""
    if not hasattr(table, "columns"):
        return [row if (named := by_label(row)) is None else named for row in table]
    # Column by column, since a row of mixed types would turn whole numbers into reals.
    rows = list(zip(*(table[column] for column in table.columns), strict=True))
    if all(isinstance(column, str) for column in table.columns):
        return [dict(zip(table.columns, row, strict=True)) for row in rows]
    return rows


def _with_tuples(setting: Any) -> Any:
    return tuple(map(_with_tuples, setting)) if isinstance(setting, list) else setting


def read_fields(text: str) -> dict[str, Any]:
    """The fields of a trial or a recommendation in JSON, which has lists for tuples."""
    entries: dict[str, Any] = json.loads(text)
    entries["params"] = {name: _with_tuples(value) for name, value in entries["params"].items()}
    return entries


@dataclass(frozen=True, kw_only=True, repr=False)
class Trial(Brief):
    """One evaluation. `state` is "pending", "done", "failed" or "cancelled"."""

    id: int
    params: Params
    state: str
    value: float | None
    """The objective's value. None if there are several, which stand by name in `results`."""
    direction: dict[str, float] | None = None
    """The direction along which to measure a slope, if the study asks for one."""
    results: dict[str, float] = field(default_factory=dict)
    """The numbers that were told beside the value, by the names that the command line uses."""
    message: str | None = None
    """Why the evaluation failed, if it did."""
    origin: str | None = field(default=None, compare=False)
    """The name of the policy's step that made the trial, such as "descent".

    None if the trial was added, or stored by an older release. The names are for people, and a
    later release may change them, so they are no part of a trial's equality.
    """

    @property
    def metrics(self) -> dict[str, float]:
        """The results that are only kept, without `metric.` before their names."""
        return {
            metric: value
            for name, value in self.results.items()
            if (metric := _native.metric_in(name)) is not None
        }


def read_trial(text: str) -> Trial:
    entries = read_fields(text)
    return Trial(id=entries.pop("trial"), **entries)


@dataclass(frozen=True)
class Outcome:
    """What an evaluation returned. A value that is NaN or infinite makes a failed trial.

    With several objectives, `value`, `gradient`, `slope` and `noise` each map their names to what
    one objective would have. NaN is then an objective that was not measured.
    """

    value: float | Mapping[str, float] = math.nan
    gradient: Gradient | Mapping[str, Gradient] | None = None
    """Partials by name, or an entry for each of `Study.partial_names`; NaN if not observed."""
    _: KW_ONLY
    slope: float | Mapping[str, float] | None = None
    """The slope along the trial's direction."""
    noise: float | Mapping[str, float] | None = None
    """The standard deviation of this value's noise; or that of objectives and constraints by name."""
    cost: float | None = None
    constraints: Mapping[str, float] | None = None
    metrics: Mapping[str, float] | None = None
    """Any other numbers, which are kept with the trial and not modelled."""
    failed: str | BaseException | None = None
    """Why the evaluation failed, if it did."""

    def __repr__(self) -> str:
        """Shows every digit, since it is all that a message keeps of a result that was refused."""
        given = [entry.name for entry in fields(self) if getattr(self, entry.name) is not None]
        return f"Outcome({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"


Measured: TypeAlias = float | tuple[float, ArrayLike] | Outcome
Told: TypeAlias = Measured | Mapping[str, Measured]


@dataclass(frozen=True, kw_only=True, repr=False)
class Expectation(Brief):
    """What to expect of one of several objectives."""

    mean: float
    sd: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Recommendation(Brief):
    """The best settings so far, and the mean and standard deviation of the objective there."""

    params: Params
    objectives: dict[str, Expectation] = field(default_factory=dict)
    """Each objective, if there are several. `mean` and `sd` are then the first one's."""
    mean: float
    sd: float
    trial: int | None
    """The number of the trial that evaluated these settings, if one did."""
    feasible: bool
    """False while nothing is known to meet the constraints."""
    feasibility: float
    """The probability that the constraints hold and the evaluation does not fail."""
    notes: list[str] = field(default_factory=list)
    """What you should know about the data and this answer."""


def read_recommendation(text: str) -> Recommendation:
    entries = read_fields(text)
    objectives = {
        name: Expectation(**estimate) for name, estimate in entries.pop("objectives", {}).items()
    }
    return Recommendation(objectives=objectives, **entries)


@dataclass(frozen=True, kw_only=True, repr=False)
class Front(Brief, Sequence[Recommendation]):
    """The best trade-offs, by the first objective, best first. It is a sequence of them."""

    trade_offs: list[Recommendation]
    thresholds: dict[str, float]
    """Each objective's worst value of any interest, given or inferred."""
    hypervolume: float
    """The volume between the feasible trade-offs and the thresholds, in the objectives' units."""
    notes: list[str] = field(default_factory=list)
    """What you should know about the data and this answer."""

    def __len__(self) -> int:
        return len(self.trade_offs)

    @overload
    def __getitem__(self, index: int) -> Recommendation: ...
    @overload
    def __getitem__(self, index: slice) -> list[Recommendation]: ...
    def __getitem__(self, index: int | slice) -> Recommendation | list[Recommendation]:
        return self.trade_offs[index]


@dataclass(frozen=True, kw_only=True, repr=False)
class Finished(Brief):
    """The end of a loop: the recommendation, and why it stopped."""

    best: Recommendation
    stop: str
    """One of "evaluations", "cost", "target", "time", "gain", "exhausted" and "callback"."""
    message: str
    """Why the loop stopped, as a sentence for people."""

    @property
    def notes(self) -> list[str]:
        """The recommendation's notes."""
        return self.best.notes
