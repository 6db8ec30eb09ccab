"""Where the units of one-way trips come back."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rental_env.problem.records import CustomerType
from rental_env.problem.usage import RESOURCE, Usage
from rental_env.support import ROUNDING, Bools, Floats, Ints, frozen, limits, offsets, unknown

_Entries = tuple[tuple[int, float], ...]  # of a route: a resource and its chance


class PackedRoutes(NamedTuple):
    """Route `k` owns entries `start[k]:start[k + 1]`. What they leave goes back to the origin."""

    of: Ints  # (rows, products): the route
    start: Ints
    to: Ints  # a resource
    chance: Floats
    home: Floats  # (routes,): the chance that is left
    table: Floats  # (routes, resources): the entries again, with the zeros


class Routes:
    """A route is a chance of ending at each resource. Route 0 names none, and so ends at home.

    Attributes:
        of: (types, products): the route, or 0 if the type never takes the product.
        chances: (routes, resources).
        home: (routes,): the chance that is left.
        origin: (products,): the resource that a trip leaves.
        moves: (types, products): whether the unit may end somewhere else.
        stations: (resources,): whether a unit may come from or go to another.
    """

    def __init__(
        self, types: Sequence[CustomerType], names: Sequence[str], usage: Usage, takes: Bools
    ) -> None:
        number = {name: r for r, name in enumerate(names)}
        found: dict[_Entries, int] = {(): 0}
        self.of = np.zeros(takes.shape, np.int64)
        self.origin = usage.uses[:, 0, RESOURCE]
        for z, customer in enumerate(types):
            given, where = customer.returns_to, f"types[{z}].returns_to"
            if isinstance(given, tuple):
                each = [_entries(x, number, f"{where}[{i}]") for i, x in enumerate(given)]
            else:
                each = [_entries(given or {}, number, where)]
            self.of[z] = takes[z] * [found.setdefault(route, len(found)) for route in each]
        trips = np.nonzero(self.of)
        limits.check_size("returns_to: the routes times resources", len(found) * len(names))
        self.chances = np.zeros((len(found), len(names)))
        for row, route in zip(self.chances, found, strict=True):
            row[[r for r, _ in route]] = [p for _, p in route]
        left = np.array([1 - math.fsum(p for _, p in route) for route in found])
        self.home: Floats = left * (left > 1e-12)
        taken = self.of[trips]
        origin = self.origin[trips[1]]
        moves = np.count_nonzero(self.chances, axis=1)[taken] > (self.chances[taken, origin] > 0)
        self.moves: Bools = np.zeros(takes.shape, bool)
        self.moves[trips] = moves
        self.stations: Bools = self.chances[np.unique(taken[moves])].sum(axis=0) > 0
        self.stations[origin[moves]] = True

    def flows(self, z: Ints, i: Ints) -> Floats:
        """(pairs, resources): the units that each resource has gained, once such a trip is over."""
        gained = self.chances[self.of[z, i]]
        origins = (np.arange(len(z)), self.origin[i])
        gained[origins] = 0
        gained[origins] = -gained.cumsum(axis=1)[:, -1]
        return gained


def _entries(route: str | Mapping[str, float], number: Mapping[str, int], where: str) -> _Entries:
    chances = {route: 1.0} if isinstance(route, str) else route
    for name in chances:
        if name not in number:
            raise ValueError(f"{where}: {unknown('resource', name, number)}")
    if (total := math.fsum(chances.values())) > 1 + ROUNDING:
        raise ValueError(f"{where}: the chances sum to {total:.6g}, which is above 1")
    return tuple(sorted((number[name], p / max(total, 1)) for name, p in chances.items() if p))


def pack_routes(each: Sequence[Routes]) -> PackedRoutes:
    """Of instances of one shape."""
    first = offsets([len(x.home) for x in each])
    chances = np.vstack([x.chances for x in each])
    return PackedRoutes(
        frozen(np.concatenate([x.of + k for x, k in zip(each, first, strict=False)]), np.int64),
        offsets(np.count_nonzero(chances, axis=1)),
        frozen(chances.nonzero()[1], np.int64),
        frozen(chances[chances > 0], np.float64),
        frozen(np.concatenate([x.home for x in each]), np.float64),
        frozen(chances, np.float64),
    )
