"""Baselines that need no library."""

import numpy as np

from ..oracle import Oracle
from ..problem import Array, Interval, Parameter
from .base import Optimizer


class Random(Optimizer):
    """Uniform points, or a pool's rows in a random order."""

    def search(self, oracle: Oracle) -> None:
        if self.problem.pool is not None:
            for row in np.random.default_rng(self.seed).permutation(self.problem.pool):
                oracle.evaluate(row)
            return
        while oracle.remaining:
            oracle.evaluate([self._draw(parameter) for parameter in self.problem.parameters])

    def _draw(self, parameter: Parameter) -> float:
        if isinstance(parameter, Interval):
            return self.random.uniform(parameter.low, parameter.high)
        return float(self.random.integers(len(parameter.settings)))


class Adam(Optimizer):
    """Adam within the box, with a falling step. It answers with the mean of its last points."""

    # The usual 0.9 and 0.999 would remember more steps than a budget has.
    MEAN_DECAY = 0.7
    SQUARE_DECAY = 0.9
    FIRST_STEP = 0.05
    """The first step, as a share of the box. It falls to zero in a straight line."""
    AVERAGED_SHARE = 0.2
    EPSILON = 1e-12

    def search(self, oracle: Oracle) -> None:
        unit = next(self.starts())
        mean = np.zeros_like(unit)
        square = np.zeros_like(unit)
        for step in range(1, oracle.budget + 1):
            gradient = np.asarray(oracle.evaluate(self.problem.from_unit_box(unit)).gradient)
            mean += (1 - self.MEAN_DECAY) * (gradient - mean)
            square += (1 - self.SQUARE_DECAY) * (gradient**2 - square)
            unbiased_mean = mean / (1 - self.MEAN_DECAY**step)
            unbiased_square = square / (1 - self.SQUARE_DECAY**step)
            direction = unbiased_mean / (np.sqrt(unbiased_square) + self.EPSILON)
            length = self.FIRST_STEP * oracle.remaining / oracle.budget
            unit = np.clip(unit - length * direction, 0, 1)
        averaged = max(1, round(self.AVERAGED_SHARE * oracle.budget))
        self.average: Array = np.mean([t.point for t in oracle.trials[-averaged:]], axis=0)

    def answer(self) -> Array:
        return self.average
