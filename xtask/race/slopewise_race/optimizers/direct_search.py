"""Optimizers for many parameters that take values alone. All work on the unit box."""

import numpy as np
from cma import CMAEvolutionStrategy
from pybads import BADS
from scipy.optimize import Bounds, minimize

from ..oracle import Oracle
from ..problem import Array
from .base import Optimizer


class Cobyqa(Optimizer):
    """SciPy's trust region on quadratic models, restarted whenever it converges."""

    FIRST_RADIUS = 0.2
    """The first trust radius. The default of 1 would put the first points on the box's faces."""

    def search(self, oracle: Oracle) -> None:
        for unit in self.starts():
            minimize(
                oracle.value_on_unit_box,
                unit,
                method="COBYQA",
                bounds=Bounds(np.zeros_like(unit), np.ones_like(unit)),
                options={"initial_tr_radius": self.FIRST_RADIUS},
            )


class Cma(Optimizer):
    """Hansen's CMA-ES. It answers with the mean of its distribution."""

    FIRST_SD = 0.25
    FIRST_SD_AT_A_GUESS = 0.1

    def search(self, oracle: Oracle) -> None:
        guess = self.problem.start
        # It would take a seed of 0 from the clock.
        options = {"seed": self.seed + 1, "bounds": [0, 1], "verbose": -9}
        sd = self.FIRST_SD if guess is None else self.FIRST_SD_AT_A_GUESS
        self.strategy = CMAEvolutionStrategy(next(self.starts()), sd, options)
        if guess is not None:
            oracle.evaluate(guess)
        while oracle.remaining:
            generation = self.strategy.ask()
            self.strategy.tell(generation, list(map(oracle.value_on_unit_box, generation)))

    def answer(self) -> Array:
        return self.problem.from_unit_box(self.strategy.result.xfavorite)


class Bads(Optimizer):
    """Bayesian adaptive direct search (Acerbi and Ma 2017)."""

    PLAUSIBLE_MARGIN = 0.05
    """The margin around the plausible box, which BADS wants strictly within the bounds."""

    found: Array | None = None
    """BADS's answer. None if it overruns the budget, as its first design does a small one."""

    def search(self, oracle: Oracle) -> None:
        ones = np.ones(self.problem.dimension)
        bads = BADS(
            oracle.value_on_unit_box,
            next(self.starts()),
            lower_bounds=0 * ones,
            upper_bounds=ones,
            plausible_lower_bounds=self.PLAUSIBLE_MARGIN * ones,
            plausible_upper_bounds=(1 - self.PLAUSIBLE_MARGIN) * ones,
            options={
                "random_seed": self.seed,
                "uncertainty_handling": self.problem.noisy,
                "max_fun_evals": oracle.budget,
                "display": "off",
            },
        )
        self.found = self.problem.from_unit_box(bads.optimize()["x"])

    def answer(self) -> Array | None:
        return self.found
