"""The runs that a race consists of, and what the ledger has of them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from .contests import CONTESTS, QUICK, QUICK_SEEDS, TOO_SLOW_FOR_QUICK, Contest
from .ledger import Entry, Ledger, Result


def select(
    names: Collection[str] = (),
    *,
    quick: bool = False,
    seeds: int | None = None,
    budget: int | None = None,
) -> list[Contest]:
    """The contests and groups of these names, with at most so many seeds and evaluations."""
    known = dict.fromkeys(name for each in CONTESTS for name in (each.group, each.name))
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"{unknown[0]} is no contest or group; they are {', '.join(known)}")
    if quick:
        names = names or QUICK
        seeds = seeds or QUICK_SEEDS
    return [
        replace(
            contest,
            budget=min(contest.budget, budget or contest.budget),
            seeds={
                optimizer: min(count, seeds or count)
                for optimizer, count in contest.seeds.items()
                if not (quick and optimizer in TOO_SLOW_FOR_QUICK)
            },
        )
        for contest in CONTESTS
        if not names or contest.name in names or contest.group in names
    ]


@dataclass(frozen=True)
class Plan:
    contests: Sequence[Contest]
    ledger: Ledger
    version: Callable[[Contest, str], str]
    """An optimizer's version. Runs of its other versions stay in the ledger, and are passed over."""

    def entries(self, contest: Contest, optimizer: str) -> list[Entry]:
        return [
            Entry(contest.name, optimizer, self.version(contest, optimizer), contest.budget, seed)
            for seed in range(contest.seeds.get(optimizer, 0))
        ]

    def missing(self, contest: Contest) -> list[Entry]:
        entries = [entry for name in contest.seeds for entry in self.entries(contest, name)]
        return [entry for entry in entries if entry not in self.ledger.results]

    def results(self, contest: Contest) -> dict[str, list[Result]]:
        """The results of each optimizer that has any."""
        finished = self.ledger.results
        found = {
            name: [finished[entry] for entry in self.entries(contest, name) if entry in finished]
            for name in contest.seeds
        }
        return {name: results for name, results in found.items() if results}

    def group(self, name: str) -> list[Contest]:
        return [contest for contest in self.contests if contest.group == name]
