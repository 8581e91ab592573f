"""A study's fitted Gaussian process."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._types import Array, Recommendation

Points: TypeAlias = Mapping[str, Any] | Iterable[Mapping[str, Any]] | Iterable[Any]


@dataclass(frozen=True)
class Prediction:
    """What the model expects at each point: without noise, on average, at full fidelity."""

    mean: Array
    sd: Array
    feasibility: Array
    constraints: dict[str, tuple[Array, Array]]
    """The mean and the standard deviation of each."""


class Model:
    """A study's model, fitted once to the trials that it had then. Get one from `Study.model`.

    Points are a mapping from names to settings, a list of those, or an array with a row for each
    point and a column for each variable.
    """

    def __init__(
        self, native: _native.Model, variables: list[str], constraints: list[str], parameters: int
    ) -> None:
        self._native, self._variables = native, variables
        self._constraints, self._parameters = constraints, parameters
        self.kernel, self.warp, self.noise, self.jitter, self.rows, self.notes = native.summary()

    def predict(self, points: Points) -> Prediction:
        """The objective at settings of the parameters."""
        rows = self._native.predict(_mappings(points, self._variables[: self._parameters]))
        mean, sd, feasibility = np.array([row[:3] for row in rows], dtype=float).reshape(-1, 3).T
        measured = np.array([row[3] for row in rows], dtype=float).reshape(
            len(rows), len(self._constraints), 2
        )
        constraints = {
            name: (measured[:, i, 0], measured[:, i, 1]) for i, name in enumerate(self._constraints)
        }
        return Prediction(mean, sd, feasibility, constraints)

    def acquisition(self, points: Points, method: str = "auto") -> Array:
        """What a trial at each point is worth, by "ei", "noisy-ei", "pi", "lcb", "kg" or "kgcp"."""
        return np.array(
            self._native.acquisition(method, _mappings(points, self._variables)), dtype=float
        )

    def recommend(self, basis: str = "auto") -> Recommendation:
        """The best trial ("evaluated"), the model's optimum ("model"), or whichever suits."""
        return Recommendation(**json.loads(self._native.recommend(basis)))

    def leave_one_out(self) -> dict[int, tuple[float, float]]:
        """For each trial, the mean and the standard deviation that the others predict for it."""
        return {trial: (mean, sd) for trial, mean, sd in self._native.leave_one_out()}

    def expected_gain(self) -> float:
        """The improvement that is expected of the best possible next trial."""
        return self._native.expected_gain()


def _mappings(points: Points, names: list[str]) -> list[Mapping[str, Any]]:
    rows: list[Any] = [points] if isinstance(points, Mapping) else list(points)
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
