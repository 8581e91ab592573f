"""How Slopewise and BoTorch choose a batch on a fixed model."""

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import torch
from botorch.acquisition import qKnowledgeGradient, qLogExpectedImprovement
from botorch.models import SingleTaskGP
from gpytorch import kernels, likelihoods, means

from ..contests import Timing
from ..optimizers.botorch import IN_CHUNKS, maximize
from ..problem import Array
from .process import NOISE_VARIANCE, FixedModel

FANTASIES = 64
"""BoTorch's default number of fantasies."""


def botorch_batch(contest: Timing, model: FixedModel, seed: int) -> Array:
    """BoTorch's batch. It has no d-KG, so with gradients its KG sees the values alone."""
    torch.manual_seed(seed)
    process = SingleTaskGP(
        torch.tensor(model.points),
        torch.tensor(-model.observed[:, :1]),
        mean_module=means.ZeroMean(),
        covar_module=kernels.RBFKernel(ard_num_dims=contest.dimension),
        likelihood=likelihoods.GaussianLikelihood(),
        outcome_transform=None,
    )
    process.covar_module.lengthscale = torch.tensor(model.lengthscales)
    process.likelihood.noise = NOISE_VARIANCE
    process.eval()
    if contest.step == "ei":
        function = qLogExpectedImprovement(process, best_f=-model.best)
    else:
        function = qKnowledgeGradient(process, num_fantasies=FANTASIES)
    return maximize(function, model.unit_box, contest.batch, **IN_CHUNKS)


class Probe:
    """The Python package takes no fixed model, so `xtask probe` is asked, in JSON over a pipe."""

    def __init__(self, xtask: Path) -> None:
        self.process = subprocess.Popen(
            [xtask, "probe"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def close(self) -> None:
        self.process.communicate()

    def _ask(self, question: dict[str, Any]) -> Any:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(question), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline() or '{"error": "it has ended"}')
        if "error" in reply:
            raise RuntimeError(f"xtask probe: {reply['error']}")
        return reply

    def batch(self, contest: Timing, model: FixedModel, seed: int) -> Array:
        axes = np.eye(contest.dimension).tolist()
        observations = []
        for point, (value, *partials) in zip(
            model.points.tolist(), model.observed.tolist(), strict=True
        ):
            common = {"x": point, "noise": NOISE_VARIANCE}
            observations.append(common | {"y": value})
            for axis, partial in enumerate(partials):
                observations.append(common | {"y": partial, "along": [axes[axis]]})
        lengthscales = model.lengthscales.tolist()
        question = {
            "ask": "maximize",
            "model": {"kernel": "se", "lengthscales": lengthscales, "variance": 1, "mean": 0},
            "observations": observations,
            "bounds": model.unit_box.tolist(),
            "q": contest.batch,
            "seed": seed,
        }
        if contest.step == "ei":
            question.update(name="ei", best=model.best)
        else:
            question.update(name="kg", noise=NOISE_VARIANCE, gradients=model.gradients)
        return np.array(self._ask(question)["points"])
