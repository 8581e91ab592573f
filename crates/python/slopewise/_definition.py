"""A study's definition as the plain values of a study file, so that one reader checks both."""

import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ._native import Error

# A list that holds itself has no end, and a study file can be read to a depth of about 80.
DEEPEST = 64


def plain_table(table: Mapping[Any, object], depth: int = 0) -> dict[str, object]:
    """A table with nothing but dicts, lists, text, Python's numbers and truth values."""
    plain: dict[str, object] = {}
    for key, value in table.items():
        if str(key) in plain:
            raise Error(f"the key `{key}` is given twice")
        plain[str(key)] = _plain(value, key, depth + 1, is_choice=False)
    return plain


def _plain(value: object, key: str, depth: int, is_choice: bool) -> object:
    if depth > DEEPEST:
        raise Error(f"`{key}` is nested more than {DEEPEST} deep")
    if isinstance(value, np.ndarray) and value.ndim == 0 and not np.ma.is_masked(value):
        value = value[()]
    if value is None:
        if is_choice:
            return {}
        advice = (
            'say "none" for exact values, or leave it out'
            if key == "noise"
            else "give a value, or leave it out"
        )
        raise Error(f"`{key}` cannot be None: {advice}")
    if isinstance(value, set | frozenset):
        raise Error(f"`{key}` cannot be a set, whose order changes from run to run: give a list")
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, Mapping):
        if not is_choice:
            return plain_table(value, depth)
    elif isinstance(value, Iterable) and not isinstance(value, bytes):
        return [_plain(entry, key, depth + 1, is_choice=key == "choices") for entry in value]
    raise Error(f"`{key}` cannot hold {value!r}")
