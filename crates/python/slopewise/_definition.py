"""A study's definition, written as the study file would be, so that one reader checks both."""

import json
import numbers
import os
from collections.abc import Iterable, Mapping

import numpy as np


def to_toml(definition: Mapping[str, object]) -> str:
    return "".join(f"{entry}\n" for entry in _entries(definition))


def _entries(table: Mapping[str, object]) -> list[str]:
    return [
        f"{_value(str(key))} = {_value(value)}" for key, value in table.items() if value is not None
    ]


def _value(value: object) -> str:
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
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(_value, value)) + "]"
    raise TypeError(f"a study's definition cannot hold {value!r}")
