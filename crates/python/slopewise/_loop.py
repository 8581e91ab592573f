"""Carries out the loop's actions with an executor. The rules are in the native state machine."""

from __future__ import annotations

import queue
import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, Executor, Future
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._evaluation import Evaluation, Inline, as_loss, evaluate
from ._outcome import Reader
from ._progress import Progress
from ._types import Finished, Told, Trial, read_recommendation, read_trial, warn

# Waiting for a job is cut into spells of this many seconds, since on Windows Ctrl-C cannot interrupt one.
SPELL = 0.25


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The arguments of `Study.optimize`, and any point to evaluate `first`."""

    function: Callable[[Trial], Told]
    budget: int | None
    executor: Executor | None
    jobs: int
    max_cost: float | None = None
    max_time: float | None
    target: float | None
    min_gain: float | None
    callback: Callable[[Trial], object] | None
    progress: bool | None
    fix: Mapping[str, Any] = field(default_factory=dict)
    first: Mapping[str, Any] | None = None


class Loop:
    """One call of `optimize`. However it ends, it leaves none of its trials pending."""

    def __init__(
        self, study: _native.Study, turn: AbstractContextManager[Any], reader: Reader, plan: Plan
    ) -> None:
        if plan.jobs < 1:
            raise _native.Error(f"jobs must be at least 1, but is {plan.jobs}")
        self._turn = turn
        self._reader = reader
        self._plan = plan
        self._executor = plan.executor or Inline()
        self._progress = Progress(plan.progress, plan.budget, reader.objectives)
        limits = plan.max_cost, plan.max_time, plan.target, plan.min_gain
        budget = None if plan.budget is None else max(plan.budget, 0)
        self._machine = _native.Loop(study, budget, limits, plan.fix, plan.jobs)
        self._running: dict[Future[Evaluation], Trial] = {}
        # `concurrent.futures.wait` never hears of a future that a shutdown has cancelled.
        self._ended: queue.SimpleQueue[Future[Evaluation]] = queue.SimpleQueue()
        self._last_error: BaseException | None = None

    def run(self) -> Finished:
        """Runs the loop, and returns its answer and why it stopped."""
        try:
            if self._plan.first is not None and (
                self._plan.budget is None or self._plan.budget > 0
            ):
                self._machine.begin(self._plan.first)
            self._drive()
            latest = self._machine.latest()
        except BaseException:
            # Nothing may replace this exception, which can hold the only copy of a result.
            for error in self._close():
                with suppress(Warning):
                    self._warn(error)
            raise
        if errors := self._close():
            raise _native.Error("; ".join(errors))
        stop, message, text = self._machine.conclude(latest)
        best = read_recommendation(text)
        warn(best.notes)
        return Finished(best=best, stop=stop, message=message)

    def _close(self) -> list[str]:
        """Ends the loop, and returns what went wrong in storing."""
        try:
            self._salvage()
        finally:
            errors = self._machine.close()
            self._progress.end_line()
        return errors

    def _drive(self) -> None:
        while True:
            self._collect()
            try:
                action, text = self._machine.step()
            except _native.Error as error:
                raise error from self._last_error
            match action:
                case "ask":
                    with self._turn:
                        remark = self._machine.ask()
                    if remark:
                        self._warn(remark)
                case "start":
                    self._submit(read_trial(text))
                case "report":
                    self._report(read_trial(text))
                case "say":
                    self._warn(text)
                case "wait":
                    with suppress(queue.Empty):
                        self._ended.put(self._ended.get(timeout=SPELL))
                case "pause":
                    time.sleep(_native.Loop.PAUSE)
                case "finish":
                    return

    def _warn(self, note: str) -> None:
        self._progress.end_line()
        warn([note])

    def _submit(self, trial: Trial) -> None:
        token = uuid.uuid4().hex
        try:
            future = self._executor.submit(
                evaluate, self._plan.function, self._reader, trial, token
            )
        except Exception as error:  # noqa: BLE001 - raised once the other jobs have finished
            self._machine.not_started(trial.id, error)
        else:
            self._running[future] = trial
            future.add_done_callback(self._ended.put)

    def _collect(self) -> None:
        """Hands the machine the evaluations that have ended."""
        ended = [self._ended.get() for _ in range(self._ended.qsize())]
        for future in sorted(ended, key=lambda future: self._running[future].id):
            trial = self._running.pop(future)
            error = CancelledError() if future.cancelled() else future.exception()
            if error is None:
                evaluation = future.result()
                self._machine.record(trial.id, evaluation.told)
                error = evaluation.error
            elif not isinstance(error, Exception):
                raise error
            else:
                self._machine.lose(trial.id, as_loss(error, future.cancelled()), error)
            if error is not None:
                self._last_error = error

    def _report(self, trial: Trial) -> None:
        if trial.state == "failed":
            self._warn(f"trial {trial.id} failed: {trial.message}")
        if self._progress.is_on and (standing := self._machine.standing()):
            finished, best = standing
            self._progress.show(finished, trial, best)
        if self._plan.callback:
            try:
                self._plan.callback(trial)
            except StopIteration:
                self._machine.halt()

    def _salvage(self) -> None:
        """Cancels the evaluations that have not started, and hands over those that have ended."""
        for future in [future for future in self._running if not future.cancel()]:
            if future.done() and future.exception() is None:
                evaluation = future.result()
                has_raised = evaluation.error is not None
                self._machine.salvage(self._running[future].id, evaluation.told, has_raised)
