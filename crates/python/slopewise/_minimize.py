"""A front end in the manner of SciPy's."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._loop import Plan
from ._native import Error
from ._numbers import to_floats
from ._study import Study
from ._types import Array, Brief, Outcome, Told, Trial, by_label, warn

LIST_IS_UNPACKED = (
    "`args` is a list, and its entries are passed as separate arguments, though SciPy would pass "
    "it whole and the function takes that too: give `tuple(args)` for the one, or `(args,)` for "
    "the other"
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Brief):
    """The recommendation `x`, and the value `fun` that is expected there, give or take `sd`."""

    x: Array
    fun: float
    sd: float
    nfev: int
    success: bool
    """False if nothing met the constraints."""
    stop: str
    """Why the search stopped, in the words of `Finished.stop`."""
    message: str
    """Why the search stopped, as a sentence for people."""
    notes: list[str] = field(default_factory=list)
    """What you should know about the data and this answer."""
    study: Study = field(repr=False)
    """The study behind the search, whose parameters are named x0, x1, and so on."""


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    x0: ArrayLike | None = None,
    args: Any = (),
    jac: bool | Callable[..., Any] | None = False,
    budget: int = 50,
    executor: Executor | None = None,
    jobs: int = 1,
    max_time: float | None = None,
    target: float | None = None,
    min_gain: float | None = None,
    callback: Callable[[Trial], object] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Minimizes `fun(x, *args)` in `budget` evaluations.

    `bounds` has a `(low, high)` for each entry of x, or is a SciPy `Bounds`, whose single numbers
    hold for every entry of `x0`. `x0` is evaluated first.

    With `jac=True`, `fun` returns the value and the gradient; `jac` can also be a function of its
    own. `executor` is any `concurrent.futures` executor, on which `jobs` evaluations are kept under
    way; see `Study.optimize` for that, the limits, `callback` and `progress`. Other options, such
    as `seed`, `noise="none"`, `method` and `rules`, go to `Study`. An exception that ends the search
    has the trials so far in its attribute `study`.

    With `objectives`, `fun` returns their values by name or in order, and `jac` a gradient for each.
    The result is then a balanced trade-off, and `result.study.front()` has the others.

    >>> result = minimize(lambda x: (x[0] - 0.3) ** 2, [(0, 1)], budget=12)
    >>> round(float(result.x[0]), 2)
    0.3
    """
    if not (jac is None or isinstance(jac, bool | np.bool_) or callable(jac)):
        raise Error(
            f"jac must be True, False or a function, but is {jac!r}: without gradients, leave it out"
        )
    goal = options.get("goal", "minimize")
    if goal != "minimize" and not isinstance(goal, Mapping):
        raise Error("minimize takes no other goal: negate the function, or use Study")
    for key in ("environment", "fidelity"):
        if options.get(key) is not None:
            raise Error(f"minimize takes no {key}, since x holds only parameters: use Study")
    ends = _ends(bounds, x0)
    study = Study(
        {f"x{i}": (low, high) for i, (low, high) in enumerate(ends)}, gradient=bool(jac), **options
    )
    plan = Plan(
        function=partial(_evaluate, fun, jac, _arguments(fun, args), study.objective_names),
        budget=budget,
        executor=executor,
        jobs=jobs,
        max_time=max_time,
        target=target,
        min_gain=min_gain,
        callback=callback,
        progress=progress,
        first=None if x0 is None else _start(x0, study.variables, ends),
    )
    try:
        finished = study._optimize(plan)
    except BaseException as error:
        with suppress(AttributeError):
            error.study = study  # type: ignore[attr-defined]
        raise
    return Result(
        x=np.array(list(finished.best.params.values())),
        fun=finished.best.mean,
        sd=finished.best.sd,
        nfev=len(study.trials),
        success=finished.best.feasible,
        stop=finished.stop,
        message=finished.message,
        notes=finished.notes,
        study=study,
    )


def _ends(bounds: Any, x0: Any) -> Array:
    """A row with the low and the high end for each entry of x."""
    if hasattr(bounds, "lb"):
        ends = np.column_stack(np.broadcast_arrays(to_floats(bounds.lb), to_floats(bounds.ub)))
        if len(ends) == 1 and x0 is not None:
            named = by_label(x0)
            ends = ends.repeat(max(to_floats(x0).size if named is None else len(named), 1), axis=0)
    else:
        ends = to_floats(bounds)
    if ends.ndim != 2 or ends.shape[1] != 2:
        raise Error(f"bounds must be a (low, high) for each parameter, but are {bounds!r}")
    return ends


def _arguments(fun: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """What is no tuple is one argument, as in SciPy, unless `fun` is written to take its entries."""

    def takes(count: int) -> bool:
        try:
            inspect.signature(fun).bind(*range(1 + count))
        except (TypeError, ValueError):
            return False
        return True

    if isinstance(args, tuple):
        return args
    is_sequence = isinstance(args, Sequence) or getattr(args, "ndim", 0) > 0
    if not (is_sequence and takes(len(args))):
        return (args,)
    if takes(1):
        if not isinstance(args, list):
            return (args,)
        warn([LIST_IS_UNPACKED])
    return tuple(args)


def _start(x0: Any, names: list[str], ends: Array) -> dict[str, float]:
    if (named := by_label(x0)) is not None and set(named) == set(names):
        x0 = [named[name] for name in names]
    start = to_floats(x0).ravel()
    if len(start) != len(ends):
        raise Error(f"x0 has {len(start)} entries, but bounds has {len(ends)}")
    for i, (entry, (low, high)) in enumerate(zip(start, ends, strict=True)):
        if not low <= entry <= high:
            raise Error(f"x0[{i}] is {entry}, which is outside its bounds, {low} to {high}")
    return dict(zip(names, start, strict=True))


def _evaluate(
    fun: Callable[..., Any], jac: object, args: tuple[Any, ...], objectives: list[str], trial: Trial
) -> Told:
    x = np.array(list(trial.params.values()), dtype=float)
    value = fun(x.copy(), *args)
    is_alone = len(objectives) == 1
    if isinstance(value, Outcome) or (
        isinstance(value, Mapping) and (is_alone or not callable(jac))
    ):
        return value
    gradient = None
    if callable(jac):
        gradient = jac(x, *args)
    elif jac:
        if not (isinstance(value, tuple | list) and len(value) == 2):
            raise TypeError(
                f"with jac=True the function must return a value and a gradient, not {value!r}"
            )
        value, gradient = value
    if is_alone:
        return Outcome(value, gradient)
    return Outcome(_in_order(objectives, value), _in_order(objectives, gradient))


def _in_order(objectives: list[str], entries: Any) -> Any:
    """A result by name, if it has an entry for each objective; anything else, unchanged."""
    is_listed = isinstance(entries, tuple | list) or (
        isinstance(entries, np.ndarray) and entries.ndim > 0
    )
    if is_listed and len(entries) == len(objectives):
        return dict(zip(objectives, entries, strict=True))
    return entries
