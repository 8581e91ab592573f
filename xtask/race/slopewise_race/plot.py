"""The README's plot: regret by evaluations, for a contest with exact gradients."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .ledger import Result
from .optimizers import CONTESTANTS, OURS

TITLE = "Relaxing 13 gold atoms: 39 parameters, with forces"
COLOURS = {OURS: "#0072b2", "gpmin": "#d55e00", "lbfgsb-tight": "#009e73", "optuna-gp": "#666666"}
"""Okabe and Ito's colours, which the colour-blind can tell apart."""
WITHOUT_GRADIENTS = {"optuna-gp"}
REPRODUCIBLE_SVG = {"svg.fonttype": "none", "svg.hashsalt": "", "font.family": "sans-serif"}


def draw(results: Mapping[str, Sequence[Result]], path: Path) -> None:
    """Each optimizer's median, and the band between its quartiles."""
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.add_subplot(yscale="log", title=TITLE)
    for name, colour in COLOURS.items():
        if name not in results:
            continue
        traces = [result.trace for result in results[name]]
        lower, middle, upper = 10 ** np.quantile(traces, [0.25, 0.5, 0.75], axis=0)
        evaluations = np.arange(1, len(middle) + 1)
        label = CONTESTANTS[name].label + (", values only" if name in WITHOUT_GRADIENTS else "")
        axes.fill_between(evaluations, lower, upper, color=colour, alpha=0.15, linewidth=0)
        axes.plot(evaluations, middle, color=colour, linewidth=2, label=label)
    axes.set(xlabel="Evaluations", ylabel="Excess energy, as a share of the start's")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.margins(x=0)
    axes.minorticks_off()
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower left", frameon=False)
    with matplotlib.rc_context(REPRODUCIBLE_SVG):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
