"""The contestants, by the names that the ledger and the command line use."""

import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
from dataclasses import dataclass
from pathlib import Path

from .base import Optimizer

OURS = "slopewise"


@dataclass(frozen=True)
class Contestant:
    label: str
    distribution: str
    """The distribution whose version the optimizer's runs are filed under."""
    module: str
    name: str

    def load(self) -> type[Optimizer]:
        """Imports the optimizer's packages, which must be over before a clock starts."""
        module = importlib.import_module(f".{self.module}", __name__)
        optimizer: type[Optimizer] = getattr(module, self.name)
        return optimizer


CONTESTANTS = {
    OURS: Contestant("Slopewise", OURS, "ours", "Slopewise"),
    "slopewise-untold": Contestant("Slopewise, not told of exactness", OURS, "ours", "Untold"),
    "adam": Contestant("Adam", "numpy", "plain", "Adam"),
    "bads": Contestant("PyBADS", "pybads", "direct_search", "Bads"),
    "botorch": Contestant("BoTorch", "botorch", "botorch", "Standard"),
    "botorch-front": Contestant("BoTorch", "botorch", "botorch", "Front"),
    "botorch-pool": Contestant("BoTorch", "botorch", "botorch", "Pool"),
    "botorch-wide": Contestant("BoTorch", "botorch", "botorch", "HighDimensional"),
    "cma": Contestant("CMA-ES", "cma", "direct_search", "Cma"),
    "cobyqa": Contestant("COBYQA", "scipy", "direct_search", "Cobyqa"),
    "egobox": Contestant("egobox", "egobox", "egobox", "Egor"),
    "gpmin": Contestant("ASE's GPMin", "ase", "descent", "GpMin"),
    "lbfgsb": Contestant("L-BFGS-B", "scipy", "descent", "Lbfgsb"),
    "lbfgsb-tight": Contestant("L-BFGS-B", "scipy", "descent", "TightLbfgsb"),
    "optuna-gp": Contestant("Optuna's GP", "optuna", "optuna", "Gp"),
    "optuna-gp-mean": Contestant("Optuna's GP", "optuna", "optuna", "GpWithMean"),
    "optuna-tpe": Contestant("Optuna's TPE", "optuna", "optuna", "Tpe"),
    "random": Contestant("Random", "numpy", "plain", "Random"),
    "sobol": Contestant("Sobol points", "scipy", "botorch", "Sobol"),
}


def is_peer(name: str) -> bool:
    return CONTESTANTS[name].distribution != OURS


def digest(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


@functools.cache
def installed_version(name: str) -> str:
    """For Slopewise a digest of its files, so that no run of another build counts for this one."""
    if is_peer(name):
        return importlib.metadata.version(CONTESTANTS[name].distribution)
    package = importlib.util.find_spec(OURS)
    if package is None or package.origin is None:
        raise importlib.metadata.PackageNotFoundError(OURS)
    files = Path(package.origin).parent.iterdir()
    return digest(*sorted(file for file in files if file.suffix in (".py", ".so", ".pyd")))
