"""A plain Gaussian process that shares no code with any contestant.

Its mean is 0 and its kernel is k(a, b) = exp(-|(a - b) / ℓ|² / 2).
"""

from dataclasses import dataclass

import numpy as np

from ..problem import Array


@dataclass(frozen=True)
class Functionals:
    """Each row stands for weight · f(point) + direction · ∇f(point)."""

    points: Array
    weights: Array
    directions: Array

    @classmethod
    def at(cls, points: Array, *, gradients: bool = False) -> "Functionals":
        """Point by point: the value, and with `gradients` each partial after it."""
        count, dimension = points.shape
        kinds = np.eye(1 + dimension)[: 1 + dimension if gradients else 1]
        rows = np.tile(kinds, (count, 1))
        return cls(points.repeat(len(kinds), axis=0), rows[:, 0], rows[:, 1:])


def covariance(left: Functionals, right: Functionals, lengthscales: Array) -> Array:
    """With g = (a - b) / ℓ², a derivative along u in a brings down -u·g, and one in b, u·g."""
    gaps = left.points[:, None] - right.points
    scaled = gaps / lengthscales**2
    kernel = np.exp(-0.5 * np.einsum("ijd,ijd->ij", gaps, scaled))
    of_left = left.weights[:, None] - np.einsum("id,ijd->ij", left.directions, scaled)
    of_right = right.weights + np.einsum("jd,ijd->ij", right.directions, scaled)
    of_both = (left.directions / lengthscales**2) @ right.directions.T
    return np.asarray(kernel * (of_left * of_right + of_both))


def expansions(
    points: Array, centres: Array, coefficients: Array, lengthscales: Array
) -> tuple[Array, Array]:
    """The value and gradient of one posterior mean for each point, at that point.

    `coefficients[i, j]` are those of mean i on the functionals at centre j, as `at` orders them.
    """
    gaps = points[:, None] - centres
    scaled = gaps / lengthscales**2
    kernel = np.exp(-0.5 * np.einsum("ijd,ijd->ij", gaps, scaled))
    factors = coefficients[..., 0]
    gradients = np.zeros_like(points)
    if coefficients.shape[-1] > 1:
        factors = factors + np.einsum("ijd,ijd->ij", coefficients[..., 1:], scaled)
        gradients += np.einsum("ij,ijd->id", kernel, coefficients[..., 1:]) / lengthscales**2
    terms = kernel * factors
    return terms.sum(axis=1), gradients - np.einsum("ij,ijd->id", terms, scaled)


NOISE_VARIANCE = 0.05
LENGTHSCALES = (0.25, 0.7)


@dataclass(frozen=True)
class FixedModel:
    """A process on the unit box, and noisy observations of a draw from it."""

    lengthscales: Array
    points: Array
    observed: Array
    """A row for each point: its value, and then any partials."""

    @classmethod
    def draw(cls, seed: int, count: int, dimension: int, *, gradients: bool) -> "FixedModel":
        random = np.random.default_rng(seed)
        points = random.random((count, dimension))
        lengthscales = random.uniform(*LENGTHSCALES, dimension)
        rows = Functionals.at(points, gradients=gradients)
        root = np.linalg.cholesky(with_noise(covariance(rows, rows, lengthscales)))
        observed = root @ random.standard_normal(len(root))
        return cls(lengthscales, points, observed.reshape(count, -1))

    @property
    def gradients(self) -> bool:
        return bool(self.observed.shape[1] > 1)

    @property
    def best(self) -> float:
        return float(self.observed[:, 0].min())

    @property
    def unit_box(self) -> Array:
        return np.tile([0.0, 1.0], (len(self.lengthscales), 1))

    def measurements(self, points: Array) -> Functionals:
        return Functionals.at(points, gradients=self.gradients)

    def posterior(self, rows: Functionals) -> tuple[Array, Array]:
        """The mean and the covariance."""
        known = self.measurements(self.points)
        cross = covariance(known, rows, self.lengthscales)
        gain = np.linalg.solve(with_noise(covariance(known, known, self.lengthscales)), cross).T
        prior = covariance(rows, rows, self.lengthscales)
        return gain @ self.observed.ravel(), prior - gain @ cross


def with_noise(matrix: Array) -> Array:
    return matrix + NOISE_VARIANCE * np.eye(len(matrix))
