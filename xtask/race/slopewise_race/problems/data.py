"""Public data sets, which the user fetches into one folder."""

import csv
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class DataSet:
    file: str
    source: str
    rows: int
    """The number of rows, which guards against another version of the file."""
    settings: tuple[str, ...]
    outcomes: tuple[str, ...]

    def read(self, folder: Path) -> dict[str, list[str]]:
        """The cells of each setting and outcome."""
        path = folder / self.file
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        if len(rows) != self.rows:
            raise ValueError(f"{path} has {len(rows)} rows, not the {self.rows} of {self.source}")
        wanted = (*self.settings, *self.outcomes)
        if missing := [name for name in wanted if name not in rows[0]]:
            raise ValueError(f"{path} lacks the columns {missing}")
        return {name: [row[name] for row in rows] for name in wanted}


AIRLINE = DataSet(
    "airline.csv",
    "Box and Jenkins's series G",
    rows=144,
    settings=(),
    outcomes=("passengers",),
)
CROSSED_BARREL = DataSet(
    "crossed_barrel.csv",
    "Gongora et al. 2020, in PV-Lab/Benchmarking on GitHub",
    rows=1800,
    settings=("n", "theta", "r", "t"),
    outcomes=("toughness",),
)
DIRECT_ARYLATION = DataSet(
    "direct_arylation.csv",
    "Shields et al. 2021, in b-shields/edbo on GitHub",
    rows=1728,
    settings=("Base_SMILES", "Ligand_SMILES", "Solvent_SMILES", "Concentration", "Temp_C"),
    outcomes=("yield",),
)
PEROVSKITE = DataSet(
    "perovskite.csv",
    "Sun et al. 2021, in PV-Lab/Benchmarking on GitHub",
    rows=139,
    settings=("CsPbI", "FAPbI", "MAPbI"),
    outcomes=("Instability index",),
)
ARYLATION_WITH_COST = DataSet(
    "arylation_yield_cost.csv",
    "Torres et al. 2022, in doyle-lab-ucla/edboplus on GitHub",
    rows=1728,
    settings=("base", "ligand", "solvent", "concentration", "temperature"),
    outcomes=("yield", "cost"),
)
SUZUKI = DataSet(
    "suzuki_conversion_selectivity.csv",
    "Torres et al. 2022, in doyle-lab-ucla/edboplus on GitHub",
    rows=352,
    settings=("ligand", "base", "solvent", "ligand_equivalent"),
    outcomes=("objective_conversion", "objective_selectivity"),
)

MAXIMIZED = {"toughness", "yield", "objective_conversion", "objective_selectivity"}
"""The outcomes whose sign is turned."""
