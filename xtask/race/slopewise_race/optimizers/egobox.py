"""egobox's Egor at its defaults."""

import egobox
import numpy as np

from ..problem import Array
from .base import AskTell


class Egor(AskTell):
    def ask(self, count: int) -> Array:
        if self.in_design:
            return self.design(count)
        bounds = self.problem.bounds
        egor = egobox.Egor(bounds.tolist(), qei_config=egobox.QEiConfig(batch=count))
        suggested = egor.suggest(self.points, self.values, seed=self.step_seed)
        # Rounding can leave its points just outside.
        return np.asarray(suggested.clip(bounds[:, 0], bounds[:, 1]))
