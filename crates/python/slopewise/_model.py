"""A study's fitted Gaussian process."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._types import (
    Array,
    Brief,
    Front,
    Recommendation,
    brief,
    by_label,
    read_recommendation,
    rows_of,
    warn,
)

Points: TypeAlias = Mapping[str, Any] | Iterable[Mapping[str, Any]] | Iterable[Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Brief):
    """What the model expects of an objective or a measured constraint at each point."""

    mean: Array
    sd: Array


@dataclass(frozen=True, kw_only=True, repr=False)
class HeldOut(Brief):
    """What the other trials predict for one. `sd` includes the noise."""

    trial: int
    mean: float
    sd: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Prediction(Brief):
    """What the model expects at each point: without noise, on average, at full fidelity."""

    mean: Array
    sd: Array
    feasibility: Array
    constraints: dict[str, Estimate]
    objectives: dict[str, Estimate] = field(default_factory=dict)
    """Each objective, if there are several. `mean` and `sd` are then the first one's."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary(Brief):
    """Which model the evidence chose for an objective or a constraint."""

    kernel: str
    warp: str
    """The name of the map that its values went through."""
    noise: float
    """The standard deviation of the noise on a value."""
    jitter: float
    rows: int
    """The number of values and derivatives in the model."""


class Model:
    """A study's model, fitted once to the trials that it had then. Get one from `Study.model`.

    Points are a mapping from names to settings, a list of those, a Series or a DataFrame, or an
    array with a row for each point and a column for each variable. With several objectives, the
    attributes describe the first one's process; `summary` gives any other's.
    """

    kernel: str
    warp: str
    noise: float
    jitter: float
    rows: int
    notes: list[str]

    def __init__(self) -> None:
        raise TypeError("a Model comes from Study.model()")

    def _wrap(self, native: _native.Model, outline: _native.Outline) -> Model:
        self._native = native
        self._outline = outline
        first = outline.objectives[0]
        self.kernel, self.warp, self.noise, self.jitter, self.rows = native.summary(first)
        self.notes = native.notes()
        return self

    def __repr__(self) -> str:
        return (
            f"<Model of {self.rows} rows: kernel {self.kernel}, warp {self.warp}, "
            f"noise {brief(self.noise)}>"
        )

    def predict(self, points: Points) -> Prediction:
        """The objective at settings of the parameters.

        A condition or fidelity that a point names is passed over, with a warning. For one value of
        it, use `Study.model(fix=...)`.
        """
        outline = self._outline
        parameters = outline.variables[: outline.parameters]
        conditions = outline.variables[outline.parameters :]
        rows, notes = self._native.predict(_mappings(points, parameters, conditions))
        warn(sorted(notes))
        objectives = _estimates([row[0] for row in rows], outline.objectives)
        first = objectives[outline.objectives[0]]
        return Prediction(
            mean=first.mean,
            sd=first.sd,
            feasibility=np.array([row[1] for row in rows], dtype=float),
            constraints=_estimates([row[2] for row in rows], outline.constraints),
            objectives=objectives if len(objectives) > 1 else {},
        )

    def acquisition(self, points: Points, method: str = "auto") -> Array:
        """Each point's acquisition value, by "ei", "noisy-ei", "pi", "lcb", "kg" or "kgcp"."""
        return np.array(
            self._native.acquisition(_mappings(points, self._outline.variables), method),
            dtype=float,
        )

    def recommend(self, basis: str = "auto") -> Recommendation:
        """The best trial ("evaluated"), the model's optimum ("model"), or whichever suits."""
        return read_recommendation(self._native.recommend(basis))

    def front(self) -> Front:
        """The best trade-offs between the objectives: trials if values are exact, else by the model."""
        trade_offs, thresholds, hypervolume, notes = self._native.front()
        return Front(
            trade_offs=[read_recommendation(text) for text in trade_offs],
            thresholds=dict(zip(self._outline.objectives, thresholds, strict=True)),
            hypervolume=hypervolume,
            notes=notes,
        )

    def leave_one_out(self, objective: str | None = None) -> list[HeldOut]:
        """For each trial with a value, what the others predict for it, at its own conditions.

        `objective` may also name a constraint. By default it is the first objective.
        """
        name = self._outline.objectives[0] if objective is None else objective
        return [
            HeldOut(trial=trial, mean=mean, sd=sd)
            for trial, mean, sd in self._native.leave_one_out(name)
        ]

    def summary(self, name: str | None = None) -> Summary:
        """The model of the objective or the constraint with this name; by default of the first objective."""
        outcome = self._outline.objectives[0] if name is None else name
        kernel, warp, noise, jitter, rows = self._native.summary(outcome)
        return Summary(kernel=kernel, warp=warp, noise=noise, jitter=jitter, rows=rows)

    def expected_gain(self) -> float:
        """The improvement that is expected of the best possible next trial, and of that alone."""
        return self._native.expected_gain()

    def remaining_gain(self) -> float:
        """The improvement that is expected of any number of further trials.

        It is how much better than the recommendation the model expects the true optimum to be; with
        several objectives, in hypervolume. With many parameters it is too low.
        """
        return self._native.remaining_gain()


def _estimates(rows: list[list[tuple[float, float]]], names: list[str]) -> dict[str, Estimate]:
    table = np.array(rows, dtype=float).reshape(len(rows), len(names), 2)
    return {name: Estimate(mean=table[:, i, 0], sd=table[:, i, 1]) for i, name in enumerate(names)}


def _mappings(
    points: Points, names: list[str], optional: Iterable[str] = ()
) -> list[Mapping[str, Any]]:
    """The points by name. Of a table's further columns, only the `optional` ones are kept."""
    point = by_label(points)
    rows = rows_of(points) if point is None else [point]
    # A table, such as that of the trials, may have other columns too.
    if hasattr(points, "columns") and set(names) <= set(points.columns):
        kept = [*names, *(name for name in optional if name in points.columns)]
        return [{name: row[name] for name in kept} for row in rows]
    if all(isinstance(row, Mapping) for row in rows):
        return rows
    table = np.array(rows, dtype=object)
    if table.ndim == 1:
        table = table[:, None] if len(names) == 1 else table[None, :]
    if table.shape[1:] != (len(names),):
        raise _native.Error(
            f"points need a column for each of {names}, but have the shape {table.shape}"
        )
    return [dict(zip(names, row, strict=True)) for row in table]
