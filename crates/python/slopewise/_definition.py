"""A study's definition, written as the study file would be, so that one reader checks both."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping

import numpy as np

from ._native import Error


def to_toml(definition: Mapping[str, object]) -> str:
    tables = {key: value for key, value in definition.items() if isinstance(value, Mapping)}
    lines = _entries({key: value for key, value in definition.items() if key not in tables})
    for key, table in tables.items():
        lines += ["", f"[{key}]", *_entries(table)]
    return "".join(f"{line}\n" for line in lines)


def _entries(table: Mapping[str, object]) -> list[str]:
    return [f"{_key(str(key))} = {_value(value, key)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key, key)


def _value(value: object, key: str, is_entry: bool = False) -> str:
    if value is None:
        if key == "choices" and is_entry:
            return "{}"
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
        if not (key == "choices" and is_entry):
            return "{ " + ", ".join(_entries(value)) + " }"
    elif isinstance(value, Iterable) and not isinstance(value, bytes):
        return "[" + ", ".join(_value(entry, key, is_entry=True) for entry in value) + "]"
    raise Error(f"`{key}` cannot hold {value!r}")
