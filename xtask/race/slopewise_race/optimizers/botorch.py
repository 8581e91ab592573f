"""BoTorch, which is a toolbox: each class is a loop around its default `SingleTaskGP`.

It maximizes, so values are negated on the way in.
"""

from typing import Any

import numpy as np
import torch
from botorch import acquisition
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf
from gpytorch.mlls import ExactMarginalLogLikelihood

from ..problem import Array, Levels, Problem
from .base import AskTell

RESTARTS = 10
RAW_SAMPLES = 512
RAW_SAMPLES_FOR_AN_ANSWER = 2048
IN_CHUNKS = {"init_batch_limit": 32}
"""Screening all raw samples at once takes the knowledge gradient past 24 GB at 200 trials."""


def maximize(
    function: Any,
    bounds: Array,
    count: int = 1,
    *,
    restarts: int = RESTARTS,
    raw_samples: int = RAW_SAMPLES,
    **options: Any,
) -> Array:
    points, _ = optimize_acqf(
        function,
        torch.tensor(bounds.T),
        q=count,
        num_restarts=restarts,
        raw_samples=raw_samples,
        options=options,
    )
    return np.asarray(points.numpy())


def _model(inputs: Array, values: Array, **options: Any) -> Any:
    return SingleTaskGP(torch.tensor(inputs), torch.tensor(-values), **options)


def _fit(model: Any, **options: Any) -> Any:
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model), **options)
    return model


def _fit_in_own_units(run: AskTell) -> Any:
    torch.manual_seed(run.step_seed)
    scaling = Normalize(run.problem.dimension, bounds=torch.tensor(run.problem.bounds.T))
    return _fit(_model(run.points, run.values, input_transform=scaling))


def least_posterior_mean(run: AskTell) -> Array:
    mean = acquisition.PosteriorMean(_fit_in_own_units(run))
    return maximize(mean, run.problem.bounds, raw_samples=RAW_SAMPLES_FOR_AN_ANSWER).ravel()


class Sobol(AskTell):
    """A design and no search. BoTorch's model of it gives the answer."""

    def ask(self, count: int) -> Array:
        return self.design(count)

    def answer(self) -> Array:
        return least_posterior_mean(self)


class Standard(Sobol):
    """LogEI, or qLogNEI for noise and batches."""

    def ask(self, count: int) -> Array:
        if self.in_design:
            return self.design(count)
        model = _fit_in_own_units(self)
        if self.problem.noisy or count > 1:
            function = acquisition.qLogNoisyExpectedImprovement(model, torch.tensor(self.points))
        else:
            function = acquisition.LogExpectedImprovement(model, torch.tensor(-self.values.min()))
        return maximize(function, self.problem.bounds, count, **IN_CHUNKS)


class _OnUnitBox(AskTell):
    """Suggests one point at a time, and keeps the model's inputs on the unit box."""

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        torch.manual_seed(seed)
        self.unit_box = np.tile([0.0, 1.0], (problem.dimension, 1))

    def inputs(self, points: Array) -> Array:
        """Ordered parameters are scaled by their settings, and the others are one-hot."""
        columns = []
        for parameter, column in zip(self.problem.parameters, points.T, strict=True):
            if not isinstance(parameter, Levels):
                columns.append((column - parameter.low) / (parameter.high - parameter.low))
            elif parameter.ordered:
                settings = np.array(parameter.settings)
                columns.append((settings[column.astype(int)] - settings.min()) / np.ptp(settings))
            else:
                columns.append(np.eye(len(parameter.settings))[column.astype(int)])
        return np.column_stack(columns)

    def sobol_point(self, index: int) -> Array:
        engine = torch.quasirandom.SobolEngine(self.problem.dimension, True, self.seed)
        return self.problem.from_unit_box(engine.draw(index + 1)[index].double().numpy())


class HighDimensional(_OnUnitBox):
    """LogEI for many parameters: a short design, and ascents that start near the best trials."""

    DESIGN = 20
    # Most fits carry on from the one before, without which a run takes several times as long.
    FRESH_FIT_EVERY = 10
    FRESH_FIT_STEPS = 200
    FURTHER_FIT_STEPS = 20
    ASCENTS = 4
    ASCENT_STEPS = 100
    SD_OF_STARTS = 0.1

    model: Any = None

    def _refit(self) -> Any:
        model = _model(self.inputs(self.points), self.values)
        steps = self.FRESH_FIT_STEPS
        if self.model is not None and len(self.trials) % self.FRESH_FIT_EVERY != 0:
            model.load_state_dict(dict(self.model.named_parameters()), strict=False)
            steps = self.FURTHER_FIT_STEPS
        # A fit that ends at its limit of steps warns, and would be tried again.
        self.model = _fit(
            model, optimizer_kwargs={"options": {"maxiter": steps}}, warning_handler=lambda _: True
        )
        return self.model

    def _ascend(self, function: Any) -> Array:
        unit = maximize(
            function,
            self.unit_box,
            restarts=self.ASCENTS,
            maxiter=self.ASCENT_STEPS,
            sample_around_best=True,
            sample_around_best_sigma=self.SD_OF_STARTS,
        )
        return self.problem.from_unit_box(unit)

    def ask(self, count: int) -> Array:
        if not self.trials:
            return self.problem.from_unit_box(next(self.starts()))[None]
        if len(self.trials) < self.DESIGN:
            return self.sobol_point(len(self.trials) - 1)[None]
        model = self._refit()
        if self.problem.noisy:
            incumbent = model.posterior(model.train_inputs[0]).mean.max().item()
        else:
            incumbent = -float(self.values.min())
        return self._ascend(acquisition.LogExpectedImprovement(model, incumbent))[None]

    def answer(self) -> Array:
        return self._ascend(acquisition.PosteriorMean(self._refit()))


class Pool(_OnUnitBox):
    """A few random rows, and then the untried row of the greatest LogEI."""

    RANDOM_ROWS = 5
    ROWS_AT_ONCE = 256
    """Bounds the memory of a Monte Carlo acquisition function."""

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        self.tried: list[int] = []

    def acquisition(self, model: Any) -> Any:
        return acquisition.LogExpectedImprovement(model, -float(self.values.min()))

    def _fitted_acquisition(self) -> Any:
        return self.acquisition(_fit(_model(self.inputs(self.points), self.values)))

    def ask(self, count: int) -> Array:
        pool = np.asarray(self.problem.pool)
        if len(self.tried) < self.RANDOM_ROWS:
            row = np.random.default_rng(self.seed).permutation(len(pool))[len(self.tried)]
        else:
            function = self._fitted_acquisition()
            chunks = torch.tensor(self.inputs(pool)).unsqueeze(1).split(self.ROWS_AT_ONCE)
            with torch.no_grad():
                log_ei = np.concatenate([function(chunk).numpy() for chunk in chunks])
            log_ei[self.tried] = -np.inf
            row = log_ei.argmax()
        self.tried.append(int(row))
        return pool[[row]]


class Front(Pool):
    """qLogNEHVI, given the reference point, on a pool or a box."""

    ASCENT_STEPS = 200

    def acquisition(self, model: Any) -> Any:
        return qLogNoisyExpectedHypervolumeImprovement(
            model,
            ref_point=(-np.asarray(self.problem.reference)).tolist(),
            X_baseline=torch.tensor(self.inputs(self.points)),
            prune_baseline=True,
        )

    def ask(self, count: int) -> Array:
        if self.problem.pool is not None:
            return super().ask(count)
        if self.in_design:
            return self.sobol_point(len(self.trials))[None]
        unit = maximize(self._fitted_acquisition(), self.unit_box, maxiter=self.ASCENT_STEPS)
        return self.problem.from_unit_box(unit)[None]
