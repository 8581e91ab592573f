"""Slopewise at its defaults, through its Python package."""

from collections import deque
from typing import Any

import numpy as np
import slopewise

from ..problem import Array, Interval, Levels, Parameter, Problem, Trial
from .base import AskTell


def _entry(parameter: Parameter) -> dict[str, Any]:
    if isinstance(parameter, Interval):
        return {"low": parameter.low, "high": parameter.high}
    return {"values" if parameter.ordered else "choices": list(parameter.settings)}


class Slopewise(AskTell):
    declares_exactness = True

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        self.parameters = dict(zip(problem.names, problem.parameters, strict=True))
        self.objectives = [f"y{index}" for index in range(problem.objectives)]
        self.pending: deque[slopewise.Trial] = deque()
        options: dict[str, Any] = {}
        if problem.pool is not None:
            # Nobody would call a laboratory's measurements exact, repeated or not.
            options.update(pool=[self._params(row) for row in problem.pool], repeats=False)
        elif self.declares_exactness and not problem.noisy:
            options.update(noise="none")
        if problem.reference is not None:
            options["objectives"] = {
                name: {"goal": "minimize", "threshold": threshold}
                for name, threshold in zip(self.objectives, problem.reference.tolist(), strict=True)
            }
        if problem.gradients:
            options.update(gradient=True)
        space = {name: _entry(parameter) for name, parameter in self.parameters.items()}
        self.study = slopewise.Study(space, seed=seed, **options)

    def _params(self, point: Array) -> dict[str, Any]:
        return {
            name: parameter.settings[int(x)] if isinstance(parameter, Levels) else x
            for (name, parameter), x in zip(self.parameters.items(), point.tolist(), strict=True)
        }

    def _point(self, params: dict[str, Any]) -> Array:
        coordinates = [
            each.settings.index(params[name]) if isinstance(each, Levels) else params[name]
            for name, each in self.parameters.items()
        ]
        return np.array(coordinates, dtype=float)

    def ask(self, count: int) -> Array:
        self.pending.extend(self.study.ask_batch(count))
        return np.array([self._point(trial.params) for trial in self.pending])

    def tell(self, trial: Trial) -> None:
        super().tell(trial)
        outcome = (
            dict(zip(self.objectives, trial.values, strict=True))
            if trial.further_values
            else slopewise.Outcome(trial.value, trial.gradient)
        )
        if self.pending:
            self.study.tell(self.pending.popleft(), outcome)
        else:
            self.study.add(self._params(trial.point), outcome)

    def answer(self) -> Array:
        return self._point(self.study.recommend().params)


class Untold(Slopewise):
    """Slopewise for a user who does not say that values are exact."""

    declares_exactness = False
