"""The results as Markdown, in the layout of docs/results.md."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median, stdev

from .contests import Contest, Timing
from .ledger import Result
from .optimizers import CONTESTANTS, OURS, is_peer
from .plan import Plan

ABSENT = "–"
PACKAGED_GROUPS = {
    "gradients": "With gradients",
    "exact": "Exact values",
    "noisy": "Noisy values",
    "tuning": "Tables of recorded training runs",
}


def _fixed(number: float, decimals: int = 2) -> str:
    return f"{round(number, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def _rounded(number: float) -> str:
    """A positive number to two significant digits, which is all that a timing has."""
    rough = float(f"{number:.2g}")
    return f"{rough:,.0f}" if rough >= 10 else f"{rough:#.2g}"


def _duration(seconds: float) -> str:
    return f"{_rounded(seconds)} s" if seconds >= 1 else f"{_rounded(1000 * seconds)} ms"


def _scores(results: Iterable[Result]) -> list[float]:
    return [result.score for result in results if result.score is not None]


def _median_score(results: Sequence[Result] | None) -> str:
    return _fixed(median(_scores(results))) if results else ABSENT


def _median_seconds(results: Iterable[Result]) -> float:
    return median(result.seconds for result in results)


def _run_time(results: Sequence[Result] | None) -> str:
    return _duration(_median_seconds(results)) if results else ABSENT


def _mean_and_error(results: Sequence[Result] | None) -> str:
    if not results:
        return ABSENT
    scores = _scores(results)
    if len(scores) == 1:
        return _fixed(scores[0], 3)
    return f"{_fixed(fmean(scores), 3)} ± {stdev(scores) / math.sqrt(len(scores)):.3f}"


def _best_rival(results: Mapping[str, Sequence[Result]], *, named: bool) -> str:
    """The peer with the least median, in bold if that is ahead of ours in the digits shown."""
    medians = {name: median(_scores(runs)) for name, runs in results.items()}
    peers = [name for name in medians if is_peer(name)]
    if not peers:
        return ABSENT
    rival = min(peers, key=medians.__getitem__)
    cell = _fixed(medians[rival]) + (f", {CONTESTANTS[rival].label}" if named else "")
    ahead = OURS in medians and round(medians[rival], 2) < round(medians[OURS], 2)
    return f"**{cell}**" if ahead else cell


def _table(title: str, caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return ""
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    lines.insert(1, "|---|" + "--:|" * (len(header) - 1))
    return f"## {title}\n\n{caption}\n\n" + "\n".join(lines) + "\n"


def packaged(plan: Plan) -> str:
    rows = []
    for group, heading in PACKAGED_GROUPS.items():
        if plan.group(group):
            rows.append([f"**{heading}**", "", "", "", ""])
        for contest in plan.group(group):
            results = plan.results(contest)
            rows.append(
                [
                    f"{contest.title}, {contest.budget}",
                    _median_score(results.get(OURS)),
                    _best_rival(results, named=True),
                    _run_time(results.get(OURS)),
                    _run_time(results.get("optuna-gp")),
                ]
            )
    return _table(
        "Other people's problems",
        "The median log10 of the share of the way to the best known value that is still to go.\n"
        "Bold rivals are ahead of us. Times are processor time for a run, outside the objective.",
        ["Task, parameters and evaluations", "Slopewise", "Best rival", "Our time", "Optuna's GP"],
        rows,
    )


def textbook(plan: Plan) -> str:
    functions: dict[str, dict[str, Contest]] = {}
    for contest in plan.group("textbook"):
        functions.setdefault(contest.title, {})[contest.name.partition("+")[2]] = contest
    rows = []
    for title, variants in functions.items():
        results = {variant: plan.results(contest) for variant, contest in variants.items()}
        exact = results.get("", {})
        noisy = results.get("noise", {})
        # A peer that takes no gradients competes with its runs on values.
        with_gradients = {name: runs for name, runs in exact.items() if is_peer(name)}
        with_gradients |= results.get("gradients", {})
        budgets = {"noise" in variant: contest.budget for variant, contest in variants.items()}
        rows.append(
            [
                f"{title}, {' / '.join(map(str, budgets.values()))}",
                _median_score(exact.get(OURS)),
                _best_rival(exact, named=False),
                _median_score(with_gradients.get(OURS)),
                _best_rival(with_gradients, named=False),
                _median_score(noisy.get(OURS)),
                _median_score(results.get("noise+gradients", {}).get(OURS)),
                _best_rival(noisy, named=False),
            ]
        )
    header = ["Problem, and evaluations exact / noisy", "Exact", "Rival", "With gradients", "Rival"]
    return _table(
        "Regret on textbook functions",
        "The median log10 distance from the minimum, cut off at −8. Bold rivals are ahead of us.",
        [*header, "Noisy", "Noisy with gradients", "Rival"],
        rows,
    )


def pools(plan: Plan) -> str:
    names = [OURS, "botorch-pool", "random"]
    rows = []
    for contest in plan.group("pools"):
        results = plan.results(contest)
        cells = [_mean_and_error(results.get(name)) for name in names]
        rows.append([f"{contest.title}, {contest.budget}", *cells])
    return _table(
        "Laboratory pools",
        "Regret as a share of the file's range: the mean ± its standard error.",
        ["Data and experiments", *(CONTESTANTS[name].label for name in names)],
        rows,
    )


def fronts(plan: Plan) -> str:
    names = [OURS, "botorch-front", "optuna-gp", "random"]
    rows = []
    for contest in plan.group("fronts"):
        results = plan.results(contest)
        scores = [_median_score(results.get(name)) for name in names]
        times = [_run_time(results.get(name)) for name in names[:2]]
        rows.append([f"{contest.title}, {contest.budget}", *scores, *times])
    labels = [CONTESTANTS[name].label for name in names]
    return _table(
        "Several objectives",
        "The median log10 of the share of the greatest hypervolume that is missed, cut off at −3.",
        ["Problem and evaluations", *labels, "Our time", "BoTorch's"],
        rows,
    )


def _latency_row(contest: Timing, results: Mapping[str, Sequence[Result]]) -> list[str]:
    case = f"{contest.title}, d = {contest.dimension}, n = {contest.budget:,}"
    if contest.step != "suggestion":
        case += f", q = {contest.batch}"
    ours = results.get(OURS)
    peers = {name: _median_seconds(runs) for name, runs in results.items() if is_peer(name)}
    if not ours or not peers:
        return [case, _run_time(ours), ABSENT, ABSENT, ABSENT]
    fastest = min(peers, key=peers.__getitem__)
    rival = f"{_duration(peers[fastest])}, {CONTESTANTS[fastest].label}"
    if contest.step == "d-kg":
        rival += "'s KG"
    # Each seed has a model of its own, so only those that both have run can be compared.
    pairs = list(zip(_scores(ours), _scores(results[fastest]), strict=False))
    quality = f"{sum(a for a, _ in pairs) / sum(b for _, b in pairs):.3f}" if pairs else ""
    return [case, _run_time(ours), rival, _rounded(peers[fastest] / _median_seconds(ours)), quality]


def latency(plan: Plan) -> str:
    timings = [contest for contest in plan.contests if isinstance(contest, Timing)]
    return _table(
        "Speed against peers",
        "Median times by the wall clock. Quality is the mean worth of our batches over BoTorch's.",
        ["Case", "Slopewise", "Fastest peer", "Times as fast", "Quality"],
        [_latency_row(contest, plan.results(contest)) for contest in timings],
    )


def every_contestant(plan: Plan) -> str:
    rows = []
    for contest in plan.contests:
        for name, results in plan.results(contest).items():
            scores = _scores(results)
            spread = [_fixed(pick(scores), 3) if scores else "" for pick in (min, median, max)]
            seeds = f"{len(results)} of {contest.seeds[name]}"
            version = plan.version(contest, name)
            rows.append([contest.name, name, version, seeds, *spread, _run_time(results)])
    header = ["Contest", "Optimizer", "Version", "Seeds", "Least", "Median", "Greatest", "Time"]
    return _table("Every contestant", "The scores behind the tables above.", header, rows)


def report(plan: Plan) -> str:
    parts = ["# Slopewise against its peers\n"]
    if unfinished := [contest.name for contest in plan.contests if plan.missing(contest)]:
        parts.append(f"**Runs are missing** from {', '.join(unfinished)}.\n")
    for table in (packaged, textbook, pools, fronts, latency, every_contestant):
        parts.append(table(plan))
    return "\n".join(part for part in parts if part)
