"""Numbers, as Python, NumPy, pandas and the libraries of tensors hold them."""

from __future__ import annotations

import math
import numbers
import sys
from decimal import Decimal
from typing import Any, SupportsFloat

import numpy as np

from ._types import Array

# What NumPy's conversions raise for `pandas.NA`, and for a tensor that needs its gradient or is on a GPU.
UNCONVERTED = (TypeError, ValueError, RuntimeError)


def is_na(thing: object) -> bool:
    """Whether a value is `pandas.NA`, which nullable columns have in place of NaN."""
    pandas = sys.modules.get("pandas")
    return thing is not None and thing is getattr(pandas, "NA", None)


def is_number(thing: Any) -> bool:
    """Whether a value is one real or missing number. NumPy's texts, dates and durations are not."""
    has_no_axes = getattr(thing, "ndim", None) == 0
    dtype = getattr(thing, "dtype", None)
    if has_no_axes and isinstance(dtype, np.dtype):
        if dtype.kind == "O":
            return is_number(thing.item())
        return bool(np.can_cast(dtype, float, "same_kind"))
    return has_no_axes or isinstance(thing, numbers.Real | Decimal) or is_na(thing)


def to_float(number: Any) -> float:
    """A number as a float, which is NaN if it is missing or masked."""
    return math.nan if is_na(number) or np.ma.is_masked(number) else float(number)


def to_floats(entries: Any) -> Array:
    """Numbers as floats, with NaN for each that is missing or masked."""
    try:
        return np.asarray(np.ma.asarray(entries, dtype=float).filled(math.nan))
    except UNCONVERTED:
        return np.array(_one_by_one(entries), dtype=float)


def _one_by_one(entries: Any) -> Any:
    if hasattr(entries, "tolist"):
        entries = entries.tolist()
    if isinstance(entries, list | tuple):
        return [_one_by_one(entry) for entry in entries]
    return math.nan if entries is None else to_float(entries)


def only_number(thing: Any) -> float | None:
    """The number that a value is, or holds alone. None if it is masked, or anything else."""
    if np.ma.is_masked(thing):
        return None
    try:
        array = np.asarray(thing)
    except UNCONVERTED:
        array = to_floats(thing)
    if array.size != 1:
        return None
    entry = array.flat[0]
    # NumPy's own scalars have `__float__` even if they are text.
    converts = isinstance(entry, SupportsFloat) and not isinstance(entry, np.generic)
    return to_float(entry) if is_number(entry) or converts else None
