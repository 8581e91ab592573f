"""The test functions of the d-KG and q-KG papers (Wu et al. 2017; Wu and Frazier 2016)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..problem import Array, Problem, Trial, intervals, noise_stream
from ..scores import LogRegret
from .data import AIRLINE

Formula: TypeAlias = Callable[[NDArray[Any]], Any]
"""An analytic function that is defined for complex points, which is how it is differentiated."""

NOISE_SD = 0.5
"""The noise on the value and on each partial, as in the papers."""
NOISY_BATCH = 4

COMPLEX_STEP = 1e-30
"""Nothing cancels in Im f(x + ih) / h, so h can be too small to leave any error."""


@dataclass(frozen=True)
class Function:
    formula: Formula
    box: Sequence[tuple[float, float]]
    minimum: float
    drift: float
    """The share of its width by which a seed may move the box, so that its centre is no hint."""

    def value(self, point: Array) -> float:
        return float(self.formula(point))

    def gradient(self, point: Array) -> Array:
        stepped = point + 1j * COMPLEX_STEP * np.eye(len(point))
        return np.array([np.imag(self.formula(row)) / COMPLEX_STEP for row in stepped])

    def problem(self, seed: int, *, noisy: bool = False, gradients: bool = False) -> Problem:
        low, high = np.transpose(self.box)
        shift = (high - low) * np.random.default_rng(seed).uniform(
            -self.drift, self.drift, len(low)
        )
        noise = noise_stream(seed)
        sd = NOISE_SD if noisy else 0.0

        def evaluate(point: Array) -> Trial:
            gradient = noise.normal(self.gradient(point), sd) if gradients else None
            return Trial(point, noise.normal(self.value(point), sd), gradient)

        return Problem(
            parameters=intervals(low + shift, high + shift),
            evaluate=evaluate,
            score=LogRegret(self.minimum, truth=self.value if noisy else None),
            noisy=noisy,
            gradients=gradients,
            batch=NOISY_BATCH if noisy else 1,
        )


def _branin(point: NDArray[Any]) -> Any:
    x, y = point
    valley = y - 5.1 * (x / (2 * np.pi)) ** 2 + 5 * x / np.pi - 6
    return valley**2 + (10 - 1.25 / np.pi) * np.cos(x) + 10


def _rosenbrock(point: NDArray[Any]) -> Any:
    return sum(100 * (y - x**2) ** 2 + (x - 1) ** 2 for x, y in pairwise(point))


def _ackley(point: NDArray[Any]) -> Any:
    radius = np.sqrt(point @ point / len(point))
    waves = np.cos(2 * np.pi * point).mean()
    return 20 * (1 - np.exp(-radius / 5)) + np.e - np.exp(waves)


_HARTMANN_WELLS = (
    # Depth, sharpness on each axis, centre
    (1.0, (10, 3, 17, 3.5, 1.7, 8), (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886)),
    (1.2, (0.05, 10, 17, 0.1, 8, 14), (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991)),
    (3.0, (3, 3.5, 1.7, 10, 17, 8), (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650)),
    (3.2, (17, 8, 0.05, 10, 0.1, 14), (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381)),
)


def _hartmann(point: NDArray[Any]) -> Any:
    return -sum(
        depth * np.exp(-np.dot(sharpness, (point - centre) ** 2))
        for depth, sharpness, centre in _HARTMANN_WELLS
    )


BRANIN = Function(_branin, [(-5, 10), (0, 15)], minimum=1.25 / np.pi, drift=0.1)
ROSENBROCK = Function(_rosenbrock, [(-2, 2)] * 3, minimum=0, drift=0.15)
ACKLEY = Function(_ackley, [(-2, 2)] * 5, minimum=0, drift=0.3)
HARTMANN = Function(_hartmann, [(0, 1)] * 6, minimum=-3.3223680114155147, drift=0.1)

AIRLINE_MONTHS = 96
AIRLINE_NOISE_VARIANCE = 0.05
AIRLINE_BEST = 0.2106565695414545
"""The least that 150 descents from random starts have found."""


def kernel_learning(seed: int, folder: Path, *, gradients: bool) -> Problem:
    """Minus the log-likelihood, per month, of a spectral mixture of two components.

    A component's parameters are log10 of its weight, its cycles a year, and log10 of its bandwidth.
    """
    counts = np.array(AIRLINE.read(folder)["passengers"][:AIRLINE_MONTHS], dtype=float)
    series = (counts - counts.mean()) / counts.std()
    years = np.arange(AIRLINE_MONTHS) / 12
    phases = 2 * np.pi * (years[:, None] - years)

    def loss(point: NDArray[Any]) -> Any:
        covariance = AIRLINE_NOISE_VARIANCE * np.eye(AIRLINE_MONTHS)
        for log_weight, frequency, log_bandwidth in (point[:3], point[3:]):
            envelope = np.exp(-0.5 * (10**log_bandwidth * phases) ** 2)
            covariance = covariance + 10**log_weight * envelope * np.cos(frequency * phases)
        determinant = np.linalg.slogdet(covariance)
        # The complex step ends up in the determinant's phase.
        log_determinant = determinant.logabsdet + np.log(determinant.sign)
        misfit = series @ np.linalg.solve(covariance, series)
        return 0.5 * ((misfit + log_determinant) / AIRLINE_MONTHS + np.log(2 * np.pi))

    component = [(-2, 1), (0, 2.5), (-2.5, 0)]
    return Function(loss, component * 2, AIRLINE_BEST, drift=0).problem(seed, gradients=gradients)
