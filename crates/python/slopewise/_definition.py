"""A study's definition, written as the study file would be, so that one reader checks both."""

import json
import numbers
import os
from collections.abc import Iterable, Mapping

import numpy as np

from ._native import Error


def to_toml(definition: Mapping[str, object]) -> str:
    return "".join(f"{entry}\n" for entry in _entries(definition))


def _entries(table: Mapping[str, object]) -> list[str]:
    return [f"{_value(str(key), key)} = {_value(value, key)}" for key, value in table.items()]


def _value(value: object, key: str) -> str:
    if value is None:
        advice = (
            'say "none" for exact values, or leave it out'
            if key == "noise"
            else "give a value, or leave it out"
        )
        raise Error(f"`{key}` cannot be None: {advice}")
    if isinstance(value, set | frozenset):
        raise Error(f"`{key}` cannot be a set, whose order changes from run to run: give a list")
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(_entries(value)) + "}"
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return "[" + ", ".join(_value(entry, key) for entry in value) + "]"
    raise Error(f"`{key}` cannot hold {value!r}")
