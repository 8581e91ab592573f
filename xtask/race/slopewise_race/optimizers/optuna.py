"""Optuna's samplers at their defaults. They take no reference point and no pool."""

from abc import abstractmethod
from collections import deque
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from ..problem import Array, Interval, Parameter, Problem, Trial
from .base import AskTell

# This also imports torch, which the GP sampler would otherwise do on the clock.
from .botorch import least_posterior_mean

optuna.logging.set_verbosity(optuna.logging.ERROR)


def _distribution(parameter: Parameter) -> Any:
    if isinstance(parameter, Interval):
        return FloatDistribution(parameter.low, parameter.high)
    if parameter.ordered:
        return IntDistribution(0, len(parameter.settings) - 1)
    return CategoricalDistribution(range(len(parameter.settings)))


class _Study(AskTell):
    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        self.space = dict(zip(problem.names, map(_distribution, problem.parameters), strict=True))
        self.pending: deque[Any] = deque()
        directions = ["minimize"] * problem.objectives
        self.study = optuna.create_study(sampler=self.sampler(), directions=directions)

    @abstractmethod
    def sampler(self) -> Any: ...

    def ask(self, count: int) -> Array:
        self.pending.extend(self.study.ask(self.space) for _ in range(count))
        rows = [[trial.params[name] for name in self.space] for trial in self.pending]
        return np.array(rows, dtype=float)

    def tell(self, trial: Trial) -> None:
        super().tell(trial)
        if self.pending:
            self.study.tell(self.pending.popleft(), trial.values)
            return
        earlier = optuna.create_trial(
            params=dict(zip(self.space, trial.point.tolist(), strict=True)),
            distributions=self.space,
            values=trial.values,
        )
        self.study.add_trial(earlier)


class Tpe(_Study):
    def sampler(self) -> Any:
        return optuna.samplers.TPESampler(seed=self.seed)


class Gp(_Study):
    def sampler(self) -> Any:
        exact = not self.problem.noisy
        return optuna.samplers.GPSampler(seed=self.seed, deterministic_objective=exact)


class GpWithMean(Gp):
    """Optuna's Gaussian process with BoTorch's answer, in place of its luckiest trial."""

    def answer(self) -> Array:
        return least_posterior_mean(self)
