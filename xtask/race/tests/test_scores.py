import numpy as np
import pytest

from slopewise_race.ledger import Entry
from slopewise_race.plan import select
from slopewise_race.problem import Trial
from slopewise_race.running import run_search
from slopewise_race.scores import LogMissedVolume, LogRegret


def trial(x, value):
    return Trial(np.array([x]), value)


def test_exact_regret_is_the_best_trials_share_of_the_way():
    score = LogRegret.between(best=-10, typical=90)
    assert score([trial(0, 90), trial(1, -9), trial(2, 0)], None) == pytest.approx(-2)
    assert score([trial(0, -11)], None) == -8


def test_noisy_regret_is_that_of_the_truth_at_the_answer():
    score = LogRegret.between(best=0, typical=100, truth=lambda point: point[0])
    lucky = [trial(10, -5), trial(1, 3)]
    assert score(lucky, None) == pytest.approx(-1)
    assert score(lucky, np.array([1])) == pytest.approx(-2)
    assert score(lucky, np.array([0])) == -3


def test_missed_volume_takes_the_true_values():
    score = LogMissedVolume(lambda point: point, lambda values: 10 - values.min(), greatest=10)
    assert score([trial(5, 0), trial(1, 7)], None) == pytest.approx(-1)
    assert score([trial(0, 7)], None) == -3


def test_a_run_is_reproducible_and_its_trace_falls_to_its_score():
    (contest,) = select(["branin+gradients"])
    entry = Entry(contest.name, "random", "1", budget=15, seed=3)
    result = run_search(contest, entry, None)
    assert len(result.trace) == 15
    assert list(result.trace) == sorted(result.trace, reverse=True)
    assert result.trace[0] > result.trace[-1] == result.score
    assert run_search(contest, entry, None).trace == result.trace
