"""The problem taken apart, after Topaloglu (2009).

A *part* is a piece of the stock with few enough states to list. Give each part a copy of every
request that might change its state, and split each fee among the copies:

    sum over parts r of share[t, q, i, r] = fee[q, i],   for request q of product i in period t.

Part r then solves, alone and exactly, with its own state x and a free choice of offer S,

    V[r, t](x) = idle(x) + sum over q of arrival[t, q] * max over S of
                 sum over i of chance[q, S, i] * (share[t, q, i, r] - cost[r, t, q, i](x)),

where idle(x) is the mean of V[r, t + 1] if nothing is rented, and a cost is what the rental takes
from that mean. A share may be negative, and a product that does not touch r has no cost there.

Any policy's offers are feasible for every copy, and the copies' earnings then add up to at least
its revenue. So the sum of V[r, 0](start) bounds every policy, at any shares.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from baselines.bounds.exact import too_large
from baselines.bounds.lagrangian.passes import Program, Solver
from baselines.bounds.lagrangian.short_lists import short_lists
from baselines.common import NotApplicable
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, Ints, frozen, offsets

BUDGET = 1.4e10  # for a whole search, in the units of `Relaxation.work`: about fifteen seconds
AFFORDABLE = BUDGET / 40  # for one pass, which leaves a search twenty steps
_MOST_WORK = 5e9  # for one pass of a calendar or a fleet
MOST_VALUES = 20_000_000  # periods times states, or stages times shares


class Requests(NamedTuple):
    """What may arrive. A *stage* is a run of periods with the same arrivals and the same shares."""

    type: Ints  # (requests,): the instance's
    active: Bools  # (requests, products)
    fees: Floats  # (stages or 1, requests, products)
    scale: Floats  # (requests, products): the money in which its shares move
    arrival: Floats  # (stages, requests): the chance in each period
    periods_a_stage: int = 1


class Stock(NamedTuple):
    """A state is what a customer finds, and an outcome what they leave. Move 0 is no rental."""

    outcome: Ints  # (moves, states)
    toll: Floats  # (moves, states): what the move costs at once. It is infinite if it is barred.
    ageing: sparse.csr_array  # (outcomes, states): the chance of each state in the next period
    start: int = 0

    @staticmethod
    def unchanging(outcome: Ints, toll: Floats) -> "Stock":
        """Time does nothing to it."""
        return Stock(outcome, toll, sparse.eye_array(outcome.shape[1], format="csr"))


class Part(NamedTuple):
    """An *entry* is a copy's product. They are those of `Requests.active`, request by request."""

    stock: Stock
    request: Ints  # (entries,)
    product: Ints
    column: Ints  # its row of `mix`, or -1 if it does not touch the stock
    charges: Floats  # (own stages or 1, entries): what the LP's prices ask for that
    weight: Floats | float = 1.0  # (entries,): how much of its fee's margin it should get
    # (periods or 1, columns, moves): the chance of each move. By default, column k makes move k.
    mix: Floats | None = None
    ages_every: int = 1  # periods. In the others, each outcome is the state of the same number.
    stages: slice = slice(None)  # outside of which none of its requests arrives


def entries_of(requests: Requests, copied: ArrayLike) -> tuple[Ints, Ints]:
    """The request and the product of each entry of a part, which has copies of these requests."""
    request, product = np.nonzero(requests.active & np.reshape(copied, (-1, 1)))
    return request, product


def check_size(values: float) -> None:
    if values > MOST_VALUES:
        raise too_large("values", MOST_VALUES)


class Relaxation:
    """Shares and sales are lists, with an array of (own stages, entries) for each part.

    `constant` is what the bound has beside the parts' values. The last part has no stock, and takes
    the requests that touch no other.
    """

    def __init__(
        self, instance: Instance, requests: Requests, parts: Sequence[Part], constant: float = 0.0
    ) -> None:
        self.instance = instance
        self.requests = requests
        self.constant = constant
        self.parts = [*parts, _left_over(requests, parts)]
        self.programs = [_program(requests, part) for part in self.parts]
        self._solver = Solver(instance, short_lists(instance), self.programs)
        # A rental is a request's product.
        self._rentals = np.nonzero(requests.active)
        numbers = requests.active.cumsum().reshape(requests.active.shape) - 1
        self._places = [(x.stages, numbers[x.request, x.product]) for x in self.parts]
        self.weights = [np.broadcast_to(x.weight, x.product.shape) for x in self.parts]
        rentals = np.concatenate([rental for _, rental in self._places])
        self._whole_weight = np.bincount(rentals, np.concatenate(self.weights))
        self.is_split = len(rentals) > len(self._whole_weight)
        self.work = self._solver.work

    def margins(self) -> Floats:
        """(stages, rentals): the fees less all charges."""
        return self._left_by([part.charges for part in self.parts])

    def adding_up(self, shares: Sequence[Floats]) -> list[Floats]:
        """These shares, with whatever they lack of the fees. Only then do they give a bound."""
        rest = self.shared_out(self._left_by(shares))
        return [own + more for own, more in zip(shares, rest, strict=True)]

    def _left_by(self, shares: Sequence[Floats]) -> Floats:
        request, product = self._rentals
        return self.requests.fees[:, request, product] - self.total(shares)

    def total(self, by_part: Sequence[Floats]) -> Floats:
        """(stages, rentals): the sum over each rental's copies."""
        total = np.zeros((len(self.requests.arrival), len(self._whole_weight)))
        for (stages, rental), own in zip(self._places, by_part, strict=True):
            total[stages, rental] += own
        return total

    def copied(self, by_rental: Floats) -> list[Floats]:
        """From (stages, rentals) to each part's entries."""
        return [by_rental[stages, rental] for stages, rental in self._places]

    def shared_out(self, by_rental: Floats) -> list[Floats]:
        """The inverse of `total`, in proportion to the weights."""
        copies = self.copied(by_rental / self._whole_weight)
        return [own * weight for own, weight in zip(copies, self.weights, strict=True)]

    def values(self, shares: Sequence[Floats]) -> Floats:
        """Each part's, from its start."""
        return np.array([self._solver.solve(k, own) for k, own in enumerate(shares)])

    def bound(self, shares: Sequence[Floats]) -> float:
        return self.constant + math.fsum(self.values(shares))

    def value_and_sales(self, shares: Sequence[Floats], unit: float) -> tuple[float, list[Floats]]:
        """The parts' value, and each entry's chance of a sale if its request comes.

        Times the chance of that, a sale is the slope of the value in the entry's share. The shares
        and the value are in `unit`s of money.
        """
        values = []
        sales = []
        for k, own in enumerate(shares):
            values.append(self._solver.solve(k, own, unit))
            sales.append(self._solver.sales())
        return math.fsum(values), sales


def finest_affordable(relaxations: Iterable[Relaxation]) -> Relaxation:
    """Of ever looser ones: the first that leaves time for a search, or else the quickest."""
    found = []
    try:
        for relaxation in relaxations:
            found.append(relaxation)
            if relaxation.work <= AFFORDABLE:
                break
    except NotApplicable:
        if not found:
            raise
    quickest = min(found, key=lambda one: one.work)
    if quickest.work > _MOST_WORK:
        raise too_large("steps of work", int(_MOST_WORK))
    return quickest


def _left_over(requests: Requests, parts: Sequence[Part]) -> Part:
    copied = np.ones(len(requests.type), bool)
    for part in parts:
        copied[part.request] = False
    request, product = entries_of(requests, copied)
    nothing = Stock.unchanging(np.zeros((1, 1), np.int64), np.zeros((1, 1)))
    return Part(nothing, request, product, np.full(len(product), -1), np.zeros((1, len(product))))


def _program(requests: Requests, part: Part) -> Program:
    """The part, as the kernels take it."""
    outcome, toll, ageing, start = part.stock
    copies, counts = np.unique(part.request, return_counts=True)
    touching = part.column >= 0
    pairs = np.unique([part.request[touching], part.column[touching]], axis=1)
    return Program(
        outcome=frozen(outcome, np.int64),
        toll=frozen(toll, np.float64),
        ageing_start=frozen(ageing.indptr, np.int64),
        ageing_state=frozen(ageing.indices, np.int64),
        ageing_chance=frozen(ageing.data, np.float64),
        ages_every=int(part.ages_every),
        start=int(start),
        mix=frozen(np.eye(len(outcome))[None] if part.mix is None else part.mix, np.float64),
        periods_a_stage=int(requests.periods_a_stage),
        arrival=frozen(requests.arrival[part.stages, copies], np.float64),
        type=frozen(requests.type[copies], np.int64),
        entry_start=offsets(counts),
        product=frozen(part.product, np.int64),
        column=frozen(part.column, np.int64),
        column_start=frozen(np.append(np.searchsorted(pairs[0], copies), len(pairs.T)), np.int64),
        own_columns=frozen(pairs[1], np.int64),
    )
