"""Runs the examples that `cargo xtask promises` lists in a JSON file, and names those that fail."""

import contextlib
import doctest
import io
import json
import sys
import traceback
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import numpy as np

import slopewise


class Client:
    """Stands in for Dask's client, since the examples name a scheduler that does not exist."""

    def __init__(self, address: str) -> None:
        pass

    def get_executor(self, pure: bool = True) -> Executor:
        return ThreadPoolExecutor()


def assumed_names() -> dict[str, object]:
    """What examples take from earlier ones on their page, or leave to the reader."""
    return {
        "np": np,
        "slopewise": slopewise,
        "simulate": lambda x: (x[0] - 0.3) ** 2,
        "bounds": [(0, 1)],
    }


def run(origin: str, language: str, code: str) -> None:
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(code, origin, "exec"), assumed_names())  # noqa: S102 - our own docs
    else:
        session = doctest.DocTestParser().get_doctest(code, vars(slopewise), origin, origin, 0)
        if doctest.DocTestRunner().run(session).failed:
            raise AssertionError("the session did not go as its docstring said")


def main() -> int:
    distributed = ModuleType("distributed")
    vars(distributed)["Client"] = Client
    sys.modules["distributed"] = distributed

    failures = 0
    for origin, language, code in json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")):
        try:
            run(origin, language, code)
        except Exception:  # noqa: BLE001 - reported, and the other examples still run
            failures += 1
            print(f"---- {origin} ----\n{code}\n{traceback.format_exc()}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
