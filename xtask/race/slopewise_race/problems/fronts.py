"""Problems with several objectives. Hypervolumes are moocore's, which no contestant uses."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..problem import Array, Problem, Trial, intervals, noise_stream
from ..scores import LogMissedVolume
from . import laboratory
from .data import DataSet


def _hypervolume(reference: Array) -> Callable[[Array], float]:
    import moocore

    return partial(moocore.hypervolume, ref=reference)


def _trial(point: Array, values: Array) -> Trial:
    first, *further = values.tolist()
    return Trial(point, first, further_values=tuple(further))


def published(
    seed: int, *, name: str, noise_sds: tuple[float, ...] | None = None, **sizes: int
) -> Problem:
    """One of BoTorch's test functions, with its reference point and greatest hypervolume."""
    import torch
    from botorch.test_functions import multi_objective

    function = getattr(multi_objective, name)(**sizes).to(torch.float64)
    reference = function.ref_point.numpy()
    noise = noise_stream(seed)

    def truth(point: Array) -> Array:
        return np.ravel(function.evaluate_true(torch.tensor(point[None])).numpy())

    return Problem(
        parameters=intervals(*function.bounds.numpy()),
        evaluate=lambda point: _trial(point, noise.normal(truth(point), noise_sds or 0.0)),
        score=LogMissedVolume(truth, _hypervolume(reference), function.max_hv),
        noisy=noise_sds is not None,
        reference=reference,
    )


def pool(seed: int, folder: Path, *, data: DataSet) -> Problem:
    """Laboratory data with one measurement of each point. The reference point is their median."""
    parameters, repeats = laboratory.read(data, folder, as_levels=True)
    losses = {point: rows.mean(axis=0) for point, rows in repeats.items()}
    everything = np.array(list(losses.values()))
    reference = np.median(everything, axis=0)
    hypervolume = _hypervolume(reference)
    return Problem(
        parameters=parameters,
        evaluate=lambda point: _trial(point, losses[tuple(point)]),
        score=LogMissedVolume(
            lambda point: losses[tuple(point)], hypervolume, hypervolume(everything)
        ),
        pool=np.array(list(losses)),
        reference=reference,
    )
