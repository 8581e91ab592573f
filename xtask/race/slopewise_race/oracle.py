"""The only way from an optimizer to the objective."""

import time

import numpy as np
from numpy.typing import ArrayLike

from .problem import Problem, Trial


class BudgetSpent(Exception):
    """Ends an optimizer that keeps no count of its own."""


class Oracle:
    """Evaluates up to a budget, and keeps the trials and the processor time that they took."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.budget = budget
        self.trials: list[Trial] = []
        self.seconds = 0.0

    @property
    def remaining(self) -> int:
        return self.budget - len(self.trials)

    def evaluate(self, point: ArrayLike) -> Trial:
        low, high = self.problem.bounds.T
        if not np.all((low <= point) & (point <= high)):
            raise ValueError(f"{point!r} is outside the bounds")
        return self.evaluate_anywhere(point)

    def evaluate_anywhere(self, point: ArrayLike) -> Trial:
        """Evaluates a point that may lie outside the box, for an optimizer that takes no bounds."""
        if self.remaining == 0:
            raise BudgetSpent
        before = time.process_time()
        trial = self.problem.evaluate(np.array(point, dtype=float))
        self.seconds += time.process_time() - before
        if not np.isfinite(trial.values).all():
            raise ValueError(f"the objective is {trial.values} at {point!r}")
        self.trials.append(trial)
        return trial

    def value_on_unit_box(self, unit: ArrayLike) -> float:
        return self.evaluate(self.problem.from_unit_box(unit)).value
