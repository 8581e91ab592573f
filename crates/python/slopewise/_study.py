"""Studies: named parameters, ask and tell."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from . import _loop, _native
from ._definition import to_toml
from ._model import Model, Points, Prediction
from ._types import Finished, Recommendation, Told, Trial, for_native, read_trial, warn


class Study:
    """One optimization, held in memory; `Study.open` gives one on disk. Threads may share it.

    The arguments are the keys of a study file, and take the same values; `objective` is the
    objective's name. A parameter may also be just `(low, high)`, and `pool` the rows themselves.

    >>> study = Study({"rate": {"low": 1e-5, "high": 1, "log": True}, "angle": (0, 15)}, seed=1)
    >>> trial = study.ask()
    >>> study.tell(trial, 0.25)
    """

    def __init__(
        self,
        parameters: Mapping[str, Mapping[str, Any] | tuple[float, float]],
        *,
        goal: str = "minimize",
        objective: str | None = None,
        noise: str | float = "learn",
        min: float | None = None,
        max: float | None = None,
        gradient: bool | str | Sequence[str] = False,
        seed: int = 0,
        method: str = "auto",
        pool: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | None = None,
        repeats: bool = True,
        rules: Sequence[str] = (),
        constraints: Mapping[str, Mapping[str, float | str]] | None = None,
        environment: Mapping[str, Mapping[str, Any]] | None = None,
        correlations: Sequence[tuple[str, str, float]] = (),
        fidelity: Mapping[str, Mapping[str, Any]] | None = None,
        initial_trials: int | None = None,
        hyperparameter_samples: int | None = None,
        learn_failures: bool = True,
    ) -> None:
        file, rows = (pool, None) if isinstance(pool, str | os.PathLike) else (None, pool)
        definition = {
            "objective": {
                "goal": goal,
                "noise": noise,
                "gradient": gradient,
                **_given(name=objective, min=min, max=max),
            },
            "parameters": {key: _range(entry) for key, entry in parameters.items()},
            "seed": seed,
            "method": method,
            "repeats": repeats,
            "rules": rules,
            "correlations": correlations,
            "learn_failures": learn_failures,
            **_given(
                pool=file,
                constraints=constraints,
                environment=environment,
                fidelity=fidelity,
                initial_trials=initial_trials,
                hyperparameter_samples=hyperparameter_samples,
            ),
        }
        self._wrap(_native.Study(to_toml(definition), rows))

    def _wrap(self, native: _native.Study, path: str | None = None) -> Study:
        self._native, self._path, self._lock = native, path, threading.RLock()
        (
            self.objective,
            self.variables,
            self.partial_names,
            self.constraint_names,
            self._parameters,
        ) = native.names()
        return self

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Study:
        """The study in a study file, whose trials it shares with the command line."""
        path = os.path.join(os.getcwd(), path)
        return cls.__new__(cls)._wrap(_native.Study.open(path), path)

    @classmethod
    def from_json(cls, text: str) -> Study:
        """Reads what `to_json` wrote, in this release or an earlier one."""
        return cls.__new__(cls)._wrap(_native.Study.from_json(text))

    def to_json(self) -> str:
        """The definition and all trials."""
        with self._lock:
            return self._native.to_json()

    def __reduce__(self) -> tuple[Callable[[str], Study], tuple[str]]:
        """A copy or a pickle of a study on disk opens the same files."""
        if self._path:
            return Study.open, (self._path,)
        return Study.from_json, (self.to_json(),)

    def ask(self) -> Trial:
        """The next trial, which is pending until it is told."""
        return self.ask_batch(1)[0]

    def ask_batch(self, count: int) -> list[Trial]:
        """Trials that are chosen together; fewer than `count` if a finite space runs out."""
        with self._lock:
            trials, notes = self._native.ask(max(count, 0))
        warn(notes)
        return [read_trial(trial) for trial in trials]

    def tell(self, trial: Trial | int, outcome: Told) -> None:
        """Records a value, a value with its gradient, or an `Outcome`."""
        with self._lock:
            self._native.tell(_number(trial), for_native(outcome))

    def correct(self, trial: Trial | int, outcome: Told) -> None:
        """Replaces a result that was told before."""
        with self._lock:
            self._native.correct(_number(trial), for_native(outcome))

    def cancel(self, trial: Trial | int) -> None:
        """Cancels a pending trial."""
        with self._lock:
            self._native.cancel(_number(trial))

    def withdraw(self, trial: Trial | int) -> None:
        """Cancels a trial in any state. It keeps its result, and `correct` brings it back."""
        with self._lock:
            self._native.withdraw(_number(trial))

    def add(self, params: Mapping[str, Any], outcome: Told) -> int:
        """Records a result that was never asked for, and returns its number."""
        with self._lock:
            return self._native.add(params, for_native(outcome))

    @property
    def trials(self) -> list[Trial]:
        """All that were not cancelled, by number."""
        with self._lock:
            return [read_trial(trial) for trial in self._native.trials(cancelled=False)]

    @property
    def cancelled_trials(self) -> list[Trial]:
        """Those that were cancelled or withdrawn, with any results that they had."""
        with self._lock:
            return [read_trial(trial) for trial in self._native.trials(cancelled=True)]

    def model(self) -> Model:
        """Fits the model, to ask it many questions."""
        with self._lock:
            native = self._native.model()
        model = Model.__new__(Model)._wrap(
            native, self.variables, self.constraint_names, self._parameters
        )
        warn(model.notes)
        return model

    def recommend(self, basis: str = "auto") -> Recommendation:
        """The best trial if values are exact, else the model's optimum; see `Model.recommend`."""
        return self.model().recommend(basis)

    def predict(self, points: Points) -> Prediction:
        """What the model expects; see `Model.predict`."""
        return self.model().predict(points)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes one HTML page that works offline. It replaces no other kind of file."""
        with self._lock:
            self._native.report(path)

    def optimize(
        self,
        function: Callable[[Trial], Told],
        budget: int,
        *,
        executor: Executor | None = None,
        jobs: int = 1,
        max_cost: float | None = None,
        max_time: float | None = None,
        target: float | None = None,
        min_gain: float | None = None,
        callback: Callable[[Trial], object] | None = None,
    ) -> Finished:
        """Evaluates trials until the study has `budget` finished ones, or another limit is met.

        It keeps `jobs` of them under way on `executor`, asking as each one ends; without an
        executor it asks for `jobs` at a time. An exception makes a failed trial, and so does a
        result that `tell` would refuse; it raises `Error` if the first six all fail. `max_time` is
        in seconds, and `min_gain` is compared with `Model.expected_gain`. `callback` gets each
        finished trial.
        """
        limits = max_cost, max_time, target, min_gain
        return self._optimize(function, budget, executor, jobs, limits, callback, None)

    def _optimize(
        self,
        function: Callable[[Trial], Told],
        budget: int,
        executor: Executor | None,
        jobs: int,
        limits: tuple[float | None, float | None, float | None, float | None],
        callback: Callable[[Trial], object] | None,
        first: Mapping[str, Any] | None,
    ) -> Finished:
        if jobs < 1:
            raise _native.Error(f"jobs must be at least 1, but is {jobs}")
        with self._lock:
            loop = _native.Loop(self._native, max(budget, 0), *limits)
            waiting = [read_trial(loop.begin(self._native, first))] if first and budget > 0 else []
        stop, message = _loop.run(self, loop, function, executor, jobs, callback, waiting)
        return Finished(best=self.recommend(), stop=stop, message=message)


def _given(**entries: object) -> dict[str, object]:
    return {key: value for key, value in entries.items() if value is not None}


def _number(trial: Trial | int) -> int:
    return trial.id if isinstance(trial, Trial) else trial


def _range(entry: Mapping[str, Any] | tuple[float, float]) -> object:
    return (
        {"low": entry[0], "high": entry[1]}
        if isinstance(entry, tuple) and len(entry) == 2
        else entry
    )
