"""How far a loop has come."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence

from ._types import Trial, brief


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def _is_terminal(stream: object) -> bool:
    """Whether a stream is a terminal. A log's may have only `write`, and a closed one raises."""
    try:
        return bool(stream.isatty())  # type: ignore[attr-defined]
    except (AttributeError, OSError, ValueError):
        return False


class Progress:
    """One line that is written over in a terminal or a notebook; elsewhere a line for each trial."""

    def __init__(self, wanted: bool | None, budget: int | None, objectives: Sequence[str]) -> None:
        in_notebook = _in_notebook()
        # A notebook shows the error output in red.
        self._stream = sys.stdout if in_notebook else sys.stderr
        self._overwrites = in_notebook or _is_terminal(self._stream)
        self.is_on = self._stream is not None and (self._overwrites if wanted is None else wanted)
        self._of_budget = "" if budget is None else f"/{budget}"
        self._objectives = objectives
        self._started = time.monotonic()
        self._width = 0

    def show(self, finished: int, latest: Trial, best: float | None) -> None:
        line = f"[{finished}{self._of_budget}] trial {latest.id}: "
        if latest.value is not None:
            line += brief(latest.value)
        elif latest.state == "done":
            measured = (name for name in self._objectives if name in latest.results)
            line += " ".join(f"{name}={brief(latest.results[name])}" for name in measured)
        else:
            line += latest.state
        if best is not None:
            line += f"  best so far {brief(best)}"
        line += f"  {time.monotonic() - self._started:.0f} s"
        if self._overwrites:
            self._write("\r" + line.ljust(self._width))
            self._width = len(line)
        else:
            self._write(line + "\n")

    def end_line(self) -> None:
        if self._width:
            self._write("\n")
        self._width = 0

    def _write(self, text: str) -> None:
        """Writes to the stream. If that fails, the display ends and the search goes on."""
        try:
            self._stream.write(text)
            if hasattr(self._stream, "flush"):
                self._stream.flush()
        except (OSError, ValueError):
            self.is_on = False
