"""Pools of experiments that were really made: a trial picks a row, and gets its measurement."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ..problem import Array, Interval, Levels, Parameter, Problem, Trial, noise_stream
from ..scores import PoolRegret
from .data import MAXIMIZED, DataSet


def _column(cells: list[str], *, as_levels: bool) -> tuple[Parameter, list[float]]:
    """A parameter, and each row's coordinate."""
    settings: list[float] | list[str]
    try:
        settings = numbers = [float(cell) for cell in cells]
    except ValueError:
        settings = cells
    else:
        if not as_levels:
            return Interval(min(numbers), max(numbers)), numbers
    levels, indices = np.unique(settings, return_inverse=True)
    return Levels(levels.tolist()), indices.astype(float).tolist()


def read(
    data: DataSet, folder: Path, *, as_levels: bool
) -> tuple[list[Parameter], dict[tuple[float, ...], Array]]:
    """The parameters, and each point's losses: a row for each repeat, a column for each outcome.

    Columns of numbers become intervals, unless they are wanted `as_levels`.
    """
    cells = data.read(folder)
    columns = [_column(cells[name], as_levels=as_levels) for name in data.settings]
    points = zip(*(coordinates for _, coordinates in columns), strict=True)
    signs = [-1 if name in MAXIMIZED else 1 for name in data.outcomes]
    losses = np.array([cells[name] for name in data.outcomes], dtype=float).T * signs
    repeats = defaultdict(list)
    for point, row in zip(points, losses, strict=True):
        repeats[point].append(row)
    parameters = [parameter for parameter, _ in columns]
    return parameters, {point: np.array(rows) for point, rows in repeats.items()}


def pool(seed: int, folder: Path, *, data: DataSet) -> Problem:
    """A pool whose trials each return one of their point's repeats. The score takes their mean."""
    parameters, losses = read(data, folder, as_levels=False)
    noise = noise_stream(seed)
    return Problem(
        parameters=parameters,
        evaluate=lambda point: Trial(point, float(noise.choice(losses[tuple(point)].ravel()))),
        score=PoolRegret({point: float(rows.mean()) for point, rows in losses.items()}),
        noisy=True,
        pool=np.array(list(losses)),
    )
