"""Races Slopewise against its peers, and writes the tables and the plot.

Only the runs that the ledger lacks are made: after a change to Slopewise, its own and the timings.
"""

import argparse
import functools
import os
import sys
from importlib.metadata import PackageNotFoundError
from pathlib import Path

from . import running, tables
from .contests import PLOTTED, Contest, Search, Timing
from .ledger import Entry, Ledger
from .optimizers import CONTESTANTS, OURS, digest, installed_version
from .plan import Plan, select


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="cargo xtask race", description=__doc__)
    add = parser.add_argument
    add("contests", nargs="*", help="names of contests or of their groups; all by default")
    add("--quick", action="store_true", help="two seeds of a few cheap contests")
    add("--data", type=Path, metavar="FOLDER", help="where the data sets are")
    add("--seeds", type=_count, metavar="N", help="at most so many")
    add("--budget", type=_count, metavar="N", help="at most so many evaluations, to try things out")
    add(
        "--only",
        action="append",
        choices=CONTESTANTS,
        metavar="OPTIMIZER",
        help="run no other; it can be repeated",
    )
    add("--no-runs", action="store_true", help="report what the ledger has")
    add("--jobs", type=_count, default=os.cpu_count() or 1, metavar="N", help="searches at once")
    add("--out", type=Path, default="target/race", metavar="FOLDER", help="for runs and the report")
    add("--xtask", type=Path, required=True, help=argparse.SUPPRESS)
    return parser.parse_intermixed_args()


def _has_its_data(contest: Contest, folder: Path | None) -> bool:
    if not isinstance(contest, Search) or contest.data is None:
        return True
    if folder is not None and (folder / contest.data.file).exists():
        # A file that is not the expected one is refused now, and not hours into the race.
        contest.data.read(folder)
        return True
    wanted = f"{contest.data.file} ({contest.data.source})"
    print(f"{contest.name} is not run: it needs --data with {wanted}", file=sys.stderr)
    return False


def _plan(options: argparse.Namespace) -> Plan:
    xtask = functools.cache(lambda: digest(options.xtask))

    def version(contest: Contest, optimizer: str) -> str:
        if not isinstance(contest, Timing):
            return installed_version(optimizer)
        # Times from different days cannot be compared, so a new build has the peers timed again.
        build = installed_version(OURS) if contest.step == "suggestion" else xtask()
        return build if optimizer == OURS else f"{installed_version(optimizer)} beside {build}"

    contests = select(
        options.contests, quick=options.quick, seeds=options.seeds, budget=options.budget
    )
    return Plan(contests, Ledger(options.out / "runs.jsonl"), version)


def _run(plan: Plan, options: argparse.Namespace) -> int:
    """Runs the race, and returns how many runs have failed."""
    wanted: list[tuple[Contest, Entry]] = []
    for contest in plan.contests:
        entries = plan.missing(contest)
        entries = [entry for entry in entries if entry.optimizer in (options.only or CONTESTANTS)]
        if entries and _has_its_data(contest, options.data):
            wanted += [(contest, entry) for entry in entries]
    print(f"{len(wanted)} runs to make", file=sys.stderr)
    if searches := [(each, entry) for each, entry in wanted if isinstance(each, Search)]:
        running.run_searches(searches, plan.ledger, options.data, options.jobs)
    if timings := [(each, entry) for each, entry in wanted if isinstance(each, Timing)]:
        running.run_timings(timings, plan.ledger, options.xtask)
    return sum(entry not in plan.ledger.results for _, entry in wanted)


def _report(plan: Plan, folder: Path) -> None:
    text = tables.report(plan)
    print(text)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "results.md").write_text(text, encoding="utf-8")
    for contest in plan.contests:
        if contest.name == PLOTTED and (results := plan.results(contest)):
            from . import plot

            plot.draw(results, folder / "race.svg")


def main() -> None:
    options = _parse()
    try:
        plan = _plan(options)
        failures = 0 if options.no_runs else _run(plan, options)
        _report(plan, options.out)
    except PackageNotFoundError as error:
        sys.exit(f"error: {error.name} is not installed for {sys.executable}")
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command carries on from the finished runs.")
    if failures:
        sys.exit(f"error: {failures} runs have failed, and are missing from the report")


if __name__ == "__main__":
    main()
