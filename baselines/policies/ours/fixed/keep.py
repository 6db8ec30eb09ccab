"""The best rule of the form "keep the last few for others", as far as a `search` can find it.

1. Start from the best of offering everything, `static`'s offers, and the levels below which a
   planner mostly withholds.
2. Move one level, or all of one type's, in a few rounds of the search.
3. Drop the overbooking and the exceptions that earn nothing to speak of.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from baselines.common import Estimate, NotApplicable, part, shared, tracked
from baselines.policies.core import (
    ENOUGH_EPISODES,
    LEFT_EDGES,
    Effort,
    Policy,
    episodes_within,
    play,
    steps,
)
from baselines.policies.ours.bid_price import usual_planner
from baselines.policies.ours.fixed.search import (
    FEWEST_EPISODES,
    Search,
    never,
    offers_at,
)
from baselines.policies.ours.fixed.static import best_offers
from rental_env.engine import View
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, Instance, overbooked
from rental_env.support import Amount, Bools, Floats, Ints, checked, derive_seed, unknown

_BUDGET = 12_000_000  # simulated steps, at the usual effort and the paper's size
_PAPERS_STEPS = 300  # beyond which the budget grows as the root of the steps
_MOST_GROWTH = 2.5  # of the budget
_SMALL_SHOP = 16  # units of a resource, up to which every unit counts, and the search is longer
_BUDGET_IF_SMALL = 2  # as a factor
_MOST_ROUNDS = 6
_USUAL_EPISODES = 600  # in one simulation, for which there are fewer rounds if need be
_ADJUSTING_BUDGET = 700_000  # steps in each simulation
_ADJUSTING_ROUNDS = 3
_FEW = 4  # units, up to which a change may open a product for the first of them alone
_OTHER_RUNS = 4  # simulations outside the rounds
_MOSTLY = 0.3, 0.6, 0.9  # shares of the time that the planner withholds
# A loss is a tie if it is within one standard error, held between these shares of the revenue.
_NARROWEST_TIE = 0.0005
_WIDEST_TIE = 0.002
_WATCHING = 0.25  # the steps in which the planner is watched, as a share of one simulation's
_MOST_WATCHED = 200  # episodes
_MOST_PREFIXES = 8  # numbers of exceptions to try dropping

Levels = dict[str, dict[str, Annotated[int, Field(ge=0, le=10**9)]]]


class Keep(Policy):
    """Offers a product to a type only while more than some number are left."""

    plays = WALK_IN, BOOKING, DATED, ONE_WAY
    shown_in = ("compare",)
    memoryless = True

    @checked
    def __init__(
        self,
        instance: Instance,
        effort: Effort = 1.0,
        keep: Levels | None = None,
        overbook: Annotated[Amount, Field(le=10)] = 0.0,
    ) -> None:
        """`keep` and `overbook` give a rule of your own, in the form of `details`."""
        super().__init__(instance)
        if keep is None:
            # The search starts from `static`'s, which a table can share for as long as it is held.
            self._static = best_offers(instance, 1) if effort >= 1 else None
            self._found = _usual_search(instance) if effort == 1 else _search(instance, effort)
            self.levels = self._found.levels
            overbook = self._found.overbook
        else:
            self.levels = levels_from(instance, keep)
        self._overbook = min(overbook, instance.overbook)
        self.details |= _details(instance, self.levels, self._overbook)

    def act(self, view: View) -> Bools:
        levels = self.levels.take(view.customer, axis=0)
        return offers_at(self.instance, view, levels, self._overbook)


def _is_small(instance: Instance) -> bool:
    used = instance.usage.touched(instance.active.any(axis=0))
    return bool(instance.capacity[used].sum() <= _SMALL_SHOP * used.sum())


def adjusted_rule(instance: Instance, details: dict[str, Any]) -> dict[str, Any]:
    """A short search from the rule of a shop with one unit fewer. A large shop keeps its rule."""
    episodes = episodes_within(instance, _ADJUSTING_BUDGET, asks_oracle=False)
    if not _is_small(instance) or episodes < ENOUGH_EPISODES:
        return details
    return searched_from(instance, details, episodes)


def searched_from(instance: Instance, details: dict[str, Any], episodes: int) -> dict[str, Any]:
    """A short search from the rule of a like shop, with so many episodes in each simulation."""
    search = Search(instance, "adjusted", episodes)
    search.keep_best(np.array([levels_from(instance, details["keep"]), _plain(instance)]), "start")
    _improve(search, range(_ADJUSTING_ROUNDS))
    return _details(instance, search.levels, search.overbook)


def todays_rule(instance: Instance) -> dict[str, Any]:
    """Offer everything, overbook as far as is allowed, and make no move."""
    return _details(instance, _plain(instance), instance.overbook)


def revenues_of_rules(
    instance: Instance, rules: Sequence[dict[str, Any]], episodes: int, *stream: object
) -> Floats:
    """(rules, episodes) for two rules or more, on the same episodes, which no search has seen."""
    assert len(rules) > 1
    tables = np.array([levels_from(instance, rule["keep"]) for rule in rules])
    overbook = np.array([rule.get("overbook", 0.0) for rule in rules])
    return Search(instance, "rules", episodes * len(rules)).revenues(tables, overbook, *stream)


def _details(instance: Instance, levels: Ints, overbook: float) -> dict[str, Any]:
    takes = instance.demand.attraction > 0
    names = [x.name for x in instance.products]
    keep = {
        customer.name: {names[i]: int(row[i]) for i in np.flatnonzero(own)}
        for customer, row, own in zip(instance.types, levels, takes, strict=True)
    }
    return {"keep": keep} | ({"overbook": round(overbook, 12)} if instance.calendar else {})


def levels_from(instance: Instance, keep: dict[str, dict[str, int]]) -> Ints:
    types = {x.name: z for z, x in enumerate(instance.types)}
    products = {x.name: i for i, x in enumerate(instance.products)}
    levels = never(instance) * (instance.demand.attraction == 0)
    for name, row in keep.items():
        if name not in types:
            raise ValueError(f"keep: {unknown('type', name, types)}")
        for product, level in row.items():
            if product not in products:
                raise ValueError(f"keep: {unknown('product', product, products)}")
            levels[types[name], products[product]] = level
    return levels


@shared
def _usual_search(instance: Instance) -> Search:
    return _search(instance, 1)


def _search(instance: Instance, effort: float) -> Search:
    growth = np.clip((steps(instance) / _PAPERS_STEPS) ** 0.5, 1, _MOST_GROWTH)
    budget = effort * _BUDGET * growth * (_BUDGET_IF_SMALL if _is_small(instance) else 1)
    affordable = episodes_within(instance, budget, asks_oracle=False)
    rounds = int(np.clip((affordable / _USUAL_EPISODES - _OTHER_RUNS) / 2, 1, _MOST_ROUNDS))
    simulations = 2 * rounds + _OTHER_RUNS
    search = Search(instance, "keep", affordable // simulations)
    with part(0.3):
        search.keep_best(_starts(instance, effort, budget / simulations), "start")
    if search.episodes < ENOUGH_EPISODES:
        rounds = 0
    with part(0.6):
        _improve(search, tracked(range(rounds), rounds))
    search.keep_best(search.levels[None], "overbooking")
    _overbook_less(search)
    _simplify(search)
    return search


def _improve(search: Search, rounds: Iterable[int]) -> None:
    for number in rounds:
        if not search.improve(_changes(search.instance, search.levels), number):
            break


def _plain(instance: Instance) -> Ints:
    """The levels with no exception. Nothing is offered that is never taken, and no move is made."""
    return never(instance) * ((instance.demand.attraction == 0) | instance.drivers[:, None])


def _starts(instance: Instance, effort: float, budget: float) -> Ints:
    plain = _plain(instance)
    closed = never(instance)
    tables = [plain, best_offers(instance, min(effort, 1)).levels]
    affordable = episodes_within(instance, _WATCHING * budget)
    episodes = int(np.clip(affordable, FEWEST_EPISODES, _MOST_WATCHED))
    try:
        planner = usual_planner(instance)(instance)
    except NotApplicable:
        pass
    else:
        measured = play(planner, instance, episodes, derive_seed("keep"), measure="offers")
        assert measured.operations
        withheld = measured.operations.by_stock
        tops = np.append(LEFT_EDGES[1:] - 1, closed.max())
        for share in _MOSTLY:
            # The last stock at which it withholds, or never if that is the highest that was seen.
            below = np.where(withheld > share, tops, 0).max(axis=2)
            offered = (withheld <= share).any(axis=2) | np.isnan(withheld).all(axis=2)
            tables.append(np.where(offered & instance.active, np.minimum(below, closed), closed))
    found = np.where(instance.active, tables, np.where(instance.fees > 0, plain, closed))
    return found[np.sort(np.unique(found, axis=0, return_index=True)[1])]


def _changes(instance: Instance, table: Ints) -> Iterator[tuple[int, Ints]]:
    closed = never(instance)
    most = closed - 2  # the highest level at which a product is ever offered

    def moved(levels: Ints, direction: int) -> Ints:
        new = levels + direction * np.maximum(levels // 4, 1)
        new = np.where((levels > most) & (direction < 0), most // 2, new).clip(0)
        return np.where(new > most, closed, new)

    for z, (row, active) in enumerate(zip(table, instance.active, strict=True)):
        first = np.where(most < _FEW, np.minimum(row, most.clip(0)), row)
        options = moved(row, 1), moved(row, -1), np.where(row > 0, 0, closed), first
        masks = [active, *np.eye(len(row), dtype=bool)[active]]
        rows = {tuple(np.where(mask, new, row).tolist()) for new in options for mask in masks}
        yield from ((z, np.array(x)) for x in sorted(rows - {tuple(row.tolist())}))


def _overbook_less(search: Search) -> None:
    """Levels count the allowance as units left, so they may cancel it out."""
    instance = search.instance
    levels = search.levels
    shares = search.allowances[search.allowances <= search.overbook][::-1]
    units = instance.usage.sellable(np.array([overbooked(instance.capacity, x) for x in shares]))
    lower = (levels - (units[0] - units)[:, None]).clip(0)
    tables = np.where(levels >= units[0], never(instance), lower)
    first, *others = search.revenues(tables, shares, "less overbooking")
    for table, share, revenues in zip(tables[1:], shares[1:], others, strict=True):
        if _ties(revenues, first):
            search.levels = table
            search.overbook = float(share)


def _ties(revenues: Floats, best: Floats) -> bool:
    loss = Estimate.of(best - revenues)
    size = abs(best.mean())
    return bool(loss.mean <= np.clip(loss.stderr or 0, _NARROWEST_TIE * size, _WIDEST_TIE * size))


def _simplify(search: Search) -> None:
    """Drop exceptions, the least useful first, for as long as the rule ties with what it was."""
    levels = search.levels
    plain = _plain(search.instance)
    cells: Ints = np.argwhere((levels != plain) & search.instance.active)
    if not len(cells):
        return
    if search.episodes >= ENOUGH_EPISODES:
        cells = _least_useful_first(search, cells)
    counts = np.unique(np.linspace(0, len(cells), _MOST_PREFIXES + 1).round().astype(int))
    tables = np.repeat(levels[None], len(counts), axis=0)
    for table, count in zip(tables, counts, strict=True):
        dropped = tuple(cells[:count].T)
        table[dropped] = plain[dropped]
    first, *others = search.revenues(tables, search.overbook, "simpler")
    for table, revenues in zip(tables[1:], others, strict=True):
        if _ties(revenues, first):
            search.levels = table


def _least_useful_first(search: Search, cells: Ints) -> Ints:
    """These types and products, by what the rule earns without their exception."""
    plain = _plain(search.instance)
    tested = cells[: search.episodes // FEWEST_EPISODES]
    tables = np.repeat(search.levels[None], len(tested), axis=0)
    for table, (z, i) in zip(tables, tested, strict=True):
        table[z, i] = plain[z, i]
    earned = search.revenues(tables, search.overbook, "without").sum(axis=1)
    return np.concatenate([tested[np.argsort(-earned, kind="stable")], cells[len(tested) :]])
