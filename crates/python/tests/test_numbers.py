"""Numbers, missing values and bounds, as NumPy, pandas, SciPy and PyTorch hand them over."""

import math
import warnings
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from slopewise import Error, Note, Outcome, Study, minimize

LINE = {"x": (0, 1)}
TWO = {"a": {"goal": "minimize"}, "b": {"goal": "minimize"}}


class Tensor:
    """Like PyTorch's, it does not become an array while it needs its gradient."""

    def __init__(self, entries):
        self.entries = entries
        self.ndim = np.ndim(entries)

    def __array__(self, *_, **__):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad")

    def __float__(self):
        return float(self.entries)

    def tolist(self):
        return self.entries


def kept(told, **options):
    study = Study(LINE, **options)
    study.add({"x": 0.5}, told)
    return study.trials[0]


@pytest.mark.parametrize(
    "thing",
    [
        np.str_("cg"),
        np.str_("3"),
        np.bytes_(b"cg"),
        np.array("cg"),
        np.array("cg", dtype=object),
        np.datetime64("2024-01-01"),
        np.datetime64(5, "ns"),
        np.timedelta64(5, "s"),
        np.complex128(1j),
    ],
    ids=repr,
)
def test_what_is_no_number_is_passed_over_among_results_and_refused_as_the_value(thing):
    trial = kept({"value": 1.0, "other": thing, "steps": np.uint8(3), "ok": np.True_})
    assert (trial.value, trial.metrics) == (1, {"steps": 3, "ok": 1})
    with pytest.raises(TypeError, match="must be one number"):
        kept(thing)


@pytest.mark.parametrize(
    "number",
    [Fraction(1, 4), Decimal("0.25"), 10**20, np.array(Fraction(1, 4)), Tensor(0.25)],
    ids=lambda number: type(number).__name__,
)
def test_every_kind_of_number_is_one_in_every_place(number):
    real = float(number)
    options = {"gradient": True, "constraints": {"c": {"max": 1}}}
    trial = kept({"value": (number, [number]), "c": number, "m": number}, **options)
    assert (trial.value, trial.results) == (real, {"grad.x": real, "c": real, "metric.m": real})
    trial = kept(Outcome(number, noise=number, cost=number))
    assert trial.results == {"trial.noise": real, "trial.cost": real}
    assert kept({"a": number, "b": 1}, objectives=TWO).results == {"a": real, "b": 1}


def test_a_gradient_may_be_a_tensor():
    assert kept((Tensor([1.0]), Tensor([2.0]))).results == {"grad.x": 2}


@pytest.mark.parametrize(
    ("told", "options"),
    [
        (lambda missing: missing, {}),
        (lambda missing: missing, {"objectives": TWO}),
        (
            lambda missing: {"value": 1, "c": missing, "m": missing},
            {"constraints": {"c": {"max": 1}}},
        ),
        (lambda missing: {"a": missing, "b": 1}, {"objectives": TWO}),
        (lambda missing: (1, [missing]), {}),
        (lambda missing: Outcome(1, {"x": missing}), {}),
        (lambda missing: (1, pd.array([missing], dtype="Float64")), {}),
        (lambda missing: pd.Series({"a": 1, "b": missing}, dtype="Float64"), {"objectives": TWO}),
    ],
)
def test_na_is_as_nan_in_a_result(told, options):
    assert kept(told(pd.NA), **options) == kept(told(math.nan), **options)


@pytest.mark.parametrize("nullable", [False, True])
@pytest.mark.parametrize("choices", [[None, 3, 5], [None, "l1", "l2"], [None, True, False]])
def test_a_table_gives_back_none_and_inactive_parameters(tmp_path, choices, nullable):
    space = {
        "on": {"choices": ["yes", "no"]},
        "depth": {"choices": choices, "when": "on == 'yes'"},
        "x": {"low": 0, "high": 1, "when": "on == 'no'"},
    }
    points = [{"on": "yes", "depth": depth} for depth in choices] + [{"on": "no", "x": 0.5}]
    study = Study(space, noise="none")
    for value, point in enumerate(points):
        study.add(point, value)
    table = study.to_dataframe()[list(space)]
    table = table.convert_dtypes() if nullable else table
    assert list(study.predict(table).mean) == list(study.predict(points).mean)
    for copy in (Study(space, pool=table), Study.create(tmp_path / "s.toml", space, pool=table)):
        asked = [trial.params for trial in copy.ask_batch(4)]
        assert all(point in asked for point in points)
        for _, row in table.iterrows():
            copy.add(row, 1.0)
        assert [trial.params for trial in copy.trials[4:]] == points
    with pytest.raises(Error, match="`x`: `NaN` is not a finite number"):
        study.add({"on": "no", "x": pd.NA}, 1.0)


@pytest.mark.parametrize(
    ("low", "high", "x0", "size"),
    [
        (-1, 1, [0.5, 0.25, 0.5], 3),
        (np.array([-1]), np.array([1]), {"x0": 0.5, "x1": 0.25}, 2),
        (-1, [1, 2], None, 2),
        (-1, 1, None, 1),
    ],
)
def test_bounds_are_broadcast(low, high, x0, size):
    result = minimize(lambda x: x @ x, SimpleNamespace(lb=low, ub=high), x0=x0, budget=2)
    assert len(result.x) == size


def test_a_list_of_args_that_fits_both_ways_is_unpacked_with_a_warning():
    def first_value(fun, args):
        return minimize(fun, [(0, 1)], args=args, budget=1).study.trials[0].value

    def weighted(x, data, weight=1):
        return np.sum(data) * weight

    for args, unpacked in [([2, 3], 6), ([2], 2)]:
        with pytest.warns(Note, match="SciPy would pass it whole") as caught:
            assert first_value(weighted, args) == unpacked
        assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error", Note)
        assert first_value(weighted, (2, 3)) == 6
        assert first_value(weighted, ([2, 3],)) == 5
        assert first_value(weighted, [2, 3, 4]) == 9
        assert first_value(lambda x, a, b: a * b, [2, 3]) == 6


def test_whole_numbers_beyond_floats_are_exact_as_choices_and_refused_as_values():
    ids = [2**60 + 1, 2**60 + 2]
    study = Study({"id": {"choices": np.array(ids)}}, noise="none")
    study.optimize(lambda trial: trial.params["id"] % 2, 2)
    assert study.recommend().params["id"] == ids[1]
    assert sorted(study.to_dataframe()["id"]) == ids
    with pytest.raises(Error, match="9007199254740993 cannot be suggested exactly"):
        Study({"id": {"values": [1, 2**53 + 1]}})
    unlimited = Study({"n": {"values": [1, 2**64 - 1]}}, noise="none")
    assert {trial.params["n"] for trial in unlimited.ask_batch(2)} == {1, 2.0**64}
