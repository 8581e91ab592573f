"""A study's fitted Gaussian process."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._types import Array, Brief, Recommendation, brief, by_label, read_fields, rows_of

Points: TypeAlias = Mapping[str, Any] | Iterable[Mapping[str, Any]] | Iterable[Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Brief):
    """What the model expects of a measured constraint at each point."""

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


class Model:
    """A study's model, fitted once to the trials that it had then. Get one from `Study.model`.

    Points are a mapping from names to settings, a list of those, a Series or a DataFrame, or an
    array with a row for each point and a column for each variable.
    """

    kernel: str
    warp: str
    noise: float
    jitter: float
    rows: int
    notes: list[str]

    def __init__(self) -> None:
        raise TypeError("a Model comes from Study.model()")

    def _wrap(
        self, native: _native.Model, variables: list[str], constraints: list[str], parameters: int
    ) -> Model:
        self._native, self._variables = native, variables
        self._constraints, self._parameters = constraints, parameters
        self.kernel, self.warp, self.noise, self.jitter, self.rows, self.notes = native.summary()
        return self

    def __repr__(self) -> str:
        return (
            f"<Model of {self.rows} rows: kernel {self.kernel}, warp {self.warp}, "
            f"noise {brief(self.noise)}>"
        )

    def predict(self, points: Points) -> Prediction:
        """The objective at settings of the parameters."""
        rows = self._native.predict(_mappings(points, self._variables[: self._parameters]))
        mean, sd, feasibility = np.array([row[:3] for row in rows], dtype=float).reshape(-1, 3).T
        measured = np.array([row[3] for row in rows], dtype=float).reshape(
            len(rows), len(self._constraints), 2
        )
        constraints = {
            name: Estimate(mean=measured[:, i, 0], sd=measured[:, i, 1])
            for i, name in enumerate(self._constraints)
        }
        return Prediction(mean=mean, sd=sd, feasibility=feasibility, constraints=constraints)

    def acquisition(self, points: Points, method: str = "auto") -> Array:
        """What a trial at each point is worth, by "ei", "noisy-ei", "pi", "lcb", "kg" or "kgcp"."""
        return np.array(
            self._native.acquisition(_mappings(points, self._variables), method), dtype=float
        )

    def recommend(self, basis: str = "auto") -> Recommendation:
        """The best trial ("evaluated"), the model's optimum ("model"), or whichever suits."""
        return Recommendation(**read_fields(self._native.recommend(basis)))

    def leave_one_out(self) -> list[HeldOut]:
        """For each trial with a value, what the others predict for it."""
        return [
            HeldOut(trial=trial, mean=mean, sd=sd)
            for trial, mean, sd in self._native.leave_one_out()
        ]

    def expected_gain(self) -> float:
        """The improvement that is expected of the best possible next trial."""
        return self._native.expected_gain()


def _mappings(points: Points, names: list[str]) -> list[Mapping[str, Any]]:
    point = by_label(points)
    rows = rows_of(points) if point is None else [point]
    # A table, such as that of the trials, may have other columns too.
    if hasattr(points, "columns") and set(names) <= set(points.columns):
        return [{name: row[name] for name in names} for row in rows]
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
