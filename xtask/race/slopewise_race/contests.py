"""Who meets whom, on which problem, for how many evaluations and seeds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from .optimizers import OURS
from .problem import Problem
from .problems import data, fronts, laboratory, packaged, textbook
from .problems.data import DataSet


@dataclass(frozen=True)
class Contest:
    name: str
    title: str
    group: str
    budget: int
    seeds: Mapping[str, int]
    """How many seeds each optimizer runs, counting from 0. Slow peers have fewer."""


@dataclass(frozen=True)
class Search(Contest):
    """A whole optimization, which is scored when its budget of evaluations is spent."""

    make: Callable[..., Problem]
    """Makes the problem from a seed, and from the folder of data if it needs a data set."""
    data: DataSet | None = None

    def problem(self, seed: int, folder: Path | None) -> Problem:
        return self.make(seed) if self.data is None else self.make(seed, folder)


@dataclass(frozen=True)
class Timing(Contest):
    """One step on the clock, after `budget` trials. All but a suggestion are on a fixed model."""

    step: Literal["suggestion", "ei", "kg", "d-kg"]
    dimension: int
    batch: int


def _with_gradients() -> Iterator[Search]:
    exact = {OURS: 10, "slopewise-untold": 10, "lbfgsb-tight": 10}
    contest = partial(Search, group="gradients")
    yield contest(
        name="gold13+gradients",
        title="13 gold atoms (ASE's EMT), 39",
        budget=20,
        seeds=exact | {"gpmin": 10, "optuna-gp": 10},
        make=partial(packaged.gold_cluster, shells=2, gradients=True),
    )
    yield contest(
        name="gold55+gradients",
        title="55 gold atoms, 165",
        budget=30,
        seeds=exact | {"gpmin": 7},
        make=partial(packaged.gold_cluster, shells=3, gradients=True),
    )
    yield contest(
        name="ridge+gradients",
        title="Ridge penalties (scikit-learn's diabetes data), 65",
        budget=50,
        seeds=exact,
        make=partial(packaged.ridge_penalties, gradients=True),
    )
    yield contest(
        name="network+gradients",
        title="A noisy activity network (SimOpt), 13",
        budget=100,
        seeds={OURS: 10, "adam": 10},
        make=partial(packaged.activity_network, gradients=True),
    )


def _with_values() -> Iterator[Search]:
    exact = {OURS: 10, "cma": 10, "cobyqa": 7, "optuna-gp": 3, "botorch-wide": 3}
    gold = partial(packaged.gold_cluster, shells=2, gradients=False)
    ridge = partial(packaged.ridge_penalties, gradients=False)
    title = "An airfoil (NeuralFoil), 18"
    yield Search("airfoil", title, "exact", 120, exact | {"optuna-gp": 5}, packaged.airfoil)
    yield Search("gold13", "13 gold atoms, 39", "exact", 200, exact, gold)
    yield Search("ridge", "Ridge penalties, 65", "exact", 200, exact, ridge)

    noisy = {OURS: 10, "cma": 10, "bads": 5, "optuna-gp": 5, "botorch-wide": 3}
    network = partial(packaged.activity_network, gradients=False)
    title = "A lunar lander's controller (Gymnasium), 12"
    yield Search("lander", title, "noisy", 200, noisy | {"botorch-wide": 7}, packaged.lunar_lander)
    yield Search("network", "The activity network, 13", "noisy", 150, noisy, network)


def _tuning() -> Iterator[Search]:
    seeds = {OURS: 20, "random": 20, "optuna-tpe": 20, "optuna-gp": 10}
    for name, title, collection in (
        ("protein_structure", "Protein structure (HPOLib), 9", "HPOLib"),
        ("parkinsons_telemonitoring", "Parkinson's telemonitoring (HPOLib), 9", "HPOLib"),
        ("phoneme", "Phoneme (HPOBench), 5", "HPOBench"),
        ("vehicle", "Vehicle (HPOBench), 5", "HPOBench"),
    ):
        make = partial(packaged.training_runs, collection=collection, name=name)
        yield Search(name.partition("_")[0], title, "tuning", 60, seeds, make)


def _textbook() -> Iterator[Search]:
    """The variants of a function are NAME, NAME+gradients, NAME+noise and NAME+noise+gradients."""
    ours = {OURS: 12}
    exact = ours | dict.fromkeys(["sobol", "botorch", "optuna-gp", "egobox"], 10)
    noisy = ours | dict.fromkeys(["sobol", "botorch", "optuna-gp-mean"], 10)
    descent = ours | {"lbfgsb": 10}
    for name, title, function, budget, noisy_budget in (
        ("branin", "Branin", textbook.BRANIN, 40, 60),
        ("rosenbrock", "Rosenbrock in 3-d", textbook.ROSENBROCK, 60, 80),
        ("ackley", "Ackley in 5-d", textbook.ACKLEY, 80, 80),
        ("hartmann", "Hartmann in 6-d", textbook.HARTMANN, 80, 100),
    ):
        for variant, evaluations, seeds in (
            ("", budget, exact),
            ("+gradients", budget, descent),
            ("+noise", noisy_budget, noisy),
            ("+noise+gradients", noisy_budget, ours),
        ):
            make = partial(
                function.problem, noisy="noise" in variant, gradients="gradients" in variant
            )
            yield Search(name + variant, title, "textbook", evaluations, seeds, make)
    title = "Kernel learning on airline data"
    for variant, seeds in (("", exact), ("+gradients", descent)):
        make = partial(textbook.kernel_learning, gradients=bool(variant))
        yield Search("airline" + variant, title, "textbook", 80, seeds, make, data.AIRLINE)


def _pools() -> Iterator[Search]:
    seeds = dict.fromkeys([OURS, "botorch-pool", "random"], 20)
    for name, title, source in (
        ("barrel", "Crossed barrel (Gongora et al. 2020)", data.CROSSED_BARREL),
        ("arylation", "Direct arylation (Shields et al. 2021)", data.DIRECT_ARYLATION),
        ("perovskite", "Perovskite (Sun et al. 2021)", data.PEROVSKITE),
    ):
        yield Search(name, title, "pools", 30, seeds, partial(laboratory.pool, data=source), source)


def _fronts() -> Iterator[Search]:
    seeds = {OURS: 10, "botorch-front": 3, "optuna-gp": 7, "random": 10}
    branin_currin = partial(fronts.published, name="BraninCurrin")
    noisy = partial(branin_currin, noise_sds=(3, 0.15))
    dtlz2 = partial(fronts.published, name="DTLZ2", dim=6, num_objectives=2)
    crash = partial(fronts.published, name="VehicleSafety")
    yield Search("branin-currin", "Branin–Currin", "fronts", 40, seeds, branin_currin)
    yield Search("branin-currin+noise", "Branin–Currin with noise", "fronts", 40, seeds, noisy)
    yield Search("dtlz2", "DTLZ2 in 6-d", "fronts", 50, seeds, dtlz2)
    yield Search("vehicle-safety", "Vehicle safety, three objectives", "fronts", 40, seeds, crash)

    # Optuna takes no pool, so it needs a file with every combination of the settings.
    full_grid = seeds | {"botorch-front": 6}
    with_gaps = {name: count for name, count in full_grid.items() if name != "optuna-gp"}
    for name, title, source, counts in (
        ("arylation+cost", "Arylation: yield and cost", data.ARYLATION_WITH_COST, full_grid),
        ("suzuki", "Suzuki coupling: conversion and selectivity", data.SUZUKI, with_gaps),
    ):
        yield Search(name, title, "fronts", 30, counts, partial(fronts.pool, data=source), source)


def _timings() -> Iterator[Timing]:
    two = {"botorch": 3, OURS: 3}
    three = {"optuna-gp": 3} | two
    four = {"egobox": 3} | three
    for dimension, trials, seeds in (
        (6, 50, four),
        (6, 200, four),
        (20, 200, four),
        (6, 1000, three),
    ):
        name = f"suggestion-d{dimension}-n{trials}"
        yield Timing(name, "Suggestion", "latency", trials, seeds, "suggestion", dimension, batch=1)
    yield Timing("ei-q8", "q-EI", "latency", 100, two, "ei", dimension=6, batch=8)
    yield Timing("kg-q1", "KG", "latency", 50, two, "kg", dimension=6, batch=1)
    yield Timing("kg-q4", "KG", "latency", 50, two, "kg", dimension=6, batch=4)
    yield Timing("d-kg-q4", "d-KG", "latency", 50, two, "d-kg", dimension=6, batch=4)


CONTESTS: list[Contest] = [
    *_with_gradients(),
    *_with_values(),
    *_tuning(),
    *_textbook(),
    *_pools(),
    *_fronts(),
    *_timings(),
]

PLOTTED = "gold13+gradients"

QUICK = {
    PLOTTED,
    "ridge+gradients",
    "network+gradients",
    "vehicle",
    "branin",
    "branin+gradients",
    "perovskite",
    "branin-currin",
    "suggestion-d6-n50",
    "kg-q1",
}
"""Cheap contests of most kinds, at their usual budgets, so that their runs serve a full race."""
QUICK_SEEDS = 2
TOO_SLOW_FOR_QUICK = {"botorch-front"}
