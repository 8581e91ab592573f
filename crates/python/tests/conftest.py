import os
import signal
import threading
from pathlib import Path

import pytest


@pytest.fixture
def path(tmp_path: Path) -> Path:
    path = tmp_path / "study.toml"
    path.write_text(
        "[objective]\ngoal = 'minimize'\nnoise = 'none'\n[parameters]\nx = { low = 0, high = 1 }"
    )
    return path


@pytest.fixture
def ctrl_c_after():
    """A process that was started in the background ignores SIGINT, so the handler is set here."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timers = []

    def start(seconds):
        timers.append(threading.Timer(seconds, os.kill, [os.getpid(), signal.SIGINT]))
        timers[-1].start()

    yield start
    for timer in timers:
        timer.cancel()
    signal.signal(signal.SIGINT, previous)
