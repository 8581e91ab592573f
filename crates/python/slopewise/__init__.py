"""Bayesian optimization: the best settings of something expensive, in few evaluations.

`minimize` takes a function of an array, as SciPy's does. `Study` has named parameters, ask and
tell, and everything else that a study file can say.
"""

from ._minimize import Result, minimize
from ._model import Estimate, HeldOut, Model, Prediction, Summary
from ._native import Error, Exhausted, __version__
from ._study import Study
from ._types import Expectation, Finished, Front, Note, Outcome, Recommendation, Trial

__all__ = [
    "Error",
    "Estimate",
    "Exhausted",
    "Expectation",
    "Finished",
    "Front",
    "HeldOut",
    "Model",
    "Note",
    "Outcome",
    "Prediction",
    "Recommendation",
    "Result",
    "Study",
    "Summary",
    "Trial",
    "__version__",
    "minimize",
]
