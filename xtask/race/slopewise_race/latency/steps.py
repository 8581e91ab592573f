"""Times one step by the wall clock."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats.qmc import LatinHypercube

from ..contests import Timing
from ..ledger import Result
from ..optimizers import CONTESTANTS, OURS
from ..optimizers.base import AskTell
from ..problems.textbook import ACKLEY, HARTMANN, Function
from . import acquisition
from .batches import Probe, botorch_batch
from .process import FixedModel

WARM_UP_SEED = 999
ACKLEY_RANGE = (-1.3, 2.7)
"""A range that keeps the minimum of Ackley's function off the centre."""


def _on_unit_box(dimension: int) -> Function:
    """Hartmann's function where it fits, and otherwise Ackley's."""
    if dimension == len(HARTMANN.box):
        return replace(HARTMANN, drift=0)
    low, high = ACKLEY_RANGE
    return Function(
        lambda unit: ACKLEY.formula(low + (high - low) * unit),
        box=[(0, 1)] * dimension,
        minimum=ACKLEY.minimum,
        drift=0,
    )


def _time_suggestion(contest: Timing, name: str, seed: int) -> Result:
    """Times one suggestion. That includes fitting, but not being told the trials."""
    problem = _on_unit_box(contest.dimension).problem(seed)
    optimizer = CONTESTANTS[name].load()(problem, seed)
    assert isinstance(optimizer, AskTell)
    for point in LatinHypercube(contest.dimension, seed=seed).random(contest.budget):
        optimizer.tell(problem.evaluate(point))
    before = time.perf_counter()
    optimizer.ask(contest.batch)
    return Result(None, time.perf_counter() - before)


class Stopwatch:
    def __init__(self, xtask: Path) -> None:
        self.probe = Probe(xtask)
        self.warm: tuple[str, str] | None = None

    def close(self) -> None:
        self.probe.close()

    def measure(self, contest: Timing, name: str, seed: int) -> Result:
        step = _time_suggestion if contest.step == "suggestion" else self._time_batch
        if self.warm != (contest.name, name):
            # Just past the initial design, so that the model's code is loaded and has run.
            step(replace(contest, budget=2 * contest.dimension + 4, batch=1), name, WARM_UP_SEED)
            self.warm = (contest.name, name)
        return step(contest, name, seed)

    def _time_batch(self, contest: Timing, name: str, seed: int) -> Result:
        gradients = contest.step == "d-kg"
        model = FixedModel.draw(seed, contest.budget, contest.dimension, gradients=gradients)
        choose = self.probe.batch if name == OURS else botorch_batch
        before = time.perf_counter()
        batch = choose(contest, model, seed)
        seconds = time.perf_counter() - before
        inside = np.all((batch >= 0) & (batch <= 1))
        if not inside or batch.shape != (contest.batch, contest.dimension):
            raise ValueError(f"{name} gave no batch of {contest.batch} in the unit box: {batch}")
        estimate = (
            acquisition.expected_improvement
            if contest.step == "ei"
            else acquisition.knowledge_gradient
        )
        return Result(estimate(model, batch), seconds)
