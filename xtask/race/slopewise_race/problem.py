"""What an optimizer is given. Every objective is minimized."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Interval:
    """A real parameter."""

    low: float
    high: float


@dataclass(frozen=True)
class Levels:
    """A parameter with a few settings. A point's coordinate is the index of one."""

    settings: Sequence[Any]

    @property
    def ordered(self) -> bool:
        return not isinstance(self.settings[0], str)

    @property
    def low(self) -> float:
        return 0

    @property
    def high(self) -> float:
        return len(self.settings) - 1


Parameter: TypeAlias = Interval | Levels


def intervals(lows: ArrayLike, highs: ArrayLike) -> list[Parameter]:
    return [Interval(low, high) for low, high in np.column_stack([lows, highs]).tolist()]


@dataclass(frozen=True)
class Trial:
    """What an evaluation returned, noise included."""

    point: Array
    value: float
    gradient: Array | None = None
    further_values: tuple[float, ...] = ()
    """The values of the objectives after the first."""

    @property
    def values(self) -> list[float]:
        return [self.value, *self.further_values]


Score: TypeAlias = Callable[[Sequence[Trial], Array | None], float]
"""Scores a run's trials and the optimizer's answer, if it gave one. Lower is better."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """One seed's instance of a problem. It holds the noise's state, so it serves one run."""

    parameters: Sequence[Parameter]
    evaluate: Callable[[Array], Trial]
    score: Score
    noisy: bool = False
    gradients: bool = False
    batch: int = 1
    start: Array | None = None
    """The user's own guess."""
    pool: Array | None = None
    """The only points that can be evaluated, one to a row."""
    reference: Array | None = None
    """With several objectives, the worst value of each that is of any interest."""

    @property
    def dimension(self) -> int:
        return len(self.parameters)

    @property
    def names(self) -> list[str]:
        return [f"x{axis}" for axis in range(self.dimension)]

    @property
    def objectives(self) -> int:
        return 1 if self.reference is None else len(self.reference)

    @property
    def bounds(self) -> Array:
        """The low and the high end of each parameter, one to a row."""
        return np.array([[each.low, each.high] for each in self.parameters], dtype=float)

    @property
    def needs_answer(self) -> bool:
        """Whether the score is that of a recommendation, and not of the trials."""
        return self.noisy and self.pool is None and self.reference is None

    def from_unit_box(self, unit: ArrayLike) -> Array:
        low, high = self.bounds.T
        point: Array = np.clip(low + np.ravel(unit) * (high - low), low, high)
        return point


def noise_stream(seed: int) -> np.random.Generator:
    """A stream for noise, independent of the optimizer's and of the one that places the instance."""
    return np.random.default_rng([seed, 1])
