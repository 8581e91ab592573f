"""A study on disk, beside Python's own SQLite and as its files change."""

import multiprocessing
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from slopewise import Error, Note, Study

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs locks by open file")


def reading(path):
    """A connection in the middle of a transaction."""
    connection = sqlite3.connect(path.with_suffix(".db"), isolation_level=None, timeout=0)
    connection.execute("BEGIN")
    connection.execute("SELECT * FROM trials").fetchall()
    return closing(connection)


@on_linux
def test_a_transaction_of_sqlite3_does_not_write_over_a_result(path):
    study = Study.open(path)
    study.add({"x": 0.1}, 1.0)
    with ThreadPoolExecutor(1) as thread, reading(path) as connection:
        assert len(study.trials) == 1
        adding = thread.submit(study.add, {"x": 0.5}, 2.0)
        time.sleep(0.2)
        assert not adding.done()
        with suppress(sqlite3.OperationalError):
            connection.execute("UPDATE trials SET label = 'control'")
            connection.execute("COMMIT")
    assert [trial.value for trial in study.trials] == [1, 2]


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_does_not_keep_its_parents_locks(path):
    study = Study.open(path)
    study.add({"x": 0.1}, 1.0)
    with reading(path):
        assert len(study.trials) == 1
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pool.apply(int)
        study.add({"x": 0.5}, 2.0)
        with reading(path) as connection:
            assert connection.execute("SELECT count(*) FROM trials").fetchone() == (2,)


def test_a_trial_of_a_removed_file_is_not_its_successor(path):
    study = Study.open(path)
    former = study.ask(fix={"x": 0.25})
    path.with_suffix(".db").unlink()
    with pytest.warns(Note, match="has been replaced"):
        latter = study.ask(fix={"x": 0.75})
    assert former.id == latter.id
    for change in [study.tell, study.correct]:
        with pytest.raises(Error, match=r"was handed out with x = 0\.25"):
            change(former, 1.0)
    for change in [study.cancel, study.withdraw]:
        with pytest.raises(Error, match=r"was handed out with x = 0\.25"):
            change(former)
    latter.params["x"] = object()
    study.tell(latter, 2.0)
    assert [(trial.params["x"], trial.value) for trial in study.trials] == [(0.75, 2.0)]


def test_a_changed_file_is_warned_of(path):
    study = Study.open(path)
    trial = study.ask(fix={"x": 0.25})
    path.with_suffix(".db").unlink()
    Study.open(path).ask(fix={"x": 0.75})
    with pytest.raises(Error, match=r"was handed out with x = 0\.25"):
        study.tell(trial, 1.0)
    with pytest.warns(Note, match="has been replaced"):
        study.ask()
    path.write_text("seed = 5\n" + path.read_text())
    with pytest.warns(Note, match="has changed since the study was opened"):
        study.ask()


def test_no_text_gives_orders_to_the_terminal(tmp_path):
    name = "x\x1b[2J"
    study = Study.create(tmp_path / f"{name}.toml", {name: (0, 1)})
    with pytest.raises(Error) as refusal:
        study.add({}, 1.0)
    (tmp_path / f"{name}.db").write_bytes(b"")
    with pytest.warns(Note) as notes:
        Study.open(tmp_path / f"{name}.toml")
    for text in (repr(study), str(refusal.value), str(notes[0].message)):
        assert "x\\u001b[2J" in text and "\x1b" not in text
