"""Definitions as values, in memory and in study files."""

import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from slopewise import Error, Study

LINE = {"x": (0, 1)}


@pytest.mark.parametrize("seed", [2**63 - 1, 2**63 + 5, np.uint64(2**64 - 1)])
def test_a_seed_has_64_bits(tmp_path, seed):
    on_disk = Study.create(tmp_path / "s.toml", LINE, seed=seed)
    for study in (Study(LINE, seed=seed), on_disk, Study.open(tmp_path / "s.toml")):
        assert json.loads(study.to_json())["seed"] == int(seed)


def test_a_file_holds_what_memory_does(tmp_path):
    def arguments():
        return {
            "parameters": {
                'a "b".c\n\x7f': (Fraction(1, 3), 10**20),
                "µ": {"low": Decimal("1e-300"), "high": np.array(1e300), "log": np.True_},
                "n": {"choices": (x for x in [None, "it's", (1, (2.5, "\\")), np.int8(4)])},
            },
            "rules": iter(["`µ` <= 1e200"]),
            "constraints": {"c": {"min": -np.inf, "max": 0.1 + 0.2}},
        }

    Study.create(tmp_path / "s.toml", **arguments())
    assert Study.open(tmp_path / "s.toml").to_json() == Study(**arguments()).to_json()


@pytest.mark.parametrize("choice", ["", " ", "two\nlines", "=1", None])
def test_a_pool_of_one_column_keeps_every_row_on_disk(tmp_path, choice):
    arguments = {
        "parameters": {"x": {"choices": [choice, "a"]}},
        "pool": [{"x": choice}, {"x": "a"}],
    }
    Study.create(tmp_path / "s.toml", **arguments)
    again = Study.create(tmp_path / "s.toml", **arguments, exist_ok=True)
    assert {trial.params["x"] for trial in again.ask_batch(2)} == {choice, "a"}


def endless():
    entries = []
    entries.append(entries)
    return entries


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 2**64}, "`seed`: it must be a whole number from 0 to 18446744073709551615"),
        ({"seed": -1}, "`seed`: it must be at least 0"),
        ({"initial_trials": 10**20}, "`initial_trials`: it must be a whole number within ±9e18"),
        ({"parameters": {"x": (1, 0)}}, "`x`: its low end"),
        ({"parameters": {"x": {"low": 0, "hihg": 1}}}, "unknown key `hihg`"),
        ({"parameters": {"x": {"choices": [2**63 + 1]}}}, "`choices`: 9223372036854775809 is too"),
        ({"parameters": {"x": {"choices": endless()}}}, "`choices` is nested more than"),
        ({"parameters": {1: (0, 1), "1": (0, 2)}}, "the key `1` is given twice"),
    ],
)
def test_a_mistake_names_its_key_and_no_line(options, message):
    with pytest.raises(Error) as raised:
        Study(**{"parameters": LINE, **options})
    assert str(raised.value).startswith(message)


def test_exist_ok_opens_the_same_definition_however_it_is_written(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(
        "# By hand.\npool = 'rows.csv'\n[parameters.x]\nhigh = 1.0\nlow = 0\n"
        "[objective]\ngoal = 'minimize'\n"
    )
    (tmp_path / "rows.csv").write_text("note;x\na;0,25\nb;0,5\n")
    Study.open(path).add({"x": 0.5}, 1.0)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for pool in ([{"x": 0.25}, {"x": 0.5}], tmp_path / "rows.csv"):
        assert len(Study.create(path, LINE, pool=pool, exist_ok=True).trials) == 1
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"parameters": {"x": (0, 2)}}, "parameters"),
        ({"parameters": {"x": {"low": 0, "high": 1, "unit": "mm"}}}, "unit"),
        ({"goal": "maximize"}, "objective"),
        ({"objectives": {"value": {"goal": "minimize", "was": "loss"}}}, "was"),
        ({"seed": 1}, "seed"),
        ({"noise": 0.1}, "noise"),
        ({"constraints": {"c": {"max": 1}}}, "constraints"),
        ({"pool": [{"x": 0.25}, {"x": 0.75}]}, "pool"),
        ({"pool": None}, "pool"),
    ],
)
def test_exist_ok_names_what_differs(tmp_path, options, key):
    first = {"parameters": LINE, "pool": [{"x": 0.25}, {"x": 0.5}]}
    Study.create(tmp_path / "s.toml", **first)
    with pytest.raises(Error, match=f"differs in `{key}`"):
        Study.create(tmp_path / "s.toml", **first | options, exist_ok=True)
