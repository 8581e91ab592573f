"""Simulators, models and tables from public packages.

A score is log10 of the share of the way from a typical value to the best known that is still to
go. The best values come from long runs, and the typical ones are the start's or a random point's.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem import Array, Levels, Problem, Trial, intervals, noise_stream
from ..scores import LogRegret

GOLD_ENERGIES = {2: 6.596814874908542, 3: 17.399398055029266}
"""The energies in eV of the relaxed icosahedra of 2 and 3 shells: 13 and 55 atoms."""
GOLD_DISPLACEMENT = 0.25
"""How far, in Å, a coordinate may start from the perfect icosahedron's."""
GOLD_REACH = 0.7
"""How far, in Å, the search may move a coordinate from its start."""


def gold_cluster(seed: int, *, shells: int, gradients: bool) -> Problem:
    """The energy of a shaken icosahedron of gold, under ASE's effective medium theory."""
    from ase.calculators.emt import EMT
    from ase.cluster import Icosahedron

    atoms = Icosahedron("Au", noshells=shells)
    atoms.calc = EMT()
    shake = np.random.default_rng(seed).uniform(
        -GOLD_DISPLACEMENT, GOLD_DISPLACEMENT, atoms.positions.shape
    )
    start = (atoms.positions + shake).ravel()

    def evaluate(point: Array) -> Trial:
        atoms.positions = point.reshape(-1, 3)
        energy = float(atoms.get_potential_energy())
        return Trial(point, energy, -atoms.get_forces().ravel() if gradients else None)

    return Problem(
        parameters=intervals(start - GOLD_REACH, start + GOLD_REACH),
        evaluate=evaluate,
        score=LogRegret.between(best=GOLD_ENERGIES[shells], typical=evaluate(start).value),
        gradients=gradients,
        start=start,
    )


@dataclass(frozen=True)
class Ridge:
    """Ridge regression with a penalty for each feature, fitted to the first half of the rows."""

    features: Array
    targets: Array

    def validation_error(self, log_penalties: Array) -> tuple[float, Array]:
        """The mean squared error on the second half, and its gradient by the adjoint method."""
        half = len(self.targets) // 2
        training = self.features[:half]
        validation = self.features[half:]
        penalties = 10.0**log_penalties
        normal_matrix = training.T @ training + np.diag(penalties)
        coefficients = np.linalg.solve(normal_matrix, training.T @ self.targets[:half])
        residuals = validation @ coefficients - self.targets[half:]
        by_coefficient = 2 * validation.T @ residuals / len(residuals)
        by_penalty = -np.linalg.solve(normal_matrix, by_coefficient) * coefficients
        return float(np.mean(residuals**2)), by_penalty * penalties * np.log(10)


def ridge_penalties(seed: int, *, gradients: bool) -> Problem:
    """Ridge penalties on the 65 linear and quadratic terms of scikit-learn's diabetes data."""
    from sklearn.datasets import load_diabetes
    from sklearn.preprocessing import PolynomialFeatures, scale

    diabetes = load_diabetes()
    terms = PolynomialFeatures(degree=2, include_bias=False).fit_transform(scale(diabetes.data))
    ridge = Ridge(scale(terms), scale(diabetes.target))
    margins = np.random.default_rng(seed).uniform(-1, 0, terms.shape[1])

    def evaluate(point: Array) -> Trial:
        error, gradient = ridge.validation_error(point)
        return Trial(point, error, gradient if gradients else None)

    return Problem(
        parameters=intervals(margins - 2, 5 - margins),
        evaluate=evaluate,
        score=LogRegret.between(best=0.432, typical=0.56),
        gradients=gradients,
    )


def airfoil(seed: int) -> Problem:
    """NeuralFoil's lift over drag, times its confidence, in Kulfan's 18 parameters."""
    from neuralfoil import get_aero_from_kulfan_parameters

    def evaluate(point: Array) -> Trial:
        upper, lower, (leading_edge, trailing_edge) = np.split(point, [8, 16])
        kulfan = {
            "upper_weights": upper,
            "lower_weights": lower,
            "leading_edge_weight": leading_edge,
            "TE_thickness": trailing_edge,
        }
        aero = get_aero_from_kulfan_parameters(kulfan, alpha=4, Re=1e6, model_size="large")
        merit = aero["CL"] / aero["CD"] * aero["analysis_confidence"]
        return Trial(point, -merit.item())

    ranges = [(0.05, 0.35)] * 8 + [(-0.25, 0.0)] * 8 + [(-0.2, 0.3), (0.0, 0.01)]
    return Problem(
        parameters=intervals(*np.transpose(ranges)),
        evaluate=evaluate,
        score=LogRegret.between(best=-188, typical=-59),
    )


IDLE, LEFT_ENGINE, MAIN_ENGINE, RIGHT_ENGINE = range(4)
LANDER_STEPS = 500
SCORING_TERRAINS = range(50)
TRIAL_TERRAINS = (100, 2**31)
"""The range of the trials' seeds, which leaves out those that score."""


def _engine(gains: Array, state: Any) -> int:
    """Gymnasium's heuristic pilot, with its twelve constants set free."""
    x, height, x_speed, y_speed, angle, angular_speed, left_leg, right_leg = state
    if left_leg or right_leg:
        torque = gains[8]
        thrust = -gains[9] * y_speed
    else:
        wanted_angle = min(gains[2], max(-gains[2], gains[0] * x + gains[1] * x_speed))
        wanted_height = gains[3] * abs(x)
        torque = gains[4] * (wanted_angle - angle) - gains[5] * angular_speed
        thrust = gains[6] * (wanted_height - height) - gains[7] * y_speed
    if thrust > abs(torque) and thrust > gains[10]:
        return MAIN_ENGINE
    if abs(torque) > gains[11]:
        return LEFT_ENGINE if torque > 0 else RIGHT_ENGINE
    return IDLE


def lunar_lander(seed: int) -> Problem:
    """Minus the reward of one landing on random terrain. The best value is a good landing's."""
    import gymnasium

    moon = gymnasium.make("LunarLander-v3", max_episode_steps=LANDER_STEPS)
    noise = noise_stream(seed)

    def loss(gains: Array, terrain: int) -> float:
        state, _ = moon.reset(seed=terrain)
        rewards = 0.0
        while True:
            state, reward, terminated, truncated, _ = moon.step(_engine(gains, state))
            rewards += reward
            if terminated or truncated:
                return -float(rewards)

    def mean_loss(gains: Array) -> float:
        return float(np.mean([loss(gains, terrain) for terrain in SCORING_TERRAINS]))

    return Problem(
        parameters=intervals(np.zeros(12), np.full(12, 2.0)),
        evaluate=lambda gains: Trial(gains, loss(gains, int(noise.integers(*TRIAL_TERRAINS)))),
        score=LogRegret.between(best=-300, typical=110, truth=mean_loss),
        noisy=True,
    )


SCORING_REPLICATIONS = 2000


def activity_network(seed: int, *, gradients: bool) -> Problem:
    """One replication of SimOpt's stochastic activity network: its longest path, plus a cost."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution
    from simopt.models.san import SANLongestPath

    network = SANLongestPath()

    def generators(stream: int) -> list[Any]:
        substreams = range(network.model.n_rngs)
        return [MRG32k3a(s_ss_sss_index=[stream, substream, 0]) for substream in substreams]

    def replicate(point: Array, randomness: list[Any], times: int) -> Any:
        solution = Solution(tuple(point.tolist()), network)
        solution.attach_rngs(randomness, copy=False)
        network.simulate(solution, times)
        return solution

    # Stream 0 is kept for scoring.
    noise = generators(seed + 1)

    def evaluate(point: Array) -> Trial:
        solution = replicate(point, noise, 1)
        gradient = np.array(solution.objectives_gradients[0][0]) if gradients else None
        return Trial(point, float(solution.objectives[0][0]), gradient)

    def mean(point: Array) -> float:
        solution = replicate(point, generators(0), SCORING_REPLICATIONS)
        return float(np.mean(solution.objectives[:SCORING_REPLICATIONS]))

    return Problem(
        parameters=intervals(np.full(network.dim, 0.1), np.full(network.dim, 10.0)),
        evaluate=evaluate,
        score=LogRegret.between(best=18.1, typical=39, truth=mean),
        noisy=True,
        gradients=gradients,
    )


@functools.cache
def _recorded_losses(collection: str, name: str) -> tuple[list[Levels], Array]:
    """The losses, with an axis for each parameter and a last one for the repeated runs."""
    import hpo_benchmarks

    table = getattr(hpo_benchmarks, collection)(name)
    parameters = [Levels(settings) for settings in table.search_space.values()]
    shape = [len(parameter.settings) for parameter in parameters]
    metric = table.metric_names[0]
    # The public interface only draws one run at random, and a score needs the mean of all.
    cells = [table._dataset["".join(map(str, cell))][metric] for cell in np.ndindex(*shape)]
    results = np.array(cells, dtype=float).reshape(*shape, -1)
    return parameters, -results if table.directions[metric] == "maximize" else results


def training_runs(seed: int, *, collection: str, name: str) -> Problem:
    """A neural network's hyperparameters. A trial is one of the runs recorded for its settings."""
    parameters, losses = _recorded_losses(collection, name)
    means = losses.mean(axis=-1)
    noise = noise_stream(seed)

    def runs(point: Array) -> Array:
        return np.asarray(losses[tuple(point.astype(int))])

    return Problem(
        parameters=parameters,
        evaluate=lambda point: Trial(point, float(noise.choice(runs(point)))),
        score=LogRegret.between(
            best=means.min(), typical=np.median(means), truth=lambda point: runs(point).mean()
        ),
        noisy=True,
    )
