"""Independent estimates of a batch's acquisition value on a fixed model."""

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.stats import qmc

from ..problem import Array
from .process import FixedModel, Functionals, covariance, expansions, with_noise

IMPROVEMENT_SAMPLES = 2**14
FANTASY_PAIRS = 1024
SCREENED_POINTS = 4096
DESCENTS = 3
"""The descents for each fantasy, which start from the lowest of the screened points."""
DESCENT_STEPS = 50
"""The steps of a descent. Three times as many change an estimate in its seventh digit."""


def _normals(count: int, dimension: int) -> Array:
    """Quasi-random normals, the same for every batch, so that most error cancels in a ratio."""
    return np.asarray(qmc.MultivariateNormalQMC(np.zeros(dimension), seed=0).random(count))


def expected_improvement(model: FixedModel, batch: Array) -> float:
    mean, spread = model.posterior(Functionals.at(batch))
    # Cholesky's factor would not exist for a batch with a point twice.
    variances, axes = np.linalg.eigh(spread)
    samples = mean + _normals(IMPROVEMENT_SAMPLES, len(batch)) * np.sqrt(variances.clip(0)) @ axes.T
    return float((model.best - samples.min(axis=1)).clip(0).mean())


def knowledge_gradient(model: FixedModel, batch: Array) -> float:
    """KG by its definition: condition afresh on each fantasy, and minimize the new mean."""
    mean, spread = model.posterior(model.measurements(batch))
    surprises = _normals(FANTASY_PAIRS, len(mean)) @ np.linalg.cholesky(with_noise(spread)).T
    # A result that is just as expected leaves the mean as it is now.
    fantasies = mean + np.vstack([np.zeros_like(mean), surprises, -surprises])
    data = np.hstack([np.tile(model.observed.ravel(), (len(fantasies), 1)), fantasies])
    minima = _least_means(model, np.vstack([model.points, batch]), data)
    return float(minima[0] - minima[1:].mean())


def _least_means(model: FixedModel, centres: Array, data: Array) -> Array:
    """The least posterior mean, given each row of `data` at the centres."""
    rows = model.measurements(centres)
    matrix = with_noise(covariance(rows, rows, model.lengthscales))
    coefficients = np.linalg.solve(matrix, data.T).T.astype(float)

    dimension = centres.shape[1]
    screened = np.vstack([qmc.Sobol(dimension, seed=0).random(SCREENED_POINTS), centres])
    means = coefficients @ covariance(rows, Functionals.at(screened), model.lengthscales)
    starts = screened[np.argpartition(means, DESCENTS, axis=1)[:, :DESCENTS]]
    by_descent = coefficients.reshape(len(data), len(centres), -1).repeat(DESCENTS, axis=0)
    lowest = means.min(axis=1)

    # The descents do not interact, so one L-BFGS-B on their sum makes them all.
    def total(flat: Array) -> tuple[float, Array]:
        points = flat.reshape(-1, dimension)
        values, gradients = expansions(points, centres, by_descent, model.lengthscales)
        np.minimum(lowest, values.reshape(-1, DESCENTS).min(axis=1), out=lowest)
        return values.sum(), gradients.ravel()

    options = {"maxiter": DESCENT_STEPS}
    minimize(
        total, starts.ravel(), method="L-BFGS-B", jac=True, bounds=Bounds(0, 1), options=options
    )
    return np.asarray(lowest)
