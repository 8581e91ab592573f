"""How a run is scored. Noise never enters a score, so a lucky trial gains nothing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .problem import Array, Trial

EXACT_FLOOR = 1e-8
"""Smaller regrets compare the optimizers' stopping tolerances, and nothing else."""

ESTIMATED_FLOOR = 1e-3
"""The least regret against a best value or hypervolume that is an estimate, or can be hit."""


@dataclass(frozen=True)
class LogRegret:
    """log10 of the answer's distance from the best known value, in units of `scale`.

    The answer is the best trial, unless values are noisy and the optimizer recommends a point.
    """

    best: float
    scale: float = 1.0
    floor: float = EXACT_FLOOR
    truth: Callable[[Array], float] | None = None
    """The objective's mean, if it is noisy."""

    @classmethod
    def between(
        cls, best: float, typical: float, truth: Callable[[Array], float] | None = None
    ) -> "LogRegret":
        """Scores 0 at the typical value, and -1 after nine tenths of the way to the best."""
        return cls(best, typical - best, EXACT_FLOOR if truth is None else ESTIMATED_FLOOR, truth)

    def __call__(self, trials: Sequence[Trial], answer: Array | None) -> float:
        lowest = min(trials, key=lambda trial: trial.value)
        if self.truth is None:
            reached = lowest.value
        else:
            reached = self.truth(lowest.point if answer is None else answer)
        return math.log10(max((reached - self.best) / self.scale, self.floor))


@dataclass(frozen=True)
class PoolRegret:
    """How far the best row tried is from the best of all, as a share of the rows' range."""

    means: Mapping[tuple[float, ...], float]

    def __call__(self, trials: Sequence[Trial], answer: Array | None) -> float:
        best = min(self.means.values())
        reached = min(self.means[tuple(trial.point)] for trial in trials)
        return (reached - best) / (max(self.means.values()) - best)


@dataclass(frozen=True)
class LogMissedVolume:
    """log10 of the share of the greatest hypervolume that the trials' true values miss."""

    truth: Callable[[Array], Array]
    hypervolume: Callable[[Array], float]
    greatest: float

    def __call__(self, trials: Sequence[Trial], answer: Array | None) -> float:
        covered = self.hypervolume(np.array([self.truth(trial.point) for trial in trials]))
        return math.log10(max(1 - covered / self.greatest, ESTIMATED_FLOOR))
