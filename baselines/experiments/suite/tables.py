"""A leaderboard's tables, with the sentences that explain them."""

from collections.abc import Callable, Sequence
from typing import Any

from baselines.common import UNCHECKED
from baselines.evaluation import Grid, marked
from baselines.experiments.suite.budget import AIDS, BUDGETS, STEPS
from baselines.experiments.suite.leaderboard import ENOUGH_SEEDS, Leaderboard
from baselines.experiments.suite.scores import FLOOR

Row = dict[str, Any]

_FEW_SEEDS_MARK = "*"
_SHIPPED_MARK = "(shipped)"


def label(board: Leaderboard, row: Row) -> str:
    """A policy's name as every table and picture shows it."""
    name = marked(row["name"], row["yardstick"], row["above_bound"])
    if row.get("budget", STEPS) < STEPS:
        name += f" ({row['budget']:,} steps)"
    if board.episode_seed is not None and not row["fresh_episodes"]:
        name += f" {_SHIPPED_MARK}"
    return name


def _grid(board: Leaderboard, headers: Sequence[str], cells: Callable[[Row], list[str]]) -> Grid:
    def seeds(row: Row) -> str:
        if board.entries[row["name"]].baseline:
            return "-"
        return f"{row['seeds']}{_FEW_SEEDS_MARK}" if row["few_seeds"] else str(row["seeds"])

    columns: dict[str, Callable[[Row], str]] = {
        "policy": lambda row: label(board, row),
        "track": lambda row: row["track"],
    }
    if _has_learners(board):
        columns["aids"] = lambda row: aids_in_words(row["aids"]) if "aids" in row else "-"
    rows = [[*(cell(x) for cell in columns.values()), seeds(x), *cells(x)] for x in board.rows]
    entered = frozenset(k for k, row in enumerate(board.rows) if row["entered"])
    return Grid([*columns, "seeds", *headers], rows, len(columns), entered)


def _has_learners(board: Leaderboard) -> bool:
    return any(entry.learner for entry in board.entries.values())


def aids_in_words(aids: Sequence[str]) -> str:
    return ", ".join(aids) or "none"


def _cpu_minutes(row: Row) -> str:
    return f"{row['cpu_seconds'] / 60:.1f}" if "cpu_seconds" in row else "-"


def _played(board: Leaderboard, row: Row) -> set[str]:
    """The tasks on which any of its runs has a result."""
    return {task for task, run in board.entries[row["name"]].each() if run.revenues is not None}


def _figure(score: float, digits: int) -> str:
    return f"{round(score, digits) + 0:.{digits}f}"  # the sum turns -0.0 into 0.0


def _share(share: float | None) -> str:
    return "n/a" if share is None else _figure(share, 3)


def ranking(board: Leaderboard) -> Grid:
    other = "iqm" if board.suite.has_references else "mean"

    def cells(row: Row) -> list[str]:
        return [
            _figure(row["score"], 3),
            f"{_figure(row['low'], 3)} to {_figure(row['high'], 3)}",
            _figure(row[other], 3),
            *([_share(row["share_of_hindsight"])] if board.suite.is_replayed else []),
            str(len(_played(board, row))),
            *(_figure(x, 2) for x in row.get("kinds", {}).values()),
            *([_cpu_minutes(row)] if _has_learners(board) else []),
        ]

    kinds = board.rows[0].get("kinds", ())
    headers = ["score", "95% interval", other.replace("iqm", "IQM")]
    if board.suite.is_replayed:
        headers.append("of hindsight")
    headers += ["played", *kinds]
    if _has_learners(board):
        headers.append("CPU minutes")
    return _grid(board, headers, cells)


def by_task(board: Leaderboard) -> Grid:
    def cells(row: Row) -> list[str]:
        scores = [
            _figure(x, 2) if task in _played(board, row) else "n/a"
            for task, x in row["tasks"].items()
        ]
        return scores + [_share(x) for x in row.get("shares_of_hindsight", {}).values()]

    headers = list(board.suite.tasks)
    if board.suite.is_replayed:
        headers += [f"{task}, of hindsight" for task in board.suite.tasks]
    return _grid(board, headers, cells)


def by_budget(board: Leaderboard) -> Grid:
    """The shipped learners, the best at the full budget first."""
    rows = []
    for name, points in sorted(board.by_budget.items(), key=lambda item: -item[1][-1]["score"]):
        aids = [aid for aid in AIDS if any(aid in point["aids"] for point in points)]
        scores = [
            f"{_figure(x['score'], 2)} ({_figure(x['low'], 2)} to {_figure(x['high'], 2)})"
            for x in points
        ]
        rows.append([name, aids_in_words(aids), *scores])
    return Grid(["learner", "aids", *(f"{budget:,} steps" for budget in BUDGETS)], rows, 2)


def task_scales(board: Leaderboard) -> Grid:
    """For a suite with references."""
    headers = [
        "task",
        "kind",
        "state",
        "reference planner",
        "greedy",
        "reference",
        "bound",
        "ceiling",
    ]
    rows = [
        [x["name"], x["kind"], "solved" if x["solved"] else "open", x["reference_policy"]]
        + [f"{x[key]:,.0f}" for key in ("greedy", "reference", "bound")]
        + [f"{x['ceiling']:.2f}"]
        for x in board.tasks
    ]
    return Grid(headers, rows, 4)


def method(board: Leaderboard) -> list[str]:
    """What a reader of the ranking must know."""
    suite = board.suite
    count = f"{len(suite.tasks)}"
    if is_a_part := suite.tasks != suite.all_tasks:
        count += f" of its {len(suite.all_tasks)}"
    start = f"{suite.name}: {count} tasks, each scored from 0 at greedy to 1 at"
    if suite.has_references:
        is_fresh = suite.instance_seed is not None
        reference = "lookahead's revenue" if is_fresh else "the best planner's revenue, frozen"
        lines = [
            f"{start} the reference, which is {reference}.",
            "The score is the mean over the tasks. The IQM is that of the middle half of the runs.",
        ]
    else:
        lines = [
            f"{start} its tightest proven bound.",
            "The score is the interquartile mean, which drops the worst quarter of the tasks and"
            " the best. The mean counts them all.",
        ]
    if suite.is_replayed:
        lines += [
            f"A task replays {suite.window_count} windows of a hotel's bookings. Planners are"
            " fitted to the year before, and learners train on that year.",
            '"Of hindsight" is the share of what a seller would earn who knew every booking and'
            " cancellation in advance.",
            "An interval covers the seeds and which bookings the episodes keep. It does not cover"
            " how another year would differ.",
            suite.credit,
        ]
    if is_a_part:
        lines.append(
            f"Every row is scored on {', '.join(suite.tasks)} alone, so these are not the suite's"
            " scores."
        )
    if suite.instance_seed is not None:
        lines.append(
            f"The tasks are generated with the instance seed {suite.instance_seed}, so these are"
            " not the suite's scores."
        )
    lines.append(f"A task that is not played counts as {FLOOR:g}, and none as less.")
    if _has_learners(board):
        lines.append(
            "A learner's aids are what it used of the forecast observation, the oracle behind"
            " OpportunityCosts and our planners. Its CPU minutes are those of training one seed."
        )
    if board.steps not in BUDGETS and suite.learners:
        lines.append(
            f"The shipped learners had {STEPS:,} steps. They also ship at {BUDGETS[0]:,} and"
            f" {BUDGETS[1]:,}."
        )
    if any(row["few_seeds"] for row in board.rows):
        lines.append(
            f"{_FEW_SEEDS_MARK} marks fewer than {ENOUGH_SEEDS} seeds: too few to show the luck of"
            " any training."
        )
    if board.episode_seed is not None:
        lines.append(
            f"The episodes are fresh ones, of seed {board.episode_seed}. A row marked"
            f" {_SHIPPED_MARK} was not played again, so it is not paired with the others."
        )
    if board.is_quick:
        lines.append("This is a quick run, on a fifth of the episodes.")
    return lines


def _assumptions(row: Row) -> str:
    """How a model's observations were scaled, and what could not be checked of its training."""
    runs = [details for own in row["details"].values() for details in own if details]
    unchecked = [details for details in runs if details.get("wrappers") == UNCHECKED]
    guessed = sorted({str(details["assumed"]) for details in runs if "assumed" in details})
    sentences = []
    if any("VecNormalize" in str(details.get("scaling")) for details in runs):
        sentences.append("Its observations are normalised as in training, by its VecNormalize.")
    if unchecked:
        sentences.append(
            f"In {len(unchecked)} of {len(runs)} runs its wrappers could not be checked. That is"
            " no matter unless one of your own changed its observations or actions."
        )
    if shares := [x["agreement"] for x in unchecked if x.get("agreement") is not None]:
        ends = dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares)))
        sentences.append(
            f"There it repeats {' to '.join(ends)} of its offers from late in training."
            " A low share is normal if it explored. Otherwise a wrapper may be missing."
        )
    if guessed:
        sentences.append(f"Its {', '.join(guessed)} had to be assumed.")
    return f"{row['name']}: {' '.join(sentences)}" if sentences else ""


def summary(board: Leaderboard) -> list[Any]:
    """The ranking, as blocks of a report."""
    notes = [
        f"{row['name']} on {task}: {why}"
        for row in board.rows
        if row["entered"]
        for task, why in row["not_played"].items()
    ]
    notes += filter(None, (_assumptions(row) for row in board.rows if row["entered"]))
    if not board.suite.has_references:
        notes.append("For new work, use `rental-env suite v2`, which has a track for learners.")
    return [*method(board), ranking(board), *notes]


def tasks_in_words(board: Leaderboard) -> list[Any]:
    if not board.suite.has_references:
        return []
    return [
        "No policy can expect a score above a task's ceiling, which is its proven bound. A task is"
        " solved if its reference is within 1% of that bound.",
        task_scales(board),
    ]


def in_a_terminal(board: Leaderboard) -> list[Any]:
    """Version 1's ranking has a column for each kind of task, and needs no second table."""
    details = [by_task(board), *tasks_in_words(board)] if board.suite.has_references else []
    entered = [
        f"{row['name']} scores {_figure(row['score'], 3)}, in place {place} of {len(board.rows)}."
        for place, row in enumerate(board.rows, 1)
        if row["entered"]
    ]
    return summary(board) + details + (["", *entered] if entered else [])
