from dataclasses import replace

import numpy as np
import pytest

from slopewise_race.latency.process import FixedModel, Functionals, covariance, expansions
from slopewise_race.oracle import BudgetSpent, Oracle
from slopewise_race.problems import data, laboratory, textbook
from slopewise_race.problems.packaged import Ridge

SEEDS = range(5)


def differences(function, point, step=1e-5):
    steps = step * np.eye(len(point))
    return np.array([function(point + each) - function(point - each) for each in steps]) / step / 2


@pytest.mark.parametrize(
    ("function", "minimizer"),
    [
        (textbook.BRANIN, [np.pi, 2.275]),
        (textbook.ROSENBROCK, [1.0] * 3),
        (textbook.ACKLEY, [0.0] * 5),
        (textbook.HARTMANN, [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573]),
    ],
)
def test_textbook_functions_keep_their_minima_in_the_box_and_have_true_gradients(
    function, minimizer
):
    assert function.value(np.array(minimizer)) == pytest.approx(function.minimum, abs=1e-9)
    for seed in range(12):
        problem = function.problem(seed, gradients=True)
        Oracle(problem, 1).evaluate(minimizer)
        point = problem.from_unit_box(np.random.default_rng(seed).random(problem.dimension))
        expected = differences(function.value, point)
        assert problem.evaluate(point).gradient == pytest.approx(expected, rel=1e-6, abs=1e-7)


def test_kernel_learning_has_true_gradients(tmp_path):
    counts = np.random.default_rng(0).integers(100, 600, data.AIRLINE.rows)
    (tmp_path / "airline.csv").write_text("\n".join(["passengers", *map(str, counts)]))
    problem = textbook.kernel_learning(0, tmp_path, gradients=True)
    point = problem.from_unit_box(np.random.default_rng(1).random(6))
    expected = differences(lambda x: problem.evaluate(x).value, point)
    assert problem.evaluate(point).gradient == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_ridge_has_true_gradients(seed):
    random = np.random.default_rng(seed)
    ridge = Ridge(random.normal(size=(20, 4)), random.normal(size=20))
    point = random.uniform(-1, 2, 4)
    expected = differences(lambda x: ridge.validation_error(x)[0], point)
    assert ridge.validation_error(point)[1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("gradients", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_fixed_models_covariances_and_means_have_true_gradients(seed, gradients):
    model = FixedModel.draw(seed, 4, 3, gradients=gradients)
    rows = model.measurements(model.points)
    point = np.random.default_rng([seed, 1]).random(3)

    def with_value(x):
        return covariance(Functionals.at(x[None]), rows, model.lengthscales)[0]

    at_point = Functionals.at(point[None], gradients=True)
    block = covariance(at_point, rows, model.lengthscales)
    assert block[1:] == pytest.approx(differences(with_value, point), abs=1e-6)
    assert pytest.approx(covariance(rows, at_point, model.lengthscales)) == block.T
    value, gradient = expansions(
        point[None], model.points, model.observed[None], model.lengthscales
    )
    assert [*value, *gradient[0]] == pytest.approx(block @ model.observed.ravel())


def test_the_oracle_holds_to_the_box_and_the_budget():
    oracle = Oracle(textbook.ROSENBROCK.problem(0), budget=1)
    with pytest.raises(ValueError, match="outside"):
        oracle.evaluate([9.0, 0.0, 0.0])
    assert oracle.evaluate([0.0, 0.0, 0.0]).value == 2
    with pytest.raises(BudgetSpent):
        oracle.evaluate([0.0, 0.0, 0.0])


def test_a_pool_averages_repeats_and_refuses_another_file(tmp_path):
    (tmp_path / "a.csv").write_text("base,heat,yield\nK,20,10\nNa,30,70\nNa,30,90\nK,40,50\n")
    source = data.DataSet("a.csv", "a test", 4, settings=("base", "heat"), outcomes=("yield",))
    problem = laboratory.pool(0, tmp_path, data=source)
    assert problem.pool.tolist() == [[0, 20], [1, 30], [0, 40]]
    trials = [problem.evaluate(row) for row in problem.pool]
    assert trials[1].value in (-70, -90)
    assert [problem.score([trial], None) for trial in trials] == [1, 0, 30 / 70]
    with pytest.raises(ValueError, match="has 4 rows, not the 5"):
        replace(source, rows=5).read(tmp_path)
    with pytest.raises(ValueError, match="lacks the columns .'cost'"):
        replace(source, outcomes=("cost",)).read(tmp_path)
