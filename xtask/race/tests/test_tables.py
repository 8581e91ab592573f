from dataclasses import replace

import pytest

from slopewise_race import tables
from slopewise_race.contests import CONTESTS, QUICK
from slopewise_race.ledger import Entry, Ledger, Result
from slopewise_race.optimizers import CONTESTANTS
from slopewise_race.plan import Plan, select


@pytest.fixture
def plan(tmp_path):
    return Plan(CONTESTS, Ledger(tmp_path / "runs.jsonl"), lambda contest, optimizer: "1")


def file(plan, name, optimizer, scores, seconds=1.0):
    (contest,) = select([name])
    for entry, score in zip(plan.entries(contest, optimizer), scores, strict=False):
        plan.ledger.add(entry, Result(score, seconds))


def test_names_are_known_and_unambiguous():
    names = [contest.name for contest in CONTESTS]
    assert len(set(names)) == len(names)
    assert not {contest.group for contest in CONTESTS} & set(names)
    assert {name for contest in CONTESTS for name in contest.seeds} == set(CONTESTANTS)
    assert {contest.name for contest in select(quick=True)} == QUICK
    with pytest.raises(ValueError, match="brannin is no contest"):
        select(["brannin"])


def test_the_best_rival_is_a_peer_and_bold_only_if_ahead(plan):
    file(plan, "airfoil", "slopewise", [-1, -1.2, -9], seconds=0.4)
    file(plan, "airfoil", "cma", [-9, 0, 0])
    file(plan, "airfoil", "optuna-gp", [-1.5], seconds=16.4)
    file(plan, "ridge+gradients", "slopewise", [-2])
    file(plan, "ridge+gradients", "slopewise-untold", [-3])
    file(plan, "ridge+gradients", "lbfgsb-tight", [-2.001])
    table = tables.packaged(plan)
    assert "18, 120 | −1.20 | **−1.50, Optuna's GP** | 400 ms | 16 s |" in table
    assert "65, 50 | −2.00 | −2.00, L-BFGS-B | 1.0 s | – |" in table


def test_a_peer_without_gradients_is_a_rival_where_there_are_some(plan):
    file(plan, "ackley", "slopewise", [-2])
    file(plan, "ackley", "egobox", [-1])
    file(plan, "ackley+gradients", "lbfgsb", [0.3])
    file(plan, "ackley+noise+gradients", "slopewise", [-0.001])
    row = "| Ackley in 5-d, 80 / 80 | −2.00 | −1.00 | – | −1.00 | – | 0.00 | – |"
    assert row in tables.textbook(plan)


def test_pools_have_means_with_standard_errors(plan):
    file(plan, "barrel", "slopewise", [0.1, 0.1, 0.4])
    file(plan, "barrel", "random", [0.25])
    assert "| 0.200 ± 0.100 | – | 0.250 |" in tables.pools(plan)


def test_speed_is_against_the_fastest_peer_and_quality_on_the_same_seeds(plan):
    file(plan, "suggestion-d6-n50", "slopewise", [None], seconds=0.005)
    file(plan, "suggestion-d6-n50", "botorch", [None], seconds=0.3)
    file(plan, "suggestion-d6-n50", "optuna-gp", [None], seconds=0.1)
    file(plan, "kg-q4", "slopewise", [0.3, 0.1, 5.0], seconds=0.01)
    file(plan, "kg-q4", "botorch", [0.3, 0.2], seconds=27)
    table = tables.latency(plan)
    assert "n = 50 | 5.0 ms | 100 ms, Optuna's GP | 20 |  |" in table
    assert "q = 4 | 10 ms | 27 s, BoTorch | 2,700 | 0.800 |" in table


def test_a_new_build_repeats_only_its_own_runs(plan):
    (contest,) = select(["network+gradients"], seeds=2)
    plan = replace(plan, contests=[contest])
    file(plan, contest.name, "slopewise", [-2, -2])
    file(plan, contest.name, "adam", [-1, -1])
    plan = replace(plan, ledger=Ledger(plan.ledger.path))
    assert "missing" not in tables.report(plan)
    rebuilt = replace(plan, version=lambda _, name: "2" if name == "slopewise" else "1")
    assert [entry.optimizer for entry in rebuilt.missing(contest)] == ["slopewise"] * 2
    assert "**Runs are missing** from network+gradients" in tables.report(rebuilt)
    assert plan.results(replace(contest, budget=5)) == {}


def test_the_ledger_survives_a_killed_race_and_leaves_other_files_alone(tmp_path):
    path = tmp_path / "runs.jsonl"
    first = Entry("branin", "random", "1", budget=40, seed=0)
    second = replace(first, seed=1)
    result = Result(-1.0, 0.5, (0.0, -1.0))
    Ledger(path).add(first, result)
    line = path.read_text()
    path.write_text(line + line[:30])
    Ledger(path).add(second, result)
    assert Ledger(path).results == {first: result, second: result}
    for text in ("a,b", "a,b\n", line.replace('"format": 1', '"format": 2')):
        path.write_text(line + text)
        with pytest.raises(ValueError, match="line 2, is not a run"):
            Ledger(path)
