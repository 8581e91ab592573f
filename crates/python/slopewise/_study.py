"""Studies: named parameters, ask and tell."""

from __future__ import annotations

import html
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from . import _native
from ._definition import plain_table
from ._loop import Loop, Plan
from ._model import Model, Points, Prediction
from ._outcome import Reader
from ._types import (
    Finished,
    Front,
    Recommendation,
    Told,
    Trial,
    brief,
    by_label,
    printable,
    read_trial,
    rows_of,
    warn,
)

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_native.before_fork,
        after_in_parent=_native.after_fork_in_parent,
        after_in_child=_native.after_fork_in_child,
    )


class Study:
    """One optimization, held in memory; `create` and `open` give one on disk. Threads may share it.

    The arguments are the keys of a study file, and take the same values; `objective` is the
    objective's name. A parameter may also be just `(low, high)`, and `pool` the rows themselves.
    With `objectives`, `noise` and `gradient` hold for each that does not have its own.

    >>> study = Study({"rate": {"low": 1e-5, "high": 1, "log": True}, "angle": (0, 15)}, seed=1)
    >>> trial = study.ask()
    >>> study.tell(trial, 0.25)
    """

    def __init__(
        self,
        parameters: Mapping[str, Mapping[str, Any] | tuple[float, float]],
        *,
        goal: str | Mapping[str, float] = "minimize",
        objective: str | None = None,
        objectives: Mapping[str, Mapping[str, Any]] | None = None,
        threshold: float | None = None,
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
        file = pool if isinstance(pool, str | os.PathLike) else None
        rows = None if pool is None or file is not None else rows_of(pool)
        shared = {"noise": noise, "gradient": gradient}
        alone = _given(name=objective, min=min, max=max, threshold=threshold)
        definition = {
            "version": 1,
            **_objective_tables(objectives, goal, alone, shared),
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
        self._define(_native.Draft(plain_table(definition), rows), pool)

    def _define(self, draft: _native.Draft, pool: object) -> None:
        self._wrap(_native.Study(draft))

    def _wrap(self, native: _native.Study, path: str | None = None) -> Study:
        outline = native.outline()
        self.objective = outline.objectives[0]
        self.objective_names = outline.objectives
        self.variables = outline.variables
        self.partial_names = outline.partials
        self.constraint_names = outline.constraints
        self._native = native
        self._outline = outline
        self._path = path
        self._reader = Reader(
            objectives=tuple(outline.objectives),
            constraints=tuple(outline.constraints),
            partials=tuple(outline.partials),
            has_derivatives=outline.has_derivatives,
        )
        self._turns: dict[int, AbstractContextManager[Any]] = {}
        return self

    def _turn(self) -> AbstractContextManager[Any]:
        """The lock by which asks take turns: one for each process, as a fork may copy it held."""
        return self._turns.setdefault(os.getpid(), threading.RLock())

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Study:
        """The study in a study file, whose trials it shares with the command line."""
        path = os.path.join(os.getcwd(), path)
        native, remarks = _native.Study.open(path)
        warn(remarks)
        return cls.__new__(cls)._wrap(native, path)

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str],
        parameters: Mapping[str, Mapping[str, Any] | tuple[float, float]],
        *,
        exist_ok: bool = False,
        **options: Any,
    ) -> Study:
        """Writes a study file from the arguments of `Study`, and opens it. It overwrites nothing.

        With `exist_ok`, a file that has the same definition is opened, with its trials, however it
        is written. A pool's rows are written beside the file, to NAME-pool.csv.
        """
        file = Path(os.getcwd(), path)
        arguments = _Arguments(parameters, **options)
        if exist_ok and file.exists():
            study = cls.open(file)
            if key := study._native.difference_from(arguments.draft):
                raise _native.Error(
                    f"{file} has another definition, which differs in `{key}`: "
                    "use Study.open, or a new name"
                )
            return study
        texts = arguments.files(file)
        for taken in filter(Path.exists, texts):
            raise _native.Error(
                f"{taken} already exists, and is left as it is: use Study.open or exist_ok=True"
            )
        native = _native.Study.create(file, texts.pop(file))
        for pool, text in texts.items():
            pool.write_bytes(text.encode())
        return cls.__new__(cls)._wrap(native, str(file))

    @classmethod
    def from_json(cls, text: str) -> Study:
        """Reads what `to_json` wrote, in this release or an earlier one."""
        return cls.__new__(cls)._wrap(_native.Study.from_json(text))

    def to_json(self) -> str:
        """The definition and all trials as JSON, which every later release reads."""
        return self._native.to_json()

    def __reduce__(self) -> tuple[Callable[[str], Study], tuple[str]]:
        """A copy or a pickle of a study on disk opens the same files."""
        if self._path:
            return Study.open, (self._path,)
        return Study.from_json, (self.to_json(),)

    def ask(self, *, fix: Mapping[str, Any] | None = None, max_cost: float | None = None) -> Trial:
        """The next trial, which is pending until it is told.

        `fix` holds parameters at values for this call alone. All the data are still used. With
        `max_cost` it is the trial that `optimize` would run, and an `Error` once that would stop.
        """
        trials = self.ask_batch(1, fix=fix, max_cost=max_cost)
        if not trials and any(trial.state == "pending" for trial in self.trials):
            raise _native.Error(
                "`max_cost` allows no further trial for now; tell the pending trials first"
            )
        if not trials:
            raise _native.Error("the cost is spent: `max_cost` allows no further trial")
        return trials[0]

    def ask_batch(
        self, count: int, *, fix: Mapping[str, Any] | None = None, max_cost: float | None = None
    ) -> list[Trial]:
        """Trials that are chosen together; fewer than `count` if a finite space runs out.

        They are also fewer toward the end of `max_cost`, and none once it is spent.
        """
        with self._turn():
            trials, notes = self._native.ask(max(count, 0), _fixed(fix), max_cost)
        warn(notes)
        return [read_trial(trial) for trial in trials]

    def tell(self, trial: Trial | int, outcome: Told) -> None:
        """Records a value, a value with its gradient, a mapping of results, or an `Outcome`.

        Several objectives are told as a mapping from each one's name to its value, its value with
        its gradient, or its `Outcome`.
        """
        self._native.tell(self._number(trial), self._reader.read(outcome))

    def correct(self, trial: Trial | int, outcome: Told) -> None:
        """Replaces a result that was told before."""
        self._native.correct(self._number(trial), self._reader.read(outcome))

    def cancel(self, trial: Trial | int) -> None:
        """Cancels a pending trial."""
        self._native.cancel(self._number(trial))

    def withdraw(self, trial: Trial | int) -> None:
        """Cancels a trial in any state. It keeps its result, and `correct` brings it back."""
        self._native.withdraw(self._number(trial))

    def _number(self, trial: Trial | int) -> int:
        if not isinstance(trial, Trial):
            return trial
        self._native.check_not_superseded(trial.id, trial.params)
        return trial.id

    def add(self, params: Mapping[str, Any], outcome: Told) -> int:
        """Records a result that was never asked for, and returns its number."""
        return self._native.add(params, self._reader.read(outcome))

    @property
    def trials(self) -> list[Trial]:
        """All trials that were not cancelled, by number."""
        return [read_trial(trial) for trial in self._native.trials(cancelled=False)]

    @property
    def cancelled_trials(self) -> list[Trial]:
        """The trials that were cancelled or withdrawn, with any results that they had."""
        return [read_trial(trial) for trial in self._native.trials(cancelled=True)]

    @property
    def best_trial(self) -> Trial:
        """The best value that met the constraints. With noise it may be luck: see `recommend`.

        With several objectives, it is a balanced trade-off among the trials.
        """
        best = self._native.best_trial()
        if best is None:
            raise _native.Error(
                "no trial has a result that meets the constraints and lacks no objective yet"
            )
        return read_trial(best)

    def to_dataframe(self, *, origin: bool = False) -> Any:
        """A pandas DataFrame with a row for each of `trials`, and the columns of `trials --csv`.

        With `origin`, a last column has each trial's origin. It is called `origin`, or
        `trial.origin` if another column has that name.
        """
        import pandas  # type: ignore[import-untyped,import-not-found,unused-ignore]

        names = [*self.variables, *self.objective_names, *self.constraint_names]
        taken = {name.lower() for name in names}
        number = "trial.id" if "trial" in taken else "trial"
        state = "trial.state" if "state" in taken else "state"
        trials = self.trials
        rows = [
            {number: trial.id, state: trial.state}
            | trial.params
            | {_native.direction_column(name): x for name, x in (trial.direction or {}).items()}
            | {self.objective: float("nan") if trial.value is None else trial.value}
            | trial.results
            for trial in trials
        ]
        columns = dict.fromkeys([number, state, *names, *(name for row in rows for name in row)])
        frame = pandas.DataFrame(rows, columns=list(columns))
        if origin:
            is_taken = any(name.lower() == "origin" for name in columns)
            frame["trial.origin" if is_taken else "origin"] = [trial.origin for trial in trials]
        return frame

    def __repr__(self) -> str:
        names = ", ".join(self.variables[:6]) + (", ..." if len(self.variables) > 6 else "")
        try:
            states = [trial.state for trial in self.trials]
            counts = [f"{states.count(state)} {state}" for state in sorted(set(states))]
            if len(self.objective_names) == 1 and (best := self._native.best_trial()):
                counts.append(f"best {brief(read_trial(best).value)}")
        except _native.Error as error:
            counts = [str(error)]
        place = f" in {self._path}" if self._path else ""
        summary = ", ".join(counts) or "no trials"
        return printable(f"<Study{place} to {self._outline.goals} over {names}: {summary}>")

    def _repr_html_(self) -> str | None:
        """The report, in a frame that keeps its style from the notebook's."""
        try:
            page = self._native.page(Path(self._path).stem if self._path else "Study")
        except _native.Error:
            return None
        style = "width: 100%; height: 48em; border: 0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(page)}"></iframe>'

    def model(self, *, fix: Mapping[str, Any] | None = None) -> Model:
        """Fits the model, to ask it many questions. Its answers keep the settings in `fix`.

        With a condition or the fidelity in `fix`, its answers and predictions are for that value.
        """
        model = Model.__new__(Model)._wrap(self._native.model(_fixed(fix)), self._outline)
        warn(model.notes)
        return model

    def recommend(
        self, basis: str = "auto", *, fix: Mapping[str, Any] | None = None
    ) -> Recommendation:
        """The best trial if values are exact, else the model's optimum; see `Model.recommend`."""
        model = self.model(fix=fix)
        best = model.recommend(basis)
        warn(note for note in best.notes if note not in model.notes)
        return best

    def front(self, *, fix: Mapping[str, Any] | None = None) -> Front:
        """The best trade-offs between the objectives; see `Model.front`."""
        model = self.model(fix=fix)
        front = model.front()
        warn(note for note in front.notes if note not in model.notes)
        return front

    def predict(self, points: Points) -> Prediction:
        """What the model expects; see `Model.predict`."""
        return self.model().predict(points)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes one HTML page that works offline. It replaces no other kind of file."""
        self._native.report(path)

    def optimize(
        self,
        function: Callable[[Trial], Told],
        budget: int | None = None,
        *,
        executor: Executor | None = None,
        jobs: int = 1,
        max_cost: float | None = None,
        max_time: float | None = None,
        target: float | None = None,
        min_gain: float | None = None,
        callback: Callable[[Trial], object] | None = None,
        progress: bool | None = None,
        fix: Mapping[str, Any] | None = None,
    ) -> Finished:
        """Evaluates trials until the study has `budget` finished ones, or another limit is met.

        It keeps `jobs` of them under way on `executor`, asking as each one ends; without an
        executor it asks for `jobs` at a time. An exception makes a failed trial, and so does a
        result that `tell` would refuse; it raises `Error` if the first six all fail. `max_time` is
        in seconds, and `min_gain` is compared with `Model.expected_gain`. `callback` gets each
        finished trial, and ends the loop by raising `StopIteration`. `progress` is on by default in
        a terminal or a notebook. Every trial has the settings in `fix`, and the recommendation
        keeps the parameters among them.

        `max_cost` needs no `budget` beside it. With a fidelity the loop keeps within it by the
        declared costs, and ends by running its answer at the target.
        """
        plan = Plan(
            function=function,
            budget=budget,
            executor=executor,
            jobs=jobs,
            max_cost=max_cost,
            max_time=max_time,
            target=target,
            min_gain=min_gain,
            callback=callback,
            progress=progress,
            fix=_fixed(fix),
        )
        return self._optimize(plan)

    def _optimize(self, plan: Plan) -> Finished:
        return Loop(self._native, self._turn(), self._reader, plan).run()


class _Arguments(Study):
    """The arguments of a `Study`, checked and kept to be written to files. It is no study itself."""

    def _define(self, draft: _native.Draft, pool: object) -> None:
        self.draft = draft
        self._pool = pool

    def files(self, file: Path) -> dict[Path, str]:
        """The text of the study file, and of any pool that goes with it."""
        if self._pool is None:
            return {file: self.draft.text(None)}
        if isinstance(self._pool, str | os.PathLike):
            path = os.fspath(self._pool)
            from_file = path if os.path.isabs(path) else os.path.relpath(path, file.parent)
            return {file: self.draft.text(from_file)}
        sheet = file.with_name(f"{file.stem}-pool.csv")
        return {file: self.draft.text(sheet.name), sheet: self.draft.pool_sheet()}


def _objective_tables(
    objectives: Mapping[str, Mapping[str, Any]] | None,
    goal: object,
    alone: Mapping[str, object],
    shared: Mapping[str, object],
) -> dict[str, object]:
    """`[objective]` with the keys that only an objective `alone` takes, or else `[objectives]`."""
    if objectives is None:
        return {"objective": {"goal": goal, **shared, **alone}}
    for key in [*alone, *([] if goal == "minimize" else ["goal"])]:
        argument = "objective" if key == "name" else key
        raise _native.Error(f"`{argument}` cannot go with `objectives`, each of which has its own")
    if not isinstance(objectives, Mapping) or not all(
        isinstance(entry, Mapping) for entry in objectives.values()
    ):
        raise _native.Error(
            '`objectives` must be a mapping such as {"yield": {"goal": "maximize"}}, '
            f"but is {objectives!r}"
        )
    return {"objectives": {name: {**shared, **entry} for name, entry in objectives.items()}}


def _given(**entries: object) -> dict[str, object]:
    return {key: value for key, value in entries.items() if value is not None}


def _fixed(fix: Mapping[str, Any] | None) -> Mapping[str, Any]:
    settings = {} if fix is None else by_label(fix)
    if settings is None:
        raise _native.Error(f"`fix` must be a mapping from names to settings, but is {fix!r}")
    return settings


def _range(entry: Mapping[str, Any] | tuple[float, float]) -> object:
    return (
        {"low": entry[0], "high": entry[1]}
        if isinstance(entry, tuple) and len(entry) == 2
        else entry
    )
