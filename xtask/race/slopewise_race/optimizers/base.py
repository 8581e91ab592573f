"""What all optimizers have in common. Each is told whether values are noisy, and never how much."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ..oracle import Oracle
from ..problem import Array, Problem, Trial


class Optimizer(ABC):
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.seed = seed
        self.random = np.random.default_rng([seed, 2])

    @abstractmethod
    def search(self, oracle: Oracle) -> None:
        """Evaluates until it returns, or until the oracle raises `BudgetSpent`."""

    def answer(self) -> Array | None:
        """The recommendation after a search on noisy values. Without one, the best trial counts."""
        return None

    def starts(self) -> Iterator[Array]:
        """Starts on the unit box: any guess, which is its centre, then points of its middle half."""
        if self.problem.start is not None:
            yield np.full(self.problem.dimension, 0.5)
        while True:
            yield self.random.uniform(0.25, 0.75, self.problem.dimension)


class AskTell(Optimizer):
    """An optimizer that can be given earlier trials, so that a single suggestion can be timed."""

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        self.trials: list[Trial] = []

    @abstractmethod
    def ask(self, count: int) -> Array:
        """Up to `count` points, one to a row."""

    def tell(self, trial: Trial) -> None:
        """Takes the oldest point that is pending, or if there is none, any point."""
        self.trials.append(trial)

    def search(self, oracle: Oracle) -> None:
        if self.problem.start is not None:
            self.tell(oracle.evaluate(self.problem.start))
        while oracle.remaining:
            count = min(self.problem.batch, oracle.remaining)
            points = self.ask(count)
            if not 1 <= len(points) <= count:
                raise ValueError(f"{len(points)} points were suggested for a batch of {count}")
            for point in points:
                self.tell(oracle.evaluate(point))

    @property
    def points(self) -> Array:
        return np.array([trial.point for trial in self.trials])

    @property
    def values(self) -> Array:
        """A row for each trial, and a column for each objective."""
        return np.array([trial.values for trial in self.trials])

    @property
    def step_seed(self) -> int:
        """A seed that differs between the steps of a run, and between runs of under 10,000 trials."""
        return 10_000 * self.seed + len(self.trials)

    @property
    def in_design(self) -> bool:
        """Whether the first 2d + 2 points are still due, for a library that leaves them to its user."""
        return len(self.trials) < 2 * self.problem.dimension + 2

    def design(self, count: int) -> Array:
        """Carries on a scrambled Sobol sequence."""
        from scipy.stats.qmc import Sobol

        sequence = Sobol(self.problem.dimension, seed=self.seed).random(len(self.trials) + count)
        return np.array([self.problem.from_unit_box(unit) for unit in sequence[-count:]])
