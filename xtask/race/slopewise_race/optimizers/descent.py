"""Local optimizers that take exact gradients."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.optimize import GPMin
from scipy.optimize import minimize

from ..oracle import Oracle
from ..problem import Array
from .base import Optimizer


class Lbfgsb(Optimizer):
    """SciPy's L-BFGS-B at its defaults, from one uniform point after another."""

    def options(self) -> dict[str, float]:
        return {}

    def starts(self) -> Iterator[Array]:
        random = np.random.default_rng(self.seed)
        while True:
            yield random.random(self.problem.dimension)

    def search(self, oracle: Oracle) -> None:
        def value_and_gradient(point: Array) -> tuple[float, Array | None]:
            trial = oracle.evaluate(point)
            return trial.value, trial.gradient

        for unit in self.starts():
            minimize(
                value_and_gradient,
                self.problem.from_unit_box(unit),
                method="L-BFGS-B",
                jac=True,
                bounds=self.problem.bounds,
                options=self.options(),
            )


class TightLbfgsb(Lbfgsb):
    """L-BFGS-B for many parameters, where one descent needs the whole budget and must not stop."""

    starts = Optimizer.starts

    def options(self) -> dict[str, float]:
        return {"ftol": 1e-14, "gtol": 1e-9}


class _OracleCalculator(Calculator):  # type: ignore[misc]
    implemented_properties = ("energy", "free_energy", "forces")

    def __init__(self, oracle: Oracle) -> None:
        super().__init__()
        self.oracle = oracle

    def calculate(self, atoms: Any, properties: Any, changes: Any) -> None:
        super().calculate(atoms, properties, changes)
        trial = self.oracle.evaluate_anywhere(atoms.positions.ravel())
        forces = -np.asarray(trial.gradient).reshape(-1, 3)
        self.results.update(energy=trial.value, free_energy=trial.value, forces=forces)


class GpMin(Optimizer):
    """ASE's Gaussian process optimizer (Garijo del Río et al. 2019), for clusters of gold."""

    FORCE_TOLERANCE = 1e-9
    """The force in eV/Å at which a descent ends: too small to do so before the budget does."""

    def search(self, oracle: Oracle) -> None:
        positions = np.asarray(self.problem.start).reshape(-1, 3)
        cluster = Atoms(["Au"] * len(positions), positions)
        cluster.calc = _OracleCalculator(oracle)
        # That is how it gives up when its model finds no descent. Its trials so far still count.
        with suppress(RuntimeError):
            GPMin(cluster, logfile=None).run(fmax=self.FORCE_TOLERANCE)
