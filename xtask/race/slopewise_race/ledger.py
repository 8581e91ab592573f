"""The file of finished runs, one JSON object a line. It only grows, so a race can be resumed."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

FORMAT = 1


@dataclass(frozen=True)
class Entry:
    """All that tells one run from another."""

    contest: str
    optimizer: str
    version: str
    budget: int
    seed: int


@dataclass(frozen=True)
class Result:
    score: float | None
    """The run's score, or None for a suggestion that is only timed."""
    seconds: float
    trace: tuple[float, ...] = ()
    """The score after each evaluation, for exact problems with gradients."""


class Ledger:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.results: dict[Entry, Result] = {}
        text = path.read_bytes() if path.exists() else b""
        *lines, self._unfinished = text.split(b"\n")
        for number, line in enumerate(lines, start=1):
            try:
                self._read(line)
            except (ValueError, KeyError, TypeError) as error:
                raise ValueError(f"{path}, line {number}, is not a run: {error}") from error
        if not b'{"format"'.startswith(self._unfinished[:9]):
            raise ValueError(f"{path}, line {len(lines) + 1}, is not a run")

    def _read(self, line: bytes) -> None:
        record = json.loads(line)
        if record["format"] != FORMAT:
            raise ValueError(f"its format is {record['format']}, and only {FORMAT} is known")
        result = record["result"]
        trace = tuple(result["trace"])
        self.results[Entry(**record["entry"])] = Result(result["score"], result["seconds"], trace)

    def add(self, entry: Entry, result: Result) -> None:
        record = {"format": FORMAT, "entry": asdict(entry), "result": asdict(result)}
        line = json.dumps(record, allow_nan=False) + "\n"
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as file:
            if self._unfinished:
                # A race was killed while it wrote this line, so that run is made again.
                file.truncate(file.tell() - len(self._unfinished))
                self._unfinished = b""
            file.write(line.encode())
        self.results[entry] = result
